"""Close in on a singular point from samples alone: the top of a spike, or the bottom of a pit.

Sample three by three points about the highest so far, move to the highest, and halve the spacing. About
distance^p the drop to the neighbours goes as the p-th power of the spacing. If it falls quickly, the point is
a smooth peak or a mild one, which halving the cells deals with as cheaply.
"""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from .cell import Boxes, coordinates

Field = Callable[[Array, Array], Array]  # from the numbers of some searches, and points for each, to values

_AROUND = np.array([(a, b) for a in (-1.0, 0, 1) for b in (-1.0, 0, 1) if a or b])
# The drop after this many halvings, as a share of what it was: less than this is a power above 0.8.
_SPAN, _MILD = 4, 0.11
# Beside a jump or along a ridge, two neighbours are as high as the middle, to this share of the drop.
_PLATEAU = 1e-3
# A search that starts this many roundings from a point comes back to it. One beside a curve does not.
_ELSEWHERE, _RETURNING_STEPS = 1e5, 8
_MOST_STEPS = 60  # to below rounding


def singular_points(g: Field, cells: Boxes, start: Array, spacing: Array, rounding: Array) -> Array:
    """Where g has such a top in each cell, or NaN. `spacing` and `rounding` are by cell and direction."""
    each = np.arange(len(start))
    tops = _climb(g, cells, each, start, spacing, rounding / 2)
    each = each[~np.isnan(tops)].repeat(2)
    if len(each):
        reach = _ELSEWHERE * rounding[each].max(axis=1, keepdims=True) * spacing[each]
        reach /= spacing[each].max(axis=1, keepdims=True)
        away = (reach * np.resize([[0.9, 0.4], [-0.4, 0.9]], reach.shape)).view(complex)[:, 0]
        again = _climb(g, cells, each, tops[each] + away, reach, reach / 2**_RETURNING_STEPS)
        tops[each[~(abs(coordinates(again - tops[each])) < reach / 16).all(axis=1)]] = np.nan
    return tops


def _climb(g: Field, cells: Boxes, searches: Array, start: Array, spacing: Array, finest: Array) -> Array:
    tops, active = np.full(len(start), np.nan, complex), np.arange(len(start))
    lo, hi = cells.lo[searches, None], cells.hi[searches, None]
    steps = np.log2(spacing / finest).max(axis=1)
    top, height = start, g(searches, start[:, None])[:, 0]
    drops, plateaus = np.zeros((len(start), _MOST_STEPS)), np.zeros(len(start), int)
    for step in range(_MOST_STEPS):
        around = coordinates(top)[:, None] + spacing[active, None] * (_AROUND * 0.5**step)
        points = np.minimum(np.maximum(around, lo[active]), hi[active]).view(complex)[..., 0]
        values = g(searches[active], points)
        values[np.isnan(values)] = np.inf  # the singularity itself
        each, ranked = np.arange(len(active)), values.argsort(axis=1)
        lowest, third, best = values[each[:, None], ranked[:, [0, -3, -1]]].T
        top, height = np.where(best > height, points[each, ranked[:, -1]], top), np.maximum(best, height)
        # The third highest is near the middle however near the best is to the point.
        drops[active, step] = drop = third - lowest
        plateaus[active] = (plateaus[active] + 1) * (height - third < _PLATEAU * drop)
        is_found = (step >= steps[active]) | (height == np.inf)
        is_lost = (plateaus[active] > 1) | (drop <= _MILD * drops[active, max(step - _SPAN, 0)])
        tops[active[is_found]] = top[is_found]
        if not (goes_on := ~(is_found | is_lost)).all():
            if not goes_on.any():
                break
            active, top, height = active[goes_on], top[goes_on], height[goes_on]
    return tops
