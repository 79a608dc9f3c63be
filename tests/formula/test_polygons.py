"""Polygons as formulas: their values, their refusals, and the trapezoids that they are cut into."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import refusal

from cubature_cli import InputError
from cubature_cli.base.disc import Disc
from cubature_cli.formula.objects import as_region
from cubature_cli.formula.parser import parse
from cubature_cli.formula.pieces import pieces_of
from cubature_cli.formula.trapezoids import tiling
from cubature_cli.formula.values import evaluate_xy

# On so coarse a lattice, vertices repeat, and edges touch, overlap and lie level.
OUTLINES = st.lists(st.tuples(*[st.integers(0, 4).map(Fraction)] * 2), min_size=3, max_size=8)


def is_inside(vertices, x, y):
    """In exact arithmetic, and by a half-line that runs upward."""
    edges = zip(vertices, vertices[1:] + vertices[:1], strict=True)
    return sum((a < x) != (c < x) and b + (x - a) * (d - b) / (c - a) > y for (a, b), (c, d) in edges) % 2


def holds(piece, x, y):
    corners = piece.corners
    sides = zip(corners, corners[1:] + corners[:1], strict=True)
    return all((c - a) * (y - b) >= (d - b) * (x - a) for (a, b), (c, d) in sides)


POINTS = [(Fraction(37 * k % 401 + 1, 101), Fraction(91 * k % 409 + 1, 103)) for k in range(16)]  # on no edge


@given(OUTLINES)
def test_values_follow_the_even_odd_rule(vertices):
    x, y = np.array(POINTS, float).T
    found = evaluate_xy(parse(as_region(vertices)), Disc(), x, y)
    assert found.tolist() == [is_inside(vertices, *point) for point in POINTS]


@given(st.lists(OUTLINES, min_size=1, max_size=3))
def test_trapezoids_tile_the_plane_and_know_their_polygons(polygons):
    box = [(Fraction(x), Fraction(y)) for x, y in ((0, 0), (4, 0), (4, 4), (0, 4))]
    pieces = tiling([*polygons, box]).trapezoids
    assert all(piece.area > 0 for piece in pieces)
    assert sum(piece.area for piece in pieces) == 16
    for point in POINTS[:8]:
        (piece,) = (each for each in pieces if holds(each, *point))
        assert piece.inside == sum(is_inside(each, *point) << k for k, each in enumerate([*polygons, box]))


def test_polygons_that_share_an_edge_share_no_point():
    halves = parse("polygon(0, 0, 1, 0, 1, 1) + polygon(0, 0, 1, 1, 0, 1)")
    steps = np.linspace(0, 1, 11)[:-1]
    assert (evaluate_xy(halves, Disc(), steps[:, None], steps) == 1).all()


def test_pieces_where_the_product_is_zero_are_dropped():
    def area(*texts):
        corners = pieces_of([parse(text) for text in texts], (-1, 1, -1, 1))
        return (corners.conj() * np.roll(corners, -1, axis=1)).imag.sum() / 2

    wedge = "polygon(0, 0, 3, 0, 3, 3)"
    assert area(f"{wedge}*sqrt(x)") == area("x", f"x > 0.5 and {wedge}") == 0.5
    assert area(f"1 - {wedge}") == area(f"not {wedge}") == 3.5
    assert area(f"x + {wedge}") == area(f"x > 0.5 or {wedge}") == 4
    assert pieces_of([parse("x > 0")], (-1, 1, -1, 1)) is None


def test_a_polygon_is_known_by_its_vertices_also_in_another_process():
    tree = parse("polygon(0, 0, sqrt(2), 0, 0, 1/3)")
    copy = pickle.loads(pickle.dumps(tree))
    assert copy.same_as(tree)
    assert evaluate_xy(copy, Disc(), np.array([0.1, -0.1]), np.array(0.1)).tolist() == [1, 0]
    for other in ("0, 0, sqrt(3), 0, 0, 1/3", "0, 0, sqrt(2), 0, 0, 0.3333333333333333"):
        assert not parse(f"polygon({other})").same_as(tree)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("polygon(0, 0, 1, 0, 0, 1, 2)", "odd count of 7"),
        ("polygon(0, 0, 1, 0)", "at least three vertices, not 2"),
        (
            "polygon(0, 0, 1, y, 0, 1)",
            "vertex 2 of the polygon has the coordinate 'y', which is not constant",
        ),
        ("polygon(0, 0, 1, 0, 0, 1j)", "not a real number"),
        ("polygon(0, 0, 1, 0, 0, 1/0)", "not a real number"),
        ("polygon(0, 0, 1, 0, 0, 1e200)", "not a real number within"),
        ("polygon((0, 0), (1, 0), (0, 1))", "without brackets of their own"),
        ("polygon([0, 0], [1, 0], [0, 1])", "without brackets of their own"),
        (f"polygon({'0, 1, ' * 10_000}0, 0)", "limit of 10000 vertices"),
        (f"polygon({'0,1,' * 10_000}0,0)"[:-5] + ")" + "+x" * 60_000, "longer than the limit"),
    ],
    ids=lambda text: text[:40],
)
def test_refusals(text, cause):
    assert cause in refusal("integrate", "-f", "1", "--region", text)


@pytest.mark.slow
def test_vertices_in_no_order_are_refused():
    vertices = [
        (Fraction(x), Fraction(y)) for x, y in np.random.default_rng(0).integers(0, 10**6, (1000, 2)).tolist()
    ]
    with pytest.raises(InputError, match="in their order"):
        tiling([vertices])
