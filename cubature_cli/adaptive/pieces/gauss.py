"""Gauss rules on whole pieces in which the formulas show nothing, which are most of a large image.

A product of polynomials takes one rule, which is exact: one point for a bilinear pixel. Otherwise each
piece takes rules of rising order, and the change from the last is its error. These rules have no nodes on the
border and cannot see an edge, so they are only for an integrand that is known to be analytic there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import joined, rows
from ...base.disc import Disc
from ...formula.tree import Node
from ...functions.meshes import areas, bounds, cross
from ...panels.integrand import Integrand
from ...panels.legendre import legendre
from ..cells.cell import Boxes
from ..cells.curves import Curves
from ..cells.pool import worst
from .atlas import Atlas, Plane
from .charts import sorted_out

_MOST_POINTS = 9  # each way. The rules up to this one cost what a cell's next rule does
_POINTS_AT_ONCE = 100_000
_FIRST_TILE = 0.5  # in radii: the pool reads the formulas on cells that are larger still
_ROUNDINGS = 8  # of a piece's L1 norm: two rules that differ by less agree


@dataclass(frozen=True)
class Sums:
    """By piece and component."""

    integral: Array
    l1_norm: Array
    change: Array  # from the rule before
    carried: Array  # the samples' own errors
    blur: Array  # from the rounding of the piece's corners, and of x and y


def by_gauss(integrand: Integrand, pieces: Array, count: int) -> Sums:
    """With `count` points each way."""
    integrand.check_budget(len(pieces) * count**2)
    rule, step, parts = legendre(count), max(_POINTS_AT_ONCE // count**2, 1), []
    u, v = (each.ravel() for each in np.meshgrid(*[(1 + rule.nodes) / 2] * 2))
    for start in range(0, len(pieces), step):
        a, b, c, d = pieces[start : start + step].T[..., None]
        twist = (c - b) - (d - a)
        along_v = d - a + u * twist
        places = a + u * (b - a) + v * along_v
        weights = cross(b - a + v * twist, along_v) * np.outer(rule.weights, rule.weights).ravel() / 4
        values, errors = integrand.product(Plane(integrand.disc), places.real.ravel(), places.imag.ravel())

        def total(of: Array, weights: Array = weights) -> Array:
            return np.einsum("cpn,pn->pc", of.reshape(-1, *weights.shape), weights)

        l1_norm, zeros = total(abs(values)), np.zeros((len(a), len(values)))
        moved = EPS * (integrand.disc.shift + abs(a)) * (abs(c - a) + abs(d - b))
        blur = l1_norm * moved / weights.sum(axis=1, keepdims=True)
        parts.append(
            Sums(total(values), l1_norm, zeros, zeros.copy() if errors is None else total(errors), blur)
        )
    return joined(*parts)


class Ladder:
    """Pieces, each with the sums of its highest rule so far. `count` points are exact for the polynomials."""

    def __init__(self, integrand: Integrand, pieces: Array, count: int) -> None:
        self.integrand, self.pieces = integrand, pieces
        self.counts = np.full(len(pieces), count + 1)
        self.sums = by_gauss(integrand, pieces, count + 1)
        self._raise(np.ones(len(pieces), bool))

    @property
    def curable(self) -> Array:
        sums = self.sums
        return sums.change * ~(sums.change <= _ROUNDINGS * (EPS * sums.l1_norm + sums.carried) + sums.blur)

    def refine(self, allowed: Array) -> Array:
        """Until the changes add up to no more than that. Gives the pieces for which rules do not suffice."""
        while True:
            is_worst = worst(np.nan_to_num(self.curable / allowed, nan=np.inf, posinf=np.inf))
            if not (is_rising := is_worst & (self.counts < _MOST_POINTS)).any():
                return is_worst
            self._raise(is_rising)

    def drop(self, is_dropped: Array) -> Array:
        """Gives those pieces."""
        dropped, is_kept = self.pieces[is_dropped], ~is_dropped
        self.pieces, self.counts, self.sums = (
            self.pieces[is_kept],
            self.counts[is_kept],
            rows(self.sums, is_kept),
        )
        return dropped

    def _raise(self, is_chosen: Array) -> None:
        for count in np.unique(self.counts[is_chosen])[::-1].tolist():
            own = is_chosen & (self.counts == count)
            new = by_gauss(self.integrand, self.pieces[own], count + 1)
            new.change[:] = abs(new.integral - self.sums.integral[own])
            columns = zip(vars(self.sums).values(), vars(new).values(), strict=True)
            self.sums = Sums(*(_with_rows(old, own, each) for old, each in columns))
            self.counts[own] += 1


def _with_rows(old: Array, own: Array, new: Array) -> Array:
    """A function may prove to be complex only now."""
    old = old.astype(np.result_type(old, new), copy=False)
    old[own] = new
    return old


def are_clear(pieces: Array, hints: Sequence[Node], disc: Disc, tol: float) -> Array:
    """By piece: whether the formulas show nothing in it. They are read on tiles of many pieces at a time."""
    boxes, rims = bounds(pieces), np.array([disc.inner_radius, disc.radius])
    middles, sizes = boxes.mean(axis=1), abs(boxes[:, 1] - boxes[:, 0])
    is_clear, side = np.zeros(len(pieces), bool), _FIRST_TILE * disc.radius
    while len(waiting := np.nonzero(~is_clear & (sizes < 2 * side))[0]):
        places = np.floor(middles[waiting].real / side) + 1j * np.floor(middles[waiting].imag / side)
        ranked = places.argsort()
        waiting, places = waiting[ranked], places[ranked]
        is_first = np.append(True, places[1:] != places[:-1])
        starts, own = np.nonzero(is_first)[0], boxes[waiting].view(float)
        left, bottom = np.minimum.reduceat(own[:, :2], starts).T
        right, top = np.maximum.reduceat(own[:, 2:], starts).T
        tiles = np.column_stack([left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top])
        # Past a rim a formula may have a peak, beside which one within would pass for faint.
        is_read = sorted_out(tiles, disc, rims)[0] & (areas(tiles) > 0)
        if is_read.any():
            atlas = Atlas(disc, tiles[is_read])
            if not len(curves := Curves(hints, atlas, tol)):
                return np.ones(len(pieces), bool)
            is_read[is_read] = curves.are_clear(Boxes(*atlas.first_corners(np.inf)))
        is_clear[waiting] = is_read[is_first.cumsum() - 1]
        if len(starts) == len(waiting):
            break
        side /= 4
    return is_clear
