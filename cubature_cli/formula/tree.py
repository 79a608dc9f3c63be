"""The tree of a formula: its nodes, its constants, and the walk over it from the leaves up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import wraps
from typing import Any, TypeVar

from ..base.disc import as_typed
from ..base.lazy import lazy

T = TypeVar("T")

VARIABLES = ("x", "y", "r", "phi")
COMPARISONS = ("<", ">", "<=", ">=")
# Room for any float as a fraction, which takes under 1,200 bits, and for a product of three. Larger
# rationals would make exact arithmetic slow, so they stay trees, and are evaluated as floats or balls.
MOST_BITS = 4000
_FEW_NODES = 40  # a walk over more frees each result once it is spent, which takes time but saves memory


class UnknownOperation(LookupError):
    """A tree holds an operation that its evaluator has no rule for. This is a bug, never the user's fault."""


@dataclass(eq=False, repr=False)
class Node:
    """One operation. Equal subformulas of a formula are one object, so they are computed once.

    `op` is a variable, "number", "pi", "e", "i", or the name of an entry in the table of operations.
    `operations.combine` makes the nodes that have arguments. A node is never changed. It is not frozen only
    because that would make it slow to build.
    """

    op: str
    args: tuple["Node", ...] = ()
    variables: frozenset[str] = frozenset()
    is_complex: bool = False
    value: complex | None = None  # in floating point, where there is no variable
    exact: Fraction | None = None  # as typed, where the value is plainly rational
    text: str = ""
    is_condition: bool = False  # whether it is 1 where something holds, and 0 elsewhere
    definitions: int = 0  # of a whole formula: how many levels of parameters it is built on

    @lazy
    def order(self) -> tuple["Node", ...]:
        """Every node below this one, arguments first. No recursion: a long sum is a deep tree."""
        done: dict[Node, None] = {}
        stack = [self]
        while stack:
            for arg in stack[-1].args:
                if not arg.args:
                    done[arg] = None
                elif arg not in done:
                    stack.append(arg)
                    break
            else:
                done[stack.pop()] = None
        return tuple(done)

    @lazy
    def last_reader(self) -> dict["Node", "Node"]:
        """Of each node below, so that a walk can free its result. Empty in a small formula."""
        return {arg: node for node in self.order for arg in node.args} if len(self.order) > _FEW_NODES else {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled as a flat list, since pickle recurses and a long sum is deep; and with no cache."""
        rows = [{field.name: getattr(node, field.name) for field in fields(node)} for node in self.order]
        return _from_rows, ([row | {"args": args} for row, args in zip(rows, self._wiring(), strict=True)],)

    def fold(self, visit: Callable[["Node", list[T]], T]) -> T:
        """Call `visit(node, results of its arguments)` from the leaves up; give the last result."""
        results: dict[Node, T] = {}
        last_reader = self.last_reader
        for node in self.order:
            results[node] = visit(node, [results[arg] for arg in node.args])
            if last_reader:
                for arg in node.args:
                    if last_reader[arg] is node:
                        results.pop(arg, None)
        return results[self]

    def same_as(self, other: "Node") -> bool:
        """Whether two formulas differ at most in spacing, brackets and spelling."""
        return self.signature == other.signature

    @property
    def signature(self) -> tuple[object, ...]:
        """Plain data that tells this formula from any other."""
        return [(node.op, node.exact) for node in self.order], self._wiring()

    def _wiring(self) -> list[list[int]]:
        index = {node: position for position, node in enumerate(self.order)}
        return [[index[arg] for arg in node.args] for node in self.order]


def _from_rows(rows: list[dict[str, Any]]) -> Node:
    """Each row has a node's fields, with its arguments as places among the rows before it."""
    nodes: list[Node] = []
    for row in rows:
        args = tuple(nodes[place] for place in row.pop("args"))
        nodes.append(Node(args=args, **row))
    return nodes[-1]


IMAGINARY_UNIT = Node("i", is_complex=True, value=1j, text="1j")
PI = Node("pi", value=math.pi, text="pi")


class _Float(Node):
    """Its fraction takes longer to find than the rest of a node, and a watched function seldom needs it."""

    @lazy
    def exact(self) -> Fraction | None:
        assert isinstance(self.value, float)
        return as_typed(self.value) if math.isfinite(self.value) else None


def number(value: complex) -> Node:
    """A constant. A finite float is `exact` as the decimal that was typed, so 0.1 is one tenth."""
    if isinstance(value, complex):
        value = complex(value)
        imaginary = Node("*", (number(value.imag), IMAGINARY_UNIT), is_complex=True, value=value.imag * 1j)
        return Node("+", (number(value.real), imaginary), is_complex=True, value=value, text=str(value))
    node = _Float("number", value=float(value), text=str(value))
    del node.exact  # so that it is found when it is read
    return node


def bits(fraction: Fraction) -> int:
    return fraction.numerator.bit_length() + fraction.denominator.bit_length()


def per_formula(function: Callable[[Node], T]) -> Callable[[Node], T]:
    """Cache a function of a formula on the formula itself, so that the result lives just as long."""

    @wraps(function)
    def cached(formula: Node) -> T:
        memo = vars(formula).setdefault("_memo", {})
        if function not in memo:
            memo[function] = function(formula)
        return memo[function]

    return cached
