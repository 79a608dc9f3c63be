"""Pieces clipped by circles, and their maps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubature_cli.adaptive.cells.cell import Boxes
from cubature_cli.adaptive.cells.rules import closed_rule
from cubature_cli.adaptive.pieces.atlas import Atlas
from cubature_cli.base.disc import Disc
from cubature_cli.functions.meshes import anticlockwise, areas, cross

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the integrator silences numpy's


def area_within(piece, radius):
    """By Green's theorem: each side gives a triangle where it is inside the circle, and else a sector."""
    total = 0.0
    for a, b in zip(piece, np.roll(piece, -1), strict=True):
        if cross(a, b):
            roots = np.roots([abs(b - a) ** 2, 2 * (a * np.conj(b - a)).real, abs(a) ** 2 - radius**2])
            p, q = a + (b - a) * np.clip(np.sort(roots.real), 0, 1)
            total += cross(p, q) + radius**2 * (np.angle(p / a) + np.angle(b / q))
    return total / 2


# On a coarse lattice, corners and sides often meet the centre and the circles exactly.
CORNER = st.builds(complex, *[st.integers(-12, 12).map(lambda n: n / 10) | st.floats(0.01, 1.3)] * 2)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(CORNER, CORNER, CORNER, st.booleans(), st.sampled_from([0.0, 0.3, 0.5]))
def test_slices_have_the_area_of_the_clipped_piece(a, b, c, is_triangle, inner):
    piece = anticlockwise(np.array([[a, b, c, c if is_triangle else a + c - b]]))
    if areas(piece)[0] < 1e-3:
        return
    atlas = Atlas(Disc(1.0, inner), piece[:0], piece, np.array([inner, 0.7, 1.0]))
    found, rule = 0.0, closed_rule(33)
    if len(atlas):
        cells = Boxes(*atlas.divided(np.tile([40, 1], (len(atlas), 1))))
        found = atlas.mapped(cells.grid(33, 5))[1][:, :, 0] @ rule.weights @ cells.size.prod(axis=1)
    assert abs(found - area_within(piece[0], 1.0) + area_within(piece[0], inner)) < 1e-8


def test_a_side_may_shut_out_a_whole_ring():
    piece = np.array([[-0.52 + 0.29j, 0.52 + 0.29j, 0.53 + 0.3j, -0.53 + 0.3j]])
    atlas = Atlas(Disc(), piece[:0], piece, np.array([0.0, 1.0]))
    assert abs(atlas.mapped(Boxes(*atlas.first_corners(1.0)).grid(5, 5))[0]).min() >= 0.29


def test_a_place_is_found_in_each_chart_that_holds_it():
    left, right = np.array([[0.1, 0.4 + 0.1j, 0.4 + 0.5j, 0.1 + 0.3j], [0.4, 1.4, 1.4 + 1j, 0.4 + 1j]])
    atlas = Atlas(Disc(), left[None], right[None], np.array([0.0, 1.0]))
    places = np.array([0.2 + 0.2j, 0.4 + 0.3j, 0.7 + 0.5j, -0.5, 0.9 + 0.9j])
    number, points = atlas.located(places)
    assert sorted(number) == [0, 1, 1, 2]
    assert abs(atlas.mapped(points)[0] - places[number]).max() < 1e-13
