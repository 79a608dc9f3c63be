"""One formula at many points of a scan, with the scanned parameters as variables beside x and y.

Each point is a *member* of the family, and has its own disc. Arrays have the members on their first axis,
where a length of one stands for a value that they share: so what no parameter touches is computed once.
"""

import copy
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from ..formula import circles
from ..formula.operations import operation
from ..formula.rounding import rounded_at
from ..formula.tree import VARIABLES, Node
from ..formula.values import Variables, evaluate_at, variable
from .factor import Factor, glance, loses_digits

# A few operations and a Bessel function stay within this, while a difference of near equals does not.
_FAITHFUL = 100 * EPS


@dataclass(frozen=True)
class Members:
    place: Array  # of each, among the points that were asked for
    parameters: dict[str, Array]  # by the name of its variable
    radius: Array
    inner_radius: Array
    x: Array  # of the centre
    y: Array
    rounding: Array = field(default_factory=lambda: np.zeros(1))  # of the formula, over its size

    def __len__(self) -> int:
        return len(self.place)

    def some(self, chosen: Array) -> "Members":
        def of(column: Array) -> Array:
            return column if len(column) == 1 else column[chosen]

        parameters = {name: of(column) for name, column in self.parameters.items()}
        columns = map(of, (self.radius, self.inner_radius, self.x, self.y, self.rounding))
        return Members(self.place[chosen], parameters, *columns)

    @property
    def width(self) -> Array:
        return self.radius - self.inner_radius

    @property
    def shift(self) -> Array:
        return np.maximum(abs(self.x), abs(self.y))

    @property
    def at_center(self) -> dict[str, Array]:
        return self.parameters | {"x": self.x, "y": self.y}

    def r(self, tau: Array) -> Array:
        """`tau` has the members on its first axis."""
        inner, outer = (_spread(each, tau.ndim - 1) for each in (self.inner_radius, self.radius))
        return np.minimum(inner + (outer - inner) * tau, outer)

    def variables(self, r: Array, phi: Array) -> Variables:
        """`r` has the members on its first axis."""
        columns = {name: _spread(column, r.ndim - 1) for name, column in self.at_center.items()}
        variables = Variables(variable, SimpleNamespace(center=(columns.pop("x"), columns.pop("y"))), r, phi)
        variables.update(columns)
        return variables

    def is_radial(self, formula: Node) -> bool:
        return circles.is_radial(formula, self.at_center)

    def keeping_digits(self, formula: Node, is_radial: bool) -> "Members":
        """Those at which the formula does not cancel, with its rounding: that of the parameters is in it."""
        tau, phi = glance(is_radial)
        found = rounded_at(formula, self.variables(self.r(tau[None]), phi))
        values, bound = (np.broadcast_to(each, (len(self), len(tau))) for each in found)
        size, rounding = np.where(np.isfinite(values), [abs(values), bound], 0.0).sum(axis=2)
        return replace(self, rounding=rounding / (size + 1e-300)).some(~loses_digits(values, bound))


def _spread(column: Array, axes: int) -> Array:
    return column.reshape(-1, *[1] * axes)


def are_faithful(formula: Node, members: Members) -> Array:
    """By member: whether floats give its constants as they would be with the numbers written in.

    Written in, they are exact, and a constant with no value is refused. So each part that has parameters
    alone must have a value here, and must not cancel. Nor may rounding tip a step over a whole area, as it
    can in floor(3*a), or in max(r, 3*a) <= 0.3.
    """
    are_good = np.ones(len(members), bool)
    rounded: set[Node] = set()  # the nodes that hold arithmetic on parameters
    level: set[Node] = set()  # those that hold a step or a choice, and so may be constant over an area
    for node in formula.order:
        is_constant = bool(node.variables) and node.variables.isdisjoint(VARIABLES)
        is_step = bool(node.args) and (operation(node.op).slopes is None or node.op == "mod")
        is_tipped = not rounded.isdisjoint(node.args) and not level.isdisjoint(node.args)
        if is_step and (is_constant or (is_tipped and not operation(node.op).conditions)):
            return np.zeros(len(members), bool)
        if is_constant:
            value, rounding = rounded_at(node, members.parameters)
            are_good &= np.isfinite(value) & (rounding <= _FAITHFUL * abs(value))
        if (is_constant and node.args) or not rounded.isdisjoint(node.args):
            rounded.add(node)
        if is_step or node.op in ("min", "max") or not level.isdisjoint(node.args):
            level.add(node)
    return are_good


class FamilyFactor(Factor):
    """The members as the components of one function on `disc`, of which each one's own disc is a multiple.

    Values are multiplied by the ratio of the areas. A member that lacks a value is marked in `is_lost`, and
    counts as zero, so that the others can go on.
    """

    cancels = False

    def __init__(self, formula: Node, disc: Disc, members: Members, is_lost: Array) -> None:
        super().__init__(formula, disc)
        self.members, self.is_lost, self._is_radial = members, is_lost, members.is_radial(formula)

    @property
    def components(self) -> int:
        return len(self.members)

    def some(self, chosen: Array) -> "FamilyFactor":
        part = copy.copy(self)
        part.members = self.members.some(chosen)
        return part

    def __call__(self, r: Array, phi: Array) -> Array:
        assert self.formula is not None
        scale = _spread(self.members.radius / self.disc.radius, r.ndim)
        values: Any = evaluate_at(self.formula, self.members.variables(scale * r, phi)) * scale**2
        values = np.broadcast_to(values, (self.components, *r.shape))
        self._recorded += r.size
        are_finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        if are_finite.all() or not are_finite.any():  # then the caller decides, as it does at the centre
            return values
        self.is_lost[self.members.place[~are_finite]] = True
        return np.where(_spread(are_finite, r.ndim), values, 0.0)
