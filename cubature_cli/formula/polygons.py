"""Polygons in formulas: `polygon(x1, y1, x2, y2, ...)` is 1 inside, by the even–odd rule, and 0 outside.

A polygon is one operation of x and y, made for its own vertices, so a tree is no larger for a thousand of
them than for three. It declares no indicators: whoever must know where it jumps asks `polygons_in`, and
reads its edges.

A point is inside if the half-line from it towards growing x crosses an odd number of edges. An edge holds its
lower end but not its upper one, so polygons that share an edge share no point.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import as_typed
from ..base.errors import InputError, quoted
from . import series
from .operations import Operation, Scaling
from .operations.common import EXACT, smooth
from .operations.entry import Tailored
from .tokens import MOST_VERTICES
from .trapezoids import Vertex
from .tree import Node, per_formula

_FURTHEST = 1e100  # a coordinate: the product of two, and its rounding error, must fit a float
_ROUNDING = 4 * EPS  # of a coordinate that was computed, as cos(pi/2) is
_BESIDE = 1e-12  # of a step along a ray: just past a point, and far past its rounding


@dataclass(frozen=True)
class Edges:
    """By edge, as complex numbers x + iy from some origin. Each is the float nearest to its exact value."""

    start: Array
    end: Array
    step: Array  # from the start to the end
    nearest: Array  # its point that is nearest to the origin. Rounding moves the edge least about that one

    def hold(self, x: Any, y: Any) -> Array:
        """1 for the points inside, and 0 for the others."""
        x, y = np.broadcast_arrays(x, y)
        left, right = self.start.real.min(initial=np.inf), self.start.real.max(initial=-np.inf)
        bottom, top = self.start.imag.min(initial=np.inf), self.start.imag.max(initial=-np.inf)
        near = np.flatnonzero((left <= x) & (x < right) & (bottom <= y) & (y < top))
        # In the order of their heights, the points that are level with an edge are a slice.
        ranked = near[y.ravel()[near].argsort()]
        across, up = x.ravel()[ranked], y.ravel()[ranked]
        firsts, lasts = np.sort(up.searchsorted([self.start.imag, self.end.imag]), axis=0)
        is_odd = np.zeros(len(ranked), bool)
        for edge in np.nonzero(firsts < lasts)[0].tolist():
            level, point, step = slice(firsts[edge], lasts[edge]), self.nearest[edge], self.step[edge]
            is_odd[level] ^= across[level] - point.real < (up[level] - point.imag) * (step.real / step.imag)
        inside = np.zeros(x.size)
        inside[ranked] = is_odd
        return inside.reshape(x.shape)


class Polygon(Tailored):
    """The name of a polygon's operation. Equal vertices give equal names."""

    coordinates: tuple[Node, ...]  # x1, y1, x2, y2 and so on: real constants

    def __new__(cls, coordinates: Sequence[Node]) -> "Polygon":
        _check(coordinates)
        typed = [each.signature if each.exact is None else each.exact for each in coordinates]
        name = super().__new__(cls, f"polygon {hashlib.sha256(repr(typed).encode()).hexdigest()}")
        name.coordinates = tuple(coordinates)
        return name

    def __reduce__(self) -> tuple[Any, ...]:
        return Polygon, (self.coordinates,)

    @cached_property
    def vertices(self) -> list[Vertex]:
        """As typed. A coordinate that is not plainly rational has the value of its float."""
        numbers = [
            Fraction(np.real(c.value or 0.0)) if c.exact is None else c.exact for c in self.coordinates
        ]
        return list(zip(numbers[::2], numbers[1::2], strict=True))

    @cached_property
    def entry(self) -> Operation:
        edges = edges_about(self, (0.0, 0.0))

        def taylor(x: series.Series, y: series.Series) -> series.Series:
            beside = (each[0] + _BESIDE * sum(each[1:2]) for each in (x, y))
            return series.constant(edges.hold(*beside), len(x))

        return Operation(
            name=self,
            ufuncs=(),
            arity=2,
            real_only=True,
            is_condition=True,
            values=edges.hold,
            taylor=taylor,
            slopes=None,
            rounding=EXACT,
            scaling=Scaling.NONE,
            roughness=smooth,
        )


def _check(coordinates: Sequence[Node]) -> None:
    count = len(coordinates)
    if count % 2:
        raise InputError(f"a polygon takes an x and a y for each vertex, not an odd count of {count} numbers")
    if count < 6:
        raise InputError(f"a polygon needs at least three vertices, not {count // 2}")
    if count > 2 * MOST_VERTICES:
        raise InputError(f"the polygon has {count // 2} vertices, and the limit is {MOST_VERTICES}")
    for index, each in enumerate(coordinates):
        if each.value is None or each.is_complex or not abs(each.value) <= _FURTHEST:
            raise InputError(
                f"vertex {index // 2 + 1} of the polygon has the coordinate {quoted(each.text)}, "
                "which is not "
                + ("constant" if each.value is None else f"a real number within ±{_FURTHEST:g}")
            )


def polygons_in(formulas: Iterable[Node | None]) -> tuple[Polygon, ...]:
    """Each once."""
    return tuple(dict.fromkeys(each for tree in formulas if tree is not None for each in _polygons(tree)))


@per_formula
def _polygons(formula: Node) -> list[Polygon]:
    return [node.op for node in formula.order if isinstance(node.op, Polygon)]


def vertices_about(polygon: Polygon, origin: tuple[float, float]) -> list[Vertex]:
    """Measured from the origin. One that is the origin but for rounding is exactly there."""
    (x0, y0), blur = map(as_typed, origin), _ROUNDING * max(map(abs, origin))
    if not blur:
        return polygon.vertices
    moved = [(x - x0, y - y0) for x, y in polygon.vertices]
    return [(x, y) if max(abs(float(x)), abs(float(y))) > blur else (0 * x, 0 * y) for x, y in moved]


@lru_cache(1024)  # room for the parts and the holes of a map
def edges_about(polygon: Polygon, origin: tuple[float, float]) -> Edges:
    """Those that have a length. One that passes through the origin but for rounding does so exactly.

    That matters to a power such as r^-1.9, of whose integral 2% lies within rounding of the centre.
    """
    vertices, rows = vertices_about(polygon, origin), []
    for (x, y), (next_x, next_y) in zip(vertices, vertices[1:] + vertices[:1], strict=True):
        dx, dy = next_x - x, next_y - y
        if dx or dy:
            share = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), Fraction(0)), Fraction(1))
            start, end, nearest = (
                complex(x, y),
                complex(next_x, next_y),
                complex(x + share * dx, y + share * dy),
            )
            is_through = abs(nearest) <= _ROUNDING * min(abs(start), abs(end))
            rows.append((start, end, complex(dx, dy), 0j if is_through else nearest))
    return Edges(*np.array(rows, complex).reshape(-1, 4).T)
