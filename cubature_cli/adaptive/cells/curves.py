"""The indicators of an integrand's formulas, and which of them come near to marking anything in a cell.

They are evaluated at each cell's nine by nine nodes. No sample of f is taken. Arrays of such values are by
tau, by phi, and last by cell or row: numpy is quick only along a long last axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_, or_

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import rows
from ...features.indicators import Indicator, part_of
from ...features.level_sets import ZEROS, is_unbounded, level_sets, with_origins
from ...features.spikes import to_turns
from ...features.survey import BROAD, survey
from ...features.switches import acting, branches_of, switches
from ...formula.tree import Node
from ...formula.values import program
from .cell import Boxes
from .rules import USUAL, closed_rule
from .space import PHI, TAU, Space

NODES = closed_rule(USUAL).nodes
GAPS = np.diff(NODES)
ENDS, NEXT = slice(None, None, USUAL - 1), slice(1, None, USUAL - 3)  # of the nodes on a line
OFF_CENTER = 1e-9  # of a cell: at the centre itself, every ray's indicator is zero
STEEP = 4.0  # from node to node: tanh and erf go from one level to the other within that
# A Gaussian peak dips by this much where the nodes are two σ apart. Then one of them has a third of its
# height.
PEAK_DIP = 4.0
VANISHES = 1e-7  # of its size in the cell: an indicator this small all along a border is zero there
_LOPSIDED = 2.0  # times a dip: a cone that is three times steeper on one side dips 1.5 times as far as a V
_AT_TOP = 0.1  # below its highest: a peak is then at nine tenths of its height
_FAINT = 1e-4  # of the tolerance: a peak that is this share of its indicator's highest does not matter
_VALUES_AT_ONCE, _FEWEST_AT_ONCE = 200_000, 32  # indicators' values, which bounds the memory; and cells
_GRADED = 0.02  # in tau: the first cells' nodes show what is wider
_GRADING = 7.3  # a ratio that is not round
_MOST_GRADED = 200  # radii. Past them, dips must find the rest
_SOME_TAU, _SOME_PHI = np.array([[0.013], [0.97]]), np.array([0.4, 2.1, 4.5])


def _to_dips() -> Array:
    """From values to how far they may dip beside each node: exact for a V, and four times a parabola's."""
    turns = to_turns(NODES).T
    wider_gap = np.maximum(np.append(GAPS, 0), np.append(0, GAPS))
    return turns[[0, *range(USUAL - 2), -1]] * wider_gap[:, None] / 2  # an end takes the next node's turn


TO_DIPS = _to_dips()


@dataclass(frozen=True, slots=True)
class Role:
    """What an indicator marks."""

    is_edge: bool  # a jump or a kink, at its zeros
    is_singular: bool  # a power, likewise
    is_unbounded: bool  # and one that may be infinite
    is_smooth: bool  # a peak or a steep slope
    is_peak: bool
    is_step: bool
    has_tips: bool  # whether the indicator itself may be rough, as a distance is at the tip of its cone


@dataclass(frozen=True)
class Near:
    """One row for each indicator that may mark something in a cell, in the order of the cells."""

    cell: Array
    curve: Array
    least: Array  # at the nodes, as is the next
    greatest: Array
    values: Array
    # At the first node of each square of nodes: whether the integrand may be rough on a zero there. None if
    # that may be so everywhere.
    acts: Array | None = None


class Curves:
    """The indicators of some formulas, each once, and numbered."""

    def __init__(self, hints: Sequence[Node], space: Space, tol: float) -> None:
        self.space, self._faint = space, -np.log(max(_FAINT * tol, EPS))
        sourced = [each for hint in hints for each in with_origins(hint)]
        places = program([each.node for _, each in sourced]).outputs  # equal formulas have one place
        groups: dict[object, list[tuple[Node, Indicator]]] = {}
        for place, (origin, each) in zip(places, sourced, strict=True):
            kind = each.kind if each.kind in ("peak", "steep", "step") else "rough"
            groups.setdefault((place, each.part, kind), []).append((origin, each))
        self._origins = [
            [(origin, branches_of(origin, each.node)) for origin, each in group] for group in groups.values()
        ]
        self.indicators = [max((each for _, each in group), key=_is_singular) for group in groups.values()]
        self.roles = [_role_of(group) for group in groups.values()]
        flags = [(each.is_smooth, each.is_peak, each.is_step, each.is_unbounded) for each in self.roles]
        self.are_smooth, self.are_peaks, self._are_steps, self._are_unbounded = (
            np.array(flags, bool).reshape(-1, 4).T
        )
        self.dip_factors = np.array([_LOPSIDED if each.has_tips else 1.0 for each in self.roles])
        self._switches = switches(hints, {origin for origin, _ in sourced})
        self._is_pruned = self._switches.may_prune
        leaves = self._switches.leaves if self._is_pruned else ()
        self._all = program([*(each.node for each in self.indicators), *leaves])
        self._highest = np.full(len(self), -np.inf)

    def __len__(self) -> int:
        return len(self.indicators)

    @property
    def cells_at_once(self) -> int:
        return max(_VALUES_AT_ONCE // (len(self._all.outputs) * USUAL**2), _FEWEST_AT_ONCE)

    @property
    def lowest_felt(self) -> Array:
        """By indicator: a peak that stays below this does not matter."""
        return self._highest - self._faint

    @cached_property
    def poles(self) -> tuple[Array, Array]:
        """The points off the centre at which the integrand may be infinite, and their indicators' numbers."""
        places, numbers = [np.empty(0, complex)], [np.empty(0, int)]
        for index in self._are_unbounded.nonzero()[0]:
            found = survey(self.indicators[index], self.space.disc).extrema
            places.append(found.place[(found.width == 0) & (found.length < BROAD) & (found.place != 0)])
            numbers.append(np.full(len(places[-1]), index))
        if len(places) == 1:
            return places[0], numbers[0]
        which, points = self.space.located(np.concatenate(places) * self.space.disc.radius)
        return points, np.concatenate(numbers)[which]

    def only_seems_zero_at_center(self, index: int) -> bool:
        """The foot of a narrow peak can, beside its range in a cell, if it is of high order."""
        if not self.roles[index].is_unbounded:
            return False
        found = survey(self.indicators[index], self.space.disc)
        return (
            0 not in found.circles.position and bool((found.extrema.width > 0).any()) and not found.has_roots
        )

    def graded_radii(self) -> list[float]:
        """In tau: borders for the first cells, that close in on each narrow ring, centre or rim.

        A node on a border or on a curve may count for nothing, and no dip shows what is highest there.
        """
        if all(each.is_edge for each in self.roles):
            return []
        disc, radii = self.space.disc, set[float]()
        values = self._values(self._all.polar(disc, disc.r(_SOME_TAU), _SOME_PHI))[:, :, : len(self)]
        are_radial = ~(np.ptp(values, axis=1) > VANISHES * abs(values).max(axis=1)).any(axis=0)
        for each, role, is_radial in zip(self.indicators, self.roles, are_radial.tolist(), strict=True):
            if is_radial and not role.is_edge:
                circles = survey(each, disc).circles
                for place, width in zip(circles.position, circles.width, strict=True):
                    if 0 < width < _GRADED:
                        steps = width * _GRADING ** np.arange(
                            1, np.log(_GRADED / width) / np.log(_GRADING) + 1
                        )
                        radii.update((place - steps).tolist(), (place + steps).tolist())
        return sorted(radii)[:_MOST_GRADED]

    def at(self, curve: Array, points: Array) -> Array:
        """Each row of points, for its own curve."""
        numbers, values = set(curve.tolist()), np.empty(points.shape)
        for index in numbers:
            own = (curve == index).nonzero()[0] if len(numbers) > 1 else slice(None)
            each = self.indicators[index]
            values[own] = part_of(each, self.space.evaluate(each.node, points[own]))
        return values

    def _values(self, found: list[Array]) -> Array:
        """With a third axis for the formula: the indicators, and then the leaves that pruning needs."""
        values = np.empty((*found[0].shape[:2], len(found), *found[0].shape[2:]))
        for index, each in enumerate(found):
            values[:, :, index] = (
                part_of(self.indicators[index], each) if index < len(self.indicators) else each
            )
        return values

    def near(self, boxes: Boxes) -> Near:
        tau, phi = (
            closed_rule(USUAL).across(boxes.lo[:, side], boxes.hi[:, side]).T.copy() for side in (TAU, PHI)
        )
        np.maximum(tau[0], OFF_CENTER * tau[-1], out=tau[0])
        values, count = self._values(self.space.on_grids(self._all, tau[:, None], phi[None])), len(self)
        shape, lines = values.shape[2:], values.reshape(USUAL, USUAL, -1)

        def greatest_of(each: Array) -> Array:
            return np.maximum.reduce(each.reshape(USUAL**2, -1)).reshape(shape)

        bottom, top = np.minimum.reduce(lines.reshape(USUAL**2, -1)).reshape(shape), greatest_of(lines)
        dip = greatest_of(abs(TO_DIPS.dot(lines.reshape(USUAL, -1)))) + greatest_of(abs(TO_DIPS @ lines))
        dip[:count] *= self.dip_factors[:, None]
        least, greatest = bottom - dip, top + dip  # NaN where a formula is not finite
        is_near = self._is_near(values[:, :, :count], least[:count], greatest[:count])
        cell, curve = is_near.T.nonzero()
        row = curve * shape[1] + cell
        near = Near(cell, curve, bottom.take(row), top.take(row), lines.take(row, axis=2))
        return (
            self._pruned(near, dip.take(row), values[:, :, count:], dip[count:])
            if self._is_pruned and len(row)
            else near
        )

    def _pruned(self, near: Near, dip: Array, leaves: Array, dips_of_leaves: Array) -> Near:
        """Square by square, as intervals over a whole cell are too wide to say much."""
        least, greatest = _on_squares(
            np.ascontiguousarray(leaves.transpose(2, 0, 1, 3)), dips_of_leaves[:, None, None]
        )
        acts, is_used = acting(self._switches, least, greatest)
        by_curve = np.ones((USUAL - 1, USUAL - 1, len(self), leaves.shape[3]), bool)
        # Pruning believes the samples of the smooth parts, so it cannot vouch for their narrow peaks.
        for curve in set(near.curve.tolist()):
            if not self.roles[curve].is_smooth:
                ways = (
                    reduce(and_, map(is_used.__getitem__, branches), acts[origin])
                    for origin, branches in self._origins[curve]
                )
                by_curve[:, :, curve] = reduce(or_, ways)
        (least, greatest), row = _on_squares(near.values, dip), near.curve * leaves.shape[3] + near.cell
        is_smooth, squares = self.are_smooth.take(near.curve), np.zeros(near.values.shape, bool)
        squares[:-1, :-1] = by_curve.reshape(USUAL - 1, USUAL - 1, -1).take(row, axis=2) & ~(
            (least > 0) | (greatest < 0)
        )
        squares |= is_smooth
        kept = (squares.any(axis=(0, 1)) | self._are_unbounded.take(near.curve)).nonzero()[0]
        columns = near.cell, near.curve, near.least, near.greatest, near.values, squares
        return Near(*[each.take(kept, axis=-1) for each in columns])

    def are_clear(self, boxes: Boxes) -> Array:
        """By cell: whether no indicator comes near to marking anything in it."""
        is_clear, step = np.ones(len(boxes.lo), bool), self.cells_at_once
        for start in range(0, len(is_clear), step):
            is_clear[start + self.near(rows(boxes, slice(start, start + step))).cell] = False
        return is_clear

    def _is_near(self, values: Array, least: Array, greatest: Array) -> Array:
        """By indicator and cell: whether it may mark something there."""
        is_near = ~((least > 0) | (greatest < 0) | (least == greatest))
        if not np.count_nonzero(self.are_smooth):
            return is_near
        top = np.fmax.reduce(values, axis=(0, 1))
        self._highest = np.fmax(self._highest, np.fmax.reduce(top, axis=1))
        highest = self._highest[:, None]
        if np.count_nonzero(are_steep := (self.are_smooth & ~self.are_peaks)[:, None]):
            is_steep = ~((least > STEEP) | (greatest < -STEEP) | (greatest - least < STEEP))
            is_near = np.where(are_steep, is_steep & (~self._are_steps[:, None] | (highest > STEEP)), is_near)
        # A layer, if the top is on the border. On the lowest rule it would drop four times as far.
        steps = np.concatenate(
            [values[ENDS] - values[NEXT], (values[:, ENDS] - values[:, NEXT]).swapaxes(0, 1)]
        )
        drop = np.maximum.reduce(steps, axis=(0, 1)) * np.where(top > highest - _AT_TOP, 2, 0.5)
        is_flat = (greatest < self.lowest_felt[:, None]) | (np.maximum(greatest - top, drop) < PEAK_DIP / 2)
        return np.where(self.are_peaks[:, None], ~is_flat, is_near)


def _on_squares(values: Array, dip: Array) -> tuple[Array, Array]:
    """The least and the greatest that may lie between every four nodes. The last axis is the cell's."""
    bounds = []
    for extreme in (np.minimum, np.maximum):
        along = extreme(values[..., 1:, :], values[..., :-1, :])
        bounds.append(extreme(along[..., 1:, :, :], along[..., :-1, :, :]))
    return bounds[0] - dip, bounds[1] + dip


def _role_of(group: list[tuple[Node, Indicator]]) -> Role:
    kinds = {each.kind for _, each in group}
    return Role(
        is_edge=bool(kinds & {"jump", "kink"}),
        is_singular="singular" in kinds,
        is_unbounded=any(is_unbounded(*each) for each in group),
        is_smooth=bool(kinds & {"peak", "steep", "step"}),
        is_peak="peak" in kinds,
        is_step="step" in kinds,
        has_tips=any(each.kind in ZEROS for each in level_sets(group[0][1].node)),
    )


def _is_singular(each: Indicator) -> bool:
    return each.kind == "singular"
