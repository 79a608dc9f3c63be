"""scipy's interpolators as functions of x and y, and their meshes."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate

from cubature_cli.base.errors import InputError
from cubature_cli.functions.interpolators import as_table, reach_of
from cubature_cli.functions.meshes import Grid, Moved, areas, common_pieces

AXIS = np.linspace(-1, 1, 9)
SPLINES = ("slinear", "cubic", "quintic")
METHODS = ("linear", "nearest", "pchip", *SPLINES, *(f"{each}_legacy" for each in SPLINES))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(), (2, 3)])
@pytest.mark.parametrize("fill", [2.0, None])
def test_a_table_has_scipys_values(method, shape, fill):
    rng = np.random.default_rng(0)
    data, (x, y) = rng.normal(size=(9, 8, *shape)), rng.uniform(-1.1, 1.1, (2, 40))
    grid = interpolate.RegularGridInterpolator((AXIS, np.sinh(AXIS[:0:-1])), data, method, False, fill)
    table, expected = pickle.loads(pickle.dumps(as_table(grid))), np.moveaxis(grid((x, y)), 0, -1)
    np.testing.assert_allclose(table(x, y), expected, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(as_table(grid, "yx")(y, x), expected, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(table(x[0], y[0]), expected[..., 0], rtol=1e-9, atol=1e-12)


def test_a_subclass_with_its_own_call_is_left_alone():
    class Squared(interpolate.RegularGridInterpolator):
        def __call__(self, x, y):
            return super().__call__((x, y)) ** 2

    own = Squared((AXIS, AXIS), np.eye(9))
    assert as_table(own) is own


@pytest.mark.parametrize(("count", "cause"), [(1, "coordinates='radial'"), (3, "has 3")])
def test_an_interpolator_needs_two_variables(count, cause):
    with pytest.raises(InputError, match=cause):
        as_table(interpolate.RegularGridInterpolator((AXIS,) * count, np.ones((9,) * count)))


@pytest.mark.parametrize(("fill", "reach"), [(0.0, 5.0), (1.0, np.inf), (None, np.inf), (np.nan, np.inf)])
def test_only_a_table_that_is_filled_with_zero_has_a_reach(fill, reach):
    grid = interpolate.RegularGridInterpolator((AXIS, AXIS), np.eye(9), bounds_error=False, fill_value=fill)
    assert reach_of(as_table(grid), (2, 3)) == reach


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_common_pieces_tile_the_box_and_cross_no_line(seed):
    rng = np.random.default_rng(seed)
    points, turn = rng.uniform(-1, 1, (30, 2)), np.exp(2j * np.pi * rng.random())
    scattered = interpolate.LinearNDInterpolator(points, points[:, 0])
    meshes = [as_table(scattered).mesh, Grid(AXIS, AXIS[::2]), Moved(Grid(AXIS, AXIS), 0.1, turn, -1j * turn)]
    pieces = np.vstack(list(common_pieces(meshes, (-2 - 1.5j, 2 + 1.5j))))
    assert abs(areas(pieces).sum() - 12) < 1e-12
    pieces = pieces[areas(pieces) > 1e-8]
    z = 0.99 * pieces + 0.01 * pieces.mean(axis=1, keepdims=True)
    triangles = scattered.tri.find_simplex(np.stack([z.real, z.imag], axis=-1))
    for place in (triangles, AXIS.searchsorted(z.real), AXIS.searchsorted(-((z - 0.1) / turn).imag)):
        assert (place == place[:, :1]).all()


@pytest.mark.slow
def test_a_call_with_no_interpolator_does_not_import_them():
    code = (
        "import sys, cubature_cli as pc; pc.integrate(lambda x, y: abs(x - 0.3), weight='abs(y)');"
        "sys.exit('scipy.interpolate' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
