"""Integrate cells that hold a singular power, by adaptive panels along lines, which read and fit it.

The lines of a LINED cell run along its axis, and have break points at the centre, a rim or a curve.

Those of a FAN run from its apex to its border, which makes four triangles of it. That is Duffy's map: along
each line the integrand is a power of the distance, times a smooth function. Where the apex is near a side,
the lines' integrals have a peak at the nearest point, so the lines are spaced evenly in sinh along that side.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import joined, rows
from ...base.disc import TURN
from ...features.description import PLAIN, SINGULAR, Breaks
from ...panels import sequences
from ...panels.assess import LineIntegrals, Request
from ...panels.panels import between
from ...panels.refine import Refined, refine
from ...panels.rings import PROBE_OFFSET
from .assess import Findings, Sums, settled
from .cell import FAN, UNIT, Boxes, Cell, boxes_of, coordinates, sweeps_of
from .coverage import line_gap
from .rules import closed_rule
from .sampler import Sampler
from .space import BESIDE_CENTER, PHI, TAU

SHORTEST_LINE = 1e-10  # in tau or phi: on a shorter one, rounding leaves no room to read a power
_LINE_SHARE = 0.1  # of a cell's share of the tolerance, or the lines' errors would look like roughness
_BAD_LINES = 3  # one or two may run through a singular point; more are the integrand's fault
_ONE_EDGE = 1e-3  # of a line: edges that are this near are one, found twice
_LOST = 1e-3  # of a line: a rounding that is larger leaves no room to read a power
_TIP = 1e-9  # of its width in the middle: a chart that ends in a point has only rounding there
_MOVED = 2.0  # the strongest power that has an integral
_INSIDE = 1e-13  # of a cell: the first and last lines keep off its borders, along which a curve may run


@dataclass(frozen=True)
class _Lines:
    """Each has the points origin + t·step."""

    cell: Array
    origin: Array
    step: Array
    lo: Array
    hi: Array
    scale: Array  # the Jacobian of the cell's own map; in a fan, over t
    is_fan: Array


def assess_lined(sampler: Sampler, cells: list[Cell], shares: Array) -> tuple[list[Cell], Findings]:
    """`shares` is the error that a cell may have, by component.

    The cells come back in another order.
    """
    cells = sorted(cells, key=_layout)
    groups = [list(group) for _, group in groupby(cells, _layout)]
    laid_out = [_fan(sampler, each) if each[0].kind == FAN else _parallel(sampler, each) for each in groups]
    firsts = np.cumsum(
        [[0, 0]]
        + [[len(group), len(lines.cell)] for group, (lines, _) in zip(groups, laid_out, strict=True)],
        axis=0,
    )
    for (lines, breaks), (cell, line) in zip(laid_out, firsts, strict=False):
        lines.cell[:] += cell
        breaks.line[:] += line
    lines, breaks = (joined(*each) for each in zip(*laid_out, strict=True))
    refined = _refined(sampler, boxes_of(cells), lines, breaks, shares)
    _refuse_trouble(sampler, lines, refined)
    for place in lines.cell[_has_two_edges(lines, refined)].tolist():
        cells[place].has_two_edges = True
    sums = [
        _across(sampler, group, *(each[start:end] for each in refined.totals))
        for group, start, end in zip(groups, firsts[:, 1], firsts[1:, 1], strict=False)
    ]
    return cells, settled(sampler, cells, joined(*sums))


def _layout(cell: Cell) -> tuple[int, int]:
    """Its kind, and the number of its lines."""
    return cell.kind, cell.count[1 - cell.axis]


def _parallel(sampler: Sampler, cells: list[Cell]) -> tuple[_Lines, Breaks]:
    count, sweeps, boxes = _layout(cells[0])[1], sweeps_of(cells), boxes_of(cells)
    hair = _INSIDE * (sweeps.last - sweeps.first)
    across = closed_rule(count).across(sweeps.first + hair, sweeps.last - hair).ravel()
    cell = np.arange(len(cells)).repeat(count)
    own, axis = rows(sweeps, cell), np.array([each.axis for each in cells]).repeat(count)
    lo, hi, each = own.start, own.end, np.arange(len(cell))
    lines = _Lines(cell, across * own.across, own.along, lo, hi, own.last - own.first, cell < 0)
    # Panels read the power at an end only once they fail there. At the centre or a rim it is likely.
    are_likely = (sampler.space.is_at_end(end)[cell, axis] for end in (boxes.lo, boxes.hi))
    breaks = [_breaks(each, end, is_likely) for end, is_likely in zip((lo, hi), are_likely, strict=True)]
    for index, ends in enumerate(each.patches for each in cells):
        if ends is not None:
            knots = (ends[:-1, 1] + ends[1:, 0]) / 2
            line = np.tile(index * count + np.arange(count), len(knots))
            breaks.append(_breaks(line, knots.ravel(), np.ones(knots.size, bool)))
    # Where a cell ends in a point, rounding leaves nothing of the last line, whose integral is zero.
    is_lost = (axis == PHI) & (_rounding(sampler, lines)[:, PHI] > _LOST * (hi - lo))
    every = joined(*breaks)
    return lines, rows(every, ~is_lost[every.line])


def _rounding(sampler: Sampler, lines: _Lines) -> Array:
    """By line and direction, at its origin."""
    place = coordinates(lines.origin + lines.step * lines.lo * (lines.step.real == 0))
    return np.maximum(sampler.space.rounding(place, place), BESIDE_CENTER)  # no sample is nearer the centre


def _fan(sampler: Sampler, cells: list[Cell]) -> tuple[_Lines, Breaks]:
    """The lines are by cell, triangle and node."""
    nodes, boxes = closed_rule(_layout(cells[0])[1]).nodes, boxes_of(cells)
    apex = coordinates(tips := np.array([cell.apex for cell in cells]))
    metric = sampler.space.metric(apex, apex)
    normal = np.array([TAU, TAU, PHI, PHI])
    along = 1 - normal
    height = np.column_stack([(end - apex)[:, side] for side in (TAU, PHI) for end in (boxes.lo, boxes.hi)])
    first, last = (boxes.lo - apex)[:, along], (boxes.hi - apex)[:, along]
    # The distance to each side, in that side's own coordinate.
    reach = np.maximum(abs(height) * metric[:, normal] / metric[:, along], EPS * (last - first))
    first, last = np.arcsinh(first / reach)[..., None], np.arcsinh(last / reach)[..., None]
    u = first + (last - first) * nodes
    step = (height * UNIT[normal])[..., None] + (reach * UNIT[along])[..., None] * np.sinh(u)
    scale = ((abs(height) * reach)[..., None] * (last - first) * np.cosh(u)).ravel()
    cell = np.arange(len(cells)).repeat(4 * len(nodes))
    each, zeros = np.arange(len(cell)), np.zeros(len(cell))
    lines = _Lines(cell, tips[cell], step.ravel(), zeros, zeros + 1, scale, cell >= 0)
    used = each[scale > 0]  # an apex on the rim leaves one triangle empty
    return lines, joined(_breaks(used, zeros[used], used >= 0), _breaks(used, zeros[used] + 1, used < 0))


def _breaks(line: Array, position: Array, is_singular: Array) -> Breaks:
    return Breaks(line.copy(), position, np.full(len(line), np.inf), np.where(is_singular, SINGULAR, PLAIN))


def _refined(sampler: Sampler, cells: Boxes, lines: _Lines, breaks: Breaks, shares: Array) -> Refined:
    def sample(request: Request) -> tuple[Array, Array | None]:
        own = rows(lines, request.line)
        points = own.origin + own.step * request.t
        values, errors = sampler(points)
        density = sampler.space.jacobian(points) * own.scale * np.where(own.is_fan, request.t, 1.0)
        if np.isfinite(apex).any():
            # Rounding changes the distance to the apex in f, but not in the Jacobian that cancels its power.
            moved = abs(values) * (_MOVED * EPS * offset[request.line] / abs(request.t - apex[request.line]))
            errors = moved if errors is None else errors + moved
        return values * density, None if errors is None else errors * density

    space, allowed = sampler.space, _LINE_SHARE * shares * np.where(lines.is_fan, 0.25, 1.0)[:, None]
    # Beside the centre, tau is rounded against itself alone.
    blur, is_ring = _rounding(sampler, lines) / EPS, lines.step.real == 0
    blur[~is_ring, PHI] = cells.rounding(space)[lines.cell[~is_ring], PHI] / EPS
    steps, apex = abs(coordinates(lines.step)), _apexes(sampler, lines)
    offset = (blur * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300)
    # Even an infinite spacing has a panel that fails searched, and not only raised.
    lengths = steps * space.metric(cells.lo, cells.hi)[lines.cell]
    spacing = line_gap(space.disc, sampler.resolution) / lengths.max(axis=1)
    task = LineIntegrals(
        sample,
        lambda *_: allowed,
        offset,
        spacing,
        sequences.FEWEST,
        sequences.MOST,
        PROBE_OFFSET,
        probes_anchors=not sampler.is_known,
    )
    return refine(task, between(breaks, TURN, sequences.FEWEST, is_periodic=False))


def _apexes(sampler: Sampler, lines: _Lines) -> Array:
    """By line: the t at which it meets its neighbours, in a fan or at a chart's tip; or else infinity."""
    space, apex = sampler.space, np.where(lines.is_fan, 0.0, np.inf)
    own = np.nonzero(~lines.is_fan & (lines.step == 1))[0]
    first, middle, last = (coordinates(lines.origin[own] + tau) for tau in (0.0, 0.5, 1.0))
    least = _TIP * space.metric(middle, middle)[:, PHI]
    apex[own[(space.metric(first, first)[:, PHI] < least) & ~space.starts_at_center(first)]] = 0.0
    apex[own[space.metric(last, last)[:, PHI] < least]] = 1.0
    return apex


def _has_two_edges(lines: _Lines, refined: Refined) -> Array:
    """By line. Such an edge may graze the next line, and be missed there."""
    first, last = np.full(len(lines.cell), np.inf), np.full(len(lines.cell), -np.inf)
    for line, position, _ in refined.discoveries.edges:
        np.minimum.at(first, line, position)
        np.maximum.at(last, line, position)
    return last - first > _ONE_EDGE * (lines.hi - lines.lo)


def _refuse_trouble(sampler: Sampler, lines: _Lines, refined: Refined) -> None:
    found, integrand = refined.discoveries, sampler.integrand
    for t, refuse in (
        (found.divergence, integrand.refuse_divergent),
        (found.undefined, integrand.refuse_undefined),
    ):
        bad = (~np.isnan(t)).nonzero()[0]
        if len(bad) >= _BAD_LINES and (counts := np.bincount(lines.cell[bad])).max() >= _BAD_LINES:
            line = bad[lines.cell[bad] == counts.argmax()][0]
            refuse(sampler.space.place(complex(lines.origin[line] + lines.step[line] * t[line])))


def _across(
    sampler: Sampler, cells: list[Cell], integral: Array, l1_norm: Array, error: Array, firm: Array
) -> Sums:
    """The closed rule across the lines of cells that have the same number of them."""
    rule = closed_rule(_layout(cells[0])[1])
    shape = len(cells), -1, len(rule.nodes), integral.shape[1]
    values, l1_norm, error, firm = (
        np.moveaxis(each.reshape(shape), 2, 3) for each in (integral, l1_norm, error, firm)
    )

    def total(of: Array) -> Array:
        return (of @ rule.weights).sum(axis=1)

    errors = np.zeros((len(cells), 2, shape[3], 2))
    errors[np.arange(len(cells)), [1 - cell.axis for cell in cells]] = across = rule.errors(values).sum(
        axis=1
    )
    # A curve through the apex may hide a wedge between the lines, so such a fan vouches for nothing.
    doubt = total(l1_norm) * [[cell.kind == FAN and cell.has_curve] for cell in cells]
    errors += doubt[:, None, :, None]
    misfit = (across[..., 0] + total(error)) / boxes_of(cells).area(sampler.space)[:, None]
    spread = total(abs(values - values[..., :1]))
    blur = np.maximum(total(error - firm), 0.0)
    return Sums(
        total(values),
        total(l1_norm),
        errors,
        blur,
        total(firm),
        spread,
        misfit,
        np.zeros(blur.shape, bool),
    )
