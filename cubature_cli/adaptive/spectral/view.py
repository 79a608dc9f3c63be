"""What the spectral grid needs to know of a weight: its moments, and the sizes of its modes.

The view of w = 1 gives means over a disc of radius 1 with the same shape, so that it serves every call of a
program that moves or scales its disc. `scale_of` turns what a view gives into an integral.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import Disc
from ...rules.spectral import moments
from ...weights.weight import Weight
from .grid import FIRST_K, MOST_ANGLES, MOST_RINGS, extent

_FIRST_COUNT = 28  # radial moments that are found at once: most grids stay within them
_PLAIN_ROUNDING = 3 * EPS  # of the area: that of the moments of w = 1, and of the sums that they go into


@dataclass(frozen=True, eq=False)
class WeightView:
    disc: Disc
    # By degree and k, for the modes that w has: the integral is the real part of the coefficients' sum
    # against them.
    moments: Array
    norms: Array  # by k, with −k; past the last moment, a bound
    l1_norm: float
    error: float  # of any one mode's integral
    K: int  # it serves for fits up to this mode


def scale_of(weight: Weight) -> float:
    return weight.disc.area if weight.is_plain else 1.0


def view_of(weight: Weight, count: int, K: int, before: WeightView | None = None) -> WeightView:
    """With at least so many moments and modes. The view from `before` serves until the grid outgrows it."""
    had_count, had_K = (len(before.moments), before.K) if before else (0, 0)
    if before and count <= had_count and had_K >= K:
        return before
    if weight.is_plain:
        return _plain_view(weight.disc.inner_radius / weight.disc.radius, extent(weight.disc))
    count = had_count if count <= had_count else _FIRST_COUNT if count <= _FIRST_COUNT else 2 * count
    K = next(enough for enough in (FIRST_K, 4 * FIRST_K, K, had_K) if enough >= max(K, had_K))
    if (count, K) not in weight.views:
        modes = weight.cut_at(K)
        weight.views[count, K] = _view(
            weight.disc, moments(modes, count), modes.norms, K, modes.beyond, modes.l1_norm, modes.error
        )
    return weight.views[count, K]


@lru_cache(16)
def _plain_view(hole: float, extent: float) -> WeightView:
    """w = 1 has only the mode 0, and the integrals of Chebyshev polynomials are known."""
    disc, n = Disc(1.0, hole, (extent - 1, 0.0)), np.arange(MOST_RINGS + 2)
    means = np.divide(1, 1 - n**2, out=np.zeros(len(n)), where=n % 2 == 0)  # of T_n over [−1, 1]
    # With a hole, T_n is in r and not in r², so r·dr has a slope; and 2t·T_n = T_(n+1) + T_(n−1).
    slope = (1 - hole) / (1 + hole) if hole else 0.0
    integrals = means[:-1] + slope * (means[1:] + means[abs(n[:-1] - 1)]) / 2
    return _view(disc, integrals[:, None], np.ones(1), MOST_ANGLES, 0.0, 1.0, _PLAIN_ROUNDING)


def _view(
    disc: Disc, integrals: Array, sizes: Array, K: int, beyond: float, l1_norm: float, error: float
) -> WeightView:
    both_signs, norms = np.where(np.arange(len(sizes)), 2, 1), np.full(MOST_ANGLES + 1, 2 * beyond)
    norms[: len(sizes)] = sizes * both_signs
    return WeightView(disc, integrals.conj() * both_signs + 0j, norms, l1_norm, error, K)
