"""Cut a box into trapezoids on which a product's polygons are constant, and drop those where it is 0."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from ..base.arrays import Array
from .operations import operation
from .polygons import Polygon, polygons_in
from .trapezoids import Trapezoid, Vertex, tiling
from .tree import Node

Box = Sequence[float | Fraction]  # the least and the greatest x, and then y


def pieces_of(factors: Sequence[Node], box: Box, hints: Sequence[Node] = ()) -> Array | None:
    """By piece, its four corners x + iy, anticlockwise. None if there is no polygon.

    The polygons of `hints` cut the box too, but the values of those formulas say nothing of the product.
    """
    if not (polygons := polygons_in([*factors, *hints])):
        return None
    found = trapezoids_of(factors, {each: each.vertices for each in polygons}, box)
    return np.array([[complex(x, y) for x, y in piece.corners] for piece in found], complex).reshape(-1, 4)


def trapezoids_of(
    factors: Sequence[Node], outlines: dict[Polygon, list[Vertex]], box: Box
) -> list[Trapezoid]:
    """Bit k of a trapezoid's `inside` is for the k-th of the `outlines`."""
    left, right, bottom, top = (Fraction(side) for side in box)
    frame = [(left, bottom), (right, bottom), (right, top), (left, top)]

    @cache
    def counts(inside: int) -> bool:
        values = truths(list(outlines), inside)
        return bool(inside >> len(outlines)) and all(_constant(each, values) != 0 for each in factors)

    return [piece for piece in tiling([*outlines.values(), frame]).trapezoids if counts(piece.inside)]


def truths(polygons: Sequence[Polygon], inside: int) -> dict[str, int]:
    """The value of each polygon's operation, on a trapezoid."""
    return {polygon: inside >> index & 1 for index, polygon in enumerate(polygons)}


def _constant(formula: Node, values: dict[str, int]) -> Fraction | None:
    """The formula's exact value, if those of its polygons settle it."""

    def visit(node: Node, args: list[Fraction | None]) -> Fraction | None:
        if node.op in values:
            return Fraction(values[node.op])
        if not (node.variables and args):
            return node.exact
        if node.op == "where":
            return None if args[0] is None else args[1 if args[0] else 2]
        if node.op in ("and", "or") and (deciding := Fraction(node.op == "or")) in args:
            return deciding
        exact = operation(node.op).exact
        return None if None in args or node.op in ("/", "^", "mod") or not exact else exact(*args)

    return formula.fold(visit)
