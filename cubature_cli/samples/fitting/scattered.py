"""The surface through points in no known pattern: their thin-plate spline.

The spline is Σ a_j·d_j²·log d_j plus a linear term, with d_j the distance to point j. A fine rule integrates
each of those functions against w; solving the interpolation system for these integrals gives the points'
weights. That system is dense, so many points are split into patches, each with a spline of its own.

A cautious spline has the cones d_j in place of d_j²·log d_j. Along a line, those join the points straight.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...base.errors import InputError
from ...base.spelling import setting
from ...rules.build import build_rule
from ...rules.rule import Sizes
from ...weights.weight import Weight
from ..points import Points
from .cells import polar_cell_rule
from .layout import PointLayout, Wedge, neighbourhoods
from .surface import Surface

MOST_SCATTERED = 100_000
_MOST_IN_ONE_SPLINE = 1000  # whose system is solved in 30 ms; more points are split into patches that overlap
_PATCH = 160  # points; with its surroundings, a patch's system then has about 400
_SURROUNDING = 20  # neighbours of each point of a patch: two layers, past which the spline's influence fades
_THINNING = 6  # from each sample of a patch's far field to the next
_THINNEST = 16  # points in the last such sample, of which every eighth point of a patch takes its ten nearest
_FEWEST_RINGS = 32  # of the fine rule: with five times as many angles, a hundred nodes to each of 50 points
_HIGHEST_MODE = 128  # of the weight; the spline is smooth, and has next to nothing of later ones
_SAME_POINT = 1e-5  # of the outer radius
_NODES_AT_ONCE = 1000


def _plane(r: Array, phi: Array) -> Array:
    return np.column_stack([(r * np.cos(phi)).ravel(), (r * np.sin(phi)).ravel()])


def scattered_layout(points: Points, wedge: Wedge | None) -> PointLayout:
    cells = np.rint(_plane(points.r / (_SAME_POINT * points.r.max()), points.phi)) @ np.array([1, 2**20])
    _, firsts, node_of_point = np.unique(cells, return_index=True, return_inverse=True)
    if len(firsts) > MOST_SCATTERED:
        raise InputError(
            f"the {len(firsts):,} points lie on no rings and no grid, and the limit for scattered points is "
            f"{MOST_SCATTERED:,}; thin them out, or check {setting('center')}"
        )
    return PointLayout(r=points.r[firsts], phi=points.phi[firsts], node_of_point=node_of_point, wedge=wedge)


def _terms(sites: Array, places: Array, is_cautious: bool) -> Array:
    """The spline's functions, by function and place."""
    from scipy.spatial.distance import cdist

    squares = cdist(sites, places, "sqeuclidean")
    about_sites = np.sqrt(squares) if is_cautious else squares * np.log(squares + 1e-300)
    return np.vstack([about_sites, np.ones(len(places)), places.T])


def _solved(sites: Array, right: Array, is_cautious: bool) -> Array:
    """The system is symmetric, so it gives coefficients from values, and weights from integrals."""
    terms = _terms(sites, sites, is_cautious)
    try:
        return np.linalg.solve(np.hstack([terms, np.vstack([terms[-3:].T, np.zeros((3, 3))])]), right)
    except np.linalg.LinAlgError:
        raise InputError("the points lie too nearly on a line to interpolate; add points off it") from None


def _patches(sites: Array, places: Array) -> Iterator[tuple[Array, Array]]:
    """Each spline's sites, and the places that it serves: those whose nearest site is in its patch."""
    from scipy.spatial import cKDTree

    if len(sites) <= _MOST_IN_ONE_SPLINE:
        yield np.arange(len(sites)), np.arange(len(places))
        return
    tree = cKDTree(sites)
    nearest = tree.query(places)[1]
    by_site = np.argsort(nearest)
    places_of_site = np.split(by_site, np.searchsorted(nearest[by_site], np.arange(1, len(sites))))
    # Ever thinner samples give a patch its far field, so that one along a scan line sees the next line.
    shuffled = np.random.default_rng(0).permutation(len(sites))
    depth = int(math.log(len(sites) / _THINNEST, _THINNING))
    samples = [shuffled[:: _THINNING**level] for level in range(1, depth + 1)]
    levels = [(sample, cKDTree(sites[sample])) for sample in samples]
    for patch in neighbourhoods(sites, np.arange(len(sites)), _PATCH):
        served = np.concatenate([places_of_site[site] for site in patch])
        if len(served):
            far = [sample[thin.query(sites[patch[::8]], 10)[1]].ravel() for sample, thin in levels]
            yield np.unique(np.concatenate([tree.query(sites[patch], _SURROUNDING)[1].ravel(), *far])), served


def _splines(
    sites: Array, places: Array, is_cautious: bool
) -> Iterator[tuple[Array, Array, Iterator[tuple[Array, Array]]]]:
    """Each spline's sites, as indices and scaled; and in batches, its places and its terms there."""
    for used, served in _patches(sites, places):
        middle, size = sites[used].mean(axis=0), np.ptp(sites[used], axis=0).max()
        own = (sites[used] - middle) / size
        batches = np.array_split(served, len(served) // _NODES_AT_ONCE + 1)
        yield (
            used,
            own,
            ((some, _terms(own, (places[some] - middle) / size, is_cautious)) for some in batches),
        )


def _fine_rule(layout: PointLayout, weight: Weight) -> tuple[Array, Array, float]:
    """Nodes, weights and what is unplaced. A point needs several nodes, or its weight is ragged."""
    if weight.region is None:
        N = _FEWEST_RINGS + math.isqrt(len(layout.r))
        fine = build_rule(weight, "spectral", Sizes(N, 5 * N, min(2 * N, _HIGHEST_MODE), N))
        return _plane(fine.r, fine.phi), fine.weights, 0.0
    wedge, inner = layout.wedge or Wedge(0, TURN, 0), layout.r.min()
    spacing = math.sqrt(wedge.span * (layout.reach**2 - inner**2) / 2 / len(layout.r))
    radii = np.arange(inner, layout.reach, spacing)
    angles = wedge.start + np.arange(0, wedge.span, spacing / layout.reach)
    cells = polar_cell_rule(weight, layout.wedge, radii, angles)
    used = np.flatnonzero(cells.weights)
    return _plane(cells.u[:, None], cells.v)[used], cells.weights.ravel()[used], cells.unplaced


class ScatteredSurface(Surface):
    """scipy's RBFInterpolator gives this spline's values, but not its weights."""

    def __init__(self, layout: PointLayout, weight: Weight, is_cautious: bool = False) -> None:
        self._sites, self._is_cautious = layout.xy, is_cautious
        nodes, node_weights, self.unplaced = _fine_rule(layout, weight)
        self.weights = np.zeros(len(layout.r))
        for used, sites, batches in _splines(self._sites, nodes, is_cautious):
            integrals = np.sum([terms @ node_weights[some] for some, terms in batches], axis=0)
            self.weights[used] += _solved(sites, integrals, is_cautious)[: len(used)]

    def at(self, values: Array, r: Array, phi: Array) -> Array:
        found = np.empty(len(r) * len(phi))
        for used, sites, batches in _splines(self._sites, _plane(r[:, None], phi), self._is_cautious):
            coefficients = _solved(sites, np.append(values[used], np.zeros(3)), self._is_cautious)
            for some, terms in batches:
                found[some] = coefficients @ terms
        return found.reshape(len(r), len(phi))
