"""Rings nested in a radial integral, given the features or left to find them."""

import math

import numpy as np
import pytest
from support import close

from cubature_cli.base.disc import Disc
from cubature_cli.features.description import SINGULAR, Features, Frame, breaks_at
from cubature_cli.formula.parser import parse
from cubature_cli.functions.factor import Factor, OutOfBudget
from cubature_cli.panels.arcs import Arcs
from cubature_cli.panels.integrand import Integrand
from cubature_cli.panels.nested import resolve
from cubature_cli.panels.rings import Plan
from cubature_cli.weights.weight import Weight

DISC = Disc()


def resolved(text, features, spacing=None, budget=10**6):
    factor = Factor(parse(text), DISC)
    plan = Plan(features, lambda integral, _: 1e-10 * abs(integral), 15, spacing)
    found = resolve(Integrand((factor,), "f", budget), plan)
    return found.integral[0], factor.evaluations


@pytest.mark.slow
def test_features_that_are_given_save_samples():
    text, exact = "abs(y)*(r > 0.5)", 4 / 3 * 7 / 8
    given, few = resolved(text, Features(Frame(DISC), breaks_at([0.5]), breaks_at([0, math.pi])))
    found, many = resolved(text, Features(Frame(DISC)), spacing=0.2)
    assert [given, found] == close([exact, exact])
    assert 3 * few < many


def test_rings_about_another_pole_cover_the_disc():
    frame = Frame(DISC, 0.3 + 0.4j)
    value, _ = resolved("log(hypot(x - 0.3, y - 0.4))", Features(frame, breaks_at([0.0], kind=SINGULAR)))
    assert value == close(math.pi * (0.25 - 1) / 2)


def test_a_wrong_description_costs_samples_and_no_digits():
    value, _ = resolved("abs(r - 0.3)", Features(Frame(DISC), breaks_at([0.31]), breaks_at([1.0])))
    assert value == close(2 * math.pi * (1 / 3 - 0.15 + 0.3**3 / 3))


def test_the_budget_is_never_passed():
    with pytest.raises(OutOfBudget):
        resolved("abs(y)", Features(Frame(DISC)), budget=100)


def test_a_shrinking_arc_is_expected_where_it_is_heading():
    arcs = Arcs()
    for tau, middle, length in [(0.60, 1.0, 0.04), (0.58, 1.1, 0.02)]:
        arcs.learn_from(np.array([tau]), [(0, middle + side * length / 2, 0.0) for side in (-1, 1)])
    assert arcs.expected(0.57)[0][:2] == pytest.approx((1.15, 0.02), rel=1e-12)
    assert not arcs.expected(0.1)


@pytest.mark.slow
def test_rings_that_missed_the_tip_of_a_wedge_get_a_second_look():
    corners = np.array([-0.5998962 - 0.5307708j, -0.3770052 + 0.6391921j, -0.3438824 + 0.6973487j])
    sides = np.roll(corners, -1) - corners

    def wedge(x, y):
        points = np.array(x, float)[..., None] + 1j * np.array(y, float)[..., None]
        return 1.0 + (((points - corners) / sides).imag < 0).all(axis=-1)

    with np.errstate(all="ignore"):
        total = Weight(wedge, DISC, 1e-6).sums[0]
    assert abs(total - math.pi - abs((sides[0].conjugate() * sides[1]).imag) / 2) < 1e-6 * total
