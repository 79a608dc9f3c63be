"""Tell noise from roughness, by a short row of closely spaced samples.

On so short a row, the differences of a function that has derivatives fall quickly with their order, even
if it is a fast wave or has a singularity nearby. Those of independent errors of size σ do not: the k-th
have the variance C(2k, k)·σ². So σ is estimated from two orders, and believed if they agree.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..functions.factor import Factor, Noise

Places = Sequence[tuple[float, float]]  # r and phi

ROW = np.arange(10.0)  # the samples, in units of their spacing; the highest order still has four differences
# To six 4th and four 6th differences; and from their squares to each order's estimate of the variance.
_DIFFERENCES = np.hstack([np.diff(np.eye(len(ROW)), order) for order in (4, 6)])
_VARIANCES = np.repeat([[1 / 6 / math.comb(8, 4), 0], [0, 1 / 4 / math.comb(12, 6)]], [6, 4], axis=0)
# Of rows of Gaussian noise, over 99% have estimates within this factor. A wave of up to one radian a step
# has estimates that fall by 4 between the two orders.
_AGREEMENT = 3.0
# In radii. On the first, a polynomial of degree 200 is a cubic to rounding, while single precision shows. On
# the second, so do values rounded to three digits, and waves of over 2,000 radians: too many to integrate.
# The third is only for a function that is still level on the second, as one rounded to two digits is.
_SPACINGS = (1e-5, 5e-4, 6e-3)
_EDGE = 10.0  # two rows of noise seldom differ by more than this factor
_FAINT = 1e-9  # of f: an edge this low is as good as noise
_COARSE = 1e-3  # of f: values that are rounded more coarsely are level on the first rows
_CONTRAST = 10.0  # f must vary this much between the places for relative noise to be told from absolute
_NEAR_CENTER = 50  # steps: a row that is nearer turns no faster, so that it stays nearly straight
_FEW_STEPS = 2  # a row that changes no more often is level


def noise_level(values: Array) -> Array:
    """σ for each row along the last axis; zero where the row is smooth."""
    changes = values - values[..., :1]
    scale = abs(changes).max(axis=-1, keepdims=True) + 1e-300  # so that squares do not overflow
    estimates = np.sqrt(np.square(abs((changes / scale) @ _DIFFERENCES)) @ _VARIANCES) * scale
    return np.where(_AGREEMENT * estimates[..., 1] > estimates[..., 0], estimates[..., 0], 0.0)


def measure_noise(function: Factor, places: Places, least: Array, is_flat: bool) -> Noise | None:
    """Of f, from rows at some places, of which the first is where f is largest. None if it is nowhere above
    `least`, by component. `is_flat` says that coefficients have levelled off, so that it pays to look twice.
    """
    values = _rows(function, places, _SPACINGS[: 1 + is_flat])
    is_smooth = not np.count_nonzero(noise_level(values) > least[:, None, None])
    if is_smooth and not np.count_nonzero(_are_level(values)):  # as it nearly always is
        return None
    levels, taken = np.zeros((function.components, len(places))), list(values.swapaxes(0, 1))
    is_open, was_level = np.repeat([[True], [False]], len(places), axis=1)
    for spacing in _SPACINGS:
        values = taken.pop(0) if taken else _rows(function, places, [spacing])[:, 0]
        is_level, enough = _are_level(values), np.maximum(levels, least[:, None])
        # On the longest rows, a step or two may be the edges of a small mask.
        first = noise_level(values) * (is_open & ~(is_level & (spacing == _SPACINGS[-1])))
        if np.count_nonzero(first > enough):
            first *= ~_is_edge(values, first, was_level)
            if np.count_nonzero((first > enough) & was_level):
                first *= ~was_level | _is_rounded_beyond(function, places, spacing)
        if np.count_nonzero(first > enough):
            # An edge that crosses a row passes for noise, so a second row must agree.
            second = noise_level(_rows(function, places, [-spacing])[:, 0])
            lower, higher = np.fmin(first, second), np.fmax(first, second)
            is_edge = higher > np.maximum(_EDGE * lower, _FAINT * abs(values).max(axis=(1, 2))[:, None])
            levels = np.maximum(levels, np.where(is_edge, lower, higher) * (first > 0))
        is_found = np.count_nonzero(levels > least[:, None])
        was_level = np.logical_and.reduce(is_level & values.any(axis=2))
        is_open = was_level | (is_flat and not is_found and spacing == _SPACINGS[0])
        if not np.count_nonzero(is_open):
            break
    return _as_noise(levels, np.nan_to_num(abs(values[..., 0]))) if is_found else None


def _are_level(rows: Array) -> Array:
    return (rows[..., 1:] != rows[..., :-1]).sum(axis=-1) <= _FEW_STEPS


def _is_edge(values: Array, levels: Array, was_level: Array) -> Array:
    """By component and place: whether a large noise level is owed to a jump on the row.

    A jump spoils two second differences, and noise most of them. Those of rounded values may be zero, but
    are otherwise no smaller than the noise.
    """
    size, bends = abs(values).max(axis=2), abs(np.diff(values, 2))
    least = np.where(bends > _FAINT * size[..., None], bends, np.inf).min(axis=2)
    return (_EDGE * np.where(was_level, least, np.median(bends, axis=2)) < levels) & (levels > _COARSE * size)


def _is_rounded_beyond(function: Factor, places: Places, spacing: float) -> Array:
    """By place. A plateau is level on a short row too, and a longer one that runs off it can pass for noise.
    But a function that is rounded is still level, or noisy, on a short row at the far end of that.
    """
    rows = (_row_beside(function.disc, *place, spacing) for place in places)
    ends = [(r + len(ROW) * outward, phi + len(ROW) * around) for r, phi, outward, around in rows]
    values = _rows(function, ends, _SPACINGS[:1])[:, 0]
    return _are_level(values) | (noise_level(values) > _FAINT * abs(values).max(axis=2))


def _rows(function: Factor, places: Places, spacings: Sequence[float]) -> Array:
    """By component, spacing, place and sample."""
    rows = np.array([[_row_beside(function.disc, *place, each) for place in places] for each in spacings])
    points = rows[..., :2, None] + rows[..., 2:, None] * (1 + ROW)
    return function(points[:, :, 0], points[:, :, 1])


def _row_beside(disc: Disc, r: float, phi: float, spacing: float) -> tuple[float, float, float, float]:
    """Its r and phi, and their steps: oblique to the ring, and outward if the spacing is positive."""
    step = spacing * disc.width
    room = (len(ROW) + 2) * abs(step)
    r = min(max(r, disc.inner_radius + room), disc.radius - room)
    return r, phi, 0.8 * step, 0.6 * step / max(r, _NEAR_CENTER * abs(step))


def _as_noise(levels: Array, sizes: Array) -> Noise:
    """Noise is in proportion to f if it is much less wherever f is, and else the same everywhere."""
    relative = np.nan_to_num(levels[:, 0] / sizes[:, 0], posinf=0.0)
    absolute = np.where(levels > _AGREEMENT * relative[:, None] * sizes, levels, 0.0).max(axis=1)
    is_relative = (absolute < levels[:, 0] / _AGREEMENT) & (sizes.min(axis=1) < sizes[:, 0] / _CONTRAST)
    largest = levels.max(axis=1)
    return Noise(np.where(is_relative, absolute, largest), relative * is_relative, largest)
