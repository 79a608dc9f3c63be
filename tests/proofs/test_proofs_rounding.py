"""Decimals mean what was typed, and every float that leaves a proof is rounded the safe way."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from proofs.proving import as_decimal, assert_holds, mp, prove

from cubature_cli.proofs import Certificate

FLOATS = st.floats(-1e300, 1e300)


def test_decimals_are_exact():
    assert_holds(prove("1e20*(x*0.1*3 - x*0.3) + 1"), mp.pi)
    assert_holds(prove("1e17*(x - 0.1) + 1e3", center="0.1,0", tol=1e-25), 1000 * mp.pi)
    assert_holds(prove("1", radius=0.1, inner_radius=0.0999999999), mp.pi * mp.mpf("1.999999999e-11"))


@given(st.integers(-(10**18), 10**18), st.integers(-330, 280))
def test_bounds_are_outside_as_floats_and_as_decimals(digits, exponent):
    exact = digits * Fraction(10) ** exponent
    certificate = prove(f"{digits}*1e{exponent // 2}/pi*1e{exponent - exponent // 2}*(1 + 0*x)")
    assert max(Fraction(certificate.lower), as_decimal(certificate.lower)) <= exact
    assert min(Fraction(certificate.upper), as_decimal(certificate.upper)) >= exact
    assert certificate.upper - certificate.lower <= 4 * math.ulp(float(exact))


@given(FLOATS, FLOATS, FLOATS, FLOATS, FLOATS, FLOATS)
def test_the_error_reaches_the_furthest_corner_and_little_further(a, b, c, d, real, imag):
    error = Certificate(min(a, b), max(a, b), min(c, d), max(c, d)).error_of(complex(real, imag))
    squared = max(
        (Fraction(real) - Fraction(x)) ** 2 + (Fraction(imag) - Fraction(y)) ** 2
        for x in (a, b)
        for y in (c, d)
    )
    assert min(Fraction(error), as_decimal(error)) ** 2 >= squared
    assert Fraction(max(0, error - 4 * math.ulp(max(error, abs(real), abs(imag))))) ** 2 <= squared


def test_a_real_interval_has_no_imaginary_part():
    assert Certificate(0.0, 3.0).error_of(4j) == 5


@pytest.mark.parametrize("value", [math.nan, math.inf, -1.7e308])
def test_a_hopeless_value_has_an_infinite_error(value):
    assert Certificate(1e308, 1e308).error_of(value) == math.inf
