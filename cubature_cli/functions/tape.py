"""The record of a watched call: a list of steps, and the formulas that they make."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..formula.operations import combine
from ..formula.parser import parse
from ..formula.tree import Node, number
from .meshes import Straight

UNKNOWN = -1  # the step of a value that the tape cannot account for
MOST_STEPS = 20_000  # under a second; a longer computation is left to sampling
MOST_FORMULAS = 256  # in one array, such as one for each hole of a mask

Step = tuple[Any, ...]  # an operation and the steps that it reads; ("number", value); or ("x",) or ("y",)

_parsed = cache(parse)


@dataclass(frozen=True)
class Lookup:
    """In a table with these knots, on a line or in the plane. Its values are not followed."""

    knots: Array | Straight
    arguments: Array  # by variable and point
    points: tuple[Array, Array]  # as the function was given them


@dataclass
class Tape:
    """Plain data, so that a worker can send it back. `results` has the step of each component of f."""

    steps: list[Step] = field(default_factory=lambda: [("x",), ("y",)])
    results: list[int] = field(default_factory=list)
    escaped: set[int] = field(default_factory=set)  # steps whose values went where the tape cannot follow
    has_gap: bool = False  # whether f did anything that the steps do not say exactly
    lookups: list[Lookup] = field(default_factory=list)
    points: tuple[Array, Array] | None = None  # of the call, while it lasts

    @property
    def is_constant(self) -> bool:
        """Whether the function returned a number without looking at x or y."""
        return self.results == [2] and self.steps[2][0] == "number"

    def add(self, op: str, *operands: Array) -> Array:
        """The steps of op(operands), whose own steps broadcast."""
        if all(operand.size == 1 for operand in operands):
            shape = (1,) * max(operand.ndim for operand in operands)
            return np.full(shape, self.step(op, [operand.item() for operand in operands]))
        together = np.broadcast(*operands)
        if together.size > MOST_FORMULAS:
            return self.lose(*operands)
        return np.reshape([self.step(op, list(map(int, reads))) for reads in together], together.shape)

    def step(self, op: str, reads: list[int]) -> int:
        if UNKNOWN in reads or len(self.steps) >= MOST_STEPS:
            self.escaped.update(reads)
            return UNKNOWN
        self.steps.append((op, *reads))
        return len(self.steps) - 1

    def number(self, value: complex) -> int:
        self.steps.append(("number", value + 0.0))
        return len(self.steps) - 1

    def constants(self, values: Array) -> Array:
        if values.size > MOST_FORMULAS or values.dtype.kind not in "biufc" or len(self.steps) >= MOST_STEPS:
            return np.array(UNKNOWN)
        return np.array([self.number(value) for value in values.ravel().tolist()], int).reshape(values.shape)

    def written(self, text: str, *operands: Array) -> Array:
        """The steps of a formula whose x and y stand for the operands."""
        steps: dict[Node, Array] = {}
        formula = _parsed(text)
        for node in formula.order:
            if node.value is not None:
                steps[node] = self.constants(np.array(node.value))
            elif node.args:
                steps[node] = self.add(node.op, *(steps[arg] for arg in node.args))
            else:
                steps[node] = operands["xy".index(node.op)]
        return steps[formula]

    def look_up(self, knots: Array, arguments: Array) -> None:
        if self.points and arguments.size == len(self.points[0]):
            self.lookups.append(Lookup(knots, arguments, self.points))

    def lose(self, *operands: Array) -> Array:
        self.has_gap = True
        for operand in operands:
            self.escaped.update(operand.ravel().tolist())
        return np.array(UNKNOWN)


def formulas_of(tape: Tape) -> tuple[Node | None, Node | None, tuple[Node, ...]]:
    """A formula that holds every step; the function's own, if all steps lead to it; and the loose ends."""
    nodes: list[Node | None] = []
    unread: set[int] = set()
    known: dict[Step, Node] = {}
    for step in tape.steps:
        op, reads = step[0], step[1:]
        # With its type, since 0j equals 0.0 but makes a root complex.
        key = (*step, type(reads[0])) if op == "number" else (op, *map(nodes.__getitem__, reads))
        if (node := known.get(key)) is None and None not in key:
            try:  # noqa: SIM105  (`suppress` is slow)
                node = known[key] = number(reads[0]) if op == "number" else _node(*key)
            except (InputError, LookupError, TypeError):
                pass
        if node is not None and op != "number":
            unread.difference_update(reads)
            unread.add(len(nodes))
        nodes.append(node)
    if len(tape.results) == 1 and unread - {0, 1} == {*tape.results} and not (tape.has_gap or tape.escaped):
        whole = nodes[tape.results[0]]
        return (whole if whole and whole.variables and whole.args else None), whole, ()
    ends = [nodes[step] for step in sorted((unread | tape.escaped | set(tape.results)) - {UNKNOWN})]
    roots = list(dict.fromkeys(node for node in ends if node is not None and node.variables and node.args))
    results = {None if step == UNKNOWN else nodes[step] for step in tape.results}
    is_whole = len(tape.results) == 1 and not tape.has_gap and set(roots) <= results
    loose_ends = tuple(root for root in roots if root not in results)
    while len(roots) > 1:  # in pairs, so that the tree stays shallow
        roots = [
            combine("+", *roots[at : at + 2]) if at + 1 < len(roots) else roots[at]
            for at in range(0, len(roots), 2)
        ]
    return (roots[0] if roots else None), (results.pop() if is_whole else None), loose_ends


def _node(op: str, *args: Node) -> Node:
    if op in ("+", "-") and args[1].value == 0 and not args[1].is_complex:
        return args[0]  # as in x − x0, with the centre at the origin
    return combine(op, *args) if args else Node(op, variables=frozenset([op]), text=op)
