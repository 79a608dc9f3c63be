"""Bound the error that comes of rounding in the place of a jump.

A step passes no rounding on to its value, so no sample shows it. But in hypot(x − 1e8, y) < 1e8 − 0.3, the
sides are rounded by 1e-8, and so the boundary is in doubt by that much over its slope: its *blur*. The error
is at most the blur, times the jump of f·w, times the boundary's length. All three are read at some sites.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN, Disc
from ..features.description import Frame
from ..features.indicators import Indicator, part_of
from ..features.level_sets import level_sets
from ..features.reading import on_curve, sites_of
from ..features.survey import on_grid, survey, tau_of
from ..formula.rounding import values_and_rounding
from ..formula.tree import Node
from ..functions.factor import Factor, OutOfBudget
from ..panels.integrand import Integrand
from ..weights.weight import Weight
from .goal import Answer, Goal

_USUAL = 200 * EPS  # of x and y: a blur up to this is the points' own, which every estimate allows for
_SOME_X, _SOME_Y = np.array([[0.7, -0.6, -0.1], [0.2, 0.5, -0.8]])  # in radii
_CROSS = np.array([[0], [1], [-1], [1j], [-1j]])
_SPACING = 0.1  # in radii: of a curve, each crossing of the survey's grid stands for no more than this
_FEW_CROSSINGS = 8  # they show an island, whose slope may be far below that of its indicator elsewhere
_STEP = 1e-2  # of a curve's length: over this, its indicator's slope stands out from the rounding
_AIM = 0.25  # of the bound: the rounding itself is less, so samples can still settle to this
_HARMLESS = 0.01  # of the tolerance, in radii: a margin costs about its width times the L1 norm

# Sites x + iy from the centre; the blur at each, along the normal; and a bound on the curve's length.
_Jump = tuple[Array, Array, float]


def allowing_for_blur(
    function: Factor, weight: Weight, goal: Goal, solve: Callable[[Goal], Answer]
) -> Answer:
    """The answer of `solve`, which aims no lower than the blur allows, with that in its error."""
    hints = filter(None, (function.hint, weight.factor.hint, weight.region))
    if not (blurred := [each for hint in hints for each in _blurred_jumps(hint, weight.disc)]):
        return solve(goal)
    try:
        error, margin = _error_and_margin(blurred, function, weight, goal)
    except OutOfBudget:
        return replace(solve(goal), is_trusted=False, is_cut_short=True)
    answer = solve(replace(goal, atol=max(goal.atol, _AIM * float(error.min())), blur=margin))
    is_blurred = bool((error > goal.allowed(answer.value) / 2).any())
    return replace(answer, error=answer.error + error, is_blurred=is_blurred)


def _error_and_margin(
    blurred: list[_Jump], function: Factor, weight: Weight, goal: Goal
) -> tuple[Array, float]:
    """The error by component, and the blur that cells keep clear of. It takes two samples at each site.

    Cells pay for that margin with all of f·w, so at a faint jump it is narrowed in proportion.
    """
    disc, error, margin = weight.disc, np.zeros(1), 0.0
    harmless = _HARMLESS * goal.tol * disc.radius
    integrand = Integrand((function, weight.factor), "f·w", goal.max_evaluations, weight.region)
    with function.forgiving(), weight.factor.forgiving():
        for sites, blurs, length in blurred:
            sides = np.concatenate([sites - 2 * blurs, sites + 2 * blurs]) / disc.radius
            values, _ = integrand.product(Frame(disc), tau_of(disc, sides), np.angle(sides) % TURN)
            jumps = np.nan_to_num(abs(np.subtract(*np.split(values, 2, axis=1))), posinf=0.0)
            errors = (jumps * abs(blurs)).max(axis=1)
            sizes = np.nan_to_num(abs(values), posinf=0.0).max(axis=1)
            worthwhile = float((errors / np.where(sizes > 0, sizes, 1.0)).max())
            error = error + length * errors
            margin = max(margin, min(float(abs(blurs).max()), max(worthwhile, harmless)))
    return error, margin


def _blurred_jumps(formula: Node, disc: Disc) -> Iterator[_Jump]:
    usual = _USUAL * (disc.radius + disc.shift)
    for each in dict.fromkeys(each for each in level_sets(formula) if each.kind == "jump"):
        signs = on_grid(each, disc) > 0
        crossings = np.count_nonzero(signs[1:] != signs[:-1]) + np.count_nonzero(
            signs[:, 1:] != signs[:, :-1]
        )
        values, rounding = _rounded(each, disc, disc.radius * (_SOME_X + 1j * _SOME_Y))
        if crossings > _FEW_CROSSINGS and rounding.max() * disc.radius < usual * np.ptp(values):
            continue
        if not len(sites := _sites(each, disc)):
            continue
        length = (
            4 * abs(sites - sites[0]).max()
            if crossings <= _FEW_CROSSINGS
            else crossings * _SPACING * disc.radius
        )
        step = min(_STEP * length, disc.radius / (2 * crossings + 1))  # within one bar of a grating
        values, rounding = _rounded(each, disc, sites + step * _CROSS)
        slope = (values[1] - values[2] + 1j * (values[3] - values[4])) / (2 * step)
        blurs = np.fmin(rounding[0] / abs(slope), length)
        if (is_blurred := (blurs > usual) & np.isfinite(slope)).any():
            yield sites[is_blurred], (blurs * np.exp(1j * np.angle(slope)))[is_blurred], length


def _sites(indicator: Indicator, disc: Disc) -> Array:
    with contextlib.suppress(OutOfBudget):  # it has thousands of curves
        return np.concatenate([np.empty(0), *sites_of(survey(indicator, disc), disc)])
    return on_curve(indicator, disc)


def _rounded(indicator: Indicator, disc: Disc, points: Array) -> tuple[Array, Array]:
    values, rounding = values_and_rounding(indicator.node, disc, points.real, points.imag)
    return part_of(indicator, values), rounding
