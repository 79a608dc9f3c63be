"""The operations on balls: they hold every value, and they vouch for no ball that meets a cut or a jump."""

import itertools
import math
import random
from fractions import Fraction

import pytest
from flint import acb, arb, ctx
from hypothesis import given
from hypothesis import strategies as st
from proofs.proving import mp

from cubature_cli.proofs.balls import Onward, rational
from cubature_cli.proofs.primitives import PRIMITIVES

ONE = arb(1)


def box(real, imag, radius=0.1):
    return acb(arb(real, radius), arb(imag, radius))


@pytest.mark.parametrize(
    ("op", "args"),
    [
        ("log", [box(-1, 0)]),
        ("log", [arb(-1)]),
        ("^", [box(-1, 0), ONE / 2]),
        ("^", [box(0.05, 0), ONE / 2]),
        ("^", [arb(-1), ONE / 3]),
        ("^", [arb(1, 1), box(1, 0)]),
        ("atan", [box(0, 2)]),
        ("atan", [box(0, -2)]),
        ("asin", [box(2, 0)]),
        ("acos", [box(-2, 0)]),
        ("angle", [box(0, 0), box(-1, 0)]),
        ("angle", [box(0, 0), arb(-1)]),
        ("angle", [acb(arb(0, 0.1), arb(0, 2)), ONE]),
        ("sign", [box(0, 0)]),
        ("choose", [arb(0, 1), box(1, 0), ONE, ONE]),
        ("tan", [box(1.6, 0)]),
        ("tanh", [box(0, 1.6)]),
        ("/", [ONE, box(0, 0)]),
        ("floor", [box(0.5, 0)]),
        ("gamma", [box(-1, 0)]),
        ("gamma", [arb(0.05, 0.1)]),
        ("digamma", [arb(-2, 0.1)]),
        *((op, [z, ONE / 3]) for op in ("bessel_k", "bessel_y") for z in (box(-1, 0), box(0, 0), arb(-1))),
        ("tamed_bessel_k", [box(0, 0), ONE, ONE]),
        ("bessel_series", [ONE, -ONE / 2]),
        ("fade", [-ONE, box(0, 0)]),
        ("fade", [ONE, arb(1, 1)]),
        ("decay", [Onward(ONE), -ONE, arb(0)]),
        ("decay", [Onward(ONE), ONE, arb(5)]),  # still rising at the start
    ],
)
def test_no_ball_is_vouched_for(op, args):
    assert not PRIMITIVES[op].enclosure(*args).is_finite()


FUNCTIONS = [
    *(
        (name, [], getattr(mp, name))
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "erf", "log", "atan", "asin", "acos"]
    ),
    *((name, [], getattr(mp, name)) for name in ["erfc", "gamma", "digamma"]),
    ("reciprocal_gamma", [], mp.rgamma),
    ("bessel_j", [arb(0)], lambda z: mp.besselj(0, z)),
    ("bessel_j", [ONE], lambda z: mp.besselj(1, z)),
    ("whole_power", [arb(2)], lambda z: z**2),
    ("whole_power", [arb(7)], lambda z: z**7),
    ("^", [-ONE / 4], lambda z: z**-0.25),
    ("angle", [ONE / 2], lambda z: mp.atan(2 * z)),
]


def exact(number):
    return arb(mp.nstr(number, 30))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("op", "others", "function"), FUNCTIONS)
def test_a_ball_holds_the_values_at_its_corners(op, others, function, is_complex):
    rng, finite = random.Random(op), 0
    for _ in range(40):
        middle, radius = rng.choice([0, rng.uniform(-1, 1), rng.uniform(-4, 4)]), 10 ** rng.uniform(-6, 0.5)
        ball = PRIMITIVES[op].enclosure(
            box(middle, 0, radius) if is_complex else arb(middle, radius), *others
        )
        if ball.is_finite():
            finite += 1
            for step in (-1, 0, 1, *((1j, 1 + 1j, -1 - 1j) if is_complex else ())):
                value = mp.mpc(function(middle + mp.mpf(radius) * step))
                assert acb(ball).overlaps(acb(exact(value.real), exact(value.imag)))
    assert finite >= 5


def seeded_ball(rng, middle, is_complex):
    """From a rounded point to nearly as wide as it is far from zero; and some of its points."""
    radius = abs(middle) * rng.choice([1e-40, 1e-6, 0.02, 0.3, 0.95])
    height = rng.choice([0, rng.uniform(-1, 1) * middle]) if is_complex else 0
    ball = box(middle, height, radius) if is_complex else arb(middle, radius)
    steps = (1 + 1j, -1 + 1j, -1 - 1j) if is_complex else (-1, 1)
    return ball, [mp.mpc(middle, height) + mp.mpf(radius) * step for step in steps]


def assert_holds_value(ball, value):
    value = mp.mpc(value)
    slack = arb(0, exact(abs(value)) * 1e-25)
    assert ball.is_finite()
    assert acb(ball).overlaps(acb(exact(value.real) + slack, exact(value.imag) + slack))


BESSELS = {
    "bessel_j": (mp.besselj, [0, 1, -3, 20]),
    "bessel_k": (mp.besselk, [0.25, -0.75, 1.5, 7.25]),
    "bessel_y": (mp.bessely, [0.25, -0.75, 1.5, 7.25]),
    "bessel_series": (lambda b, w: mp.hyp0f1(b, w) / mp.gamma(b), [0.5, 1, 2.75, 20]),
}


@pytest.fixture
def working_precision():
    with ctx.workprec(192):
        yield


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("op", BESSELS)
def test_bessel_functions_hold_their_values(working_precision, op, is_complex):
    rng, (function, orders) = random.Random(op), BESSELS[op]
    for order in orders * 5:
        middle = 10 ** rng.uniform(-3, 1.5)
        middle = {
            "bessel_j": middle * rng.choice([-1, 1]),
            "bessel_series": middle**2 * rng.choice([-1, 1]),
        }.get(op, middle)
        ball, points = seeded_ball(rng, middle, is_complex)
        enclosure = PRIMITIVES[op].enclosure(ball, arb(order))
        for point in points:
            assert_holds_value(enclosure, function(order, point))


@pytest.mark.parametrize(
    ("op", "z", "order"), [("bessel_k", 90, 0), ("bessel_y", 90, 0), ("bessel_j", 100, 200)]
)
def test_digits_that_flints_series_lose_are_restored(working_precision, op, z, order):
    ball = PRIMITIVES[op].enclosure(arb(z), arb(order))
    assert_holds_value(ball, BESSELS[op][0](order, z))
    assert ball.rel_accuracy_bits() > 90


@pytest.mark.parametrize("op", ["bessel_k", "bessel_y"])
@pytest.mark.parametrize(("order", "power"), [(0, 1 / 64), (0.25, 0.25), (-1.75, 1.75), (6.5, 6.5)])
def test_a_tamed_bessel_function_is_bounded_down_to_zero(working_precision, op, order, power):
    for top in (1e-9, 0.3, 4):
        ball = PRIMITIVES[f"tamed_{op}"].enclosure(arb(0).union(top), arb(order), arb(power))
        for z in (mp.mpf(top), mp.mpf(top) / 7, mp.mpf(top) * 1e-30):
            assert_holds_value(ball, z**power * BESSELS[op][0](order, z))


ENDS = st.lists(st.integers(-4000, 4000).map(lambda n: Fraction(n, 64)), min_size=2, max_size=2)


@given(ENDS, ENDS)
def test_products_quotients_and_floors_hold_those_of_their_ends(first, second):
    a, b = (rational(low).union(rational(high)) for low, high in (first, second))
    for p, q in itertools.product(first, second):
        assert PRIMITIVES["*"].enclosure(a, b).contains(rational(p * q))
        assert (
            not q
            or not (ball := PRIMITIVES["/"].enclosure(a, b)).is_finite()
            or ball.overlaps(rational(p / q))
        )
        assert PRIMITIVES["floor"].enclosure(a).contains(math.floor(p))


@pytest.mark.parametrize(("q", "n"), [(-0.5, 0), (0.5, 0), (-1.5, 1), (-0.5, 1), (-2.5, 2)])
def test_elliptic_means_hold_their_values_all_over_a_ball(q, n):
    rng, bounded = random.Random(1), 0
    for _ in range(60):
        middle = mp.mpf(10) ** rng.uniform(-6, 2) * mp.expj(rng.choice([0, rng.uniform(-3.1, 3.1)]))
        reach = float(abs(middle)) * 10 ** rng.uniform(-4, 0)
        real, imag = float(middle.real), float(middle.imag)
        ball = acb(arb(real, reach), arb(imag, reach)) if imag else arb(real, reach)
        if (found := PRIMITIVES["elliptic"].enclosure(ball, arb(q), arb(n))).is_finite():
            bounded += 1
            p = mp.mpc(real, imag) + 0.99 * reach * mp.mpc(
                rng.choice([-1, 1]), rng.choice([-1, 1]) * bool(imag)
            )
            value = complex(mp.hyp2f1(-q, n + 0.5, n + 1, 1 - p))
            assert acb(found).contains(acb(value))
    assert bounded > 40
    on_the_cut = acb(arb(-1, 0.1), arb(0, 0.1))
    assert not PRIMITIVES["elliptic"].enclosure(on_the_cut, arb(q), arb(n)).is_finite()
