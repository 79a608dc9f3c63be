"""Integrate an f that the spectral grid could not resolve: on cells, or else on whole rings.

Cells take any features, and pay for each only where it is. Whole rings are kept for integrands that are,
about some pole, rough on circles and rays alone, or that have up to three curves too sharp for a cell's
rules.
"""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined
from ..base.spelling import setting
from ..features.description import SINGULAR, Features, Frame, breaks_at
from ..features.layout import Layout, has_oblong_speck, layout
from ..features.loose_ends import lost_centers
from ..features.reading import read
from ..formula.tree import Node
from ..functions.calls import the_function
from ..functions.factor import Factor, OutOfBudget
from ..functions.meshes import Mesh
from ..panels import nested, rings
from ..panels.integrand import Integrand
from ..panels.sequences import USUAL
from ..weights.weight import Weight
from .cells.audit import Witnesses
from .cells.pool import Plan, integrate_on_cells
from .cells.reading import TooIntricate
from .goal import AMPLIFIED_ROUNDING, ZERO, Answer, Goal
from .looking import look_cost, look_points, radii_of_needles
from .pieces.integrate import has_only_circles, integrate_on_pieces, meshes_of
from .spectral.stage import Rings, Spectral
from .verdict import trace_of

log = logging.getLogger("cubature_cli")

_RING_SPACING = 0.85  # of the resolution: with the rings' own spacing, a disc that wide holds a sample
_TIGHT = 1e-6  # from this tolerance down, a known integrand starts on the second rule, which saves a round
_ABOVE_NOISE = 10  # where noise puts the tolerance out of reach, this many times the noise is aimed at
# A few samples say little of a power, so on rings a tolerance looser than this is tightened, by up to this
# factor.
_LOOSE, _TIGHTENING = 1e-4, 20
_THIN = 0.15  # in radii: a narrower feature is as likely to be missed by the first samples as to be hit
_MOST_LOOKING = 25_000  # evaluations that are spent unasked on looking for more such features
# Of a trace's height times the area: a cell with one such sample is then refined a few times.
_OF_TRACE = 1e-5
_CELL_SHARE = 0.9  # of the error allowed. The rest is for what witnesses show, and for the value's own change


@dataclass(frozen=True)
class Clues:
    """What is known before the rough stage starts."""

    first: Spectral
    points: Array  # tau + i·phi, at which f has been sampled
    values: Array  # by component and point
    look: Array  # points at which it is still to be sampled
    resolution: float  # that is asked for, as a length; infinite if everything can be read

    @property
    def is_known(self) -> bool:
        return self.resolution == np.inf


def integrate_rough(function: Factor, weight: Weight, goal: Goal, clues: Clues) -> Answer | None:
    """None if the limit on evaluations leaves no room to start."""
    name, factors = the_function(function.source), (function,)
    if not (isinstance(weight.source, Node) and weight.source.exact == 1):
        name, factors = f"{name} times the weight", (function, weight.factor)  # type: ignore[assignment]
    integrand = Integrand(factors, name, goal.max_evaluations, weight.region)
    with function.forgiving(), weight.factor.forgiving(), contextlib.suppress(OutOfBudget):
        meshes = meshes_of(integrand)
        try:
            if all(map(has_only_circles, integrand.callables)) and _suits_rings(integrand, weight, clues):
                answer = _on_rings(integrand, weight, goal, clues, clues.first.rings)
                if clues.is_known or answer.is_cut_short or answer.is_noisy or goal.is_met(answer):
                    return answer
                return _better(answer, integrand, weight, goal, clues, meshes)
        except (rings.RoughRing, OutOfBudget):
            log.debug("rings: f is rough along one after all, or there are too many to start")
        try:
            return _on_cells(integrand, weight, goal, clues, meshes)
        except TooIntricate as trouble:
            log.debug("cells: the curves are too close together or too singular")
            answer = _on_rings(integrand, weight, goal, clues, Rings.ROUGH, trouble.point)
            if has_oblong_speck(integrand.hints, weight.disc):  # cells would find it, with a higher limit
                return replace(answer, is_trusted=False, is_cut_short=True)
            return answer
    log.debug("the limit on evaluations leaves no room for the first round")
    return None


def _better(
    on_rings: Answer, integrand: Integrand, weight: Weight, goal: Goal, clues: Clues, meshes: Sequence[Mesh]
) -> Answer:
    """Rings were only presumed to suit f, and have fallen short. Try cells, unless rounding is why."""
    if (on_rings.error <= AMPLIFIED_ROUNDING * on_rings.l1_norm).all():
        return on_rings
    log.debug("rings: they fall short of the tolerance")
    with contextlib.suppress(OutOfBudget, TooIntricate):
        on_cells = _on_cells(integrand, weight, goal, clues, meshes)
        if goal.is_met(on_cells) or (on_cells.error < on_rings.error).all():
            return on_cells
    return on_rings


def _suits_rings(integrand: Integrand, weight: Weight, clues: Clues) -> bool:
    shape, first = layout(integrand.hints, weight.disc, clues.is_known), clues.first
    if not clues.is_known:
        # Rings are not audited, so f must have been seen to be smooth along them, with no place under
        # suspicion.
        function = integrand.factors[0]
        is_suspect = bool(function.loose_ends or function.background)
        if function.meshes:  # a table's argument is a loose end, and so is whatever meets its values
            is_suspect = any(lost_centers([end], weight.disc)[:, 0].any() for end in function.loose_ends)
        is_round = shape in (Layout.NOTHING, Layout.CIRCLES) and weight.degree < np.inf and not is_suspect
        return is_round and first.rings != Rings.ROUGH
    if shape == Layout.NOTHING:  # then f is rough only at the centre, unless the grid has shown otherwise
        return first.refiner is None or first.rings in (Rings.RESOLVED, Rings.TILTED)
    return shape != Layout.SCATTERED


def _on_cells(
    integrand: Integrand, weight: Weight, goal: Goal, clues: Clues, meshes: Sequence[Mesh] = ()
) -> Answer:
    """With meshes, the cells lie within their pieces."""
    function, disc, points = integrand.factors[0], weight.disc, clues.points
    is_weighted = len(points) and not (weight.is_plain or clues.is_known)
    witnesses = Witnesses(
        points, (clues.values * (weight.factor(disc.r(points.real), points.imag) if is_weighted else 1.0)).T
    )

    def tolerance(integral: Array, l1_norm: Array) -> Array:
        allowed = _CELL_SHARE * goal.allowed(integral)
        if trace := trace_of(function):  # it may be the foot of something large, so it is followed up
            allowed = np.minimum(allowed, max(_OF_TRACE * trace, ZERO) * l1_norm)
        return np.maximum(allowed, _floor(function, weight, goal, integral, l1_norm))

    def closer_look(width: float) -> Array:
        room = min(_MOST_LOOKING, function.room(goal.max_evaluations) / 4)
        is_due = width < _THIN * disc.radius and look_cost(function, width) < room
        return look_points(function, width, goal.max_evaluations) if is_due else np.empty(0, complex)

    is_unexplained = function.hint is function.given_hint and not goal.feature_size
    plan = Plan(
        tolerance,
        goal.tol,
        clues.resolution,
        witnesses,
        clues.look,
        closer_look if is_unexplained else None,
        blur=goal.blur,
    )
    pool = integrate_on_pieces(integrand, meshes, plan) if meshes else integrate_on_cells(integrand, plan)
    estimate, width, notes = pool.estimate, pool.thinnest, ()
    if width < min(_THIN * disc.radius, pool.resolution):
        notes = (  # type: ignore[assignment]
            f"f has a feature only {width:.2g} across, and others as narrow may lie between the samples; "
            f"{setting('feature_size', float(f'{width:.2g}'))} looks for them",
        )
    return Answer(
        estimate.integral,
        estimate.error,
        estimate.l1_norm,
        "adaptive",
        is_trusted=pool.is_finished,
        is_noisy=bool(function.noise),
        is_cut_short=pool.is_cut_short,
        resolution=pool.resolution,
        cells=pool.cells,
        notes=notes,
    )


def _on_rings(
    integrand: Integrand, weight: Weight, goal: Goal, clues: Clues, seen: Rings, point: complex | None = None
) -> Answer:
    """`point` lies on a singular curve."""
    function, is_center_singular = integrand.factors[0], clues.first.is_center_singular
    features = read(integrand.hints, weight.disc, may_move_pole=clues.is_known)
    if point is not None and not (integrand.hints or weight.disc.inner_radius or is_center_singular):
        # No ring about a point of a straight curve touches it, which is where rings are at their worst.
        features = Features(Frame(weight.disc, weight.disc.radius * point.real * np.exp(1j * point.imag)))
    elif not clues.is_known and seen > Rings.ROUGH:
        center = breaks_at([0.0] if is_center_singular else [], kind=SINGULAR)
        needles = breaks_at(radii_of_needles(function, goal.max_evaluations))
        features = replace(features, circles=joined(features.circles, center, needles))
    log.debug(
        "rings: %d circles, %d rays, %d curves",
        len(features.circles),
        len(features.rays),
        len(features.curves),
    )

    def tolerance(integral: Array, l1_norm: Array) -> Array:
        """Half of what the goal allows is left for rounding."""
        allowed = goal.allowed(integral)
        aim = np.minimum(allowed / 2, np.maximum(allowed / _TIGHTENING, _LOOSE * l1_norm))
        return np.maximum(aim, _floor(function, weight, goal, integral, l1_norm))

    count = rings.first_count(features, 2 * USUAL + 1 if goal.tol <= _TIGHT and clues.is_known else USUAL)
    stretch = 1 + abs(features.frame.pole) / weight.disc.radius  # of the rings on the pole's far side
    plan = rings.Plan(
        features, tolerance, count, None if clues.is_known else _RING_SPACING * clues.resolution / stretch
    )
    if seen > Rings.ROUGH and weight.degree < np.inf and not features.curves:
        are_resolved = seen > Rings.SMOOTH and not goal.feature_size
        is_tilted = are_resolved and seen == Rings.TILTED and not (weight.degree or len(features.rays))
        plan = replace(plan, are_smooth=not clues.is_known, are_resolved=are_resolved, is_tilted=is_tilted)
    found = nested.resolve(integrand, plan)
    log.debug("rings: %d evaluations; error %.1e", function.evaluations, found.error.max())
    return Answer(
        found.integral,
        found.error,
        found.l1_norm,
        "adaptive",
        is_noisy=bool(function.noise),
        is_cut_short=found.radial.is_cut_short,
        resolution=clues.resolution,
    )


def _floor(function: Factor, weight: Weight, goal: Goal, integral: Array, l1_norm: Array) -> Array:
    """The least error that is worth aiming at."""
    floor = np.where(abs(integral) < 10 * ZERO * l1_norm, ZERO / 2, 4 * EPS) * l1_norm
    if function.noise is None:
        return floor
    noise = function.noise.absolute * weight.sums[1] + function.noise.relative * l1_norm
    return np.where(noise > goal.allowed(integral), np.maximum(_ABOVE_NOISE * noise, floor), floor)
