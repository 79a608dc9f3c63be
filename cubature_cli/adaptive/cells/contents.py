"""What the formulas say is in each cell, from their indicators at its nodes.

A curve acts in a cell if its indicator may be zero there, and pruning has not shown it to be idle. The cell
is *blind* if something may lie between its nodes, so that its samples cannot be trusted to show their error:

    a dip      an indicator turns between nodes, and may reach zero or make a peak there
    a layer    a peak or a step on the border is over before the next node
    a crowd    curves cross the same square of nodes, and may enclose a slit or the tip of a corner; or one
               side of a curve has no node but on the border, or on one line
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter

import numpy as np

from ...base.arrays import EPS
from . import nodes
from .cell import Boxes, Cell, Sides, boxes_of, coordinates
from .curves import ENDS, OFF_CENTER, STEEP, Curves
from .dips import Reading, readings_of
from .nodes import ALL, CORNERS, RAYS, RINGS
from .rules import USUAL
from .space import PHI, TAU, Polar

_LADDER = np.append(4.0 ** -np.arange(1, 16), 0.0)  # of the first node's radius, and the centre itself
_OFF_ZERO = 1e3 * EPS  # of its size in the cell: an indicator this large at the centre does not vanish there
_CLEARLY = 0.1  # of its size on a ring: a curve that only bends away from a ray passes zero by less
_BRIEF = 1e-5  # of a cell: a curve that stays in it no longer cuts off the cube of that
_ON_SIDE = 1e-11  # of its range in a cell: an indicator that passes zero by less cuts off no more than that
_SAME_POINT = 1e-9  # one pole that was found from two indicators


@dataclass(slots=True)
class Contents:
    apex: complex | None  # a point in the cell at which the integrand may be infinite
    is_clear: bool = True  # whether every indicator is far from marking anything
    crossing: list[Reading] = field(default_factory=list)  # the curves that act
    is_shown: bool = True  # whether the nodes show all that there is, and none of it is rough
    is_crowded: bool = False
    has_peak: bool = False  # or a smooth step, that its nodes show though fewer might not
    has_point: bool = False  # at which the integrand may be singular
    is_beside_poles: bool = False  # whether the integrand may be infinite all along a side of constant phi
    dips: Sides = (False, False)
    mild_dips: Sides = (False, False)  # of peaks that twice the nodes would show


def contents_of(curves: Curves, cells: list[Cell], boxes: Boxes) -> list[Contents]:
    if len(cells) > (step := curves.cells_at_once):
        parts = (cells[start : start + step] for start in range(0, len(cells), step))
        return [each for part in parts for each in contents_of(curves, part, boxes_of(part))]
    apexes, own_poles = _apexes(curves, boxes)
    found, near = list(map(Contents, apexes)), curves.near(boxes)
    if not len(near.cell):
        return found
    readings, are_central = readings_of(curves, near), curves.space.starts_at_center(boxes.lo).tolist()
    for place, own in groupby(readings, attrgetter("place")):
        _fill_in(found[place], curves, cells[place], list(own), own_poles.get(place, ()), are_central[place])
    at_center = [
        each
        for each in readings
        if are_central[each.place] and each.role.is_edge and each.acts and not RINGS[0] & ~each.zero
    ]
    for each in _hiding_by_center(curves, cells, at_center):
        found[each.place].dips = True, found[each.place].dips[PHI]
    return found


def _fill_in(
    found: Contents,
    curves: Curves,
    cell: Cell,
    readings: list[Reading],
    poles: Sequence[int],
    is_central: bool,
) -> None:
    """`poles` are the indicators of the cell's apex."""
    unbounded = (each for each in readings if each.role.is_unbounded and each.curve not in poles)
    corners = [corner for each in unbounded if (corner := _touched_corner(cell, each)) is not None]
    found.is_clear, found.apex = False, corners[-1] if corners and found.apex is None else found.apex
    for each in readings:
        role = each.role
        is_along = role.is_unbounded and _lies_along_an_end(curves, cell, each)
        is_outside = is_along or (bool(corners) and _touched_corner(cell, each) == corners[-1])
        hiding = 0 if is_outside or each.curve in poles else _hiding(curves, cell, each)
        in_tau, in_phi = bool(hiding & each.by_tau), bool(hiding & each.by_phi)
        grazes = bool(hiding) and _only_grazes(each, in_tau, in_phi)
        if hiding and role.is_peak and not hiding & each.deep:
            found.mild_dips = found.mild_dips[TAU] or in_tau, found.mild_dips[PHI] or in_phi
        elif hiding and not grazes:
            found.dips = found.dips[TAU] or in_tau, found.dips[PHI] or in_phi
        if grazes or (not is_outside and _crosses(each, isinstance(curves.space, Polar))):
            found.crossing.append(each)
            has_few_nodes = nodes.is_on_border_only(each.positive) or nodes.is_on_one_line(each.positive)
            found.is_crowded |= grazes or has_few_nodes
        else:
            found.has_point |= role.is_singular
        found.has_peak |= role.is_smooth
        found.is_shown &= role.is_smooth and not (hiding or found.crossing)
        found.is_beside_poles |= is_along
    if len(found.crossing) > 1 and not found.is_crowded:
        found.is_crowded = nodes.is_crowd([(each.positive, each.acts) for each in found.crossing], is_central)


def _only_grazes(reading: Reading, dips_in_tau: bool, dips_in_phi: bool) -> bool:
    """Whether a curve dips in one direction, and is a graph across it. Cutting is then cheaper than halving.

    Beside a border, the tip of a cone would look the same.
    """
    if not reading.role.is_edge or reading.role.has_tips:
        return False
    return (dips_in_tau and reading.slope[PHI] > 0) or (dips_in_phi and reading.slope[TAU] > 0)


def _crosses(reading: Reading, is_polar: bool) -> bool:
    role, least, greatest = reading.role, reading.least, reading.greatest
    if reading.positive in (0, ALL) or role.is_peak or not reading.acts:
        return False
    if role.is_smooth and not max(reading.change) > STEEP:
        return False
    if role.is_singular and not role.is_edge and least >= 0:
        return False
    # A piece's side may be this very curve, to rounding.
    return is_polar or not min(-least, greatest) <= _ON_SIDE * (greatest - least)


def _hiding(curves: Curves, cell: Cell, reading: Reading) -> int:
    """The nodes beside which something may hide."""
    dipping, layered, role = reading.dipping, reading.layered, reading.role
    if role.is_peak or not dipping | layered:
        return dipping | layered
    # Under a root, a dip makes nothing large. If something else magnifies it, that has its own indicator.
    if not (role.is_edge or role.is_unbounded or role.is_smooth):
        return 0
    # The centre and the rims are sampled, so a power of the distance to them shows.
    is_zero_at_center = cell.lo[TAU] == 0 and not RINGS[0] & ~reading.zero
    if is_zero_at_center and not curves.only_seems_zero_at_center(reading.curve):
        dipping &= ~(RINGS[0] | RINGS[1])
    if cell.hi[TAU] == 1 and not RINGS[-1] & ~reading.zero:
        dipping &= ~(RINGS[-1] | RINGS[-2])
    # Beside a curve that the nodes do show, a dip is only where that curve grazes a line of them.
    apart = ~nodes.beside_a_change(reading.positive)
    if not role.is_unbounded:
        dipping &= nodes.spread(reading.acts)
    return dipping & apart | (layered if nodes.is_on_border_only(reading.positive) else layered & apart)


def _touched_corner(cell: Cell, reading: Reading) -> complex | None:
    """The corner that a curve touches from outside, if there is one.

    Strips meet on their curves, so such cells are common. A tensor rule would have a node on the curve.
    """
    if reading.zero not in CORNERS or reading.positive & ~reading.zero not in (0, ALL & ~reading.zero):
        return None
    in_tau, in_phi = CORNERS[reading.zero]
    return complex((cell.lo, cell.hi)[in_tau][TAU], (cell.lo, cell.hi)[in_phi][PHI])


def _lies_along_an_end(curves: Curves, cell: Cell, reading: Reading) -> bool:
    """Whether it is zero all along a side on which phi ends."""
    sides = (RAYS[0], cell.lo), (RAYS[-1], cell.hi)
    return any(
        not ray & ~reading.zero and curves.space.is_at_end(np.array([end]))[0, PHI] for ray, end in sides
    )


def _apexes(curves: Curves, boxes: Boxes) -> tuple[list[complex | None], dict[int, list[int]]]:
    """By cell, its pole if it has just one; and for each such cell, the indicators of that."""
    (poles, numbers), apexes, own = curves.poles, [None] * len(boxes.lo), {}
    if len(poles):
        places = coordinates(poles)
        holds = np.asarray(((boxes.lo[:, None] <= places) & (places <= boxes.hi[:, None])).all(axis=2))
        for place in np.flatnonzero(holds.any(axis=1)).tolist():
            first, *others = poles[holds[place]].tolist()
            if all(abs(other - first) <= _SAME_POINT for other in others):
                apexes[place], own[place] = first, numbers[holds[place]].tolist()
    return apexes, own  # type: ignore[return-value]


def _hiding_by_center(curves: Curves, cells: list[Cell], readings: list[Reading]) -> list[Reading]:
    """Of edges that all but meet the centre, those that may enclose something before the first node.

    No dip is believed there. One that misses the centre is closed in on, until dips are. One that passes
    through it is tried on a ladder of radii.
    """
    if not readings:
        return []
    values, curve = np.array([each.values for each in readings]), np.array([each.curve for each in readings])
    first = boxes_of(cells[each.place] for each in readings).grid(USUAL, USUAL)[:, 1:2]
    size = abs(values).max(axis=(1, 2))
    below = curves.at(curve, first.real * _LADDER[:, None] + 1j * first.imag)
    rounding = 4 * abs(below[:, -1:]) + _CLEARLY * abs(below).max(axis=2, keepdims=True)
    hides = (-np.sign(values[:, 1:2]) * below > rounding).any(axis=(1, 2))
    hides |= abs(below[:, -1]).max(axis=1) > _OFF_ZERO * size
    # A search for where a curve leaves by a side before the next node could come back to the centre.
    at_center, at_next = values[:, 0, ENDS], values[:, 1, ENDS]
    hides |= ((abs(at_center) > OFF_CENTER * _BRIEF * size[:, None]) & (at_center * at_next < 0)).any(axis=1)
    return [each for each, does in zip(readings, hides.tolist(), strict=True) if does]
