"""A code for no reading is named, and a value that merely repeats is not."""

import numpy as np
import pytest
import scipy.spatial
from samples.sample_data import DEGREES, MEAN, F, R, lattice, rings, rows, steps, sunflower

import cubature_cli as pc
from cubature_cli.samples.codes import suspected_codes
from cubature_cli.samples.points import Lattice, cartesian_points

AXIS = np.linspace(-1, 1, 61)
PIXELS = AXIS + 1j * AXIS[:, None]
RNG = np.random.default_rng(0)
WAFER = rings(steps(3), [8, 16, 24], center=True)
MANY = sunflower(60_000)


def codes(z, values):
    points = Lattice(AXIS, AXIS, None) if z.ndim == 2 else cartesian_points(z.real, z.imag, None)
    return suspected_codes(points, np.asarray(values, float))


def masked(z, values, code):
    return z, np.where((abs(z) > 0.95) | (abs(z) < 0.3), code, values)


def dropped(z, values, code, at=(5, 17)):
    return z, np.where(np.isin(np.arange(len(z)), at), code, values)


CODED = {
    "a pupil": (*masked(PIXELS, abs(PIXELS) ** 2 - 3, 0), 0),
    "a wavefront of both signs": (*masked(PIXELS, (PIXELS**2).real + PIXELS.imag, 0), 0),
    "a mask that was shifted with the rest": (*masked(PIXELS, PIXELS.real + 0.123, 0.123), 0.123),
    "a pupil in rows": (*masked(lattice(41), lattice(41).real, 0), 0),
    "a noisy pupil": (*masked(PIXELS, RNG.normal(10, 1, PIXELS.shape), 0), 0),
    "two dead sites": (*dropped(WAFER, 500 + 20 * abs(WAFER) ** 2, 0), 0),
    "dead sites on one ring": (*dropped(WAFER, 5 + WAFER.real, -1, (30, 40)), -1),
    "a steep field on few sites": (*dropped(WAFER, 2 + np.sin(4 * WAFER.real), -1), -1),
    "an overflow": (*dropped(sunflower(60), sunflower(60).real, 65535), 65535),
    "a usual code, once": (*dropped(WAFER, WAFER.real, -9999, [3]), -9999),
    "one dead site": (*dropped(WAFER, 100 + 10 * abs(WAFER) ** 2, 0, [20]), 0),
    "a dead centre": (*dropped(WAFER, 100 + 10 * WAFER.real, 0, [abs(WAFER).argmin()]), 0),
    "one dead site in a wide range": (*dropped(sunflower(200), 100 + 30 * sunflower(200).real, 0, [50]), 0),
    "a pupil in many rows": (*masked(MANY, MANY.real, 0), 0),
    "two dead sites among many": (*dropped(MANY, 0.5 + MANY.real, 0), 0),
    "a profile": (*dropped(steps(20) + 0j, 300 + 9 * steps(20), 0), 0),
}


@pytest.mark.parametrize("case", CODED)
def test_a_code_is_found(case):
    z, values, code = CODED[case]
    assert codes(z, values) == [code]


SPOT = np.exp(-12 * abs(PIXELS) ** 2)
READINGS = {
    "a dark background": (PIXELS, np.rint(250 * SPOT)),
    "a dark level": (PIXELS, 100 + 16 * np.rint(250 * SPOT)),
    "photons": (PIXELS, RNG.poisson(40 * SPOT + 0.05)),
    "clipped noise": (PIXELS, np.maximum(SPOT + RNG.normal(0, 0.01, SPOT.shape), 0)),
    "a saturated peak": (PIXELS, np.minimum(np.rint(600 * SPOT), 255)),
    "two levels": (PIXELS, abs(PIXELS) < 0.5),
    "a constant": (WAFER, 0 * WAFER.real),
    "a steep rim": (WAFER, 3 + abs(WAFER).round(9) ** 8),
    "a wall": (rings(steps(6), 36), (1 - abs(rings(steps(6), 36)) ** 2).round(6)),
    "a wall, on few rings": (WAFER, (1 - abs(WAFER) ** 2 + 0.01 * WAFER.real * (abs(WAFER) < 0.9)).round(6)),
    "a tilt": (lattice(9), lattice(9).real),
    "a cone": (WAFER, abs(WAFER)),
    "a profile that falls to a wall": (steps(10) + 0j, 1 - steps(10) ** 2),
    "one flag that is not set": dropped(WAFER, np.ones(len(WAFER)), 0, [3]),
    "a narrow saturated peak": (MANY, np.minimum(np.rint(600 * np.exp(-(abs(MANY / 0.025) ** 2))), 255)),
    "one odd reading": dropped(WAFER, WAFER.real, 57.3, [3]),
}


@pytest.mark.parametrize("case", READINGS)
def test_a_reading_that_repeats_is_no_code(case):
    assert codes(*READINGS[case]) == []


def test_a_code_is_used_until_it_is_given_and_is_named_through_a_formula(run):
    text = "r,theta,f,g\n" + rows(R, DEGREES, np.where((DEGREES == 60) & (R > 0.8), -1, F), "1")
    for flags in ({"columns": ["f"]}, {"functions": ["2*f"]}, {"columns": ["g"], "weight": "f"}):
        assert sum(note.endswith("give --missing -1") for note in run(text, **flags).notes) == 1
    assert run(text).results[0].minimum == -1
    assert run(text, missing=["-1"]).results[0].mean == pytest.approx(MEAN, abs=1e-3)
    assert not any("--missing" in note for note in run(text, columns=["g"]).notes)


def test_rounded_readings_are_cleared_without_a_search_among_them_all(monkeypatch):
    sizes, tree = [], scipy.spatial.KDTree
    monkeypatch.setattr(scipy.spatial, "KDTree", lambda xy, **how: sizes.append(len(xy)) or tree(xy, **how))
    assert codes(MANY, (3 + MANY.real).round(2)) == []
    assert 0 < max(sizes) < len(MANY) / 4


def test_arrays_are_told_of_nan():
    z, values, _ = CODED["two dead sites"]
    assert any(
        note.endswith("put NaN in its place") for note in pc.integrate_samples(z.real, z.imag, values).notes
    )
