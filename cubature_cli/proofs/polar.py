"""Exact rewriting in r and phi, which lays bare the rays and circles on which a formula vanishes."""

from fractions import Fraction

from ..formula.tree import Node
from . import polynomials
from .algebra import Algebra
from .effort import Clock
from .polynomials import Polynomial


class PolarAlgebra(Algebra):
    """An algebra for points with inner <= r <= outer."""

    def __init__(self, clock: Clock, inner: Fraction, outer: Fraction) -> None:
        super().__init__(clock)
        self.inner, self.outer = inner, outer
        self.r, self.phi = self.variable("r"), self.variable("phi")
        self.radii: set[Fraction] = set()  # on which some sum vanishes
        self._polynomials: dict[Node, Polynomial | None] = {}
        self._homogeneous = {self.r: (1, self.number(1))}  # node = r^n · rest
        self._switches: dict[object, tuple[Node, int]] = {}

    def polynomial(self, node: Node) -> Polynomial | None:
        return self.walk(node, self._polynomials, polynomials.polynomial_of)

    def simplified(self, op: str, *args: Node) -> Node:
        if op == "sign" and args[0].variables & {"r", "phi"}:
            return self._sign(args[0])
        if (node := self._with_r_in_front(op, args)) is not None:
            return node
        node = super().simplified(op, *args)
        return self._factored(node) if op in ("+", "-") and node.op == op and node.variables else node

    def _with_r_in_front(self, op: str, args: tuple[Node, ...]) -> Node | None:
        """Turn x + 2y into r·(cos + 2 sin), whose sign plainly depends on the angle alone."""
        if op == "^" and args[0].op == "nonnegative" and args[1].exact is not None:
            degree, rest = self._homogeneous.get(args[0].args[0], (0, args[0]))
            if degree and rest.exact and (scale := self.make("^", rest, args[1])).exact:  # hypot(x, y) is r
                return self.make(
                    "*", super().simplified("^", self.r, self.number(degree * args[1].exact)), scale
                )
        if self._homogeneous.keys().isdisjoint(args) or any("r" in self._rest(a).variables for a in args):
            return None
        degrees = [self._homogeneous.get(arg, (0, arg))[0] for arg in args]
        if op == "*" or (op == "/" and degrees[1] == 0):
            degree = sum(degrees)
        elif op in ("+", "-", "neg") and degrees[0] == degrees[-1]:
            degree = degrees[0]
        elif op == "whole_power" and args[1].exact and degrees[0] * args[1].exact < 1000:
            degree = degrees[0] * int(args[1].exact)
        else:
            return None
        rest = self.make(op, *map(self._rest, args))
        node = super().simplified("*", super().simplified("whole_power", self.r, self.number(degree)), rest)
        if node.variables:
            self._homogeneous[node] = degree, rest
        return node

    def _rest(self, node: Node) -> Node:
        return self._homogeneous.get(node, (0, node))[1]

    def _factored(self, total: Node) -> Node:
        """Rewrite a sum only if something cancels in it: an expanded form makes for wider balls."""
        whole = self.polynomial(total)
        if whole is None:
            return total
        left, right = map(self.polynomial, total.args)
        found = polynomials.circles(whole)
        radii = {at: times for at, times in found.items() if at == 0 or self.inner <= at <= self.outer}
        loses_angle = polynomials.is_radial(whole) and not (
            polynomials.is_radial(left) and polynomials.is_radial(right)
        )
        if not loses_angle and all(
            times <= min(polynomials.circles(side).get(at, 0) for side in (left, right))
            for at, times in radii.items()
        ):
            return total
        self.radii.update(radii)
        result = self._expanded(polynomials.without(whole, radii))
        for at, times in radii.items():
            distance = super().simplified("-", self.r, self.number(at))
            result = self.make("*", self.make("^", distance, times), result)
        return result

    def _expanded(self, polynomial: Polynomial) -> Node:
        bases = self.make("sin", self.phi), self.make("cos", self.phi), self.r
        total = self.number(0)
        for powers, coefficient in polynomials.terms(polynomial).items():
            term = self.number(coefficient)
            for base, power in zip(bases, powers, strict=True):
                term = self.make("*", term, self.make("^", base, power)) if power else term
            total = super().simplified("+", total, term)
        return total

    def _sign(self, formula: Node) -> Node:
        """A product of the signs of the factors, so that each curve is one switch however it is spelt."""

        def visit(node: Node, signs: list[Node]) -> Node:
            if node.op in ("*", "neg") or (node.op == "/" and node.args[1].exact):
                return self.make("neg" if node.op == "neg" else "*", *signs)
            if node.op == "whole_power":
                return self.make(node.op, signs[0], node.args[1])
            return self._switch(node) if node.variables else Algebra.simplified(self, "sign", node)

        done: dict[Node, Node] = {}
        factors, seen = [formula], {formula}
        while factors:
            node = factors.pop()
            if node.op in ("*", "neg", "whole_power") or (node.op == "/" and node.args[1].exact):
                factors += [arg for arg in node.args if arg not in seen]
                seen.update(node.args)
            else:
                done[node] = visit(node, [])
        return self.walk(formula, done, visit)

    def _without_root(self, node: Node) -> Node:
        """sqrt(a) − b has the sign of a − b² if b is a positive number, and that is far easier to follow."""
        if node.op == "-" and any(arg.exact is not None and arg.exact > 0 for arg in node.args):
            root = next(arg for arg in node.args if arg.exact is None)
            if root.op == "^" and root.args[1].exact == Fraction(1, 2) and root.args[0].op == "nonnegative":
                inside = root.args[0].args[0]
                return self.make(
                    "-", *(inside if arg is root else self.make("^", arg, 2) for arg in node.args)
                )
        return node

    def _switch(self, factor: Node) -> Node:
        if (squared := self._without_root(factor)) is not factor:
            return self.make("sign", squared)
        key: object = factor
        side = 1
        if polynomial := self.polynomial(factor):
            leading = polynomial.leading_coefficient()
            key, side = str(polynomial / leading), 1 if leading > 0 else -1
        elif factor.op == "-":
            key, side = frozenset(factor.args), 1 if id(factor.args[0]) < id(factor.args[1]) else -1
        switch, first_side = self._switches.setdefault(key, (self.verbatim("sign", factor), side))
        return switch if side == first_side else self.make("neg", switch)
