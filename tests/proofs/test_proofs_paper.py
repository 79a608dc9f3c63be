"""The paper's five integrals, and the table of cases."""

import csv
from pathlib import Path

import pytest
from proofs.proving import assert_holds, mp, prove, radial

with (Path(__file__).parents[1] / "data/cases.csv").open() as file:
    CASES = list(csv.DictReader(file))

W1, W2 = "(1 + x)/r", "abs(y)"
PAPER = {
    ("1 + x^4 + y^3", W1): lambda: 43 * mp.pi / 20,
    ("1 + r^2*cos(phi)^3 + r^5*sin(phi)^7", W1): lambda: 35 * mp.pi / 16,
    ("cos(10*x + 20*y)", W1): lambda: radial(lambda r: mp.besselj(0, mp.sqrt(500) * r) / r, 0, 0.5, 1),
    ("30*x^12", W2): lambda: mp.mpf(8) / 13,
    ("abs(y)", W2): lambda: mp.pi / 4,
}


@pytest.mark.parametrize(("function", "weight"), PAPER)
def test_the_papers_exact_values(function, weight):
    certificate = prove(function, weight)
    assert_holds(certificate, PAPER[function, weight]())
    assert certificate.upper - certificate.lower <= 1e-12
    assert certificate.lower_imag is None


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['function']} | {case['weight']}")
def test_every_case_is_proved(case):
    disc = {key: case[key] for key in ("radius", "inner_radius", "center")}
    certificate = prove(case["function"], case["weight"], tol=1e-10, **disc)
    for lower, exact, upper in (
        (certificate.lower, float(case["exact"]), certificate.upper),
        (certificate.lower_imag or 0, float(case["exact_imag"]), certificate.upper_imag or 0),
    ):
        digits = 5e-15 * max(1, abs(exact))  # the table has 15 of them
        assert lower - digits <= exact <= upper + digits
        assert upper - lower <= 1e-9 * (abs(exact) or 1)


def test_a_wave_against_the_kinked_weight_beyond_the_tables_digits():
    def chord(y):
        return y * mp.cos(20 * y) * mp.sin(10 * mp.sqrt(1 - y * y)) / 5

    assert_holds(prove("cos(10*x + 20*y)", "abs(y)"), 2 * mp.quad(chord, mp.linspace(0, 1, 5)))
