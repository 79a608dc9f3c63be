"""How a formula's features lie, which decides between whole rings and cells."""

import pytest

from cubature_cli.base.disc import Disc
from cubature_cli.features.layout import Layout, layout
from cubature_cli.formula.parser import parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(x)*cos(y)", Layout.NOTHING),
        ("abs(r - 0.5) + (x^2 + y^2 < 0.1)", Layout.CIRCLES),
        ("abs(x + 2*y)*(r > 0.3)", Layout.RAYS),
        ("1/hypot(x - 0.3, y)", Layout.POINT),
        ("exp(-1e6*((x - 0.3)^2 + y^2))", Layout.POINT),
        ("exp(-1e5*((x - 0.3)^2 + 60*y^2))", Layout.SCATTERED),
        ("abs(x - 0.3)^-0.5", Layout.SHARP),
        ("tanh((x - 0.3)/1e-5)", Layout.SHARP),
        ("hypot(x - 0.3, y) < 0.4", Layout.SCATTERED),
        ("1/hypot(x - 0.3, y) + 1/hypot(x + 0.3, y - 0.2)", Layout.SCATTERED),
    ],
)
def test_layout(text, expected):
    assert layout([parse(text)], Disc(), True) == expected


def test_the_factors_count_together():
    assert layout([parse("1/hypot(x - 0.3, y)"), parse("x > -0.2")], Disc(), True) == Layout.SCATTERED


def test_beside_what_was_not_read_only_circles_and_rays_are_relied_on():
    assert layout([parse("abs(r - 0.5)")], Disc(), False) == Layout.CIRCLES
    assert layout([parse("abs(x - 0.3)^-0.5")], Disc(), False) == Layout.SCATTERED
