"""A jump whose place is lost to rounding must show in the estimate."""

import math

import mpmath as mp
import numpy as np
import pytest

import cubature_cli as pc

FAR = "hypot(x - 1e8, y) < 1e8 - 0.3"
SEGMENT = math.acos(0.3) - 0.3 * math.sqrt(0.91)  # beyond x = 0.3


def lens() -> float:
    with mp.workdps(50):
        d = mp.mpf(10) ** 8
        s = d - mp.mpf("0.3")
        kite = mp.sqrt((1 + s - d) * (d + 1 - s) * (d - 1 + s) * (d + 1 + s)) / 2
        own, other = mp.acos((d * d + 1 - s * s) / (2 * d)), mp.acos((d * d + s * s - 1) / (2 * d * s))
        return float(own + s * s * other - kite)


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        ({"function": FAR}, lens()),
        ({"function": "1", "region": FAR}, lens()),
        ({"function": "1", "weight": FAR}, lens()),
        ({"function": lambda x, y: 1e6 * (np.hypot(x - 1e8, y) < 1e8 - 0.3)}, 1e6 * lens()),
        ({"function": "cos(1e-4*x) > cos(3e-5)"}, math.pi - 2 * SEGMENT),
        ({"function": "r + 1e8 < 1e8 + 0.3"}, 0.09 * math.pi),
    ],
)
def test_a_boundary_that_cancels_is_flagged(problem, exact):
    result = pc.integrate(**problem, tol=1e-10)
    assert not result.converged and "a boundary loses its digits" in result.notes[0]
    assert abs(result.value - exact) <= result.error_estimate < 1e-5 * exact
    assert result.evaluations < 30_000


def test_a_looser_tolerance_is_met():
    result = pc.integrate("1", region=FAR, tol=1e-5)
    assert result.converged and abs(result.value - lens()) <= result.error_estimate


@pytest.mark.parametrize(("height", "beyond"), [("(x < 0)", 0.0), ("1e-6", 1e-6 * lens())])
def test_a_boundary_at_which_little_jumps_costs_no_digits(height, beyond):
    result = pc.integrate(f"1 + {height}*({FAR})", tol=1e-10)
    assert result.converged and abs(result.value - math.pi - beyond) < 1e-10


@pytest.mark.slow
def test_a_large_phase_with_a_slope_to_match_costs_no_digits():
    result = pc.integrate("sin(300*r^2) > 0", tol=1e-12)
    assert result.converged and abs(result.value - math.pi * 48 * math.pi / 300) < 1e-11


@pytest.mark.slow
def test_a_small_circle_that_is_multiplied_out_is_flagged():
    result = pc.integrate("x^2 + y^2 - 0.6*x + 0.09 < 1e-12", tol=1e-6)
    assert not result.converged and abs(result.value - math.pi * 1e-12) <= result.error_estimate
