"""Where the edges of polygons cross the rings.

Nothing here is searched for, so no polygon is too small or too thin to be found. An edge's line passes the
centre at some distance p, nearest at its *foot*. A ring of radius r meets the line at ±√(r² − p²) from there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import Disc
from ..formula.polygons import Edges, Polygon, edges_about, polygons_in
from ..formula.tree import Node
from .description import Breaks, breaks_at
from .indicators import Indicator
from .level_sets import ZEROS

_SHARES = np.array([0.0, 0.23, 0.59, 0.83, 1.0])  # of an edge: no other curve passes through all five
_ROUNDINGS = 8  # by which a curve may lie beside an edge that was typed to be on it


@dataclass(frozen=True)
class Outlines(Indicator):
    """Stands among an integrand's curves for the edges of all its polygons. Its `node` is never searched."""

    polygons: tuple[Polygon, ...] = ()
    curves: tuple[Indicator, ...] = ()  # the integrand's others


@dataclass(frozen=True)
class Climbs:
    """The parts of edges along which the radius only grows: an edge has two if its foot lies on it."""

    low: Array  # the radius at each end
    high: Array
    distance: Array  # p
    foot: Array  # its direction from the centre, of length 1
    along: Array  # the direction from the foot, likewise


def climbs_of(edges: Edges) -> Climbs:
    near, far = np.tile(edges.nearest, 2), np.concatenate([edges.start, edges.end])
    along = np.concatenate([-edges.step, edges.step]) / np.tile(abs(edges.step), 2)
    offset = (near * along.conj()).imag
    climbs = Climbs(abs(near), abs(far), abs(offset), 1j * along * np.sign(offset), along)
    return rows(climbs, climbs.low < climbs.high)


def edges_of(polygons: Sequence[Polygon], disc: Disc) -> Edges:
    return joined(*(edges_about(each, disc.center) for each in polygons))


def arc_count(polygons: Sequence[Polygon], disc: Disc) -> int:
    """Into how many pieces the edges and the rings through their ends cut the disc, roughly."""
    climbs = climbs_of(edges_of(polygons, disc))
    ends = np.minimum([climbs.low, climbs.high], disc.radius)
    first, last = np.unique(ends).searchsorted(ends)
    return int((last - first).sum())


def some_vertices(formulas: Sequence[Node], disc: Disc, most: int) -> Array:
    """x + iy from the centre: all of them, or an even share of each polygon's if there are too many."""
    each = [edges_about(polygon, disc.center).start for polygon in polygons_in(formulas)]
    share = max(most // max(len(each), 1), 3)
    some = (own[:: -(-len(own) // share) or 1] for own in each)
    return np.concatenate([np.empty(0, complex), *some])[:most]


def lie_on(edges: Edges, curve: Indicator, disc: Disc) -> Array:
    """By edge: whether the indicator is zero all along it, but for rounding."""
    if curve.kind not in ZEROS or curve.part == "abs":
        return np.zeros(len(edges.step), bool)
    places = edges.start[:, None] + edges.step[:, None] * _SHARES
    blur = _ROUNDINGS * EPS * (abs(edges.start) + abs(edges.end) + disc.shift)
    aside = (1j * blur * edges.step / abs(edges.step))[:, None]
    left, right = curve.at(disc, places + aside), curve.at(disc, places - aside)
    return np.asarray((np.sign(left) * right < 0).all(axis=1))


@lru_cache(8)
def _own_climbs(outlines: Outlines, disc: Disc) -> Climbs:
    """An edge on a singular curve is left to that: their two break points would be a rounding apart."""
    edges = edges_of(outlines.polygons, disc)
    for curve in outlines.curves:
        if curve.kind == "singular":
            edges = rows(edges, ~lie_on(edges, curve, disc))
    return climbs_of(edges)


def on_outlines(outlines: Outlines, disc: Disc, radii: Array) -> Breaks:
    """The angles at which each ring crosses an edge."""
    climbs, ranked = _own_climbs(outlines, disc), radii.argsort()
    first, last = radii[ranked].searchsorted([climbs.low, climbs.high], "right")
    counts = last - first
    climb = rows(climbs, np.arange(len(counts)).repeat(counts))
    ring = ranked[np.arange(counts.sum()) + (last - counts.cumsum()).repeat(counts)]
    r, p = radii[ring], climb.distance
    places = p * climb.foot + np.sqrt(np.maximum(r - p, 0.0) * (r + p)) * climb.along
    return breaks_at(np.angle(places), line=ring)
