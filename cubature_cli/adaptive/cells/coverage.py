"""How densely cells must sample an integrand that could not be read whole, whatever their tails say.

The first cells have a node in every disc of a quarter of the radius. A Gaussian bump of σ = 0.03 radii is
narrower, but shows in the last digits of the nearest node. In a cell that is rough for another reason those
digits are lost, so such a cell is halved until a bump could not hide in it.
"""

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc
from .assess import Findings
from .rules import FEWEST, widest_gap
from .space import Space
from .table import Cells, Kind

RESOLUTION = 0.25  # in radii
_BUMP = 0.03  # in radii: σ of the narrowest bump that is never missed
_SEEN = 4.4  # in σ, across a gap between four nodes: their tails then exceed the error that a bump makes
_KNOWN_GAP = 0.33  # in radii, where nothing can hide: the first cells are then four quarters of the disc
_SHORT_SIDE = (
    9.0  # in radii, times the fifth root of the tolerance: the lowest rule mostly does on such a side
)


def first_gap(disc: Disc, is_known: bool) -> float:
    """Between the first cells' nodes, in each direction."""
    return disc.radius * (_KNOWN_GAP if is_known else RESOLUTION / 2**0.5)


def line_gap(disc: Disc, resolution: float) -> float:
    """Between the nodes of the panels along a line."""
    return np.inf if resolution == np.inf else min(resolution, _SEEN * _BUMP * disc.radius) / 2**0.5


def short_side(disc: Disc, tol: float, resolution: float) -> float:
    """A side that is shorter may start on the lowest rule."""
    return min(
        _SHORT_SIDE * tol**0.2 * disc.radius, line_gap(disc, resolution) / float(widest_gap(np.array(FEWEST)))
    )


def too_sparse(cells: Cells, found: Findings, space: Space, resolution: float, allowed: Array) -> Array:
    """By cell: whether a bump that matters, or a disc as wide as the resolution, could hide in it."""
    if resolution == np.inf:
        return np.zeros(len(cells), bool)
    disc, gaps, lined = space.disc, cells.gaps(space), np.nonzero(cells.kind == Kind.LINED)[0]
    gaps[lined, cells.axis[lined]] = line_gap(disc, resolution)
    sigma, across = _BUMP * disc.radius, np.hypot(*gaps.T)
    # One node that is off by h gives a tail of about h over the degree.
    shown = np.exp(-((across / 2 / sigma) ** 2) / 2) / (cells.count.max(axis=1) - 1)
    hidden = found.misfit * (2 * np.pi * sigma**2 / shown)[:, None]
    may_hide = (across > _SEEN * sigma) & ((hidden > allowed) & (found.own_error > 0)).any(axis=1)
    # Panels along lines are not audited by witnesses, so their own lines must be close enough.
    return may_hide | ((cells.kind >= Kind.LINED) & (across > resolution))
