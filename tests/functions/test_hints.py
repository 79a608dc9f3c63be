"""A hint says where compiled code is rough. It never gives values."""

import math

import numpy as np
import pytest
from support import close, records, refusal

import cubature_cli as pc

PI = math.pi


def holed(x, y, a=0.4):
    return 0.0 if math.hypot(x - a, y - 0.1) < 0.005 else math.exp(x) * math.cos(y)


def peaked(x, y):
    return 1 + 1e6 * math.exp(-1e6 * ((x - 0.3) ** 2 + y * y))


def without_hole(a=0.4):
    """A harmonic function has its mean at the centre of a disc."""
    return PI * (1 - 0.005**2 * math.exp(a) * math.cos(0.1))


@pytest.mark.parametrize(
    "hint",
    [
        "hypot(x - 0.4, y - 0.1) < 0.005",
        "hypot(x - 0.4, y - 0.1) - 0.005",
        "(x - 0.4)^2 + (y - 0.1)^2 - 0.005^2",
        ["hypot(x - 0.4, y - 0.1) < 0.005", "hypot(x - 0.4, y - 0.1) > 0.005"],
        ["y > 0.3", "1", "hypot(x - 0.4, y - 0.1) < 0.005"],
    ],
)
def test_a_hole_that_sampling_misses(hint):
    result = pc.integrate(holed, hint=hint, tol=1e-8)
    assert result.converged
    assert result.value == close(without_hole(), 1e-8)


@pytest.mark.parametrize(
    ("f", "hint", "exact"),
    [
        (lambda x, y: 1 + (0.5 < math.hypot(x, y) < 0.501), "0.5 < r < 0.501", PI * 1.001001),
        (lambda x, y: 1 + (1 < math.atan2(y, x) < 1.001), "1 < phi < 1.001", PI + 0.0005),
        (lambda x, y: 1 + (0 < x < 0.001 and 0 < y < 0.5), "0 < x < 0.001 and 0 < y < 0.5", PI + 0.0005),
        (peaked, "exp(-1e6*((x - 0.3)^2 + y^2))", 2 * PI),
        (
            lambda x, y: 1 + (0.3 < x < 0.301 and 0 < y < 0.001),
            "polygon(.3, 0, .301, 0, .301, .001, .3, .001)",
            PI + 1e-6,
        ),
        (peaked, "1/hypot(x - 0.3, y)", 2 * PI),
        (peaked, "hypot(x - 0.3, y) < 0.002", 2 * PI),
    ],
)
def test_rings_wedges_slits_and_peaks(f, hint, exact):
    result = pc.integrate(f, hint=hint, tol=1e-7)
    assert result.converged
    assert result.value == close(exact, 1e-7)


@pytest.mark.parametrize(
    "hint", ["y > 0.3", "abs(x - 0.001)", "r < 0.5", "log(x)", "1/r^3", "x*y", "sqrt(x + 1j*y)"]
)
def test_a_wrong_hint_does_no_harm(hint):
    for f, exact in ((lambda x, y: math.fabs(x), 4 / 3), (lambda x, y: np.exp(x) * np.cos(y), PI)):
        result = pc.integrate(f, hint=hint, tol=1e-6)
        assert result.converged
        assert result.value == close(exact, 1e-6)


def test_a_hint_shows_what_watching_cannot():
    def f(x, y):
        values = np.exp(x) * np.cos(y)
        np.asarray(values)[np.hypot(np.asarray(x) - 0.4, np.asarray(y) - 0.1) < 0.005] = 0
        return values

    assert pc.integrate(f, hint="hypot(x - 0.4, y - 0.1) < 0.005", tol=1e-8).value == close(
        without_hole(), 1e-8
    )


def test_a_hint_follows_the_parameters_of_a_scan():
    curve = pc.scan(holed, hint="hypot(x - a, y - b) < 0.005", params={"a": [-0.2, 0.4], "b": 0.1}, tol=1e-8)
    assert [each.value for each in curve] == close([without_hole(-0.2), without_hole(0.4)], 1e-8)
    assert not any("nothing uses" in note for note in curve[0].notes)


def test_a_hint_serves_a_weight_too():
    def ring(x, y):
        return 1.0 + (0.5 < math.hypot(x, y) < 0.5001)

    hint, exact = "0.5 < r < 0.5001", PI * 1.00010001
    assert pc.integrate("1", ring, hint=hint, tol=1e-8).value == close(exact, 1e-8)
    assert pc.Integrator(ring, hint=hint).integrate("1", tol=1e-8).value == close(exact, 1e-8)
    assert pc.Integrator(hint=hint).integrate(ring, tol=1e-8).value == close(exact, 1e-8)
    assert pc.Integrator().integrate(ring, hint=hint, tol=1e-8).value == close(exact, 1e-8)
    assert pc.integrate("1", lambda x, y: 1j * ring(x, y), hint=hint, tol=1e-8).value == close(
        1j * exact, 1e-8
    )
    assert pc.rule(ring, hint=hint, method="spectral", N=4, M=4).weights.sum() == close(exact, 1e-8)


def test_a_hint_that_is_bad_or_has_no_use():
    for hint, cause in (
        (0.5, "expected a formula"),
        ("x <", "the hint: "),
        ("q > 0", "unknown"),
        (["x"] * 1001, "limit"),
    ):
        with pytest.raises(pc.InputError, match=cause):
            pc.integrate(holed, hint=hint)
    assert "nothing uses the hint" in pc.integrate("x^2", hint="x > 0").notes[0]
    assert "nothing uses the hint" in pc.integrate(holed, hint="x > 0", N=5, M=4).notes[0]


def test_the_command_line(folder):
    (folder / "mine.py").write_text("import math\nf = lambda x, y: 1.0 + (0.5 < math.hypot(x, y) < 0.501)\n")
    flags = ("integrate", "--callable", "mine.py:f", "--tol", 1e-8)
    assert records(*flags, "--hint", "r > 0.5", "--hint", "r < 0.501")[0]["value"] == close(
        PI * 1.001001, 1e-8
    )
    assert "the hint: " in refusal(*flags, "--hint", "r >")
