"""Signs that a whole ring is missing from an exported rule."""

import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ..points import resolution

_MOST_LOST = 6
_MOST_GAUSS_RINGS = 300  # beyond this, finding the nodes would take longer than reading the file
_GAUSS_POWERS = (0.0, -0.5, 0.5, 1.0)  # of r² in the radial measure, for weights such as 1, 1/r, r and x


def _patterns(radii: Array, extra: int) -> Iterator[tuple[Array, Array]]:
    """r or r², each with the nodes that a rule of `extra` more rings would give it, but for scale."""
    from scipy.special import roots_jacobi

    count = len(radii) + extra
    chebyshev = -np.cos(np.pi * (np.arange(count) + 0.5) / count)
    yield radii, chebyshev
    yield radii**2, chebyshev
    for power in _GAUSS_POWERS if count <= _MOST_GAUSS_RINGS else ():
        yield radii**2, roots_jacobi(count, 0, power)[0]


def _lie_among(u: Array, nodes: Array, tolerance: float) -> bool:
    """Whether a shift and a scale put each u on a node of its own."""
    extra, shares = len(nodes) - len(u), (u - u[0]) / (u[-1] - u[0])
    for first in range(extra + 1):
        for last in range(first + len(u), len(nodes) + 1):
            kept = (nodes[first:last] - nodes[first]) / (nodes[last - 1] - nodes[first])
            nearest = np.searchsorted((kept[1:] + kept[:-1]) / 2, shares)
            if np.abs(kept[nearest] - shares).max() < tolerance and np.diff(nearest).all():
                return True
    return False


def _steps(radii: Array) -> Array | None:
    """Each gap in units of the smallest, if all are whole numbers."""
    gaps = np.diff(radii)
    steps = np.rint(gaps / gaps.min())
    step = gaps.sum() / steps.sum()
    tolerance = min(2 * resolution(radii) + 1e-6 * step, 0.02 * step)
    return steps if np.abs(gaps - steps * step).max() < tolerance else None


def _ring_count(radii: Array, repeats: Array) -> int:
    """One harmonic's rings. Where its cosine and sine share every radius, each pair counts once."""
    shared = np.bincount(np.append(0, np.cumsum(np.diff(radii) > 1e-12 * radii[-1])), repeats)
    return int(shared.sum()) if np.ptp(shared) else len(shared)


def _modes_differ_in_rings(radii: Array, weights: Array, repeats: Array) -> bool:
    """In a polyharmonic rule each ring's weights are one harmonic, and each has a multiple of N rings."""
    power = np.abs(np.fft.rfft(weights, axis=1)) ** 2
    if not (power.max(axis=1) > (1 - 1e-6) * power.sum(axis=1)).all():
        return False
    harmonic = power.argmax(axis=1)
    counts = [_ring_count(radii[harmonic == k], repeats[harmonic == k]) for k in np.unique(harmonic)]
    take_turns = np.count_nonzero(np.diff(harmonic)) > len(counts)  # a weight made of bands does not
    return bool(take_turns) and min(counts) > 1 and math.gcd(*counts) == 1


def has_lost_ring(radii: Array, weights: Array, repeats: Array) -> bool:
    """`weights` are by radius and angle, added up over the `repeats` rings that share a radius."""
    if len(radii) < 4:
        return False
    if (steps := _steps(radii)) is not None and np.median(steps) < 1.5:
        return bool(steps.max() > 1)
    tolerance = 1e-9 + 3 * resolution(radii) / np.ptp(radii)
    if any(_lie_among(u, nodes, tolerance) for u, nodes in _patterns(radii, 0)):
        return False
    # Coarse radii could match by chance, or as the nodes for r⁴ are nearly those for 1 without the first.
    chance = (2 * tolerance * (len(radii) + _MOST_LOST)) ** min(len(radii) - 2, 6)
    if chance < 1e-8 and tolerance * len(radii) ** 2 < 0.02:
        for extra in range(1, _MOST_LOST + 1):
            if any(_lie_among(u, nodes, tolerance) for u, nodes in _patterns(radii, extra)):
                return True
    return _modes_differ_in_rings(radii, weights, repeats)


def end_notes(radii: Array, weights: Array) -> list[str]:
    """Equally spaced radii without their first or last are those of another region, so these only warn."""
    if len(radii) < 4 or (steps := _steps(radii)) is None or steps.max() > 1:
        return []
    notes = []
    step = np.ptp(radii) / len(steps)
    if min(abs(radii[0] / step - start) for start in (1.5, 2)) < 1e-3:
        notes.append(
            f"there is no ring at r = {radii[0] - step:.6g}: unless the rule is for an annulus, "
            "rows are missing"
        )
    # A spline's last weights zigzag as 1.05, 0.8, 1.3, 0.35 times their trend.
    sizes = np.abs(weights[-4:]).sum(axis=1)
    if sizes.all() and len(radii) > 5:
        before, last = np.diff(np.log(sizes), 2)
        if -0.6 < before < -0.15 and 0.5 < last < 1.2:
            notes.append(
                f"the weights end as if a ring at r = {radii[-1] + step:.6g} followed: if the rule reaches "
                "that far, rows are missing"
            )
    return notes
