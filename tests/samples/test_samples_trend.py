"""Rough values get a surface that beats a spreadsheet's, and smooth ones keep their spline."""

import math

import numpy as np
import pytest
from samples.sample_data import TURN, rings, steps, sunflower

from benchmarks import rough_fields
from benchmarks.sample_layouts import TRIALS, Trial
from benchmarks.samples_estimate import ring_area_mean, rough_errors
from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.samples import integrate_points
from cubature_cli.samples.fitting.fitter import Fitter
from cubature_cli.samples.fitting.trend import ROUGH

WAFER = rings(steps(3), [8, 16, 24], center=True)


def integrate(z, values, **settings):
    return integrate_points(z.real, z.imag, values, center=(0, 0), **settings)


def test_the_baseline_weights_each_ring_by_its_area():
    assert ring_area_mean(Trial(WAFER), abs(WAFER)) == pytest.approx((8 / 3 + 32 / 3 + 11) / 36)


@pytest.mark.parametrize(
    "layout", ["4 rings of 12 out to 0.8", "49 wafer sites", "30 random points", "a profile of 10 out to 0.9"]
)
@pytest.mark.slow
def test_rough_fields_beat_both_spreadsheets(layout):
    found = rough_errors(TRIALS[layout], rough_fields.TUNING.values(), 8)
    assert np.median(found.fit) < min(np.median(found.average), np.median(found.ring_area))


@pytest.mark.parametrize("z", [rings(0.8 * steps(4), 12), np.linspace(0, 0.9, 10) + 0j, 0.8 * sunflower(40)])
def test_noise_is_not_extrapolated(z):
    """The sum of the squared weights is the variance of the mean. A cubic's is over four times this."""
    noises = np.random.default_rng(0).normal(size=(9, len(z)))
    squares = [(integrate(z, noise, radius=1).rule.weights ** 2).sum() / math.pi**2 for noise in noises]
    assert np.median(squares) < 1.2 * sum(ring_area_mean(Trial(z), one) ** 2 for one in np.eye(len(z)))


@pytest.mark.parametrize("z", [rings(steps(5), 8, center=True), np.linspace(0, 1, 11) + 0j, WAFER])
def test_a_zero_at_the_wall_counts_for_its_thin_layer_only(z):
    values = (1 - abs(z).round(12)) ** (1 / 7) * (1 + 0.02 * z.imag)
    result = integrate(z, values)
    assert ROUGH in result.notes
    assert abs(result.mean - 49 / 60) < min(0.02, result.mean_error_estimate)
    assert abs(ring_area_mean(Trial(z), values) - 49 / 60) > 0.03


@pytest.mark.parametrize("z", [rings(steps(2), 8, center=True), rings(np.sqrt(steps(5) - 0.1), 8), WAFER])
@pytest.mark.parametrize("seed", range(3))
def test_polynomials_that_look_rough_stay_exact(z, seed):
    """Modes 1 to 7 add nothing to the mean on eight spokes, however wildly they vary."""
    rng = np.random.default_rng(seed)
    wild = sum(
        rng.normal() * (z**m * 1j ** rng.uniform(0, 4)).real * np.cos(9 * abs(z) ** 2) for m in range(1, 8)
    )
    result = integrate(z, 1 + abs(z) ** 2 + 20 * wild, radius=1)
    assert result.mean == pytest.approx(1.5, abs=1e-11)


def test_a_cubic_in_r_stays_exact_round_a_hub():
    z = rings(np.linspace(0.5, 1, 6), 8)
    wild = np.random.default_rng(0).normal(size=(6, 1)) * np.cos(3 * np.angle(z)).reshape(6, 8)
    result = integrate(z, abs(z) ** 3 - abs(z) + 5 * wild.ravel(), inner_radius=0.5)
    assert result.value == pytest.approx(TURN * (31 / 160 - 7 / 24), abs=1e-11)


@pytest.mark.parametrize("z", [rings(steps(6), 12), sunflower(60)])
def test_a_smooth_field_keeps_the_weights_of_the_spline(z):
    plane, smooth = (integrate(z, values) for values in (z.real, np.exp(z.real - abs(z) ** 2)))
    assert ROUGH not in smooth.notes
    np.testing.assert_array_equal(smooth.rule.weights, plane.rule.weights)


def test_neither_the_unit_nor_the_zero_of_the_values_matters():
    values = np.random.default_rng(0).normal(size=49) + 5 * abs(WAFER) ** 8
    one, other = integrate(WAFER, values), integrate(WAFER, 1e200 * (273 - values))
    assert ROUGH in one.notes
    assert other.mean / 1e200 == pytest.approx(273 - one.mean, abs=1e-6)
    assert other.mean_error_estimate / 1e200 == pytest.approx(one.mean_error_estimate, rel=1e-3)


def test_the_parts_of_a_disc_add_up():
    values = np.random.default_rng(0).normal(size=49) + 5 * abs(WAFER) ** 8
    whole, *parts = (
        integrate(WAFER, values, **part) for part in ({}, {"sector": (0, 100)}, {"sector": (100, 360)})
    )
    assert sum(part.value for part in parts) == pytest.approx(whole.value, abs=1e-6)


@pytest.mark.parametrize(
    "layout",
    ["5 rings of 8 round a hub", "30 random points", "a diameter of 15 out to 0.95", "6 arcs of 9 over 120°"],
)
def test_the_surface_passes_through_the_values_and_is_what_was_integrated(layout):
    trial, fitter = TRIALS[layout], Fitter()
    values = 3 * (1 - abs(trial.z).round(12)) ** 0.2 + 0.3 * np.random.default_rng(0).normal(
        size=len(trial.z)
    )
    region = parse(f"phi < {trial.sector!r}") if trial.sector < TURN else None
    fitted = fitter.integrate(
        trial.points(), values, fitter.weight(parse("2 + y"), Disc(1.0, trial.hub), region)
    )
    assert ROUGH in fitted.result.notes
    r, phi = trial.hub + (1 - trial.hub) * (steps(400) - 1 / 800), trial.sector * (steps(40) - 1 / 80)
    weights = r[:, None] * (2 + np.outer(r, np.sin(phi)))
    assert np.average(fitted.surface(r, phi), weights=weights) == pytest.approx(fitted.result.mean, abs=2e-3)
    rule = fitted.result.rule
    np.testing.assert_allclose(np.diag(fitted.surface(rule.r, rule.phi)), fitted.result.values, atol=1e-6)


def test_a_trend_does_not_ring_at_a_jump():
    """A grid has about as many radii as the series has terms, which could pass through them all."""
    line = np.linspace(-1, 1, 12)
    z = (line + 1j * line[:, None]).ravel()
    result = integrate(z, 1.0 * (abs(z) < 0.63), radius=1)
    assert result.amplification < 1.5
    assert abs(result.mean - 0.63**2) < 0.07
