"""The linear maps of a fit, which depend on where the samples are and on the weight, but not on f.

Easy integrals go through the same few small grids, so the maps of those are kept from call to call. What is
left to do for each f is a handful of matrix products.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc
from ...rules.spectral import basis, odd_shift, theta_at
from .aliasing import Aliasing, aliasing_of
from .grid import CHECK_PHI, CHECK_TAU, rim_inset
from .view import WeightView

_LEAST_SHARE = 0.1  # of an equal share: a ring that carries no weight now may carry some once rings are added
_WINDOWS = 12  # into which a long series is cut: three of them show its end, and not its steeper start
_MOST_KEPT = 4000  # rings times angles. A larger grid takes longer to sample than its maps take to make


@dataclass(frozen=True)
class Stencil:
    """Maps from coefficients have one row for each degree and k, in that order."""

    view: WeightView
    points: int
    K: int  # modes past the weight view's reach are rounding noise, or it would have been extended
    has_center: bool  # whether the innermost point has been sampled
    is_whole: Array  # by ring and k: the mode M/2 of an even ring is only half seen
    inverses: tuple[Array, Array]  # from values on the rings to coefficients, for even and for odd modes
    integral: Array  # from the coefficients' real and imaginary parts
    shares: Array  # how much of the rule's weight each ring carries
    window: int  # how many radial coefficients measure their level. Those of a narrow feature beat slowly
    ends: Array  # from the last coefficients' sizes to three weighted windows, and to the last one unweighted
    norm: float  # the sum of the weight's modes that the fit has
    slopes: Array  # from the coefficients' squares to the mean squares of f's slopes, around and outward
    aliasing: Aliasing

    @cached_property
    def total_share(self) -> float:
        return float(self.shares.sum())

    @cached_property
    def at_checks(self) -> tuple[Array, Array]:
        return self.at(CHECK_TAU, CHECK_PHI)

    def at(self, tau: Array, phi: Array) -> tuple[Array, Array]:
        """The radial polynomials by parity, point and degree; and the waves by parity, point and k."""
        disc, k = self.view.disc, np.arange(self.K + 1)
        theta, waves = theta_at(disc, tau), np.where(k, 2, 1) * np.exp(-1j * np.outer(phi, k))
        radial = [basis(theta, len(self.shares), odd_shift(disc, parity)) for parity in (0, 1)]
        return np.array(radial), np.array([waves * (k % 2 == parity) for parity in (0, 1)]).view(float)


def stencil_of(view: WeightView, theta: tuple[float, ...], M: tuple[int, ...]) -> Stencil:
    return (_kept_stencil if len(M) * max(M) <= _MOST_KEPT else _stencil)(view, theta, M)


def _stencil(view: WeightView, theta: tuple[float, ...], M: tuple[int, ...]) -> Stencil:
    disc, count, angles = view.disc, len(M), np.array(M)
    K = min((max(M) - 1) // 2, view.K)
    k, moments, norms = np.arange(K + 1), view.moments[:count, : K + 1], view.norms[: K + 1]
    inverses = _inverses(theta, bool(disc.inner_radius), rim_inset(disc) / disc.width)
    even, odd = (abs(inverse.T @ moments[:, p::2]).sum(axis=1) for p, inverse in enumerate(inverses))
    norm, window = max(float(norms.sum()), 1e-300), max(2, count // _WINDOWS)
    has_center = bool(disc.inner_radius) or np.pi in theta
    # A mode too high for an outer ring may sit at any k, so each k counts for at least its weight.
    hidden = view.norms[min(each for each, at in zip(M, theta, strict=True) if at <= np.pi / 2) // 2 :].max()
    return Stencil(
        view,
        sum(M),
        K,
        has_center,
        is_whole=(2 * k < angles[:, None]).astype(complex),
        inverses=inverses,
        integral=moments.conj().ravel().view(float),
        shares=(even + odd) / norm + _LEAST_SHARE / count,
        window=window,
        ends=_ends(count, window, np.maximum(norms, hidden), has_center and not disc.inner_radius),
        norm=norm,
        slopes=_slopes(disc, count, k),
        aliasing=aliasing_of(angles, view),
    )


_kept_stencil = lru_cache(128)(_stencil)


def _ends(count: int, window: int, weights: Array, lacks_last_odd: bool) -> Array:
    """Odd modes have one coefficient fewer than there are rings, if the centre is one of those."""
    from_last = np.arange(min(count, 3 * window + 1))[::-1, None] - lacks_last_odd * (
        np.arange(len(weights)) % 2
    )
    is_in = (from_last // window)[..., None] == (0, 1, 2, 0)
    return (is_in * np.column_stack([weights, weights, weights, np.ones(len(weights))])).reshape(-1, 4)


def _slopes(disc: Disc, count: int, k: Array) -> Array:
    """In units of the length that the points are rounded against."""
    extent, slopes = disc.radius + disc.shift, np.empty((count, len(k), 2))
    slopes[..., 0], slopes[..., 1] = (
        k * extent / disc.radius,
        np.arange(count)[:, None] * 2 * extent / disc.width,
    )
    return slopes.reshape(-1, 2) ** 2


@lru_cache(64)
def _inverses(theta: tuple[float, ...], has_hole: bool, inset: float) -> tuple[Array, Array]:
    """A rim is sampled `inset` inside, in tau. Over that, a high polynomial changes by many roundings."""
    off_rim = 2 * np.sqrt(inset if has_hole else 2 * inset)
    angles, count = np.clip(theta, off_rim, np.pi - off_rim * has_hole), len(theta)
    even = np.linalg.inv(basis(angles, count, 0))
    if has_hole:
        return even, even
    off_center = angles < np.pi  # odd polynomials vanish at the centre, which tells them nothing
    odd, used = np.zeros((count, count)), int(off_center.sum())
    odd[:used, off_center] = np.linalg.inv(basis(angles[off_center], used, 1))
    return even, odd
