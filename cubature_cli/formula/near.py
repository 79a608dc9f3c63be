"""Evaluate a formula arbitrarily close to a circle on which it is singular.

At r = anchor + step·s, plain floating point fails twice over: 1 − r² loses its digits as s nears
1e-16, and (1 − r)^-0.99 still has a thousandth of its mass closer than 1e-300. So each value is held
as m·s^p, with the power p exact and s = exp(−u) never formed on its own, and a difference that
cancels on the circle is taken from its Taylor series. The `scaling` of each operation, in the table of
operations, says what becomes of the powers of its arguments.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from . import series
from .operations import Scaling, combine, operation
from .polygons import Polygon, edges_about
from .taylor import along_rays
from .tree import Node, UnknownOperation
from .values import variable

GENERIC_ANGLES = np.array([0.37, 1.41, 2.23, 3.49, 4.57, 5.81])  # on no line of symmetry
_TERMS = 12  # with _SERIES_REACH, a series with terms of like size is good to 1e-12 wherever it is tried
_SERIES_REACH = 0.1  # in s; further out, little cancels
_LEAST_TERMS = 3  # past the order of a zero: one for the value, and two to judge the remainder by
_LARGEST_EXPANDED = 400  # operations; a series for each part of a longer sum would take quadratic time
_TRUSTED = 1e-7  # a direct value that has cancelled to this share of its parts is still good to this share
_TINY = 1e-100  # g(a)/a has reached its limit long before this, and has not yet underflowed
_HIGHEST_SCALED_ORDER = 25  # up to here, a Bessel function over its power settles before that power is 1e-200

_Scaled = tuple[Any, Fraction]  # m and p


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
            if isinstance(node.op, Polygon):
                return self._in_polygon(node.op, u, phi), Fraction(0)
            result = _apply(node, args, u) if args else self._variable(node.op, u, phi)
            if args and operation(node.op).scaling is Scaling.STAIRS:
                return self._last_stair(node, _plain(args[0], u), result[0], phi), Fraction(0)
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
            is_tried = sizes[node] < _LARGEST_EXPANDED and _may_cancel(node)
            if is_tried and series.leading_order(self._series(node, length=1)):
                terms = self._series(node)
                order = series.leading_order(terms)
                if order < _TERMS - _LEAST_TERMS and np.isfinite(terms[order + _LEAST_TERMS - 1]).all():
                    orders[node] = order
        return orders

    def _series(self, node: Node, phi: Array = GENERIC_ANGLES, length: int = _TERMS) -> series.Series:
        return along_rays(node, self.disc, self.anchor, phi, self.step, length)

    def _variable(self, name: str, u: Array, phi: Array) -> _Scaled:
        if name != "phi" and self.anchor == 0 and (name == "r" or self.disc.center[name == "y"] == 0):
            return variable(name, self.disc, np.asarray(self.step), phi), Fraction(1)
        return variable(name, self.disc, self.anchor + self.step * np.exp(-u), phi), Fraction(0)

    def _in_polygon(self, polygon: Polygon, u: Array, phi: Array) -> Array:
        """Measured from the centre, where x and y would round a point onto a vertex that lies there."""
        r = self.anchor + self.step * np.maximum(np.exp(-u), _TINY)
        return edges_about(polygon, self.disc.center).hold(r * np.cos(phi), r * np.sin(phi))

    def _last_stair(self, node: Node, argument: Array, direct: Array, phi: Array) -> Array:
        """Where rounding has put the argument on the step that lies on the circle, take the near side."""
        stair = self._series(node, phi)[0]
        on_circle = self._series(node.args[0], phi, 1)[0]
        is_there = series.is_whole(argument) & (abs(argument - on_circle) < 0.5) & series.is_whole(on_circle)
        return np.where(is_there & np.isfinite(stair), stair, direct)

    def _uncancelled(self, node: Node, order: int, direct: _Scaled, u: Array, phi: Array) -> _Scaled:
        terms = self._series(node, phi)[order:]
        while len(terms) > _LEAST_TERMS and not np.isfinite(terms[-1]).all():
            terms.pop()
        s, total = np.exp(-u), 0.0
        for term in reversed(terms):
            total = total * s + term
        rest = (abs(terms[-1]) * s + abs(terms[-2])) * s ** (len(terms) - 2)
        # The direct value loses digits as s^order does, so the series wins once it is that good.
        is_better = (rest * s**order <= EPS * abs(total)) & (s < _SERIES_REACH)
        plain = _plain((direct[0], direct[1] - order), u)
        if any(map(_is_switch, node.order)):  # the series knows nothing of what lies past a kink or a jump
            is_better &= ~((s**order > _TRUSTED) & (abs(total - plain) > _TRUSTED * abs(plain)))
        return np.where(is_better, total, plain), Fraction(order)


def _is_switch(node: Node) -> bool:
    if not (node.args and node.variables):
        return False
    entry = operation(node.op)
    return entry.slopes is None or entry.branches is not None


def _may_cancel(node: Node) -> bool:
    """Whether the node can vanish on the circle to a higher order than the powers of its arguments show."""
    if not (node.args and node.variables):
        return False
    scaling = operation(node.op).scaling
    if scaling is Scaling.HOMOGENEOUS:
        return len(node.args) > 1 or node.op in ("real", "imag")
    return scaling not in (Scaling.CHOICE, Scaling.PRODUCT, Scaling.QUOTIENT, Scaling.POWER, Scaling.ROOT)


def _exposed(node: Node, args: list[Node]) -> Node:
    """Rewrite an operation that hides a difference or a pole, so that it shows."""
    if node.value is not None or not args:
        return node
    exposed = operation(node.op).exposed
    return exposed(*args) if exposed else combine(node.op, *args)


def _plain(value: _Scaled, u: Array) -> Array:
    m, p = value
    return m if p == 0 else np.where(m == 0, 0.0, m * np.exp(-float(p) * u))


def _apply(node: Node, args: list[_Scaled], u: Array) -> _Scaled:
    entry = operation(node.op)
    g, (a, p), (b, q) = entry.values, args[0], args[-1]
    match entry.scaling:
        case Scaling.HOMOGENEOUS | Scaling.INVARIANT:
            low = min(power for arg, (_, power) in zip(node.args, args, strict=True) if arg.value != 0)
            result = g(*(_plain((m, power - low), u) for m, power in args))
            return result, low if entry.scaling is Scaling.HOMOGENEOUS else Fraction(0)
        case Scaling.PRODUCT:
            return g(a, b), p + q
        case Scaling.QUOTIENT:
            return g(a, b), p - q
        case Scaling.ROOT:
            return g(a), p / 2
        case Scaling.LOGARITHM:
            return g(a) - float(p) * u * g(np.e), Fraction(0)
        case Scaling.POWER if p != 0:
            return _power(args[0], node.args[1], _plain(args[1], u), u)
        case Scaling.SIMPLE_ZERO if p > 0:
            small = _plain(args[0], u)
            small = np.where(abs(small) < _TINY, _TINY, small)
            return a * g(small) / small, p
        case Scaling.CHOICE:
            return _chosen(node, args, u)
        case Scaling.BESSEL if q > 0 and abs(a) <= _HIGHEST_SCALED_ORDER:
            return _bessel(node, args[1], u)
        case Scaling.POWER | Scaling.SIMPLE_ZERO | Scaling.BESSEL | Scaling.STAIRS | Scaling.NONE:
            return g(*(_plain(arg, u) for arg in args)), Fraction(0)
    raise UnknownOperation(node.op)


def _chosen(node: Node, args: list[_Scaled], u: Array) -> _Scaled:
    """A branch that is zero, or is chosen at none of the points, has no say in the power."""
    condition, branches = _plain(args[0], u), args[1:]
    counts = (
        np.any(condition != 0) and node.args[1].value != 0,
        np.any(condition == 0) and node.args[2].value != 0,
    )
    low = min((p for (_, p), does in zip(branches, counts, strict=True) if does), default=Fraction(0))
    return operation("where").values(condition, *(_plain((m, p - low), u) for m, p in branches)), low


def _bessel(node: Node, argument: _Scaled, u: Array) -> _Scaled:
    """g(a) = a^power·h(a) for an a that tends to zero. Where a^power would leave the floats, h is continued.

    From order 1 on, h has settled by then. Below, it is A + B·|a|^(2·order), or A + B·log|a| at order 0,
    and two of its values give A and B.
    """
    entry, (m, p), order = operation(node.op), argument, float(np.real(node.args[0].value or 0))
    assert entry.power_at_zero
    power = entry.power_at_zero(node.args[0].exact or Fraction(order))
    direction = np.where(m == 0, 1.0, np.sign(m))

    def h(a: Any) -> Any:
        return entry.values(order, a) / np.power(a + 0.0, float(power))

    def growth(log_ratio: Any) -> Any:
        return np.expm1(2 * abs(order) * log_ratio) if order else log_ratio

    least = _TINY ** (2 / max(2, abs(order)))
    log_ratio = np.log(abs(m)) - float(p) * u - np.log(least)
    factor = h(np.where(log_ratio < 0, least * direction, _plain(argument, u)))
    if abs(order) < 1 and power <= 0:
        rate = (h(np.sqrt(least) * direction) - factor) / growth(-np.log(least) / 2)
        factor = np.where(log_ratio < 0, factor + rate * growth(log_ratio), factor)
    return np.power(m + 0.0, float(power)) * factor, p * power


def _power(base: _Scaled, exponent: Node, values: Any, u: Array) -> _Scaled:
    """A power that varies from point to point keeps its least value as p, and the rest goes into m."""
    m, p = base
    raised = operation("^").values(m, values)
    if exponent.exact is not None:
        return raised, p * exponent.exact
    powers = float(p) * values
    low = float(np.min(np.real(powers)))
    low = low if np.isfinite(low) else 0.0
    return raised * np.exp((low - powers) * u), Fraction(low)
