"""The whole plane, the outside of a disc, and a disc of no area."""

import importlib.util
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, special, stats
from support import close, polycub, records, refusal

import cubature_cli as pc
from cubature_cli.formula.parser import parse
from cubature_cli.integrator.plane import pieces, search
from cubature_cli.integrator.plane.extrapolation import limit, rest_if_dying, steady_ratio

spec = importlib.util.spec_from_file_location("plane_families", Path(__file__).with_name("plane_families.py"))
families = importlib.util.module_from_spec(spec)
spec.loader.exec_module(families)
in_guise, GUISES = families.in_guise, families.GUISES

PI, INF = math.pi, math.inf


def check(f, exact, tol=1e-9, **options):
    result = pc.integrate(f, radius=INF, tol=tol, **options)
    assert result.converged, result.notes
    assert result.value == close(exact, tol)
    return result


@pytest.mark.parametrize("guise", GUISES)
@pytest.mark.parametrize(
    ("text", "exact", "options"),
    [
        ("exp(-(r/5e-6)^2)", 25e-12 * PI, {}),
        ("(1 + (r/1e20)^2)^-2", 1e40 * PI, {}),
        ("exp(-(r/1e-15)^2)", 1e-30 * PI, {}),
        ("exp(-((x - 800)^2 + y^2)/0.01)", PI / 100, {}),
        ("exp(-((x - 600)^2 + (y - 500)^2))", PI, {}),
        ("exp(-(r - 800)^2)", 1600 * PI**1.5, {}),
        ("(1 + r^2)^-1.5", 2 * PI, {}),
        ("(1 + r^2)^-1.005", 200 * PI, {}),
        ("(1 + r^2)^-1.5*(r < 1e6)", 2 * PI * (1 - 1e-6), {}),
        ("(1 + r^2)^-1.5*(1 + 0.1*(r > 1e6))", 2 * PI * (1 + 1e-7), {}),
        ("r^-1.9*exp(-r)", 2 * PI * math.gamma(0.1), {}),
        ("exp((r - 5)/0.01)/(1 + exp((r - 5)/0.01))^2", PI / 10, {}),
        ("r^-3", PI, {"inner_radius": 2}),
        ("exp(-(r - 1000)/0.1)", 2 * PI * 100.01, {"inner_radius": 1000}),
        ("j0(3*r)*(1 + r^2)^-1.5", 2 * PI * math.exp(-3), {}),
        ("(r^2 - 0.999)*exp(-r^2)", PI / 1000, {}),
        ("exp(-x^2 - y^2)", PI, {"center": (800, 0)}),
        ("exp(-r^2)", PI / 4, {"sector": (0, 90)}),
        ("exp(-r^2)", PI / 2, {"weight": "x^2"}),
    ],
)
def test_scales_places_and_tails(text, exact, options, guise):
    result = check(in_guise(text, guise), exact, **options)
    assert result.resolution == (INF if guise == "black-box" else 0)
    assert ["could only be sampled" in note for note in result.notes] == [True] * (guise == "black-box")


@pytest.mark.slow
@pytest.mark.parametrize("guise", GUISES[:2])
def test_what_only_a_formula_shows(guise):
    check(in_guise("exp(-r^2) + exp(-((x - 6e3)^2 + (y + 5e3)^2))", guise), 2 * PI, 1e-6)
    check(in_guise("exp(-y^2)/(1 + x^2)", guise), PI**1.5, 1e-6)
    check(in_guise("exp(-r^2) + (abs(y - 1) < 0.01)*(abs(y - x/1000) < 0.01)", guise), PI + 0.4, 1e-6)
    check(in_guise("1/r - 1/sqrt(1 + r^2)", guise), 2 * PI, 1e-7)


@pytest.mark.parametrize("guise", GUISES)
def test_the_airy_pattern(guise):
    check(in_guise("(2*j1(r)/r)^2", guise), 4 * PI, 1e-8)


@pytest.mark.slow
def test_an_oscillating_tail_whose_law_changes_is_not_extrapolated():
    f = in_guise("(2*j1(r)/r)^2*(1 - 0.9*(r > 3e4))", "black-box")
    result = pc.integrate(f, radius=INF, tol=1e-6, max_evaluations=200_000)
    exact = 4 * PI * (1 - 0.9 * (special.j0(3e4) ** 2 + special.j1(3e4) ** 2))
    assert not result.converged or result.value == close(exact, 1e-6)


def test_the_largest_scales():
    check("(1 + (r/1e30)^2)^-2", 1e60 * PI)
    check("exp(-r^2) + exp(-((x - 1e29)^2 + y^2)/1e52)/1e52", 2 * PI, 1e-6)
    result = pc.integrate("exp(-r^2) + exp(-((x - 1e50)^2 + y^2)/1e94)/1e94", radius=INF, tol=1e-3)
    assert not result.converged
    assert "out of reach" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(("guise", "steady"), [("formula", 9), ("black-box", 0)])
def test_two_waves_that_fall_out_of_step_far_away(guise, steady):
    f = in_guise(f"j1(r)*(j1(1.00001*r) + {steady}*j1(r))/r^2", guise)
    result = pc.integrate(f, radius=INF, tol=3e-7, max_evaluations=300_000)
    assert not result.converged or result.value == close(PI * (1 / 1.00001 + steady), 3e-7)


def test_peaks_that_are_lost_or_too_many_are_flagged(monkeypatch):
    f = in_guise("exp(-r^2) + exp(-((x - 100)^2 + y^2)) + exp(-(x^2 + (y - 70)^2))", "black-box")
    check(f, 3 * PI, 1e-4)
    with monkeypatch.context() as patch:
        patch.setattr(search, "MOST_PEAKS", 1)
        assert "more narrow peaks" in pc.integrate(f, radius=INF, tol=1e-4).notes[0]
    monkeypatch.setattr(pieces.Pieces, "_hinted", lambda _, factor, disc: parse("exp(-r^2)"))
    result = pc.integrate(f, radius=INF, tol=1e-4)
    assert not result.converged
    assert "was lost again" in result.notes[0]


def test_overflow_gives_no_tail_an_integral():
    for f in ("r^14/(1 + r^16)", lambda x, y: 1 / (1 + np.float32(x * x + y * y))):
        result = pc.integrate(f, radius=INF, tol=1e-3)
        assert not result.converged
        assert "as if by overflow" in result.notes[0]
    check("(r < 1e12)/(1 + r^2)", PI * math.log(1e24))
    with pytest.raises(pc.InputError, match="not finite"):
        pc.integrate(lambda x, y: math.nan, radius=INF)


def test_a_singular_point_is_no_ridge():
    check(in_guise("exp(-r^2)/hypot(x - 1, y)", "black-box"), PI**1.5 * special.i0e(0.5), 1e-4)


def test_a_narrow_peak_beside_a_wider_one():
    text = "exp(-((x - 4.6)^2 + (y - 0.7)^2)/0.23)/0.23 + exp(-((x + 21)^2 + (y + 6)^2)/12)/12"
    check(in_guise(text, "black-box"), 2 * PI, 1e-3)


@pytest.mark.parametrize("guise", GUISES)
@pytest.mark.parametrize("tol", [0.3, 1e-3])
@pytest.mark.parametrize(
    "text",
    [
        "1/(1 + r^2)",
        "r^-2/log(r)",
        "sin(r)/r^2",
        "x/r^3",
        "exp(-r) + 1e-30/r^2",
        "exp(-r) + 1e-12*cos(r)/r^2",
        "r^-3 + 1e-12/r^2/log(r)",
        pytest.param("exp(-y^2)/(1 + abs(x))", marks=pytest.mark.slow),
        "exp(r)",
        pytest.param("cos(r)/r^2/log(r)", marks=pytest.mark.slow),
        pytest.param("exp(-y^2)/hypot(x, 2)/log(2 + x^2)", marks=pytest.mark.slow),
    ],
)
def test_a_tail_without_an_integral_never_converges(text, tol, guise):
    try:
        result = pc.integrate(
            in_guise(text, guise), inner_radius=2, radius=INF, tol=tol, max_evaluations=400_000
        )
    except pc.InputError as error:
        assert "not integrable" in str(error) or "overflows" in str(error)
    else:
        assert not result.converged
        assert "the tolerance was not met" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("ridge", ["1e-250/(1 + abs(x))", "cos(x/3)/hypot(x, 2)/log(2 + x^2)"])
def test_a_ridge_without_an_integral_never_converges(ridge):
    assert not pc.integrate(
        f"exp(-r^2) + exp(-y^2)*{ridge}", radius=INF, tol=1e-2, max_evaluations=3e6
    ).converged


def test_where_nothing_was_seen_it_says_so_and_a_hint_or_the_centre_cures_that():
    f = in_guise("exp(-((x - 600)^2 + (y - 500)^2)/1e-4)", "black-box")
    result = pc.integrate(f, radius=INF)
    assert (result.value, result.converged) == (0, False)
    assert "zero at every sample" in result.notes[0]
    check(f, 1e-4 * PI, 1e-7, hint="hypot(x - 600, y - 500) < 0.01")
    check(f, 1e-4 * PI, 1e-7, center=(600, 500))


@pytest.mark.slow
def test_a_ridge_that_sampling_loses_is_flagged_and_a_hint_keeps_it():
    f = in_guise("exp(-y^2)/(1 + x^2)", "black-box")
    result = pc.integrate(f, radius=INF, tol=1e-5)
    assert not result.converged
    assert "ridge" in result.notes[0]
    check(f, PI**1.5, 1e-5, hint="exp(-y^2)")
    assert not pc.integrate(
        in_guise("exp(-(0.6*x + 0.8*y)^2)/(1 + r^2)", "black-box"), radius=INF, tol=1e-6, hint="r < 1"
    ).converged


def test_functions_of_numbers_that_overflow():
    check(lambda x, y: 1 / math.cosh(math.hypot(x, y) / 5e-6) ** 2, 2 * PI * 25e-12 * math.log(2), 1e-8)
    check(lambda r: r / math.expm1(r) if r else 1.0, 4 * PI * special.zeta(3), 1e-8, coordinates="radial")
    with pytest.raises(pc.FunctionError, match="ValueError"):
        pc.integrate(lambda x, y: math.sqrt(4 - x * x - y * y), radius=INF)
    with pytest.raises(pc.FunctionError, match="KeyError"):
        pc.integrate(lambda x, y: {}[x], radius=INF)


def test_a_function_that_has_no_value_where_it_no_longer_matters():
    result = check(in_guise("exp(-r^2)*(1 + 0*sqrt(400 - r^2))", "black-box"), PI)
    assert "has no value from about r = 20" in result.notes[0]


def test_vectors_and_complex_values():
    check(lambda x, y: [np.exp(-x * x - y * y), 1e-20 / (1 + (x * x + y * y) / 1e6) ** 2], [PI, 1e-14 * PI])
    check("exp(-(1 + 1j)*r^2)", PI / (1 + 1j))
    result = check(
        lambda x, y: x * x + y * y, PI / 2j, weight=lambda x, y: np.exp(-(1 + 1j) * (x * x + y * y))
    )
    assert result.mean == close(1 / (1 + 1j), 1e-8)


@pytest.mark.slow
def test_a_distribution_and_its_moments():
    pdf = stats.multivariate_normal([30, -40], [[2, 0.8], [0.8, 1]]).pdf
    check(pdf, 1, coordinates="points")
    assert check("x", 30, weight=lambda x, y: pdf(np.dstack([x, y]))).mean == close(30, 1e-8)


def test_zero():
    result = pc.integrate("x*exp(-r^2)", radius=INF)
    assert result.converged and abs(result.value) <= result.error_estimate < 1e-11
    for options in ({"function": "0"}, {"function": np.hypot, "region": "r < 0"}):
        result = pc.integrate(radius=INF, **options)
        assert (result.value, result.converged) == (0, True)


def test_the_mean_needs_a_weight_with_an_integral():
    assert check("x^2", PI / 2, weight="exp(-r^2)").mean == close(0.5, 1e-8)
    for weight in ("1", "x^2", "1/(1 + r^2)", "x*exp(-r)", "cos(x)"):
        assert pc.integrate("exp(-r^2)", weight, radius=INF, tol=1e-4).mean is None


@pytest.mark.parametrize("f", ["x", lambda x, y: x, lambda x, y: float(x)])
def test_a_bounded_region(f):
    result = check(f, 800 * PI, 1e-7, region="hypot(x - 800, y) < 1")
    assert result.mean == close(800, 1e-7)
    assert result.resolution < INF
    check(f, 800 + 1 / 3, 1e-7, weight=2, region=[(800, 0), (801, 0), (800, 1)])


def test_an_interpolator():
    knots, pixels = ([4, 5, 6], [-1, 0, 1]), np.outer([0, 1, 0], [0, 3, 0])
    check(interpolate.RegularGridInterpolator(knots, pixels, bounds_error=False, fill_value=0), 3, 1e-4)
    with pytest.raises(pc.InputError, match="does not cover"):
        pc.integrate(interpolate.RegularGridInterpolator(knots, pixels), radius=INF)


def test_scans_and_integrators():
    curve = pc.scan("exp(-(r/a)^2)", radius="inf", inner_radius="b*a", params={"a": [1e-6, 1e6], "b": [0, 1]})
    assert [each.value for each in curve] == close(
        PI * np.outer([1e-12, 1e12], [1, 1 / math.e]).ravel(), 1e-9
    )
    tails = pc.scan("(1 + r^2)^-p", radius=INF, params={"p": [1, 2]})
    assert [each.converged for each in tails] == [False, True]
    beam = pc.Integrator("exp(-r^2)", radius=INF)
    assert [beam.integrate(f"r^{2 * n}").mean for n in range(4)] == close([1, 1, 2, 6], 1e-9)


@pytest.mark.parametrize("most", [10, 700, 6000, 12_000])
@pytest.mark.parametrize("guise", GUISES)
def test_the_limit_on_evaluations_holds(guise, most):
    try:
        result = pc.integrate(in_guise("(1 + x^2 + 2*y^2)^-1.5", guise), radius=INF, max_evaluations=most)
    except pc.InputError as error:
        assert "max_evaluations" in str(error)
    else:
        assert result.evaluations <= most
        assert (
            result.value == close(2**0.5 * PI) if result.converged else f"limit of {most} " in result.notes[0]
        )


def test_rules_and_proofs_refuse_an_infinite_radius():
    for call in (lambda: pc.rule(radius=INF), lambda: pc.integrate("exp(-r)", radius=INF, N=10)):
        with pytest.raises(pc.InputError, match="fixed sizes cannot reach an infinite radius"):
            call()
    for command in ("rule", "sweep", "error-bound", "integrate"):
        assert "infinite radius" in refusal(command, "w1", "--radius", "inf")
    assert "--certify needs a finite radius" in refusal(
        "integrate", "-f", "exp(-r)", "--radius", "inf", "--certify"
    )
    assert "zernike" in refusal("integrate", "-f", "z*exp(-r)", "-p", "z=zernike(2, 0)", "--radius", "inf")
    for options in ({"radius": -INF}, {"radius": math.nan}, {"inner_radius": INF}, {"inner_radius": -1}):
        with pytest.raises(pc.InputError, match="radius must be"):
            pc.integrate("exp(-r)", **{"radius": INF} | options)


def test_the_command_line(folder):
    (folder / "mine.py").write_text("import math\nf = lambda r: math.exp(-r)\n")
    flags = ("integrate", "--callable", "mine.py:f", "--coordinates", "radial", "--radius", "inf")
    (record,) = json.loads(polycub(*flags, "--format", "json").stdout, parse_constant=pytest.fail)
    assert (record["value"], record["mean"], record["resolution"]) == (close(2 * PI), None, "inf")
    assert polycub(*flags, "--format", "csv").stdout.endswith(",inf\n")
    assert records("integrate", "-f", "exp(-(x - 8)^2 - y^2)", "--radius", "inf")[0]["value"] == close(PI)
    (folder / "a.yaml").write_text("functions: [exp(-r)]\nradius: .inf\n")
    assert records("integrate", "a.yaml")[0]["value"] == close(2 * PI)


@pytest.mark.slow
def test_a_picture_and_workers(folder):
    assert polycub("integrate", "-f", "exp(-r)", "--radius", "inf", "--plot", "a.png").exit_code == 0
    assert (folder / "a.png").stat().st_size > 10_000
    check(special.k0, 2 * PI, coordinates="radial", workers=2)


@pytest.mark.parametrize("disc", [{"radius": 0}, {"radius": 2, "inner_radius": 2}, {"radius": "1 - 1"}])
def test_a_disc_of_no_area(disc):
    for f in ("1/r^3", "zernike(2, 0)", lambda x, y: 1 / math.hypot(x, y)):
        result = pc.integrate(f, **disc)
        assert (result.value, result.error_estimate, result.converged, result.mean) == (0, 0, True, None)
    assert pc.integrate(lambda x, y: [x, y, 1], **disc).value.tolist() == [0, 0, 0]
    assert pc.integrate("x", certify=True, **disc).upper == 0
    with pytest.raises(pc.InputError, match="needs an area"):
        pc.rule(**disc)


def test_a_scan_may_start_at_a_radius_of_zero():
    found = records("integrate", "-f", "1", "--radius", "R", "-p", "R=0:2:3")
    assert [each["value"] for each in found] == close([0, PI, 4 * PI])


@given(st.floats(0.05, 0.9), st.floats(0.1, 0.5), st.floats(-3, 3))
def test_two_progressions_are_summed_exactly(q, slower, share):
    k = np.arange(9)[:, None]
    with np.errstate(all="ignore"):
        value, error = limit(list(np.cumsum(q**k + share * (slower * q) ** k, axis=0)), np.array([q]))
    assert abs(value[0] - 1 / (1 - q) - share / (1 - slower * q)) <= error[0] + 1e-12


def test_a_fall_that_slows_or_is_slow_has_no_known_rest():
    sizes = np.array([[1, 1, 1], [0.25, 1e-13, 0.6], [0.0625, 1e-20, 0.36]])
    assert rest_if_dying(list(sizes), 0.5).tolist() == [close(1 / 12), INF, INF]


def test_a_change_in_the_last_term_is_not_passed_over():
    terms = 0.25 ** np.arange(11.0) + 0.05 ** np.arange(11.0)
    terms[-1] *= 0.8
    with np.errstate(all="ignore"):
        _, error = limit(list(np.cumsum(terms)[:, None]), np.array([0.25]))
    assert error[0] > terms[-1] / 5


@given(st.floats(0.1, 1), st.integers(2, 100))
def test_terms_without_a_sum_are_never_steady(power, first):
    assert np.isnan(steady_ratio(list(np.arange(first, first + 4.0)[:, None] ** -power))).all()


@pytest.mark.slow
@pytest.mark.parametrize("guise", GUISES)
@pytest.mark.parametrize("family", families.TUNING + families.HELD_OUT, ids=lambda each: each.__name__)
def test_seeded_families(family, guise):
    found = {families.outcome(family, seed, guise, 1e-7)[0] for seed in range(2)}
    assert found - {"flagged" if guise == "black-box" else None} == {"right"}


@pytest.mark.parametrize("slope", [20, 300])
def test_a_peak_where_a_line_meets_a_curve_again(slope):
    # Each of the two crossings holds π over the Jacobian, which is the slope, to second order.
    result = pc.integrate(f"exp(-(y - x^2)^2 - (y - {slope}*x)^2)", radius=math.inf, tol=1e-6)
    assert not result.converged or result.value == pytest.approx(2 * math.pi / slope, rel=1e-3)


def test_two_open_curves_get_a_note():
    def notes(text):
        return " ".join(pc.integrate(text, radius=math.inf, tol=1e-2).notes)

    assert "meet again" in notes("exp(-(y - x^2)^2 - (y - 0.99*x^2 - 10*x)^2)")
    assert not notes("exp(-x^2 - 2*y^2)*(y > x^2)*(x + y < 1)*(hypot(x - 1, y) > 0.3)")
