"""The coordinates that cells are rectangles in, and all that cells need to know of the plane.

`Polar` is the whole disc. `adaptive/pieces/atlas.py` has the other space: the pieces of an interpolator, side
by side. A point is tau + i·phi, and `lo` and `hi` are the corners of some cells, by cell and direction.
"""

from typing import Protocol

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import TURN, Disc
from ...features.description import Frame
from ...features.survey import tau_of
from ...formula.tree import Node
from ...formula.values import Program
from ...panels.integrand import Integrand

TAU, PHI = 0, 1

# No border lies on a round radius or angle, where users put their edges and rounding would pick the side.
FIRST_ANGLE = -2.9173
RADIAL_SKEW = 0.0437
# In tau. The centre is sampled this far out along each ray, where f has that ray's limit. No disc is so large
# that a peak of ordinary width is narrower, and a power of it down to −4 still fits a float.
BESIDE_CENTER = 1e-60
ROUNDINGS_INSIDE = 4  # from a rim, so that sqrt(1 − x² − y²) cannot round to a negative


class Space(Protocol):
    disc: Disc
    coherence: float  # the share of its cells' rounding errors that may add up

    def first_corners(self, side: float) -> tuple[Array, Array]:
        """`lo` and `hi` of cells that cover it all, with no side longer than this."""

    def metric(self, lo: Array, hi: Array) -> Array:
        """By cell and direction: the greatest length per unit."""

    def rounding(self, lo: Array, hi: Array) -> Array:
        """By cell and direction: how far rounding moves a node."""

    def jacobian(self, points: Array) -> Array:
        """What `sample` must be multiplied by, to give the integral per unit of tau and of phi."""

    def is_at_end(self, corners: Array) -> Array:
        """By cell and direction: whether the coordinate ends there. The integrand may be singular there."""

    def starts_at_center(self, lo: Array) -> Array:
        """By cell: whether its side of least tau is the disc's centre."""

    def sample(self, integrand: Integrand, points: Array) -> tuple[Array, Array | None]:
        """By component, at a list of points: its values, and any errors beyond rounding."""

    def evaluate(self, formula: Node, points: Array) -> Array: ...

    def on_grids(self, formulas: Program, tau: Array, phi: Array) -> list[Array]:
        """The two broadcast."""

    def located(self, places: Array) -> tuple[Array, Array]:
        """From x + iy, measured from the centre: the number of a place, and a point that lies there."""

    def twins(self, points: Array) -> tuple[Array, Array, Array]:
        """The number of a point; it, or another at its place; and whether `sample` may differ there."""

    def place(self, point: complex) -> str:
        """A point, as messages name it."""


class Polar:
    """tau runs from 0 at the centre or the inner rim to 1 at the rim, and phi is the angle."""

    coherence = 1.0

    def __init__(self, disc: Disc, least_rounding: float = 0.0) -> None:
        self.disc, self._frame = disc, Frame(disc)
        self._shift = max(disc.shift, least_rounding / EPS)
        hair = ROUNDINGS_INSIDE * EPS / disc.width
        self._least = max(hair * (disc.inner_radius + disc.shift), BESIDE_CENTER)
        self._most = 1 - min(hair * (disc.radius + disc.shift), 1e-3)

    def first_corners(self, side: float) -> tuple[Array, Array]:
        """Rings of cells that are about square."""
        disc = self.disc
        even = np.linspace(0, 1, int(np.ceil(disc.width / side * (1 + 2 * RADIAL_SKEW))) + 1)
        tau = even + RADIAL_SKEW / len(even) * np.sin(np.pi * even) * (even < 1)
        counts = np.ceil(TURN * disc.r(tau[1:]) / side).astype(int)
        ring = np.arange(len(counts)).repeat(counts)
        place = np.arange(len(ring)) - (np.cumsum(counts) - counts)[ring]
        lo, hi = (
            np.column_stack([tau[ring + end], FIRST_ANGLE + TURN * ((place + end) / counts[ring])])
            for end in (0, 1)
        )
        return lo, hi

    def metric(self, lo: Array, hi: Array) -> Array:
        metric = np.empty(hi.shape)
        metric[:, TAU], metric[:, PHI] = self.disc.width, self.disc.r(hi[:, TAU])
        return metric

    def rounding(self, lo: Array, hi: Array) -> Array:
        """x and y are rounded against the disc's centre."""
        disc, rounding = self.disc, np.empty(hi.shape)
        r = disc.r(hi[:, TAU])
        rounding[:, TAU], rounding[:, PHI] = (r + self._shift) / disc.width, np.pi + self._shift / r
        return EPS * rounding

    def jacobian(self, points: Array) -> Array:
        return (self.disc.inner_radius + self.disc.width * points.real) * self.disc.width

    def is_at_end(self, corners: Array) -> Array:
        return (corners % 1 == 0) & [True, False]

    def starts_at_center(self, lo: Array) -> Array:
        return (lo[:, TAU] == 0) & (not self.disc.inner_radius)

    def sample(self, integrand: Integrand, points: Array) -> tuple[Array, Array | None]:
        tau = np.minimum(np.maximum(points.real, self._least), self._most)
        return integrand.product(self._frame, tau, points.imag)

    def evaluate(self, formula: Node, points: Array) -> Array:
        return self._frame.evaluate(formula, points.real, points.imag)

    def on_grids(self, formulas: Program, tau: Array, phi: Array) -> list[Array]:
        return formulas.polar(self.disc, self._frame.radius(tau), phi)

    def located(self, places: Array) -> tuple[Array, Array]:
        phi = (np.angle(places) - FIRST_ANGLE) % TURN + FIRST_ANGLE
        return np.arange(len(places)), tau_of(self.disc, places / self.disc.radius) + 1j * phi

    def twins(self, points: Array) -> tuple[Array, Array, Array]:
        """On the seam, a point has two angles. The centre has them all, and is left out."""
        is_turned = abs(points.imag - FIRST_ANGLE - np.pi) > np.pi
        phi = np.where(is_turned, (points.imag - FIRST_ANGLE) % TURN + FIRST_ANGLE, points.imag)
        first, last = np.nonzero(phi == FIRST_ANGLE)[0], np.nonzero(phi == FIRST_ANGLE + TURN)[0]
        number = np.concatenate([np.arange(len(phi)), first, last])
        phi = np.concatenate([phi, np.full(len(first), FIRST_ANGLE + TURN), np.full(len(last), FIRST_ANGLE)])
        is_kept = points.real[number] > 0
        number = number[is_kept]
        return number, points.real[number] + 1j * phi[is_kept], np.zeros(len(number), bool)

    def place(self, point: complex) -> str:
        return self._frame.place(point.real, point.imag)
