"""Where the edges of polygons cross the rings.

Nothing here is searched for, so no polygon is too small or too thin to be found. An edge's line passes the
centre at some distance p, nearest at its *foot*. A ring of radius r meets the line at ±√(r² − p²) from there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.columns import joined, rows
from ..base.disc import Disc
from ..formula.polygons import Edges, Polygon, edges_about
from .description import Breaks, breaks_at
from .indicators import Indicator


@dataclass(frozen=True)
class Outlines(Indicator):
    """Stands among an integrand's curves for the edges of all its polygons. Its `node` is never searched."""

    polygons: tuple[Polygon, ...] = ()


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


def on_polygons(polygons: Sequence[Polygon], disc: Disc, radii: Array) -> Breaks:
    """The angles at which each ring crosses an edge."""
    climbs, ranked = climbs_of(edges_of(polygons, disc)), radii.argsort()
    first, last = radii[ranked].searchsorted([climbs.low, climbs.high], "right")
    counts = last - first
    climb = rows(climbs, np.arange(len(counts)).repeat(counts))
    ring = ranked[np.arange(counts.sum()) + (last - counts.cumsum()).repeat(counts)]
    r, p = radii[ring], climb.distance
    places = p * climb.foot + np.sqrt(np.maximum(r - p, 0.0) * (r + p)) * climb.along
    return breaks_at(np.angle(places), line=ring)
