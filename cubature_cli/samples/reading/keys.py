"""Columns that say which map a row belongs to, such as `lot`, `wafer` and `test`, and how to find them.

A column is such a key if the rows of its values lie at the same points. That is not so for a site's ID, which
tells no repeats apart, nor for a rake's, whose rows share only the centre. Keys are taken one after another,
each within the groups that the earlier ones made. Rows that no column tells apart are true repeats.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from . import captions, names
from .cells import EMPTY, NUMBER
from .grid import spread
from .table import Column, LongTable

_MOST = 0.5  # a share of a map's points, or of its extent. Wafers differ by a few dies, and never by half
_EVEN = 0.8  # of a map's points that it has equally often. A measurement that takes two values gives 2/3
_FEWEST_POINTS = 3  # of a line; a map has more
_ROWS_SAMPLED = 2000  # to rule a column out without reading it all
_EXACT = 2.0**53  # whole numbers below this differ as floats if they differ as text


@dataclass(frozen=True, eq=False)
class Key:
    """A column's cells, as names."""

    column: Column
    codes: Array  # each row's value, numbered from 0 as they first appear
    values: list[str]
    is_filled_down: bool

    @property
    def is_text(self) -> bool:
        return not self.column.is_numeric

    @property
    def is_named(self) -> bool:
        """Whether the header calls it an ID."""
        name = self.column.name
        return captions.is_key(name) or (self.is_text and captions.names_quantities(name))


def numbered(items: Array) -> tuple[Array, Array]:
    """Each item's number, from 0 as the distinct ones first appear; and where each does."""
    # np.unique could tell both, but by a stable sort, which takes several times as long.
    is_small = items.dtype.kind == "i" and 0 <= items.min(initial=0) <= items.max(initial=0) < len(items)
    codes = items if is_small else np.searchsorted(np.unique(items), items)
    firsts = np.full(codes.max(initial=0) + 1, len(items))
    np.minimum.at(firsts, codes, np.arange(len(items)))
    return np.argsort(np.argsort(firsts))[codes], np.sort(firsts[firsts < len(items)])


def _plain(text: str) -> str:
    return " ".join(names.tidy(text).split())


def _usual_spellings(texts: list[str], items: Array, every_place: "Places") -> Array:
    """For each text, the index of the one that it stands for. `items` has such an index for each row.

    `w7` among many `W7` is a slip. But `p` and `P` are two tests if each has a map at the same points.
    """
    counts, usual = np.bincount(items), np.arange(len(texts))
    commonest: dict[str, int] = {}
    for own in np.argsort(-counts, kind="stable").tolist():
        other = commonest.setdefault(names.folded(texts[own]).rstrip("."), own)
        if other != own:
            places = every_place.codes
            is_a_map = (
                2 * counts[own] > counts[other]
                and np.isin(places[items == own], places[items == other]).mean() > _MOST
            )
            usual[own] = own if is_a_map and _plain(texts[own]) != _plain(texts[other]) else other
    return usual


def _is_whole(numbers: Array) -> bool:
    return bool(((numbers == np.rint(numbers)) & (np.abs(numbers) < _EXACT)).all())


def read_key(table: LongTable, column: Column) -> Key:
    """As merged cells and pivot tables do, an ID may stand only in the first of its rows."""
    count, is_given = len(column.rows), column.kinds != EMPTY
    is_id = captions.is_key(column.name)
    may_be_merged = is_id or column.index < min(table.placing)
    stand_alone = 2 * np.count_nonzero(is_given[1:] & is_given[:-1]) < np.count_nonzero(is_given)
    is_filled_down = bool(may_be_merged and is_given[0] and stand_alone and count > 1)
    read = np.flatnonzero(is_given) if is_filled_down else np.arange(count)
    items = column.numbers[read]
    if (column.kinds[read] != NUMBER).any() or (is_id and not _is_whole(items)):  # lot 7.1 is not lot 7.10
        seen: dict[str, int] = {}
        items = np.array([seen.setdefault(column.cell(at), len(seen)) for at in read.tolist()])
        items = _usual_spellings(list(seen), items, places_of(table, read))[items]
        codes, firsts = numbered(items)
        values = [_plain(text) for text in np.array(list(seen), object)[items[firsts]]]
    else:
        codes, firsts = numbered(items)
        values = [column.cell(at) for at in read[firsts].tolist()]
    return Key(column, np.repeat(codes, np.diff(read, append=count)), values, is_filled_down)


def _has_few_values(column: Column) -> bool:
    """Judged on the first rows and on some from all over, as maps follow one another or take turns."""
    count = len(column.rows)
    samples = [list(range(min(count, _ROWS_SAMPLED))), spread(count, _ROWS_SAMPLED)]
    if column.is_numeric:
        distinct = [len(np.unique(column.numbers[some])) for some in samples]
    else:
        distinct = [len({column.cell(at) for at in some}) for some in samples]
    may_vary = distinct[1] > 1 or captions.is_key(column.name)
    return may_vary and any(2 * found <= len(some) for found, some in zip(distinct, samples, strict=True))


def possible_keys(table: LongTable) -> list[Key]:
    """The likeliest first. The only column of numbers beside the coordinates holds the measurements.

    A coordinate with no partner may be a key, as x is for the stations of a duct mapped in r and angle.
    """
    roles = table.roles
    paired = {
        each for role, found in roles.items() if roles.get(names.PARTNERS.get(role, "")) for each in found
    }
    others = [each for each in table.columns if each not in paired and each.index not in table.placing]
    numeric = [each for each in others if each.is_numeric]
    keys = [
        read_key(table, each)
        for each in others
        if [each] != numeric and each.count(EMPTY) < len(each.rows) and _has_few_values(each)
    ]
    return sorted(
        (key for key in keys if len(key.values) > 1),
        key=lambda key: (captions.names_units(key.column.name), not key.is_named, not key.is_text),
    )


def _per(groups: Array, numbers: Array, pick: np.ufunc) -> Array:
    """The least or the greatest of the numbers in each group."""
    found = np.empty(groups.max() + 1, numbers.dtype)
    found[groups] = numbers
    pick.at(found, groups, numbers)
    return found


class Places:
    """Where a table's rows lie, in the file's own numbers."""

    def __init__(self, numbers: list[Array]) -> None:
        self._numbers = [np.nan_to_num(each, posinf=0, neginf=0) for each in numbers]

    @cached_property
    def codes(self) -> Array:
        return np.unique(self._numbers[0] + 1j * self._numbers[-1], return_inverse=True)[1]

    @cached_property
    def most_repeats(self) -> int:
        """A bound on how many rows lie at the point of an earlier one."""
        # Real numbers sort far faster than pairs. Two points that get one number only raise the bound.
        mixed = np.sort(self._numbers[0] / 4 + self._numbers[-1] / np.pi)
        return int(np.count_nonzero(mixed[1:] == mixed[:-1]))

    def visits(self, groups: Array) -> tuple[Array, Array]:
        """For each distinct point of each group: that group, and how many rows it has there."""
        pairs, counts = np.unique(groups * len(groups) + self.codes, return_counts=True)
        return pairs // len(groups), counts

    def extents(self, groups: Array) -> Array:
        """By group: along each coordinate, and in the distance from the middle, in which a ring has none."""
        scaled = [each / (np.abs(each).max() or 1) for each in self._numbers]
        if len(scaled) > 1:
            scaled.append(np.hypot(*((each - each.mean()) / (np.ptp(each) or 1) for each in scaled)))
        return np.column_stack([_per(groups, s, np.maximum) - _per(groups, s, np.minimum) for s in scaled])


def places_of(table: LongTable, positions: Array) -> Places:
    grid = table.columns[0].grid
    return Places([grid.numbers[:, column][table.rows[positions]] for column in table.placing])


class Split:
    """What cutting some groups of rows into smaller `parts` would do."""

    def __init__(self, places: Places, groups: Array, by: Array) -> None:
        self._places, self._groups = places, groups
        self.parts, firsts = numbered(groups * len(groups) + by)
        self._parents = groups[firsts]
        self._is_cut = np.bincount(self._parents)[self._parents] > 1
        self.cuts = bool(self._is_cut.any())

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """The number of distinct points in each part, and in each group."""
        parts, groups = (np.bincount(self._places.visits(each)[0]) for each in (self.parts, self._groups))
        return parts, groups

    @property
    def repeats_told_apart(self) -> int:
        return int(self._sizes[0].sum() - self._sizes[1].sum())

    @property
    def overlaps(self) -> bool:
        """Whether most points outside each group's largest part are repeats."""
        rows, repeats = np.bincount(self.parts), self._places.most_repeats
        fewest_others = rows.sum() - _per(self._parents, rows, np.maximum).sum() - repeats
        if repeats < _MOST * fewest_others:  # which spares sorting the points of each part
            return False
        sizes = self._sizes[0]
        others = sizes.sum() - _per(self._parents, sizes, np.maximum).sum()
        return bool(self.repeats_told_apart >= _MOST * others > 0)

    @property
    def has_full_maps(self) -> bool:
        """Whether two parts of one group each have most of its points."""
        sizes, whole = self._sizes
        is_full = (sizes > _MOST * whole[self._parents]) & (sizes >= _FEWEST_POINTS)
        return bool(np.bincount(self._parents, is_full).max() > 1)

    @property
    def is_even(self) -> bool:
        """Whether each part has its points equally often, as it does when an ID and not chance picks them."""
        parts, counts = self._places.visits(self.parts)
        return bool((counts == _per(parts, counts, np.maximum)[parts]).mean() >= _EVEN)

    @property
    def is_in_runs(self) -> bool:
        """Whether each part's rows follow one another, among those of its group."""
        in_order = self.parts[np.argsort(self._groups, kind="stable")]
        return np.count_nonzero(np.diff(in_order)) + 1 == len(self._parents)

    @property
    def shares_the_area(self) -> bool:
        """Whether each part spreads as far as its group does, at the same points or at others."""
        own, whole = self._places.extents(self.parts), self._places.extents(self._groups)[self._parents]
        is_wide = (own >= _MOST * whole)[self._is_cut].all()
        return bool(is_wide and (self._sizes[0] >= _FEWEST_POINTS)[self._is_cut].all())


def _tells_maps_apart(key: Key, split: Split, is_a_line: bool) -> bool:
    name = key.column.name
    if captions.is_wafer_or_lot(name) and (key.is_text or split.is_in_runs or split.overlaps):
        return True
    if is_a_line and not key.is_named:  # it may be an angle that was not recognised
        return False
    if not split.overlaps:  # a stage that reports where it went repeats no point exactly
        is_sure = key.is_named and captions.names_things(name) and (key.is_text or split.is_in_runs)
        return is_sure and split.shares_the_area
    if key.is_named or split.is_in_runs:
        return split.has_full_maps or split.shares_the_area
    return split.has_full_maps and (key.is_text or split.is_even)


def guessed_keys(candidates: list[Key], places: Places, groups: Array, is_a_line: bool) -> list[Key]:
    """A column that fails at first is tried again within the groups that another has made."""
    found: list[Key] = []
    while True:
        for key in (each for each in candidates if each not in found):
            split = Split(places, groups, key.codes)
            if split.cuts and _tells_maps_apart(key, split, is_a_line):
                found.append(key)
                groups = split.parts
                break
        else:
            return found
