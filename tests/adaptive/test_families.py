"""Functions as people bring them, in each guise: as a formula, as numpy code, and as a black box."""

import math

import mpmath as mp
import numpy as np
import pytest
from support import close

import cubature_cli as pc
from benchmarks.families import FAMILIES, Member, members


def power_of_radius(p, k):
    """The integral of r^p·exp(kx)."""
    return 2 * math.pi / (p + 2) * float(mp.hyp1f2(p / 2 + 1, 1, p / 2 + 2, k * k / 4))


def guises(formula):
    return Member("", formula, math.nan).guises()


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_solved_in_every_guise(family):
    (member,) = members(family, 1, seed=5)
    for guise, function in member.guises().items():
        for tol in (1e-7,) if guise == "black box" else (1e-3, 1e-10):
            result = pc.integrate(function, tol=tol)
            assert result.converged, (guise, tol)
            assert result.value == close(member.exact, rel=tol), (guise, tol)


@pytest.mark.parametrize(
    ("formula", "options", "exact", "most"),
    [
        ("hypot(x, y)", {}, 2 * math.pi / 3, 1000),
        ("abs(x^2 + y^2 - 0.36)", {}, math.pi * (0.36**2 + 0.64**2) / 2, 3000),
        ("3 + 0.002*log(hypot(x, y))", {"tol": 1e-8}, 2.999 * math.pi, 1000),
        ("hypot(x, y)^-0.6*exp(1.5*x)", {"tol": 1e-8}, power_of_radius(-0.6, 1.5), 2000),
        (
            "(3 + 0.049*(hypot(x, y) + hypot(x, y)^1.5))*exp(2*x)",
            {},
            3 * power_of_radius(0, 2) + 0.049 * (power_of_radius(1, 2) + power_of_radius(1.5, 2)),
            3000,
        ),
        ("x^20", {"tol": 1e-12}, 0.05032176037759225, 1000),
        ("exp(-x^2 - y^2)", {"radius": 1e12}, math.pi, 10_000),
    ],
)
def test_a_black_box_pays_only_for_its_trouble(formula, options, exact, most):
    result = pc.integrate(guises(formula)["black box"], **options)
    assert result.converged
    assert result.value == close(exact)
    assert result.evaluations <= most


@pytest.mark.parametrize("formula", ["cos(9*x + 4*y)", "exp(x)*(x > 0.3)", "hypot(x - 0.2, y)^-0.5"])
@pytest.mark.slow
def test_a_loose_tolerance_costs_less(formula):
    for function in guises(formula).values():
        loose, tight = (pc.integrate(function, tol=tol).evaluations for tol in (1e-3, 1e-10))
        assert loose < tight


@pytest.mark.parametrize(
    "formula", ["sin(3*x)/x", "1/cosh(3*hypot(x, y))", "abs(x)^2", "(1 - exp(-x*y))/(x*y)"]
)
def test_a_smooth_formula_costs_no_more_than_its_function(formula):
    as_formula, _, as_black_box = (pc.integrate(each) for each in guises(formula).values())
    assert as_formula.method == "spectral"
    assert as_formula.evaluations <= as_black_box.evaluations


def power_beside_a_chord(power, distance):
    """∫ |x − distance|^power, with the power taken into the variable."""

    def side(sign):
        def chord(s):
            return 2 * mp.sqrt(abs(1 - (distance + sign * s ** (1 / (1 + power))) ** 2)) / (1 + power)

        return mp.quad(chord, [0, (1 - sign * distance) ** (1 + power)])

    return float(side(1) + side(-1))


@pytest.mark.parametrize(("power", "distance"), [(-0.9, 0), (-0.7, 0.3), (-0.5, 0.85), (0.3, 0.3)])
@pytest.mark.slow
def test_powers_of_the_distance_to_a_line(power, distance):
    for function in guises(f"abs(0.6*x + 0.8*y - {distance})^{power}").values():
        result = pc.integrate(function, tol=1e-9)
        assert result.converged
        assert result.value == close(power_beside_a_chord(power, distance), rel=1e-9)


def test_a_power_of_the_distance_to_a_curve():
    result = pc.integrate("abs(hypot(x - 0.2, y) - 0.5)^-0.5", region="hypot(x - 0.2, y) < 0.5", tol=1e-9)
    assert result.converged
    assert result.value == close(2 * math.pi * 0.5**1.5 / 0.75, rel=1e-9)


def test_a_singular_rim_that_a_mask_keeps_to_a_short_arc():
    def arc(s):  # with s = (1 − r²)^0.01
        r = mp.sqrt(1 - s**100)
        return 100 * mp.acos(min(1, (r * r + 1.05**2 - 0.01) / (2.1 * r)))

    exact = mp.quad(arc, mp.linspace(0, (1 - 0.95**2) ** 0.01, 30))
    result = pc.integrate("(1 - r^2)^-0.99*(hypot(x - 1.05*cos(2), y - 1.05*sin(2)) < 0.1)")
    assert result.converged
    assert result.value == close(float(exact))


@pytest.mark.parametrize(
    ("formula", "radius", "exact"),
    [("(1 - cos(r))/r^2", 1e-7, math.pi / 2 * 1e-14), ("(1e16 + x^2) - 1e16 + 1", 1, 1.25 * math.pi)],
)
def test_cancellation_in_a_formula_enters_the_estimate(formula, radius, exact):
    result = pc.integrate(formula, radius=radius)
    assert not result.converged
    assert "cancellation" in result.notes[0]
    assert abs(result.value - exact) <= result.error_estimate


@pytest.mark.parametrize("formula", ["exp(-r^2)", "exp(-(x - 3)^2 - y^2)", "exp(-2*x^2 - y^2/2)"])
def test_a_peak_by_the_centre_of_a_huge_disc(formula):
    result = pc.integrate(formula, radius=1e9)
    assert result.converged
    assert result.value == close(math.pi)


@pytest.mark.slow
def test_a_grating_is_solved_or_given_up():
    assert pc.integrate("floor(14*x)").value == close(-math.pi / 2)
    hopeless = pc.integrate("floor(1e6*x)", max_evaluations=2000)
    assert not hopeless.converged
    assert abs(hopeless.value + math.pi / 2) <= hopeless.error_estimate


@pytest.mark.slow
def test_a_level_black_box_gets_a_second_look():
    result = pc.integrate(lambda x, y: float(math.hypot(x - 0.4, y) > 0.05), tol=1e-5)
    assert result.converged
    assert result.value == close(math.pi * (1 - 0.05**2), rel=1e-5)


@pytest.mark.slow
def test_a_black_box_that_stays_level_is_told_of_feature_size():
    def pinhole(x, y):
        return np.hypot(np.array(x, float) - 0.3, np.array(y, float) + 0.2) > 0.012

    assert "feature_size" in pc.integrate(pinhole).notes[0]
    assert not pc.integrate(lambda x, y: 1).notes
    closely = pc.integrate(pinhole, feature_size=0.024, tol=1e-5)
    assert closely.converged
    assert closely.value == close(math.pi * (1 - 0.012**2), rel=1e-5)


@pytest.mark.slow
def test_a_curve_that_just_reaches_past_a_break_point():
    # The search for trouble puts a break point 2e-5 outside the ring that this circle touches.
    result = pc.integrate(
        guises("exp(0.7315*x)*(hypot(x - 0.2584, y - 0.4329) < 0.485)")["black box"], tol=1e-9
    )
    exact = 2 * mp.pi * 0.485 * mp.besseli(1, 0.7315 * 0.485) / 0.7315 * mp.exp(0.7315 * 0.2584)
    assert result.converged
    assert result.value == close(float(exact), rel=1e-9)


@pytest.mark.slow
def test_one_thin_vane_sends_polycub_looking_for_the_others():
    def spider(width):
        return lambda x, y: np.degrees(np.arctan2(np.array(y), np.array(x))) % 120 > width

    result = pc.integrate(spider(8), tol=1e-4)
    assert (result.converged, result.notes, result.value) == (
        True,
        (),
        close(math.pi * (1 - 8 / 120), rel=1e-4),
    )
    thin = pc.integrate(spider(2), tol=1e-4)
    assert (thin.value, thin.resolution < 0.04) == (close(math.pi * (1 - 2 / 120), rel=1e-4), True)
    assert "feature_size=0.0" in pc.integrate(spider(2), tol=1e-4, max_evaluations=40_000).notes[0]


def test_a_thin_layer_at_the_rim_in_which_f_cancels():
    result = pc.integrate(lambda x, y: 1 - math.exp(1000 * (math.hypot(x, y) - 1)), max_evaluations=20_000)
    assert result.converged
    assert result.value == close(math.pi - 2 * math.pi * (1e-3 - 1e-6))


def test_a_cap_between_two_lines_is_counted_once():
    # The circle reaches 2e-4 past the first cells' border, and the constant cancels all but a trace of its
    # area.
    function = guises("(hypot(x - 0.1806, y - 0.1455) < 0.2828) - 0.07997571")["black box"]
    result = pc.integrate(function, tol=1e-2)
    assert result.converged
    assert result.value == close(math.pi * (0.2828**2 - 0.07997571), rel=1e-2)


@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_a_trace_on_a_slope_is_followed_to_its_ridge(tol):
    across, along = "(0.6*(x - 0.4329) - 0.8*(y + 0.404))/0.0036", "(0.6*(y + 0.404) + 0.8*(x - 0.4329))/0.1"
    result = pc.integrate(guises(f"0.1 + 0.05*x + exp(-({across})^2 - ({along})^2)")["black box"], tol=tol)
    assert result.converged
    assert abs(result.value - math.pi * (0.1 + 0.0036 * 0.1)) <= result.error_estimate + 1e-9


def test_a_round_radius_lies_on_no_border():
    result = pc.integrate("(hypot(x, y) < 0.625)*(y > -2) + (hypot(x - 0.75, y) < 0.1) + (x < -0.9)*0")
    assert (result.converged, result.evaluations < 20_000) == (True, True)
    assert result.value == close(math.pi * (0.625**2 + 0.1**2))


def test_a_look_that_the_limit_forbids_is_named():
    result = pc.integrate(lambda x, y: math.exp(x), feature_size=0.01, max_evaluations=1000)
    assert (result.converged, result.resolution) == (False, 0.25)
    assert "0.01 across takes 90000 evaluations" in result.notes[0]


@pytest.mark.parametrize("square", ["hypot(x - 0.508, y - 0.4)^2", "((x - 0.508)^2 + (y - 0.4)^2)"])
def test_a_root_that_is_clipped_to_zero_is_no_singular_circle(square):
    def dome(y):  # its integral along x, over the part of the annulus that lies below the parabola
        half = mp.sqrt(0.178 - (y - 0.4) ** 2)
        lo = max(0.508 - half, mp.sqrt(max(y, 0)), mp.sqrt(max(0.543**2 - y * y, 0)))
        ends = [mp.asin(max(min((x - 0.508) / half, 1), -1)) for x in (lo, max(mp.sqrt(1 - y * y), lo))]
        return half**2 * mp.fsum(
            sign * (t + mp.sin(2 * t) / 2) / 2 for sign, t in zip((-1, 1), ends, strict=True)
        )

    def crossing(g, near):
        return mp.findroot(lambda y: (g(y) - 0.508) ** 2 + (y - 0.4) ** 2 - 0.178, near)

    corners = [
        crossing(lambda y: mp.sqrt(1 - y * y), 0.37),
        mp.sqrt(0.25 + 0.543**2) - 0.5,
        mp.sqrt(1.25) - 0.5,
    ]
    corners += [crossing(lambda y: mp.sqrt(0.543**2 - y * y), -0.02), 0.4 - mp.sqrt(0.178)]
    exact = mp.quad(dome, sorted(corners)).real
    result = pc.integrate(f"sqrt(max(0.178 - {square}, 0))", inner_radius=0.543, region="y < x^2")
    assert result.converged
    assert result.value == close(float(exact))
