"""What one cell holds, and which decimal mark a file uses."""

import math
import re
from collections.abc import Iterable

from ...base.errors import InputError, quoted

EMPTY, MISSING, NUMBER, TEXT = range(4)  # MISSING is spelled out, as in NaN or #N/A

_MISSING = re.compile(
    r"#?n[/.]?a\.?n?|[+-]?nan(\(\w*\))?|null|none|nil|missing|n\.?d\.?|<na>|#nv|-+|[–—?.*]|\\n"
    r"|#(div/0|value|num|ref|null)!",
    re.IGNORECASE,
)
_DEGREES = re.compile(r"\s*(°|º|deg)$", re.IGNORECASE)
_SPELLINGS = str.maketrans("−–dD\u00a0\u202f\u2009’", "--ee   '", "\u200b\ufeff")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def has_degree_sign(text: str) -> bool:
    return _DEGREES.search(text) is not None


def number(text: str, decimal: str) -> float | None:
    """The number in a cell, which may have grouped thousands, a Fortran exponent or a degree sign."""
    text = _DEGREES.sub("", text.strip()).translate(_SPELLINGS).lstrip("'")
    return float(text.translate(_PLAIN[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def is_number(text: str) -> bool:
    """Under either decimal mark."""
    return number(text, ".") is not None or number(text, ",") is not None


def classify(text: str, decimal: str) -> tuple[float, int]:
    """A cell's value (NaN if it has none) and its kind."""
    text = text.strip()
    if not text:
        return math.nan, EMPTY
    value = number(text, decimal)
    if value is not None:
        return value, NUMBER
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return float(text), NUMBER
    return math.nan, MISSING if _MISSING.fullmatch(text) else TEXT


def decimal_mark(
    rows: Iterable[tuple[int, list[str]]], source: str, comma_is_likely: bool
) -> tuple[str, list[str]]:
    """The mark that most cells demand, and notes. A file of cells like 1,234 alone is refused."""
    votes = {".": 0, ",": 0}
    doubtful: dict[str, tuple[int, str]] = {}
    for index, cells in rows:
        for cell in cells:
            with_point, with_comma = number(cell, "."), number(cell, ",")
            if with_point == with_comma:
                continue
            if with_point is None or with_comma is None:
                votes["," if with_point is None else "."] += 1
            else:
                doubtful.setdefault("," if "," in cell else ".", (index, cell))
    if not any(votes.values()) and ("," in doubtful or (doubtful and comma_is_likely)):
        index, cell = doubtful.get(",") or doubtful["."]
        raise InputError(
            f"{source}, line {index + 1}: {quoted(cell)} could be {number(cell, '.'):g} or "
            f"{number(cell, ','):g}; give the decimal mark with --decimal . or --decimal ,"
        )
    mark, other = (",", ".") if votes[","] > votes["."] else (".", ",")
    if other not in doubtful:
        return mark, []
    cell = doubtful[other][1]
    return mark, [f"the decimal mark is {mark!r}, so {quoted(cell)} was read as {number(cell, mark):g}"]
