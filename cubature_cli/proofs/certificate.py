"""A proven interval, in floats that are rounded outward."""

import cmath
import contextlib
import math
import os
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..base.disc import Disc
from ..base.errors import require_extra
from ..base.spelling import setting
from ..formula.tree import Node
from ..formula.typed import TypedDisc
from .effort import Clock, NoProof

SECONDS = 30.0
_BITS = 192  # leaves room for formulas that cancel, and for cells that close in on a singular point

_one_at_a_time = threading.Lock()


def _forget_other_threads() -> None:
    """A forked process has none of them, so a lock that one held would never be released."""
    global _one_at_a_time
    _one_at_a_time = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


@dataclass(frozen=True)
class Certificate:
    """The integral lies between the bounds, whether they are read as floats or as printed decimals."""

    lower: float
    upper: float
    lower_imag: float | None = None
    upper_imag: float | None = None
    shortfall: str | None = None  # why the interval is wider than was aimed for

    def error_of(self, value: complex) -> float:
        """A proven upper bound on |value − integral|."""
        if not cmath.isfinite(value):
            return math.inf
        real = _furthest(float(value.real), self.lower, self.upper)
        imag = _furthest(float(value.imag), self.lower_imag or 0.0, self.upper_imag or 0.0)
        if max(real, imag) > sys.float_info.max:
            return math.inf
        error = math.hypot(real, imag)
        while error < math.inf and min(_readings(error)) ** 2 < real**2 + imag**2:
            error = math.nextafter(error, math.inf)
        return error


def certify(
    function: Node, weight: Node, disc: Disc | TypedDisc, *, tol: float = 1e-13, seconds: float = SECONDS
) -> Certificate:
    """Enclose the integral of function·weight, or raise NoProof.

    The width aimed for is `tol` times the integral's size, or times 1% of ∫|f·w| if that is larger.
    """
    flint = require_extra("flint", "certify", setting("certify", True))
    from .search import enclose  # late: it imports flint

    typed = disc if isinstance(disc, TypedDisc) else TypedDisc.of(disc)
    with _working_precision(flint):
        ball, shortfall = enclose(function, weight, typed, tol, Clock(seconds))
        real, imag = _outward(ball.real), _outward(ball.imag)
    if not all(map(math.isfinite, real + imag)):
        raise NoProof(shortfall or "the integral is too large for floating point; scale it down")
    if function.is_complex or weight.is_complex:
        return Certificate(*real, *imag, shortfall=shortfall)
    return Certificate(*real, shortfall=shortfall)


@contextlib.contextmanager
def _working_precision(flint: Any) -> Iterator[None]:
    """python-flint has one precision for the whole process, so proofs in several threads take turns."""
    with _one_at_a_time, flint.ctx.workprec(_BITS):
        yield


def _readings(number: float) -> tuple[Fraction, Fraction]:
    """What a float means to a program, and what its shortest decimal means to a reader."""
    return Fraction(number), Fraction(repr(number))


def _furthest(value: float, lower: float, upper: float) -> Fraction:
    return max(abs(reading - Fraction(end)) for reading in _readings(value) for end in (lower, upper))


def _outward(ball: Any) -> tuple[float, float]:
    return 0.0 - _float_above(-ball), _float_above(ball)


def _float_above(ball: Any) -> float:
    from .balls import rational

    bound = float(ball.upper())
    while math.isfinite(bound) and not rational(min(_readings(bound))) >= ball:
        bound = math.nextafter(bound, math.inf)
    return bound + 0.0  # never -0.0
