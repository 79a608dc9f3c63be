"""Shapes along the radius that real fields often have, and that no short series follows.

A speed falls to nothing at a wall: as a power or the logarithm of the distance, or within a thin layer. A
film rolls off at its edge, and a galaxy has a sharp peak. The model adds at most one such shape to its
series.
"""

import numpy as np

from ...base.arrays import Array

# Of the distance to a wall. Turbulent flow in a pipe has about the first.
_POWERS = (1 / 7, 1 / 3)
# Lengths over which a layer or a peak falls by e, in widths of the annulus. Each is under three times the one
# before, so that the series can make up the difference from any that lies between.
_LAYERS, _PEAKS = (0.03, 0.08, 0.2), (0.05, 0.15, 0.4)
_PARABOLAS = (0.1, 0.22, 0.45)  # thicknesses of a layer that ends in a flat core, as a laminar one does
_VISCOUS = 1e-3  # of the width: where a logarithmic layer ends, so that it is finite on the wall
_AT_WALL = 1e-4  # of the width: a rounded radius this near is on the wall, where a power is steepest
_RADII = 2000  # over which a shape's deviation is taken

POWERS_OF_R = (2, 1, 3)  # the first shapes, after none at all


def _from_a_wall(depth: Array) -> list[Array]:
    depth = np.maximum(depth - _AT_WALL, 0)
    layers = [np.exp(-depth / width) for width in _LAYERS]
    layers += [np.maximum(1 - depth / width, 0) ** 2 for width in _PARABOLAS]
    return [np.log(depth + _VISCOUS), *(depth**power for power in _POWERS), *layers]


def _unscaled(r: Array, hub: float) -> Array:
    found = [np.zeros(len(r)), *(r**power for power in POWERS_OF_R)]
    if hub:  # a wall as well, alone or with the outer one
        out = (r - hub) / (1 - hub)
        found += _from_a_wall(1 - out) + _from_a_wall(out) + _from_a_wall(np.minimum(out, 1 - out))
    else:
        found += [np.exp(-r / width) for width in _PEAKS] + _from_a_wall(1 - r)
    return np.column_stack(found)


def smooth_shapes(hub: float) -> slice:
    """An odd power of r is not smooth, if the centre is in the field."""
    return slice(1 + (len(POWERS_OF_R) if hub else 1))


def shapes(r: Array, hub: float) -> Array:
    """By radius and shape, for hub ≤ r ≤ 1. Over that annulus, each but the first has a deviation of 1."""
    by_area = np.sqrt(hub**2 + (1 - hub**2) * (np.arange(_RADII) + 0.5) / _RADII)
    deviations = _unscaled(by_area, hub).std(axis=0)
    return _unscaled(r, hub) / np.where(deviations, deviations, 1)
