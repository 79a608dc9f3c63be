"""Tables with no header, whose coordinates are named by number or are plain from their numbers."""

import numpy as np

from ...base.arrays import Array
from .captions import MOST_LINES
from .cells import is_number
from .grid import CellGrid
from .headers import Header, Roles, find_roles, is_metadata
from .long_form import labelled, tables_under
from .options import Options, coordinate_settings
from .polar import circle_cover
from .table import LongTable

_NARROWEST_IMAGE = 16  # columns: a table with no header that is this wide, and not long, may be an image
_CENTRED = 0.7  # the points' least reach from the origin along an axis, over their greatest
_ALIKE = 0.5  # the correlation that two coordinates over a disc stay below, and columns of pixels do not


def looks_like_pixels(grid: CellGrid) -> bool:
    width = grid.kinds.shape[1]
    return width >= _NARROWEST_IMAGE and 4 * width > np.count_nonzero(grid.counts >= 2)


def _surround_origin(u: Array, v: Array) -> bool:
    reaches = np.array([u.max(), -u.min(), v.max(), -v.min()])
    return bool(reaches.min() > _CENTRED * reaches.max()) and (
        abs(np.corrcoef(u / reaches[0], v / reaches[0])[0, 1]) < _ALIKE
    )


def _guessed_roles(grid: CellGrid, rows: Array) -> Roles:
    """What the first columns are, where their numbers leave no doubt."""
    first, second, third = (grid.numbers[:, column][rows] for column in range(3))
    if len(rows) < 5 or looks_like_pixels(grid) or not (np.isfinite(first) & np.isfinite(second)).all():
        return {}
    if (
        first.min() >= 0
        and 3 * len(np.unique(first)) <= len(rows) + 2
        and circle_cover(second)
        and np.ptp(first)
    ):
        is_lattice = np.array_equal(np.unique(first), np.unique(second))
        return {} if is_lattice else {"r": [0], "angle": [1]}
    for flat, other in ((first, second), (second, first)):
        if grid.kinds.shape[1] > 3 and np.ptp(flat) == 0 and _surround_origin(other, third):
            return {"x": [0], "y": [1], "z": [2]}
    return {"x": [0], "y": [1]} if _surround_origin(first, second) else {}


def _preamble_end(grid: CellGrid) -> int:
    """In a text with no header: the row after the last of its first lines that has a length of its own."""
    rows = np.flatnonzero(grid.counts >= 2)
    if grid.separator == "" or len(rows) == 0:
        return 0
    length = len(grid.cells(rows[len(rows) * 3 // 4]))
    odd = [row for row in rows[: min(MOST_LINES, len(rows) // 4)].tolist() if len(grid.cells(row)) != length]
    # A few odd rows among sound ones are damage, which is refused later.
    is_damage = 2 * len(odd) < np.searchsorted(rows, max(odd, default=0))
    return odd[-1] + 1 if odd and not is_damage else 0


def headless_tables(grid: CellGrid, options: Options) -> list[LongTable]:
    alone = len(options.named) == 1
    start = _preamble_end(grid)
    rows = start + np.flatnonzero(grid.counts[start:] >= (2 if alone else 3))
    blank = [""] * grid.kinds.shape[1]
    if len(rows) == 0 or options.header_row or (options.header_row is None and names_above_data(grid)):
        return []
    roles = find_roles(blank, options, alone) if options.named else _guessed_roles(grid, rows)
    if not roles:
        return []
    notes = []
    if grid.counts[:start].any():
        notes.append(f"the table starts at {grid.row_name(start)}; the numbers above it were ignored")
    if not options.named:
        taken = "1 to 3 as x, y and z" if "z" in roles else f"1 and 2 as {' and '.join(roles)}"
        notes.append(f"no header: took columns {taken} (see {coordinate_settings()})")
    if roles == {"x": [0], "y": [1]} and len(blank) > 3 and len(np.unique(grid.numbers[rows[:100], 2])) > 1:
        roles["z"] = [2]  # in case the three lie on a tilted plane
    header = Header(start - 1, 0, blank, blank, roles)
    tables = list(tables_under(grid, header, range(0), len(grid.kinds), options, alone))
    for table in tables[:1]:
        table.notes.extend(notes)
    return labelled(tables, set(), None)


def names_above_data(grid: CellGrid) -> tuple[int, list[str]] | None:
    """The line that looks most like a header, whatever its names, for a message about them."""
    counts = grid.counts
    first = int((counts >= max(1, np.median(counts[counts > 0]))).argmax())
    lines = [(row, grid.cells(row)) for row in range(max(0, first - 3), first)]
    named = [
        (row, cells)
        for row, cells in lines
        if sum(bool(cell) and not is_number(cell) for cell in cells) >= counts[first] - 1 > 0
        and not is_metadata(cells)
        and (grid.separator is not None or len(cells) == len(grid.cells(first)))
    ]
    return named[0] if named else None
