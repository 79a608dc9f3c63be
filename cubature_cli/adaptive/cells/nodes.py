"""Sets of a cell's nine by nine nodes, held as the bits of a whole number. Bit 9·i + j is ring i, ray j.

The nodes at which an indicator is positive show how its curve runs through the cell.
"""

from itertools import combinations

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
    return spread(signs) & spread(ALL & ~signs)


def spread(nodes: int) -> int:
    """With the eight around each."""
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


def is_crowd(curves: list[tuple[int, int]], is_at_center: bool) -> bool:
    """Whether a part between some curves may hold no node. Each has its signs, and the squares where it acts.

    Such a part has three curves in one square of nodes, or it lies between two that share several.
    """
    once, twice, gaps, squares = 0, 0, [], []
    for signs, acts in curves:
        in_tau, in_phi = changes(signs)
        own = (in_tau | in_tau >> 1 | in_phi >> USUAL) & acts & ~(RINGS[-1] | RAYS[-1])
        if own & twice:
            return True
        once, twice = once | own, twice | once & own
        gaps.append(in_tau | in_phi << USUAL**2)
        squares.append(own)
    weighted = ALL & ~RINGS[0] if is_at_center else ALL
    return any(
        squares[one] & squares[other]
        and not _cross_squarely(curves[one][0], curves[other][0], gaps[one], gaps[other], weighted)
        for one, other in combinations(range(len(curves)), 2)
    )


def _cross_squarely(one: int, other: int, own_gaps: int, others_gaps: int, weighted: int) -> bool:
    """Whether each of the four corners that two curves make has nodes, and they share few gaps."""
    has_corners = all(weighted & first & second for first in (one, ~one) for second in (other, ~other))
    return has_corners and 2 * (own_gaps & others_gaps).bit_count() < min(
        own_gaps.bit_count(), others_gaps.bit_count()
    )
