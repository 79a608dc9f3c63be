"""Give lines or a fan to a rough cell that has a singular power at one end of its lines, or at a point.

At the centre or a rim, every line is roughest at that end. A point makes only a few lines rough in each
direction, and `points` closes in on it.
"""

import numpy as np

from ...base.arrays import Array
from .cell import FAN, LINED, PLAIN, boxes_of
from .look import Look, part_at
from .points import singular_points
from .rules import USUAL, WIDEST_GAP
from .sampler import Sampler
from .space import PHI, TAU

# Halvings that cost as much as fitting a power gain about this factor.
POWER_GAIN = 60
_FEW_LINES = 4  # of nine: a point makes no more of them rough
_NEAR_CENTER = 1e-30  # in tau: halfway, in the logarithm, to where the centre is sampled if it is the origin
_GROWING = 1.5  # from there to the centre: a logarithm doubles


def fit_powers(sampler: Sampler, looks: list[Look]) -> None:
    """Sets the kind of those cells for which that pays."""
    looks = [each for each in looks if each.trouble.gain > POWER_GAIN and each.cell.strip_axis is None]
    if not looks:
        return
    boxes, space, central = boxes_of(each.cell for each in looks), sampler.space, []
    ends = [each.tolist() for each in (space.is_at_end(boxes.lo), space.is_at_end(boxes.hi))]
    for look, starts, stops, is_central in zip(looks, *ends, space.starts_at_center(boxes.lo), strict=True):
        # A pole along a ray makes the ring at the centre tower over the others, which are rough all the same.
        for axis, rough in ((TAU, look.rough[TAU]), (PHI, look.felt[PHI])):
            is_at_start = starts[axis] and not rough & ~look.at_start[axis]
            is_at_end = stops[axis] and not rough & ~look.at_end[axis]
            if (is_at_start or is_at_end) and rough.bit_count() > _FEW_LINES:
                look.cell.kind, look.cell.axis = LINED, axis
        if look.cell.kind == LINED and look.cell.axis == TAU and is_central:
            central.append(look)
    for look in _finite_at_center(sampler, central):
        look.cell.kind, look.cell.axis = PLAIN, PHI
    may_fan = [each for each in looks if not each.trouble.is_sparse]  # a sparse fan would only be halved
    _place_points(sampler, [each for each in may_fan if each.cell.kind != LINED and each.cell.apex is None])
    for look in may_fan:
        if look.cell.apex is not None:
            look.cell.kind, look.cell.axis = FAN, TAU


def _finite_at_center(sampler: Sampler, looks: list[Look]) -> list[Look]:
    """Panels have no node at the centre, and could miss a peak or an edge there. Halving is quick unless f is
    infinite.
    """
    if not looks:
        return []
    lo = boxes_of(each.cell for each in looks).lo
    tau = np.maximum(sampler.space.rounding(lo, lo)[:, TAU] ** 0.5, _NEAR_CENTER)
    points = tau + 1j * np.array([each.points[TAU, USUAL // 2, 0].imag for each in looks])
    beside = abs(part_at(sampler, points, np.array([each.part for each in looks]))).tolist()
    pairs = zip(looks, beside, strict=True)
    return [look for look, own in pairs if not abs(look.values[TAU, USUAL // 2, 0]) > _GROWING * own]


def _place_points(sampler: Sampler, looks: list[Look]) -> None:
    """Where few lines are rough, and two of them cross at the sample that stands out most."""
    climbers, starts, signs = [], [], []
    for look in looks:
        if max(look.rough[TAU].bit_count(), look.rough[PHI].bit_count()) <= _FEW_LINES:
            values = look.values[PHI].ravel()
            heights = values - np.sort(values)[len(values) // 2]
            ring, ray = divmod(int(abs(heights).argmax()), USUAL)
            if look.rough[PHI] >> ring & look.rough[TAU] >> ray & 1:
                climbers.append(look)
                starts.append(look.points[PHI, ring, ray])
                signs.append([np.sign(heights[ring * USUAL + ray])])
    if not climbers:
        return
    boxes, sign = boxes_of(each.cell for each in climbers), np.array(signs)
    parts = np.array([[each.part] for each in climbers])
    lengths = np.array([each.lengths for each in climbers])

    def g(searches: Array, points: Array) -> Array:
        return sign.take(searches, axis=0) * part_at(sampler, points, parts.take(searches, axis=0))

    spacing = boxes.size * WIDEST_GAP[USUAL] / 2 * lengths.max(axis=1, keepdims=True) / lengths
    tops = singular_points(
        g, boxes, np.array(starts), spacing, np.array([each.rounding for each in climbers])
    )
    for look, top, is_lost in zip(climbers, tops.tolist(), np.isnan(tops).tolist(), strict=True):
        look.cell.apex = None if is_lost else top
