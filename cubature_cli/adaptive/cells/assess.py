"""Sample cells with their tensor rules, and estimate each one's error in named parts."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import joined, rows
from ...features.spikes import UNDERSTATED, has_spike
from .rules import FEWEST, closed_rule
from .sampler import Sampler
from .space import PHI, TAU
from .table import MARGIN, STRIP_MARGIN, Cells, Kind, grouped, objects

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
_FLAT = 0.3  # the tail over the coefficients of half its degree: those of a spike fall less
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
    samples: Array  # by cell: the values by component, patch, line and node; or None

    @property
    def own_error(self) -> Array:
        """That refining could cure."""
        return self.tails[:, TAU] + self.tails[:, PHI] + self.blur

    def counted_tails(self) -> Array:
        """What each cell's tails add to the error of the whole pool.

        Over the places of an edge between the nodes, a rule's error has the mean zero. So the errors of cells
        that an edge crosses obliquely add up as random ones do: to the root of the sum of their squares.
        """
        tails = self.tails[:, TAU] + self.tails[:, PHI]
        shares = tails * self.is_oblique
        shares /= shares.max(axis=0) + 1e-300
        random = shares / (np.sqrt((shares * shares).sum(axis=0)) + 1e-300)
        return tails * np.where(self.is_oblique, np.fmin(_COHERENT + random, 1.0), 1.0)


def assess(sampler: Sampler, cells: Cells) -> tuple[Cells, Findings]:
    """Cells that have tensor rules, in one call of f. They come back in another order."""
    indices = list(grouped(*shapes_of(cells)))
    groups = [rows(cells, each) for each in indices] if len(indices) > 1 else [cells]
    nodes = [nodes_of(group) for group in groups]
    all_values, all_errors = sampler(np.concatenate([each.ravel() for each in nodes]))
    is_finite = np.isfinite(all_values.sum())
    found, start = [], 0
    for group, points in zip(groups, nodes, strict=True):
        own, shape = slice(start, start + points.size), (-1, *points.shape)
        start = own.stop
        values = all_values[:, own].reshape(shape)
        errors = None if all_errors is None else np.nan_to_num(all_errors[:, own].reshape(shape), posinf=0.0)
        if not is_finite:
            is_wide = np.asarray((group.size > _WIDE * group.rounding(sampler.space)).all(axis=1))
            values = sampler.finite(points, values, is_wide)
        found.append(
            (_plain if group.patches[0] is None else _in_patches)(sampler, group, points, values, errors)
        )
    cells = rows(cells, np.concatenate(indices)) if len(indices) > 1 else cells
    return cells, settled(sampler, cells, joined(*found))


def shapes_of(cells: Cells) -> tuple[Array, Array, Array]:
    """The numbers of patches, of lines, and of nodes on a line. A plain cell counts as having no patch."""
    patches = np.array([0 if each is None else len(each) for each in cells.patches.tolist()], int)
    return patches, cells.across(cells.count), cells.along(cells.count)


def nodes_of(cells: Cells) -> Array:
    """By cell, patch, line and node, for cells that agree in the numbers of those."""
    lines, nodes = int(cells.count[0, 1 - cells.axis[0]]), int(cells.count[0, cells.axis[0]])
    if cells.patches[0] is None:
        return cells.grid(lines, nodes)[:, None]
    ends = np.array(cells.patches.tolist())
    across = closed_rule(lines).across(cells.across(cells.lo), cells.across(cells.hi))
    return cells.points(across[:, None, :, None], closed_rule(nodes).across(ends[:, :, 0], ends[:, :, 1]))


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
    samples: Array


def _plain(sampler: Sampler, cells: Cells, points: Array, values: Array, errors: Array | None) -> Sums:
    """Both directions are judged alike, line by line."""
    samples, values = objects(values.swapaxes(0, 1)), values[:, :, 0].swapaxes(0, 1)
    radial, angular = closed_rule(values.shape[2]), closed_rule(values.shape[3])
    density = sampler.space.jacobian(points[:, 0, :, 0]) * cells.size.prod(axis=1)[:, None]
    rings = (density * radial.weights)[:, :, None]
    on_rays, on_rings = radial.errors(values.swapaxes(2, 3)), angular.errors(values)
    # By cell, direction and component: the lines' own errors, and those of their sum. Along a ray, an edge
    # may lie where the Jacobian is largest.
    shares, outermost = rings.swapaxes(1, 2)[:, None], density[:, -1, None, None]
    of_lines = np.stack([angular.weights @ on_rays * outermost, (shares @ on_rings)[:, :, 0]], axis=1)
    of_sum = [radial.errors(values @ angular.weights) * outermost, angular.errors(shares @ values)[:, :, 0]]
    # The lines' errors cancel in their sum where a feature crosses them obliquely, and so do their tails. But
    # a few coefficients can cancel by chance too, so a share of the lines' own tails is kept.
    kept = np.fmin(np.maximum(np.stack(of_sum, axis=1)[..., :1] / of_lines[..., :1], _UNCANCELLED), 1.0)
    by_direction = of_lines * kept
    is_oblique = by_direction[..., 0].sum(axis=1) < _OBLIQUE * of_lines[..., 0].sum(axis=1)
    if not sampler.is_known:
        cell, component = np.nonzero((of_lines[..., 0] > _FLAT * of_lines[..., 1]).any(axis=1))
        is_spiked = _is_spiked(values[cell, component].real) if len(cell) else cell > 0
        by_direction[cell[is_spiked], :, component[is_spiked]] *= UNDERSTATED
        is_oblique[cell[is_spiked], component[is_spiked]] = False

    def integral(of: Array) -> Array:
        return (of @ angular.weights @ rings)[:, :, 0]

    l1_norm = integral(abs(values))
    zeros = np.zeros(l1_norm.shape)
    return Sums(
        integral(values),
        l1_norm,
        by_direction,
        zeros,
        zeros if errors is None else integral(errors[:, :, 0].swapaxes(0, 1)),
        integral(abs(values - values[:, :, :1, :1])),
        np.maximum(on_rays[..., 0].max(axis=2), on_rings[..., 0].max(axis=2)),
        is_oblique,
        samples,
    )


def _is_spiked(values: Array) -> Array:
    """By cell: whether a line through its sample that stands out most has a spike."""
    each, (rings, angles) = np.arange(len(values)), map(closed_rule, values.shape[1:])
    roughness = abs(values @ angles.high_pass) + abs(rings.high_pass.T @ values)
    ring, angle = np.divmod(roughness.reshape(len(each), -1).argmax(axis=1), values.shape[2])
    return has_spike(angles.nodes, values[each, ring]) | has_spike(rings.nodes, values[each, :, angle])


def _in_patches(sampler: Sampler, cells: Cells, points: Array, values: Array, errors: Array | None) -> Sums:
    """Along the lines, each patch is judged. Across them only their sum is, which moves with the edge."""
    outer, inner = closed_rule(points.shape[2]), closed_rule(points.shape[3])
    ends = np.array(cells.patches.tolist())
    jacobian = sampler.space.jacobian(points) * cells.across(cells.size)[:, None, None, None]
    lengths, density = ends[:, :, 1] - ends[:, :, 0], values * jacobian
    # Between two patches lies a sliver that holds the edge. It gets the trapezoid rule.
    slivers = (ends[:, 1:, 0] - ends[:, :-1, 1]) / 2
    before, after = density[:, :, :-1, :, -1], density[:, :, 1:, :, 0]
    lines = (density @ inner.weights * lengths).sum(axis=2) + ((before + after) * slivers).sum(axis=2)
    is_cut = cells.kind == Kind.CUT
    doubt = (abs(before - after) * slivers).sum(axis=2) @ outer.weights
    # A knot that was read is in the middle of its sliver, but for its own rounding.
    blur, misplaced = doubt * is_cut, doubt * ~is_cut / MARGIN

    def integral(of: Array) -> Array:
        return (((of * jacobian) @ inner.weights * lengths).sum(axis=2) @ outer.weights).T

    on_lines = inner.errors(values)
    shares = lengths * jacobian[..., -1] * outer.weights
    each, by_direction = np.arange(len(cells)), np.empty((len(cells), 2, len(values), 2))
    by_direction[each, cells.axis] = (on_lines * shares[..., None]).sum(axis=(2, 3)).swapaxes(0, 1)
    by_direction[each, 1 - cells.axis] = outer.errors(lines).swapaxes(0, 1)
    if is_cut.any() and ends.shape[1] == 2:
        heights = abs(before - after).max(axis=(2, 3)).T
        by_direction[each, 1 - cells.axis, :, 0] += heights * (_overhang(cells, ends) * is_cut)[:, None]
    is_flat = (by_direction[..., 0] > _FLAT * by_direction[..., 1])[each, 1 - cells.axis] & is_cut[:, None]
    by_direction *= np.where(is_flat, _RAGGED, 1.0)[:, None, :, None]
    return Sums(
        (lines @ outer.weights).T,
        integral(abs(values)),
        by_direction,
        blur.T,
        misplaced.T if errors is None else misplaced.T + integral(errors),
        integral(abs(values - values[:, :, :1, points.shape[2] // 2, None, :1])),
        (on_lines[..., 0] * (lengths > 0)).max(axis=(2, 3)).T,
        np.zeros(blur.T.shape, bool),
        objects(values.swapaxes(0, 1)),
    )


def _overhang(cells: Cells, ends: Array) -> Array:
    """The mean distance by which each cell's edge lies beyond its border, between two lines.

    The rule follows the edge out there, and so counts a cap that belongs to the neighbour.
    """
    knots, each = (ends[:, 0, 1] + ends[:, 1, 0]) / 2, np.arange(len(cells))
    curve = knots @ closed_rule(knots.shape[1]).to_even_steps
    beyond = np.maximum(curve - cells.along(cells.hi)[:, None], cells.along(cells.lo)[:, None] - curve)
    top = beyond[:, 1:-1].argmax(axis=1) + 1
    before, middle, after = (beyond[each, top + step] for step in (-1, 0, 1))
    # The top of the parabola through those three, and its cap, whose width is in steps.
    bend = np.maximum(2 * middle - before - after, 0.0) / 2
    height = middle + np.where(
        np.maximum(before, after) <= middle, (after - before) ** 2 / (16 * bend + 1e-300), 0.0
    )
    width = np.fmin(2 * np.sqrt(np.maximum(height, 0.0) / bend) / (curve.shape[1] - 1), 1.0)
    return np.maximum(height, 0.0) * width


def settled(sampler: Sampler, cells: Cells, sums: Sums) -> Findings:
    """A tail that is no more than rounding or noise would make it is firm: refining cannot lower it."""
    roundings = cells.rounding(sampler.space) / cells.size
    rounding = _VALUE_ROUNDING * sums.l1_norm + _NODE_ROUNDING * roundings.sum(axis=1)[:, None] * sums.spread
    tails, is_finest = sums.errors[..., 0], (_FINEST * roundings > 1)[:, :, None]
    is_firm = (tails <= (rounding + _NOISE_TAIL * sums.carried)[:, None]) | is_finest
    counted = np.where(tails <= rounding[:, None], sampler.space.coherence, is_firm)
    firm = (tails * counted).sum(axis=1) + sums.carried + EPS * sums.l1_norm
    if sampler.has_strips:  # what may have been left out on each side of a strip
        firm += 2 * STRIP_MARGIN * roundings.max(axis=1)[:, None] * sums.l1_norm
    fall = np.fmin(tails / sums.errors[..., 1], 1.0)
    if sampler.is_known:
        # On the lowest rule the fall is measured against the slope, and says nothing of convergence.
        is_fitted = (cells.kind >= Kind.LINED) | (
            ~cells.has_point & (~cells.has_curve | (cells.kind == Kind.READ))
        )
        is_analytic = is_fitted[:, None] & (cells.count > FEWEST)
        tails = tails * np.where(is_analytic[:, :, None], np.clip(_EXTRAPOLATED * fall, _MOST_GAIN, 1.0), 1.0)
    return Findings(
        sums.integral,
        sums.l1_norm,
        tails * ~is_firm,
        sums.blur,
        firm,
        fall,
        sums.misfit,
        sums.is_oblique,
        sums.samples,
    )
