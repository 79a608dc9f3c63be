"""Find out why a panel or a whole ring fails, and cut it to fit.

A high-pass filter on its samples shows where the trouble is. Then, in this order:

    at an end  a ladder of samples reads the power there            a rule or a chart for that power
    a kink     `locate` finds where two straight lines cross        a panel on each side
    noise      a short row of samples is as rough as the panel      leave the panel as it is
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
from ..base.columns import rows
from ..features.edges import WINDOW, Located, Search, Shape, Window, locate, rough_sides
from ..features.noise import ROW, noise_level
from .assess import SAFETY, Discoveries, LineIntegrals, Request
from .ends import MILD, fit, powers_at
from .panels import DEPTH, HIGH, LOW, SINH, Panel, Panels, table_of
from .sequences import FEWEST

# The last coefficients over the middle ones. A kink gives 0.1 to 0.3, and a square root at an end 0.05.
_PROMISING = 0.03
_NARROW = 1 / 40  # of a panel. A wider peak costs fewer nodes by raising the rule than by cutting
_SLIVER_SHARE = 1 / 16  # of a line's tolerance, for the sliver around one edge
_BLIND_SPOT = 0.04  # of a panel: the most for which a probe speaks
_NOISE_GENERATION = 3  # an edge or a peak is dealt with in fewer splits than this
_TOWARDS_ANCHOR = 1 / 8  # where a panel is cut whose trouble is at its singular anchor
_ROW_STARTS = (0.37, 0.61)  # in gaps between nodes: off the points that halving visits
_HUGE = 1e300  # stands for a value that is not finite, so that a search stays on it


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
    def is_at_anchor(self) -> bool:
        return self.end == LOW and self.panel.lo == 0 and (self.panel.chart > 1 or self.panel.exponent != 0)


class Verdict(Enum):
    RISE = auto()
    NOISE = auto()


Remedy = list[Panel] | Verdict


def prospects(last: Array, middle: Array, probes: Array) -> tuple[Array, Array]:
    """Whether the trouble is a probe's; and whether the coefficients fall fast enough to be followed."""
    is_probe = np.maximum(probes[0], probes[1]) > 2 * SAFETY * last
    return is_probe, ~is_probe & (last < _PROMISING * middle)


def remedies(task: LineIntegrals, suspects: list[Suspect], discoveries: Discoveries) -> list[Remedy]:
    found: dict[int, Remedy] = dict(_at_ends(task, suspects, discoveries))
    searches = {
        index: _remedy(task, each, discoveries) for index, each in enumerate(suspects) if index not in found
    }
    replies: dict[int, Any] = dict.fromkeys(searches)
    table = None
    while True:
        owners: list[int] = []
        points: list[float] = []
        spacings: list[float] = []
        spans = []
        for index, reply in replies.items():
            try:
                own, spacing = searches[index].send(reply)
            except StopIteration as stop:
                found[index] = stop.value
                continue
            spans.append((index, len(points), len(points) + len(own)))
            owners += [index] * len(own)
            spacings += [spacing] * len(own)
            points += own
        if not spans:
            return [found[index] for index in range(len(suspects))]
        table = table or (
            table_of([each.panel for each in suspects]),
            np.array([each.component for each in suspects]),
        )
        owner = np.array(owners)
        values, errors = _sampled(
            task, rows(table[0], owner), table[1].take(owner), np.array(points), np.array(spacings)
        )
        replies = {index: (values[a:b], max(errors[a:b]) if errors else 0.0) for index, a, b in spans}


def _sampled(
    task: LineIntegrals, panels: Panels, component: Array, u: Array, spacing: Array
) -> tuple[list[complex], list[float]]:
    """One component of the integrand on each panel, per unit of its u; and the errors, if there are any."""
    (t, slope), each = panels.mapped(u[:, None]), np.arange(len(u))
    slope = np.where(panels.chart <= DEPTH, 1.0, slope[:, 0])
    # A second difference adds up four errors.
    values, errors = task.sample(Request(panels.line, t[:, 0], 4 * spacing * slope, panels.chart, u))
    values = values[component, each] * slope
    is_finite = abs(values) < _HUGE
    values = np.where(is_finite, values, _HUGE)
    if errors is None:
        return values.tolist(), []
    errors = errors[component if len(errors) > 1 else 0, each] * slope
    return values.tolist(), np.where(is_finite & (errors < _HUGE), errors, 0.0).tolist()


def _at_ends(
    task: LineIntegrals, suspects: list[Suspect], discoveries: Discoveries
) -> dict[int, list[Panel]]:
    """New panels for the suspects whose troubled end proves singular."""
    ladders = []
    for index, suspect in enumerate(suspects):
        panel, end = suspect.panel, suspect.end
        if (
            end & ~panel.examined
            and panel.chart > DEPTH
            and not (suspect.is_promising or suspect.is_at_anchor)
        ):
            near, far = (panel.lo, panel.hi) if end == LOW else (panel.hi, panel.lo)
            anchor, (kept, reached) = panel.mapped(near)[0], _handed_over(task, _older(panel), near, far)
            ladders.append((panel.line, anchor, reached - anchor, index, kept))
    if not ladders:
        return {}
    lines, anchors, reaches = map(np.array, list(zip(*ladders, strict=True))[:3])
    found = {}
    powers = powers_at(task, lines, anchors, reaches, discoveries)
    for (line, anchor, reach, index, kept), power in zip(ladders, powers, strict=True):
        if power and power.holds:
            (chart, exponent, constant), generation = fit(task, power), suspects[index].panel.generation + 1
            fitted = Panel(
                line, 0.0, 1.0, anchor, reach, chart, task.first_count, generation, LOW, exponent, constant
            )
            found[index] = [fitted, *kept]
    return found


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
    may_be_noise = panel.generation >= _NOISE_GENERATION and not (suspect.is_promising or is_kink)
    if may_be_noise and (yield from _is_noise(suspect)):
        return Verdict.NOISE
    is_smooth = found is not None and found.shape is Shape.SMOOTH
    if found and (found.halvings > 0 and found.width < _NARROW * width if is_smooth else found.halvings > 1):
        is_rough = [False, False] if is_smooth or is_kink else (yield from rough_sides(window, found))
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
        place, is_rough = (
            lo if at_lo else hi if at_hi else place,
            [is_rough[0] or at_hi, is_rough[1] or at_lo],
        )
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
