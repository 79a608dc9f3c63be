"""Arithmetic on truncated power series. A series is a list of terms, each a number or an array.

A term that cannot be known (past a pole, a branch point or a cancelled order) is NaN.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import EPS
from .values import OPERATIONS

Series = list[Any]
CANCELLED = 8 * EPS  # a sum this small beside its parts is rounding, not a value


def constant(value: Any, length: int) -> Series:
    return [value] + [0.0] * (length - 1)


def _is_absent(term: Any) -> bool:
    return isinstance(term, float) and term == 0


def add(a: Series, b: Series) -> Series:
    def term(p: Any, q: Any) -> Any:
        if _is_absent(p) or _is_absent(q):
            return p + q
        return np.where(abs(p + q) < CANCELLED * (abs(p) + abs(q)), 0.0, p + q)[()]

    return [a[0] + b[0], *map(term, a[1:], b[1:])]


def scale(a: Series, factor: Any) -> Series:
    return [0.0 if _is_absent(term) else term * factor for term in a]


def multiply(a: Series, b: Series) -> Series:
    left = [(i, term) for i, term in enumerate(a) if not _is_absent(term)]
    return [
        sum((term * b[k - i] for i, term in left if i <= k and not _is_absent(b[k - i])), 0.0)
        for k in range(len(a))
    ]


def leading_order(a: Series) -> int:
    """The first order whose term is not zero at every point."""
    return next((k for k, term in enumerate(a) if np.any(term != 0)), len(a))


def lowered(a: Series, orders: int) -> Series:
    return a[orders:] + [math.nan] * orders


def leading_sign(a: Series) -> Any:
    """The sign just past the point of expansion."""
    sign = np.sign(a[0])
    for term in a[1:]:
        sign = np.where(sign == 0, np.sign(term), sign)
    return sign


def compose(terms: Series, inner: Series) -> Series:
    """g(inner), from the Taylor terms of g at inner[0]."""
    offset = [0.0, *inner[1:]]
    result = constant(terms[-1], len(inner))
    for term in terms[-2::-1]:
        result = [term, *multiply(result, offset)[1:]]
    return result


def divide(a: Series, b: Series) -> Series:
    shared = min(leading_order(a), leading_order(b), len(a) - 1)
    a, b = lowered(a, shared), lowered(b, shared)
    quotient: Series = []
    for k, term in enumerate(a):
        known = sum((quotient[k - i] * b[i] for i in range(1, k + 1) if not _is_absent(b[i])), 0.0)
        quotient.append(np.divide(term - known, b[0]))
    return quotient


def power(a: Series, exponent: Any) -> Series:
    length = len(a)
    is_real = np.isrealobj(exponent)
    is_natural = is_real and exponent >= 0 and exponent == int(exponent)
    order = leading_order(a)
    if is_real and exponent > 0 and not is_natural and order > 0:
        # (s^n·b)^p = s^(np)·b^p: a series again if np is whole, else zero up to that order.
        if order == length:
            return a
        zeros = math.ceil(order * exponent - 1e-12)
        is_whole = abs(zeros - order * exponent) < 1e-12
        rest = power(lowered(a, order), exponent) if is_whole else [math.nan] * length
        return ([0.0] * min(zeros, length) + rest)[:length]
    terms: Series = []
    binomial = 1.0
    for k in range(length):
        terms.append(binomial * np.power(a[0], exponent - k) if binomial else 0.0)
        binomial *= (exponent - k) / (k + 1)
    return compose(terms, a)


def derivative(a: Series) -> Series:
    return [*(k * term for k, term in enumerate(a[1:], 1)), 0.0]


def integral(start: Any, slope: Series) -> Series:
    return [start, *(term / k for k, term in enumerate(slope[:-1], 1))]


def _cyclic(*derivatives: Callable[[Any], Any]) -> Callable[[Series], Series]:
    def function(a: Series) -> Series:
        values = [d(a[0]) for d in derivatives[: len(a)]]
        return compose([values[k % len(values)] / math.factorial(k) for k in range(len(a))], a)

    return function


def _from_slope(name: str, slope: Callable[[Series], Series]) -> Callable[[Series], Series]:
    return lambda a: integral(OPERATIONS[name](a[0]), multiply(slope(a), derivative(a)))


def _one_plus_square(a: Series, sign: float) -> Series:
    return add(constant(1.0, len(a)), scale(multiply(a, a), sign))


def _tangent(name: str, sign: float) -> Callable[[Series], Series]:
    def function(a: Series) -> Series:
        result = constant(OPERATIONS[name](a[0]), len(a))
        for _ in a[1:]:  # each pass through y' = (1 ± y²)·a' makes one more term right
            result = integral(result[0], multiply(_one_plus_square(result, sign), derivative(a)))
        return result

    return function


def _bessel(order: int) -> Callable[[Series], Series]:
    def function(a: Series) -> Series:
        from scipy.special import jvp

        return compose([jvp(order, a[0], k) / math.factorial(k) for k in range(len(a))], a)

    return function


_exp = _cyclic(np.exp)

FUNCTIONS: dict[str, Callable[[Series], Series]] = {
    "neg": lambda a: scale(a, -1.0),
    "exp": _exp,
    "sin": _cyclic(np.sin, np.cos, lambda z: -np.sin(z), lambda z: -np.cos(z)),
    "cos": _cyclic(np.cos, lambda z: -np.sin(z), lambda z: -np.cos(z), np.sin),
    "sinh": _cyclic(np.sinh, np.cosh),
    "cosh": _cyclic(np.cosh, np.sinh),
    "tan": _tangent("tan", 1.0),
    "tanh": _tangent("tanh", -1.0),
    "sqrt": lambda a: power(a, 0.5),
    "log": _from_slope("log", lambda a: power(a, -1.0)),
    "log10": _from_slope("log10", lambda a: scale(power(a, -1.0), 1 / math.log(10))),
    "asin": _from_slope("asin", lambda a: power(_one_plus_square(a, -1.0), -0.5)),
    "acos": _from_slope("acos", lambda a: scale(power(_one_plus_square(a, -1.0), -0.5), -1.0)),
    "atan": _from_slope("atan", lambda a: power(_one_plus_square(a, 1.0), -1.0)),
    "erf": _from_slope("erf", lambda a: scale(_exp(scale(multiply(a, a), -1.0)), 2 / math.sqrt(math.pi))),
    "j0": _bessel(0),
    "j1": _bessel(1),
}
