"""Where circles and lines cross the rings, in closed form, for many members of a scan at once.

The ray from the disc's centre through a circle's centre meets that circle at two signed distances, `near` and
`far`; a line has only the first. By the law of cosines, a ring of radius r meets it at the angle α to either
side of that ray, where

    tan²(α/2) = (r − near)·(far − r) / ((r + near)·(far + r)).
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN
from ..formula.circles import Circle

_SHARP = 1e4  # then rounding changes the area by a ten-thousandth or less, and first order describes that


@dataclass(frozen=True)
class Chords:
    """By member and circle."""

    direction: Array
    near: Array  # NaN where there is no such circle
    far: Array
    blur: Array  # the area that rounding may put on the wrong side of it
    is_sharp: Array  # whether it is so much larger than that, or so far from existing, that `blur` holds

    @property
    def touched(self) -> Array:
        """The radii of the rings that touch them."""
        return np.hstack([abs(self.near), self.far])

    def arcs(self, member: Array, r: Array) -> tuple[Array, Array]:
        """By ring: the middles and the lengths of the arcs into which it is cut. Some have no length."""
        if not self.near.shape[1]:
            return np.zeros((len(r), 1)), np.full((len(r), 1), TURN)
        r, near, share = r[:, None], self.near[member], r[:, None] / self.far[member]
        sine, cosine = (
            np.sqrt(np.fmax(each, 0.0)) for each in ((r - near) * (1 - share), (r + near) * (1 + share))
        )
        half, direction = 2 * np.arctan2(sine, cosine), self.direction[member]
        starts = np.sort(np.hstack([direction - half, direction + half]) % TURN, axis=1)
        lengths = np.diff(starts, axis=1, append=starts[:, :1] + TURN)
        return starts + lengths / 2, lengths


def chords_of(circles: list[Circle], count: int, radius: Array, shift: Array) -> Chords:
    """For so many members, on discs of this radius and shift."""
    curvature, slope, level, size = _columns(circles, count)
    sign = np.where(curvature < 0, -1.0, 1.0)
    curvature, slope, level = abs(curvature), sign * slope, sign * level
    discriminant = abs(slope) ** 2 - 4 * curvature * level
    gradient = np.sqrt(discriminant)  # on the circle
    half_sum = (abs(slope) + gradient) / 2
    far = half_sum / curvature
    reach = np.where(np.isfinite(far), far, radius[:, None]) + shift[:, None]
    rounding = 2 * EPS * (curvature * reach**2 + abs(slope) * reach + abs(level) + size)
    # The circle moves by that over the gradient, along its whole length or across the disc.
    blur = rounding * np.fmin(np.pi / curvature, TURN * radius[:, None] / gradient)
    return Chords(
        np.angle(-slope), level / half_sum, far, blur, abs(discriminant) > _SHARP * curvature * rounding
    )


def meeting_radii(circles: list[Circle], count: int) -> Array:
    """By member: those of the points at which two of them cross; and some to spare, which may be NaN."""
    curvature, slope, level, _ = (each.T for each in _columns(circles, count))
    squares = [np.empty((0, count))]
    for a, b in combinations(range(len(circles)), 2):
        # For a given r², each is a line. Their crossing must be that far out: |u·r² + v|² = cross²·r².
        u, v = (column[b] * slope[a] - column[a] * slope[b] for column in (curvature, level))
        cross, dot = (slope[a].conj() * slope[b]).imag, (u.conj() * v).real
        minor = curvature[a] * level[b] - curvature[b] * level[a]
        half_sum = (
            cross**2 - 2 * dot + abs(cross) * np.sqrt(np.maximum(cross**2 - 4 * dot - 4 * minor**2, 0))
        ) / 2
        squares.append(np.array([half_sum / abs(u) ** 2, abs(v) ** 2 / half_sum]))
    return np.sqrt(np.concatenate(squares)).T


def _columns(circles: list[Circle], count: int) -> tuple[Array, ...]:
    table = np.empty((4, count, len(circles)), complex)
    for index, circle in enumerate(circles):
        for column, entry in zip(table, circle, strict=True):
            column[:, index] = entry
    return table[0].real, table[1], table[2].real, table[3].real
