"""Narrow peaks of high order, whose indicators are level over a wide foot."""

import math

import pytest

import cubature_cli as pc

LORENTZ = "1/(1 + q^4)^2", math.gamma(1.25) * math.gamma(1.75)
GAUSS = "exp(-q^4)", math.gamma(1.25)


@pytest.mark.parametrize(
    ("peak", "u", "v", "a", "b"),
    [
        (LORENTZ, 0.0045, 0.0033, 4.4e-3, 4.8e-4),
        (LORENTZ, 0.0066, 0.0, 2.5e-4, 2.5e-4),
        (GAUSS, 0.0, -2.8e-4, 3.8e-5, 3.8e-5),
        (GAUSS, -0.1242, -0.6546, 3.4e-3, 4.4e-4),
    ],
)
@pytest.mark.parametrize("beside", ["1", "2*(x > 0)"])
def test_it_is_not_lost(peak, u, v, a, b, beside):
    shape, share = peak
    text = shape.replace("q", f"(((x - {u})/{a})^2 + ((y - {v})/{b})^2)")
    result = pc.integrate(f"{beside} + {text}/({a}*{b})", tol=1e-5)
    assert result.converged and abs(result.value / (math.pi * (1 + share)) - 1) < 1e-5
