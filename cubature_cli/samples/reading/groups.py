"""Keep the rows of a table that the user asks for, and make a table of each map among them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import quoted, unknown
from ...base.spelling import setting
from . import captions, names
from .cells import number
from .keys import Key, Places, Split, guessed_keys, places_of, possible_keys, read_key
from .limits import check_blocks
from .options import NO_GROUPS, Options
from .table import Column, LongTable, NoTable, listed
from .values import chosen

_FEWEST_REPEATS = 4  # that a column tells apart, to be worth a note; the centre and 360° come to fewer
_MOST_CODES = 10  # values of a column of numbers that may be flags, such as `retest` or `bin`


class NoRows(NoTable):
    """A table has none of the rows that were asked for, which is no news if another has."""


def _named_key(table: LongTable, flag: str, name: str) -> Key:
    found = chosen(table, name)
    if not found:
        known = [column.label for column in table.columns]
        raise NoTable(f"{table.place}: {setting(flag)}: {unknown('column', name, known)}")
    return read_key(table, found[0])


def _equal_values(key: Key, wanted: str) -> list[int]:
    """As written; failing that in any case, or as the same number."""
    mark = key.column.grid.marks.of(key.column.index)
    as_number = number(wanted, ".") if "," not in wanted else number(wanted, mark)
    return [code for code, value in enumerate(key.values) if value == wanted] or [
        code
        for code, value in enumerate(key.values)
        if names.folded(value) == names.folded(wanted)
        or (as_number is not None and number(value, mark) == as_number)
    ]


def _kept_rows(table: LongTable, options: Options) -> Array:
    is_kept = np.ones(len(table.rows), bool)
    for name, wanted in options.where:
        key = _named_key(table, "where", name)
        left = [key.values[code] for code in np.unique(key.codes[is_kept])]
        among = "no row" if is_kept.all() else "none of the rows that the other conditions leave"
        is_kept &= np.isin(key.codes, _equal_values(key, wanted))
        if not is_kept.any():
            raise NoRows(
                f"{table.place}: {setting('where')}: {among} has {quoted(wanted)} under "
                f"{quoted(key.column.label)}; choose from {listed(left)}"
            )
    return np.flatnonzero(is_kept)


def _at(key: Key, kept: Array) -> Key:
    return replace(key, codes=key.codes[kept])


def _groups(places: Places, keys: list[Key], count: int) -> Array:
    groups = np.zeros(count, int)
    for key in keys:
        groups = Split(places, groups, key.codes).parts
    return groups


def _grouping(keys: Sequence[Key]) -> str:
    return " ".join(setting("group_by", key.column.label) for key in keys)


def _overlooked(others: list[Key], keys: list[Key], places: Places, groups: Array) -> tuple[str, str] | None:
    """A column that may tell maps apart after all: its name, and the flags that would take it so."""
    for key in others:
        split = Split(places, groups, key.codes)
        if not split.cuts:
            continue
        if (split.overlaps and split.has_full_maps) or (
            (key.is_named or split.is_in_runs) and split.shares_the_area
        ):
            return key.column.label, _grouping([*keys, key])
        is_a_flag = key.is_text or key.is_named or len(key.values) <= _MOST_CODES
        if is_a_flag and split.overlaps and split.repeats_told_apart >= _FEWEST_REPEATS:
            usual = key.values[np.bincount(key.codes).argmax()]
            return key.column.label, setting("where", f"{key.column.label}={usual}")
    return None


def _label(keys: list[Key], row: int, is_asked_for: bool) -> str:
    """A number that the reader chose to go by says which column it is from."""
    cells = [(key, key.values[key.codes[row]]) for key in sorted(keys, key=lambda key: key.column.index)]
    return ", ".join(
        value if is_asked_for or key.is_named or key.is_text else f"{key.column.label} = {value}"
        for key, value in cells
        if value
    )


def _only(table: LongTable, positions: Array) -> LongTable:
    rows = table.rows[positions]
    columns: dict[Column, Column] = {each: replace(each, rows=rows) for each in table.columns}
    return replace(
        table,
        place=table.columns[0].grid.place(int(rows[0])),
        columns=list(columns.values()),
        roles={role: [columns[each] for each in found] for role, found in table.roles.items()},
    )


def _with_numbers(tables: list[LongTable], notes: list[str]) -> list[LongTable]:
    """A test whose results are words, or a wafer that was skipped, is no fault of the others."""
    has_numbers = [
        any(each.is_numeric for each in table.columns if each.index not in (*table.keys, *table.placing))
        for table in tables
    ]
    if lacking := [table.label or "" for table, has in zip(tables, has_numbers, strict=True) if not has]:
        notes.append(f"ignored the rows of {listed(lacking)}, which have no numbers to integrate")
    return [table for table, has in zip(tables, has_numbers, strict=True) if has] or tables


def separate(table: LongTable, options: Options, has_others: bool) -> list[LongTable]:
    """One table for each map, as they first appear. If the file `has_others`, they keep this one's label."""
    kept = _kept_rows(table, options) if options.where else np.arange(len(table.rows))
    fixed = [_at(_named_key(table, "where", name), kept) for name, _ in options.where]
    keys = [_at(_named_key(table, "group_by", name), kept) for name in options.keys]
    taken = [key.column for key in (*fixed, *keys)]
    others = (
        [] if options.is_one_map else [_at(k, kept) for k in possible_keys(table) if k.column not in taken]
    )
    if not (others or taken):
        return [table]
    notes = list(table.notes)
    for bad in table.bad_rows:  # its cells may have slipped, so that it only seems to belong elsewhere
        for row in np.setdiff1d(np.intersect1d(bad.rows, table.rows), table.rows[kept])[:1]:
            notes.append(
                f"a row that was not asked for has a fault: {str(bad.error(int(row))).split('; ')[0]}"
            )
    places = places_of(table, kept)
    if not options.group_by:
        keys = guessed_keys(others, places, np.zeros(len(kept), int), len(table.placing) == 1)
        if keys:
            notes.append(
                f"the rows were parted into blocks by {listed([key.column.label for key in keys])}; "
                f"to take them for one map, give {setting('group_by', NO_GROUPS)}"
            )
    groups = _groups(places, keys, len(kept))
    check_blocks(int(groups.max()) + 1, table.place)
    overlooked = _overlooked([key for key in others if key not in keys], keys, places, groups)
    if overlooked:
        name, cure = overlooked
        notes.append(
            f"rows that differ in {quoted(name)} were taken for one map; if they are not, give {cure}"
        )
    notes += [
        f"empty cells under {quoted(key.column.label)} repeat the one above"
        for key in (*fixed, *keys)
        if key.is_filled_down
    ]
    columns = frozenset(key.column.index for key in (*fixed, *keys))
    table = replace(table, notes=notes, keys=columns, regrouping=overlooked[1] if overlooked else None)
    naming = keys + [key for key in fixed if key.is_named and key.column not in [k.column for k in keys]]
    measured = [key for key in keys if key.is_text and captions.names_quantities(key.column.name)]
    tables = []
    for members in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        label = _label(naming, members[0], bool(options.group_by))
        if (
            table.label
            and table.label.rpartition(" = ")[2] not in label.split(", ")
            and (has_others or not keys)
        ):
            label = ", ".join(filter(None, (table.label, label)))
        own = _only(table, kept[members]) if len(members) < len(table.rows) else table
        tables.append(replace(own, label=label or None, test=_label(measured, members[0], True)))
    return _with_numbers(tables, notes) if keys else tables
