"""The critical radii of polygons, between which the integral over a ring is a smooth function of its radius.

They are those of the vertices; of the points at which an edge crosses another edge, a ray or a curve; and of
the feet (see `outlines`), where a ring touches an edge and the integral has a square root.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import Disc
from ..formula.pieces import box_about, require_thickness, tiled
from ..formula.polygons import Edges, Polygon, polygons_in
from ..formula.tree import Node
from .description import PLAIN, ROOT, SINGULAR, Breaks, Features, breaks_at
from .indicators import Indicator
from .lines import on_lines
from .outlines import Outlines, climbs_of, edges_of, lie_on

_SAME_RADIUS = 4 * EPS  # of a radius: that of a vertex and that of its foot are rounded apart by less


def with_outlines(found: Features, formulas: Sequence[Node]) -> Features:
    """The features of formulas that have polygons, from those that their indicators show."""
    polygons, disc = polygons_in(formulas), found.frame.disc
    require_thickness(formulas, polygons, box_about(disc))
    circles = joined(found.circles, _critical_radii(polygons, disc, found.curves, found.rays))
    outlines = Outlines(formulas[0], "jump", polygons=polygons, curves=found.curves)
    return replace(found, circles=circles, curves=(*found.curves, outlines))


def _critical_radii(
    polygons: tuple[Polygon, ...], disc: Disc, curves: Sequence[Indicator], rays: Breaks
) -> Breaks:
    """In tau. `curves` and `rays` are the integrand's other features."""
    edges = edges_of(polygons, disc)
    climbs = climbs_of(edges)
    # Where a foot lies a little way before an edge, its root is felt as a peak of that width.
    gap = climbs.low - climbs.distance
    is_root = (gap <= _SAME_RADIUS * climbs.low) & (climbs.low > 0)
    width = np.where(is_root | (climbs.distance == 0), np.inf, gap)
    found = joined(
        breaks_at(abs(np.append(edges.start, _crossings(polygons, disc)))),
        breaks_at(climbs.low, width, np.where(is_root, ROOT, PLAIN)),
        _on_rays(edges, rays),
        *(_on_curve(edges, curve, disc) for curve in curves if len(edges.start)),
    )
    tau = (found.position - disc.inner_radius) / disc.width
    # A root on a rim still counts, though rounding has put it outside.
    blur = _SAME_RADIUS * disc.radius / disc.width
    is_inside = (tau > -blur) & (tau < 1 + blur) & (found.position > 0)
    return rows(breaks_at(np.clip(tau, 0, 1), found.width / disc.width, found.kind), is_inside)


def _crossings(polygons: tuple[Polygon, ...], disc: Disc) -> Array:
    """Of edges with each other, from the centre."""
    points = tiled(polygons, box_about(disc)).crossings
    return np.array([complex(x, y) for x, y in points], complex) - complex(*disc.center)


def _on_rays(edges: Edges, rays: Breaks) -> Breaks:
    """By radius."""
    turn = np.exp(-1j * rays.position)[:, None]  # lays each ray along the x axis
    start, end = edges.start * turn, edges.end * turn
    ray, edge = np.nonzero((start.imag > 0) != (end.imag > 0))
    start, end = start[ray, edge], end[ray, edge]
    radii = start.real + (end - start).real * start.imag / (start - end).imag
    return rows(breaks_at(radii, rays.width[ray] * radii, rays.kind[ray]), radii > 0)


def _on_curve(edges: Edges, curve: Indicator, disc: Disc) -> Breaks:
    """By radius. Only the part of each edge that is on the disc is searched."""
    along = edges.step / abs(edges.step)
    near, start, end = (each * along.conj() for each in (edges.nearest, edges.start, edges.end))
    half_chord = np.sqrt(np.maximum(disc.radius**2 - near.imag**2, 0.0))
    first, last = (np.clip(each.real, -half_chord, half_chord) for each in (start, end))
    is_there = (first < last) & ~lie_on(edges, curve, disc)
    origin, step = ((first + 1j * near.imag) * along)[is_there], ((last - first) * along)[is_there]

    def g(line: Array, t: Array) -> Array:
        return curve.at(disc, origin[line] + t * step[line])

    if not len(step):
        return breaks_at()
    found = on_lines(g, curve.kind, len(step))
    places = origin[found.line] + found.position * step[found.line]
    width = found.width * abs(step[found.line])
    is_zero = width < _SAME_RADIUS * (abs(places) + disc.shift)  # a dip that only rounding keeps from zero
    return breaks_at(abs(places), np.where(is_zero, np.inf, width), np.where(is_zero, SINGULAR, found.kind))
