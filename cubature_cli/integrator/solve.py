"""Solve a Problem.

The value comes from samples of f: one sum with a fixed rule, or a grid that `adaptive/` refines until its
error estimate meets the goal. A proof is found apart from that, from the formulas alone, and then has the
last word on whether the value has converged.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..adaptive.driver import integrate_to_goal, weight_tolerance
from ..adaptive.goal import Answer, Goal
from ..base.arrays import Array
from ..base.changing import changed
from ..base.errors import ComplexWeight, InputError
from ..base.spelling import setting
from ..formula.tree import Node
from ..functions.calls import Source, mapper, unit_notes
from ..functions.factor import Factor, Trace
from ..functions.interpolators import border_notes
from ..functions.workers import MapLike, Workers
from ..rules.build import sizes_record
from ..rules.rule import apply_rule
from .complex_weight import joined_rule, joined_to_goal
from .kept_samples import KeptSamples, ReusingFactor
from .kept_weight import KeptWeight
from .problem import FixedRule, Problem
from .proof import Proof, of_nothing, prove
from .result import Result, mean_of
from .statement import Setup

T = TypeVar("T")
OnTrace = Callable[[Trace], None]

# An estimate is no bound, and has been seen to fall short by up to 1.4. Past this factor it is refuted.
_REFUTED = 2


def solve(
    problem: Problem,
    workers: Workers = 1,
    on_trace: OnTrace | None = None,
    samples: KeptSamples | None = None,
) -> Result:
    """`on_trace` is given samples of f and any cells, for a picture. `samples` serve other problems too."""
    function, setup = problem.function.source, problem.weight.setup
    with mapper(workers, function) as spread:
        if setup.disc.is_proper:
            result = _proper(problem, spread, on_trace, samples)
        else:
            result = _improper(problem, spread, on_trace)
    if problem.certify and setup.disc.radius == setup.disc.inner_radius:
        interval: dict[str, Any] = of_nothing().record(0.0)
        result = replace(result, certified=True, **interval)
    elif problem.certify and setup.disc.is_proper:
        result = _with_proof(result, prove(problem.function, setup), problem.target)
    elif isinstance(problem.target, FixedRule) and problem.function.exact is None:
        result = replace(result, notes=(*result.notes, no_estimate_note()))
    notes = unit_notes(function, "f") + unit_notes(setup.weight.source, "the weight") + setup.notes()
    notes += border_notes(setup.disc, function, setup.weight.source)
    return changed(result, notes=(*result.notes, *notes)) if notes else result


def _proper(
    problem: Problem, spread: MapLike | None, on_trace: OnTrace | None, samples: KeptSamples | None
) -> Result:
    weight, target = problem.weight, problem.target
    factor = ReusingFactor(problem.function.source, weight.disc, spread, on_trace is not None)
    factor.samples = samples
    if isinstance(target, FixedRule):
        result, cells = _real_or_complex(weight, lambda: _with_rule(factor, weight, target)), None
    else:
        result, cells = _real_or_complex(weight, lambda: _to_goal(factor, weight, target))
    if on_trace:
        on_trace(replace(factor.trace(), cells=cells))
    return result


def _improper(problem: Problem, spread: MapLike | None, on_trace: OnTrace | None) -> Result:
    from . import improper  # late: most integrals are over a disc

    def on_disc(function: Source, setup: Setup, goal: Goal, own: MapLike | None) -> tuple[Answer, Factor]:
        factor, weight = ReusingFactor(function, setup.disc, own, on_trace is not None), KeptWeight(setup)
        return _real_or_complex(weight, lambda: _answer(factor, weight, goal)), factor

    source, kept = problem.function.source, problem.weight
    assert isinstance(problem.target, Goal)
    if kept.disc.radius == kept.disc.inner_radius:
        result, pieces = improper.on_empty_disc(source, kept.setup), tuple[Any, ...]()
    else:
        result, pieces = improper.on_plane(source, kept, problem.target, on_disc, spread)
    if on_trace:
        on_trace(improper.trace_of(pieces))
    return result


def no_estimate_note() -> str:
    return f"a rule of fixed sizes has no error estimate; {setting('tol')} gives one"


def _real_or_complex(weight: KeptWeight, work: Callable[[], T]) -> T:
    """A Python function is taken for real until a sample shows otherwise, which is before f is paid for."""
    try:
        return work()
    except ComplexWeight:
        weight.is_complex = True
    return work()


def total_weight(kept: KeptWeight, target: Goal | FixedRule) -> complex:
    """∫ w over the region, as closely as this target resolves the weight. 0 unless the disc is proper."""
    if not kept.disc.is_proper:
        return 0.0
    tolerance = weight_tolerance(target) if isinstance(target, Goal) else None

    def total() -> complex:
        if kept.is_complex:
            return complex(*(part.resolved(tolerance).total for part in kept.parts))
        return kept.resolved(tolerance).total

    return _real_or_complex(kept, total)


@contextlib.contextmanager
def explaining_nodes(region: Node | None) -> Iterator[None]:
    """Around the use of a fixed rule: where f fails, say that the region does not hold all the nodes."""
    try:
        yield
    except InputError as error:
        if region is not None:
            error.args = (
                f"{error}. A rule of fixed sizes has nodes on the whole disc, outside the region too; "
                f"integrating to a tolerance ({setting('tol')}) needs f only inside",
            )
        raise


def _with_rule(function: Factor, weight: KeptWeight, target: FixedRule) -> Result:
    if weight.is_complex:
        (real, of_real), (imag, of_imag) = (part.rule(target.method, target.sizes) for part in weight.parts)
        rule, notes = joined_rule(real, imag), tuple(dict.fromkeys(of_real + of_imag))
    else:
        rule, notes = weight.rule(target.method, target.sizes)
    if function.given_hint and isinstance(weight.setup.weight.source, Node):
        notes += (
            f"nothing uses the hint ({setting('hint')}): a rule of fixed sizes samples only at its nodes",
        )
    with explaining_nodes(weight.setup.region):
        value = apply_rule(rule, function)
    sizes: dict[str, Any] = sizes_record(target.method, target.sizes)
    return Result(
        value=value,
        mean=mean_of(value, total_weight(weight, target)),
        evaluations=len(np.unique(rule.r)) if function.coordinates == "radial" else len(rule.weights),
        method=target.method,
        notes=notes,
        **sizes,
    )


def _answer(function: ReusingFactor, kept: KeptWeight, goal: Goal) -> Answer:
    def against(weight: KeptWeight, aim: Goal) -> Answer:
        return integrate_to_goal(function, weight.resolved(weight_tolerance(goal)), aim)

    if kept.is_complex:
        function.samples = function.samples or KeptSamples()
        return joined_to_goal(lambda part, aim: against(kept.parts[part], aim), goal)
    return against(kept, goal)


def _to_goal(function: ReusingFactor, kept: KeptWeight, goal: Goal) -> tuple[Result, Array | None]:
    """With the cells, if the answer came from any."""
    answer = _answer(function, kept, goal)
    value = function.shaped(answer.value)
    result = Result(
        value=value,
        mean=mean_of(value, total_weight(kept, goal)),
        evaluations=function.evaluations,
        method=answer.method,
        error_estimate=function.shaped(answer.error),
        converged=answer.converged,
        N=answer.N,
        M=answer.M,
        K=answer.K,
        notes=answer.notes,
        resolution=answer.resolution,
    )
    return result, answer.cells


def _with_proof(result: Result, proof: Proof, target: Goal | FixedRule) -> Result:
    if isinstance(target, Goal) and proof.is_zero_within(target.atol):
        proof = replace(proof, shortfall=None)
    interval: dict[str, Any] = proof.record(result.value)
    result = replace(result, certified=proof.shortfall is None, **interval)
    if isinstance(target, Goal) and proof.certificate:
        result = _judged_by_proof(result, proof, target)
    return replace(result, notes=(*result.notes, proof.shortfall)) if proof.shortfall else result


def _judged_by_proof(result: Result, proof: Proof, goal: Goal) -> Result:
    """The true error lies between the value's distance from the interval and `certified_error`."""
    least, most = proof.least_error(result.value), result.certified_error
    allowed, is_refuted = goal.allowed(result.value), least > _REFUTED * result.error_estimate
    if most <= allowed:
        if not result.converged:
            return replace(result, converged=True, error_estimate=most, notes=())
        return replace(result, error_estimate=most) if is_refuted else result
    # An integral that is zero converges with an estimate above the relative tolerance.
    if not result.converged or not (is_refuted or least > max(allowed, result.error_estimate)):
        return result
    if least > allowed:
        note = (
            "the proof shows that sampling missed part of the integral, or lost digits to rounding: "
            "trust the interval, not the value"
        )
    else:
        note = "the proof shows that the error estimate was too small, and that the tolerance may be missed"
    return replace(result, converged=False, error_estimate=most, notes=(*result.notes, note))
