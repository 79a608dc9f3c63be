"""The polynomial through a grid's samples: its integral against the weight, and how wrong that may be.

Each ring's samples give Fourier modes. Each mode is then interpolated across the rings in Chebyshev
polynomials of its own parity. The integral is the sum of these coefficients times the weight's moments.
Its radial error is read from the last three windows of coefficients, each weighted by the weight's mode
that it meets: the last window, or the trend of the two before it if that is larger, times a margin.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import Disc
from ...weights.weight import Weight
from ..goal import AMPLIFIED_ROUNDING
from .aliasing import Aliasing, aliasing_of, endings_of
from .grid import Grid, Ring
from .stencil import Stencil, stencil_of
from .view import view_of

# The radial error over the last window of coefficients. A faint rough part can hide under a steep decay,
# and better still at a centre that has no sample.
_MARGIN, _MARGIN_WITHOUT_CENTER = 5, 40
_AT_NOISE = 6  # a tail within this many times what the samples' noise gives is that noise
# Rounding averages out by about the square root of the number of samples on a small grid; on one radius, by
# the second number times that root, as its bound is generous.
_ROUNDING_AVERAGED, _FEW_AVERAGED = 16, 1.5
_SHARED_FALL = 4  # from window to window: a tail at the rounding of the radii falls by less
_CLOSE = 0.3  # of f's size: the last coefficients of an unresolved wave are as large as f itself
# The next window's fall is the last one's times a factor, which grows with that at this slope, between these
# limits: a steep decay steepens tenfold, as an entire function's does, while a slow one may level off.
_STEEPEST, _STEEPENING, _MOST_GRANTED = 0.1, 3.0, 2.0
_SLOWEST = 0.8  # the unseen windows sum to 1/(1 − decay) of the last; a flat tail counts as five of them


class SpectralFit(NamedTuple):
    """Each array is by real component first. Integrals are against the view of the weight."""

    disc: Disc
    rings: tuple[Ring, ...]
    stencil: Stencil
    aliasing: Aliasing
    spectra: Array  # by ring and k, padded with zeros
    endings: Array  # of those: see `endings_of`
    coefficients: Array  # by degree and k
    value: Array
    largest: Array  # of the samples
    rounding: Array  # in one sample: that of f, and that of the point, times f's slope
    noise: Array  # in one sample: that, or its scatter
    is_at_noise: Array  # whether the last radial coefficients are
    decay: Array  # the factor by which each window of them is smaller than the one before
    radial_error: Array
    rounding_error: Array  # from the weight's modes and from the samples, whose noise partly averages out
    pointwise_error: Array  # how far the polynomial may be from f along the radius

    @property
    def is_close(self) -> Array:
        """Whether the polynomial follows f at all, as it does not while a wave is too fast for the rings."""
        return self.pointwise_error < _CLOSE * self.largest

    @property
    def ring_ends(self) -> Array:
        """By ring: the largest of its last modes, which is zero where it has one angle."""
        return self.endings[0] * (self.aliasing.M > 1)

    @property
    def off_center(self) -> list[int]:
        """The places of all rings but the centre."""
        return [at for at, ring in enumerate(self.rings) if ring.theta < np.pi or self.disc.inner_radius]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """N, M and K, as a result reports them."""
        return len(self.rings), max([ring.M for ring in self.rings]), self.stencil.K

    def at(self, radial: Array, waves: Array) -> Array:
        """At the points for which the stencil has given these."""
        parts = np.vecdot(radial @ self.coefficients.view(float)[:, None], waves)
        return parts[:, 0] + parts[:, 1]


def fit_of(grid: Grid, weight: Weight) -> SpectralFit:
    rings, spectra, largest, K = tuple(grid.rings), grid.spectra, grid.largest, grid.last_mode()
    (theta, _, M, _), view = zip(*rings, strict=True), view_of(weight, len(rings), K)
    stencil, aliasing = stencil_of(view, theta, M, K), aliasing_of(M, view)
    # Every mode is taken for even and for odd, as pairs of reals: that is quicker than parting them.
    pairs = (spectra[..., : K + 1] * _are_whole(M, K)).view(float)
    even, odd = (stencil.inverses[:, None] @ pairs).view(complex)
    even[..., 1::2] = odd[..., 1::2]
    flat = even.reshape(len(largest), -1)
    sizes = abs(flat)
    slopes = np.square(sizes / (largest[:, None] + 1e-300)).dot(stencil.slopes).T
    tails = sizes[:, -len(stencil.ends) :].dot(stencil.ends).T
    scatter, bias = grid.sample_errors()
    # Arithmetic on numbers is several times quicker than on arrays of one.
    own = 0 if len(largest) == 1 and isinstance(scatter, float) else slice(None)
    errors = _errors(stencil, sum(M), largest[own], slopes[:, own], tails[:, own], scatter, bias)
    rounding, noise, is_at_noise, *rest = np.array(errors).reshape(7, -1)
    value, endings = flat.view(float).dot(stencil.integral), endings_of(spectra, aliasing)
    known = grid.disc, rings, stencil, aliasing, spectra, endings, even, value, largest
    return SpectralFit(*known, rounding, noise, is_at_noise > 0.0, *rest)


@lru_cache(8)
def _are_whole(M: tuple[int, ...], K: int) -> Array:
    """By ring and k: the mode M/2 of an even ring is only half seen."""
    return (np.arange(0, 2 * K + 1, 2) < np.array(M)[:, None]).astype(complex)


def _errors(stencil: Stencil, points: int, largest: Any, slopes: Any, tails: Any, *of_samples: Any) -> Any:
    """A fit's last seven fields, from the squares of f's slopes and the sums of its last coefficients."""
    larger: Any = np.maximum if largest.ndim else max
    smaller: Any = np.minimum if largest.ndim else min
    view, root, (scatter, bias) = stencil.view, points**0.5, of_samples
    rounding = EPS * largest * (1.0 + slopes[0] ** 0.5 + slopes[1] ** 0.5)
    noise = larger(rounding, scatter)
    averaged = rounding / min(_ROUNDING_AVERAGED, _FEW_AVERAGED * root) + scatter / root + bias
    rounding_error = largest * view.error + (averaged + EPS * largest) * view.l1_norm * stencil.total_share

    last, before, earliest, unweighted = tails[0], tails[1], tails[2], tails[3]
    decay, earlier_decay = smaller(last / (before + 1e-300), 1.0), smaller(before / (earliest + 1e-300), 1.0)
    # The last window may be small by chance, so it counts for no less than the trend before it.
    trend = before * earlier_decay * smaller(_STEEPEST + _STEEPENING * earlier_decay, _MOST_GRANTED)
    margin = _MARGIN if stencil.has_center else _MARGIN_WITHOUT_CENTER
    radial_error = margin * larger(last, trend) / (1 - _SLOWEST * decay)

    level = last / (stencil.window * stencil.norm)
    # The rounding of a radius is shared by its whole ring, and does not average out there.
    is_shared = (level <= rounding) | ((level <= noise) & (noise < AMPLIFIED_ROUNDING * largest))
    is_at_noise = (level <= _AT_NOISE * noise / root) | (is_shared & (last > before / _SHARED_FALL))
    if np.count_nonzero(is_at_noise):
        decay = np.where(is_at_noise, 0.0, decay)
        radial_error = np.where(is_at_noise, 2 * last / stencil.window, radial_error)
    return rounding, noise, is_at_noise, decay, radial_error, rounding_error, 2 * unweighted
