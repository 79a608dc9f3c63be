"""`polycub integrate` over a list or a grid of parameters."""

import cmath
import contextlib
from collections.abc import Generator
from dataclasses import dataclass, replace
from pathlib import Path

from ..adaptive.goal import Goal
from ..base.errors import InputError
from ..base.records import Record
from ..functions.parameters import Parameters, Point
from ..functions.workers import Workers
from ..integrator.problem import FixedRule
from ..integrator.scan import Finished, Scan
from ..integrator.solve import no_estimate_note
from ..paper.config import Config
from .formats import render
from .log import is_verbose, log
from .output import Output, say
from .records import failed_record, falls_short, integral_records
from .scan_loop import run_steps

MOST_NOTES = 10  # that differ from point to point; past a screenful they would bury the rest


@dataclass(frozen=True)
class _Step(Finished):
    records: list[Record]
    has_exact: bool


def run_scan(
    config: Config, target: Goal | FixedRule, certify: bool, workers: Workers, output: Output
) -> bool:
    """Whether any result failed or fell short."""
    scan, parameters = Scan(config.statement, target, certify), config.statement.parameters
    axes = plotted_axes(parameters) if output.picture else []
    with config.naming_file():
        for term, point in zip(config.statement.functions, scan.check(), strict=True):
            config.function(term, config.statement.setup(point), point)  # refuses a bad exact value
    say(config.notes())

    def write(steps: list[_Step]) -> None:
        steps.sort(key=lambda step: (step.point, step.function))
        say(_notes(config, steps))
        records = [record for step in steps for record in step.records]
        output.write([render(records, output.form, tuple(parameters.by_name))])

    def draw(steps: list[_Step], picture: Path) -> None:
        from .plots.scans import draw_scan

        draw_scan(picture, config.statement, list(steps), axes)

    steps = run_steps(_steps(config, scan, workers), scan.size, "results", output, write, draw)
    return any(falls_short(step.result) for step in steps)


def plotted_axes(parameters: Parameters) -> list[str]:
    """The scanned parameters that have more than one value."""
    axes = [name for name, count in zip(parameters.scanned, parameters.shape, strict=True) if count > 1]
    if len(axes) > 2:
        raise InputError(f"--plot draws a scan of one parameter or of two, not of {len(axes)}")
    diagonal = (
        parameters.numbers(tuple(min(at, count - 1) for count in parameters.shape))
        for at in range(max(parameters.shape))
    )
    if len(axes) == 2 and any(cmath.isinf(numbers.get(name, 0)) for numbers in diagonal for name in axes):
        raise InputError("--plot cannot draw a map that reaches to inf; leave that value out")
    return axes or [parameters.scanned[0]]


def _steps(config: Config, scan: Scan, workers: Workers) -> Generator[_Step, None, None]:
    weight, functions = config.statement.weight.name, config.statement.functions
    parameters = config.statement.parameters
    with contextlib.closing(scan.run(workers)) as finished:
        for each in finished:
            result = replace(each.result, params=parameters.numbers(each.point))
            function, exact = functions[each.function].name, _exact(config, each)
            if is_verbose():
                log.debug("finished %s %s", function, place_in_scan(parameters, each.point, 0))
            if each.failure is None:
                records = integral_records(weight, function, exact, result, parameters.by_name)
            else:
                records = [failed_record(weight, function, result, each.failure)]
            yield _Step(each.point, each.function, result, each.failure, records, exact is not None)


def _exact(config: Config, each: Finished) -> complex | None:
    """None also where its formula has no value, as (1 − exp(−a))/a has none at 0."""
    term = config.statement.functions[each.function]
    if term.name in config.exact:
        with contextlib.suppress(InputError):
            return config.function(term, config.statement.setup(each.point), each.point).exact
    return None


def place_in_scan(parameters: Parameters, point: Point, others: int) -> str:
    numbers = parameters.numbers(point)
    place = ", ".join(f"{name} = {numbers[name]:.6g}" for name in parameters.scanned if name in numbers)
    return f"at {place}" + (f" and {others} more" if others else "")


def _notes(config: Config, finished: list[_Step]) -> list[str]:
    """Each note once. It names the first point at which it holds, unless it holds at all of them."""
    functions, general = config.statement.functions, no_estimate_note()
    holders: dict[tuple[int, str], list[_Step]] = {}
    for each in sorted(
        finished, key=lambda each: not falls_short(each.result)
    ):  # what went wrong comes first
        for note in each.result.notes:
            if note != general:
                holders.setdefault((each.function, note), []).append(each)
    points: set[Point] = {each.point for each in finished}
    lines = []
    for (function, note), some in holders.items():
        scope = [functions[function].name] if len(functions) > 1 else []
        if len(some) < len(points):
            scope.append(place_in_scan(config.statement.parameters, some[0].point, len(some) - 1))
        lines.append(f"{', '.join(scope)}: {note}" if scope else note)
    if len(lines) > MOST_NOTES:
        lines[MOST_NOTES:] = [f"and {len(lines) - MOST_NOTES} more notes"]
    if short := sum(falls_short(each.result) for each in finished):
        lines.append(f"{short} of {len(finished)} results failed or fell short; their records say which")
    has_errors = all(each.has_exact for each in finished)
    if not has_errors and any(general in each.result.notes for each in finished):
        lines.append(general)
    return lines
