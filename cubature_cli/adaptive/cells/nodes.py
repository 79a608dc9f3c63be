"""Sets of a cell's nine by nine nodes, held as the bits of a whole number. Bit 9·i + j is ring i, ray j.

The nodes at which an indicator is positive show how its curve runs through the cell.
"""

import numpy as np

from ...base.arrays import Array
from .rules import USUAL

ALL = (1 << USUAL**2) - 1
RINGS = [((1 << USUAL) - 1) << USUAL * ring for ring in range(USUAL)]
RAYS = [sum(1 << USUAL * ring + ray for ring in range(USUAL)) for ray in range(USUAL)]
_INNER = ALL & ~(RINGS[0] | RINGS[-1] | RAYS[0] | RAYS[-1])
CORNERS = {RINGS[-ring] & RAYS[-ray]: (ring, ray) for ring in (0, 1) for ray in (0, 1)}  # to their ends

_HALF = 41  # bits, which a float holds exactly
_TO_HALVES = np.array(
    [[2.0 ** (bit % _HALF) * (bit // _HALF == half) for bit in range(USUAL**2)] for half in (0, 1)]
)


def as_sets(flags: list[Array]) -> list[list[int]]:
    """Each array is by tau, phi and row, and gives a set for each row."""
    halves = _TO_HALVES.dot(np.concatenate(flags, axis=2).reshape(USUAL**2, -1)).astype(np.int64).tolist()
    sets, count = [low | high << _HALF for low, high in zip(*halves, strict=True)], flags[0].shape[2]
    return [sets[start : start + count] for start in range(0, len(sets), count)]


def changes(signs: int) -> tuple[int, int]:
    """By direction: the nodes whose next has the other sign."""
    return (signs ^ signs >> USUAL) & ~RINGS[-1], (signs ^ signs >> 1) & ~RAYS[-1]


def beside_a_change(signs: int) -> int:
    """The nodes that have the other sign among the eight around them."""
    return _spread(signs) & _spread(ALL & ~signs)


def _spread(nodes: int) -> int:
    nodes |= (nodes & ~RAYS[0]) >> 1 | (nodes & ~RAYS[-1]) << 1
    return (nodes | nodes >> USUAL | nodes << USUAL) & ALL


def is_on_border_only(signs: int) -> bool:
    """Whether one side of a curve has nodes only on the cell's border, where the weight may be zero."""
    return signs & _INNER in (0, _INNER)


def is_on_one_line(signs: int) -> bool:
    """Whether one side of a curve has nodes on only one ring or one ray, where the weight may be zero too."""
    side = signs if 2 * signs.bit_count() < USUAL**2 else ALL & ~signs
    ring, ray = divmod(side.bit_length() - 1, USUAL)
    return not (side & ~RINGS[ring] and side & ~RAYS[ray])


def is_met_once(signs: int, direction: int) -> bool:
    """Whether the lines in that direction meet a curve, and all cross it the same way."""
    crossed = changes(signs)[direction]
    return bool(crossed) and crossed & signs in (0, crossed)


def is_crowd(curves: list[int], is_at_center: bool) -> bool:
    """From the curves' signs: whether two come so near that what lies between them may hold no node."""
    crossed, is_shared, gaps = 0, False, [changes(each) for each in curves]
    for in_tau, in_phi in gaps:
        squares = (in_tau | in_tau >> 1 | in_phi >> USUAL) & ~(RINGS[-1] | RAYS[-1])
        crossed, is_shared = crossed | squares, is_shared or bool(crossed & squares)
    if not is_shared or len(curves) > 2:
        return is_shared
    # Two curves that cross squarely are safe: each of their four corners has nodes, and they share few gaps.
    (one, other), weighted = curves, ALL & ~RINGS[0] if is_at_center else ALL
    has_corners = all(weighted & first & second for first in (one, ~one) for second in (other, ~other))
    own, others = (in_tau | in_phi << USUAL**2 for in_tau, in_phi in gaps)
    return not (has_corners and 2 * (own & others).bit_count() < min(own.bit_count(), others.bit_count()))
