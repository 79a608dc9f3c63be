"""Find what one indicator marks on the disc: circles, rays, a curve, or isolated points.

An indicator is smooth and broad where its formula is rough and narrow, so a coarse polar grid shows it all.
One that is constant on rings is searched along one ray, and one that is constant on rays along one ring.
Any other is a curve if it changes sign. Its sharp extrema on the grid are followed to their ends, where a
peak, a singular point or a small island may hide.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import TURN, Disc
from ..formula.operations import Locus
from ..formula.taylor import along_rays
from ..formula.values import Variables, evaluate_at, evaluate_xy, shaped, variable
from .description import SINGULAR, Breaks, Frame, breaks_at
from .indicators import Indicator
from .lines import (
    DISTANCES,
    SAMPLES,
    depth_of,
    drifting_grid,
    highest_dip,
    mild_rise,
    on_rays,
    on_rings,
    part_of,
)
from .newton import Field, jet, lowest_points
from .search import descend, follow_valley

TAU = np.maximum(drifting_grid(SAMPLES // 2 + 1), DISTANCES[-1])  # off the centre, which has no direction
PHI = 0.02 + TURN * drifting_grid(SAMPLES + 1)[:-1]
SOME_RAY = np.array([0.37])  # on no line of symmetry
_MOST_STARTS = 400  # for extrema: the sharpest, if an indicator has more
_LEAST_STEP = 20.0  # 1/(1 + exp(g)) is no sharp step unless g gets this large
_SINGULAR_WIDTH = 1e-11  # in radii. Newton's method places a point no better, so a narrower dip is a zero
_BLURRED_ROOT = 1e-5  # in tau: rounding spreads a triple root this far
_SAME_POINT = 1e-9  # in radii
BROAD = 0.25  # in radii: a peak this wide is resolved by any first rule, and needs no break point
_LEVEL_FLOOR = 1e-15  # of the height of its sides: such a valley has no lowest point to follow it to
_MILD_RANGE = 8.0  # a rise of 1 within a cell takes more than this across the disc


@dataclass(frozen=True)
class Extrema:
    """Points x + iy in radii from the centre, and how far the indicator is mild around each."""

    place: Array
    width: Array  # across; zero at a singular point
    length: Array  # along


_NO_BREAKS, _NO_EXTREMA = breaks_at(), Extrema(np.empty(0, complex), np.empty(0), np.empty(0))


class Survey(NamedTuple):
    indicator: Indicator
    circles: Breaks = _NO_BREAKS
    rays: Breaks = _NO_BREAKS
    grid: Array | None = None  # the values on TAU × PHI, if it must be searched on every ring
    has_roots: bool = False  # whether it is zero on a curve, or may be on a small island
    extrema: Extrema = _NO_EXTREMA

    @property
    def is_empty(self) -> bool:
        return self.grid is None and not (len(self.circles) or len(self.rays))


def on_plane(indicator: Indicator, disc: Disc) -> Field:
    """The indicator as a function of x and y, in radii from the centre."""
    return lambda x, y: part_of(
        indicator, evaluate_xy(indicator.node, disc, disc.radius * x, disc.radius * y)
    )


def tau_of(disc: Disc, place: Array) -> Array:
    return np.clip((abs(place) * disc.radius - disc.inner_radius) / disc.width, 0, 1)


def neighbours(values: Array) -> tuple[Array, Array]:
    """The least and the greatest of each grid point and the eight around it, on the last two axes."""
    padded = np.concatenate([values[..., -1:], values, values[..., :1]], axis=-1)
    padded = np.concatenate([padded[..., :1, :], padded, padded[..., -1:, :]], axis=-2)
    extremes = []
    for extreme in (np.fmin, np.fmax):
        along = extreme(extreme(padded[..., :-2], padded[..., 2:]), padded[..., 1:-1])
        extremes.append(extreme(extreme(along[..., :-2, :], along[..., 2:, :]), along[..., 1:-1, :]))
    return extremes[0], extremes[1]


def outline(values: Array, kind: str, has_hole: bool) -> tuple[Array, Array, Array]:
    """Of one grid of values or of many: whether it shows a root; its sharp extrema; and which are minima.

    They are extrema towards zero, or upward for a peak. Beyond zero, one that is near it is the middle of an
    island.
    """
    least, greatest = neighbours(values)
    if kind in ("steep", "step"):
        has_roots = ((least <= 0) & (greatest > 0) & (greatest - least > 2)).any(axis=(-2, -1))
    else:
        is_positive = values > 0
        has_roots = is_positive.any(axis=(-2, -1)) & ~is_positive.all(axis=(-2, -1)) & (kind != "peak")
    if not has_hole:  # the first ring is one point, whose neighbours are all of the second
        around = np.concatenate([values[..., 1, :], values[..., 0, :1]], axis=-1)
        least[..., 0, 0], greatest[..., 0, 0] = np.fmin.reduce(around, -1), np.fmax.reduce(around, -1)
    is_least = values == least
    is_extreme = (values == greatest) if kind == "peak" else is_least | (values == greatest)
    is_sharp = is_extreme & (greatest - least > mild_rise(depth_of(values, kind), kind))
    is_sharp[..., 0, 1:] &= has_hole
    return np.asarray(has_roots), is_sharp, is_least


def is_plain_curve(indicator: Indicator, disc: Disc) -> bool:
    """Whether a glance shows a jump or a kink that is neither a circle nor a ray. A survey is far slower."""
    if indicator.kind not in ("jump", "kink"):
        return False
    signs = _at_a_glance(indicator, disc) > 0
    return bool((signs != signs[:1]).sum() > 2 and (signs != signs[:, :1]).sum() > 2)


def may_be_curve(indicator: Indicator, disc: Disc) -> bool:
    """Whether it is a jump or a kink that a glance does not show to be on circles or on rays."""
    if indicator.kind not in ("jump", "kink"):
        return False
    values = _at_a_glance(indicator, disc)
    signs, is_radial = values > 0, np.ptp(values, axis=1).max() <= _SAME_POINT * abs(values).max()
    return not (is_radial or ((signs == signs[:1]).all() and (signs != signs[:, :1]).any()))


def _at_a_glance(indicator: Indicator, disc: Disc) -> Array:
    return part_of(indicator, Frame(disc).evaluate(indicator.node, TAU[2:-1:3, None], PHI[::3]))


@lru_cache(128)
@np.errstate(all="ignore")
def survey(indicator: Indicator, disc: Disc) -> Survey:
    frame, kind, node = Frame(disc), indicator.kind, indicator.node
    values = on_grid(indicator, disc)
    if is_mild(float(values.min()), float(values.max()), kind):
        return Survey(indicator)
    values = shaped(values, (len(TAU), len(PHI)))
    size = float(np.fmax.reduce(abs(values), axis=None))
    rounding = 16 * EPS * (1 + disc.shift / disc.radius)
    ring_sizes = abs(values).max(axis=1)
    slope = float(np.fmax.reduce(abs(np.diff(values[:, 0])) / np.diff(TAU)))  # which magnifies r's rounding
    is_radial = (np.ptp(values, axis=1) <= rounding * (ring_sizes + max(size, slope) * TAU)).all()
    if node.variables == {"r"} or is_radial:
        circles = _polished(on_rays(indicator, frame, SOME_RAY), indicator, disc)
        is_inside = (circles.position < 1 - rounding) & (
            circles.position > rounding * bool(disc.inner_radius)
        )
        return Survey(indicator, rows(circles, is_inside | (kind not in ("jump", "kink"))))
    ends = breaks_at(TAU[[0, -1]].round(), kind=SINGULAR)
    circles = rows(ends, (ring_sizes[[0, -1]] <= rounding * size) & (kind == "singular"))
    if kind in ("jump", "kink", "singular") and _is_conical(values, ring_sizes, rounding):
        return Survey(indicator, circles, on_rings(indicator, frame, np.ones(1)))

    shows_roots, is_start, is_least = outline(values, kind, bool(disc.inner_radius))
    has_roots, sign = bool(shows_roots), np.where(is_least, 1.0, -1.0)
    if len(circles):
        is_start[(circles.position * (len(TAU) - 1)).astype(int)] = False
    if has_roots:  # on a rim, the curve's own tangencies serve
        is_start[-1] &= (sign * values > 0)[-1]
    if not is_start.any():
        return Survey(indicator, circles, grid=values if has_roots else None, has_roots=has_roots)
    extrema, is_island = _extrema(indicator, disc, values, is_start, sign)
    has_roots = has_roots or bool(is_island.any())
    is_needed = has_roots or len(extrema.place) > 0
    return Survey(indicator, circles, breaks_at(), values if is_needed else None, has_roots, extrema)


def _is_conical(values: Array, ring_sizes: Array, rounding: float) -> bool:
    """Whether every ring is a multiple of the rim, so that whatever is zero on one ring is zero on all."""
    shapes = values[1:] / ring_sizes[1:, None]
    return bool((abs(shapes - shapes[-1]).max(axis=1) <= rounding / TAU[1:]).all())


def is_mild(low: Any, high: Any, kind: str) -> Any:
    """From the indicator's range alone. Anything narrow within it has an indicator of its own."""
    if kind == "step":
        return high < _LEAST_STEP
    if kind in ("peak", "steep"):
        return high - low < _MILD_RANGE
    return (low * high > 0) & (4 * (high - low) < abs(low)) & (4 * (high - low) < abs(high))


@lru_cache(16)
def _grid(disc: Disc) -> Variables:
    return Variables(variable, disc, Frame(disc).radius(TAU[:, None]), PHI)


def on_grid(locus: Locus, disc: Disc) -> Array:
    """On TAU × PHI; but one column only if it has no variable but r, and one row if none but phi."""
    values = evaluate_at(locus.node, _grid(disc))
    return abs(values) if locus.part == "abs" else getattr(values, locus.part)


def _extrema(
    indicator: Indicator, disc: Disc, values: Array, is_start: Array, signs: Array
) -> tuple[Extrema, Array]:
    """Those that mark something, and which of them lie beyond zero."""
    kind, g = indicator.kind, on_plane(indicator, disc)
    ring, angle = np.nonzero(is_start)
    best = np.argsort(depth_of(values[ring, angle], kind))[:_MOST_STARTS]
    ring, angle = ring[best], angle[best]
    signs = signs[ring, angle]
    place = np.empty(len(ring), complex)
    for sign in set(signs.tolist()):
        chosen = signs == sign
        place[chosen] = _lowest(partial(_signed, g, sign), disc, ring[chosen], angle[chosen])
    is_new = ~np.tril(abs(place[:, None] - place) < _SAME_POINT, -1).any(axis=1)
    place, signs = place[is_new], signs[is_new]

    # Along the principal axes, the distance at which the indicator has risen by more than is mild.
    height, _, _, g_xx, g_xy, g_yy = jet(g, place.real, place.imag)
    axis = np.exp(0.5j * np.nan_to_num(np.arctan2(2 * g_xy, g_xx - g_yy)))
    distances = 2 * DISTANCES[:60]
    around = place[:, None, None] + axis[:, None, None] * np.array([1, -1, 1j, -1j])[:, None] * distances
    depth = depth_of(height, kind)
    change = abs(g(around.real, around.imag) - height[:, None, None])
    is_steep = change > np.reshape(mild_rise(depth, kind), (-1, 1, 1))
    mild = np.where(
        is_steep.any(axis=2), distances[len(distances) - 1 - is_steep[..., ::-1].argmax(axis=2)], 1
    )
    by_axis = mild.reshape(-1, 2, 2).min(axis=2) / 2
    width, length = by_axis.min(axis=1), by_axis.max(axis=1)
    is_island = (signs * height < 0) & (kind != "peak")
    if kind == "singular":
        width = np.where(width < _SINGULAR_WIDTH, 0.0, width)
        is_island &= width > 0
    is_peak = (kind not in ("jump", "kink")) & (depth < highest_dip(kind))
    is_kept = is_island | (is_peak & (width < BROAD))
    width = np.where(is_island, np.inf, width)
    return rows(Extrema(place, width, length), is_kept), is_island


def _signed(g: Field, sign: float, x: Array, y: Array) -> Array:
    return sign * g(x, y)


def _lowest(g: Field, disc: Disc, ring: Array, angle: Array) -> Array:
    """From points of the grid to the minima of g on the disc."""
    frame, inner = Frame(disc), disc.inner_radius / disc.radius

    def in_polar(tau: Array, phi: Array) -> Array:
        return g(*(each / disc.radius for each in frame.offsets(tau, phi)))

    start = frame.radius(TAU[ring]) / disc.radius * np.exp(1j * PHI[angle])
    x, y, converged = lowest_points(g, start.real, start.imag)
    place = x + 1j * y
    is_outside = (abs(place) > 1) | (abs(place) < inner)
    place = np.where(is_outside, np.exp(1j * np.angle(place)) * np.clip(abs(place), inner, 1), place)
    is_lost = ~(converged & (g(place.real, place.imag) <= g(start.real, start.imag)))
    if is_lost.any():  # a cone, a corner, or a minimum on the rim
        tau, phi = descend(in_polar, TAU[ring[is_lost]], PHI[angle[is_lost]], (0.06, 0.16), 50)
        heights = np.fmin(in_polar(tau, phi), np.inf)
        is_level = np.ptp(heights) < _LEVEL_FLOOR * abs(g(start.real, start.imag)).min()
        if np.ptp(tau) > 1e-6 and not is_level:  # several ends may lie along one narrow valley
            lowest = int(heights.argmin())
            tau[lowest], phi[lowest] = follow_valley(in_polar, tau[lowest], phi[lowest])
        place[is_lost] = frame.radius(tau) / disc.radius * np.exp(1j * phi)
    return place


def _polished(circles: Breaks, indicator: Indicator, disc: Disc) -> Breaks:
    """Rounding hides the place of a multiple root, as of 1 − 2r + r², but not that of its derivative's."""
    if indicator.kind != "singular" or indicator.node.is_complex or not len(circles):
        return circles
    # A zero at the centre or on a rim is exactly there, though rounding may move it or make a dip of it.
    rims = np.array([0.0, 1.0])
    radii = np.where(rims, disc.radius, disc.inner_radius)
    rims = rims[along_rays(indicator.node, disc, radii, SOME_RAY, 1.0, 1)[0] == 0]
    nearest = abs(circles.position[:, None] - rims).min(axis=1, initial=1.0)
    if (is_near := nearest < _BLURRED_ROOT).any():  # unless the indicator rises above rounding in between
        between = circles.position + np.where(circles.position > 0.5, 1, -1) * nearest / 2
        is_near &= along_rays(indicator.node, disc, disc.r(between), SOME_RAY, 1.0, 1)[0] == 0
    circles = joined(rows(circles, ~is_near), breaks_at(rims, kind=SINGULAR))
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
        tau, is_multiple = (
            tau - np.divide(below, order * top, np.zeros(len(tau)), where=moves),
            is_multiple | moves,
        )
    if is_multiple.any():  # two simple roots that are close look the same, but for what lies between them
        is_multiple &= along_rays(indicator.node, disc, disc.r(tau), SOME_RAY, disc.width, 1)[0] == 0
        tau = np.where(is_multiple, tau, circles.position)
    width, kind = np.where(is_multiple, np.inf, circles.width), np.where(is_multiple, SINGULAR, circles.kind)
    return Breaks(circles.line, np.clip(tau, 0, 1), width, kind)
