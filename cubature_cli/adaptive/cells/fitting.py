"""Find out what makes a plain cell rough, from its samples, and give it the rule that fits.

    a point, the centre, a rim   see `powers`
    an edge                      it leaves by a border on which the lines end   strips, which are fitted next
                                 else `edges` places it on every line           a patch on each side
                                 it proves to be another power of the distance  panels along the lines

The lines run in the direction in which more of them meet the edge. Then the edge is a graph over the other
direction, and the lines' integrals are a smooth function of their place.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import EPS, Array
from .cell import CUT, LINED, UNIT, USUAL_COUNTS, Cell, Pair, boxes_of, halved, oriented, strips, sweeps_of
from .edges import EDGE, INFINITE, SINGULAR, SMOOTH, Aim, locate, pinpoint
from .look import (
    BORDERS,
    NEEDY,
    NEGLIGIBLE,
    Look,
    Target,
    Trouble,
    looks_at,
    part_at,
    rougher_parts,
    usual_samples,
)
from .powers import POWER_GAIN, fit_powers
from .rules import USUAL, closed_rule
from .sampler import Sampler
from .space import PHI, TAU

_BLUR = 0.5  # of a cell's share of the tolerance, for an edge's place
_SLIVER = 50.0  # times more closely between strips, as the slivers there add up over all rounds
_OBLIQUE, _PLACED = 0.8 + 0.6j, 3e-3  # a direction along no ring or ray; and how near a search places a power
_NEEDLE = 1e-8  # in tau
_LONGEST_WAIT = 2  # halvings


@dataclass
class Fitted:
    cells: list[Cell] = field(default_factory=list)  # to be assessed
    halves: list[Cell] = field(default_factory=list)  # of those that could not be fitted
    left_out: Array | float = 0.0  # by component: a bound on what lies in the slivers between strips
    # For each cell with a power along a curve: a point of that, and whether it is infinite.
    powers: list[tuple[complex, bool]] = field(default_factory=list)


@dataclass(slots=True)
class _Line:
    """One that is searched. The last three say what was found, as `Edges` does."""

    number: int  # in its cell
    start: complex
    direction: int
    values: Array
    found: int = SMOOTH
    below: float = 0.0
    above: float = 0.0

    @property
    def point(self) -> complex:
        return (
            complex(self.below, self.start.imag)
            if self.direction == TAU
            else complex(self.start.real, self.below)
        )


def fit(sampler: Sampler, plain: list[Trouble], cut: list[Trouble], certainty: Array) -> Fitted:
    """One search serves all the cells. `cut` ones have their edges placed more closely, or on new lines.

    `certainty` is by component: the least that a share may shrink to, over what it is.
    """
    fitted, looks, searches = Fitted(), looks_at(sampler, plain), []
    fit_powers(sampler, looks)
    for look in looks:
        if look.cell.kind >= LINED:
            fitted.cells.append(look.cell)
            continue
        look.cell.axis = look.better_axis() if look.cell.strip_axis is None else look.cell.strip_axis
        if any(look.rough) and look.has_single_edge:
            searches.append((look, _lines_of_plain(look)))
        else:
            _give_up(fitted, look)
    again = _lines_of_cut(sampler, cut)
    _search(sampler, [*searches, *again], certainty.tolist())
    for look, lines in searches:
        _follow_up(sampler, fitted, look, lines)
    fitted.cells += [_cut_again(target.trouble, lines) for target, lines in again]
    return fitted


def _lines_of_plain(look: Look) -> list[_Line]:
    """The borders that the edge leaves by, or else every line that may meet it."""
    direction = 1 - look.cell.axis if look.exits else look.cell.axis
    chosen, starts = look.exits or look.felt[direction], look.points[direction, :, 0].tolist()
    numbers = (at for at in range(USUAL) if chosen >> at & 1)
    return [_Line(at, starts[at], direction, look.values[direction, at]) for at in numbers]


def _give_up(fitted: Fitted, look: Look) -> None:
    look.cell.failures += 1
    fitted.halves += halved(look.cell, [not tail < NEEDY * max(look.tails) for tail in look.tails])


def _brackets(lines: list[_Line]) -> dict[int, Pair]:
    return {line.number: (line.below, line.above) for line in lines if line.found != SMOOTH}


def _follow_up(sampler: Sampler, fitted: Fitted, look: Look, lines: list[_Line]) -> None:
    cell, found, edges = look.cell, _verdict(look, lines), _brackets(lines)
    if found == INFINITE or (found == SINGULAR and look.trouble.gain > POWER_GAIN):
        cell.kind, singular = LINED, [each for each in lines if each.found >= SINGULAR]
        fitted.cells.append(cell)
        fitted.powers.append((singular[-1].point, found == INFINITE))
    elif found != EDGE:  # a search in vain has cost samples, so the next is put off
        cell.wait = min(cell.failures + 1, _LONGEST_WAIT)
        _give_up(fitted, look)
    elif look.exits:
        fitted.left_out = fitted.left_out + _in_slivers(sampler, cell, look.points[PHI], list(edges.values()))
        for strip in strips(cell, edges.values(), USUAL_COUNTS):
            strip.strip_axis = cell.axis
            fitted.cells.append(strip)
    else:
        fitted.cells.append(_cut(cell, edges, USUAL, USUAL))


def _verdict(look: Look, lines: list[_Line]) -> int:
    """What was found on a cell's lines as a whole."""
    found = [line.found for line in lines]
    # A needle at the centre is no edge, and would be lost between the centre and a panel's first node.
    if any(line.direction == TAU and line.below < _NEEDLE and line.found != SMOOTH for line in lines):
        return SMOOTH
    if 2 * sum(each >= SINGULAR for each in found) + bool(look.exits) > len(found):
        return max(found)
    # On the first and last lines, the edge may just have reached a corner.
    needed = 0 if look.exits else look.rough[look.cell.axis] & ~BORDERS
    is_lost = any(line.found == SMOOTH and needed >> line.number & 1 for line in lines)
    return SMOOTH if is_lost or not any(found) else EDGE


def _search(sampler: Sampler, searches: Sequence[tuple[Target, list[_Line]]], certainty: list[float]) -> None:
    """Fills in what is found on the lines."""
    lines, columns = [line for _, own in searches for line in own], []
    if not lines:
        return
    for look, own in searches:
        cell, way = look.cell, own[0].direction if own else TAU
        allowed = _BLUR * look.trouble.share * cell.size(way) / look.area
        # Between strips the sliver is left out, so there the integrand's whole size counts, and not its jump.
        slack = (way != cell.axis) * _SLIVER / certainty[look.trouble.component]
        row = cell.lo[way], cell.hi[way], allowed, slack, look.rounding[way], way, look.part
        columns += [row] * len(own)
    lo, hi, allowed, slack, rounding, direction, part = np.array(columns).T
    values, step = np.array([line.values for line in lines]), UNIT.take(direction.astype(int))
    origin, part = np.array([line.start for line in lines]) - lo * step, part.astype(int)

    def g(line: Array, position: Array) -> Array:
        found = part_at(sampler, origin.take(line) + position * step.take(line), part.take(line))
        return found if np.isfinite(found.sum()) else np.nan_to_num(found, posinf=0.0, neginf=0.0)

    aim = Aim(allowed, slack * np.maximum.reduce(abs(values), axis=1), rounding)
    edges = locate(g, closed_rule(USUAL).across(lo, hi), values, aim)
    found = zip(edges.found.tolist(), edges.below.tolist(), edges.above.tolist(), strict=True)
    for line, each in zip(lines, found, strict=True):
        line.found, line.below, line.above = each


def _cut(cell: Cell, edges: dict[int, Pair], lines: int, nodes: int) -> Cell:
    """With a patch on each side of the brackets that some of its lines have."""
    lo, hi, brackets = cell.lo[cell.axis], cell.hi[cell.axis], []
    for line in range(lines):
        if line in edges:
            brackets.append((lo, *edges[line], hi))
        else:  # the edge has left by the end that it is nearer to on the nearest line with it
            end = hi if edges[min((abs(each - line), each) for each in edges)[1]][0] > (lo + hi) / 2 else lo
            brackets.append((lo, end, end, hi))
    cell.kind, cell.count = CUT, oriented(cell.axis, lines, nodes)
    cell.patches = np.array(brackets).T.reshape(2, 2, lines)
    return cell


def _in_slivers(sampler: Sampler, cell: Cell, grid: Array, gaps: list[Pair]) -> Array | float:
    """By component: a bound on the integral over the gaps between its strips."""
    if not (area := cell.size(cell.axis) * sum(above - below for below, above in gaps)):
        return 0.0
    assert cell.samples is not None
    return area * (abs(usual_samples(cell)) * sampler.space.jacobian(grid)).max(axis=(1, 2))


def _lines_of_cut(sampler: Sampler, troubles: list[Trouble]) -> list[tuple[Target, list[_Line]]]:
    """All that may meet the edge, if it is blurred; or else only the new ones."""
    if not troubles:
        return []
    cells, rule = [each.cell for each in troubles], closed_rule(USUAL)
    counts, sweeps = [cell.count[1 - cell.axis] for cell in cells], sweeps_of(cells)
    ends = zip(counts, sweeps.first, sweeps.last, strict=True)
    across = np.concatenate([closed_rule(count).across(first, last) for count, first, last in ends])
    owner = np.arange(len(cells)).repeat(counts)
    points = (across * sweeps.across[owner])[:, None] + (sweeps.nodes(USUAL) * sweeps.along[:, None])[owner]
    every = np.nan_to_num(sampler(points)[0], posinf=0.0, neginf=0.0)
    boxes, searches, start = boxes_of(cells), [], 0
    areas, roundings = boxes.area(sampler.space).tolist(), boxes.rounding(sampler.space).tolist()
    for trouble, count, area, rounding in zip(troubles, counts, areas, roundings, strict=True):
        own, start = slice(start, start + count), start + count
        values, part = rougher_parts(every[None, trouble.component, own], [trouble.component], len(every))
        tails = (rule.errors(values[0])[:, 0] * area).tolist()
        least = min(NEGLIGIBLE * trouble.share, max(tails))
        numbers = range(count) if trouble.is_blurred else range(1, count, 2)
        starts, axis = points[own, 0].tolist(), trouble.cell.axis
        lines = [_Line(at, starts[at], axis, values[0, at]) for at in numbers if tails[at] >= least]
        searches.append((Target(trouble.cell, trouble, part[0], area, rounding), lines))
    return searches


def _cut_again(trouble: Trouble, lines: list[_Line]) -> Cell:
    cell = trouble.cell
    assert cell.patches is not None
    known = [] if trouble.is_blurred else cell.patches.reshape(4, -1)[1:3].T.tolist()
    edges = {2 * at: (below, above) for at, (below, above) in enumerate(known)} | _brackets(lines)
    return _cut(cell, edges, *cell.shape[1:]) if edges else cell.as_plain()


def onto_curve(sampler: Sampler, point: complex) -> complex:
    """From a point that a search has placed beside a singular curve, to one that is on it to rounding."""

    def g(t: Array) -> Array:
        return np.nan_to_num(abs(sampler.once(point + t * _OBLIQUE)[0]).sum(axis=0), nan=1e200, posinf=1e200)

    return point + _OBLIQUE * pinpoint(g, min(_PLACED, point.real, 1 - point.real) + EPS, EPS)
