"""Every claim of every entry in the table of operations, in every evaluator, against mpmath."""

import operator
import pickle
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product

import mpmath
import numpy as np
import pytest
import scipy.special
from flint import acb, arb
from formula.marking import indicators
from support import close

from cubature_cli import InputError, integrate
from cubature_cli.base.arrays import EPS
from cubature_cli.base.disc import TURN, Disc
from cubature_cli.formula.near import Approach
from cubature_cli.formula.operations import OPERATIONS, Operation, Scaling, combine, for_ufunc
from cubature_cli.formula.parser import parse
from cubature_cli.formula.rounding import values_and_rounding
from cubature_cli.formula.shape import angular_degree
from cubature_cli.formula.taylor import along_rays
from cubature_cli.formula.tree import Node, UnknownOperation, number
from cubature_cli.formula.typed import TypedDisc
from cubature_cli.formula.values import evaluate, evaluate_xy, program
from cubature_cli.proofs import NoProof, certify
from cubature_cli.proofs.derivatives import Derivatives
from cubature_cli.proofs.effort import Clock
from cubature_cli.proofs.evaluator import Evaluator
from cubature_cli.proofs.frames import Frames
from cubature_cli.proofs.polar import PolarAlgebra
from cubature_cli.proofs.primitives import PRIMITIVES

mp = mpmath.MPContext()
mp.dps = 40
DISC = Disc()
X = parse("x")

# An operation that mpmath knows by its own name needs no line here.
REFERENCES = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "<": lambda a, b: mp.mpf(a < b),
    ">": lambda a, b: mp.mpf(a > b),
    "<=": lambda a, b: mp.mpf(a <= b),
    ">=": lambda a, b: mp.mpf(a >= b),
    "abs": abs,
    "min": min,
    "max": max,
    "real": mp.re,
    "imag": mp.im,
    "mod": operator.mod,
    "jv": mp.besselj,
    "yv": mp.bessely,
    "iv": mp.besseli,
    "kv": mp.besselk,
    "zernike_radial": lambda n, m, rho: rho**m * mp.jacobi((n - m) / 2, 0, m, 2 * rho**2 - 1),
    "ellipkm1": lambda p: mp.pi / (2 * mp.agm(1, mp.sqrt(p))),
    "guard": operator.mul,
}


@dataclass(frozen=True, kw_only=True)
class Case(Operation):
    """An entry whose first arguments, its orders, are held fixed."""

    orders: tuple[float, ...]


def case(name, *orders):
    entry, count = OPERATIONS[name], len(orders)
    fixed = {
        "arity": entry.arity - count,
        "values": partial(entry.values, *orders),
        "slopes": entry.slopes and (lambda value, *args: entry.slopes(value, *orders, *args)[count:]),
        "rounding": lambda value, *args: entry.rounding(value, *orders, *args),
    }
    return Case(**vars(entry) | fixed, orders=orders)


ORDERS = {
    "jv": [(0.625,), (-3.0,)],
    "yv": [(0.625,)],
    "iv": [(-0.375,), (2.0,)],
    "kv": [(1.625,)],
    "zernike_radial": [(7.0, 1.0)],
}
# Those that take conditions are in test_formula_logic.py.
CASES = {
    name + "".join(f",{order:g}" for order in orders): case(name, *orders)
    for name, entry in OPERATIONS.items()
    if not entry.conditions
    for orders in ORDERS.get(name, [()])
}

every_entry = pytest.mark.parametrize("entry", CASES.values(), ids=CASES)
real_and_complex = pytest.mark.parametrize(
    ("entry", "is_complex"),
    [
        pytest.param(entry, is_complex, id=f"{name}-{is_complex}")
        for name, entry in CASES.items()
        for is_complex in ([False] if entry.real_only else [False, True])
    ],
)


def reference(name):
    return REFERENCES.get(name) or getattr(mp, name)


def reference_of(entry):
    return partial(reference(entry.name), *entry.orders)


def exactly(formula, x, y, r=None):
    """The formula in mpmath, at a point."""
    x, y = mp.mpf(x), mp.mpf(y)
    leaves = {"x": x, "y": y, "r": r or mp.hypot(x, y), "i": mp.j, "pi": +mp.pi, "e": +mp.e}

    def visit(node, args):
        if node.exact is not None:
            return mp.mpf(node.exact.numerator) / node.exact.denominator
        return reference(node.op)(*args) if args else leaves[node.op]

    return formula.fold(visit)


def on_ray(formula, r, phi):
    return exactly(formula, r * mp.cos(phi), r * mp.sin(phi), r)


def applied(entry, *texts):
    return combine(entry.name, *map(number, entry.orders), *map(parse, texts[: entry.arity]))


def in_domain(entry, first, second):
    """The operation on arguments between 0 and 1, which acosh alone needs moved."""
    return applied(entry, f"1 + {first}" if entry.name == "acosh" else first, second)


def typical(entry, is_complex):
    """The operation on arguments that are inside every domain, and off every cut, near r = 0.6, phi = 0.9."""
    return in_domain(entry, "x*y + r/2 + 0.5j*y" if is_complex else "x*y + r/2", "0.3 + y*y")


def samples(entry, is_complex, count):
    """Arguments of both signs and many sizes, at which the operation has a value."""
    rng = np.random.default_rng(0)
    args = rng.choice([-1, 1], (entry.arity, count)) * 10 ** rng.uniform(-3, 1.5, (entry.arity, count))
    args += entry.name == "acosh"
    if is_complex:
        args = args * np.exp(1j * rng.uniform(0, TURN, args.shape))
    with np.errstate(all="ignore"):
        values = entry.values(*args)
    is_defined = (abs(values) < 1e100) & ((abs(values) > 1e-100) | (values == 0))
    assert is_defined.sum() > count / 5
    return args[:, is_defined], values[is_defined]


@real_and_complex
def test_values_are_right_to_within_their_declared_rounding(entry, is_complex):
    args, values = samples(entry, is_complex, 150)
    errors = [
        float(abs(reference_of(entry)(*map(mp.mpmathify, point)) - mp.mpmathify(value)))
        for point, value in zip(args.T, values, strict=True)
    ]
    bound = entry.rounding(values, *args) + 1e-38 * abs(values)  # with the reference's own error
    assert (errors <= bound).all()
    assert np.median(bound - 1000 * EPS * abs(values)) <= 0
    assert np.iscomplexobj(values) == typical(entry, is_complex).is_complex


@real_and_complex
def test_slopes(entry, is_complex):
    """One that is not analytic has a slope in each direction, and declares the largest."""
    args, values = samples(entry, is_complex, 16)
    for point, value in zip(args.T, values, strict=True):
        slopes = entry.slopes(value, *point) if entry.slopes else [0] * entry.arity
        at = [mp.mpmathify(each) for each in point]
        for position, slope in zip(range(entry.arity), slopes, strict=True):
            direction = {"real": 1, "imag": 1j if is_complex else 1}.get(entry.name, mp.sign(at[position]))
            step = direction * abs(at[position]) * mp.mpf("1e-18")
            moved = [each + step * (k == position) for k, each in enumerate(at)]
            change = reference_of(entry)(*moved) - reference_of(entry)(*at)
            assert abs(slope) == pytest.approx(float(abs(change / at[position]) * 1e18), rel=1e-9, abs=1e-14)


@every_entry
def test_ufuncs_spellings_and_exact_values(entry):
    args, values = samples(entry, False, 20)
    assert entry.ufuncs or entry.name in ("real", "imag", "zernike_radial")
    for name in entry.ufuncs:
        ufunc = getattr(np, name, None) or getattr(scipy.special, name)
        assert for_ufunc(ufunc.__name__) is OPERATIONS[entry.name]
        if name in ("yn", "kn"):  # they take whole orders only
            assert ufunc(2, args[0]) == close(OPERATIONS[entry.name].values(2.0, args[0]), rel=1e-12)
        else:
            assert ufunc(*entry.orders, *args).astype(float) == close(values, rel=1e-12)
    for spelling in entry.spellings:
        orders = [2] if spelling in ("yn", "kn") else entry.orders
        call = f"{spelling}({', '.join([*map(str, orders), 'x'])})"
        usual = call if spelling.isidentifier() else f"x {spelling} y"
        assert parse(usual).op == entry.name
        assert parse(usual).same_as(parse(usual.replace(spelling, entry.name)))
    folded = in_domain(entry, "0.3", "3")
    first = mp.mpf("1.3" if entry.name == "acosh" else "0.3")
    expected = reference_of(entry)(*[first, mp.mpf(3)][: entry.arity])
    assert folded.value == close(float(expected), rel=1e-14)
    assert abs(exactly(folded, 0, 0) - expected) < 1e-35
    if entry.real_only:
        with pytest.raises(InputError, match="real arguments"):
            applied(entry, "1j*x", "y")


@real_and_complex
def test_taylor_terms(entry, is_complex):
    formula = typical(entry, is_complex)
    expected = [complex(term) for term in mp.taylor(lambda r: on_ray(formula, r, 0.9), mp.mpf(0.6), 3)]
    terms = along_rays(formula, DISC, 0.6, np.array(0.9), 1.0, 4)
    assert [complex(term) for term in terms] == pytest.approx(expected, rel=1e-11, abs=1e-13)
    assert evaluate(formula, DISC, np.array(0.6), np.array(0.9)) == close(expected[0], rel=1e-13)


@every_entry
@pytest.mark.parametrize(
    "texts", [("(1 - r^2)/2", "(1 - r)^1.5"), ("r", "1"), ("sqrt(1 - r)/3", "0.7")], ids=lambda each: each[0]
)
def test_near_a_circle(entry, texts):
    """At 1 − r = 2e-35 the plain values have no digit left."""
    if entry.name == "mod":  # else the quotient grows without bound, and the remainder has no digits
        texts = texts[::-1] if "1.5" in texts[1] else texts
    if entry.name == "acosh" and "sqrt" in texts[0]:  # only an analytic difference is kept from cancelling
        texts = (f"1 + {texts[0]}", texts[1])
    formula = in_domain(entry, *texts)
    for u in (1.0, 20.0, 80.0):
        with mp.workdps(120):
            gap = mp.exp(-u) / 2
            expected = float(on_ray(formula, 1 - gap, 0.9) * (1 - gap) * gap)
        density = Approach(formula, DISC, 1.0, -0.5).density(np.array(u), np.array(0.9))
        assert density == pytest.approx(expected, rel=1e-11, abs=0)


@every_entry
def test_scaling(entry):
    g, s, args = reference_of(entry), mp.mpf("1e-20"), [mp.mpf("0.3"), mp.mpf("0.7")][: entry.arity]
    scaled, value = g(*(s * arg for arg in args)), g(*args)
    laws = {
        Scaling.HOMOGENEOUS: lambda: (scaled, s * value),
        Scaling.INVARIANT: lambda: (scaled, value),
        Scaling.PRODUCT: lambda: (g(s * args[0], s**2 * args[1]), s**3 * value),
        Scaling.QUOTIENT: lambda: (g(s * args[0], s**2 * args[1]), value / s),
        Scaling.POWER: lambda: (g(s * args[0], args[1]), s ** args[1] * value),
        Scaling.ROOT: lambda: (scaled, mp.sqrt(s) * value),
        Scaling.LOGARITHM: lambda: (scaled, g(s) + value),
        Scaling.SIMPLE_ZERO: lambda: (g(s * s) / s, g(s)),
        Scaling.BESSEL: lambda: (g(s * s) / g(s), s ** float(entry.power_at_zero(Fraction(*entry.orders)))),
        Scaling.STAIRS: lambda: (scaled, value),
        Scaling.NONE: lambda: (scaled, g(*[0] * entry.arity)),
    }
    if entry.name in ("gamma", "ellipkm1", "zernike_radial"):  # `exposed` shows a pole; a zero has any order
        assert entry.scaling is Scaling.NONE
        return
    left, right = laws[entry.scaling]()
    assert abs(left - right) <= 1e-18 * abs(right)
    assert entry.scaling is not Scaling.NONE or right != 0


@every_entry
def test_shapes_that_are_claimed_hold(entry):
    for texts in (("x", "y"), ("x*y", "2"), ("2*phi", "r"), ("r", "r")):
        formula = in_domain(entry, *texts)
        if (degree := angular_degree(formula)) < np.inf:
            ring = evaluate(formula, DISC, np.array(0.7), np.arange(32) * TURN / 32)
            assert abs(np.fft.rfft(ring)[int(degree) + 1 :]).max() < 1e-13


def polar_algebra():
    return PolarAlgebra(Clock(3600), Fraction(0), Fraction(1))


def holds(ball, expected):
    real, imag = (arb(mp.nstr(part, 35)) for part in (mp.re(expected), mp.im(expected)))
    return abs(acb(ball) - acb(real, imag)) < 1e-12


@real_and_complex
def test_enclosures(entry, is_complex):
    formula = typical(entry, is_complex)
    frame = Frames(formula, number(1), TypedDisc.of(DISC), Clock(3600)).centred()
    ball = frame.algebra.balls(frame.integrand, r=arb(0.6), phi=arb(0.9))
    assert holds(ball, on_ray(formula, mp.mpf(0.6), 0.9) * 0.6)


PRIMITIVE_REFERENCES = {
    "whole_power": operator.pow,
    "angle": mp.atan2,
    "bessel_j": lambda z, order: mp.besselj(order, z),
    "bessel_y": lambda z, order: mp.bessely(order, z),
    "bessel_k": lambda z, order: mp.besselk(order, z),
    "bessel_series": lambda w, b: mp.hyp0f1(b, w) / mp.gamma(b),
    "reciprocal_gamma": mp.rgamma,
    "elliptic": lambda p, q, n: mp.hyp2f1(-q, n + 0.5, n + 1, 1 - p),
    "nonnegative": lambda z: z,
    "decay": lambda s, rate, power: 2 ** (-rate * s) * s**power,
}


@pytest.mark.parametrize("name", [name for name, each in PRIMITIVES.items() if each.slopes])
def test_slopes_of_primitives(name):
    has_order = name == "whole_power" or name.startswith("bessel")
    arity = 3 if name in ("decay", "elliptic") else 2 if has_order else len(PRIMITIVES[name].slopes)
    g, algebra, others = PRIMITIVE_REFERENCES.get(name) or reference(name), polar_algebra(), [2, 3, 5][:arity]
    for position in range(len(PRIMITIVES[name].slopes)):
        before, after = others[:position], others[position + 1 :]
        node = algebra.verbatim(name, *map(algebra.number, before), algebra.r, *map(algebra.number, after))
        expected = mp.diff(lambda r, before=before, after=after: g(*before, r, *after), 0.6)
        assert holds(algebra.balls(Derivatives(algebra, "r").of(node), r=arb(0.6)), expected)


# Roughness. Along a line, an analytic function is matched on every short panel by a Chebyshev series.

_NODES = np.cos(np.pi * (np.arange(24) + 0.5) / 24)
_EDGES = np.linspace(-3.93, 4.01, 81)
_PANELS = _EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (0.5 + 0.6 * _NODES)  # they overlap


def rough_panels(values):
    """Those where the series has not converged, or where the function's domain ends."""
    is_finite = np.isfinite(values)
    terms = abs(np.where(is_finite, values, 0) @ np.polynomial.chebyshev.chebvander(_NODES, 23))
    return is_finite.any(axis=1) & (
        ~is_finite.all(axis=1) | (terms[:, -4:].max(axis=1) > 1e-9 * terms.max(axis=1))
    )


def lines(entry, is_complex):
    """Arguments along x. Complex ones cross each axis, and pass through 0, ±1, ±i, π/2 and iπ/2."""
    if is_complex:
        firsts = ["x + 0.5j", "x + 2.5j", "x - 2.5j", "1j*x + 2.5", "1j*x - 2.5", "(1 + 1j)*x"]
        firsts += [f"(1 + 1j)*x + {point}" for point in ("1", "-1", "1j", "-1j", "pi/2", "0.5j*pi")]
    else:
        firsts = ["x"]
    if entry.arity == 1:
        return [(first,) for first in firsts]
    seconds = ["1.3", "-1.3", "2", "-2", "0", "x/2", "1 - x"]
    return [*product(firsts, seconds), *product(seconds, firsts)]


def declared_panels(formula, kinds):
    """Those in which an indicator of one of these kinds reaches zero."""
    dense = np.linspace(_PANELS[:, -1], _PANELS[:, 0], 101, axis=1)
    found = np.zeros(len(dense), bool)
    for each in indicators(formula):
        if each.kind in kinds:
            values = evaluate_xy(each.node, DISC, dense, 0 * dense)
            values = abs(values) if each.part == "abs" else getattr(values, each.part)
            found |= abs(values).min(axis=1) <= abs(np.diff(values)).max(axis=1)
    return found


def widened(panels):
    return np.convolve(panels, np.ones(3), "same") > 0


def undeclared_roughness(entry, is_complex):
    for texts in lines(entry, is_complex):
        formula = applied(entry, *texts)
        is_rough = rough_panels(evaluate_xy(formula, DISC, _PANELS, 0 * _PANELS))
        if (is_rough & ~widened(declared_panels(formula, ("jump", "kink", "singular")))).any():
            yield texts


@real_and_complex
def test_roughness_is_only_where_it_is_declared(entry, is_complex):
    assert list(undeclared_roughness(entry, is_complex)) == []


@pytest.mark.parametrize(
    "name",
    ["/", "^", "<", "tan", "asin", "atan2", "log", "abs", "sign", "max", "hypot", "floor", "mod", "gamma"],
)
def test_the_scan_finds_roughness_that_is_left_out(name, monkeypatch):
    monkeypatch.setitem(OPERATIONS, name, replace(OPERATIONS[name], roughness=lambda *_: []))
    assert list(undeclared_roughness(case(name), False))


@real_and_complex
def test_declared_roughness_is_there_and_of_its_kind(entry, is_complex):
    """Each declared kind occurs on some line. Where only a kink is declared, the values are continuous."""
    declared, seen = set(), set()
    for texts in lines(entry, is_complex):
        formula = applied(entry, *texts)
        is_rough = rough_panels(evaluate_xy(formula, DISC, _PANELS, 0 * _PANELS))
        fine = np.linspace(_PANELS[is_rough, -1], _PANELS[is_rough, 0], 400, axis=1)
        leaps = np.zeros(len(is_rough), bool)
        with np.errstate(invalid="ignore"):  # 0^x is infinite on one side
            leaps[is_rough] = (abs(np.diff(evaluate_xy(formula, DISC, fine, 0 * fine))) > 0.1).any(axis=1)
        for kind in {each.kind for each in indicators(formula)} & {"jump", "kink", "singular"}:
            declared.add(kind)
            there = declared_panels(formula, [kind])
            if (there & (leaps if kind == "jump" else is_rough)).any():
                seen.add(kind)
        assert not (leaps & ~widened(declared_panels(formula, ("jump", "singular")))).any()
    assert seen == declared


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("sin(x)*y^2", []),
        ("tanh(50*x)", ["steep"]),
        ("exp(-x^2)", ["peak", "step"]),
        ("1/hypot(x, y)", ["singular"]),
        ("x^40", ["peak"]),
        ("abs(x) + sign(x)", ["jump"]),
        ("abs(x) < y", ["kink", "jump", "jump"]),
    ],
)
def test_kinds(text, kinds):
    assert [each.kind for each in indicators(parse(text))] == kinds


ONE = np.ones(2)
EVALUATORS = {
    "combine": lambda node: combine(node.op, X),
    "values": lambda node: evaluate(node, DISC, ONE, ONE),
    "xy": lambda node: evaluate_xy(node, DISC, ONE, ONE),
    "rounding": lambda node: values_and_rounding(node, DISC, ONE, ONE),
    "taylor": lambda node: along_rays(node, DISC, 0.5, ONE, 1.0, 3),
    "near": lambda node: Approach(node, DISC, 1.0, -0.5).density(ONE, ONE),
    "degree": angular_degree,
    "indicators": indicators,
    "proofs": lambda node: certify(node, number(1), DISC, tol=1e-6, seconds=3600),
    "balls": lambda node: Evaluator(lambda: None)(node, x=arb(1)),
    "derivatives": lambda node: Derivatives(polar_algebra(), "x").of(node),
}


@pytest.mark.parametrize("evaluator", EVALUATORS.values(), ids=EVALUATORS)
def test_an_unknown_operation_raises(evaluator):
    with pytest.raises(UnknownOperation, match="mystery"):
        evaluator(Node("mystery", (X,), X.variables))


def test_an_operation_with_no_enclosure_has_no_proof(monkeypatch):
    monkeypatch.setitem(OPERATIONS, "mystery", replace(OPERATIONS["sin"], name="mystery"))
    with pytest.raises(NoProof, match="do not cover 'mystery'"):
        EVALUATORS["proofs"](combine("mystery", X))


def test_constants_fold_as_in_the_parser():
    assert combine("+", number(0.1), number(0.2)).exact == Fraction(3, 10)
    assert combine("*", number(np.float64(0.5)), X).same_as(parse("0.5*x"))
    assert not np.isfinite(combine("/", number(1), parse("0.1 + 0.2 - 0.3")).value)
    assert number(np.inf).exact is None
    assert number(1.5 - 2j).is_complex
    proof = certify(number(1.5 - 2j), number(1), DISC, tol=1e-9, seconds=3600)
    assert proof.lower_imag <= -2 * mp.pi <= proof.upper_imag


def test_a_root_has_a_series_at_a_centre_given_as_a_plain_float():
    first, second = along_rays(parse("1 - sqrt(r)"), DISC, 0.0, np.array(0.9), 1.0, 2)
    assert first == 1
    assert np.isnan(second)
    assert integrate("sqrt(r)").value == close(4 * np.pi / 5, rel=1e-10)


def test_cartesian_offsets():
    disc, dx, dy = (
        Disc(center=(3.0, -1.0)),
        np.array([0.3, -0.5, 1.0, -1.0]),
        np.array([0.4, 0, -1e-30, -0.0]),
    )
    x, y, r, phi, two = program([parse(name) for name in ("x", "y", "r", "phi", "2")])(disc, dx, dy)
    assert np.array_equal([x, y, r, two], [3 + dx, dy - 1, [0.5, 0.5, 1, 1], [2] * 4])
    assert phi == close([np.arctan(4 / 3), np.pi, TURN, np.pi])
    assert phi.max() < TURN


def test_a_program_shares_work_and_keeps_every_result():
    texts = ["sin(x*y)", "x*y", "sin(x*y) + x*y*(x*y)", "x", "exp(sin(x*y)) - x", "x*y"]
    together = program([parse(text) for text in texts])
    assert len(together.steps) == 6
    for text, values in zip(texts, together(DISC, np.array(0.3), np.array(-0.8)), strict=True):
        assert values == close(float(exactly(parse(text), 0.3, -0.8)), rel=1e-14)


def test_a_formula_that_has_been_evaluated_can_be_pickled():
    formula = parse("sqrt(x) > y")
    assert evaluate_xy(formula, DISC, ONE, ONE / 2).all()
    assert pickle.loads(pickle.dumps(formula)).same_as(formula)


def test_a_long_sum_can_be_pickled():
    formula = parse("+".join(["x*y"] * 1500))
    copy = pickle.loads(pickle.dumps(formula))
    assert (copy.text, len(copy.order)) == (formula.text, len(formula.order))
    assert copy.same_as(formula)


def errors_and_bounds(text, x, y):
    formula, x, y = parse(text), np.atleast_1d(x), np.atleast_1d(y)
    values, bound = values_and_rounding(formula, DISC, x, y)
    assert np.array_equal(values, evaluate_xy(formula, DISC, x, y))
    exact = [exactly(formula, a, b, mp.mpf(np.hypot(a, b))) for a, b in zip(x, y, strict=True)]
    errors = np.array([float(abs(a - mp.mpmathify(b))) for a, b in zip(exact, values, strict=True)])
    return values, errors, bound


@pytest.mark.parametrize(
    ("text", "x", "least", "most"),
    [
        ("(1 - cos(r))/r^2", 1e-7, 1e-3, 0.1),
        ("(1e16 + x^2) - 1e16 + 1", 0.7, 0.49, 2),
        ("(1 - cos(r))^2/r^4", 1e-9, 0.25, np.inf),  # every slope is zero
        ("(1 - cos(r))*(1 - cos(r))/r^4", 1e-9, 0.25, np.inf),
        ("sqrt(1 - x^2)", 1.0, 1e-9, 1e-7),  # the slope is infinite
        ("(1 - x^2)^(1/3)", 1.0, 1e-6, 1e-4),
        ("acos(cos(x))", 1e-9, 1e-9, 1e-7),
        ("x*(cos(1e-9) - 1)*1e18", 1.0, 0.5, 1e3),
        ("1/(1 + exp(1000*x))", 1.0, 0, 1e-300),  # a part overflows
        ("(x^2 > 0.3) + sign(x/3)", 0.7, 0, 2 * EPS),
        ("x/3 > 0.1", 0.7, 0, 0),
        ("min(1, exp(50*x))", 0.7, 0, 0),
        ("hypot(x/3, y/3) + 0^0.5", 0.0, 0, 0),
    ],
)
def test_rounding_shows_cancellation(text, x, least, most):
    _, (error,), (bound,) = errors_and_bounds(text, x, 0.0)
    assert np.isfinite(bound)
    assert max(least, error) <= bound <= most


def test_rounding_is_small_where_nothing_cancels():
    values, errors, bound = errors_and_bounds(
        "exp(x)*cos(y)", *np.random.default_rng(1).uniform(-1, 1, (2, 50))
    )
    assert (errors <= bound).all()
    assert (bound <= 5 * EPS * abs(values)).all()


@real_and_complex
def test_rounding_passes_through(entry, is_complex):
    """The arguments have lost six digits. The bound holds, and is not far above the largest error."""
    first = "((1e6 + x) - 1e6)" + (" + 0.5j*y" if is_complex else "")
    first = f"1j*({first})" if is_complex and entry.name == "imag" else first
    formula = in_domain(entry, first, "(1e6 + y) - 1e6")
    x, y = np.random.default_rng(2).uniform(0.1, 0.9, (2, 20))
    values, bound = values_and_rounding(formula, DISC, x, y)
    errors = np.array(
        [float(abs(exactly(formula, a, b) - mp.mpmathify(c))) for a, b, c in zip(x, y, values, strict=True)]
    )
    assert (errors <= bound).all()
    assert bound.max() <= 20 * errors.max()
