"""The linear maps of a fit across the rings, which depend on their radii and on the weight, but not on f.

Rings come in one order and in few numbers, so the grids of all integrals share some dozens of stencils, which
are kept from call to call. What is left to do for each f is a handful of matrix products.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...rules.spectral import bases, basis, theta_at
from .grid import CHECK_PHI, CHECK_TAU, rim_inset
from .view import WeightView

_LEAST_SHARE = 0.1  # of an equal share: a ring that carries no weight now may carry some once rings are added
_WINDOWS = 12  # into which a long series is cut: three of them show its end, and not its steeper start
_MOST_KEPT = 6000  # rings times modes. A larger grid takes longer to sample than its maps take to make


@dataclass(frozen=True)
class Stencil:
    """Maps from coefficients have one row for each degree and k, in that order."""

    view: WeightView
    K: int
    has_center: bool  # whether the innermost point has been sampled
    inverses: Array  # for even and for odd modes: from values on the rings to coefficients
    integral: Array  # from the coefficients' real and imaginary parts
    shares: Array  # how much of the rule's weight each ring carries
    total_share: float
    window: int  # how many radial coefficients measure their level. Those of a narrow feature beat slowly
    ends: Array  # from the last coefficients' sizes to three weighted windows, and to the last one unweighted
    norm: float  # the sum of the weight's modes that the fit has
    slopes: Array  # from the coefficients' squares to the mean squares of f's slopes, around and outward

    @lazy
    def at_checks(self) -> tuple[Array, Array]:
        return self.at(CHECK_TAU, CHECK_PHI)

    def at(self, tau: Array, phi: Array) -> tuple[Array, Array]:
        """The radial polynomials by parity, point and degree; and the waves by parity, point and k."""
        k = np.arange(self.K + 1)
        waves = np.where(k, 2, 1) * np.exp(-1j * phi[:, None] * k) * (k % 2 == [[[0]], [[1]]])
        return bases(self.view.disc, theta_at(self.view.disc, tau), len(self.shares)), waves.view(float)


def stencil_of(view: WeightView, theta: tuple[float, ...], M: tuple[int, ...], K: int) -> Stencil:
    """For rings with these Chebyshev angles and counts of angles, and for the modes up to K."""
    # A mode too high for an outer ring may sit at any k, so each k counts for at least its weight.
    hidden = view.later_norms[min([n for n, at in zip(M, theta, strict=True) if at <= np.pi / 2]) // 2]
    return (_kept_stencil if len(M) * K <= _MOST_KEPT else _stencil)(view, theta, K, hidden)


def _stencil(view: WeightView, theta: tuple[float, ...], K: int, hidden: float) -> Stencil:
    disc, count, norms = view.disc, len(theta), view.norms[: K + 1]
    known, moments = view.moments[:count, : K + 1], np.zeros((count, K + 1), complex)
    moments[:, : known.shape[1]] = known.conj()
    inverses = _inverses(theta, bool(disc.inner_radius), rim_inset(disc) / disc.width)
    even, odd = (abs(inverse.T.dot(known[:, p::2])).sum(axis=1) for p, inverse in enumerate(inverses))
    norm, window = max(float(norms.sum()), 1e-300), max(2, count // _WINDOWS)
    shares, has_center = (even + odd) / norm + _LEAST_SHARE / count, bool(disc.inner_radius) or np.pi in theta
    ends = _ends(count, window, np.maximum(norms, hidden), has_center and not disc.inner_radius)
    # Slopes are in units of the length that the points are rounded against.
    extent, slopes = disc.radius + disc.shift, np.empty((count, K + 1, 2))
    slopes[..., 0] = (np.arange(K + 1) * (extent / disc.radius)) ** 2
    slopes[..., 1] = (np.arange(count)[:, None] * (2 * extent / disc.width)) ** 2
    maps = inverses, moments.ravel().view(float), shares, shares.sum()
    return Stencil(view, K, has_center, *maps, window, ends, norm, slopes.reshape(-1, 2))


_kept_stencil = lru_cache(128)(_stencil)


def _ends(count: int, window: int, weights: Array, lacks_last_odd: bool) -> Array:
    """Odd modes have one coefficient fewer than there are rings, if the centre is one of those."""
    is_late = lacks_last_odd * (np.arange(len(weights)) % 2)
    from_last = np.arange(min(count, 3 * window + 1))[::-1, None] - is_late
    is_in = (from_last // window)[..., None] == (0, 1, 2, 0)
    return (is_in * np.array([weights, weights, weights, weights**0]).T).reshape(-1, 4)


@lru_cache(64)
def _inverses(theta: tuple[float, ...], has_hole: bool, inset: float) -> Array:
    """A rim is sampled `inset` inside, in tau. Over that, a high polynomial changes by many roundings."""
    off_rim = 2 * np.sqrt(inset if has_hole else 2 * inset)
    angles, count = np.clip(theta, off_rim, np.pi - off_rim * has_hole), len(theta)
    even = np.linalg.inv(basis(angles, count, 0))
    if has_hole:
        return np.array([even, even])
    off_center = angles < np.pi  # odd polynomials vanish at the centre, which tells them nothing
    odd, used = np.zeros((count, count)), int(off_center.sum())
    odd[:used, off_center] = np.linalg.inv(basis(angles[off_center], used, 1))
    return np.array([even, odd])
