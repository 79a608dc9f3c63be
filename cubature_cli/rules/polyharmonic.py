"""The discrete polyharmonic cubature of Kounchev and Render (arXiv 1509.00060)."""

import numpy as np

from ..base.arrays import Array
from ..weights.harmonics import GaussRule
from ..weights.weight import Weight
from .rule import Rule, Sizes, check_node_count, ring_angles, ring_rule


def angular_factors(gauss: GaussRule, M: int) -> Array:
    """(2π/M)·Y_kl at the M angles."""
    turns = ring_angles(M)[gauss.k * np.arange(M) % M]  # reduced in integers, so high k rounds no worse
    return (2 if gauss.k else 1) / M * (gauss.as_mode * np.exp(1j * turns)).real


def polyharmonic(weight: Weight, sizes: Sizes) -> Rule:
    """Each mode of w has its own N Gauss rings of M points.

    Exact on r^(2s+k)·Y_kl for s <= 2N − 1 and k <= M − 1 − K, against the weight cut at K.
    """
    check_node_count(int(np.count_nonzero(weight.cut_at(sizes.K).norms)) * sizes.N * sizes.M)
    rules = weight.gauss(sizes.N, sizes.K)
    check_node_count(len(rules) * sizes.N * sizes.M)
    weights = np.empty((len(rules), sizes.N, sizes.M))
    for block, gauss in zip(weights, rules, strict=True):
        np.outer(gauss.weights, angular_factors(gauss, sizes.M), out=block)
    return ring_rule(weight.disc, np.ravel([gauss.tau for gauss in rules]), weights.reshape(-1, sizes.M))
