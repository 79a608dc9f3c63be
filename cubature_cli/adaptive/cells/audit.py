"""Hold the final cells against samples that are not their own, the witnesses.

A cell's nodes can miss what another's have hit: the tip of a shape that reaches in from a finer neighbour, a
thin gap that runs on through it, or a small feature that only its parent saw. So the most telling samples of
every cell are kept, with any others that were taken. Once the estimate is met, each must agree with the
interpolant of the cell that holds it. A cell that is contradicted is divided through the witness, which makes
that a node of all its parts.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.changing import changed
from ...base.columns import joined, rows
from .assess import Findings, nodes_of, shapes_of
from .rules import USUAL, closed_rule
from .sampler import Sampler
from .space import PHI, TAU, Polar, Space
from .table import Cells, Kind, coordinates, divided, grouped

_EXPLAINED = 8.0  # an interpolant misses by up to this many times its largest tail, as it does beside a jump
_ROUGH = 0.03  # of a cell's largest tail: a border with less has met no edge
_SMOOTH = 0.1  # the tail over the coefficients of half its degree: a kink's is about twice this
_BESIDE_EDGE = 4.0  # times the doubt in an edge's place: a witness this near may be on either side
_MOST_DOUBT = 0.01  # of a line: a ragged cut must not excuse its whole cell
_SLIVER = 1e-3  # of a cell: the slivers that are left out between strips are narrower
_ON_BORDER = 1e-9  # of a cell
_AT_ONCE = 20_000  # witnesses, which bounds the memory


@dataclass(frozen=True)
class Witnesses:
    points: Array
    values: Array  # by point and component


NO_WITNESSES = Witnesses(np.empty(0, complex), np.empty((0, 0)))


def witnesses_of(space: Space, cells: Cells, found: Findings, are_retired: bool) -> Witnesses:
    """The middle of each border, and the roughest nodes of a rough one; and of a cell that is gone, its
    worst.
    """
    has_samples = cells.kind < Kind.LINED
    if not isinstance(space, Polar):  # a witness must be sought in the next piece, and sampled again
        has_samples &= (cells.kind == Kind.CUT) | ((found.fall > _SMOOTH) & (found.tails > 0)).any(
            axis=(1, 2)
        )
    cells, found = rows(cells, has_samples), rows(found, has_samples)
    parts = [Witnesses(np.empty(0, complex), np.empty((0, found.integral.shape[1])))]
    for group in grouped(*shapes_of(cells)):
        points, values = nodes_of(rows(cells, group)), np.array(found.samples[group].tolist())
        lines, nodes = points.shape[2:]
        worst = values[np.arange(len(group)), found.misfit[group].argmax(axis=1)]
        along = abs(worst @ closed_rule(nodes).high_pass)
        across = abs(closed_rule(lines).high_pass.T @ worst)
        least = _ROUGH * np.maximum(along, across).max(axis=(1, 2, 3))[:, None, None]
        is_chosen = np.zeros(points.shape, bool)
        is_chosen[:, :, :: lines - 1] = _telling(along[:, :, :: lines - 1], least[..., None])
        for end in (0, -1):
            is_chosen[:, end, :, end] |= _telling(across[:, end, :, end], least[:, 0])
        sizes = (along + across).reshape(len(group), -1)
        is_chosen.reshape(len(group), -1)[np.arange(len(group)), sizes.argmax(axis=1)] |= are_retired
        parts.append(Witnesses(points[is_chosen], np.moveaxis(values, 1, -1)[is_chosen]))
    return joined(*parts)


def _telling(roughness: Array, least: Array) -> Array:
    """Along the last axis: the middle node, and the two roughest, which stand on the two sides of an edge."""
    is_chosen = (roughness >= np.sort(roughness)[..., -2:-1]) & (roughness > least)
    is_chosen[..., roughness.shape[-1] // 2] = True
    return is_chosen


def audited(
    sampler: Sampler, cells: Cells, found: Findings, witnesses: Witnesses, scale: Array
) -> tuple[Array, Array]:
    """By cell: the worst miss that its tails do not explain, by component; and the witness of that.

    Misses of different components are compared in units of `scale`.
    """
    misses, through = np.zeros(found.misfit.shape), np.full(len(cells), np.nan, complex)
    shapes = shapes_of(cells)
    for start in range(0, len(witnesses.points), _AT_ONCE):
        some = rows(witnesses, slice(start, start + _AT_ONCE))
        cell, witness, points, is_moved = _holders(sampler.space, cells, some.points)
        values, explained = some.values[witness], _EXPLAINED * found.misfit[cell]
        fitted = np.zeros(values.shape, np.result_type(values, found.integral))
        for group in grouped(*(each[cell] for each in shapes)):
            own, place = np.unique(cell[group], return_inverse=True)
            fitted[group], rounding = _interpolated(
                rows(cells, own), found.samples[own], place, points[group]
            )
            explained[group] += rounding
        # A witness from across a sliver or a knot may have an edge between it and the cell, so it is
        # sampled again there.
        if (is_doubtful := is_moved & (abs(fitted - values) > explained).any(axis=1)).any():
            values = values.astype(fitted.dtype)
            values[is_doubtful] = sampler(points[is_doubtful])[0].T
        miss = np.nan_to_num(abs(fitted - values), posinf=0.0) - explained
        ranked = np.nonzero((miss > misses[cell]).any(axis=1))[0]
        ranked = ranked[(miss[ranked] / scale).max(axis=1).argsort()]  # so that the worst is written last
        through[cell[ranked]] = points[ranked]
        np.maximum.at(misses, cell[ranked], miss[ranked])
    return misses, through


def divided_through(cells: Cells, witnesses: Array) -> Cells:
    """Each cell, so that its witness is a corner of the parts. Across a border that holds it, halve."""
    place, hair = coordinates(witnesses), _ON_BORDER * cells.size
    is_on_border = (place - cells.lo < hair) | (cells.hi - place < hair)
    place = np.where(is_on_border, cells.lo * 0.5 + cells.hi * 0.5, place)
    return divided(changed(cells, count=np.full(place.shape, USUAL)), place, place)


def _holders(space: Space, cells: Cells, points: Array) -> tuple[Array, Array, Array, Array]:
    """Pairs of a cell with a tensor rule and the number of a point in it, or a hair outside.

    Also gives the nearest point of the cell, and whether that is another.
    """
    number, points, is_other = space.twins(points)
    ranked = points.imag.argsort()
    number, is_other, phi, tau = number[ranked], is_other[ranked], points.imag[ranked], points.real[ranked]
    lo, hi = cells.lo - _SLIVER * cells.size, cells.hi + _SLIVER * cells.size
    start = phi.searchsorted(lo[:, PHI])
    counts = (phi.searchsorted(hi[:, PHI], "right") - start) * (cells.kind < Kind.LINED)
    cell = np.arange(len(cells)).repeat(counts)
    index = np.arange(len(cell)) + (start - np.cumsum(counts) + counts).repeat(counts)
    held = tau[index]
    is_held = (lo[:, TAU].repeat(counts) <= held) & (held <= hi[:, TAU].repeat(counts))
    cell, index = cell[is_held], index[is_held]
    given = np.column_stack([tau[index], phi[index]])
    nearest = np.minimum(np.maximum(given, cells.lo[cell]), cells.hi[cell])
    return cell, number[index], nearest.view(complex)[:, 0], (nearest != given).any(axis=1) | is_other[index]


def _interpolated(cells: Cells, samples: Array, cell: Array, points: Array) -> tuple[Array, Array]:
    """By point and component: its cell's interpolant, or NaN where that cannot tell; and the rounding of
    that.
    """
    values, place, each = np.array(samples.tolist()), coordinates(points), np.arange(len(cell))
    outer, inner, axis = closed_rule(values.shape[3]), closed_rule(values.shape[4]), cells.axis[cell]
    lo, size = cells.lo[cell], cells.size[cell]
    weights = outer.interpolation((place - lo)[each, 1 - axis] / size[each, 1 - axis])
    t, patch, start, end = place[each, axis], 0 * cell, lo[each, axis], (lo + size)[each, axis]
    is_clear = np.ones(len(cell), bool)
    if cells.patches[0] is not None:
        all_ends = np.array(cells.patches.tolist())
        ends = np.einsum("wpel,wl->wpe", all_ends[cell], weights)
        patch = (t[:, None] > ends[:, :-1, 1]).sum(axis=1)
        start, end = ends[each, patch].T
        doubt = outer.errors(all_ends)[..., 0].max(axis=(1, 2)) + (
            all_ends[:, 1:, 0] - all_ends[:, :-1, 1]
        ).max(axis=(1, 2), initial=0)
        doubt = np.minimum(doubt, _MOST_DOUBT * cells.along(cells.size))
        is_clear = (
            abs(t[:, None, None] - ends).reshape(len(t), -1)[:, 1:-1] > _BESIDE_EDGE * doubt[cell, None]
        ).all(axis=1)
        values = _without_empty_lines(values, all_ends, doubt)
    on_lines = inner.interpolation(np.clip(np.nan_to_num((t - start) / (end - start)), 0, 1))
    own = values[cell, :, patch]
    fitted = (weights[:, None, None] @ own @ on_lines[:, None, :, None])[:, :, 0, 0]
    # A node's rounding moves its value by that times the slope.
    largest = np.fmax.reduce(abs(values), axis=(2, 3, 4))[cell]
    rounding = largest * (100 * EPS * (1 + np.pi / size.min(axis=1)))[:, None]
    return np.where(is_clear[:, None], fitted, np.nan), rounding


def _without_empty_lines(values: Array, ends: Array, doubt: Array) -> Array:
    """Where a patch ends in a point, its last line has the other side's values. So extrapolate."""
    rule = closed_rule(values.shape[3])
    signs = (-1.0) ** np.arange(len(rule.nodes)) * np.where(
        np.arange(len(rule.nodes)) % (len(rule.nodes) - 1), 1, 0.5
    )
    is_empty = ends[:, :, 1] - ends[:, :, 0] <= _BESIDE_EDGE * doubt[:, None, None]
    for end in (0, -1):
        cell, patch = np.nonzero(is_empty[:, :, end])
        # The value that makes the highest coefficient zero.
        values[cell, :, patch, end] -= np.einsum("wcln,l->wcn", values[cell, :, patch], signs) / signs[end]
    is_lost = is_empty[:, :, 1:-1].any(axis=2) | is_empty[:, :, :: len(signs) - 1].all(axis=2)
    return np.where(np.asarray(is_lost)[:, None, :, None, None], np.nan, values)
