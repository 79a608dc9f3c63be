"""The random series that `model` compares the values with.

Each is a sum of terms R(r)·cos(mφ) and R(r)·sin(mφ), with normal coefficients. On a disc the terms are
Zernike polynomials. A smooth field's coefficients shrink geometrically. A rough field is a sum of plane waves
whose power falls as (1 + k²/k₀²)^(−ν−1), which is Matérn's spectrum.

In a sector, a field may instead have the sector's own scale, as between two blades. For that, R is a Legendre
polynomial in r, and the modes are multiples of one whose half wave spans the sector, so that the field need
not be periodic.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...base.arrays import Array
from .layout import LineLayout, PointLayout

_HIGHEST_DEGREE = 22  # whose 276 polynomials take 10 ms for each prior
# Two kinds of term go further, as they are few and decide the error. Those with no angle make the integral,
# and r^m·cos(mφ) is the largest of those that m spokes take for a ring's mean.
HIGHEST_SINGLE = 48
# By how much a coefficient is smaller than that of the degree before, from a near quadratic to a steep front.
_RATES = (0.12, 0.2, 0.3, 0.42, 0.55, 0.7, 0.85)
_ANGULAR_RATE = 0.15  # of a field that varies with r and hardly with the angle, as a film on a wafer does
_BANDS = (2.0, 3.2, 5.0)  # k₀ of a smooth field of plane waves, whose power falls as exp(−k²/k₀²)
_MATERN = ((0.3, 2.0), (1.0, 2.5), (2.0, 4.0))  # ν and k₀: rougher than a random walk, creased, and rounded
_ANGULAR_SHARES = (1, 0.3, 0.08, 0.015, 0)  # of a rough field's terms that have an angle, beside the others
_WAVENUMBERS = np.geomspace(0.05, 80, 300)  # from nearly a plane to well past the highest degree
_TAYLOR_RATES = (0.3, 0.45, 0.6, 0.72, 0.85, 0.95)  # the inverse of the distance to a singularity
# So few radii fit a + b·r² with hardly a value to spare, and cannot show that a field shrinks faster than
# this.
_FEW_RADII, _FASTEST_ON_FEW = 3, 0.55
_SECTOR_DEGREE = 16  # in r and φ together, which makes about as many terms
_SECTOR_RATES = ((0.12, 0.3, 0.55, 0.8), (0.1, 0.25, 0.45, 0.65, 0.85))  # in r, and in φ: each with each
_SECTOR_POWERS = (1.5, 2.5)  # of the degree, as which a rough field's coefficients fall: a step's, a kink's
_MOST_STRIDE = 36  # for a sector of 5°; the weight's modes are needed up to 16 times this


@dataclass(frozen=True, eq=False)
class Priors:
    """Terms by degree n and mode m: cos(mφ) for m ≥ 0, else sin(−mφ). Each has a mean square of 1.

    The first `free` may be of any size. Each of `spreads` is a sparse matrix from standard normal variables
    to the coefficients of the others. The first `smooth` of them shrink at least geometrically.
    """

    n: Array
    m: Array
    free: int
    spreads: list[Any]
    smooth: int
    stride: int = 0  # in a sector, φ stands for this multiple of the angle

    @property
    def highest_mode(self) -> int:
        return int(self.m.max())

    def radial(self, r: Array, hub: float) -> Array:
        """By r and term, for hub ≤ r ≤ 1."""
        radii, of_r = np.unique(r, return_inverse=True)
        if not self.stride:
            return _zernike(self.n, abs(self.m), radii, hub)[of_r]
        degrees = self.n - abs(self.m)
        legendre = np.polynomial.legendre.legvander(2 * (radii - hub) / (1 - hub) - 1, degrees.max())
        return (legendre[:, degrees] * np.sqrt((2 * degrees + 1) * np.where(self.m, 2, 1)))[of_r]

    def angular(self, modes: Array) -> Array:
        """By row and term, from exp(−ikφ), or its integral against something, by row and k."""
        padded = np.pad(modes, ((0, 0), (0, self.highest_mode + 1 - modes.shape[1])))
        return np.hstack([padded.real, -padded.imag[:, :0:-1]])[:, self.m]


def _zernike(n: Array, m: Array, r: Array, hub: float = 0.0) -> Array:
    """The radial parts, by r and term. Round a hub, those that have no angle are the annulus's."""
    from scipy.special import eval_jacobi

    least = np.where(m, 0, hub**2)
    jacobi = eval_jacobi((n - m) // 2, 0, m, 2 * (r[:, None] ** 2 - least) / (1 - least) - 1)
    return np.sqrt((n + 1) * np.where(m, 2, 1)) * r[:, None] ** m * jacobi


def _plane_waves(n: Array, m: Array, power: Array) -> Array:
    """Independent waves in all directions, with this power at each of the `_WAVENUMBERS`.

    A wave's coefficient goes as ±√(n + 1)·J_{n+1}(k)/k. Each k stands for an area k² of wave vectors, which
    cancels the 1/k.
    """
    from scipy.special import jv

    bessels = jv(np.arange(n.max() + 1)[:, None] + 1, _WAVENUMBERS) * np.sqrt(power)
    by_wave = ((-1) ** ((n - abs(m)) // 2) * np.sqrt(n + 1))[:, None] * bessels[n]
    spread = np.zeros((len(n), len(n)))
    for mode in np.unique(m):  # the same covariance, from as few variables as there are terms
        spread[np.ix_(m == mode, m == mode)] = np.linalg.qr(by_wave[m == mode].T)[1].T
    return spread


def _scaled(spreads: list[Array]) -> list[Any]:
    from scipy import sparse

    return [sparse.csr_array(spread / abs(spread).max()) for spread in spreads]


@cache
def _on_a_disc(modes: range, fastest: float) -> Priors:
    """Any plane, plus the polynomials of higher degrees."""
    every = ((n, m) for n in range(HIGHEST_SINGLE + 1) for m in range(-n, n + 1, 2))
    terms = np.array([(n, m) for n, m in every if m in modes and (n <= _HIGHEST_DEGREE or abs(m) in (0, n))])
    n, m = terms[terms[:, 0] >= 2].T
    # Near a singularity it is the terms r^n·cos(mφ) of a Taylor series that shrink evenly, and not Zernike's.
    r, weights = np.polynomial.legendre.leggauss(HIGHEST_SINGLE + 1)
    r = (r + 1) / 2
    overlaps = (_zernike(n, abs(m), r).T * r * weights) @ r[:, None] ** n
    taylor = overlaps * (m[:, None] == m) / np.where(m, math.sqrt(2), 1)
    spreads = [taylor * rate**n for rate in _TAYLOR_RATES]
    rates = [rate for rate in _RATES if rate >= fastest]
    spreads += [np.diag(rate**n) for rate in rates]
    spreads += [np.diag(rate ** (n - abs(m)) * _ANGULAR_RATE ** abs(m)) for rate in rates]
    spreads += [np.diag(rate**n * (m == 0)) for rate in rates]  # with no angle at all
    spreads += [_plane_waves(n, m, np.exp(-((_WAVENUMBERS / k) ** 2))) for k in _BANDS]
    even = [_plane_waves(n, m, (1 + (_WAVENUMBERS / k) ** 2) ** -(nu + 1)) for nu, k in _MATERN]
    rough = [spread * np.where(m, share, 1) for spread in even for share in _ANGULAR_SHARES]
    return Priors(terms[:, 0], terms[:, 1], len(terms) - len(n), _scaled(spreads + rough), len(spreads))


@cache
def _in_a_sector(stride: int) -> Priors:
    """Any constant, plus the other terms."""
    every = ((n, m) for n in range(HIGHEST_SINGLE + 1) for m in range(-n, n + 1))
    n, m = np.array([(n, m) for n, m in every if n <= _SECTOR_DEGREE or m == 0]).T
    along, around = _SECTOR_RATES
    spreads = [np.diag((a ** (n - abs(m)) * b ** abs(m))[1:]) for a in along for b in around]
    shares = [np.where(m[1:], share, 1) for share in _ANGULAR_SHARES]
    rough = [np.diag(n[1:] ** -power * share) for power in _SECTOR_POWERS for share in shares]
    return Priors(n, m, 1, _scaled(spreads + rough), len(spreads), stride)


def priors_for(layout: PointLayout) -> list[Priors]:
    modes = range(-HIGHEST_SINGLE, HIGHEST_SINGLE + 1)
    if isinstance(layout, LineLayout):  # only the fields that have the symmetry that is assumed
        modes = range(2 if layout.is_diameter else 1)
    found = [_on_a_disc(modes, _FASTEST_ON_FEW if len(np.unique(layout.r)) <= _FEW_RADII else 0.0)]
    if wedge := layout.wedge:
        found.append(_in_a_sector(int(np.clip(math.pi / (wedge.span + wedge.step), 1, _MOST_STRIDE))))
    return found
