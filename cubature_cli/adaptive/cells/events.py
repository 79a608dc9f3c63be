"""Find where curves cross a cell's lines, the knots; and the events, at which those stop moving smoothly.

At an event a curve leaves by a border on which the lines end, or crosses another. Each is the zero of a
function of the line: the indicator on that border, or the distance between two knots.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.columns import joined, rows
from ...features.search import crossings
from .cell import Sweeps
from .curves import GAPS, NODES, OFF_CENTER, TO_DIPS, Curves
from .rules import USUAL

SAME = 1e-8  # of a cell: to miss an event by this changes the integral by its square
_ZERO = 1e-12  # of a measure's size: at the end of a strip, an event leaves this much of it
_BESIDE_NODE = SAME**0.5  # a dip whose bottom is this near to a strip's end is as deep as a missed event
_DIP_DOUBT = 1 / 16  # of the bound on a dip: how far the parabola's bottom may be off
_FURTHEST = 0.2  # of a cell: Newton's method stays within the widest gap, or has found another event
_STEP = 1e-6  # of a cell, for the slopes in Newton's method, which then gains six digits a step at best
_MOST_STEPS = 8


@dataclass(frozen=True)
class Crossed:
    """One row for each curve in each cell, in the order of the cells."""

    owner: Array  # the cell's place
    curve: Array
    values: Array  # of its indicator, by line and node
    is_parallel: Array  # whether that is constant along the lines
    is_from_center: Array  # whether they all start from one point


@dataclass(frozen=True)
class _Brackets:
    """On the lines origin + t·step, each of these curves has a root between two values of t."""

    curve: Array
    origin: Array
    step: Array
    t: Array  # by end, as is the next
    values: Array


def knots_of(curves: Curves, sweeps: Sweeps, crossed: Crossed) -> Array:
    """By row and line: where the curve is; or the end of the line beyond which it lies."""
    knots, met, brackets = _on_lines(sweeps, crossed)
    knots.put(met, _roots(curves, brackets))
    return knots


def knots_and_events(curves: Curves, sweeps: Sweeps, crossed: Crossed) -> tuple[Array, Array, Array]:
    """The knots; and the events' rows, and their places across the lines. One search serves for both."""
    values, count = crossed.values, len(crossed.values)
    knots, met, on_lines = _on_lines(sweeps, crossed)
    size = abs(values).reshape(count, -1).max(axis=1)[:, None]
    at_start = np.where((crossed.is_from_center | crossed.is_parallel)[:, None], 1.0, values[:, :, 0] / size)
    border, share, is_root = _zeros(np.concatenate([at_start, values[:, :, -1] / size]))
    row = border % count
    roots = _roots(curves, joined(on_lines, _on_borders(sweeps, crossed, border[is_root], share[is_root])))
    knots.put(met, roots[: len(met)])
    width = sweeps.last - sweeps.first
    place = sweeps.first.take(row) + share * width.take(row)
    place[is_root] = roots[len(met) :]
    if crossed.owner[-1] + 1 < count:
        lower, shares = _meetings(curves, sweeps, crossed, knots)
        row = np.append(row, lower)
        place = np.append(place, sweeps.first.take(lower) + shares * width.take(lower))
    margin = SAME * (width * ~crossed.is_parallel).take(row)
    is_inside = (place > sweeps.first.take(row) + margin) & (place < sweeps.last.take(row) - margin)
    return knots, row[is_inside], place[is_inside]


def off_center(sweeps: Sweeps, points: Array) -> Array:
    """Points whose first axis is the cell, with those at the centre moved a hair out along their rays."""
    hair = OFF_CENTER * (sweeps.end * sweeps.along.real + sweeps.last * sweeps.across.real)
    np.maximum(points.real, hair.reshape((-1,) + (1,) * (points.ndim - 1)), out=points.real)
    return points


def _roots(curves: Curves, brackets: _Brackets) -> Array:
    def g(index: Array, t: Array) -> Array:
        return curves.at(
            brackets.curve.take(index[:, 0]), brackets.origin.take(index) + brackets.step.take(index) * t
        )

    return crossings(g, np.arange(len(brackets.t)), brackets.t[:, 0], brackets.t[:, 1], brackets.values)


def _on_lines(sweeps: Sweeps, crossed: Crossed) -> tuple[Array, Array, _Brackets]:
    """Knots that are right for the lines that miss their curve; and the others' flat places and brackets."""
    is_positive, count = crossed.values > 0, crossed.values.shape[1]
    changes = (is_positive[..., 1:] != is_positive[..., :-1]) & ~crossed.is_parallel[:, None, None]
    # The sign at the lines' first end, on those that meet the curve, tells on which side the others lie.
    meets, starts = changes.any(axis=2), is_positive[..., 0]
    knots = np.where(
        starts == (starts & meets).any(axis=1, keepdims=True), sweeps.end[:, None], sweeps.start[:, None]
    )
    line = meets.ravel().nonzero()[0]
    row = line // count
    node = changes.reshape(-1, USUAL - 1).take(line, axis=0).argmax(axis=1)[:, None] + (0, 1)
    origin = _origins(sweeps, sweeps.lines(count), sweeps.across).take(line)
    t = sweeps.nodes(USUAL).take(USUAL * row[:, None] + node)
    values = crossed.values.take(USUAL * line[:, None] + node)
    return knots, line, _Brackets(crossed.curve.take(row), origin, sweeps.along.take(row), t, values)


def _on_borders(sweeps: Sweeps, crossed: Crossed, border: Array, share: Array) -> _Brackets:
    """The borders at the lines' starts are numbered first. `share` is in the gap that has the root."""
    end, row = np.divmod(border, len(crossed.curve))
    line = NODES[1:-1].searchsorted(share)[:, None] + (0, 1)
    origin = _origins(sweeps, np.array([sweeps.start, sweeps.end]).T, sweeps.along)[row, end]
    t, values = sweeps.lines(USUAL)[row[:, None], line], crossed.values[row[:, None], line, -end[:, None]]
    return _Brackets(crossed.curve.take(row), origin, sweeps.across.take(row), t, values)


def _origins(sweeps: Sweeps, places: Array, unit: Array) -> Array:
    """Of lines at these places, by row. A ring at the centre is moved off it, while a ray starts from it."""
    unit = unit[:, None]
    return (off_center(sweeps, places * unit) * unit.conj()).real * unit


def _meetings(curves: Curves, sweeps: Sweeps, crossed: Crossed, knots: Array) -> tuple[Array, Array]:
    """The rows of curves that cross the next above them, and where, as a share of the cell."""
    ranked = np.lexsort((knots.sum(axis=1), crossed.is_parallel, crossed.owner))
    length = sweeps.end - sweeps.start
    is_pair = (crossed.owner[1:] == crossed.owner[:-1]) & ~crossed.is_parallel.take(ranked[1:])
    lower, upper = ranked[:-1][is_pair], ranked[1:][is_pair]
    pair, share, is_root = _zeros(
        (knots.take(upper, axis=0) - knots.take(lower, axis=0)) / length.take(lower)[:, None]
    )
    if np.count_nonzero(is_root):
        row, other, start = lower[pair[is_root]], upper[pair[is_root]], share[is_root]
        gap = NODES[1:-1].searchsorted(start)
        mix = (start - NODES.take(gap)) / GAPS.take(gap)
        along = (
            knots[row, gap] * (1 - mix) + knots[row, gap + 1] * mix - sweeps.start.take(row)
        ) / length.take(row)
        share[is_root] = _newton(
            curves, rows(sweeps, row), crossed.curve.take(np.append(row, other)), start, along
        )
    return lower.take(pair), share


def _zeros(measures: Array) -> tuple[Array, Array, Array]:
    """The rows that change sign, or may between two nodes; about where; and whether they are seen to."""
    signs = np.sign(measures) * (abs(measures) > _ZERO)
    row, gap = np.nonzero(signs[:, 1:] * signs[:, :-1] < 0)
    before, after = measures[row, gap], measures[row, gap + 1]
    share = NODES[gap] + GAPS[gap] * before / (before - after)
    on_row, node = np.nonzero((signs[:, 1:-1] == 0) & (signs[:, 2:] * signs[:, :-2] < 0))

    # A dip is cut at the bottom of its parabola. If it does reach zero, the strips will show that.
    slopes = (measures[:, 1:] - measures[:, :-1]) / GAPS
    bend = (slopes[:, 1:] - slopes[:, :-1]) / (NODES[2:] - NODES[:-2])
    bottom = (NODES[:-2] + NODES[1:-1]) / 2 - slopes[:, :-1] / (2 * bend)
    depth = measures[:, 1:-1] - bend * (NODES[1:-1] - bottom) ** 2
    is_dip = (
        (bottom > NODES[:-2] + _BESIDE_NODE)
        & (bottom < NODES[2:] - _BESIDE_NODE)
        & (signs[:, 1:-1] * bend > 0)
    )
    is_dip &= signs[:, 1:-1] * depth < abs(measures.dot(TO_DIPS.T))[:, 1:-1] * _DIP_DOUBT
    is_dip &= (signs[:, 1:-1] * signs[:, :-2] >= 0) & (signs[:, 1:-1] * signs[:, 2:] >= 0)
    dipping = np.nonzero(is_dip.any(axis=1))[0]
    shares = np.concatenate([share, NODES[node + 1], bottom[dipping, is_dip[dipping].argmax(axis=1)]])
    return np.concatenate([row, on_row, dipping]), shares, np.arange(len(shares)) < len(row) + len(on_row)


def _newton(curves: Curves, sweeps: Sweeps, both: Array, across: Array, along: Array) -> Array:
    """Where two curves cross, in shares of the cell. `both` has the first of each pair, and then the second.

    A start that does not converge is given back: a cut near the event brings the next start nearer.
    """
    sides = (sweeps.last - sweeps.first) * sweeps.across, (sweeps.end - sweeps.start) * sweeps.along
    stencil = sweeps.points(sweeps.first, sweeps.start)[:, None] + _STEP * np.array([0 * across, *sides]).T
    start = across
    for _ in range(_MOST_STEPS):
        points = off_center(sweeps, stencil + (across * sides[0] + along * sides[1])[:, None])
        g = curves.at(both, np.concatenate([points, points]))
        g[:, 1:] = (g[:, 1:] - g[:, :1]) / _STEP
        (F, F_a, F_b), (G, G_a, G_b) = g[: len(start)].T, g[len(start) :].T
        determinant = F_a * G_b - F_b * G_a
        step = (F * G_b - G * F_b) / determinant
        across, along = across - step, along - (G * F_a - F * G_a) / determinant
        if not np.count_nonzero(abs(step) > SAME / 10):
            break
    is_near = (abs(across - start) < _FURTHEST) & (abs(across - 0.5) <= 0.5)
    return np.where((abs(step) <= SAME) & is_near, across, start)
