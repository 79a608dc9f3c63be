"""Cut cells along the curves that were read in them, as in Saye's method.

Choose the direction in which every curve is met at most once by each line. The curves are then graphs over
the other direction. The integral along a line is a smooth function of its place, but for *events*: where a
curve leaves by a border on which the lines end, or crosses another. So divide the cell into strips at the
events. In a strip without any, find each curve on each line, and lay a patch between every two.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.columns import rows
from ...features.search import crossings
from .cell import (
    LINED,
    MARGIN,
    READ,
    STRIP_MARGIN,
    Cell,
    Sweeps,
    boxes_of,
    halved,
    longer_sides,
    oriented,
    strips,
    sweeps_of,
)
from .contents import Reading
from .curves import GAPS, NODES, OFF_CENTER, TO_DIPS, Curves
from .nodes import changes, is_met_once
from .rules import FEWEST, USUAL, closed_rule
from .space import PHI, TAU

_SAME = 1e-8  # of a cell: to miss an event by this changes the integral by its square
_PARALLEL = 1e-11  # of an indicator's change across the lines: a change along them below this is rounding
_ALONG = 0.1  # the score of a curve that runs along the lines: that of one which they meet at a shallow angle
_ZERO = 1e-12  # of a measure's size: at the end of a strip, an event leaves this much of it
_BESIDE_NODE = _SAME**0.5  # a dip whose bottom is this near to a strip's end is as deep as a missed event
_DIP_DOUBT = 1 / 16  # of the bound on a dip: how far the parabola's bottom may be off
_FURTHEST = 0.2  # of a cell: Newton's method stays within the widest gap, or has found another event
_MOST_PATCHES = 36  # for one cell. Where its curves would make more, its halves make fewer between them
_STEP = 1e-6  # of a cell, for the slopes in Newton's method, which then gains six digits a step at best
_MOST_STEPS = 8
_FROM_FEWEST = closed_rule(FEWEST).interpolation(NODES[1::2]).T  # to the usual rule's other nodes


def direction_for(curves: Curves, cell: Cell, crossing: list[Reading]) -> int | None:
    """The better one for its lines; None unless every curve is a graph across that."""
    in_tau = min([_steepness(cell, each, TAU) for each in crossing])
    in_phi = min([_steepness(cell, each, PHI) for each in crossing])
    # A power at the rim can be fitted only along the rays.
    if in_tau > 0 and (
        in_tau >= in_phi or (cell.hi[TAU] == 1 and any(each.is_singular for each in curves.roles))
    ):
        return TAU
    return PHI if in_phi > 0 else None


def _steepness(cell: Cell, reading: Reading, direction: int) -> float:
    """How squarely the lines in that direction meet a curve; negative if some may meet it twice."""
    if _is_parallel(
        reading, direction
    ):  # a jump or a kink may be. A power can be fitted only across the lines
        return -1.0 if reading.role.is_singular else _ALONG
    crossed = changes(reading.positive)
    is_between_lines = crossed[1 - direction] and not crossed[direction] and reading.slope[1 - direction] > 0
    if is_between_lines and not reading.role.is_singular:  # as a ray is, whose indicator changes along others
        return _ALONG
    steepness = reading.slope[direction] / max(reading.change)
    steepness = -1.0 if math.isnan(steepness) else steepness
    # An indicator that jumps itself is monotone in no cell. It is enough then that no line crosses it twice.
    return (
        max(steepness, _PARALLEL)
        if cell.eagerness < 0 and is_met_once(reading.positive, direction)
        else steepness
    )


def _is_parallel(reading: Reading, direction: int) -> bool:
    return reading.change[direction] <= _PARALLEL * reading.change[1 - direction]


def cut(curves: Curves, crossed: list[tuple[Cell, list[Reading]]]) -> tuple[list[Cell], list[Cell]]:
    """The cells that now have their patches; and the strips and halves of the others, to be read again.

    Every cell has its axis. Its rules are the usual one or lower, and may be raised.
    """
    cells, space = [cell for cell, _ in crossed], curves.space
    each_row = [(place, cell.axis, each) for place, (cell, own) in enumerate(crossed) for each in own]
    owner, curve = np.array([(place, each.curve) for place, _, each in each_row]).T
    values = np.array([each.values if axis == PHI else each.values.T for _, axis, each in each_row])
    is_parallel = np.array([_is_parallel(each, axis) for _, axis, each in each_row])
    boxes, sweeps = boxes_of(cells), rows(sweeps_of(cells), owner)
    knots = _knots(curves, sweeps, curve, values, ~is_parallel)
    is_from_center = space.starts_at_center(boxes.lo).take(owner) & (sweeps.along == 1)
    events: dict[int, list[float]] = {}
    for row, place in zip(
        *_events(curves, sweeps, owner, curve, values, knots, is_parallel, is_from_center), strict=True
    ):
        events.setdefault(each_row[row][0], []).append(place)

    again, roundings = [], boxes.rounding(space).tolist()
    for place, own in events.items():
        cell = cells[place]
        if len(own) > 1 and (len(own) + 1) * (len(crossed[place][1]) + 1) > _MOST_PATCHES:
            again += halved(cell, longer_sides(boxes_of([cell]).lengths(space)[0]))
        else:  # the strips keep a hair away, as a curve may run along a cut
            margin = STRIP_MARGIN * roundings[place][1 - cell.axis]
            again += strips(cell, [(at - margin, at + margin) for at in own], cell.count, 4 * margin)
    if len(events) == len(cells):
        return [], again

    # The lowest rule across the lines has only two coefficients to show that a curve is too wavy for it.
    coarse, lengths = knots[:, ::2], sweeps.end - sweeps.start
    misses = abs(coarse.dot(_FROM_FEWEST) - knots[:, 1::2]).max(axis=1)
    for place in owner[
        misses > np.maximum(closed_rule(FEWEST).errors(coarse)[:, 0] / 4, _SAME * lengths)
    ].tolist():
        cell = cells[place]
        cell.count = oriented(cell.axis, USUAL, cell.count[cell.axis])
    done = {place: cell for place, cell in enumerate(cells) if place not in events}
    _lay_patches(curves, done, roundings, sweeps, owner, curve, knots)
    return list(done.values()), again


def on_more_lines(curves: Curves, cells: list[Cell]) -> list[Cell]:
    """Cells that have been cut, and whose rule across the lines has been raised since."""
    for lines in {cell.count[1 - cell.axis] for cell in cells}:
        some = [cell for cell in cells if cell.count[1 - cell.axis] == lines]
        pairs = [(place, curve) for place, cell in enumerate(some) for curve in cell.curves or ()]
        owner, curve = np.array(pairs, int).reshape(-1, 2).T
        sweeps = rows(sweeps_of(some), owner)
        points = sweeps.points(sweeps.lines(lines)[:, :, None], sweeps.nodes(USUAL)[:, None, :])
        knots = _knots(curves, sweeps, curve, curves.at(curve, _off_center(sweeps, points)), owner >= 0)
        roundings = boxes_of(some).rounding(curves.space).tolist()
        _lay_patches(curves, dict(enumerate(some)), roundings, sweeps, owner, curve, knots)
    return cells


def _off_center(sweeps: Sweeps, points: Array) -> Array:
    """Points whose first axis is the cell, with those at the centre moved a hair out along their rays."""
    hair = OFF_CENTER * (sweeps.end * sweeps.along.real + sweeps.last * sweeps.across.real)
    np.maximum(points.real, hair.reshape((-1,) + (1,) * (points.ndim - 1)), out=points.real)
    return points


def _knots(curves: Curves, sweeps: Sweeps, curve: Array, values: Array, is_sought: Array) -> Array:
    """By row and line: where the curve is; or the end of the line beyond which it lies."""
    is_positive, count = values > 0, values.shape[1]
    changes = (is_positive[..., 1:] != is_positive[..., :-1]) & is_sought[:, None, None]
    # The sign at the lines' first end, on those that meet the curve, tells on which side the others lie.
    meets, starts = changes.any(axis=2), is_positive[..., 0]
    knots = np.where(
        starts == (starts & meets).any(axis=1, keepdims=True), sweeps.end[:, None], sweeps.start[:, None]
    )
    line = meets.ravel().nonzero()[0]
    row, node = (
        line // count,
        changes.reshape(-1, USUAL - 1).take(line, axis=0).argmax(axis=1)[:, None] + (0, 1),
    )
    # A ring at the centre is moved off it. A ray starts from it.
    origins = (
        _off_center(sweeps, sweeps.lines(count) * sweeps.across[:, None]) * sweeps.across.conj()[:, None]
    )
    origin, step = (origins.real * sweeps.across[:, None]).take(line), sweeps.along.take(row)
    own = curve.take(row)

    def g(index: Array, position: Array) -> Array:
        return curves.at(own.take(index[:, 0]), origin.take(index) + step.take(index) * position)

    ends, at_ends = (
        sweeps.nodes(USUAL).take(USUAL * row[:, None] + node),
        values.take(USUAL * line[:, None] + node),
    )
    knots.put(line, crossings(g, np.arange(len(line)), ends[:, 0], ends[:, 1], at_ends))
    return knots


def _events(
    curves: Curves,
    sweeps: Sweeps,
    owner: Array,
    curve: Array,
    values: Array,
    knots: Array,
    is_parallel: Array,
    is_from_center: Array,
) -> tuple[list[int], list[float]]:
    """Their rows, and their places across the lines."""
    # Each is the zero of a function of the line: an indicator on a border, or the distance between two knots.
    count, length = len(knots), sweeps.end - sweeps.start
    ranked = np.lexsort((knots.sum(axis=1), is_parallel, owner))
    is_pair = (owner[1:] == owner[:-1]) & ~is_parallel.take(ranked[1:])
    lower, upper = ranked[:-1][is_pair], ranked[1:][is_pair]
    apart = (knots.take(upper, axis=0) - knots.take(lower, axis=0)) / length.take(lower)[:, None]
    size = abs(values).reshape(count, -1).max(axis=1, keepdims=True)
    at_start = np.where(
        (is_from_center | is_parallel)[:, None], 1.0, values[:, :, 0] / size
    )  # rays start as one
    which, share, is_zero = _zeros(np.concatenate([at_start, values[:, :, -1] / size, apart]))
    if not len(which):
        return [], []
    each = np.arange(count)
    row, other = (
        np.concatenate([each, each, lower]).take(which),
        np.concatenate([each, each, upper]).take(which),
    )
    own = rows(sweeps, row)
    if np.count_nonzero(is_zero):
        gap = NODES[1:-1].searchsorted(share)
        mix = (share - NODES.take(gap)) / GAPS.take(gap)
        position = knots[row, gap] * (1 - mix) + knots[row, gap + 1] * mix
        along = np.where(row == other, which >= count, (position - own.start) / length.take(row))
        pair = curve.take(row)[is_zero], curve.take(other)[is_zero]
        share[is_zero] = _newton(curves, rows(own, is_zero), *pair, share[is_zero], along[is_zero])
    is_inside = abs(share - 0.5) < 0.5 - _SAME * ~is_parallel.take(row)
    return row[is_inside].tolist(), (own.first + share * (own.last - own.first))[is_inside].tolist()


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


def _newton(
    curves: Curves, sweeps: Sweeps, first: Array, second: Array, across: Array, along: Array
) -> Array:
    """Where two curves cross; or, if they are one, where it meets the line's end. All in shares of the cell.

    A start that does not converge is given back: a cut near the event brings the next start nearer.
    """
    is_crossing, count, start = first != second, len(first), across
    sides = (sweeps.last - sweeps.first) * sweeps.across, (sweeps.end - sweeps.start) * sweeps.along
    stencil = sweeps.points(sweeps.first, sweeps.start)[:, None] + _STEP * np.array([0 * across, *sides]).T
    both = np.concatenate([first, second[is_crossing]])
    of_second = np.zeros((count, 3))
    of_second[:, 2] = 1.0  # an exit stays on its end of the line
    for _ in range(_MOST_STEPS):
        points = _off_center(sweeps, stencil + (across * sides[0] + along * sides[1])[:, None])
        g = curves.at(both, np.concatenate([points, points[is_crossing]]))
        g[:, 1:] = (g[:, 1:] - g[:, :1]) / _STEP
        of_second[is_crossing] = g[count:]
        (F, F_a, F_b), (G, G_a, G_b) = g[:count].T, of_second.T
        determinant = F_a * G_b - F_b * G_a
        step = (F * G_b - G * F_b) / determinant
        across, along = across - step, along - (G * F_a - F * G_a) / determinant
        if not np.count_nonzero(abs(step) > _SAME / 10):
            break
    return np.where(
        (abs(step) <= _SAME) & (abs(across - start) < _FURTHEST) & (abs(across - 0.5) <= 0.5), across, start
    )


def _lay_patches(
    curves: Curves,
    cells: dict[int, Cell],
    roundings: Sequence[Sequence[float]],
    sweeps: Sweeps,
    owner: Array,
    curve: Array,
    knots: Array,
) -> None:
    """The cells and their roundings are by place, and the rest by row.

    A curve that only touches a corner of its cell is left out.
    """
    lo, hi = sweeps.start[:, None], sweeps.end[:, None]
    hair = _SAME * (hi - lo)
    is_inside = ((knots > lo + hair) & (knots < hi - hair))[:, 1:-1].any(axis=1)
    is_inside |= ((abs(knots - knots[:, 1:2]) <= hair) & (knots != lo)[:, 1:2] & (knots != hi)[:, 1:2]).all(
        axis=1
    )
    numbers, owners, own_rows = curve.tolist(), owner.tolist(), {place: list[int]() for place in cells}
    for row in is_inside.nonzero()[0].tolist():
        own_rows.get(owners[row], []).append(row)
    for count in set(map(len, own_rows.values())):
        group = [
            (cells[place], own, roundings[place]) for place, own in own_rows.items() if len(own) == count
        ]
        inner = np.sort(knots.take(np.array([own for _, own, _ in group], int), axis=0), axis=1)
        bounds = [(c.lo[c.axis], c.hi[c.axis], MARGIN * rounding[c.axis]) for c, _, rounding in group]
        first, last, gap = np.array(bounds).T[:, :, None, None]
        ends = np.empty((len(group), count + 1, 2, knots.shape[1]))
        ends[:, :1, 0], ends[:, 1:, 0] = first, np.minimum(inner + gap, last)
        ends[:, -1:, 1], ends[:, :-1, 1] = last, inner - gap
        np.maximum(ends[:, :, 0], ends[:, :, 1], out=ends[:, :, 1])
        for (cell, own, _), patches in zip(group, ends, strict=True):
            cell.patches = patches[..., ::2] if cell.count[1 - cell.axis] < USUAL else patches
            cell.curves = [numbers[row] for row in own]
            is_singular = any(curves.roles[each].is_singular for each in cell.curves)
            cell.kind = LINED if is_singular or cell.kind == LINED else READ
