"""The features of a formula, against their places in closed form."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cubature_cli.base.disc import TURN, Disc
from cubature_cli.features.description import PLAIN, ROOT, SINGULAR, Frame
from cubature_cli.features.lines import on_rings
from cubature_cli.features.reading import is_rough, read
from cubature_cli.formula.parser import parse

DISC = Disc()


def features_of(text, **options):
    return read([parse(text)], DISC, **options)


def places(breaks):
    return sorted(set(breaks.position.round(10).tolist()))


def test_circles_and_rays():
    found = features_of("abs(r - 0.6)*(y > x)/sqrt(1 - r^2)")
    assert dict(zip(found.circles.position.round(12), found.circles.kind, strict=True)) == {
        0.6: PLAIN,
        1: SINGULAR,
    }
    assert sorted(found.rays.position % TURN) == pytest.approx([math.pi / 4, 5 * math.pi / 4], abs=1e-14)
    assert not found.curves


@given(st.floats(0.2, 0.6), st.floats(0, TURN), st.floats(-5, -1))
@pytest.mark.slow
def test_a_hole_of_any_size_touches_two_rings(distance, angle, exponent):
    size, x, y = 10**exponent, distance * math.cos(angle), distance * math.sin(angle)
    found = features_of(f"hypot(x - {x!r}, y - {y!r}) > {size!r}")
    touching = np.sort(found.circles.position[found.circles.kind == ROOT])
    assert touching == pytest.approx([distance - size, distance + size], abs=1e-10)


@pytest.mark.parametrize("offset", [3e-5, 1e-4, 3e-4, 1e-3, 3e-3])
def test_a_circle_that_is_nearly_a_ring_touches_two(offset):
    found = features_of(f"(x - {offset})^2 + y^2 < 0.81")
    assert np.sort(found.circles.position) == pytest.approx([0.9 - offset, 0.9 + offset], abs=1e-14)


def test_two_curves_cross_at_a_critical_radius():
    assert places(features_of("(x < 0.3)*(y < 0.4)").circles) == [0.3, 0.4, 0.5]


def test_the_crossings_of_a_curve_with_rings():
    (curve,) = features_of("x > 0.3").curves
    radii = np.array([0.2, 0.3 + 1e-9, 0.9])
    found = on_rings(curve, Frame(DISC), radii)
    assert sorted(found.line) == [1, 1, 2, 2]
    assert radii[found.line] * np.cos(found.position) == pytest.approx(0.3, abs=1e-15)


@pytest.mark.parametrize("text", ["hypot(x - 0.3, y + 0.4)^-1", "exp(-1e8*((x - 0.3)^2 + (y + 0.4)^2))"])
def test_a_lone_point_becomes_the_pole(text):
    assert features_of(text, may_move_pole=True).frame.pole == pytest.approx(0.3 - 0.4j, abs=1e-10)
    assert features_of(f"r + {text}", may_move_pole=True).frame.pole == 0  # the centre is a second point


@pytest.mark.parametrize(
    "text",
    [
        "sin(x)/x",
        "1/cosh(3*r)",
        "abs(2 + x)",
        "r^2*cos(2*phi)",
        "x > 2",
        "j1(r)/r",
        "abs(x - 0.3)^2",
        "cos(hypot(x, y))",
        "abs(sin(x - 0.3)^2)",
        "hypot(x, y)*sin(hypot(x, y))",
        "hypot(x, y)*cos(atan2(y, x))",
        "abs(1 - x^2 - y^2)",
    ],
)
def test_a_suspect_that_is_smooth_is_no_feature(text):
    assert not is_rough(parse(text), DISC)


@pytest.mark.parametrize("text", ["r", "phi", "abs(x)^3", "1 + 1e-9*(x > 0.99)", "exp(-1e4*(x - 0.1)^2)"])
def test_a_feature_is_rough(text):
    assert is_rough(parse(text), DISC)


@pytest.mark.parametrize("line", ["x", "-y", "0.6*x + 0.8*y", "0.28*x - 0.96*y"])
def test_a_line_beside_the_rim_makes_a_point_there_unless_it_touches(line):
    assert abs(features_of(f"1/(1.001 + {line})", may_move_pole=True).frame.pole) == pytest.approx(1)
    assert features_of(f"log(1 + {line})", may_move_pole=True).frame.pole == 0


@pytest.mark.parametrize("peak", ["exp(-(q/1e-9)^4)", "1/(1 + (q/1e-9)^4)"])
def test_a_narrow_flat_top_beside_the_centre_is_found(peak):
    text = "1 + " + peak.replace("q", "((x + 0.003)^2 + (y - 0.002)^2)")
    assert features_of(text, may_move_pole=True).frame.pole == pytest.approx(-0.003 + 0.002j, abs=3e-5)
