"""Read the features of a product of formulas, and tell whether they are real.

Each indicator is surveyed alone. What remains is what they do together with the rings: the critical radii,
at which a curve touches a ring or crosses another. Between two of these, the integral over a ring is a
smooth function of its radius. Newton's method finds them, from the cells of the grid that are near.

A suspect is not yet a feature. Unless the tree shows it to be one, `is_rough` has `crossing` test the formula
at some sites on it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import TURN, Disc
from ..formula.polygons import polygons_in
from ..formula.rounding import values_and_rounding
from ..formula.shape import angular_degree, exposed, is_even_in_r
from ..formula.tree import Node
from ..functions.factor import OutOfBudget
from .crossing import are_smooth_across
from .description import NO_BREAKS, PLAIN, ROOT, SINGULAR, Breaks, Features, Frame, breaks_at, together
from .indicators import Indicator
from .level_sets import SWITCHES, ZEROS, distinct, is_step, level_sets, sets_of, with_origins
from .lines import on_rays
from .newton import critical_points
from .outline_radii import with_outlines
from .search import Field, crossings, descend
from .survey import (
    BROAD,
    PHI,
    SOME_RAY,
    TAU,
    Extrema,
    Survey,
    is_plain_curve,
    neighbours,
    on_grid,
    surveys_of,
    tau_of,
)

# In radii. The spectral grid has a sample within 0.121 of any point, where a peak this wide shows at a tenth
# of its height: enough to be noticed at any tolerance.
_VISIBLE_WIDTH = 0.06
_VISIBLE_WEDGE = 0.5  # in radians: wider than the gaps on the first grid's outer rings
_RIDGE = 16.0  # a peak this many times longer than wide is followed as a curve
_MOST_STARTS = 20_000  # for critical radii. Past that, refinement finds the rest from their effects
_SAME_RADIUS = 1e-11  # Newton's method ends this near to one critical radius from all its starts

_NEARLY_A_RING = 1e-5  # in tau: Newton's stencil is no finer, and has been seen to fail from 1e-7 down
_MOST_SITES = 32  # on one curve
_GRID, _BEFORE, _AFTER = TAU[:, None] + 1j * PHI, np.arange(len(PHI)) - 1, np.arange(1 - len(PHI), 1)
_ON_A_CIRCLE = np.exp(1j * PHI[3::8])
SEAM_TAU = TAU[4::8]  # where the ray phi = 0 is crossed


def _has_seam(formula: Node) -> bool:
    """phi jumps from a full turn back to zero."""
    return "phi" in formula.variables and angular_degree(formula) == np.inf


@np.errstate(all="ignore")
def read(formulas: Sequence[Node], disc: Disc, may_move_pole: bool = False) -> Features:
    if polygons_in(formulas):
        return with_outlines(_from_indicators(formulas, disc, may_move_pole=False), formulas)
    return _from_indicators(formulas, disc, may_move_pole)


def _from_indicators(formulas: Sequence[Node], disc: Disc, may_move_pole: bool) -> Features:
    surveys = list(surveys_of(sets_of(formulas), disc))
    seam = breaks_at([0.0]) if any(map(_has_seam, formulas)) else NO_BREAKS
    circles = together(*(each.circles for each in surveys))
    rays = together(seam, *(each.rays for each in surveys))
    moving = without_twins([each for each in surveys if each.grid is not None])
    if not moving:
        return Features(Frame(disc), circles, rays)
    polar = (each for each in formulas if each.variables & {"r", "phi"})  # so perhaps rough at the centre
    may_move_pole = may_move_pole and all(_is_smooth_at(each, disc, np.zeros(1, complex)) for each in polar)
    curves = tuple(each.indicator for each in moving)
    extrema = joined(*(each.extrema for each in moving))
    peaks = rows(extrema, (extrema.length < BROAD) & np.isfinite(extrema.width))
    width = np.where(peaks.width > 0, peaks.width * disc.radius / disc.width, np.inf)
    kind = np.where(peaks.width > 0, PLAIN, SINGULAR)
    is_alone = not (len(circles) or len(rays) or disc.inner_radius or any(each.has_roots for each in moving))
    if may_move_pole and is_alone and is_one_point(extrema):
        pole = complex(peaks.place[peaks.width.argmin()]) * disc.radius
        return Features(Frame(disc, pole), breaks_at(np.zeros(len(width)), width, kind), rays, curves)
    critical = _critical_radii(moving, rays, disc)
    circles = joined(circles, breaks_at(tau_of(disc, peaks.place), width, kind), critical)
    points = np.column_stack([tau_of(disc, extrema.place), np.angle(extrema.place) % TURN])
    return Features(Frame(disc), circles, rays, curves, points)


def without_twins(moving: list[Survey]) -> list[Survey]:
    """One curve is often typed in two ways, as in (r < 1)·sqrt(1 − r²). The roughest stands for both."""
    if len(moving) < 2:
        return moving
    kept: list[Survey] = []
    shapes: list[Array] = []
    for each in sorted(moving, key=lambda each: each.indicator.kind != "singular"):
        assert each.grid is not None
        if each.indicator.kind in ZEROS:
            shape = each.grid[3::9, ::7] / each.grid[-1, 0]
            if any(abs(shape - other).max() <= 64 * EPS * abs(shape).max() for other in shapes):
                continue
            shapes.append(shape)
        kept.append(each)
    return kept


def are_ridges(extrema: Extrema) -> Array:
    return extrema.length > _RIDGE * np.maximum(extrema.width, _SAME_RADIUS)


def is_one_point(extrema: Extrema) -> bool:
    is_apart = abs(extrema.place - extrema.place[extrema.width.argmin()]) > extrema.width + 1e-9
    return not np.count_nonzero(is_apart | (extrema.length >= BROAD))


def _critical_radii(moving: list[Survey], rays: Breaks, disc: Disc) -> Breaks:
    frame, found = Frame(disc), []
    if not (curves := [curve for each in moving for curve in _curves_of(each, disc)]):
        return NO_BREAKS
    starts, near, fallbacks = [], [], []  # a start has two curves' numbers, and places tau + i·phi
    for index, (each, _, grid, _) in enumerate(curves):
        least, greatest = neighbours(grid)
        near.append(2 * abs(grid) <= greatest - least)
        near[-1][0] &= bool(disc.inner_radius)
        slope = grid > grid[:, _BEFORE]
        starts.append((index, index, _GRID[near[-1] & (slope != slope[:, _AFTER])]))
        starts += [(other, index, _GRID[near[other] & near[-1]]) for other in range(index)]
        if len(rays):
            met = on_rays(each.indicator, frame, rays.position)
            found.append(breaks_at(met.position, met.width, np.maximum(met.kind, rays.kind[met.line])))
        if len(islands := np.angle(each.extrema.place[np.isinf(each.extrema.width)])):
            fallbacks.append(shores := on_rays(each.indicator, frame, islands))  # they may be tiny
            starts.append((index, index, shores.position + 1j * islands[shores.line]))
    starts.sort(key=lambda start: start[0] != start[1])  # tangencies are the last to be dropped
    *numbers, places = zip(*starts, strict=True)
    own, other = np.repeat(numbers, list(map(len, places)), axis=1)[:, :_MOST_STARTS]
    levels = [level for _, level, _, _ in curves]
    ends, converged = critical_points(levels, own, other, np.concatenate(places)[:_MOST_STARTS])
    is_singular = np.array([each.indicator.kind == "singular" and w == np.inf for each, _, _, w in curves])
    widths = np.array([width for *_, width in curves])
    width = np.minimum(widths[own], widths[other])
    is_root = (own == other) & np.isinf(width)
    kind = np.where(is_singular[own] | is_singular[other], SINGULAR, np.where(is_root, ROOT, PLAIN))
    is_inside = converged & (ends.real > _SAME_RADIUS) & (ends.real < 1 + _SAME_RADIUS)
    tau = np.where(ends.real > 1 - _SAME_RADIUS, 1.0, ends.real)
    critical = rows(breaks_at(tau, width, kind), is_inside)

    # A curve with corners, or one that is nearly a ring itself, defeats Newton's method. Then the radii at
    # which it crosses a ray at least keep it from slipping between the rings.
    has_touched = set(own[is_inside & (own == other)].tolist())
    for index, (each, *_) in enumerate(curves):
        if index not in has_touched and each.has_roots:
            fallbacks.append(on_rays(each.indicator, frame, SOME_RAY))
    for shores in filter(len, fallbacks):
        is_new = _distances(shores.position, critical.position) > np.ptp(shores.position)
        found.append(rows(breaks_at(shores.position, shores.width, shores.kind), is_new))
    nearly_rings = together(*(_nearly_rings(each, level, frame) for each, level, _, _ in curves))
    if len(nearly_rings):
        critical = rows(critical, _distances(critical.position, nearly_rings.position) > _SAME_RADIUS)
    return together(_merged(critical), nearly_rings, *found)


def _nearly_rings(each: Survey, level: Field, frame: Frame) -> Breaks:
    """The least and the greatest radius of each curve that is too like a ring for Newton's method."""
    assert each.grid is not None
    above = np.count_nonzero(each.grid > 0, axis=1)  # by ring
    is_round = np.count_nonzero(above % len(PHI)) <= 1 and above.min() < above.max()
    if not (each.has_roots and is_round and each.indicator.kind in ZEROS):
        return NO_BREAKS
    z = on_rays(each.indicator, frame, SOME_RAY).position + 1j * SOME_RAY
    around = level(z.real[:, None] + 1j * PHI)
    if not (is_near := np.ptp(around, axis=1) < abs(level(z + _NEARLY_A_RING) - level(z))).any():
        return NO_BREAKS
    tau, sign = np.tile(z.real[is_near], 2), np.repeat([1.0, -1.0], is_near.sum())
    start = PHI[(sign[:, None] * np.tile(around[is_near], (2, 1))).argmin(axis=1)]
    phi = descend(lambda z: sign[:, None] * level(z), np.asarray, tau + 1j * start, 0.16j, rounds=24).imag
    ends = on_rays(each.indicator, frame, phi)
    is_own = abs(ends.position - tau[ends.line]) < 2 * _NEARLY_A_RING
    return breaks_at(ends.position[is_own], kind=SINGULAR if each.indicator.kind == "singular" else ROOT)


def _distances(points: Array, others: Array) -> Array:
    """From each point to the nearest of the others, or 1 if that is less."""
    others = np.concatenate([[-np.inf], np.sort(others), [np.inf]])
    after = np.searchsorted(others, points)
    return np.minimum(np.minimum(points - others[after - 1], others[after] - points), 1.0)


def _curves_of(each: Survey, disc: Disc) -> Sequence[tuple[Survey, Field, Array, float]]:
    """Functions of tau + i·phi that vanish on its curves, their values on the grid, and their widths."""
    frame, indicator, extrema, curves = Frame(disc), each.indicator, each.extrema, []
    assert each.grid is not None

    def level(z: Array) -> Array:
        return indicator.values(disc, frame.radius(z.real), z.imag)

    def across_ridge(z: Array) -> Array:
        place, step = frame.radius(z.real) * np.exp(1j * z.imag), disc.radius * (7.9e-5 + 6.1e-5j)
        return indicator.at(disc, place + step) - indicator.at(disc, place - step)

    if each.has_roots:
        is_smooth = indicator.kind in ("steep", "step")
        width = 1 / np.fmax.reduce(abs(each.grid), axis=None) if is_smooth else np.inf
        curves.append((each, level, each.grid, float(width)))
    if np.count_nonzero(is_ridge := are_ridges(extrema)):
        width = extrema.width[is_ridge].min() * disc.radius / disc.width
        curves.append((each, across_ridge, across_ridge(_GRID), float(width) or np.inf))
    return curves


def _merged(critical: Breaks) -> Breaks:
    if len(critical) < 2:
        return critical
    ranked = rows(critical, np.argsort(critical.position))
    starts = np.nonzero(np.diff(ranked.position, prepend=-1.0) > _SAME_RADIUS)[0]
    width, kind = np.minimum.reduceat(ranked.width, starts), np.maximum.reduceat(ranked.kind, starts)
    return breaks_at(ranked.position[starts], width, kind)


@np.errstate(all="ignore")
def is_rough(formula: Node, disc: Disc, is_whole: bool = True) -> bool:
    """Whether the formula has a feature that the spectral grid could not resolve, or might not see.

    Unless it `is_whole` it is only a part of the integrand, so its suspects cannot be tested. Then those are
    believed that could lie between the grid's samples: all but the centre, the rim, and rays far apart.
    """
    try:
        return bool(polygons_in([formula])) or _is_rough(formula, disc, is_whole)
    except OutOfBudget:
        return True


def _is_rough(formula: Node, disc: Disc, is_whole: bool) -> bool:
    sourced = with_origins(formula)
    origins = exposed(formula) if is_whole and any(each.kind in ZEROS for _, each in sourced) else set()
    sure = {each for origin, each in sourced if origin in origins and each.kind in ZEROS}
    surveys, curves = [], list[Indicator]()
    for origin, each in sourced:
        if is_plain_curve(each, disc):
            curves = distinct([*curves, each])
            if is_step(origin) or each in sure or len(curves) > 1 or not is_whole:
                return True
    for found in surveys_of(sets_of([formula]), disc):
        if not found.is_empty:
            surveys.append(found)
            widths = found.circles.width.tolist() + found.rays.width.tolist() + found.extrema.width.tolist()
            has_zero = found.has_roots or 0 in widths or np.inf in widths
            if (has_zero and found.indicator in sure) or any(0 < each < _VISIBLE_WIDTH for each in widths):
                return True
    if not is_whole:
        circles = together(*(each.circles for each in surveys)).position
        rays = np.sort(together(*(each.rays for each in surveys)).position % TURN)
        gaps = np.diff(rays, append=rays[:1] + TURN)
        has_wedge = ((gaps > _SAME_RADIUS) & (gaps < _VISIBLE_WEDGE)).any()
        is_off_center = [each.has_roots or (each.extrema.width == 0).any() for each in surveys]
        return bool(has_wedge or any(is_off_center) or ((circles > 0) & (circles < 1)).any())
    # One mask may switch another off everywhere but in a small corner.
    switches = distinct([each for each in level_sets(formula) if each.kind in SWITCHES])
    if len(switches) > 1 and sum(not each.is_empty for each in surveys_of(switches, disc)) > 1:
        return True
    sites = [places for each in surveys for places in sites_of(each, disc) if len(places)]
    if not (disc.inner_radius or is_even_in_r(formula)):
        sites.append(np.zeros(1, complex))
    if _has_seam(formula):
        sites.append(disc.r(SEAM_TAU) + 0j)
    return bool(sites) and not _is_smooth_at(formula, disc, np.concatenate(sites))


def sites_of(each: Survey, disc: Disc) -> Iterator[Array]:
    """Points x + iy from the centre, on every part of what the survey found."""
    extrema = each.extrema
    if len(extrema.place):
        yield extrema.place[extrema.width == 0] * disc.radius
    if len(each.circles):
        yield (disc.r(each.circles.position[each.circles.width == np.inf])[:, None] * _ON_A_CIRCLE).ravel()
    if len(each.rays):
        yield (disc.r(TAU[2::4, None]) * np.exp(1j * each.rays.position[each.rays.width == np.inf])).ravel()
    if each.has_roots:
        yield (crossed := on_curve(each.indicator, disc))
        if len(extrema.place) or not len(crossed):
            directions = np.angle(extrema.place) if len(extrema.place) else SOME_RAY
            shores = on_rays(each.indicator, Frame(disc), directions)
            yield disc.r(shores.position) * np.exp(1j * directions[shores.line])


def on_curve(indicator: Indicator, disc: Disc) -> Array:
    """Some of the points at which it changes sign along the grid's rings."""
    signs = on_grid(indicator, disc) > 0
    ring, angle = np.nonzero(signs[:, 1:] != signs[:, :-1])
    step = 1 + len(ring) // _MOST_SITES
    r, angle = disc.r(TAU[ring[::step]]), angle[::step]

    def g(line: Array, phi: Array) -> Array:
        return indicator.values(disc, r[line], phi)

    return r * np.exp(1j * crossings(g, np.arange(len(r)), PHI[angle], PHI[angle + 1]))


def _is_smooth_at(formula: Node, disc: Disc, places: Array) -> bool:
    def rounded(points: Array) -> tuple[Array, Array]:
        return values_and_rounding(formula, disc, points.real, points.imag)

    return bool(are_smooth_across(rounded, places, disc.width, disc.shift).all())
