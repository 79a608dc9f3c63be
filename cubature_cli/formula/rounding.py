"""Evaluate a formula together with a running bound on its rounding error.

Each operation g passes on the errors e of its arguments, and commits one of its own. To first order,

    error of g(a, b) <= |∂g/∂a|·e(a) + |∂g/∂b|·e(b) + rounding of g.

The slopes and the last term come from the table of operations. The variables count as exact, and a constant
has the error of its float. Cancellation shows as a bound that is large beside the value.

First order fails where a slope is infinite (sqrt at 0), or an argument has lost all its digits (the square
of a difference that came out as 0). There the change of g over the arguments' errors is used as well.
A step passes on no error: rounding only moves the place of its jump.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from .operations import Operation, Scaling, operation
from .tree import VARIABLES, Node
from .values import Variables, shaped, variable_xy

_LOST = 0.1  # at this relative error of an argument, first order misses 5% of the error of its square

_Rounded = tuple[Any, Any]  # a value and its error, which is None if the value is exact


def values_and_rounding(formula: Node, disc: Disc, dx: Array, dy: Array) -> tuple[Array, Array]:
    """The values of `evaluate_xy`, and a bound on the absolute rounding error of each finite one."""
    values, bound = rounded_at(formula, Variables(variable_xy, disc, dx, dy))
    shape = np.broadcast(dx, dy).shape
    return shaped(values, shape), shaped(bound, shape)


@np.errstate(all="ignore")
def rounded_at(formula: Node, variables: Mapping[str, Array]) -> tuple[Any, Any]:
    """The same for the values of `evaluate_at`. A parameter has the error of its float."""

    def visit(node: Node, args: list[_Rounded]) -> _Rounded:
        if node.value is None and not args:
            value = variables[node.op]
            return value, None if node.op in VARIABLES else EPS / 2 * abs(value)
        if node.exact is not None or not args:
            return _constant(node)
        entry, points = operation(node.op), [value for value, _ in args]
        value = entry.values(*points)
        if entry.slopes is None:
            return value, None
        error = entry.rounding(value, *points)
        if any(each is not None for _, each in args):
            error = error + _passed_on(entry, value, entry.slopes(value, *points), args)
        return value, error

    values, bound = formula.fold(visit)
    return values, 0.0 if bound is None else bound


def _constant(node: Node) -> _Rounded:
    value = np.asarray(node.value)[()]  # numpy's numbers overflow quietly, where Python's raise
    is_exact = node.op == "i" or (
        node.exact is not None and value.item().as_integer_ratio() == node.exact.as_integer_ratio()
    )
    return value, None if is_exact else EPS / 2 * abs(value)


def _passed_on(entry: Operation, value: Any, slopes: tuple[Any, ...], args: list[_Rounded]) -> Any:
    """The error of the value that comes from the errors of the arguments."""
    total: Any = 0.0
    is_lost: Any = False
    terms = [
        (abs(slope) * error, point, error)
        for slope, (point, error) in zip(slopes, args, strict=True)
        if error is not None
    ]
    for term, point, error in terms:
        total, is_lost = total + term, is_lost | (error > _LOST * abs(point))
    if np.count_nonzero(is_finite := np.isfinite(total)) < is_finite.size:
        total, is_lost = (
            sum(np.where(np.isfinite(term), term, 0.0) for term, _, _ in terms),
            is_lost | ~is_finite,
        )
    # An operation that ignores the size of its arguments has a jump where they vanish.
    if entry.scaling is Scaling.INVARIANT or not np.count_nonzero(is_lost):
        return total
    for corner in product(*([a] if error is None else [a - error, a + error] for a, error in args)):
        change = abs(entry.values(*corner) - value)
        total = np.where(is_lost & np.isfinite(change), np.maximum(total, change), total)
    return total
