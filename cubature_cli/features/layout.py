"""Tell how a product of formulas has its features laid out, which decides between whole rings and cells."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import islice

import numpy as np

from ..base.arrays import Array
from ..base.columns import joined
from ..base.disc import Disc
from ..formula.polygons import polygons_in
from ..formula.tree import Node
from .description import SINGULAR
from .level_sets import SWITCHES, ZEROS, is_unbounded, sets_of, with_origins
from .outlines import arc_count
from .reading import are_ridges, is_one_point, without_twins
from .survey import Extrema, Survey, is_plain_curve, may_be_curve, survey, surveys_of

_FEW_CURVES = 3  # more cross each other at so many critical radii that every ring is cut for all
_MANY_CURVES = 24  # past these, a weight's modes take ten seconds or more
_SHARPEST = 2e-3  # in radii: a narrower ridge or step takes cells a million samples at a tight tolerance
# In radii: a shorter ridge lies within one square of the survey, and rings lose its bends.
_SHORTEST_RIDGE = 0.02
_MOST_ARCS = 40_000  # between polygons' edges; each costs rings about 100 samples
_FEW_PEAKS = 2  # a peak may be typed as a product of two


class Layout(IntEnum):
    NOTHING = 0
    CIRCLES = 1  # about the centre
    RAYS = 2  # and any circles
    POINT = 3  # just one, which can be the rings' pole
    SHARP = 4  # polygons or a few curves, and a power or a narrow width that only rings can map away
    SCATTERED = 5  # anything else: rings would pay for each feature everywhere


@np.errstate(all="ignore")
def has_many_curves(formulas: Sequence[Node], disc: Disc) -> bool:
    """Each edge of a polygon counts as one."""
    if (most := _MANY_CURVES - sum(len(each.coordinates) // 2 for each in polygons_in(formulas))) < 0:
        return True
    sets = sets_of(formulas)
    curves = (each for each in sets if may_be_curve(each, disc))
    return len(sets) > most and len(list(islice(curves, most + 1))) > most


@np.errstate(all="ignore")
def layout(formulas: Sequence[Node], disc: Disc, is_whole: bool) -> Layout:
    """Unless the formulas are the whole integrand, any curve counts as scattered."""
    if polygons := polygons_in(formulas):
        is_sharp = may_be_infinite(formulas, disc) and arc_count(polygons, disc) <= _MOST_ARCS
        return Layout.SHARP if is_sharp else Layout.SCATTERED
    sets = sets_of(formulas)
    most = 2 * _FEW_CURVES if is_whole else 0  # a curve may be typed twice
    glanced = list(islice((each for each in sets if is_plain_curve(each, disc)), most + 1))
    # A plain curve is slow to survey, and keeps the rings only beside something else that is sharp.
    others = (survey(each, disc) for each in sets if each.kind not in SWITCHES)
    if len(glanced) > most or (glanced and not any(len(each.circles) or _is_sharp(each) for each in others)):
        return Layout.SCATTERED
    surveys, moving = [], []
    for found in surveys_of(sets, disc):
        surveys.append(found)
        if found.grid is not None:
            moving.append(found)
            # Only those that mark zeros can have twins.
            if len(moving) > most or sum(each.indicator.kind not in ZEROS for each in moving) > _FEW_CURVES:
                return Layout.SCATTERED
    moving = without_twins(moving)
    if not moving:
        if any(len(each.rays) for each in surveys):
            return Layout.RAYS
        return Layout.CIRCLES if any(len(each.circles) for each in surveys) else Layout.NOTHING
    if len(moving) > _FEW_CURVES:
        return Layout.SCATTERED
    extrema = joined(*(each.extrema for each in moving))
    if not any(each.has_roots for each in moving) and is_one_point(extrema):
        if _are_oblong(extrema).any() and all(each.indicator.kind not in ZEROS for each in moving):
            return Layout.SCATTERED  # rings about an oblong peak would cut across both its ends
        is_alone = sum(each.kind == "peak" for each in sets) <= _FEW_PEAKS
        return Layout.POINT if is_alone or extrema.width.min() < _SHARPEST else Layout.SCATTERED
    if any(map(_is_sharp, moving)):
        return Layout.SHARP
    # A root at the centre is mild enough for cells, as it touches only their corners.
    circles = joined(*(each.circles for each in surveys))
    if ((circles.kind == SINGULAR) & (circles.position > 0)).any():
        return Layout.SHARP
    is_pole = any(SINGULAR in each.circles.kind for each in _unbounded(formulas, disc))
    return Layout.SHARP if is_pole else Layout.SCATTERED


def has_oblong_speck(formulas: Sequence[Node], disc: Disc) -> bool:
    """Whether a peak is too short to follow as a ridge, and yet no point. Rings may lose such a one."""
    found = (survey(each, disc).extrema for each in sets_of(formulas) if each.kind not in ZEROS)
    return any((_are_oblong(each) & (each.length <= _SHORTEST_RIDGE)).any() for each in found)


def _are_oblong(extrema: Extrema) -> Array:
    return extrema.length > 2 * extrema.width


def may_be_infinite(formulas: Sequence[Node], disc: Disc) -> bool:
    return not all(each.is_empty for each in _unbounded(formulas, disc))


def _unbounded(formulas: Sequence[Node], disc: Disc) -> Iterator[Survey]:
    return (survey(pair[1], disc) for each in formulas for pair in with_origins(each) if is_unbounded(*pair))


def _is_sharp(found: Survey) -> bool:
    """Whether it marks a curve with a power, or a very narrow step or ridge."""
    if found.grid is None:
        return False
    is_steep = found.indicator.kind in ("steep", "step") and np.nanmax(abs(found.grid)) * _SHARPEST > 1
    extrema = found.extrema
    is_ridge = ((extrema.width < _SHARPEST) & (extrema.length > _SHORTEST_RIDGE) & are_ridges(extrema)).any()
    return bool(is_ridge or (found.has_roots and (is_steep or found.indicator.kind == "singular")))
