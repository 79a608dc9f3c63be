"""Prepare new cells from the formulas, before any sample of f is spent on them.

A cell that is blind is halved until it is not, or until it can be cut along its curves. A cell about a pole
gets a fan of lines. Any other is left as it is, curves and all: its samples will show its error, and a loose
tolerance may not need the curves fitted. If it does, the cell comes back with `eagerness`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .cell import FAN, LINED, USUAL_COUNTS, Cell, Sides, boxes_of, first_counts, halved, longer_sides
from .contents import Contents, contents_of
from .curves import Curves
from .cutting import cut, direction_for
from .dips import Reading
from .nodes import changes
from .rules import USUAL, raised
from .space import PHI, TAU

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


@dataclass
class _Work:
    curves: Curves
    short: float
    done: list[Cell] = field(default_factory=list)
    to_read: list[Cell] = field(default_factory=list)
    to_cut: list[tuple[Cell, list[Reading]]] = field(default_factory=list)


def prepared(curves: Curves, cells: list[Cell], short: float, room: int) -> list[Cell]:
    """`cells` are plain. With no curve to see, a side below `short` starts on the lowest rule."""
    work, space = _Work(curves, short), curves.space
    for cell in cells:
        (work.done if cell.needs_no_reading else work.to_read).append(cell)
    most = max(room // _CELL_COST, _FEW_CELLS, _MOST_GROWTH * len(work.to_read))
    for _ in range(_MOST_PASSES):
        if len(work.to_read) > most:
            break
        if work.to_read:
            cells, boxes, work.to_read = work.to_read, boxes_of(work.to_read), []
            can_halve = (boxes.size > _FINEST * boxes.rounding(space)).tolist()
            lengths = boxes.lengths(space).tolist()
            for each in zip(cells, contents_of(curves, cells, boxes), lengths, can_halve, strict=True):
                _sort_out(work, *each)
        elif work.to_cut:  # cutting has a high fixed cost, so it waits until all the halving is done
            (done, work.to_read), work.to_cut = cut(curves, work.to_cut), []
            work.done += done
        else:
            return work.done
    raise TooIntricate


def _sort_out(work: _Work, cell: Cell, found: Contents, lengths: Sequence[float], can_halve: Sides) -> None:
    """Halve a cell, have it cut, or give it its rule."""
    crossing, has_apex = found.crossing, found.apex is not None
    cell.needs_no_reading, cell.has_curve, cell.has_point = found.is_clear, bool(crossing), found.has_point
    cell.apex = found.apex if has_apex else cell.apex
    (in_tau, in_phi), axis, is_wanted = found.dips, None, False
    if crossing:
        is_small = max(lengths) < _FINEST_CROWD * work.curves.space.disc.width
        # The samples say little of a power that is infinite along a curve.
        is_needed = found.is_crowded or any(each.role.is_unbounded for each in crossing)
        is_wanted = ((is_needed and not is_small) or cell.eagerness > 0) and True in can_halve
        axis = direction_for(work.curves, cell, crossing) if is_wanted and not has_apex else None
        if not is_small if has_apex else is_wanted and axis is None:
            telling = _telling_sides(cell, crossing, lengths)
            in_tau = in_tau or telling[TAU]
            in_phi = in_phi or telling[PHI]
            cell.eagerness = cell.eagerness - 1
    if is_wanted or has_apex:
        in_tau, in_phi = in_tau or found.mild_dips[TAU], in_phi or found.mild_dips[PHI]
    if True in (sides := (in_tau and can_halve[TAU], in_phi and can_halve[PHI])):
        work.to_read += halved(cell, sides)
    elif axis is not None:
        cell.axis, cell.count = axis, USUAL_COUNTS if found.has_peak else first_counts(lengths, work.short)
        work.to_cut.append((cell, crossing))
    else:
        least = first_counts(lengths, work.short) if found.is_clear else USUAL_COUNTS
        rings, angles = (
            max(own if own > USUAL else first, raised(USUAL) * is_mild)
            for own, first, is_mild in zip(cell.count, least, found.mild_dips, strict=True)
        )
        cell.count, cell.needs_no_reading = (rings, angles), found.is_shown and not has_apex
        cell.kind = FAN if has_apex else LINED if found.is_beside_poles else cell.kind
        work.done.append(cell)


def _telling_sides(cell: Cell, crossing: list[Reading], lengths: Sequence[float]) -> Sides:
    """Where to halve a cell so that its curves come apart: rays never do along tau, nor circles along phi."""
    in_tau, in_phi = map(any, zip(*[changes(each.positive) for each in crossing], strict=True))
    return (in_tau, in_phi) if in_tau != in_phi and cell.apex is None else longer_sides(lengths)
