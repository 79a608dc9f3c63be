"""Sample points in polar coordinates, with how finely they were written down."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.disc import TURN


@dataclass(frozen=True)
class Points:
    r: Array
    phi: Array  # in [0, 2π]
    center: tuple[float, float] | None  # None where the origin was assumed
    is_polar: bool  # as given; rounding then leaves a ring's radii equal
    blur: float = 0.0  # how far rounding x and y may have moved a point
    angle_blur: float = 0.0  # the same for a given angle

    def only(self, keep: Array) -> "Points":
        return self if keep.all() else replace(self, r=self.r[keep], phi=self.phi[keep])


def resolution(numbers: Array) -> float:
    """The last decimal place in use, judged on the largest numbers so that `%.4g` counts too."""
    sizes = np.abs(numbers[:: len(numbers) // 5000 + 1])
    largest = float(sizes.max(initial=0))
    if not 1e-200 < largest < 1e200:
        return 0.0
    sizes = sizes[sizes >= largest / 3]
    top = math.floor(math.log10(largest))
    for place in range(min(top, 0), top - 13, -1):
        steps = sizes / 10.0**place
        if (np.abs(steps - np.rint(steps)) <= 1e-15 * steps).all():
            return 10.0**place
    return 10.0 ** (top - 13)


def cartesian_points(x: Array, y: Array, center: tuple[float, float] | None) -> Points:
    u, v = (x - center[0], y - center[1]) if center else (x, y)
    phi = np.arctan2(v, u)
    phi[phi < 0] += TURN
    return Points(np.hypot(u, v), phi, center, False, blur=max(resolution(x), resolution(y)) / math.sqrt(2))


def polar_points(
    r: Array, phi: Array, angle_step: float, center: tuple[float, float] | None, notes: list[str]
) -> Points:
    if (r < 0).any():
        notes.append("negative radii were read as points across the centre")
        phi = phi + math.pi * (r < 0)
    return Points(np.abs(r), phi - TURN * np.floor(phi / TURN), center, True, angle_blur=angle_step / 2)
