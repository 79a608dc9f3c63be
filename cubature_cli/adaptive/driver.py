"""Integrate to a tolerance: on the spectral grid if f is smooth, and otherwise on cells or whole rings.

On the spectral grid the weight's roughness costs no samples of f, so it is tried first, unless a formula is
seen to be rough. A formula is read; a numpy function is watched as it computes the first grid; and any other
function is only sampled. A factor whose every operation is known in one of the first two ways is *whole*, and
an integrand of whole factors is *known*. What could hide between other samples is stated as the resolution.
"""

import contextlib
import logging
import math
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.changing import changed
from ..base.errors import InputError
from ..base.spelling import setting
from ..features.layout import Layout, layout
from ..features.reading import is_rough, read
from ..formula.tree import Node
from ..functions.calls import the_function
from ..functions.factor import Factor, OutOfBudget
from ..rules.rule import Sizes
from ..rules.spectral import spectral
from ..weights import weight as weights
from ..weights.weight import FULL_PRECISION, Weight
from .blur import allowing_for_blur
from .cells.coverage import RESOLUTION
from .goal import Answer, Goal
from .intricate import settle_if_intricate
from .looking import look_cost, look_points, tops_of
from .pieces.weight import needs_pieces, on_spectral_grid
from .rough import Clues, integrate_rough
from .spectral.grid import FIRST_K
from .spectral.stage import Spectral
from .terms import by_terms, rough_terms
from .verdict import is_at_rounding, is_bare, is_weight_the_limit, judged, trace_of

log = logging.getLogger("cubature_cli")

_MOST_IN_ONE_RULE = 100_000  # nodes, for a last resort that has no estimate
# In radii: the resolution for an f that has been a bare background, which costs 900 samples.
_SECOND_LOOK = 0.1
_FEWEST_FOR_A_TERM = 2000  # evaluations, which one curve takes
_ZERO = Answer(np.zeros(1), np.zeros(1), np.zeros(1))
_WEIGHT_SHARE = 1e-3  # of the tolerance, so that f·w may cancel to a hundredth of its L1 norm


def weight_tolerance(goal: Goal) -> float:
    """Tight enough to leave room for cancellation; a rough weight is much cheaper than at full precision."""
    return max(FULL_PRECISION, goal.tol * _WEIGHT_SHARE)


def integrate_to_goal(function: Factor, weight: Weight, goal: Goal) -> Answer:
    is_zero = any(isinstance(each, Node) and each.exact == 0 for each in (function.source, weight.source))
    if is_zero and function.formula:
        return replace(_ZERO, converged=True)
    function.watch()
    if settle_if_intricate(weight):
        log.debug("the weight or the region has many curves")
    terms = rough_terms(function.formula) if function.formula else []
    if terms and goal.max_evaluations > _FEWEST_FOR_A_TERM * len(terms):
        log.debug("the formula is a sum of %d terms, which are integrated one by one", len(terms))
        answer = by_terms(function, terms, goal, lambda part, aim: _best_answer(part, weight, aim))
    else:
        answer = _best_answer(function, weight, goal)
    if not (np.isfinite(answer.value).all() and np.isfinite(answer.error).all()):
        raise InputError(f"the integral of {the_function(function.source)} overflows")
    return judged(answer, function, weight, goal)


def _best_answer(function: Factor, weight: Weight, goal: Goal) -> Answer:
    if weight.region is not None and function.formula is None and not len(weight.inside[0]):
        return replace(_ZERO, method="adaptive")
    first = _first_samples(function, weight, goal)
    return allowing_for_blur(function, weight, goal, lambda aim: _answer_after(first, function, weight, aim))


def _answer_after(first: Spectral, function: Factor, weight: Weight, goal: Goal) -> Answer:
    # `size` is that of a closer look at f, and `of_f` and `of_w` are the resolutions that will then hold.
    size = _look_size(function, goal)
    smooth, (of_f, of_w) = first.answer, _resolutions(function, weight, goal, size)
    look, seen = np.empty(0, complex), np.empty((function.components, 0))
    try:
        if smooth and smooth.is_trusted:
            tops = tops_of(function)[: function.room(goal.max_evaluations)]
            look = np.concatenate([look_points(function, size, goal.max_evaluations - len(tops)), tops])
            smooth, seen = _checked(first, function, weight, look)
            if _is_final(smooth, function, weight, goal):
                return _with_resolution(smooth, function, of_f, of_w)
            size = None  # that look has been taken
        points, values = first.samples(function.components)
        points, values = np.append(points, look), np.hstack([values, seen])
        closest = min(size or np.inf, of_w)
        look = look_points(function, closest if closest < np.inf else None, goal.max_evaluations)
    except OutOfBudget:
        closest = min(size or np.inf, of_w)
        note = (
            f"looking for features {closest:.2g} across takes {look_cost(function, closest):.0f} "
            f"evaluations, past the limit of {goal.max_evaluations} ({setting('max_evaluations')})"
        )
        answer = smooth or _without_estimate(function, weight, goal)
        answer = replace(answer, is_trusted=False, is_cut_short=True, notes=(note,))
        return _with_resolution(
            answer, function, (RESOLUTION if first.refiner else 2) * weight.disc.radius, of_w
        )
    fitted = integrate_rough(function, weight, goal, Clues(first, points, values, look, min(of_f, of_w)))
    if fitted and not (smooth and smooth.is_trusted and (smooth.error <= fitted.error).all()):
        return _with_resolution(
            fitted, function, fitted.resolution, min(fitted.resolution, of_w) if of_w < np.inf else of_w
        )
    answer = replace(smooth or _without_estimate(function, weight, goal), is_cut_short=not fitted)
    return _with_resolution(answer, function, of_f, of_w)


def _first_samples(function: Factor, weight: Weight, goal: Goal) -> Spectral:
    """The spectral stage, where it can serve. In any case w is checked, and f's first call watched."""
    if needs_pieces(function, weight):
        return Spectral()
    is_coarse = (
        weight.factor.whole is None
        and (goal.feature_size or np.inf) < weights.RESOLUTION * weight.disc.radius
    )
    if (
        weight.region is not None or is_coarse or weight.is_intricate
    ):  # the grid has samples outside any region
        if function.formula is None:
            count = max(function.room(goal.max_evaluations), 1)
            function.at_offsets(*(each[:count] for each in weight.inside))
        return Spectral()
    if function.formula and is_rough(function.formula, weight.disc):
        log.debug("the formula is rough")
        _ = weight.sums
        return Spectral()
    # A weight that is not integrable is refused before any f is paid for. If it is rough off the centre, its
    # modes cost far more than its sums, and wait until watching has shown that they will be used.
    hints = [weight.factor.hint] if weight.factor.hint else []
    is_dear = (
        function.formula is None
        and weight.degree == np.inf
        and layout(hints, weight.disc, True) >= Layout.POINT
    )
    _ = weight.sums if is_dear or weight.is_plain else weight.cut_at(FIRST_K)
    return on_spectral_grid(function, weight, goal)


def _look_size(function: Factor, goal: Goal) -> float | None:
    """How closely to look between the usual samples, if at all."""
    if goal.feature_size:
        return goal.feature_size if function.formula is None else None
    size = _SECOND_LOOK * function.disc.radius
    return (
        size
        if is_bare(function) and look_cost(function, size) <= function.room(goal.max_evaluations)
        else None
    )


def _resolutions(function: Factor, weight: Weight, goal: Goal, size: float | None) -> tuple[float, float]:
    """The widest disc that may lie between the samples of f, and of w; infinite where none are needed."""
    radius = weight.disc.radius
    of_f = min(size or np.inf, np.inf if function.whole else RESOLUTION * radius)
    return of_f, np.inf if weight.factor.whole else min(
        goal.feature_size or np.inf, weights.RESOLUTION * radius
    )


def _checked(first: Spectral, function: Factor, weight: Weight, points: Array) -> tuple[Answer, Array]:
    """The spectral answer, held against f at more points; and f there. One miss makes it worthless."""
    assert first.answer is not None
    if not len(points):
        return first.answer, np.empty((function.components, 0))
    with function.forgiving():
        values = function(weight.disc.r(points.real), points.imag)
    misses = first.misses(points, values)
    log.debug("spectral: %d more samples %s", len(points), "contradict the fit" if misses.any() else "agree")
    error = first.answer.error + misses * weight.sums[1]
    return replace(first.answer, error=error, is_trusted=not (misses.any() or trace_of(function))), values


def _with_resolution(answer: Answer, function: Factor, of_f: float, of_w: float) -> Answer:
    """Each is infinite for a factor that was read whole."""
    sampled = [each for each in (np.inf if function.whole else of_f, of_w) if each < np.inf]
    return changed(answer, resolution=max(sampled, default=0.0))


def _is_final(answer: Answer, function: Factor, weight: Weight, goal: Goal) -> bool:
    """Whether the spectral grid has met the goal, or has resolved f so that nothing could do better."""
    if not answer.is_trusted:
        return False
    if goal.is_met(answer) or is_at_rounding(answer, goal) or function.noise is not None:
        return True
    # The weight's modes need rings about the centre. Only a point off the centre can be had better.
    hints = [weight.factor.hint] if weight.factor.hint else []
    return is_weight_the_limit(weight, goal) and not read(hints, weight.disc, may_move_pole=True).frame.pole


def _without_estimate(function: Factor, weight: Weight, goal: Goal) -> Answer:
    """The best that a limit too low for any error estimate allows: one small rule, and the size of f·w."""
    disc, name = weight.disc, the_function(function.source)
    budget = min(max(function.room(goal.max_evaluations), 1), _MOST_IN_ONE_RULE)
    if function.evaluations >= goal.max_evaluations or weight.region is not None:
        raise InputError(
            f"{goal.max_evaluations} evaluations are too few for {name}; raise {setting('max_evaluations')}"
        )
    # A formula's narrow peaks are known, and must count towards that size.
    tau, phi = np.empty((2, 0))
    if function.formula:
        with contextlib.suppress(OutOfBudget):
            tau, phi = read([function.formula], disc).points[: budget // 2].T
    peaks = np.nan_to_num(abs(function(disc.r(tau), phi)), posinf=0.0).max() if len(tau) else 0.0
    budget -= len(tau)
    N = max(1, math.isqrt(budget // 4))
    sizes = Sizes(N, budget // N, min((budget // N - 1) // 2, FIRST_K), N)
    rule = spectral(weight, sizes)
    values = function.require_finite(function(rule.r, rule.phi), rule.r, rule.phi, name)
    value, size = values @ rule.weights, np.maximum(abs(values).max(axis=1), peaks) * weight.sums[1]
    return Answer(
        value, abs(value) + 2 * size, size, is_trusted=False, is_cut_short=True, N=N, M=sizes.M, K=sizes.K
    )
