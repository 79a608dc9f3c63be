"""`polycub integrate`."""

from dataclasses import replace
from typing import Any

from ..adaptive.goal import Goal
from ..base.errors import InputError, about
from ..functions.coordinates import read_coordinates
from ..functions.factor import Trace
from ..functions.hints import read_hints
from ..functions.interpolators import read_table
from ..functions.signatures import check_inputs
from ..functions.terms import Term
from ..functions.workers import Workers
from ..integrator.kept_weight import KeptWeight
from ..integrator.named import Named
from ..integrator.problem import FixedRule, Problem, choose_target
from ..integrator.result import Result
from ..integrator.solve import no_estimate_note, solve
from ..paper.config import Config, load, override
from .callables import NamedCallable, load_callable
from .flags import flag
from .formats import render
from .log import log
from .output import Output, choose_output, one_experiment, require_functions, say, with_flags
from .progress import progress
from .records import falls_short, integral_records
from .sample_flags import SAMPLE_FLAG_NAMES

_FILE_FLAGS = tuple(name for name in SAMPLE_FLAG_NAMES if name != "samples")
_STATEMENT_FLAGS = (
    "weight",
    "functions",
    "parameters",
    "radius",
    "inner_radius",
    "center",
    "region",
    "sector",
)


def run(
    config: str | None, form: str | None, out: str | None, plot: str | None, samples: str | None, **flags: Any
) -> bool:
    output = choose_output(form, out, plot, "table", [config, samples])
    reading = {key: flags.pop(key) for key in _FILE_FLAGS}
    if samples is None:
        _refuse(reading, "goes with --samples")
        return _from_functions(config, output, **flags)
    if flags.pop("certify"):
        raise InputError(
            "samples cannot be certified, as nothing is known of f between them; leave out --certify"
        )
    return _from_samples(config, output, samples, reading, flags)


def _refuse(flags: dict[str, Any], reason: str) -> None:
    for key, value in flags.items():
        if value not in (None, ()):
            raise InputError(f"{flag(key)} {reason}")


def _from_functions(
    config: str | None,
    output: Output,
    tol: str | None,
    atol: str | None,
    max_evaluations: str | None,
    python: str | None,
    coordinates: str | None,
    hints: tuple[str, ...],
    workers: str | None,
    certify: bool,
    **flags: Any,
) -> bool:
    tolerance: dict[str, Any] = {"tol": tol, "atol": atol, "max_evaluations": max_evaluations}
    uses_sizes = all(value is None for value in tolerance.values())
    changed = with_flags(load(config), flags, ("methods", "N", "M"), uses_sizes)
    outline = changed.outline
    # A tolerance overrides a config's method and sizes, but clashes with those that flags give.
    fixed: dict[str, Any] = {
        keyword: value
        for key, keyword, value in (
            ("methods", "method", next(iter(outline.methods), None)),
            ("N", "N", max(outline.N, default=None)),
            ("M", "M", max(outline.M, default=None)),
            ("K", "K", outline.K),
            ("N1", "N1", outline.N1),
        )
        if uses_sizes or flags[key]
    }
    target = choose_target(**tolerance, feature_size=changed.feature_size, **fixed)
    form = read_coordinates(coordinates)
    if python is None:
        _refuse({"coordinates": form}, "goes with --callable; a formula names x, y, r and phi itself")
    else:
        typed = changed.statement.functions if flags["functions"] else ()
        functions = (*typed, _python_term(python, form))
        changed = replace(changed, statement=replace(changed.statement, functions=functions))
    changed = replace(changed, statement=changed.statement.with_hints(read_hints(hints)))
    require_functions(changed, ", --callable, --samples")
    if changed.statement.parameters.scanned:
        from .scan import run_scan

        return run_scan(changed, target, certify, 1 if workers is None else workers, output)
    return _at_one_point(changed, target, certify, 1 if workers is None else workers, output)


def _python_term(target: str, coordinates: str | None) -> Term:
    function = load_callable(named := NamedCallable(target))
    with about("the function"):
        if read_table(function):  # its knots must be in sight, and it is only data for a worker
            return Term(target, function, "the function", coordinates=coordinates)
        check_inputs(function, coordinates or "xy")
    return Term(target, named, "the function", coordinates=coordinates)


def _at_one_point(
    config: Config, target: Goal | FixedRule, certify: bool, workers: Workers, output: Output
) -> bool:
    experiment = one_experiment(config)
    weight = KeptWeight(experiment.setup)
    problems = [Problem(function, weight, target, certify) for function in experiment.functions]
    traces: list[Trace] = []

    def step(problem: Problem) -> Result:
        log.debug("integrating %s", problem.function.name)
        return solve(problem, workers, traces.append if output.picture else None)

    results = list(progress(map(step, problems), len(problems), "integrate"))
    if output.picture:
        from .plots.discs import draw_functions

        draw_functions(output.picture, list(map(_as_drawn, problems, traces)), results, traces)
    solved = list(zip(experiment.functions, results, strict=True))
    say(_notes(solved))
    names = config.statement.parameters.by_name
    records = [
        record
        for f, result in solved
        for record in integral_records(
            experiment.weight.name, f.name, f.exact, replace(result, params=experiment.params), names
        )
    ]
    output.write([render(records, output.form, tuple(experiment.params))])
    return any(map(falls_short, results))


def _as_drawn(problem: Problem, trace: Trace) -> Problem:
    """Of the plane, a picture shows the disc that the traced samples fill."""
    setup = problem.weight.setup
    if setup.disc.is_proper:
        return problem
    if not len(trace.r):
        raise InputError("there is nothing to draw, as f was sampled on no area; leave out --plot")
    return replace(problem, weight=KeptWeight(replace(setup, disc=replace(setup.disc, radius=trace.r.max()))))


def _notes(solved: list[tuple[Named, Result]]) -> list[str]:
    """Among several functions, each note names its own. The one that is about no function comes last."""
    general = no_estimate_note()
    notes = [
        f"{function.name}: {note}" if len(solved) > 1 and note != general else note
        for function, result in solved
        for note in result.notes
    ]
    return sorted(notes, key=lambda note: note == general)


def _from_samples(
    config: str | None, output: Output, path: str, reading: dict[str, Any], flags: dict[str, Any]
) -> bool:
    """A config's own functions are left out: only those that flags name are evaluated at the samples."""
    from .samples import run_samples

    stated = {key: flags.pop(key) for key in _STATEMENT_FLAGS}
    _refuse(flags, "does not go with --samples, whose points decide the rule")
    return run_samples(override(load(config), **stated), path, reading, output)
