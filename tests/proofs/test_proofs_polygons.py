"""Proofs with polygons."""

from fractions import Fraction

import numpy as np
import pytest
from proofs.proving import as_decimal, assert_holds, mp, prove

import cubature_cli as pc
from cubature_cli.formula.objects import as_region
from cubature_cli.proofs import NoProof, tiles

SQUARE = "polygon(-0.5, -0.5, 0.5, -0.5, 0.5, 0.5, -0.5, 0.5)"
WEDGE = "polygon(0, 0, 0.5, 0, 0, 0.5)"
HEXAGON = f"polygon({', '.join(f'cos({k}*pi/3), sin({k}*pi/3)' for k in range(6))})"
HALF = mp.mpf(0.5)

EXACT = {
    "polygon(-0.5, -0.4, 0.6, -0.3, 0.2, 0, 0.5, 0.5, -0.3, 0.45)": mp.mpf("0.635"),
    "polygon(-0.5, -0.2, 0.7, 0.6, 0.7, -0.2, -0.5, 0.6)": mp.mpf("0.48"),
    "polygon(0.4, 0.3, 0.4 + 1e-30, 0.3, 0.4, 0.3 + 1e-40)": mp.mpf("5e-71"),
    "polygon(0.5, -9, 1e9, 0, 0.5, 9)": mp.pi / 3 - mp.sqrt(3) / 4,
    "polygon(5, 5, 6, 5, 5, 6)": 0,
    f"2 - {WEDGE}": 2 * mp.pi - 0.125,
    f"{SQUARE} and not {WEDGE}": 0.875,
    f"{SQUARE}*exp(2j*x + y)": 2 * mp.sin(1) * mp.sinh(0.5),
    f"{SQUARE}*abs(x - 0.2)": mp.mpf("0.29"),
    f"{SQUARE}/r": 4 * mp.asinh(1),
    f"{SQUARE}/hypot(x - 0.5, y - 0.5)": 2 * mp.asinh(1),
    f"{WEDGE}/sqrt(0.5 - x - y)": 4 * HALF**1.5 / 3,
    f"{WEDGE}*log(x)": (2 * mp.log(HALF) - 3) / 16,
    HEXAGON: 1.5 * mp.sqrt(3),
}


@pytest.mark.parametrize("text", EXACT, ids=lambda text: text[-40:])
def test_intervals(text):
    assert_holds(prove(text), EXACT[text])


def test_an_annulus_off_the_origin():
    assert_holds(prove("1", SQUARE, inner_radius=0.125, center=(0.25, 0)), 1 - mp.pi / 64)


def test_a_region_whose_vertices_are_scanned():
    results = pc.scan("1", region=[(0, 0), ("a/3", 0), (0, "a")], params={"a": [0.5, 1]}, certify=True)
    for result, exact in zip(results, (Fraction(1, 24), Fraction(1, 6)), strict=True):
        assert result.certified
        assert as_decimal(result.lower) <= exact <= as_decimal(result.upper)


def test_the_rounding_of_irrational_vertices_is_in_the_interval(monkeypatch):
    monkeypatch.setattr(tiles, "_ROUNDED_BITS", 12)
    found = prove("polygon(0, 0, sqrt(2)/2, 0, 0, 0.5)")
    assert found.lower <= mp.sqrt(2) / 8 <= found.upper < found.lower + 0.1


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"{SQUARE}/r^2", "does not exist"),
        (f"{SQUARE}*sqrt(0.4 - x)", "undefined"),
        ("polygon(0, 0, 0.5, 0, 0.5, sqrt(0.5))/r", "as decimals"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(NoProof, match=reason):
        prove(text)


@pytest.mark.slow
def test_many_vertices():
    angles = np.arange(200) * np.pi / 100
    vertices = (0.6 + 0.3 * np.cos(5 * angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    exact = [tuple(mp.mpf(repr(each)) for each in vertex) for vertex in vertices.tolist()]
    area = sum(a * d - b * c for (a, b), (c, d) in zip(exact, exact[1:] + exact[:1], strict=True)) / 2
    assert_holds(prove(as_region(vertices)), area)
