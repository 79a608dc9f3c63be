"""How densely cells must sample an integrand that could not be read whole, whatever their tails say.

The first cells have a node in every disc of a quarter of the radius. A Gaussian bump of σ = 0.03 radii is
narrower, but shows in the last digits of the nearest node. In a cell that is rough for another reason those
digits are lost, so such a cell is halved until a bump could not hide in it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc
from .cell import LINED, Cell, widest_gaps
from .rules import FEWEST, USUAL, WIDEST_GAP

RESOLUTION = 0.25  # in radii
_BUMP = 0.03  # in radii: σ of the narrowest bump that is never missed
_SEEN = 4.4  # in σ, across a gap between four nodes: their tails then exceed the error that a bump makes
_KNOWN_GAP = 0.33  # in radii, where nothing can hide: the first cells are then four quarters of the disc
_SHORT_SIDE = 9.0  # in radii, times the tolerance's fifth root: the lowest rule mostly does on such a side
_NEVER_SHOWN = 1e-100  # of a bump's height: keeps a trace that underflows from dividing by zero


def first_side(disc: Disc, is_known: bool) -> float:
    """The longest that one of the first cells may have."""
    return disc.radius * (_KNOWN_GAP if is_known else RESOLUTION / 2**0.5) / WIDEST_GAP[USUAL]


def line_gap(disc: Disc, resolution: float) -> float:
    """Between the nodes of the panels along a line."""
    return np.inf if resolution == np.inf else min(resolution, _SEEN * _BUMP * disc.radius) / 2**0.5


def short_side(disc: Disc, tol: float, resolution: float) -> float:
    """A side that is shorter may start on the lowest rule."""
    return min(_SHORT_SIDE * tol**0.2 * disc.radius, line_gap(disc, resolution) / WIDEST_GAP[FEWEST])


def hidden_per_misfit(cells: Sequence[Cell], lengths: Array, disc: Disc, resolution: float) -> Array:
    """By cell: the integral of a bump that could hide under a tail of 1.

    It is zero where none could, and infinite where a disc as wide as the resolution may hold no sample.
    """
    sigma, found = _BUMP * disc.radius, []
    for cell, own in zip(cells, lengths.tolist(), strict=True):
        gaps = widest_gaps(cell, own)
        if cell.kind == LINED:
            gaps[cell.axis] = line_gap(disc, resolution)
        across = math.hypot(*gaps)
        if cell.kind >= LINED and across > resolution:  # no witness speaks for panels along lines
            found.append(math.inf)
        elif across > _SEEN * sigma:
            # One node that is off by h gives a tail of about h over the degree.
            shown = math.exp(-((across / 2 / sigma) ** 2) / 2) / (max(cell.count) - 1)
            found.append(2 * math.pi * sigma**2 / max(shown, _NEVER_SHOWN))
        else:
            found.append(0.0)
    return np.array(found)
