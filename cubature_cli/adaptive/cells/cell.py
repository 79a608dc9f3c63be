"""A cell, the ways to divide it, and the arrays of its corners from which many are sampled at once.

A cell is a rectangle in the coordinates tau and phi of a `Space`, which on the whole disc are polar.
Directions are numbered 0 for tau and 1 for phi, and a point is the complex number tau + i·phi.
A cell is integrated along lines that run in the direction `axis`, and then across the lines.

Decisions are made cell by cell, in plain Python: a round has some tens of cells, and a call of numpy costs as
much as fifty steps on numbers. Only samples are handled as arrays.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...base.arrays import Array
from .rules import FEWEST, USUAL, WIDEST_GAP, closed_rule
from .space import PHI, RADIAL_SKEW, TAU, Space

Pair = tuple[float, float]  # by direction, as are the next two
Counts = tuple[int, int]
Sides = Sequence[bool]
Shape = tuple[int, int, int]  # the numbers of patches, of lines and of nodes on a line

UNIT = np.array([1, 1j])  # a step in each direction
USUAL_COUNTS = USUAL, USUAL

# In roundings: nodes keep this far from a curve that was read, and strips from a cut, so as to stay on their
# sides.
MARGIN, STRIP_MARGIN = 256, 4


class Kind(IntEnum):
    """How a cell is integrated."""

    PLAIN = 0  # by a tensor rule
    CUT = 1  # by one on each side of an edge that sampling found
    READ = 2  # by one between every two curves that were read from a formula
    LINED = 3  # by adaptive panels along each line, which can fit a singular power
    FAN = 4  # likewise, along lines that radiate from a singular point


PLAIN, CUT, READ, LINED, FAN = Kind


@dataclass(slots=True, eq=False)
class Cell:
    """It is filled in until it has been sampled. After that, a change is made to a `part` or a `copy`."""

    lo: Pair
    hi: Pair
    count: Counts = USUAL_COUNTS  # of nodes, which names the rule
    # Above zero, it is cut along its curves before it is sampled. Each halving that this takes counts one
    # down, and below zero a weaker kind of graph will do.
    eagerness: int = 0
    failures: int = 0  # how often a search has failed in its ancestors
    wait: int = 0  # how many more halvings before it is searched again
    needs_no_reading: bool = False  # whether its parts' nodes will show all that the formulas have in it
    has_curve: bool = False  # whether they show a curve in it
    has_point: bool = False  # or a point at which the integrand is singular, though it may be finite
    apex: complex | None = None  # a singular point that has been found in it
    kind: Kind = PLAIN
    axis: int = PHI
    # CUT and READ: where the patches between the edges start and end, by patch, end and line. LINED: the
    # same, if it has curves that were read.
    patches: Array | None = None
    curves: Sequence[int] | None = None  # the numbers of those that it has been cut along
    # If it was divided off where an edge leaves its lines' ends: their direction.
    strip_axis: int | None = None
    refits: int = 0  # how often its edge or its lines were fitted again, for their blur
    has_two_edges: bool = False  # LINED: whether one of its lines has met two
    samples: Array | None = None  # of a tensor rule: by component, patch, line and node

    @property
    def shape(self) -> Shape:
        """A plain cell counts as having no patch."""
        return (
            0 if self.patches is None else len(self.patches),
            self.count[1 - self.axis],
            self.count[self.axis],
        )

    def size(self, direction: int) -> float:
        return self.hi[direction] - self.lo[direction]

    def holds(self, point: complex) -> bool:
        return self.lo[TAU] <= point.real <= self.hi[TAU] and self.lo[PHI] <= point.imag <= self.hi[PHI]

    def part(self, lo: Pair, hi: Pair, count: Counts) -> "Cell":
        """A plain cell that inherits what is known of this one."""
        part = Cell(
            lo,
            hi,
            count,
            self.eagerness,
            self.failures,
            self.wait,
            self.needs_no_reading,
            self.has_curve,
            self.has_point,
        )
        if self.apex is not None and part.holds(self.apex):
            part.apex = self.apex
        return part

    def as_plain(self) -> "Cell":
        return self.part(self.lo, self.hi, self.count)

    def copy(self) -> "Cell":
        same = self.as_plain()
        same.kind, same.axis, same.patches, same.curves = self.kind, self.axis, self.patches, self.curves
        same.refits = self.refits
        return same


def by_shape(cells: Iterable[Cell]) -> dict[Shape, list[Cell]]:
    groups: dict[Shape, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(cell.shape, []).append(cell)
    return dict(sorted(groups.items()))


def oriented(axis: int, across: int, along: int) -> Counts:
    """By direction, from the numbers of lines and of nodes on a line."""
    return (across, along) if axis == PHI else (along, across)


def divided(cell: Cell, in_tau: Sequence[Pair], in_phi: Sequence[Pair], count: Counts) -> list[Cell]:
    """A plain cell for every two stretches that are not empty."""
    return [
        cell.part((inner, first), (outer, last), count)
        for inner, outer in in_tau
        for first, last in in_phi
        if inner < outer and first < last
    ]


def halved(cell: Cell, sides: Sides) -> list[Cell]:
    """Where it is halved, the parts have at most the usual rule."""
    (inner, first), (outer, last), (rings, angles) = cell.lo, cell.hi, cell.count
    in_tau, in_phi = [(inner, outer)], [(first, last)]
    if sides[TAU]:
        # Without the skew, every later border would be round.
        middle = inner * 0.5 + outer * 0.5 + RADIAL_SKEW / math.pi * (outer - inner == 1)
        in_tau, rings = [(inner, middle), (middle, outer)], min(rings, USUAL)
    if sides[PHI]:
        middle = first * 0.5 + last * 0.5
        in_phi, angles = [(first, middle), (middle, last)], min(angles, USUAL)
    parts = divided(cell, in_tau, in_phi, (rings, angles))
    for part in parts:
        part.wait -= sides[TAU] or sides[PHI]
    return parts


def strips(cell: Cell, gaps: Iterable[Pair], count: Counts, least: float = 0.0) -> list[Cell]:
    """Its lines stay whole, and those in the gaps are left out. So is a strip no wider than `least`."""
    across, ends = 1 - cell.axis, [end for gap in sorted(gaps) for end in gap]
    ends = [cell.lo[across], *ends, cell.hi[across]]
    between = [(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True) if end - start > least]
    whole = [(cell.lo[cell.axis], cell.hi[cell.axis])]
    return divided(cell, between, whole, count) if across == TAU else divided(cell, whole, between, count)


def longer_sides(lengths: Sequence[float]) -> Sides:
    """Where to halve a cell, so that its parts are about square."""
    return 2 * lengths[TAU] > lengths[PHI], 2 * lengths[PHI] > lengths[TAU]


def first_counts(lengths: Sequence[float], short: float) -> Counts:
    """The lowest rule for a side that is shorter than `short`, and else the usual."""
    return FEWEST if lengths[TAU] < short else USUAL, FEWEST if lengths[PHI] < short else USUAL


def widest_gaps(cell: Cell, lengths: Sequence[float]) -> list[float]:
    """Between its nodes in each direction."""
    return [lengths[TAU] * WIDEST_GAP[cell.count[TAU]], lengths[PHI] * WIDEST_GAP[cell.count[PHI]]]


@dataclass(frozen=True)
class Boxes:
    """The corners of some cells, by cell and direction."""

    lo: Array
    hi: Array

    @property
    def size(self) -> Array:
        return self.hi - self.lo

    def cells(self) -> list[Cell]:
        corners = zip(map(tuple, self.lo.tolist()), map(tuple, self.hi.tolist()), strict=True)
        return [Cell(lo, hi) for lo, hi in corners]

    def grid(self, tau_count: int, phi_count: int) -> Array:
        """The nodes of a tensor rule, by cell, tau and phi."""
        points = np.empty((len(self.lo), tau_count, phi_count), complex)
        points.real = closed_rule(tau_count).across(self.lo[:, TAU], self.hi[:, TAU])[:, :, None]
        points.imag = closed_rule(phi_count).across(self.lo[:, PHI], self.hi[:, PHI])[:, None, :]
        return points

    def lengths(self, space: Space) -> Array:
        """Of the longest side in each direction."""
        return self.size * space.metric(self.lo, self.hi)

    def area(self, space: Space) -> Array:
        size = self.size
        return size[:, TAU] * size[:, PHI] * space.jacobian((self.lo + self.hi).dot(UNIT / 2))

    def rounding(self, space: Space) -> Array:
        return space.rounding(self.lo, self.hi)


def boxes_of(cells: Iterable[Cell]) -> Boxes:
    corners = np.array([cell.lo + cell.hi for cell in cells], float).reshape(-1, 4)
    return Boxes(corners[:, :2], corners[:, 2:])


@dataclass(frozen=True)
class Sweeps:
    """Some cells, as their lines sweep them: from the `first` to the `last`, each from `start` to `end`."""

    first: Array
    last: Array
    start: Array
    end: Array
    across: Array  # a step from line to line, as a point
    along: Array  # and one along a line

    def lines(self, count: int) -> Array:
        return closed_rule(count).across(self.first, self.last)

    def nodes(self, count: int) -> Array:
        return closed_rule(count).across(self.start, self.end)

    def points(self, across: Array, along: Array) -> Array:
        """From coordinates across and along the lines, whose first axis is the cell."""
        shape = (-1,) + (1,) * (along.ndim - 1)
        return across * self.across.reshape(shape) + along * self.along.reshape(shape)


def sweeps_of(cells: Sequence[Cell]) -> Sweeps:
    ends = [(c.lo[1 - c.axis], c.hi[1 - c.axis], c.lo[c.axis], c.hi[c.axis]) for c in cells]
    first, last, start, end = np.array(ends, float).reshape(-1, 4).T
    axis = np.array([cell.axis for cell in cells], int)
    return Sweeps(first, last, start, end, UNIT[::-1].take(axis), UNIT.take(axis))


def coordinates(points: Array) -> Array:
    """tau and phi along a new last axis."""
    return np.ascontiguousarray(points)[..., None].view(float)
