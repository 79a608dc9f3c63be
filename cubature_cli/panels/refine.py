"""Integrate along many lines at once, refining panels until each line meets its tolerance.

This one loop serves for the angle and for the radius, and for f and for w. In each round, the panels with
more than their share of a failing line's error are refined. If a panel's coefficients are falling fast,
its rule is raised. Otherwise `remedies` finds out what is wrong with it, and cuts it to fit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..base.changing import changed
from ..base.columns import joined, rows, sums_by
from ..functions.factor import OutOfBudget
from .assess import SAFETY, Discoveries, Group, LineIntegrals, Sampled, sample
from .ends import measured
from .panels import HIGH, LOW, Panel, Panels, table_of
from .remedies import Suspect, Verdict, diagnosed, remedies
from .sequences import FEWEST, NestedRule, nested_rule

_MOST_PANELS_ON_A_LINE = 4096  # room for a hundred curves, each with a few dozen panels
_FINEST = 64 * EPS  # of what u is rounded against: a narrower panel's nodes run together


class Findings(NamedTuple):
    """By panel or by line, and by component."""

    integral: Array
    l1_norm: Array
    error: Array
    firm_error: Array  # the part of `error` that refining cannot cure


def _findings(sums: Array) -> Findings:
    real = sums.real
    return Findings(sums[:, 0], real[:, 1], real[:, 2] + real[:, 3], real[:, 3])


@dataclass(frozen=True)
class Refined:
    """Every panel that has been sampled, batch by batch. One that is replaced stays, with sums of zero."""

    discoveries: Discoveries
    batches: list[Sampled]
    line: Array
    sums: Array  # by panel, then as in a batch
    is_live: Array
    is_cut_short: bool = False  # by the limit on evaluations

    @cached_property
    def totals(self) -> Findings:
        """By line."""
        lines, shape = len(self.discoveries.divergence), self.sums.shape[1:]
        flat = self.sums.reshape(len(self.line), -1)
        return _findings(sums_by(self.line, lines, flat).reshape(lines, *shape))

    @cached_property
    def panels(self) -> Panels:
        every = joined(*[batch.panels for batch in self.batches])
        return every if np.count_nonzero(self.is_live) == len(every) else rows(every, self.is_live)

    @cached_property
    def found(self) -> Findings:
        """For each of `panels`."""
        return _findings(self.sums.compress(self.is_live, 0))

    def among(self, is_chosen: Array) -> list[tuple[Sampled, Array, int]]:
        """The batches that have chosen panels, their places in each, and its own place among all."""
        found, end = [], 0
        for batch in self.batches:
            start, end = end, end + batch.sums.shape[2]
            if len(own := is_chosen[start:end].nonzero()[0]):
                found.append((batch, own, start))
        return found

    def interpolants(self) -> list[tuple[Panels, NestedRule, Array]]:
        """Panels that share a rule, and their smooth parts by component, panel and node."""
        return [
            (rows(batch.panels, own), batch.points.rule, batch.readings.smooth[:, own, :-2])
            for batch, own, _ in self.among(self.is_live)
        ]


@np.errstate(all="ignore")
def refine(
    task: LineIntegrals, panels: Panels, *, may_stop: bool = False, discoveries: Discoveries | None = None
) -> Refined:
    """With `may_stop`, running out of budget after the first round gives the panels so far."""
    discoveries = discoveries or Discoveries(len(task.offset))
    state = _with_new(discoveries, sample(task, _first_rules(task, panels, discoveries), discoveries))
    while (excess := _excess(task, state)) is not None:
        try:
            state = _refined_once(task, state, *excess)
        except OutOfBudget:
            if may_stop:
                return changed(state, is_cut_short=True)
            raise
    return state


def _excess(task: LineIntegrals, state: Refined) -> tuple[Array, Array] | None:
    """The panels to refine, if any; and the error that each line may still make, by component."""
    (integral, l1_norm, error, firm), line = state.totals, state.line
    # What cannot be cured uses up the tolerance, and there is no point in working far below it.
    allowed = np.maximum(task.tolerance(integral, l1_norm) - firm, 0.25 * firm)
    if not np.count_nonzero(is_failing := error - firm > allowed):
        return None
    counts = np.bincount(line, state.is_live, len(allowed))[:, None]
    is_failing &= (counts < _MOST_PANELS_ON_A_LINE) & state.discoveries.is_sound[:, None]
    share = np.where(is_failing, allowed / counts, np.inf)
    is_chosen = np.asarray((state.sums.real[:, 2] > share.take(line, 0)).any(axis=1))
    return (is_chosen, allowed) if np.count_nonzero(is_chosen) else None


def _refined_once(task: LineIntegrals, state: Refined, is_chosen: Array, allowed: Array) -> Refined:
    is_final, rises = np.zeros(len(is_chosen), bool), is_chosen.copy()
    suspects: dict[int, Suspect] = {}
    for batch, own, start in state.among(is_chosen):
        is_fine = (batch.panels.width < _FINEST * batch.points.scale).take(own)
        is_final[start + own] = is_fine
        # If every feature is known, only the degree can be short.
        if task.spacing is not None or len(batch.points.rule.nodes) >= task.most_count:
            suspects |= {start + row: each for row, each in _suspects(task, batch, own[~is_fine], allowed)}

    children: list[Panel] = []
    for index, remedy in zip(suspects, remedies(task, [*suspects.values()], state.discoveries), strict=True):
        is_final[index], rises[index] = remedy is Verdict.NOISE, remedy is Verdict.RISE
        children += remedy if isinstance(remedy, list) else []
    groups: list[Group] = []
    for batch, own, _ in state.among(rises & ~is_final):
        panels = rows(batch.panels, own)
        groups.append((changed(panels, count=2 * panels.count + 1), batch.samples.of(own)))
    if children:
        groups += _first_rules(task, table_of(children), state.discoveries)
    batches = sample(task, groups, state.discoveries) if groups else []

    sums, is_gone = state.sums.copy(), is_chosen & ~is_final
    if np.count_nonzero(is_final):
        sums[is_final, 3] += sums[is_final, 2]
        sums[is_final, 2] = 0.0
    sums[is_gone] = 0.0
    return _with_new(state.discoveries, batches, changed(state, sums=sums, is_live=state.is_live & ~is_gone))


def _suspects(task: LineIntegrals, batch: Sampled, own: Array, allowed: Array) -> list[tuple[int, Suspect]]:
    """Those of some failing panels that are not simply to have their rule raised, each with its row."""
    (rule, u, *_), count = batch.points, len(batch.points.rule.nodes)
    allowed, can_rise = allowed.take(batch.panels.line, 0).T, count < task.most_count
    excess, suspects = batch.sums[2].real / allowed, []
    for row, part, point, is_promising in diagnosed(rule, batch.readings, excess, own, can_rise):
        panel, share = batch.panels[row], allowed.item(part, row)
        width, end = panel.hi - panel.lo, LOW if point < 2 or point == count else HIGH * (point >= count - 2)
        if point >= count and SAFETY * batch.readings.last[part, row] * width < share / 4:
            end = 0  # something hides before the first node
        batch.panels.examined[row] |= end  # it will be, should the rule be raised after all
        state = part, share, batch.sums.real.item(2, part, row), is_promising, can_rise, end
        window = u.item(row, point), width * rule.gaps[point], u.item(row, -2), u.item(row, -1)
        suspects.append((row, Suspect(panel, *state, *window)))
    return suspects


def _first_rules(task: LineIntegrals, panels: Panels, discoveries: Discoveries) -> list[Group]:
    panels = measured(task, panels, discoveries)
    if task.spacing is not None:
        panels = _dense_enough(task, panels, task.spacing)
    counts = sorted(set(panels.count.tolist()))
    return [(panels if len(counts) == 1 else rows(panels, panels.count == count), None) for count in counts]


def _dense_enough(task: LineIntegrals, panels: Panels, spacing: Array) -> Panels:
    """Raise or halve the panels until no two neighbouring nodes are further apart than `spacing`."""
    nodes = nested_rule(FEWEST, task.probe_offset).nodes
    t, _ = panels.mapped(panels.lo[:, None] + panels.width[:, None] * nodes)
    gaps = abs(t[:, 1:] - t[:, :-1]).max(axis=1) * (FEWEST + 1) / spacing.take(panels.line)  # that are needed
    if not np.count_nonzero(gaps > panels.count + 1):
        return panels
    panels = changed(panels, count=np.fmax(panels.count, np.exp2(np.ceil(np.log2(gaps))) - 1).astype(int))
    if not np.count_nonzero(is_long := panels.count > task.most_count):
        return panels
    halves = [
        half for row in is_long.nonzero()[0].tolist() for half in panels[row].split(0.5, task.first_count)
    ]
    return joined(rows(panels, ~is_long), _dense_enough(task, table_of(halves), spacing))


def _with_new(discoveries: Discoveries, new: list[Sampled], state: Refined | None = None) -> Refined:
    lines, sums = [each.panels.line for each in new], [each.sums.transpose(2, 0, 1) for each in new]
    line = np.concatenate([state.line, *lines] if state else lines)
    is_live = np.ones(len(line), bool)
    if state:
        is_live[: len(state.line)], sums, new = state.is_live, [state.sums, *sums], state.batches + new
    return Refined(discoveries, new, line, np.concatenate(sums), is_live)
