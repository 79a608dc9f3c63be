"""sympy expressions and geometries, wherever a formula may stand."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import shapely
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import close
from sympy.codegen import cfunctions

import cubature_cli as pc
from cubature_cli.base.disc import Disc
from cubature_cli.formula import from_sympy
from cubature_cli.formula.objects import as_formula, as_region
from cubature_cli.formula.parser import parse
from cubature_cli.formula.values import evaluate_xy

x, y, r, phi, a = sp.symbols("x y r phi a")
PI = math.pi
POINTS = [(0.3, 0.7), (-0.63, 0.2), (0.45, -0.8), (0.11, 0.17), (-0.15, -0.35)]


def assert_same(expression, points=POINTS):
    """sympy's own values are the reference. A real formula may be undefined where they are complex.

    sympy's `evalf` gives jn and yn the wrong sign below zero, so those are written out first.
    """
    tree, compared = parse(as_formula(expression)), 0
    for u, v in points:
        value = sp.expand_func(expression) if isinstance(expression, (sp.jn, sp.yn)) else expression
        value = value.subs({x: sp.Rational(str(u)), y: sp.Rational(str(v))})
        expected = complex(bool(value) if value in (sp.true, sp.false) else value.evalf(30))
        found = complex(evaluate_xy(tree, Disc(), np.array(u), np.array(v)))
        if tree.is_complex or not np.isnan(found):
            assert found == pytest.approx(expected, rel=1e-11, abs=1e-13), tree.text
            compared += 1
    return compared


TWO_ARGUMENTS = ("atan2", "Min", "Max", "Mod", "hypot", "beta")
WITH_AN_ORDER = ("besselj", "bessely", "besseli", "besselk", "jn", "yn", "hankel1", "hankel2")
LOGIC = ("Not", "Implies", "ITE")


@pytest.mark.parametrize("name", [*from_sympy._RENAMED, *from_sympy._OF_RECIPROCAL, *from_sympy._WRITTEN_OUT])
def test_every_function_has_sympys_values(name):
    function = getattr(sp, name, None) or getattr(cfunctions, name)
    if name in LOGIC:
        expression = function(*[(x > 0) & (y < 0), y > x, x < y / 2][: LOGIC.index(name) + 1])
    elif name in TWO_ARGUMENTS or name in WITH_AN_ORDER:
        expression = function(2 if name in WITH_AN_ORDER else y, x + 2 * y)
    else:
        expression = function(x + 2 * y, **{} if name == "UnevaluatedExpr" else {"evaluate": False})
    assert type(expression).__name__ == name
    if name == "UnevaluatedExpr":
        assert parse(as_formula(2 * expression)).same_as(parse("2*(x + 2*y)"))
    else:
        assert assert_same(expression)


@pytest.mark.parametrize(
    "expression",
    [
        -(x**2) / 3 - 1 / y + x / (2 * y**3) - 0.25 * x,
        (-2) ** sp.floor(4 * x) + sp.Integer(-8) ** sp.Rational(1, 3) * y,
        2**-x * y ** sp.Integer(-2) / sp.sqrt(x + 2) + (x + 2) ** (y + 1) ** 2,
        sp.exp(sp.I * sp.pi * x) * sp.E + sp.GoldenRatio,
        sp.asin(2 + x + sp.I * sp.floor(x**2)),
        sp.log(x + 2, 3, evaluate=False) + sp.Heaviside(sp.floor(x), 1),
        sp.Piecewise((x, (x > 0) & (y > 0)), (y, (x < 0) ^ (y > 0)), (7, True)) ** 2,
        sp.Piecewise((1, sp.Eq(sp.floor(x), 0)), (2, sp.Ne(sp.floor(y), 0)), (3, True)),
        sp.Interval(0, sp.oo).as_relational(x) | (y <= -sp.Rational(1, 2)),
        sp.Mul(-1, -2, x, sp.Pow(3, -1, evaluate=False), sp.Add(y, -x, evaluate=False), evaluate=False),
        sp.Min(x, y, sp.Rational(1, 4)) + sp.Float("0.1", 40) * x,
    ],
    ids=str,
)
def test_expressions_have_sympys_values(expression):
    assert assert_same(expression) == len(POINTS)


LEAVES = st.sampled_from([x, y, x + 1, sp.Rational(-2, 3), sp.Integer(3), sp.Float(-1.5), sp.pi])


def larger(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] - p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: p[0] / (p[1] ** 2 + 1)),
        st.tuples(parts, st.sampled_from([2, -1, sp.Rational(-1, 2), -y])).map(
            lambda p: (p[0] ** 2 + 1) ** p[1]
        ),
        parts.map(lambda p: -sp.sin(p)),
    )


@given(st.recursive(LEAVES, larger, max_leaves=6))
def test_brackets_and_signs(expression):
    assert assert_same(expression, POINTS[:1])


def test_wherever_a_formula_may_stand():
    assert pc.integrate(x**2 * sp.Heaviside(y)).value == close(PI / 8)
    assert pc.integrate(sp.cos(phi) ** 2, weight=1 / r).value == close(PI)
    assert pc.integrate(sp.Poly(x**2, x), region=(x > 0) & (y > 0)).value == close(PI / 16)
    assert pc.integrate(sp.Integer(1), radius=sp.sqrt(2), inner_radius=sp.S.Half).value == close(1.75 * PI)
    assert pc.integrate(x, center=(sp.pi, 0)).value == close(PI**2)
    assert pc.integrate("a", params={a: sp.Max(x, 0)}).value == close(2 / 3)
    assert pc.integrate(x**2, N=6, M=8).value == close(PI / 4)
    scanned = pc.scan(r**a, radius=1 / a, params={a: [1, sp.Rational(1, 2)]})
    assert [each.value for each in scanned] == close([2 * PI / 3, 2 * PI * 2**2.5 / 2.5])


def test_a_proof_has_the_exact_rationals():
    result = pc.integrate(x - sp.Rational(1, 3), center=(sp.Rational(1, 3), 0), atol=1e-12, certify=True)
    assert -1e-17 < result.lower <= 0 <= result.upper < 1e-17


@pytest.mark.parametrize("name", ["e", "E", "I", "pi", "gamma", "lambda", "f0", "j", "σ", "inf"])
def test_a_symbol_is_a_parameter_whatever_it_is_called(name):
    symbol = sp.Symbol(name)
    for expression in (symbol, 2 * symbol * sp.exp(x)):
        with pytest.raises(pc.InputError, match=f"unknown (symbol|name) '{name}'"):
            pc.integrate(expression)
    expression = symbol * sp.pi * sp.E * sp.I * sp.gamma(3 + 0 * x, evaluate=False)
    assert pc.integrate(expression, params={symbol: 5}).value == close(10j * PI**2 * math.e)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (x * sp.Symbol("z"), "unknown name 'z'"),
        (sp.Function("g")(x), "unknown function 'g'"),
        (sp.Function("sin")(x), "unknown function 'sin'"),
        (type("exp", (sp.Function,), {})(x), "unknown function 'exp'"),
        (sp.zeta(x), "unknown function 'zeta'.*lambdify"),
        (sp.Symbol("x + y"), "symbol 'x \\+ y'"),
        (sp.IndexedBase("A")[1], "Indexed"),
        (sp.Derivative(sp.sin(x), x), "doit"),
        (sp.EulerGamma * x, "evalf"),
        (sp.DiracDelta(x), "no values"),
        (sp.oo * x, "not a finite number"),
        (sp.elliptic_e(x, y), "only the complete"),
        (sp.Matrix([x, y]), "one sympy expression"),
        (sp.Piecewise((1, x > 0)), "undefined"),
        (sp.besselj(x, y), "order"),
    ],
    ids=str,
)
def test_refusals_name_the_cause(expression, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.integrate(expression)


def test_a_piecewise_need_be_defined_only_in_the_region():
    for others in ([], [(sp.nan, True)]):
        assert pc.integrate(sp.Piecewise((1, x > 0), *others), region=x > 0).value == close(PI / 2)


def test_an_expression_that_doubles_at_each_level_is_refused_at_once():
    expression = x
    for _ in range(60):
        expression = sp.Add(*(g(expression, evaluate=False) for g in (sp.sin, sp.cos)), evaluate=False)
    with pytest.raises(pc.InputError, match="limit"):
        as_formula(expression)


# Geometries

SQUARE = shapely.box(-0.5, -0.5, 0.5, 0.5)
TRIANGLE = [(0, 0), (0.5, 0), (0, 0.25)]
ISLAND = shapely.MultiPolygon([SQUARE - shapely.box(-0.3, -0.3, 0.3, 0.3), shapely.box(0, 0, 0.1, 0.2)])
AREAS = {
    "list": (TRIANGLE, 1 / 16),
    "closed": ([*TRIANGLE, TRIANGLE[0]], 1 / 16),
    "array": (np.array(TRIANGLE, np.float32), 1 / 16),
    "coords": (SQUARE.exterior.coords, 1),
    "exact": ([(0, 0), (Fraction(1, 3), 0), ("0", sp.sqrt(2) / 2)], 2**0.5 / 12),
    "hole": (SQUARE - shapely.box(0, 0, 0.2, 0.2), 0.96),
    "island in a hole": (ISLAND, 0.66),
    "overlapping parts": (shapely.MultiPolygon([SQUARE, shapely.box(0, 0, 0.6, 0.1)]), 1.01),
    "heights": (shapely.force_3d(SQUARE, 7), 1),
    "with a line": (shapely.GeometryCollection([SQUARE, shapely.LineString(TRIANGLE)]), 1),
    "feature": ({"type": "Feature", "geometry": SQUARE.__geo_interface__}, 1),
    "sympy": (sp.RegularPolygon((0, 0), 1, 6), 1.5 * 3**0.5),
    "empty": (shapely.Polygon(), 0),
}


@pytest.mark.parametrize(("region", "area"), AREAS.values(), ids=AREAS)
def test_a_geometry_as_the_region(region, area):
    result = pc.integrate("1", region=region)
    assert result.converged
    assert result.value == close(area)


def test_a_geometry_as_f_w_or_a_parameter():
    assert pc.integrate(ISLAND, weight=SQUARE).value == close(0.66)
    assert pc.integrate("1 - glass", params={"glass": ISLAND}).value == close(PI - 0.66)


def test_vertices_take_scanned_parameters():
    vertices = zip([0, "a", 0], [0, 0, a / 2], strict=True)
    found = pc.scan("1", region=vertices, params={"a": [0, 0.5, 1]})
    assert [each.value for each in found] == close([0, 1 / 16, 1 / 4])


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        (TRIANGLE[:2], "at least three vertices, not 2"),
        ([], "at least three vertices, not 0"),
        ([0, 0, 1, 0, 1], "pairs.*vertex 1 is '0'"),
        ([(0, 0), (1, 0), (1,)], "vertex 3"),
        (np.array(TRIANGLE).T, "zip"),
        (np.array(3.0), "pairs"),
        ([(0, 0), (1, 0), (0, math.nan)], "vertex 3: a coordinate must be finite"),
        ([(0, 0), (1, 0), (0, 1j)], "vertex 3: a coordinate must be a number"),
        ([(0, 0), (1, 0), (0, "1, 2, 3")], "expected"),
        ([(0, 0), (1, 0), (0, "1), (2), (3")], "vertex 3"),
        ([(0, 0), (1, 0), (0, x)], "vertex 3.*not constant"),
        (np.random.default_rng(0).random((10_001, 2)), "10001 vertices, and the limit is 10000"),
        (SQUARE.exterior, "no area"),
        ({"type": "Polygon"}, "GeoJSON"),
        ({"type": "Polygon", "coordinates": [1, 2]}, "GeoJSON"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_vertices_are_refused(region, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.integrate("1", region=region)


@pytest.mark.slow
def test_a_map_of_many_parts_is_within_the_limits():
    boxes = shapely.MultiPolygon([shapely.box(k / 3e3, 0, (k + 0.5) / 3e3, 1 / 3) for k in range(2500)])
    assert parse(as_region(boxes)).is_condition


@pytest.mark.slow
def test_neither_library_is_imported():
    code = "import sys, cubature_cli as pc; pc.integrate(1, region=[(0, 0), (1, 0), (0, 1)], certify=True);"
    code += "assert not {'sympy', 'shapely'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
