"""A scan's points are solved together, and each still gets the value and the verdict that it would alone."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from support import close

import cubature_cli as pc
from cubature_cli.integrator import jobs

PI = math.pi

# A formula, the range of a, and the rest. Most cross from smooth to rough, to empty or to failing.
SCANS = [
    ("exp(a*x)*cos(y)", (-9, 9), {}),
    ("cos(a*x + y)", (0, 40), {"weight": "abs(y)"}),
    ("exp(1j*a*x)*(1 + y)", (0, 12), {"inner_radius": 0.3}),
    ("1 + 50*exp(-((x - 0.3)^2 + y^2)*10^a)", (0, 6), {}),
    ("abs(x - a)", (0.5, 1.6), {}),
    ("sqrt(a - x)", (0.6, 2), {}),
    ("1/(a + r^2)", (-0.3, 1), {}),
    ("(1 + r^2/0.3)^-a", (1, 5), {"radius": "a"}),
    ("r^a", (-2.6, 3), {}),
    ("sin(a*r)/r", (0.1, 60), {}),
    ("exp(-7*r^0.25)", (-0.5, 4), {"radius": "a"}),
    ("j0(r)^2", (0.1, 3), {"radius": 2.5, "inner_radius": "a"}),
    ("exp(-x^2 - 2*y^2)", (-4, 4), {"center": ("a", 0.3), "radius": "1 + a^2/9"}),
    ("exp(-x^2 - y^2)", (-2, 2), {"radius": 1.5, "region": "x + y/2 > a"}),
    ("0.4 + 0.6*sqrt(1 - r^2)", (0, 1.3), {"region": "hypot(x - a, y - 0.02) < 0.15"}),
    ("log(r)*((x - a)^2 + y^2 > 0.04)", (0, 1.3), {"weight": "1 - r^2", "sector": (10, 250)}),
    ("1 + r", (-1, 1), {"region": "hypot(x - a, y) < 0.5 and not hypot(x - 0.2, y - a) < 0.3"}),
    ("cos(r)", (0, 9), {"weight": "exp(1j*a*r^2)"}),
    ("exp(1j*a*x)", (0, 9), {"weight": "exp(3j*r^2)*(1 + y)"}),
    ("1/(1 + exp((r - 0.6)*10^a))", (0, 4), {}),
    ("a*cos(phi)^2 + phi", (-1, 1), {}),
    ("(1 - cos(r*10^-a))*10^(2*a)", (0, 5), {}),
    ("x*(a < 1) + zernike(2, 0)^2*a", (0, 2), {"radius": "1 + a"}),
]


@pytest.fixture(autouse=True)
def even_short_scans_together(monkeypatch):
    monkeypatch.setattr(jobs, "FEWEST_TOGETHER", 2)


def alone(formula, a, **problem):
    try:
        return pc.integrate(formula, params={"a": a}, **problem)
    except pc.InputError as error:
        return str(error)


def agree(formula, values, **problem):
    """Gives the evaluations of the scan, and those of its points one by one."""
    evaluations = np.zeros(2)
    for a, found in zip(values, pc.scan(formula, params={"a": values}, **problem), strict=True):
        single = alone(formula, a, **problem)
        if isinstance(single, str):
            assert (found.converged, found.notes[0]) == (False, single)
            continue
        assert (found.converged, found.mean is None) == (single.converged, single.mean is None), a
        assert abs(found.value - single.value) <= found.error_estimate + single.error_estimate, a
        if single.mean and single.converged:
            assert found.mean / found.value == close(
                single.mean / single.value, rel=problem.get("tol", 1e-10)
            )
        evaluations += found.evaluations, single.evaluations
    return evaluations


@pytest.mark.parametrize("tol", [1e-3, pytest.param(1e-9, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("formula", "ends", "problem"), SCANS, ids=[each[0] for each in SCANS])
def test_a_scan_agrees_with_its_points(formula, ends, problem, tol):
    values = np.random.default_rng(len(formula)).uniform(*ends, 12 if tol > 1e-6 else 40).tolist()
    agree(formula, values, tol=tol, **problem)


@pytest.mark.slow
def test_no_point_pays_for_another():
    together, apart = agree("cos(a*x + y)*exp(y)", np.linspace(0, 25, 60).tolist(), tol=1e-8)
    assert together < 1.1 * apart


@pytest.fixture
def singles(monkeypatch):
    """Grows by one for each point that is solved by itself."""
    calls, real = [], jobs.solve
    monkeypatch.setattr(jobs, "solve", lambda *args, **more: calls.append(1) or real(*args, **more))
    return calls


def values_of(results):
    assert all(result.converged for result in results)
    return [result.value for result in results]


def test_smooth_points_share_a_grid(singles):
    k = np.linspace(0.1, 3.5, 700)
    assert values_of(pc.scan("cos(k*x)", params={"k": k})) == close(2 * PI * special.j1(k) / k, rel=1e-10)
    assert not singles


def test_against_a_complex_weight_too(singles):
    k = np.linspace(0.1, 1, 9)
    found = pc.scan("exp(1j*k*x)", "1 + 2j*x", params={"k": k})
    assert values_of(found) == close(2 * PI * (special.j1(k) - 2 * special.jv(2, k)) / k, rel=1e-10)
    assert not singles


def test_a_scanned_radius_is_a_change_of_variable(singles):
    R = np.linspace(0.1, 12, 30)
    found = pc.scan("j1(r)^2/(pi*r^2)", radius="R", params={"R": R})
    assert values_of(found) == close(1 - special.j0(R) ** 2 - special.j1(R) ** 2, rel=1e-10)
    assert [result.mean for result in found] == close(np.array(values_of(found)) / (PI * R**2))
    assert max(result.evaluations for result in found) < 100 and not singles


def test_so_is_a_scanned_centre(singles):
    found = pc.scan("x^2 + y", center=("c", "2*c"), radius=0.5, params={"c": "1:5:5"})
    assert [result.mean for result in found] == close([c**2 + 1 / 16 + 2 * c for c in range(1, 6)])
    assert not singles


def lens_area(d, p):
    if d >= 1 + p or d <= abs(1 - p):
        return PI * min(1, p) ** 2 * (d < 1 + p)
    own, other = math.acos((d * d + p * p - 1) / (2 * d * p)), math.acos((d * d + 1 - p * p) / (2 * d))
    return p * p * (own - math.sin(2 * own) / 2) + other - math.sin(2 * other) / 2


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.floats(0.05, 3), st.floats(0, 2 * PI), st.sampled_from(["hypot(u, v) < p", "(u/p)^2 + (v/p)^2 <= 1"])
)
def test_a_moving_circle_covers_a_lens(p, angle, region):
    distances = np.linspace(0, 1.2 + p, 9).tolist()
    names = {"d": distances, "p": p, "u": f"x - d*cos({angle})", "v": f"y - d*sin({angle})"}
    found = values_of(pc.scan("1", region=region, params=names, tol=1e-9))
    assert found == pytest.approx([lens_area(d, p) for d in distances], rel=1e-9, abs=1e-13)


def test_a_light_curve_is_radial(singles):
    found = pc.scan("1 - r^2", region="hypot(x - d, y) < 0.1", params={"d": [0, 0.1, 0.3, 0.7, 1.2]})
    assert values_of(found) == close([PI / 100 * (1 - d * d - 0.005) for d in (0, 0.1, 0.3, 0.7)] + [0])
    assert found[-1].mean is None and not singles


def test_a_knife_edge(singles):
    edge = np.linspace(-2, 2, 9)
    found = pc.scan("exp(-x^2 - y^2)", region="x > a", radius=9, params={"a": edge})
    assert values_of(found) == close(PI / 2 * special.erfc(edge), rel=1e-10)
    assert not singles


def test_a_narrow_peak_at_one_value_is_found():
    widths = [0.2] * 3 + [1e-4] + [0.2] * 3
    found = pc.scan("1 + exp(-((x - 0.31)^2 + (y - 0.4)^2)/s^2)/s^2*(0.2 - s)", params={"s": widths})
    assert values_of(found) == close([PI * (1.2 - s) for s in widths], rel=1e-10)


def test_so_is_a_needle_at_the_centre():
    found = pc.scan("1 + a*r^-1.9", params={"a": [0, 1e-5, 2e-5, 3e-5]}, tol=1e-4)
    assert values_of(found) == close([PI + 20 * PI * a for a in (0, 1e-5, 2e-5, 3e-5)], rel=1e-4)


@pytest.mark.parametrize("rough", ["r^0.5", "phi*r^20"])
def test_so_is_a_faint_cone_or_seam(rough):
    for result in pc.scan(f"exp(x) + a*{rough}", params={"a": [1e-9, 2e-9, 3e-9, 4e-9]}, tol=1e-3):
        assert result.method == "adaptive"


def test_a_step_of_the_parameters_is_taken_in_exact_numbers():
    found = pc.scan("floor(100*a)*exp(y - y)", params={"a": [0.29, 0.57, 0.58, 1]})  # 100*0.29 < 29 in floats
    assert [result.mean for result in found] == close([29, 57, 58, 100])


def test_so_is_a_difference_of_near_equals():
    edges = [1e9 + 0.1, 1e9 + 0.2, 1e9 + 0.3, 1e9 + 0.4]
    found = pc.scan("1", region="hypot(x - 0.1, y) < a - 10^9", params={"a": edges})
    assert values_of(found) == close([PI * p**2 for p in (0.1, 0.2, 0.3, 0.4)], rel=1e-10)


def test_a_constant_with_no_value_fails_its_point():
    found = pc.scan("1 + exp(-1/a)*x", params={"a": [1, 2, 0, 3, 4]})
    assert [result.converged for result in found] == [True, True, False, True, True]


def test_a_point_that_overflows_loses_no_other():
    found = pc.scan("cos(x)*1e308*a", radius=0.1, params={"a": [0.1, 0.2, 0.3, 0.4, 1e3]})
    assert [result.converged for result in found] == [True] * 4 + [False]


@pytest.mark.parametrize("p", [1e-4, 1e-6, 1e-9])
def test_a_circle_that_rounding_blurs_is_not_believed(p):
    found = pc.scan("1 + (hypot(x - d, y) < p)/p^2", params={"d": [0.3, 0.4, 0.5, 0.6], "p": p}, tol=1e-6)
    for result in found:
        assert not result.converged or result.value == close(2 * PI, rel=1e-6)


def test_a_peak_that_underflows_is_not_taken_for_an_empty_region():
    for result in pc.scan("exp(-r^2)*(x > a)", radius=60, params={"a": [40, 41, 42, 43]}):
        assert result.notes == alone("exp(-r^2)*(x > a)", result.params["a"], radius=60).notes


def test_batches_are_spread_over_workers():
    problem = {"function": "exp(a*x)*abs(y - a)", "params": {"a": "0.99:3:300"}, "tol": 1e-6}
    tasks = []

    def spread(task, items):
        tasks.extend(items := list(items))
        return map(task, items)

    assert pc.scan(**problem, workers=spread) == pc.scan(**problem)
    assert 2 < len(tasks) < 100


@pytest.mark.parametrize(
    ("formula", "values", "problem"),
    [
        ("(exp(a*x) + 1e9) - 1e9", [1, 2], {"tol": 1e-5}),  # it cancels
        ("exp(-a*r^2)*1e305*exp(x*a)*1e-305 + 1", [0.1, 0.2, 9], {"center": (1, 0)}),  # overflows in part
        ("1/abs(r - 0.5)^a", [0.3, 0.5, 1, 1.2], {"tol": 1e-2}),
        ("1 + 1e-9*r^-a", [1.5, 1.8, 2.5], {"tol": 1e-2}),  # the last has no integral, however faint
        ("1 + 0.001/abs(r - 0.5)^a", [0.5, 1], {"tol": 1e-2}),
        ("1 + 0.001*(1 - r)^-a", [-0.5, 1], {"tol": 1e-2}),
        ("1 + 0.001*r^-2/log(r/3)^a", [1, 2], {"tol": 1e-2}),
        ("1 + 1e-3*r^-a", [1, 2], {"tol": 1e-1, "sector": (3, 4)}),
        (
            "(r - where(x < 0, a, a + 0.1))^2 < 1e-6",
            [0.4, 0.5],
            {},
        ),  # its circles are known only to the inner one
        ("1 + (max(r, 3*a) <= 0.3)", [0.1, 0.2], {}),  # 3*0.1 > 0.3 in floats
        ("(sqrt(x + 0.9) < a + 1)*(y > 0.1)", [0.3, 0.4], {}),
        ("1 + sqrt(r - a)", [-0.5, 0, 0.01], {"tol": 1e-2}),
        ("r^2.5", [1, 2.2], {"weight": "r^-a"}),  # f·w has an integral, but w has none
        ("a*r^0.5", [1, 2], {"weight": "r^2 - 1/2"}),  # and here that of w is zero
        ("a*r^0.5*abs(r - 0.4)", [1, 2], {"max_evaluations": 40}),
        ("exp(-a*(r + 1))", [800, 900], {}),
        ("exp(-900 - r^2)*(r < a)", [0.3, 0.5], {}),
        ("a + polygon(0.3, 0.3, 0.31, 0.3, 0.3, 0.31)*1e4", [1, 2], {"tol": 1e-3}),
        ("1 + r", [-1, 1e-40, 1, 2], {"radius": "a"}),
        ("1 + r", [-0.2, 0.1, 0.5], {"inner_radius": "a"}),
    ],
)
def test_a_point_that_is_in_doubt_gets_its_own_verdict(formula, values, problem):
    agree(formula, values, **problem)
    for a, found in zip(values, pc.scan(formula, params={"a": values}, **problem), strict=True):
        single = alone(formula, a, **problem)
        assert isinstance(single, str) or found.notes == single.notes


def test_the_check_points_hold_for_each_member():
    # The first rings take this polynomial of degree 32 in r for 1.
    t = "(2*(2*(2*(2*(2*r^2 - 1)^2 - 1)^2 - 1)^2 - 1)^2 - 1)"
    for result in pc.scan(f"2 + a*{t}", params={"a": [1e-4, 2e-4]}, tol=1e-3):
        assert abs(result.value - PI * (2 - result.params["a"] / 255)) <= result.error_estimate


@pytest.mark.parametrize(
    ("region", "area"), [("hypot(x - a, y) < 3e-6", PI * 9e-12), ("a < r and r < a + 2^-30", None)]
)
def test_the_estimate_allows_for_the_rounding_of_a_thin_region(region, area):
    for result in pc.scan("1", region=region, params={"a": [0.3, 0.45, 0.55, 0.7]}, radius=0.9, tol=1e-2):
        exact = area or PI * 2**-30 * (2 * result.params["a"] + 2**-30)
        assert abs(result.value - exact) <= result.error_estimate


def test_the_estimate_allows_for_the_rounding_of_the_parameters():
    for result in pc.scan("10^(9*a^2) + x", params={"a": "0.97:0.99:21"}):
        with mpmath.workdps(30):
            exact = float(mpmath.pi * 10 ** (9 * mpmath.mpf(repr(result.params["a"])) ** 2))
        assert abs(result.value - exact) <= result.error_estimate


@pytest.mark.parametrize("region", ["hypot(x - 1e6, y) < 1e6 - a", "x + 1e6 > 1e6 + a"])
def test_the_estimate_allows_for_a_boundary_whose_numbers_cancel(region, singles):
    for result in pc.scan("1", region=region, params={"a": [0.1, 0.3, 0.7]}, tol=1e-6):
        a, bend = result.params["a"], 1e-6 / 3 * ("hypot" in region)
        exact = math.acos(a) - a * math.sqrt(1 - a * a) - bend * (1 - a * a) ** 1.5
        assert abs(result.value - exact) <= result.error_estimate + bend**2 * 10
    assert not singles


def test_sums_that_overflow_keep_no_other_point_from_company(singles):
    found = pc.scan("a*cos(9*x)", params={"a": [1, 2, 1.7e308]}, tol=1e-6)
    assert values_of(found[:2]) == close([2 * PI * a * special.j1(9) / 9 for a in (1, 2)], rel=1e-6)
    assert len(singles) <= 1
