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
from .curves import NODES, Curves
from .dips import Reading
from .events import SAME, Crossed, knots_and_events, knots_of, off_center
from .nodes import changes, is_met_once
from .rules import FEWEST, USUAL, closed_rule
from .space import PHI, TAU

_PARALLEL = 1e-11  # of an indicator's change across the lines: a change along them below this is rounding
_ALONG = 0.1  # the score of a curve that runs along the lines: that of one which they meet at a shallow angle
_MOST_PATCHES = 36  # for one cell. Where its curves would make more, its halves make fewer between them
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
    is_from_center = space.starts_at_center(boxes.lo).take(owner) & (sweeps.along == 1)
    knots, row, at = knots_and_events(
        curves, sweeps, Crossed(owner, curve, values, is_parallel, is_from_center)
    )
    events: dict[int, list[float]] = {}
    for place, event in zip(owner.take(row).tolist(), at.tolist(), strict=True):
        events.setdefault(place, []).append(event)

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
        misses > np.maximum(closed_rule(FEWEST).errors(coarse)[:, 0] / 4, SAME * lengths)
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
        values, never = curves.at(curve, off_center(sweeps, points)), np.zeros(len(owner), bool)
        knots = knots_of(curves, sweeps, Crossed(owner, curve, values, never, never))
        roundings = boxes_of(some).rounding(curves.space).tolist()
        _lay_patches(curves, dict(enumerate(some)), roundings, sweeps, owner, curve, knots)
    return cells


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
    hair = SAME * (hi - lo)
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
