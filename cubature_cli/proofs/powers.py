"""Factor a formula's power and logarithm of a small distance δ out of it, from the leaves up.

Each node becomes δ^order · (−log2 δ)^logs · rest. Products add their exponents, a sum takes those of its
largest term, and so on. If the rest then has a bound as δ → 0, the integral beside δ = 0 has one.

The coordinate is graded so that the integrand is analytic in it. It is δ itself, or √δ if all the powers
are halves. Otherwise it is the *depth* −log2 δ. There δ = 0 lies at infinity, and any power or logarithm of δ
is analytic, so Gauss's rule converges on cells that double in length.
"""

from dataclasses import dataclass
from enum import IntEnum, auto
from fractions import Fraction

from flint import arb

from ..formula.tree import Node
from .algebra import Algebra
from .balls import UNKNOWN, Ball
from .elliptic import TAMING_POWER


class Grading(IntEnum):
    """Each serves wherever the one before it does."""

    PLAIN = auto()
    ROOT = auto()
    DEPTH = auto()


@dataclass(frozen=True)
class Scaled:
    """δ^order · (−log2 δ)^logs · rest, with constant exponents.

    This is an identity whatever the exponents are, so a poor choice can lose a proof but not spoil one.
    """

    order: Node
    logs: Node
    rest: Node


class Powers:
    """`forms` starts with the nodes that are known to hold δ, and gathers the others."""

    def __init__(self, algebra: Algebra, coordinate: str, grading: Grading) -> None:
        self.algebra, self.grading = algebra, grading
        self.forms: dict[Node, Scaled] = {}
        self._coordinate = algebra.variable(coordinate)
        self._make = algebra.make
        self._zero = algebra.number(0)
        self._rough: dict[Node, Grading] = {}  # factors that are not analytic in δ, and what each needs
        self._needs: dict[Node, Grading] = {}  # of the formulas that hold them

    def scaled(self, formula: Node) -> Scaled:
        return self.algebra.walk(formula, self.forms, self._visit)

    def whole(self, form: Scaled) -> Node:
        return self._make("*", self._factor(form.order, form.logs), form.rest)

    def grading_for(self, form: Scaled) -> Grading:
        """The simplest in which its powers and logarithms of δ are analytic."""

        def visit(node: Node, below: list[Grading]) -> Grading:
            return max([self._rough.get(node, Grading.PLAIN), *below])

        return self.algebra.walk(self.whole(form), self._needs, visit)

    def times_slope(self, form: Scaled) -> Scaled:
        """Times the size of the derivative of δ by the coordinate."""
        if self.grading is Grading.PLAIN:
            return form
        make = self._make
        order, factor = (1, make("log", 2)) if self.grading is Grading.DEPTH else (Fraction(1, 2), 2)
        return Scaled(make("+", form.order, order), form.logs, make("*", form.rest, factor))

    def times_delta(self, rest: Node, order: int = 1) -> Scaled:
        return Scaled(self.algebra.number(order), self._zero, rest)

    def _flat(self, node: Node) -> Scaled:
        return Scaled(self._zero, self._zero, node)

    def _factor(self, order: Node, logs: Node) -> Node:
        make, s = self._make, self._coordinate
        if order.exact == logs.exact == 0:
            return self.algebra.number(1)
        if self.grading is Grading.DEPTH:
            factor = make("decay", s, order, logs)
        else:
            times = 2 if self.grading is Grading.ROOT else 1
            # √δ must be another node than the coordinate, or every power of that would count as rough.
            base = make("nonnegative", s) if times == 2 and (order.exact or 0) % 1 else s
            factor = make("^", base, make("*", order, times)) if order.exact != 0 else self.algebra.number(1)
            if logs.exact != 0:
                depth = make("/", make("log", s), make("log", Fraction(1, 2)))
                factor = make("*", factor, make("^", make("*", depth, times), logs))
        if logs.exact != 0 or order.exact is None or order.exact <= -1 or order.exact.denominator > 2:
            self._rough[factor] = Grading.DEPTH
        elif order.exact.denominator == 2:
            self._rough[factor] = Grading.ROOT
        return factor

    def _visit(self, node: Node, args: list[Scaled]) -> Scaled:
        if not (node.variables and args):
            return self._flat(node)
        form = self._combined(node, args)
        return self._flat(form.rest) if form.rest in self.algebra.zeros else form

    def _combined(self, node: Node, args: list[Scaled]) -> Scaled:
        make, op, a, b = self._make, node.op, args[0], args[-1]
        match op:
            case "*" | "guard" | "/":
                join = "-" if op == "/" else "+"
                return Scaled(
                    make(join, a.order, b.order), make(join, a.logs, b.logs), make(op, a.rest, b.rest)
                )
            case "+" | "-" | "neg" | "nonnegative":
                lead = self._largest(args)
                return Scaled(lead.order, lead.logs, make(op, *self._over(lead, args)))
            case "either":  # both are the same function, so the better exponents hold
                lead = min(args, key=self._size)
                return Scaled(lead.order, lead.logs, make(op, *self._over(lead, args)))
            case "choose":
                lead = self._largest(args[1:])
                return Scaled(lead.order, lead.logs, make(op, a.rest, *self._over(lead, args[1:])))
            case "sign" | "angle":  # blind to a positive factor
                return self._flat(make(op, *self._over(self._largest(args), args)))
            case "^" | "whole_power" if not b.rest.variables and b.order.exact == b.logs.exact == 0:
                return self._power(a, b.rest)
            case "^" if a.order.exact != 0:
                log = self._log(a)
                return self._exp(Scaled(b.order, make("+", b.logs, log.logs), make("*", b.rest, log.rest)))
            case "log" if a.order.exact != 0:
                return self._log(a)
            case "exp":
                return self._exp(a)
            case "bessel_k" | "bessel_y" if self._size(a)[0] < 0 and not a.rest.is_complex:
                return self._singular_bessel(op, a, b.rest)
            case "elliptic" if self._size(a)[0] < 0 and not a.rest.is_complex and b.rest.exact == 0:
                return self._singular_elliptic(a, args[1].rest)
        return self._flat(make(op, *map(self.whole, args)))

    def _size(self, form: Scaled) -> tuple[Ball, Ball]:
        """A key that grows with the size of the form as δ → 0."""
        return -self.algebra.balls(form.order).mid(), self.algebra.balls(form.logs).mid()

    def _largest(self, forms: list[Scaled]) -> Scaled:
        return max((f for f in forms if f.rest not in self.algebra.zeros), key=self._size, default=forms[0])

    def _over(self, lead: Scaled, forms: list[Scaled]) -> list[Node]:
        """Each form, divided by the factor of `lead`."""
        make = self._make
        return [
            form.rest
            if form.rest in self.algebra.zeros
            else self.whole(
                Scaled(make("-", form.order, lead.order), make("-", form.logs, lead.logs), form.rest)
            )
            for form in forms
        ]

    def _power(self, form: Scaled, exponent: Node) -> Scaled:
        make = self._make
        return Scaled(
            make("*", form.order, exponent), make("*", form.logs, exponent), make("^", form.rest, exponent)
        )

    def _log(self, form: Scaled) -> Scaled:
        make, number = self._make, self.algebra.number
        remainder = make("log", self.whole(Scaled(self._zero, form.logs, form.rest)))
        small = self.whole(Scaled(self._zero, number(-1), remainder))
        return Scaled(self._zero, number(1), make("-", small, make("*", form.order, make("log", 2))))

    def _exp(self, form: Scaled) -> Scaled:
        make = self._make
        if self._size(form) > (0, 0):
            return self._flat(
                make("fade", form.rest, self._factor(make("neg", form.order), make("neg", form.logs)))
            )
        return self._flat(make("exp", self.whole(form)))

    def _singular_bessel(self, op: str, z: Scaled, order: Node) -> Scaled:
        """K or Y of a vanishing z, as z^−power times a bounded function."""
        make, ball = self._make, self.algebra.balls(order)
        if abs(ball) < float(TAMING_POWER):
            power = self.algebra.number(TAMING_POWER)
        elif ball != 0:
            power = order if ball > 0 else make("neg", order)
        else:
            return self._flat(make(op, self.whole(z), order))
        tamed = make(f"tamed_{op}", self.whole(z), order, power)
        self._rough[tamed] = Grading.DEPTH
        # The logarithm has a ball only where z is positive, as the bound needs.
        tamed = make("+", tamed, make("*", 0, make("log", z.rest)))
        pole = self._power(z, make("neg", power))
        return Scaled(pole.order, pole.logs, make("*", pole.rest, tamed))

    def _singular_elliptic(self, p: Scaled, q: Node) -> Scaled:
        """E of a vanishing p is bounded, and K is p^−power times a bounded function."""
        make, is_bounded = self._make, q.exact == Fraction(1, 2)
        whole = make("nonnegative", self.whole(p))
        tamed = make("elliptic", whole, q, 0) if is_bounded else make("tamed_elliptic_k", whole)
        self._rough[tamed] = Grading.DEPTH
        tamed = make("+", tamed, make("*", 0, make("^", p.rest, Fraction(1, 2))))  # no ball unless p >= 0
        if is_bounded:
            return self._flat(tamed)
        pole = self._power(p, self.algebra.number(-TAMING_POWER))
        return Scaled(pole.order, pole.logs, make("*", pole.rest, tamed))


def tail_mass(start: Ball, order: Ball, logs: Ball) -> Ball:
    """An upper bound on the integral of 2^(-order·s) · s^logs from `start` to infinity."""
    if order.is_zero() and logs < -1:
        return start ** (logs + 1) / (-logs - 1)
    # The logarithm of the integrand falls at least at this rate.
    rate = order * arb.const_log2() - logs.max(0) / start
    return 2 ** (-order * start) * start**logs / rate if rate > 0 else UNKNOWN
