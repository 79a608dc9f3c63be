"""Sample the integrand at every scale of length, to see where its mass lies.

The points lie on a spiral: each is a golden angle on from the last, and a fixed ratio further out. So the
gaps between them are everywhere the same share of the distance. Their *density* is |f·w| times the area
per unit of log(distance) and of angle. It rises as the square of the distance near the centre, and must
fall far out if there is to be an integral. All else is told from its sums and maxima over octaves.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...adaptive.goal import ZERO, Goal
from ...base.arrays import Array
from ...base.disc import GOLDEN, TURN
from .product import Product

PER_OCTAVE = 72  # points: their gaps are a quarter of the distance, as on a disc they are of the radius
USUAL = (2.0**-30, 2.0**30)  # distances, from a nanometre in metres to a million kilometres
NEGLIGIBLE = 1e-3  # of the tolerance: a hundred octaves that each hold less could not matter together
FAR_OCTAVES = 16  # over which the last power is measured: enough to average out any oscillation


@dataclass(frozen=True)
class Survey:
    """`values` is f·w by component and point, and 0 where that has no value."""

    per_octave: int
    distances: Array
    points: Array  # x + iy from the centre
    values: Array
    is_undefined: Array

    @cached_property
    def sizes(self) -> Array:
        return abs(self.values)

    @cached_property
    def edges(self) -> Array:
        """The distance at which each octave ends."""
        return 2 * self.distances[:: self.per_octave]

    @cached_property
    def _densities(self) -> Array:
        return np.nan_to_num(self.sizes * abs(self.points) * self.distances, posinf=1e300)

    @cached_property
    def masses(self) -> Array:
        """∫|f·w|, roughly, by component and octave."""
        return TURN * math.log(2) * self._densities.reshape(len(self.sizes), -1, self.per_octave).mean(axis=2)

    @cached_property
    def scale(self) -> Array:
        """By component: the factor that makes its mass 1, so that a small one counts as much as a large."""
        totals = self.masses.sum(axis=1)
        return 1 / np.where(totals > 0, np.maximum(totals, 1e-300), np.inf)

    @cached_property
    def shares(self) -> Array:
        """By point: the share of a component's mass that an octave would hold, were it all like this."""
        return TURN * math.log(2) * (self.scale[:, None] * self._densities).max(axis=0)

    @cached_property
    def envelope(self) -> Array:
        """The largest share in each octave."""
        return self.shares.reshape(-1, self.per_octave).max(axis=1)

    @cached_property
    def last_power(self) -> float | None:
        """p, where the envelope ends as distance^−p. None if it ends at zero."""
        before, last = self.envelope[-2 * FAR_OCTAVES :].reshape(2, -1).max(axis=1)
        if not self.envelope[-2:].any():
            return None
        return float(np.log2(before / last)) / FAR_OCTAVES

    def negligible(self, goal: Goal) -> float:
        """The share of the mass below which an octave does not matter."""
        return NEGLIGIBLE * max(goal.tol, min(goal.atol * self.scale.min(), 1.0), ZERO)

    def net_shares(self, distance: float, octaves: int) -> tuple[Array, Array]:
        """From there on, by component and run of so many octaves: ∫f·w over ∫|f·w|; and their starts."""
        first, length = int(self.distances.searchsorted(distance)), octaves * self.per_octave
        starts = np.arange(first, len(self.distances) - length, length)
        values = self.values[:, starts[:, None, None] + np.arange(length).reshape(octaves, -1)]
        # Each octave is weighed alike, or the first of a run would decide it.
        return np.nan_to_num(values.sum(axis=3) / abs(values).sum(axis=3)).mean(axis=2), self.distances[
            starts
        ]

    def mass_beyond(self, distance: float) -> Array:
        is_beyond = self.distances > distance
        return TURN * math.log(2) / self.per_octave * self._densities[:, is_beyond].sum(axis=1)


def octaves(product: Product, span: tuple[float, float] = (0.0, math.inf)) -> range:
    """The exponents of the powers of two at which octaves begin. A span that leaves too few is widened."""
    nearest, furthest = math.ceil(math.log2(product.nearest)), math.floor(math.log2(product.furthest))
    first = max(nearest, math.floor(math.log2(max(span[0], product.nearest))))
    last = math.floor(math.log2(min(span[1], product.furthest)))
    return range(first, min(max(last, first + 3 * FAR_OCTAVES), furthest))


def take(product: Product, over: range, per_octave: int, without_rounding: bool = False) -> Survey:
    index = np.arange(over.start * per_octave, over.stop * per_octave)
    distances = 2.0 ** (index / per_octave)
    points = product.offsets(distances, TURN * (index * GOLDEN % 1))
    values = product(points, without_rounding)
    is_finite = np.isfinite(values)
    return Survey(
        per_octave, distances, points, np.where(is_finite, values, 0.0), np.array(~is_finite.all(axis=0))
    )


def widened(survey: Survey, product: Product, over: range) -> Survey:
    """To more octaves, without taking any sample again."""
    first, last = (round(math.log2(each)) for each in (survey.distances[0], survey.edges[-1]))
    below, above = (
        [take(product, each, survey.per_octave)] if each else []
        for each in (range(over.start, first), range(last, over.stop))
    )
    columns = zip(
        *((s.distances, s.points, s.values, s.is_undefined) for s in (*below, survey, *above)), strict=True
    )
    return Survey(survey.per_octave, *(np.concatenate(each, axis=-1) for each in columns))
