"""The primitives: the few operations with which `lowering` spells every formula.

One entry says all that proofs must know of a primitive: its enclosure, its domain and its derivatives.

The type of a ball plays the part of an integrator's `analytic` flag. On real balls (arb) an operation
encloses its values, jumps included. On complex balls (acb) it also vouches that it is analytic all over
them, and that it is the continuation of the real operation. Where it cannot, its result is not finite.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb

from ..formula.tree import Node, UnknownOperation
from . import bessel, elliptic
from .balls import UNKNOWN, Ball, Onward, around_zero, narrower

Operand = Node | Fraction | int

# These are singular at 0, and on real balls undefined below it.
BRANCHING = ("^", "log", "bessel_k", "bessel_y", "elliptic")
LARGEST_WHOLE_POWER = 2**30  # repeated squaring then takes at most 30 steps; higher powers count as real ones
# These choose between two true enclosures, so they affect the width of a result but never its truth.
_NARROW_BITS = 30  # a ball with this relative accuracy loses nothing to terms of second order
_WIDE_BITS = 2  # with less, terms of second order may cost a product its sign

_HALF = arb(0.5)


@dataclass(frozen=True)
class Primitive:
    enclosure: Callable[..., Ball]
    # Whether it has a value for all real and complex arguments, so that 0 times it may be dropped.
    is_total: bool
    # The derivatives by its first arguments, each from (`Algebra.make`, the node, its arguments).
    # There is none by the others, nor if it may jump.
    slopes: tuple[Callable[..., Operand], ...] = ()


def _product(a: Ball, b: Ball) -> Ball:
    """From the ends, if both are wide and positive or negative: by middles and radii, [1, 9]² holds −31."""
    product = a * b
    if type(product) is arb and product.rel_accuracy_bits() < _WIDE_BITS and a != 0 and b != 0:
        hull = (a.abs_lower() * b.abs_lower()).union(a.abs_upper() * b.abs_upper())
        return hull if (a > 0) == (b > 0) else -hull
    return product


def _quotient(a: Ball, b: Ball) -> Ball:
    if type(b) is arb and b.rel_accuracy_bits() < _WIDE_BITS and b != 0:
        return _product(a, (1 / b.lower()).union(1 / b.upper()))
    return a / b


def _whole_power(z: Ball, n: Ball) -> Ball:
    if isinstance(z, acb) or z.rel_accuracy_bits() > _NARROW_BITS:
        return z**n
    # The ends of a wide ball give a far tighter result than its middle and radius do.
    ends = (z.lower() ** n).union(z.upper() ** n)
    return ends.union(0) if z.contains(0) else ends


def _power(base: Ball, exponent: Ball) -> Ball:
    """A real power. A positive real part keeps the base both in the real domain and off the cut."""
    if base.real > 0:
        if isinstance(base, arb) and base.rel_accuracy_bits() < _NARROW_BITS and isinstance(exponent, arb):
            return (base.lower() ** exponent).union(base.upper() ** exponent)  # it is monotonic
        return base.sqrt() if exponent == _HALF else base**exponent
    if isinstance(base, arb) and isinstance(exponent, arb) and base >= 0 and exponent > 0:
        return base if base.is_zero() else (base.upper() ** exponent).union(0)
    return UNKNOWN


def _atan(z: Ball) -> Ball:
    return z.atan() if z.real != 0 or z.imag.abs_upper() < 1 else UNKNOWN


def _off_real_cuts(name: str) -> Callable[[Ball], Ball]:
    return lambda z: getattr(z, name)() if z.imag != 0 or z.real.abs_upper() < 1 else UNKNOWN


def _angle(y: Ball, x: Ball) -> Ball:
    """atan2. Each complex form equals it on the real points of a half plane that avoids the cut."""
    if isinstance(y, arb) and isinstance(x, arb):
        return arb.atan2(y, x)
    if x.real > 0 and (angle := _atan(y / x)).is_finite():
        return angle
    return y.real.sgn() * arb.pi() / 2 - _atan(x / y) if y.real != 0 else UNKNOWN


def _floor(z: Ball) -> Ball:
    return z.lower().floor().union(z.upper().floor()) if isinstance(z, arb) else UNKNOWN


def _choose(sign: Ball, negative: Ball, zero: Ball, positive: Ball) -> Ball:
    if any(isinstance(ball, acb) for ball in (sign, negative, zero, positive)):
        return UNKNOWN
    return positive if sign > 0 else negative if sign < 0 else negative.union(zero).union(positive)


def _decay(s: Ball, rate: Ball, power: Ball) -> Ball:
    """2^(-rate·s) · s^power."""
    if isinstance(s, Onward):
        slope = power / s.start - rate * arb.const_log2()  # of the logarithm, at the start
        falls = rate >= 0 and (power <= 0 or slope < 0)
        return _decay(s.start, rate, power).union(0) if falls else UNKNOWN
    falling = (-rate * arb.const_log2() * s).exp()
    return falling if power.is_zero() else falling * _power(s, power)


def _fade(top: Ball, bottom: Ball) -> Ball:
    """exp(top / bottom), where `bottom` is positive on real points, though its ball may hold zero."""
    if bottom.real > 0:
        return (top / bottom).exp()
    if isinstance(bottom, arb) and top.real <= 0:
        most = (top.real.upper() / bottom.upper()).exp()
        return most.union(0) if isinstance(top, arb) else around_zero(most, True)
    return UNKNOWN


def _method(name: str) -> Callable[[Ball], Ball]:
    """FLINT's own, for a function with no cut: a ball that holds a pole cannot have a finite image."""
    return operator.methodcaller(name)


def _one(*_: object) -> Operand:
    return 1


def _minus_one(*_: object) -> Operand:
    return -1


_Make = Callable[..., Node]


def _power_slope(make: _Make, _: Node, base: Node, exponent: Node) -> Node:
    return make("*", exponent, make("^", base, make("-", exponent, 1)))


def _over_squares(make: _Make, top: Node, y: Node, x: Node) -> Node:
    return make("/", top, make("+", make("^", y, 2), make("^", x, 2)))


def _erf_slope(make: _Make, _: Node, a: Node) -> Node:
    bell = make("exp", make("neg", make("^", a, 2)))
    return make("*", bell, make("*", 2, make("^", make("pi"), Fraction(-1, 2))))


def _bessel_slope(name: str) -> Callable[..., Node]:
    """From the neighbouring orders: half their difference, and for K, minus half their sum."""

    def slope(make: _Make, _: Node, z: Node, order: Node) -> Node:
        below, above = (make(name, z, make(op, order, 1)) for op in "-+")
        if name == "bessel_k":
            return make("/", make("+", below, above), -2)
        return make("/", make("-", below, above), 2)

    return slope


def _elliptic_slope(make: _Make, _: Node, p: Node, q: Node, n: Node) -> Node:
    factor = make("/", make("*", q, make("+", n, Fraction(1, 2))), make("+", n, 1))
    return make("*", factor, make("elliptic", p, make("-", q, 1), make("+", n, 1)))


def _decay_slope(make: _Make, node: Node, s: Node, rate: Node, power: Node) -> Node:
    return make("*", node, make("-", make("/", power, s), make("*", rate, make("log", 2))))


PRIMITIVES = {
    "pi": Primitive(arb.pi, is_total=True),
    "i": Primitive(lambda: acb(0, 1), is_total=True),
    "+": Primitive(operator.add, is_total=True, slopes=(_one, _one)),
    "-": Primitive(operator.sub, is_total=True, slopes=(_one, _minus_one)),
    "*": Primitive(_product, is_total=True, slopes=(lambda make, g, a, b: b, lambda make, g, a, b: a)),
    "/": Primitive(
        _quotient,
        is_total=False,
        slopes=(lambda make, g, a, b: make("/", 1, b), lambda make, g, a, b: make("/", make("neg", g), b)),
    ),
    "neg": Primitive(operator.neg, is_total=True, slopes=(_minus_one,)),
    "whole_power": Primitive(_whole_power, is_total=True, slopes=(_power_slope,)),
    "^": Primitive(
        _power, is_total=False, slopes=(_power_slope, lambda make, g, a, b: make("*", g, make("log", a)))
    ),
    "sin": Primitive(_method("sin"), is_total=True, slopes=(lambda make, g, a: make("cos", a),)),
    "cos": Primitive(
        _method("cos"),
        is_total=True,
        slopes=(lambda make, g, a: make("neg", make("sin", a)),),
    ),
    "tan": Primitive(
        _method("tan"), is_total=False, slopes=(lambda make, g, a: make("+", 1, make("^", g, 2)),)
    ),
    "sinh": Primitive(_method("sinh"), is_total=True, slopes=(lambda make, g, a: make("cosh", a),)),
    "cosh": Primitive(_method("cosh"), is_total=True, slopes=(lambda make, g, a: make("sinh", a),)),
    "tanh": Primitive(
        _method("tanh"), is_total=False, slopes=(lambda make, g, a: make("-", 1, make("^", g, 2)),)
    ),
    "exp": Primitive(_method("exp"), is_total=True, slopes=(lambda make, g, a: g,)),
    "erf": Primitive(_method("erf"), is_total=True, slopes=(_erf_slope,)),
    "erfc": Primitive(
        _method("erfc"), is_total=True, slopes=(lambda make, g, a: make("neg", _erf_slope(make, g, a)),)
    ),
    "gamma": Primitive(
        _method("gamma"), is_total=False, slopes=(lambda make, g, a: make("*", g, make("digamma", a)),)
    ),
    "reciprocal_gamma": Primitive(
        _method("rgamma"),
        is_total=True,
        slopes=(lambda make, g, a: make("neg", make("*", g, make("digamma", a))),),
    ),
    "digamma": Primitive(_method("digamma"), is_total=False),
    "bessel_j": Primitive(bessel.whole_j, is_total=True, slopes=(_bessel_slope("bessel_j"),)),
    "bessel_y": Primitive(bessel.y, is_total=False, slopes=(_bessel_slope("bessel_y"),)),
    "bessel_k": Primitive(bessel.k, is_total=False, slopes=(_bessel_slope("bessel_k"),)),
    "bessel_series": Primitive(
        bessel.series,
        is_total=True,
        slopes=(lambda make, g, w, b: make("bessel_series", w, make("+", b, 1)),),
    ),
    "tamed_bessel_y": Primitive(bessel.tamed(bessel.y), is_total=False),
    "tamed_bessel_k": Primitive(bessel.tamed(bessel.k), is_total=False),
    "elliptic": Primitive(elliptic.mean, is_total=False, slopes=(_elliptic_slope,)),
    "tamed_elliptic_k": Primitive(elliptic.tamed_k, is_total=False),
    "log": Primitive(
        lambda z: z.log() if z.real > 0 else UNKNOWN,
        is_total=False,
        slopes=(lambda make, g, a: make("/", 1, a),),
    ),
    "atan": Primitive(
        _atan, is_total=False, slopes=(lambda make, g, a: make("/", 1, make("+", 1, make("^", a, 2))),)
    ),
    "asin": Primitive(_off_real_cuts("asin"), is_total=False),
    "acos": Primitive(_off_real_cuts("acos"), is_total=False),
    "angle": Primitive(
        _angle,
        is_total=True,
        slopes=(
            lambda make, g, y, x: _over_squares(make, x, y, x),
            lambda make, g, y, x: _over_squares(make, make("neg", y), y, x),
        ),
    ),
    "sign": Primitive(lambda z: z.sgn() if isinstance(z, arb) else UNKNOWN, is_total=True),
    "floor": Primitive(_floor, is_total=True),
    # By the sign that is its first argument: the second if that is negative, then zero, then positive.
    "choose": Primitive(_choose, is_total=True),
    # A condition times a formula. Once the condition is known to be 0, the formula need not be defined.
    "guard": Primitive(
        operator.mul, is_total=True, slopes=(lambda make, g, a, b: b, lambda make, g, a, b: a)
    ),
    # The identity, on a formula that is known not to be negative.
    "nonnegative": Primitive(
        lambda z: z.nonnegative_part() if isinstance(z, arb) else z, is_total=True, slopes=(_one,)
    ),
    "decay": Primitive(_decay, is_total=False, slopes=(_decay_slope,)),
    "fade": Primitive(_fade, is_total=False),
    # Everything between zero and the argument.
    "sweep": Primitive(lambda z: z.union(0), is_total=True),
    # Two ways to enclose one function; the only primitive that survives the failure of an argument.
    "either": Primitive(narrower, is_total=False),
}


def primitive(name: str) -> Primitive:
    if name not in PRIMITIVES:
        raise UnknownOperation(name)
    return PRIMITIVES[name]
