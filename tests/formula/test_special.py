"""Special functions at their poles and at high orders, and Zernike terms."""

import math

import flint
import mpmath
import numpy as np
import pytest
from formula.marking import indicators
from support import close

from cubature_cli import InputError, integrate
from cubature_cli.base.disc import TURN, Disc
from cubature_cli.formula.near import Approach
from cubature_cli.formula.operations import OPERATIONS
from cubature_cli.formula.operations.special import HIGHEST_BESSEL_ORDER, HIGHEST_ZERNIKE_ORDER
from cubature_cli.formula.parser import parse
from cubature_cli.formula.shape import angular_degree
from cubature_cli.formula.values import evaluate

mp = mpmath.MPContext()
mp.dps = 30
NEAR_ZERO = {
    "gamma(r)": mp.gamma,
    "gamma(r - 1)": lambda r: mp.gamma(1 + r) / (r * (r - 1)),
    "asinh(-1/r)/r": lambda r: -mp.asinh(1 / r) / r,
    "acosh(1/r)/r": lambda r: mp.acosh(1 / r) / r,
    "atanh(1 - r)/r": lambda r: mp.log((2 - r) / r) / (2 * r),
    "log1p(r - 1)/r": lambda r: mp.log(r) / r,
    "real(exp(1j*r) - 1)/r^3": lambda r: -2 * mp.sin(r / 2) ** 2 / r**3,
    "jv(-3, -r)/r^4": lambda r: mp.besselj(3, r) / r**4,
    "iv(-0.5, r)/sqrt(r)": lambda r: mp.besseli(-0.5, r) / mp.sqrt(r),
    "kv(0, 2*r)/r": lambda r: mp.besselk(0, 2 * r) / r,
    "kv(1/1024, r)/r": lambda r: mp.besselk(1 / 1024, r) / r,
    "yv(0, 1j*r)/r": lambda r: mp.bessely(0, 1j * r) / r,
    "yv(7.5, r)*r^6.5": lambda r: mp.bessely(7.5, r) * r**6.5,
}


@pytest.mark.parametrize("text", NEAR_ZERO)
def test_near_the_centre(text):
    """Each is about 1/r, and at u = 2000 that is past the largest float."""
    formula = Approach(parse(f"({text})/r"), Disc(), 0.0, 0.25)
    for u in (1.0, 100.0, 2000.0):
        r = mp.exp(-u) / 4
        density = formula.density(np.array(u), np.array(0.9))
        assert density == close(complex(NEAR_ZERO[text](r) * r), rel=1e-11)


@pytest.mark.parametrize("name", ["jv", "yv", "iv", "kv"])
@pytest.mark.parametrize("order", [0.0, 40.5, HIGHEST_BESSEL_ORDER - 0.25])
def test_rounding_at_low_and_high_orders(name, order, monkeypatch):
    """Against ball arithmetic, since mpmath's K is far out at such orders."""
    monkeypatch.setattr(flint.ctx, "prec", 4000)
    entry = OPERATIONS[name]
    for a in (0.9 * order + 0.3, 1.2 * order + 7):
        value = entry.values(order, a)
        exact = getattr(flint.arb(a), f"bessel_{name[0]}")(order)
        assert (
            float(abs(exact - float(value)).upper()) <= entry.rounding(value, order, a) < 1e-11 * abs(value)
        )


def test_only_j_and_i_of_a_whole_order_are_smooth():
    def is_singular(text):
        return any(each.kind == "singular" for each in indicators(parse(text)))

    assert not any(map(is_singular, ["jv(2, x)", "iv(-1, x)"]))
    assert all(map(is_singular, ["jv(0.5, x)", "iv(2.5, x)", "yv(2, x)", "kv(0, x)"]))


def zernike(n, m, radius=1.0):
    return parse(f"zernike({n}, {m})", radius=radius)


@pytest.mark.parametrize(
    ("n", "m", "text"),
    [
        (0, 0, "1"),
        (1, 1, "x"),
        (1, -1, "y"),
        (2, 0, "sqrt(3)*(r^2/2 - 1)"),
        (2, -2, "sqrt(6)*x*y/2"),
        (3, 1, "sqrt(8)*(3*r^2/4 - 2)*x/2"),
        (4, 0, "sqrt(5)*(6*r^4/16 - 6*r^2/4 + 1)"),
    ],
)
def test_the_first_terms_on_a_radius_of_two(n, m, text):
    at = Disc(radius=2.0), np.array([0.0, 0.7, 2.0]), np.array([0.3, 2.0, 4.5])
    assert evaluate(zernike(n, m, 2.0), *at) == pytest.approx(evaluate(parse(text), *at), abs=1e-14)


@pytest.mark.parametrize("m", [0, -2, 30])
def test_terms_are_orthonormal_up_to_the_highest_order(m):
    """Gauss's rule in r² and equal angles are exact for these products."""
    t, weights = np.polynomial.legendre.leggauss(HIGHEST_ZERNIKE_ORDER // 2 + 1)
    r, phi = np.sqrt((t[:, None] + 1) / 2), np.arange(64) * TURN / 64
    orders = (30, 60, HIGHEST_ZERNIKE_ORDER - 2, HIGHEST_ZERNIKE_ORDER)
    terms = np.array([evaluate(zernike(n, m), Disc(), r, phi) for n in orders])
    assert np.einsum("aij,bij,i->ab", terms, terms, weights / 128) == pytest.approx(np.eye(4), abs=1e-11)


@pytest.mark.parametrize(("n", "m"), [(50, 10), (HIGHEST_ZERNIKE_ORDER, 0), (HIGHEST_ZERNIKE_ORDER, 100)])
def test_the_radial_polynomial_is_right_to_its_declared_rounding(n, m):
    entry, degree = OPERATIONS["zernike_radial"], (n - m) // 2
    for rho in (0.01, 0.37, 0.8, 0.9999):
        with mp.workdps(130):
            exact = sum(
                (-1) ** k
                * math.comb(n - k, k)
                * math.comb(n - 2 * k, degree - k)
                * mp.mpf(rho) ** (n - 2 * k)
                for k in range(degree + 1)
            )
        value = entry.values(float(n), float(m), rho)
        assert abs(exact - value) <= entry.rounding(value, float(n), float(m), rho) < 2e-12


def test_a_term_shows_no_roughness():
    assert not indicators(zernike(91, -41, 0.3))
    assert angular_degree(zernike(91, -41, 0.3)) == 41


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zernike(202, 0)", "limit of 200"),
        ("zernike(1e300, 0)", "limit of 200"),
        ("zernike(3, 0)", "n - m even"),
        ("zernike(2, -4)", "n - m even"),
        ("zernike(2.5, 0.5)", "whole numbers"),
        ("zernike(r, 0)", "whole numbers"),
        ("jv(-501, r)", "limit of ±500"),
        ("kv(r, 2)", "order first"),
        ("gamma(1j*r)", "real arguments"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, radius=1.0)


def test_a_term_needs_a_radius():
    with pytest.raises(InputError, match="radius"):
        parse("zernike(2, 0)")


@pytest.mark.parametrize(
    ("text", "radius", "exact"),
    [
        ("zernike(12, -4)^2", 3, 9 * math.pi),
        ("kv(0, r)", 1, 2 * mp.pi * (1 - mp.besselk(1, 1))),
        ("(2*jv(1, r)/r)^2", 9, 4 * mp.pi * (1 - mp.j0(9) ** 2 - mp.j1(9) ** 2)),
        ("atanh(r) + log1p(-r^2)/2", 1, math.pi / 2),
        ("erfc(1000*r)", 1, math.pi / 2e6),
    ],
)
def test_integrals(text, radius, exact):
    result = integrate(text, radius=radius, tol=1e-10)
    assert result.converged
    assert result.value == close(float(exact), rel=1e-10)
