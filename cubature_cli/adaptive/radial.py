"""Integrate many members of a scan along the radius alone, in one pool of panels.

This is for an integrand that depends on the angle only through conditions whose boundaries are circles or
lines: a star behind a planet, a beam behind a knife edge. Such an integrand is constant on each arc into
which those cut a ring, so a ring's integral is a short sum. Each member is then one line for `panels`, with
its own break points: where a ring touches a circle, where two circles cross, and wherever an indicator says.
"""

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows, sums_by
from ..features.chords import Chords, chords_of, meeting_radii
from ..features.description import PLAIN, ROOT, breaks_at
from ..features.indicators import Indicator
from ..features.radial_breaks import at_radii, have_no_pole, of_indicator, radial_indicators
from ..features.survey import SOME_RAY
from ..formula.circles import Circle, boundaries_of
from ..formula.tree import Node
from ..formula.values import evaluate_at
from ..functions.factor import OutOfBudget
from ..functions.family import Members
from ..panels.assess import LineIntegrals, Request
from ..panels.panels import Panels, between
from ..panels.refine import Refined, refine
from ..panels.rings import PROBE_OFFSET
from ..panels.sequences import MOST, USUAL
from .goal import ZERO, Answers, Goal

_MOST_CIRCLES = 8  # each pair adds two break points
_MOST_EVALUATIONS = 5000  # for a member, on average: one that needs more gains nothing from company
# Shares of the error allowed. A few samples say little of a power, so a loose tolerance is tightened.
_AIM, _LOOSE, _TIGHTENING = 0.5, 1e-4, 20
_WEIGHT_SHARE = 0.1  # of the tolerance, for the integral of w that the mean is taken over


def integrate_radial(product: Node, weight: Node, members: Members, goal: Goal) -> Answers | None:
    """For the members that meet the goal; None if the integrand is not of this kind.

    `product` is f·w, and `weight` is w. Both are zero outside the region.
    """
    if (boundaries := boundaries_of(product, members.at_center)) is None:
        return None
    indicators = radial_indicators(product, boundaries, members)
    if indicators is None or sum(map(len, boundaries.values())) > _MOST_CIRCLES:
        return None
    count = len(members)
    try:
        members = members.keeping_digits(product, is_radial=not boundaries)
        members = members.some(have_no_pole((product, weight), members)) if len(members) else members
        if not len(members):
            return None
        if len(members) < count:
            boundaries = boundaries_of(product, members.at_center) or {}
        circles = [circle for each in boundaries.values() for circle in each]
        return _in_one_pool(product, weight, indicators, circles, members, goal)
    except OutOfBudget:
        return None


def _in_one_pool(
    product: Node,
    weight: Node,
    indicators: list[Indicator],
    circles: list[Circle],
    members: Members,
    goal: Goal,
) -> Answers:
    count = len(members)
    chords = chords_of(circles, count, members.radius, members.shift)
    breaks = joined(
        *(breaks_at(np.full(count, end), line=np.arange(count)) for end in (0.0, 1.0)),
        at_radii(chords.touched, members, ROOT),
        at_radii(meeting_radii(circles, count), members, PLAIN),
        *(of_indicator(each, members) for each in indicators),
    )
    rings, offset = _Rings(product, weight, members, chords, goal), _offset(product, members)
    task = LineIntegrals(rings.sample, rings.tolerance, offset, None, USUAL, MOST, PROBE_OFFSET)
    refined = refine(task, between(breaks, float(offset.max()), USUAL, is_periodic=False), may_stop=True)
    panels, (value, total), errors = refined.panels, refined.totals.integral.T, refined.totals.error.T
    error, of_total = errors + _rounding(refined, offset, members) + rings.heights.T * chords.blur.sum(axis=1)

    is_zero, is_empty = (_are_switched_off(each, members, chords, panels) for each in (product, weight))
    is_met = goal.is_plainly_met(value, error) | is_zero
    is_met &= (of_total < max(goal.tol, ZERO) * abs(total)) | is_empty
    is_met &= chords.is_sharp.all(axis=1) & (rings.evaluations <= goal.max_evaluations)
    is_met &= refined.discoveries.is_sound
    total = total if weight.is_complex else total.real
    return rows(Answers(members.place, value, error, total, rings.evaluations, np.empty((count, 0))), is_met)


class _Rings:
    """The integrals of f·w and of w over rings, as samples of one function of tau for each member."""

    def __init__(self, product: Node, weight: Node, members: Members, chords: Chords, goal: Goal) -> None:
        self.formulas, self.members, self.chords, self.goal = (product, weight), members, chords, goal
        self.evaluations = np.zeros(len(members), int)
        self.heights = np.zeros((len(members), 2))  # the largest values on any ring that is cut

    def sample(self, points: Request) -> tuple[Array, None]:
        if self.evaluations.sum() > _MOST_EVALUATIONS * len(self.members):
            raise OutOfBudget
        own = self.members.some(points.line)
        r = own.r(points.t)
        phi, lengths = self.chords.arcs(points.line, r)
        self.evaluations += np.bincount(points.line, minlength=len(self.members)) * phi.shape[1]
        variables = own.variables(r[:, None], phi)
        # The middle of an arc with no length lies on a circle, where a formula need have no value.
        values = np.array(
            [np.where(lengths > 0, evaluate_at(each, variables), 0.0) for each in self.formulas]
        )
        if len(cut := np.nonzero(lengths.max(axis=1) < np.nextafter(2 * np.pi, 0))[0]):
            np.fmax.at(self.heights, points.line[cut], abs(values[:, cut]).max(axis=2).T)
        return np.vecdot(lengths, values) * (r * own.width), None

    def tolerance(self, integral: Array, l1_norm: Array) -> Array:
        allowed = self.goal.allowed(integral[:, 0])
        aim = np.minimum(_AIM * allowed, np.maximum(allowed / _TIGHTENING, _LOOSE * l1_norm[:, 0]))
        of_weight = _WEIGHT_SHARE * max(self.goal.tol, ZERO) * l1_norm[:, 1]
        return np.maximum(np.column_stack([aim, of_weight]), 4 * EPS * l1_norm)


def _offset(product: Node, members: Members) -> Array:
    """By member: tau is rounded against itself plus this."""
    shift = members.shift * ("x" in product.variables or "y" in product.variables)
    return (members.inner_radius + shift) / members.width + np.zeros(len(members))


def _rounding(found: Refined, offset: Array, members: Members) -> Array:
    """By component and member: from the formula, the sums, and the panels' ends, which move by an ulp."""
    panels, l1_norm = found.panels, found.found.l1_norm
    ends, _ = panels.mapped(np.column_stack([panels.lo, panels.hi]))
    share = EPS * (ends.max(axis=1) + offset[panels.line]) / np.maximum(np.ptp(ends, axis=1), 1e-300)
    share = EPS + np.minimum(share, 1.0) + members.some(panels.line).rounding
    return sums_by(panels.line, len(offset), l1_norm * share[:, None]).T


def _are_switched_off(formula: Node, members: Members, chords: Chords, panels: Panels) -> Array:
    """By member: whether a condition that is a factor plainly fails all over the disc."""
    is_guarded = formula.op == "where" and formula.args[2].exact == 0
    are_clear = (abs(chords.near) > (members.radius + ZERO * (members.radius + members.shift))[:, None]).all(
        axis=1
    )
    if not (are_clear.any() and (is_guarded or formula.is_condition)):
        return np.zeros(len(members), bool)
    own = members.some(panels.line)
    r = own.r(panels.position(panels.lo + panels.width / 2))
    guard = evaluate_at(formula.args[0] if is_guarded else formula, own.variables(r, SOME_RAY))
    are_clear[panels.line[np.broadcast_to(guard != 0, r.shape)]] = False
    return are_clear
