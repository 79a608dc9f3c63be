"""Cut cells along the curves that were read in them, as in Saye's method.

Choose the direction in which every curve is met at most once by each line. The curves are then graphs over
the other direction. The integral along a line is a smooth function of its place, but for *events*: where a
curve leaves by a border on which the lines end, or crosses another. So divide the cell into strips at the
events. In a strip without any, find each curve on each line, and lay a patch between every two.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...base.columns import joined, rows
from ...features.search import crossings
from .curves import TO_DIP, Acting, Curves, off_center, slopes_along
from .rules import FEWEST, USUAL, closed_rule
from .table import MARGIN, STRIP_MARGIN, UNIT, Cells, Kind, grouped, objects

_NODES = closed_rule(USUAL).nodes
_SAME = 1e-8  # of a cell: to miss an event by this changes the integral by its square
_PARALLEL = 1e-11  # of an indicator's change across the lines: a change along them below this is rounding
_ALONG = 0.1  # the score of a curve that runs along the lines: that of one which they meet at a shallow angle
_ZERO = 1e-12  # of a measure's size: at the end of a strip, an event leaves this much of it
_BESIDE_NODE = _SAME**0.5  # a dip whose bottom is this near to a strip's end is as deep as a missed event
_DIP_DOUBT = 1 / 16  # of the bound on a dip: how far the parabola's bottom may be off
_FURTHEST = 0.2  # of a cell: Newton's method stays within the widest gap, or has found another event
_MOST_PATCHES = 36  # for one cell. Where its curves would make more, its halves make fewer between them
_STEP = 1e-6  # of a cell, for the slopes in Newton's method, which then gains six digits a step at best
_MOST_STEPS = 8


@dataclass(frozen=True)
class Cut:
    done: Cells  # with their patches
    strips: Cells  # to be read again
    busy: Cells  # to be halved, as they have too many events


def cut(curves: Curves, cells: Cells, act: Acting) -> Cut:
    """Every cell has a curve, and its axis. Its rules are the usual one or lower, and may be raised."""
    own = rows(cells, act.cell)
    values = np.where(own.axis[:, None, None] == 1, act.values, act.values.swapaxes(1, 2))  # by line and node
    across, along = (abs(np.diff(values, axis=axis)).max(axis=(1, 2)) for axis in (1, 2))
    is_parallel = along <= _PARALLEL * across
    knots = _knots(curves, own, act.curve, values, ~is_parallel)
    cell, place = _events(curves, cells, act, values, knots, is_parallel)
    events, count = (np.bincount(each, minlength=len(cells)) for each in (cell, act.cell))
    is_busy = (events > 1) & ((events + 1) * (count + 1) > _MOST_PATCHES)
    is_kept = ~is_busy[cell]
    strips = _strips(cells, cell[is_kept], place[is_kept], curves)
    # The lowest rule across the lines has only two coefficients to show that a curve is too wavy for it.
    coarse = closed_rule(FEWEST)
    misses = abs(knots[:, ::2] @ coarse.interpolation(_NODES[1::2]).T - knots[:, 1::2]).max(axis=1)
    is_wavy = misses > np.maximum(coarse.errors(knots[:, ::2])[:, 0] / 4, _SAME * own.along(own.size))
    cells.count[act.cell[is_wavy], 1 - own.axis[is_wavy]] = USUAL
    done = _with_patches(
        curves, rows(cells, events == 0), kept(act, events == 0), knots[(events == 0)[act.cell]]
    )
    for index in np.nonzero(done.across(done.count) < USUAL)[0]:
        done.patches[index] = done.patches[index][..., ::2]
    return Cut(done, strips, rows(cells, is_busy))


def on_more_lines(curves: Curves, cells: Cells) -> Cells:
    """Cells that have been cut, and whose rule across the lines has been raised since."""
    done = []
    for group in grouped(cells.across(cells.count)):
        some = rows(cells, group)
        cell = np.arange(len(some)).repeat([len(each) for each in some.curves])
        curve, own = np.concatenate(some.curves.tolist()), rows(some, cell)
        across = closed_rule(int(some.across(some.count)[0])).across(own.across(own.lo), own.across(own.hi))
        along = closed_rule(USUAL).across(own.along(own.lo), own.along(own.hi))
        values = curves.at(curve, off_center(own, own.points(across[:, :, None], along[:, None, :])))
        knots = _knots(curves, own, curve, values, np.ones(len(curve), bool))
        done.append(_with_patches(curves, some, Acting(cell, curve, values), knots))
    return joined(*done)


def kept(act: Acting, is_kept: Array) -> Acting:
    """The rows of some of the cells, which are numbered anew."""
    act = rows(act, is_kept[act.cell])
    return changed(act, cell=(np.cumsum(is_kept) - 1)[act.cell])


def directions_for(curves: Curves, cells: Cells, act: Acting) -> tuple[Array, Array]:
    """By cell: the better direction for its lines, and whether every curve is a graph across that."""
    change = [abs(np.diff(act.values, axis=axis)).max(axis=(1, 2)) for axis in (1, 2)]
    is_near = abs(act.values) <= np.maximum(*change)[:, None, None]
    scores = []
    for direction, near in enumerate((is_near.swapaxes(1, 2), is_near)):
        is_felt = np.concatenate([near[..., :1], near[..., 1:] | near[..., :-1], near[..., -1:]], axis=2)
        slopes = np.where(
            is_felt, slopes_along(act.values if direction else act.values.swapaxes(1, 2)), np.nan
        )
        slopes = slopes.reshape(len(slopes), -1)
        # The least slope near the curve, which is negative if it changes sign there.
        least = np.fmax(np.fmin.reduce(slopes, axis=1), -np.fmax.reduce(slopes, axis=1))
        is_parallel = change[direction] <= _PARALLEL * change[1 - direction]
        steepness = np.nan_to_num(least / np.maximum(*change), nan=-1.0)
        # An indicator that jumps itself is monotone in no cell. It is enough then that no line crosses it
        # twice.
        turns = np.diff((act.values > 0).astype(np.int8), axis=direction + 1)
        is_once = (turns >= 0).all(axis=(1, 2)) | (turns <= 0).all(axis=(1, 2))
        is_once &= turns.any(axis=(1, 2)) & (cells.eagerness[act.cell] < 0)
        steepness = np.where(is_once, np.maximum(steepness, _PARALLEL), steepness)
        # A jump or a kink may run along the lines. A power can be fitted only across it.
        steepness = np.where(is_parallel, np.where(curves.is_singular[act.curve], -1.0, _ALONG), steepness)
        scores.append(np.full(len(cells), np.inf))
        np.minimum.at(scores[-1], act.cell, steepness)
    # A power at the rim can be fitted only along the rays.
    is_at_rim = (cells.hi[:, 0] == 1) & (scores[0] > 0) & curves.is_singular.any()
    return ((scores[1] > scores[0]) & ~is_at_rim).astype(int), np.maximum(*scores) > 0


def _knots(curves: Curves, cells: Cells, curve: Array, values: Array, is_sought: Array) -> Array:
    """By row and line: where the curve is; or the end of the line beyond which it lies."""
    lo, hi = cells.along(cells.lo), cells.along(cells.hi)
    is_positive = values > 0
    changes = (is_positive[..., 1:] != is_positive[..., :-1]) & is_sought[:, None, None]
    # The sign at the lines' first end, on those that meet the curve, tells on which side the others lie.
    meets = changes.any(axis=2)
    starts_positive = (is_positive[..., 0] & meets).any(axis=1, keepdims=True)
    knots = np.where(is_positive[..., 0] == starts_positive, hi[:, None], lo[:, None])
    row, line = np.nonzero(meets)
    own, node = rows(cells, row), changes[row, line].argmax(axis=1)[:, None] + np.arange(2)
    across = closed_rule(values.shape[1]).across(cells.across(cells.lo), cells.across(cells.hi))[row, line]
    origin, step = off_center(own, own.points(across, lo[row])), UNIT[own.axis]
    origin -= step * (origin * step.conj()).real

    def g(index: Array, position: Array) -> Array:
        return curves.at(curve[row[index[:, 0]]], origin[index] + step[index] * position)

    ends = closed_rule(USUAL).across(lo, hi)[row[:, None], node]
    knots[row, line] = crossings(
        g, np.arange(len(row)), ends[:, 0], ends[:, 1], values[row[:, None], line[:, None], node]
    )
    return knots


def _events(
    curves: Curves, cells: Cells, act: Acting, values: Array, knots: Array, is_parallel: Array
) -> tuple[Array, Array]:
    """Their cells, and their places across the lines."""
    # Each is the zero of a function of the line: an indicator on a border, or the distance between two knots.
    each, length = np.arange(len(knots)), cells.along(cells.size)[act.cell]
    ranked = np.lexsort((knots.mean(axis=1), is_parallel, act.cell))
    is_pair = (np.diff(act.cell[ranked]) == 0) & ~is_parallel[ranked[1:]]
    lower, upper = ranked[:-1][is_pair], ranked[1:][is_pair]
    apart = (knots[upper] - knots[lower]) / length[lower, None]
    on_borders = values[:, :, :: USUAL - 1] / abs(values).max(axis=(1, 2))[:, None, None]
    # At the centre, the lines all start from one point.
    at_center = curves.space.starts_at_center(cells.lo) & (cells.axis == 0)
    on_borders[at_center[act.cell] | is_parallel, :, 0] = 1.0
    measures = np.vstack([on_borders[..., 0], on_borders[..., 1], apart])
    row, other = np.concatenate([each, each, lower]), np.concatenate([each, each, upper])

    which, share, is_zero = _zeros(measures)
    row, other, cell = row[which], other[which], act.cell[row[which]]
    on_line = np.clip(np.searchsorted(_NODES, share), 1, USUAL - 1)
    mix = (share - _NODES[on_line - 1]) / np.diff(_NODES)[on_line - 1]
    position = knots[row, on_line - 1] * (1 - mix) + knots[row, on_line] * mix
    own = rows(cells, cell)
    along = np.where(row == other, which >= len(each), (position - own.along(own.lo)) / own.along(own.size))
    if is_zero.any():
        start = share[is_zero], along[is_zero]
        pair = act.curve[row[is_zero]], act.curve[other[is_zero]]
        share[is_zero] = _newton(curves, rows(own, is_zero), *pair, *start)
    is_inside = abs(share - 0.5) < 0.5 - np.where(is_parallel[row], 0.0, _SAME)
    return cell[is_inside], (own.across(own.lo) + share * own.across(own.size))[is_inside]


def _zeros(measures: Array) -> tuple[Array, Array, Array]:
    """The rows that change sign, or may between two nodes; about where; and whether they are seen to."""
    signs = np.sign(measures) * (abs(measures) > _ZERO)
    row, gap = np.nonzero(signs[:, 1:] * signs[:, :-1] < 0)
    before, after = measures[row, gap], measures[row, gap + 1]
    share = _NODES[gap] + np.diff(_NODES)[gap] * before / (before - after)
    on_row, node = np.nonzero((signs[:, 1:-1] == 0) & (signs[:, 2:] * signs[:, :-2] < 0))

    # A dip is cut at the bottom of its parabola. If it does reach zero, the strips will show that.
    slopes = np.diff(measures) / np.diff(_NODES)
    bend = np.diff(slopes) / (_NODES[2:] - _NODES[:-2])
    bottom = (_NODES[:-2] + _NODES[1:-1]) / 2 - slopes[:, :-1] / (2 * bend)
    depth = measures[:, 1:-1] - bend * (_NODES[1:-1] - bottom) ** 2
    is_dip = (
        (bottom > _NODES[:-2] + _BESIDE_NODE)
        & (bottom < _NODES[2:] - _BESIDE_NODE)
        & (signs[:, 1:-1] * bend > 0)
    )
    is_dip &= signs[:, 1:-1] * depth < abs(measures @ TO_DIP)[:, 1:-1] * _DIP_DOUBT
    is_dip &= (signs[:, 1:-1] * signs[:, :-2] >= 0) & (signs[:, 1:-1] * signs[:, 2:] >= 0)
    dipping = np.nonzero(is_dip.any(axis=1))[0]
    shares = np.concatenate([share, _NODES[node + 1], bottom[dipping, is_dip[dipping].argmax(axis=1)]])
    return np.concatenate([row, on_row, dipping]), shares, np.arange(len(shares)) < len(row) + len(on_row)


def _newton(curves: Curves, cells: Cells, first: Array, second: Array, across: Array, along: Array) -> Array:
    """Where two curves cross; or, if they are one, where it meets the line's end. All in shares of the cell.

    A start that does not converge is given back: a cut near the event brings the next start nearer.
    """
    is_exit, count, start = first == second, len(cells), across
    corner = cells.points(cells.across(cells.lo), cells.along(cells.lo))
    sides = cells.across(cells.size) * UNIT[1 - cells.axis], cells.along(cells.size) * UNIT[cells.axis]
    stencil = _STEP * np.column_stack([0 * corner, *sides])
    both = np.concatenate([first, second])
    for _ in range(_MOST_STEPS):
        points = off_center(cells, (corner + across * sides[0] + along * sides[1])[:, None] + stencil)
        g = curves.at(both, np.vstack([points, points]))
        g[:, 1:] = (g[:, 1:] - g[:, :1]) / _STEP
        g[count:][is_exit] = 0.0, 0.0, 1.0
        (F, F_a, F_b), (G, G_a, G_b) = g[:count].T, g[count:].T
        determinant = F_a * G_b - F_b * G_a
        step = (F * G_b - G * F_b) / determinant
        across, along = across - step, along - (G * F_a - F * G_a) / determinant
        if not (abs(step) > _SAME / 10).any():
            break
    return np.where(
        (abs(step) <= _SAME) & (abs(across - start) < _FURTHEST) & (abs(across - 0.5) <= 0.5), across, start
    )


def _strips(cells: Cells, cell: Array, place: Array, curves: Curves) -> Cells:
    """Between the events of each cell that has any. They keep a hair away, as a curve may run along a cut."""
    parents = np.unique(cell)
    cell = np.concatenate([cell, parents, parents])
    margin = np.append(
        STRIP_MARGIN * cells.across(cells.rounding(curves.space))[cell[: len(place)]], 0 * cell[len(place) :]
    )
    place = np.concatenate([place, cells.across(cells.lo)[parents], cells.across(cells.hi)[parents]])
    ranked = np.lexsort((place, cell))
    cell, starts, ends = cell[ranked], (place + margin)[ranked][:-1], (place - margin)[ranked][1:]
    is_strip = (cell[1:] == cell[:-1]) & (
        ends - starts > 4 * np.maximum(margin[ranked][1:], margin[ranked][:-1])
    )
    strips = rows(cells, cell[1:][is_strip])
    each = np.arange(len(strips)), 1 - strips.axis
    strips.lo[each], strips.hi[each] = starts[is_strip], ends[is_strip]
    return strips


def _with_patches(curves: Curves, cells: Cells, act: Acting, knots: Array) -> Cells:
    """`knots` are by row and line. A curve that only touches a corner of its cell is left out."""
    lo, hi, margin = (
        cells.along(each) for each in (cells.lo, cells.hi, MARGIN * cells.rounding(curves.space))
    )
    hair = (_SAME * (hi - lo))[act.cell, None]
    is_inside = ((knots > lo[act.cell, None] + hair) & (knots < hi[act.cell, None] - hair))[:, 1:-1].any(
        axis=1
    )
    is_inside |= (
        (np.ptp(knots, axis=1) <= hair[:, 0]) & (knots[:, 1] != lo[act.cell]) & (knots[:, 1] != hi[act.cell])
    )
    act, knots = rows(act, is_inside), knots[is_inside]
    count, lines = np.bincount(act.cell, minlength=len(cells)), knots.shape[1]
    patches, numbers = np.full(len(cells), None), np.full(len(cells), None)
    for group in grouped(count):
        is_own = count[act.cell] == count[group[0]]
        inner = np.sort(knots[is_own].reshape(len(group), count[group[0]], lines), axis=1)
        ends = np.empty((len(group), inner.shape[1] + 1, 2, lines))
        first, last, gap = (each[group, None, None] for each in (lo, hi, margin))
        ends[:, :1, 0], ends[:, 1:, 0] = first, np.minimum(inner + gap, last)
        ends[:, -1:, 1], ends[:, :-1, 1] = last, np.maximum(inner - gap, first)
        ends[:, :, 1] = np.maximum(ends[:, :, 0], ends[:, :, 1])
        patches[group], numbers[group] = objects(ends), objects(act.curve[is_own].reshape(inner.shape[:2]))
    is_singular = np.bincount(act.cell, curves.is_singular[act.curve], len(cells)) > 0
    kind = np.where(is_singular | (cells.kind == Kind.LINED), Kind.LINED, Kind.READ)
    return changed(cells, kind=kind, patches=patches, curves=numbers)
