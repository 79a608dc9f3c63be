"""Where the lines of a formula meet each other, and where they meet its curves.

A line is where a linear part of the formula is zero, and a curve is where any other sum is. Two valleys of an
exponent make a peak where they meet, and two edges a corner, however far out that is.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc
from ...features.search import crossings
from ...formula.operations import operation
from ...formula.tree import COMPARISONS, Node
from ...formula.values import Variables, evaluate_at, variable_xy

_TIE = 1e-12  # relative: sides that agree this well differ only by rounding
_MOST_LINES = 1000  # every pair of them is tried
_MOST_FOLLOWED = 16  # along each of these the formulas are evaluated at 2,400 points
_MOST_MEETINGS = 3  # of a half line with one curve. More are an oscillation, which never ends
_ALONG = 2 ** np.arange(-100, 100, 0.5) * np.array([[-1], [1]])  # from a line's foot, in both directions
_FAR, _SOME_DIRECTIONS = 1e12, np.exp(1j * np.arange(0.3, 3, 0.4))  # at which a closed curve has one sign
_CONTESTS = ("+", "-", "min", "max", *COMPARISONS)


def furthest_meeting(formulas: Sequence[Node], disc: Disc) -> float:
    """The radius at which two lines meet."""
    lines = _unit_lines(formulas, disc)
    x, y, sine = np.cross(lines[:, None], lines).reshape(-1, 3).T
    return float((np.hypot(x, y) / abs(sine))[abs(sine) > _TIE].max(initial=0.0))


def meetings_with_curves(formulas: Sequence[Node], disc: Disc) -> list[complex]:
    """x + iy from the centre."""
    found: list[complex] = []
    for a, b, c in _unit_lines(formulas, disc)[:_MOST_FOLLOWED]:
        foot, step = -c * complex(a, b), 1j * complex(a, b)
        # Rounding leaves the points off the line, so a sign counts only if it holds a little to both sides.
        across = _TIE * (abs(_ALONG) + abs(c) + disc.shift) * np.array([-1j, 0, 1j])[:, None, None]
        for node, signs in _signs(formulas, _at(disc, foot + step * (_ALONG + across))).items():
            if (ends := _brackets(signs)).size:
                gap = partial(_gap_along, node, disc, foot, step)
                found += (foot + step * crossings(gap, np.zeros(len(ends), int), *ends.T)).tolist()
    return found


def open_curves(formulas: Sequence[Node], disc: Disc) -> int:
    """How many run out to infinity without being straight. Where two of those meet is not sought."""
    directions = np.append(_unit_lines(formulas, disc)[:_MOST_FOLLOWED, :2] @ [1j, -1], _SOME_DIRECTIONS)
    points = _FAR * np.append(directions, -directions)
    summed = {
        arg for formula in formulas for node in formula.order if node.op in ("+", "-") for arg in node.args
    }
    count = 0
    for node, signs in _signs(formulas, _at(disc, points)).items():
        if node not in summed and signs.min() < 0 < signs.max():
            near, middle, far = (
                _gap_along(node, disc, 0, points, points, np.array(share)) for share in (1, 2, 3)
            )
            count += bool((abs(near - 2 * middle + far) > _TIE**0.5 * abs(far).max()).any())
    return count


def _at(disc: Disc, points: Array) -> Variables:
    return Variables(variable_xy, disc, points.real, points.imag)


def _gap(node: Node, first: Any, second: Any) -> Any:
    return first + second if node.op == "+" else first - second


def _gap_along(node: Node, disc: Disc, foot: complex, step: Any, _: Array, along: Array) -> Array:
    return _gap(node, *(evaluate_at(arg, _at(disc, foot + step * along)) for arg in node.args))


def _signs(formulas: Sequence[Node], variables: Variables) -> dict[Node, Array]:
    """Of each sum or comparison in x and y; zero where it is in doubt."""
    found = {}

    def visit(node: Node, args: list[Any]) -> Any:
        if node.value is not None or not args:
            return variables[node.op] if node.value is None else node.value
        if node.op in _CONTESTS and node.variables >= {"x", "y"} and not node.is_complex:
            gap = _gap(node, *args)
            found[node] = np.where(abs(gap) > _TIE * abs(args[0]), np.sign(gap), 0)
        return operation(node.op).values(*args)

    for formula in formulas:
        formula.fold(visit)
    return found


def _brackets(signs: Array) -> Array:
    """Rows of two places along the line between which the sign changes, until it has long been in doubt."""
    is_sure = (signs == signs[1]).all(axis=0) & (signs[1] != 0)
    is_sure &= (~is_sure & (is_sure.cumsum(axis=1) > 0)).cumsum(axis=1) <= _MOST_MEETINGS
    rows = []
    for along, sign, chosen in zip(_ALONG, signs[1], is_sure, strict=True):
        changes = np.flatnonzero(np.diff(sign[chosen]))[:_MOST_MEETINGS]
        rows.append(np.sort(along[chosen][changes[:, None] + (0, 1)], axis=1))
    return np.concatenate(rows)


def _unit_lines(formulas: Sequence[Node], disc: Disc) -> Array:
    """Rows (a, b, c), with a² + b² = 1."""
    lines = np.reshape(
        [line for formula in formulas for line in _lines(formula, disc)][:_MOST_LINES], (-1, 3)
    )
    return lines / np.hypot(lines[:, :1], lines[:, 1:2])


def _lines(formula: Node, disc: Disc) -> list[Array]:
    """(a, b, c) of each a·x + b·y + c that a nonlinear operation takes, with x and y from the centre."""
    leaves = {"x": np.array([1.0, 0.0, disc.center[0]]), "y": np.array([0.0, 1.0, disc.center[1]])}
    found: list[Array] = []

    def visit(node: Node, args: list[Array | None]) -> Array | None:
        if not node.args or node.value is not None:
            return leaves.get(node.op) if node.value is None else np.array([0.0, 0.0, node.value.real])
        linear = [each for each in args if each is not None]
        if len(linear) == len(args) <= 2 and not node.is_complex:
            first, last = linear[0], linear[-1]
            if node.op in ("+", "-", "neg"):
                return {"+": first + last, "-": first - last, "neg": -first}[node.op]
            if node.op in ("*", "/") and not node.args[1].variables:
                return first * last[2] if node.op == "*" else first / last[2]
            if node.op == "*" and not node.args[0].variables:
                return first[2] * last
            if node.op in (*COMPARISONS, "min", "max"):
                linear = [first - last]
        found.extend(each for each in linear if each[:2].any())
        return None

    formula.fold(visit)
    return found
