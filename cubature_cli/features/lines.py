"""Find the break points that one indicator puts on rings or on rays.

Sample the indicator on a fixed grid along each line. A change of sign brackets a root. A sharp dip may hide
a pair of roots, a zero that is only touched, or a narrow peak between two samples; so magnify each until
it changes sign, or is resolved and shows its width, or reaches the rounding of the position.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import TURN, Disc
from ..functions.factor import OutOfBudget
from .description import NO_BREAKS, PLAIN, SINGULAR, Breaks, Frame, breaks_at
from .indicators import Indicator, depth_of, highest_dip, mild_rise, part_of
from .level_sets import SWITCHES, ZEROS
from .outlines import Outlines, on_outlines
from .search import OnLines, crossings

SAMPLES = 64  # on a line; four times as many, and so on, until each turn of the indicator has _PER_TURN
_FURTHER = 3  # samples: about half the gap between a whole ring's first angles, in which a peak could hide
_MOST_SAMPLES = 16_384  # an indicator that needs more has thousands of curves, past any budget
_WINDOW = np.linspace(0, 1, 17)  # each round magnifies a dip eightfold
_MOST_ROUNDS = 20  # from a cell to below rounding
DISTANCES = 0.25 ** np.arange(2.0, 116.0)  # at which widths are read: to 1e-70, for a peak in a huge disc
_GRAZING_STEP = 1e-10  # for a slope: narrower than any peak that matters, and far above rounding
_ZERO_WIDTH = 8 * EPS  # of what the position is rounded against: a narrower dip is a zero

_Brackets = tuple[Array, Array, Array, Array]  # lines, lower and upper ends, and the values at both
_PER_TURN = 8  # samples: enough for each dip to show as a local minimum


@cache
def drifting_grid(count: int) -> Array:
    """Points on [0, 1] whose spacing drifts, so that no frequency aliases along the whole line."""
    even = np.linspace(0, 1, count)
    return even - 0.04 * np.sin(TURN * even)


@cache
def _ring_points(count: int) -> Array:
    """A turn that starts just short of phi = 0, with one more point before and after it."""
    turn = TURN * (drifting_grid(count + 1) - 0.37 / count)
    return np.concatenate([[turn[-2] - TURN], turn])


@cache
def _ray_points(count: int) -> Array:
    """They crowd towards both ends. The first is off the centre, which has no direction."""
    ladder = DISTANCES[0.5 / count > DISTANCES]
    return np.concatenate([ladder[::-1], drifting_grid(count)[1:-1], 1 - ladder[ladder > EPS], [1.0]])


def on_rings(indicator: Indicator, frame: Frame, tau: Array) -> Breaks:
    def g(line: Array, phi: Array) -> Array:
        return part_of(indicator, frame.evaluate(indicator.node, tau[line], phi))

    if isinstance(indicator, Outlines):
        return on_outlines(indicator, frame.disc, frame.radius(tau))
    return on_lines(g, indicator.kind, len(tau), is_ring=True)


def grazing(indicator: Indicator, frame: Frame, tau: Array, found: Breaks) -> Array:
    """By ring: how many times further than a point the rounding of x and y moves these break points.

    That is the indicator's slope across the ring over its slope along it: large where a curve grazes a ring.
    """
    phi = found.position + np.where(np.isfinite(found.width), found.width, 0.0)
    steps = _GRAZING_STEP * np.array([[0.0, 1, 0], [0, 0, 1]])
    values = frame.evaluate(indicator.node, tau[found.line, None] * (1 - steps[0]), phi[:, None] + steps[1])
    across, along = abs(values[:, 1:] - values[:, :1]).T
    ratios = np.ones(len(tau))
    np.fmax.at(ratios, found.line, across / (along + _GRAZING_STEP**0.75 * across))
    return ratios


def finest_tau(disc: Disc, indicators: Sequence[Indicator]) -> float:
    """That x and y can tell from the centre."""
    return _ZERO_WIDTH * disc.shift / disc.width * all("r" not in each.node.variables for each in indicators)


def on_rays(indicator: Indicator, frame: Frame, phi: Array) -> Breaks:
    def g(line: Array, tau: Array) -> Array:
        return part_of(indicator, frame.evaluate(indicator.node, tau, phi[line]))

    return on_lines(g, indicator.kind, len(phi), finest=finest_tau(frame.disc, [indicator]))


@np.errstate(all="ignore")
def on_lines(g: OnLines, kind: str, lines: int, is_ring: bool = False, finest: float = 0.0) -> Breaks:
    """`g` is an indicator of this kind, along rings, or along lines whose variable runs from 0 to 1.

    Below `finest` it is only rounding, and a root there is not placed closely.
    """
    count, values = _sampled(g, lines, is_ring)
    points = _ring_points(count) if is_ring else _ray_points(count)
    depth, is_positive = depth_of(values, kind), values > (np.inf if kind == "peak" else 0)
    changes = is_positive[:, 1:] != is_positive[:, :-1]
    before, inner, after = depth[:, :-2], depth[:, 1:-1], depth[:, 2:]
    around = np.maximum(before, after)
    if is_ring and kind not in ZEROS:  # a ring that has no break point starts on far fewer angles
        turn = np.concatenate([inner[:, -_FURTHER:], inner, inner[:, :_FURTHER]], axis=1)
        around = np.maximum(around, np.maximum(turn[:, : -2 * _FURTHER], turn[:, 2 * _FURTHER :]))
    is_dip = (inner < before) & (inner <= after) & (around - inner > mild_rise(inner, kind))
    found: list[Breaks] = []
    brackets: list[_Brackets] = []
    if np.count_nonzero(is_dip):
        line, place = np.nonzero(is_dip & ~(changes[:, 1:] | changes[:, :-1]))
        if len(line):
            found, brackets = _magnified(g, kind, line, points[place], points[place + 2])
    if is_ring:
        changes[:, 0] = False  # the same cell as the last
    elif kind not in SWITCHES:
        found += _at_ends(count, depth, kind)
    if np.count_nonzero(changes):
        brackets.append(_brackets(np.arange(lines), points, values, changes))
    if brackets:
        line, lo, hi, ends = map(np.concatenate, zip(*brackets, strict=True))
        lo = np.where(hi < finest, hi, lo) if finest else lo
        roots = breaks_at(crossings(g, line, lo, hi, ends), np.inf, SINGULAR * (kind == "singular"), line)
        found.insert(0, _with_step_widths(g, roots) if kind in ("steep", "step") else roots)
    return joined(*found) if found else NO_BREAKS


def _brackets(lines: Array, points: Array, values: Array, changes: Array) -> _Brackets:
    """`points` are the same on all the lines, or by line."""
    row, place = np.nonzero(changes)
    lo, hi = ((points[row, at] if points.ndim > 1 else points[at]) for at in (place, place + 1))
    return lines[row], lo, hi, values[row[:, None], place[:, None] + (0, 1)]


def _sampled(g: OnLines, lines: int, is_ring: bool) -> tuple[int, Array]:
    count = SAMPLES
    while count <= _MOST_SAMPLES:
        values = g(np.arange(lines)[:, None], _ring_points(count) if is_ring else _ray_points(count))
        slope = values[:, 1:] - values[:, :-1]
        turns, most = slope[:, 1:] * slope[:, :-1] < 0, count // _PER_TURN
        if np.count_nonzero(turns) <= most or turns.sum(axis=1).max() <= most:
            return count, values
        turns &= abs(slope[:, 1:]) > 1e-10 * np.fmax.reduce(abs(values), axis=1, keepdims=True)
        if turns.sum(axis=1).max() <= most:  # the others are only rounding
            return count, values
        count *= 4
    raise OutOfBudget


def _magnified(
    g: OnLines, kind: str, line: Array, lo: Array, hi: Array
) -> tuple[list[Breaks], list[_Brackets]]:
    """The dips that are break points themselves, and brackets for the roots of those that cross zero."""
    found, brackets = [], []
    for _ in range(_MOST_ROUNDS):
        points = lo[:, None] + (hi - lo)[:, None] * _WINDOW
        values, each, step = g(line[:, None], points), np.arange(len(line)), (hi - lo) * _WINDOW[1]
        depth, crosses = depth_of(values, kind), np.zeros(len(line), bool)
        is_positive = values > 0
        if kind != "peak" and np.count_nonzero(changes := is_positive[:, 1:] != is_positive[:, :-1]):
            brackets.append(_brackets(line, points, values, changes))
            crosses = changes.any(axis=1)
        best = depth.argmin(axis=1)
        left, right = np.maximum(best - 1, 0), np.minimum(best + 1, len(_WINDOW) - 1)
        bottom, position = depth[each, best], points[each, best]
        rise, mild = np.maximum(depth[each, left], depth[each, right]) - bottom, mild_rise(bottom, kind)
        is_zero = (step <= EPS * np.maximum(abs(position), 1e-3)) & (rise > mild)
        is_done = (rise <= mild) | is_zero | crosses
        if kind not in SWITCHES and np.count_nonzero(is_break := is_done & ~crosses):
            # A parabola rises as the square of the distance, and its bottom is half a step from `position`.
            width = np.where(is_zero, np.inf, step * np.minimum(1.5 * np.sqrt(mild / rise), 8))
            if kind != "singular":
                is_break &= bottom < highest_dip(kind)
                width = np.where(is_zero, step, width)
            kinds = np.where(is_zero & (kind == "singular"), SINGULAR, PLAIN)
            found.append(rows(Breaks(line, position, width, kinds), is_break & (rise > 0)))
        if is_done.all():
            break
        line, lo, hi = line[~is_done], points[each, left][~is_done], points[each, right][~is_done]
    return found, brackets


@cache
def _near_ends(count: int) -> tuple[Array, Array]:
    """By end: the indices of a ray's points that are near it, outward from it; and their distances."""
    points = _ray_points(count)
    steps = np.arange(np.count_nonzero(points < 2 / SAMPLES))
    index = np.array([steps, -1 - np.minimum(steps, np.count_nonzero(1 - points < 2 / SAMPLES) - 1)])
    return index, abs(points[index] - [[0], [1]])


def _at_ends(count: int, depth: Array, kind: str) -> list[Breaks]:
    """The centre and the rim, on the rays where the indicator is least there and rises quickly."""
    index, distance = _near_ends(count)
    own = depth.take(index, 1)
    bottom = own[:, :, :1]
    first = (abs(own - bottom) > mild_rise(bottom, kind)).argmax(axis=2)
    line, end = first.nonzero()
    if not len(line):
        return []
    first, bottom = first[line, end], bottom[line, end, 0]
    is_break = (own[line, end, first] > bottom) & (bottom < highest_dip(kind))
    width = distance[end, first] / 2
    is_zero = ((first <= 1) | (width < _ZERO_WIDTH * end)) & (kind == "singular")
    return [rows(Breaks(line, 1.0 * end, np.where(is_zero, np.inf, width), is_zero * SINGULAR), is_break)]


def _with_step_widths(g: OnLines, roots: Breaks) -> Breaks:
    """A smooth step is as wide as its argument takes to reach 1. A broad one is no break point."""
    distances = DISTANCES[:40]
    is_steep = abs(g(roots.line[:, None], roots.position[:, None] + distances)) > 1
    width = distances[np.minimum(np.cumprod(is_steep, axis=1).sum(axis=1), len(distances) - 1)]
    return rows(Breaks(roots.line, roots.position, 2 * width, roots.kind), is_steep[:, 0])
