"""Judge an answer against its goal, and say why it fell short or what it rests on."""

from dataclasses import replace

import numpy as np

from ..base.arrays import EPS
from ..base.changing import changed
from ..base.spelling import setting
from ..features.level_sets import level_sets
from ..functions.factor import Factor
from ..weights.weight import ACCURATE, Weight
from .goal import LOOSE_ZERO, Answer, Goal

_AT_ROUNDING = 100 * EPS  # of ∫|f·w|: what the sums over a few thousand samples may carry


def judged(answer: Answer, function: Factor, weight: Weight, goal: Goal) -> Answer:
    if unseen := _never_seen(answer, function, weight):
        note = f"{unseen} was zero at every sample, which proves nothing: a narrow peak may lie between them"
        return replace(answer, notes=(note,))
    if not goal.is_met(answer):
        return replace(
            answer, notes=(f"the tolerance was not met: {_why_not(answer, function, weight, goal)}",)
        )
    if function.background and is_bare(function) and not function.background.trace and not goal.feature_size:
        seen = "had the same value" if function.background.is_level else "was one polynomial of degree 1 or 2"
        note = (
            f"f {seen} at every sample. If it has a small feature between them, "
            f"give the width of that ({setting('feature_size')})"
        )
        return replace(answer, converged=True, notes=(note,))
    if answer.notes or goal.is_within(answer):
        return changed(answer, converged=True)
    is_zero = (abs(answer.value) <= answer.error) & (answer.error <= LOOSE_ZERO * answer.l1_norm)
    is_small = (answer.error > goal.allowed(answer.value)) & ~is_zero
    if not is_small.any():
        return replace(answer, converged=True)
    note = "the integral cannot be told from zero, and is right only to its error estimate"
    if is_small.size > 1:
        note = (
            f"{is_small.sum()} of the {is_small.size} components are too small for the relative tolerance, "
            "and are right only to their error estimates"
        )
    return replace(answer, converged=True, notes=(note,))


def _never_seen(answer: Answer, function: Factor, weight: Weight) -> str | None:
    """What was zero at every sample, and could not be read to show that it is zero between them too."""
    if np.count_nonzero((answer.l1_norm > 0) & function.has_been_nonzero) == len(answer.l1_norm):
        return None
    if weight.sums[1] == 0:
        return "the weight" if weight.factor.whole is None and len(weight.inside[0]) else None
    if function.has_been_nonzero.all():
        return "f·w" if weight.is_plain and answer.is_trusted and not answer.l1_norm.any() else None
    # A peak of a formula can underflow on every sample; a mask that is zero on them all is empty.
    if function.whole is not None and all(each.kind != "peak" for each in level_sets(function.whole)):
        return None
    return "f" if function.components == 1 else "a component of f"


def _why_not(answer: Answer, function: Factor, weight: Weight, goal: Goal) -> str:
    cure = f"ask for fewer digits, or give an absolute tolerance ({setting('atol')})"
    is_spent = answer.is_cut_short
    if function.noise is not None and not is_spent:
        return f"f has noise of about {function.noise.largest.max():.1e} in each value; {cure}"
    if is_spent and answer.notes:  # a closer look was asked for, and could not be paid for
        return answer.notes[0]
    if is_spent:
        return (
            f"more would pass the limit of {goal.max_evaluations} evaluations ({setting('max_evaluations')})"
        )
    if answer.is_blurred:
        return (
            "a boundary loses its digits to cancellation, as in a comparison of near equals; "
            "write it without the large numbers, or ask for fewer digits"
        )
    if function.cancels:
        return (
            "the formula loses its digits to cancellation, as in a difference of near equals or a large phase"
        )
    if is_at_rounding(answer, goal):
        return f"rounding allows no more digits; {cure}"
    if is_weight_the_limit(weight, goal):
        return weight.notes()[0]
    return "f·w is noisy, or too narrow or singular to resolve further in floating point"


def is_bare(function: Factor) -> bool:
    """Whether it has been a bare background but for traces, and could not be read to show that it is no
    more.
    """
    return function.background is not None and function.whole is None


def trace_of(function: Factor) -> float:
    """How far a few samples of an otherwise bare background have left it, over its size; else zero."""
    return function.background.trace if function.background and function.whole is None else 0.0


def is_at_rounding(answer: Answer, goal: Goal) -> bool:
    return bool((answer.error <= np.maximum(_AT_ROUNDING * answer.l1_norm, goal.allowed(answer.value))).all())


def is_weight_the_limit(weight: Weight, goal: Goal) -> bool:
    return weight.accuracy > max(ACCURATE, goal.tol / 10)
