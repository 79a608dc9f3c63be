"""Turn a table whose sites run across, with a row for x and one for y, so that they run down."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...base.errors import InputError
from ...base.spelling import setting
from . import names
from .cells import EMPTY, TEXT, Marks, is_number
from .grid import CellGrid, parse_rows
from .limits import check_cells
from .options import Options
from .table import NoTable, by_name

_FEWEST_SITES = 4
_MOST_ROWS = 5_000  # a lot of 25 wafers with 200 results each; a longer table is not turned
_NO_SITE = re.compile(r"sigma|std|note|slot|lot|wafer|step|param|comment", re.IGNORECASE)
_LEADING_CELLS = 12  # of a row, among which its name is looked for


def _names_a_coordinate(grid: CellGrid, rows: list[int], options: Options) -> bool:
    starts = [cell for row in rows if TEXT in grid.kinds[row] for cell in grid.cells(row)[:_LEADING_CELLS]]
    is_named = any(by_name(wanted, starts) for _, wanted in options.named)
    return is_named or any(names.role(cell) or names.likely_axis(cell) for cell in starts)


def _name_in_one_cell(cells: list[str]) -> list[str]:
    """Between spaces, a name of several words must not push its row's numbers along."""
    start = next((index for index, cell in enumerate(cells) if is_number(cell)), 0)
    return [" ".join(cells[:start]), *cells[start:]]


def _rows_of_ids(grid: CellGrid) -> list[int]:
    """Rows that give each site a text which many share, such as its wafer's ID."""
    found = []
    for row in np.flatnonzero((grid.kinds == TEXT).sum(axis=1) >= grid.counts.max())[:_MOST_ROWS].tolist():
        cells = grid.cells(row)
        found += [row] if 2 * len(set(cells)) < len(cells) else []
    return found


def _are_sites(columns: list[list[str]], top: list[str]) -> list[bool]:
    """Among DATA1, DATA2 and so on, MEAN is no site, and nor is Note1 or 3Sigma."""
    stems = [re.sub(r"\d+", "0", name) for name in top]
    counts = Counter(stems)
    is_in_series = {stem: counts[stem] > 1 or not _NO_SITE.search(stem) for stem in stems}
    return [
        "0" in stem and any(map(is_number, cells)) and is_in_series[stem]
        for stem, cells in zip_longest(stems, columns[: len(top)], fillvalue="")
    ]


def _add_top(columns: list[list[str]], top: list[str], row: int) -> None:
    """Put in the header that numbers the sites."""
    is_site = _are_sites(columns, top)
    if sum(is_site) < _FEWEST_SITES:
        return
    leading = columns[: is_site.index(True)]
    of_names = max(
        (i for i, cells in enumerate(leading) if any(c and not is_number(c) for c in cells)), default=0
    )
    for index, (cells, name) in enumerate(zip(columns, top, strict=False)):
        if index > of_names and not is_site[index]:
            cells[:] = [""] * len(cells)
        elif index != of_names:
            cells[row] = name


def _turned(grid: CellGrid, columns: list[list[str]]) -> CellGrid:
    marks = Marks(grid.marks.usual)
    numbers, kinds = parse_rows(columns, marks)
    turned = replace(grid, numbers=numbers, kinds=kinds, cells=columns.__getitem__, marks=marks)
    return replace(turned, separator="", words=(grid.words[1], grid.words[0]), lines=())


def _are_labels(grid: CellGrid, rows: list[int]) -> bool:
    """Whether the first of these rows ascends, and so does the first column below it."""
    top, side = grid.numbers[rows[0], : grid.counts[rows[0]]], grid.numbers[rows[1:], 0]
    return all(len(each) >= _FEWEST_SITES and (np.diff(each) > 0).all() for each in (top, side))


def transposed(grid: CellGrid) -> CellGrid:
    """Cell for cell, as the user asks. A comment or a title becomes an empty column."""
    is_used = (grid.counts >= 2) | (2 * (grid.kinds != EMPTY).sum(axis=1) > grid.counts.max() + 2)
    used = np.flatnonzero(is_used).tolist()
    if not used or used[-1] >= _MOST_ROWS:
        fault = f"has more than the limit of {_MOST_ROWS:,} rows" if used else "has no rows of numbers"
        raise (InputError if used else NoTable)(f"{grid.source} {fault} for {setting('transpose')}")
    rows = [grid.cells(row) if is_used[row] else [] for row in range(used[-1] + 1)]
    if grid.separator is None:
        if any(cells and not is_number(cells[0]) and is_number(cells[-1]) for cells in rows):
            rows = [_name_in_one_cell(cells) if cells and is_number(cells[-1]) else cells for cells in rows]
        width = max(map(len, rows))
        if len(rows[used[0]]) == width - 1 and _are_labels(grid, used):
            rows[used[0]] = ["", *rows[used[0]]]  # a matrix's empty corner
        if short := [row for row in used if len(rows[row]) < width and grid.counts[row] >= 2]:
            raise InputError(f"{grid.place(short[0])} has too few cells; write NaN for a missing value")
    check_cells(len(rows) * max(map(len, rows)), grid.source)
    return _turned(grid, [list(cells) for cells in zip_longest(*rows, fillvalue="")])


def sites_across(grid: CellGrid, options: Options) -> CellGrid | None:
    """A column for each row, if some row is a coordinate's. Those that list no sites are left empty."""
    long = np.flatnonzero(grid.counts >= max(_FEWEST_SITES, grid.counts.max() // 4)).tolist()
    if len(long) > _MOST_ROWS or not _names_a_coordinate(grid, long, options):
        return None
    long = sorted({*long, *_rows_of_ids(grid)})
    rows: list[list[str]] = [[] for _ in range(long[-1] + 1)]
    for row in long:
        cells = grid.cells(row) if grid.separator is not None else _name_in_one_cell(grid.cells(row))
        rows[row] = [] if cells[0].isalpha() and names.is_summary(cells[0]) else cells
    if grid.separator is None and len({len(cells) for cells in rows if cells}) > 1:
        return None
    columns = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    if long[0] > 0 and len(top := grid.cells(long[0] - 1)) >= len(rows[long[0]]):
        _add_top(columns, top, long[0] - 1)
    return _turned(grid, columns) if columns else None
