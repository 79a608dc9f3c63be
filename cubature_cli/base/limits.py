"""Limits on sizes, set above what users bring so that a slip is refused at once."""

import math
import numbers

from .errors import InputError, quoted
from .units import without_unit

LARGEST_SIZE = {"N": 20_000, "M": 1_000_000, "K": 20_000, "N1": 1_000_000}
MOST_NODES = 50_000_000
LENGTH_RANGE = (1e-30, 1e30)


def real_number(name: str, value: object) -> float:
    """A finite number, given as a number or as text such as `1e0`."""
    if type(value) is float and math.isfinite(value):
        return value
    value = without_unit(name, value)
    try:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {quoted(value)}") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {quoted(value)}")
    return number


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if type(value) is int and least <= value <= most:
        return value
    number = real_number(name, value)
    if number != int(number) or not least <= number <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {quoted(value)}")
    return int(number)


def items(value: object) -> list[object]:
    """A list, from a list, from text with commas, or from a single item."""
    if isinstance(value, str):
        return list(value.strip("[] ").split(","))
    return list(value) if isinstance(value, list | tuple) else [value]


def size(name: str, value: object) -> int:
    """One of the paper's sizes N, M, K and N1."""
    return whole_number(name, value, 0 if name == "K" else 1, LARGEST_SIZE[name])
