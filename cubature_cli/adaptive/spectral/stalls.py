"""Tell when the spectral grid has stalled, and where it fits worst.

Continue the coefficients at the rate at which they are falling. If the grid would have to grow several
times over to meet its aim, it has stalled. A wave that is too fast for the grid has flat coefficients too,
but they are as large as f itself and spread over the whole ring; and they fall at once when it is resolved.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...functions.factor import Factor
from ...rules.spectral import tau_at
from ..cells.rules import closed_rule
from .fit import SpectralFit
from .grid import LONGEST_FIRST_RING, Ring
from .shortfall import ANGULAR_SHARE, Shortfall

_MANY_ANGLES, _MANY_RINGS = 120, 36  # a grid with both has as many points as panels need for a kink
_SLOWEST = 0.01  # the least fall of the logarithm, from one coefficient to the next, that is believed
_WAVE = 0.25  # of a ring's largest mode: a jump's last modes stay below this, and an aliased wave's above
_FEW, _SPIKE = 30, 0.6  # one sample in so many holds this share of f's variance only on a peak
_LEVEL = 0.5  # from window to window: the coefficients of noise fall by less, but by chance
_FLAT_RATE = 0.15  # noise has not fallen by more than this from mode to mode, but by chance
FAR_SMOOTHER = 30  # the rings' lost modes, summed over k, give a radial tail of up to this many times one
# The cross reaches this many radii, past the first grid's widest gap. A kink's tail on it is a tenth of the
# grid's, and that of a peak which the grid would soon resolve is below this share.
_CROSS_REACH, _CROSS_COUNT, _FAR_BETTER = 0.12, 17, 1e-4
OFF_RIM = 1e-9  # in tau: the centre and the rims tell the cells nothing new
_ON_THE_RIM = (1, 4)  # two samples of the first ring, which are not opposite
_PAST_DOUBLING = 2.5  # a ring that one doubling will cure, or nearly, has not stalled


@dataclass(frozen=True)
class Stall:
    component: int  # of the grid's real components
    r: float
    phi: float
    is_wave: bool
    is_flat: bool  # whether the coefficients are level, as those of noise are


def find_stall(fit: SpectralFit, short: Shortfall) -> Stall | None:
    aim, lacks_rings, errors, levels, rates = (
        short.aim,
        short.lacks_rings,
        short.angular,
        short.levels,
        short.rates,
    )
    if not np.count_nonzero(lacks_rings):
        return _angular_stall(fit, aim, errors, levels, rates)
    # What rings alias shows as roughness across them. The radius is to blame only if they are far smoother.
    is_radial = lacks_rings & (levels.max(axis=0) < fit.pointwise_error / FAR_SMOOTHER)
    radial = _radial_stall(fit, aim, is_radial) if is_radial.any() else None
    if is_radial.any() and ((radial and not radial.is_wave) or not (errors.sum(axis=0) > aim).any()):
        return radial
    if radial:  # the rings are doubled first, so a wave across them must not excuse an edge along them
        return _angular_stall(fit, aim, errors, levels, rates) or radial
    # A flat radial tail that the rings cannot be cleared of means that their error is no less.
    errors = np.maximum(errors, levels * fit.stencil.shares[:, None] * (lacks_rings & (fit.decay > _LEVEL)))
    return _angular_stall(fit, aim, errors, levels, rates)


def _radial_stall(fit: SpectralFit, aim: Array, is_short: Array) -> Stall | None:
    ratio = np.where(is_short, fit.radial_error / aim, 0.0)
    worst = int(ratio.argmax())
    decay, count = float(fit.decay[worst]), len(fit.rings)
    needed = count + fit.stencil.window * np.log(ratio[worst]) / max(-np.log(decay), _SLOWEST)
    if needed < max(_MANY_RINGS, 2 * count):
        return None
    rings = [fit.rings[index] for index in fit.off_center]
    misfits = zip(rings, fit.last_terms(rings, worst), strict=True)
    r, phi = _worst_on_ring(fit, *max(misfits, key=lambda pair: float(abs(pair[1]).max())))
    is_wave = not fit.is_close[worst] and fit.stencil.has_center and not _has_spike(fit, worst)
    return Stall(worst, r, phi, is_wave, decay > _LEVEL)


def _angular_stall(fit: SpectralFit, aim: Array, errors: Array, levels: Array, rates: Array) -> Stall | None:
    index, worst = divmod(int((errors / aim).argmax()), len(aim))
    ring, rate = fit.rings[index], max(-float(rates[index, worst]), _SLOWEST)
    # A first ring has too few modes to show a rate; and doubling it costs little more than examining it.
    if ring.M <= LONGEST_FIRST_RING:
        return None
    needed = ring.M + 2 * np.log(errors[:, worst].sum() / (ANGULAR_SHARE * aim[worst]) + 1e-300) / rate
    if needed < max(_MANY_ANGLES, _PAST_DOUBLING * ring.M):
        return None
    r, phi = _worst_on_ring(fit, ring, _high_pass(ring, worst))
    is_wave = levels[index, worst] > _WAVE * abs(ring.spectrum[worst, 1:]).max()
    is_wave = bool(is_wave) and not _has_spike(fit, worst)
    is_flat = np.median(rates[:, worst]) > -_FLAT_RATE
    return Stall(worst, r, phi, is_wave, bool(is_flat))


def is_smooth_at_close_range(function: Factor, fit: SpectralFit, stall: Stall) -> bool:
    """Whether crosses of samples at the worst places are resolved far better than the grid is.

    What a ring aliases stalls the radius too, anywhere along it. So the roughest ring's worst place is tried
    first.
    """
    ends = fit.ring_ends[stall.component]
    ring = fit.rings[int(ends.argmax())]
    enough = _FAR_BETTER * max(fit.pointwise_error[stall.component], ends.max())
    roughest = [_worst_on_ring(fit, ring, _high_pass(ring, stall.component))] if ring.M > 1 else []
    places = dict.fromkeys([*roughest, (stall.r, stall.phi)])
    return all(
        _tail_of_cross(function, *place)[stall.component % function.components] < enough for place in places
    )


def _tail_of_cross(function: Factor, r: float, phi: float) -> Array:
    """By component. Beside the centre, the cross runs through it."""
    disc, rule = function.disc, closed_rule(_CROSS_COUNT)
    reach, (least, most) = _CROSS_REACH * disc.radius, disc.r(np.array([OFF_RIM, 1 - OFF_RIM]))
    first = max(r - reach, least) if disc.inner_radius or r > 2 * reach else -reach / 3
    along = rule.across(np.array(first), np.array(min(r + reach, most)))
    radii = np.stack([along, np.full(_CROSS_COUNT, np.clip(r, least, most))])
    angles = (
        phi + np.outer([0, min(reach / radii[1, 0], np.pi / 2)], 2 * rule.nodes - 1) + np.pi * (radii < 0)
    )
    return rule.errors(function(abs(radii), angles))[..., 0].max(axis=1)


def _high_pass(ring: Ring, component: int) -> Array:
    gain = np.sin(np.pi * np.arange(ring.M // 2 + 1) / ring.M) ** 8
    return np.fft.irfft(np.fft.rfft(ring.values[component]) * gain, ring.M)


def noise_places(fit: SpectralFit, stall: Stall | None) -> tuple[Array, Array]:
    """r and phi where f is largest and least; for a vector, by the rim, where polynomials cancel most;
    and where the grid has stalled in spite of the noise that was found.
    """
    r = fit.disc.r(tau_at(fit.disc, np.array([ring.theta for ring in fit.rings]))).repeat(
        fit.stencil.aliasing.M
    )
    phi = np.concatenate([ring.phi for ring in fit.rings])
    sizes = abs(np.concatenate([ring.values for ring in fit.rings], axis=1)).max(axis=0)
    chosen = [int(sizes.argmax()), int(sizes.argmin()), *(_ON_THE_RIM if len(fit.largest) > 2 else [])]
    if stall is None or not np.any(fit.scatter):
        return r[chosen], phi[chosen]
    return np.append(r[chosen], stall.r), np.append(phi[chosen], stall.phi)


def _radius(fit: SpectralFit, ring: Ring) -> float:
    return float(fit.disc.r(tau_at(fit.disc, np.asarray(ring.theta))))


def _has_spike(fit: SpectralFit, component: int) -> bool:
    """Whether a few samples hold most of f's variation."""
    values = np.concatenate([ring.values[component] for ring in fit.rings])
    squares = np.sort(((values - np.median(values)) / fit.largest[component]) ** 2)
    return bool(squares[-1 - len(squares) // _FEW :].sum() > _SPIKE * squares.sum())


def _worst_on_ring(fit: SpectralFit, ring: Ring, misfit: Array) -> tuple[float, float]:
    """r and phi of the largest misfit."""
    return _radius(fit, ring), float(ring.phi[abs(misfit).argmax()])
