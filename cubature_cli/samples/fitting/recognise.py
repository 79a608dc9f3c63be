"""Find the layout of some points, trying the most special first. Refuse those that cannot cover a disc."""

import math
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...base.errors import InputError
from ..points import Lattice, Points, with_line
from .find_rings import find_arcs, find_rings
from .layout import LatticeLayout, PointLayout, Wedge
from .lines import line_layout
from .model import MOST_MODELLED
from .scattered import scattered_layout

FEWEST_POINTS = 4  # one more than a plane takes
MOST_RINGS = 200_000
_AT_CENTER = 0.02  # of the outermost radius; the angle of a point within this is mostly rounding
_ONE_RING = 0.01  # of the outermost radius
# Points leave out a sector if they leave a half disc empty, but for rounding. They also do if a gap is wider
# than that between eight spokes, and stands out from the next widest or from the third.
_HALF_DISC = math.radians(170)
_NARROWEST_SECTOR = math.radians(50)
_OVER_SECOND, _OVER_THIRD = 2.5, 8.0


def _wedge(r: Array, phi: Array) -> Wedge | None:
    angles = np.sort(phi[r > _AT_CENTER * r.max()])
    gaps = np.diff(angles, append=angles[0] + TURN)
    third, second, widest = np.sort(np.append(gaps, [0, 0]))[-3:]
    stands_out = widest > _OVER_SECOND * second or widest > _OVER_THIRD * third
    if widest > _HALF_DISC or (widest > _NARROWEST_SECTOR and stands_out):
        return Wedge(float(angles[(gaps.argmax() + 1) % len(angles)]), float(TURN - widest), float(second))
    return None


def _in_the_plane(points: Points) -> PointLayout:
    rings = find_rings(points)
    goes_round = rings is not None and any(group.is_even for group in rings.groups)
    wedge = None if goes_round else _wedge(points.r, points.phi)
    if wedge:
        rings = find_arcs(points, wedge)
    if np.ptp(points.r) <= _ONE_RING * points.r.max() and (rings is None or len(rings.radii) == 1):
        raise InputError(
            "the points lie on one ring, which says nothing of the rest; add a ring or the centre"
        )
    if rings and len(rings.radii) > MOST_RINGS:
        raise InputError(
            f"{len(rings.radii):,} rings are more than the limit of {MOST_RINGS:,}; thin them out"
        )
    return rings or scattered_layout(points, wedge)


def _on_lattice(lattice: Lattice, has_value: Array) -> PointLayout:
    x, y = lattice.center or (0.0, 0.0)
    layout = LatticeLayout.of(lattice.x - x, lattice.y - y, has_value)
    across, up = layout.outline.T
    return replace(layout, wedge=_wedge(np.hypot(across, up), np.arctan2(up, across) % TURN))


def recognise(points: Points | Lattice, has_value: Array) -> PointLayout:
    """The layout of the points that have a value."""
    count = int(np.count_nonzero(has_value))
    if isinstance(points, Lattice):
        # A small grid is mostly edge, where a thin-plate spline is the steadier; but an image has corners.
        is_image = points.radius is not None and count >= FEWEST_POINTS
        if (is_image or count > MOST_MODELLED) and min(has_value.shape) > 1:
            return _on_lattice(points, has_value)
        points = points.points()
    points = with_line(points.only(has_value.ravel()))
    if count < (1 if points.line else FEWEST_POINTS):
        raise InputError(f"{count} point(s) cannot cover a disc; at least {FEWEST_POINTS} are needed")
    if points.r.max() == 0 or np.ptp(points.r) == np.ptp(points.phi) == 0:
        raise InputError("every row has the same point; check the coordinate columns")
    return line_layout(points) if points.line else _in_the_plane(points)
