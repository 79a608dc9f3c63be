"""Find out what makes a plain cell rough, from its samples, and give it the rule that fits.

    a spike or a pit   `points` closes in on it                         a fan of lines about the point
    the centre, a rim  every line is roughest at that end               adaptive panels along the lines
    an edge            it leaves by a border on which the lines end     strips that meet there, fitted next
                       else `edges` places it on every line             a patch on each side
                       it proves to be another power of the distance    adaptive panels along the lines

The lines run in the direction in which more of them meet the edge. Then the edge is a graph over the other
direction, and the lines' integrals are a smooth function of their place. A set of a cell's nine lines is
held as the bits of a whole number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import EPS, Array
from .cell import (
    CUT,
    FAN,
    LINED,
    PLAIN,
    UNIT,
    USUAL_COUNTS,
    Cell,
    Pair,
    boxes_of,
    halved,
    oriented,
    strips,
    sweeps_of,
)
from .edges import EDGE, INFINITE, SINGULAR, SMOOTH, Aim, glance_at, locate, pinpoint
from .points import singular_points
from .rules import USUAL, WIDEST_GAP, closed_rule
from .sampler import Sampler
from .space import PHI, TAU

NEEDY = 0.2  # of the other direction's error: a direction with less is left as it is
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

_LAST, _BITS = USUAL - 1, 1 << np.arange(USUAL)
_BORDERS = 1 | 1 << _LAST


@dataclass(slots=True)
class Trouble:
    """A cell that is to be refined, in the component that is furthest from its tolerance."""

    cell: Cell
    component: int
    share: float  # the error to aim at
    gain: float  # by how much the error must fall
    tails: list[float]  # by direction, as is the next
    fall: list[float]
    blur: float
    misfit: float
    is_sparse: bool  # whether it needs more samples, whatever its tails say
    lengths: list[float]  # if so, by direction

    @property
    def is_blurred(self) -> bool:
        return self.blur > NEEDY * max(self.tails) and not self.is_sparse


@dataclass
class Fitted:
    cells: list[Cell] = field(default_factory=list)  # to be assessed
    halves: list[Cell] = field(default_factory=list)  # of those that could not be fitted
    left_out: Array | float = 0.0  # by component: a bound on what lies in the slivers between strips
    # For each cell with a power along a curve: a point of that, and whether it is infinite.
    powers: list[tuple[complex, bool]] = field(default_factory=list)


@dataclass(slots=True)
class _Target:
    """A cell whose lines are to be searched."""

    cell: Cell
    trouble: Trouble
    part: int  # the component; of a complex one, the rougher part. Imaginary parts are numbered last
    area: float
    rounding: list[float]


@dataclass(slots=True)
class _Look(_Target):
    """With what its nine by nine samples show. The lists are by the direction of the lines."""

    points: Array  # by direction, line and node, as is the next
    values: Array
    lengths: list[float]
    tails: list[float]  # summed over the lines
    extent: list[float]  # the share of the cell that its rough lines stand for
    felt: list[int]  # the lines whose tails matter to the tolerance
    rough: list[int]  # those whose tails are also among the cell's largest
    tangled: list[int]  # those of them that have more than one edge
    at_start: list[int]  # the lines that are roughest at their start, and at their end
    at_end: list[int]

    def better_axis(self) -> int:
        """The edge runs further across its lines than along them; it seldom leaves by their ends; and it
        meets none of them twice.
        """
        in_tau, in_phi = (
            self.extent[axis]
            * self.lengths[1 - axis]
            * _EXIT_COST ** (self.rough[1 - axis] & _BORDERS).bit_count()
            * (_TWICE_COST if self.tangled[axis] else 1.0)
            for axis in (TAU, PHI)
        )
        return PHI if in_phi > in_tau else TAU

    @property
    def exits(self) -> int:
        """The rough borders among those on which the lines end."""
        return self.rough[1 - self.cell.axis] & _BORDERS

    def lines(self) -> list["_Line"]:
        """To search: the borders that the edge leaves by, or else every line that may meet it."""
        direction = 1 - self.cell.axis if self.exits else self.cell.axis
        chosen, starts = self.exits or self.felt[direction], self.points[direction, :, 0].tolist()
        return [
            _Line(at, starts[at], direction, self.values[direction, at])
            for at in range(USUAL)
            if chosen >> at & 1
        ]

    @property
    def has_single_edge(self) -> bool:
        """Whether each of its lines, and each border on which they end, has one edge or none."""
        return not (self.tangled[self.cell.axis] or self.tangled[1 - self.cell.axis] & _BORDERS)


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
    fitted, looks, searches = Fitted(), _looks(sampler, plain), []
    _fit_powers(
        sampler, [each for each in looks if each.trouble.gain > POWER_GAIN and each.cell.strip_axis is None]
    )
    for look in looks:
        if look.cell.kind >= LINED:
            fitted.cells.append(look.cell)
            continue
        look.cell.axis = look.better_axis() if look.cell.strip_axis is None else look.cell.strip_axis
        if any(look.rough) and look.has_single_edge:
            searches.append((look, look.lines()))
        else:
            _give_up(fitted, look)
    again = _lines_of_cut(sampler, cut)
    _search(sampler, [*searches, *again], certainty.tolist())
    for look, lines in searches:
        _follow_up(sampler, fitted, look, lines)
    fitted.cells += [_cut_again(target.trouble, lines) for target, lines in again]
    return fitted


def _give_up(fitted: Fitted, look: _Look) -> None:
    look.cell.failures += 1
    fitted.halves += halved(look.cell, [not tail < NEEDY * max(look.tails) for tail in look.tails])


def _brackets(lines: list[_Line]) -> dict[int, Pair]:
    return {line.number: (line.below, line.above) for line in lines if line.found != SMOOTH}


def _follow_up(sampler: Sampler, fitted: Fitted, look: _Look, lines: list[_Line]) -> None:
    cell, found, edges = look.cell, _verdict(look, lines), _brackets(lines)
    if found == INFINITE or (found == SINGULAR and look.trouble.gain > POWER_GAIN):
        cell.kind = LINED
        fitted.cells.append(cell)
        fitted.powers.append(
            ([each for each in lines if each.found >= SINGULAR][-1].point, found == INFINITE)
        )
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


def _verdict(look: _Look, lines: list[_Line]) -> int:
    """What was found on a cell's lines as a whole."""
    found = [line.found for line in lines]
    # A needle at the centre is no edge, and would be lost between the centre and a panel's first node.
    if any(line.direction == TAU and line.below < _NEEDLE and line.found != SMOOTH for line in lines):
        return SMOOTH
    if 2 * sum(each >= SINGULAR for each in found) + bool(look.exits) > len(found):
        return max(found)
    # On the first and last lines, the edge may just have reached a corner.
    needed = 0 if look.exits else look.rough[look.cell.axis] & ~_BORDERS
    is_lost = any(line.found == SMOOTH and needed >> line.number & 1 for line in lines)
    return SMOOTH if is_lost or not any(found) else EDGE


def _search(
    sampler: Sampler, searches: Sequence[tuple[_Target, list[_Line]]], certainty: list[float]
) -> None:
    """Fills in what is found on the lines."""
    lines, columns = [line for _, own in searches for line in own], []
    if not lines:
        return
    for look, own in searches:
        cell, way = look.cell, own[0].direction if own else TAU
        allowed = _BLUR * look.trouble.share * cell.size(way) / look.area
        # Between strips the sliver is left out, so there the integrand's whole size counts, and not its jump.
        slack = (way != cell.axis) * _SLIVER / certainty[look.trouble.component]
        columns += [(cell.lo[way], cell.hi[way], allowed, slack, look.rounding[way], way, look.part)] * len(
            own
        )
    lo, hi, allowed, slack, rounding, direction, part = np.array(columns).T
    values, step = np.array([line.values for line in lines]), UNIT.take(direction.astype(int))
    origin, part = np.array([line.start for line in lines]) - lo * step, part.astype(int)

    def g(line: Array, position: Array) -> Array:
        found = _real_at(sampler, origin.take(line) + position * step.take(line), part.take(line))
        return (
            found if np.isfinite(np.add.reduce(found, None)) else np.nan_to_num(found, posinf=0.0, neginf=0.0)
        )

    aim = Aim(allowed, slack * np.maximum.reduce(abs(values), axis=1), rounding)
    edges = locate(g, closed_rule(USUAL).across(lo, hi), values, aim)
    for line, *found in zip(
        lines, edges.found.tolist(), edges.below.tolist(), edges.above.tolist(), strict=True
    ):
        line.found, line.below, line.above = found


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
    return area * (abs(_usual_samples(cell)) * sampler.space.jacobian(grid)).max(axis=(1, 2))


def _lines_of_cut(sampler: Sampler, troubles: list[Trouble]) -> list[tuple[_Target, list[_Line]]]:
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
        values, part = _real_parts(every[None, trouble.component, own], [trouble.component], len(every))
        tails = (rule.errors(values[0])[:, 0] * area).tolist()
        least = min(_NEGLIGIBLE * trouble.share, max(tails))
        numbers = range(count) if trouble.is_blurred else range(1, count, 2)
        starts, axis = points[own, 0].tolist(), trouble.cell.axis
        lines = [_Line(at, starts[at], axis, values[0, at]) for at in numbers if tails[at] >= least]
        searches.append((_Target(trouble.cell, trouble, part[0], area, rounding), lines))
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


def _usual_samples(cell: Cell) -> Array:
    """By component, tau and phi."""
    assert cell.samples is not None
    rings, angles = cell.samples.shape[2:]
    return cell.samples[:, 0, :: (rings - 1) // _LAST, :: (angles - 1) // _LAST]


def _real_parts(values: Array, component: list[int], components: int) -> tuple[Array, list[int]]:
    """Of values by cell, line and node: the rougher of the real and imaginary parts, and its number."""
    if values.dtype.kind != "c":
        return values, component
    real, imag = (closed_rule(USUAL).errors(part)[..., 0].sum(axis=1) for part in (values.real, values.imag))
    parts = component + components * (imag > real)
    return np.where((imag > real)[:, None, None], values.imag, values.real), parts.tolist()


def _real_at(sampler: Sampler, points: Array, part: Array) -> Array:
    """`part` broadcasts with the points."""
    values = sampler.once(points)[0]
    if values.dtype.kind == "c":
        values = np.concatenate([values.real, values.imag])
    return values[0] if len(values) == 1 else np.take_along_axis(values, part[None], 0)[0]


def _looks(sampler: Sampler, troubles: list[Trouble]) -> list[_Look]:
    if not troubles:
        return []
    cells, space = [each.cell for each in troubles], sampler.space
    boxes = boxes_of(cells)
    grid, area = boxes.grid(USUAL, USUAL), boxes.area(space)
    if lacking := [at for at, cell in enumerate(cells) if min(cell.count) < USUAL]:
        every = sampler(grid[lacking])[0]
        for at, own in zip(lacking, np.where(np.isfinite(every), every, 0.0).swapaxes(0, 1), strict=True):
            cells[at].samples = own[:, None]
    components = [each.component for each in troubles]
    on_grid = np.array([_usual_samples(cell)[own] for cell, own in zip(cells, components, strict=True)])
    points, values = (np.concatenate([each.swapaxes(1, 2), each], axis=1) for each in (grid, on_grid))
    values, parts = _real_parts(values, components, sampler.components)
    points, values = points.reshape(-1, 2, USUAL, USUAL), values.reshape(-1, 2, USUAL, USUAL)
    tails, roughest, has_one_edge = (
        each.reshape(-1, 2, USUAL) for each in glance_at(values.reshape(-1, USUAL))
    )
    is_felt = tails > (_NEGLIGIBLE * np.array([each.share for each in troubles]) / area)[:, None, None]
    is_rough = is_felt & (tails > _ROUGH * tails.max(axis=(1, 2), keepdims=True))
    sets = np.array([is_felt, is_rough, is_rough & ~has_one_edge, roughest == 0, roughest == USUAL - 3]).dot(
        _BITS
    )
    targets = cells, troubles, parts, area.tolist(), boxes.rounding(space).tolist()
    sizes = boxes.lengths(space), tails.sum(axis=2), is_rough.dot(closed_rule(USUAL).weights)
    return list(map(_Look, *targets, points, values, *[each.tolist() for each in sizes], *sets.tolist()))


def _fit_powers(sampler: Sampler, looks: list[_Look]) -> None:
    """Gives lines or a fan to the cells that have a singular end, such as a rim, or a singular point."""
    if not looks:
        return
    boxes, space = boxes_of(each.cell for each in looks), sampler.space
    ends = space.is_at_end(boxes.lo).tolist(), space.is_at_end(boxes.hi).tolist()
    central = []
    for look, starts, stops, is_central in zip(
        looks, *ends, space.starts_at_center(boxes.lo).tolist(), strict=True
    ):
        # A pole along a ray makes the ring at the centre tower over the others, which are rough all the same.
        for axis, rough in ((TAU, look.rough[TAU]), (PHI, look.felt[PHI])):
            is_at_end = (starts[axis] and not rough & ~look.at_start[axis]) or (
                stops[axis] and not rough & ~look.at_end[axis]
            )
            if is_at_end and rough.bit_count() > _FEW_LINES:
                look.cell.kind, look.cell.axis = LINED, axis
        if look.cell.kind == LINED and look.cell.axis == TAU and is_central:
            central.append(look)
    for look in _finite_at_center(sampler, central):
        look.cell.kind, look.cell.axis = PLAIN, PHI
    may_fan = [each for each in looks if not each.trouble.is_sparse]  # a sparse fan would only be halved
    _place_points(sampler, [each for each in may_fan if each.cell.kind != LINED and each.cell.apex is None])
    for look in may_fan:
        if look.cell.apex is not None:
            look.cell.kind, look.cell.axis = FAN, TAU


def _finite_at_center(sampler: Sampler, looks: list[_Look]) -> list[_Look]:
    """Panels have no node at the centre, and could miss a peak or an edge there. Halving is quick unless f is
    infinite.
    """
    if not looks:
        return []
    lo = boxes_of(each.cell for each in looks).lo
    tau = np.maximum(sampler.space.rounding(lo, lo)[:, TAU] ** 0.5, _NEAR_CENTER)
    points = tau + 1j * np.array([each.points[TAU, USUAL // 2, 0].imag for each in looks])
    beside = abs(_real_at(sampler, points, np.array([each.part for each in looks]))).tolist()
    pairs = zip(looks, beside, strict=True)
    return [look for look, own in pairs if not abs(look.values[TAU, USUAL // 2, 0]) > _GROWING * own]


def _place_points(sampler: Sampler, looks: list[_Look]) -> None:
    """Where few lines are rough, and two of them cross at the sample that stands out most."""
    climbers, starts, signs = [], [], []
    for look in looks:
        if max(look.rough[TAU].bit_count(), look.rough[PHI].bit_count()) <= _FEW_LINES:
            values = look.values[PHI].ravel()
            heights = values - np.sort(values)[len(values) // 2]
            ring, ray = divmod(int(abs(heights).argmax()), USUAL)
            if look.rough[PHI] >> ring & look.rough[TAU] >> ray & 1:
                climbers.append(look)
                starts.append(look.points[PHI, ring, ray])
                signs.append([np.sign(heights[ring * USUAL + ray])])
    if not climbers:
        return
    boxes, sign = boxes_of(each.cell for each in climbers), np.array(signs)
    parts, lengths = (
        np.array([[each.part] for each in climbers]),
        np.array([each.lengths for each in climbers]),
    )

    def g(searches: Array, points: Array) -> Array:
        return sign.take(searches, axis=0) * _real_at(sampler, points, parts.take(searches, axis=0))

    spacing = boxes.size * WIDEST_GAP[USUAL] / 2 * lengths.max(axis=1, keepdims=True) / lengths
    tops = singular_points(
        g, boxes, np.array(starts), spacing, np.array([each.rounding for each in climbers])
    )
    for look, top, is_lost in zip(climbers, tops.tolist(), np.isnan(tops).tolist(), strict=True):
        look.cell.apex = None if is_lost else top
