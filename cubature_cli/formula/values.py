"""Evaluate formulas in floating point, on arrays of points.

An integral evaluates its formula hundreds of times on small arrays, where walking a tree would cost more
than the arithmetic. So trees are laid out once as a flat `Program`: a list of numpy calls that read and
write numbered registers. Constants are in their registers from the start, equal subformulas are computed
once, and a register is used again after its last reader, so that few arrays are alive at a time.
A formula that is wanted only once, or on large arrays, is walked as it is.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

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

    def visit(node: Node, args: list[Any]) -> Any:
        if node.value is not None:
            return node.value
        return operation(node.op).values(*args) if args else variables[node.op]

    return formula.fold(visit)


@dataclass(frozen=True)
class Program:
    """Some formulas, laid out to be evaluated in one pass. Results may share memory: do not write to them."""

    registers: list[Any]
    inputs: list[tuple[int, str]]  # a register, and the variable that goes there
    steps: list[tuple[int, Callable[..., Any], tuple[int, ...]]]  # the register written, and those read
    outputs: list[int]

    def __call__(self, disc: Disc, dx: Array, dy: Array) -> list[Array]:
        """Each formula's values at the points that lie (dx, dy) from the disc's centre."""
        return self._run(variable_xy, disc, dx, dy)

    def polar(self, disc: Disc, r: Array, phi: Array) -> list[Array]:
        """Each formula's values at the points (r, phi)."""
        return self._run(variable, disc, r, phi)

    def _run(self, coordinate: Callable[..., Array], disc: Disc, first: Array, second: Array) -> list[Array]:
        registers = self.registers.copy()
        with np.errstate(all="ignore"):
            for target, name in self.inputs:
                registers[target] = coordinate(name, disc, first, second)
            for target, function, reads in self.steps:
                if len(reads) == 2:  # spelt out, as unpacking would take as long as a small addition
                    registers[target] = function(registers[reads[0]], registers[reads[1]])
                elif len(reads) == 1:
                    registers[target] = function(registers[reads[0]])
                else:
                    registers[target] = function(*[registers[read] for read in reads])
        shape = np.broadcast(first, second).shape
        return [shaped(registers[output], shape) for output in self.outputs]


def shaped(values: Any, shape: tuple[int, ...]) -> Array:
    values = np.asarray(values)
    return values if values.shape == shape else np.broadcast_to(values, shape)


def program(formulas: Sequence[Node]) -> Program:
    """Lay out some trees together. What they have in common is computed once, be it one object or not."""
    nodes, place = _distinct(formulas)
    last_reader = {place[arg]: node for node in nodes if node.value is None for arg in node.args}
    kept = {place[formula] for formula in formulas}
    laid_out = Program([], [], [], [])
    register: list[int] = []  # by place
    free: list[int] = []
    for node in nodes:
        is_step = node.value is None and bool(node.args)
        reads = [place[arg] for arg in node.args] if is_step else []
        # A constant's register is not offered again, or arrays would stay behind in those that it displaced.
        spent = (
            read for read in set(reads) - kept if last_reader[read] is node and nodes[read].value is None
        )
        free += [register[read] for read in spent]
        if is_step and free:
            register.append(free.pop())
        else:
            register.append(len(laid_out.registers))
            laid_out.registers.append(node.value)
        if is_step:
            sources = tuple(register[read] for read in reads)
            laid_out.steps.append((register[-1], operation(node.op).values, sources))
        elif node.value is None:
            laid_out.inputs.append((register[-1], node.op))
    laid_out.outputs.extend(register[place[formula]] for formula in formulas)
    return laid_out


def _distinct(formulas: Sequence[Node]) -> tuple[list[Node], dict[Node, int]]:
    """The nodes that differ, arguments first; and for every node, the place of its like among them."""
    nodes: list[Node] = []
    place: dict[Node, int] = {}
    known: dict[object, int] = {}
    for formula in formulas:
        for node in formula.order:
            # A constant's repr tells 1 from 1 + 0j, and 0 from −0.
            key = (node.op, *(place[arg] for arg in node.args)) if node.value is None else repr(node.value)
            place[node] = known.setdefault(key, len(nodes))
            if place[node] == len(nodes):
                nodes.append(node)
    return nodes, place


@per_formula
def _program_of(formula: Node) -> Program:
    return program([formula])


def evaluate(formula: Node, disc: Disc, r: Array, phi: Array) -> Array:
    """Values at the points (r, phi), which broadcast. NaN where a real formula is undefined."""
    return _program_of(formula).polar(disc, r, phi)[0]


def evaluate_xy(formula: Node, disc: Disc, dx: Array, dy: Array) -> Array:
    """The same at the points that lie (dx, dy) from the disc's centre."""
    return _program_of(formula)(disc, dx, dy)[0]
