"""Logic, `where`, guards and stairs, in every evaluator."""

import math
from itertools import product

import numpy as np
import pytest
from formula.marking import indicators
from hypothesis import given
from hypothesis import strategies as st
from support import close

from cubature_cli import InputError, integrate
from cubature_cli.base.arrays import EPS
from cubature_cli.base.disc import Disc
from cubature_cli.formula.near import Approach
from cubature_cli.formula.operations import combine, for_ufunc
from cubature_cli.formula.parser import parse
from cubature_cli.formula.rounding import values_and_rounding
from cubature_cli.formula.shape import angular_degree
from cubature_cli.formula.taylor import along_rays
from cubature_cli.formula.values import evaluate_xy

DISC = Disc()
X = np.array([-0.25, 0.0, 0.25])


def values(text):
    """At the points X on the line y = 1/2. The evaluator that bounds rounding must agree."""
    found = evaluate_xy(parse(text), DISC, X, 0 * X + 0.5)
    again, bound = values_and_rounding(parse(text), DISC, X, 0 * X + 0.5)
    assert np.array_equal(found, again, equal_nan=True)
    assert (bound <= 20 * EPS * abs(found))[np.isfinite(found)].all()
    return found


def test_an_undefined_condition_matters_only_where_it_could_decide():
    texts = {0: "y < 0", 1: "y > 0", None: "sqrt(-y) > 0"}
    for (a, first), (b, second) in product(texts.items(), repeat=2):
        for word, decides in (("and", 0), ("or", 1)):
            expected = decides if decides in (a, b) else math.nan if None in (a, b) else 1 - decides
            assert values(f"{first} {word} {second}") == close([expected] * 3, nan_ok=True)
    assert np.isnan(values("not sqrt(-y) > 0")).all()
    assert np.isnan(values("where(sqrt(-y) > 0, 1, 1)")).all()
    assert np.isnan(values("(sqrt(-y) > 0)*x")).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("where(x > 0, sqrt(x), sqrt(-x) + 1)", [1.5, 1, 0.5]),
        ("where(x, 1/x, 7)", [-4, 7, 4]),
        ("(x > 0)*sqrt(x)", [0, 0, 0.5]),
        ("log(x)*sqrt(x)*(x > 0)", [0, 0, -math.log(2)]),
        ("-(x > 0)/x^1.5", [0, 0, -8]),
        ("2(x > 0) y/sqrt(x)", [0, 0, 2]),
        ("(x > 0)*(sqrt(x) < 1)*log(8*x)", [0, 0, math.log(2)]),
        ("(1 - (x <= 0))/x", [0, 0, 4]),
        ("(0 < x < sqrt(x))/x", [0, 0, 4]),
        ("sqrt((x > 0)*0j - 1)", [1j, 1j, 1j]),
        ("sqrt((0 > 1)*1j - 1 + 0*x)", [1j, 1j, 1j]),
        ("1/(x > 0)", [math.inf, math.inf, 1]),
        ("0*sqrt(x)", [math.nan, 0, 0]),
        ("(x > 0) + sqrt(x)", [math.nan, 0, 1.5]),
    ],
)
def test_only_what_is_chosen_need_be_defined(text, expected):
    assert values(text) == close(expected, nan_ok=True)


@given(st.permutations(["*(x > 0)", "*sqrt(x)", "/x", "*-3", "*(y < 1)", "/(2*sqrt(x))"]))
@pytest.mark.slow
def test_a_guard_may_stand_anywhere_in_a_product(factors):
    assert values("1" + "".join(factors)) == close([0, 0, -6])


def test_a_constant_need_have_a_value_only_if_it_is_chosen():
    names = {"d": parse("0")}
    for text in (
        "where(d > 0, sin(d)/d, 1)",
        "1 + (d > 0)*log(d)",
        "where(sin(d) > 0, 1/d, 1)",
        "d < 1 or 1/d > 2",
    ):
        assert parse(text, names=names).value == 1
    assert values("1 + (r < 0)/0^2 + where(r < 0, 1/0, 0)") == close([1, 1, 1])
    for text in ("where(d < 1, 1/d, 1)", "where(1/d > 0, x, 1)", "(x > 0) + 1/d", "atan(1/d)"):
        with pytest.raises(InputError, match="'1/d' overflows or is undefined"):
            parse(text, names=names)


def test_numpys_names():
    ufuncs = [np.logical_and, np.bitwise_and, np.logical_or, np.bitwise_or, np.logical_not, np.invert]
    assert [for_ufunc(each.__name__).name for each in ufuncs] == ["and", "and", "or", "or", "not", "not"]
    assert combine("where", parse("x"), parse("y"), parse("r")).args[0].is_condition


def test_jumps_are_those_of_the_comparisons():
    found = indicators(parse("where(x > 0 and not y > 0.5, r^2, 1)"))
    assert [each.kind for each in found] == ["jump", "jump"]


@pytest.mark.parametrize(
    ("text", "step", "expected"),
    [
        ("where(r < 0.3, sqrt(0.4 - r)^2, r^2)", -1, [0.1, 1, 0]),
        ("where(r < 0.3, sqrt(0.3 - r), r^2)", 1, [0.09, 0.6, 1]),
        ("r > 0.3 or sqrt(0.1 - r) > 0", 1, [1, 0, 0]),
        ("floor(10*r)", -1, [2, 0, 0]),
        ("ceil(r/0.1)", 1, [4, 0, 0]),
        ("mod(r, 0.1)", -1, [0.1, -1, 0]),
        ("mod(r, 0.1)", 1, [0, 1, 0]),
    ],
)
def test_a_series_takes_the_side_that_it_leaves_on(text, step, expected):
    terms = along_rays(parse(text), DISC, 0.3, np.array(0.9), float(step), 3)
    assert [float(term) for term in terms] == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "of_gap"),
    [
        ("where(r < 1, 1/sqrt(1 - r^2), log(-r))", lambda gap: (gap * (2 - gap)) ** -0.5),
        ("where(r > 1, (1 - r)^-9, 1) + 1", lambda gap: 2),
        ("(r < 1 and not r > 2)/(1 - r)^0.99", lambda gap: gap**-0.99),
        ("floor(5*r)", lambda gap: 4),
        ("mod(-r, 0.25)", lambda gap: gap),
        ("(1 - r)*(r < 0.999) + (1 - r)", lambda gap: gap * (2 if gap > 0.001 else 1)),
    ],
)
def test_near_the_rim(text, of_gap):
    for u in (3.0, 30.0, 300.0):
        gap = math.exp(-u) / 2
        density = Approach(parse(text), DISC, 1.0, -0.5).density(np.array(u), np.array(0.9))
        assert density == pytest.approx(of_gap(gap) * (1 - gap) * gap, rel=1e-12, abs=0)


def test_shapes():
    assert angular_degree(parse("where(r < 0.5, x^2, y)")) == 2
    assert angular_degree(parse("where(x < 0.5, 1, 2)")) == math.inf


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("(x > 0 && y > 0)*arctan2(y, x)", math.pi**2 / 16),
        ("where(x > 0, sqrt(x), 0)", math.gamma(0.5) * math.gamma(0.75) / math.gamma(1.25) / 2.5),
        ("(r < 0.5)/sqrt(0.25 - r^2)", math.pi),
        ("(r > 0.5)/r^3", 2 * math.pi),
        ("floor(5*r)", 2.8 * math.pi),
        ("ceil(2*r)/sqrt(1 - r^2)", 2 * math.pi * (1 + math.sqrt(0.75))),
        ("mod(phi, pi/2)", math.pi**2 / 4),
        ("np.where(r == 0, 1, np.sin(r)/r)", 2 * math.pi * (1 - math.cos(1))),
        ("where(y == 0, 1e6, 1)", math.pi),  # though the first samples lie on that line
        ("floor(5*r) == 2", math.pi / 5),
        ("(x > 0) != (y > 0)", math.pi / 2),
        ("heaviside(r - 0.5)/sqrt(r^2 - 0.25)", math.pi * math.sqrt(3)),
    ],
)
def test_integrals(text, exact):
    result = integrate(text, tol=1e-10)
    assert result.converged
    assert result.value == close(exact, rel=1e-10)
