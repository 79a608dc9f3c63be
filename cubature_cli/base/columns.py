"""Tables held as a dataclass of arrays, one entry for each row, so that many rows are treated at once."""

from typing import Any, TypeVar

import numpy as np

from .arrays import Array

Columns = TypeVar("Columns", bound=Any)


def rows(table: Columns, chosen: Array | slice) -> Columns:
    if isinstance(chosen, np.ndarray) and chosen.ndim == 1:  # `take` is several times quicker than an index
        index = chosen.nonzero()[0] if chosen.dtype.kind == "b" else chosen
        return type(table)(*[column.take(index, 0) for column in vars(table).values()])
    return type(table)(*[column[chosen] for column in vars(table).values()])


def joined(*tables: Columns) -> Columns:
    if len(tables) == 1:
        return tables[0]
    columns = zip(*[vars(table).values() for table in tables], strict=True)
    return type(tables[0])(*map(np.concatenate, columns))


def sums_by(group: Array, groups: int, values: Array) -> Array:
    """The sum of the rows of `values` in each group."""
    if groups == 1:
        return values.sum(axis=0, keepdims=True)
    if values.dtype.kind == "c":
        return sums_by(group, groups, values.real) + 1j * sums_by(group, groups, values.imag)
    if values.ndim == 1:
        return np.bincount(group, values, groups)
    width = values.shape[1]
    cells = group[:, None] * width + np.arange(width)
    return np.bincount(cells.ravel(), values.ravel(), groups * width).reshape(groups, width)
