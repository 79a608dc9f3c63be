"""Cut the plane along the edges of some polygons into trapezoids, in exact arithmetic.

A horizontal line sweeps upward, and keeps the edges that it meets in their order from left to right. It stops
at each vertex, and at each point where two neighbours in that order cross. There the gaps beside the edges
through the point are closed, as trapezoids, and new ones are opened. So n vertices give about 2n trapezoids,
each wholly inside or wholly outside each polygon. Points of one height are taken from left to right, so that
a horizontal edge is like any other, but that its trapezoids have no area.

All arithmetic is on fractions. So edges may cross, touch or overlap, and no sliver is too thin to be kept.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

from ..base.errors import InputError

Vertex = tuple[Fraction, Fraction]

MOST_CROSSINGS = 10_000  # of edges. Each is one more vertex to whatever integrates the pieces


@dataclass(frozen=True)
class Trapezoid:
    """Its bottom and top are horizontal, and either may be a point."""

    y: tuple[Fraction, Fraction]  # at the bottom and at the top
    left: tuple[Fraction, Fraction]  # x, likewise
    right: tuple[Fraction, Fraction]
    inside: int  # bit k says whether it is in polygon k

    @property
    def area(self) -> Fraction:
        return (self.y[1] - self.y[0]) * (self.right[0] - self.left[0] + self.right[1] - self.left[1]) / 2

    @property
    def corners(self) -> list[Vertex]:
        """Anticlockwise, from the lower left."""
        (bottom, top), left, right = self.y, self.left, self.right
        return [(left[0], bottom), (right[0], bottom), (right[1], top), (left[1], top)]


@dataclass(frozen=True)
class Tiling:
    trapezoids: list[Trapezoid]  # all that have an edge on both sides
    crossings: list[Vertex]  # of edges, away from any vertex


class _Edge:
    """On the line a·x + b·y = c, in whole numbers with a >= 0. Its ends are (y, x), which is their order.

    While the sweep meets it, it also holds the gap to its right: where that was opened, and what it is in.
    """

    def __init__(self, low: Vertex, high: Vertex, bit: int) -> None:
        self.low, self.high, self.bit = low, high, bit
        a, b = high[0] - low[0], low[1] - high[1]
        line = a, b, a * low[1] + b * low[0]
        scale = lcm(*(each.denominator for each in line))
        self.a, self.b, self.c = (int(each * scale) for each in line)
        self.opened, self.inside = low[0], 0

    def x_at(self, y: Fraction) -> Fraction:
        return Fraction(self.c * y.denominator - self.b * y.numerator, self.a * y.denominator)

    @property
    def lean(self) -> tuple[bool, Fraction]:
        """Edges that leave one point are in this order just above it."""
        return not self.a, Fraction(-self.b, self.a or 1)


def tiling(polygons: Sequence[Sequence[Vertex]]) -> Tiling:
    starting: dict[Vertex, list[_Edge]] = {}  # by stop, as (y, x)
    for index, vertices in enumerate(polygons):
        ends = [(y, x) for x, y in vertices]
        for one, other in zip(ends, ends[1:] + ends[:1], strict=True):
            starting.setdefault(one, [])
            if one != other:
                edge = _Edge(min(one, other), max(one, other), 1 << index)
                starting.setdefault(edge.low, []).append(edge)
    stops, met, found = sorted(starting), list[_Edge](), Tiling([], [])
    while stops:
        y, x = stop = heapq.heappop(stops)
        first, last = _through(met, x, y)
        before = max(first - 1, 0)
        for left, right in zip(met[before:last], met[before + 1 : last + 1], strict=False):
            _close(left, right, y, found.trapezoids)
        onward = [edge for edge in met[first:last] if edge.high != stop] + starting[stop]
        met[first:last] = sorted(onward, key=lambda edge: edge.lean)
        for place in range(before, min(first + len(onward), len(met))):
            edge = met[place]
            edge.opened, edge.inside = y, edge.bit ^ (met[place - 1].inside if place else 0)
            point = _crossing(edge, met[place + 1]) if place + 1 < len(met) else None
            if point and point > stop and point not in starting:
                starting[point] = []
                heapq.heappush(stops, point)
                found.crossings.append((point[1], point[0]))
        if len(found.crossings) > MOST_CROSSINGS:
            raise InputError(
                f"the polygons' edges cross more than {MOST_CROSSINGS} times; "
                "are the vertices in their order around the outline?"
            )
    return found


def _through(met: list[_Edge], x: Fraction, y: Fraction) -> tuple[int, int]:
    """The slice of the edges that pass through the point. Those before it are to its left."""
    across, up, scale = (
        x.numerator * y.denominator,
        y.numerator * x.denominator,
        x.denominator * y.denominator,
    )

    def offset(edge: _Edge) -> int:
        return edge.c * scale - edge.a * across - edge.b * up

    return bisect_left(met, 0, key=offset), bisect_right(met, 0, key=offset)


def _close(left: _Edge, right: _Edge, top: Fraction, trapezoids: list[Trapezoid]) -> None:
    if left.opened < top:
        lefts, rights = ((edge.x_at(left.opened), edge.x_at(top)) for edge in (left, right))
        if lefts != rights:
            trapezoids.append(Trapezoid((left.opened, top), lefts, rights, left.inside))


def _crossing(left: _Edge, right: _Edge) -> Vertex | None:
    """As (y, x): where two neighbours meet, if they draw together and neither ends first."""
    determinant = left.a * right.b - left.b * right.a
    if determinant <= 0:
        return None
    y = Fraction(left.a * right.c - left.c * right.a, determinant)
    point = y, Fraction(left.c * right.b - left.b * right.c, determinant)
    return point if point < min(left.high, right.high) else None
