"""The result on a disc that no rule can be put on: one that has no rim, or no area."""

import contextlib
from dataclasses import replace

import numpy as np

from ..adaptive.goal import Goal
from ..base.errors import InputError
from ..base.quiet import quiet
from ..formula.tree import Node, number
from ..functions.calls import Source
from ..functions.factor import Factor, Trace, as_returned
from ..functions.workers import MapLike
from .kept_weight import KeptWeight
from .named import Named
from .plane.driver import integrate_on_plane
from .plane.pieces import OnDisc, Piece
from .problem import DEFAULT_TOLERANCE
from .result import Result, mean_of
from .statement import Setup

_MOST_FOR_A_MEAN = 2_000_000  # evaluations of the weight: nobody asked for its integral, which may not exist
_PICTURED = 0.9  # of ∫|f·w|


@quiet
def on_empty_disc(function: Source, setup: Setup) -> Result:
    """Exactly 0. A Python function is asked for one value, only to give the zero its shape."""
    factor, zero = Factor(function, setup.disc), np.zeros(1)
    if factor.formula is None and setup.region is None:
        with contextlib.suppress(InputError):
            zero = np.zeros(len(factor(np.array([setup.disc.radius]), zero)))
    return Result(
        value=factor.shaped(zero),
        mean=None,
        evaluations=factor.evaluations,
        method="adaptive",
        error_estimate=factor.shaped(zero.copy()),
        converged=True,
        resolution=0.0,
    )


def on_plane(
    function: Source, kept: KeptWeight, goal: Goal, on_disc: OnDisc, spread: MapLike | None
) -> tuple[Result, tuple[Piece, ...]]:
    found = integrate_on_plane(function, kept.setup, goal, on_disc, spread)
    answer, total = found.answer, _total_weight(kept, goal, on_disc)
    value, error = (as_returned(each, found.shape) for each in (answer.value, answer.error))
    result = Result(
        value=value,
        mean=mean_of(value, total),
        evaluations=found.evaluations,
        method="adaptive",
        error_estimate=error,
        converged=answer.converged,
        notes=answer.notes,
        resolution=answer.resolution,
    )
    return result, found.pieces


def _total_weight(kept: KeptWeight, goal: Goal, on_disc: OnDisc) -> complex:
    """∫ w; or 0 where that is infinite, was not found, or cannot be told from zero."""
    weight, tol = kept.setup.weight.source, goal.tol or DEFAULT_TOLERANCE
    if isinstance(weight, Node) and not weight.variables and kept.setup.region is None:
        return 0.0
    totals = kept.totals_on_plane
    if tol not in totals:
        totals[tol] = 0.0
        alone, aim = replace(kept.setup, weight=Named("1", number(1))), Goal(tol, 0.0, _MOST_FOR_A_MEAN)
        with contextlib.suppress(InputError):
            answer = integrate_on_plane(weight, alone, aim, on_disc, None).answer
            if answer.converged and abs(answer.value[0]) > 4 * answer.error[0]:
                totals[tol] = answer.value.item()
    return totals[tol]


def trace_of(pieces: tuple[Piece, ...]) -> Trace:
    """The samples within the radius that holds most of the integral."""
    masses = np.cumsum([0.0, *(piece.answer.l1_norm[0] for piece in pieces)])
    shown = pieces[: max(int(masses.searchsorted(_PICTURED * masses[-1])), 1)]
    traces = [piece.function.trace() for piece in shown]
    r, phi, values = (
        np.concatenate([np.empty(0), *(getattr(each, name) for each in traces)])
        for name in ("r", "phi", "values")
    )
    return Trace(r, phi, values)
