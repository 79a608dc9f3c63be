"""Weights typed as formulas: their modes are found to full precision, or the user is told."""

import math
import re

import mpmath as mp
import pytest
from support import close, polycub, refusal

import cubature_cli as pc
from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.weights.weight import Weight

pi = math.pi
PSI = float(mp.digamma(1) - mp.digamma(1.25))

ROUGH = [
    ("r^-1.999", "1", 2000 * pi),
    ("(x^2 + y^2)^-0.95*(1 + x)", "1 + x", 20 * pi + pi / 2.1),
    ("log(r)^2/r^1.9", "1", 4000 * pi),
    ("r^-1.5 + r^-0.7", "r^2", 2 * pi * (1 / 2.5 + 1 / 3.3)),
    ("1/(r^2*log(r/2)^2)", "1", 2 * pi / math.log(2)),
    ("(1 - r)^-0.99", "1", 2 * pi * (100 - 1 / 1.01)),
    ("(1 - x^2 - y^2)^-0.75*abs(y)", "1", 2 * float(mp.beta(1.5, 0.25))),
    ("(1 - 2*r + r^2)^-0.4", "1", 2 * pi * (5 - 1 / 1.2)),
    ("(r^2 - r + 0.25)^-0.4", "1", 10 * pi * 0.5**0.2),
    ("log(1 - r^2)/sqrt(1 - r^2)", "1", -4 * pi),
    ("log(r)*(1 - r^2)^-0.75*(y > 0)", "1", pi * PSI),
    ("r^-1.5*(1 - r)^-0.5*abs(x)/r", "1", 4 * pi),
    ("cos(pi*r/2)^-0.5/r", "1", 2 * float(mp.beta(0.25, 0.5))),
    ("1/acos(r)", "1", pi * float(mp.si(pi))),
    ("(1 - cos(r))/r^3", "1", 2 * pi * (float(mp.si(1)) + math.cos(1) - 1)),
    ("abs(r - 0.5)^-0.5", "1", 4 * pi * math.sqrt(0.5)),
    ("abs(r - 0.6)*(y > 0)", "1", pi * (0.6**3 / 3 + 1 / 3 - 0.3)),
    ("max(abs(x), abs(y))", "1", 4 * math.sqrt(2) / 3),
    ("sign(x*y)*(phi < 2)", "r^2", (pi - 2) / 4),
    ("phi", "y", -2 * pi / 3),
    ("atan2(y, x)", "y", 2 * pi / 3),
    ("sqrt(abs(y))", "1", float(mp.beta(0.75, 0.5)) / 1.25),
    ("abs(y)^-0.5", "1", 2 * float(mp.beta(0.25, 1.5))),
    ("log(abs(y))", "1", -pi * (0.5 + math.log(2))),
    ("x > 0.3", "x", 2 * 0.91**1.5 / 3),
    ("log(hypot(x - 0.5, y))", "x", -7 * pi / 32),
]


@pytest.mark.parametrize(("weight", "function", "exact"), ROUGH)
def test_rough_weights_to_full_precision(weight, function, exact):
    result = pc.integrate(function, weight, method="spectral", N=4, M=9)
    assert result.value == pytest.approx(exact, rel=1e-13, abs=1e-16)
    assert [note for note in result.notes if "has no error estimate" not in note] == []


def test_singular_rim_and_centre_of_an_off_centre_disc():
    region = {"center": (100.1, -7), "radius": 2}
    rim = pc.integrate("1", "(4 - (x - 100.1)^2 - (y + 7)^2)^-0.9", **region)
    assert rim.value == close(10 * pi * 4**0.1, rel=1e-12)
    assert pc.integrate("1", "hypot(x - 100.1, y + 7)^-1.9", **region).value == close(
        20 * pi * 2**0.1, rel=1e-12
    )


def test_singular_inner_rim():
    result = pc.integrate("1", "(r^2 - 0.09)^-0.8", inner_radius=0.3, tol=1e-13)
    assert result.converged
    assert result.value == close(5 * pi * 0.91**0.2, rel=1e-13)


@pytest.mark.parametrize(
    ("weight", "exact"),
    [
        ("exp(-((x - 0.3)^2 + (y + 0.4)^2)/1e-8)", 1e-8 * pi),
        ("hypot(x + 0.2, y - 0.6) < 0.001", 1e-6 * pi),
        ("0.7 < r < 0.7001", 1.4001e-4 * pi),
    ],
)
@pytest.mark.slow
def test_a_tiny_feature_is_found(weight, exact):
    result = pc.integrate("1", f"1e-6 + ({weight})", tol=1e-6)
    assert result.converged
    assert result.value == close(exact + 1e-6 * pi, rel=1e-6)


@pytest.mark.parametrize(
    "weight",
    [
        "r^-2",
        "1/(1 - r)",
        "1/(x^2 + y^2)",
        "x/r^3",
        "1/abs(r - 0.5)",
        "1/y",
        "1/(r^2*log(2/r))",
        "exp(1/r)",
        "1 + 1e-30/r^2.01",
    ],
)
@pytest.mark.parametrize("command", [("integrate", "-f", "1"), ("rule", "-m", "peirce")])
def test_a_weight_that_is_not_integrable_is_refused(weight, command):
    message = refusal(*command, "-w", weight)
    assert "not integrable" in message or (weight == "exp(1/r)" and "not finite" in message)


def test_a_hole_makes_it_integrable():
    assert pc.integrate("1", "r^-2", inner_radius=0.01).value == close(2 * pi * math.log(100), rel=1e-13)


def test_an_undefined_weight_is_refused():
    assert "not finite at the node x = -" in refusal("integrate", "-f", "1", "-w", "sqrt(x)")


@pytest.mark.slow
def test_the_accuracy_reached_is_reported():
    weight, exact = "abs(y)^-0.9 + abs(y)^-0.8", 2 * float(mp.beta(0.05, 1.5) + mp.beta(0.1, 1.5))
    result = polycub("integrate", "-w", weight, "-f", "1", "-m", "spectral", "-N", 3, "-M", 5)
    reported = float(re.search(r"resolved only to about (\S+) of", result.stderr)[1])
    with pytest.warns(UserWarning, match="resolved only"):
        total = pc.rule(weight, method="spectral", N=3, M=5).weights.sum()
    assert 1e-12 < abs(total / exact - 1) <= reported


def test_a_weight_may_be_a_python_function():
    result = pc.integrate("1 + y^2", lambda x, y: abs(x + 2 * y))
    assert result.converged
    assert result.value == close(math.sqrt(5) * (4 / 3 + 4 * 1.8 / 15), rel=1e-10)


def test_critical_radii_that_nearly_coincide_are_not_refined_for_ever():
    star = "polygon(1.414, 0, 0.354, 0.612, -0.707, 1.225, -0.707, 0, -0.707, -1.225, 0.354, -0.612)"
    weight = Weight(parse("x^2 + (y > 0.25)"), Disc(), region=parse(star))
    weight.modes(1)
    assert weight.factor.evaluations < 1_000_000
