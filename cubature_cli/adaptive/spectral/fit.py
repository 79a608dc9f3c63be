"""The polynomial through a grid's samples: its integral against the weight, and how wrong that may be.

Each ring's samples give Fourier modes. Each mode is then interpolated across the rings in Chebyshev
polynomials of its own parity. The integral is the sum of these coefficients times the weight's moments.
Its radial error is read from the last three windows of coefficients, each weighted by the weight's mode
that it meets: the last window, or the trend of the two before it if that is larger, times a margin.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import Disc
from ...rules.spectral import basis, odd_shift
from ..goal import AMPLIFIED_ROUNDING
from .aliasing import endings_of
from .grid import Grid, Ring
from .stencil import Stencil, stencil_of
from .view import WeightView

# The radial error over the last window of coefficients. A faint rough part can hide under a steep decay,
# and better still at a centre that has no sample.
_MARGIN, _MARGIN_WITHOUT_CENTER = 5, 40
_SCATTER_MARGIN = 2  # noise that is measured at a few places may be larger at others
_AT_NOISE = 6  # a tail within this many times what the samples' noise gives is that noise
_ROUNDING_AVERAGED = 16  # about the square root of the number of samples on a small grid
_CLOSE = 0.3  # of f's size: the last coefficients of an unresolved wave are as large as f itself
# From the fall of one window to how much of the next fall is granted: a steep decay steepens tenfold, as an
# entire function's does, while a slow one may level off.
_STEEPENING = np.array([0.0, 0.633]), np.array([0.1, 2.0])
_SLOWEST = 0.8  # the unseen windows sum to 1/(1 − decay) of the last; a flat tail counts as five of them


class SpectralFit(NamedTuple):
    """Each array is by real component first. Integrals are against the view of the weight."""

    disc: Disc
    rings: tuple[Ring, ...]
    stencil: Stencil
    spectra: Array  # by ring and k, padded with zeros
    endings: Array  # of those: see `endings_of`
    coefficients: Array  # by degree and k
    value: Array
    largest: Array  # of the samples
    scatter: Array | float  # of one sample, beyond ordinary rounding
    rounding: Array  # in one sample: that of f, and that of the point, times f's slope
    noise: Array  # in one sample, from both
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
        return self.endings[0] * (self.stencil.aliasing.M > 1)

    @property
    def off_center(self) -> list[int]:
        """The places of all rings but the centre."""
        return [at for at, ring in enumerate(self.rings) if ring.theta < np.pi or self.disc.inner_radius]

    def last_terms(self, rings: Sequence[Ring], component: int) -> list[Array]:
        """The last third of one component's radial terms, on each ring: large where f is rough in r."""
        count, k = len(self.rings), np.arange(self.stencil.K + 1)
        theta, modes = np.array([ring.theta for ring in rings]), np.zeros((len(rings), len(k)), complex)
        for parity in (0, 1):
            terms = basis(theta, count, odd_shift(self.disc, parity))[:, -(count // 3) :]
            modes[:, parity::2] = terms @ self.coefficients[component, -(count // 3) :, parity::2]
        modes *= np.exp(1j * np.outer([ring.start for ring in rings], k))
        return [np.fft.irfft(own, ring.M, norm="forward") for own, ring in zip(modes, rings, strict=True)]

    def at(self, radial: Array, waves: Array) -> Array:
        """At the points for which the stencil has given these."""
        parts = np.vecdot(radial @ self.coefficients.view(float)[:, None], waves)
        return parts[:, 0] + parts[:, 1]


def fit_of(grid: Grid, view: WeightView) -> SpectralFit:
    rings = tuple(grid.rings)
    theta, _, M, values, own_spectra, _ = zip(*rings, strict=True)
    stencil, components = stencil_of(view, theta, M), len(values[0])
    spectra = np.zeros((components, len(rings), max(M) // 2 + 1), complex)
    for index, spectrum in enumerate(own_spectra):
        spectra[:, index, : spectrum.shape[1]] = spectrum
    coefficients = spectra[..., : stencil.K + 1] * stencil.is_whole
    for parity, inverse in enumerate(stencil.inverses):  # as pairs of reals, since the matrix is real
        coefficients[..., parity::2] = (inverse @ coefficients[..., parity::2].copy().view(float)).view(
            complex
        )

    flat = coefficients.reshape(components, -1)
    largest, sizes = abs(np.concatenate(values, axis=1)).max(axis=1), abs(flat)
    slopes = np.square(sizes / (largest[:, None] + 1e-300)).dot(stencil.slopes).T
    tails = sizes[:, -len(stencil.ends) :].dot(stencil.ends).T
    scatter, bias = grid.sample_errors()
    # Arithmetic on numbers is several times quicker than on arrays of one.
    own = 0 if components == 1 and isinstance(scatter, float) else slice(None)
    errors = np.array(_errors(stencil, largest[own], slopes[:, own], tails[:, own], scatter, bias))
    rounding, noise, is_at_noise, decay, radial_error, rounding_error, pointwise_error = errors.reshape(7, -1)
    return SpectralFit(
        grid.disc,
        rings,
        stencil,
        spectra,
        endings_of(spectra, stencil.aliasing),
        coefficients,
        flat.view(float).dot(stencil.integral),
        largest,
        scatter,
        rounding,
        noise,
        is_at_noise > 0.0,
        decay,
        radial_error,
        rounding_error,
        pointwise_error,
    )


def _errors(
    stencil: Stencil, largest: Any, slopes: Array, tails: Array, scatter: Any, bias: float
) -> tuple[Any, ...]:
    """A fit's last seven fields, from the squares of f's slopes and the sums of its last coefficients."""
    view, root = stencil.view, stencil.points**0.5
    rounding = EPS * largest * (1.0 + slopes[0] ** 0.5 + slopes[1] ** 0.5)
    noise = np.maximum(rounding, _SCATTER_MARGIN * scatter)
    averaged = rounding / min(_ROUNDING_AVERAGED, 1.5 * root) + 2 * scatter / root + bias
    rounding_error = largest * view.error + (averaged + EPS * largest) * view.l1_norm * stencil.total_share

    last, before = tails[0], tails[1]
    falls = np.minimum(tails[:2] / (tails[1:3] + 1e-300), 1.0)
    decay, earlier_decay = falls[0], falls[1]
    # The last window may be small by chance, so it counts for no less than the trend before it.
    # Only a steep decay can be relied on to steepen.
    trend = before * earlier_decay * np.interp(earlier_decay, *_STEEPENING)
    margin = _MARGIN if stencil.has_center else _MARGIN_WITHOUT_CENTER
    radial_error = margin * np.maximum(last, trend) / (1 - _SLOWEST * decay)

    level = last / (stencil.window * stencil.norm)
    # The rounding of a radius is shared by its whole ring, and does not average out there.
    is_shared = (level <= rounding) | ((level <= noise) & (noise < AMPLIFIED_ROUNDING * largest))
    is_at_noise = (level <= _AT_NOISE * noise / root) | (is_shared & (last > before / 4))
    if np.count_nonzero(is_at_noise):
        decay = np.where(is_at_noise, 0.0, decay)
        radial_error = np.where(is_at_noise, 2 * last / stencil.window, radial_error)
    return rounding, noise, 1.0 * is_at_noise, decay, radial_error, rounding_error, 2 * tails[3]
