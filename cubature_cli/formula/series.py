"""Arithmetic on truncated power series. A series is a list of terms, each a number or an array.

Products are convolutions, and quotients solve that convolution term by term. A function g of a series a is
found in one of two ways: by Horner's rule on the Taylor terms of g at a[0], or by integrating g'(a)·a'.
The series are one-sided: they hold for s >= 0, so the sign of a series is that of its first nonzero term.

A term that cannot be known (past a pole, a branch point or a cancelled order) is NaN.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import EPS

Series = list[Any]
CANCELLED = 8 * EPS  # a sum this small beside its parts is rounding, not a value
_WHOLE = 1e-12  # an order times an exponent such as 1/3 may miss a whole number by this much rounding


def constant(value: Any, length: int) -> Series:
    return [value] + [0.0] * (length - 1)


def _is_absent(term: Any) -> bool:
    """A plain zero is known to be zero, so it is skipped: times NaN or infinity, it stays zero."""
    return isinstance(term, float) and term == 0


def unless_noise(value: Any, size: Any) -> Any:
    """Exactly zero where it is only the rounding of numbers of this size."""
    is_noise = abs(value) < CANCELLED * size
    return np.where(is_noise & np.isfinite(size), 0.0, value)[()] if np.count_nonzero(is_noise) else value


def add(a: Series, b: Series) -> Series:
    def term(p: Any, q: Any) -> Any:
        if _is_absent(p) or _is_absent(q):
            return p + q
        return unless_noise(p + q, abs(p) + abs(q))

    return [a[0] + b[0], *map(term, a[1:], b[1:])]


def scale(a: Series, factor: Any) -> Series:
    return [0.0 if _is_absent(term) else term * factor for term in a]


def shifted(a: Series, offset: float) -> Series:
    return [a[0] + offset, *a[1:]]


def negative(a: Series) -> Series:
    return scale(a, -1.0)


def subtract(a: Series, b: Series) -> Series:
    return add(a, negative(b))


def multiply(a: Series, b: Series) -> Series:
    product: Series = [0.0] * len(a)
    right = [(j, term) for j, term in enumerate(b) if not _is_absent(term)]
    for i, left in enumerate(a):
        for j, term in () if _is_absent(left) else right:
            if i + j >= len(a):
                break
            product[i + j] = product[i + j] + left * term
    return product


def leading_order(a: Series) -> int:
    """The first order whose term is not zero at every point."""
    return next((k for k, term in enumerate(a) if np.count_nonzero(term)), len(a))


def lowered(a: Series, orders: int) -> Series:
    """a / s^orders."""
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
    result = [terms[-1]]
    for term in terms[-2::-1]:  # each step needs one order more than the last
        result = [term, *multiply([*result, 0.0], offset)[1:]]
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
    """a to a constant power, by the binomial series."""
    length = len(a)
    is_real = isinstance(exponent, float) or np.isrealobj(exponent)
    is_natural = is_real and exponent >= 0 and exponent == int(exponent)
    if is_real and exponent > 0 and not is_natural and (order := leading_order(a)) > 0:
        # (s^n·b)^p = s^(np)·b^p: a series again if np is whole, else zero up to that order.
        if order == length:
            return a
        zeros = math.ceil(order * exponent - _WHOLE)
        is_whole = abs(zeros - order * exponent) < _WHOLE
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


def cyclic(*derivatives: Callable[[Any], Any]) -> Callable[[Series], Series]:
    """The rule for a function whose derivatives, from order 0 on, repeat these."""

    def function(a: Series) -> Series:
        values = [d(a[0]) for d in derivatives[: len(a)]]
        return compose([values[k % len(values)] / math.factorial(k) for k in range(len(a))], a)

    return function


def from_slope(g: Callable[[Any], Any], slope: Callable[[Series], Series]) -> Callable[[Series], Series]:
    """The rule for g, from the rule for its derivative."""
    return lambda a: integral(g(a[0]), multiply(slope(a), derivative(a)))


def tangent(g: Callable[[Any], Any], sign: float) -> Callable[[Series], Series]:
    """The rule for tan or tanh, which solve g' = 1 + sign·g²."""

    def function(a: Series) -> Series:
        result = constant(g(a[0]), len(a))
        for _ in a[1:]:  # each pass makes one more term right
            result = integral(result[0], multiply(one_plus_square(result, sign), derivative(a)))
        return result

    return function


exp = cyclic(np.exp)


def one_plus_square(a: Series, sign: float) -> Series:
    """1 + sign·a²."""
    return add(constant(1.0, len(a)), scale(multiply(a, a), sign))


def sum_of_squares(a: Series, b: Series) -> Series:
    return add(multiply(a, a), multiply(b, b))


def arcsine_slope(a: Series) -> Series:
    return power(one_plus_square(a, -1.0), -0.5)


def arcosh_slope(a: Series) -> Series:
    """Two roots, since the root of a² − 1 has the wrong sign in the left half plane."""
    return multiply(power(shifted(a, -1.0), -0.5), power(shifted(a, 1.0), -0.5))


def _is_complex(a: Series) -> bool:
    return any(map(np.iscomplexobj, a))


def variable_power(a: Series, b: Series) -> Series:
    """exp(b·log(a)). A complex exponent gives a negative base its complex logarithm."""
    base = [a[0] + (0j if _is_complex(b) else 0.0), *a[1:]]
    log = from_slope(np.log, lambda inner: power(inner, -1.0))
    return exp(multiply(b, log(base)))


def absolute(a: Series) -> Series:
    if _is_complex(a):
        return power([np.real(term) for term in multiply(a, [np.conj(term) for term in a])], 0.5)
    return scale(a, leading_sign(a))


def select(test: Callable[[Any, Any], Any], a: Series, b: Series) -> Series:
    """a where test(a, b) holds just past the point of expansion, and b elsewhere."""
    sign = leading_sign(subtract(a, b))
    takes_first = test(sign, 0.0)
    return [np.where(np.isnan(sign), np.nan, np.where(takes_first, p, q)) for p, q in zip(a, b, strict=True)]


def is_whole(value: Any) -> Any:
    """Whether it is a whole number but for rounding."""
    return abs(value - np.round(value)) <= CANCELLED * abs(value)


def stairs(step: Callable[[Any], Any], a: Series) -> Series:
    """floor or ceil. On a whole number, the direction in which the series leaves it decides."""
    beside = np.round(a[0]) + leading_sign([0.0, *a[1:]]) / 2
    return constant(step(np.where(is_whole(a[0]), beside, a[0])), len(a))


def angle(y: Series, x: Series) -> Series:
    """atan2, from its slope (x·y' − y·x')/(x² + y²). A power of s that x and y share does not turn it."""
    shared = min(leading_order(y), leading_order(x), len(y) - 1)
    y, x = lowered(y, shared), lowered(x, shared)
    turn = subtract(multiply(x, derivative(y)), multiply(y, derivative(x)))
    return integral(np.arctan2(y[0], x[0]), divide(turn, sum_of_squares(x, y)))
