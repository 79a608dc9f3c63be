"""scipy's interpolators as f or w."""

import math

import numpy as np
import pytest
from adaptive.judging import in_guise, sealed, solved
from adaptive.tabulated import AXIS, BILINEAR, PIXELS, by_columns, with_middles
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import interpolate, special
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import ConvexHull
from support import close

import cubature_cli as pc

PI = math.pi
WHOLE = by_columns(BILINEAR)
POINTS = np.random.default_rng(1).uniform(-1.4, 1.4, (150, 2))
FINE = np.linspace(-1, 1, 41)


def slope(axis=AXIS):
    """1 + x/2, whose second term has no integral against an even weight."""
    return RegularGridInterpolator((axis, axis), 1 + np.outer(axis, np.full(len(axis), 0.5)))


@pytest.mark.parametrize("method", ["linear", "nearest", "slinear", "cubic", "quintic", "cubic_legacy"])
@pytest.mark.parametrize("fill", [0.5, None])
def test_uneven_and_descending_axes_that_end_within_the_disc(method, fill):
    x, y = np.sinh(AXIS[::-1]), 0.2 + AXIS
    table = RegularGridInterpolator((x, y), PIXELS, method, False, fill)
    same = table
    if method == "cubic_legacy":  # which takes seconds
        same = RegularGridInterpolator(
            (x, y), PIXELS, "cubic", False, fill, solver_args={"rtol": 1e-14, "atol": 0}
        )
    assert solved(table, by_columns(same, with_middles(x), with_middles(y)), 1e-10).resolution == 0


def test_pchip_of_a_product_is_the_product_of_its_splines():
    rows, columns = PIXELS[0], PIXELS[1]
    across, up = (interpolate.PchipInterpolator(AXIS, each) for each in (rows, columns))
    table = RegularGridInterpolator((AXIS, AXIS), np.outer(rows, columns), "pchip")
    assert solved(table, by_columns(lambda p: across(p[0]) * up(p[1])), 1e-8).resolution == 0


def test_a_spline_and_the_note_on_its_border():
    spline = interpolate.RectBivariateSpline(AXIS, AXIS, PIXELS, ky=2)
    lines = with_middles(AXIS)
    for radius in (1.0, 1.5):
        result = solved(
            spline, by_columns(lambda p: spline.ev(*p), lines, lines, radius=radius), 1e-10, radius=radius
        )
        assert ("repeats its border" in "".join(result.notes)) == (radius > 1.1)


def test_rows_and_columns():
    exact = by_columns(lambda p: BILINEAR(p[::-1]), center=(0.3, -0.1), radius=0.6)
    solved(BILINEAR, exact, 1e-11, coordinates="yx", center=(0.3, -0.1), radius=0.6)


def test_vector_and_complex_values():
    solved(
        RegularGridInterpolator((AXIS, AXIS), PIXELS[..., None] * [1, 2j]), WHOLE * np.array([1, 2j]), 1e-10
    )
    solved("1", WHOLE * (1 + 2j), 1e-10, RegularGridInterpolator((AXIS, AXIS), PIXELS * (1 + 2j)))


@pytest.mark.parametrize("method", ["linear", "nearest"])
def test_a_star_in_one_pixel_is_not_missed(method):
    pixels, sky = np.arange(-60, 61), np.full((121, 121), 10)
    sky[79, 71] += 1000
    image = RegularGridInterpolator((pixels, pixels), sky, method)
    assert solved(image, 25000 * PI + 1000, 1e-6, radius=50).evaluations < 40_000


def test_a_small_aperture_costs_only_its_own_pixels():
    axis = np.arange(4096.0)
    row = np.random.default_rng(2).normal(size=4096)
    image = RegularGridInterpolator((axis, axis), np.broadcast_to(row, (4096, 4096)))
    disc = {"center": (4000.3, 3000.1), "radius": 5}
    assert solved(image, by_columns(image, axis, axis, **disc), 1e-10, **disc).evaluations < 20_000


@pytest.mark.parametrize("kind", [interpolate.LinearNDInterpolator, interpolate.CloughTocher2DInterpolator])
def test_scattered_points_fill_their_hull(kind):
    solved(
        kind(POINTS * [1, 3], np.ones(150), 0.0, rescale=True), 3 * ConvexHull(POINTS).volume, 1e-10, radius=5
    )


def test_a_triangulation_has_the_volume_of_its_prisms():
    heights = np.random.default_rng(3).uniform(0, 1, 150)
    table = interpolate.LinearNDInterpolator(POINTS, heights, fill_value=0.0)
    corners = POINTS[table.tri.simplices]
    volume = (
        abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2 @ heights[table.tri.simplices].mean(axis=1)
    )
    assert solved(table, volume, 1e-12, radius=2).evaluations < 5000


def test_two_tables_on_different_meshes():
    other = RegularGridInterpolator((np.sinh(AXIS), AXIS[1:] * 1.3), PIXELS[:, 1:])
    lines = np.append(AXIS, other.grid[0]), np.append(AXIS, other.grid[1])
    solved(BILINEAR, by_columns(lambda p: BILINEAR(p) * other(p), *lines), 1e-10, other)
    plane = interpolate.LinearNDInterpolator(POINTS, 2 + POINTS[:, 0])
    solved(plane, by_columns(lambda p: BILINEAR(p) * (2 + p[0])), 1e-10, BILINEAR)


def power_of_x(p):
    return 2 * special.beta((p + 1) / 2, 1.5)


WEIGHTS = {
    "exp(-4*r^2)": PI * (1 - math.exp(-4)) / 4,
    "r^-1.5": 4 * PI,
    "1/sqrt(1 - r^2)": 2 * PI,
    "phi": PI**2,
    "abs(y)": 4 / 3,
    "1.0*(hypot(x, y - 0.14) > 0.21)": PI * (1 - 0.21**2),
    "1/hypot(x, y - 0.3)": 4 * special.ellipe(0.09),
}
ONLY_AS_FORMULAS = {
    "1 + exp(-((y - 0.6)/1e-5)^2)/1e-5": PI + 1.6 * PI**0.5,
    "1 + (1 - r)*exp(-(1 - r)/1e-4)/1e-8": PI + 2 * PI * (1 - 2e-4),
    "r^-1.99": 200 * PI,
    "1 + 1e6*(hypot(x, y - 0.14) < 0.001)": 2 * PI,
    "1 + exp(-(x^2 + (y - 0.33)^2)/1e-8)/1e-8": 2 * PI,
    "1 + exp(-(x^2 + (y - 0.3)^2)/1e-8)/1e-8": 2 * PI,  # on a knot
    "abs(r - 0.64)^-0.5": 2 * PI * (2 * 0.64 * 1.4 + 2 / 3 * (0.6**3 - 0.8**3)),
    "abs(x)^-0.5": power_of_x(-0.5),
}


@pytest.mark.parametrize("axis", [AXIS, pytest.param(FINE, marks=pytest.mark.slow)], ids=["cells", "gauss"])
@pytest.mark.parametrize("weight", WEIGHTS | ONLY_AS_FORMULAS)
def test_a_rough_or_singular_formula_beside_it(weight, axis):
    exact = (WEIGHTS | ONLY_AS_FORMULAS)[weight]
    f, w = (slope(axis), weight) if weight in WEIGHTS else (weight, slope(axis))
    assert solved(f, exact, 1e-7, w).evaluations < 500_000


@pytest.mark.slow
@pytest.mark.parametrize("function", WEIGHTS)
def test_a_black_box_against_it(function):
    text = function.replace("r^", "hypot(x, y)^").replace("phi", "(arctan2(y, x) % (2*pi))")
    solved(in_guise("black box", text), WEIGHTS[function], 1e-6, slope())


@pytest.mark.parametrize("function", ["r^-2", "1/(1 - r)", "1/hypot(x - 0.2, y)^2"])
def test_a_product_with_no_integral_is_refused(function):
    with pytest.raises(pc.InputError, match="not integrable"):
        pc.integrate(function, slope(), tol=1e-4)


@pytest.mark.slow
def test_a_ridge_that_is_too_narrow_to_follow_is_flagged():
    ring = "1 + exp(-((hypot(x, y - 0.2) - 0.5)/1e-6)^2)/1e-6"
    assert not pc.integrate(ring, slope(), tol=1e-3, max_evaluations=200_000).converged


def test_a_power_at_a_centre_that_is_not_the_origin():
    solved(slope(), 1.1 * 10 * PI * 0.5**0.2, 1e-8, "r^-1.8", center=(0.2, -0.3), radius=0.5)


def test_a_band_whose_sides_leave_slivers_of_pixels():
    ones = RegularGridInterpolator([np.linspace(-2, 2, 21)] * 2, np.ones((21, 21)))
    ends = (0.372 + np.array([-0.0057, 0.0057])) / 2**0.5
    area = np.diff(ends * np.sqrt(0.81 - ends**2) + 0.81 * np.arcsin(ends / 0.9))[0]
    domain = {"center": (0, -0.372), "radius": 0.9, "inner_radius": 0.2, "max_evaluations": 200_000}
    solved(ones, 0.77 * PI + 100 * area, 1e-8, "1 + 100*(abs(x + y) < 0.0057)", **domain)


def lattice(count):
    points = np.stack(np.meshgrid(*[np.linspace(-2, 2, count)] * 2, indexing="ij"), axis=-1).reshape(-1, 2)
    return interpolate.LinearNDInterpolator(points, 2 + points @ [0.5, 0.3])


def test_half_a_step_on_the_rim_where_a_slice_ends_in_a_point():
    solved(lattice(5), 2 * PI + 4 * PI * (PI**-0.5 - 0.0042 / 4), 1e-3, "1 + erfc((1 - r)/0.0042)/0.0042")


@pytest.mark.parametrize("u", [0.3, -0.2])
def test_a_pole_on_a_vertex_of_a_triangulation(u):
    distance = f"hypot(x - ({u}), y)"
    solved(lattice(41), (2 + u / 2) * PI, 1e-7, f"1/{distance}", region=f"{distance} < 0.5")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(-9, 9), st.integers(-9, 9), st.integers(0, 179), st.integers(180, 359), st.booleans())
@example(-1, 0, 90, 316, False)
def test_the_pieces_of_a_sector_add_up_to_it(a, b, first, last, is_scattered):
    axis = np.linspace(-2, 2, 3)
    ones = RegularGridInterpolator((axis, axis), np.ones((3, 3)), "nearest")
    if is_scattered:
        ones = interpolate.LinearNDInterpolator(lattice(5).points, np.ones(25))
    solved(
        ones,
        1.21 * PI * (last - first) / 360,
        1e-9,
        radius=1.1,
        center=(a / 25, b / 25),
        sector=(first, last),
    )


def test_phi_jumps_just_beside_a_knot():
    result = solved(slope(np.linspace(-1.05, 1.05, 43) + 1e-4), PI**2, 1e-8, "phi")
    assert result.evaluations < 100_000


def test_border_nodes_stay_inside_a_triangle_up_to_its_apex():
    corners = [
        (0.5, 0.75),
        (0.2834936490538903, 0.37500000000000006),
        (0.7165063509461096, 0.37499999999999994),
    ]
    assert pc.integrate(lambda x, y: math.exp(x + y / 2), region=corners).evaluations < 1000


def test_gauss_rules_leave_a_pixel_with_a_hole_to_the_cells():
    solved(slope(FINE), PI * (1 - 0.002**2), 1e-9, region="hypot(x, y - 0.333) > 0.002")


@pytest.mark.slow
def test_a_tip_that_reaches_over_a_knot_between_its_nodes():
    """The corner of a black box's diamond lies 0.004 beyond the knot x = 0.3."""
    diamond = sealed(lambda x, y: 1.0 * (abs(x) + abs(y - 0.237) < 0.304))
    solved(diamond, 2 * 0.304**2, 1e-7, slope())


@pytest.mark.parametrize(
    ("domain", "exact"),
    [
        ({"sector": (0, 90)}, PI / 4 + 1 / 6),
        ({"sector": (-0.25, 0.25)}, PI / 720 + math.sin(PI / 720) / 3),
        ({"inner_radius": 0.999}, PI * 0.001999),
        ({"region": "x^2 + 4*y^2 < 0.8"}, 0.4 * PI),
        ({"region": "polygon(0, 0, 0.6, 0, 0, 0.7)"}, 0.21 * 1.1),
        ({"center": (0.2, 0.1), "radius": 1e-3}, 1.1e-6 * PI),
    ],
)
def test_on_any_domain(domain, exact):
    solved(slope(), exact, 1e-9, **domain)


def test_in_a_scan_over_radii_and_centres():
    found = pc.scan(BILINEAR, radius="R", center=("a", 0.1), params={"R": [0.2, 0.5], "a": [-0.3, 0.4]})
    exact = [by_columns(BILINEAR, center=(a, 0.1), radius=R) for R in (0.2, 0.5) for a in (-0.3, 0.4)]
    assert [each.value for each in found] == close(exact, rel=1e-10)


# As the weight.


def test_its_mean_comes_from_its_own_integral():
    result = solved("x^2", by_columns(lambda p: BILINEAR(p) * p[0] ** 2), 1e-10, BILINEAR)
    assert result.mean == close(result.value / WHOLE, rel=1e-11)


@pytest.mark.slow
def test_its_knots_cost_a_black_box_no_samples():
    against = pc.Integrator(BILINEAR)
    result = against.integrate(lambda x, y: math.exp(x) * math.cos(2 * y), tol=1e-9)
    assert result.converged and result.evaluations < 1000
    assert result.value == close(
        by_columns(lambda p: BILINEAR(p) * np.exp(p[0]) * np.cos(2 * p[1])), rel=1e-9
    )


@pytest.mark.slow
def test_a_grid_with_more_rings_than_its_modes_hold_is_not_believed():
    result = solved(
        sealed(lambda x, y: 1 + np.cos(300 * (x * x + y * y))), PI * (1 + math.sin(300) / 300), 1e-6, slope()
    )
    assert result.method == "adaptive"


@pytest.mark.parametrize(
    "method",
    ["spectral", *(pytest.param(each, marks=pytest.mark.slow) for each in ("polyharmonic", "hybrid"))],
)
def test_with_a_fixed_rule(method):
    exact = by_columns(lambda p: BILINEAR(p) * (1 + p[0] * p[1]))
    assert pc.integrate("1 + x*y", BILINEAR, method=method, N=8, M=9).value == close(exact, rel=1e-11)


@pytest.mark.slow
def test_with_a_fixed_rule_on_a_region():
    found = pc.integrate("y", slope(), method="spectral", N=4, M=9, region="hypot(x - 0.2, y - 0.3) < 0.45")
    assert found.value == close(1.1 * 0.3 * PI * 0.45**2, rel=1e-11)


# Where it has no value.


@pytest.mark.parametrize("options", [{}, {"N": 5}, {"region": "x > 0"}])
@pytest.mark.parametrize("bounds_error", [True, False])
def test_it_must_cover_the_disc(options, bounds_error):
    table = RegularGridInterpolator((AXIS, AXIS), PIXELS, bounds_error=bounds_error)
    for factors in ((table, "1"), ("1", table)):
        with pytest.raises(pc.InputError, match=r"does not cover .* x from -1\.1 to 1\.1"):
            pc.integrate(*factors, radius=1.100001, **options)


def test_a_triangulation_must_cover_the_disc():
    with pytest.raises(pc.InputError, match="does not cover"):
        pc.integrate(interpolate.LinearNDInterpolator(POINTS, np.ones(150)), radius=1.4)


def test_it_may_touch_the_rim_or_cover_just_the_region():
    solved(slope(), 1.21 * PI, 1e-10, radius=1.1)
    solved(slope(np.linspace(0, 1, 5)), PI / 4 + 1 / 6, 1e-10, sector=(0, 90))
    solved(slope(), 4.84, 1e-10, radius=2, region="abs(x) < 1.1 and abs(y) < 1.1")


def test_a_pixel_that_is_nan_is_refused_unless_it_is_left_out():
    data = np.ones((12, 12))
    data[7, 7] = np.nan  # at (0.3, 0.3), which spoils all within 0.2·√2 = 0.28284
    table = RegularGridInterpolator((AXIS, AXIS), data)
    for options in ({}, {"region": "hypot(x - 0.3, y - 0.3) > 0.2828"}):
        with pytest.raises(pc.InputError, match=r"is not finite at x = 0\.[1-5]"):
            pc.integrate(table, tol=1e-2, **options)
    solved(table, PI * (1 - 0.29**2), 1e-9, region="hypot(x - 0.3, y - 0.3) > 0.29")
    solved(table, PI * 0.01, 1e-10, radius=0.1)


def test_an_image_that_is_zero_has_converged():
    result = pc.integrate(RegularGridInterpolator((AXIS, AXIS), 0 * PIXELS))
    assert (result.value, result.converged, result.notes) == (0, True, ())


@pytest.mark.parametrize("limit", [3, 500, 3000])
def test_too_few_evaluations_are_flagged(limit):
    result = pc.integrate(BILINEAR, max_evaluations=limit)
    assert not result.converged and result.evaluations <= limit
    assert abs(result.value - WHOLE) <= result.error_estimate
