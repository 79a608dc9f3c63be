"""Sample cells with their tensor rules, and estimate each one's error in named parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import joined
from ...features.spikes import has_spike
from .cell import (
    CUT,
    LINED,
    MARGIN,
    READ,
    STRIP_MARGIN,
    Boxes,
    Cell,
    Shape,
    Sweeps,
    boxes_of,
    by_shape,
    sweeps_of,
)
from .coverage import hidden_per_misfit
from .rules import FEWEST, closed_rule
from .sampler import Sampler
from .space import PHI, TAU

_WIDE = 1e6  # roundings: a cell this wide without values is the integrand's fault
_FINEST = 64  # roundings: a narrower cell's nodes run together
# A tail is only rounding if it is below these multiples of that of the values, and of that of the nodes times
# the slope. The tail of equal errors with the worst signs is about four times one of them.
_VALUE_ROUNDING, _NODE_ROUNDING = 8 * EPS, 2.0
_UNCANCELLED = 0.3  # of the lines' tails: the error of a jump along a diagonal of the nodes, the worst case
_OBLIQUE = 0.7  # of the lines' tails: their sum has more only if a feature runs along the rings or the rays
_COHERENT = 1 / 3  # of the oblique cells' errors is added up as it is, since symmetry can repeat an error
# Where the formulas show a cell to be analytic, its tail is multiplied by clip(2·fall, 0.1, 1). Aliasing
# makes the true factor about fall/25. The floor is for a faint, fast wave under the tail, whose errors are
# random.
_EXTRAPOLATED, _MOST_GAIN = 2.0, 0.1
# The tail over the coefficients of half its degree. Those of a spike fall less than the first, even midway
# between the nodes; and those of a jump less than the second.
_SPIKY, _FLAT = 0.15, 0.3
# Beside a point, distance^-1.9 holds this many times what its tails show. So a cell with a spike is refined
# until that is fitted, proves smooth, or is very faint.
_UNDERSTATED = 100.0
# A cut whose lines' integrals have such a flat tail has followed no one smooth edge, and some lines have
# missed what others found. On such cells the error was seen to reach the tails, which usually exceed it by
# this factor.
_RAGGED = 3.0
_NOISE_TAIL = 4.0  # a tail of noise stays below this many times the error that the samples carry


@dataclass(frozen=True)
class Findings:
    """By cell and component. A cell's own error is the sum of `tails`, `blur` and `firm`."""

    integral: Array
    l1_norm: Array
    tails: Array  # by cell, direction and component: what the rule leaves unresolved
    blur: Array  # what the edges add by being placed only roughly
    firm: Array  # what refining cannot cure: rounding and noise
    fall: Array  # as `tails`: the tail over the coefficients of half its degree
    misfit: Array  # the largest tail on any one line, as a value of the integrand
    is_oblique: Array  # whether its roughness crosses the lines at ever different places
    hidden: Array  # the integral of a bump that could hide under its tails; NaN if any could

    def counted_tails(self) -> Array:
        """What each cell's tails add to the error of the whole pool.

        Over the places of an edge between the nodes, a rule's error has the mean zero. So the errors of cells
        that an edge crosses obliquely add up as random ones do: to the root of the sum of their squares.
        """
        tails = self.tails[:, TAU] + self.tails[:, PHI]
        random = tails / np.hypot.reduce(tails * self.is_oblique)
        return np.where(self.is_oblique, tails * np.fmin(_COHERENT + random, 1.0), tails)


@dataclass(frozen=True)
class Sums:
    """By cell and component, before rounding and noise are told from the rest."""

    integral: Array
    l1_norm: Array
    errors: Array  # by cell, direction, component; and then for the tail and for the middle coefficients
    blur: Array
    carried: Array  # the integral of the samples' own errors
    spread: Array  # the integral of how far the integrand varies within a patch
    misfit: Array
    is_oblique: Array


@dataclass(frozen=True)
class _Sampled:
    """Cells of one shape. The arrays are by cell, component, patch, line and node."""

    cells: list[Cell]
    points: Array  # with no axis for the component
    values: Array
    errors: Array | None


def assess(sampler: Sampler, cells: Sequence[Cell]) -> tuple[list[Cell], Findings]:
    """Cells that have tensor rules, in one call of f. They come back in another order."""
    groups = _sampled(sampler, by_shape(cells))
    cells = [cell for group in groups for cell in group.cells]
    plain = [group for group in groups if group.cells[0].patches is None]
    sums = [_plain(sampler, plain)] if plain else []
    sums += [_in_patches(sampler, group) for group in groups[len(plain) :]]
    return cells, settled(sampler, cells, joined(*sums))


def nodes_of(cells: Sequence[Cell]) -> Array:
    """By cell, patch, line and node, for cells of one shape."""
    patches, lines, nodes = cells[0].shape
    if not patches:
        return boxes_of(cells).grid(lines, nodes)[:, None]
    ends, sweeps = np.array([cell.patches for cell in cells]), sweeps_of(cells)
    along = closed_rule(nodes).across(ends[:, :, 0], ends[:, :, 1])
    return sweeps.points(sweeps.lines(lines)[:, None, :, None], along)


def _sampled(sampler: Sampler, groups: dict[Shape, list[Cell]]) -> list[_Sampled]:
    nodes = [nodes_of(cells) for cells in groups.values()]
    all_values, all_errors = sampler(np.concatenate(nodes, axis=None))
    is_finite, found, start = np.isfinite(all_values.sum()), [], 0
    for cells, points in zip(groups.values(), nodes, strict=True):
        own, shape = slice(start, start + points.size), (-1, *points.shape)
        values, errors, start = all_values[:, own].reshape(shape), None, own.stop
        if all_errors is not None:
            errors = np.nan_to_num(all_errors[:, own].reshape(shape), posinf=0.0).swapaxes(0, 1)
        if not is_finite:
            boxes = boxes_of(cells)
            is_wide = np.asarray((boxes.size > _WIDE * boxes.rounding(sampler.space)).all(axis=1))
            values = sampler.finite(points, values, is_wide)
        found.append(_Sampled(cells, points, values.swapaxes(0, 1), errors))
        for cell, samples in zip(cells, found[-1].values, strict=True):
            cell.samples = samples
    return found


@dataclass(frozen=True)
class _Lines:
    """What the rays and the rings of some plain cells show, by cell and component."""

    integral: Array
    l1_norm: Array
    spread: Array
    carried: Array
    errors: Array  # then by direction; for the lines and for their sum; and for the tail and the middle
    misfit: Array


def _plain(sampler: Sampler, groups: list[_Sampled]) -> Sums:
    """Both directions are judged alike, line by line."""
    parts, tails = zip(*[_along_lines(sampler, group) for group in groups], strict=True)
    lines = joined(*parts)
    of_lines, of_sum = lines.errors[:, :, :, 0].swapaxes(1, 2), lines.errors[:, :, :, 1, 0].swapaxes(1, 2)
    # The lines' errors cancel in their sum where a feature crosses them obliquely, and so do their tails. But
    # a few coefficients can cancel by chance too, so a share of the lines' own tails is kept.
    own = of_lines[..., 0]
    kept = np.fmin(np.maximum(of_sum / own, _UNCANCELLED), 1.0)
    excess = own * (kept - _OBLIQUE)
    is_oblique = excess[:, TAU] + excess[:, PHI] < 0
    if not sampler.is_known and np.count_nonzero(is_flat := own > _SPIKY * of_lines[..., 1]):
        is_spiked = _are_spiked(groups, tails, is_flat[:, TAU] | is_flat[:, PHI])
        kept *= np.where(is_spiked, _UNDERSTATED, 1.0)[:, None]
        is_oblique &= ~is_spiked
    errors, blur = of_lines * kept[..., None], np.zeros(is_oblique.shape)
    return Sums(
        lines.integral, lines.l1_norm, errors, blur, lines.carried, lines.spread, lines.misfit, is_oblique
    )


def _along_lines(sampler: Sampler, group: _Sampled) -> tuple[_Lines, Array]:
    """With the tail of each ray, and then of each ring."""
    count, components, _, rings, rays = group.values.shape
    radial, angular = closed_rule(rings), closed_rule(rays)
    corners = group.points.reshape(count, -1)[:, :: rings * rays - 1]
    size = corners[:, 1:] - corners[:, :1]
    density = sampler.space.jacobian(corners) * (size.real * size.imag)
    # From here on, each component of each cell is a row.
    values, density = group.values.reshape(-1, rings, rays), density.repeat(components, axis=0)
    shares = density.dot(radial.sloping_weights)[:, None]
    # The sum of the lines is one more line.
    all_rings = np.concatenate([values, shares @ values], axis=1)
    means = all_rings.reshape(-1, rays).dot(angular.weights).reshape(len(values), 1, -1)
    on_rays = radial.errors(np.concatenate([values.swapaxes(1, 2), means[:, :, :-1]], axis=1))
    on_rings = angular.errors(all_rings)
    tails = np.concatenate([on_rays[:, :-1, 0], on_rings[:, :-1, 0]], axis=1)
    sums = (
        angular.weights[None] @ on_rays[:, :-1],
        on_rays[:, -1:],
        shares @ on_rings[:, :-1],
        on_rings[:, -1:],
    )
    errors = np.concatenate(sums, axis=1)
    errors[:, :2] *= density[:, 1:, None]  # an edge may lie where the Jacobian is largest

    def integral(of: Array) -> Array:
        return (shares @ of).reshape(count, components, rays).dot(angular.weights)

    l1_norm, spread = integral(abs(values)), integral(abs(values - values[:, :1, :1]))
    carried = (
        np.zeros(l1_norm.shape) if group.errors is None else integral(group.errors.reshape(values.shape))
    )
    misfit = np.maximum.reduce(tails, axis=1).reshape(count, -1)
    return _Lines(
        means[:, 0, -1].reshape(count, -1),
        l1_norm,
        spread,
        carried,
        errors.reshape(count, -1, 2, 2, 2),
        misfit,
    ), tails


def _are_spiked(groups: list[_Sampled], tails: Sequence[Array], is_suspect: Array) -> Array:
    """By cell and component: whether the roughest ray or the roughest ring has a spike."""
    suspects, start, on_rays, on_rings = is_suspect.ravel(), 0, [], []
    for group, own in zip(groups, tails, strict=True):
        if len(each := suspects[start : (start := start + len(own))].nonzero()[0]):
            rings, rays = group.values.shape[3:]
            values, own = group.values.reshape(-1, rings, rays), own.take(each, axis=0)
            on_rays.append((closed_rule(rings).nodes, values[each, :, own[:, :rays].argmax(axis=1)]))
            on_rings.append((closed_rule(rays).nodes, values[each, own[:, rays:].argmax(axis=1)]))
    lines = [(t, values.real) for t, values in on_rays + on_rings]
    lines += [(t, values.imag) for t, values in on_rays + on_rings if values.dtype.kind == "c"]
    is_spiked = np.zeros(is_suspect.shape, bool)
    is_spiked[is_suspect] = np.logical_or.reduce(has_spike(*lines).reshape(-1, np.count_nonzero(is_suspect)))
    return is_spiked


def _in_patches(sampler: Sampler, group: _Sampled) -> Sums:
    """Along the lines, each patch is judged. Across them only their sum is, which moves with the edge."""
    cells, values = group.cells, group.values
    outer, inner = closed_rule(values.shape[3]), closed_rule(values.shape[4])
    ends, sweeps = np.array([cell.patches for cell in cells])[:, None], sweeps_of(cells)
    widths = (sweeps.last - sweeps.first)[:, None, None, None]
    jacobian = (sampler.space.jacobian(group.points) * widths)[:, None]
    lengths, density = ends[:, :, :, 1] - ends[:, :, :, 0], values * jacobian
    # Between two patches lies a sliver that holds the edge. It gets the trapezoid rule.
    slivers = (ends[:, :, 1:, 0] - ends[:, :, :-1, 1]) * 0.5
    before, after = density[:, :, :-1, :, -1], density[:, :, 1:, :, 0]
    lines = (density @ inner.weights * lengths).sum(axis=2) + ((before + after) * slivers).sum(axis=2)
    is_cut, heights = np.array([[cell.kind == CUT] for cell in cells]), abs(before - after)
    doubt = (heights * slivers).sum(axis=2) @ outer.weights
    # A knot that was read is in the middle of its sliver, but for its own rounding.
    blur, misplaced = doubt * is_cut, doubt * ~is_cut / MARGIN
    shares, flat = lengths * outer.weights, (*values.shape[:2], 1, -1)
    weights = (shares[..., None] * inner.weights * jacobian).reshape(len(cells), -1, 1)

    def integral(of: Array) -> Array:
        return (of.reshape(*flat[:2], -1) @ weights)[:, :, 0]

    on_lines = inner.errors(values)
    along = (shares * jacobian[..., -1]).reshape(len(cells), 1, 1, -1) @ on_lines.reshape(*flat[:2], -1, 2)
    errors = np.concatenate([outer.errors(lines)[:, None], along.swapaxes(1, 2)], axis=1)
    if np.count_nonzero(is_cut) and ends.shape[2] == 2:
        errors[:, 0, :, 0] += heights.max(axis=(2, 3)) * _overhang(sweeps, ends[:, 0])[:, None] * is_cut
        is_ragged = (errors[:, 0, :, 0] > _FLAT * errors[:, 0, :, 1]) & is_cut
        errors *= np.where(is_ragged, _RAGGED, 1.0)[:, None, :, None]
    return Sums(
        lines @ outer.weights,
        integral(abs(values)),
        np.where(sweeps.along.real[:, None, None, None], errors[:, ::-1], errors),
        blur,
        misplaced if group.errors is None else misplaced + integral(group.errors),
        integral(abs(values - values[:, :, :1, values.shape[3] // 2, None, :1])),
        (on_lines[..., 0] * (lengths > 0)).max(axis=(2, 3)),
        np.zeros(blur.shape, bool),
    )


def _overhang(sweeps: Sweeps, ends: Array) -> Array:
    """The mean distance by which each cell's edge lies beyond its border, between two lines.

    The rule follows the edge out there, and so counts a cap that belongs to the neighbour.
    """
    knots, each = (ends[:, 0, 1] + ends[:, 1, 0]) * 0.5, np.arange(len(ends))[:, None]
    curve = knots.dot(closed_rule(knots.shape[1]).to_even_steps)
    beyond = np.maximum(curve - sweeps.end[:, None], sweeps.start[:, None] - curve)
    before, middle, after = beyond[each, beyond[:, 1:-1].argmax(axis=1)[:, None] + np.arange(3)].T
    # The top of the parabola through those three, and its cap, whose width is in steps.
    bend = np.maximum(middle - (before + after) * 0.5, 0.0)
    rise = (np.maximum(before, after) <= middle) * (after - before) ** 2 / (16 * bend + 1e-300)
    height = np.maximum(middle + rise, 0.0)
    return height * np.fmin(np.sqrt(height / bend) * (2 / (curve.shape[1] - 1)), 1.0)


def settled(sampler: Sampler, cells: Sequence[Cell], sums: Sums) -> Findings:
    """A tail that is no more than rounding or noise would make it is firm: refining cannot lower it."""
    boxes, space = boxes_of(cells), sampler.space
    roundings = (boxes.rounding(space) / boxes.size)[:, :, None]
    of_nodes = roundings[:, TAU] + roundings[:, PHI]
    rounding = _VALUE_ROUNDING * sums.l1_norm + _NODE_ROUNDING * of_nodes * sums.spread
    tails, firm = sums.errors[..., 0], sums.carried + EPS * sums.l1_norm
    fall = np.fmin(tails / sums.errors[..., 1], 1.0)
    is_firm = (tails <= (rounding + _NOISE_TAIL * sums.carried)[:, None]) | (roundings > 1 / _FINEST)
    if np.count_nonzero(is_firm):
        firm += (tails * np.where(tails <= rounding[:, None], space.coherence, is_firm)).sum(axis=1)
        tails = tails * ~is_firm
    if sampler.has_strips:  # what may have been left out on each side of a strip
        firm += 2 * STRIP_MARGIN * np.maximum(roundings[:, TAU], roundings[:, PHI]) * sums.l1_norm
    if sampler.is_known:
        least = np.array([_least_factors(cell) for cell in cells])[:, :, None]
        tails, hidden = tails * np.minimum(np.maximum(_EXTRAPOLATED * fall, least), 1.0), np.zeros(firm.shape)
    else:
        hidden = _hidden(sampler, cells, boxes, sums.misfit * (tails[:, TAU] + tails[:, PHI] + sums.blur > 0))
    return Findings(
        sums.integral, sums.l1_norm, tails, sums.blur, firm, fall, sums.misfit, sums.is_oblique, hidden
    )


def _hidden(sampler: Sampler, cells: Sequence[Cell], boxes: Boxes, misfit: Array) -> Array:
    space = sampler.space
    return misfit * hidden_per_misfit(cells, boxes.lengths(space), space.disc, sampler.resolution)[:, None]


def _least_factors(cell: Cell) -> tuple[float, float]:
    """By direction: how far its tails may be discounted. The lowest rule's fall tells nothing."""
    if cell.kind < LINED and (cell.has_point or (cell.has_curve and cell.kind != READ)):
        return 1.0, 1.0
    return _MOST_GAIN if cell.count[TAU] > FEWEST else 1.0, _MOST_GAIN if cell.count[PHI] > FEWEST else 1.0
