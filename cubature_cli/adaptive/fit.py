"""The polynomial through a grid's samples: its integral against the weight, and how wrong that may be."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from ..rules.spectral import basis, moments, odd_shift, theta_at
from ..weights.weight import Weight
from .grid import MOST_ANGLES, Ring


class WeightView:
    """The weight's moments and norms, found again for larger sizes as the grid outgrows them."""

    def __init__(self, weight: Weight) -> None:
        self.weight = weight
        self.K = self.count = 0
        self.reach(1, 1)

    def reach(self, count: int, K: int) -> None:
        if count <= self.count and K <= self.K:
            return
        self.K = self.K if K <= self.K else 64 if K <= 64 else 256 if K <= 256 else K
        self.count = self.count if count <= self.count else max(28, 2 * count)
        self.modes = self.weight.cut_at(self.K)
        known = self.modes.K + 1
        self.moments = np.zeros((self.count, self.K + 1), complex)
        self.moments[:, :known] = moments(self.modes, self.count).conj()
        self.moments[:, 1:] *= 2  # for mode −k
        self.norms = np.full(max(self.K, MOST_ANGLES) + 1, 2 * self.modes.beyond)
        self.norms[:known] = self.modes.norms * np.where(np.arange(known), 2, 1)


@lru_cache(64)
def _inverses(theta: tuple[float, ...], has_hole: bool) -> tuple[Array, Array]:
    """From values on the rings to coefficients, for even and for odd modes."""
    angles, count = np.array(theta), len(theta)
    even = np.linalg.inv(basis(angles, count, 0))
    if has_hole:
        return even, even
    off_center = angles < np.pi  # odd polynomials vanish at the centre, which tells them nothing
    odd, used = np.zeros((count, count)), int(off_center.sum())
    odd[:used, off_center] = np.linalg.inv(basis(angles[off_center], used, 1))
    return even, odd


@dataclass(frozen=True)
class Fit:
    """Results have one entry for each real component."""

    disc: Disc
    rings: tuple[Ring, ...]
    view: WeightView

    @cached_property
    def K(self) -> int:
        """Modes past the weight view's reach are rounding noise, or it would have been extended."""
        return min(max(ring.M - 1 for ring in self.rings) // 2, self.view.K)

    @cached_property
    def _inverses(self) -> tuple[Array, Array]:
        return _inverses(tuple(ring.theta for ring in self.rings), bool(self.disc.inner_radius))

    @cached_property
    def coefficients(self) -> Array:
        """By component, degree and k."""
        spectra = np.zeros((len(self.rings[0].values), len(self.rings), self.K + 1), complex)
        for index, ring in enumerate(self.rings):
            whole = min((ring.M + 1) // 2, self.K + 1)  # the mode M/2 of an even ring is only half seen
            spectra[:, index, :whole] = ring.spectrum[:, :whole]
        for parity, inverse in enumerate(self._inverses):
            spectra[:, :, parity::2] = inverse @ spectra[:, :, parity::2]
        return spectra

    @cached_property
    def _moments(self) -> Array:
        return self.view.moments[: len(self.rings), : self.K + 1]

    @cached_property
    def value(self) -> Array:
        return (self.coefficients * self._moments).real.sum(axis=(1, 2))

    @cached_property
    def shares(self) -> Array:
        """How much of the rule's weight each ring carries."""
        sizes = sum(
            abs(inverse.T @ self._moments[:, p::2]).sum(axis=1) for p, inverse in enumerate(self._inverses)
        )
        return np.asarray(sizes) / max(self.view.norms[: self.K + 1].sum(), 1e-300) + 0.1 / len(self.rings)

    @cached_property
    def largest(self) -> Array:
        return abs(np.concatenate([ring.values for ring in self.rings], axis=1)).max(axis=1)

    @cached_property
    def noise(self) -> Array:
        """The rounding in one sample: that of f, and that of the point, times f's slope."""
        disc, size = self.disc, abs(self.coefficients) / (self.largest[:, None, None] + 1e-300)
        extent = disc.radius + disc.shift
        around = np.sqrt((size**2).sum(axis=1) @ np.arange(self.K + 1) ** 2) / disc.radius
        outward = np.sqrt((size**2).sum(axis=2) @ np.arange(len(self.rings)) ** 2) * 2 / disc.width
        return EPS * self.largest * (1 + extent * (around + outward))

    @property
    def window(self) -> int:
        """How many radial coefficients measure their level. Those of a narrow feature beat slowly."""
        return max(2, len(self.rings) // 12)

    @cached_property
    def _ends(self) -> Array:
        """Their sums over the last three windows, latest first: by window, component and k."""
        size = abs(self.coefficients)
        if not self._inverses[1][-1].any():
            size[:, 1:, 1::2] = size[:, :-1, 1::2]
        last = size[:, : -3 * self.window - 1 : -1]
        return last.reshape(len(size), 3, self.window, -1).sum(axis=2).swapaxes(0, 1)

    @cached_property
    def tails(self) -> Array:
        """Those sums, weighted by what each mode can do to the integral."""
        norms = self.view.norms
        # A mode too high for an outer ring may sit at any k, so each k counts for at least its weight.
        hidden = norms[min(ring.M for ring in self.rings if ring.theta <= np.pi / 2) // 2 :].max()
        return self._ends @ np.maximum(norms[: self.K + 1], hidden)

    @cached_property
    def is_at_noise(self) -> Array:
        points = sum(ring.M for ring in self.rings)
        return (
            self.tails[0] <= 6 * self.window * self.noise * self.view.norms[: self.K + 1].sum() / points**0.5
        )

    @cached_property
    def decay(self) -> Array:
        """The factor by which each window of coefficients is smaller than the one before."""
        return np.where(self.is_at_noise, 0.0, np.minimum(self.tails[0] / (self.tails[1] + 1e-300), 1.0))

    @cached_property
    def radial_error(self) -> Array:
        last, before, earlier = self.tails
        # The last window may be small by chance, so it counts for no less than the trend before it.
        # Only a steep decay can be relied on to steepen.
        ratio = np.minimum(before / (earlier + 1e-300), 1.0)
        trend = before * ratio * np.minimum(0.1 + 3 * ratio, 2.0)
        # A faint rough part can hide under a steep decay; better still at a centre with no sample.
        has_blind_center = not self.disc.inner_radius and all(ring.M > 1 for ring in self.rings)
        margin = 40 if has_blind_center else 5
        return np.where(
            self.is_at_noise,
            2 * last / self.window,
            margin * np.maximum(last, trend) / (1 - 0.8 * self.decay),
        )

    @cached_property
    def rounding_error(self) -> Array:
        """From the weight's modes and from the samples, whose noise partly averages out."""
        modes = self.view.modes
        return (
            self.largest * modes.error
            + (self.noise / 16 + EPS * self.largest) * modes.mass * self.shares.sum()
        )

    @cached_property
    def pointwise_error(self) -> Array:
        """How far the polynomial may be from f along the radius."""
        return 2 * self._ends[0].sum(axis=1)

    def at(self, tau: Array, phi: Array) -> Array:
        theta, count, k = theta_at(self.disc, tau), len(self.rings), np.arange(self.K + 1)
        waves = np.where(k, 2, 1) * np.exp(1j * np.outer(phi, k))
        even, odd = (
            (
                (basis(theta, count, odd_shift(self.disc, p)) @ self.coefficients[:, :, p::2])
                * waves[:, p::2]
            ).real.sum(axis=2)
            for p in (0, 1)
        )
        return even + odd
