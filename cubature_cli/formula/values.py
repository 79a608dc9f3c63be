"""Evaluate formulas in floating point, on arrays of points.

An integral evaluates its formula hundreds of times on small arrays, where walking a tree would cost more
than the arithmetic. So trees are laid out once as a flat `Program`: a list of numpy calls that read and
write numbered registers. Constants are in their registers from the start, equal subformulas are computed
once, and a register is used again after its last reader, so that few arrays are alive at a time.
A formula that is wanted only once, or on large arrays, is walked as it is.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.disc import TURN, Disc
from .operations import operation
from .tree import Node, UnknownOperation, per_formula

_LAST_ANGLE = math.nextafter(TURN, 0)  # a tiny negative angle plus a turn would round up to a whole turn


class Centered(Protocol):
    """A disc; or many, whose centres are then arrays."""

    @property
    def center(self) -> tuple[Any, Any]: ...


def variable(name: str, disc: Centered, r: Array, phi: Array) -> Array:
    """x, y, r or phi at the points (r, phi)."""
    if name == "x":
        return disc.center[0] + r * np.cos(phi)
    if name == "y":
        return disc.center[1] + r * np.sin(phi)
    if name == "r":
        return r
    if name == "phi":
        return np.mod(phi, TURN)
    raise UnknownOperation(name)


def variable_xy(name: str, disc: Centered, dx: Array, dy: Array) -> Array:
    """x, y, r or phi at the points that lie (dx, dy) from the disc's centre."""
    if name == "x":
        return disc.center[0] + dx
    if name == "y":
        return disc.center[1] + dy
    if name == "r":
        return np.hypot(dx, dy)
    if name == "phi":
        return np.minimum(np.mod(np.arctan2(dy, dx), TURN), _LAST_ANGLE)
    raise UnknownOperation(name)


class Variables(dict[str, Array]):
    """x, y, r and phi at some points, each found when it is first read; and a scan's parameters, if any.

    `coordinate` is `variable` or `variable_xy`, and says what the two arrays are.
    """

    def __init__(self, coordinate: Callable[..., Array], disc: Centered, first: Array, second: Array) -> None:
        self._coordinate, self._points = coordinate, (disc, first, second)

    def __missing__(self, name: str) -> Array:
        return self.setdefault(name, self._coordinate(name, *self._points))


def evaluate_at(formula: Node, variables: Mapping[str, Array]) -> Any:
    """In the shape that its own variables broadcast to. The caller sets aside floating-point errors."""
    values: dict[Node, Any] = {}
    last_reader = formula.last_reader
    for node in formula.order:  # `fold` would take longer than the arithmetic
        if node.value is not None:
            values[node] = node.value
        elif not (args := node.args):
            values[node] = variables[node.op]
        else:
            values[node] = operation(node.op).values(*map(values.__getitem__, args))
            for arg in args if last_reader else ():
                if last_reader[arg] is node:
                    values[arg] = None
    return values[formula]


class Program(NamedTuple):
    """Some formulas, laid out to be evaluated in one pass. Results may share memory: do not write to them."""

    registers: list[Any]
    inputs: list[tuple[int, str]]  # a register, and the variable that goes there
    steps: list[tuple[int, Callable[..., Any], list[int]]]  # the register written, and those read
    outputs: list[int]

    def __call__(self, disc: Disc, dx: Array, dy: Array) -> list[Array]:
        """Each formula's values at the points that lie (dx, dy) from the disc's centre."""
        return _run(self, variable_xy, disc, dx, dy)

    def polar(self, disc: Disc, r: Array, phi: Array) -> list[Array]:
        """Each formula's values at the points (r, phi)."""
        return _run(self, variable, disc, r, phi)


@np.errstate(all="ignore")
def _run(code: Program, coordinate: Callable[..., Array], disc: Disc, a: Array, b: Array) -> list[Array]:
    registers = code.registers.copy()
    for target, name in code.inputs:
        registers[target] = coordinate(name, disc, a, b)
    for target, function, reads in code.steps:
        if len(reads) == 2:  # spelt out, as unpacking would take as long as a small addition
            registers[target] = function(registers[reads[0]], registers[reads[1]])
        elif len(reads) == 1:
            registers[target] = function(registers[reads[0]])
        else:
            registers[target] = function(*[registers[read] for read in reads])
    shape = np.broadcast(a, b).shape
    return [shaped(registers[output], shape) for output in code.outputs]


def shaped(values: Any, shape: tuple[int, ...]) -> Array:
    values = np.asarray(values)
    if values.shape == shape:
        return values
    filled = np.empty(shape, values.dtype)  # on small arrays, a tenth of the time of `broadcast_to`
    filled[...] = values
    return filled


def program(formulas: Sequence[Node]) -> Program:
    """Lay out some trees together. What they have in common is computed once, be it one object or not."""
    nodes, place = distinct_nodes(formulas)
    # By place. An output's register is never offered again, and nor is a constant's.
    last_reader = {place[arg]: node for node in nodes if node.value is None for arg in node.args}
    last_reader.update(dict.fromkeys(map(place.__getitem__, formulas)))  # type: ignore[arg-type]
    registers: list[Any] = []
    register: list[int] = []  # by place
    free: list[int] = []
    inputs, steps = [], []
    for node in nodes:
        reads = []
        for arg in node.args if node.value is None else ():
            reads.append(register[at := place[arg]])
            if last_reader[at] is node and arg.value is None and register[at] not in free:
                free.append(register[at])
        if reads and free:
            register.append(free.pop())
        else:
            register.append(len(registers))
            registers.append(node.value)
        if reads:
            steps.append((register[-1], operation(node.op).values, reads))
        elif node.value is None:
            inputs.append((register[-1], node.op))
    return Program(registers, inputs, steps, [register[place[formula]] for formula in formulas])


def distinct_nodes(formulas: Sequence[Node]) -> tuple[list[Node], dict[Node, int]]:
    """The nodes that differ, arguments first; and for every node, the place of its like among them."""
    nodes: list[Node] = []
    place: dict[Node, int] = {}
    known: dict[object, int] = {}
    for formula in formulas:
        for node in formula.order:
            if node not in place:
                # A constant's repr tells 1 from 1 + 0j, and 0 from −0.
                key = (node.op, *map(place.get, node.args)) if node.value is None else repr(node.value)
                place[node] = at = known.setdefault(key, len(nodes))
                if at == len(nodes):
                    nodes.append(node)
    return nodes, place


@per_formula
def _program_of(formula: Node) -> Program:
    return program([formula])


def evaluate(formula: Node, disc: Disc, r: Array, phi: Array) -> Array:
    """Values at the points (r, phi), which broadcast. NaN where a real formula is undefined."""
    return _run(_program_of(formula), variable, disc, r, phi)[0]


def evaluate_xy(formula: Node, disc: Disc, dx: Array, dy: Array) -> Array:
    """The same at the points that lie (dx, dy) from the disc's centre."""
    return _run(_program_of(formula), variable_xy, disc, dx, dy)[0]
