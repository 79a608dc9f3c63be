"""Gauss–Legendre panels: nodes, expansions, and exact Fourier integrals of an expansion."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ..base.arrays import Array


@dataclass(frozen=True)
class Legendre:
    """The n-point rule on [−1, 1]. `analysis` turns values at the nodes into Legendre coefficients."""

    nodes: Array
    weights: Array
    analysis: Array

    def interpolation(self, points: Array) -> Array:
        """The matrix from values at the nodes to values at `points`, in barycentric form."""
        signs = (-1.0) ** np.arange(len(self.nodes))
        gaps = points[..., None] - self.nodes
        terms = signs * np.sqrt((1 - self.nodes**2) * self.weights) / np.where(gaps == 0, 1e-200, gaps)
        return terms / terms.sum(axis=-1, keepdims=True)


@cache
def legendre(n: int) -> Legendre:
    # numpy's weights are off by 1e-14 near the ends; a Newton step in long double mends that.
    x = leggauss(n)[0].astype(np.longdouble)
    for _ in range(2):
        table = legvander(x, n)
        slope = n * (table[:, n - 1] - x * table[:, n]) / ((1 - x) * (1 + x))
        x = x - table[:, n] / slope
    weights = 2 / ((1 - x) * (1 + x) * slope**2)
    analysis = (np.arange(n) + 0.5)[:, None] * table[:, :n].T * weights
    return Legendre(x.astype(float), weights.astype(float), analysis.astype(float))


@cache
def _half_rule(n: int) -> tuple[Array, Array]:
    fine = legendre(2 * n)
    nodes = fine.nodes[n:]
    return nodes, 2 * fine.weights[n:, None] * legvander(nodes, n - 1)


def fourier_moments(kappa: Array, n: int) -> Array:
    """∫ P_j(x)·exp(−iκx) dx over [−1, 1] for j < n, along a new last axis.

    These are 2(−i)^j·j_j(κ). Importing scipy.special for them would cost more than a whole integral.
    """
    moments = np.zeros((*kappa.shape, n), complex)
    slow = kappa <= n
    nodes, table = _half_rule(n)
    phase = np.outer(kappa[slow], nodes)
    moments.real[slow, 0::2] = np.cos(phase) @ table[:, 0::2]
    moments.imag[slow, 1::2] = -np.sin(phase) @ table[:, 1::2]
    if not slow.all():  # the upward recurrence is stable once κ is past the order
        fast = kappa[~slow]
        bessel = [np.sin(fast) / fast, (np.sin(fast) / fast - np.cos(fast)) / fast]
        for j in range(1, n - 1):
            bessel.append((2 * j + 1) / fast * bessel[j] - bessel[j - 1])
        moments[~slow] = np.stack(bessel, axis=-1) * np.resize([2, -2j, -2, 2j], n)
    moments[kappa == 0] = 2.0 * (np.arange(n) == 0)
    return moments
