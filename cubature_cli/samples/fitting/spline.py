"""A spline along a line as a linear map: from values to other places, and from weights there back again."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc

# Σ|weights| of a cubic over that of straight lines. Even steps give 1.0 to 1.5; past this, two sites are so
# close that the cubic would read a slope from their noise.
_MOST_AMPLIFICATION = 3.0
_ONE_STEP = 1.001  # with room for rounding
TOO_CLOSE = (
    "a cubic would amplify noise, as where two points are very close, so straight lines join the points"
)


def mirrored(radii: Array, parity: int) -> tuple[Array, Any]:
    """Sites along a whole diameter, and the matrix that takes values on `radii` to them.

    Mode k of a smooth field runs through the centre with parity (−1)^k. Its mean therefore crosses a hole as
    a + b·r², which stays tame however wide the hole is. A parity of 0 keeps to the radius alone.
    """
    from scipy import sparse

    own = np.arange(len(radii))
    images = own[radii > 0][::-1] if parity else own[:0]
    sites = np.append(-radii[images], radii)
    signs = np.append(np.full(len(images), parity), np.ones(len(own)))
    return sites, sparse.csr_matrix((signs, (np.arange(len(sites)), np.append(images, own))))


def hugs_hub(radii: Array, disc: Disc) -> bool:
    """Whether the radii start within a step of a hub, through which the field need not continue smoothly."""
    return len(radii) > 1 and bool(0 < disc.inner_radius >= radii[0] - _ONE_STEP * (radii[1] - radii[0]))


class Spline:
    """The not-a-knot spline through ascending `sites`, or a polynomial where they are few, read at `places`.

    `unfold` is a matrix from the values that are given to those at the sites. With `is_held`, the spline
    stays level beyond its ends.
    """

    def __init__(self, sites: Array, unfold: Any, degree: int, places: Array, is_held: bool = False) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.degree, self._is_unfolded = degree, unfold is not None
        self._unfold = sparse.identity(len(sites), format="csr") if unfold is None else unfold
        self._sites, self._order = sites, min(degree + 1, len(sites))
        skipped = self._order // 2  # the sites at each end that are no inner knots
        ends = np.ones(self._order)
        inner = sites[skipped:-skipped] if len(sites) > self._order else sites[:0]
        self._knots = np.concatenate([sites[0] * ends, inner, sites[-1] * ends])
        self._solver = splu(self._basis(sites).tocsc(), permc_spec="NATURAL")
        self._at_places = self._sampler(places.clip(sites[0], sites[-1]) if is_held else places)

    @classmethod
    def stable(cls, sites: Array, unfold: Any, places: Array, sizes: Array, is_cautious: bool) -> "Spline":
        """A cubic, unless it would turn the weights `sizes` into large ones of both signs.

        A cautious one has straight lines, and is held level beyond its ends.
        """
        if is_cautious:
            return cls(sites, unfold, 1, places, is_held=True)
        cubic, linear = (cls(sites, unfold, degree, places) for degree in (3, 1))
        amplified, plain = (np.abs(each.weights(sizes)).sum() for each in (cubic, linear))
        return cubic if amplified <= _MOST_AMPLIFICATION * plain else linear

    def _basis(self, places: Array) -> Any:
        from scipy.interpolate import BSpline

        return BSpline.design_matrix(places, self._knots, self._order - 1, extrapolate=True)

    def _longest_chord(self, end: float) -> float:
        """From an end to the other; but along a diameter, to the last site before the centre."""
        sites = self._sites
        if self._is_unfolded and sites[0] < 0 < sites[-1]:
            return abs(end) - abs(sites).min() or abs(end)
        return sites[-1] - sites[0]

    def _sampler(self, places: Array) -> Any:
        """The matrix from the spline's coefficients to its values at the places.

        More than a step past an end, the last cubic would blow noise up. A chord as long as the reach takes
        its place.
        """
        from scipy import sparse

        sites, near, chords = self._sites, places, []
        for end, before, outward in ((sites[0], sites[1], -1), (sites[-1], sites[-2], 1)):
            beyond = np.maximum(outward * (places - end), 0)
            if beyond.max() > _ONE_STEP * abs(end - before):
                length = min(beyond.max(), self._longest_chord(end))
                rise = self._basis(np.array([end])) - self._basis(np.array([end - outward * length]))
                chords.append(sparse.csr_matrix(beyond[:, None] / length) @ rise)
                near = np.where(beyond > 0, end, near)
        return sum(chords, self._basis(near))

    def _solve(self, right: Array, transposed: str) -> Array:
        if np.iscomplexobj(right):
            return self._solve(right.real, transposed) + 1j * self._solve(right.imag, transposed)
        return self._solver.solve(right, transposed)

    def weights(self, q: Array) -> Array:
        """W by value, with Σ W·values = Σ q·spline(places). Each column of q gives one of W."""
        return self._unfold.T @ self._solve(self._at_places.T @ q, "T")

    def at(self, values: Array) -> Array:
        return self._at_places @ self._solve(self._unfold @ values, "N")
