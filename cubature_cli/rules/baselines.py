"""Two classical product rules, which evaluate w at their nodes.

The paper's companion (arXiv 1509.00283) compares with rules of these names; these are reconstructions.
"""

import numpy as np

from ..base.arrays import Array
from ..weights.gauss import gauss_from_recurrences, jacobi_recurrence
from ..weights.weight import Weight
from .rule import Rule, Sizes, ring_angles


def _product_rule(weight: Weight, r: Array, ring_areas: Array, angles: Array) -> Rule:
    M = len(angles)
    r, phi = np.repeat(r, M), np.tile(angles, len(r))
    return Rule(weight.disc, r, phi, np.repeat(ring_areas / M, M) * weight.at(r, phi))


def midpoint(weight: Weight, sizes: Sizes) -> Rule:
    """The middles of N × M polar cells. Its error falls as 1/N²."""
    disc = weight.disc
    r = disc.r((np.arange(sizes.N) + 0.5) / sizes.N)
    return _product_rule(weight, r, 2 * np.pi * r * disc.width / sizes.N, ring_angles(sizes.M, 0.5))


def peirce(weight: Weight, sizes: Sizes) -> Rule:
    """Gauss–Legendre in r², times M equal angles. Exact where f·w has degree below both 4N and M."""
    disc = weight.disc
    (xi,), (log_weights,) = gauss_from_recurrences([jacobi_recurrence(sizes.N, 0.0, 1.0)])
    r = np.sqrt(disc.inner_radius**2 + xi * disc.area / np.pi)
    return _product_rule(weight, r, disc.area * np.exp(log_weights), ring_angles(sizes.M))
