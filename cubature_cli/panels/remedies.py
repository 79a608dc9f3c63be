"""Find out why a panel or a whole ring fails, and cut it to fit.

A high-pass filter on its samples shows where the trouble is. Then, in this order:

    noise      a short row of samples is as rough as the panel      leave the panel as it is
    at an end  a ladder of samples reads the power there            a rule or a chart for that power
    a kink     `locate` finds where two straight lines cross        a panel on each side
    an edge    `locate` closes in on a jump or a power              a sliver around it, and a panel each side
    a peak     `locate` finds it smooth, but narrow                 a sinh chart on each side
    nothing    it is smooth and broad                               raise the rule, or halve the panel

Each panel's search is a generator, and one call of the integrand serves the next step of them all.
"""

import math
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..features.edges import WINDOW, Located, Search, Shape, Window, locate, rough_sides
from ..features.noise import ROW, noise_level
from .assess import SAFETY, Discoveries, LineIntegrals, Readings, Request
from .ends import MILD, fit, powers_at
from .panels import DEPTH, HIGH, LOW, SINH, Panel, table_of
from .sequences import FEWEST, NestedRule

# The last coefficients over the middle ones. A kink gives 0.1 to 0.3, and a square root at an end 0.05.
_PROMISING = 0.03
_NARROW = 1 / 40  # of a panel. A wider peak costs fewer nodes by raising the rule than by cutting
_SLIVER_SHARE = 1 / 16  # of a line's tolerance, for the sliver around one edge
_BLIND_SPOT = 0.04  # of a panel: the most for which a probe speaks
_NOISE_GENERATION = 3  # an edge or a peak is dealt with in fewer splits than this
_TOWARDS_ANCHOR = 1 / 8  # where a panel is cut whose trouble is at its singular anchor
_ROW_STARTS = (0.37, 0.61)  # in gaps between nodes: off the points that halving visits
_HUGE = 1e306  # stands for a value that is not finite, so that a search stays on it


class Suspect(NamedTuple):
    """A failing panel, and the component that is furthest from its tolerance. A ring's count is even."""

    panel: Panel
    component: int
    allowed: float  # for the whole line
    error: float
    is_promising: bool
    can_rise: bool
    end: int  # LOW or HIGH, if the trouble is at an end and the nodes feel it too
    place: float  # in u: the sample that fits worst
    gap: float  # to the further of its neighbours
    first: float  # the least and the greatest u that may be sampled
    last: float

    @property
    def may_be_noise(self) -> bool:
        return self.panel.generation + 1 >= _NOISE_GENERATION and not self.is_promising

    @property
    def is_at_anchor(self) -> bool:
        return self.end == LOW and self.panel.lo == 0 and (self.panel.chart > 1 or self.panel.exponent != 0)


class Verdict(Enum):
    RISE = auto()
    NOISE = auto()


Remedy = list[Panel] | Verdict


def diagnosed(
    rule: NestedRule, readings: Readings, excess: Array, own: Array, can_rise: bool
) -> list[tuple[int, int, int, bool]]:
    """Leaving out those of the rows `own` whose coefficients fall fast enough for a higher rule to serve.

    Each of the rest has its row, the component in most excess, the point that fits worst, and that promise.
    """
    (smooth, last, middle, probes), part = readings, np.fmax(excess.take(own, 1), 0.0).argmax(axis=0)
    tail, misses = last[part, own], probes[:, part, own]
    is_probe = np.maximum(misses[0], misses[1]) > 2 * SAFETY * tail
    is_promising = ~is_probe & (tail < _PROMISING * middle[part, own])
    if can_rise and np.count_nonzero(is_promising) == len(own):
        return []
    node = abs(smooth[part, own, :-2].dot(rule.high_pass.T)).argmax(axis=1)
    worst = np.where(is_probe, len(rule.nodes) + misses.argmax(axis=0), node)
    found = zip(own.tolist(), part.tolist(), worst.tolist(), is_promising.tolist(), strict=True)
    return [each for each in found if not (can_rise and each[-1])]


def remedies(task: LineIntegrals, suspects: list[Suspect], discoveries: Discoveries) -> list[Remedy]:
    left = dict(enumerate(suspects))
    rows = {i: _is_noise(each) for i, each in left.items() if each.may_be_noise}
    noisy = {i for i, is_noise in _together(task, suspects, rows).items() if is_noise}
    found = _at_ends(task, {i: each for i, each in left.items() if i not in noisy}, discoveries)
    found |= dict.fromkeys(noisy, Verdict.NOISE)
    searches = {i: _remedy(task, each, discoveries) for i, each in left.items() if i not in found}
    found |= _together(task, suspects, searches)
    return [found[i] for i in left]


def _together(
    task: LineIntegrals, suspects: list[Suspect], searches: dict[int, Search[Any]]
) -> dict[int, Any]:
    """Run the searches of some suspects to their ends."""
    replies: dict[int, Any] = dict.fromkeys(searches)
    found = {}
    while replies:
        points: list[tuple[int, float, float, int, float, float, int]] = []
        spans = []
        for index, reply in replies.items():
            try:
                positions, spacing = searches[index].send(reply)
            except StopIteration as stop:
                found[index] = stop.value
                continue
            panel, component = suspects[index].panel, suspects[index].component
            spans.append((index, len(points), len(points) + len(positions)))
            for u in positions:
                t, slope = panel.mapped(u)
                slope = slope if panel.chart > DEPTH else 1.0
                # A second difference adds up four errors.
                points.append((panel.line, t, 4 * spacing * slope, panel.chart, u, slope, component))
        values, errors = _sampled(task, *map(np.array, zip(*points, strict=True))) if points else ([], [])
        replies = {index: (values[a:b], max(errors[a:b]) if errors else 0.0) for index, a, b in spans}
    return found


def _sampled(task: LineIntegrals, *columns: Array) -> tuple[list[complex], list[float]]:
    """From the columns of a request, slopes and components: the values per unit of u, and any errors."""
    *request, slope, component = columns
    (values, errors), each = task.sample(Request._make([*request, False])), np.arange(len(slope))
    values = values[component, each] * slope
    is_finite = abs(values) < _HUGE
    if errors is not None:
        errors = errors[component if len(errors) > 1 else 0, each] * slope
        errors = np.where(is_finite & (errors < _HUGE), errors, 0.0)
    return np.where(is_finite, values, _HUGE).tolist(), [] if errors is None else errors.tolist()


def _at_ends(task: LineIntegrals, left: dict[int, Suspect], discoveries: Discoveries) -> dict[int, Remedy]:
    """New panels for the suspects whose troubled end proves singular."""
    fitted = {}
    for index, suspect in left.items():
        is_unread = suspect.end & ~suspect.panel.examined and suspect.panel.chart > DEPTH
        if is_unread and not (suspect.is_promising or suspect.is_at_anchor):
            panel = _older(suspect.panel)
            near, far = (panel.lo, panel.hi) if suspect.end == LOW else (panel.hi, panel.lo)
            anchor, (kept, reached) = panel.mapped(near)[0], _handed_over(task, panel, near, far)
            ends = anchor, reached - anchor
            fitted[index] = (
                Panel(panel.line, 0.0, 1.0, *ends, 1, task.first_count, panel.generation, LOW),
                kept,
            )
    if not fitted:
        return {}
    table, found = table_of([panel for panel, _ in fitted.values()]), {}
    powers = powers_at(task, discoveries, table.line, table.anchor, table.reach)
    for (index, (panel, kept)), power in zip(fitted.items(), powers, strict=True):
        if power and power.holds:
            chart, exponent, constant = fit(task, power)
            found[index] = [panel._replace(chart=chart, exponent=exponent, constant=constant), *kept]
    return dict(found)


def _older(panel: Panel, examined: int = 0) -> Panel:
    return panel._replace(generation=panel.generation + 1, examined=panel.examined | examined)


def _handed_over(task: LineIntegrals, panel: Panel, near: float, far: float) -> tuple[list[Panel], float]:
    """The stretch from `near` to `far` is to get a new chart. But the far half keeps one that is not plain.

    Gives that half, if any, and the position in t at which the new chart ends.
    """
    if panel.chart == 1 and not panel.exponent:
        return [], panel.mapped(far)[0]
    border = (near + far) / 2
    return [panel.part(min(border, far), max(border, far), task.first_count)], panel.mapped(border)[0]


def _remedy(task: LineIntegrals, suspect: Suspect, discoveries: Discoveries) -> Search[Remedy]:
    panel, found = _older(suspect.panel, suspect.end), None
    width, allowed = panel.hi - panel.lo, _SLIVER_SHARE * suspect.allowed
    if not (suspect.is_promising or suspect.is_at_anchor) and suspect.first < suspect.last:
        t, slope = panel.mapped(suspect.place)
        scale = 1.0 if panel.chart <= DEPTH else (abs(t) + task.offset.item(panel.line)) / (slope or 1e-300)
        rounding = EPS / 2 * (abs(suspect.place) + scale)
        window = Window(suspect.place, WINDOW * suspect.gap, suspect.first, suspect.last, rounding)
        found = yield from locate(window, allowed, allowed / (_BLIND_SPOT * width))
    is_kink = found is not None and found.shape is Shape.KINK
    is_smooth = found is not None and found.shape is Shape.SMOOTH
    if found and (found.halvings > 0 and found.width < _NARROW * width if is_smooth else found.halvings > 1):
        is_rough = [False, False] if is_smooth or is_kink else (yield from rough_sides(window, found))
        if is_kink:  # noise has no straight sides, so the splits that led here are no sign of it
            panel = panel._replace(generation=1)
        t, slope = panel.mapped(found.position)
        discoveries.edges.append((panel.line, t, found.width * slope))
        return [child for child in _around(task, panel, found, is_rough) if child.hi > child.lo]

    # A high rule brings the first node very near to the anchor, where rounding is at its worst.
    if suspect.can_rise and not (suspect.is_at_anchor and panel.count > 2 * FEWEST + 1):
        return Verdict.RISE
    inner, outer = panel.split(_TOWARDS_ANCHOR if suspect.is_at_anchor else 0.5, task.first_count)
    if suspect.is_at_anchor and inner.exponent:
        inner = inner._replace(exponent=math.nan)  # it is clearer from nearer
    return [inner, outer]


def _is_noise(suspect: Suspect) -> Search[bool]:
    """Two short rows beside the worst sample must both say so, as an edge may fall on one."""
    inward = math.copysign(suspect.gap, (suspect.first + suspect.last) / 2 - suspect.place)
    for start in _ROW_STARTS:
        values, _ = yield (suspect.place + inward * (start + ROW / 1000)).tolist(), suspect.gap
        # Noise of size σ gives an error estimate of about σ times the width, and less on a higher rule.
        level = noise_level(np.array([values]))[0]
        if _HUGE in values or not suspect.error <= 3 * level * (suspect.panel.hi - suspect.panel.lo):
            return False
    return True


def _around(task: LineIntegrals, panel: Panel, found: Located, is_rough: list[bool]) -> list[Panel]:
    """The panels on each side of what was found, and the sliver around an edge."""
    shape, place, spacing, lo, hi = found.shape, found.position, found.spacing, panel.lo, panel.hi
    is_ring, may_map = panel.count % 2 == 0, panel.chart > DEPTH
    is_singular = shape is Shape.EXACT_EDGE and any(is_rough) and may_map
    margin = 0.0 if is_singular else {Shape.EDGE: spacing, Shape.EXACT_EDGE: 4 * spacing}.get(shape, 0.0)
    if margin and not is_ring:  # a search that runs into an end has met a singularity there, or just beyond
        at_lo, at_hi = place - lo < 3 * spacing, hi - place < 3 * spacing
        place = lo if at_lo else hi if at_hi else place
        is_rough = [is_rough[0] or at_hi, is_rough[1] or at_lo]
    is_mapped = [may_map and (each or shape is Shape.SMOOTH) for each in is_rough]
    if is_ring:  # one cut gives two sides half a turn long; or one of a whole turn, if both are plain
        lo = place - ((panel.hi - panel.lo) / 2 if any(is_mapped) else margin)
        hi = lo + (panel.hi - panel.lo)
    inner, (anchor, slope) = (max(place - margin, lo), min(place + margin, hi)), panel.mapped(place)

    children = [panel.part(*inner, FEWEST)]
    for near, far, end, has_chart in zip(inner, (lo, hi), (HIGH, LOW), is_mapped, strict=True):
        kept, reached = _handed_over(task, panel, near, far)
        # A singular side that ends within a few slivers is not worth a chart.
        if not (has_chart and abs(far - near) > 8 * spacing and reached != anchor):
            children.append(panel.part(min(near, far), max(near, far), task.first_count, end))
            continue
        reach, is_root = reached - anchor, abs(found.power % 1 - 0.5) < 0.1
        if shape is Shape.SMOOTH:
            chart, first, last = SINH, 0.0, math.asinh(abs(reach) / (found.width * slope or abs(reach)))
            reach /= math.sinh(last)  # from the end as rounded, so that the panel stops at `reached`
        else:
            chart = 1 if is_singular else 2 if is_root or found.power > MILD else 4
            first, last = abs((panel.mapped(near)[0] - anchor) / reach) ** (1 / chart), 1.0
        fresh = task.first_count, panel.generation, LOW, math.nan if is_singular else 0.0
        children += [*kept, Panel(panel.line, first, last, anchor, reach, chart, *fresh)]
    return children
