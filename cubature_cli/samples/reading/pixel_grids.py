"""Find matrices with no labels in a text or a sheet, and take them for images."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.spelling import setting
from ..points import Series
from .captions import labels
from .cells import EMPTY, MISSING, NUMBER, TEXT
from .grid import CellGrid
from .image import Image
from .options import Options
from .pictures.frames import LEAST_SIDE
from .table import NoTable, bad_cell


def _runs(grid: CellGrid, filled: Array) -> list[Array]:
    """The rows of each matrix. Titles part them, and so do blank lines between two that are large enough."""
    texts = (grid.kinds == TEXT).sum(axis=1)
    is_title = (texts > 0) & ((2 * filled < filled.max()) | (texts >= filled))
    rows = np.flatnonzero((filled > 0) & ~is_title)
    runs = []
    for run in np.split(rows, 1 + np.flatnonzero(np.diff(np.cumsum(is_title)[rows]))):
        gaps = np.diff(run)
        starts = 1 + np.flatnonzero(gaps > gaps.min(initial=len(filled)))  # all rows may be spaced out
        heights = np.diff(starts, prepend=0, append=len(run))
        runs += np.split(run, starts[np.minimum(heights[:-1], heights[1:]) >= LEAST_SIDE])
    return [run for run in runs if len(run) >= LEAST_SIDE and filled[run].max() >= LEAST_SIDE]


def _extent(grid: CellGrid, rows: Array, filled: Array) -> tuple[Array, range]:
    """A matrix's own rows and columns, without the short lines of numbers at its ends, such as its size."""
    middle = rows[len(rows) // 4 : -(len(rows) // 4)]
    is_filled = np.isin(grid.kinds[middle], (NUMBER, MISSING))
    is_ragged = np.count_nonzero(filled[rows] != np.median(filled[rows])) > max(3, len(rows) // 4)
    if grid.separator is None or not is_ragged:
        used = np.flatnonzero(2 * is_filled.sum(axis=0) >= len(middle))
        full = np.flatnonzero(2 * filled[rows] > len(used))
        return rows[full[0] : full[-1] + 1], range(used[0], used[-1] + 1)
    stop = int(np.flatnonzero(is_filled.any(axis=0))[-1]) + 1
    # Empty cells stand for the pixels outside an aperture, so rows and columns of nothing else count too.
    width = max(len(grid.cells(middle[0])), stop)

    def is_margin(row: int) -> bool:
        return 0 <= row < len(filled) and len(cells := grid.cells(row)) == width and not any(cells)

    whole = [row for row in rows.tolist() if grid.separator == "" or len(grid.cells(row)) >= stop]
    first, last = (whole or rows)[0], (whole or rows)[-1]
    while is_margin(first - 1):
        first -= 1
    while is_margin(last + 1):
        last += 1
    return np.arange(first, last + 1), range(int(TEXT in grid.kinds[middle, 0]), width)


def _are_labels(first: Array, second: Array) -> bool:
    """Whether the first row or column goes up in equal steps, and the next does not."""

    def is_even(numbers: Array) -> bool:
        steps = np.diff(numbers[1:])  # the corner may hold anything
        return bool(np.abs(steps - steps.mean()).max() < 1e-3 * abs(steps.mean()))

    with np.errstate(invalid="ignore", over="ignore"):
        return len(first) > 2 * LEAST_SIDE and is_even(first) and not is_even(second)


def _pixels(grid: CellGrid, rows: Array, columns: range, options: Options, notes: list[str]) -> list[Series]:
    """Below a header that the user has placed there are no labels, and with no header none at the side."""
    body = np.s_[rows, columns.start : columns.stop]
    values, kinds = grid.no_reading.left_out(grid.numbers[body]), grid.kinds[body]
    top = int(options.header_row is None and _are_labels(values[0], values[1]))
    left = int(options.header_row != 0 and _are_labels(values[:, 0], values[:, 1]))
    if top or left:
        which = "row and column" if top and left else "row" if top else "column"
        notes.append(
            f"left out the first {which}, whose equal steps are those of labels; if they are pixels, give "
            f"{setting('header_row', 0)}"
        )
    values, kinds = values[top:, left:], kinds[top:, left:]
    for row, column in np.argwhere((kinds == TEXT) | np.isinf(values))[:1]:
        raise bad_cell(grid, rows[top + row], columns.start + left + column)
    for row in rows[top:][kinds[:, -1] == EMPTY].tolist() if grid.separator != "" else ():
        if 1 < len(grid.cells(row)) < columns.start + left + values.shape[1] or grid.separator is None:
            raise InputError(f"{grid.place(row)} has too few cells; write NaN for a missing pixel")
    if len(long := rows[grid.kinds[rows, columns.stop :].any(axis=1) & (grid.counts[rows] > len(columns))]):
        raise InputError(f"{grid.place(long[0])} has more cells than the other rows")
    lacking = len(columns) - left - values.shape[1]
    return [Series("value", np.pad(values, ((0, 0), (0, lacking)), constant_values=np.nan))]


def grid_images(grid: CellGrid, options: Options) -> list[Image]:
    filled = grid.counts + (grid.kinds == MISSING).sum(axis=1)
    filled[: options.header_row or 0] = 0
    extents = [_extent(grid, run, filled) for run in _runs(grid, filled)]
    if not extents:
        raise NoTable(f"{grid.source} has no matrix of at least {LEAST_SIDE} × {LEAST_SIDE} numbers")
    # Metadata may list numbers too, but hardly as many in a row.
    extents = [(rows, columns) for rows, columns in extents if 2 * len(columns) > filled.max()] or extents
    starts = [0] + [rows[-1] + 1 for rows, _ in extents]
    above: list[tuple[Sequence[int], range]] = [
        (range(start, rows[0]), range(columns.stop))
        for start, (rows, columns) in zip(starts, extents, strict=False)
    ]
    images = []
    for (rows, columns), label in zip(extents, labels(grid, above), strict=True):
        notes: list[str] = []
        layers = cache(partial(_pixels, grid, rows, columns, options, notes))
        images.append(
            Image(grid.place(rows[0]), len(rows) * len(columns), layers, notes, label or grid.title)
        )
    wide = np.flatnonzero(2 * filled > filled.max())
    if len(apart := np.setdiff1d(wide, np.concatenate([rows for rows, _ in extents]))):
        images[0].notes.append(f"ignored {len(apart)} row(s) of numbers, from {grid.row_name(apart[0])}")
    for image in [] if options.block else images:
        if image.layers()[0].values.shape != images[0].layers()[0].values.shape:
            raise InputError(
                f"{image.place}: a matrix of another size starts here; remove the blank or text line "
                f"above it, or pick one image with {setting('block')}"
            )
    return images
