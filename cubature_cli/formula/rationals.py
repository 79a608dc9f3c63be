"""Exact arithmetic on the constants of a formula, and how large they may grow."""

import operator
from fractions import Fraction

MOST_BITS = 4000  # larger rationals stay trees, and are evaluated as floats or balls
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def bits(number: Fraction) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()
