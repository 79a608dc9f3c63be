"""A sheet of cells as two arrays, so that finding tables in a million rows needs no Python loop."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np

from ...base.arrays import Array
from .cells import EMPTY, MISSING, NUMBER, TEXT, Marks, NoReading, classify
from .limits import check_cells

# A line that starts as no time, date or label like `S17` does.
_MAYBE_NO_TEXT = re.compile(r"\n(?! *(?:\d+[:/]|\d+-\d+-|\d+\.\d+\.\d+[ :]|[A-Za-z][A-Za-z_ -]*\d))")

Piece = tuple[Array, Array]  # the numbers and the kinds of some consecutive rows


@dataclass(frozen=True, eq=False)
class CellGrid:
    source: str  # as messages name it
    numbers: Array  # NaN where a cell holds no number
    kinds: Array  # a comment line is all EMPTY
    cells: Callable[[int], list[str]]  # one row's text; a comment's too, which may be the header
    marks: Marks
    separator: str | None  # None for runs of white space; "" where the file stores cells and not lines
    words: tuple[str, str] = ("line", "column")  # what messages call a row and a column
    lines: Sequence[str] = ()  # of a text file
    no_reading: NoReading = field(default_factory=NoReading)
    title: str | None = None  # of a sheet, where there are several
    notes: tuple[str, ...] = ()
    added_rows: int = 0  # at the top, which the file does not count

    @cached_property
    def counts(self) -> Array:
        """Of the numbers in each row."""
        return (self.kinds == NUMBER).sum(axis=1, dtype=np.int32)

    def cell(self, row: int, column: int) -> str:
        cells = self.cells(row)
        return cells[column] if column < len(cells) else ""

    def row_name(self, row: int) -> str:
        return f"{self.words[0]} {row + 1 - self.added_rows}"

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_name(row)}" if row >= self.added_rows else self.source


def numbers_only(numbers: Array) -> Piece:
    return numbers, np.where(np.isnan(numbers), np.uint8(MISSING), np.uint8(NUMBER))


def parse_column(cells: Sequence[str], decimal: str) -> Piece:
    joined = "".join(cells)
    if "_" not in joined and (decimal == "." or "." not in joined):  # float() would take 1_2 for 12
        plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
        try:
            numbers, kinds = numbers_only(np.array([float(cell or "nan") for cell in plain]))
        except ValueError:
            pass
        else:
            kinds[[row for row in np.flatnonzero(kinds == MISSING).tolist() if not cells[row]]] = EMPTY
            return numbers, kinds
    distinct = list(set(cells))
    if not _MAYBE_NO_TEXT.search("\n".join(["", *distinct])):
        return np.full(len(cells), np.nan), np.full(len(cells), TEXT, np.uint8)
    places = {cell: index for index, cell in enumerate(distinct)}
    known = np.array([classify(cell, decimal) for cell in distinct])[[places[cell] for cell in cells]]
    return known[:, 0], known[:, 1].astype(np.uint8)


def parse_rows(rows: Sequence[Sequence[str]], marks: Marks) -> Piece:
    columns = list(zip_longest(*rows, fillvalue=""))
    numbers = np.empty((len(rows), len(columns)))
    kinds = np.empty(numbers.shape, np.uint8)
    for index, cells in enumerate(columns):
        numbers[:, index], kinds[:, index] = parse_column(cells, marks.of(index))
    return numbers, kinds


def stack(pieces: Iterable[Piece], height: int, source: str) -> Piece:
    """Join pieces, as wide as the rows that could be data: a long title must not widen every row."""
    kept, width = [], 1
    for numbers, kinds in pieces:
        if kinds.shape[1] > width:
            used = (kinds[(kinds == NUMBER).sum(axis=1) >= 2] != EMPTY).any(axis=0)
            width = max(width, int(np.flatnonzero(used).max(initial=0)) + 1)
        check_cells(height * width, source)
        kept.append((numbers, kinds))
    all_numbers = np.full((height, width), np.nan, order="F")
    all_kinds = np.zeros((height, width), np.uint8, order="F")
    row = 0
    for numbers, kinds in kept:
        target = np.s_[row : row + len(numbers), : numbers.shape[1]]
        all_numbers[target], all_kinds[target] = numbers[:, :width], kinds[:, :width]
        row += len(numbers)
    return all_numbers, all_kinds


def spread(count: int, most: int = 200) -> list[int]:
    """The first rows and some from all over: enough to tell a file's habits."""
    return sorted({*range(min(count, most // 2)), *range(0, count, count // most + 1)})
