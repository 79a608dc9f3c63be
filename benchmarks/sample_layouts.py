"""The points at which fields are read, to try the rule and the estimate for measured data."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cubature_cli.base.arrays import Array
from cubature_cli.samples.points import Lattice, Points, cartesian_points

from .fields import TURN, Field


def _rings(radii: Array, counts: int | list[int], has_center: bool = False, jitter: float = 0.0) -> Array:
    rng, points = np.random.default_rng(0), [np.zeros(int(has_center))]
    for radius, count in zip(radii, np.broadcast_to(counts, len(radii)), strict=True):
        points.append(
            radius * np.exp(1j * TURN * (np.arange(count) + rng.uniform(-jitter, jitter, count)) / count)
        )
    return np.concatenate(points)


def _steps(count: int) -> Array:
    return np.arange(1, count + 1) / count


def _sunflower(count: int) -> Array:
    return np.sqrt(_steps(count)) * np.exp(1j * TURN * (3 - 5**0.5) / 2 * np.arange(count))


def _grid(count: int) -> Array:
    line = np.linspace(-1, 1, count)
    return (line + 1j * line[:, None]).ravel()


def _random(count: int) -> Array:
    area, turns = np.random.default_rng(5).uniform(size=(2, count))
    return np.sqrt(area) * np.exp(1j * TURN * turns)


@cache
def _product_rule(hub: float, sector: float, radii: int, angles: int) -> tuple[Array, Array]:
    """Nodes, and weights that sum to 1. The radii crowd towards both ends, where walls and cusps lie."""
    (t, along), (phi, around) = map(np.polynomial.legendre.leggauss, (radii, angles))
    r = hub + (1 - hub) * (2 + 3 * t - t**3) / 4
    weights = np.outer(along * (1 - t**2) * r, around).ravel()
    return np.outer(r, np.exp(0.5j * sector * (phi + 1))).ravel(), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Trial:
    """Points as complex numbers. The region is the unit disc from `hub` out, up to the angle `sector`.

    Real points are a line. The field is then given the symmetry that is assumed for one.
    """

    z: Array
    sector: float = TURN
    hub: float = 0.0
    is_image: bool = False

    @property
    def is_line(self) -> bool:
        return np.isrealobj(self.z)

    def points(self) -> Points | Lattice:
        if self.is_image:
            line = np.unique(self.z.real)
            return Lattice(line, line, (0.0, 0.0))
        return cartesian_points(self.z.real, self.z.imag, (0.0, 0.0))

    def read(self, field: Field) -> Array:
        is_profile = self.is_line and self.z.min() >= 0
        return (field(self.z + 0j) + field(-self.z + 0j)) / 2 if is_profile else field(self.z + 0j)

    def moments(self, field: Field) -> tuple[float, float]:
        """The field's mean and standard deviation."""
        return _moments(field, self.hub, self.sector, self.is_line)


@cache
def _moments(field: Field, hub: float, sector: float, is_line: bool) -> tuple[float, float]:
    """The mean is good to rounding on the smooth fields, and to about 0.001 deviations on those that jump."""
    z, weights = _product_rule(hub, sector, *((400, 1) if is_line else (100, 240)))
    values = (field(z) + field(-z)) / 2 if is_line else field(z)
    mean = float(weights @ values)
    return mean, float(np.sqrt(weights @ (values - mean) ** 2))


def _middles(count: int) -> Array:
    return _steps(count) - 0.5 / count


RAKES = {
    "5 equal-area rings of 8": Trial(_rings(np.sqrt(_steps(5)), 8)),
    "5 rings of 8 short of the wall": Trial(_rings(np.sqrt(_middles(5)), 8)),
    "5 rings of 8 round a hub": Trial(_rings(0.34 + 0.6 * _steps(5), 8), hub=0.4),
    "4 rings of 12 out to 0.8": Trial(_rings(0.8 * _steps(4), 12)),
    "6 rings of 6 out to 0.9": Trial(_rings(0.9 * _steps(6), 6, has_center=True)),
    "10 rings of 6": Trial(_rings(_steps(10), 6)),
    "8 rings of 8": Trial(_rings(_steps(8), 8)),
    "8 rings of 12": Trial(_rings(_steps(8), 12)),
    "8 rings of 12 unequal angles": Trial(_rings(_steps(8), 12, jitter=0.3)),
    "8 rings of 12 unequal spokes": Trial(np.outer(_steps(8), _rings(np.ones(1), 12, jitter=0.3)).ravel()),
    "6 arcs of 9 over 120°": Trial(
        np.outer(_steps(6), np.exp(1j * np.linspace(0, TURN / 3, 9))).ravel(), TURN / 3
    ),
    "3 rings of 8": Trial(_rings(_steps(3), 8)),
    "5 rings of 4": Trial(_rings(_steps(5), 4)),
}
WAFERS = {
    "49 wafer sites": Trial(_rings(_steps(3), [8, 16, 24], has_center=True)),
    "49 wafer sites out to 0.95": Trial(_rings(0.95 * _steps(3), [8, 16, 24], has_center=True)),
    "25 wafer sites out to 0.9": Trial(_rings(0.9 * _steps(2), [8, 16], has_center=True)),
    "17 wafer sites": Trial(_rings(_steps(2), 8, has_center=True)),
    "9 wafer sites out to 0.9": Trial(_rings(0.9 * _steps(2) * np.array([1, 1j**0.5]), 4, has_center=True)),
}
SCATTERED = {
    "30 random points": Trial(_random(30)),
    "55 scattered points": Trial(_sunflower(55)),
    "150 random points": Trial(_random(150)),
    "a square grid of 81 points": Trial(_grid(11)[abs(_grid(11)) < 1.001]),
    "half of 200 scattered points": Trial(_sunflower(200)[_sunflower(200).imag >= 0], TURN / 2),
}
LINES = {
    "a profile of 6": Trial(np.linspace(0, 1, 6)),
    "a profile of 10 out to 0.9": Trial(np.linspace(0, 0.9, 10)),
    "a profile of 8 that spreads out": Trial(np.geomspace(0.04, 1, 8)),
    "a profile of 25": Trial(np.linspace(0, 1, 25)),
    "an equal-area traverse of 10": Trial(np.outer([1, -1], np.sqrt(_middles(5))).ravel()),
    "a diameter of 15 out to 0.95": Trial(np.linspace(-0.95, 0.95, 15)),
}
DENSE = {
    "16 rings of 32": Trial(_rings(_steps(16), 32)),
    "40 rings of 72": Trial(_rings(_steps(40), 72)),
    "an image of 64 by 64": Trial(_grid(64), is_image=True),
}
KINDS = {"rakes": RAKES, "wafer sites": WAFERS, "scattered": SCATTERED, "lines": LINES, "dense": DENSE}
TRIALS = {name: trial for trials in KINDS.values() for name, trial in trials.items()}
