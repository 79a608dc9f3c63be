"""A weight's Fourier modes, held as polynomials on radial panels.

Each panel has the modes at its Gauss nodes, per unit of its chart's variable. To integrate them against
another function of r, a panel is cut until that function is nearly a polynomial on each part too, and
the modes are interpolated to the Gauss nodes of the parts. No new samples of the weight are needed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import rows
from ..base.disc import Disc
from ..panels.legendre import legendre
from ..panels.panels import DEPTH, Panels
from ..panels.polynomials import ORDER

_DEGREES_A_PANEL = 6  # with ORDER nodes, a panel is exact for its polynomial times this much of a wave
# A polynomial in r is none in a chart's u, but is nearly one between these shares of the way from the anchor.
_CHART_CUTS = np.exp(-np.array([1, 2, 3, 5, 7, 9, 12, 17, 21, 27.0]))
NEGLIGIBLE = 1e-12  # of ∫|w|: nothing larger is dropped as noise, however poorly the modes are known


def chebyshev_cuts(degree: int, lo: float = 0.0, hi: float = 1.0) -> Array:
    count = math.ceil(degree / _DEGREES_A_PANEL / 2)
    return lo + (hi - lo) * np.sin(np.pi / 2 * np.arange(1, count) / max(count, 1)) ** 2


@dataclass(frozen=True)
class Modes:
    """c_k(r)·r·dr = ∫ w·exp(−ikφ) dφ·r·dr, by panel, node and k, per unit of the panel's variable."""

    disc: Disc
    panels: Panels
    values: Array
    ring_l1_norm: Array  # the same for ∫ |w| dφ
    error: float  # of any one mode's integral
    beyond: float  # bounds the norm of every mode past the last

    @property
    def K(self) -> int:
        return self.values.shape[2] - 1

    @cached_property
    def node_weights(self) -> Array:
        return np.outer(self.panels.width / 2, legendre(ORDER).weights)

    @cached_property
    def edges(self) -> Array:
        """tau at both ends of each panel."""
        return self.panels.mapped(np.column_stack([self.panels.lo, self.panels.hi]))[0]

    @cached_property
    def l1_norm(self) -> float:
        """∫ |w|, to a few digits."""
        return float((self.node_weights * self.ring_l1_norm).sum())

    @cached_property
    def norms(self) -> Array:
        """∫ |c_k| r dr for each k: to a few digits where c_k passes through zero."""
        return self.node_weights.ravel() @ abs(self.values).reshape(-1, self.K + 1)

    @property
    def floor(self) -> float:
        """The norm below which a mode, or a difference between modes, means nothing."""
        return max(4 * EPS * self.l1_norm, min(4 * self.error, NEGLIGIBLE * self.l1_norm))

    def up_to(self, K: int) -> "Modes":
        beyond = max(self.beyond, float(self.norms[K + 1 :].max(initial=0.0)))
        return replace(self, values=self.values[:, :, : K + 1], beyond=beyond)

    def without_noise(self) -> "Modes":
        """Cosine and sine modes that are only rounding become exactly zero."""
        values = self.values.astype(complex)
        for part in (values.real, values.imag):
            part[:, :, replace(self, values=part).norms <= self.floor] = 0
        return replace(self, values=values)

    def quadrature(self, degree: int, cuts: Sequence[float] | Array = ()) -> tuple[Array, Array]:
        """Nodes tau and weights q, with ∬ g(r)·exp(−ikφ)·w = Σ_i g(r_i)·q[i, k].

        This holds for any g that is a polynomial of that degree between the `cuts`, given in tau.
        """
        cuts = np.concatenate([chebyshev_cuts(degree), cuts])
        rule, panels, nodes, weights = legendre(ORDER), self.panels, [], []
        for index, (lo, hi, values) in enumerate(zip(panels.lo, panels.hi, self.values, strict=True)):
            inside = np.unique(panels.inverse(index, np.concatenate([cuts, self._chart_cuts(index)])))
            edges = np.concatenate([[lo], inside[(inside > lo) & (inside < hi)], [hi]])
            halves = (edges[1:] - edges[:-1])[:, None] / 2
            offsets = ((edges[:-1, None] - lo) + halves * (1 + rule.nodes)).ravel()
            if len(edges) > 2:  # as pairs of reals, since the matrix is real
                to_parts = rule.interpolation(2 * offsets / (hi - lo) - 1)
                values = (to_parts @ np.ascontiguousarray(values).view(float)).view(values.dtype)
            nodes.append(lo + offsets)
            weights.append((halves * rule.weights).reshape(-1, 1) * values)
        owners = np.repeat(np.arange(len(panels)), [len(each) for each in nodes])
        return rows(panels, owners).position(np.concatenate(nodes)), np.concatenate(weights)

    def _chart_cuts(self, index: int) -> Array:
        anchor, chart = self.panels.anchor[index], self.panels.chart[index]
        if chart == 1:
            return _CHART_CUTS[:0]
        reach = self.panels.reach[index] if chart <= DEPTH else self.edges[index, 1] - anchor
        return anchor + reach * _CHART_CUTS
