"""What the formulas say is in each cell, from their indicators at its nodes. No sample of f is taken.

A curve acts in a cell if its indicator may be zero there, and pruning has not shown it to be idle. The cell
is *blind* if something may lie between its nodes, so that its samples cannot be trusted to show their error:

    a dip      an indicator turns between nodes, and may reach zero or make a peak there
    a layer    a peak or a step on the border is over before the next node
    a crowd    curves cross the same square of nodes, and may enclose a slit or the tip of a corner; or one
               side of a curve has no node but on the border, or on one line
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import joined, rows
from ...features.indicators import Indicator, part_of
from ...features.level_sets import is_unbounded, with_origins
from ...features.survey import BROAD, survey
from ...features.switches import acting, switches
from ...formula.tree import Node
from ...formula.values import program
from .rules import USUAL, closed_rule
from .space import PHI, TAU, Polar, Space
from .table import UNIT, Cells, coordinates

_NODES = closed_rule(USUAL).nodes
_GAPS = np.diff(_NODES)
_WIDER_GAP = np.maximum(np.append(_GAPS, 0), np.append(0, _GAPS))  # beside each node
_ENDS, _NEXT = slice(None, None, USUAL - 1), slice(1, None, USUAL - 3)  # of the nodes on a line
_OFF_CENTER = 1e-9  # of a cell: at the centre itself, every ray's indicator is zero
_STEEP = 4.0  # from node to node: tanh and erf go from one level to the other within that
# A Gaussian peak dips by this much where the nodes are two σ apart. Then one of them has a third of its
# height.
_PEAK_DIP = 4.0
_AT_TOP = 0.1  # below its highest: a peak is then at nine tenths of its height
_STEP_DROP = 1.5  # from a border to the next node: erfc is then at 3% of its height, as such a peak is
_MILD_DIP = 4 * _PEAK_DIP  # half the gap leaves a quarter of a dip
_FAINT = 1e-4  # of the tolerance: a peak that is this share of its indicator's highest does not matter
_VANISHES = 1e-7  # of its size in the cell: an indicator this small all along a border is zero there
_VALUES_AT_ONCE, _FEWEST_AT_ONCE = 200_000, 32  # indicators' values, which bounds the memory; and cells
_GRADED = 0.02  # in tau: the first cells' nodes show what is wider
_GRADING = 7.3  # a ratio that is not round
_MOST_GRADED = 200  # radii. Past them, dips must find the rest
_SOME_TAU, _SOME_PHI = np.array([[0.013], [0.97]]), np.array([0.4, 2.1, 4.5])
_LADDER = np.append(4.0 ** -np.arange(1, 16), 0.0)  # of the first node's radius, and the centre itself
_OFF_ZERO = 1e3 * EPS  # of its size in the cell: an indicator this large at the centre does not vanish there
_CLEARLY = 0.1  # of its size on a ring: a curve that only bends away from a ray passes zero by less
_BRIEF = 1e-5  # of a cell: a curve that stays in it no longer cuts off the cube of that
_ON_SIDE = 1e-11  # of its range in a cell: an indicator that passes zero by less cuts off no more than that
_SAME_POINT = 1e-9  # one pole that was found from two indicators


@dataclass(frozen=True)
class Acting:
    """One row for each curve in each cell, in the order of the cells."""

    cell: Array
    curve: Array
    values: Array  # of its indicator, by node in tau and in phi


@dataclass(frozen=True)
class Contents:
    """By cell."""

    is_clear: Array  # whether every indicator is so far from marking anything that its parts need no reading
    is_crowded: Array
    has_peak: Array  # or a smooth step, that its nodes show though fewer might not
    has_point: Array  # at which the integrand may be singular
    dips: Array  # by direction
    mild_dips: Array  # likewise, of peaks that twice the nodes would show
    is_beside_poles: Array  # whether the integrand may be infinite all along a side of constant phi
    apex: Array  # a point in it at which the integrand may be infinite, or NaN


class Curves:
    """The indicators of some formulas, each once, and numbered."""

    def __init__(self, hints: Sequence[Node], space: Space, tol: float) -> None:
        self.space, self._faint = space, -np.log(max(_FAINT * tol, EPS))
        sourced = [each for hint in hints for each in with_origins(hint)]
        places = program([each.node for _, each in sourced]).outputs  # equal formulas have one place
        groups: dict[object, list[tuple[Node, Indicator]]] = {}
        for place, (origin, each) in zip(places, sourced, strict=True):
            kind = each.kind if each.kind in ("peak", "steep", "step") else "rough"
            groups.setdefault((place, each.part, kind), []).append((origin, each))
        self._origins = [[origin for origin, _ in group] for group in groups.values()]
        self.indicators = [max((each for _, each in group), key=_is_singular) for group in groups.values()]
        kinds = np.array([each.kind for each in self.indicators], str)
        self.is_singular, self._is_peak, self._is_step = kinds == "singular", kinds == "peak", kinds == "step"
        self._is_smooth = self._is_peak | self._is_step | (kinds == "steep")
        self._is_edge = np.array(
            [any(each.kind in ("jump", "kink") for _, each in g) for g in groups.values()], bool
        )
        self.is_unbounded = np.array([any(is_unbounded(*each) for each in g) for g in groups.values()], bool)
        self._switches = switches(hints, {origin for origin, _ in sourced})
        self._all = program([*(each.node for each in self.indicators), *self._switches.leaves])
        self._highest = np.full(len(self), -np.inf)

    def __len__(self) -> int:
        return len(self.indicators)

    @cached_property
    def _poles(self) -> tuple[Array, Array]:
        """The points off the centre at which the integrand may be infinite, and their indicators' numbers."""
        places, numbers = [np.empty(0, complex)], [np.empty(0, int)]
        for index in np.nonzero(self.is_unbounded)[0]:
            found = survey(self.indicators[index], self.space.disc).extrema
            places.append(found.place[(found.width == 0) & (found.length < BROAD) & (found.place != 0)])
            numbers.append(np.full(len(places[-1]), index))
        if len(places) == 1:
            return places[0], numbers[0]
        which, points = self.space.located(np.concatenate(places) * self.space.disc.radius)
        return points, np.concatenate(numbers)[which]

    def graded_radii(self) -> Array:
        """In tau: borders for the first cells, that close in on each narrow ring, centre or rim.

        A node on a border or on a curve may count for nothing, and no dip shows what is highest there.
        """
        disc, radii = self.space.disc, [np.empty(0)]
        for each in (self.indicators[index] for index in np.nonzero(~self._is_edge)[0]):
            values = each.values(disc, disc.r(_SOME_TAU), _SOME_PHI)
            if not (np.ptp(values, axis=1) > _VANISHES * abs(values).max(axis=1)).any():
                circles = survey(each, disc).circles
                for place, width in zip(circles.position, circles.width, strict=True):
                    if 0 < width < _GRADED:
                        steps = width * _GRADING ** np.arange(
                            1, np.log(_GRADED / width) / np.log(_GRADING) + 1
                        )
                        radii += [place - steps, place + steps]
        return np.unique(np.concatenate(radii))[:_MOST_GRADED]

    def _apexes(self, cells: Cells, near: Acting) -> tuple[Array, Array]:
        """By cell, its pole if it has just one; and by row, whether that is the row's own."""
        poles, numbers = self._poles
        if not len(poles):
            return np.full(len(cells), np.nan, complex), np.zeros(len(near.cell), bool)
        places = coordinates(poles)
        holds = ((cells.lo[:, None] <= places) & (places <= cells.hi[:, None])).all(axis=2)
        apex = poles[holds.argmax(axis=1)]
        holds &= ~(holds & (abs(poles - apex[:, None]) > _SAME_POINT)).any(axis=1, keepdims=True)
        is_own = (holds[near.cell] & (numbers == near.curve[:, None])).any(axis=1)
        return np.where(holds.any(axis=1), apex, np.nan), is_own

    def at(self, curve: Array, points: Array) -> Array:
        """Each row of points, for its own curve."""
        values = np.empty(points.shape)
        for index in set(curve.tolist()):
            own, each = curve == index, self.indicators[index]
            values[own] = part_of(each, self.space.evaluate(each.node, points[own]))
        return values

    def look(self, cells: Cells) -> tuple[Contents, Acting]:
        step = max(_VALUES_AT_ONCE // (len(self._all.outputs) * USUAL**2), _FEWEST_AT_ONCE)
        parts = [self._near(rows(cells, slice(at, at + step)), at) for at in range(0, len(cells), step)]
        near, is_idle = joined(*(each for each, _ in parts)), np.concatenate([each for _, each in parts])
        cell, curve = near.cell, near.curve
        apex, has_apex = self._apexes(cells, near)
        dips, deepest = self._dips(cells, near)
        dips &= ~has_apex[:, None]
        # A curve that only grazes a border is a graph, which cutting deals with in fewer cells than halving.
        grazes = self._is_edge[curve] & (dips & _is_monotone(near.values)[:, ::-1]).any(axis=1)
        is_mild = self._is_peak[curve] & (deepest < _MILD_DIP)
        is_positive = near.values > 0
        crosses = is_positive.any(axis=(1, 2)) & ~is_positive.all(axis=(1, 2)) & ~self._is_peak[curve]
        crosses &= ~is_idle & (~self._is_smooth[curve] | (_steepest(near.values) > _STEEP))
        crosses &= ~(self.is_singular[curve] & (near.values >= 0).all(axis=(1, 2)) & ~self._is_edge[curve])
        if not isinstance(self.space, Polar):  # a piece's side may be this very curve, to rounding
            least, greatest = near.values.min(axis=(1, 2)), near.values.max(axis=(1, 2))
            crosses &= ~(np.minimum(-least, greatest) <= _ON_SIDE * (greatest - least))
        crosses |= grazes
        lies_along = self.is_unbounded[curve]
        if lies_along.any():
            sizes = abs(near.values).max(axis=1)
            is_zero = sizes[:, :: USUAL - 1] <= _VANISHES * sizes.max(axis=1, keepdims=True)
            is_end = np.column_stack([self.space.is_at_end(end)[cell, PHI] for end in (cells.lo, cells.hi)])
            lies_along &= (is_zero & is_end).any(axis=1)
            corner, touches = _touched_corners(cells, near, self.is_unbounded[curve] & ~has_apex)
            apex, touches = np.where(np.isnan(apex), corner, apex), touches | lies_along
            crosses, grazes, dips = crosses & ~touches, grazes & ~touches, dips & ~touches[:, None]
        act = Acting(cell[crosses], curve[crosses], near.values[crosses])

        def anywhere(flags: Array) -> Array:
            return np.bincount(cell, flags, len(cells)) > 0

        deep, mild = (
            np.column_stack([anywhere(each & is_own) for each in dips.T])
            for is_own in (~(grazes | is_mild), is_mild)
        )
        deep[:, TAU] |= anywhere(_leaves_at_once(near.values) & self._is_edge[curve] & ~is_idle) & (
            self.space.starts_at_center(cells.lo)
        )
        deep[:, TAU] |= anywhere(self._hides_by_center(cells, near, ~is_idle))
        is_crowded = _is_crowded(act, self.space.starts_at_center(cells.lo)) | anywhere(
            grazes | (crosses & (_is_on_border_only(is_positive) | _is_on_one_line(is_positive)))
        )
        return Contents(
            np.bincount(cell, minlength=len(cells)) == 0,
            is_crowded,
            anywhere(self._is_smooth[curve]),
            anywhere(self.is_singular[curve] & ~crosses),
            deep,
            mild,
            anywhere(lies_along),
            apex,
        ), act

    def _near(self, cells: Cells, first: int) -> tuple[Acting, Array]:
        """The indicators that may mark something in these cells, which are numbered from `first`; and which
        of those pruning has shown to be idle.
        """
        points = off_center(cells, cells.grid(USUAL, USUAL))
        found = self.space.on_grids(self._all, points)
        parts = [part_of(*pair) for pair in zip(self.indicators, found, strict=False)]
        values = np.array(parts + found[len(self) :], float)  # by formula, cell, tau and phi
        least, greatest = _bounds(values)
        is_near = self._is_near(values[: len(self)], least[: len(self)], greatest[: len(self)])
        is_idle = np.zeros(is_near.shape, bool)
        if len(self._switches.switched) > 1:
            acts = acting(self._switches, least[len(self) :], greatest[len(self) :])
            is_idle = ~np.array([np.any([acts[origin] for origin in each], axis=0) for each in self._origins])
            # Pruning believes the samples of the smooth parts, so it cannot vouch for their narrow peaks.
            is_idle &= ~self._is_smooth[:, None]
        cell, curve = np.nonzero((is_near & (~is_idle | self.is_unbounded[:, None])).T)
        return Acting(cell + first, curve, values[curve, cell]), is_idle[curve, cell]

    def _is_near(self, values: Array, least: Array, greatest: Array) -> Array:
        """By indicator and cell: whether it may mark something there."""
        is_near = ~((least > 0) | (greatest < 0) | (least == greatest))
        if self._is_smooth.any():
            top = np.fmax.reduce(values.reshape(*least.shape, -1), axis=2)
            self._highest = np.fmax(self._highest, np.fmax.reduce(top, axis=1))
            is_steep = ~((least > _STEEP) | (greatest < -_STEEP) | (greatest - least < _STEEP))
            is_steep &= ~self._is_step[:, None] | (self._highest[:, None] > _STEEP)
            # A layer, if the top is on the border. On the lowest rule it would drop four times as far.
            steps = values[..., _ENDS, :] - values[..., _NEXT, :], values[..., _ENDS] - values[..., _NEXT]
            drop = np.maximum(*(each.max(axis=(2, 3)) for each in steps))
            dip = np.maximum(greatest - top, drop * np.where(top > self._highest[:, None] - _AT_TOP, 2, 0.5))
            is_peaked = ~((greatest < self._highest[:, None] - self._faint) | (dip < _PEAK_DIP / 2))
            is_near = np.where(
                self._is_smooth[:, None], np.where(self._is_peak[:, None], is_peaked, is_steep), is_near
            )
        return is_near

    def _dips(self, cells: Cells, near: Acting) -> tuple[Array, Array]:
        """By row: whether a dip may hide something, in each direction; and the deepest that does."""
        curve, values = near.curve, near.values
        is_peak = self._is_peak[curve, None, None]
        sign = np.where(is_peak | (values <= 0), -1.0, 1.0)
        depth = sign * values
        in_tau = _dip(values.swapaxes(1, 2), sign.swapaxes(1, 2)).swapaxes(1, 2)
        in_phi = _dip(values, sign)
        dip = in_tau + in_phi
        is_beside, is_layer = _beside_a_change(values > 0), False
        # Beside a curve that the nodes do show, a dip is only where that curve grazes a line of them.
        is_hidden = (dip > depth) & ~is_beside
        is_hidden &= (dip > _STEEP) | ~self._is_smooth[curve, None, None]
        is_sharp = (dip > _PEAK_DIP) & (values + dip > self._highest[curve, None, None] - self._faint)
        is_hidden = np.where(is_peak, is_sharp, is_hidden)
        if self._is_smooth[curve].any():
            layers = self._layers(curve, values.swapaxes(1, 2)).swapaxes(1, 2), self._layers(curve, values)
            in_tau, in_phi = in_tau + layers[0], in_phi + layers[1]
            is_layer = (layers[0] + layers[1] > 0) & (
                is_peak | ~is_beside | _is_on_border_only(values > 0)[:, None, None]
            )
            dip = in_tau + in_phi
        # The centre and the rims are sampled, so a power of the distance to them shows.
        sizes = abs(values).max(axis=2)
        is_zero = (sizes <= _VANISHES * sizes.max(axis=1, keepdims=True)) & ~is_peak[:, 0]
        is_hidden[is_zero[:, 0] & (cells.lo[near.cell, 0] == 0), :2] = False
        is_hidden[is_zero[:, -1] & (cells.hi[near.cell, 0] == 1), -2:] = False
        # Under a root, a dip makes nothing large. If something else magnifies it, that has its own indicator.
        is_hidden[~(self._is_edge | self.is_unbounded | self._is_smooth)[curve]] = False
        is_hidden |= is_layer
        directions = [(is_hidden & (4 * own > dip)).any(axis=(1, 2)) for own in (in_tau, in_phi)]
        return np.column_stack(directions), (dip * is_hidden).max(axis=(1, 2))

    def _hides_by_center(self, cells: Cells, near: Acting, is_acting: Array) -> Array:
        """By row: whether an edge that all but meets the centre may enclose something before the first node.

        No dip is believed there. One that misses the centre is closed in on, until dips are. One that passes
        through it is tried on a ladder of radii.
        """
        sizes = abs(near.values).max(axis=2)
        hides = is_acting & self._is_edge[near.curve] & self.space.starts_at_center(cells.lo)[near.cell]
        hides &= sizes[:, 0] <= _VANISHES * sizes.max(axis=1)
        if hides.any():
            first, size = rows(cells, near.cell[hides]).grid(USUAL, USUAL)[:, 1:2], sizes[hides].max(axis=1)
            below = self.at(near.curve[hides], first.real * _LADDER[:, None] + 1j * first.imag)
            outer = np.sign(near.values[hides, 1:2])
            rounding = 4 * abs(below[:, -1:]) + _CLEARLY * abs(below).max(axis=2, keepdims=True)
            is_enclosed = -outer * below > rounding
            hides[hides] = is_enclosed.any(axis=(1, 2)) | (abs(below[:, -1]).max(axis=1) > _OFF_ZERO * size)
        return hides

    def _layers(self, curve: Array, values: Array) -> Array:
        """Along the last axis: the drop from an end, where a peak or a step is over before the next node.

        The node at the end has it, but counts for nothing if the Jacobian or another factor is zero there.
        """
        end, beside, is_peak = values[..., _ENDS], values[..., _NEXT], self._is_peak[curve, None, None]
        drop = np.where(is_peak, end - beside, abs(beside) - abs(end))
        matters = np.where(is_peak, end > self._highest[curve, None, None] - self._faint, abs(end) < _STEEP)
        layers = np.zeros(values.shape)
        layers[..., _ENDS] = np.where(
            matters & (drop > np.where(is_peak, _PEAK_DIP, _STEP_DROP)) & (drop < np.inf), drop, 0.0
        )
        return layers * self._is_smooth[curve, None, None]


def off_center(cells: Cells, points: Array) -> Array:
    """Points whose first axis is the cell, with those at the centre moved a hair out along their rays."""
    hair = _OFF_CENTER * cells.hi[:, 0].reshape((-1,) + (1,) * (points.ndim - 1))
    return np.maximum(points.real, hair) + 1j * points.imag


def _touched_corners(cells: Cells, near: Acting, is_unbounded: Array) -> tuple[Array, Array]:
    """By cell, a corner that a curve of poles touches from outside, or NaN; and by row, whether it is such.

    Strips meet on their curves, so such cells are common. A tensor rule would have a node on the pole.
    """
    values = near.values.reshape(len(near.cell), -1)
    is_zero = abs(values) <= _VANISHES * abs(values).max(axis=1, keepdims=True)
    is_beside = ((values > 0) | is_zero).all(axis=1) | ((values < 0) | is_zero).all(axis=1)
    node = np.column_stack(np.divmod(is_zero.argmax(axis=1), USUAL))
    touches = is_beside & (is_zero.sum(axis=1) == 1) & (node % (USUAL - 1) == 0).all(axis=1)
    place = np.where(node > 0, cells.hi[near.cell], cells.lo[near.cell]) @ UNIT
    corner = np.full(len(cells), np.nan, complex)
    corner[near.cell[touches & is_unbounded]] = place[touches & is_unbounded]
    return corner, touches & (place == corner[near.cell])


def _is_singular(each: Indicator) -> bool:
    return each.kind == "singular"


def _turn_matrix() -> Array:
    """From values at the nodes to the change of slope at each; at an end, to that at the node beside it."""
    turns = np.diff(np.diff(np.eye(USUAL), axis=1) / _GAPS, axis=1)
    return turns[:, [0, *range(USUAL - 2), -1]]


# To how far a function may dip beside each node. That is exact for a V, and four times what a parabola does.
TO_DIP = _turn_matrix() * _WIDER_GAP / 2


def _bounds(values: Array) -> tuple[Array, Array]:
    """The least and the greatest that each formula may be in each cell; NaN where it is not finite."""
    flat, shape = values.reshape(-1, USUAL, USUAL), values.shape[:2]
    in_phi = abs(flat.reshape(-1, USUAL) @ TO_DIP).reshape(*shape, -1).max(axis=2)
    dip = in_phi + abs(TO_DIP.T @ flat).reshape(*shape, -1).max(axis=2)
    values = values.reshape(*shape, -1)
    return values.min(axis=2) - dip, values.max(axis=2) + dip


def _dip(values: Array, sign: Array) -> Array:
    """Along the last axis: how far sign·values may fall below each node at which it is least."""
    steps, is_least = np.diff(values), np.ones(values.shape, bool)
    is_least[..., 1:] = sign[..., 1:] * steps <= 0
    is_least[..., :-1] &= sign[..., :-1] * steps >= 0
    dip = sign * (values.reshape(-1, USUAL) @ TO_DIP).reshape(values.shape)
    # At an end, the parabola through the last three nodes must be falling into the cell.
    bend = 2 * dip[..., _ENDS] / _GAPS[0] / _NODES[2]
    fall = bend * _GAPS[0] - abs(steps[..., :: USUAL - 2]) / _GAPS[0]
    dip[..., _ENDS] = np.where(fall > 0, fall**2 / bend, 0.0)
    return np.where(is_least & (dip > 0) & (dip < np.inf), dip, 0.0)


def slopes_along(values: Array) -> Array:
    """Along the last axis: in each gap, and before and after those at the two ends, by a parabola."""
    slopes = np.diff(values) / _GAPS
    ends = slopes[..., [0, -1]] + (slopes[..., [0, -1]] - slopes[..., [1, -2]]) * _GAPS[0] / _NODES[2]
    return np.concatenate([ends[..., :1], slopes, ends[..., 1:]], axis=-1)


def _is_monotone(values: Array) -> Array:
    """By row and direction."""
    slopes = map(slopes_along, (values.swapaxes(1, 2), values))
    return np.column_stack([(each > 0).all(axis=(1, 2)) | (each < 0).all(axis=(1, 2)) for each in slopes])


def _leaves_at_once(values: Array) -> Array:
    """Whether a curve through the centre leaves its cell by a side before the next node.

    Newton's method, sent to find where, would come back to the centre.
    """
    first, second, size = values[:, 0, _ENDS], values[:, 1, _ENDS], abs(values).max(axis=(1, 2))[:, None]
    is_through = (abs(first) > _OFF_CENTER * _BRIEF * size) & (abs(first) <= _VANISHES * size)
    return np.asarray((is_through & (first * second < 0)).any(axis=1))


def _is_on_border_only(is_positive: Array) -> Array:
    """Whether one side of a curve has nodes only on the cell's border, where the weight may be zero."""
    inner = is_positive[:, 1:-1, 1:-1]
    return np.asarray(inner.all(axis=(1, 2)) | ~inner.any(axis=(1, 2)))


def _is_on_one_line(is_positive: Array) -> Array:
    """Whether one side of a curve has nodes on only one ring or one ray, where the weight may be zero too."""
    lines = [side.any(axis=axis).sum(axis=1) for side in (is_positive, ~is_positive) for axis in (1, 2)]
    return np.min(lines, axis=0) <= 1


def _steepest(values: Array) -> Array:
    return np.maximum(*(abs(np.diff(values, axis=axis)).max(axis=(1, 2)) for axis in (1, 2)))


def _beside_a_change(is_positive: Array) -> Array:
    """Whether any of the eight nodes around each has the other sign."""
    signs = np.where(is_positive, 1, 2).astype(np.uint8)
    for _ in range(2):
        spread = signs.copy()
        spread[:, 1:] |= signs[:, :-1]
        spread[:, :-1] |= signs[:, 1:]
        signs = spread.swapaxes(1, 2)
    return signs == 3


def _is_crowded(act: Acting, is_at_center: Array) -> Array:
    """By cell: whether two curves come so near that what lies between them may hold no node."""
    cells = len(is_at_center)
    is_first = np.diff(act.cell, prepend=-1) > 0
    if is_first.all():
        return np.zeros(cells, bool)
    signs, starts, place = act.values > 0, np.nonzero(is_first)[0], np.cumsum(is_first) - 1
    in_tau, in_phi = signs[:, 1:] != signs[:, :-1], signs[:, :, 1:] != signs[:, :, :-1]
    squares = np.add.reduceat(in_tau[:, :, 1:] | in_tau[:, :, :-1] | in_phi[:, 1:], starts, dtype=np.int16)
    # Two curves that cross squarely are safe: each of their four corners has nodes, and they share few gaps.
    gaps = np.hstack([in_tau.reshape(len(signs), -1), in_phi.reshape(len(signs), -1)])
    one, other = starts, np.minimum(starts + 1, len(signs) - 1)
    corners = (signs[one] + 2 * signs[other]).reshape(len(starts), -1, 1) == np.arange(4)
    corners[is_at_center[act.cell[starts]], :USUAL] = False  # nodes at the centre have no weight
    is_safe = (np.bincount(place) == 2) & corners.any(axis=1).all(axis=1)
    is_safe &= 2 * (gaps[one] & gaps[other]).sum(axis=1) < np.minimum(
        gaps[one].sum(axis=1), gaps[other].sum(axis=1)
    )
    return np.bincount(act.cell[starts], (squares.max(axis=(1, 2)) > 1) & ~is_safe, cells) > 0
