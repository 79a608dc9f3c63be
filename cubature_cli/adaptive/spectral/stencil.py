"""The linear maps of a fit across the rings, which depend on their radii and on the weight, but not on f.

They do not depend on the rings' counts of angles either, and rings are always added in one order. So the
grids of all integrals share a few dozen stencils, which are kept from call to call.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...base.arrays import Array
from ...rules.spectral import basis, odd_shift, theta_at
from .grid import CHECK_TAU, rim_inset
from .view import WeightView

_LEAST_SHARE = 0.1  # of an equal share: a ring that carries no weight now may carry some once rings are added
_WINDOWS = 12  # into which a long series is cut: three of them show its end, and not its steeper start
_MOST_KEPT = 128  # rings. A larger grid takes longer to sample than its maps take to make


@dataclass(frozen=True)
class Stencil:
    view: WeightView
    theta: tuple[float, ...]
    has_center: bool  # whether the innermost point has been sampled
    inverses: Array  # for even and for odd modes: from values on the rings to coefficients
    moments: Array  # by degree and k, for the modes that both the fit and the weight have
    shares: Array  # how much of the rule's weight each ring carries
    total_share: float
    window: int  # how many radial coefficients measure their level. Those of a narrow feature beat slowly
    # From the last degrees' sums over k, by parity, weighted and then not: to the three last windows
    # weighted, and to the last one unweighted.
    ends: Array
    # From each degree's sums of squares, times k² and then not: to the mean squares of f's slopes, around and
    # outward. They are in units of the length that the points are rounded against.
    slopes: Array

    @cached_property
    def at_checks(self) -> Array:
        return self.at(theta_at(self.view.disc, CHECK_TAU))

    @cached_property
    def on_rings(self) -> Array:
        return self.at(np.array(self.theta))

    def at(self, theta: Array) -> Array:
        """The radial polynomials, by parity, point and degree."""
        return np.array([basis(theta, len(self.theta), odd_shift(self.view.disc, each)) for each in (0, 1)])


def stencil_of(view: WeightView, theta: tuple[float, ...], K: int) -> Stencil:
    """For rings with these Chebyshev angles, and modes up to K."""
    modes = min(K + 1, view.moments.shape[1])
    return (_kept_stencil if len(theta) <= _MOST_KEPT else _stencil)(view, theta, modes)


def _stencil(view: WeightView, theta: tuple[float, ...], modes: int) -> Stencil:
    disc, count = view.disc, len(theta)
    moments, window = view.moments[:count, :modes].copy(), max(2, count // _WINDOWS)
    inverses = _inverses(theta, bool(disc.inner_radius), rim_inset(disc) / disc.width)
    even, odd = (abs(inverse.T @ moments[:, p::2]).sum(axis=1) for p, inverse in enumerate(inverses))
    shares = (even + odd) / max(view.norms[:modes].sum(), 1e-300) + _LEAST_SHARE / count
    has_center = bool(disc.inner_radius) or np.pi in theta
    slopes, extent = np.zeros((count, 2, 2)), disc.radius + disc.shift
    slopes[:, 0, 0], slopes[:, 1, 1] = extent / disc.radius, np.arange(count) * 2 * extent / disc.width
    ends = _ends(count, window, has_center and not disc.inner_radius)
    return Stencil(
        view,
        theta,
        has_center,
        inverses,
        moments,
        shares,
        shares.sum(),
        window,
        ends,
        slopes.reshape(-1, 2) ** 2,
    )


_kept_stencil = lru_cache(128)(_stencil)


@lru_cache(128)
def _ends(count: int, window: int, lacks_last_odd: bool) -> Array:
    """Odd modes have one coefficient fewer than there are rings, if the centre is one of those."""
    from_last = np.arange(min(count, 3 * window + 1))[::-1, None] - [0, lacks_last_odd]
    ends = np.zeros((len(from_last), 4, 4))
    ends[:, :2, :3] = (from_last // window)[..., None] == (0, 1, 2)
    ends[:, 2:, 3] = from_last // window == 0
    return ends.reshape(-1, 4)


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
