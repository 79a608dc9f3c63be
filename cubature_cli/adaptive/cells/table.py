"""Cells, held as a table of arrays, and the ways to divide them.

A cell is a rectangle in the coordinates tau and phi of a `Space`, which on the whole disc are polar.
Directions are numbered 0 for tau and 1 for phi, and a point is the complex number tau + i·phi.
A cell is integrated along lines that run in the direction `axis`, and then across the lines.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...base.columns import rows
from .rules import FEWEST, USUAL, closed_rule, widest_gap
from .space import PHI, RADIAL_SKEW, TAU, Space

UNIT = np.array([1, 1j])  # a step in each direction

# In roundings: nodes keep this far from a curve that was read, and strips from a cut, so as to stay on their
# sides.
MARGIN, STRIP_MARGIN = 32, 4
_MOST_IN_KEY = 4096  # more patches than any cell has


class Kind(IntEnum):
    """How a cell is integrated."""

    PLAIN = 0  # by a tensor rule
    CUT = 1  # by one on each side of an edge that sampling found
    READ = 2  # by one between every two curves that were read from a formula
    LINED = 3  # by adaptive panels along each line, which can fit a singular power
    FAN = 4  # likewise, along lines that radiate from a singular point


@dataclass(frozen=True)
class Cells:
    lo: Array  # by cell and direction, as are the next two
    hi: Array
    count: Array  # of nodes, which names the rule
    kind: Array
    axis: Array
    # By cell, an array or None. CUT and READ: where the patches between the edges start and end on each line,
    # by patch, end and line. LINED: the same, if it has curves that were read.
    patches: Array
    curves: Array  # by cell, the numbers of the curves that were read in it, or None
    apex: Array  # a singular point that has been found in it, or NaN
    is_clear: Array  # whether the formulas have been found to have nothing in it
    has_curve: Array  # whether they show a curve in it
    has_point: Array  # or a point at which the integrand is singular, though it may be finite
    # Above zero, it is cut along its curves before it is sampled. Each halving that this takes counts one
    # down, and below zero a weaker kind of graph will do.
    eagerness: Array
    failures: Array  # how often a search has failed in its ancestors; LINED: how many lines met two edges
    # PLAIN: how many more halvings before it is searched again; others: how often it was fitted anew.
    wait: Array

    def __len__(self) -> int:
        return len(self.lo)

    @property
    def size(self) -> Array:
        return self.hi - self.lo

    def along(self, columns: Array) -> Array:
        """Of an array by cell and direction, the entries for the direction of the lines."""
        return columns[np.arange(len(columns)), self.axis]

    def across(self, columns: Array) -> Array:
        return columns[np.arange(len(columns)), 1 - self.axis]

    def points(self, across: Array, along: Array) -> Array:
        """From coordinates across and along the lines, whose first axis is the cell."""
        shape = (-1,) + (1,) * (along.ndim - 1)
        return across * UNIT[1 - self.axis].reshape(shape) + along * UNIT[self.axis].reshape(shape)

    def grid(self, tau_count: int, phi_count: int) -> Array:
        """The nodes of a tensor rule, by cell, tau and phi."""
        points = np.empty((len(self), tau_count, phi_count), complex)
        points.real = closed_rule(tau_count).across(self.lo[:, TAU], self.hi[:, TAU])[:, :, None]
        points.imag = closed_rule(phi_count).across(self.lo[:, PHI], self.hi[:, PHI])[:, None, :]
        return points

    def lengths(self, space: Space) -> Array:
        """Of its longest side in each direction."""
        return self.size * space.metric(self.lo, self.hi)

    def area(self, space: Space) -> Array:
        return self.size.prod(axis=1) * space.jacobian((self.lo + self.hi) @ UNIT / 2)

    def gaps(self, space: Space) -> Array:
        """The widest between its nodes in each direction, as lengths."""
        return self.lengths(space) * widest_gap(self.count)

    def rounding(self, space: Space) -> Array:
        return space.rounding(self.lo, self.hi)


def coordinates(points: Array) -> Array:
    """tau and phi along a new last axis."""
    return np.ascontiguousarray(points)[..., None].view(float)


def objects(each: Any) -> Array:
    """A column of arrays, from a list of them or from the first axis of one."""
    return np.fromiter(each, object, len(each))


def grouped(*keys: Array) -> Iterator[Array]:
    """The indices of the rows that agree in all these small whole numbers."""
    key = keys[0]
    for more in keys[1:]:
        key = key * _MOST_IN_KEY + more
    for each in sorted(set(key.tolist())):
        yield np.nonzero(key == each)[0]


def first_cells(space: Space, gap: float) -> Cells:
    """Cells whose nodes are at most `gap` apart in each direction."""
    return plain_cells(*space.first_corners(gap / float(widest_gap(np.array(USUAL)))))


def cut_at_radii(cells: Cells, radii: Array) -> Cells:
    for tau in radii.tolist():
        place = np.full(cells.lo.shape, np.nan)
        place[(cells.lo[:, TAU] < tau) & (tau < cells.hi[:, TAU]), TAU] = tau
        cells = divided(cells, place, place)
    return cells


def plain_cells(lo: Array, hi: Array) -> Cells:
    zeros, nothing = np.zeros(len(lo), int), np.full(len(lo), None)
    count, apex = np.full(lo.shape, USUAL), np.full(len(lo), np.nan, complex)
    return Cells(
        lo,
        hi,
        count,
        zeros,
        zeros + PHI,
        nothing,
        nothing,
        apex,
        zeros > 0,
        zeros > 0,
        zeros > 0,
        zeros,
        zeros,
        zeros,
    )


def as_plain(cells: Cells) -> Cells:
    zeros, nothing = np.zeros(len(cells), int), np.full(len(cells), None)
    return changed(cells, kind=zeros, axis=zeros + PHI, patches=nothing, curves=nothing)


def divided(cells: Cells, below: Array, above: Array) -> Cells:
    """Plain cells that end at `below` and start at `above`, in each direction in which those are not NaN."""
    is_cut = ~np.isnan(below)
    parent, tau_side, phi_side = np.nonzero((is_cut[:, None, None, :] | ~_IS_UPPER).all(axis=3))
    is_upper, is_cut = _IS_UPPER[tau_side, phi_side], is_cut[parent]
    parts = as_plain(rows(cells, parent))
    lo, hi = (
        np.where(is_upper, above[parent], parts.lo),
        np.where(is_cut & ~is_upper, below[parent], parts.hi),
    )
    parts = changed(parts, lo=lo, hi=hi)
    parts.apex[~holds(parts, parts.apex)] = np.nan
    return parts if (hi > lo).all() else rows(parts, np.asarray((hi > lo).all(axis=1)))


_IS_UPPER = np.array([[[False, False], [False, True]], [[True, False], [True, True]]])


def longer_sides(cells: Cells, space: Space) -> Array:
    """By cell and direction: where to halve it, so that its parts are about square."""
    lengths = cells.lengths(space)
    return 2 * lengths > lengths[:, ::-1]


def holds(cells: Cells, points: Array) -> Array:
    """Whether each cell has its point inside it, or on its border."""
    place = coordinates(points)
    return np.asarray(((cells.lo <= place) & (place <= cells.hi)).all(axis=-1))


def first_counts(cells: Cells, space: Space, short: float) -> Array:
    """By cell and direction: the lowest rule for a side that is shorter than `short`, and else the usual."""
    return np.where(cells.lengths(space) < short, FEWEST, USUAL)


def halved(cells: Cells, directions: Array) -> Cells:
    """`directions` says, by cell and direction, where to halve. The halves have at most the usual rule."""
    middle = np.where(directions, cells.lo * 0.5 + cells.hi * 0.5, np.nan)
    middle[:, TAU] += RADIAL_SKEW / np.pi * (cells.size[:, TAU] == 1)  # or every later border would be round
    count = np.where(directions, np.minimum(cells.count, USUAL), cells.count)
    return divided(changed(cells, count=count, wait=cells.wait - directions.any(axis=1)), middle, middle)
