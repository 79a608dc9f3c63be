"""A polar grid that grows ring by ring and never samples a point twice.

Each ring has its own count of angles and its own starting angle. So a frequency that aliases on one
ring aliases differently on the next, and shows as roughness along the radius. Where f depends on r alone,
each ring has one angle.
"""

import contextlib
import copy
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import GOLDEN, TURN, Disc
from ...base.errors import FunctionError
from ...functions.factor import Factor, OutOfBudget

FIRST_RINGS = 9  # with the centre
MOST_ANGLES = 1700
FIRST_K = 64  # the weight's modes that are found at once: enough for cos(10x + 20y) to full precision
_MOST_VALUES = 30_000_000  # points times components: with their spectra and their fit, about 1.5 GB
_SHORT_RING = 64  # angles: up to here a kept matrix transforms a ring in less time than calling an FFT takes

# Angles on the first rings, from the rim inward, found by a search: with the check points they leave
# no point further than 0.121 radii from a sample, so a bump of σ = 0.03 radii shows at 3e-4 of its height.
# Among those that do, these let the most of ten easy functions stop at the first fit, from 1e-6 to 1e-10.
_FIRST_COUNTS = (20, 20, 22, 22, 22, 18, 18, 14)
_FIRST_COUNTS_ON_ANNULUS = (23, 23, 27, 26, 28, 21, 16, 16, 11)
LONGEST_FIRST_RING = max(_FIRST_COUNTS + _FIRST_COUNTS_ON_ANNULUS)
CHECK_TAU = np.array([0.09, 0.29, 0.47, 0.63, 0.77, 0.88, 0.955, 0.995])
CHECK_PHI = TURN * ((0.2 + np.arange(8) * 2**0.5) % 1)


class NotSmooth(Exception):
    """The grid cannot hold f: it has no value at a sample, or too many components for so many points."""


class Ring(NamedTuple):
    theta: float  # its Chebyshev angle: 0 on the rim, and π at the centre or on the inner rim
    start: float
    M: int
    values: Array  # by real component and angle
    spectrum: Array  # the mean of values·exp(−ikφ), for k <= M // 2
    last_mode: int  # no higher one stands above rounding

    @property
    def phi(self) -> Array:
        return self.start + _angles(self.M)

    def at(self, phi: float) -> Array:
        k = np.arange(self.M // 2 + 1)
        return (self.spectrum @ (np.where(2 * k % self.M, 2, 1) * np.exp(1j * k * phi))).real


def extent(disc: Disc) -> float:
    """In radii: what x and y are rounded against. As a power of two, it is the same for most discs."""
    return 2.0 ** math.ceil(math.log2(1 + disc.shift / disc.radius))


def rim_inset(disc: Disc) -> float:
    """How far inside a rim it is sampled, so that sqrt(1 − x² − y²) cannot round to a negative."""
    return min(4 * EPS * disc.radius * extent(disc), disc.width / 1000)


def radii(disc: Disc, thetas: Sequence[float]) -> list[float]:
    """Of the rings with these Chebyshev angles."""
    inner, hair = disc.inner_radius, rim_inset(disc)
    least, most = inner + hair, disc.radius - hair
    if inner:
        return [max(min(inner + disc.width * math.cos(theta / 2) ** 2, most), least) for theta in thetas]
    return [min(disc.width * math.cos(theta / 2), most) if theta < math.pi else 0.0 for theta in thetas]


@cache
def leja_angle(index: int) -> float:
    """Chebyshev angles in an order that keeps interpolation stable, so rings can be added a few at a time."""
    if index < 3:
        return (0.0, np.pi, np.pi / 2)[index]
    half = leja_angle((index + 1) // 2) / 2
    return half if index % 2 else np.pi - half


class Grid:
    """Values are real: a complex f has its real parts first, then its imaginary parts."""

    def __init__(self, function: Factor, budget: int) -> None:
        self.function = function
        self.disc = function.disc
        self.budget = budget
        self.rings: list[Ring] = []
        self.levels = FIRST_RINGS  # how many of the Leja angles are in use
        self.is_complex: bool | None = None
        self.is_radial = False
        self.points = 0
        self.checks = np.empty((0, 0))  # f at the check points, which lie on no ring
        self._rounding_sums = np.zeros(2)  # of a formula's bounds on its rounding, and of their squares

    def start(self) -> None:
        """One call of f serves the first rings and the check points."""
        thetas, starts, counts, r, phi = _first_points(self.disc, self.function.is_radial)
        *on_rings, self.checks = _split(self._values(r, phi), [*counts, len(CHECK_TAU)])
        self.is_radial = self.function.is_radial  # watching that call may have shown it
        if self.is_radial:
            on_rings = [values[:, :1] for values in on_rings]
        self.rings = list(map(_ring, thetas, starts, on_rings))
        if not self.disc.inner_radius:
            # A smooth f such as sin(r)/r may have no value at the centre; then do without it.
            with contextlib.suppress(NotSmooth, FunctionError):
                self.rings.append(_ring(np.pi, 0.0, self._values(np.zeros(1), np.zeros(1))))

    def next_angles(self, count: int) -> list[float]:
        return [leja_angle(index) for index in range(self.levels, self.levels + count)]

    def add_rings(self, counts: list[int]) -> None:
        thetas, starts = self.next_angles(len(counts)), _starts(len(self.rings), counts)
        self.rings += map(_ring, thetas, starts, self._sample(thetas, starts, counts))
        self.levels += len(counts)

    def double(self, chosen: list[int]) -> None:
        old = [self.rings[index] for index in chosen]
        halfway = [ring.start + np.pi / ring.M for ring in old]
        between = self._sample([ring.theta for ring in old], halfway, [ring.M for ring in old])
        for index, ring, values in zip(chosen, old, between, strict=True):
            merged = np.empty((len(values), 2 * ring.M))
            merged[:, ::2], merged[:, 1::2] = ring.values, values
            self.rings[index] = _ring(ring.theta, ring.start, merged)

    def narrowed(self, function: Factor, rows: Array) -> "Grid":
        """The same grid for a function that has only these of the real components."""
        part = copy.copy(self)
        part.function, part.checks = function, self.checks[rows]
        part.rings = [
            Ring(theta, start, M, values[rows], spectrum[rows], last_mode)
            for theta, start, M, values, spectrum, last_mode in self.rings
        ]
        return part

    def joined(self, parts: Array) -> Array:
        """From real components to those of f."""
        half = len(parts) // 2
        return parts[:half] + 1j * parts[half:] if self.is_complex else parts

    def misses_between_angles(self) -> Array:
        """By component and ring: how far f is from the ring's interpolant, at one more angle."""
        rings = self.rings
        phi = TURN * (2**0.5 * (self.points + np.arange(len(rings))) % 1)
        values = self._values(np.array(radii(self.disc, [ring.theta for ring in rings])), phi)
        return abs(values - np.transpose([ring.at(angle) for ring, angle in zip(rings, phi, strict=True)]))

    def sample_errors(self) -> tuple[Array | float, float]:
        """Beyond rounding: a sample's scatter, by real component; and what may not average out."""
        if self.function.noise is not None:
            # The measurement is good only to a factor of about 1.5, and must not leave noise above it. Among
            # hundreds of components, some are further off.
            margin = 1.5 * (1 + np.log10(self.function.components))
            return margin * np.tile(self.function.noise.largest, 2 if self.is_complex else 1), 0.0
        total, of_squares = self._rounding_sums.tolist()
        return math.sqrt(of_squares / self.points), total / self.points

    def _sample(self, thetas: list[float], starts: list[float], counts: list[int]) -> list[Array]:
        return _split(self._values(*_on_rings(self.disc, thetas, starts, counts)), counts)

    def _values(self, r: Array, phi: Array) -> Array:
        if len(r) > self.function.room(self.budget):
            raise OutOfBudget
        self.points += len(r)
        if self.points * self.function.components > _MOST_VALUES:
            raise NotSmooth
        values = self.function(r, phi)
        if self.function.cancels:
            bounds = self.function.errors(r * np.cos(phi), r * np.sin(phi), values)[np.isfinite(values)]
            self._rounding_sums += bounds.sum(), (bounds**2).sum()
        is_complex = values.dtype.kind == "c"
        if self.is_complex is None:
            self.is_complex = is_complex
        if np.count_nonzero(np.isfinite(values)) < values.size or (is_complex and not self.is_complex):
            raise NotSmooth
        return np.concatenate([values.real, values.imag]) if self.is_complex else values


@lru_cache(16)
def _first_points(disc: Disc, is_radial: bool) -> tuple[list[float], list[float], list[int], Array, Array]:
    """The first rings' Chebyshev angles, starts and counts; and r and phi on them and at the check points."""
    counts = [
        1 if is_radial else M for M in (_FIRST_COUNTS_ON_ANNULUS if disc.inner_radius else _FIRST_COUNTS)
    ]
    thetas, starts = [np.pi * j / (FIRST_RINGS - 1) for j in range(len(counts))], _starts(0, counts)
    r, phi = _on_rings(disc, thetas, starts, counts)
    return thetas, starts, counts, np.append(r, disc.r(CHECK_TAU)), np.append(phi, CHECK_PHI)


def _starts(before: int, counts: Sequence[int]) -> list[float]:
    return [TURN / M * ((before + 1 + index) * GOLDEN % 1) for index, M in enumerate(counts)]


@lru_cache(256)
def _angles(M: int) -> Array:
    return TURN * np.arange(M) / M


def _on_rings(disc: Disc, thetas: list[float], starts: list[float], counts: list[int]) -> tuple[Array, Array]:
    r, start = np.array([radii(disc, thetas), starts]).repeat(counts, axis=1)
    return r, start + np.concatenate([_angles(M) for M in counts])


def _split(values: Array, counts: list[int]) -> list[Array]:
    end = 0
    return [values[:, end : (end := end + count)] for count in counts]


def _ring(theta: float, start: float, values: Array) -> Ring:
    M = values.shape[1]
    modes = values.dot(_transform(M)).view(complex) if M <= _SHORT_RING else np.fft.rfft(values)
    spectrum, last_mode = modes * _turned(start, M), M // 2
    if last_mode > FIRST_K:  # only then can it matter: finding the weight's next modes has a cost
        is_real = abs(spectrum) > 8 * EPS * abs(values).max(axis=1, keepdims=True)
        last_mode = int((np.arange(last_mode + 1) * is_real).max())
    return Ring(theta, start, M, values, spectrum, last_mode)


@cache
def _transform(M: int) -> Array:
    """From a ring's values to the real and imaginary parts of their FFT."""
    return np.fft.rfft(np.eye(M)).view(float)


@lru_cache(256)
def _turned(start: float, M: int) -> Array:
    return np.exp(np.arange(M // 2 + 1) * (-1j * start)) / M
