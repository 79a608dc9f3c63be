"""The spectral rule: one Chebyshev polar grid for every mode, with the weight integrated exactly.

Interpolate f by a trigonometric polynomial on each ring, and each of its Fourier modes by a polynomial
across the rings; then integrate the interpolant against w. That takes only the moments of w, the integrals
of Chebyshev polynomials against its modes c_k(r), so the roughness of w costs no samples of f.

On a disc the rings are the positive half of 2N Chebyshev points along a diameter, and mode k is interpolated
by a polynomial of the parity of k. On an annulus they are N Chebyshev points between the rims. The rule is
not in Kounchev and Render's paper.
"""

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..weights.modes import Modes
from ..weights.weight import Weight
from .rule import Rule, Sizes, angular_step, ring_rule

_CELLS_AT_ONCE = 4_000_000  # of a matrix of basis values: 32 MB


def tau_at(disc: Disc, theta: Array) -> Array:
    """The radius with Chebyshev angle theta: 0 on the rim, and π at the centre or the inner rim."""
    return np.cos(theta / 2) ** 2 if disc.inner_radius else np.cos(theta / 2)


def theta_at(disc: Disc, tau: Array) -> Array:
    return 2 * np.arccos(np.sqrt(tau) if disc.inner_radius else tau)


def basis(theta: Array, count: int, shift: int) -> Array:
    """The radial polynomials, by point and degree: on a disc, T_(2n + shift)(r/R)."""
    return np.cos(theta[:, None] * (np.arange(count) + shift / 2))


def bases(disc: Disc, theta: Array, count: int) -> Array:
    """Those of even modes, and of odd ones. On an annulus the modes of a smooth f have no parity in r."""
    return np.array([basis(theta, count, 0), basis(theta, count, 0 if disc.inner_radius else 1)])


def moments(modes: Modes, count: int) -> Array:
    """∫ basis_n·c_k·r dr, by n < count and by k."""
    disc, result = modes.disc, np.zeros((count, modes.K + 1), complex)
    tau, weights = modes.quadrature(count if disc.inner_radius else 2 * count)
    theta, step = theta_at(disc, np.clip(tau, 0, 1)), max(1, _CELLS_AT_ONCE // count)
    for parity in (0, 1):
        ks, shift = 2 * np.nonzero(modes.norms[parity::2])[0] + parity, 0 if disc.inner_radius else parity
        for start in range(0, len(tau) if len(ks) else 0, step):
            pairs = weights[start : start + step].take(ks, axis=1).view(float)
            result[:, ks] += (basis(theta[start : start + step], count, shift).T @ pairs).view(complex)
    return result


def _on_rings(theta: Array, coefficients: Array, shift: int) -> Array:
    """Each basis is orthogonal on the rings, so interpolation is the transposed sum.

    This is a cosine transform, but importing scipy.fft would add a fifth to the time of a sweep.
    """
    if not coefficients.size:
        return coefficients
    terms = 2 * coefficients / len(theta)
    terms[0] /= 1 if shift else 2
    blocks = np.array_split(theta, 1 + len(theta) ** 2 // _CELLS_AT_ONCE)
    return np.concatenate([basis(block, len(theta), shift) @ terms for block in blocks])


def spectral(weight: Weight, sizes: Sizes) -> Rule:
    """N rings of M points. Exact on r^(2s + k mod 2)·Y_kl for s < N and k <= M − 1 − K, against the
    weight cut at K; it converges geometrically for analytic f, however rough w is.
    """
    disc, modes, N = weight.disc, weight.cut_at(sizes.K), sizes.N
    theta = np.pi * (np.arange(N)[::-1] + 0.5) / N
    ks = np.nonzero(modes.norms)[0]
    integrals, is_shifted = moments(modes, N)[:, ks], (ks % 2 == 1) & (not disc.inner_radius)
    radial = np.empty_like(integrals)
    radial[:, ~is_shifted] = _on_rings(theta, integrals[:, ~is_shifted], 0)
    radial[:, is_shifted] = _on_rings(theta, integrals[:, is_shifted], 1)
    return ring_rule(disc, tau_at(disc, theta), angular_step(radial, ks, sizes.M))
