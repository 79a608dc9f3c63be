"""Objects of other libraries are taken wherever text is."""

import math
import runpy

import pytest
from support import close, records

import cubature_cli as pc

sympy = pytest.importorskip("sympy")

x, y, a = sympy.symbols("x y a")


def test_sympy():
    assert pc.rule(a * x**2, params={a: sympy.Rational(1, 2)}, method="spectral", N=4, M=8).integrate(
        y**2
    ) == close(math.pi / 48)
    quarter = pc.Integrator(
        region=y > 0, radius=sympy.sqrt(2), center=(sympy.pi, 0), sector=[0, a], params={a: 90}
    )
    assert quarter.integrate(sympy.Integer(2)).value == close(math.pi)
    assert [each.mean for each in pc.scan(a, params={a: [sympy.pi, 1]})] == close([math.pi, 1])


@pytest.mark.parametrize(
    "hint", [(x - 0.4) ** 2 + y**2 < 1e-6, ["y > 0", sympy.sqrt((x - 0.4) ** 2 + y**2) < 1e-3]]
)
def test_a_hint_from_sympy(hint):
    result = pc.integrate(lambda x, y: float(math.hypot(x - 0.4, y) > 1e-3), hint=hint, tol=1e-8)
    assert result.value == close(math.pi * (1 - 1e-6), 1e-8)


def test_vertices_in_a_config(folder):
    (folder / "a.yaml").write_text("functions: [1]\nregion: [[0, 0], [0.5, 0], [0, 0.5]]\n")
    assert records("integrate", "a.yaml", "--tol", 1e-4)[0]["value"] == close(0.125, 1e-4)


@pytest.mark.filterwarnings("error")
def test_an_interpolator(folder):
    code = "from scipy.interpolate import RegularGridInterpolator\n"
    code += "ramp = RegularGridInterpolator(([0, 9], [0, 9]), [[0, 0], [9, 9]])\n"
    (folder / "mine.py").write_text(code)
    ramp, disc = runpy.run_path("mine.py")["ramp"], {"center": (2, 3)}
    assert pc.integrate(ramp, **disc).mean == close(2)
    assert pc.integrate(ramp, coordinates="yx", **disc).mean == close(3)
    assert pc.integrate("1", ramp, **disc).value == close(2 * math.pi)
    assert pc.rule(method="spectral", N=2, M=4, **disc).integrate(ramp) == close(2 * math.pi)
    assert records("integrate", "--callable", "mine.py:ramp", "--center", "2,3")[0]["mean"] == close(2)
    with pytest.raises(pc.InputError, match="does not cover"):
        pc.rule().integrate(ramp)


def test_a_polygon_that_leaves_the_default_disc_gets_a_note():
    field = [(100, 0), (103, 0), (103, 4)]
    assert "radius=inf takes all of it" in pc.integrate("1", region=field).notes[-1]
    assert pc.integrate("1", region=field, radius=math.inf).value == close(6)
    assert not pc.integrate("1", region=field, radius=102).notes
    assert not pc.integrate("1", region=[(1, 0), (0, 1), (-1, 0)]).notes
