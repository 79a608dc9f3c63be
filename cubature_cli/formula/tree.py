"""The tree of a formula, and the one walk over it that every evaluator uses."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

T = TypeVar("T")

VARIABLES = ("x", "y", "r", "phi")
COMPARISONS = ("<", ">", "<=", ">=")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """One operation. Equal subformulas of a formula are one object, so they are computed once.

    `op` is a variable, "number", "pi", "e", "i", "neg", one of + - * / ^, a comparison, or a function.
    The parser writes `ln` as `log` and `theta` as `phi`, and gives `min` and `max` two arguments.
    """

    op: str
    args: tuple["Node", ...] = ()
    variables: frozenset[str] = frozenset()
    is_complex: bool = False
    value: complex | None = None  # in floating point, where there is no variable
    exact: Fraction | None = None  # as typed, where the value is plainly rational
    text: str = ""

    @cached_property
    def order(self) -> tuple["Node", ...]:
        """Every node below this one, arguments first. No recursion: a long sum is a deep tree."""
        done: dict[Node, None] = {}
        stack = [self]
        while stack:
            waiting = [arg for arg in stack[-1].args if arg not in done]
            if waiting:
                stack.extend(reversed(waiting))
            else:
                done[stack.pop()] = None
        return tuple(done)

    @cached_property
    def _last_reader(self) -> dict["Node", "Node"]:
        return {arg: node for node in self.order for arg in node.args}

    def fold(self, visit: Callable[["Node", list[T]], T]) -> T:
        """Call `visit(node, results of its arguments)` from the leaves up; give the last result."""
        results: dict[Node, T] = {}
        last_reader = self._last_reader
        for node in self.order:
            results[node] = visit(node, [results[arg] for arg in node.args])
            for arg in node.args:
                if last_reader[arg] is node:
                    results.pop(arg, None)
        return results[self]

    def same_as(self, other: "Node") -> bool:
        """Whether two formulas differ at most in spacing, brackets and spelling."""
        return [(n.op, n.exact) for n in self.order] == [(n.op, n.exact) for n in other.order] and (
            self._wiring() == other._wiring()
        )

    def _wiring(self) -> list[list[int]]:
        index = {node: position for position, node in enumerate(self.order)}
        return [[index[arg] for arg in node.args] for node in self.order]


def number(value: int) -> Node:
    return Node("number", value=float(value), exact=Fraction(value), text=str(value))


def combine(op: str, *args: Node) -> Node:
    """The node op(args), for code that builds on a parsed formula."""
    variables = frozenset().union(*(arg.variables for arg in args))
    return Node(op, args, variables, op != "abs" and any(arg.is_complex for arg in args))
