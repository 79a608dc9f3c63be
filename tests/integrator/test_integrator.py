"""The library's core: what an Integrator keeps, what nothing else does, and the notes that callers get."""

import dataclasses
import doctest
import inspect
import math
import pickle
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, close, polycub

import cubature_cli as pc
from cubature_cli.base.spelling import spelled
from cubature_cli.cli.flags import as_flags
from cubature_cli.integrator import kept_weight
from cubature_cli.integrator.named import PAPER_FUNCTIONS, PAPER_WEIGHTS
from cubature_cli.paper.config import bundled
from cubature_cli.weights.weight import Weight


class Counted:
    """The weight height·(1 + x), which counts the points that it is given."""

    def __init__(self):
        self.points, self.height = 0, 1

    def __call__(self, x, y):
        self.points += np.size(x)
        return self.height * (1 + x)


def test_five_integrals_at_five_tolerances_resolve_the_weight_once(monkeypatch):
    found, find = [], Weight._find
    monkeypatch.setattr(Weight, "_find", lambda *args: found.append(1) or find(*args))
    segment, half_chord = pc.Integrator("x > 0.3"), math.sqrt(0.91)
    area, moment = math.acos(0.3) - 0.3 * half_chord, 2 / 3 * half_chord**3
    for n, tol in enumerate((1e-4, 1e-8, 1e-12, 1e-6, 1e-10)):
        result = segment.integrate(f"1 + {n}*x", tol=tol)
        assert result.converged
        assert result.value == close(area + n * moment, rel=tol)
    assert len(found) == 1


def test_the_last_rules_are_kept(monkeypatch):
    built, build = [], kept_weight.build_rule
    monkeypatch.setattr(kept_weight, "build_rule", lambda *args: built.append(args[2].N) or build(*args))
    integrator = pc.Integrator("abs(y)")
    for N in (3, 4, 3, 5, 6, 7, 3, 4):
        assert integrator.integrate("x^2", method="spectral", N=N, M=8).value == close(4 / 15)
    assert built == [3, 4, 5, 6, 7, 4]


def test_a_rule_uses_the_modes_that_a_tolerance_found():
    weight = Counted()
    integrator = pc.Integrator(weight)
    assert integrator.integrate("x", tol=1e-3).value == close(math.pi / 4)
    before = weight.points
    assert integrator.integrate("x", method="spectral", N=3, M=8).value == close(math.pi / 4, rel=1e-13)
    assert weight.points == before


def test_nothing_else_remembers_a_weight():
    weight = Counted()
    for weight.height in (1, 2):
        values = pc.integrate("1", weight).value, pc.Integrator(weight).integrate("1").value
        assert values == close([weight.height * math.pi] * 2)


def test_an_integrator_takes_a_region_names_and_a_proof():
    assert pc.Integrator(radius=2, inner_radius=1, center=(3, 0)).integrate("x").value == close(9 * math.pi)
    result = pc.Integrator("W2").integrate("f3", certify=True)
    assert result.certified and result.lower <= 8 / 13 <= result.upper


def test_an_integrator_outlives_an_error_and_a_pickle():
    integrator = pc.Integrator("abs(y)")
    with pytest.raises(pc.FunctionError):
        integrator.integrate(lambda x, y: math.log(x))
    assert integrator.integrate("3").value == close(4)
    assert pickle.loads(pickle.dumps(integrator)).integrate("3").value == close(4)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"certify": True}, "cannot be certified"),
        ({"workers": 0}, "workers"),
        ({"tol": 1e-3, "N": 5}, "one or"),
    ],
)
def test_what_is_bound_to_fail_is_refused_before_any_sample(keywords, cause):
    function = Counted()
    with pytest.raises(pc.InputError, match=cause):
        pc.Integrator(function).integrate(function, **keywords)
    assert function.points == 0


def test_the_papers_names_are_those_of_the_bundled_configs():
    experiments = bundled().values()
    assert {each.weight.name: each.weight.formula for each in experiments} == PAPER_WEIGHTS
    assert {f.name: f.formula for each in experiments for f in each.functions} == PAPER_FUNCTIONS


@pytest.mark.slow
def test_the_library_runs_without_the_reproducer():
    code = "import sys, cubature_cli as pc; pc.integrate('f0', 'w1'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "cubature_cli.integrator.solve" in loaded
    assert "cubature_cli.paper" not in loaded


@pytest.mark.parametrize(
    ("given", "count"),
    [
        ({"function": "x", "N": 5, "M": 8}, 1),
        ({"function": "x", "weight": "abs(y)", "N": 5, "M": 4, "K": 6}, 2),
        ({"function": "cos(9*x)", "max_evaluations": 50}, 1),
        ({"function": "x", "N": 5, "M": 8, "certify": True}, 0),
    ],
)
def test_the_library_gives_the_command_lines_notes(given, count):
    with spelled(as_flags):
        notes = pc.integrate(**given).notes
    assert len(notes) == count
    assert polycub("integrate", *shlex.split(as_flags(given))).stderr.splitlines() == list(notes)


def test_a_rule_warns_of_aliasing_as_the_command_does():
    with pytest.warns(UserWarning, match="M = 4 angles cannot tell") as caught:
        pc.rule("abs(y)", N=5, M=4, K=6)
    printed = polycub("rule", "-w", "abs(y)", "-N", 5, "-M", 4, "-K", 6).stderr
    assert [str(each.message) for each in caught] == printed.splitlines()


def released(name):
    return pickle.loads((ROOT / "tests/data/stored" / f"{name}.pickle").read_bytes())


def test_released_pickles_load():
    rule, result, samples = map(released, ("rule", "result", "sample_result"))
    assert (type(rule), type(result), type(samples)) == (pc.Rule, pc.Result, pc.SampleResult)
    # |y| on the disc of radius 2 about (1, 0)
    assert [rule.integrate("x"), rule.integrate(lambda x, y: x)] == close([32 / 3] * 2)
    assert result.lower <= 8 / 13 <= result.upper
    assert result == dataclasses.replace(result)  # every field of today's has a value
    assert samples.record()["mean"] == close(0.5)
    assert samples.rule.weights @ samples.values == close(math.pi / 2)


PUBLIC = [*(getattr(pc, name) for name in pc.__all__), pc.Integrator.integrate, pc.Rule.integrate]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__qualname__)
def test_public_names_document_every_parameter_with_an_example_that_runs(thing):
    text = inspect.getdoc(thing)
    if not (isinstance(thing, type) and issubclass(thing, Exception)):
        documented = {name for line in re.findall(r"^(\S.*) : ", text, re.M) for name in line.split(", ")}
        assert set(inspect.signature(thing).parameters) - {"self"} <= documented
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "example", None, 0))
    assert outcome.attempted > 1
    assert outcome.failed == 0
