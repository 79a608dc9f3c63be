"""Find out what makes a plain cell rough, from its samples, and give it the rule that fits.

    a spike or a pit   `points` closes in on it                         a fan of lines about the point
    the centre, a rim  every line is roughest at that end               adaptive panels along the lines
    an edge            it leaves by a border on which the lines end     strips that meet there, fitted in turn
                       else `edges` places it on every line             a patch on each side
                       it proves to be another power of the distance    adaptive panels along the lines

The lines run in the direction in which more of them meet the edge. Then the edge is a graph over the other
direction, and the lines' integrals are a smooth function of their place.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.changing import changed
from ...base.columns import joined, rows
from .edges import Aim, Edges, Found, has_one_edge, locate, pinpoint, turns
from .points import singular_points
from .rules import USUAL, closed_rule, widest_gap
from .sampler import Sampler
from .space import PHI, TAU
from .table import UNIT, Cells, Kind, as_plain, divided, grouped, objects

_ROUGH = 0.1  # of the largest tail in a cell: a line with less does not meet what that one does
_FEW_LINES = 4  # of nine: a point makes no more of them rough
# Fitting a power costs about as much as this many halvings, each of which gains a factor of two to four.
POWER_GAIN = 60
_NEGLIGIBLE = 0.05  # of a cell's share of the tolerance: a line's tail that is less does not matter
_EXIT_COST, _TWICE_COST = 0.8, 0.2  # factors against a direction, for each exit and for a line with two edges
_BLUR = 0.5  # of a cell's share of the tolerance, for an edge's place
_SLIVER = 50.0  # times more closely between strips, as the slivers there add up over all rounds
_NEAR_CENTER = 1e-30  # in tau: halfway, in the logarithm, to where the centre is sampled if it is the origin
_GROWING = 1.5  # from there to the centre: a logarithm doubles
_OBLIQUE, _PLACED = 0.8 + 0.6j, 3e-3  # a direction along no ring or ray; and how near a search places a power
_NEEDLE = 1e-8  # in tau
_LONGEST_WAIT = 2  # halvings
_MOST_PASSES = 3  # an edge leaves by two borders, and is then cut


@dataclass(frozen=True)
class Wanted:
    """By cell: the component that is furthest from its tolerance, and the error to aim at in that."""

    component: Array
    share: Array
    gain: Array  # by how much the error must fall
    certainty: Array  # the least that `share` may shrink to as the integral becomes known, over what it is
    is_sparse: Array  # whether it needs more samples, whatever its tails say


@dataclass(frozen=True)
class Fitted:
    cells: Cells  # to be assessed
    failed: Cells  # to be halved
    left_out: Array  # by component: a bound on what lies in the slivers between strips
    powers: list[
        tuple[complex, bool]
    ]  # for each cell with a power along a curve: a point of that, and whether it is infinite


def fit(sampler: Sampler, cells: Cells, wanted: Wanted) -> Fitted:
    look = _look(sampler, cells, wanted)
    with_powers, has_power = _powers(sampler, cells, wanted, look)
    cells = changed(cells, axis=look.axis(cells.lengths(sampler.space)))
    is_open: Array = look.is_rough.any(axis=(1, 2)) & ~has_power
    done, failed = [with_powers], [rows(cells, ~is_open & ~has_power)]
    left_out = np.zeros(1)
    powers: list[tuple[complex, bool]] = []
    for passes in range(1, _MOST_PASSES + 1):
        is_single = is_open & look.has_single_edge(cells.axis)
        failed.append(rows(cells, is_open & ~is_single))
        if not is_single.any():
            break
        cells, wanted = rows(cells, is_single), rows(wanted, is_single)
        search = _search(sampler, cells, wanted, rows(look, is_single))
        is_lined = (search.found >= Found.SINGULAR) & (
            (wanted.gain > POWER_GAIN) | (search.found == Found.INFINITE)
        )
        is_placed = search.found == Found.EDGE
        powers += zip(
            search.point[is_lined].tolist(), (search.found[is_lined] == Found.INFINITE).tolist(), strict=True
        )
        # A search in vain has cost samples, so the next is put off.
        put_off = changed(cells, wait=np.minimum(cells.failures + 1, _LONGEST_WAIT))
        failed.append(rows(put_off, ~is_placed & ~is_lined))
        done.append(rows(changed(cells, kind=np.full(len(cells), Kind.LINED)), is_lined))
        done.append(_cut(rows(cells, is_placed & ~search.leaves), search.knots[is_placed & ~search.leaves]))
        if not (leaves := is_placed & search.leaves).any():
            break
        cells, parents, lost = _strips(
            sampler, rows(cells, leaves), *np.nanmax(search.knots[leaves], axis=2).T
        )
        wanted, left_out = rows(rows(wanted, leaves), parents), left_out + lost
        look = _look(sampler, cells, wanted)
        is_open = np.asarray(look.is_rough.any(axis=(1, 2))) & (passes < _MOST_PASSES)
        done.append(as_plain(rows(cells, ~is_open)))
    lost_cells = as_plain(joined(*failed))
    return Fitted(joined(*done), changed(lost_cells, failures=lost_cells.failures + 1), left_out, powers)


@dataclass(frozen=True)
class _Search:
    """By cell."""

    found: Array  # on its lines as a whole
    point: Array  # of the edge, if it is singular
    leaves: Array  # whether the edge leaves by a border on which the lines end
    knots: Array  # by side and line: the edge's brackets; if it leaves, only the one on that border


def _search(sampler: Sampler, cells: Cells, wanted: Wanted, look: "_Look") -> _Search:
    """One search serves all the cells: along a border that the edge leaves by, or else along every line."""
    each, axis, exits = np.arange(len(cells)), cells.axis, look.exits(cells.axis)
    leaves, is_searched = exits[:, 0] | exits[:, 1], np.zeros(look.is_rough.shape, bool)
    is_searched[each, axis] = look.is_felt[each, axis] & ~leaves[:, None]
    is_searched[each[leaves], 1 - axis[leaves], (USUAL - 1) * exits[leaves].argmax(axis=1)] = True
    cell, direction, line = at = np.nonzero(is_searched)
    edges = _located(
        sampler, rows(cells, cell), rows(wanted, cell), direction, look.points[at], look.values[at]
    )

    def count(is_so: Array) -> Array:
        return np.bincount(cell, is_so, len(cells))

    # On the first and last lines, the edge may just have reached a corner.
    is_needed = look.is_rough[at] & ((line % (USUAL - 1) > 0) | leaves[cell])
    is_singular = 2 * count(edges.found >= Found.SINGULAR) > count(cell >= 0)
    found = np.where(count(is_needed & (edges.found == Found.SMOOTH)) > 0, Found.SMOOTH, Found.EDGE)
    found[is_singular] = np.where(count(edges.found == Found.INFINITE) > 0, Found.INFINITE, Found.SINGULAR)[
        is_singular
    ]
    # A needle at the centre is no edge, and would be lost between the centre and a panel's first node.
    found[count((direction == TAU) & (edges.below < _NEEDLE) & (edges.found != Found.SMOOTH)) > 0] = (
        Found.SMOOTH
    )
    point, is_power = np.zeros(len(cells), complex), edges.found >= Found.SINGULAR
    start = look.points[at][:, 0]
    point[cell[is_power]] = np.where(
        direction == TAU, edges.below + 1j * start.imag, start.real + 1j * edges.below
    )[is_power]
    return _Search(found, point, leaves, _enter(np.full((len(cells), 2, USUAL), np.nan), cell, line, edges))


def onto_curve(sampler: Sampler, point: complex) -> complex:
    """From a point that a search has placed beside a singular curve, to one that is on it to rounding."""

    def g(t: Array) -> Array:
        return np.nan_to_num(abs(sampler.once(point + t * _OBLIQUE)[0]).sum(axis=0), nan=1e200, posinf=1e200)

    return point + _OBLIQUE * pinpoint(g, min(_PLACED, point.real, 1 - point.real) + EPS, EPS)


def cut_again(sampler: Sampler, cells: Cells, wanted: Wanted, is_blurred: Array) -> Cells:
    """Cut cells whose edge must be placed more closely; or else only on the lines that are new."""
    done = []
    for group in grouped(cells.across(cells.count), is_blurred):
        some, own = rows(cells, group), rows(wanted, group)
        lines = int(some.across(some.count)[0])
        across = closed_rule(lines).across(some.across(some.lo), some.across(some.hi))
        along = closed_rule(USUAL).across(some.along(some.lo), some.along(some.hi))
        points = some.points(across[:, :, None], along[:, None, :])
        values, parts = _real_values(sampler, points, own.component)
        tails = closed_rule(USUAL).errors(values)[..., 0] * some.area(sampler.space)[:, None]
        is_felt = tails > _NEGLIGIBLE * own.share[:, None]
        is_felt[np.arange(len(some)), tails.argmax(axis=1)] = True
        knots = np.full((len(some), 2, lines), np.nan)
        if not is_blurred[group[0]]:
            knots[:, :, ::2], is_felt[:, ::2] = (
                np.array(some.patches.tolist()).reshape(len(some), 4, -1)[:, 1:3],
                False,
            )
        cell, line = np.nonzero(is_felt)
        if len(cell):
            own = rows(changed(own, component=parts), cell)
            edges = _located(
                sampler, rows(some, cell), own, some.axis[cell], points[is_felt], values[is_felt]
            )
            _enter(knots, cell, line, edges)
        has_edge = ~np.isnan(knots).all(axis=(1, 2))
        done += [_cut(rows(some, has_edge), knots[has_edge]), as_plain(rows(some, ~has_edge))]
    return joined(*done)


@dataclass(frozen=True)
class _Look:
    """A cell's nine by nine samples: by cell, direction of the line, line, and then node."""

    points: Array
    values: Array
    is_felt: Array  # whether the line's tail matters to the tolerance
    is_rough: Array  # whether it is also among the cell's largest
    has_one_edge: Array

    def exits(self, axis: Array) -> Array:
        """By cell and end: whether the border on which the lines end is rough."""
        return self.is_rough[np.arange(len(axis)), 1 - axis, :: USUAL - 1]

    def has_single_edge(self, axis: Array) -> Array:
        """By cell: whether each of its lines, and each border on which they end, has one edge or none."""
        each, is_simple = np.arange(len(axis)), self.has_one_edge | ~self.is_rough
        return np.asarray(
            is_simple[each, axis].all(axis=1) & is_simple[each, 1 - axis, :: USUAL - 1].all(axis=1)
        )

    def axis(self, lengths: Array) -> Array:
        """The edge runs further across its lines than along them; it seldom leaves by their ends; and it
        meets none of them twice.
        """
        extent = self.is_rough @ closed_rule(USUAL).weights * lengths[:, ::-1]
        exits = self.is_rough[:, ::-1, :: USUAL - 1].sum(axis=2)
        has_two = (self.is_rough & ~self.has_one_edge).any(axis=2)
        return (extent * _EXIT_COST**exits * np.where(has_two, _TWICE_COST, 1.0)).argmax(axis=1)


def _real_values(sampler: Sampler, points: Array, component: Array) -> tuple[Array, Array]:
    """Each cell's own component; of a complex one, the rougher part. Imaginary parts are numbered last."""
    every = sampler(points)[0]
    component = component % len(every)
    values = np.nan_to_num(every[component, np.arange(len(points))], posinf=0.0, neginf=0.0)
    if values.dtype.kind != "c":
        return values, component
    real, imag = (closed_rule(USUAL).errors(part)[..., 0].sum(axis=1) for part in (values.real, values.imag))
    return np.where((imag > real)[:, None, None], values.imag, values.real), component + len(every) * (
        imag > real
    )


def _real_at(sampler: Sampler, points: Array, component: Array) -> Array:
    values = sampler.once(points)[0]
    if values.dtype.kind == "c":
        values = np.concatenate([values.real, values.imag])
    return values[0] if len(values) == 1 else values[component.ravel(), np.arange(len(points))]


def _look(sampler: Sampler, cells: Cells, wanted: Wanted) -> _Look:
    grid, rule = cells.grid(USUAL, USUAL), closed_rule(USUAL)
    # From here on, the wanted component names the real or the imaginary part.
    on_grid, wanted.component[:] = _real_values(sampler, grid, wanted.component)
    points, values = (np.stack([each.swapaxes(1, 2), each], axis=1) for each in (grid, on_grid))
    tails = rule.errors(values)[..., 0]
    is_felt = tails * cells.area(sampler.space)[:, None, None] > _NEGLIGIBLE * wanted.share[:, None, None]
    is_rough = is_felt & (tails > _ROUGH * tails.max(axis=(1, 2), keepdims=True))
    return _Look(points, values, is_felt, is_rough, has_one_edge(values))


def _powers(sampler: Sampler, cells: Cells, wanted: Wanted, look: _Look) -> tuple[Cells, Array]:
    """The cells with a singular point, or end such as a rim, that is worth fitting; and which those are."""
    is_worth, may_fan = wanted.gain > POWER_GAIN, ~wanted.is_sparse  # a sparse fan would only be halved
    roughest = abs(turns(closed_rule(USUAL).nodes, look.values)).argmax(axis=3)
    is_at_end = np.zeros(cells.lo.shape, bool)  # by direction
    # A pole along a ray makes the ring at the centre tower over the others, which are rough all the same.
    is_rough = np.stack([look.is_rough[:, TAU], look.is_felt[:, PHI]], axis=1)
    for corners, node in ((cells.lo, 0), (cells.hi, USUAL - 3)):
        is_at_end |= sampler.space.is_at_end(corners) & ((roughest == node) | ~is_rough).all(axis=2)
    is_at_end &= is_rough.sum(axis=2) > _FEW_LINES
    is_lined, axis = is_worth & is_at_end.any(axis=1), np.where(is_at_end[:, PHI], PHI, TAU)
    if (at_center := is_lined & (axis == TAU) & sampler.space.starts_at_center(cells.lo)).any():
        # Panels have no node at the centre, and could miss a peak or an edge there. Halving is quick unless f
        # is infinite.
        nearer = abs(look.values[at_center, TAU, USUAL // 2, 0])
        lo = cells.lo[at_center]
        tau = np.maximum(sampler.space.rounding(lo, lo)[:, :1] ** 0.5, _NEAR_CENTER)
        points = tau + 1j * look.points[at_center, TAU, USUAL // 2, :1].imag
        is_lined[at_center] = nearer > _GROWING * abs(
            _real_at(sampler, points, wanted.component[at_center])[:, 0]
        )

    values = look.values[:, 1].reshape(len(cells), -1)
    heights = values - np.median(values, axis=1, keepdims=True)
    each, top = np.arange(len(cells)), abs(heights).argmax(axis=1)
    is_point = is_worth & ~is_lined & (look.is_rough.sum(axis=2) <= _FEW_LINES).all(axis=1)
    is_point &= look.is_rough[each, 1, top // USUAL] & look.is_rough[each, 0, top % USUAL]
    apex, is_placed = cells.apex.copy(), is_worth & may_fan & ~np.isnan(cells.apex)
    is_point &= may_fan & ~is_placed
    if is_point.any():
        some, sign = rows(cells, is_point), np.sign(heights[each, top])[is_point]
        component, start = (
            wanted.component[is_point],
            look.points[each, 1, top // USUAL, top % USUAL][is_point],
        )

        def g(searches: Array, points: Array) -> Array:
            return sign[searches, None] * _real_at(sampler, points, component[searches])

        lengths = some.lengths(sampler.space)
        spacing = some.size * widest_gap(np.array(USUAL)) / 2 * lengths.max(axis=1, keepdims=True) / lengths
        apex[is_point] = singular_points(g, some, start, spacing, some.rounding(sampler.space))
    is_fan = (is_point | is_placed) & ~np.isnan(apex)
    kind = np.where(is_fan, Kind.FAN, Kind.LINED)
    fitted = changed(cells, kind=kind, axis=np.where(is_fan, TAU, axis), apex=apex)
    return rows(fitted, is_fan | is_lined), is_fan | is_lined


def _located(
    sampler: Sampler, cells: Cells, wanted: Wanted, direction: Array, points: Array, values: Array
) -> Edges:
    """One row for each line, with the cell that it lies in."""
    each, step = np.arange(len(cells)), UNIT[direction]
    t = (points * step.conj()[:, None]).real
    origin = points[:, 0] - t[:, 0] * step

    def g(line: Array, position: Array) -> Array:
        found = _real_at(sampler, origin[line] + position * step[line], wanted.component[line])
        return found if np.isfinite(found.sum()) else np.nan_to_num(found, posinf=0.0, neginf=0.0)

    allowed = _BLUR * wanted.share * cells.size[each, direction] / cells.area(sampler.space)
    # Between strips the sliver is left out, so there the integrand's whole size counts, and not its jump.
    slack = (direction != cells.axis) * _SLIVER * abs(values).max(axis=1) / wanted.certainty
    return locate(g, t, values, Aim(allowed, slack, cells.rounding(sampler.space)[each, direction]))


def _enter(knots: Array, cell: Array, line: Array, edges: Edges) -> Array:
    """`knots` are by cell, side and line, and NaN where no edge has been found."""
    is_edge = edges.found != Found.SMOOTH
    knots[cell[is_edge], :, line[is_edge]] = np.column_stack([edges.below, edges.above])[is_edge]
    return knots


def _cut(cells: Cells, knots: Array) -> Cells:
    """With a patch on each side of the knots."""
    lines = knots.shape[2]
    lo, hi = cells.along(cells.lo)[:, None], cells.along(cells.hi)[:, None]
    # On a line without the edge, it has left by the end that it is nearer to on the nearest line with it.
    is_missing = np.isnan(knots[:, 0])
    nearest = (abs(np.arange(lines)[:, None] - np.arange(lines)) + lines * is_missing[:, None]).argmin(axis=2)
    end = np.where(np.take_along_axis(knots[:, 0], nearest, axis=1) > (lo + hi) / 2, hi, lo)
    ends = np.empty((len(cells), 4, lines))
    ends[:, 0], ends[:, 1:3], ends[:, 3] = lo, np.where(is_missing[:, None], end[:, None], knots), hi
    count = np.where(
        np.arange(2) == cells.axis[:, None],
        np.where(cells.kind[:, None] == Kind.CUT, cells.count, USUAL),
        lines,
    )
    patches = objects(ends.reshape(-1, 2, 2, lines))
    return changed(cells, count=count, kind=np.full(len(cells), Kind.CUT), patches=patches)


def _strips(sampler: Sampler, cells: Cells, below: Array, above: Array) -> tuple[Cells, Array, Array]:
    """The strips on each side of a bracket across each cell; their cells' numbers; and what is left out."""
    is_across = np.arange(2) != cells.axis[:, None]
    ends = (np.where(is_across, each[:, None], np.nan) for each in (below, above))
    strips = divided(changed(cells, count=np.full(is_across.shape, USUAL)), *ends)
    parents = np.arange(len(cells)).repeat(
        (below > cells.across(cells.lo)).astype(int) + (above < cells.across(cells.hi))
    )
    areas, grid = cells.along(cells.size) * (above - below), cells.grid(USUAL, USUAL)
    heights = np.nan_to_num(abs(sampler(grid)[0]) * sampler.space.jacobian(grid), posinf=0.0).max(axis=(2, 3))
    return changed(strips, axis=cells.axis[parents]), parents, heights @ areas
