"""Build a node from an operation and its arguments. Constants are folded, and guards are moved outward.

A guard is a condition that is a factor: (x > 0)*sqrt(x) is 0 where x <= 0, though sqrt(x) has no value
there. So a product, a quotient or a negative with guards becomes where(all the guards, the rest, 0). As each
node is built from those below it, a guard rises through any number of factors. No evaluator knows of guards.
"""

import cmath
import math
from fractions import Fraction

import numpy as np

from ...base.errors import InputError, quoted
from ..tree import MOST_BITS, Node, bits, number
from .entry import Operation, operation

_ZERO, _ONE = number(0), number(1)


def combine(op: str, *args: Node, text: str = "") -> Node:
    """A node that equals op(args); with a guard or a constant condition, its own `op` may be another.

    Constant arguments give it a `value`: not finite, if it overflows or has none. Where a condition is
    wanted, any other formula stands for the condition that it is not zero.
    """
    entry = operation(op)
    if len(args) != entry.arity:
        raise TypeError(f"{op} has arity {entry.arity}, not {len(args)}")
    if entry.check:
        entry.check(*args)
    if entry.conditions:
        args = (*map(_as_condition, args[: entry.conditions]), *args[entry.conditions :])
    if op in ("*", "/", "neg") and (guarded := _guarded(op, args, text)):
        return guarded
    if op == "where" and args[0].exact is not None:
        chosen, other = args[1:] if args[0].exact else args[:0:-1]
        if chosen.is_complex or not other.is_complex:  # else a root of it would lose its complex branch
            return chosen
    if op == "ellipk" and args[0].op == "-" and args[0].args[0].exact == 1:  # 1 − p would lose a small p
        return combine("ellipkm1", args[0].args[1], text=text)
    return _node(entry, args, text)


def _as_condition(node: Node) -> Node:
    return node if node.is_condition else combine(">", combine("abs", node), _ZERO, text=node.text)


def _guard_and_rest(node: Node) -> tuple[Node | None, Node]:
    if node.is_condition:
        return node, _ONE
    if node.op == "where" and node.args[2].exact == 0:
        return node.args[0], node.args[1]
    return None, node


def _guarded(op: str, args: tuple[Node, ...], text: str) -> Node | None:
    """None if no factor has a guard. A divisor's does not count: 1/(x > 0) has no value where x <= 0."""
    guard, first = _guard_and_rest(args[0])
    other_guard, last = _guard_and_rest(args[1]) if op == "*" else (None, args[-1])
    if guard and other_guard:
        guard = combine("and", guard, other_guard, text=text)
    elif not (guard := guard or other_guard):
        return None
    if op == "*" and _ONE in (first, last):
        rest = last if first is _ONE else first
    else:
        rest = _node(operation(op), (first,) if op == "neg" else (first, last), text)
    return guard if rest is _ONE else combine("where", guard, rest, _ZERO, text=text)


def _node(entry: Operation, args: tuple[Node, ...], text: str) -> Node:
    is_complex, variables = False, _ZERO.variables
    for arg in args:
        is_complex, variables = is_complex or arg.is_complex, variables | arg.variables
    if is_complex and entry.real_only:
        raise InputError(f"{quoted(entry.name)} needs real arguments")
    value, exact = (None, None) if variables else _folded(entry, args)
    is_opposite = entry.name == "-" and args[1].is_condition and args[0].exact == 1
    is_condition = entry.is_condition or is_opposite
    return Node(
        entry.name, args, variables, is_complex and not entry.real_valued, value, exact, text, is_condition
    )


@np.errstate(all="ignore")
def _folded(entry: Operation, args: tuple[Node, ...]) -> tuple[complex, Fraction | None]:
    value = np.asarray(entry.values(*[arg.value for arg in args])).item()
    fractions = [arg.exact for arg in args if arg.exact is not None and bits(arg.exact) <= MOST_BITS]
    if entry.exact is None or len(fractions) < len(args) or not cmath.isfinite(value):
        return value, None
    try:
        exact = entry.exact(*fractions)
        return (value, None) if exact is None else (float(exact), exact)
    except (ZeroDivisionError, OverflowError):
        return math.nan, None
