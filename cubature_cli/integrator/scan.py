"""Integrate a statement's functions at every point of its scan.

What does not depend on a scanned parameter is computed once: see `jobs`. Each batch of neighbouring jobs is
first tried together, and those that are left go one by one.

With workers, batches and then runs of jobs are sent out as tasks; but a single batch would leave all workers
but one idle, so its jobs go one by one. Only text and the user's own functions travel: each worker binds the
parameters itself, and keeps the last weight for its next task.
"""

import math
import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import chain
from os import urandom

from ..adaptive.goal import Goal
from ..base.errors import InputError, WorkerDied, require_extra
from ..base.spelling import Spelling, in_force, setting, spelled
from ..functions.parameters import Parameters, Point
from ..functions.workers import MapLike, Workers, open_workers, run_as_finished, tasks_at_once
from .jobs import Job, Solved, Solver, failed
from .kept_weight import KeptWeight
from .problem import FixedRule
from .result import Result
from .statement import Statement

# A statement that is refused at this many points, spread over the whole scan, is taken to be at fault itself.
_TRIAL_POINTS = 32
# Jobs that are tried together: so many share the fixed costs, take a few megabytes, and are soon finished.
_MOST_TOGETHER = 256
# Up to this many, each job is a task of its own, so that an interruption loses only those that are running.
# More tasks would add little but their cost, of about a millisecond each.
_MOST_TASKS = 1000
# Shares of the way through a scan. If a worker dies at each of them and no job has been done, the fault is
# not a point's, and starting new workers for every other point would only take time.
_PLACES_TO_TRY = (0, 1, 0.5, 0.25, 0.75)
# Dask goes on after a death. Those places are tried if it has finished no task, and has lost this many more
# than it can run at once, which one crash cannot explain.
_MOST_FIRST_LOSSES = 2


def trial_points(parameters: Parameters) -> list[Point]:
    """The points at which to try a statement before it is refused."""
    points = list(parameters.points())
    last = len(points) - 1
    return [points[at] for at in sorted({n * last // _TRIAL_POINTS for n in range(_TRIAL_POINTS + 1)})]


@dataclass(frozen=True)
class Finished:
    """A function's integral at one point. `failure` is the error that left the result without a value."""

    point: Point
    function: int
    result: Result
    failure: str | None


@dataclass(frozen=True)
class Scan:
    statement: Statement
    target: Goal | FixedRule
    certify: bool = False
    token: bytes = field(default_factory=lambda: urandom(16))  # tells a worker which scan its weight is from

    @property
    def size(self) -> int:
        return math.prod(self.statement.parameters.shape) * len(self.statement.functions)

    def run(self, workers: Workers = 1) -> Generator[Finished, None, None]:
        """Each integral as it is finished, in no set order. Call `check` first."""
        served = self._jobs()
        for job, (result, failure) in self._solutions(list(served), workers):
            for point in served[job]:
                yield Finished(point, job.function, result, failure)

    def solver(self) -> Solver:
        return Solver(self.statement, self.target, self.certify)

    def check(self) -> list[Point]:
        """Refuse what cannot even be stated at any point, such as a formula with a bracket missing.

        Gives, for each function, a point at which it can.
        """
        if self.certify:
            require_extra("flint", "certify", setting("certify", True))
        trials = trial_points(self.statement.parameters)
        return [self._first_stated(index, trials) for index in range(len(self.statement.functions))]

    def _first_stated(self, function: int, points: list[Point]) -> Point:
        parameters, errors = self.statement.parameters, []
        for point in points:
            try:
                parameters.bind(point, parameters.by_name)
                self.solver().problem(Job(point, function), KeptWeight(self.statement.setup(point)))
            except InputError as error:
                errors.append(error)
            else:
                return point
        raise errors[0]

    def _jobs(self) -> dict[Job, list[Point]]:
        """Each job, in the order in which to run them, and the points that it serves."""
        statement, served = self.statement, dict[Job, list[Point]]()
        words = [term.words | statement.setup_words for term in statement.functions]
        for point in sorted(statement.parameters.points(), key=self.solver().setup_of):
            for index, used in enumerate(words):
                served.setdefault(Job(statement.parameters.reduced(point, used), index), []).append(point)
        return served

    def _solutions(self, jobs: list[Job], workers: Workers) -> Iterator[tuple[Job, Solved]]:
        """A worker that dies takes other jobs with it, so a job fails only if that happens when it is alone.

        A pool of processes breaks as a whole. Its first unfinished job is then run alone, and the rest are
        sent out again. Dask finishes all but the jobs that were lost, and each of those is then run alone.
        """
        waiting, deaths = dict.fromkeys(jobs), 0
        is_alone = has_only_lost_jobs = False
        while waiting:
            sent = list(waiting)
            has_only_deaths = deaths == len(jobs) - len(waiting)
            if is_alone:
                place = _PLACES_TO_TRY[deaths] if has_only_deaths else 0
                sent = [sent[round(place * (len(sent) - 1))]]
            try:
                with open_workers(workers, self._name) as spread:
                    losses, most_losses = 0, (tasks_at_once(spread) or 1) + _MOST_FIRST_LOSSES
                    for outcome in self._through(spread, sent, was_lost=is_alone):
                        if isinstance(outcome, WorkerDied):
                            losses += 1
                            if is_alone or (losses == most_losses and len(waiting) == len(jobs)):
                                raise outcome
                        else:
                            del waiting[outcome[0]]
                            yield outcome
                has_only_lost_jobs |= losses > 0
                is_alone = has_only_lost_jobs
            except WorkerDied as error:
                if is_alone:
                    deaths += 1
                    if has_only_deaths and deaths == len(_PLACES_TO_TRY):
                        raise
                    del waiting[sent[0]]
                    yield sent[0], failed(self.target, str(error))
                is_alone = not is_alone or has_only_deaths or has_only_lost_jobs

    def _through(
        self, spread: MapLike | None, jobs: list[Job], was_lost: bool
    ) -> Iterator[tuple[Job, Solved] | WorkerDied]:
        """Each job with its solution; and an error for each task that Dask lost with its worker."""
        solver, batches = self.solver(), _runs(jobs, math.ceil(len(jobs) / _MOST_TOGETHER))
        if spread is None:
            for job, solved in chain.from_iterable(map(solver.together, batches)):
                yield job, solved or solver.alone(job)
            return
        left = dict.fromkeys(jobs)
        for are_together in (True, False) if len(batches) > 1 and solver.open_problems else (False,):
            runs = batches if are_together else _runs(list(left), _MOST_TASKS)
            task = _PointsTask(self, in_force(), are_together)
            for outcome in run_as_finished(task, runs, spread, self._name, was_lost) if left else ():
                if isinstance(outcome, WorkerDied):
                    yield outcome
                    continue
                for job, solution in outcome[1]:
                    del left[job]
                    yield job, solution

    @property
    def _name(self) -> str:
        """What a message about workers calls the user's function."""
        terms = [*self.statement.functions, self.statement.weight]
        return " or ".join(term.name for term in terms if callable(term.given)) or terms[0].name


def _runs(jobs: list[Job], most: int) -> list[list[Job]]:
    """No more than so many, of about one length."""
    length = max(math.ceil(len(jobs) / most), 1)
    return [jobs[start : start + length] for start in range(0, len(jobs), length)]


_in_this_worker = threading.local()  # by thread, since a Dask worker runs several tasks at once


@dataclass(frozen=True)
class _PointsTask:
    """What a worker runs on a list of jobs. Its notes name settings as the caller would type them."""

    scan: Scan
    spelling: Spelling
    are_together: bool  # then some may be left unsolved

    def __call__(self, jobs: list[Job]) -> list[tuple[Job, Solved]]:
        if getattr(_in_this_worker, "token", None) != self.scan.token:
            _in_this_worker.solver, _in_this_worker.token = self.scan.solver(), self.scan.token
        solver: Solver = _in_this_worker.solver
        with spelled(self.spelling):
            if self.are_together:
                return [(job, solved) for job, solved in solver.together(jobs) if solved]
            return [(job, solver.alone(job)) for job in jobs]
