"""Interpolate each Fourier mode between the rings, and turn that into weights."""

from typing import Any

import numpy as np

from ...base.arrays import Array


class RadialSpline:
    """The spline of odd `degree` through values on `radii`, or a polynomial where they are too few.

    With a `parity` of 1 or −1 it runs along a whole diameter, as mode k of a smooth field does with
    parity (−1)^k. It then crosses a hole as a + b·r², which stays tame however wide the hole is. With 0 it
    runs along the radius alone. It is read at the points `r`.
    """

    def __init__(self, radii: Array, degree: int, parity: int, r: Array) -> None:
        from scipy import sparse
        from scipy.interpolate import make_interp_spline
        from scipy.sparse.linalg import splu

        self._radii = radii
        own = np.arange(len(radii))
        mirrored = own[radii > 0][::-1] if parity else own[:0]
        sites = np.append(-radii[mirrored], radii)
        signs = np.append(np.full(len(mirrored), parity), np.ones(len(own)))
        self._unfold = sparse.csr_matrix((signs, (np.arange(len(sites)), np.append(mirrored, own))))
        self._order = max(2, (degree + 1) // 2)  # of the polynomial that carries on far beyond the rings
        self._degree = min(degree, len(sites) - 1)
        self._knots = make_interp_spline(sites, sites, self._degree).t
        self._step = sites[-1] - sites[-2]
        self._solver = splu(self._basis(sites).tocsc(), permc_spec="NATURAL")
        self._at_r = self._sampler(r)

    def _basis(self, r: Array) -> Any:
        from scipy.interpolate import BSpline

        return BSpline.design_matrix(r, self._knots, self._degree, extrapolate=True)

    def _sampler(self, r: Array) -> Any:
        """The matrix from the spline's coefficients to its values at r.

        More than a step past the last ring, the last cubic would blow noise up. A chord as long as the
        reach takes its place.
        """
        from scipy import sparse

        edge = self._radii[-1]
        reach = r.max() - edge
        if reach <= 1.001 * self._step:
            return self._basis(r)
        sites = edge - np.linspace(0, min(reach, edge - self._radii[0] or edge), self._order)
        powers = np.vander((r - edge) / reach, self._order) * (r > edge)[:, None]
        lagrange = sparse.csr_matrix(powers @ np.linalg.inv(np.vander((sites - edge) / reach)))
        return sparse.diags(1.0 * (r <= edge)) @ self._basis(np.minimum(r, edge)) + lagrange @ self._basis(
            sites
        )

    def _solve(self, right: Array, transposed: str) -> Array:
        parts = self._solver.solve(np.hstack([right.real, right.imag]), transposed)
        return parts[:, : right.shape[1]] + 1j * parts[:, right.shape[1] :]

    def weights(self, q: Array) -> Array:
        """W by ring and column, with Σ W·values = Σ q·spline(r)."""
        return self._unfold.T @ self._solve(self._at_r.T @ q, "T")

    def at(self, values: Array) -> Array:
        return self._at_r @ self._solve(self._unfold @ values, "N")
