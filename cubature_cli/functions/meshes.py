"""The pieces of the plane on each of which a function is smooth, and the pieces that several have in common.

A piece is a convex quadrilateral: four corners x + iy, anticlockwise. A triangle repeats a corner. Pieces are
made only for the box that is asked for, so a small disc on a large image costs only its own pixels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN, Disc

Box = tuple[complex, complex]  # its lower left corner, and its upper right

_SAME = 4 * EPS  # of their coordinates: lines that are closer are one, rounded in two ways
_DIGITS = 8  # of a number that was probably typed
_PIECES_AT_ONCE = 50_000  # which bounds the memory
_PAIRS_AT_ONCE = 100_000  # of boxes that are compared directly; more are first sorted into halves


@dataclass(frozen=True, eq=False)
class Grid:
    """Lines x = constant and y = constant, in rising order. The outermost pieces have no end.

    `degree` is that of the function on a piece, in each of x and y; None if it is no polynomial there.
    """

    x: Array
    y: Array
    degree: int | None = 0

    def covering(self, box: Box) -> Iterator[Array]:
        x, y = _within(self.x, box[0].real, box[1].real), _within(self.y, box[0].imag, box[1].imag)
        step = max(_PIECES_AT_ONCE // len(y), 1)
        for start in range(0, len(x) - 1, step):
            z = x[start : start + step + 1, None] + 1j * y
            yield np.stack([z[:-1, :-1], z[1:, :-1], z[1:, 1:], z[:-1, 1:]], axis=-1).reshape(-1, 4)


@dataclass(frozen=True, eq=False)
class Polygons:
    """Any pieces. `degree` is the total degree on one.

    If they make up a convex whole, `hull` may have both ends of each of its edges, and the plane outside is
    then covered too. Otherwise the function is zero wherever there is no piece.
    """

    corners: Array
    degree: int | None = 0
    hull: Array = field(default_factory=lambda: np.empty((0, 2), complex))

    def covering(self, box: Box) -> Iterator[Array]:
        pieces = np.vstack([self.corners, self._outside(box)]) if len(self.hull) else self.corners
        pieces = pieces[_meet(bounds(pieces), np.array(box))]
        for start in range(0, len(pieces), _PIECES_AT_ONCE):
            yield pieces[start : start + _PIECES_AT_ONCE]

    def _outside(self, box: Box) -> Array:
        """Beyond each edge, between the rays from the hull's middle through its ends."""
        middle = self.hull.mean()
        ends = self.hull - middle
        distance = abs(cross(ends[:, 0], ends[:, 1])) / abs(ends[:, 1] - ends[:, 0])
        stretch = 2 + (abs(box[0] - middle) + abs(box[1] - box[0])) / distance
        return anticlockwise(np.hstack([self.hull, middle + stretch[:, None] * ends[:, ::-1]]))


@dataclass(frozen=True, eq=False)
class Moved:
    """A mesh whose point u + iv lies at origin + u·first + v·second."""

    mesh: "Straight"
    origin: complex
    first: complex
    second: complex

    @property
    def degree(self) -> int | None:
        return total_degree(self.mesh)

    def covering(self, box: Box) -> Iterator[Array]:
        z = next(Grid(np.empty(0), np.empty(0)).covering(box)) - self.origin
        own = (cross(z, self.second) + 1j * cross(self.first, z)) / cross(self.first, self.second)
        for pieces in self.mesh.covering(tuple(bounds(own)[0])):
            yield anticlockwise(self.origin + pieces.real * self.first + pieces.imag * self.second)


@dataclass(frozen=True, eq=False)
class Circles:
    """About the disc's centre. They make no convex pieces, and are cut together with the rims."""

    radii: Array
    degree: int | None = 0


Straight = Grid | Polygons | Moved
Mesh = Straight | Circles


def wedges(angles: Array, disc: Disc) -> Polygons:
    """Between rays from the disc's centre, out to beyond its box."""
    ends = np.unique(angles % TURN)
    ends = ends[np.diff(ends, append=ends[0] + TURN) > _SAME * TURN]
    while (is_wide := (gaps := np.diff(ends, append=ends[0] + TURN)) > TURN / 4).any():
        ends = np.sort(np.append(ends, (ends + gaps / 2)[is_wide]))
    center = np.full(len(ends), complex(*disc.center))
    tips = center + 4 * disc.radius * np.exp(1j * ends)
    return Polygons(np.column_stack([center, tips, np.roll(tips, -1), center]))


def lines_where(offset: float, gradient: complex, levels: Array) -> Straight:
    """Those on which offset + gradient·(x, y) has these values."""
    none, places = np.empty(0), np.sort((levels - offset) / (gradient.real or gradient.imag))
    if gradient.real and gradient.imag:
        return Moved(
            Grid(places, none), 0, gradient.real / gradient.conjugate(), 1j * gradient / abs(gradient)
        )
    return Grid(places, none) if gradient.real else Grid(none, places)


def affine_fit(values: Array, *variables: Array, slack: float = 0.0) -> Array | None:
    """The constant and the slopes, if they give the values to rounding, or to `slack` times more."""
    middles, spans = np.mean(variables, axis=1), np.ptp(variables, axis=1)
    basis = np.column_stack([np.ones(len(values)), *((np.transpose(variables) - middles) / spans).T])
    if not (np.isfinite(basis).all() and np.isfinite(values).all() and np.ptp(values)):
        return None
    fit, _, rank, _ = np.linalg.lstsq(basis, values)
    fit += np.linalg.lstsq(basis, values - basis @ fit)[0]
    slopes = fit[1:] / spans
    rounding = 4 * _SAME * (1 + slack) * float(abs(values).max() + abs(slopes) @ (abs(middles) + spans))
    if rank < len(fit) or len(values) < len(fit) + 2 or abs(basis @ fit - values).max() > rounding:
        return None
    # Users' coefficients are mostly short decimals, and then the knots come out to the last bit.
    slopes = np.array([_short(each, rounding / span) for each, span in zip(slopes, spans, strict=True)])
    return np.array([_short(np.median(values - slopes @ np.array(variables)), rounding), *slopes])


def _short(value: float, doubt: float) -> float:
    short = float(f"{value:.{_DIGITS}g}") * (abs(value) > doubt)
    return short if abs(short - value) <= doubt else value


def cross(a: Any, b: Any) -> Array:
    return a.real * b.imag - a.imag * b.real


def areas(pieces: Array) -> Array:
    return cross(pieces[:, 2] - pieces[:, 0], pieces[:, 3] - pieces[:, 1]) / 2


def anticlockwise(pieces: Array) -> Array:
    return np.where((areas(pieces) < 0)[:, None], pieces[:, ::-1], pieces)


def bounds(pieces: Array) -> Array:
    """The box of each."""
    x, y = np.ascontiguousarray(pieces.real.T), np.ascontiguousarray(pieces.imag.T)
    return np.column_stack([x.min(axis=0) + 1j * y.min(axis=0), x.max(axis=0) + 1j * y.max(axis=0)])


def total_degree(mesh: Mesh) -> int | None:
    return 2 * mesh.degree if isinstance(mesh, Grid) and mesh.degree else mesh.degree


def degree_of_product(meshes: Sequence[Mesh]) -> int | None:
    """Of the functions' product times the Jacobian, along a side of the square that is mapped to a piece."""
    are_grids = all(isinstance(each, Grid) for each in meshes)
    degrees = [each.degree if are_grids else total_degree(each) for each in meshes]
    return None if None in degrees else sum(filter(None, degrees)) + (not are_grids)


def common_pieces(meshes: Sequence[Straight], box: Box) -> Iterator[Array]:
    """Pieces that cover the box and cross no line of any mesh, some at a time."""
    grids = [each for each in meshes if isinstance(each, Grid)]
    others: list[Straight] = [each for each in meshes if not isinstance(each, Grid)]
    if grids or not others:
        lines = ([np.empty(0), *(getattr(each, axis) for each in grids)] for axis in "xy")
        x, y = (np.sort(np.concatenate(each)) for each in lines)
        x, y = (each[np.diff(each, prepend=-np.inf) > _SAME * abs(each)] for each in (x, y))
        others.insert(0, Grid(x, y))
    for pieces in others[0].covering(box):
        for mesh in others[1:]:
            parts = [_intersections(pieces, each) for each in mesh.covering(box)]
            pieces = np.vstack([pieces[:0], *parts])
        yield pieces


def overlapping(first: Array, second: Array) -> tuple[Array, Array]:
    """The numbers of each two boxes that meet, one from each list."""
    found = [(np.empty(0, int), np.empty(0, int))]
    waiting = [(np.arange(len(first)), np.arange(len(second)))] if len(first) else []
    while waiting:
        own, other = waiting.pop()
        whole = bounds(first[own].reshape(1, -1))[0]
        other = other[_meet(second[other], whole)]
        if len(own) * len(other) <= _PAIRS_AT_ONCE or len(own) == 1:
            row, column = np.nonzero(_meet(first[own, None], second[other]))
            found.append((own[row], other[column]))
        else:
            size, middles = whole[1] - whole[0], first[own].sum(axis=1)
            ranked = own[(middles.real if size.real > size.imag else middles.imag).argsort()]
            waiting += [(half, other) for half in np.array_split(ranked, 2)]
    return np.concatenate([each for each, _ in found]), np.concatenate([each for _, each in found])


def _within(knots: Array, lo: float, hi: float) -> Array:
    return np.concatenate([[lo], knots[knots.searchsorted(lo, "right") : knots.searchsorted(hi)], [hi]])


def _meet(a: Array, b: Array) -> Array:
    is_in_x = (a[..., 0].real <= b[..., 1].real) & (b[..., 0].real <= a[..., 1].real)
    return is_in_x & (a[..., 0].imag <= b[..., 1].imag) & (b[..., 0].imag <= a[..., 1].imag)


def _intersections(first: Array, second: Array) -> Array:
    """Each piece of the first is clipped by the four sides of each piece of the second that it may meet."""
    own, other = overlapping(bounds(first), bounds(second))
    pieces = first[own]
    for side in range(4):
        start = second[other, side]
        pieces, parents = _left_of(pieces, start, second[other, (side + 1) % 4] - start)
        other = other[parents]
    return pieces


def _left_of(pieces: Array, start: Array, step: Array) -> tuple[Array, Array]:
    """The part of each piece to the left of its line, as one piece or two; and the number of its parent."""
    height = cross(step[:, None], pieces - start[:, None])
    height *= abs(height) > _SAME * abs(step[:, None]) * (abs(pieces) + abs(pieces - start[:, None]))
    is_whole = (height >= 0).all(axis=1)
    whole, cut = np.nonzero(is_whole)[0], np.nonzero(~is_whole & (height > 0).any(axis=1))[0]
    corner, height = pieces[cut], height[cut]
    next_corner, next_height = np.roll(corner, -1, axis=1), np.roll(height, -1, axis=1)
    crosses = np.sign(height) * np.sign(next_height) < 0
    crossing = corner + (next_corner - corner) * height / np.where(crosses, height - next_height, 1.0)
    # Going round, keep each corner on the left and each crossing. There are at most five.
    points = np.stack([corner, crossing], axis=2).reshape(-1, 8)
    is_kept = np.stack([(height >= 0) & (corner != next_corner), crosses], axis=2).reshape(-1, 8)
    count = is_kept.sum(axis=1)
    places = np.argsort(~is_kept, axis=1, kind="stable")
    places = np.take_along_axis(places, np.minimum(np.arange(5), count[:, None] - 1), axis=1)
    points, has_five = np.take_along_axis(points, places, axis=1), count > 4
    parts = [pieces[whole], points[:, :4], points[has_five][:, [0, 3, 4, 4]]]
    return np.vstack(parts), np.concatenate([whole, cut, cut[has_five]])
