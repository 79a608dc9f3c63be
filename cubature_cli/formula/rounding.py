"""Evaluate a formula together with a running bound on its rounding error.

Each operation g passes on the errors e of its arguments, and commits one of its own. To first order,

    error of g(a, b) <= |∂g/∂a|·e(a) + |∂g/∂b|·e(b) + rounding of g.

The slopes and the last term come from the table of operations. The variables count as exact, and a constant
has the error of its float. Cancellation shows as a bound that is large beside the value.

Sums and products, which are most of any formula, have a bound that holds to all orders. For the rest, first
order fails where a slope is infinite (sqrt at 0), or an argument has lost all its digits (the cube of a
difference that came out as 0). There the change of g over the arguments' errors is used as well.
A step passes on no error: rounding only moves the place of its jump.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from .operations import Operation, Scaling, operation
from .tree import VARIABLES, Node
from .values import Variables, shaped, variable_xy

_LOST = 0.1  # at this relative error of an argument, first order misses 5% of the error of its square
_FINEST = 2.0**-30  # a float with finer digits is taken for rounded, which spares finding its fraction
_SUMS = ("+", "-", "neg", "abs")  # these pass on no more than their arguments' errors

_Rounded = tuple[Any, Any]  # a value and its error, which is None if the value is exact


def values_and_rounding(formula: Node, disc: Disc, dx: Array, dy: Array) -> tuple[Array, Array]:
    """The values of `evaluate_xy`, and a bound on the absolute rounding error of each finite one."""
    values, bound = rounded_at(formula, Variables(variable_xy, disc, dx, dy))
    shape = np.broadcast(dx, dy).shape
    return shaped(values, shape), shaped(bound, shape)


@np.errstate(all="ignore")
def rounded_at(formula: Node, variables: Mapping[str, Array]) -> tuple[Any, Any]:
    """The same for the values of `evaluate_at`. A parameter has the error of its float."""
    found: dict[Node, _Rounded] = {}
    last_reader = formula.last_reader
    for node in formula.order:  # `fold` would take as long as the arithmetic
        if node.value is not None and (not node.args or node.exact is not None):
            found[node] = _constant(node)
        elif not node.args:
            value = variables[node.op]
            found[node] = value, None if node.op in VARIABLES else EPS / 2 * abs(value)
        else:
            found[node] = _step(node, *map(found.__getitem__, node.args))
            for arg in node.args if last_reader else ():
                if last_reader[arg] is node:
                    found[arg] = None, None
    values, bound = found[formula]
    return values, 0.0 if bound is None else bound


def _step(node: Node, *args: _Rounded) -> _Rounded:
    entry, op = operation(node.op), node.op
    points, errors = zip(*args, strict=False)
    value = entry.values(*points)
    if entry.slopes is None:
        return value, None
    error = entry.rounding(value, *points)
    if op in _SUMS:
        for each in errors:
            error = error if each is None else error + each
    elif op == "*":
        error = _with_product(error, *args)
    elif op == "^" and node.args[1].value == 2 and errors[1] is None:
        error = _with_product(error, args[0], args[0])
    elif any(each is not None for each in errors):
        error = error + _passed_on(entry, value, entry.slopes(value, *points), args)
    return value, error


def _constant(node: Node) -> _Rounded:
    value: Any = node.value
    is_exact = node.op == "i" or (
        value % _FINEST == 0
        and node.exact is not None
        and value.as_integer_ratio() == node.exact.as_integer_ratio()
    )
    # numpy's numbers overflow quietly, where Python's raise.
    return (np.complex128 if node.is_complex else np.float64)(value), None if is_exact else EPS / 2 * abs(
        value
    )


def _with_product(error: Any, first: _Rounded, second: _Rounded) -> Any:
    """`error`, and all that the errors of two factors can do to their product."""
    (a, of_a), (b, of_b) = first, second
    if of_a is None:
        return error if of_b is None else error + abs(a) * of_b
    if first is second:
        return error + (2 * abs(a) + of_a) * of_a
    return error + abs(b) * of_a if of_b is None else error + (abs(b) + of_b) * of_a + abs(a) * of_b


def _passed_on(entry: Operation, value: Any, slopes: tuple[Any, ...], args: Sequence[_Rounded]) -> Any:
    """The error of the value that comes from the errors of the arguments."""
    terms = [
        (abs(slope) * error, error > _LOST * abs(point))
        for slope, (point, error) in zip(slopes, args, strict=True)
        if error is not None
    ]
    total, is_lost = terms[0]
    for term, is_own_lost in terms[1:]:
        total, is_lost = total + term, is_lost | is_own_lost
    if np.count_nonzero(is_finite := np.isfinite(total)) < is_finite.size:
        total = sum(np.where(np.isfinite(term), term, 0.0) for term, _ in terms)
        is_lost = is_lost | ~is_finite
    # An operation that ignores the size of its arguments has a jump where they vanish.
    if entry.scaling is Scaling.INVARIANT or not np.count_nonzero(is_lost):
        return total
    for corner in product(*([a] if error is None else [a - error, a + error] for a, error in args)):
        change = abs(entry.values(*corner) - value)
        total = np.where(is_lost & np.isfinite(change), np.maximum(total, change), total)
    return total
