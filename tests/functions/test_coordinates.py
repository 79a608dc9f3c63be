"""A Python function may take its point in five ways."""

import functools
import math
import warnings

import numpy as np
import pytest
from scipy import interpolate, special, stats
from support import close, polycub, records, refusal

import cubature_cli as pc

PI = math.pi
CENTER = (2, 1)
# Each is (x − 2)²·a + y about that centre, whose integral over the unit disc is π·(a/4 + 1).
FORMS = [
    ("xy", lambda x, y, a=1: a * (x - 2) ** 2 + y),
    ("yx", lambda y, x, a=1: a * (x - 2) ** 2 + y),
    ("yx", lambda y, x, a=1: a * math.pow(x - 2, 2) + y),
    ("polar", lambda r, phi, a=1: a * (r * np.cos(phi)) ** 2 + 1 + r * np.sin(phi)),
    ("polar", lambda r, phi, a=1: a * (r * math.cos(phi)) ** 2 + 1 + r * math.sin(phi)),
    ("radial", lambda r, a=1: a * r * r / 2 + 1),
    ("radial", lambda r, a=1: a * math.pow(r, 2) / 2 + 1),
    ("points", lambda p, a=1: a * (p[:, 0] - 2) ** 2 + p[:, 1]),
    ("points", lambda p, a=1: a * (p[0] - 2) ** 2 + p[1]),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("form", "f"), FORMS)
def test_every_form_at_every_entry(form, f):
    assert pc.integrate(f, coordinates=form, center=CENTER).value == close(1.25 * PI)
    assert pc.Integrator(center=CENTER).integrate(f, coordinates=form, args=8).value == close(3 * PI)
    rule = pc.rule(method="spectral", N=4, M=8, center=CENTER)
    assert rule.integrate(f, coordinates=form, params={"a": 4}) == close(2 * PI)
    curve = pc.scan(f, coordinates=form, center=CENTER, params={"a": [4, 8]})
    assert [each.value for each in curve] == close([2 * PI, 3 * PI])


def test_phi_runs_from_zero_to_a_turn():
    for f in (lambda r, phi: phi, lambda r, phi: float(phi)):
        assert pc.integrate(f, coordinates="polar", tol=1e-8).value == close(PI**2, 1e-8)


@pytest.mark.parametrize(
    ("form", "f", "area"),
    [
        ("radial", lambda r: abs(r - 0.5) < 1e-4, 2e-4 * PI),
        ("polar", lambda r, phi: abs(phi - 1) < 1e-4, 1e-4),
        ("points", lambda p: np.hypot(p[:, 0] - 2.4, p[:, 1] - 1) < 1e-3, 1e-6 * PI),
        ("yx", lambda y, x: np.hypot(x - 2.4, y - 1) < 1e-3, 1e-6 * PI),
    ],
)
def test_every_form_is_watched(form, f, area):
    result = pc.integrate(f, coordinates=form, center=CENTER, tol=1e-8)
    assert (result.converged, result.resolution) == (True, 0)
    assert result.value == close(area, 1e-8)


@pytest.mark.parametrize(
    ("f", "options", "exact"),
    [
        (special.j0, {}, 2 * PI * special.j1(1)),
        (lambda r: np.abs(np.asarray(r) - 0.5), {"tol": 1e-8}, PI / 4),
        (lambda r: r * r, {"weight": "abs(y)"}, 0.8),
        (lambda r: r * r, {"sector": (0, 90)}, PI / 8),
        (lambda r: r * r, {"method": "spectral", "N": 4, "M": 8}, PI / 2),
    ],
)
def test_a_radial_function_is_called_and_counted_once_for_each_radius(f, options, exact):
    radii = []

    def recording(r):
        radii.extend(np.asarray(r).ravel().tolist())
        return f(r)

    result = pc.integrate(recording, coordinates="radial", **options)
    assert result.value == close(exact, 1e-8)
    assert len(set(radii)) == len(radii) <= result.evaluations + ("N" in options)
    assert result.evaluations <= len(radii)


def test_r_keeps_its_digits_far_from_the_origin_and_never_passes_the_rim():
    result = pc.integrate(lambda r: math.sqrt(1 - r * r), coordinates="radial", center=(1e3, 0), tol=1e-8)
    assert result.value == close(2 * PI / 3, 1e-8)


@pytest.mark.parametrize("count", [1, 2, 3, 32])
def test_a_vector_of_points_may_have_them_on_either_axis(count):
    rule, scales = pc.rule(method="spectral", N=4, M=8), np.arange(1.0, count + 1)
    for f in (lambda p: np.outer(p[:, 0] ** 2, scales), lambda p: np.outer(scales, p[:, 0] ** 2)):
        assert rule.integrate(f, coordinates="points") == close(scales * PI / 4)


def test_a_frozen_distribution():
    result = pc.integrate(stats.multivariate_normal([0, 0]).pdf, coordinates="points")
    assert result.value == close(1 - math.exp(-0.5))
    kde = stats.gaussian_kde([[0, 1, 0, 1.0], [0, 0, 1, 1]])
    assert pc.rule(method="spectral", N=30, M=60, radius=6).integrate(kde, coordinates="points") == close(
        1, 1e-6
    )


@pytest.mark.parametrize(
    ("f", "form"),
    [
        (lambda y, x: x * x, "yx"),
        (lambda r, theta: r * r, "polar"),
        (lambda theta, rho: theta**2, "polar"),
        (lambda r, s=1.0: r * r, "radial"),
        (lambda x, *rest: x * x, "radial"),
        (lambda p, scale=1.0: p * p, "points"),
    ],
)
def test_a_signature_that_suggests_another_form_is_warned_of_and_keeps_its_value(f, form):
    with pytest.warns(UserWarning, match=f"coordinates='{form}'") as caught:
        result = pc.integrate(f)
    assert result.value == close(PI / 4)
    assert str(caught[0].message) in result.notes
    assert caught[0].filename == __file__
    for call in (pc.rule(N=5, M=8).integrate, pc.Integrator().integrate, pc.scan):
        with pytest.warns(UserWarning, match="coordinates") as caught:
            call(f)
        assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pc.integrate(f, coordinates="xy").value == result.value


@pytest.mark.filterwarnings("error")
def test_ordinary_signatures_are_not_warned_of():
    for f in (lambda u, v: u * v, lambda x, y=0: x, lambda *xy: xy[0], lambda s, t: s, np.hypot, math.hypot):
        pc.integrate(f, tol=1e-3)


def test_an_angle_before_the_radius_and_a_weight_of_other_coordinates_are_warned_of():
    with pytest.warns(UserWarning, match="r and phi in that order"):
        pc.integrate(lambda theta, r: theta**2, coordinates="polar")
    with pytest.warns(UserWarning, match="never for the weight"):
        result = pc.integrate(lambda r: 1 + 0 * r, lambda r, theta: r * r, coordinates="radial")
    assert result.value == close(PI / 4)


def passing_on(function):
    return functools.wraps(function)(lambda *args: function(*args))


@pytest.mark.parametrize(
    "f", [lambda r: r, math.exp, special.j0, passing_on(lambda r: r), stats.multivariate_normal([0, 0]).pdf]
)
def test_a_function_that_cannot_take_x_and_y_is_refused_with_the_keyword(f):
    with pytest.raises(pc.InputError, match=r"coordinates='radial'.*coordinates='points'"):
        pc.integrate(f)


def test_a_spline_of_r():
    spline = interpolate.CubicSpline([0, 0.3, 0.6, 1], np.array([0, 0.3, 0.6, 1]) ** 2)
    assert pc.integrate(spline, coordinates="radial").value == close(PI / 2)


def test_a_decorator_may_change_the_arguments():
    def of_r(r):
        return r * r

    assert pc.integrate(functools.wraps(of_r)(lambda u, v: of_r(np.hypot(u, v)))).value == close(PI / 2)


def test_refusals():
    for given in ("spherical", 2, ["polar"]):
        with pytest.raises(pc.InputError, match="unknown coordinates"):
            pc.integrate(np.hypot, coordinates=given)
    with pytest.raises(pc.InputError, match="a formula names x, y, r and phi itself"):
        pc.integrate("x", coordinates="yx")
    with pytest.raises(pc.FunctionError, match=r"ValueError at r = [-.e\d]+: "):
        pc.integrate(lambda r: math.sqrt(0.5 - r), coordinates="radial")


def test_the_command_line(folder):
    (folder / "mine.py").write_text(
        "def f(r, a=1.0):\n    return a*r*r\n\ndef g(p):\n    return p[:, 0]**2\n"
    )
    flags = ("integrate", "--callable", "mine.py:f")
    curve = records(*flags, "--coordinates", "radial", "-p", "a=2,4")
    assert [each["value"] for each in curve] == close([PI, 2 * PI])
    assert records("integrate", "--callable", "mine.py:g", "--coordinates", "points")[0]["value"] == close(
        PI / 4
    )
    assert "give --coordinates radial" in polycub(*flags).stderr
    assert "--coordinates points" in refusal("integrate", "--callable", "mine.py:g", "-p", "a=1,2")
    assert "unknown coordinates 'polr'; did you mean 'polar'" in refusal(*flags, "--coordinates", "polr")
    assert "--coordinates goes with --callable" in refusal("integrate", "-f", "x", "--coordinates", "yx")


@pytest.mark.slow
def test_workers():
    result = pc.integrate(special.j0, coordinates="radial", workers=2)
    assert result.value == close(2 * PI * special.j1(1))
    curve = pc.scan(
        math.exp, coordinates="radial", radius="R", params={"R": [1, 2]}, hint="r < R/2", workers=2
    )
    assert [each.value for each in curve] == close([2 * PI, 2 * PI * (math.e**2 + 1)])
