"""Frames for an integrand with polygons: one for each trapezoid into which their edges cut the plane.

Every polygon is 0 or 1 all over a trapezoid, so no edge is left in its integrand. A trapezoid that holds a
singular point is cut into triangles with their apex there, which then acts as a pole. One that has a singular
line along a side starts from that side.

The cutting needs rational vertices. Any others are rounded, by less than ε. As the vertices move to their
rounded places, no edge leaves the strip of half-width 2ε about its rounded self, so outside those strips no
point changes sides. The integral changes by at most twice their area times a bound on the integrand there.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import compress

from flint import arb

from ..base.errors import quoted
from ..formula.pieces import may_count, tiling_of_box
from ..formula.polygons import Polygon
from ..formula.trapezoids import Vertex
from ..formula.tree import Node
from .balls import Ball, as_fraction, rational
from .effort import NoProof
from .frames import Frame, Frames
from .lowering import Lowering
from .poles import singular_points
from .spans import UNIT
from .straight import Affine, singular_lines

_ROUNDED_BITS = 120  # of the radius: ε is far below any interval's width, and far above the working precision
_SHORTEST_STRIP = Fraction(1, 2**12)  # of an edge; one that still has no bound is at a singularity


class Tiles:
    """`factors` are f and w."""

    def __init__(self, frames: Frames, factors: Sequence[Node], polygons: Sequence[Polygon]) -> None:
        self._frames, self._factors, self._polygons = frames, factors, polygons
        self._balls, self._lowering = frames.constants.balls, Lowering(frames.constants)
        self._radius = as_fraction(self._balls(frames.outer).upper())
        self._epsilon = Fraction(2) ** (math.frexp(self._radius)[1] - _ROUNDED_BITS)
        self._outlines = [self._vertices(polygon) for polygon in polygons]

    def frames(self) -> list[Frame]:
        """They tile the part of the disc where the integrand is not plainly zero."""
        x, y = (as_fraction(self._balls(each).mid()) for each in self._frames.center)
        reach = self._radius * 9 / 8  # a box that touched the rim would leave cusps
        outlines = [[vertex for vertex, _ in vertices] for vertices in self._outlines]
        pieces = tiling_of_box(outlines, (x - reach, x + reach, y - reach, y + reach)).trapezoids
        known: dict[int, tuple[Frames, list[Vertex]]] = {}
        found, lines = [], singular_lines(self._factors)
        for piece in compress(pieces, may_count(self._factors, self._polygons, pieces)):
            if piece.inside not in known:
                frames = self._frames.given(
                    {each: piece.inside >> k & 1 for k, each in enumerate(self._polygons)}
                )
                known[piece.inside] = frames, self._poles(frames)
            frames, poles = known[piece.inside]
            for corners in _fitted(piece.corners, poles, list(lines.values())):
                if (rims := self._rims(corners)) is not None:
                    found.append(frames.quadrilateral(corners, rims, lines))
        return found

    def rounding_error(self) -> Ball:
        """A bound on how far the rounding of the vertices has moved the integral."""
        frames, total = self._frames.given(dict.fromkeys(self._polygons)), arb(0)
        for vertices in self._outlines:
            for (start, is_exact), (end, too) in zip(vertices, vertices[1:] + vertices[:1], strict=True):
                if not (is_exact and too):
                    strip = _strip(start, end, 2 * self._epsilon)
                    total += 2 * _bound(frames.quadrilateral(strip, (False, False), {}))
        return total

    def _vertices(self, polygon: Polygon) -> list[tuple[Vertex, bool]]:
        """Each with whether it is exact."""
        x, y = ([self._rational(each) for each in polygon.coordinates[k::2]] for k in (0, 1))
        return [((a, b), is_exact and too) for (a, is_exact), (b, too) in zip(x, y, strict=True)]

    def _rational(self, coordinate: Node) -> tuple[Fraction, bool]:
        lowered = self._lowering.formula(coordinate)
        if lowered.exact is not None:
            return lowered.exact, True
        ball = self._balls(lowered)
        if not (isinstance(ball, arb) and ball.is_finite() and 2 * ball.rad() < rational(self._epsilon)):
            raise NoProof(
                f"the polygon's coordinate {quoted(coordinate.text)} could not be placed closely enough"
            )
        return round(as_fraction(ball.mid()) / self._epsilon) * self._epsilon, False

    def _poles(self, frames: Frames) -> list[Vertex]:
        """Those that are rational, in the user's x and y."""
        make, offsets = frames.constants.make, singular_points(frames)
        points = (
            [make("+", *pair).exact for pair in zip(frames.center, each, strict=True)] for each in offsets
        )
        return [(x, y) for x, y in points if x is not None and y is not None]

    def _rims(self, corners: list[Vertex]) -> tuple[bool, bool] | None:
        """Whether the outer and the inner rim may cut a convex piece. None if it is surely off the disc."""
        center = [self._balls(each) for each in self._frames.center]
        outer, inner = (self._balls(each) ** 2 for each in (self._frames.outer, self._frames.inner))
        squares = [(rational(x) - center[0]) ** 2 + (rational(y) - center[1]) ** 2 for x, y in corners]

        def is_clear_of(square: Ball) -> bool:
            """Whether some side's line has the whole of that circle beyond it."""
            for (x, y), (dx, dy) in _sides(corners):
                beyond = (center[0] - rational(x)) * rational(dy) - (center[1] - rational(y)) * rational(dx)
                if beyond > 0 and beyond**2 >= square * rational(dx * dx + dy * dy):
                    return True
            return False

        is_within = all(square <= outer for square in squares)
        if all(square <= inner for square in squares) or (not is_within and is_clear_of(outer)):
            return None
        return not is_within, not (inner.is_zero() or is_clear_of(inner))


def _sides(corners: list[Vertex]) -> list[tuple[Vertex, Vertex]]:
    """Each as its start, and the step to its end."""
    pairs = zip(corners, corners[1:] + corners[:1], strict=True)
    return [(a, (b[0] - a[0], b[1] - a[1])) for a, b in pairs if a != b]


def _fitted(corners: list[Vertex], poles: list[Vertex], lines: list[Affine]) -> list[list[Vertex]]:
    """Quadrilaterals that tile a convex piece, with r = 0 where it is singular.

    That is at the first pole that lies in it or on its border; or else where one of the lines touches it.
    """
    sides, touched = _sides(corners), []
    for line in lines:
        values = [line.at(corner) for corner in corners]
        if min(values) >= 0 or max(values) <= 0:
            touched.append({corner for corner, value in zip(corners, values, strict=True) if not value})
    if not any(min(_heights(pole, sides)) >= 0 for pole in poles):
        starts = [start for start, _ in sides]
        for turned in (starts[k:] + starts[:k] for k in range(len(starts))):
            if set(turned[:2]) in touched:
                return [[*turned[:3], turned[-1]]]  # a triangle's far side is its apex
    for pole in poles + [corner for each in touched for corner in each]:
        if min(heights := _heights(pole, sides)) >= 0:
            bases = (side for side, height in zip(sides, heights, strict=True) if height)
            return [[pole, pole, (x, y), (x + dx, y + dy)] for (x, y), (dx, dy) in bases]
    return [corners]


def _heights(point: Vertex, sides: list[tuple[Vertex, Vertex]]) -> list[Fraction]:
    """How far inside each side the point lies, times the side's length."""
    return [dx * (point[1] - y) - dy * (point[0] - x) for (x, y), (dx, dy) in sides]


def _strip(start: Vertex, end: Vertex, margin: Fraction) -> list[Vertex]:
    """A rectangle that holds all points within the margin of a segment. Its r runs along that."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    dx, dy = (
        (margin * each / max(abs(dx), abs(dy)) for each in (dx, dy)) if dx or dy else (margin, 0 * margin)
    )
    return [
        (start[0] - dx - dy, start[1] - dy + dx),
        (start[0] - dx + dy, start[1] - dy - dx),
        (end[0] + dx + dy, end[1] + dy - dx),
        (end[0] + dx - dy, end[1] + dy + dx),
    ]


def _bound(strip: Frame) -> Ball:
    """On the integral of the absolute value over a strip."""
    turn, total, waiting = 2 * arb.pi(), arb(0), [UNIT]
    while waiting:
        span = waiting.pop()
        values = strip.algebra.balls(strip.integrand, r=span.ball, phi=turn * UNIT.ball)
        if values.is_finite():
            total += values.abs_upper() * rational(span.width) * turn
        elif span.width > _SHORTEST_STRIP:
            waiting += span.cut()
        else:
            raise NoProof(
                "a polygon has vertices that are not rational, and no bound was found for the integrand "
                "along its edges; give the vertices as decimals"
            )
    return total
