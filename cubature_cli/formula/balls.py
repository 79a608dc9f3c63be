"""Evaluate a tree in ball arithmetic: each result holds every value that the formula takes there.

The trees are those of `proofs.lowering`, which spells every formula with the operations below. Needs
python-flint, so import it late.

The type of a ball plays the part of an integrator's `analytic` flag. On real balls (arb) an operation
encloses its values, jumps included. On complex balls (acb) it also vouches that it is analytic all over
them, and that it is the continuation of the real operation. Where it cannot, it fails.
"""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from .tree import Node

Ball = Any  # an arb or an acb; in `Balls`, also an array of them
UNKNOWN = arb("nan")  # every comparison with it is false


@dataclass(frozen=True)
class Onward:
    """All real numbers from `start` on. Only `decay` can read it."""

    start: Ball


@dataclass(frozen=True)
class Failure:
    """No finite ball was found for `node`."""

    node: Node
    args: list[Ball]


def rational(number: Fraction) -> Ball:
    return arb(fmpq(number.numerator, number.denominator))


def around_zero(radius: Ball, is_complex: bool) -> Ball:
    side = arb(0, radius.abs_upper())
    return acb(side, side) if is_complex else side


def spread(z: Ball) -> Ball:
    """No point of the ball is further than this from its middle."""
    return z.real.rad() + z.imag.rad()


def _whole_power(z: Ball, n: Ball) -> Ball:
    if isinstance(z, acb) or z.rel_accuracy_bits() > 30:
        return z**n
    # The ends of a wide ball give a far tighter result than its middle and radius do.
    ends = (z.lower() ** n).union(z.upper() ** n)
    return ends.union(0) if z.contains(0) else ends


def _power(base: Ball, exponent: Ball) -> Ball:
    """A real power. A positive real part keeps the base both in the real domain and off the cut."""
    if base.real > 0:
        return base**exponent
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


def _wave(z: Ball, name: str, slope_name: str) -> Ball:
    """sin or cos. Taylor's theorem keeps a small ball tight at a crest, where a curve may touch a wall."""
    if isinstance(z, acb) or not 1e-25 < (radius := z.rad()) < 1e-3:
        return getattr(z, name)()
    slope = getattr(z.mid(), slope_name)().abs_upper()
    return getattr(z.mid(), name)() + around_zero(radius * (slope + radius / 2), False)


def _bessel(z: Ball, order: Ball) -> Ball:
    # flint's own radius is useless on wide balls. Bessel's integral bounds J and J' by exp|Im z|.
    most, is_complex = z.imag.abs_upper().exp(), isinstance(z, acb)
    if spread(z) > 1:
        return around_zero(most, is_complex)
    return z.mid().bessel_j(order) + around_zero(most * spread(z), is_complex)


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


OPERATIONS: dict[str, Callable[..., Ball]] = {
    "pi": arb.pi,
    "i": lambda: acb(0, 1),
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "whole_power": _whole_power,
    "sin": lambda z: _wave(z, "sin", "cos"),
    "cos": lambda z: _wave(z, "cos", "sin"),
    # These have no cuts, and a ball that holds a pole cannot have a finite image.
    **{name: operator.methodcaller(name) for name in ("tan", "sinh", "cosh", "tanh", "exp", "erf")},
    "bessel": _bessel,
    "^": _power,
    "log": lambda z: z.log() if z.real > 0 else UNKNOWN,
    "atan": _atan,
    "asin": _off_real_cuts("asin"),
    "acos": _off_real_cuts("acos"),
    "angle": _angle,
    "sign": lambda z: z.sgn() if isinstance(z, arb) else UNKNOWN,
    "choose": _choose,
    # The identity, on a formula that is known not to be negative.
    "nonnegative": lambda z: z.nonnegative_part() if isinstance(z, arb) else z,
    "decay": _decay,
    "fade": _fade,
    # Everything between zero and the argument.
    "sweep": lambda z: z.union(0),
    # Two ways to enclose one function; the only operation that survives the failure of an argument.
    "either": lambda a, b: a if spread(a) < spread(b) else b,
}
_IS_FINITE = operator.methodcaller("is_finite")


@dataclass(frozen=True)
class _Program:
    """A formula laid out in numbered slots, with its constants worked out: single balls are cheap, and
    walking the tree for each would cost more than the arithmetic."""

    slots: list[Ball]
    inputs: list[tuple[int, str]]
    steps: list[tuple[int, Node, Callable[..., Ball], list[int]]]


class Balls:
    """The evaluator. It calls `tick` before each operation, so that the caller can stop it."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self._tick = tick
        self._constants: dict[Node, Ball] = {}
        self._programs: dict[Node, _Program] = {}

    def __call__(self, formula: Node, **variables: Ball) -> Ball:
        """The ball, or an array of them if the variables are arrays; UNKNOWN on failure."""
        result = self.attempt(formula, variables)
        return UNKNOWN if isinstance(result, Failure) else result

    def attempt(self, formula: Node, variables: Mapping[str, Ball]) -> Ball | Failure:
        if np.ndarray in map(type, variables.values()):
            return formula.fold(lambda node, args: self.step(node, args, variables))
        program = self._programs.get(formula) or self._laid_out(formula)
        slots = program.slots.copy()
        for slot, name in program.inputs:
            slots[slot] = variables[name]
        for slot, node, operation, reads in program.steps:
            self._tick()
            args = [slots[read] for read in reads]
            if Failure in map(type, args):
                slots[slot] = _after_failure(node, args)
            else:
                ball = operation(*args)
                slots[slot] = ball if ball.is_finite() else Failure(node, args)
        return slots[-1]

    def step(self, node: Node, args: list[Ball], variables: Mapping[str, Ball]) -> Ball | Failure:
        if node.variables:
            return self._apply(node, args) if args else variables[node.op]
        if node not in self._constants:
            self._constants[node] = self._apply(node, args) if node.exact is None else rational(node.exact)
        return self._constants[node]

    def _apply(self, node: Node, args: list[Ball]) -> Ball | Failure:
        self._tick()
        if Failure in map(type, args):
            return _after_failure(node, args)
        if np.ndarray not in map(type, args):
            ball = OPERATIONS[node.op](*args)
            return ball if ball.is_finite() else Failure(node, args)
        with np.errstate(all="ignore"):  # flint's own use of floats may raise the processor's flags
            balls = np.frompyfunc(OPERATIONS[node.op], len(args), 1)(*args)
        return balls if all(map(_IS_FINITE, balls.flat)) else Failure(node, args)

    def _laid_out(self, formula: Node) -> _Program:
        program = _Program([], [], [])
        position = {node: slot for slot, node in enumerate(formula.order)}
        for node, slot in position.items():
            reads = [position[arg] for arg in node.args]
            program.slots.append(None)
            if not node.variables:
                program.slots[slot] = self.step(node, [program.slots[read] for read in reads], {})
            elif reads:
                program.steps.append((slot, node, OPERATIONS[node.op], reads))
            else:
                program.inputs.append((slot, node.op))
        return self._programs.setdefault(formula, program)


def _after_failure(node: Node, args: list[Ball]) -> Ball | Failure:
    failed = [type(arg) for arg in args].index(Failure)
    return args[1 - failed] if node.op == "either" else args[failed]
