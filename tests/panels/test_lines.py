"""The nested rules, and refinement along a line whose features are not given."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cubature_cli.panels.assess import LineIntegrals
from cubature_cli.panels.panels import new_panels
from cubature_cli.panels.refine import refine
from cubature_cli.panels.sequences import MOST, USUAL, nested_rule


@pytest.mark.parametrize("count", [7, 15, 31, 63])
def test_fejers_rule_has_its_degree_and_no_more(count):
    rule = nested_rule(count, 1e-10)
    k = np.arange(count + 2)
    found = np.cos(np.outer(k, np.arccos(2 * rule.points - 1))) @ rule.weights
    errors = abs(found - [0 if n % 2 else 1 / (1 - n * n) for n in k])
    assert errors[:-1].max() < 1e-14 < 1e-3 < errors[-1]


@pytest.mark.parametrize("count", [7, 31, 16, 64])
def test_raising_a_rule_keeps_its_nodes(count):
    higher = nested_rule(2 * count + count % 2, 1e-10)
    assert higher.nodes[count % 2 :: 2] == pytest.approx(nested_rule(count, 1e-10).nodes, abs=1e-16)


def test_the_weights_for_a_power():
    rule, powers = nested_rule(15, 1e-10), np.array([-0.9, -0.5, 0.3])
    assert rule.power_weights(powers) @ rule.nodes**5 == pytest.approx(1 / (powers + 6), rel=1e-11)


def along(g, tol):
    """Over [0, 1]: the integral, its estimate, the samples taken, and where it was found to diverge."""
    counts = []

    def sample(points):
        counts.append(len(points.t))
        return g(points.t)[None], None

    task = LineIntegrals(
        sample, lambda _, size: tol * size, np.zeros(1), np.array([np.inf]), USUAL, MOST, 1e-10
    )
    done = refine(task, new_panels(np.zeros(1, int), 0.0, 1.0, USUAL))
    return done.found.integral.sum(), done.found.error.sum(), sum(counts), done.discoveries.divergence[0]


@given(st.floats(0.001, 0.999), st.sampled_from([-0.5, 0.25, 1, 1.5]), st.sampled_from([1e-4, 1e-9]))
@pytest.mark.slow
def test_a_power_anywhere_is_found(place, power, tol):
    value, estimate, samples, _ = along(lambda t: abs(t - place) ** power, tol)
    exact = (place ** (power + 1) + (1 - place) ** (power + 1)) / (power + 1)
    assert abs(value - exact) <= tol * exact
    assert estimate <= 1.01 * tol * exact
    assert samples < 800


@given(st.floats(1e-8, 1 - 1e-8))
@pytest.mark.slow
def test_a_jump_is_found_even_before_the_first_node(place):
    value, estimate, samples, _ = along(lambda t: np.exp(t) + (t > place), 1e-10)
    assert abs(value - (math.e - place)) <= max(estimate, 1e-15) < 3e-10
    assert samples < 300


@given(st.floats(0.01, 0.99), st.sampled_from([1, 1j]))
def test_a_kink_is_placed_in_a_few_leaps(place, factor):
    value, estimate, samples, _ = along(lambda t: np.exp(t) + factor * abs(t - place), 1e-12)
    assert (
        abs(value - (math.e - 1 + factor * (place**2 + (1 - place) ** 2) / 2)) <= max(estimate, 2e-15) < 3e-12
    )
    assert samples < 150


@pytest.mark.parametrize("width", [1e-3, 1e-5])
@pytest.mark.parametrize("place", [0.2345, 0.61])
def test_a_rounded_corner_is_not_taken_for_a_kink(place, width):
    value, estimate, _, _ = along(lambda t: np.hypot(t - place, width), 1e-12)
    exact = sum(a * math.hypot(a, width) + width**2 * math.asinh(a / width) for a in (place, 1 - place)) / 2
    assert abs(value - exact) <= max(estimate, 1e-15) < 1e-12


def test_a_pole_is_not_given_an_integral():
    assert along(lambda t: 1 / t, 1e-8)[3] == 0
