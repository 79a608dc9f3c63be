"""Refuse a region that the points say next to nothing about, and say how far a rule reaches beyond them."""

import math

import numpy as np

from ...base.disc import TURN
from ...base.errors import InputError
from ...base.spelling import setting, settings
from ...weights.weight import Weight
from ..points import Lattice, Points, cartesian_points, in_file
from .find_rings import find_rings
from .gaps import Gap, box_mass, share_of
from .layout import LineLayout, PointLayout, RingLayout, Wedge

FURTHEST_REACH = 3.0  # the radius, in units of the outermost point's
ON_EDGE = 1e-3  # of a radius: coordinates of four digits put a point on the rim this far from it
_ROUND = (
    1.6  # the narrower side of the points' box, in radii of their circle: 2 for a disc, 1.41 for a square
)
_OFF_CENTER = 0.03  # radii, beyond the 2/√n by which the box of n random points wanders
_MOST_UNCOVERED = 1 / 8  # of the region, outside the points' wedge: the gap between eight spokes
_LEAST_NAMED, _MUCH = 0.005, 0.2  # shares outside the points' outline: a raster's error, and 35 points' own
_HIDES_A_LAYER = 0.05  # of the weight, beyond the last point: a speed that falls to 0 there costs about 1%
_HUB = 0.2  # of the outer radius; a first ring further out than this may well stand beside a hub


def _middle(layout: PointLayout) -> tuple[complex, float, bool]:
    """The middle of the points' box, their reach from there, and whether they fill a circle about it."""
    z = layout.outline @ np.array([1, 1j])
    middle = complex(z.real.min() + z.real.max(), z.imag.min() + z.imag.max()) / 2
    reach = float(np.abs(z - middle).max())
    return middle, reach, bool(min(np.ptp(z.real), np.ptp(z.imag)) > _ROUND * reach)


def _as_typed(points: Points | Lattice, place: complex, reach: float) -> tuple[float, float]:
    """In the file's numbers, to a millionth of the reach."""
    digits = 6 - math.floor(math.log10(math.hypot(*in_file(points, reach, 0))))
    x, y = in_file(points, place.real, place.imag)
    return round(x, digits) + 0, round(y, digits) + 0


def _assumes_origin(points: Points | Lattice) -> bool:
    return points.center is None and (isinstance(points, Lattice) or not points.is_polar)


def _fits_a_sector_better(layout: PointLayout, reach: float) -> bool:
    """Whether the piece of an annulus that holds the points is smaller than their circle of radius `reach`.

    A disc that lies to one side of the origin fills at most π/4 of that piece.
    """
    ring = layout.reach**2 - float(layout.r.min()) ** 2
    return layout.wedge is not None and layout.wedge.span * ring < TURN * reach**2


def check_centered(points: Points | Lattice, layout: PointLayout) -> None:
    """Refuse x and y that plainly surround some other point than the origin."""
    if not _assumes_origin(points) or isinstance(layout, RingLayout | LineLayout):
        return
    middle, reach, is_round = _middle(layout)
    is_round = is_round and not _fits_a_sector_better(layout, reach)
    is_elsewhere = is_round and abs(middle) > reach * (_OFF_CENTER + 2 / math.sqrt(len(layout.r)))
    if isinstance(points, Points) and abs(mean := complex(*layout.xy.mean(axis=0))) > 2 * ON_EDGE * reach:
        about_mean = cartesian_points(layout.xy[:, 0], layout.xy[:, 1], (mean.real, mean.imag))
        if find_rings(Points(about_mean.r, about_mean.phi, None, False, points.blur)):
            middle, is_elsewhere = mean, True
    if is_elsewhere:
        x, y = _as_typed(points, middle, reach)
        raise InputError(
            f"the points surround x = {x:.12g}, y = {y:.12g} rather than the origin; "
            f"give {setting('center', (x, y))} (or {setting('center', (0, 0))} if the disc is centred there)"
        )


def _sector_error(points: Points | Lattice, layout: PointLayout, wedge: Wedge, weight: Weight) -> InputError:
    digits = 0 if wedge.span > math.radians(20) else 2
    start, stop = (
        round(math.degrees(angle), digits) % 360 for angle in (wedge.start, wedge.start + wedge.span)
    )
    stop = stop or 360
    cure: dict[str, object] = {"sector": (float(start - 360 * (start > stop)), float(stop))}
    if layout.r.min() > _HUB * layout.reach > weight.disc.inner_radius:
        cure["inner_radius"] = float(f"{layout.r.min():.4g}")
    if _assumes_origin(points):
        middle, reach, _ = _middle(layout)
        center = setting("center", _as_typed(points, middle, reach))
        other = f"if the disc is not centred on the origin, give {center}"
    else:
        is_polar = isinstance(points, Points) and points.is_polar
        other = f"or check {setting('angle_unit' if is_polar else 'center')}"
    return InputError(
        f"the points cover only a sector: there are none from {stop % 360:g}° to {start or 360:g}°; "
        f"to integrate over it, give {settings(**cure)}; {other}"
    )


def check_region(points: Points | Lattice, layout: PointLayout, weight: Weight) -> None:
    disc, first, last = weight.disc, float(layout.r.min()), layout.reach
    if disc.radius > FURTHEST_REACH * last or disc.inner_radius > last or (disc.radius < first > _HUB * last):
        raise InputError(
            f"the points lie from r = {first:.6g} to {last:.6g}, too far from the region r = "
            f"{disc.inner_radius:g} to {disc.radius:g}; "
            f"give {setting('radius')} and {setting('inner_radius')} in the points' unit"
        )
    if wedge := layout.wedge:
        empty = [0, np.inf, wedge.start + wedge.span + wedge.step, wedge.start + TURN - wedge.step]
        if weight.region is None or box_mass(weight, np.array([empty])) > _MOST_UNCOVERED * weight.sums[1]:
            raise _sector_error(points, layout, wedge, weight)


def reach_notes(layout: PointLayout, weight: Weight, gaps: list[Gap], beyond_outline: float) -> list[str]:
    """What is extrapolated, other than the gaps. `beyond_outline` is the share outside the points' hull."""
    disc, first, last = weight.disc, float(layout.r.min()), layout.reach
    kinds, notes = {gap.kind for gap in gaps}, []
    has_radii = isinstance(layout, RingLayout | LineLayout)

    def share(inner: float, outer: float) -> float:
        return box_mass(weight, np.array([[inner, outer, 0, TURN]])) / (weight.sums[1] or 1)

    is_hollow = first > disc.inner_radius + (ON_EDGE / 10 if has_radii else 1 / 4) * disc.width
    if is_hollow and "hub" not in kinds and (part := share(0, first)):
        may_be_hub = first > _HUB * last > disc.inner_radius
        notes.append(
            f"extrapolated inward from r = {first:.5g} to {disc.inner_radius:g} ({share_of(weight, part)})"
            + (f"; if that is a hub or a hole, give {setting('inner_radius')}" if may_be_hub else "")
        )
    if disc.radius > last * (1 + ON_EDGE / 10) and "rim" not in kinds and (part := share(last, np.inf)):
        notes.append(
            f"extrapolated outward from r = {last:.5g} to {disc.radius:g} ({share_of(weight, part)})"
        )
        if part > _HIDES_A_LAYER:
            notes.append("the estimate cannot see a wall layer that lies wholly beyond the last points")
    if beyond_outline > _LEAST_NAMED and "rim" not in kinds:
        notes.append(
            f"extrapolated to the {share_of(weight, beyond_outline)} that lies outside the points' outline"
            + (f"; a smaller {setting('radius')} avoids that" if beyond_outline > _MUCH else "")
        )
    return notes
