"""Named columns cut from a grid, and the table that they make."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ...base.spelling import setting
from . import names
from .cells import NUMBER, TEXT, UNCALCULATED, is_number, number
from .grid import CellGrid

_CODE = re.compile(r"[^\W\d_](\S{0,29}|\D{0,29})")  # for no reading, as `E-17` or `no signal`; not `about 3`
RECALCULATE = "open the workbook in a spreadsheet program and save it"


class NoTable(InputError):
    """A sheet holds nothing to integrate, which is no fault if another does."""


@dataclass(frozen=True, eq=False)
class Column:
    grid: CellGrid
    rows: Array
    index: int
    name: str  # empty where the header has none
    unit: str  # as written
    label: str  # the name made distinct: Value, Value (2), column 3
    quantity: str | None = None  # its name in a row above the header

    def _of(self, cells: Array) -> Array:
        first, last = self.rows[0], self.rows[-1]
        is_one_run = last - first + 1 == len(self.rows)  # then a view serves, which saves a copy
        return cells[first : last + 1, self.index] if is_one_run else cells[:, self.index][self.rows]

    @property
    def numbers(self) -> Array:
        return self._of(self.grid.numbers)

    @property
    def kinds(self) -> Array:
        return self._of(self.grid.kinds)

    def count(self, kind: int) -> int:
        return int(np.count_nonzero(self.kinds == kind))

    def cell(self, position: int) -> str:
        return self.grid.cell(int(self.rows[position]), self.index)

    @cached_property
    def is_numeric(self) -> bool:
        return self.count(NUMBER) > 0 and self.count(NUMBER) * 3 >= self.count(TEXT)

    def _checked(self, numbers: Array) -> Array:
        bad = (self.kinds == TEXT) | np.isinf(numbers)
        if bad.any():
            raise bad_cell(self.grid, int(self.rows[bad.argmax()]), self.index, self.name)
        return numbers

    @cached_property
    def checked_numbers(self) -> Array:
        """The numbers of a coordinate: text and infinity are refused."""
        return self._checked(self.numbers)

    def readings(self) -> Array:
        """The checked numbers, with NaN for the codes that stand for no reading."""
        return self._checked(self.grid.no_reading.left_out(self.numbers))


@dataclass(frozen=True)
class BadRows:
    """Rows of a grid that have one kind of fault. That stops the reading only if one of them is wanted."""

    rows: Array
    error: Callable[[int], InputError]  # for one of them


@dataclass(frozen=True)
class Unreadable:
    """Stands for a table that has a fault, so that the others keep their numbers."""

    place: str
    error: InputError
    label: str | None = None


@dataclass(frozen=True)
class LongTable:
    """A table with one point to a row."""

    place: str
    columns: list[Column]
    roles: dict[str, list[Column]]  # the candidates for each coordinate
    notes: list[str]
    label: str | None = None
    has_one_coordinate: bool = False
    placing: tuple[int, ...] = ()  # the grid's columns of the two coordinates, or of the only one
    bad_rows: Sequence[BadRows] = ()
    keys: frozenset[int] = frozenset()  # the grid's columns that picked these rows, and so measure nothing
    is_an_object: bool = False  # whether its label is the ID of a wafer or the like, and no mere title
    test: str = ""  # what these rows measure, where a column such as `Test` says so
    regrouping: str | None = None  # the flags that would part it further, if it looks like several maps

    @property
    def rows(self) -> Array:
        return self.columns[0].rows

    def check_rows(self) -> None:
        for bad in self.bad_rows:
            for row in np.intersect1d(bad.rows, self.rows)[:1]:
                raise bad.error(int(row))


def bad_cell(grid: CellGrid, row: int, column: int, name: str = "", labels: str = "") -> InputError:
    """`labels` is `row` or `column` if the cell places all of one, and so cannot be left out alone."""
    text = grid.cell(row, column)
    place = f"{grid.place(row)}, {grid.words[1]} {quoted(name) if name else column + 1}"
    if text == UNCALCULATED:
        return InputError(f"{place}: this formula was never calculated, so it has no value; {RECALCULATE}")
    cure = "correct it or leave it empty"
    if labels:
        cure = f"write this {labels}'s coordinate there, or delete the {labels}"
    if is_number(text) and number(text, grid.marks.of(column)) is None:
        cure += f"; the decimal mark is taken to be {grid.marks.of(column)!r} ({setting('decimal')})"
    elif not labels and _CODE.fullmatch(text):
        cure += f", or give {setting('missing', text)} if it stands for no reading"
    fault = f"{quoted(text)} is not a finite number" if text.strip() else "the cell is empty"
    return InputError(f"{place}: {fault}; {cure}")


def by_name(wanted: str, header: Sequence[str]) -> list[int]:
    """The columns that the user names: exactly or without the unit, and failing that in any case."""
    exact, loose = wanted.strip(), names.folded(wanted)
    forms = ((str.strip, exact), (names.without_unit, exact), (names.folded, loose), (names.bare, loose))
    for form, target in forms:
        if found := [index for index, name in enumerate(header) if name and form(name) == target]:
            return found
    return []


def matching(wanted: str, header: Sequence[str]) -> list[int]:
    """The same, or by number from 1."""
    is_a_number = wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(header)
    return by_name(wanted, header) or ([int(wanted) - 1] if is_a_number else [])


def listed(labels: Sequence[str], most: int = 8) -> str:
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(quoted(label, 30) for label in labels[:most]) + more
