"""What a file of samples holds: blocks of points or pixels, each with series of values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..base.arrays import Array
from ..base.disc import TURN

Center = tuple[float, float]
# The matrix that takes a file's own x and y to lengths in the plane: for a pitch, or for a tilted plane.
Stretch = tuple[tuple[float, float], tuple[float, float]]

_LINE_WIDTH = 0.01  # of the radius: points this near a diameter lie on it, as a stage places them no better
_SLENDER = 0.1  # of a line's length, which it must be narrower than: a small patch far away is no line
_LEAST_ON_LATTICE = 5000  # fewer points are quick to treat as scattered
_LEAST_FILLED = 0.1  # of a lattice's nodes; a narrow annulus fills about this share
_LEAST_ADJOINING = 0.8  # of the points that have one at the next node; a hexagonal pattern has none


@dataclass(frozen=True)
class Points:
    """Points in polar coordinates about the centre, with how finely they were written down.

    Most cover the plane. A profile has radii alone, and phi is 0. On a diameter, phi takes one angle and the
    opposite one; that angle is 0 where the file does not say.
    """

    r: Array
    phi: Array  # in [0, 2π]
    center: Center | None  # None where the origin was assumed
    is_polar: bool  # as given; rounding then leaves a ring's radii equal
    blur: float = 0.0  # how far rounding x and y may have moved a point
    angle_blur: float = 0.0  # the same for a given angle
    line: Literal["profile", "diameter"] | None = None
    stretch: Stretch | None = None
    is_span: bool = False  # whether r was worked out from the disc's radii

    def only(self, keep: Array) -> "Points":
        return self if keep.all() else replace(self, r=self.r[keep], phi=self.phi[keep])


@dataclass(frozen=True)
class Lattice:
    """An image or a rectangular grid. Its values have the shape (len(y), len(x))."""

    x: Array  # ascending, from the origin and not from the centre
    y: Array
    center: Center | None  # None where the origin was assumed
    radius: float | None = None  # of an image's default disc; a grid's reaches its outermost value
    stretch: Stretch | None = None

    def points(self) -> Points:
        """Every node, in the order of `values.ravel()`."""
        x, y = np.meshgrid(self.x, self.y)
        return replace(cartesian_points(x.ravel(), y.ravel(), self.center), stretch=self.stretch)


@dataclass(frozen=True)
class Series:
    """One quantity's value at each point."""

    name: str  # distinct within its block
    values: Array  # NaN where there is no reading
    quantity: str | None = None  # its name in a row above the header
    unit: str = ""


@dataclass(frozen=True)
class Axes:
    """What the file calls the directions in its plane, and their unit of length."""

    x: str = "x"
    y: str = "y"
    unit: str = ""
    y_runs_down: bool = False  # as in a camera's picture
    wall: float | None = None  # the radius that a name such as `r/R` implies


@dataclass(frozen=True)
class Block:
    """One table of a file."""

    place: str  # as messages name it
    points: Points | Lattice
    columns: list[Series]  # those to integrate
    notes: list[str]
    weights: Array | None = None  # where the table was written by `polycub rule`
    label: str | None = None  # what the file calls it, such as a wafer's ID
    axes: Axes = field(default_factory=Axes)
    column: Callable[[str], list[Series]] = lambda name: []  # all that answer to a name, for a formula
    names: tuple[str, ...] = ()  # of all its columns of numbers
    test: str = ""  # what its rows measure, where a column such as `Test` says so
    is_a_group: bool = False  # whether its label is an ID, such as a wafer's, and no mere title
    number: int = 1  # in its file


def in_file(points: Points | Lattice, x: float, y: float) -> Center:
    """A place in the plane, in the numbers that the file has for it. That is how a centre is given."""
    if points.stretch is None:
        return x, y
    u, v = np.linalg.solve(points.stretch, (x, y))
    return float(u), float(v)


def middle(points: Points) -> Center:
    """Of the points' extent, in the file's numbers and to the digits that mean something."""
    x, y = (
        at + points.r * f(points.phi) for at, f in zip(points.center or (0, 0), (np.cos, np.sin), strict=True)
    )
    u, v = in_file(points, (x.min() + x.max()) / 2, (y.min() + y.max()) / 2)
    size = max(map(abs, in_file(points, np.abs(x).max(), np.abs(y).max())))
    digits = 9 - int(np.floor(np.log10(size)))
    return round(u, digits) + 0.0, round(v, digits) + 0.0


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


def with_line(points: Points) -> Points:
    """The same points; if they lie on one line through the centre, marked so and put exactly on it."""
    r, phi = points.r, points.phi
    if len(r) < 2 or r.max() == 0:
        return points
    few = slice(None, None, len(r) // 100 + 1)
    size = min(r.max(), 4 * np.sort(r[few])[len(r[few]) * 3 // 4])  # one stray point must not shrink the rest
    angle = phi[r.argmax()]
    length = float(np.ptp(r * np.cos(phi - angle)))
    width = min(_LINE_WIDTH * size, _SLENDER * length + 1e-12 * size)
    for some in (few, slice(None)):  # a few points settle most cases
        if np.abs(r[some] * np.sin(phi[some] - angle)).max() > width:
            return replace(points, line=None)
    is_opposite = (np.cos(phi - angle) < 0) & (r > 1e-9 * r.max())
    phi = np.where(is_opposite, (angle + math.pi) % TURN, angle % TURN)
    return replace(points, phi=phi, line="diameter" if is_opposite.any() else "profile")


def _stretched(stretch: Stretch, x: Array | float, y: Array | float) -> tuple[Array, Array]:
    u, v = (np.asarray(a * x + b * y) for a, b in stretch)
    return u, v


def cartesian_points(x: Array, y: Array, center: Center | None, stretch: Stretch | None = None) -> Points:
    """x, y and the centre are in the file's numbers."""
    blur = max(resolution(x), resolution(y)) / math.sqrt(2)
    u, v = (x - center[0], y - center[1]) if center else (x, y)
    if stretch:
        u, v = _stretched(stretch, u, v)
        blur *= float(np.linalg.norm(stretch, 2))
        if center:
            a, b = _stretched(stretch, *center)
            center = float(a), float(b)
    phi = np.arctan2(v, u)
    phi[phi < 0] += TURN
    return with_line(Points(np.hypot(u, v), phi, center, False, blur=blur, stretch=stretch))


def polar_points(r: Array, phi: Array, angle_step: float, center: Center | None, notes: list[str]) -> Points:
    if (r < 0).any():
        notes.append("negative radii were read as points across the centre")
        phi = phi + math.pi * (r < 0)
    phi = phi - TURN * np.floor(phi / TURN)
    return with_line(Points(np.abs(r), phi, center, True, angle_blur=angle_step / 2))


def lattice(x: Array, y: Array, center: Center | None, steps: tuple[float, float] | None = None) -> Lattice:
    """The ascending axes and the centre are in the file's numbers, whose units are `steps` long."""
    if steps is None:
        return Lattice(x, y, center)
    dx, dy = steps
    return Lattice(x * dx, y * dy, center and (center[0] * dx, center[1] * dy), None, ((dx, 0.0), (0.0, dy)))


def on_lattice(
    x: Array, y: Array, center: Center | None, steps: tuple[float, float] | None = None
) -> tuple[Lattice, Array] | None:
    """If many points are distinct nodes of a rectangular grid: that, and each one's flat index."""
    if len(x) < _LEAST_ON_LATTICE:
        return None
    some = np.random.default_rng(0).integers(len(x), size=40 * math.isqrt(len(x)))
    for part in (some, slice(None)):  # a few points rule out most other layouts
        xs, ys = np.unique(x[part]), np.unique(y[part])
        if _LEAST_FILLED * len(xs) * len(ys) > len(x) or min(len(xs), len(ys)) < 3:
            return None
    index = np.searchsorted(ys, y) * len(xs) + np.searchsorted(xs, x)
    filled = np.zeros((len(ys), len(xs)), bool)
    filled.ravel()[index] = True
    adjoining = min(
        np.count_nonzero(filled[1:] & filled[:-1]), np.count_nonzero(filled[:, 1:] & filled[:, :-1])
    )
    if np.count_nonzero(filled) < len(x) or adjoining < _LEAST_ADJOINING * len(x):
        return None
    return lattice(xs, ys, center, steps), index
