"""Evaluate a formula arbitrarily close to a circle on which it is singular.

At r = anchor + step·s, plain floating point fails twice over: 1 − r² loses its digits as s nears
1e-16, and (1 − r)^-0.99 still has a thousandth of its mass closer than 1e-300. So each value is held
as m·s^p, with the power p exact and s = exp(−u) never formed on its own, and a difference that
cancels on the circle is taken from its Taylor series.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from . import series
from .taylor import along_rays
from .tree import COMPARISONS, Node, combine, number
from .values import OPERATIONS, variable

GENERIC_ANGLES = np.array([0.37, 1.41, 2.23, 3.49, 4.57, 5.81])  # on no line of symmetry
_TERMS = 12
_THROUGH_ZERO = ("sin", "asin", "atan", "sinh", "tanh", "erf", "j1")

_Scaled = tuple[Any, Fraction]


@dataclass(frozen=True)
class Approach:
    """A formula on the way to the circle r = anchor, from the side that `step` points to."""

    formula: Node
    disc: Disc
    anchor: float
    step: float

    def density(self, u: Array, phi: Array) -> Array:
        """formula·r·|dr/du| at s = exp(−u)."""

        def visit(node: Node, args: list[_Scaled]) -> _Scaled:
            if node.value is not None:
                return node.value, Fraction(0)
            result = _apply(node, args, u) if args else self._variable(node.op, u, phi)
            order = self._orders.get(node, 0)
            return self._uncancelled(node, order, result, u, phi) if order and order > result[1] else result

        with np.errstate(all="ignore"):
            m, p = self._integrand.fold(visit)
            return _plain((m * abs(self.step), p + 1), u)

    @cached_property
    def _integrand(self) -> Node:
        return combine("*", self.formula.fold(_exposed), Node("r", variables=frozenset("r")))

    @cached_property
    def _orders(self) -> dict[Node, int]:
        """The order to which each sum or function vanishes on the circle, if it is analytic there."""
        orders: dict[Node, int] = {}
        sizes: dict[Node, int] = {}
        for node in self._integrand.order:
            sizes[node] = 1 + sum(sizes[arg] for arg in node.args)
            may_cancel = node.args and node.variables and node.op not in ("*", "/", "^", "neg", "sqrt", "abs")
            if may_cancel and sizes[node] < 400 and series.leading_order(self._series(node, length=1)):
                terms = self._series(node)
                order = series.leading_order(terms)
                if order < _TERMS - 3 and np.isfinite(terms[order + 2]).all():
                    orders[node] = order
        return orders

    def _series(self, node: Node, phi: Array = GENERIC_ANGLES, length: int = _TERMS) -> series.Series:
        return along_rays(node, self.disc, self.anchor, phi, self.step, length)

    def _variable(self, name: str, u: Array, phi: Array) -> _Scaled:
        if name != "phi" and self.anchor == 0 and (name == "r" or self.disc.center[name == "y"] == 0):
            return variable(name, self.disc, np.asarray(self.step), phi), Fraction(1)
        return variable(name, self.disc, self.anchor + self.step * np.exp(-u), phi), Fraction(0)

    def _uncancelled(self, node: Node, order: int, direct: _Scaled, u: Array, phi: Array) -> _Scaled:
        terms = self._series(node, phi)[order:]
        while len(terms) > 3 and not np.isfinite(terms[-1]).all():
            terms.pop()
        s, total = np.exp(-u), 0.0
        for term in reversed(terms):
            total = total * s + term
        rest = (abs(terms[-1]) * s + abs(terms[-2])) * s ** (len(terms) - 2)
        # The direct value loses digits as s^order does, so the series wins once it is that good.
        is_better = (rest * s**order <= EPS * abs(total)) & (s < 0.1)
        return np.where(is_better, total, _plain((direct[0], direct[1] - order), u)), Fraction(order)


def _exposed(node: Node, args: list[Node]) -> Node:
    """Rewrite an operation that hides a difference or a pole, so that it shows."""
    if node.value is not None or not args:
        return node
    if node.op in COMPARISONS:
        return combine(node.op, combine("-", *args), number(0))
    if node.op == "tan":
        return combine("/", combine("sin", *args), combine("cos", *args))
    if node.op == "acos" and not node.is_complex:
        half_gap = combine("/", combine("-", number(1), *args), number(2))
        return combine("*", number(2), combine("asin", combine("sqrt", half_gap)))
    return combine(node.op, *args)


def _plain(value: _Scaled, u: Array) -> Array:
    m, p = value
    return m if p == 0 else np.where(m == 0, 0.0, m * np.exp(-float(p) * u))


def _apply(node: Node, args: list[_Scaled], u: Array) -> _Scaled:
    op, (a, p), (b, q) = node.op, args[0], args[-1]
    operation = OPERATIONS[op]
    if op in ("neg", "abs"):
        return operation(a), p
    if op in ("*", "/"):
        return operation(a, b), p + q if op == "*" else p - q
    if op == "sqrt":
        return operation(a), p / 2
    if op == "^" and p != 0:
        return _power(args[0], node.args[1], _plain(args[1], u), u)
    if op in ("log", "log10"):
        return operation(a) - float(p) * u * operation(np.e), Fraction(0)
    if op == "sign":
        return operation(a), Fraction(0)
    if op in COMPARISONS:
        return operation(a, 0.0), Fraction(0)
    if op in ("+", "-", "min", "max", "hypot", "atan2"):
        low = min(power for arg, (_, power) in zip(node.args, args, strict=True) if arg.value != 0)
        result = operation(_plain((a, p - low), u), _plain((b, q - low), u))
        return result, Fraction(0) if op == "atan2" else low
    if op in _THROUGH_ZERO and p > 0:
        small = _plain(args[0], u)
        small = np.where(abs(small) < 1e-100, 1e-100, small)
        return a * operation(small) / small, p
    return operation(*(_plain(arg, u) for arg in args)), Fraction(0)


def _power(base: _Scaled, exponent: Node, values: Any, u: Array) -> _Scaled:
    m, p = base
    if exponent.exact is not None:
        return OPERATIONS["^"](m, values), p * exponent.exact
    powers = float(p) * values
    low = float(np.min(np.real(powers)))
    low = low if np.isfinite(low) else 0.0
    return OPERATIONS["^"](m, values) * np.exp((low - powers) * u), Fraction(low)
