"""The one description of where an integrand is rough, however that was found.

The disc is swept by rings, numbered by tau from 0 to 1, along each of which the angle phi runs. A feature
is a place where the integral along a ring, or the one across the rings, must have a break point:

    centre, rim, circle   a break in tau
    ray                   a break in phi, the same on every ring
    curve                 breaks in phi that move from ring to ring, and a break in tau at each critical
                          radius: where the curve touches a ring, or crosses another curve
    polygon               as a curve, but its crossings and critical radii are computed from its edges
    point                 a break in tau, and a narrow one in phi on the rings nearby. If it is the only
                          point, the rings are drawn around it instead, which makes it their centre
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.columns import joined
from ..base.disc import TURN, Disc
from ..formula.tree import Node
from ..formula.values import evaluate, evaluate_xy
from .indicators import Indicator

# How the integrand behaves beside a break point. Where two coincide, the later kind holds.
PLAIN = 0  # analytic up to it from each side: a jump, a kink, or the top of a peak
ROOT = 1  # analytic in the square root of the distance, as where a curve touches a ring
SINGULAR = 2  # any other power or logarithm of the distance


@dataclass(frozen=True)
class Breaks:
    """Break points on numbered lines. `width` is that of a narrow peak or step there, else infinite."""

    line: Array
    position: Array
    width: Array
    kind: Array

    def __len__(self) -> int:
        return len(self.position)


def breaks_at(position: Any = (), width: Any = np.inf, kind: Any = PLAIN, line: Any = 0) -> Breaks:
    """All but `position` may be single numbers."""
    position = np.asarray(position, float).ravel()
    count = len(position)
    found = Breaks(np.empty(count, int), position, np.empty(count), np.empty(count, int))
    found.line[:], found.width[:], found.kind[:] = line, width, kind
    return found


NO_BREAKS = breaks_at()


def together(*some: Breaks) -> Breaks:
    return joined(*[each for each in some if len(each.line)] or [NO_BREAKS])


@dataclass(frozen=True)
class Frame:
    """The rings: circles that shrink from the rim (tau = 1) to the inner rim or to the pole (tau = 0).

    The pole is x + iy from the disc's centre. About the centre these are polar coordinates. About another
    point they are Duffy's map, pole + tau·(rim − pole), whose Jacobian is as smooth as the polar one.
    """

    disc: Disc
    pole: complex = 0j

    def radius(self, tau: Array) -> Array:
        """Of the rings about the centre. A search may step past the rim, but rounding must not."""
        disc = self.disc
        if not disc.inner_radius:
            return disc.radius * tau
        r = disc.inner_radius + disc.width * tau
        return np.where(tau <= 1, np.minimum(r, disc.radius), r)

    def offsets(self, tau: Array, phi: Array) -> tuple[Array, Array]:
        """x and y from the disc's centre."""
        if not self.pole:
            r = self.radius(tau)
            return r * np.cos(phi), r * np.sin(phi)
        x, y, radius = self.pole.real, self.pole.imag, self.disc.radius
        return x + tau * (radius * np.cos(phi) - x), y + tau * (radius * np.sin(phi) - y)

    def jacobian(self, tau: Array, phi: Array) -> Array:
        """Area per unit of tau and of phi."""
        if not self.pole:
            return self.radius(tau) * self.disc.width
        radius = self.disc.radius
        return tau * radius * (radius - abs(self.pole) * np.cos(phi - np.angle(self.pole)))

    def evaluate(self, formula: Node, tau: Array, phi: Array) -> Array:
        if self.pole:
            return evaluate_xy(formula, self.disc, *self.offsets(tau, phi))
        return evaluate(formula, self.disc, self.radius(tau), phi)

    def place(self, tau: float, phi: float) -> str:
        """A point, as messages name it."""
        x, y = self.offsets(np.asarray(tau), np.asarray(phi))
        return self.disc.place(float(np.hypot(x, y)), float(np.arctan2(y, x) % TURN))


@dataclass(frozen=True)
class Features:
    frame: Frame
    circles: Breaks = NO_BREAKS  # in tau, with the centre, the rim and critical radii
    rays: Breaks = NO_BREAKS
    curves: tuple[Indicator, ...] = ()  # each is searched on every ring
    # Rows (tau, phi) of points that must not be lost: narrow peaks, small islands, samples that stood out.
    points: Array = field(default_factory=lambda: np.empty((0, 2)))
