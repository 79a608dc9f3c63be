"""Close in on one edge on each of many lines, from samples alone.

The turn at a sample is the change of slope there. As the samples crowd, the turns of a smooth function
shrink with their spacing, while the largest one at a kink stays, and at a jump grows. So keep seven samples
about the largest turn, halve the two gaps beside it, and repeat. Two equal turns of opposite sign are a
jump between them, which plain bisection places with one sample a step. A kink lies at the centroid of its
turns, where the straight lines of its two sides meet.

A faint edge on a curved background has no turn that stands out. But the last Chebyshev coefficients of its
line are those of a step and a ramp in one gap. So sample that gap anew, until the turn does stand out.

The result only says where to cut. What the cut cell is worth is judged from its own samples.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from ...base.arrays import Array
from ...base.columns import rows
from .rules import USUAL, closed_rule

Lines = Callable[[Array, Array], Array]  # from the numbers of some lines, and a position on each, to values

_STANDS_OUT = (
    2.5  # an edge's turn, over those that are not beside it. A smooth peak's neighbours have over half
)
_FADED = (
    0.2  # of its highest turn: a kink's two turns share their sum, so the larger cannot fall below a half
)
_JUMP_BALANCE = 0.15  # of either turn at a jump: their sum, and every other turn
_GROWN = 3.0  # times its first size: two halvings at a jump
_TOWERS = 2.0  # times the range of a line's first samples: no bounded edge is that far from them
_STEEP = (
    1 / 300
)  # of its line: a smooth step that is narrower takes eight halvings, and is fitted as a power is
_WIDEST = 1 / 256  # of its first bracket, however faint a jump is: nothing is sampled in what is left
_MIDWAY = 0.2  # of a jump's height: a sample this far from both sides shows a steep slope, or a third level
# After these halvings the other turns of a jump or a kink have fallen far below this share of the largest.
# Beside |t|^p they keep a fixed share of it, which is above this unless p is within 0.05 of 0 or 1.
_SINGULAR_STEPS, _SINGULAR_SHARE = 9, 0.012
_LAST = 4  # coefficients, which a step and a ramp must explain
_UNEXPLAINED = 0.2  # of their size: a change of curvature at the edge leaves up to that
_CLEARLY = 8.0  # a turn that stands out by this much leads the search safely
_SMOOTH_FALL = 4.0  # the tail of an edge falls no faster than this power of the stretch that is sampled
# Of a gap, is sampled on each side of it, as a kink near a node fits both its gaps; and if it fits neither
# well.
_BEYOND, _WELL_EXPLAINED = (0.3, 1.0), 0.003
_MOST_ZOOMS = 12  # each gains a factor of ten on a jump
_KINK_SUM = 0.9  # of the largest turn: those about a kink have one sign, so their sum is no less
_KINK_OFFSET = 8  # the sides' turns times the gap, over the error that they make in placing a kink
_FINEST = 8  # roundings: a window's samples run together in a narrower gap
_MOST_STEPS = 60  # to below rounding


class Found(IntEnum):
    SMOOTH = 0  # at close range
    EDGE = 1  # a jump or a kink
    SINGULAR = 2  # another power of the distance
    INFINITE = 3  # a negative one


@dataclass(frozen=True)
class Edges:
    """By line. An edge lies between `below` and `above`, which are equal at a kink."""

    found: Array
    below: Array
    above: Array


@dataclass(frozen=True)
class Aim:
    """By line. A jump's bracket is narrowed until its width, times its height plus `slack`, is below
    `allowed`.
    """

    allowed: Array  # the error of the integral along the line
    slack: Array
    rounding: Array  # of a position


def turns(t: Array, values: Array) -> Array:
    """At the inner samples along the last axis; zero where a sample is missing."""
    slopes = (values[..., 1:] - values[..., :-1]) / (t[..., 1:] - t[..., :-1])
    found = slopes[..., 1:] - slopes[..., :-1]
    found[np.isnan(found)] = 0.0
    return found


def has_one_edge(values: Array) -> Array:
    """For lines that have the usual rule's nodes."""
    return _stands_out(values, _STANDS_OUT) | (_faint_edges(values)[1] < _UNEXPLAINED)


def _stands_out(values: Array, factor: float) -> Array:
    """Whether the largest turn on each line stands out from all but its neighbours."""
    sizes = abs(turns(closed_rule(USUAL).nodes, values))
    is_far = abs(np.arange(sizes.shape[-1]) - sizes.argmax(axis=-1)[..., None]) > 1
    return sizes.max(axis=-1) > factor * (sizes * is_far).max(axis=-1)


@cache
def _edge_filters() -> Array:
    """From values to the last coefficients; and then, by gap, to what an edge there leaves of them."""
    nodes = closed_rule(USUAL).nodes
    last = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * nodes - 1, USUAL - 1))[-_LAST:]
    filters = [last]
    for gap in range(USUAL - 1):
        edges = last @ (np.column_stack([nodes**0, nodes]) * (nodes > nodes[gap])[:, None])
        filters.append(last - edges @ np.linalg.pinv(edges, 1e-9) @ last)
    return np.vstack(filters).T


def _faint_edges(values: Array) -> tuple[Array, Array]:
    """The gap in which an edge best explains each line's last coefficients, and the share that it leaves
    over.
    """
    flat = values.reshape(-1, USUAL)
    left = (flat / (abs(flat).max(axis=1, keepdims=True) + 1e-300)) @ _edge_filters()
    sizes = (left * left).reshape(*values.shape[:-1], USUAL, _LAST).sum(axis=-1)
    return sizes[..., 1:].argmin(axis=-1), np.sqrt(sizes[..., 1:].min(axis=-1) / sizes[..., 0])


def _zoomed(g: Lines, t: Array, values: Array, allowed: Array, edges: Edges) -> tuple[Array, Array, Array]:
    """The lines whose edges have come to stand out, with all lines' samples. The others go into `edges`.

    An edge that is milder than a kink never stands out. It is placed once its tail no longer matters.
    """
    t, values, rule = t.copy(), values.copy(), closed_rule(USUAL)
    is_clear = _stands_out(values, _CLEARLY)
    line, length = np.nonzero(~is_clear)[0], t[:, -1] - t[:, 0]
    for _ in range(_MOST_ZOOMS):
        if not len(line):
            break
        (gap, left_over), tail = _faint_edges(values[line]), rule.errors(values[line])[:, 0]
        # An edge in the last gap but one can look just like one in the last.
        lo, hi = t[line, np.where(gap == 1, 0, gap)], t[line, np.where(gap == USUAL - 3, USUAL - 1, gap + 1)]
        beyond = np.where(left_over < _WELL_EXPLAINED, *_BEYOND) * (t[line, gap + 1] - t[line, gap])
        before = t[line, -1] - t[line, 0]
        t[line] = rule.across(np.maximum(lo - beyond, t[line, 0]), np.minimum(hi + beyond, t[line, -1]))
        values[line] = g(line[:, None], t[line])
        new_tail = rule.errors(values[line])[:, 0]
        is_edge = new_tail > tail * ((t[line, -1] - t[line, 0]) / before) ** _SMOOTH_FALL
        is_clear[line] = is_edge & _stands_out(values[line], _CLEARLY)
        is_placed = is_edge & ~is_clear[line] & (new_tail * length[line] < allowed[line])
        placed = line[is_placed]
        edges.found[placed] = Found.EDGE
        edges.below[placed] = edges.above[placed] = t[placed, USUAL // 2]
        line = line[is_edge & ~is_clear[line] & ~is_placed]
    return is_clear, t, values


def locate(g: Lines, t: Array, values: Array, aim: Aim) -> Edges:
    """From the usual rule's samples on each line."""
    count, length = len(t), t[:, -1] - t[:, 0]
    middle, spread = values[:, USUAL // 2], np.ptp(values, axis=1)
    edges = Edges(np.full(count, Found.SMOOTH), np.zeros(count), np.zeros(count))
    is_clear, t, values = _zoomed(g, t, values, aim.allowed, edges)
    line, sizes = np.nonzero(is_clear)[0], abs(turns(t, values))
    # The largest turn on each line: at first, a third of the way to a verdict on its power, and ever.
    first, early, highest = sizes.max(axis=1), np.zeros(count), np.zeros(count)
    window = np.full((2, count, USUAL + 4), np.nan)  # positions and values; none beyond the ends
    window[0, :, 2:-2], window[1, :, 2:-2] = t, values
    window, jumps = window[:, line[:, None], sizes[line].argmax(axis=1)[:, None] + np.arange(7)], []
    for step in range(_MOST_STEPS if len(line) else 0):
        turn = turns(*window)
        size, gap = abs(turn), window[0, :, 4] - window[0, :, 2]
        largest, others = size[:, 2], np.maximum(size[:, 0], size[:, 4])
        is_at_end = np.isnan(window[0, :, 1] + window[0, :, 5])
        is_jump, is_before = _jumps(turn, window[0], largest > _GROWN * first[line])
        if is_jump.any():
            four = 2 - is_before[is_jump, None] + np.arange(4)
            jumps.append((line[is_jump], window[:, np.nonzero(is_jump)[0][:, None], four]))

        # The sides' own turns move the centroid, and the next sample there is off by that times the kink.
        is_kink = (
            (abs(turn[:, 1:4].sum(axis=1)) > _KINK_SUM * largest)
            & (_STANDS_OUT * others < largest)
            & ~is_at_end
        )
        is_placed = is_kink & (others * gap * length[line] < _KINK_OFFSET * aim.allowed[line]) & (step > 1)
        is_placed |= (gap < _FINEST * aim.rounding[line]) | (largest * gap * length[line] < aim.allowed[line])
        if step <= _SINGULAR_STEPS // 3:
            early[line] = largest
        is_singular = (others > _SINGULAR_SHARE * largest) & (largest > _GROWN * early[line])
        is_singular &= step >= _SINGULAR_STEPS
        highest[line] = np.maximum(highest[line], largest)
        is_smooth = largest < _FADED * highest[line]
        if (is_done := (is_placed | is_singular | is_smooth) & ~is_jump).any():
            weights = size[is_done, 1:4] + 1e-300
            place = (weights * window[0, is_done, 2:5]).sum(axis=1) / weights.sum(axis=1)
            edges.below[line[is_done]] = edges.above[line[is_done]] = place
            is_infinite = is_singular & (abs(window[1, :, 3] - middle[line]) > _TOWERS * spread[line])
            edges.found[line[is_done]] = np.where(
                is_smooth, Found.SMOOTH, Found.EDGE + is_singular + is_infinite
            )[is_done]
        if not (goes_on := ~(is_done | is_jump)).any():
            break
        line, window = line[goes_on], _closer(g, line[goes_on], window[:, goes_on])
    if jumps:
        line, four = (
            np.concatenate([each for each, _ in jumps]),
            np.concatenate([each for _, each in jumps], axis=1),
        )
        lo, hi, height, is_midway = _bisect(g, line, four, rows(aim, line))
        is_steep = (hi - lo < _STEEP * length[line]) & (height > _MIDWAY * spread[line])
        edges.below[line], edges.above[line] = lo, hi
        edges.found[line] = np.where(is_midway, np.where(is_steep, Found.SINGULAR, Found.SMOOTH), Found.EDGE)
    return edges


def pinpoint(g: Callable[[Array], Array], reach: float, rounding: float) -> float:
    """Follow the largest turn of one function, within `reach` of zero, down to rounding."""
    t = reach * np.linspace(-1, 1, 7)[None]
    window = np.stack([t, g(t)])
    for _ in range(int(np.log2(reach / rounding))):
        window = _closer(lambda _, at: g(at), np.zeros(1, int), window)
    return float(window[0, 0, 3])


def _jumps(turn: Array, t: Array, has_grown: Array) -> tuple[Array, Array]:
    """By window: whether it holds a jump, and whether that is before its middle sample."""
    size = abs(turn)
    limit, others = _JUMP_BALANCE * size[:, 2], np.maximum(size[:, 0], size[:, 4])
    is_before = size[:, 1] > size[:, 3]
    partner, third = np.where(is_before, turn[:, 1], turn[:, 3]), np.minimum(size[:, 1], size[:, 3])
    is_pair = np.maximum(abs(turn[:, 2] + partner), np.maximum(others, third)) < limit
    # In the last gap of a line, a jump has only one turn. Unlike a kink's, it grows.
    is_single = np.isnan(t[:, 1] + t[:, 5]) & has_grown & (np.maximum(others, abs(partner)) < limit)
    return is_pair | is_single, np.where(is_pair, is_before, np.isnan(t[:, 1]))


def _closer(g: Lines, line: Array, window: Array) -> Array:
    """With both middle gaps halved, and centred again on the largest turn."""
    wider = np.empty((2, len(line), 9))
    wider[:, :, [0, 1, 2, 4, 6, 7, 8]] = window
    wider[0, :, 3:6:2] = middles = (window[0, :, 2:4] + window[0, :, 3:5]) / 2
    wider[1, :, 3:6:2] = g(line[:, None], middles)
    start = abs(turns(*wider[:, :, 2:7])).argmax(axis=1)
    return wider[:, np.arange(len(line))[:, None], start[:, None] + np.arange(7)]


def _bisect(g: Lines, line: Array, four: Array, aim: Aim) -> tuple[Array, Array, Array, Array]:
    """The jumps' brackets and heights, and whether a sample fell between the two sides' levels.

    Each new sample joins the side whose straight line passes nearer to it.
    """
    (t0, lo, hi, t3), (v0, at_lo, at_hi, v3) = four.swapaxes(1, 2)
    left, right = (at_lo - v0) / (lo - t0), (v3 - at_hi) / (t3 - hi)
    left, right = np.where(np.isnan(t0), right, left), np.where(np.isnan(t3), left, right)
    height = abs(at_hi - at_lo - (left + right) / 2 * (hi - lo))
    narrow = np.fmin(2 * aim.allowed / (height + aim.slack), np.sqrt(aim.allowed / (abs(left) + abs(right))))
    narrow = np.maximum(np.minimum(narrow, _WIDEST * (hi - lo)), 2 * aim.rounding)
    steps = np.ceil(np.log2((hi - lo) / narrow))
    is_midway = np.zeros(len(line), bool)
    for step in range(_MOST_STEPS):
        if not len(own := np.nonzero((steps > step) & ~is_midway)[0]):
            break
        half = (hi[own] - lo[own]) / 2
        middle = lo[own] + half
        value = g(line[own], middle)
        from_left, from_right = (
            abs(value - at_lo[own] - left[own] * half),
            abs(value - at_hi[own] + right[own] * half),
        )
        is_midway[own] = np.minimum(from_left, from_right) > _MIDWAY * height[own]
        is_left = from_left < from_right
        lo[own[is_left]], at_lo[own[is_left]] = middle[is_left], value[is_left]
        hi[own[~is_left]], at_hi[own[~is_left]] = middle[~is_left], value[~is_left]
    return lo, hi, height, is_midway
