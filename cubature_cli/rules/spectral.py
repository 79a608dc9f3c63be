"""The spectral rule: one Chebyshev polar grid for every mode, with the weight integrated exactly."""

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..weights.modes import Modes
from ..weights.weight import Weight
from .rule import Rule, Sizes, angular_step, ring_rule

_CELLS_AT_ONCE = 4_000_000


def tau_at(disc: Disc, theta: Array) -> Array:
    """The radius with Chebyshev angle theta: 0 on the rim, and π at the centre or the inner rim."""
    return np.cos(theta / 2) ** 2 if disc.inner_radius else np.cos(theta / 2)


def theta_at(disc: Disc, tau: Array) -> Array:
    return 2 * np.arccos(np.sqrt(tau) if disc.inner_radius else tau)


def basis(disc: Disc, theta: Array, count: int, parity: int) -> Array:
    """The radial polynomials for modes of this parity, by point and degree.

    On a disc, mode k of a smooth f has the parity of k, so these are T_(2n + parity)(r/R).
    """
    return np.cos(np.outer(theta, np.arange(count) + (0 if disc.inner_radius else parity / 2)))


def moments(modes: Modes, count: int) -> Array:
    """∫ basis_n·c_k·r dr, by n < count and by k."""
    disc, result = modes.disc, np.zeros((count, modes.K + 1), complex)
    tau, weights = modes.quadrature(count if disc.inner_radius else 2 * count)
    theta, step = theta_at(disc, np.clip(tau, 0, 1)), max(1, _CELLS_AT_ONCE // count)
    for parity in (0, 1):
        ks = 2 * np.nonzero(modes.norms[parity::2])[0] + parity
        for start in range(0, len(tau) if len(ks) else 0, step):
            block = slice(start, start + step)
            pairs = np.ascontiguousarray(weights[block][:, ks]).view(float)
            result[:, ks] += (basis(disc, theta[block], count, parity).T @ pairs).view(complex)
    return result


def spectral(weight: Weight, sizes: Sizes) -> Rule:
    """N rings of M points. Exact on r^(2s + k mod 2)·Y_kl for s < N and k <= M − 1 − K, against the
    weight cut at K; it converges geometrically for analytic f, however rough w is.
    """
    disc, modes, N = weight.disc, weight.cut_at(sizes.K), sizes.N
    theta = np.pi * (np.arange(N)[::-1] + 0.5) / N
    ks = np.nonzero(modes.norms)[0]
    # Each basis is orthogonal on these radii, so interpolation is the transposed sum.
    scaled = 2 / N * moments(modes, N)[:, ks]
    is_shifted = (ks % 2 == 1) & (disc.inner_radius == 0)
    scaled[0, ~is_shifted] /= 2
    radial = np.empty_like(scaled)
    for parity, chosen in ((0, ~is_shifted), (1, is_shifted)):
        for block in np.array_split(np.arange(N), 1 + N * N // _CELLS_AT_ONCE if chosen.any() else 1):
            radial[np.ix_(block, chosen)] = (
                basis(disc, theta[block], N, parity) @ scaled[:, chosen] if chosen.any() else 0
            )
    return ring_rule(disc, tau_at(disc, theta), angular_step(radial, ks, sizes.M))
