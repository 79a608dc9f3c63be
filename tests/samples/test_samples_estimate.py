"""The error estimate covers the true error, and not by too much. `make bench` tries far more fields."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples.sample_data import rings, steps, sunflower

from benchmarks import rough_fields
from benchmarks.fields import HELD_OUT, TUNING, pole, waves
from benchmarks.sample_layouts import TRIALS
from benchmarks.samples_estimate import NOISE, rough_errors, smooth_errors
from cubature_cli.samples import integrate_points
from cubature_cli.samples.fitting.estimate import from_repeats

SMALL = {name: trial for name, trial in TRIALS.items() if 40 <= len(trial.z) <= 100}
LAYOUTS = ("49 wafer sites", "8 rings of 12", "55 scattered points", "6 arcs of 9 over 120°")


def integrate(z, values, **settings):
    return integrate_points(z.real, z.imag, values, center=(0, 0), **settings)


@pytest.mark.parametrize("layout", SMALL)
@pytest.mark.slow
def test_cover_and_sharpness_on_each_layout(layout):
    found = np.append(*(smooth_errors(SMALL[layout], [waves], 10, noise).ratios for noise in (0, NOISE)))
    assert (found >= 1).mean() >= 0.95
    assert np.median(found) <= 30


@pytest.mark.slow
def test_cover_and_sharpness_on_each_family():
    found = np.hstack(
        [smooth_errors(TRIALS[name], (TUNING | HELD_OUT).values(), 3).ratios for name in LAYOUTS]
    )
    assert (found >= 1).mean(axis=1).min() >= 0.9
    assert np.median(found) <= 8


@pytest.mark.slow
def test_cover_and_sharpness_on_rough_fields():
    found = np.array([rough_errors(TRIALS[name], rough_fields.TUNING.values(), 4).ratios for name in LAYOUTS])
    assert (found >= 1).mean(axis=(1, 2)).min() >= 0.9
    assert np.median(found) <= 8


@pytest.mark.parametrize("layout", ["8 rings of 8", "8 rings of 12"])
@pytest.mark.slow
def test_a_pole_nearby_whose_modes_pass_for_the_mean(layout):
    found = smooth_errors(TRIALS[layout], [pole], 60).ratios
    assert (found >= 1).mean() >= 0.95
    assert np.median(found) <= 15


@pytest.mark.parametrize("layout", ["40 rings of 72", "an image of 64 by 64"])
@pytest.mark.slow
def test_many_noisy_points_by_cross_validation(layout):
    found = smooth_errors(TRIALS[layout], [waves], 60, NOISE).ratios
    assert (found >= 1).mean() >= 0.9
    assert np.median(found) <= 10


def test_a_rounded_paraboloid_is_suspected_of_little_more_than_its_rounding():
    z = rings(steps(3), [8, 16, 24], center=True)
    result = integrate(z, (100 + 4 * abs(z) ** 2 + z.real).round(2))
    assert abs(result.mean - 102) < result.mean_error_estimate < 0.01


@pytest.mark.slow
def test_modes_past_the_polynomials_degree_are_still_seen():
    z = rings(steps(16), 32)
    result = integrate(z, np.log(abs(z - 1.1)))
    assert abs(result.mean - np.log(1.1)) < result.mean_error_estimate < 0.01


SHORT_OF_THE_WALL = {
    "5 equal areas": rings(np.sqrt(steps(5) - 0.1), 8),
    "3 equal areas": rings(np.sqrt(steps(3) - 1 / 6), 8),
    "equal steps": rings(0.9 * steps(6), 6, center=True),
    "a profile": np.linspace(0, 0.95, 20) + 0j,
    "a traverse": np.outer([1, -1], np.sqrt(steps(5) - 0.1)).ravel() + 0j,
    "scattered": 0.93 * sunflower(60),
}
# By the distance to the wall, each with its mean over the disc.
WALL_LAYERS = {
    "a seventh": (lambda s: s ** (1 / 7), 49 / 60),
    "a fifth": (lambda s: s ** (1 / 5), 25 / 33),
    "a tenth": (lambda s: s ** (1 / 10), 200 / 231),
    "a logarithm": (np.log, -1.5),
    "a logarithm over a viscous layer": (
        lambda s: np.log(s) - 3 * np.exp(-s / 0.015),
        -1.5 - 6 * 0.015 * 0.985,
    ),
}


@pytest.mark.parametrize("layer", WALL_LAYERS)
@pytest.mark.parametrize("layout", SHORT_OF_THE_WALL)
def test_points_that_stop_short_of_a_wall(layout, layer):
    z, (speed, mean) = SHORT_OF_THE_WALL[layout], WALL_LAYERS[layer]
    values = speed(1 - abs(z)).round(4)
    result = integrate(z, values, radius=1)
    assert abs(result.mean - mean) < result.mean_error_estimate < np.ptp(values) / 3


@pytest.mark.parametrize("last", [0.975, 0.95])
def test_dense_rings_that_stop_short_of_a_wall(last):
    z, (speed, mean) = rings(np.linspace(0.02, last, 40), 72), WALL_LAYERS["a logarithm over a viscous layer"]
    result = integrate(z, speed(1 - abs(z)), radius=1)
    assert abs(result.mean - mean) < result.mean_error_estimate < 0.3


def test_the_note_on_extrapolating_owns_to_a_hidden_layer():
    z = rings(steps(4), 8)
    near, far = (" ".join(integrate(z, abs(z) ** 2, radius=radius).notes) for radius in (1.01, 1.1))
    assert ("wall layer" in near, "wall layer" in far) == (False, True)


@pytest.mark.slow
def test_a_sharp_ring_is_not_taken_for_independent_noise():
    line = np.linspace(-1, 1, 30)
    z = (line + 1j * line[:, None]).ravel()
    result = integrate(z, np.maximum(1 - abs(z), 0) ** (1 / 7), radius=1)
    assert abs(result.mean - 49 / 60) < result.mean_error_estimate < 0.03


@pytest.mark.slow
def test_a_shape_that_fits_three_radii_is_not_trusted():
    assert (smooth_errors(TRIALS["3 rings of 8"], [TUNING["collar"]], 20).ratios >= 1).mean() >= 0.75


def test_a_profile_with_one_point_past_the_axis():
    x = np.arange(-10, 51, 10) + 0j
    result = integrate(x, 300 + 800 * np.exp(-((abs(x) / 25) ** 2)) - 60 * (x.real < 0))
    assert abs(result.mean - (300 + 200 * (1 - math.exp(-4)))) < result.mean_error_estimate < 50
    assert "beyond r = 10 the long side holds at every angle" in " ".join(result.notes)


def test_a_tilt_is_allowed_for_where_one_side_is_a_little_short():
    x = np.linspace(-0.7, 1, 18) + 0j
    result = integrate(x, 2 + x.real)
    assert abs(result.mean - 2) < result.mean_error_estimate


def test_a_gap_in_a_faint_skirt_is_not_judged_by_the_peak():
    r = np.array([1, 1.2, 1.5, 1.9, 2.4, 3, 3.7, 4.5, 10]) + 0j
    result = integrate(r, abs(r) ** -2, inner_radius=1)
    assert any("no points from r = 4.5 to 10" in note for note in result.notes)
    assert abs(result.mean - 2 * math.log(10) / 99) < result.mean_error_estimate < 0.1


@pytest.mark.slow
@settings(max_examples=25, deadline=None)
@given(
    st.lists(st.floats(-1e3, 1e3).map(round), min_size=6, max_size=6, unique=True), st.sampled_from([1, 2.9])
)
def test_the_estimate_never_exceeds_the_readings_range(values, radius):
    result = integrate(np.array([0, 0.1, 0.2, 0.25, 0.9, 1]) + 0j, np.array(values), radius=radius)
    assert result.mean_error_estimate <= np.ptp(values)
    assert result.error_estimate == pytest.approx(result.mean_error_estimate * math.pi * radius**2)


def test_an_estimate_that_is_held_to_the_range_says_so():
    z = rings(steps(8), 12)
    near, far = (integrate(z, abs(z) ** 2, radius=radius) for radius in (1, 2.5))
    assert far.mean_error_estimate == pytest.approx(1 - 1 / 64)
    assert [any("readings' range" in note for note in each.notes) for each in (near, far)] == [False, True]


def test_a_weight_of_both_signs_can_move_the_mean_further_than_the_range():
    z = rings(steps(3), 8)
    result = integrate(z, np.random.default_rng(0).uniform(size=24), weight="x + 0.001")
    assert result.mean_error_estimate > 10


@pytest.mark.parametrize("z", [rings(steps(4), 8), sunflower(30), steps(8) + 0j])
def test_runs_that_are_off_together_widen_the_estimate(z):
    result = integrate(np.tile(z, 3), np.concatenate([z.real * z.imag + level for level in (44, 50, 56)]))
    assert result.mean_error_estimate == pytest.approx(3 * 6 / math.sqrt(3), rel=0.01)


def test_repeats_that_scatter_about_a_perfect_field_widen_the_estimate():
    z = rings(steps(4), 8)
    scatter = 0.1 * (-1) ** np.arange(32)
    result = integrate(np.tile(z, 2), np.append(abs(z) ** 2 + scatter, abs(z) ** 2 - scatter))
    assert result.mean == pytest.approx(0.5, abs=1e-12)
    assert result.error_estimate == pytest.approx(3 * 0.1 * np.linalg.norm(result.rule.weights), rel=1e-3)


def test_only_the_nodes_that_repeat_add_scatter():
    nodes, departures = np.array([1, 0, 1, 2, 1]), np.array([-3e200, 0, 0, 0, 3e200])
    assert from_repeats(np.array([5, 2, 7]), nodes, departures) == pytest.approx(3 * 2 * 3e200 / math.sqrt(3))


def test_sky_beyond_an_images_edge_is_not_judged_by_the_star():
    y, x = np.mgrid[-25:55, -60:60]
    result = integrate_points(x, y, 100 + 30_000 * np.exp(-(x**2 + y**2) / 18), radius=28, center=(0, 0))
    assert any(note.startswith("there are no points") for note in result.notes)
    assert abs(result.mean - (100 + 30_000 * 18 / 28**2)) < result.mean_error_estimate < 50


def test_the_quadratures_errors_at_a_pupils_two_rims_do_not_cancel():
    y, x = np.mgrid[:128, :128] - 63.5
    squares = (x**2 + y**2) / 60**2
    values = np.where((squares >= 0.09) & (squares <= 1), 50 + 20 * squares, np.nan)
    result = integrate_points(x, y, values, radius=60, inner_radius=18)
    assert abs(result.mean - 60.9) < result.mean_error_estimate < 1e-3
    wider = integrate_points(x, y, values, radius=63.5, inner_radius=18)
    assert any("nor along the rim" in note for note in wider.notes)


@pytest.mark.slow
def test_it_allows_for_a_wall_layer_that_rough_readings_do_not_show():
    errors = rough_errors(TRIALS["5 rings of 8 round a hub"], rough_fields.TUNING.values(), 8)
    assert (errors.ratios >= 1).mean() >= 0.9
