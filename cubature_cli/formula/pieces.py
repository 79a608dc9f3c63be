"""Cut a box into trapezoids on which a product's polygons are constant, and drop those where it is 0."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..base.columns import joined
from ..base.disc import Disc
from ..base.errors import InputError
from .operations import operation
from .polygons import Polygon, edges_about, polygons_in
from .trapezoids import Tiling, Trapezoid, Vertex, tiling
from .tree import Node

Box = tuple[float, float, float, float]  # the least and the greatest x, and then y

# Of the box's largest coordinate. Floats place an edge to about 1e-15 of that, so a shape that is not much
# thicker could vanish without a trace. A thicker one keeps its area, and its rounding shows in the estimate.
_THINNEST = 1e-13
_EDGES_A_CUT = 4  # n edges get √(n/4) cuts, with which 1,000 vertices take a sixth of the samples
_BEYOND = 1.01  # in radii: the sides of a disc's box then touch no rim


def box_about(disc: Disc) -> Box:
    (x, y), reach = disc.center, _BEYOND * disc.radius
    return x - reach, x + reach, y - reach, y + reach


def pieces_of(factors: Sequence[Node], box: Box, hints: Sequence[Node] = ()) -> Array | None:
    """By piece, its four corners x + iy, anticlockwise. None if there is no polygon.

    The polygons of `hints` cut the box too, but the values of those formulas say nothing of the product.
    """
    if not (polygons := polygons_in([*factors, *hints])):
        return None
    require_thickness(factors, polygons, box)
    pieces = tiled(polygons, box).trapezoids
    return _corners(polygons, box)[may_count(factors, polygons, pieces)]


def tiling_of_box(outlines: Sequence[Sequence[Vertex]], box: Sequence[float | Fraction]) -> Tiling:
    """Bit k of a trapezoid's `inside` is for the k-th outline."""
    left, right, bottom, top = (Fraction(side) for side in box)
    found = tiling([*outlines, [(left, bottom), (right, bottom), (right, top), (left, top)]])
    return Tiling([piece for piece in found.trapezoids if piece.inside >> len(outlines)], found.crossings)


@lru_cache(4)  # an integral, its weight and each set of modes ask for the same one
def tiled(polygons: tuple[Polygon, ...], box: Box) -> Tiling:
    """With vertical cuts too, since many vertices would leave many long and thin strips."""
    cuts, (bottom, top) = _vertical_cuts(polygons, box), (Fraction(side) for side in box[2:])
    found = tiling_of_box(
        [*(each.vertices for each in polygons), *([(x, bottom), (x, top)] for x in cuts)], box
    )
    return Tiling(found.trapezoids, [(x, y) for x, y in found.crossings if x not in cuts])


def _vertical_cuts(polygons: Sequence[Polygon], box: Box) -> set[Fraction]:
    """Their x. Each adds a piece wherever it meets an edge, so they may meet only a share of those."""
    edges = joined(*(edges_about(each, (0.0, 0.0)) for each in polygons))
    left, right = np.sort([edges.start.real, edges.end.real], axis=0)
    count = math.isqrt(len(left) // _EDGES_A_CUT)
    while count:
        x = np.linspace(max(left.min(), box[0]), min(right.max(), box[1]), count + 2)[1:-1, None]
        if ((left < x) & (x < right)).sum() <= len(left) / 4:
            return {Fraction(each) for each in x.ravel().tolist()}
        count //= 2
    return set()


@lru_cache(4)
def _corners(polygons: tuple[Polygon, ...], box: Box) -> Array:
    pieces = tiled(polygons, box).trapezoids
    return np.array([[complex(x, y) for x, y in piece.corners] for piece in pieces], complex)


def may_count(factors: Sequence[Node], polygons: Sequence[Polygon], pieces: Sequence[Trapezoid]) -> Array:
    """By piece: False where the polygons' values make a factor exactly 0."""
    which, truths = _truths(polygons, pieces)
    counts = np.ones(len(pieces), bool)
    for factor in factors:
        counts &= _values(factor, truths, is_exact=True)[which] != 0
    return counts


def require_thickness(formulas: Sequence[Node], polygons: tuple[Polygon, ...], box: Box) -> None:
    """Refuse a shape that floating point could lose: the part where a formula is not 0, or a part of it that
    depends on polygons alone. A sliver beside a thick part of the same shape is harmless, and passes.
    """
    pieces, corners = tiled(polygons, box).trapezoids, _corners(polygons, box)
    areas = np.array([float(piece.area) for piece in pieces])
    blurs = _THINNEST * max(map(abs, box)) * abs(corners - np.roll(corners, 1, axis=1)).sum(axis=1)
    blurs = np.maximum(blurs, _THINNEST * max(map(abs, box)) * np.sqrt(areas))  # the corners may be one float
    which, truths = _truths(polygons, pieces)
    for formula in formulas:
        heights = [_values(shape, truths, is_exact=False) for shape in _shapes(formula)]
        for height in (*heights, _values(formula, truths, is_exact=True) != 0):
            size = np.nan_to_num(abs(1.0 * height), posinf=0.0)[which]
            if size @ areas < size @ blurs:
                raise InputError(
                    "a polygon is too small or too thin for floating point to place on this disc; "
                    "give a smaller disc, with the origin near the polygon"
                )


def _shapes(formula: Node) -> list[Node]:
    """The largest parts that vary only through polygons."""
    plain: set[Node] = set()
    for node in formula.order:
        if isinstance(node.op, Polygon) or not node.variables or (node.args and plain.issuperset(node.args)):
            plain.add(node)
    parts = [arg for node in formula.order if node not in plain for arg in node.args] + [formula]
    return [part for part in dict.fromkeys(parts) if part in plain and part.variables]


def _truths(polygons: Sequence[Polygon], pieces: Sequence[Trapezoid]) -> tuple[Array, dict[str, Array]]:
    """Pieces in the same polygons make a class. Gives each one's class, and by class each polygon's value."""
    classes: dict[int, int] = {}
    every = (1 << len(polygons)) - 1
    which = np.array([classes.setdefault(piece.inside & every, len(classes)) for piece in pieces], int)
    packed = [list(inside.to_bytes(len(polygons) // 8 + 1, "little")) for inside in classes]
    bits = np.unpackbits(np.array(packed, np.uint8), axis=1, bitorder="little")
    return which, dict(zip(polygons, bits.T, strict=False))


@np.errstate(all="ignore")
def _values(formula: Node, truths: dict[str, Array], is_exact: bool) -> Array:
    """By class. NaN stands for what is not known, which logic and `where` already treat as they should.

    If the values must be exact, only conditions and choices are followed.
    """

    def visit(node: Node, args: list[Array]) -> Array:
        if node.op in truths:
            return truths[node.op].astype(float)
        if node.value is not None and not (is_exact and node.value != node.exact):
            return np.asarray(node.value)
        is_followed = node.variables and args and (node.is_condition or node.op == "where" or not is_exact)
        return operation(node.op).values(*args) if is_followed else np.asarray(np.nan)

    return np.broadcast_to(formula.fold(visit), next(iter(truths.values())).shape)
