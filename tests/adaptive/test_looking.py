"""A result states the widest feature that it could have missed, and misses none that wide."""

import math

import numpy as np
import pytest
from adaptive.judging import in_guise, sealed, solved
from adaptive.rough_families import beyond_chord
from scipy.spatial import KDTree
from scipy.special import erfc

import cubature_cli as pc
from benchmarks.drawing import exp_on_disc, point

PI = math.pi

BARE = {
    "level": (lambda x, y: 2 + 0 * x, 2 * PI),
    "slope": (lambda x, y: 2 + x - 0.5 * y, 2 * PI),
    "bowl": (lambda x, y: 2 + x * x + 3 * y * y - x * y, 3 * PI),
}


def with_patch(background, u, v, width):
    return sealed(lambda x, y: background(x, y) + 10 * (np.hypot(x - u, y - v) < width / 2))


def patch_integral(width):
    return 10 * PI * width**2 / 4


def test_resolution_tells_read_from_sampled():
    def sampled(x, y):
        return math.exp(x)

    assert pc.integrate("exp(x)").resolution == pc.integrate(lambda x, y: np.exp(x)).resolution == 0
    assert 0 < pc.integrate(sampled, feature_size=0.05).resolution <= 0.05
    assert 0.05 < pc.integrate(sampled).resolution <= 0.25
    assert pc.integrate("hypot(x - 0.3, y) < 0.4").resolution == 0


def test_resolution_is_a_length():
    small, large = (pc.integrate(sealed(lambda x, y, R=R: np.exp(x / R)), radius=R) for R in (1, 40))
    assert large.resolution == pytest.approx(40 * small.resolution)


@pytest.mark.parametrize("name", BARE)
def test_a_bare_background_gets_a_second_look_and_a_note(name):
    background, exact = BARE[name]
    result = solved(sealed(background), exact, 1e-10)
    assert result.resolution <= 0.1
    assert "feature_size" in result.notes[0]
    assert ("same value" if name == "level" else "polynomial") in result.notes[0]
    assert not solved(background, exact, 1e-10).notes  # watched, so nothing can hide
    assert not solved(sealed(background), exact, 1e-10, feature_size=0.2).notes


@pytest.mark.parametrize("name", BARE)
def test_the_second_look_finds_what_the_first_samples_miss(name):
    background, exact = BARE[name]
    rng = np.random.default_rng(1)
    for _ in range(4):
        solved(with_patch(background, *point(rng, 0, 0.9), 0.1), exact + patch_integral(0.1), 1e-3)


def _wavy(x, y):
    return np.exp(x)


def _stepped(x, y):
    return 1.0 + (x > 0.3)


# A background, its integral, the options, and the least and the greatest distance of the domain from (0, 0).
SETTINGS = {
    "smooth": (_wavy, exp_on_disc(1, 0), {}, (0, 1)),
    "edge": (_stepped, PI + beyond_chord(0.3), {}, (0, 1)),
    "cone": (np.hypot, 2 * PI / 3, {}, (0, 1)),
    "smooth, feature_size": (_wavy, exp_on_disc(1, 0), {"feature_size": 0.07}, (0, 1)),
    "edge, feature_size": (_stepped, PI + beyond_chord(0.3), {"feature_size": 0.07}, (0, 1)),
    "cone, feature_size": (np.hypot, 2 * PI / 3, {"feature_size": 0.07}, (0, 1)),
    "region": (_wavy, exp_on_disc(1, 0, 0.1, 0, 0.8), {"region": "hypot(x - 0.1, y) < 0.8"}, (0, 0.7)),
    "annulus": (_wavy, exp_on_disc(1, 0) - exp_on_disc(1, 0, size=0.4), {"inner_radius": 0.4}, (0.4, 1)),
}


def _widest_gap(points, low, high):
    """The centre and radius of the largest empty circle, among centres this far from the origin."""
    r, phi = np.meshgrid(np.linspace(low, high, 120), np.linspace(0, 2 * PI, 720))
    centres = np.column_stack([(r * np.cos(phi)).ravel(), (r * np.sin(phi)).ravel()])
    distances = KDTree(points).query(centres)[0]
    return centres[distances.argmax()], distances.max()


@pytest.mark.parametrize("name", SETTINGS)
def test_a_disc_as_wide_as_the_resolution_is_found_in_the_widest_gap(name):
    background, exact, options, (low, high) = SETTINGS[name]
    points = []

    def recorded(x, y):
        points.append(np.column_stack([np.ravel(x), np.ravel(y)]))
        return background(x, y)

    width = solved(sealed(recorded), exact, 1e-3, **options).resolution
    assert 0 < width <= options.get("feature_size", 0.25)
    (u, v), gap = _widest_gap(np.concatenate(points), low and low + width / 2, high - width / 2)
    assert 2 * gap <= width
    solved(with_patch(background, u, v, width), exact + patch_integral(width), 1e-3, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTINGS)
def test_a_disc_as_wide_as_the_resolution_is_found_anywhere(name):
    background, exact, options, (low, high) = SETTINGS[name]
    rng = np.random.default_rng(2)
    for tol in (1e-2, 1e-3, 1e-5):
        width = pc.integrate(sealed(background), tol=tol, **options).resolution
        for _ in range(6):
            u, v = point(rng, low and low + width / 2, high - width / 2)
            solved(with_patch(background, u, v, width), exact + patch_integral(width), tol, **options)


@pytest.mark.parametrize("guise", ["formula", "numpy"])
@pytest.mark.parametrize("place", [-0.451, 0.31, 0.64])
def test_a_peak_whose_flanks_are_too_steep_for_the_nearest_sample(place, guise):
    def function(x, y):
        return np.exp(x) + erfc(1 + ((x - place) ** 2 + y**2) / 0.04**2) / 0.04**2

    formula = f"exp(x) + erfc(1 + ((x - {place})^2 + y^2)/0.04^2)/0.04^2"
    peak = math.pi * (math.exp(-1) / math.pi**0.5 - math.erfc(1))
    solved(in_guise(guise, formula, function), exp_on_disc(1, 0) + peak, 1e-4)
