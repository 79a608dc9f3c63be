"""Run every function and method of an experiment over its N × M grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..base.records import Record, split_complex
from ..functions.factor import Factor
from ..integrator.named import Computed, Named
from ..integrator.result import mean_of
from ..integrator.solve import explaining_nodes
from ..rules.build import build_rules, sizes_record
from ..rules.methods import METHODS
from ..rules.rule import Sizes, sum_with_size
from ..weights.weight import Weight
from .experiment import Experiment

_ROUNDING = 1e-13  # relative: what the rules of the paper's sizes are computed to
_CLEAR_OF_REFERENCE = 10  # an error this many times the reference's own has its first digit right


@dataclass(frozen=True)
class SweepCell:
    """One entry of a table: a function's integral by one method at one size."""

    function: Named
    method: str
    sizes: Sizes
    value: complex
    evaluations: int
    size: float  # Σ|weights·f|, which the value's rounding is in proportion to

    @property
    def error(self) -> complex | None:
        return None if self.function.exact is None else self.value - self.function.exact


def methods_of(experiment: Experiment) -> tuple[str, ...]:
    return experiment.methods or (experiment.method,)


def run(experiment: Experiment, weight: Weight) -> Iterator[list[SweepCell]]:
    """The cells of each method and size in turn, so that a caller can show progress."""
    steps = [(method, sizes) for method in methods_of(experiment) for sizes in experiment.grid()]
    for (method, sizes), rule in zip(steps, build_rules(weight, steps), strict=True):
        with explaining_nodes(experiment.setup.region):
            sums = [(f, *sum_with_size(rule, Factor(f.source, rule.disc))) for f in experiment.functions]
        yield [SweepCell(f, method, sizes, value, len(rule.weights), size) for f, value, size in sums]


def in_table_order(experiment: Experiment, cells: list[SweepCell]) -> list[SweepCell]:
    place = {function.name: index for index, function in enumerate(experiment.functions)}
    return sorted(
        cells, key=lambda cell: (methods_of(experiment).index(cell.method), place[cell.function.name])
    )


def error_record(exact: complex | None, value: complex) -> Record:
    return {} if exact is None else split_complex("exact", exact) | split_complex("error", value - exact)


def heading(weight: str, function: str, method: str) -> Record:
    return {"weight": weight, "function": function, "method": method}


def _reference_record(computed: Computed | None) -> Record:
    if computed is None:
        return {}
    return {"reference_error_estimate": computed.error_estimate, "reference_converged": computed.converged}


def cell_record(experiment: Experiment, cell: SweepCell, total_weight: float) -> Record:
    return (
        heading(experiment.weight.name, cell.function.name, cell.method)
        | sizes_record(cell.method, cell.sizes)
        | split_complex("value", cell.value)
        | split_complex("mean", mean_of(cell.value, total_weight))
        | error_record(cell.function.exact, cell.value)
        | {"evaluations": cell.evaluations}
        | _reference_record(cell.function.computed)
    )


def series(cells: list[SweepCell]) -> dict[tuple[str, str], list[SweepCell]]:
    """For each function and method, its cells at the largest M, by rising N."""
    widest = max(cell.sizes.M for cell in cells)
    found: dict[tuple[str, str], list[SweepCell]] = {}
    for cell in cells:
        if widest == cell.sizes.M:
            found.setdefault((cell.function.name, cell.method), []).append(cell)
    return {key: sorted(each, key=lambda cell: cell.sizes.N) for key, each in found.items()}


def observed_order(cells: list[SweepCell], shifts: tuple[float, float] = (0, 0)) -> float | None:
    """p in error ≈ C·h^p from the two finest cells; None where noise or a fixed h hides it.

    `shifts` are added to the two errors, to see what rounding could do to p.
    """
    if len(cells) < 2 or (exact := cells[-1].function.exact) is None:
        return None
    errors = [abs(cell.value - exact) + shift for cell, shift in zip(cells[-2:], shifts, strict=True)]
    rings = [cell.sizes.N1 if METHODS[cell.method].has_spline else cell.sizes.N for cell in cells[-2:]]
    computed = cells[-1].function.computed
    noise = max(
        _ROUNDING * (abs(exact) or 1), _CLEAR_OF_REFERENCE * computed.error_estimate if computed else 0
    )
    if rings[0] == rings[1] or min(errors) <= noise:
        return None
    return math.log(errors[0] / errors[1]) / math.log(rings[1] / rings[0])
