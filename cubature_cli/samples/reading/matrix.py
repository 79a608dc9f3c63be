"""Find tables with one coordinate down the side and the other across the top."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ...base.spelling import setting, settings
from ..points import Axes, Block, Series
from . import names
from .captions import labels
from .cells import EMPTY, MISSING, NUMBER, TEXT, UNCALCULATED, classify, is_number, number
from .coordinates import Placed, cartesian
from .grid import CellGrid
from .headers import find_roles
from .options import GivenDisc, Options
from .polar import Coordinate, circle_cover, polar
from .table import bad_cell, matching

_LABEL = re.compile(r"(?P<name>[^\d+\-−.,]*)(?P<number>[+\-−]?[\d.,]+([eE][+-]?\d+)?)(?P<unit>\D*)")
_ALIKE = 0.05  # of a reading, by which it may differ from a column that hardly varies
_LOOK_AHEAD = 200  # lines of titles and metadata above a matrix
_HEADER_LINES = 3  # a profile's names, their units and a blank line


@dataclass(frozen=True)
class _Axis:
    numbers: Array
    text: str  # the first label without its number, as `theta` or `°`


@dataclass(frozen=True)
class Matrix:
    place: str
    down: tuple[str, Coordinate]  # the role of the labels down the side, and those labels
    across: tuple[str, Coordinate]
    values: Callable[[], Array]  # read when wanted, so that a bad cell stops no other matrix
    notes: list[str]
    rows: range  # of the grid, with any titles between them
    columns: range
    label: str | None = None


def _role(text: str) -> str | None:
    return role if (role := names.role(text)) in names.PARTNERS else None


def _period(numbers: Array) -> int:
    """Matrices that share one set of labels repeat the other. This is how many labels each has."""
    for period in 1 + np.flatnonzero(numbers[1:] == numbers[:1])[:1]:
        if period > 2 and len(numbers) % period == 0 and (numbers[period:] == numbers[:-period]).all():
            return int(period)
    return len(numbers)


def _label(text: str, decimal: str) -> tuple[float, str] | None:
    """The number in a label such as 30, 30°, r=0.5 or `theta 30 deg`, and the words round it."""
    match = _LABEL.fullmatch(text.strip())
    if match is None:
        return None
    words = f"{match['name'].strip(' =:_')} {match['unit']}".strip()
    value = number(match["number"], decimal)
    if value is None and decimal == ",":  # a header is text to a spreadsheet, and may keep its points
        value = number(match["number"], ".")
    is_known = not words or _role(words) or (not match["name"] and names.unit(words))
    return (value, words) if value is not None and is_known else None


def _top_axis(grid: CellGrid, row: int, left: int) -> tuple[int, str, _Axis] | None:
    """If this row heads a matrix from column `left` on: its side column, corner and top labels."""
    cells = grid.cells(row)
    filled = np.flatnonzero(grid.counts[row + 1 : row + 4] >= 2)
    if len(filled) == 0 or len(cells) < 3:
        return None
    below = grid.cells(row + 1 + filled[0])
    side = next((i for i, cell in enumerate(below) if i >= left and _label(cell, grid.marks.usual)), left)
    if left < side < len(cells) and len(_corner_parts(cells[side - 1])) == 2 and is_number(cells[side]):
        side -= 1  # the corner marks the side, though the first label under it is no number
    if grid.separator is None and len(cells) > len(below):  # a corner of several words
        extra = len(cells) - len(below) + 1
        cells = [" ".join(cells[:extra]), *cells[extra:]]
    elif len(cells) == len(below) - 1 and _label(cells[0], grid.marks.usual):
        cells = ["", *cells]
    read = [_label(cell, grid.marks.usual) for cell in cells[side + 1 :]]
    run = [label for label in read[: read.index(None) if None in read else None] if label]
    numbers = np.array([value for value, _ in run])
    after = side + 1 + len(run)
    is_axis = len(run) > 2 or (len(read) > 4 and (not cells[side] or _corner_parts(cells[side])))
    if run and cells[after : after + 1] == [UNCALCULATED]:
        raise bad_cell(grid, row, after)
    rest = read[len(run) + 1 : len(run) + 4]
    if is_axis and rest and all(rest) and rest[0] != read[0]:  # not a neighbour's corner
        lacks_label = len(_corner_parts(cells[side])) == 2 and any(map(is_number, below[after : after + 1]))
        if cells[after] or lacks_label:
            raise bad_cell(grid, row, after, labels="column")
    if len(run) < 2 or len(np.unique(numbers)) < _period(numbers):
        return None
    return side, cells[side], _Axis(numbers, run[0][1])


def _is_first_ring(grid: CellGrid, row: int, body: slice, across: _Axis) -> bool:
    """Whether a row with no label, right under sure angles, holds values and not a second set of labels."""
    numbers = grid.numbers[row, body]
    return (
        len(_corner_parts(grid.cell(row - 1, body.start - 1))) == 2
        and circle_cover(across.numbers) == 2
        and circle_cover(numbers[np.isfinite(numbers)]) < 2
    )


def _side_axis(grid: CellGrid, top: int, side: int, across: _Axis) -> tuple[list[int], _Axis]:
    """The matrix's rows, past any titles and summaries between them, and their labels."""
    rows: list[int] = []
    read = []
    body = slice(side + 1, side + 1 + len(across.numbers))
    for row in range(top + 1, len(grid.kinds)):
        text = grid.cell(row, side)
        filled = np.count_nonzero(grid.kinds[row, body] == NUMBER)
        follows = row == (rows[-1] if rows else top) + 1
        is_full = 2 * filled > len(across.numbers)
        if np.array_equal(grid.numbers[row, body], across.numbers):
            break
        has_cells = 2 * np.count_nonzero(grid.kinds[row, body] != EMPTY) > len(across.numbers)
        if (label := _label(text, grid.marks.usual)) and (has_cells or follows):
            rows.append(row)
            read.append(label)
        elif is_full and not names.is_summary(text):
            if follows and (rows or _is_first_ring(grid, row, body, across)):
                raise bad_cell(grid, row, side, labels="row")
            break  # the top of another matrix
        elif row > (rows[-1] if rows else top) + _LOOK_AHEAD or (not filled and _top_axis(grid, row, 0)):
            break
    return rows, _Axis(np.array([value for value, _ in read]), read[0][1] if read else "")


def _corner_parts(corner: str) -> list[str]:
    """The names in a corner such as `r [mm] \\ theta [deg]`: the side's, then the top's."""
    parts = re.split(r"\s*(?:\\+|\||\bvs\.?|/(?!(?:[RDa]|[Rr]_?(?:0|max|tip))\b))\s*", corner)
    parts = [part for part in parts if _role(part)]
    return parts or [word for word in corner.split() if _role(word)]


def _side_role(corner: str, down: _Axis, across: _Axis) -> str | None:
    """What the side labels are: from the labels' own words, their numbers, or the corner."""
    if role := _role(down.text):
        return role
    if role := _role(across.text):
        return names.PARTNERS[role]
    in_corner = [_role(part) for part in _corner_parts(corner)]
    if set(in_corner) == {"x", "y"}:
        return in_corner[0]
    if {"x", "y"} & set(in_corner) or (down.numbers.min() < 0 and across.numbers.min() < 0 and not in_corner):
        return None
    covers = circle_cover(down.numbers), circle_cover(across.numbers)
    if covers[0] != covers[1] and (set(covers) == {0, 2} or len(in_corner) < 2):
        return "angle" if covers[0] > covers[1] else "r"
    return in_corner[0] if in_corner else None


def _coordinate(role: str, axis: _Axis, corner: str) -> tuple[str, Coordinate]:
    """The labels, with the name and the unit that they or the corner give."""
    words = [axis.text, *(part for part in _corner_parts(corner) if _role(part) == role)]
    name = next((word for word in reversed(words) if _role(word)), "")
    return role, Coordinate(axis.numbers, name, next(filter(None, map(names.unit, words)), ""))


def _values(grid: CellGrid, rows: list[int], side: int, count: int) -> Array:
    body = np.s_[rows, side + 1 : side + 1 + count]
    numbers, kinds = grid.no_reading.left_out(grid.numbers[body]), grid.kinds[body]
    for row, column in np.argwhere((kinds == TEXT) | np.isinf(numbers))[:1]:
        raise bad_cell(grid, rows[row], side + 1 + column)
    if grid.separator is None and (kinds == EMPTY).any():
        short = rows[(kinds == EMPTY).any(axis=1).argmax()]
        raise InputError(f"{grid.place(short)} has too few cells; write NaN for a missing value")
    return np.pad(numbers, ((0, 0), (0, count - numbers.shape[1])), constant_values=np.nan)


def _beside(
    grid: CellGrid, top: int, rows: list[int], after: int, told: str | None, notes: list[str]
) -> list[Matrix]:
    """The matrices from the column `after` on. Other numbers there are reported."""
    has_more = (grid.kinds[rows, after:] == NUMBER).all(axis=0)
    if not has_more.any():
        return []
    if others := _matrices_at(grid, top, after, told):
        return others
    if not has_more[0]:
        notes.append(f"ignored the numbers from column {after + 1 + has_more.argmax()} on")
    elif grid.kinds[top, after] == MISSING or np.isinf(grid.numbers[top, after]):
        raise bad_cell(grid, top, after, labels="column")
    elif heading := grid.cell(top, after):
        notes.append(f"ignored the columns from {quoted(heading)} on")
    else:
        raise InputError(f"{grid.place(top)}: column {after + 1} of this matrix has no label; add it")
    return []


def _continues_columns(top: Array, below: Array) -> bool:
    """Whether each number of a row is like those below it, as a reading is and a label is not."""
    below = below[:, : len(top)]
    if below.shape[1] < len(top):
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        low, high = np.fmin.reduce(below), np.fmax.reduce(below)
        slack = (high - low) / 2 + _ALIKE * np.abs(top)
        return bool(((low - slack <= top) & (top <= high + slack)).all())


def _matrices_at(grid: CellGrid, top: int, left: int, told: str | None) -> list[Matrix]:
    """The matrices that this row heads from column `left` on. The user may have `told` the side's role."""
    if (found := _top_axis(grid, top, left)) is None:
        return []
    side, corner, all_across = found
    rows, all_down = _side_axis(grid, top, side, all_across)
    height, width = _period(all_down.numbers), _period(all_across.numbers)
    down, across = (
        _Axis(all_down.numbers[:height], all_down.text),
        _Axis(all_across.numbers[:width], all_across.text),
    )
    if height < 2 or len(np.unique(down.numbers)) < 0.6 * height:
        return []
    covers = circle_cover(down.numbers), circle_cover(across.numbers)
    in_corner = _label(corner, grid.marks.usual)
    if in_corner is not None and (told or max(covers) < 2 or in_corner[0] != 0):
        return []  # the first row of a table with no header
    role = told or _side_role(corner, down, across)
    is_wordless = not across.text and classify(corner, ".")[1] in (EMPTY, MISSING)
    is_unsure = is_wordless and role != "angle" and covers[1] < 2
    if is_unsure and _continues_columns(across.numbers, grid.numbers[rows, side + 1 :]):
        return []  # a profile's first row, which lacks its radius
    if role is None:
        if width < 3:
            return []
        raise InputError(
            f"{grid.place(top)}: cannot tell which labels of this matrix are angles that go round the "
            f"disc; give {setting('angle_column', 1)} if those down the side are, or "
            f"{settings(transpose=True, angle_column=1)} if those across the top are; for a square grid, "
            "write y\\x or x\\y in the corner cell, with the side's name first"
        )
    top_role = names.PARTNERS[role]
    if _role(corner) not in (None, role, top_role):
        return []  # profiles along r, at stations such as x = 10
    plural = {"r": "radii", "angle": "angles", "x": "values of x", "y": "values of y"}
    notes = [f"read a matrix with {height} {plural[role]} down and {width} {plural[top_role]} across"]
    count = len(all_across.numbers)
    others = _beside(grid, top, rows, side + 1 + count, told, notes)
    axes = _coordinate(role, down, corner), _coordinate(top_role, across, corner)
    return [
        Matrix(
            grid.place(rows[i] if i else top),
            *axes,
            partial(_values, grid, rows[i : i + height], side + j, width),
            notes.copy(),
            range(rows[i] if i else top, rows[i + height - 1] + 1),
            range(side + 1 + j if j else left, side + 1 + j + width),
        )
        for i in range(0, len(rows), height)
        for j in range(0, count, width)
    ] + others


def _is_in_profile(grid: CellGrid, row: int) -> bool:
    """Whether this row is data under a header that names one coordinate and the quantities along it.

    Such a row, if it lacks its coordinate, looks like the top of a matrix. The top of a true one, under
    names such as `Radius, Rake A, Rake B`, says what its labels are, or they go evenly round the circle.
    """
    if grid.counts[row] < 2:
        return False
    first = int(np.flatnonzero(grid.counts[:row] < 2).max(initial=-1)) + 1
    columns = np.flatnonzero(grid.kinds[first] == NUMBER)
    numbers = grid.numbers[first, columns]
    if any(map(_corner_parts, grid.cells(first))) or (
        np.isfinite(numbers).all() and circle_cover(numbers) == 2
    ):
        return False
    for header in map(grid.cells, range(max(first - _HEADER_LINES, 0), first)):
        titles = {header[i] for i in columns if i < len(header) and header[i] and not is_number(header[i])}
        if 2 * len(titles) > len(columns) and find_roles(header, Options(), alone=True):
            return True
    return False


def matrices(grid: CellGrid, options: Options) -> list[Matrix]:
    """A column that the user names rules a matrix out, unless it says that the side has the angles."""
    header_row, told = options.header_row, "angle" if options.named == (("angle", "1"),) else None
    if options.named and not told:
        return []
    found = _matrices_at(grid, header_row - 1, 0, told) if header_row else []
    if header_row is not None and not found:
        return []
    row = end = max((matrix.rows.stop for matrix in found), default=0)
    while row < min(len(grid.kinds), end + _LOOK_AHEAD):
        if not _is_in_profile(grid, row) and (more := _matrices_at(grid, row, 0, told)):
            found += more
            row = end = max(matrix.rows.stop for matrix in more)
        elif row > end and (grid.kinds[row - 1 : row + 3, :3] == NUMBER).all():
            break  # in the thick of a table that is no matrix
        else:
            row += 1
    if found and len(later := end + np.flatnonzero(grid.counts[end:] >= max(grid.counts[end - 1], 3))):
        found[-1].notes.append(f"ignored {len(later)} row(s) of numbers from {grid.row_name(later[0])} on")
    above: list[tuple[Sequence[int], range]] = []
    for matrix in found:
        start = max((other.rows.stop for other in found if other.rows.stop <= matrix.rows.start), default=0)
        above.append((range(start, matrix.rows.start), matrix.columns))
    return [
        replace(each, label=name or grid.title) for each, name in zip(found, labels(grid, above), strict=True)
    ]


def matrix_block(matrix: Matrix, options: Options, disc: GivenDisc) -> Block:
    (role, down), (top_role, across) = matrix.down, matrix.across
    at_cells = {
        role: replace(down, numbers=np.repeat(down.numbers, len(across.numbers))),
        top_role: replace(across, numbers=np.tile(across.numbers, len(down.numbers))),
    }
    notes = list(matrix.notes)
    if "x" in at_cells:
        x, y = at_cells["x"], at_cells["y"]
        axes = Axes(unit=x.unit or y.unit, wall=names.wall(x.name))
        placed = cartesian(x.numbers, y.numbers, axes, options, disc, notes)
    else:
        r = at_cells["r"]
        points = polar(r, replace(at_cells["angle"], name=""), options, disc, matrix.place, notes)
        placed = Placed(points, Axes(unit="" if points.is_span else r.unit, wall=names.wall(r.name)))
    values = placed.arranged(Series("value", matrix.values().ravel()))

    def column(wanted: str) -> list[Series]:
        return [values] if matching(wanted, [values.name]) else []

    is_wanted = any(map(column, options.columns)) or not (options.columns or options.has_functions)
    columns = [values] if is_wanted else []
    return Block(
        matrix.place, placed.points, columns, notes, None, matrix.label, placed.axes, column, (values.name,)
    )
