"""Recognise circles, lines, and formulas that depend on the distance from the disc's centre alone.

Arithmetic on x and y is expanded into a polynomial about the centre, as long as its degree stays within two.
So is the square of a distance, however that is written. Coefficients are arrays if parameters are.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .operations import operation
from .tree import COMPARISONS, VARIABLES, Node
from .values import evaluate_at

Polynomial = dict[tuple[int, int], Any]  # by the powers of x and y, which are measured from the centre

_ON_A_RING = np.array([[0.375], [0.5]])  # x, and −y in reverse, at r = 0.625: all exact as floats
_LOPSIDED = 1e-3  # a relative difference that is not rounding
_ONE = (0, 0)


class Circle(NamedTuple):
    """Where curvature·|z|² + Re(conj(slope)·z) + level is zero, with z from the centre. It may be a line."""

    curvature: Any
    slope: Any
    level: Any
    size: Any = 0.0  # of the numbers whose difference the level is


Boundaries = dict[Node, list[Circle]]  # by comparison


class _Form(NamedTuple):
    polynomial: Polynomial | None
    square: Polynomial | None  # of a node that is a root
    is_radial: bool  # but for the boundaries that have been found, if any are sought


def is_radial(formula: Node, variables: Mapping[str, Any]) -> bool:
    """`variables` has the disc's centre as x and y, and any parameters. If in doubt, it is not."""
    if "phi" in formula.variables or ("x" in formula.variables) != ("y" in formula.variables):
        return False
    if "x" not in formula.variables:
        return True
    return not _is_plainly_lopsided(formula, variables) and _form(formula, variables, None).is_radial


@np.errstate(all="ignore")
def _is_plainly_lopsided(formula: Node, variables: Mapping[str, Any]) -> bool:
    """Whether its values differ at two points of one ring. Most formulas show that at once."""
    points = {"x": variables["x"] + _ON_A_RING, "y": variables["y"] - _ON_A_RING[::-1], "r": 0.625}
    first, second = evaluate_at(formula, {**variables, **points})
    return bool(np.count_nonzero(abs(first - second) > _LOPSIDED * abs(first)))


def boundaries_of(formula: Node, variables: Mapping[str, Any]) -> Boundaries | None:
    """The circles on which its comparisons change, if it has no other dependence on the angle."""
    boundaries: Boundaries = {}
    return boundaries if _form(formula, variables, boundaries).is_radial else None


def is_squared_radius(formula: Node, variables: Mapping[str, Any]) -> Any:
    """Whether it is a multiple of r², so that it is zero at the centre and nowhere else."""
    circle = _circle(_form(formula, variables, None).polynomial)
    return circle is not None and (circle.slope == 0) & (circle.level == 0) & (circle.curvature != 0)


def _form(formula: Node, variables: Mapping[str, Any], boundaries: Boundaries | None) -> _Form:
    """Given a place for their boundaries, comparisons that change only on circles count as radial."""
    forms: dict[Node, _Form] = {}
    for node in formula.order:
        args = [forms[arg] for arg in node.args]
        polynomial, square = _expanded(node, args, variables)
        circle = _circle(polynomial or square)
        is_round = circle is not None and not np.count_nonzero(circle.slope)
        is_round = is_round or (node.op not in VARIABLES and all(arg.is_radial for arg in args))
        if (
            boundaries is not None
            and not is_round
            and node.op in COMPARISONS
            and (found := _where_equal(node, *args))
        ):
            boundaries[node], is_round = found, True
        forms[node] = _Form(polynomial, square, is_round)
        if not (is_round or polynomial or square or node.op == "phi"):  # nor then is anything above it
            return forms[node]
    return forms[formula]


def _expanded(
    node: Node, args: list[_Form], variables: Mapping[str, Any]
) -> tuple[Polynomial | None, Polynomial | None]:
    """The node as a polynomial, or else its square."""
    if node.is_complex or node.op == "phi":
        return None, None
    if node.op in ("x", "y"):
        return {_ONE: variables[node.op], (1, 0) if node.op == "x" else (0, 1): 1.0}, None
    if node.op == "r":
        return None, {(2, 0): 1.0, (0, 2): 1.0}
    if node.value is not None or not args:
        return {_ONE: np.float64(node.value.real) if node.value is not None else variables[node.op]}, None
    first, last = args[0], args[-1]
    if all(_is_constant(arg) for arg in args):
        return {_ONE: operation(node.op).values(*(arg.polynomial[_ONE] for arg in args))}, None  # type: ignore[index]
    power = node.args[1].value if node.op == "^" else None
    if node.op in ("+", "-"):
        return _sum(first.polynomial, last.polynomial, 1 if node.op == "+" else -1), None
    if node.op == "neg":
        return _sum({}, first.polynomial, -1), None
    if node.op == "hypot":
        return None, _sum(_squared(first), _squared(last))
    if node.op == "sqrt" or power == 0.5:
        return None, first.polynomial if _is_never_negative(node.args[0]) else None
    if power == 2:
        return _squared(first), None
    if node.op == "/" and last.polynomial and _is_constant(last):
        last = _Form({_ONE: 1 / last.polynomial[_ONE]}, None, True)
    elif node.op != "*":
        return None, None
    if first.polynomial and last.polynomial:
        return _product(first.polynomial, last.polynomial), None
    return None, _product(_squared(first), _squared(last))


def _is_never_negative(radicand: Node) -> bool:
    """Whether it is plainly a sum of squares. Any other root may lack a value on part of the disc."""
    waiting = [radicand]
    while waiting:
        node = waiting.pop()
        is_square = (node.op == "^" and node.args[1].value == 2) or (
            node.op == "*" and node.args[0] is node.args[1]
        )
        if node.op in ("+", "*", "/") and not is_square:
            waiting += node.args
        elif not (is_square or (node.value is not None and node.value.real >= 0)):
            return False
    return True


def _is_constant(form: _Form) -> bool:
    return form.polynomial is not None and form.polynomial.keys() == {_ONE}


def _squared(form: _Form) -> Polynomial | None:
    return form.square or _product(form.polynomial, form.polynomial)


def _sum(first: Polynomial | None, second: Polynomial | None, sign: int = 1) -> Polynomial | None:
    if first is None or second is None:
        return None
    return first | {powers: first.get(powers, 0.0) + sign * each for powers, each in second.items()}


def _product(first: Polynomial | None, second: Polynomial | None) -> Polynomial | None:
    if first is None or second is None or max(map(sum, first)) + max(map(sum, second)) > 2:
        return None
    product: Polynomial = {}
    for (i, j), a in first.items():
        for (k, m), b in second.items():
            product[i + k, j + m] = product.get((i + k, j + m), 0.0) + a * b
    return product


def _circle(polynomial: Polynomial | None) -> Circle | None:
    if polynomial is None:
        return None
    xx, xy, yy, x, y, level = (
        polynomial.get(each, 0.0) for each in ((2, 0), (1, 1), (0, 2), (1, 0), (0, 1), _ONE)
    )
    return Circle(xx, x + 1j * y, level) if not np.count_nonzero((xx != yy) | (xy != 0)) else None


def _where_equal(comparison: Node, left: _Form, right: _Form) -> list[Circle]:
    """On which its sides may be equal; none if they are no circles. There may be more than are needed."""
    for angle, other in zip(comparison.args, (right, left), strict=True):
        if angle.op == "phi" and other.polynomial and _is_constant(other):
            return [Circle(0.0, 1j * np.exp(1j * each), 0.0) for each in (0.0, other.polynomial[_ONE])]
    sides = [left.polynomial, right.polynomial]
    first, second = sides if all(sides) else map(_squared, (left, right))
    if not (first and second and (circle := _circle(_sum(first, second, -1)))):
        return []
    return [circle._replace(size=abs(first.get(_ONE, 0.0)) + abs(second.get(_ONE, 0.0)))]
