"""Polar coordinates for the disc, and the integrand in them.

Everywhere past this module, r and phi are a frame's own coordinates, and its edges are rational. As a rule
they are the user's. There are four exceptions:

- If a radius is irrational, r is scaled to run from 0 to 1, or across an annulus from 1 to 2.
- The pole may be a point P off the centre, where the integrand is rough. The point (r, phi) then
  lies the share r of the way from P to the rim's point at the angle phi. So x and y are still polynomials
  in r, cos(phi) and sin(phi), the distance to P has the factor r, and the rim is r = 1.
- If the integrand is singular on an ellipse, that and the disc change places: the ellipse is r = 1, and the
  disc is a condition in the integrand.
- With polygons there are many frames, each a quadrilateral: r runs from one side to the opposite one, and phi
  along them. If the first side is a point, that is the pole. The disc is a condition here too.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..base.disc import TURN, Disc
from ..formula.trapezoids import Vertex
from ..formula.tree import Node
from ..formula.typed import TypedDisc
from .balls import Ball, as_fraction
from .cancellations import with_phases_joined, with_singularities_removed, with_sums_multiplied_out
from .effort import Clock, NoProof
from .lowering import Lowering
from .polar import PolarAlgebra
from .primitives import Operand
from .straight import Affine

Point = tuple[Node, Node]  # constants, measured from the disc's centre
Rewrite = Callable[[PolarAlgebra, Node], Node]


@dataclass(frozen=True)
class Frame:
    """`integrand` is f·w times the Jacobian. `across` and `up` are measured from the disc's centre."""

    algebra: PolarAlgebra
    integrand: Node
    across: Node
    up: Node
    distance: Node | None  # the user's r, if the pole is the centre

    def position(self, r: Ball, phi: Ball) -> tuple[Ball, Ball]:
        return self.algebra.balls(self.across, r=r, phi=phi), self.algebra.balls(self.up, r=r, phi=phi)

    def place(self, disc: Disc, r: Ball, phi: Ball) -> str:
        """A point, as messages name it."""
        if self.distance is not None:
            return disc.place(float(self.algebra.balls(self.distance, r=r)), float(phi) % TURN)
        across, up = map(float, self.position(r, phi))
        return disc.place(math.hypot(across, up), math.atan2(up, across) % TURN)


@dataclass(frozen=True)
class Ellipse:
    """The points center + (wide·cos(phi) + lean·sin(phi), high·sin(phi))."""

    center: Point
    wide: Node
    lean: Node
    high: Node
    is_all: bool  # whether the integrand is zero outside it


class Frames:
    """Makes frames for one integral."""

    def __init__(self, function: Node, weight: Node, disc: TypedDisc, clock: Clock) -> None:
        self._function, self._weight, self._clock = function, weight, clock
        self._polygons: Mapping[str, int | None] = {}
        self.constants = PolarAlgebra(clock, Fraction(0), Fraction(1))
        lowering, balls = Lowering(self.constants), self.constants.balls
        self.inner, self.outer, *self.center = (
            lowering.formula(length) for length in (disc.inner_radius, disc.radius, *disc.center)
        )
        if not 0 <= balls(self.inner) < balls(self.outer):
            raise NoProof("the inner radius could not be proved to lie between 0 and the radius")

    def given(self, polygons: Mapping[str, int | None]) -> "Frames":
        """For a place where the polygons have these values. One with None may be 0 or 1 at each point."""
        frames = copy.copy(self)
        frames._polygons = polygons
        return frames

    def centred(self, *rewrites: Rewrite) -> Frame:
        """`rewrites` of the integrand come before the usual ones."""
        if self.inner.exact is not None and self.outer.exact is not None:
            algebra = PolarAlgebra(self._clock, self.inner.exact, self.outer.exact)
            return self._about_centre(algebra, algebra.r, algebra.number(1), rewrites)
        first = Fraction(self.inner.exact != 0)  # only a pole has r = 0, where the angle moves nothing
        algebra = PolarAlgebra(self._clock, first, first + 1)
        make, inner = algebra.make, algebra.adopt(self.inner)
        width = make("-", algebra.adopt(self.outer), inner)
        distance = make("+", inner, make("*", make("-", algebra.r, first), width))
        return self._about_centre(algebra, distance, width, rewrites)

    def towards_rim(self, pole: Point) -> Frame:
        """For a whole disc, with the pole inside it."""
        algebra = PolarAlgebra(self._clock, Fraction(0), Fraction(1))
        make, radius = algebra.make, algebra.adopt(self.outer)
        position, lean = [], radius
        for offset, turn in zip(map(algebra.adopt, pole), _direction(algebra), strict=True):
            position.append(
                make("+", offset, make("*", algebra.r, make("-", make("*", radius, turn), offset)))
            )
            lean = make("-", lean, make("*", offset, turn))
        return self._frame(algebra, position, make("*", algebra.r, make("*", radius, lean)), None)

    def within(self, ellipse: Ellipse) -> Frame:
        algebra = PolarAlgebra(
            self._clock, Fraction(0), Fraction(1) if ellipse.is_all else self._cover(ellipse)
        )
        make, (cos, sin) = algebra.make, _direction(algebra)
        wide, lean, high = map(algebra.adopt, (ellipse.wide, ellipse.lean, ellipse.high))
        steps = make("+", make("*", wide, cos), make("*", lean, sin)), make("*", high, sin)
        position = [
            make("+", algebra.adopt(offset), make("*", algebra.r, step))
            for offset, step in zip(ellipse.center, steps, strict=True)
        ]
        frame = self._frame(algebra, position, make("*", algebra.r, make("*", wide, high)), None)
        return self._cut_by_rims(frame, True, self.inner.exact != 0)

    def quadrilateral(
        self, corners: Sequence[Vertex], rims: tuple[bool, bool], lines: Mapping[Node, Affine]
    ) -> Frame:
        """The corners run anticlockwise, in the user's x and y. `rims` says whether the outer may cut it, and
        the inner. The `lines` are spelt from their values at the corners, which shows where they are zero.
        """
        algebra = PolarAlgebra(self._clock, Fraction(0), Fraction(1))
        make, r = algebra.make, algebra.r
        per_turn = make("/", 1, make("*", 2, algebra.pi))
        t = make("*", algebra.phi, per_turn)

        def bilinear(values: Sequence[Fraction], less: Operand = 0) -> Node:
            a, b, c, d = values
            start = make("+", make("-", a, less), make("*", t, b - a))
            return make("+", start, make("*", r, make("+", d - a, make("*", t, a - b + c - d))))

        spelt = {}
        for node, line in lines.items():
            values = [line.at(corner) for corner in corners]
            spelt[node] = make("nonnegative", bilinear(values)) if min(values) >= 0 else bilinear(values)
        axes = zip(zip(*corners, strict=True), self.center, strict=True)
        position = [bilinear(values, algebra.adopt(center)) for values, center in axes]
        # The Jacobian is bilinear too. At a corner, it is the cross product of the two sides there.
        crosses = [_cross(corners[k - 1], corners[k], corners[(k + 1) % 4]) for k in range(4)]
        jacobian = make("*", bilinear(crosses), per_turn)
        return self._cut_by_rims(self._frame(algebra, position, jacobian, None, spelt=spelt), *rims)

    def _cut_by_rims(self, frame: Frame, by_outer: bool, by_inner: bool) -> Frame:
        algebra, make, integrand = frame.algebra, frame.algebra.make, frame.integrand
        for radius, truth, cuts in ((self.outer, (1, 1, 0), by_outer), (self.inner, (0, 1, 1), by_inner)):
            if cuts:
                square = make("+", make("^", frame.across, 2), make("^", frame.up, 2))
                side = make("sign", make("-", square, make("^", algebra.adopt(radius), 2)))
                integrand = make("guard", make("choose", side, *truth), integrand)
        return replace(frame, integrand=integrand)

    def _cover(self, ellipse: Ellipse) -> Fraction:
        """A whole number of times that the ellipse, enlarged about its centre, holds the disc."""
        x, y, wide, lean, high = map(
            self.constants.balls, (*ellipse.center, ellipse.wide, ellipse.lean, ellipse.high)
        )
        furthest = abs(x) + abs(y) + self.constants.balls(self.outer)
        # The Frobenius norm of the map from the ellipse to a circle.
        stretch = (wide * wide + lean * lean + high * high).sqrt() / (wide * high)
        return as_fraction((furthest * stretch).upper().floor()) + 2

    def around(self, pole: Point) -> Frame:
        """True distances and angles from any point, out to the disc's radius. It does not tile the disc."""
        reach = self.outer.exact or as_fraction(self.constants.balls(self.outer).upper())
        algebra = PolarAlgebra(self._clock, Fraction(0), reach)
        if all(offset.exact == 0 for offset in pole):
            return self._about_centre(algebra, algebra.r, algebra.number(1))
        position = [
            algebra.make("+", algebra.adopt(offset), algebra.make("*", algebra.r, turn))
            for offset, turn in zip(pole, _direction(algebra), strict=True)
        ]
        return self._frame(algebra, position, algebra.r, None)

    def _about_centre(
        self, algebra: PolarAlgebra, distance: Node, slope: Node, rewrites: Sequence[Rewrite] = ()
    ) -> Frame:
        position = [algebra.make("*", distance, turn) for turn in _direction(algebra)]
        return self._frame(algebra, position, algebra.make("*", distance, slope), distance, rewrites)

    def _frame(
        self,
        algebra: PolarAlgebra,
        position: list[Node],
        jacobian: Node,
        distance: Node | None,
        rewrites: Sequence[Rewrite] = (),
        spelt: Mapping[Node, Node] | None = None,
    ) -> Frame:
        make, lowering, (across, up) = algebra.make, Lowering(algebra, spelt), position
        x, y = (make("+", algebra.adopt(c), part) for c, part in zip(self.center, position, strict=True))
        if distance is None:
            opposite = lowering.atan2(make("neg", up), make("neg", across))
            r, phi = lowering.hypot(across, up), make("+", algebra.pi, opposite)
        else:
            r, phi = distance, algebra.phi
        known = {"x": x, "y": y, "r": r, "phi": phi}
        for k, (polygon, value) in enumerate(self._polygons.items(), 1):
            # Anything from 0 to 1, and another formula for each polygon, so that no two can cancel.
            known[polygon] = make("/", make("sweep", k), k) if value is None else algebra.number(value)
        f, w = (lowering.formula(each, **known) for each in (self._function, self._weight))
        integrand = make("*", f, make("*", w, jacobian))
        for rewrite in (*rewrites, with_singularities_removed, with_phases_joined, with_sums_multiplied_out):
            integrand = rewrite(algebra, integrand)
        return Frame(algebra, integrand, across, up, distance)


def _cross(before: Vertex, at: Vertex, after: Vertex) -> Fraction:
    return (after[0] - at[0]) * (before[1] - at[1]) - (after[1] - at[1]) * (before[0] - at[0])


def _direction(algebra: PolarAlgebra) -> tuple[Node, Node]:
    return algebra.make("cos", algebra.phi), algebra.make("sin", algebra.phi)
