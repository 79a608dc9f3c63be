"""Recognise the header of a long-form table, and line its names up with the data below."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...base.errors import InputError
from . import names
from .captions import is_key
from .cells import EMPTY, TEXT, is_number
from .grid import CellGrid
from .options import Options
from .table import matching
from .text import other_splits

PAIRS = (("x", "y"), ("r", "angle"))
MOST_LINES_TO_DATA = 30  # from a header to its first row of numbers
_ROWS_COMPARED = 9  # to tell what a table's rows are like, whatever is wrong with one or two of them

Roles = dict[str, list[int]]  # the candidates for each coordinate, as indices into a header's names


@dataclass(frozen=True)
class Header:
    row: int  # the data starts below it
    first: int  # the grid's column under names[0]
    names: list[str]
    units: list[str]
    roles: Roles


def _has_pair(roles: Roles, named: Roles) -> bool:
    return any(all(roles.get(role) for role in pair) and set(named) <= set(pair) for pair in PAIRS)


def _likely_axes(cells: list[str], known: Roles) -> Roles:
    """x and y among names that only hint at them. Their other words must agree, as in `Die x` and `Die y`."""
    by_stem: dict[str, Roles] = {}
    for index, cell in enumerate(cells):
        if likely := names.likely_axis(cell):
            by_stem.setdefault(likely[1], {}).setdefault(likely[0], []).append(index)
    complete = [axes for axes in by_stem.values() if {"x", "y"} <= axes.keys() | known.keys()]
    return min(complete, key=lambda axes: names.counts_steps(cells[min(axes.values())[0]]), default={})


def _one_coordinate(cells: list[str], roles: Roles, named: Roles) -> Roles:
    if named:
        return roles if len(named) == 1 and "angle" not in named else {}
    if "angle" in roles or {"x", "y"} <= roles.keys() | _likely_axes(cells, {}).keys():
        return {}
    radii = [index for index in roles.get("r", []) if names.bare(cells[index]) not in ("rho", "ρ")]
    roles = {role: found for role, found in (roles | {"r": radii}).items() if found}
    if roles.keys() - {"z"}:
        return roles
    likely = [(index, axis[0]) for index, cell in enumerate(cells) if (axis := names.likely_axis(cell))]
    if likely:
        (index, role), *others = likely
        return {} if others or role == "z" or names.counts_steps(cells[index]) else {role: [index]}
    positions = [index for index, cell in enumerate(cells) if names.is_position(cell)]
    if len(positions) != 1:
        return {}
    return {"r" if re.search("from[ _]?(cent|axis)", cells[positions[0]], re.IGNORECASE) else "x": positions}


def find_roles(cells: list[str], options: Options, alone: bool = False) -> Roles:
    """The candidates for each coordinate; none at all unless they make a pair, or one is wanted `alone`."""
    named = {role: matching(wanted, cells) for role, wanted in options.named}
    if not all(named.values()):
        return {}
    taken = {index for found in named.values() for index in found}
    free = ["" if index in taken else cell for index, cell in enumerate(cells)]
    roles: Roles = {}
    for index, cell in enumerate(free):
        if role := names.role(cell):
            roles.setdefault(role, []).append(index)
    roles |= named
    if alone:
        return _one_coordinate(cells, roles, named)
    if not _has_pair(roles, named):
        roles |= _likely_axes(free, named) | named
    upright = [role for role in "xyz" if role in roles]
    if not _has_pair(roles, named) and not named and len(upright) == 2 and sum(map(bool, cells)) > 2:
        roles |= {"x": roles[upright[0]], "y": roles.pop("z")}  # x and z, or y and z
        roles.pop("z", None)
    return roles if _has_pair(roles, named) else {}


def _length(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _first_rows(grid: CellGrid, header_row: int, is_given: bool) -> list[int]:
    """The first few rows of numbers below a header."""
    end = None if is_given else header_row + MOST_LINES_TO_DATA
    below = header_row + 1 + np.flatnonzero(grid.counts[header_row + 1 : end] >= 2)
    rows = below[:_ROWS_COMPARED].tolist()
    for index in range(1, len(rows)):
        if TEXT in grid.kinds[rows[index - 1] + 1 : rows[index]]:  # another table may start here
            return rows[:index]
    return rows


def _typical(grid: CellGrid, rows: list[int]) -> int:
    """The first of these rows that has as many cells as most."""
    lengths = [len(grid.cells(row)) for row in rows]
    return rows[lengths.index(Counter(lengths).most_common(1)[0][0])]


def _without_preamble(cells: list[str]) -> list[str]:
    """`VARIABLES = x, y, p`, `columns: x y p` and Fluent's `(labels "x" "p")` name only their columns."""
    if cells and cells[0] == "(labels":
        return [cell for cell in cells[1:] if cell != ")"]
    preamble = re.match(r"(variables|columns|fields)\s*([=:]\s*|$)", cells[0] if cells else "", re.IGNORECASE)
    if not preamble:
        return cells
    first = cells[0][preamble.end() :].strip('"')
    return [first, *cells[1:]] if first else [cell for cell in cells[1:] if cell not in ("=", ":", ",")]


def _readings(grid: CellGrid, row: int, data_row: int) -> list[list[str]]:
    """The ways to cut a row into names, the likeliest first.

    Between spaces a name may be several words, and a header may have another separator than its rows.
    The data shows how many names there are.
    """
    cells = _without_preamble(grid.cells(row))
    count = _length(grid.cells(data_row))
    if grid.separator == "" or (grid.separator is not None and len(cells) >= count):
        return [cells]
    others = [
        other for split in other_splits(grid.lines[row]) if len(other := _without_preamble(split)) == count
    ]
    if grid.separator is None and len(cells) > count:
        return [*others, _joined_words(cells)]
    return [cells, *others] if len(cells) >= count - 1 > 0 else [*others, cells]


def _has_row_names(grid: CellGrid, cells: list[str], rows: list[int]) -> bool:
    """R writes no name over its row names. They are all texts, or they count the rows."""
    if is_key(cells[0]) or names.counts_rows(cells[0], is_small=True):
        return False
    if (grid.kinds[rows, 0] == TEXT).all():
        return True
    ends = np.flatnonzero(grid.counts[rows[0] : rows[0] + 200] < 2)
    labels = grid.numbers[rows[0] : rows[0] + (ends[0] if len(ends) else 200), 0]
    return len(labels) > 1 and labels[0] in (0, 1) and bool(np.all(labels[1:] == labels[:-1] + 1))


def _aligned(grid: CellGrid, row: int, cells: list[str], rows: list[int]) -> list[str]:
    """The names, moved to stand over their data."""
    data_row = _typical(grid, rows)
    data = grid.cells(data_row)
    if (
        len(data) == len(cells) + 1
        and data[-1]
        and grid.separator != ""
        and _has_row_names(grid, cells, rows)
    ):
        return ["", *cells]
    if grid.separator is not None or len(cells) == len(data) or not is_number(data[-1]):
        return cells
    if len(cells) < len(data) or all(len(grid.cells(below)) < len(cells) for below in _next(grid, row)):
        raise InputError(
            f"{grid.place(row)} has {len(cells)} names but line {data_row + 1} has {len(data)} cells; "
            "quote names that hold spaces, and write NaN for a missing value"
        )
    return cells


def _next(grid: CellGrid, row: int) -> range:
    return range(row + 1, min(row + 200, len(grid.kinds)))


def _joined_words(words: list[str]) -> list[str]:
    """Put `Site #` and `X mm` back together."""
    cells = words[:1]
    for word in words[1:]:
        if word in ("#", "%") or cells[-1] == "%" or names.folded(word) in names.METRES | names.ANGLE_UNITS:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _units(grid: CellGrid, row: int, data_row: int, cells: list[str], roles: Roles) -> list[str]:
    """Each column's unit, from its name or from a row of units under the header.

    A row is all units if it has a known one under a coordinate. In any other, only a plain unit counts.
    """
    units = [names.written_unit(cell) for cell in cells]
    for between in range(row + 1, min(data_row, row + MOST_LINES_TO_DATA)):
        below = grid.cells(between)
        if grid.separator is None:
            below = " ".join(below).split()  # `[mm] [deg]` is two cells here
        if grid.lines and grid.lines[between].startswith("%") and below[:1] == [""]:
            below[0] = "%"  # it passed for a comment's sign
        if len(below) == len(cells) or (grid.separator is not None and len(below) > 1):
            placing = [index for found in roles.values() for index in found if index < len(below)]
            are_units = any(names.is_unit(below[index]) for index in placing)
            for index, text in enumerate(below[: len(cells)]):
                read = names.unbracketed if are_units and index not in placing else names.written_unit
                units[index] = units[index] or ("" if is_number(text) else read(text).removesuffix("-"))
    return units


def _side_by_side(cells: list[str], roles: Roles, alone: bool) -> list[int]:
    """Where each table starts, when the same coordinates head several tables in one row.

    The names between two tables' coordinates are shared out as those before the first and after the last are.
    """
    plain = [names.original(cell) for cell in cells]
    for group in [("r",), ("x",), ("y",)] if alone else PAIRS:
        found = [roles.get(role, []) for role in group]
        if len(found[0]) == len(found[-1]) > 1 and all(len({plain[i] for i in each}) == 1 for each in found):
            starts, ends = ([pick(both) for both in zip(*found, strict=True)] for pick in (min, max))
            before = plain[next(index for index, cell in enumerate(cells) if cell) : starts[0]]
            after = [*cells[ends[-1] + 1 :], ""].index("")
            cuts = [0]
            for start, end in zip(starts[1:], ends, strict=False):
                cut = start - len(before)
                if plain[cut:start] != before:
                    cut = max(cut, min(end + 1 + after, start))
                cuts.append(max(cut, end + 1))
            return cuts
    return [0]


def _are_units(cells: list[str]) -> bool:
    first = names.folded(next(filter(None, cells), ""))
    return first in names.METRES or not any(map(names.without_unit, cells))


def is_metadata(cells: list[str]) -> bool:
    """Whether the line gives a key its number, as `Position axes: 2` does, and so names no columns."""
    return re.search(r"[:=]\s*[-+.\d][-+.,\deE\s]*$", " ".join(cells)) is not None and (
        len(cells) == 1 or is_number(cells[-1])
    )


def _is_plausible(
    grid: CellGrid, row: int, cells: list[str], rows: list[int], options: Options, alone: bool
) -> bool:
    """Whether a line that names the coordinates is a header, and not a title, metadata or a row of units."""
    is_by_number = any(wanted.isdecimal() for _, wanted in options.named)
    if (is_by_number and _are_units(cells)) or is_metadata(cells):
        return False
    is_sentence = any(map(is_number, cells)) or len(cells) > len(grid.cells(_typical(grid, rows)))
    if alone and is_by_number and grid.separator is None and is_sentence:
        return False  # a title such as `station 0.02`
    if grid.separator is None or cells != grid.cells(row) or is_by_number or (grid.kinds[row] == EMPTY).all():
        # A title can mention x and y too; the header is the last such line above the data.
        later = (grid.cells(other) for other in range(row + 1, rows[0]))
        by_name = Options(named=tuple(pair for pair in options.named if not pair[1].isdecimal()))
        if any(find_roles(other, by_name, alone) for other in later):
            return False
    return not alone or len(cells) >= _length(grid.cells(_typical(grid, rows))) - 1  # not `Radius,150`


def headers_at(grid: CellGrid, row: int, options: Options, alone: bool) -> list[Header]:
    """The tables that this row heads: usually none or one."""
    own, is_given = grid.cells(row), options.header_row is not None
    has_names = is_given or any(cell and not is_number(cell) for cell in own)
    if not has_names or not (rows := _first_rows(grid, row, is_given)):
        return []
    readings = _readings(grid, row, _typical(grid, rows))
    cells = next((each for each in readings if len(each) > 1 and find_roles(each, options, alone)), None)
    if cells is None or not (is_given or _is_plausible(grid, row, cells, rows, options, alone)):
        return []
    cells = _aligned(grid, row, cells, rows)
    units = _units(grid, row, rows[0], cells, find_roles(cells, options, alone))
    starts = _side_by_side(cells, find_roles(cells, options, alone), alone)
    headers = [
        Header(row, start, cells[start:end], units[start:end], find_roles(cells[start:end], options, alone))
        for start, end in zip(starts, [*starts[1:], len(cells)], strict=True)
    ]
    return [header for header in headers if header.roles]
