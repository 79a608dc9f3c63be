"""Choose the columns that hold measurements."""

import numpy as np

from ...base.errors import InputError
from ...base.spelling import setting
from ..points import Series
from . import names
from .captions import is_key, names_units
from .cells import NUMBER, TEXT, UNCALCULATED, is_number
from .options import Options
from .table import RECALCULATE, Column, LongTable, by_name, listed, matching

_MASK = "vtkValidPointMask"  # ParaView writes 0 under it, and for every value, where a probe missed the mesh


def _is_index(column: Column) -> bool:
    first = column.numbers[:20]
    if (np.isfinite(first) & (first != np.rint(first))).any():
        return False
    numbers = column.numbers[~np.isnan(column.numbers)]
    if not np.isfinite(numbers).all() or (numbers != np.rint(numbers)).any():
        return False
    if names.counts_rows(column.name, is_small=np.abs(numbers).max() <= max(len(column.rows), 25)):
        return True
    if is_key(column.name) and np.ptp(numbers) == 0:  # a lot's number
        return True
    if len(numbers) < 5 or np.ptp(numbers) >= 2 * len(numbers):
        return False
    steps = np.diff(np.sort(numbers))  # rows may have been shuffled, or a few deleted
    return bool(steps.min() == 1 and (steps.max() == 1 or (not column.name or numbers.min() in (0, 1))))


def _reason_to_ignore(column: Column) -> str | None:
    if not column.is_numeric:
        return "hold text" if column.count(TEXT) else "are empty"
    is_unnamed = not column.name or is_number(column.name)
    if is_unnamed and 2 * column.count(NUMBER) < len(column.rows):
        return "stand beside the table"
    if column.cell(0) == UNCALCULATED and not np.isfinite(column.numbers).any():
        return f"hold formulas that were never calculated ({RECALCULATE})"
    if column.name == _MASK:
        return "mark the valid rows"
    return "only count rows" if _is_index(column) else None


def _others(table: LongTable, coordinates: list[Column]) -> list[Column]:
    return [each for each in table.columns if each not in coordinates and each.index not in table.keys]


def measurements(table: LongTable, coordinates: list[Column]) -> list[Column]:
    return [each for each in _others(table, coordinates) if _reason_to_ignore(each) is None]


def chosen(table: LongTable, wanted: str) -> list[Column]:
    """The columns that `wanted` names: by the header, by their distinct labels, by quantity, or by number."""
    columns = table.columns
    found = (
        by_name(wanted, [column.name for column in columns])
        or by_name(wanted, [column.label for column in columns])
        or by_name(wanted, [column.quantity or "" for column in columns])
        or matching(wanted, [""] * len(columns))
    )
    return [columns[index] for index in found]


def value_columns(
    table: LongTable, coordinates: list[Column], options: Options, notes: list[str]
) -> list[Column]:
    if options.columns or options.has_functions:
        picked = {column for name in options.columns for column in chosen(table, name)}
        return [column for column in table.columns if column in picked]
    values = []
    ignored: dict[str, list[str]] = {}
    for column in _others(table, coordinates):
        reason = _reason_to_ignore(column)
        if reason is None:
            values.append(column)
        elif column.name or column.is_numeric:
            ignored.setdefault(reason, []).append(column.label)
    remarks = [f"ignored columns that {reason}: {listed(labels)}" for reason, labels in ignored.items()]
    if not values:
        has_numbers = any(column.is_numeric for column in _others(table, coordinates))
        raise InputError(
            "; ".join([f"{table.place}: no column of values beside the coordinates", *remarks])
            + (f"; add one, or name one with {setting('columns')}" if has_numbers else "; add one")
        )
    notes += remarks
    return values


def _unit_beside(table: LongTable, column: Column) -> str:
    """A table with a test in each row may have a column of units, right after that of the readings."""
    for other in table.columns:
        if other.index == column.index + 1 and names_units(other.name):
            return other.cell(0) if other.cell(0) == other.cell(-1) else ""
    return ""


def series(table: LongTable, column: Column) -> Series:
    values = column.readings()
    for mask in table.columns:
        if mask.name == _MASK and mask is not column:
            values = np.where(mask.numbers == 0, np.nan, values)
    return Series(column.label, values, column.quantity, column.unit or _unit_beside(table, column))


def known_names(table: LongTable) -> tuple[str, ...]:
    """What the columns of numbers can be called."""
    numeric = [column for column in table.columns if column.is_numeric]
    return (
        *(column.label for column in numeric),
        *(column.quantity for column in numeric if column.quantity),
    )
