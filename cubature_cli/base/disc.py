"""The region of integration: a disc or an annulus, anywhere in the plane."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from .arrays import Array
from .errors import InputError, quoted
from .limits import LENGTH_RANGE, real_number
from .spelling import setting
from .units import without_unit

TURN = 2 * math.pi
GOLDEN = (5**0.5 - 1) / 2  # of a turn: the step that keeps its multiples most evenly spread


def as_typed(number: float) -> Fraction:
    """The decimal that a user typed (0.1 is one tenth); a computed float stands for itself."""
    short = f"{number:.15g}"
    return Fraction(*(Decimal(short) if float(short) == number else float(number)).as_integer_ratio())


@dataclass(frozen=True)
class Disc:
    """inner_radius <= r <= radius, with r measured from `center`.

    Radial work is done in tau = (r - inner_radius) / width, which runs over [0, 1] and keeps its
    digits however thin or tiny the region is.
    """

    radius: float = 1.0
    inner_radius: float = 0.0
    center: tuple[float, float] = (0.0, 0.0)

    @property
    def is_proper(self) -> bool:
        """False if it has no area, or no rim. Nothing can be sampled on it then, and it has no `width`."""
        return self.inner_radius < self.radius < math.inf

    def require_proper(self) -> None:
        """For a rule of fixed sizes."""
        if self.is_proper:
            return
        reason = "a rule of fixed sizes cannot reach an infinite radius, as it knows nothing of f's scale"
        if self.radius < math.inf:
            reason = f"a rule of fixed sizes needs an area, so the radius must be above {self.inner_radius:g}"
        raise InputError(f"{reason}; integrate to a tolerance ({setting('tol')})")

    @cached_property
    def width(self) -> float:
        if not self.inner_radius:
            return self.radius
        return float(as_typed(self.radius) - as_typed(self.inner_radius))

    @property
    def area(self) -> float:
        return math.pi * self.width * (self.radius + self.inner_radius)

    @property
    def shift(self) -> float:
        """The larger coordinate of the centre, which x and y are rounded against."""
        return max(map(abs, self.center))

    def r(self, tau: Array) -> Array:
        return np.minimum(self.inner_radius + self.width * tau, self.radius)

    def xy(self, r: Array, phi: Array) -> tuple[Array, Array]:
        return self.center[0] + r * np.cos(phi), self.center[1] + r * np.sin(phi)

    def place(self, r: float, phi: float) -> str:
        """A point, as messages name it."""
        x, y = self.xy(np.asarray(r), np.asarray(phi))
        x, y = (np.where(abs(each) > 1e-15 * r, each, 0.0) for each in (x, y))  # sin(π) is not quite zero
        return f"x = {x:.6g}, y = {y:.6g} (r = {r:.6g}, phi = {phi:.6g})"


def _center(center: object) -> tuple[float, float]:
    center = without_unit("center", center)
    pair = center.tolist() if isinstance(center, np.ndarray) else center
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(f"center must be two numbers, as in 1.5,0, not {quoted(center)}")
    x, y = (real_number("center", part) for part in pair)
    return x, y


def make_disc(radius: object = 1.0, inner_radius: object = 0.0, center: object = (0.0, 0.0)) -> Disc:
    """A checked Disc from the user's values."""
    outer, inner = real_number("radius", radius), real_number(setting("inner_radius"), inner_radius)
    least, most = LENGTH_RANGE
    if not least <= outer <= most:
        raise InputError(f"radius must be from {least:g} to {most:g}, not {outer:g}")
    if not 0 <= inner <= outer * (1 - 1e-12):
        raise InputError(
            f"{setting('inner_radius')} must be at least 0 and below the radius {outer:g}, not {inner:g}"
        )
    x, y = _center(center)
    if max(abs(x), abs(y)) > 1e12 * outer:
        raise InputError(
            "center must lie within 1e12 radii of the origin, or x and y cannot resolve the disc"
        )
    return Disc(outer, inner, (x, y))


def make_any_disc(radius: float = 1.0, inner_radius: float = 0.0, center: object = (0.0, 0.0)) -> Disc:
    """The same, but its radius may also be infinite, or leave it no area."""
    if radius != math.inf and not 0 <= inner_radius == radius:
        return make_disc(radius, inner_radius, center)
    disc, most = Disc(radius, inner_radius, _center(center)), LENGTH_RANGE[1]
    if not 0 <= inner_radius <= most:
        raise InputError(f"{setting('inner_radius')} must be from 0 to {most:g}, not {inner_radius:g}")
    if disc.shift > most:
        raise InputError(f"center must lie within {most:g} of the origin")
    return disc
