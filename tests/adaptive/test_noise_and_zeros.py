"""Noise is not roughness, and zero is an ordinary answer."""

import math
import re

import numpy as np
import pytest
from scipy.special import i1, j1
from support import close

import cubature_cli as pc

SMOOTH = [
    (lambda x, y: np.exp(x), 2 * math.pi * i1(1)),
    (lambda x, y: 2 + np.cos(3 * x + 4 * y), 2 * math.pi * (1 + j1(5) / 5)),
    (lambda x, y: np.exp(-8 * (x * x + y * y)), math.pi / 8 * (1 - math.exp(-8))),
]


def noisy(function, size):
    rng = np.random.default_rng(3)
    return lambda x, y: function(x, y) + size * rng.standard_normal(np.shape(x))


@pytest.mark.parametrize(("function", "exact"), SMOOTH)
@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
def test_noise_far_below_the_tolerance(function, exact, tol):
    result = pc.integrate(noisy(function, tol / 100 * exact / math.pi), tol=tol)
    assert result.converged
    assert result.value == close(exact, rel=tol)
    assert result.evaluations <= 2000


@pytest.mark.parametrize(("function", "exact"), SMOOTH)
def test_single_precision(function, exact):
    def single(x, y):
        return function(np.float32(x), np.float32(y))

    result = pc.integrate(single, tol=1e-6)
    assert (result.converged, result.value) == (True, close(exact, rel=1e-6))
    assert result.evaluations <= 2000
    too_tight = pc.integrate(single, tol=1e-10)
    assert (too_tight.converged, too_tight.evaluations <= 20_000) == (False, True)
    assert abs(too_tight.value - exact) <= too_tight.error_estimate


@pytest.mark.parametrize(("function", "exact"), [*SMOOTH, (np.hypot, 2 * math.pi / 3)])
@pytest.mark.parametrize("size", [1e-6, 1e-3])
def test_noise_above_the_tolerance_is_measured(function, exact, size):
    result = pc.integrate(noisy(function, size))
    assert (result.converged, result.evaluations <= 20_000) == (False, True)
    assert abs(result.value - exact) <= result.error_estimate < 50 * size
    assert size / 3 < float(re.search(r"noise of about (\S+)", result.notes[0])[1]) < 3 * size


@pytest.mark.parametrize("digits", [2, 3, 6])
def test_values_that_were_printed_to_a_few_digits(digits):
    result = pc.integrate(lambda x, y: round(math.exp(x), digits))
    assert (result.converged, result.evaluations <= 2000) == (False, True)
    assert abs(result.value - SMOOTH[0][1]) <= result.error_estimate < 10.0**-digits


def zernike_terms(degree, x, y):
    """Written out in powers, as in textbooks: at degree 20, that loses seven digits."""
    r, phi, terms = np.hypot(x, y), np.arctan2(y, x), []
    for n in range(degree + 1):
        for m in range(-n, n + 1, 2):
            k = (n - abs(m)) // 2
            powers = (
                (-1) ** s * math.comb(n - s, s) * math.comb(n - 2 * s, k - s) * r ** (n - 2 * s)
                for s in range(k + 1)
            )
            wave = np.cos(m * phi) if m >= 0 else np.sin(-m * phi)
            terms.append(math.sqrt((n + 1) * (2 if m else 1)) * sum(powers) * wave)
    return np.array(terms)


@pytest.mark.parametrize("degree", [10, 20])
@pytest.mark.slow
def test_projections_that_are_mostly_zero(degree):
    result = pc.integrate(lambda x, y: (1 + x) * zernike_terms(degree, x, y))
    exact = np.zeros(len(result.value))
    exact[[0, 2]] = math.pi, math.pi / 2
    assert (result.converged, result.evaluations <= 5000) == (True, True)
    assert (abs(result.value - exact) <= result.error_estimate).all()
    assert result.value[[0, 2]] == close(exact[[0, 2]])
    assert result.error_estimate.max() < (1e-10 if degree == 10 else 1e-7)


def test_a_gram_matrix():
    def products(x, y):
        terms = zernike_terms(6, x, y)
        return terms[:, None] * terms

    result = pc.integrate(products)
    assert (result.converged, result.evaluations <= 5000) == (True, True)
    assert abs(result.value - math.pi * np.eye(28)).max() < 1e-12


def test_a_zero_that_real_noise_hides_is_flagged():
    result = pc.integrate(noisy(lambda x, y: x, 1e-5))
    assert not result.converged
    assert abs(result.value) <= result.error_estimate


def test_a_watched_function_that_cancels_has_its_noise_measured():
    result = pc.integrate(lambda x, y: (np.exp(x) + 1e7) - 1e7, tol=1e-12)
    assert not result.converged and "noise" in result.notes[0]
    assert result.evaluations < 5000
