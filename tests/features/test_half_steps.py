"""An exponential in a divisor makes a peak where its argument comes near zero, though it never passes it."""

import math

import numpy as np
import pytest
from adaptive.judging import solved

PI = math.pi


@pytest.mark.parametrize("tol", [1e-2, 1e-8])
@pytest.mark.parametrize(
    ("text", "mass"),
    [
        ("4e9/(1 + exp(hypot(x, y)/1.6e-5))", 4e9 * 1.6e-5**2 * PI**3 / 6),
        ("1e6/(1 + exp(((x - 0.3)**2 + y**2)/1e-6))", PI * math.log(2)),
        ("1e6/exp(((x - 0.3)**2 + (y + 0.2)**2)/1e-6)", PI),
        ("1e5/(1 + exp((1 - x**2 - y**2)/1e-5))", PI * math.log(2)),
    ],
)
def test_it_is_found(text, mass, tol):
    solved(f"1 + {text}", PI + mass, tol)
    solved(eval(f"lambda x, y: 1 + {text}", vars(np).copy()), PI + mass, tol)
