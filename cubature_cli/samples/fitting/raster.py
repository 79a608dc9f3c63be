"""Find the gaps among scattered points, or in a grid that lacks some values.

The points are put on a raster, and each pixel gets its distance to the nearest. A gap is a hollow: a place
several times as far from any point as the places about it are on average. As that is a ratio, points may
crowd at a wall or lie along scan lines without seeming to leave one.
"""

import math
from dataclasses import replace

import numpy as np

from ...base.arrays import EPS, Array
from ...base.spelling import setting
from ...weights.weight import Weight
from .gaps import Gap, hub_gap, leaving_out, masses_at, wide_steps
from .layout import LatticeLayout, PointLayout

# Among n random points, a circle whose radius is t times the mean distance to a point is empty with a chance
# of exp(−t²·π/4). So a hole needs t²·π/4 > ln n + 9, which a few random layouts in a hundred reach. The
# centre is one place and not n. At the points' edge half the circle is empty anyway, which asks for √2 times
# the radius.
_RARITY, _RARITY_AT_CENTER = 9.0, 8.0
_SURROUNDINGS = 3  # radii of a hollow, out to which the mean is taken
_HOLLOW = 2.1  # means: no place in a square grid, or between scan lines, is this far from a point
_ITS_OWN = (
    0.6  # of a hollow's radius; places about it that are further from a point belong to it, as in a slot
)
_LONG = 3  # times the area of its widest circle: no circle describes a larger hollow
_PIXELS_A_STEP = 4
_BESIDE = 2 * _PIXELS_A_STEP  # pixels from a hollow, within which a point borders it
_SIZES = (128, 640)  # of the raster; the largest takes 40 ms, and shows a hole of 1% of the disc's radius
_MOST_TRIED = 200  # of the places furthest from any point


def fills(layout: PointLayout, weight: Weight) -> bool:
    """Whether it is a grid that has every value and every line, and holds the disc to within a step."""
    if not isinstance(layout, LatticeLayout) or len(layout.r) < layout.has_value.size:
        return False
    if any(len(wide_steps(np.diff(axis), False)) for axis in (layout.x, layout.y)):
        return False
    reaches = [min(axis[1] - 2 * axis[0], 2 * axis[-1] - axis[-2]) for axis in (layout.x, layout.y)]
    return bool(min(reaches) >= weight.disc.radius)


class Raster:
    """The points on a square of pixels that holds the disc of radius `extent`, whatever the region.

    `_depths` is 0 outside the hollows. Within one, it is above 1 where a point would be expected to be
    nearer.
    """

    def __init__(self, layout: PointLayout, extent: float) -> None:
        from scipy.ndimage import distance_transform_edt
        from scipy.spatial import ConvexHull

        self._layout = layout
        hull = ConvexHull(layout.outline / extent, qhull_options="QJ")
        size = int(np.clip(2 * _PIXELS_A_STEP * math.sqrt(len(layout.r) / hull.volume), *_SIZES)) | 1
        self._pixel = 2 * extent / size
        self._x = self._pixel * (np.arange(size) - size // 2)
        self._y = self._x[:, None]
        is_empty = np.ones((size, size), bool)
        is_empty[self._pixels_of_nodes()] = False
        self._r = np.hypot(self._x, self._y)
        self._distances = distance_transform_edt(is_empty) * (self._r <= extent)
        across, up, offset = hull.equations.T
        with np.errstate(all="ignore"):
            ends = -(up * self._y + offset * extent) / across  # where each row meets each side
        left, right = ends[:, across < 0].max(axis=1), ends[:, across > 0].min(axis=1)
        self._in_hull = (self._x >= left[:, None]) & (self._x <= right[:, None])
        self._clear = -extent * float(offset.max())  # the radius of the largest disc in the hull
        self._depths = np.zeros((size, size))
        self._find_hollows()

    def _pixels_of_nodes(self) -> tuple[Array, Array]:
        size = len(self._x)
        columns, rows = (np.rint(self._layout.xy / self._pixel).astype(int) + size // 2).clip(0, size - 1).T
        return rows, columns

    def _find_hollows(self) -> None:
        from scipy.ndimage import binary_dilation, maximum_filter

        distances, middle = self._distances, len(self._x) // 2
        is_among = self._in_hull & (self._r >= self._layout.r.min())
        if not is_among.any():
            return
        needed, at_center = (
            math.sqrt(rarity * 4 / math.pi)
            for rarity in (math.log(len(self._layout.r)) + _RARITY, _RARITY_AT_CENTER)
        )
        if isinstance(self._layout, LatticeLayout):  # nothing is empty by chance
            needed = at_center
        if self._try(middle, middle, is_among, at_center, needed):
            self._depths[middle, middle] = np.inf
        typical = max(float(np.median(distances[is_among])), 0.5)
        peaks = np.argwhere((distances == maximum_filter(distances, 3)) & (distances > at_center * typical))
        tried = 0
        for row, column in peaks[np.argsort(-distances[tuple(peaks.T)], kind="stable")]:
            if self._depths[row, column] <= 1 and (tried := tried + 1) <= _MOST_TRIED:
                self._try(row, column, is_among, needed, needed)
        if self._depths.any():  # a hollow reaches to half a step from the points about it
            margins = binary_dilation(self._depths > 0, iterations=math.ceil(typical))
            self._depths[margins & (self._depths == 0)] = EPS

    def _try(self, row: int, column: int, is_among: Array, needed_here: float, needed: float) -> bool:
        """Mark the hollow about this pixel, if it is one."""
        from scipy.ndimage import label

        distances, radius = self._distances, self._distances[row, column]
        reach = int(_SURROUNDINGS * radius)
        near = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
        away = np.hypot(self._x[near[1]] - self._x[column], self._y[near[0]] - self._x[row]) / self._pixel
        about = distances[near][is_among[near] & (away > radius) & (away <= reach)]
        if not len(about):
            return False
        own = about >= _ITS_OWN * radius
        if radius > (_HOLLOW + needed_here) / 2 * about.mean() and not own.all():
            about = about[~own]
        mean = max(float(about.mean()), 0.5)  # a pixel places a point no better
        if radius <= needed_here * mean:
            return False
        parts = label(distances > _HOLLOW * mean)[0]
        is_hollow = parts == parts[row, column]
        is_hollow[near] |= away < radius
        depths = distances / (needed * mean * np.where(self._in_hull, 1, math.sqrt(2)))
        self._depths = np.maximum(self._depths, is_hollow * depths)
        return True

    def beyond_outline(self, weight: Weight) -> float:
        """The share of ∫ |w| that lies outside the points' convex hull."""
        masses = masses_at(weight, self._x, self._y)
        return float(masses[~self._in_hull].sum() / (masses.sum() or 1))

    def gaps(self, weight: Weight) -> list[Gap]:
        from scipy.ndimage import label, maximum_filter, maximum_position

        if not self._depths.any():
            return []
        # Half a pixel off, as the centre is where a weight most often has a pole.
        masses = masses_at(weight, self._x + self._pixel / 2, self._y) * self._pixel**2
        parts, _ = label((self._depths > 0) & (masses > 0))
        totals = np.bincount(parts.ravel(), masses.ravel())
        pixels = np.bincount(parts.ravel())
        deep = np.unique(parts[(self._depths > 1) & (parts > 0)])
        # A part is named by its deepest place on that side of the hull where most of it lies.
        is_among = np.bincount(parts.ravel(), (masses * self._in_hull).ravel()) > totals / 2
        ranks = self._distances * (self._in_hull == is_among[parts])
        deepest = maximum_position(ranks, parts, deep) if len(deep) else []
        near = maximum_filter(parts, 2 * _BESIDE + 1)[self._pixels_of_nodes()] if len(deep) else parts[:0]
        bordering = np.flatnonzero(near)
        gaps = [
            replace(
                self._gap(at[0], at[1], totals[part], pixels[part], weight),
                beside=bordering[near[bordering] == part],
            )
            for part, at in zip(deep, deepest, strict=True)
        ]
        at_rim = sorted((gap for gap in gaps if gap.kind == "rim"), key=lambda gap: gap.mass)
        if len(at_rim) < 2:
            return gaps
        place = f"{at_rim[-1].place}, nor at {len(at_rim) - 1} more place(s) by the rim"
        beside = np.concatenate([gap.beside for gap in at_rim])
        joined = replace(at_rim[-1], place=place, mass=sum(gap.mass for gap in at_rim), beside=beside)
        return [joined, *(gap for gap in gaps if gap.kind != "rim")]

    def _gap(self, row: int, column: int, mass: float, pixels: int, weight: Weight) -> Gap:
        radius = self._distances[row, column] * self._pixel
        if self._r[row, column] < min(self._layout.r.min(), weight.disc.inner_radius + radius / 2):
            return hub_gap(self._layout, mass)
        digits = 1 - math.floor(math.log10(radius))
        x, y = (
            round(shift + self._x[at], digits) + 0
            for shift, at in zip(weight.disc.center, (column, row), strict=True)
        )
        place = f"within {radius:.2g} of x = {x:.12g}, y = {y:.12g}"
        is_long = pixels > _LONG * math.pi * self._distances[row, column] ** 2
        if not self._in_hull[row, column]:
            place += ", nor along the rim from there" if is_long else ""
            if self._clear < max(weight.disc.inner_radius, self._layout.reach / 3):
                return Gap(
                    place, f"{setting('sector')} or {setting('region')} can leave that out", mass, "rim"
                )
            return Gap(place, f"{setting('radius', float(f'{self._clear:.4g}'))} avoids that", mass, "rim")
        if is_long:
            return Gap(f"{place}, nor along from there", f"{setting('region')} can leave that out", mass)
        condition = f"hypot(x{-x + 0:+.12g}, y{-y + 0:+.12g}) > {radius:.2g}"
        return Gap(place, leaving_out(condition), mass)
