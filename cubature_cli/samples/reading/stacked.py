"""Tell apart maps that follow one another under one header, and join one map that has several headers."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import quoted
from ...base.spelling import setting
from ..points import Block, Points, Series, with_line
from .captions import MOST_LINES, is_key, is_wafer_or_lot, keyed_label
from .grid import CellGrid
from .headers import Header
from .keys import Places, Split
from .options import NO_GROUPS, Options
from .plane import flat_axes, spans_plane

_MOST_STATIONS = 1000  # planes in one table
_FEWEST_AT_A_STATION = 8  # points
_IN_LINE = 0.9999  # the correlation of x and y on an upright plane, which is seen edge-on from z
_FEWEST_IN_A_SECTION = 5  # distinct points; fewer that come again are a map's own repeats, as at its centre


@dataclass(frozen=True)
class Part:
    """One map of several under a header."""

    rows: Array
    notes: list[str] = field(default_factory=list)
    label: str | None = None


def _breaks(grid: CellGrid, rows: Array) -> tuple[Array, Array, Array]:
    """Where runs of rows start: after a title, after one of the widest gaps, and after any gap."""
    gaps = np.diff(rows)
    every = np.flatnonzero(gaps > 1)

    def has_a_title(at: int) -> bool:
        between = range(max(rows[at] + 1, rows[at + 1] - MOST_LINES), rows[at + 1])
        return any(any(grid.cells(row)) for row in between)

    titled = np.array(list(filter(has_a_title, every.tolist())), int)
    return 1 + titled, 1 + every[gaps[every] == gaps.max()], 1 + every


def _where_points_repeat(places: Places, starts: Array) -> list[int]:
    """Those runs whose points have mostly come already in their map, and so begin another."""
    found: list[int] = []
    seen: set[int] = set()
    for start, run in zip([0, *starts.tolist()], np.split(places.codes, starts), strict=True):
        own = set(run.tolist())
        if 2 * len(own & seen) > min(len(own), len(seen)) and len(seen) >= _FEWEST_IN_A_SECTION:
            found.append(start)
            seen = set()
        seen |= own
    # A last spoke at 360° repeats the first, but is too small and too narrow to be a map.
    parts = np.searchsorted(found, np.arange(len(places.codes)), "right")
    sizes, extents = np.bincount(places.visits(parts)[0]), places.extents(parts)
    is_a_map = (2 * sizes >= sizes.max()) | (2 * extents >= extents.max(axis=0)).all(axis=1)
    return [start for start, is_kept in zip(found, is_a_map[1:], strict=True) if is_kept]


def _by_breaks(grid: CellGrid, rows: Array, pair: list[int], wafers: list[int]) -> list[Array]:
    """Split at titles such as `Wafer 7`, and at breaks after which the points come again.

    Blank lines may also part the lines of one scan, so the plainest breaks are tried first. They must not cut
    across the columns that name the `wafers`.
    """
    if rows[-1] - rows[0] < len(rows):
        return [rows]
    places = Places([grid.numbers[:, column][rows] for column in pair])
    titled, widest, every = _breaks(grid, rows)
    things = {keyed_label(grid, range(rows[at - 1] + 1, rows[at])) for at in titled.tolist()} - {None}
    if 0 < len(things) == len(titled):
        split = Split(places, 0 * rows, np.searchsorted(titled, np.arange(len(rows)), "right"))
        if split.overlaps or split.shares_the_area:
            return np.split(rows, titled)
    for starts in filter(len, (titled, widest, every if len(every) > len(widest) else every[:0])):
        parts = np.split(rows, _where_points_repeat(places, starts))
        cuts_across = any(grid.cell(p[0], c) != grid.cell(p[-1], c) != "" for p in parts for c in wafers)
        if len(parts) > 1 and (starts is titled or not cuts_across):
            return [each for part in parts for each in _by_breaks(grid, part, pair, wafers)]
    return [rows]


def _at_station(grid: CellGrid, header: Header, rows: Array, column: int) -> Part:
    name, cell = header.names[column - header.first] or f"column {column + 1}", grid.cell(rows[0], column)
    return Part(rows, [f"the rows where {quoted(name)} is {quoted(cell)}"], f"{name} = {cell}")


def _by_station(
    grid: CellGrid, rows: Array, header: Header, axes: list[int], xyz: list[Array]
) -> tuple[list[Part], list[int]] | None:
    """Parallel planes that follow one another, each with its own points; and the columns that span them."""
    for normal in (2, 0, 1):
        starts = 1 + np.flatnonzero(np.abs(np.diff(xyz[normal])) > 1e-6 * np.ptp(xyz[normal]))
        if 0 < len(starts) < min(_MOST_STATIONS, len(rows) / _FEWEST_AT_A_STATION):
            u, v = (np.split(xyz[axis], starts) for axis in range(3) if axis != normal)
            if all(len(a) >= _FEWEST_AT_A_STATION and spans_plane(a, b) for a, b in zip(u, v, strict=True)):
                parts = [_at_station(grid, header, part, axes[normal]) for part in np.split(rows, starts)]
                return parts, axes[:normal] + axes[normal + 1 :]
    return None


def _separate_lines(grid: CellGrid, rows: Array, along: int, header: Header, others: list[int]) -> list[Part]:
    """Split at breaks after which the line starts again.

    None is split if a column that is no ID tells them apart, as that may be an unrecognised angle.
    """
    parts: list[Array] = []
    for run in np.split(rows, 1 + np.flatnonzero(np.diff(rows) > 1)):
        own, before = (grid.numbers[each, along] for each in (run, parts[-1] if parts else run))
        shared = min(np.fmax.reduce(own), np.fmax.reduce(before)) - max(
            np.fmin.reduce(own), np.fmin.reduce(before)
        )
        shorter = min(np.fmax.reduce(each) - np.fmin.reduce(each) for each in (own, before))
        if parts and not (2 * shared > shorter and min(len(own), len(before)) > 2):
            parts[-1] = np.append(parts[-1], run)
        else:
            parts.append(run)
    for column in (each for each in others if not is_key(header.names[each - header.first])):
        cells = [{grid.cell(row, column) for row in part[:5].tolist()} for part in parts]
        if len(others) > 1 and max(map(len, cells)) == 1 and any(each != cells[0] for each in cells):
            return []
    return [Part(part) for part in parts]


def separate_maps(
    grid: CellGrid, rows: Array, pair: list[int], header: Header, options: Options
) -> tuple[list[Part], list[int]]:
    """The maps, and the columns that place their points.

    `pair` has the columns of the two coordinates that the header names, or of the only one.
    """
    width = min(len(header.names), grid.kinds.shape[1] - header.first)
    placing = {header.first + i for role, found in header.roles.items() if role != "z" for i in found}
    others = [column for column in range(header.first, header.first + width) if column not in placing]
    whole = [Part(rows)]
    if options.is_one_map or np.isinf(grid.numbers[:, pair[0]][rows]).any():  # infinity is refused later
        return whole, pair
    if len(pair) == 1:
        return _separate_lines(grid, rows, pair[0], header, others) or whole, pair
    z = next((header.first + i for i in header.roles.get("z", []) if header.first + i in others), None)
    if z is not None and header.first + header.roles.get("x", [-1])[0] == pair[0] and len(others) > 1:
        xyz = [grid.numbers[:, column][rows] for column in (*pair, z)]
        flat = flat_axes(xyz) if all(np.isfinite(each).all() for each in xyz) else [2]
        if not flat and (stations := _by_station(grid, rows, header, [*pair, z], xyz)):
            return stations
        if flat and flat[-1] != 2:  # z tells points apart, and not maps
            pair = [pair[1 - flat[-1]], z]
        elif not flat and abs(np.corrcoef(xyz[0] / np.ptp(xyz[0]), xyz[1] / np.ptp(xyz[1]))[0, 1]) > _IN_LINE:
            pair = [pair[0], z]
    wafers = [column for column in others if is_wafer_or_lot(header.names[column - header.first])]
    return [Part(part) for part in _by_breaks(grid, rows, pair, wafers)], pair


def _reason_to_join(block: Block, previous: Block, are_lines: bool) -> str | None:
    """The same columns may carry on at other radii, as on the next page or ring, or along another line.

    The tables already joined in `previous` `are_lines`, each of them, or not.
    """
    points, before = block.points, previous.points
    if not (isinstance(points, Points) and isinstance(before, Points)) or block.names != previous.names:
        return None
    if block.weights is not None or previous.weights is not None or points.stretch != before.stretch:
        return None
    if are_lines and points.line and block.label == previous.label:
        turns = before.phi[before.r > 0] - points.phi[points.r.argmax()]
        if (np.cos(turns) < np.cos(np.radians(1))).all():
            return "joined tables that lie along different lines"
    inner, outer = sorted((before.r, points.r), key=np.mean)
    is_across = (points if outer is points.r else before).line == "diameter"  # with a gap at its middle
    if not is_across and inner.max() <= 1.001 * outer.min() and inner.min() < 0.999 * outer.max():
        return "joined tables that carry on at other radii"
    return None


def _one_block(blocks: list[Block], points: Points, reasons: list[str]) -> Block:
    def in_turn(lists: list[list[Series]]) -> list[Series]:
        return [
            replace(same[0], values=np.concatenate([each.values for each in same]))
            for same in zip(*lists, strict=True)
        ]

    first = blocks[0]
    return replace(
        first,
        points=points,
        columns=in_turn([block.columns for block in blocks]),
        notes=list(dict.fromkeys([note for block in blocks for note in block.notes] + reasons)),
        label=first.label if all(block.label in (None, first.label) for block in blocks) else None,
        column=lambda wanted: in_turn([block.column(wanted) for block in blocks]),
    )


def joined(blocks: list[Block], options: Options) -> list[Block]:
    """The rows of one wafer or test join only those of the same."""
    found: list[Block] = []
    run: list[Block] = []  # the tables that make up the last block found
    reasons: list[str] = []
    for block in blocks:
        are_lines = all(isinstance(each.points, Points) and each.points.line for each in run)
        has_same_values = bool(run) and [s.name for s in block.columns] == [s.name for s in run[0].columns]
        is_another_group = len({each.label for each in (*run[:1], block) if each.is_a_group}) > 1
        may_join = not (options.is_one_map or is_another_group)
        if may_join and has_same_values and (reason := _reason_to_join(block, found[-1], are_lines)):
            before, points = found[-1].points, block.points
            assert isinstance(before, Points) and isinstance(points, Points)
            both = replace(before, r=np.append(before.r, points.r), phi=np.append(before.phi, points.phi))
            run.append(block)
            reasons.append(f"{reason}; to keep them apart, give {setting('group_by', NO_GROUPS)}")
            found[-1] = _one_block(run.copy(), with_line(both), reasons)
        else:
            run, reasons = [block], []
            found.append(block)
    return found
