"""A weight that is an interpolator: its sums and its Fourier modes, found piece by piece.

A mode c_k(r) has a kink on every ring through a knot, so no panels could follow it. But rules ask only for
its integrals against smooth functions of r. So the modes here are projections: polynomials on a few radial
panels that have the same integrals as c_k against every polynomial that such a panel holds. Those integrals
are sums over cells within the pieces, each with nodes enough for the waves that cross it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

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
from ..cells.assess import nodes_of, shapes_of
from ..cells.audit import NO_WITNESSES
from ..cells.curves import Curves
from ..cells.cutting import on_more_lines
from ..cells.pool import Plan
from ..cells.reading import EAGER, TooIntricate, prepared
from ..cells.rules import MOST, USUAL, closed_rule, raised
from ..cells.space import TAU
from ..cells.table import Cells, as_plain, grouped, halved, plain_cells
from ..goal import ZERO, Goal
from ..looking import look_points
from ..spectral.grid import FIRST_K, NotSmooth
from ..spectral.stage import Spectral, integrate_smooth
from .atlas import Atlas
from .integrate import clipped_pieces, integrate_on_pieces, meshes_of, radii_of

_MOST_RINGS = 64  # of a spectral grid whose polynomials the projection holds to rounding
# In tau. The panels shrink towards the centre, where the modes' phases turn fastest, and towards the rim.
_EDGES = np.concatenate([[0], 2.0 ** np.arange(-9, -3), np.sin(np.pi / 24 * np.arange(1, 13))])
# By rule: the radians of a wave that it integrates to 1e-13.
_RULES, _PHASES = np.array([USUAL, raised(np.array(USUAL)), MOST]), np.array([1.0, 8.0, 30.0])
_PHASE_OF_DEGREE = 0.25  # radians that a rule gives up for each degree of the weight's own polynomials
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
        is_round = all(isinstance(each, Circles) for each in self.factor.meshes)
        return [] if is_round else meshes_of(self._whole())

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
    """By panel, Gauss node and k: ∬ w·exp(−ikφ) times the node's Lagrange polynomial. Last, that of |w|."""
    disc, rule = weight.disc, legendre(ORDER)
    sums = np.zeros((len(_EDGES) - 1, ORDER, K + 2), complex)
    for places, terms in _terms(weight, meshes, K):
        r = abs(places)
        tau, turn = (r - disc.inner_radius) / disc.width, places.conj() / r
        columns = np.empty((K + 2, len(r)), complex)
        columns[0], columns[-1] = terms, abs(terms)
        for k in range(K):
            np.multiply(columns[k], turn, out=columns[k + 1])
        panel = _EDGES[1:-1].searchsorted(tau)
        for own in grouped(panel):
            at = panel[own[0]]
            shares = rule.interpolation(2 * (tau[own] - _EDGES[at]) / (_EDGES[at + 1] - _EDGES[at]) - 1)
            sums[at] += (shares.T @ np.ascontiguousarray(columns[:, own].T).view(float)).view(complex)
    return sums


def _terms(weight: Integrand, meshes: list[Mesh], K: int) -> Iterator[tuple[Array, Array]]:
    """Some at a time: places, and w there times a rule's weight."""
    disc = weight.disc
    radii = radii_of([*meshes, Circles(disc.r(_EDGES))], disc)
    whole, crossed = map(np.vstack, zip(*clipped_pieces(weight, meshes, radii, False), strict=True))
    weight.check_budget(USUAL**2 * (len(whole) + len(crossed)))
    if not len(atlas := Atlas(disc, whole, crossed, radii)):
        return
    cells = _cells(atlas, weight, K, degree_of_product(meshes) or 0)
    for group in grouped(*shapes_of(cells)):
        size = int(cells.count[group[0]].prod())
        for part in np.array_split(group, -(-len(group) * size // _NODES_AT_ONCE)):
            points, weights = _rule(rows(cells, part))
            values = np.nan_to_num(atlas.sample(weight, points)[0][0], posinf=0.0, neginf=0.0)
            yield atlas.mapped(points)[0], values * atlas.jacobian(points) * weights


def _cells(atlas: Atlas, weight: Integrand, K: int, degree: int) -> Cells:
    """Cut along the region's curves, and with rules that hold the weight's polynomials times any wave."""

    def phases(cells: Cells) -> Array:
        """By cell and direction: how far mode K turns, and the radial polynomial of the highest degree."""
        places = atlas.mapped(cells.grid(USUAL, USUAL))[0]
        tau = np.clip((abs(places) - disc.inner_radius) / disc.width, 0, 1)
        theta, unit = (
            2 * _MOST_RINGS * np.arccos(2 * tau - 1 if disc.inner_radius else tau),
            places / abs(places),
        )
        along = [K * abs(np.diff(unit, axis=axis)) + abs(np.diff(theta, axis=axis)) for axis in (1, 2)]
        return np.column_stack([along[0].sum(axis=1).max(axis=1), along[1].sum(axis=2).max(axis=1)])

    def counts_for(cells: Cells) -> Array:
        count = _RULES[room[:-1].searchsorted(phases(cells))]
        jacobian = atlas.mapped(cells.grid(USUAL, USUAL))[1][:, :, USUAL // 2]
        is_bent = closed_rule(USUAL).errors(jacobian)[:, 0] > _STRAIGHT * jacobian.mean(axis=1)
        count[is_bent, TAU] = np.minimum(raised(count[is_bent, TAU]), MOST)
        return count

    disc, room = atlas.disc, _PHASES - _PHASE_OF_DEGREE * degree * np.arange(1, 4)
    whole = plain_cells(*atlas.first_corners(np.inf))
    counts = np.maximum(phases(whole) / room[-1], whole.lengths(atlas) / disc.radius)
    cells = plain_cells(*atlas.divided(np.ceil(counts)))
    curves, done = Curves(weight.hints, atlas, ZERO), []
    for halvings in range(_MOST_HALVINGS + 1):
        if len(curves):
            cells = prepared(curves, replace(cells, eagerness=np.full(len(cells), EAGER)), 0.0, weight.budget)
        is_cut = np.array([each is not None and len(each) > 1 for each in cells.patches.tolist()], bool)
        plain = as_plain(rows(cells, ~is_cut))
        done += [replace(plain, count=counts_for(plain))] if len(plain) else []
        if not is_cut.any():
            break
        cut = on_more_lines(curves, replace(rows(cells, is_cut), count=np.full((is_cut.sum(), 2), MOST)))
        # A curve is no polynomial, least of all where it turns to run along the lines.
        tails = np.array([closed_rule(MOST).errors(each)[..., 0].max() for each in cut.patches.tolist()])
        is_bent = (tails > _STRAIGHT * cut.along(cut.size)) & (halvings < _MOST_HALVINGS)
        done.append(rows(cut, ~is_bent))
        if not len(cells := halved(rows(cut, is_bent), np.ones((is_bent.sum(), 2), bool))):
            break
    return joined(*done)


def _rule(cells: Cells) -> tuple[Array, Array]:
    """Of cells that agree in their numbers of patches, lines and nodes: the nodes and their weights."""
    points, lengths = nodes_of(cells), cells.along(cells.size)[:, None, None]
    if cells.patches[0] is not None:
        lengths = np.diff(cells.patches.tolist(), axis=2)[:, :, 0]
    lines = cells.across(cells.size)[:, None, None] * closed_rule(points.shape[2]).weights * lengths
    return points.ravel(), (lines[..., None] * closed_rule(points.shape[3]).weights).ravel()
