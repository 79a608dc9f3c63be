"""The numpy functions that are followed by a rule, as their own code would take the arrays out of sight.

Each entry takes the function's own arguments, reads them before it runs, and gives the rule for its result.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import following
from .following import Operand, Origin
from .tape import Tape

Rule = Callable[[Any], Origin | None]  # from an operation's plain result


@dataclass(frozen=True)
class Call:
    tape: Tape
    read: Callable[[Any], Operand]
    function: Callable[..., Any]


def no_rule(result: Any) -> None:
    return None


def copied(call: Call, /, a: Any, *_: Any, **__: Any) -> Rule:
    operand = call.read(a)
    return lambda result: following.of_cast(call.tape, operand, result.dtype.kind)


def _broadcast(call: Call, /, array: Any, *_: Any, **__: Any) -> Rule:
    operand = call.read(array)
    return lambda result: operand.origin


def _filled(call: Call, /, a: Any, fill_value: Any, *_: Any, **__: Any) -> Rule:
    like, fill = call.read(a), call.read(fill_value)
    return lambda result: (
        following.of_assignment(call.tape, replace(like, kind=result.dtype.kind), fill)
        if result.shape == like.shape
        else None
    )


def _joined(call: Call, /, arrays: Any, axis: Any = ..., out: Any = None, **_: Any) -> Rule:
    parts, along = [call.read(each) for each in arrays], () if axis is ... else (axis,)
    if out is not None:
        return no_rule
    return lambda result: following.of_joining(
        call.tape, lambda each: call.function(each, *along), parts, result.dtype.kind
    )


def _where(call: Call, /, condition: Any, x: Any, y: Any) -> Rule:
    operands = [call.read(each) for each in (condition, x, y)]
    return lambda result: following.of_where(call.tape, operands, result.dtype.kind)


def _dot(call: Call, /, a: Any, b: Any, out: Any = None) -> Rule:
    left, right = call.read(a), call.read(b)
    if out is not None:
        return no_rule
    return lambda result: following.of_matrix_product(call.tape, left, right, result.dtype.kind)


def _norm(call: Call, /, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Rule:
    operand = call.read(x)
    return lambda _: following.of_norm(call.tape, operand, ord, axis, keepdims)


def _interp(
    call: Call, /, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Rule:
    at = call.read(x)
    if any(call.read(each).values is None for each in (xp, fp)):
        return no_rule
    knots, heights = np.asarray(xp, float), 1.0 * np.asarray(fp)
    if len(knots) > following.MOST_KNOTS and period is None:
        call.tape.look_up(knots.copy(), np.array(x, float).reshape(1, -1))
    return lambda _: following.of_interpolation(call.tape, at, knots, heights, left, right, period)


def _digitize(call: Call, /, x: Any, bins: Any, *_: Any, **__: Any) -> Rule:
    if call.read(bins).values is not None:
        following.of_table(call.tape, call.read(x), bins)
    return no_rule


RULES: dict[Callable[..., Any], Callable[..., Rule]] = {
    np.copy: copied,
    np.broadcast_to: _broadcast,
    np.zeros_like: lambda call, a, *_, **__: _filled(call, a, 0),
    np.ones_like: lambda call, a, *_, **__: _filled(call, a, 1),
    np.full_like: _filled,
    **dict.fromkeys((np.stack, np.concatenate, np.column_stack, np.vstack, np.hstack, np.dstack), _joined),
    np.where: _where,
    np.dot: _dot,
    np.linalg.norm: _norm,
    np.interp: _interp,
    np.digitize: _digitize,
    np.searchsorted: lambda call, a, v, *_, **__: _digitize(call, v, a),
}
