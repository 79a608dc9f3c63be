"""What is given for f and cannot serve is refused with a cure, and the cure gives the right value."""

import math

import numpy as np
import pytest
from scipy import interpolate, stats

import cubature_cli as pc

WAYS = {
    "f": pc.integrate,
    "weight": lambda given: pc.integrate("1", weight=given),
    "rule": lambda given: pc.rule("1", method="spectral", N=4, M=8).integrate(given),
}
WITHIN_ONE_SIGMA = 1 - math.exp(-0.5)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("given", "cure"),
    [
        (stats.multivariate_normal([0, 0]), "d.pdf with coordinates='points'"),
        (stats.norm(), "d.pdf with coordinates='radial'"),
        (np.ones((5, 5)), "RegularGridInterpolator.*integrate_samples"),
        ([[1, 2], [3, 4]], "RegularGridInterpolator.*integrate_samples"),
    ],
)
def test_what_is_no_function_is_told_its_cure(way, given, cure):
    with pytest.raises(pc.InputError, match=cure):
        WAYS[way](given)


def test_the_cures_work():
    both, one, axis = stats.multivariate_normal([0, 0]), stats.norm(), np.linspace(-1, 1, 5)
    for found in (
        pc.integrate(both.pdf, coordinates="points"),
        pc.integrate("1", weight=lambda x, y: both.pdf(np.stack([x, y], axis=-1))),
        pc.integrate(lambda x, y: one.pdf(x) * one.pdf(y)),
    ):
        assert found.value == pytest.approx(WITHIN_ONE_SIGMA)
    table = interpolate.RegularGridInterpolator((axis, axis), axis[:, None] + np.ones(5))
    assert pc.integrate(table, weight="x").value == pytest.approx(math.pi / 4)


def test_a_model_with_units_is_told_to_give_them_to_x_and_y():
    u, models = (pytest.importorskip(f"astropy.{name}") for name in ("units", "modeling.models"))
    f = models.Gaussian2D(1 * u.Jy, 0 * u.m, 0 * u.m, 1 * u.m, 1 * u.m)
    with pytest.raises(pc.FunctionError, match=r"lambda x, y: f\(x \* u.m, y \* u.m\)"):
        pc.integrate(f)
    assert pc.integrate(lambda x, y: f(x * u.m, y * u.m)).value == pytest.approx(math.tau * WITHIN_ONE_SIGMA)
