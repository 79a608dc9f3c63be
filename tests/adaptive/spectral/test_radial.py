"""An integrand that depends on r alone is sampled along one radius."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from support import close

import cubature_cli as pc
from cubature_cli.formula.circles import is_radial
from cubature_cli.formula.parser import parse

PI = math.pi


@pytest.mark.parametrize(
    ("formula", "exact", "most"),
    [
        ("exp(-r^2)", PI * (1 - math.exp(-1)), 50),
        ("exp(-(x - 2)^2 - (y + 1)^2)", PI * (1 - math.exp(-1)), 50),
        ("j0(9*hypot(x - 2, y + 1))", 2 * PI * special.j1(9) / 9, 50),
        ("sqrt(4*x + -x*x - y^2 - 2*y - 4)", 2 * PI / 3, 200),
        ("abs(hypot(x - 2, y + 1) - 0.5)", PI / 4, 200),
    ],
)
def test_however_it_is_written(formula, exact, most):
    result = pc.integrate(formula, center=(2, -1))
    assert result.converged and result.value == close(exact, rel=1e-10)
    assert result.evaluations < most


def test_a_watched_function_pays_only_for_its_first_grid():
    result = pc.integrate(lambda x, y: special.j0(30 * np.hypot(x, y)) + np.abs(x * x + y * y - 0.25))
    assert result.converged and result.value == close(PI * (special.j1(30) / 15 + 5 / 16), rel=1e-10)
    assert result.evaluations < 400


def test_against_a_weight_that_is_not_radial():
    result = pc.integrate("r^2", "abs(y)*(1 + x)")
    assert result.value == close(4 / 5) and result.evaluations < 30


def test_a_wave_that_the_first_rings_alias():
    # T_16 is 1 on every one of them, and T_16(r) = T_8(2r² − 1).
    t = "(2*(2*(2*(2*r^2 - 1)^2 - 1)^2 - 1)^2 - 1)"
    assert pc.integrate(f"2 + {t}", tol=1e-3).value == close(PI * (2 - 1 / 63), rel=1e-3)


@pytest.mark.parametrize(
    "formula",
    ["x^2 + 1.0000001*y^2", "x^2 + y^2 + 1e-9*x", "x^2 + y^2 + x*y", "hypot(x, y)*phi", "r + x", "x*x*y*y"],
)
def test_what_is_nearly_radial_is_not(formula):
    assert not is_radial(parse(formula), {"x": 0.0, "y": 0.0})
    assert not is_radial(parse("x^2 + y^2"), {"x": 1e-9, "y": 0.0})


LEAVES = st.sampled_from(
    ["x", "y", "r", "2", "(x^2 + y^2)", "hypot(x, y)", "x*x", "y*y", "(x - y)", "(x + y)"]
)
JOINTS = [
    "({} + {})",
    "({} - {})",
    "{}*{}",
    "{}/(3 + {}^2)",
    "hypot({}, {})",
    "cos({})*{}",
    "({}^2 + {}^2)",
    "-{}/2*{}",
]


def joined(parts):
    return st.builds(
        lambda joint, a, b: joint.format(f"({a})", f"({b})"), st.sampled_from(JOINTS), parts, parts
    )


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.recursive(LEAVES, joined, max_leaves=4))
def test_a_formula_that_is_called_radial_is(text):
    if is_radial(parse(text), {"x": 0.0, "y": 0.0}):
        phi = np.arange(7.0)
        names = {**vars(np), "x": 0.7 * np.cos(phi), "y": 0.7 * np.sin(phi), "r": 0.7}
        assert np.ptp(eval(text.replace("^", "**"), names)) < 1e-11


@pytest.mark.parametrize("rough", ["r", "r^3", "r^2.5", "2^r", "(r^2)^0.5", "sqrt(r^2)", "r^2*log(r^2)"])
def test_only_even_powers_of_r_pass_for_smooth_at_the_centre(rough):
    assert pc.integrate(f"exp(x) + 0.01*{rough}", tol=1e-2).method == "adaptive"


def test_the_closer_look_at_a_radial_black_box_takes_few_radii():
    bowl = pc.integrate(lambda r: math.fsum([1, r * r]), coordinates="radial")
    assert bowl.value == close(1.5 * PI) and bowl.evaluations < 150
    ring = pc.integrate(lambda r: 1.0 + (0.13 < math.fabs(r) < 0.18), coordinates="radial", feature_size=0.05)
    assert ring.value == close(PI * (1 + 0.18**2 - 0.13**2), rel=1e-10)
