"""The grid grows in few rounds, and gives up on a rough f before it has cost much."""

import math

import numpy as np
import pytest
from adaptive.judging import sealed
from scipy import special
from support import close

import cubature_cli as pc
from cubature_cli.adaptive.goal import Goal
from cubature_cli.adaptive.spectral.grid import RING_COUNTS, Grid
from cubature_cli.adaptive.spectral.stage import integrate_smooth
from cubature_cli.adaptive.spectral.stencil import stencil_of
from cubature_cli.adaptive.spectral.view import view_of
from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.functions.factor import Factor
from cubature_cli.weights.weight import Weight


def staged(function, tol, weight="1"):
    factor, weight = Factor(sealed(function), Disc()), Weight(parse(weight), Disc(), tol / 1000)
    return integrate_smooth(factor, weight, Goal(tol, 0.0, 10**6)), factor, weight


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_a_gaussian_takes_few_calls(tol):
    calls = []

    def gaussian(x, y):
        calls.append(len(x))
        return np.exp(-64 * ((x - 0.2) ** 2 + (y + 0.1) ** 2))

    first, _, _ = staged(gaussian, tol)
    assert first.answer.is_trusted and first.answer.value[0] == close(math.pi / 64, rel=tol)
    assert sum(size > 100 for size in calls) <= 5


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: np.exp(x) * (x + 0.3 * y > 0.2),
        lambda x, y: abs(x + 2 * y) * np.exp(y),
        lambda x, y: np.exp(2 * x + y) + 1e-3 * (np.hypot(x - 0.3, y - 0.1) < 0.35),
    ],
)
def test_an_edge_is_told_early_however_faint(function):
    first, factor, _ = staged(function, 1e-7)
    assert first.is_rough and factor.evaluations < 700


def test_a_rough_f_does_not_wait_for_the_weights_modes():
    first, _, weight = staged(lambda x, y: 1 + 2.0 * (x > 0.3), 1e-4, "1/hypot(x - 0.5, y)")
    assert first.is_rough and not weight.has_modes
    assert first.answer.error[0] > 8 * special.ellipe(0.25)  # the integral is 1 to 3 times the weight's


def test_a_wave_still_gets_them():
    result = pc.integrate(sealed(lambda x, y: 1 + np.sin(25 * y)), "1/hypot(x - 0.5, y)", tol=1e-6)
    assert (result.method, result.value) == ("spectral", close(4 * special.ellipe(0.25), rel=1e-6))


@pytest.mark.parametrize("count", RING_COUNTS)
def test_no_number_of_rings_magnifies_noise_in_the_tail(count):
    grid = Grid(Factor(parse("r^2"), Disc()), 10**6)
    grid.start()
    grid.add_center()
    theta = (*(ring.theta for ring in grid.rings), *grid.next_angles(count - grid.levels))
    stencil = stencil_of(view_of(Weight(parse("1"), Disc()), count, 0), theta, (1,) * count, 0)
    last = stencil.inverses[0, -stencil.window :]
    assert np.linalg.norm(last, axis=1).mean() < 4.2 * math.sqrt(2 / count)  # as on Chebyshev points, times 4
