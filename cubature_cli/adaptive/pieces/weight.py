"""A weight that is an interpolator: its sums and its Fourier modes, found piece by piece.

A mode c_k(r) has a kink on every ring through a knot, so no panels could follow it. But rules ask only for
its integrals against smooth functions of r. So the modes here are projections: polynomials on a few radial
panels that have the same integrals as c_k against every polynomial that such a panel holds. Those integrals
are sums over cells within the pieces, each with nodes enough for the waves that cross it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from ...base.arrays import EPS, Array
from ...base.columns import joined, rows
from ...base.disc import Disc
from ...base.errors import InputError
from ...formula.tree import Node
from ...functions.calls import Source
from ...functions.factor import Factor, OutOfBudget
from ...functions.interpolators import table_of
from ...functions.meshes import Circles, Mesh, degree_of_product
from ...panels.integrand import Integrand
from ...panels.legendre import legendre
from ...panels.panels import new_panels
from ...panels.polynomials import ORDER
from ...weights.modes import Modes
from ...weights.weight import MOST_EVALUATIONS, RESOLUTION, Weight
from ..cells.audit import NO_WITNESSES
from ..cells.cell import UNIT, Boxes, Cell, boxes_of, by_shape, halved, sweeps_of
from ..cells.curves import Curves
from ..cells.cutting import on_more_lines
from ..cells.pool import Plan
from ..cells.reading import EAGER, TooIntricate, prepared
from ..cells.rules import MOST, USUAL, closed_rule
from ..cells.space import TAU
from ..goal import ZERO, Goal
from ..looking import look_points
from ..spectral.grid import FIRST_K, NotSmooth
from ..spectral.stage import Spectral, integrate_smooth
from .atlas import Atlas
from .integrate import clipped_pieces, has_only_circles, integrate_on_pieces, meshes_of, radii_of

_DEGREE = 20  # of the projection on a panel
_MOST_RINGS = 48  # of a spectral grid: on a panel, its last polynomial is one of that degree to 1e-8
# In tau. The panels shrink towards the centre, where the modes' phases turn fastest, and towards the rim.
_EDGES = np.concatenate([[0], 2.0 ** np.arange(-9, -3), np.sin(np.pi / 24 * np.arange(1, 13))])
# Gauss rules, and the radians of a wave that each but the last integrates to 1e-13.
_COUNTS, _PHASES = np.array([5, 7, 10, 14, 20]), np.array([0.9, 3.0, 8.0, 16.0])
_MOST_PHASE = 28.0  # across a cell; the last of those rules takes it, and so does a cut cell's
_FOR_A_BEND = 6  # more points, along a slice whose own map is far from a polynomial
_STRAIGHT = 1e-9  # of a cell's Jacobian, or of a curve's place in it: a rule's error is far below such a tail
_MOST_HALVINGS = 5
_NODES_AT_ONCE = 20_000
_MOST_FOR_MODES = 20_000  # pieces, whose modes take a few seconds. With more, f is sampled in every piece


def weight_for(source: Source, disc: Disc, tolerance: float, region: Node | None) -> Weight:
    """A Python function shows only at its first call whether it holds an interpolator."""
    return (Weight if isinstance(source, Node) else PiecewiseWeight)(source, disc, tolerance, region)


def needs_pieces(function: Factor, weight: Weight) -> bool:
    """Whether the spectral grid is of no use, because f or w is an interpolator. If so, f has been watched.

    Against one as the weight, the grid still saves a function that cannot be read its samples in every piece.
    """
    if not (isinstance(weight, PiecewiseWeight) and weight.meshes):
        return bool(function.meshes)
    if function.whole is None:
        function.at_offsets(*weight.inside)
    return function.whole is not None or bool(function.meshes) or not weight.has_exact_modes


def on_spectral_grid(function: Factor, weight: Weight, goal: Goal) -> Spectral:
    """With no answer if it outgrows a piecewise weight's first modes, or the polynomials that they hold."""
    if not (isinstance(weight, PiecewiseWeight) and weight.meshes):
        return integrate_smooth(function, weight, goal)
    weight.most_modes = FIRST_K  # the next take longer than sampling f in every piece
    try:
        first = integrate_smooth(function, weight, goal)
    finally:
        weight.most_modes = np.inf
    return Spectral() if first.answer and (first.answer.N or 0) > _MOST_RINGS else first


class PiecewiseWeight(Weight):
    """Like any other, unless it has knots that whole rings cannot take."""

    most_modes = np.inf

    @cached_property
    def meshes(self) -> list[Mesh]:
        return [] if has_only_circles(self.factor) else meshes_of(self._whole())

    @cached_property
    def has_exact_modes(self) -> bool:
        """Whether a tolerance can rest on them, and they are soon found."""
        if self.region or not table_of(self.source) or degree_of_product(self.meshes) is None:
            return False
        parts = clipped_pieces(self._whole(), self.meshes, radii_of(self.meshes, self.disc), True)
        return sum(len(whole) + len(crossed) for whole, crossed in parts) <= _MOST_FOR_MODES

    @cached_property
    def sums(self) -> tuple[float, float, float]:
        if not self.meshes:
            return super().sums
        whole, tol = self._whole(), max(self.tolerance, ZERO)
        size = None if whole.is_known else RESOLUTION * self.disc.radius
        try:
            look = look_points(self.factor, size, whole.budget)
            plan = Plan(lambda _, l1_norm: tol * l1_norm, tol, size or np.inf, NO_WITNESSES, look)
            with self.factor.forgiving():
                found = integrate_on_pieces(whole, self.meshes, plan).estimate
        except OutOfBudget:
            raise self._too_large() from None
        return float(found.integral[0]), float(found.l1_norm[0]), float(found.error[0])

    def _find(self, K: int) -> Modes:
        if not self.meshes:
            return super()._find(K)
        if self.most_modes < K:
            raise NotSmooth
        total, l1_norm, error = self.sums
        try:
            sums = _projected(self._whole(), self.meshes, K)
        except (OutOfBudget, TooIntricate):
            raise self._too_large() from None
        panels = new_panels(np.zeros(len(sums), int), _EDGES[:-1], _EDGES[1:], ORDER)
        values = sums / np.outer(panels.width / 2, legendre(ORDER).weights)[..., None]
        # What the nodes miss of mode 0, they are taken to miss of the others.
        error += abs(sums[..., 0].sum() - total) + 4 * EPS * l1_norm
        return Modes(
            self.disc, panels, values[..., :-1], abs(values[..., -1]), error, l1_norm
        ).without_noise()

    def _whole(self) -> Integrand:
        return Integrand((self.factor,), self.name, self.factor.evaluations + MOST_EVALUATIONS, self.region)

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.name} has too many pieces in the disc for {MOST_EVALUATIONS} samples; "
            "give the interpolator as f, or integrate to a tolerance"
        )


def _projected(weight: Integrand, meshes: list[Mesh], K: int) -> Array:
    """By panel, Gauss node and k: the projection of c_k·r, times the node's weight. Last, that of ∫|w| dφ."""
    disc, rule = weight.disc, legendre(ORDER)
    sums = np.zeros((len(_EDGES) - 1, _DEGREE + 1, K + 2), complex)
    for places, terms in _terms(weight, meshes, K):
        r = abs(places)
        tau, turn = (r - disc.inner_radius) / disc.width, places.conj() / r
        columns = np.empty((K + 2, len(r)), complex)
        columns[0], columns[-1] = terms, abs(terms)
        for k in range(K):
            np.multiply(columns[k], turn, out=columns[k + 1])
        panel = _EDGES[1:-1].searchsorted(tau)
        for own in _grouped(panel):
            at = panel[own[0]]
            pairs = np.ascontiguousarray(columns[:, own].T).view(float)
            sums[at] += (legvander(_within(tau[own], at), _DEGREE).T @ pairs).view(complex)
    return rule.analysis[: _DEGREE + 1].T @ sums


def _within(tau: Array, panel: Array) -> Array:
    """From −1 at the start of the panel to 1 at its end."""
    return 2 * (tau - _EDGES[panel]) / (_EDGES[panel + 1] - _EDGES[panel]) - 1


def _terms(weight: Integrand, meshes: list[Mesh], K: int) -> Iterator[tuple[Array, Array]]:
    """Some at a time: places, and w there times a rule's weight."""
    disc = weight.disc
    radii = radii_of([*meshes, Circles(disc.r(_EDGES))], disc)
    whole, crossed = map(np.vstack, zip(*clipped_pieces(weight, meshes, radii, False), strict=True))
    weight.check_budget(int(_COUNTS[0] + 1) ** 2 * (len(whole) + len(crossed)))
    if not len(atlas := Atlas(disc, whole, crossed, radii)):
        return
    for points, weights in _nodes(atlas, weight, K, degree_of_product(meshes) or 0):
        values = np.nan_to_num(atlas.sample(weight, points)[0][0], posinf=0.0, neginf=0.0)
        yield atlas.mapped(points)[0], values * atlas.jacobian(points) * weights


def _nodes(atlas: Atlas, weight: Integrand, K: int, degree: int) -> Iterator[tuple[Array, Array]]:
    """Some at a time, with their weights: enough for the weight's polynomials times any of the waves."""
    whole = Boxes(*atlas.first_corners(np.inf))
    counts = np.maximum(_phases(atlas, whole, K) / _MOST_PHASE, whole.lengths(atlas) / atlas.disc.radius)
    plain, cut = _cut_along_curves(atlas, weight, Boxes(*atlas.divided(np.ceil(counts))))
    counts = _COUNTS[_PHASES.searchsorted(_phases(atlas, plain, K))] + (degree + 1) // 2
    jacobian = atlas.mapped(plain.grid(USUAL, USUAL))[1][:, :, USUAL // 2]
    counts[closed_rule(USUAL).errors(jacobian)[:, 0] > _STRAIGHT * jacobian.mean(axis=1), TAU] += _FOR_A_BEND
    for group in _grouped(counts.dot([counts.max(initial=0) + 1, 1])):
        rules = [legendre(count) for count in counts[group[0]].tolist()]
        u, v = np.meshgrid(*((1 + each.nodes) / 2 for each in rules), indexing="ij")
        weights = np.outer(*(each.weights / 2 for each in rules)).ravel()
        for some in np.array_split(group, 1 + len(group) * u.size // _NODES_AT_ONCE):
            lo, size = plain.lo[some], plain.size[some]
            points = (lo @ UNIT)[:, None] + size[:, :1] * u.ravel() + 1j * size[:, 1:] * v.ravel()
            yield points.ravel(), np.outer(size.prod(axis=1), weights).ravel()
    outer, inner = closed_rule(MOST), legendre(int(_COUNTS[-1]))
    step = 1 + _NODES_AT_ONCE // MOST**2
    for cells in by_shape(cut).values():
        for own in (cells[first : first + step] for first in range(0, len(cells), step)):
            sweeps, ends = sweeps_of(own), np.array([cell.patches for cell in own])
            start, end = ends[:, :, 0, :, None], ends[:, :, 1, :, None]  # by cell, patch and line
            points = sweeps.points(
                sweeps.lines(MOST)[:, None, :, None], start + (end - start) * (1 + inner.nodes) / 2
            )
            weights = (sweeps.last - sweeps.first)[:, None, None, None] * np.outer(
                outer.weights, inner.weights / 2
            )
            yield points.ravel(), (weights * (end - start)).ravel()


def _grouped(keys: Array) -> Iterator[Array]:
    """The places of the rows that have the same key."""
    return ((keys == each).nonzero()[0] for each in np.unique(keys))


def _phases(atlas: Atlas, cells: Boxes, K: int) -> Array:
    """By cell and direction: how far mode K turns, and a panel's polynomial of middling degree."""
    disc, places = atlas.disc, atlas.mapped(cells.grid(USUAL, USUAL))[0]
    tau, unit = np.clip((abs(places) - disc.inner_radius) / disc.width, 0, 1), np.exp(1j * np.angle(places))
    panel = _EDGES[1:-1].searchsorted(tau.mean(axis=(1, 2), keepdims=True))
    theta = _DEGREE / 2 * np.arccos(np.clip(_within(tau, panel), -1, 1))
    along = [K * abs(np.diff(unit, axis=axis)) + abs(np.diff(theta, axis=axis)) for axis in (1, 2)]
    return np.column_stack([along[0].sum(axis=1).max(axis=1), along[1].sum(axis=2).max(axis=1)])


def _cut_along_curves(atlas: Atlas, weight: Integrand, boxes: Boxes) -> tuple[Boxes, list[Cell]]:
    """The cells that no curve of the region crosses; and the others, with patches on the highest rule."""
    if not len(curves := Curves(weight.hints, atlas, ZERO)):
        return boxes, []
    is_clear = curves.are_clear(boxes)
    cells, plain, done = rows(boxes, ~is_clear).cells(), list[Cell](), list[Cell]()
    for halvings in range(_MOST_HALVINGS + 1):
        for cell in cells:
            cell.eagerness = EAGER
        cut = list[Cell]()
        for cell in prepared(curves, cells, 0.0, weight.budget):
            cell.count = MOST, MOST
            (cut if cell.shape[0] > 1 else plain).append(cell)
        cells = []
        for cell in on_more_lines(curves, cut):
            # A curve is no polynomial, least of all where it turns to run along the lines.
            tail = closed_rule(MOST).errors(np.asarray(cell.patches))[..., 0].max()
            if tail > _STRAIGHT * cell.size(cell.axis) and halvings < _MOST_HALVINGS:
                cells += halved(cell, (True, True))
            else:
                done.append(cell)
    return joined(rows(boxes, is_clear), boxes_of(plain)), done
