"""The records of samples as text. For people, the mean comes first, with only the digits that it has."""

import math
from decimal import ROUND_CEILING, Context, Decimal

from ..base.records import Record
from ..samples.result import KEYS
from .formats import render, shown, table

_NAMES = ("block", "label", "quantity", "column")
_ESTIMATES = {"mean": "mean_error_estimate", "value": "error_estimate"}
_NUMBERS = ("mean", "std", "minimum", "maximum", "average", "value")
_FACTS = ("points", "amplification", "layout")
_READING_DIGITS = 7  # of single precision, which few instruments pass
_FEWEST_DIGITS, _MOST_DIGITS = 3, 15
_PLAIN = range(-5, 9)  # powers of ten that are written out; beyond them, the zeros are hard to count


def with_estimate(number: float, estimate: float | None) -> str:
    """The estimate rounded up to two digits, and the number to the same place: 98.820 ± 0.041.

    The number keeps three digits however large the estimate is, since the error is often far smaller.
    """
    if not estimate or not math.isfinite(estimate):
        return shown("value", number)
    exact = Decimal(number)
    bound = max(Decimal(repr(float(estimate))), abs(exact).scaleb(1 - _MOST_DIGITS))
    bound = Context(2, rounding=ROUND_CEILING).create_decimal(bound)
    place = Decimal(1).scaleb(bound.adjusted() - 1)
    bound = bound.quantize(place)
    if exact:
        place = min(place, Decimal(1).scaleb(exact.adjusted() + 1 - _FEWEST_DIGITS))
    rounded = exact.quantize(place) or abs(exact).quantize(place)  # no −0
    power = max(abs(rounded), bound).adjusted()
    if power not in _PLAIN and (not rounded or rounded.adjusted() - power in _PLAIN):
        return f"({rounded.scaleb(-power):f} ± {bound.scaleb(-power):f})e{power:+03d}"
    return f"{rounded:{_style(rounded)}} ± {bound:{_style(bound)}}"


def _style(number: Decimal) -> str:
    return "f" if number.adjusted() in _PLAIN or not number else "e"


def _cell(record: Record, key: str) -> str:
    number = record.get(key)
    if not isinstance(number, float):
        return shown(key, number)
    if key in _ESTIMATES:
        estimate = record[_ESTIMATES[key]]
        return with_estimate(number, estimate if isinstance(estimate, float) else None)
    if key in _NUMBERS:
        return f"{number:.{3 if key == 'std' else _READING_DIGITS}g}"
    return shown(key if key in KEYS else "value", number)


def render_samples(records: list[Record], form: str) -> str:
    """In a terminal's table, what all rows share goes below them."""
    if form in ("csv", "json"):
        return render(records, form)
    others = dict.fromkeys(key for record in records for key in record if key not in KEYS)
    parameters = [key for key in others if key != "failure"]
    keys = [*parameters, *_NAMES, *_NUMBERS, *_FACTS, "failure"]
    columns = {key: [_cell(record, key) for record in records] for key in keys}
    columns = {key: cells for key, cells in columns.items() if any(cells)}
    if set(columns.get("block", ())) <= {"1", ""}:
        columns.pop("block", None)
    solved = [index for index, record in enumerate(records) if "failure" not in record]
    below = {}
    if form == "table":
        if len(records) == 1:
            first = [key for key in _NUMBERS if key in columns]
            return (
                table((), [[key, columns[key][0]] for key in dict.fromkeys([*first, *columns])], form, (0, 1))
                + "\n"
            )
        for key in (*_NAMES, *parameters, "average", *_FACTS):
            rows = range(len(records)) if key in parameters else solved
            if key in columns and len(cells := {columns[key][row] for row in rows}) == 1:
                below[key] = cells.pop()
                del columns[key]
    left = [index for index, key in enumerate(columns) if key in (*_NAMES[1:], "layout", "failure")]
    parts = [table(list(columns), list(zip(*columns.values(), strict=True)), form, left)]
    if below:
        parts.append(table((), list(below.items()), form, (0, 1)))
    return "\n\n".join(parts) + "\n"
