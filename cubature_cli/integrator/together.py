"""Solve many points of a scan at once, where f and w are formulas.

The formulas are parsed once, with the scanned parameters as variables. Points whose f is plainly smooth share
a spectral grid; a scanned radius or centre is then a change of variable. Points whose integrand is radial
between circles share a pool of panels. Only a point that plainly meets its tolerance in one of these ways is
answered here. Any other is left to be solved by itself, which gives it its own verdict or failure.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..adaptive.driver import weight_tolerance
from ..adaptive.goal import Answers, Goal
from ..adaptive.intricate import settle_if_intricate
from ..adaptive.radial import integrate_radial
from ..adaptive.spectral.together import integrate_together
from ..base.columns import joined, rows
from ..base.disc import Disc
from ..base.errors import InputError
from ..base.limits import LENGTH_RANGE
from ..features.screening import are_smooth
from ..formula.operations import combine
from ..formula.polygons import polygons_in
from ..formula.tree import VARIABLES, Node, number
from ..formula.values import evaluate_at
from ..functions.family import FamilyFactor, Members, are_faithful
from ..functions.parameters import Bindings, Point, variable_for, words_in
from ..functions.terms import Term
from ..weights.weight import Weight
from .kept_weight import KeptWeight
from .result import Result, mean_of
from .statement import Statement

log = logging.getLogger("cubature_cli")

# In radii. A disc that is further from the origin, or an annulus that is thinner, has lost digits of its own.
_FURTHEST, _THINNEST = 1e3, 1e-3


@dataclass(frozen=True)
class OpenProblem:
    """One function's integral, with the scanned parameters as variables."""

    statement: Statement
    function: Node
    weight: Node
    region: Node | None
    lengths: tuple[Node, ...]  # the radius, the inner radius, and x and y of the centre


def open_problem(statement: Statement, term: Term) -> OpenProblem | None:
    """None if it needs the numbers, as a Python function does, or the order of a Bessel function."""
    if not (isinstance(term.given, str) and isinstance(statement.weight.given, str)):
        return None
    parameters, domain = statement.parameters, statement.domain
    try:
        of_disc = parameters.bind_open(domain.disc_words)
        lengths = tuple(_length(each, of_disc) for each in domain.lengths)
        bindings = parameters.bind_open(term.words | statement.setup_words, lengths[0])
        function = term.bind(bindings)
        weight = statement.weight.bind(bindings)
        region = domain.condition(bindings)
    except InputError:
        return None
    assert isinstance(function, Node) and isinstance(weight, Node)
    are_lengths = all(each.variables.isdisjoint(VARIABLES) and not each.is_complex for each in lengths)
    if not are_lengths or polygons_in([function, weight, region]):
        return None
    return OpenProblem(statement, function, weight, region, lengths)


def _length(given: object, bindings: Bindings) -> Node:
    has_names = isinstance(given, str) and not words_in(given).isdisjoint(bindings.trees)
    return bindings.parse(str(given)) if has_names else bindings.constant("a length", given)


@np.errstate(all="ignore")
def solve_together(
    problem: OpenProblem, points: list[Point], goal: Goal, kept: KeptWeight | None
) -> dict[int, Result]:
    """By place among the points. `kept` is their weight and domain, if they all have the same."""
    members = _members(problem, points)
    results: dict[int, Result] = {}
    for method in (_on_one_grid, _along_the_radius):
        left = members.some(np.isin(members.place, list(results), invert=True)) if results else members
        if len(left) and (answers := method(problem, left, goal, kept)):
            results.update(_results(answers))
    log.debug("scan: %d of %d points were solved together", len(results), len(points))
    return results


def _members(problem: OpenProblem, points: list[Point]) -> Members:
    """Those whose numbers are real, and make an ordinary disc."""
    parameters, columns = problem.statement.parameters, {}
    for name, values in parameters.columns(points).items():
        are_same = (values == values[0]).all()
        columns[variable_for(name)] = np.where(values.imag == 0, values.real, np.nan)[
            : 1 if are_same else None
        ]
    lengths = (np.atleast_1d(evaluate_at(each, columns)) for each in problem.lengths)
    members = Members(np.arange(len(points)), columns, *lengths)
    radius, (least, most) = members.radius, LENGTH_RANGE
    are_good = (least < radius) & (radius < most) & (members.inner_radius >= 0)
    are_good = are_good & (members.width > _THINNEST * radius) & (members.shift < _FURTHEST * radius)
    for each in (problem.function, problem.weight, problem.region, *problem.lengths):
        are_good = are_good & are_faithful(each or number(1), members)
    return members.some(np.broadcast_to(are_good, len(points)))


def _on_one_grid(
    problem: OpenProblem, members: Members, goal: Goal, kept: KeptWeight | None
) -> Answers | None:
    if not (weights := _shared_weights(problem, members, goal, kept)):
        return None
    formula, is_lost = problem.function, np.zeros(members.place[-1] + 1, bool)
    is_round = members.is_radial(formula)
    members = members.some(are_smooth(formula, members, is_round))
    if not (len(members) and len(members := members.keeping_digits(formula, is_round))):
        return None
    share = replace(goal, tol=goal.tol / len(weights), atol=goal.atol / len(weights))
    parts = []
    for weight in weights:
        function = FamilyFactor(formula, weight.disc, members, is_lost)
        if not (groups := list(integrate_together(function, weight, share))):
            return None
        parts.append(joined(*groups))
    answers = _as_complex(*parts) if len(parts) > 1 else parts[0]
    is_met = goal.is_plainly_met(answers.value, answers.error)
    return rows(answers, is_met & (answers.evaluations <= goal.max_evaluations))


def _as_complex(real: Answers, imag: Answers) -> Answers:
    """From the answers against the two parts of a weight, for the members that have both."""
    _, of_real, of_imag = np.intersect1d(real.place, imag.place, return_indices=True)
    real, imag = rows(real, of_real), rows(imag, of_imag)
    return Answers(
        real.place,
        real.value + 1j * imag.value,
        real.error + imag.error,
        real.total + 1j * imag.total,
        real.evaluations + imag.evaluations,
        np.maximum(real.sizes, imag.sizes),
    )


def _shared_weights(
    problem: OpenProblem, members: Members, goal: Goal, kept: KeptWeight | None
) -> list[Weight]:
    """One whose moments serve every member, or its real and imaginary parts; or none.

    Each member's disc is a multiple of the weight's.
    """
    if problem.region is not None:
        return []
    if kept is not None:
        weights = [
            each.resolved(weight_tolerance(goal)) for each in (kept.parts if kept.is_complex else [kept])
        ]
        return [] if any(map(settle_if_intricate, weights)) else weights
    shapes = members.inner_radius / members.radius
    if problem.weight.exact != 1 or shapes.min() < shapes.max():
        return []
    shift = float((members.shift / members.radius).max())  # which only tells how coarsely points are rounded
    return [Weight(problem.weight, Disc(1.0, float(shapes[0]), (shift, 0.0)))]


def _along_the_radius(
    problem: OpenProblem, members: Members, goal: Goal, _: KeptWeight | None
) -> Answers | None:
    weight = combine("*", problem.region, problem.weight) if problem.region else problem.weight
    return integrate_radial(combine("*", problem.function, weight), weight, members, goal)


def _results(answers: Answers) -> Iterator[tuple[int, Result]]:
    columns = (column.tolist() for column in vars(answers).values())
    for place, value, error, total, evaluations, sizes in zip(*columns, strict=True):
        N, M, K = sizes or (None, None, None)
        result = Result(
            value=value,
            mean=mean_of(value, total),
            evaluations=evaluations,
            method="spectral" if sizes else "adaptive",
            error_estimate=error,
            converged=True,
            N=N,
            M=M,
            K=K,
            resolution=0.0,
        )
        yield place, result
