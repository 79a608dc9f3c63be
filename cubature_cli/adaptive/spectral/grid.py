"""A polar grid that grows ring by ring and never samples a point twice.

Each ring has its own count of angles and its own starting angle. So a frequency that aliases on one
ring aliases differently on the next, and shows as roughness along the radius. Where f depends on r alone,
each ring has one angle.
"""

import copy
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import GOLDEN, TURN, Disc
from ...base.errors import FunctionError
from ...base.lazy import lazy
from ...functions.factor import Factor, OutOfBudget

FIRST_RINGS = 9  # with the centre
# The numbers of rings that a grid may have. Just past a power of two, the last coefficients would magnify the
# rings' noise and aliasing tens of times; at these it is at most four.
RING_COUNTS = sorted({n * 2**k // 2 * 2 + 1 for k in range(6) for n in (8, 10, 11, 12, 13, 14)})[:-2]
MOST_RINGS, MOST_ANGLES = RING_COUNTS[-1], 1700
FIRST_K = 64  # the weight's modes that are found at once: enough for cos(10x + 20y) to full precision
_MOST_VALUES = 30_000_000  # points times components: with their spectra and their fit, about 1.5 GB
_SHORT_RING = 128  # angles: up to here a kept matrix transforms a ring in less time than an FFT's call takes
_MOST_INSET = 1e-3  # of the width, on an annulus that is only some roundings wide
# Noise may be larger elsewhere than where it is taken, and a measurement is good only to the second factor.
_ELSEWHERE, _MEASURED = 2, 1.5
_MODE_ROUNDING = 8 * EPS  # of the largest sample: what a transform's rounding leaves in a mode

# Angles on the first rings, from the rim inward, found by a search: with the check points they leave
# no point further than 0.121 radii from a sample, so a bump of σ = 0.03 radii shows at 3e-4 of its height.
# Among those that do, these let the most of ten easy functions stop at the first fit, from 1e-6 to 1e-10.
_FIRST_COUNTS = (20, 20, 22, 22, 22, 18, 18, 14)
_FIRST_COUNTS_ON_ANNULUS = (23, 23, 27, 26, 28, 21, 16, 16, 11)
CHECK_TAU = np.array([0.09, 0.29, 0.47, 0.63, 0.77, 0.88, 0.955, 0.995])
CHECK_PHI = TURN * ((0.2 + np.arange(8) * 2**0.5) % 1)


class NotSmooth(Exception):
    """The grid cannot hold f: it has no value at a sample, or too many components for so many points."""


class Ring(NamedTuple):
    theta: float  # its Chebyshev angle: 0 on the rim, and π at the centre or on the inner rim
    start: float
    M: int
    values: Array  # by real component and angle


def extent(disc: Disc) -> float:
    """In radii: what x and y are rounded against. As a power of two, it is the same for most discs."""
    return 2.0 ** math.ceil(math.log2(1 + disc.shift / disc.radius))


def rim_inset(disc: Disc) -> float:
    """How far inside a rim it is sampled, so that sqrt(1 − x² − y²) cannot round to a negative."""
    return min(4 * EPS * disc.radius * extent(disc), disc.width * _MOST_INSET)


def radii(disc: Disc, thetas: Sequence[float]) -> list[float]:
    """Of the rings with these Chebyshev angles."""
    inner, hair = disc.inner_radius, rim_inset(disc)
    least, most = inner + hair, disc.radius - hair
    if inner:
        return [max(min(inner + disc.width * math.cos(theta / 2) ** 2, most), least) for theta in thetas]
    return [min(disc.width * math.cos(theta / 2), most) if theta < math.pi else 0.0 for theta in thetas]


# Chebyshev angles in Leja's order, which keeps interpolation stable as rings are added a few at a time.
_LEJA = [0.0, np.pi, np.pi / 2]
while len(_LEJA) < MOST_RINGS:
    _LEJA += [half := _LEJA[(len(_LEJA) + 1) // 2] / 2, np.pi - half]


class Grid:
    """Arrays are by real component first: a complex f has its real parts, then its imaginary parts."""

    def __init__(self, function: Factor, budget: int) -> None:
        self.function, self.disc, self.budget = function, function.disc, budget
        self.rings: list[Ring] = []
        self.levels = FIRST_RINGS  # how many of the Leja angles are in use
        self.is_complex: bool | None = None
        self.is_radial = self.is_center_singular = False
        self.points = 0
        self.smooth_at = 0  # how many points it had when f last proved smooth at close range
        self.checks = np.empty((0, 0))  # f at the check points, which lie on no ring
        self._rounding_sums = np.zeros(2)  # of a formula's bounds on its rounding, and of their squares

    def start(self) -> None:
        """One call of f serves the first rings and the check points."""
        thetas, starts, counts, r, phi = _first_points(self.disc, self.function.is_radial)
        *by_ring, self.checks = _split(self._values(r, phi), [*counts, len(CHECK_TAU)])
        self.is_radial = self.function.is_radial  # watching that call may have shown it
        if self.is_radial:
            counts, by_ring = [1] * len(counts), [values[:, :1] for values in by_ring]
        self.rings = list(map(Ring, thetas, starts, counts, by_ring))

    def add_center(self) -> None:
        """Before the first fit. A smooth f such as sin(r)/r may have no value there; then do without it."""
        try:
            if not self.disc.inner_radius:
                self.rings.append(Ring(np.pi, 0.0, 1, self._values(np.zeros(1), np.zeros(1))))
        except (NotSmooth, FunctionError):
            self.is_center_singular = True

    @lazy
    def spectra(self) -> Array:
        """By ring and k <= M/2: the mean of f·exp(−ikφ)."""
        return _spectra(self.rings)

    @lazy
    def largest(self) -> Array:
        return abs(side_by_side(self.rings)).max(axis=1)

    def next_angles(self, count: int) -> list[float]:
        return _LEJA[self.levels : self.levels + count]

    def grow(self, doubled: list[int], counts: list[int]) -> None:
        """With one call of f, double the angles of some rings, and add rings with these counts of angles."""
        old, had, before = [self.rings[index] for index in doubled], len(self.rings), self.spectra
        thetas = [ring.theta for ring in old] + self.next_angles(len(counts))
        starts = [ring.start + np.pi / ring.M for ring in old] + _starts(had, counts)
        sizes = [ring.M for ring in old] + counts
        values = self._values(*on_rings(radii(self.disc, thetas), starts, sizes))
        fresh = list(map(Ring, thetas, starts, sizes, _split(values, sizes)))
        for place, (index, ring) in enumerate(zip(doubled, old, strict=True)):
            merged = np.empty((len(values), 2 * ring.M))
            merged[:, ::2], merged[:, 1::2] = ring.values, fresh[place].values
            self.rings[index] = fresh[place] = Ring(ring.theta, ring.start, 2 * ring.M, merged)
        self.rings += fresh[len(old) :]
        self.levels += len(counts)
        self.largest = np.maximum(self.largest, abs(values).max(axis=1))
        new = _spectra(fresh)
        self.spectra = np.zeros((len(values), len(self.rings), max(before.shape[2], new.shape[2])), complex)
        self.spectra[:, :had, : before.shape[2]] = before
        self.spectra[:, [*doubled, *range(had, len(self.rings))], : new.shape[2]] = new

    def last_mode(self) -> int:
        """Of a fit. A weight's later modes take long to find, so f's do not count while they are rounding."""
        K = (max([ring.M for ring in self.rings]) - 1) // 2
        if K <= FIRST_K:
            return K
        is_real = _MODE_ROUNDING * self.largest < abs(self.spectra[..., FIRST_K + 1 : K + 1]).max(axis=1).T
        return FIRST_K + 1 + int(is_real.nonzero()[0].max(initial=-1))

    def narrowed(self, function: Factor, rows: Array) -> "Grid":
        """The same grid for a function that has only these of the real components."""
        part = copy.copy(self)
        part.function, part.checks = function, self.checks[rows]
        part.spectra, part.largest = self.spectra[rows], self.largest[rows]
        part.rings = [Ring(theta, start, M, values[rows]) for theta, start, M, values in self.rings]
        return part

    def joined(self, parts: Array) -> Array:
        """From real components to those of f."""
        half = len(parts) // 2
        return parts[:half] + 1j * parts[half:] if self.is_complex else parts

    def misses_between_angles(self) -> Array:
        """By component and ring: how far f is from the ring's interpolant, at one more angle."""
        thetas, _, M, _ = zip(*self.rings, strict=True)
        phi, k = TURN * (2**0.5 * (self.points + np.arange(len(M))) % 1), np.arange(self.spectra.shape[2])
        waves = np.where(2 * k % np.array(M)[:, None], 2, 1) * np.exp(-1j * np.outer(phi, k))
        values = self._values(np.array(radii(self.disc, thetas)), phi)
        return abs(values - np.vecdot(waves, self.spectra).real)

    def sample_errors(self) -> tuple[Array | float, float]:
        """Beyond rounding: a sample's scatter, by real component; and what may not average out."""
        if self.function.noise is not None:
            # Among hundreds of components, some have been measured worse.
            margin = _ELSEWHERE * _MEASURED * (1 + math.log10(self.function.components))
            return margin * np.tile(self.function.noise.largest, 2 if self.is_complex else 1), 0.0
        total, of_squares = self._rounding_sums.tolist()
        return _ELSEWHERE * math.sqrt(of_squares / self.points), total / self.points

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
    usual = _FIRST_COUNTS_ON_ANNULUS if disc.inner_radius else _FIRST_COUNTS
    counts = [1 if is_radial else M for M in usual]
    thetas, starts = [np.pi * j / (FIRST_RINGS - 1) for j in range(len(counts))], _starts(0, counts)
    r, phi = on_rings(radii(disc, thetas), starts, counts)
    return thetas, starts, counts, np.concatenate([r, disc.r(CHECK_TAU)]), np.concatenate([phi, CHECK_PHI])


def _starts(before: int, counts: Sequence[int]) -> list[float]:
    return [TURN / M * ((before + 1 + index) * GOLDEN % 1) for index, M in enumerate(counts)]


@lru_cache(256)
def _angles(M: int) -> Array:
    return TURN * np.arange(M) / M


def on_rings(r: Sequence[float], starts: Sequence[float], counts: Sequence[int]) -> tuple[Array, Array]:
    """r and phi of their points, one ring after another."""
    radius, start = np.array([r, starts]).repeat(counts, axis=1)
    return radius, start + np.concatenate([_angles(M) for M in counts])


def side_by_side(rings: Sequence[Ring]) -> Array:
    """Their values, one ring after another."""
    return np.concatenate([ring.values for ring in rings], axis=1)


def _split(values: Array, counts: list[int]) -> list[Array]:
    end = 0
    return [values[:, end : (end := end + count)] for count in counts]


def _spectra(rings: list[Ring]) -> Array:
    """By real component, ring and k; padded with zeros."""
    length = max([ring.M for ring in rings]) // 2 + 1
    spectra = np.zeros((len(rings[0].values), len(rings), length), complex)
    pairs = spectra.view(float)
    for index, (_, _, M, values) in enumerate(rings):
        if M <= _SHORT_RING:
            pairs[:, index, : M // 2 * 2 + 2] = values.dot(_transform(M))
        else:
            spectra[:, index, : M // 2 + 1] = np.fft.rfft(values, norm="forward")
    spectra *= np.exp(np.array([[-1j * ring.start] for ring in rings]) * np.arange(length))
    return spectra


@cache
def _transform(M: int) -> Array:
    """From a ring's values to its modes, as pairs of reals."""
    return np.fft.rfft(np.eye(M), norm="forward").view(float)
