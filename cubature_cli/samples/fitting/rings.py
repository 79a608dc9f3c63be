"""The surface on rings: Fourier modes round each ring, and a cubic spline across them.

∫ f·w = Σ_k ∫ F_k(r)·conj(c_k(r))·r dr, for the modes F_k of f and c_k of w. `angular` gives F_k on each ring,
a spline interpolates it between the rings, and the weight's own radial quadrature integrates the product.
Every step is linear in the values, so running them transposed gives one weight for each point.
"""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...weights.weight import Weight
from .angular import Harmonics, waves
from .layout import RingLayout
from .spline import TOO_CLOSE, Spline, hugs_hub, mirrored
from .surface import Surface

_HIGHEST_MODE = 256  # of the weight; later ones meet only features of f under a degree wide
_MOST_UNRESOLVED = 0.1  # of the variation round the rings; a fit that leaves more overshoots between points
_MOST_SEPARATE_CUTS = 500  # past this many rings, several share the 32 nodes of a panel


def radial_quadrature(weight: Weight, K: int, radii: Array) -> tuple[Array, Array]:
    """r and q, with ∬ g(r)·exp(−ikφ)·w = Σ g(r)·q[:, k] for any cubic spline g with knots on the radii."""
    disc = weight.disc
    cuts = np.append(radii[:: min(8, len(radii) // _MOST_SEPARATE_CUTS + 1)], radii[-1])
    tau, q = weight.cut_at(K).quadrature(3, (cuts - disc.inner_radius) / disc.width)
    return disc.r(tau), q


class RingSurface(Surface):
    """Arrays over the radii start with the centre, whether or not it was sampled."""

    def __init__(self, layout: RingLayout, weight: Weight, is_cautious: bool = False) -> None:
        self._layout, self._is_cautious = layout, is_cautious
        self._radii = np.append(0, layout.radii)
        self._is_mirrored = layout.has_center or not hugs_hub(layout.radii, weight.disc)
        self._harmonics = [Harmonics.of(group) for group in layout.groups]
        if is_cautious:
            self._harmonics = [ring.trapezoid() for ring in self._harmonics]
        r, q = radial_quadrature(weight, min(int(layout.counts.max()) // 2, _HIGHEST_MODE), layout.radii)
        rings, parity = slice(0 if layout.has_center else 1, None), int(self._is_mirrored)
        sites = mirrored(self._radii[rings], parity)
        self._degree = Spline.stable(*sites, r, abs(q).max(axis=1), is_cautious).degree
        self._mode_weights = np.zeros((len(self._radii), q.shape[1]), complex)
        for spline, rings, ks in self._splines(r, np.flatnonzero(q.any(axis=0))):
            self._mode_weights[rings, ks] = spline.weights(q[:, ks])
        self.weights = self._node_weights()
        self.notes = (TOO_CLOSE,) if self._degree == 1 and not is_cautious else ()

    def _splines(self, r: Array, ks: Array) -> Iterator[tuple[Spline, slice, Array]]:
        """Each spline with the radii and the modes that it serves. Modes past 0 vanish at the centre."""
        sampled, whole = slice(0 if self._layout.has_center else 1, None), slice(None)
        by_parity = [(1, sampled, ks == 0), (-1, whole, ks % 2 == 1), (1, whole, (ks % 2 == 0) & (ks > 0))]
        for parity, rings, chosen in by_parity if self._is_mirrored else [(0, sampled, ks >= 0)]:
            if chosen.any():
                sites = mirrored(self._radii[rings], parity)
                yield Spline(*sites, self._degree, r, self._is_cautious), rings, ks[chosen]

    def _node_weights(self) -> Array:
        weights = np.full(len(self._layout.r), self._mode_weights[0, 0].real)  # only the centre keeps this
        for ring in self._harmonics:
            weights[ring.group.nodes] = ring.node_weights(self._mode_weights[ring.group.rings + 1])
        return weights

    def at(self, values: Array, r: Array, phi: Array) -> Array:
        count = min(max(ring.degree for ring in self._harmonics), _HIGHEST_MODE) + 1
        on_rings = np.zeros((len(self._radii), count), complex)
        on_rings[0, 0] = values[0]
        for ring in self._harmonics:
            on_rings[ring.group.rings + 1, : ring.degree + 1] = ring.amplitudes(values)[:, :count]
        between = np.zeros((len(r), count), complex)
        for spline, rings, ks in self._splines(r, np.arange(count)):
            between[:, ks] = spline.at(on_rings[rings, ks])
        return (between @ waves(phi, count).conj()).real

    def suited_to(self, values: Array) -> Surface:
        """The trapezoid rule in angle, where the values vary too sharply for a fit at unequal angles."""
        unresolved, variation = sum(ring.misfit(values) for ring in self._harmonics) + np.zeros(2)
        return self._with_trapezoids if unresolved > _MOST_UNRESOLVED**2 * variation + 1e-24 else self

    @cached_property
    def _with_trapezoids(self) -> "RingSurface":
        other = copy.copy(self)
        other._harmonics = [ring.trapezoid() for ring in self._harmonics]
        other.weights = other._node_weights()
        other.notes += (
            "the values vary sharply between the unequal angles, so the trapezoid rule was used in angle",
        )
        return other
