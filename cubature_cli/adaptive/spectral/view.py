"""What the spectral grid needs to know of a weight: its moments, and the sizes of its modes.

The view of w = 1 gives means over a disc of radius 1 with the same shape, so that it serves every call of a
program that moves or scales its disc. Those are multiplied by the area.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import Disc
from ...rules.spectral import moments
from ...weights.weight import Weight
from .grid import FIRST_K, MOST_ANGLES, MOST_RINGS, extent

# Radial moments and modes are found so many at once. Most grids stay within the first of each.
_COUNTS, _MODES = (29, 65, 161, MOST_RINGS), (FIRST_K, 4 * FIRST_K, 7 * FIRST_K, MOST_ANGLES // 2)
_PLAIN_ROUNDING = 3 * EPS  # of the area: that of the moments of w = 1, and of the sums that they go into


@dataclass(frozen=True, eq=False)
class WeightView:
    disc: Disc
    moments: Array  # by degree and k: the integral is the real part of the coefficients' sum against them
    norms: Array  # by k, with −k; past the last moment, a bound
    later_norms: Array  # the largest of those from each k on
    l1_norm: float
    error: float  # of any one mode's integral


def view_of(weight: Weight, count: int, K: int) -> WeightView:
    """With at least so many moments and modes, but for modes that are zero."""
    disc = weight.disc
    if weight.is_plain:
        return _plain_view(disc.inner_radius / disc.radius, extent(disc))
    count, K = _COUNTS[bisect_left(_COUNTS, count)], _MODES[bisect_left(_MODES, K)]
    if (count, K) not in weight.views:
        w = weight.cut_at(K)
        weight.views[count, K] = _view(disc, moments(w, count), w.norms, w.beyond, w.l1_norm, w.error)
    return weight.views[count, K]


@lru_cache(16)
def _plain_view(hole: float, extent: float) -> WeightView:
    """w = 1 has only the mode 0, and the integrals of Chebyshev polynomials are known."""
    disc, n = Disc(1.0, hole, (extent - 1, 0.0)), np.arange(MOST_RINGS + 2)
    means = np.divide(1, 1 - n**2, out=np.zeros(len(n)), where=n % 2 == 0)  # of T_n over [−1, 1]
    # With a hole, T_n is in r and not in r², so r·dr has a slope; and 2t·T_n = T_(n+1) + T_(n−1).
    slope = (1 - hole) / (1 + hole) if hole else 0.0
    integrals = means[:-1] + slope * (means[1:] + means[abs(n[:-1] - 1)]) / 2
    return _view(disc, integrals[:, None], np.ones(1), 0.0, 1.0, _PLAIN_ROUNDING)


def _view(disc: Disc, sums: Array, sizes: Array, beyond: float, l1: float, error: float) -> WeightView:
    both_signs, norms = np.where(np.arange(len(sizes)), 2, 1), np.full(MOST_ANGLES + 1, 2 * beyond)
    norms[: len(sizes)] = sizes * both_signs
    later = np.maximum.accumulate(norms[::-1])[::-1]
    return WeightView(disc, sums.conj() * both_signs, norms, later, l1, error)
