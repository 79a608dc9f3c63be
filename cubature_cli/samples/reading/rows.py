"""Which rows under a header hold points, among titles, summaries, other tables and damaged rows.

Throughout, `pair` has the grid's columns of the two coordinates, or of the only one.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from . import names
from .cells import EMPTY, MISSING, NUMBER, TEXT
from .grid import CellGrid
from .headers import Header
from .table import BadRows, bad_cell
from .text import looks_like_data

_FAR = 10  # times the other coordinates: from here on, a code for no reading is no position
_FEWEST_OF_A_TEST = 3  # rows, among the first and the last twenty
_FEWEST_FACES = 10  # rows of whole numbers, to be taken for a mesh's faces


@dataclass(frozen=True)
class Findings:
    """What there is to say about a table's rows."""

    notes: list[str] = field(default_factory=list)
    bad: list[BadRows] = field(default_factory=list)

    def refuse(self, grid: CellGrid, rows: Array, fault: str) -> None:
        if len(rows):
            self.bad.append(BadRows(rows, lambda row: InputError(f"{grid.place(row)} {fault}")))


def _label(grid: CellGrid, row: int, header: Header) -> str:
    return next(filter(None, grid.cells(row)[header.first :]), "")


def _own_end(grid: CellGrid, header: Header, end: int, pair: list[int], notes: list[str]) -> int:
    """Where the table stops: at `end`, or at the header of some other kind of table."""
    start = header.row + 1
    located = start + np.flatnonzero((grid.kinds[start:end, pair] == NUMBER).all(axis=1))
    if len(located) == 0:
        return end
    between = slice(located[0], located[-1])
    for row in located[0] + np.flatnonzero((grid.kinds[between, pair] == TEXT).all(axis=1)):
        below = located[np.searchsorted(located, row)]
        is_title = grid.separator is None and len(grid.cells(row)) != len(grid.cells(below))
        if not is_title and (grid.kinds[row] == TEXT).sum() > 2 and NUMBER not in grid.kinds[row]:
            notes.append(f"ignored the table at {grid.row_name(row)}, whose header names no coordinates")
            return int(row)
    return end


def _row_counts(grid: CellGrid, start: int, located: Array) -> Array:
    """Which rows hold a lone number that counts the rows from there to the next break, as under a title."""
    counts = grid.counts[start : start + len(located)]
    lone = np.flatnonzero(located & (counts == 1))
    breaks = np.append(np.flatnonzero((counts < 2) | ~located), len(counts))
    following = breaks[np.searchsorted(breaks, lone, "right")] - lone - 1
    follows_a_break = ~located[lone - 1] | (lone == 0)
    return lone[follows_a_break & (following > 1) & (grid.numbers[start + lone, 0] == following)]


def _data_rows(grid: CellGrid, header: Header, end: int, pair: list[int], found: Findings) -> Array:
    """The rows that hold a point. One that only just fails to is a bad row, and is not skipped."""
    start, notes = header.row + 1, found.notes
    kinds = grid.kinds[start:end, header.first : header.first + len(header.names)]
    located = (grid.kinds[start:end, pair] == NUMBER).all(axis=1)
    tallies = np.zeros(0, int)
    if len(pair) == 1:  # a lone number below the table is no point
        located[np.flatnonzero(located & (grid.counts[start:end] >= 2)).max(initial=-1) + 1 :] = False
        tallies = _row_counts(grid, start, located)
        located[tallies] = False
    if not located.any():
        return np.flatnonzero(located)
    lead = kinds[:, int(((kinds != EMPTY) & located[:, None]).any(axis=0).argmax())]
    labelled = lead == TEXT
    is_label_column = 2 * np.count_nonzero(labelled & located) > np.count_nonzero(located)
    sure = np.flatnonzero(located if is_label_column else located & ~labelled)
    numbers_in_row = (kinds == NUMBER).sum(axis=1, dtype=np.int32)
    usual = np.median(numbers_in_row[sure[:: len(sure) // 1000 + 1]])
    nearly_full = numbers_in_row >= max(len(pair), usual - 1)
    first, last = sure[0], sure[-1]
    while first > 0 and nearly_full[first - 1]:
        first -= 1
    while last + 1 < len(kinds) and nearly_full[last + 1]:
        last += 1
    inside = np.zeros(len(kinds), bool)
    inside[first : last + 1] = True
    suspects = np.flatnonzero(inside & labelled)
    if is_label_column:  # a summary stands at either end; reading every label would be slow
        suspects = np.union1d(suspects[:20], suspects[-20:])
    summaries = [row for row in suspects.tolist() if names.is_summary(_label(grid, start + row, header))]
    if is_label_column:  # a test may be called `Range` too, but then many rows have that name
        labels = [_label(grid, start + row, header) for row in summaries]
        summaries = [
            row
            for row, label in zip(summaries, labels, strict=True)
            if labels.count(label) < _FEWEST_OF_A_TEST
        ]
    inside[summaries] = False
    inside[tallies] = False
    inside[tallies[tallies > 0] - 1] = False  # their titles, which may hold numbers too
    if summaries:
        notes.append(f"skipped {len(summaries)} summary row(s), from {grid.row_name(start + summaries[0])}")
    near = slice(max(first - 1, 0), last + 2)
    _check_split(
        grid, start + near.start + np.flatnonzero((numbers_in_row[near] < 2) & labelled[near]), found
    )
    unlocated = start + np.flatnonzero(inside & ~located & (numbers_in_row > 0))
    _report_unlocated(grid, header, pair, unlocated, found)
    return start + np.flatnonzero(inside & located)


def _check_split(grid: CellGrid, rows: Array, found: Findings) -> None:
    """Among a table's rows, what passes for a title may be a row in quotes or with another separator."""

    def is_unsplit(row: int) -> bool:
        cells = [cell for cell in grid.cells(row) if cell]
        return len(cells) == 1 and looks_like_data(cells[0], share=1)

    found.refuse(
        grid,
        np.array(list(filter(is_unsplit, rows.tolist())), int),
        "holds numbers, but is not split into cells as the other rows are; check its quotes and separators",
    )


def _report_unlocated(grid: CellGrid, header: Header, pair: list[int], rows: Array, found: Findings) -> None:
    titles = rows[(grid.counts[rows] < 2) & (grid.kinds[rows] == TEXT).any(axis=1)]  # such as `Wafer,2`
    if len(pair) == 1:  # a profile's row has no more numbers than that, but even a mistyped radius has digits
        titles = np.array([row for row in titles if not any(map(str.isdigit, grid.cell(row, pair[0])))], int)
    rows = np.setdiff1d(rows, titles)
    for column in pair:
        if len(bad := rows[grid.kinds[rows, column] == TEXT]):
            name = header.names[column - header.first]
            found.bad.append(BadRows(bad, partial(bad_cell, grid, column=column, name=name)))
            rows = np.setdiff1d(rows, bad)
    if len(rows):
        found.notes.append(
            f"left out {len(rows)} row(s) that lack a coordinate, from {grid.row_name(rows[0])}"
        )


def _check_widths(grid: CellGrid, header: Header, rows: Array, found: Findings) -> None:
    """A row with a cell too few or too many has its values under the wrong names."""
    width = header.first + len(header.names)
    is_number_cell = grid.kinds[rows[:: len(rows) // 1000 + 1], :width] == NUMBER
    last = np.flatnonzero(is_number_cell.any(axis=0))[-1]
    short = rows[grid.kinds[:, last][rows] == EMPTY]
    if grid.separator is None:
        found.refuse(grid, short, "has too few cells; write NaN for a missing value")
    if grid.separator and 2 * len(short) < len(rows):  # else it is a column beside the table
        for row in [row for row in short[:1000].tolist() if len(grid.cells(row)) <= last][:1]:
            found.notes.append(
                f"{grid.row_name(row)} has too few cells; those that it lacks were taken to be its last"
            )
    may_slip = grid.separator != "" and width < grid.kinds.shape[1]  # a worksheet's cells cannot
    if may_slip and any(header.names) and len(grid.cells(header.row)) <= width:
        found.refuse(
            grid,
            rows[grid.kinds[rows, width] == NUMBER],
            "has more cells than the header has names; name every column, "
            "and quote any number or text that holds the separator",
        )


def _fill_down(grid: CellGrid, header: Header, end: int, pair: list[int], notes: list[str]) -> None:
    """Merged cells and pivot tables give a coordinate only in the first of the rows that share it."""
    for own, other in (pair, pair[::-1]) if len(pair) == 2 else ():
        if EMPTY not in grid.kinds[header.row + 1 : end - 1, own]:
            continue
        rows = header.row + 1 + np.flatnonzero(grid.kinds[header.row + 1 : end, other] == NUMBER)
        kinds = grid.kinds[:, own][rows]
        given = np.flatnonzero(kinds == NUMBER)
        if len(given) < 2 or given[0] > 0 or 3 * len(given) > len(rows) + 2:
            continue
        if np.isin(kinds, (EMPTY, NUMBER)).all() and (np.diff(given[1:], append=len(rows)) > 2).all():
            grid.numbers[rows, own] = np.repeat(
                grid.numbers[rows[given], own], np.diff(given, append=len(rows))
            )
            grid.kinds[rows, own] = NUMBER
            notes.append(f"empty cells under {quoted(header.names[own - header.first])} repeat the one above")


def _blank_codes(grid: CellGrid, rows: slice, pair: list[int]) -> None:
    """A code for no reading may stand for a coordinate too, but only where it lies far from the others."""
    for column in pair:
        numbers = grid.numbers[rows, column]
        for code in grid.no_reading.numbers:
            is_code = grid.no_reading.matches(numbers, code)
            if abs(code) > _FAR * np.abs(numbers[np.isfinite(numbers) & ~is_code]).max(initial=0):
                numbers[is_code], grid.kinds[rows, column][is_code] = np.nan, MISSING


def _without_faces(grid: CellGrid, rows: Array, pair: list[int], notes: list[str]) -> Array:
    """A mesh's export may list its faces below its nodes, each as the numbers of three or four of them."""

    def is_whole(numbers: Array) -> Array:
        return ((numbers == np.rint(numbers)) & (numbers >= 0) & (numbers <= len(rows))).all(axis=1)

    if grid.kinds.shape[1] < 3 or not is_whole(grid.numbers[rows[-_FEWEST_FACES:], :3]).all():
        return rows
    count = int(np.flatnonzero(~is_whole(grid.numbers[rows, :3])).max(initial=-1)) + 1
    places, faces = grid.numbers[rows[:count]][:, pair], grid.numbers[rows[count:], :3]
    is_mesh = count > 0 and (places != np.rint(places)).mean() > 0.5 and 2 * len(faces) > count
    if not is_mesh or faces.max() > count or not (faces != np.roll(faces, 1, axis=1)).all():
        return rows
    notes.append(f"ignored {len(faces)} rows from {grid.row_name(rows[count])} on, which list a mesh's faces")
    return rows[:count]


def point_rows(grid: CellGrid, header: Header, end: int, pair: list[int], found: Findings) -> Array:
    """The rows that hold points or should, between a header and the row `end`."""
    _blank_codes(grid, slice(header.row + 1, end), pair)
    _fill_down(grid, header, end, pair, found.notes)
    rows = _data_rows(grid, header, _own_end(grid, header, end, pair, found.notes), pair, found)
    if len(rows):
        rows = _without_faces(grid, rows, pair, found.notes)
        _check_widths(grid, header, rows, found)
    for bad in found.bad:
        rows = np.union1d(rows, bad.rows)
    return rows
