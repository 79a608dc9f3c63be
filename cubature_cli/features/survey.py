"""Find what one indicator marks on the disc: circles, rays, a curve, or isolated points.

An indicator is smooth and broad where its formula is rough and narrow, so a coarse polar grid shows it all.
One that is constant on rings is searched along one ray, and one that is constant on rays along one ring.
Any other is a curve if it changes sign. Its sharp extrema on the grid are followed to their ends, where a
peak, a singular point or a small island may hide.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import TURN, Disc
from ..formula.operations import Locus
from ..formula.taylor import along_rays
from ..formula.tree import Node
from ..formula.values import Variables, evaluate_at, program, shaped, variable
from .description import NO_BREAKS, PLAIN, SINGULAR, Breaks, Frame, breaks_at
from .indicators import Indicator, depth_of, highest_dip, mild_rise, part_of
from .level_sets import SWITCHES, ZEROS
from .lines import DISTANCES, drifting_grid, finest_tau, on_lines, on_rays, on_rings
from .newton import bowl, lowest_points
from .search import Field, Negligible, descend, follow_valley

TAU = np.maximum(drifting_grid(33), DISTANCES[-1])  # off the centre, which has no direction
PHI = 0.02 + TURN * drifting_grid(65)[:-1]
_GAPS, _TURNS = np.diff(TAU), np.exp(1j * PHI)
_GLANCE = np.s_[2:-1:3, ::3]  # off the centre and the rim, where rounding may choose a sign
_HALF_DISTANCES = DISTANCES[:60, None]  # from an extremum, at which its width is read on four arms
_CROSS = np.multiply.outer([2, 2j, -2, -2j], _HALF_DISTANCES)
SOME_RAY = np.array([0.37])  # on no line of symmetry
_MOST_STARTS = 400  # for extrema: the sharpest, if an indicator has more
_AT_ONCE = 32  # indicators on circles: each is evaluated in the brackets of all
_LEAST_STEP = 20.0  # 1/(1 + exp(g)) is no sharp step unless g gets this large
_SINGULAR_WIDTH = 1e-11  # in radii. Newton's method places a point no better, so a narrower dip is a zero
_BLURRED_ROOT = 1e-5  # in tau: rounding spreads a triple root this far
_SAME_POINT = 1e-9  # in radii
BROAD = 0.25  # in radii: a peak this wide is resolved by any first rule, and needs no break point
_REACH = 0.12 + 0.12j  # in radii, of a search's first window: the grid's widest gap
_LEVEL_FLOOR = 1e-15  # of the height of its sides: such a valley has no lowest point to follow it to
_NEGLIGIBLE = 1e-2  # of a mild rise: an extremum that is this near to its height has been found
_MILD_RANGE = 8.0  # a rise of 1 within a cell takes more than this across the disc


@dataclass(frozen=True)
class Extrema:
    """Points x + iy in radii from the centre, and how far the indicator is mild around each."""

    place: Array
    width: Array  # across; zero at a singular point
    length: Array  # along


_NO_EXTREMA = Extrema(np.empty(0, complex), np.empty(0), np.empty(0))


class Survey(NamedTuple):
    indicator: Indicator
    circles: Breaks = NO_BREAKS
    rays: Breaks = NO_BREAKS
    grid: Array | None = None  # the values on TAU × PHI, if it must be searched on every ring
    has_roots: bool = False  # whether it is zero on a curve, or may be on a small island
    extrema: Extrema = _NO_EXTREMA

    @property
    def is_empty(self) -> bool:
        return self.grid is None and not (len(self.circles) or len(self.rays))


class _Samples(NamedTuple):
    values: Array  # on TAU × PHI
    low: float  # NaN if any value is
    high: float
    size: float
    is_radial: bool


def tau_of(disc: Disc, place: Array) -> Array:
    return np.clip((abs(place) * disc.radius - disc.inner_radius) / disc.width, 0, 1)


def neighbours(values: Array) -> list[Array]:
    """The least and the greatest of each grid point and the eight around it, on the last two axes."""
    *many, rings, angles = values.shape
    # With a border, and laid out flat, a point's neighbours lie at fixed distances from it.
    flat, row = values.reshape(*many, -1).take(_bordered(rings, angles), -1), angles + 2
    extremes = []
    for extreme in (np.fmin, np.fmax):
        along = extreme(extreme(flat[..., :-2], flat[..., 2:]), flat[..., 1:-1])
        around = extreme(extreme(along[..., : -2 * row], along[..., 2 * row :]), along[..., row:-row])
        extremes.append(around.reshape(*many, rings, row)[..., :angles])
    return extremes


@cache
def _bordered(rings: int, angles: int) -> Array:
    index = np.pad(np.arange(rings * angles).reshape(rings, angles), ((0, 0), (1, 1)), "wrap")
    return np.append(np.pad(index, ((1, 1), (0, 0)), "edge"), [0, 0])


def outline(values: Array, kind: str, has_hole: bool) -> tuple[Array, Array, Array]:
    """Of one grid or of many: whether it shows a root; its sharp extrema, as flat indices; and their signs.

    They are extrema towards zero, or upward for a peak, and a minimum has the sign 1. Beyond zero, one that
    is near it is the middle of an island.
    """
    least, greatest = neighbours(values)
    if kind in ZEROS:
        is_positive = values > 0
        has_roots = (is_positive != is_positive[..., :1, :1]).any(axis=(-2, -1))
    elif kind == "peak":
        has_roots = np.zeros(values.shape[:-2], bool)
    else:
        has_roots = ((least <= 0) & (greatest > 0) & (greatest - least > 2)).any(axis=(-2, -1))
    if not has_hole:  # the first ring is one point, whose neighbours are all of the second
        for extreme, found in ((np.fmin, least), (np.fmax, greatest)):
            found[..., 0, 0] = extreme(extreme.reduce(values[..., 1, :], -1), values[..., 0, 0])
            found[..., 0, 1:] = np.nan
    is_extreme = values == greatest
    at = (is_extreme if kind == "peak" else is_extreme | (values == least)).ravel().nonzero()[0]
    own, low = values.take(at), least.flat[at]
    is_sharp = greatest.flat[at] - low > mild_rise(depth_of(own, kind), kind)
    return has_roots, at[is_sharp], np.where(own == low, 1.0, -1.0)[is_sharp]


def is_plain_curve(indicator: Indicator, disc: Disc) -> bool:
    """Whether a glance shows a jump or a kink that is neither a circle nor a ray. A survey is far slower."""
    if indicator.kind not in SWITCHES or _is_round_switch(indicator, disc):
        return False
    signs = on_grid(indicator, disc)[_GLANCE] > 0
    return bool(np.count_nonzero(signs != signs[:1]) > 2 and np.count_nonzero(signs != signs[:, :1]) > 2)


def may_be_curve(indicator: Indicator, disc: Disc) -> bool:
    """Whether it is a jump or a kink that is not on circles or on rays."""
    is_other = indicator.kind not in SWITCHES or _is_round_switch(indicator, disc)
    return not (is_other or _is_conical(on_grid(indicator, disc), _rounding(disc)))


def surveys_of(sets: Sequence[Indicator], disc: Disc) -> Iterator[Survey]:
    """One at a time, so that the caller may stop. Jumps and kinks on circles are searched together."""
    circular: dict[Indicator, Survey] = {}
    for each in sets:
        if not circular and _is_round_switch(each, disc):
            alike = [other for other in sets if _is_round_switch(other, disc)]
            for start in range(0, len(alike), _AT_ONCE):
                circular |= _on_circles(tuple(alike[start : start + _AT_ONCE]), disc)
        yield circular[each] if circular and each in circular else survey(each, disc)


def _is_round_switch(indicator: Indicator, disc: Disc) -> bool:
    return indicator.kind in SWITCHES and _sampled(indicator.node, indicator.part, disc).is_radial


@lru_cache(16)
def _on_circles(switches: tuple[Indicator, ...], disc: Disc) -> dict[Indicator, Survey]:
    code, frame, rounding = program([each.node for each in switches]), Frame(disc), _rounding(disc)

    def g(line: Array, tau: Array) -> Array:
        values = np.array(list(map(part_of, switches, code.polar(disc, frame.radius(tau), SOME_RAY))))
        return values if tau.ndim == 1 else values[line[:, 0], np.arange(len(line))]

    found = on_lines(g, "jump", len(switches), finest=finest_tau(disc, switches))
    is_inside = (found.position < 1 - rounding) & (found.position > rounding * bool(disc.inner_radius))
    own = (found.position[is_inside & (found.line == line)] for line in range(len(switches)))
    return {each: Survey(each, breaks_at(tau)) for each, tau in zip(switches, own, strict=True)}


@lru_cache(128)
@np.errstate(all="ignore")
def survey(indicator: Indicator, disc: Disc) -> Survey:
    values, low, high, size, is_radial = _sampled(indicator.node, indicator.part, disc)
    kind, rounding = indicator.kind, _rounding(disc)
    if is_mild(low, high, kind):
        return Survey(indicator)
    if is_radial and kind in SWITCHES:
        return _on_circles((indicator,), disc)[indicator]
    if is_radial:
        return Survey(indicator, _polished(on_rays(indicator, Frame(disc), SOME_RAY), indicator, disc))
    ends = abs(values[:: len(TAU) - 1]).max(axis=1).tolist() if kind == "singular" else []
    rims = [tau for tau, top in enumerate(ends) if top <= rounding * size and _vanishes(indicator, disc, tau)]
    circles = breaks_at(rims, kind=SINGULAR) if rims else NO_BREAKS
    if kind in ZEROS and _is_conical(values, rounding):
        return Survey(indicator, circles, on_rings(indicator, Frame(disc), np.ones(1)))

    shows_roots, starts, signs = outline(values, kind, bool(disc.inner_radius))
    has_roots, extrema = bool(shows_roots), _NO_EXTREMA
    if len(starts) and (rims or has_roots):
        tau = TAU[starts // len(PHI)]
        # Where a curve meets the rim, its own tangencies serve.
        is_idle = (tau == 1) & ((1 in rims) | (has_roots & (signs * values.take(starts) <= 0)))
        is_idle |= (tau == TAU[0]) & (0 in rims)
        starts, signs = starts[~is_idle], signs[~is_idle]
    if len(starts):
        extrema = _extrema(indicator, disc, values, starts, signs)
        has_roots = has_roots or np.inf in extrema.width.tolist()
        # A zero on the rim may be a point of a curve that lies beyond it, as for log(1 + x).
        if beyond := [1.01 * z for z in extrema.place[extrema.width == 0] if abs(z) > 1 - _SAME_POINT]:
            has_roots |= bool((indicator.at(disc, disc.radius * np.array(beyond)) * values[9, 0] < 0).any())
    grid = values if has_roots or len(extrema.place) else None
    return Survey(indicator, circles, NO_BREAKS, grid, has_roots, extrema)


def _vanishes(indicator: Indicator, disc: Disc, tau: int) -> bool:
    """On a rim or at the centre, where a high power may be small only beside its own range."""
    r = disc.radius if tau else disc.inner_radius
    return not np.count_nonzero(along_rays(indicator.node, disc, r, PHI[::8], 1.0, 1)[0])


def _rounding(disc: Disc) -> float:
    """Of an indicator, as a share of its size."""
    return 16 * EPS * (1 + disc.shift / disc.radius)


def _is_radial(values: Array, size: float, rounding: float) -> bool:
    if abs(values.item(-1, 0) - values.item(-1, 19)) > 100 * rounding * size:  # two samples refute most
        return False
    slope = float(np.fmax.reduce(abs(values[1:, 0] - values[:-1, 0]) / _GAPS))  # which magnifies r's rounding
    noise = rounding * (abs(values[:, 0]) + max(size, slope) * TAU)
    return bool((values.max(axis=1) - values.min(axis=1) <= noise).all())


def _is_conical(values: Array, rounding: float) -> bool:
    """Whether every ring is a multiple of the rim, so that whatever is zero on one ring is zero on all."""
    a, b, c, d = values[[9, -1], :20:19].ravel().tolist()
    if abs(a * d - b * c) > rounding**0.5 * (abs(a) + abs(b)) * (abs(c) + abs(d)):  # four samples refute most
        return False
    shapes = values[1:] / abs(values[1:]).max(axis=1, keepdims=True)
    return bool((abs(shapes - shapes[-1]) <= rounding / TAU[1:, None]).all())


def is_mild(low: Any, high: Any, kind: str) -> Any:
    """From the indicator's range alone. Anything narrow within it has an indicator of its own."""
    if kind == "step":
        return high < _LEAST_STEP
    if kind in ("peak", "steep"):
        return high - low < _MILD_RANGE
    return (low * high > 0) & (4 * (high - low) < abs(low)) & (4 * (high - low) < abs(high))


def on_grid(indicator: Indicator, disc: Disc) -> Array:
    """Its values on TAU × PHI."""
    return _sampled(indicator.node, indicator.part, disc).values


@lru_cache(128)  # a glance and a survey share them, and so do a peak and a step
@np.errstate(all="ignore")
def _sampled(node: Node, part: Any, disc: Disc) -> _Samples:
    values = part_of(Locus(node, "jump", part), evaluate_at(node, _grid(disc)))
    low, high = float(np.minimum.reduce(values, None)), float(np.maximum.reduce(values, None))
    size = max(-low, high) if low <= high else float(np.fmax.reduce(abs(values), None))
    values = shaped(values, (len(TAU), len(PHI)))
    is_radial = node.variables == {"r"} or _is_radial(values, size, _rounding(disc))
    return _Samples(values, low, high, size, is_radial)


@lru_cache(16)
def _grid(disc: Disc) -> Variables:
    return Variables(variable, disc, Frame(disc).radius(TAU[:, None]), PHI)


def _extrema(indicator: Indicator, disc: Disc, values: Array, starts: Array, signs: Array) -> Extrema:
    """Those that mark something. One that lies beyond zero, on an island, has an infinite width."""
    kind = indicator.kind

    def g(place: Array) -> Array:
        return indicator.at(disc, disc.radius * place)

    def negligible(height: Array) -> Array | float:
        return _NEGLIGIBLE * mild_rise(abs(height), kind)

    if len(starts) > 1:
        best = np.argsort(depth_of(values.take(starts), kind))[:_MOST_STARTS]
        starts, signs = starts[best], signs[best]
    heights = values.take(starts)
    start = disc.r(TAU[starts // len(PHI)]) / disc.radius * _TURNS[starts % len(PHI)]
    place, converged = lowest_points(g, signs, start, negligible)
    place = _inside(disc, place)
    height, slope, _, skew = bowl(g, place)
    is_lost = ~(converged & (signs * (height.real - heights) <= negligible(heights)))
    if np.count_nonzero(is_lost):  # at a cone, a corner, or a minimum on the rim
        for sign in set(signs[is_lost].tolist()):
            own = is_lost & (signs == sign)
            place[own] = _downhill(g, sign, partial(_inside, disc), start[own], negligible)
        height, slope, _, skew = bowl(g, place)
    depth = depth_of(height := height.real, kind)
    width = length = np.full(len(place), np.inf)
    if kind not in SWITCHES:
        # Along the principal axes, the distances at which the indicator has risen by more than is mild.
        # Where a slope on the rim outweighs the curvature, oblique axes show a point, and not a ridge.
        skew = skew + 1j * slope * np.sign(slope)
        axis = np.exp(0.5j * np.arctan2(np.fmin(skew.imag, np.inf), np.fmin(skew.real, np.inf)))
        is_steep = abs(g(place + axis * _CROSS) - height) > mild_rise(depth, kind)
        by_arm = np.where(is_steep, _HALF_DISTANCES, 0.5).min(axis=1)
        width, length = np.sort(np.minimum(by_arm[:2], by_arm[2:]), axis=0)
    if kind == "singular":
        width[width < _SINGULAR_WIDTH] = 0.0
    is_kept = (depth < highest_dip(kind)) & (width < BROAD)
    if kind != "peak" and np.count_nonzero(is_island := (signs * height < 0) & (width > 0)):
        width, is_kept = np.where(is_island, np.inf, width), is_kept | is_island
    if len(place) > 1:
        is_kept &= (abs(place[:, None] - place) < _SAME_POINT).argmax(axis=1) == np.arange(len(place))
    return rows(Extrema(place, width, length), is_kept)


def _inside(disc: Disc, place: Array) -> Array:
    radius = abs(place)
    nearest = np.minimum(np.maximum(radius, disc.inner_radius / disc.radius), 1)
    if not np.count_nonzero(nearest != radius):
        return place
    return np.where(nearest != radius, np.exp(1j * np.angle(place)) * nearest, place)


def _downhill(g: Field, sign: float, inside: Field, start: Array, negligible: Negligible) -> Array:
    """The minima of sign·g where Newton's method has failed. A polar window could not leave the centre."""
    place = descend(lambda z: sign * g(z), inside, start, _REACH, negligible)
    lowest = (ends := np.fmin(sign * g(place), np.inf)).argmin()
    is_level = np.ptp(ends) < max(_LEVEL_FLOOR * abs(g(start)).min(), negligible(ends[lowest]))
    if abs(place - place[0]).max() > 1e-6 and not is_level:  # several ends may lie along one narrow valley
        place[lowest] = follow_valley(lambda z: sign * g(inside(z)), place[lowest])
    return inside(place)


def _polished(circles: Breaks, indicator: Indicator, disc: Disc) -> Breaks:
    """Rounding hides the place of a multiple root, as of 1 − 2r + r², but not that of its derivative's."""
    if indicator.kind != "singular" or indicator.node.is_complex:
        return circles
    if (rims := set(circles.position.tolist())) <= {0, 1} and PLAIN not in circles.kind.tolist():
        return breaks_at(sorted(rims), kind=SINGULAR)
    # A zero at the centre or on a rim is exactly there, though rounding may move it or make a dip of it;
    # unless the indicator rises above rounding in between.
    rim = circles.position.round()
    radii = np.concatenate([[disc.inner_radius, disc.radius], disc.r((circles.position + rim) / 2)])
    is_zero = along_rays(indicator.node, disc, radii, SOME_RAY, 1.0, 1)[0] == 0
    is_near = is_zero[rim.astype(int)] & is_zero[2:] & (abs(circles.position - rim) < _BLURRED_ROOT)
    circles = joined(rows(circles, ~is_near), breaks_at(is_zero[:2].nonzero()[0], kind=SINGULAR))
    tau = circles.position
    is_inside = (tau > 0) & (tau < 1)
    if not is_inside.any():
        return circles
    is_multiple = np.zeros(len(tau), bool)
    for _ in range(3):
        series = along_rays(indicator.node, disc, disc.r(tau), SOME_RAY, disc.width, 7)
        terms = np.nan_to_num(np.stack(np.broadcast_arrays(*series, tau)[:-1]), posinf=0.0, neginf=0.0)
        order = (abs(terms) * 1e-3 ** np.arange(7)[:, None]).argmax(axis=0)
        moves = (terms[0] == 0) & (order > 1) & is_inside
        if not moves.any():
            break
        top, below = (np.take_along_axis(terms, order[None] - back, 0)[0] for back in (0, 1))
        tau = tau - np.divide(below, order * top, np.zeros(len(tau)), where=moves)
        is_multiple |= moves
    if is_multiple.any():  # two simple roots that are close look the same, but for what lies between them
        is_multiple &= along_rays(indicator.node, disc, disc.r(tau), SOME_RAY, disc.width, 1)[0] == 0
        tau = np.where(is_multiple, tau, circles.position)
    width, kind = np.where(is_multiple, np.inf, circles.width), np.where(is_multiple, SINGULAR, circles.kind)
    return Breaks(circles.line, np.clip(tau, 0, 1), width, kind)
