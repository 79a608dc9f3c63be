"""A cell's rules: their degree, their nesting, and their estimates against every place of an edge."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev

from cubature_cli.adaptive.cells.rules import WIDEST_GAP, closed_rule, raised

COUNTS = (5, 9, 17, 33)
each_count = pytest.mark.parametrize("count", COUNTS)


def polynomials(degree):
    """On [0, 1], of at most this degree."""
    terms = st.lists(st.floats(-1, 1), min_size=degree + 1, max_size=degree + 1)
    return terms.map(lambda coefficients: Chebyshev(coefficients, [0, 1]))


def miss(rule, polynomial):
    return abs(rule.weights @ polynomial(rule.nodes) - polynomial.integ(lbnd=0)(1))


@each_count
@settings(max_examples=15)
@given(data=st.data())
def test_exact_to_its_degree_and_no_further(count, data):
    # An odd number of nodes gains one degree by symmetry.
    rule, polynomial = closed_rule(count), data.draw(polynomials(count))
    assert miss(rule, polynomial) < 1e-13
    assert miss(rule, polynomial + Chebyshev.basis(count + 1, [0, 1])) > 1 / count**3


@each_count
@settings(max_examples=15)
@given(data=st.data(), place=st.floats(0, 1))
def test_the_interpolant_reproduces_polynomials(count, data, place):
    rule, polynomial = closed_rule(count), data.draw(polynomials(count - 1))
    points = np.array([round(place, 12), 0.0, rule.nodes[1], 1.0])
    assert rule.interpolation(points) @ polynomial(rule.nodes) == pytest.approx(polynomial(points), abs=1e-11)


@each_count
def test_only_the_last_coefficients_make_a_tail(count):
    rule = closed_rule(count)
    tails = [rule.errors(Chebyshev.basis(degree, [0, 1])(rule.nodes))[0] for degree in range(count)]
    assert max(tails[: count // 2 + 1]) < 1e-13
    assert min(tails[-2:]) > 0.1


@each_count
def test_the_weights_are_positive_and_the_widest_gap_is_known(count):
    rule = closed_rule(count)
    assert (rule.weights > 0).all()
    assert np.diff(rule.nodes).max() == pytest.approx(WIDEST_GAP[count], rel=1e-13)


@pytest.mark.parametrize("count", COUNTS[:-1])
@given(lo=st.floats(-7, 7), size=st.floats(1e-12, 7))
def test_raised_rules_and_neighbours_share_their_nodes_to_the_last_bit(count, lo, size):
    ends = np.array(lo), np.array(lo + size)
    nodes = closed_rule(count).across(*ends)
    assert (nodes == closed_rule(raised(count)).across(*ends)[::2]).all()
    assert (nodes[0], nodes[-1]) == ends


def worst_understatement(count, power):
    """The error over its estimate for (t − c)^power beyond c, at the worst c."""
    rule, shares = closed_rule(count), np.linspace(1e-6, 1 - 1e-6, 2001)
    places = (rule.nodes[:-1, None] + np.diff(rule.nodes)[:, None] * shares).reshape(-1, 1)
    values = (rule.nodes > places) * abs(rule.nodes - places) ** power
    errors = abs(values @ rule.weights - (1 - places[:, 0]) ** (power + 1) / (power + 1))
    return (errors / rule.errors(values)[:, 0]).max()


@each_count
def test_the_tail_covers_every_place_of_a_jump(count):
    assert worst_understatement(count, 0) <= 1


@each_count
def test_the_tail_covers_every_place_of_a_kink(count):
    assert worst_understatement(count, 1) <= 1


@each_count
def test_the_multiples_are_not_wasteful(count):
    assert max(worst_understatement(count, power) for power in (0, 1)) > 0.7
