"""For each guard of the estimate on whole rings, and of the verdict, inputs that go wrong without it."""

import math

import mpmath as mp
import numpy as np
import pytest
from adaptive.judging import check_estimate, in_guise, solved
from adaptive.rough_families import power_of_circle, wave

import cubature_cli as pc
from benchmarks.drawing import TURN, exp_on_disc


@pytest.mark.parametrize(
    ("height", "radius", "power", "tol"),
    [(0.402, 0.4331, -0.2188, 1e-2), (0.436, 0.5088, -0.2988, 1e-2), (0.49, 0.4536, 0.2571, 1e-3)],
)
def test_a_cusp_at_the_worst_place_in_a_panel(height, radius, power, tol):
    function = in_guise("black box", f"1 + x + {height}*abs(hypot(x, y) - {radius})^{power}")
    solved(function, math.pi + height * power_of_circle(radius, power), tol)


def test_a_faint_fast_wave_under_modes_that_fall_quickly():
    function = in_guise("black box", "hypot(x, y) + exp(3.109*x) + 5.89e-06*cos(98*x)")
    solved(function, TURN / 3 + exp_on_disc(3.109, 0) + 5.89e-6 * wave(98), 1e-6)


def barely_integrable(power):
    """Some of its integral lies nearer to the centre than any number, so no effort lowers its error."""
    return f"1/(r^2*(1 - log(r))^{power})", TURN / (power - 1)


@pytest.mark.parametrize(("power", "tol"), [(1.0663, 1e-2), (1.143, 1e-2), (1.2202, 1e-5)])
def test_what_lies_beyond_the_deepest_panel_is_in_the_estimate(power, tol):
    formula, exact = barely_integrable(power)
    check_estimate(pc.integrate(formula, tol=tol), exact)


def test_converged_means_that_the_estimate_is_within_the_tolerance():
    formula, exact = barely_integrable(1.143)
    verdicts = set()
    for tol in np.geomspace(1e-3, 3e-2, 16):
        result = pc.integrate(formula, tol=tol)
        assert result.converged == (result.error_estimate <= tol * result.value)
        assert not result.converged or abs(result.value - exact) <= tol * exact
        verdicts.add(result.converged)
    assert verdicts == {False, True}


@pytest.mark.parametrize("offset", [1e-12, 1e-10, 2e-9, 1e-7])
@pytest.mark.parametrize("radius", [1e-4, 1e-2, 0.1])
def test_a_circle_that_is_nearly_a_ring(radius, offset):
    result = pc.integrate(
        "sqrt(1 - r^2)", region=f"hypot(x - {offset}, y - {offset / 3}) < {radius}", tol=1e-9
    )
    exact = (
        -2 * math.pi / 3 * math.expm1(1.5 * math.log1p(-(radius**2)))
    )  # the offset changes it by its square
    assert abs(result.value - exact) <= result.error_estimate + 1e-13 * exact
    assert result.error_estimate < 1e-7 * exact


@pytest.mark.parametrize("width", [1.9e-4, 2**-16, 1.5e-5])
@pytest.mark.parametrize("radius", [0.5, 0.43])
def test_two_close_roots_are_not_one_double_root(radius, width):
    dome = f"sqrt(max(0, 1 - ((r - {radius})/{width})^2))/{width}"
    solved(f"(1 + {dome})*(1 + 2*(y > 0.457*x))", 2 * math.pi * (1 + math.pi * radius), 1e-2)


@pytest.mark.parametrize(("edge", "k"), [(0.6, 20), (0.95, 20), (0.8, 9)])
def test_rings_are_taken_again_where_the_total_cancels(edge, k):
    cap = mp.quad(lambda x: 2 * mp.sqrt((1 - x * x) * (x - edge)), [edge, 1])
    total = float(cap + wave(k))
    result = pc.integrate(f"sqrt(max(x - {edge}, 0)) + cos({k}*y) - ({0.999 * total / math.pi!r})", tol=1e-3)
    assert result.converged
    assert abs(result.value - 0.001 * total) <= 1e-6 * abs(total)


@pytest.mark.parametrize("band", ["1 - ((x - 0.813)/0.0011)^2", "1 - (x - 0.813)^2/0.0011^2"])
def test_a_ring_that_crosses_a_thin_band_twice_between_two_samples(band):
    exact = math.pi + math.pi * math.sqrt(1 - 0.813**2) * (1 - 0.0011**2 / 8 / (1 - 0.813**2) ** 2)
    solved(f"1 + sqrt(max(0, {band}))/0.0011", exact, 1e-5)


def test_the_foot_of_a_steep_step_on_a_ring_that_does_not_reach_it():
    across = "(0.6 - 0.6*x - 0.8*y)/0.0016"
    exact = math.pi + 670 * 8 * 0.0016 * 1.6 * (1 - 0.0016**2 * (4 / 3 + 1 / 2) / 2 / 0.8**4)
    solved(f"1 + 670*(erfc({across} - 2) - erfc({across} + 2))", exact, 1e-4, max_evaluations=300_000)
