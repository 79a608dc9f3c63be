"""Say why a grid holds no table that can be read."""

import numpy as np

from ...base.errors import InputError, unknown
from ...base.spelling import setting
from . import names
from .cells import NUMBER, TEXT, UNCALCULATED
from .grid import CellGrid
from .headers import MOST_LINES_TO_DATA, find_roles
from .headless import looks_like_pixels, names_above_data
from .options import Options, coordinate_settings
from .table import bad_cell, listed, matching

_MOST_LINES_SEARCHED = 1000  # for a header that stands far above its rows


def _is_wide(grid: CellGrid) -> bool:
    """Whether the points may well run across. An array lies as the user said."""
    return bool(2 * np.count_nonzero(grid.counts >= 2) < grid.counts.max()) and grid.words[0] != "element"


def _row_names(grid: CellGrid) -> list[str]:
    """Of a wide table in which each long row starts with a name of its own; else none."""
    if not _is_wide(grid):
        return []
    rows = np.flatnonzero(2 * grid.counts > grid.counts.max())
    return [grid.cell(row, 0) for row in rows.tolist()] if (grid.kinds[rows, 0] == TEXT).all() else []


def _no_header(grid: CellGrid, options: Options) -> InputError:
    width = int(grid.counts.max())
    for role, wanted in options.named:
        if not matching(wanted, [""] * grid.kinds.shape[1]):
            return InputError(
                f"{grid.source} has no header, so {setting(role + '_column')} is a number from 1 to {width}"
            )
    for role, wanted in options.named:
        if NUMBER not in grid.kinds[:, int(wanted) - 1]:
            return InputError(
                f"{grid.source}: {setting(role + '_column')}: {grid.words[1]} {wanted} holds no numbers"
            )
    if looks_like_pixels(grid):
        return InputError(
            f"{grid.source} has no header or labels; if its numbers are pixels, give {setting('image')}, "
            f"or else give the coordinates' columns by number with {coordinate_settings()}"
        )
    return InputError(
        f"{grid.source} has no header that names its coordinates above rows of numbers; add one, such as "
        f"x,y,value or r,angle,value, or give the columns' numbers with {coordinate_settings()} "
        f"({setting('r_column')} alone for a radial profile, and {setting('image')} for pixels)"
    )


def _other_structure(grid: CellGrid, options: Options) -> str:
    """The flags that may help where the header was not found, or the sites run across."""
    first = int((grid.counts >= 2).argmax())
    for row in range(min(first, _MOST_LINES_SEARCHED)) if options.header_row is None else ():
        cells = grid.cells(row)
        if (
            first - row >= MOST_LINES_TO_DATA
            and len(cells) >= grid.counts[first]
            and find_roles(cells, options)
        ):
            return f"; if {grid.row_name(row)} is the header, give {setting('header_row', row + 1)}"
    if _is_wide(grid):
        if options.transpose:
            return f"; if each point has a row in the file, leave out {setting('transpose')}"
        return f"; if each point has a column and not a row, give {setting('transpose')}"
    return ""


def _fault(grid: CellGrid, options: Options) -> InputError:
    for row, column in np.argwhere(np.isinf(grid.numbers))[:1]:
        if grid.cell(row, column) == UNCALCULATED:
            return bad_cell(grid, row, column)
    if grid.counts.max() == 0:
        return InputError(
            f"{grid.source} has no rows of numbers; each needs its coordinates and a value, without units"
        )
    found = names_above_data(grid) if options.header_row is None else None
    if options.header_row:
        found = options.header_row - 1, grid.cells(options.header_row - 1)
        if not any(found[1]) or not grid.counts[options.header_row :].any():
            fault = "has no rows of numbers below it" if any(found[1]) else "is empty"
            return InputError(f"{grid.place(found[0])} {fault}; check {setting('header_row')}")
    if found is None:
        return _no_header(grid, options)
    row, cells = found
    for role, wanted in options.named:
        if not matching(wanted, cells):
            return InputError(
                f"{grid.place(row)}: {setting(role + '_column')}: "
                f"{unknown('column', wanted, filter(None, cells))}"
            )
    present = {names.role(cell) for cell in cells} | {role for role, _ in options.named}
    header = listed([cell for cell in cells if cell])
    if "angle" in present and not present & {"r", "x", "y"}:
        return InputError(
            f"{grid.place(row)}: no radius column among {header}; name it with {setting('r_column')}"
        )
    if find_roles(cells, options) or find_roles(cells, options, alone=True):
        return InputError(
            f"{grid.place(row + 1)}: the coordinates or the values under {header} are not numbers; "
            f"put units in the header, and check {setting('decimal')}"
        )
    return InputError(
        f"{grid.place(row)}: no coordinate columns among {header}; name them with {coordinate_settings()} "
        f"({setting('r_column')} alone for a radial profile, or {setting('x_column')} alone for a diameter)"
    )


def no_table(grid: CellGrid, options: Options) -> str:
    if not (options.transpose or options.header_row) and len(rows := _row_names(grid)) > 1:
        return (
            f"{grid.source} seems to have a column for each point, in the rows {listed(rows)}; give "
            f"{setting('transpose')}, and name the coordinates' rows with {coordinate_settings()}"
        )
    return f"{_fault(grid, options)}{_other_structure(grid, options)}"
