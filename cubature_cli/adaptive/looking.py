"""Look between the usual samples of a function: at the peaks that were read, or all over if it cannot be.

The points lie on a sunflower, which covers a disc evenly at any count. They test the spectral fit, and are
witnesses for the cells.
"""

import math

import numpy as np

from ..base.arrays import Array
from ..features.indicators import depth_of, highest_dip
from ..features.level_sets import ZEROS, sets_of
from ..features.loose_ends import lost_centers
from ..features.survey import PHI, TAU, is_mild, neighbours, on_grid
from ..functions.factor import Factor, OutOfBudget, sunflower

_COVER = 3.0  # in radii: n points of a sunflower have one in every disc that is this over √n across
_RADIAL_STEP = 1 / 12  # of that width: the cover has room for moving each point by half of this
_LADDER = 0.6 * 4.0 ** -np.arange(24)  # in radii, down to 1e-14
_ROUNDING, _SURPRISE, _MOST_NEEDLES = 1e-13, 3.0, 3
_MOST_TOPS = 8  # of one indicator. One that has more is periodic or has a ridge, and the grid meets some
_INSIDE = 1e-9  # in tau


def look_cost(function: Factor, size: float) -> float:
    return _COVER**2 * function.disc.area / (math.pi * size**2)


def look_points(function: Factor, size: float | None, budget: int) -> Array:
    """tau + i·phi: one in every disc that is `size` across, and one wherever watching lost sight of f."""
    disc = function.disc
    if size and look_cost(function, size) > function.room(budget):
        raise OutOfBudget
    points = np.empty(0, complex)
    if size:
        unit, phi = sunflower(math.ceil(look_cost(function, size)))
        r = np.sqrt(disc.inner_radius**2 + disc.area / np.pi * unit**2)
        if function.coordinates == "radial":  # it is evaluated once for each radius
            r = np.round(r / (_RADIAL_STEP * size)) * (_RADIAL_STEP * size)
        points = np.clip((r - disc.inner_radius) / disc.width, _INSIDE, 1 - _INSIDE) + 1j * phi
    return (
        np.append(points, lost_centers(function.loose_ends, disc) @ [1, 1j])
        if function.loose_ends
        else points
    )


def tops_of(function: Factor) -> Array:
    """tau + i·phi: the top of each broad peak that was read. With steep flanks, no other sample shows it."""
    tops = [np.empty(0, complex)]
    for each in sets_of([function.hint]) if function.hint else ():
        if each.kind not in ZEROS:
            values = on_grid(each, function.disc)
            if not is_mild(float(values.min()), float(values.max()), each.kind):
                depth = depth_of(values, each.kind)
                lowest = np.flatnonzero((depth == neighbours(depth)[0]) & (depth < highest_dip(each.kind)))
                ring, angle = np.divmod(lowest[depth.take(lowest).argsort()[:_MOST_TOPS]], len(PHI))
                tops.append(np.clip(TAU[ring], _INSIDE, 1 - _INSIDE) + 1j * PHI[angle])
    return np.concatenate(tops)


def radii_of_needles(function: Factor, budget: int) -> Array:
    """In tau: radii just outside any peak or hole at the centre that is too small for a panel's nodes.

    Panels weigh their samples by r, so they are blind there. Down a ladder of radii, the changes of a power
    of r keep one ratio. A change that is far larger than those before it promise has crossed something.
    """
    if function.disc.inner_radius or function.room(budget) < len(_LADDER):
        return np.empty(0)
    values = np.nan_to_num(
        function(function.disc.radius * _LADDER, np.ones(len(_LADDER))), posinf=0.0, neginf=0.0
    )
    changes = abs(np.diff(values)) + _ROUNDING * abs(values[:, 1:]) + 1e-300
    if function.noise is not None:
        changes += 10 * function.noise.largest[:, None]
    promised = changes[:, 1:-1] * np.maximum(changes[:, 1:-1] / changes[:, :-2], 1 / 4)
    return _LADDER[1:-2][(changes[:, 2:] > _SURPRISE * promised).any(axis=0)][:_MOST_NEEDLES]
