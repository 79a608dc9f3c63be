"""Find the tables that have one point to a row, among titles, metadata and summaries."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...base.arrays import Array
from . import names
from .captions import MOST_LINES, is_key, keyed_label, labels, names_things, quantities
from .cells import NUMBER, TEXT
from .grid import CellGrid, spread
from .headers import MOST_LINES_TO_DATA, PAIRS, Header, headers_at
from .options import Options
from .plane import spans_plane
from .rows import Findings, point_rows
from .stacked import separate_maps
from .table import Column, LongTable, listed

_FEWEST_IN_A_SECTION = 4  # rows


def _header_rows(grid: CellGrid) -> Array:
    """Rows above a number that hold none there themselves; blank and comment lines do not count."""
    data = np.flatnonzero(grid.counts >= 2)
    if len(data) == 0:
        return data
    worded = np.flatnonzero((grid.kinds == TEXT).sum(axis=1, dtype=np.int32)[data[:-1]] >= 2)
    over_numbers = (grid.kinds[data[worded]] == TEXT) & (grid.kinds[data[worded + 1]] == NUMBER)
    others = np.flatnonzero(grid.counts[: data[-1]] < 2)
    is_near = data[np.searchsorted(data, others)] - others < MOST_LINES_TO_DATA
    return np.union1d(data[worded][over_numbers.sum(axis=1) >= 2], others[is_near])


def _given_rows(grid: CellGrid, options: Options) -> list[int]:
    """The header that the user points to, and the later rows that repeat it."""
    if not options.header_row:
        return []
    first = options.header_row - 1
    cells = grid.cells(first)
    later = first + 1 + np.flatnonzero((grid.kinds[first + 1 :] == grid.kinds[first]).all(axis=1))
    return [first, *(row for row in later.tolist() if grid.cells(row) == cells)]


def _coordinate_columns(grid: CellGrid, header: Header, end: int, alone: bool) -> list[int] | None:
    """The pair of columns that holds numbers in most rows, or the one such column."""
    width = grid.kinds.shape[1]
    groups = [
        [header.first + header.roles[role][0] for role in group]
        for group in ((("r",), ("x",), ("y",)) if alone else PAIRS)
        if all(role in header.roles for role in group)
    ]
    body = grid.kinds[header.row + 1 : end]
    return max(
        (group for group in groups if max(group) < width),
        key=lambda group: int((body[:, group] == NUMBER).all(axis=1).sum()),
        default=None,
    )


def _distinct_names(titles: list[str], first: int) -> list[str]:
    """Names made distinct: Value, Value (2)."""
    seen: Counter[str] = Counter()
    distinct = []
    for index, title in enumerate(titles, first):
        name = title or f"column {index + 1}"
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def tables_under(
    grid: CellGrid, header: Header, above: range, end: int, options: Options, alone: bool
) -> Iterator[LongTable]:
    """The maps between a header and the row `end`. The rows `above` it may name its columns."""
    pair = _coordinate_columns(grid, header, end, alone)
    findings = Findings()
    if pair is None or len(all_rows := point_rows(grid, header, end, pair, findings)) == 0:
        return
    for bad in [] if options.picks_a_part else findings.bad:
        raise bad.error(int(bad.rows[0]))
    notes = findings.notes
    is_last = not any(header.names) or header.first + len(header.names) >= len(grid.cells(header.row))
    width = grid.kinds.shape[1] - header.first
    width = width if is_last else min(width, len(header.names))
    if unused := [title for title in header.names[width:] if title]:
        notes.append(f"ignored columns that are empty: {listed(unused)}")
    titles, units = ((texts + [""] * width)[:width] for texts in (header.names, header.units))
    titles, units = list(map(names.tidy, titles)), list(map(names.tidy, units))
    distinct = _distinct_names(titles, header.first)
    indices = range(header.first, header.first + width)
    measured = [
        index
        for index, title in zip(indices, titles, strict=True)
        if index not in pair
        and grid.kinds[all_rows[0], index] != TEXT
        and title
        and not names.counts_rows(title, True)
    ]
    results = quantities(grid, above, indices, measured)
    parts, placing = separate_maps(grid, all_rows, pair, header, options)
    for part in parts:
        columns = [
            Column(grid, part.rows, index, title, unit, label, results.get(index))
            for index, title, unit, label in zip(indices, titles, units, distinct, strict=True)
        ]
        roles = {
            role: [columns[i] for i in found if i < width and columns[i].is_numeric]
            for role, found in header.roles.items()
        }
        place = grid.place(int(part.rows[0]))
        yield LongTable(
            place, columns, roles, notes + part.notes, part.label, alone, tuple(placing), findings.bad
        )


def _own_label(table: LongTable, is_id: Callable[[str], bool] = is_key) -> str | None:
    """From a column such as `Wafer ID` that is the same all the way down."""
    for column in table.columns:
        if is_id(column.name) and len({column.cell(at) for at in (*spread(len(column.rows), 20), -1)}) == 1:
            return names.tidy(column.cell(0)) or None
    return None


def labelled(tables: list[LongTable], header_rows: set[int], upright: CellGrid | None) -> list[LongTable]:
    """Each table with its name, from the lines since the table before it."""
    if not tables:
        return []
    grid = tables[0].columns[0].grid
    above: list[tuple[Sequence[int], range]] = []
    start = end = 0
    for table in tables:
        rows = table.rows
        start = end if rows[0] >= end else start  # else it stands beside that table
        lines = [row for row in range(max(start, rows[0] - MOST_LINES), rows[0]) if row not in header_rows]
        above.append((lines, range(table.columns[0].index, table.columns[-1].index + 1)))
        end = max(end, int(rows[-1]) + 1)
    found = labels(grid, above)
    if upright and not any(found):  # the columns are the file's rows, and the short ones may be metadata
        filled = [[column.index for column in table.columns if column.count(NUMBER)] for table in tables]
        between = [range(before[-1] + 1, own[0]) for before, own in pairwise([[-1], *filled])]
        short = ([row for row in each if sum(map(bool, upright.cells(row))) <= 2] for each in between)
        found = labels(upright, [(each, range(2)) for each in short])
    for index, table in enumerate(tables):  # a row of IDs may have named the columns instead
        if found[index] in [column.quantity for column in table.columns]:
            found[index] = None
    return [
        replace(
            table,
            label=table.label or label or _own_label(table) or grid.title,
            is_an_object=bool(keyed_label(grid, lines) or _own_label(table, names_things)),
        )
        for table, label, (lines, _) in zip(tables, found, above, strict=True)
    ]


def _is_a_map(table: LongTable) -> bool:
    """Under x and z, z may be a height that was measured along a line."""
    for y in table.roles.get("y", [])[:1] if table.roles.get("x") else ():
        if names.role(y.name) == "z":
            is_sound = np.isfinite(table.roles["x"][0].numbers + y.numbers)
            return bool(is_sound.any()) and spans_plane(
                table.roles["x"][0].numbers[is_sound], y.numbers[is_sound]
            )
    return True


def _headers(grid: CellGrid, options: Options, alone: bool) -> Iterator[tuple[int, list[Header]]]:
    """Each header's row, and the tables that it heads. A row of data with an x in it is none."""
    latest = None
    for row in _header_rows(grid).tolist() if options.header_row is None else _given_rows(grid, options):
        if headers := headers_at(grid, row, options, alone):
            is_in_table = (
                latest and grid.counts[row] > 0 and (grid.counts[row - 1] >= 2 or row - 1 == latest.row)
            )
            if not (latest and is_in_table and headers[0].roles != latest.roles):
                latest = headers[0]
                yield row, headers


def _is_among_sections(grid: CellGrid, row: int, options: Options) -> bool:
    """Where columns go by number, any title may pass for a header. One that has a table above it is none."""
    if options.header_row or not options.named or not all(name.isdecimal() for _, name in options.named):
        return False
    above, below = (counts[counts >= 2] for counts in (grid.counts[:row], grid.counts[row + 1 :]))
    return int(np.count_nonzero(above == below[0])) >= max(_FEWEST_IN_A_SECTION, min(len(below), MOST_LINES))


def long_tables(
    grid: CellGrid, options: Options, alone: bool = False, upright: CellGrid | None = None
) -> list[LongTable]:
    """The tables whose headers name two coordinates, or one `alone`. `grid` may be `upright` transposed."""
    found = list(_headers(grid, options, alone))
    if found and _is_among_sections(grid, found[0][0], options):
        return []
    ends = [row for row, _ in found[1:]] + [len(grid.kinds)]
    tables: list[LongTable] = []
    for (row, headers), end in zip(found, ends, strict=False):
        above = range(int(tables[-1].rows[-1]) + 1 if tables else 0, row)
        for header in headers:
            tables += tables_under(grid, header, above, end, options, alone)
    tables = [table for table in tables if options.named or _is_a_map(table)]
    # Metadata can name x and y too, above a row or two of numbers.
    tables = [table for table in tables if len(table.rows) > 2] or tables
    return labelled(tables, {row for row, _ in found}, upright)
