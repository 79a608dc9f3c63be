"""The nested rules of panels and of whole rings, so that raising a rule keeps every sample.

An interval gets Fejér's second rule, on the zeros of a Chebyshev polynomial of the second kind: 7, 15, 31
or 63 of them. It has no node on an end, where the integrand may be singular. A whole ring gets the
trapezoid rule, on 16, 32, … equal angles. Both are trigonometric interpolation, so the last coefficients
of the interpolant say what the samples have left unresolved.

Two more samples, the probes, test the interpolant where no node can: beside each end of an interval, and
between the angles of a ring, where a high frequency would otherwise pass for a low one.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from ..base.arrays import Array
from .legendre import barycentric_matrix

# A rule is known by its count of nodes: odd for an interval, even for a ring.
FEWEST, USUAL, MOST = 7, 15, 63
FEWEST_ON_RING, MOST_ON_RING = 16, 512

_RING_PROBES = np.array([0.2137, 0.6911])  # as shares of a turn: on no node, and in no simple ratio
# The high-pass filter is sin^10 of half the frequency. It passes 3% at half the highest frequency, so smooth
# parts vanish, while an edge still shows within two nodes of its place.
_FILTER_ORDER = 10


@dataclass(frozen=True, eq=False)
class NestedRule:
    """On [0, 1]. Its points are the nodes, and then the two probes."""

    points: Array
    weights: Array  # zero for the probes
    # From the values to the mean, the probes' distances from the interpolant, the last coefficients, and as
    # many of half their frequency.
    readings: Array
    high_pass: Array  # from the values at the nodes to what is left there once the smooth part is taken away
    blind_spot: float  # the share of the panel for which a probe speaks

    @cached_property
    def nodes(self) -> Array:
        return self.points[:-2]

    @cached_property
    def cells(self) -> Array:
        """The share of the panel that each point stands for."""
        return np.append(self.weights[:-2], [self.weights[0]] * 2)

    @cached_property
    def gaps(self) -> list[float]:
        """From each point of an interval to the further of its neighbours."""
        gaps = np.diff(self.nodes, prepend=0.0, append=1.0).tolist()
        return [*map(max, gaps, gaps[1:]), gaps[0] / 2, gaps[0] / 2]

    def read(self, values: Array) -> tuple[Array, Array, Array, Array, Array]:
        """By component and panel: the mean, that of |values|, both misses, and the last and middle terms."""
        shape, flat = values.shape[:2], values.reshape(-1, values.shape[2])
        readings = self.readings.dot(flat.T).reshape(-1, *shape)
        sizes = abs(readings)
        tails = sizes[3:].reshape(2, -1, *shape).max(axis=1)
        return readings[0], abs(flat).dot(self.weights).reshape(shape), sizes[1:3], tails[0], tails[1]

    def interpolation(self, points: Array) -> Array:
        """The matrix from values at an interval's nodes to values at `points`."""
        return barycentric_matrix(self.nodes, _fejer_barycentric(len(self.nodes)), points)

    @cached_property
    def _to_legendre(self) -> Array:
        return np.linalg.inv(legvander(2 * self.nodes - 1, len(self.nodes) - 1))

    def power_weights(self, exponent: Array) -> Array:
        """For each exponent p, the weights of ∫ u^p·g(u) du: the interpolant's moments, in closed form."""
        p, k = exponent[:, None] + 1, np.arange(len(self.nodes), dtype=float)
        moments = ((p - k) / (p + k)).cumprod(axis=1) / p
        moments[:, 0] -= 1  # as a change from the plain weights, which are good to the last bit
        return self.weights[:-2] + moments.dot(self._to_legendre)


@cache
def nested_rule(count: int, probe_offset: float = 0.0) -> NestedRule:
    """`probe_offset` is how far inside an interval's ends its probes lie."""
    return _fejer(count, probe_offset) if count % 2 else _trapezoid(count)


def _rule(
    points: Array, weights: Array, fit: Array, tails: Array, high_pass: Array, blind: float
) -> NestedRule:
    """`fit` gives the interpolant at the probes, and `tails` the last and the middle coefficients."""
    readings = np.pad(np.vstack([weights, -fit, tails]), ((0, 0), (0, 2)))
    readings[1:3, -2:] = np.eye(2)
    return NestedRule(points, readings[0], readings, high_pass, blind)


def _fejer_barycentric(count: int) -> Array:
    return (-1.0) ** np.arange(count) * np.sin(np.pi * np.arange(1, count + 1) / (count + 1)) ** 2


def _fejer(count: int, probe_offset: float) -> NestedRule:
    # With u = sin²(θ/2), g·sin θ is a sine series. Long doubles keep the matrices good to the last bit.
    k = np.arange(1, count + 1)
    step = np.arccos(np.longdouble(-1)) / (count + 1)
    sines = np.sin(step * (np.outer(k, k) % (2 * count + 2)))
    analysis = 2 * sines * sines[0] / (count + 1)
    weights = (analysis[::2] / k[::2, None]).sum(axis=0)
    nodes, analysis = (np.sin(step * k / 2) ** 2).astype(float), analysis.astype(float)
    probes = np.array([probe_offset, 1 - probe_offset])
    # A kink midway between two nodes cancels in the very last coefficients, but not in the last eighth.
    window, half = max(3, count // 8), (count + 1) // 2
    gain = np.sin(np.pi / 2 * k / (count + 1)) ** _FILTER_ORDER
    return _rule(
        np.append(nodes, probes),
        weights.astype(float),
        barycentric_matrix(nodes, _fejer_barycentric(count), probes),
        np.vstack([analysis[-window:], analysis[half - window : half]]),
        (sines.astype(float) * gain) @ analysis,
        nodes[0],
    )


def _trapezoid(count: int) -> NestedRule:
    j, half = np.arange(count), count // 2
    nodes, angles = j / count, 2 * np.arccos(np.longdouble(-1)) * j / count
    cosines, sines = ((wave(angles) * 2 / count).astype(float) for wave in (np.cos, np.sin))

    def analysis(highest: int) -> Array:
        k = np.arange(highest - max(2, count // 16), highest + 1)
        places = np.outer(k, j) % count
        return np.vstack([cosines[places], sines[places]])

    terms = (-1.0) ** j / np.tan(np.pi * (_RING_PROBES[:, None] - nodes))  # the barycentric form on a ring
    kernel = np.fft.irfft(np.sin(np.pi / 2 * np.arange(half + 1) / half) ** _FILTER_ORDER)
    return _rule(
        np.append(nodes, _RING_PROBES),
        np.full(count, 1 / count),
        terms / terms.sum(axis=1, keepdims=True),
        np.vstack([analysis(half), analysis(half // 2)]),
        kernel[j[:, None] - j],
        0.25,  # aliasing that a probe sees is all over the ring; the tail adds its own share
    )
