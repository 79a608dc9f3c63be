"""Solve a scan's jobs in one process, and keep what the next job can use.

A *job* is one function at one point, with every parameter that the integral does not use put at its first
value; so points that differ only in those are one job. Jobs that have the same weight and domain come one
after another, and are run on one KeptWeight, so that only one weight is held at a time.
"""

import logging
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ..adaptive.goal import Goal
from ..base.errors import InputError
from ..functions.parameters import Point
from .kept_samples import KeptSamples
from .kept_weight import KeptWeight
from .problem import FixedRule, Problem
from .result import Result
from .solve import solve, total_weight
from .statement import Statement
from .together import OpenProblem, open_problem, solve_together

log = logging.getLogger("cubature_cli")

FEWEST_TOGETHER = 8  # fewer jobs take little longer one by one


class Job(NamedTuple):
    point: Point
    function: int  # its place in the statement


Solved = tuple[Result, str | None]  # and the error that left it without a value


def failed(target: Goal | FixedRule, message: str) -> Solved:
    method = target.method if isinstance(target, FixedRule) else "adaptive"
    result = Result(
        value=math.nan, mean=None, evaluations=0, method=method, converged=False, notes=(message,)
    )
    return result, message


class Solver:
    def __init__(self, statement: Statement, target: Goal | FixedRule, certify: bool) -> None:
        self.statement, self.target, self.certify = statement, target, certify
        self._kept: tuple[Point, KeptWeight] | None = None
        self._samples = KeptSamples()
        parameters = statement.parameters
        self._moving_the_weight = parameters.needed_by(statement.setup_words) & set(parameters.scanned)

    @cached_property
    def open_problems(self) -> dict[int, OpenProblem]:
        """By function, for those whose jobs may be solved together. A proof needs exact numbers."""
        if self.certify or not isinstance(self.target, Goal):
            return {}
        problems = (open_problem(self.statement, term) for term in self.statement.functions)
        return {index: problem for index, problem in enumerate(problems) if problem}

    def setup_of(self, point: Point) -> Point:
        """The first point that has the same weight and domain."""
        return self.statement.parameters.reduced(point, self.statement.setup_words)

    def problem(self, job: Job, weight: KeptWeight) -> Problem:
        function = self.statement.function(self.statement.functions[job.function], weight.setup, job.point)
        return Problem(function, weight, self.target, self.certify)

    def together(self, batch: list[Job]) -> Iterator[tuple[Job, Solved | None]]:
        """Each job, with None if it is left for `alone`. Its weight is still held when that is said."""
        across = self._together(batch, is_weight_shared=False) if self._moving_the_weight else {}
        yield from across.items()
        left = (job for job in batch if job not in across)
        for _, alike in groupby(left, lambda job: self.setup_of(job.point)):
            group = list(alike)
            # What was left over from a batch that went together would be left over again.
            solved = {} if across else self._together(group, is_weight_shared=True)
            yield from solved.items()
            yield from ((job, None) for job in group if job not in solved)

    def alone(self, job: Job) -> Solved:
        try:
            problem = self.problem(job, self._weight(job.point))
            return solve(problem, samples=self._samples_for(job)), None
        except InputError as error:
            message = str(error)
        except MemoryError:
            message = "out of memory"
        except Exception as error:
            message = f"polycub failed unexpectedly, which is a bug: {type(error).__name__}: {error}"
        if not self._moving_the_weight:
            # If the weight that all points share is at fault, this raises, and ends the scan.
            total_weight(self._weight(job.point), self.target)
        return failed(self.target, message)

    def _together(self, jobs: list[Job], is_weight_shared: bool) -> dict[Job, Solved]:
        solved: dict[Job, Solved] = {}
        for index, problem in self.open_problems.items() if len(jobs) >= FEWEST_TOGETHER else ():
            own = [job for job in jobs if job.function == index]
            if len(own) < FEWEST_TOGETHER:
                continue
            assert isinstance(self.target, Goal)
            try:
                kept = self._weight(own[0].point) if is_weight_shared else None
                results = solve_together(problem, [job.point for job in own], self.target, kept)
            except Exception as error:  # no point is lost: those at fault meet it again, and report it
                log.debug("scan: the points cannot be solved together: %r", error)
            else:
                solved.update((own[place], (result, None)) for place, result in results.items())
        return solved

    def _samples_for(self, job: Job) -> KeptSamples | None:
        """None unless the same function meets another weight later."""
        parameters, words = self.statement.parameters, self.statement.functions[job.function].words
        if self._moving_the_weight <= parameters.needed_by(words):
            return None
        self._samples.function = Job(parameters.reduced(job.point, words), job.function)
        return self._samples

    def _weight(self, point: Point) -> KeptWeight:
        point = self.setup_of(point)
        if self._kept is None or self._kept[0] != point:
            self._kept = point, KeptWeight(self.statement.setup(point))
        return self._kept[1]
