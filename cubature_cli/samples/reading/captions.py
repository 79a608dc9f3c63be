"""What the lines above a table say: the name of the table, and of each of its columns."""

import re
from collections.abc import Sequence

from . import names
from .cells import is_number
from .grid import CellGrid

MOST_LINES = 60  # of metadata that are read above a table
_THINGS = r"wafer|sample|substrate|specimen|part|serial"
_NUMBER = r"[ _-]?(id|name|no\.?|nr\.?|number|#)"
# The keys that name a table, from the most telling to the least.
_KEYS = (
    rf"({_THINGS}){_NUMBER}",
    rf"{_THINGS}|id|label|\[name\]|marker[ _]?tag|zone( t)?|(plane|station|surface|image|frame)({_NUMBER})?",
    rf"(slot|run|scan|case|test)({_NUMBER})?",
)
# After the key: a sign and any text, or a space and one word with a digit, as in `Wafer 7`.
_KEYED = [
    re.compile(
        rf'(?:{key})(?:\s*[:=\t][\s:=]*(?P<text>"[^"]*"|[^\t]+)| +#?(?P<word>\S*\d\S*)$|\s*:?$)',
        re.IGNORECASE,
    )
    for key in _KEYS
]
_NAMES_RESULTS = re.compile(
    r"(result|parameter|param|quantity|variable|measurement|meas|metric|item)s?([ _]?(type|name)s?)?\W*",
    re.IGNORECASE,
)


def _matches(name: str, *patterns: str) -> bool:
    return any(re.fullmatch(each, names.folded(name), re.IGNORECASE) for each in patterns)


def is_key(name: str) -> bool:
    """Whether a column of this name may tell maps apart, as `Wafer ID` and `Run` do."""
    return _matches(name, *_KEYS, rf"(lot|batch|trial|repeat)({_NUMBER})?")


def is_wafer_or_lot(name: str) -> bool:
    return _matches(name, rf"(wafer|lot)({_NUMBER})?")


def names_units(name: str) -> bool:
    return _matches(name, "units?")


def names_quantities(name: str) -> bool:
    """Whether a column of this name says what each row measures, as `Test` and `Parameter` do."""
    return _matches(name, _NAMES_RESULTS.pattern, rf"test({_NUMBER})?") or names_units(name)


def names_things(name: str) -> bool:
    """Whether its values are different objects or quantities. Two runs or scans may well make up one map."""
    return _matches(name, rf"({_THINGS}|batch)({_NUMBER})?") or names_quantities(name)


def _own_text(grid: CellGrid, row: int, columns: range) -> str:
    """The row's cells over a table, between tabs. Tables side by side may share a key at the far left."""
    cells = grid.cells(row)
    if grid.separator is None:
        return " ".join(grid.lines[row].lstrip("#%! ").split())
    own = [names.tidy(cell) for cell in cells[columns.start : columns.stop] if cell]
    if len(own) == 2 and is_key(own[1]) and not is_key(own[0]):  # the table's columns were put in reverse
        own.reverse()
    if columns.start and own and is_key(cells[0]) and not any(key.match("\t".join(own)) for key in _KEYED):
        own.insert(0, cells[0])
    return "\t".join(own)


def keyed_label(grid: CellGrid, rows: Sequence[int]) -> str | None:
    """The object that one of these lines names, as `Wafer 7` does."""
    texts = (_own_text(grid, row, range(grid.kinds.shape[1])) for row in rows[-MOST_LINES:])
    return _keyed([text for text in texts if re.match(_THINGS, text, re.IGNORECASE)])


def _keyed(texts: list[str]) -> str | None:
    """From a line such as `WAFER ID,W7`."""
    for key in _KEYED:
        for index in reversed(range(len(texts))):
            if match := key.match(texts[index]):
                is_alone = texts[index].startswith("[") and index + 1 < len(texts)  # its value is below it
                label = match["text"] or match["word"] or (texts[index + 1] if is_alone else "")
                if label := label.strip('" '):
                    return label
    return None


def _title(texts: list[str]) -> str | None:
    titles = [text for text in texts if "\t" not in text and not all(map(is_number, text.split()))]
    return titles[-1] if titles else None


def labels(grid: CellGrid, above: list[tuple[Sequence[int], range]]) -> list[str | None]:
    """Each table's name, from the rows above it and its columns.

    A title with no key may be the whole file's, so titles count only if each of several tables has its own.
    """
    texts = [
        [text for row in rows[-MOST_LINES:] if (text := _own_text(grid, row, columns))]
        for rows, columns in above
    ]
    titles = [_title(each) for each in texts]
    has_titles = len(set(titles) - {None}) == len(titles) > 1
    return [
        _keyed(each) or (title if has_titles else None) for each, title in zip(texts, titles, strict=True)
    ]


def quantities(grid: CellGrid, rows: Sequence[int], columns: range, values: list[int]) -> dict[int, str]:
    """The names of a table's columns of `values`, from one of these rows above its header.

    That row has a key such as `RESULT TYPE`; or else it stands right above the header, and only over values.
    """
    for row in reversed(rows[-MOST_LINES:]) if grid.separator is not None else ():
        cells = list(map(names.tidy, grid.cells(row)))
        found = {i: cells[i] for i in columns if i < len(cells) and cells[i]}
        if not found:
            continue
        filled = [i for i, cell in enumerate(cells) if cell]
        key = next((i for i in filled if _NAMES_RESULTS.fullmatch(cells[i]) and i not in values), filled[0])
        lists_ids = is_key(cells[key]) and len(set(found.values())) == len(found) == len(values) + 1 > 2
        if has_key := lists_ids or _NAMES_RESULTS.fullmatch(cells[key]) is not None:
            found = {i: text for i, text in found.items() if text != cells[key]}
            if key not in values and found.keys() >= set(values):  # anything beside them is a remark
                found = {i: found[i] for i in values}
        if not found or any(map(is_number, found.values())):
            continue
        if has_key and not lists_ids and len(found) == len(values):
            return dict(zip(values, found.values(), strict=True))
        is_upper_header = row == rows[-1] and key > 0 and all(map(names.without_unit, found.values()))
        if (key not in values if has_key else is_upper_header) and found.keys() <= set(values):
            return found
    return {}
