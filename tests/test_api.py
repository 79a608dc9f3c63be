"""The Python interface."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import close

import cubature_cli as pc


def test_the_public_names():
    released = {
        "integrate",
        "rule",
        "integrate_samples",
        "Result",
        "Rule",
        "SampleResult",
        "InputError",
        "FunctionError",
    }
    assert released <= set(pc.__all__)
    assert [getattr(pc, name).__name__ for name in pc.__all__] == pc.__all__
    assert not hasattr(pc, "parse")


def test_a_tight_tolerance_with_cancellation():
    result = pc.integrate("cos(10*x + 20*y)", weight="abs(y)", tol=1e-12)
    assert result.converged is True
    assert type(result.value) is type(result.error_estimate) is float
    assert abs(result.value - 0.014450037248584843) <= result.error_estimate
    assert result.mean == pytest.approx(result.value * 3 / 4, rel=1e-14, abs=0)


@pytest.mark.parametrize("sizes", [{}, {"method": "spectral", "N": 12, "M": 30}])
def test_vector_and_complex_values(sizes):
    def matrix(x, y):
        return np.array([[x * x, 1e-20 * y * y], [np.exp(x + 1j * y), x]])

    result = pc.integrate(matrix, **sizes)
    assert result.value[0] == pytest.approx([math.pi / 4, 1e-20 * math.pi / 4], rel=1e-10, abs=0)
    assert result.value[1] == pytest.approx([math.pi, 0], abs=1e-10)
    assert result.converged is not False


def test_a_rough_vector():
    result = pc.integrate(lambda x, y: [abs(x), 1j * np.hypot(x, y)], tol=1e-9)
    assert result.converged
    assert result.value == close([4 / 3, 2j * math.pi / 3], rel=1e-9)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda x, y: math.exp(x) * math.cos(y), math.pi),
        (lambda x, y: 2, 2 * math.pi),
        (lambda x, y: np.linalg.norm([x, y]) ** 2, math.pi / 2),
        (lambda x, y: x * x * np.linalg.norm([x, y]) ** 2, math.pi / 6),
        (lambda x, y: x * np.mean([x, y]), math.pi / 8),
        (lambda x, y: np.exp(-9 * np.sum(np.square([x, y])) + 0 * x), math.pi * (1 - math.exp(-9)) / 9),
        (lambda x, y: x * x if x > 0 else 0, math.pi / 8),
        (lambda x, y: math.sqrt(1 - x * x - y * y), 2 * math.pi / 3),
        (lambda x, y: 1 / math.hypot(x, y), 2 * math.pi),
        (lambda x, y: (math.cos(x) ** 2 + math.sin(x) ** 2, y * y), [math.pi, math.pi / 4]),
    ],
)
@pytest.mark.slow
def test_functions_of_scalars(function, exact):
    result = pc.integrate(function, tol=1e-7)
    assert result.converged
    assert result.value == close(exact, rel=1e-7)


def test_a_function_of_arrays_keeps_getting_them_though_it_is_singular():
    sizes = []

    def function(x, y):
        sizes.append(np.size(x))
        return np.log(1 - x * x - y * y)

    assert pc.integrate(function, tol=1e-6).value == close(-math.pi, rel=1e-6)
    assert sizes.count(1) <= 3


def test_a_rule_does_not_give_arrays_to_a_function_that_would_mix_them():
    rule = pc.rule(method="spectral", N=3, M=6)
    assert rule.integrate(lambda x, y: x * np.mean([x, y])) == pytest.approx(math.pi / 8, rel=1e-14, abs=0)


def test_a_function_that_changes_its_arguments_does_not_change_the_rule():
    def careless(x, y):
        x *= x
        return x

    rule = pc.rule(method="spectral", N=3, M=6)
    assert [rule.integrate(careless), rule.integrate(careless)] == pytest.approx(
        [math.pi / 4] * 2, rel=1e-14, abs=0
    )


def test_an_exception_is_reported_as_the_users():
    with pytest.raises(pc.FunctionError, match=r"your function <lambda> raised ValueError at x = -") as error:
        pc.integrate(lambda x, y: math.log(x))
    assert isinstance(error.value.__cause__, ValueError)
    with pytest.raises(pc.FunctionError, match="must return numbers"):
        pc.integrate(lambda x, y: None)
    with pytest.raises(pc.FunctionError, match="SystemExit"):
        pc.integrate(lambda x, y: sys.exit(0))


def test_workers_give_the_same_result():
    alone = pc.integrate(math.hypot, inner_radius=0.5)
    assert alone.value == close(7 * math.pi / 12, rel=1e-10)
    with ThreadPoolExecutor(2) as pool:
        for workers in (2, map, pool.map, lambda task, items: [pool.submit(task, item) for item in items]):
            assert pc.integrate(math.hypot, inner_radius=0.5, workers=workers) == alone
    with pytest.raises(pc.InputError, match="top level"):
        pc.integrate(lambda x, y: x, workers=2)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"tol": -1}, "tol must be above 0"),
        ({"tol": math.nan}, "tol must be finite"),
        ({"N": 2.5}, "N must be a whole number"),
        ({"N": [5, 6]}, "N must be"),
        ({"method": "gauss"}, "unknown method"),
        ({"center": 1}, "center must be two numbers"),
        ({"radius": -1}, "radius must be from"),
        ({"workers": 0}, "workers must be"),
        ({"weight": []}, "the weight: expected a formula"),
    ],
)
def test_bad_arguments(keywords, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.integrate("x", **keywords)


def test_certify():
    result = pc.integrate("f3", "w2", certify=True)
    assert result.lower <= 8 / 13 <= result.upper
    assert abs(result.value - 8 / 13) <= result.certified_error < 1e-10


def test_samples_from_arrays():
    rule = pc.rule(method="hybrid-center", N=6, M=12, radius=2)
    assert pc.integrate_samples(rule.x, rule.y, 1 + rule.x**2).mean == pytest.approx(2, abs=1e-12)
