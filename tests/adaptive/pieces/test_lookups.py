"""Tables that a Python function looks things up in."""

import functools
import math
import sys

import numpy as np
import pytest
from adaptive.judging import solved
from adaptive.tabulated import AXIS, BILINEAR, PIXELS, by_columns, by_rings
from scipy import interpolate

import cubature_cli as pc
from cubature_cli.functions.overhearing import may_interpolate

PI = math.pi
KNOTS = np.linspace(0, 1.05, 1500)
SPIKE = 1 + 30.0 * (np.arange(1500) == 500)  # far narrower than the gaps between a black box's samples
PROFILES = {
    "interp": lambda r: np.interp(r, KNOTS, SPIKE),
    "cubic": interpolate.CubicSpline(KNOTS, SPIKE),
    "pchip": interpolate.PchipInterpolator(KNOTS, SPIKE),
    "bspline": interpolate.make_interp_spline(KNOTS, SPIKE, 2),
    "fitpack": interpolate.InterpolatedUnivariateSpline(KNOTS, SPIKE),
    "splev": functools.partial(interpolate.splev, tck=interpolate.splrep(KNOTS, SPIKE)),
    "interp1d": interpolate.interp1d(KNOTS, SPIKE, "nearest"),
}
BREAKS = np.linspace(0, 1.05, 2999)


@pytest.mark.parametrize("name", PROFILES)
def test_a_spike_in_a_long_table_of_r(name):
    profile = PROFILES[name]
    exact = by_rings(profile, BREAKS)
    assert solved(lambda x, y: profile(np.hypot(x, y)) * (1 + x), exact, 1e-9).evaluations < 200_000
    solved(profile, exact, 1e-9, coordinates="radial")


@pytest.mark.parametrize("argument", [lambda r: 3 * r - 1, lambda r: r * r, lambda r: np.log(r + 1e-300)])
def test_a_noisy_table_in_other_measures_of_r(argument):
    knots, heights = np.linspace(0.01, 1.05, 200), np.random.default_rng(0).uniform(1, 2, 200)

    def profile(r):
        return np.interp(argument(r), argument(knots), heights)

    result = solved(
        lambda x, y: profile(np.sqrt((x - 2) ** 2 + y**2)), by_rings(profile, knots), 1e-7, center=(2, 0)
    )
    assert result.evaluations < 30_000


@pytest.mark.slow
def test_a_table_of_r_as_the_weight_or_beside_an_edge():
    knots = np.linspace(0, 1, 90)
    profile = interpolate.CubicSpline(knots, np.random.default_rng(0).uniform(1, 2, 90))
    exact = by_rings(profile, knots)
    solved("1", exact, 1e-10, lambda x, y: profile(np.hypot(x, y)))
    solved(lambda x, y: profile(np.hypot(x, y)) * (x + 2 * y > 0), exact / 2, 1e-8, max_evaluations=200_000)


def test_a_table_of_the_distance_from_another_point():
    knots = np.array([0, 0.3, 0.3004, 0.3008, 0.5])
    profile = interpolate.make_interp_spline(knots, [0, 0, 1000, 0, 0], 1)
    solved(lambda x, y: 1 + profile(np.hypot(x - 0.2, y + 0.1)), PI * (1 + 0.8 * 0.3004), 1e-6)


@pytest.mark.slow
def test_a_table_of_x():
    exact = by_columns(lambda p: np.interp(p[0], KNOTS, SPIKE), KNOTS[498:503], [])
    solved(lambda x, y: np.interp(x, KNOTS, SPIKE), exact, 1e-7)


SPLINE = interpolate.RectBivariateSpline(AXIS, AXIS, PIXELS, kx=1, ky=1)


class Camera:
    def __init__(self):
        self.frames = {"dark": BILINEAR}

    def brightness(self, x, y):
        return self.frames["dark"](np.stack([x, y], axis=-1))


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: BILINEAR((x, y)),
        lambda x, y: BILINEAR(np.array([0.6 * x + 0.8 * y, 0.6 * y - 0.8 * x]).T),
        lambda x, y: SPLINE.ev(y, -x),
        lambda x, y: SPLINE(x, y)[0, 0],
        lambda x, y: interpolate.interpn((AXIS, AXIS), PIXELS, (x, y)),
        Camera().brightness,
    ],
)
def test_an_image_in_a_function(function):
    solved(function, by_columns(BILINEAR), 1e-8, max_evaluations=30_000)


def test_a_spline_of_r_that_ends_within_the_disc_gets_a_note():
    line = interpolate.CubicSpline([0, 0.5, 1], [0, 0.5, 1])
    assert "r from 0 to 1" in solved(line, 18 * PI, 1e-9, coordinates="radial", radius=3).notes[-1]
    assert "r from" not in "".join(solved(line, 2 * PI / 3, 1e-9, coordinates="radial").notes)


def test_a_table_in_r_and_phi():
    radii, angles = np.linspace(0, 1, 7), np.linspace(0, 2 * PI, 201)
    table = interpolate.RegularGridInterpolator(
        (radii, angles), np.outer(radii, 1 + 200.0 * (angles == angles[77]))
    )
    solved(table, 4 * PI / 3, 1e-9, coordinates="polar", max_evaluations=100_000)


@pytest.mark.slow
def test_knots_that_hold_only_at_the_first_points_cost_no_truth():
    exact = by_columns(lambda p: BILINEAR((np.minimum(p[0], 0.99), p[1])), np.append(AXIS, 0.99))
    solved(lambda x, y: BILINEAR((np.minimum(x, 0.99), y)), exact, 1e-5, region="x < 2")


def test_only_a_function_that_can_reach_an_interpolator_is_overheard():
    assert not may_interpolate(lambda x, y: np.exp(x) * math.pi)
    hooks = []
    pc.integrate(lambda x, y: hooks.append(sys.getprofile()) or BILINEAR((x, y)), tol=1e-3)
    assert hooks[0] is not None and hooks[-1] is None and sys.getprofile() is None


def test_looking_for_one_runs_none_of_the_users_code():
    asked = []

    class Proxy:
        def __getattribute__(self, name):
            asked.append(name)
            raise RuntimeError

    proxy = Proxy()
    assert not may_interpolate(lambda x, y: proxy) and not asked


def test_a_profiler_is_left_alone():
    def profiler(*_):
        pass

    sys.setprofile(profiler)
    try:
        solved(lambda x, y: BILINEAR((x, y)), by_columns(BILINEAR), 1e-2)
        assert sys.getprofile() is profiler
    finally:
        sys.setprofile(None)
