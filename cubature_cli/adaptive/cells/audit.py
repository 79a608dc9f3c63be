"""Hold the final cells against samples that are not their own, the witnesses.

A cell's nodes can miss what another's have hit: the tip of a shape that reaches in from a finer neighbour, a
thin gap that runs on through it, or a small feature that only its parent saw. So the most telling samples of
every cell are kept, with any others that were taken. Once the estimate is met, each must agree with the
interpolant of the cell that holds it. A cell that is contradicted is divided through the witness, which makes
that a node of all its parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import rows
from .assess import Findings, nodes_of
from .cell import CUT, LINED, USUAL_COUNTS, Boxes, Cell, boxes_of, by_shape, coordinates, divided, sweeps_of
from .rules import MOST, closed_rule
from .sampler import Sampler
from .space import PHI, TAU, Polar, Space

_EXPLAINED = 8.0  # an interpolant misses by up to this many times its largest tail, as it does beside a jump
_ROUGH = 0.03  # of a cell's largest tail: a border with less has met no edge
_SMOOTH = 0.1  # the tail over the coefficients of half its degree: a kink's is about twice this
_BESIDE_EDGE = 4.0  # times the doubt in an edge's place: a witness this near may be on either side
_MOST_DOUBT = 0.01  # of a line: a ragged cut must not excuse its whole cell
_SLIVER = 1e-3  # of a cell: the slivers that are left out between strips are narrower
_ROUNDING = 100 * EPS  # of the largest sample, for a cell of any size
_ON_BORDER = 1e-9  # of a cell
_AT_ONCE = 20_000  # witnesses, which bounds the memory


@dataclass(frozen=True)
class Witnesses:
    points: Array
    values: Array  # by point and component


NO_WITNESSES = Witnesses(np.empty(0, complex), np.empty((0, 0)))


def are_telling(space: Space, cells: Sequence[Cell], found: Findings) -> Array:
    """By cell: whether it gives witnesses."""
    kinds = np.array([cell.kind for cell in cells], int)
    if isinstance(space, Polar):
        return kinds < LINED
    # A witness must be sought in the next piece, and sampled again, so a smooth cell gives none.
    return (kinds < LINED) & ((kinds == CUT) | ((found.fall > _SMOOTH) & (found.tails > 0)).any(axis=(1, 2)))


def roughest_component(values: Array) -> Array:
    """Of samples by cell, component, patch, line and node."""
    if values.shape[1] == 1:
        return values[:, 0]
    tails = (closed_rule(each.shape[-1]).errors(each)[..., 0] for each in (values, values.swapaxes(3, 4)))
    return values[
        np.arange(len(values)), np.maximum(*(each.max(axis=(2, 3)) for each in tails)).argmax(axis=1)
    ]


def witnesses_of(retired: list[Cell], live: list[Cell]) -> tuple[list[Witnesses], list[Witnesses]]:
    """The middle of each border, and the roughest nodes of a rough one; and of a retired cell, its worst."""
    of_retired, of_live, gone = [], [], set(retired)
    for (_, lines, nodes), cells in by_shape(retired + live).items():
        points, values = nodes_of(cells), np.array([cell.samples for cell in cells])
        roughest, count = roughest_component(values), sum(cell in gone for cell in cells)
        along = abs(roughest.reshape(-1, nodes).dot(closed_rule(nodes).high_pass)).reshape(points.shape)
        across = abs(closed_rule(lines).high_pass.T @ roughest)
        least = _ROUGH * np.maximum(along, across).reshape(len(cells), -1).max(axis=1)[:, None, None]
        is_chosen = np.zeros(points.shape, bool)
        is_chosen[:, :, :: lines - 1] = _telling(along[:, :, :: lines - 1], least[..., None])
        on_ends = _telling(np.concatenate([across[:, :1, :, 0], across[:, -1:, :, -1]], axis=1), least)
        is_chosen[:, 0, :, 0] |= on_ends[:, 0]
        is_chosen[:, -1, :, -1] |= on_ends[:, 1]
        by_point = values.transpose(0, 2, 3, 4, 1)
        if count:
            worst = (along + across).reshape(len(cells), -1)[:count].argmax(axis=1)
            is_chosen.reshape(len(cells), -1)[np.arange(count), worst] = True
            of_retired.append(
                Witnesses(points[:count][is_chosen[:count]], by_point[:count][is_chosen[:count]])
            )
        of_live.append(Witnesses(points[count:][is_chosen[count:]], by_point[count:][is_chosen[count:]]))
    return of_retired, of_live


def _telling(roughness: Array, least: Array) -> Array:
    """Along the last axis: the middle node, and the two roughest, which stand on the two sides of an edge."""
    is_chosen = (roughness >= np.sort(roughness)[..., -2:-1]) & (roughness > least)
    is_chosen[..., roughness.shape[-1] // 2] = True
    return is_chosen


def audited(
    sampler: Sampler, cells: list[Cell], found: Findings, witnesses: Witnesses, scale: Array
) -> tuple[Array, Array]:
    """By cell: the worst miss that its tails do not explain, by component; and the witness of that, or NaN.

    Misses of different components are compared in units of `scale`.
    """
    misses, through = np.zeros(found.misfit.shape), np.full(len(cells), np.nan, complex)
    groups = list(by_shape(cell for cell in cells if cell.kind < LINED).values())
    if not groups:
        return misses, through
    places, ordered = {cell: place for place, cell in enumerate(cells)}, list(chain(*groups))
    numbers, boxes = np.array([places[cell] for cell in ordered]), boxes_of(ordered)
    samples = [np.array([cell.samples for cell in group]) for group in groups]
    # A node's rounding moves its value by that times the slope.
    largest = np.concatenate([abs(each).reshape(*each.shape[:2], -1).max(axis=2) for each in samples])
    rounding = largest * (_ROUNDING * (1 + np.pi / boxes.size.min(axis=1)))[:, None]
    explained = _EXPLAINED * found.misfit.take(numbers, axis=0) + rounding
    strides = (MOST - 1) // (np.array([cell.count for cell in ordered]) - 1)
    strides[[cell.patches is not None for cell in ordered]] = -1  # their nodes lie elsewhere
    firsts = list(accumulate(map(len, groups), initial=0))
    for start in range(0, len(witnesses.points), _AT_ONCE):
        some = rows(witnesses, slice(start, start + _AT_ONCE))
        held = _held(sampler.space, boxes, some.points)
        held = rows(held, ~_are_nodes(held.share, strides.take(held.cell, axis=0)))
        ends = held.cell.searchsorted(firsts).tolist()
        fitted = np.concatenate(
            [
                _interpolated(group, own, held.cell[lo:hi] - first, held.share[lo:hi])
                for group, own, first, lo, hi in zip(groups, samples, firsts, ends, ends[1:], strict=False)
            ]
        )
        excused = explained.take(held.cell, axis=0)
        miss = abs(fitted - some.values.take(held.witness, axis=0)) - excused
        if not len(doubted := ((miss > 0) & (miss < np.inf)).any(axis=1).nonzero()[0]):
            continue
        cell, miss, points = numbers[held.cell[doubted]], miss[doubted], held.points[doubted]
        # A witness from across a sliver or a knot may have an edge between it and the cell, so it is
        # sampled again there.
        if len(moved := doubted[is_moved := held.is_moved[doubted]]):
            miss[is_moved] = abs(fitted[moved] - sampler(points[is_moved])[0].T) - excused[moved]
        miss = np.where(miss < np.inf, miss, 0.0)
        ranked = (miss > misses[cell]).any(axis=1).nonzero()[0]
        ranked = ranked[(miss[ranked] / scale).max(axis=1).argsort()]  # so that the worst is written last
        through[cell[ranked]] = points[ranked]
        np.maximum.at(misses, cell[ranked], miss[ranked])
    return misses, through


def divided_through(cell: Cell, witness: complex) -> list[Cell]:
    """So that the witness is a corner of the parts. Across a border that holds it, halve."""
    stretches = []
    for lo, hi, place in zip(cell.lo, cell.hi, (witness.real, witness.imag), strict=True):
        is_on_border = min(place - lo, hi - place) < _ON_BORDER * (hi - lo)
        middle = lo * 0.5 + hi * 0.5 if is_on_border else place
        stretches.append([(lo, middle), (middle, hi)])
    return divided(cell, stretches[TAU], stretches[PHI], USUAL_COUNTS)


@dataclass(frozen=True)
class _Held:
    """One row for each witness in each cell, or a hair outside it; in the order of the cells."""

    cell: Array
    witness: Array
    points: Array  # the nearest of the cell
    share: Array  # the same by direction, from 0 to 1 across the cell
    is_moved: Array  # whether that is another point than the witness's


def _held(space: Space, boxes: Boxes, points: Array) -> _Held:
    number, points, is_other = space.twins(points)
    ranked, size = points.imag.argsort(), boxes.size
    phi, tau = points.imag.take(ranked), points.real.take(ranked)
    lo, hi = boxes.lo - _SLIVER * size, boxes.hi + _SLIVER * size
    start = phi.searchsorted(lo[:, PHI])
    counts = phi.searchsorted(hi[:, PHI], "right") - start
    cell = np.arange(len(lo)).repeat(counts)
    index = np.arange(len(cell)) + (start - counts.cumsum() + counts).repeat(counts)
    radii = tau.take(index)
    kept = ((lo[:, TAU].repeat(counts) <= radii) & (radii <= hi[:, TAU].repeat(counts))).nonzero()[0]
    cell, index = cell.take(kept), ranked.take(index.take(kept))
    given, lo = points.take(index), boxes.lo.take(cell, axis=0)
    nearest = np.minimum(np.maximum(coordinates(given), lo), boxes.hi.take(cell, axis=0))
    share, points = (nearest - lo) / size.take(cell, axis=0), nearest.view(complex)[:, 0]
    return _Held(cell, number.take(index), points, share, (points != given) | is_other.take(index))


def _are_nodes(share: Array, stride: Array) -> Array:
    """Most witnesses are, and say nothing. A rule's nodes are every `stride`-th of the highest rule's."""
    nodes = closed_rule(MOST).nodes
    nearest = nodes[:-1].searchsorted(share - _ON_BORDER)
    is_node = (abs(nodes.take(nearest) - share) < _ON_BORDER) & (nearest % stride == 0) & (stride > 0)
    return is_node[:, TAU] & is_node[:, PHI]


def _interpolated(cells: list[Cell], samples: Array, cell: Array, share: Array) -> Array:
    """By point and component: the interpolant of its cell, or NaN where that cannot tell."""
    outer, inner = closed_rule(samples.shape[3]), closed_rule(samples.shape[4])
    if cells[0].patches is None:
        own = samples.take(cell, axis=0)[:, :, 0]
        across, along = outer.interpolation(share[:, TAU]), inner.interpolation(share[:, PHI])
    else:
        sweeps, each = sweeps_of(cells), np.arange(len(cell))
        start, length = sweeps.start[:, None, None, None], (sweeps.end - sweeps.start)[:, None, None, None]
        all_ends = (np.array([each.patches for each in cells]) - start) / length
        slivers = (all_ends[:, 1:, 0] - all_ends[:, :-1, 1]).max(axis=(1, 2), initial=0)
        margin = _BESIDE_EDGE * np.minimum(
            outer.errors(all_ends)[..., 0].max(axis=(1, 2)) + slivers, _MOST_DOUBT
        )
        line, t = np.where(sweeps.along.real.take(cell), share.T[::-1], share.T)
        across = outer.interpolation(line)
        ends = all_ends.reshape(len(cells), -1, len(outer.nodes)).take(cell, axis=0) @ across[:, :, None]
        beyond = t[:, None] - ends[:, :, 0]  # by point, and each patch's start and end in turn
        patch = (beyond[:, 1:-1:2] > 0).sum(axis=1)
        past_start, past_end = beyond[each, 2 * patch], beyond[each, 2 * patch + 1]
        along = inner.interpolation(np.fmin(np.fmax(past_start / (past_start - past_end), 0.0), 1.0))
        along[(abs(beyond[:, 1:-1]) <= margin.take(cell)[:, None]).any(axis=1)] = np.nan
        own = _without_empty_lines(samples, all_ends, margin)[cell, :, patch]
    return (across[:, None, None] @ own @ along[:, None, :, None])[:, :, 0, 0]


def _without_empty_lines(values: Array, ends: Array, margin: Array) -> Array:
    """Where a patch ends in a point, its last line has the other side's values. So extrapolate."""
    is_empty = ends[:, :, 1] - ends[:, :, 0] <= margin[:, None, None]
    if not np.count_nonzero(is_empty):
        return values
    signs, values = closed_rule(values.shape[3]).signs, values.copy()
    highest = signs @ values
    for end in (0, -1):  # gets the value that makes the highest coefficient zero
        values[:, :, :, end] -= highest * (is_empty[:, None, :, end, None] / signs[end])
    is_lost = is_empty[:, :, 1:-1].any(axis=2) | (is_empty[:, :, 0] & is_empty[:, :, -1])
    return np.where(is_lost[:, None, :, None, None], np.nan, values)
