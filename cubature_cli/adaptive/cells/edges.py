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
from functools import cache

import numpy as np

from ...base.arrays import Array
from ...base.columns import rows
from ...features.spikes import to_turns
from .rules import USUAL, closed_rule

Lines = Callable[[Array, Array], Array]  # from the numbers of some lines, and a position on each, to values

_STANDS_OUT = 2.5  # an edge's turn, over those not beside it. A smooth peak's neighbours have over half
_FADED = 0.2  # of its highest turn: a kink's two turns share their sum, so the larger stays above a half
_JUMP_BALANCE = 0.15  # of either turn at a jump: their sum, and every other turn
_GROWN = 3.0  # times its first size: two halvings at a jump
_TOWERS = 2.0  # times the range of a line's first samples: no bounded edge is that far from them
_STEEP = 1 / 300  # of its line: a smooth step that is narrower takes eight halvings, and is fitted as a power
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


# What is found on a line: that it is smooth at close range; a jump or a kink; another power of the distance;
# or a negative one.
SMOOTH, EDGE, SINGULAR, INFINITE = range(4)

_WINDOW, _WITH_MIDDLES = np.arange(7)[:, None], np.array([0, 1, 2, 2, 3, 3, 4, 5, 6])
_IS_FAR = abs(np.arange(USUAL - 2)[:, None] - np.arange(USUAL - 2)) > 1  # by two inner nodes
# By gap: the nodes between which it is sampled anew. An edge in the last gap but one can look just like one
# in the last.
_ZOOM_FROM, _ZOOM_TO = np.array([0, 0, 2, 3, 4, 5, 6, 7]), np.array([1, 2, 3, 4, 5, 6, 8, 8])


@dataclass(frozen=True)
class Edges:
    """By line. An edge lies between `below` and `above`, which are equal at a kink."""

    found: Array
    below: Array
    above: Array


@dataclass(frozen=True)
class Aim:
    """By line. A jump's bracket is narrowed until its width·(its height + `slack`) is below `allowed`."""

    allowed: Array  # the error of the integral along the line
    slack: Array
    rounding: Array  # of a position


def glance_at(values: Array) -> tuple[Array, Array, Array]:
    """By row of the usual rule's samples: its tail; the place of its largest turn; and if it has one edge."""
    roughest, stands_out = _largest_turns(values, _STANDS_OUT)
    return (
        closed_rule(USUAL).errors(values)[:, 0],
        roughest,
        stands_out | (_faint_edges(values)[1] < _UNEXPLAINED),
    )


def _largest_turns(values: Array, factor: float) -> tuple[Array, Array]:
    """Their places among the inner nodes, and whether each stands out from all but its neighbours."""
    sizes = abs(_filters()[0].dot((values - values[:, :1]).T))
    place = sizes.argmax(axis=0)
    return place, np.maximum.reduce(sizes) > factor * np.maximum.reduce(sizes * _IS_FAR.take(place, axis=1))


@cache
def _filters() -> tuple[Array, Array]:
    """From values to turns; and to the last coefficients, and by gap to what an edge leaves of those."""
    nodes = closed_rule(USUAL).nodes
    last = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * nodes - 1, USUAL - 1))[-_LAST:]
    filters = [last]
    for gap in range(USUAL - 1):
        edges = last @ (np.column_stack([nodes**0, nodes]) * (nodes > nodes[gap])[:, None])
        filters.append(last - edges @ np.linalg.pinv(edges, 1e-9) @ last)
    return to_turns(nodes).T, np.stack(filters, axis=1).reshape(-1, USUAL)


def _faint_edges(values: Array) -> tuple[Array, Array]:
    """The gap in which an edge best explains each line's last coefficients, and the share that it leaves."""
    left = _filters()[1].dot(values.T).reshape(_LAST, USUAL, -1)
    left /= np.maximum.reduce(abs(left[:, 0]))  # or their squares could overflow
    sizes = np.add.reduce(left * left)
    return sizes[1:].argmin(axis=0), np.sqrt(np.minimum.reduce(sizes[1:]) / sizes[0])


def locate(g: Lines, t: Array, values: Array, aim: Aim) -> Edges:
    """From the usual rule's samples on each line."""
    count, length = len(t), t[:, -1] - t[:, 0]
    middle, spread = values[:, USUAL // 2], values.max(axis=1) - values.min(axis=1)
    edges = Edges(np.zeros(count, int), np.zeros(count), np.zeros(count))
    line, window = _zoomed(g, t, values, aim.allowed / length, edges)
    jumps = _followed(g, line, window, np.array([aim.allowed / length, aim.rounding, middle, spread]), edges)
    if jumps:
        line, four = (np.concatenate(each, axis=-1) for each in zip(*jumps, strict=True))
        lo, hi, height, is_midway = _bisect(g, line, four, rows(aim, line))
        edges.below[line], edges.above[line], edges.found[line] = lo, hi, EDGE
        if np.count_nonzero(is_midway):
            is_steep = (hi - lo < _STEEP * length[line]) & (height > _MIDWAY * spread[line])
            edges.found[line[is_midway]] = np.where(is_steep, SINGULAR, SMOOTH)[is_midway]
    return edges


def _zoomed(g: Lines, t: Array, values: Array, allowed: Array, edges: Edges) -> tuple[Array, Array]:
    """The lines whose edges have come to stand out, and their windows. The others go into `edges`.

    An edge that is milder than a kink never stands out. It is placed once its tail is below `allowed`.
    """
    rule, padded = closed_rule(USUAL), np.full((2, USUAL + 4, len(t)), np.nan)  # no samples beyond the ends
    padded[0, 2:-2], padded[1, 2:-2] = t.T, values.T
    place, is_clear = _largest_turns(values, _CLEARLY)
    line = (~is_clear).nonzero()[0]
    t, values = t.take(line, axis=0), values.take(line, axis=0)
    tail = rule.errors(values)[:, 0]
    for _ in range(_MOST_ZOOMS):
        if not len(line):
            break
        (gap, left_over), before = _faint_edges(values), t[:, -1] - t[:, 0]
        beyond = np.where(left_over < _WELL_EXPLAINED, *_BEYOND) * (rule.nodes[1:] - rule.nodes[:-1]).take(
            gap
        )
        lo = np.maximum(rule.nodes.take(_ZOOM_FROM.take(gap)) - beyond, 0.0)
        hi = np.minimum(rule.nodes.take(_ZOOM_TO.take(gap)) + beyond, 1.0)
        t = rule.across(t[:, 0] + lo * before, t[:, -1] - (1 - hi) * before)
        values, least = g(line[:, None], t), tail * (hi - lo) ** _SMOOTH_FALL
        padded[0, 2:-2, line], padded[1, 2:-2, line], tail = t, values, rule.errors(values)[:, 0]
        (place[line], stands_out), is_edge = _largest_turns(values, _CLEARLY), tail > least
        is_clear[line], is_faint = is_edge & stands_out, is_edge & ~stands_out
        if np.count_nonzero(is_placed := is_faint & (tail < allowed.take(line))):
            placed = line[is_placed]
            edges.found[placed] = EDGE
            edges.below[placed] = edges.above[placed] = t[is_placed, USUAL // 2]
        kept = (is_faint & ~is_placed).nonzero()[0]
        line = line.take(kept)
        t = t.take(kept, axis=0)
        values = values.take(kept, axis=0)
        tail = tail.take(kept)
    line = is_clear.nonzero()[0]
    return line, _windows(padded, place.take(line), line)


def _windows(samples: Array, first: Array, line: Array) -> Array:
    """Seven in a row. Samples are by position or value, then along the line, then by line."""
    return samples.reshape(2, -1).take((first + _WINDOW) * samples.shape[2] + line, axis=1)


def _turns(window: Array) -> Array:
    """At its inner samples; zero where a sample is missing."""
    steps = window[:, 1:] - window[:, :-1]
    slopes = steps[1] / steps[0]
    turns = slopes[1:] - slopes[:-1]
    turns[np.isnan(turns)] = 0.0
    return turns


def _followed(g: Lines, line: Array, window: Array, facts: Array, edges: Edges) -> list[tuple[Array, Array]]:
    """Close in on each line's largest turn. Gives the jumps' lines, with two samples on each side.

    Whatever else is found goes into `edges`. `facts` are by all lines: the error allowed per length, the
    rounding of a position, the middle value and the range of the values.
    """
    jumps: list[tuple[Array, Array]] = []
    # Then the largest turn: at first, a third of the way to a verdict on its power, and ever.
    facts = np.concatenate([facts.take(line, axis=1), np.zeros((3, len(line)))])
    for step in range(_MOST_STEPS if len(line) else 0):
        (allowed, rounding, middle, spread, first, early, highest), t = facts, window[0]
        turn = _turns(window)
        size, gap, is_at_end = abs(turn), t[4] - t[2], np.isnan(t[1] + t[5])
        largest, others = size[2], np.maximum(size[0], size[4])
        if not step:
            first[:] = largest
        if step <= _SINGULAR_STEPS // 3:
            early[:] = largest
        is_jump = is_pair = _is_pair(turn, size, others)
        if step and np.count_nonzero(is_at_end):
            # In the last gap of a line, a jump has only one turn. Unlike a kink's, it grows.
            is_single = np.maximum(others, np.maximum(size[1], size[3])) < _JUMP_BALANCE * largest
            is_jump = is_pair | (is_at_end & is_single & (largest > _GROWN * first))
        if len(own := is_jump.nonzero()[0]):
            is_before = np.where(is_pair, size[1] > size[3], np.isnan(t[1])).take(own)
            jumps.append((line.take(own), window[:, _WINDOW[2:6] - is_before, own]))

        is_smooth = largest < _FADED * np.maximum(highest, largest, out=highest)
        is_done = (gap < _FINEST * rounding) | (largest * gap < allowed) | is_smooth
        if step > 1:
            is_kink = (abs(turn[1] + turn[2] + turn[3]) > _KINK_SUM * largest) & (
                _STANDS_OUT * others < largest
            )
            # The sides' own turns move the centroid, and the next sample there is off by that times the kink.
            is_done |= is_kink & ~is_at_end & (others * gap < _KINK_OFFSET * allowed)
        found = ~is_smooth * EDGE
        if step >= _SINGULAR_STEPS:
            is_singular = (others > _SINGULAR_SHARE * largest) & (largest > _GROWN * early)
            is_infinite = abs(window[1, 3] - middle) > _TOWERS * spread
            found, is_done = found + found * is_singular * (1 + is_infinite), is_done | is_singular
        if len(own := (is_done & ~is_jump).nonzero()[0]):
            weights, placed = size[1:4] + 1e-300, line.take(own)
            edges.below[placed] = edges.above[placed] = (
                np.add.reduce(weights * t[2:5]) / np.add.reduce(weights)
            ).take(own)
            edges.found[placed] = found.take(own)
        if len(kept := (~(is_done | is_jump)).nonzero()[0]) < len(line):
            if not len(kept):
                break
            line, window, facts = line.take(kept), window.take(kept, axis=2), facts.take(kept, axis=1)
        window = _closer(g, line, window)
    return jumps


def _is_pair(turn: Array, size: Array, others: Array) -> Array:
    """Whether the largest turn has a neighbour that is equal and opposite, and no other matters."""
    rest = np.maximum(others, np.minimum(size[1], size[3]))
    partner = np.where(size[1] > size[3], turn[1], turn[3])
    return np.maximum(abs(turn[2] + partner), rest) < _JUMP_BALANCE * size[2]


def _closer(g: Lines, line: Array, window: Array) -> Array:
    """With both middle gaps halved, and centred again on the largest turn."""
    wider = window.take(_WITH_MIDDLES, axis=1)
    wider[0, 3:6:2] = middles = (window[0, 2:4] + window[0, 3:5]) * 0.5
    wider[1, 3:6:2] = g(line[None], middles)
    return _windows(wider, abs(_turns(wider[:, 2:7])).argmax(axis=0), np.arange(len(line)))


def pinpoint(g: Callable[[Array], Array], reach: float, rounding: float) -> float:
    """Follow the largest turn of one function, within `reach` of zero, down to rounding."""
    t = reach * np.linspace(-1, 1, 7)[:, None]
    window = np.stack([t, g(t)])
    for _ in range(int(np.log2(reach / rounding))):
        window = _closer(lambda _, at: g(at), np.zeros(1, int), window)
    return float(window[0, 3, 0])


def _bisect(g: Lines, line: Array, four: Array, aim: Aim) -> tuple[Array, Array, Array, Array]:
    """The jumps' brackets and heights, and whether a sample fell between the two sides' levels.

    Each new sample joins the side whose straight line passes nearer to it.
    """
    (t0, lo, hi, t3), (v0, at_lo, at_hi, v3) = four
    left, right = (at_lo - v0) / (lo - t0), (v3 - at_hi) / (t3 - hi)
    left, right = np.where(np.isnan(t0), right, left), np.where(np.isnan(t3), left, right)
    height = abs(at_hi - at_lo - (left + right) / 2 * (hi - lo))
    narrow = np.fmin(2 * aim.allowed / (height + aim.slack), np.sqrt(aim.allowed / (abs(left) + abs(right))))
    narrow = np.maximum(np.minimum(narrow, _WIDEST * (hi - lo)), 2 * aim.rounding)
    # By position, value and slope; then by side; then by line.
    sides, is_midway = np.array([[lo, hi], [at_lo, at_hi], [left, right]]), np.zeros(len(line), bool)
    for _ in range(_MOST_STEPS):
        if not len(own := ((sides[0, 1] - sides[0, 0] > narrow) & ~is_midway).nonzero()[0]):
            break
        t, values, slopes = sides.take(own, axis=2)
        middle = (t[0] + t[1]) * 0.5
        value = g(line.take(own), middle)
        from_left, from_right = abs(value - values - slopes * (middle - t))
        is_midway[own] = np.minimum(from_left, from_right) > _MIDWAY * height.take(own)
        moved = own + len(line) * ~(from_left < from_right)
        sides[0].put(moved, middle)
        sides[1].put(moved, value)
    return sides[0, 0], sides[0, 1], height, is_midway
