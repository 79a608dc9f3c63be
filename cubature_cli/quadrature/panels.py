"""Adaptive Gauss panels on many lines at once: the engine for both the angle and the radius."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from ..base.arrays import EPS, Array
from .legendre import legendre

MOST_PANELS_ON_A_LINE = 4096


class OutOfBudget(Exception):
    """The next batch of samples would pass the limit on evaluations."""


@dataclass(frozen=True)
class Panels:
    """Intervals [lo, hi], each on a `line`, in the variable that its `chart` names."""

    line: Array
    lo: Array
    hi: Array
    chart: Array
    # What a panel inherits, to tell noise and singularities from what more splitting would cure:
    strikes: Array  # generations in a row in which splitting did not help
    early_width: Array  # the width and typical |value| of an ancestor far above the finest width
    early_size: Array

    @property
    def width(self) -> Array:
        return self.hi - self.lo


@dataclass(frozen=True)
class Samples:
    """Values by panel, node and component, and the errors that they already carry."""

    values: Array
    size: Array | None = None  # what each value was rounded against, if not itself
    payload: Array | None = None  # kept with the values, and not examined
    probe_error: Array | float = 0.0
    open_error: Array | float = 0.0  # which sampling again, more tightly, would lessen
    firm_error: Array | float = 0.0


@dataclass(frozen=True)
class Findings:
    """What the samples show of each panel. Integrals and errors have one column for each component."""

    values: Array
    payload: Array
    integral: Array
    mass: Array
    error: Array
    firm_error: Array  # the part of `error` that splitting cannot cure
    is_undefined: Array
    level: Array  # the unresolved part, relative to the values
    split: Array  # where to cut, as a fraction of the width


@dataclass(frozen=True)
class Problem:
    """`sample` evaluates at points on panels; `scale` is the size that those points are rounded against.

    `tolerance` maps the integrals and masses so far, by line and component, to the errors allowed.
    """

    order: int
    lines: int
    sample: Callable[[Panels, Array], Samples]
    scale: Callable[[Panels], Array]
    tolerance: Callable[[Array, Array], Array]
    end_blur: float = 1e-10  # how far off a panel's end may be from its landmark, as a share of its width
    noise_limit: Array | float = 1e-9  # by line: roughness above this share of the values is not noise


Table = TypeVar("Table", Panels, Findings)


def new_panels(line: Array, lo: Array, hi: Array, chart: Array | None = None) -> Panels:
    zeros = np.zeros(len(lo))
    return Panels(line, lo, hi, np.zeros(len(lo), int) if chart is None else chart, zeros, zeros, zeros)


def rows(table: Table, chosen: Array) -> Table:
    return type(table)(*(getattr(table, f.name)[chosen] for f in fields(table)))


def _joined(first: Table, second: Table) -> Table:
    columns = ([getattr(first, f.name), getattr(second, f.name)] for f in fields(first))
    return type(first)(*map(np.concatenate, columns))


def by_line(line: Array, lines: int, columns: Array) -> Array:
    totals = np.zeros((lines, *columns.shape[1:]), columns.dtype)
    np.add.at(totals, line, columns)
    return totals


@np.errstate(all="ignore")
def refine(problem: Problem, panels: Panels, *, settle: bool = False) -> tuple[Panels, Findings]:
    """Split panels until each line meets its tolerance or nothing more can be gained.

    With `settle`, running out of budget after the first round gives the panels so far.
    """
    found = _assess(problem, panels)
    noise_limit = np.broadcast_to(problem.noise_limit, problem.lines)
    while (chosen := _worth_splitting(problem, panels, found)).any():
        parents, before = rows(panels, chosen), rows(found, chosen)
        children = _split(problem, parents, before)
        try:
            after = _assess(problem, children)
        except OutOfBudget:
            if settle:
                break
            raise
        # Noise is as large in both halves as in the whole; a real feature leaves one half better off.
        no_gain = (after.level.reshape(2, -1).min(axis=0) > before.level / 4) & (
            before.level < noise_limit[parents.line]
        )
        children = replace(children, strikes=np.tile(np.where(no_gain, parents.strikes + 1, 0), 2))
        panels, found = _joined(rows(panels, ~chosen), children), _joined(rows(found, ~chosen), after)
    return panels, _with_remainders(problem, panels, found)


def _finest(problem: Problem, panels: Panels) -> Array:
    return 64 * EPS * problem.scale(panels)


def _is_final(problem: Problem, panels: Panels) -> Array:
    crowded = np.bincount(panels.line, minlength=problem.lines) >= MOST_PANELS_ON_A_LINE
    return (panels.width < _finest(problem, panels)) | (panels.strikes >= 2) | crowded[panels.line]


def _worth_splitting(problem: Problem, panels: Panels, found: Findings) -> Array:
    line, lines = panels.line, problem.lines
    allowed = problem.tolerance(by_line(line, lines, found.integral), by_line(line, lines, found.mass))
    curable = np.where(_is_final(problem, panels)[:, None], 0.0, found.error - found.firm_error)
    firm = by_line(line, lines, found.error - curable)
    allowed = np.maximum(allowed - firm, firm / 8)
    failing = (by_line(line, lines, curable) > allowed) & ~by_line(line, lines, found.is_undefined)[:, None]
    share = allowed / np.bincount(line, minlength=lines)[:, None]
    return (failing[line] & (curable > share[line])).any(axis=1)


def _typical_size(found: Findings) -> Array:
    return np.median(abs(found.values).max(axis=2), axis=1)


def _split(problem: Problem, panels: Panels, found: Findings) -> Panels:
    is_early = (panels.width > 1e8 * _finest(problem, panels)) | (panels.early_width == 0)
    panels = replace(
        panels,
        early_width=np.where(is_early, panels.width, panels.early_width),
        early_size=np.where(is_early, _typical_size(found), panels.early_size),
    )
    cut = panels.lo + found.split * panels.width
    return _joined(replace(panels, hi=cut), replace(panels, lo=cut))


def _assess(problem: Problem, panels: Panels) -> Findings:
    rule, width, scale = legendre(problem.order), panels.width, problem.scale(panels)
    # Two probes just inside the ends see a jump or a peak that falls short of the outermost nodes.
    nudge = np.clip(32 * EPS * scale, problem.end_blur * width, 1e-3 * width)
    nodes = panels.lo[:, None] + width[:, None] * (1 + rule.nodes) / 2
    samples = problem.sample(panels, np.column_stack([nodes, panels.lo + nudge, panels.hi - nudge]))
    values, probes = samples.values[:, :-2], samples.values[:, -2:]

    is_finite = np.isfinite(values)
    holes = np.zeros(len(width), int)
    if not is_finite.all():  # a node may land on a singular point; a stretch of them is the formula's fault
        holes = (~is_finite).any(axis=2).sum(axis=1)
        values = np.where(is_finite, values, 0.0)
    is_undefined = (holes > 1) & (width > 1e-9 * scale)

    ends = rule.interpolation(np.array([-1.0, 1.0]) * (1 - 2 * problem.end_blur))
    digest = _along_nodes(np.vstack([rule.weights / 2, rule.analysis[-3:], ends]), values)
    mismatch = np.fmax(abs(probes - digest[:, 4:]) - samples.probe_error, 0.0)
    mismatch[np.isinf(mismatch)] = 0.0
    unresolved = abs(digest[:, 1:4]).sum(axis=1) / 2 + mismatch.sum(axis=1) * (1 - rule.nodes[-1])
    size = abs(values) if samples.size is None else samples.size[:, :-2]
    largest = size.max(axis=1)
    spread = abs(np.diff(values, axis=1)).sum(axis=1)
    noise = EPS * (16 * largest + 2 * spread * (scale / width)[:, None])
    carried = samples.firm_error
    # Where only rounding is left, the tail measures one sample's noise, and the rule averages that down.
    is_settled = unresolved * width[:, None] <= noise * width[:, None] + 4 * np.asarray(carried)
    own = unresolved * width[:, None] * np.where(is_settled & (unresolved < 1e-4 * largest), 1 / 8, 1)

    left, right = mismatch.max(axis=2).T
    return Findings(
        values=values,
        payload=values[:, :, :0] if samples.payload is None else samples.payload[:, :-2],
        integral=digest[:, 0] * width[:, None],
        mass=_along_nodes(rule.weights[None] / 2, size)[:, 0] * width[:, None],
        error=own + samples.open_error + carried,
        firm_error=np.where(is_settled, own, 0.0) + carried,
        is_undefined=is_undefined,
        level=unresolved.max(axis=1) / np.maximum(largest.max(axis=1), 1e-300),
        split=np.where(left > 16 * right, 0.25, np.where(right > 16 * left, 0.75, 0.5)),
    )


def _along_nodes(matrix: Array, values: Array) -> Array:
    return (values[:, :, 0] @ matrix.T)[:, :, None] if values.shape[2] == 1 else matrix @ values


@np.errstate(all="ignore")
def singular_exponents(panels: Panels, found: Findings) -> Array:
    """For panels that closed in on a singularity: a, where the mass within s of it goes as s^a. Else 1."""
    exponents = np.ones(len(panels.lo))
    closed_in = (panels.early_width > 1e4 * panels.width) & (found.error > 1e-3 * found.mass).any(axis=1)
    if closed_in.any():
        few = rows(panels, closed_in)
        growth = np.maximum(_typical_size(rows(found, closed_in)), 1e-300) / np.maximum(
            few.early_size, 1e-300
        )
        # A jump out of zero looks like growth, but has no early size to grow from.
        rate = np.where(few.early_size > 0, np.log(growth) / np.log(few.early_width / few.width), 0.0)
        exponents[closed_in] = np.minimum(1 - rate, 1)
    return exponents


def _with_remainders(problem: Problem, panels: Panels, found: Findings) -> Findings:
    """Add the mass that hides closer to a singularity than any node, and mark what is beyond cure."""
    exponents = singular_exponents(panels, found)[:, None]
    error = found.error + np.where(exponents < 0.7, found.mass / np.maximum(exponents - 0.05, 0.01), 0.0)
    return replace(
        found, error=error, firm_error=np.where(_is_final(problem, panels)[:, None], error, found.firm_error)
    )
