"""Estimate a ring rule's error: from the radial spline, from unresolved modes, and from noise.

The factors here were set on seeded smooth fields; tests/samples/test_samples_estimate.py holds them
to their coverage.
"""

import math
from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from .angular import Harmonics
from .polynomials import STANDARD_ERRORS
from .ring_rule import RingRule


def _radial(fit: RingRule, modes: Array) -> float:
    """How far other splines move the integral, ring by ring so that no chance cancellation hides it."""
    profiles = fit.profiles
    between = np.searchsorted(profiles.radii, profiles.r)
    own = profiles.integrand(fit.degree, modes)

    def change(degree: int) -> float:
        return float(np.abs(np.bincount(between, profiles.integrand(degree, modes) - own)).sum())

    if fit.degree == 1:
        return 2 * change(3)
    # With few rings a quintic knows little more than the cubic, and straight lines must speak too.
    radii = profiles.radii[0 if profiles.has_center else 1 :]
    count = len(radii) if profiles.is_mirrored else len(radii) - 2
    reaches_far = profiles.r.max() > 2 * radii[-1] - profiles.radii[-2]
    higher = max(change(5), change(7)) if reaches_far else change(5)
    return 3 * higher + (1.5 if count <= 2 else 0.15 if count == 3 else (1.75 / count) ** 5) * change(1)


def _noise_variance(ring: Harmonics, modes: Array) -> float:
    """Of one value, from the highest modes. Signal there varies smoothly with r, and differences drop it."""
    low = max(1, min(ring.degree - 1, round(0.6 * ring.degree)))
    if low > ring.degree:
        return 0.0
    top = modes[:, low:] / np.sqrt(ring.noise_gain[low:])
    variance = float((abs(top) ** 2).mean())
    order = min(4, len(top) - 2)
    if order < 1:
        return variance
    gain = (np.diff(np.eye(order + 1), order) ** 2).sum()
    return min(variance, 1.5 * float((abs(np.diff(top, order, axis=0)) ** 2).mean()) / gain)


def _aliasing(ring: Harmonics, modes: Array, weights: Array, wanted: Array) -> float:
    """The rule's error on each mode that it cannot resolve, times that mode's size as the decay suggests."""
    degree = ring.degree
    shares = np.abs(weights).sum(axis=1)
    if degree == 0 or not shares.any():
        return 0.0
    # Averaging over bands of rings first keeps noise from passing for a mode.
    bands = np.array_split(np.arange(len(shares)), min(6, len(shares)))
    spectrum = sum(np.abs(shares[band] @ modes[band, 1:]) for band in bands) / shares.sum()
    envelope = np.maximum.accumulate(spectrum[::-1])[::-1]
    last = max(degree - 2, 0)  # one mode alone may vanish by symmetry
    middle = max(min(last - 2, 2 * last // 3), 0)
    if envelope[last] == 0:
        return 0.0
    if last > middle:
        decay = (envelope[last] / envelope[middle]) ** (1 / (last - middle))
    else:  # four or five points show at most one step of the decay
        decay = max(envelope[-1] / envelope[0], 0.4)
    ks = np.arange(degree if ring.group.is_even else degree + 1, 2 * degree + 3)
    misses = ring.response(weights, ks[-1] + 1)
    misses[:, : wanted.shape[1]] -= wanted[:, : ks[-1] + 1]
    sizes = envelope[last] * decay ** (ks - last - 1.0)
    if ring.group.is_even and ring.count % 8 == 0:  # no symmetry of a square hides the last mode here
        sizes[ks >= ring.count] = np.minimum(sizes[ks >= ring.count], spectrum[-1])
    return 4 * float(np.linalg.norm(np.abs(misses[:, ks]).sum(axis=0) * sizes))


def ring_error(fit: RingRule, values: Array, most_noise: float, unseen: Callable[[], float] | None) -> float:
    """`most_noise` is a standard deviation that the values' noise is known not to exceed.

    `unseen` gives the error on sparse rings that the whole field suggests, which is slower to find.
    """
    count = fit.mode_weights.shape[1]
    all_modes = np.zeros((len(fit.layout.radii) + 1, count), complex)
    all_modes[0, 0] = values[0]
    variance = 0.0
    sparse: list[float] = []
    dense: list[float] = []
    for ring in fit.harmonics:
        group = ring.group
        modes, weights = ring.modes(values), fit.rule.weights[group.nodes]
        all_modes[group.rings + 1, : ring.degree + 1] = modes[:, :count]
        variance += min(_noise_variance(ring, modes), 1.5 * most_noise**2) * (weights**2).sum()
        (sparse if ring.is_sparse else dense).append(
            _aliasing(ring, modes, weights, fit.mode_weights[group.rings + 1])
        )
    aliasing = math.hypot(*sparse)
    others = _radial(fit, all_modes) + STANDARD_ERRORS * variance**0.5
    if unseen and aliasing > 1e-3 * others:  # each view has fields that fool it; their mean has few
        trust = 0.55 if min(ring.count for ring in fit.harmonics) > 10 else 0.35  # in the modes' decay
        aliasing = 3.3 * aliasing**trust * unseen() ** (1 - trust)
    return others + math.hypot(aliasing, *dense)
