"""Prepare new cells from the formulas, before any sample of f is spent on them.

A cell that is blind is halved until it is not, or until it can be cut along its curves. A cell about a pole
gets a fan of lines. Any other is left as it is, curves and all: its samples will show its error, and a loose
tolerance may not need the curves fitted. If it does, the cell comes back with `eagerness`.
"""

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...base.columns import joined, rows
from .curves import Acting, Curves
from .cutting import cut, directions_for, kept
from .rules import USUAL, raised
from .space import Space
from .table import Cells, Kind, as_plain, first_counts, halved, longer_sides

EAGER = 4  # halvings. A circle a tenth of a cell across is four graphs by then
_FINEST = 1e3  # roundings: in a narrower cell, an indicator's dips are its own rounding
_FINEST_CROWD = 1e-9  # in tau: curves that are still a crowd in so small a cell meet in one point
_CELL_COST = 400  # evaluations, with its strips and patches
_FEW_CELLS, _MOST_GROWTH = 1000, 4  # this many cells are read in any case; and so are the quarters of each
_MOST_PASSES = 300  # from a huge disc down to rounding, with room for the strips


class TooIntricate(Exception):
    """The curves are too close together, or too singular, for any number of cells that could be sampled."""

    def __init__(self, point: complex | None = None) -> None:
        self.point = point  # tau + i·phi, on a singular curve that sampling found


def prepared(curves: Curves, cells: Cells, short: float, room: int) -> Cells:
    """`cells` are plain. With no curve to see, a side below `short` starts on the lowest rule."""
    done = [rows(cells, cells.is_clear)]
    waiting: list[tuple[Cells, Acting]] = []  # to be cut
    cells, space = rows(cells, ~cells.is_clear), curves.space
    most = max(room // _CELL_COST, _FEW_CELLS, _MOST_GROWTH * len(cells))
    for _ in range(_MOST_PASSES):
        if not len(cells) and not waiting:
            return joined(*done)
        if len(cells) > most:
            break
        if not len(cells):
            # Cutting has a high fixed cost, so it waits until all the halving is done.
            cells, act = _together(waiting)
            found, waiting = cut(curves, cells, act), []
            done.append(found.done)
            cells = joined(as_plain(found.strips), halved(found.busy, longer_sides(found.busy, space)))
            continue
        contents, act = curves.look(cells)
        has_curve, has_apex = np.bincount(act.cell, minlength=len(cells)) > 0, ~np.isnan(contents.apex)
        cells = changed(
            cells,
            is_clear=contents.is_clear,
            has_curve=has_curve,
            has_point=contents.has_point,
            apex=np.where(has_apex, contents.apex, cells.apex),
        )
        can_halve = cells.size > _FINEST * cells.rounding(space)
        is_small = cells.lengths(space).max(axis=1) < _FINEST_CROWD * space.disc.width
        # The samples say little of a power that is infinite along a curve.
        is_needed = contents.is_crowded | (
            np.bincount(act.cell, curves.is_unbounded[act.curve], len(cells)) > 0
        )
        is_wanted = has_curve & ((is_needed & ~is_small) | (cells.eagerness > 0)) & can_halve.any(axis=1)
        axis, is_graph = directions_for(curves, cells, act) if is_wanted.any() else (cells.axis, is_wanted)
        is_stuck = np.where(has_apex, has_curve & ~is_small, is_wanted & ~is_graph)
        directions = (contents.dips | (is_stuck[:, None] & _telling_sides(cells, act, space))) & can_halve
        directions |= contents.mild_dips & (is_wanted | has_apex)[:, None] & can_halve
        is_halved = directions.any(axis=1)
        is_fan, is_cut = has_apex & ~is_halved, is_wanted & ~(has_apex | is_halved | is_stuck)
        is_done = ~(is_halved | is_cut)
        count = np.where(cells.count > USUAL, cells.count, first_counts(cells, space, short))
        count = np.maximum(
            count, np.where(contents.mild_dips, raised(np.array(USUAL)), USUAL * ~cells.is_clear[:, None])
        )
        kind = np.where(is_fan, Kind.FAN, np.where(contents.is_beside_poles, Kind.LINED, Kind.PLAIN))
        done.append(rows(changed(cells, count=count, kind=kind), is_done))
        if is_cut.any():
            least = np.where(contents.has_peak[:, None], USUAL, first_counts(cells, space, short))
            waiting.append((rows(changed(cells, axis=axis, count=least), is_cut), kept(act, is_cut)))
        cells = changed(cells, eagerness=cells.eagerness - is_stuck)
        cells = halved(rows(cells, is_halved), directions[is_halved])
    raise TooIntricate


def _telling_sides(cells: Cells, act: Acting, space: Space) -> Array:
    """Where to halve cells so that their curves come apart: rays never do along the radius, nor circles
    around it.
    """
    sides, signs = longer_sides(cells, space), act.values > 0
    is_crossed = np.column_stack(
        [np.bincount(act.cell, np.diff(signs, axis=axis).any(axis=(1, 2)), len(cells)) > 0 for axis in (1, 2)]
    )
    return np.where(
        (is_crossed[:, :1] != is_crossed[:, 1:]) & np.isnan(cells.apex)[:, None], is_crossed, sides
    )


def _together(waiting: list[tuple[Cells, Acting]]) -> tuple[Cells, Acting]:
    starts = np.cumsum([0] + [len(cells) for cells, _ in waiting])
    acts = [changed(act, cell=act.cell + start) for (_, act), start in zip(waiting, starts, strict=False)]
    return joined(*(cells for cells, _ in waiting)), joined(*acts)
