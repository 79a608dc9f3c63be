"""Scans: their order, the work that they share, points that fail, interruption, workers and pictures."""

import json
import math
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from functions import users_code
from matplotlib.figure import Figure
from scipy.special import j1
from support import close, polycub, records, refusal

import cubature_cli as pc
from cubature_cli.adaptive.spectral import view
from cubature_cli.functions.cluster import Declined
from cubature_cli.integrator import kept_weight

PI = math.pi


def values(results):
    return [result.value for result in results]


def test_a_grid_has_its_first_parameter_slowest():
    found = records("integrate", "-f", "k*x^2", "-f", "1", "-w", "R", "-p", "k=1,2", "-p", "R=3:5:3")
    expected = [(k, R, f) for k in (1, 2) for R in (3, 4, 5) for f in ("k*x^2", "1")]
    assert [(each["k"], each["R"], each["function"]) for each in found] == expected
    assert [each["value"] for each in found] == close(
        [PI * R * (1 if f == "1" else k / 4) for k, R, f in expected]
    )


@pytest.mark.parametrize("given", [np.array([1.0, 2, 3]), range(1, 4), "1:3:3", "1,2,3", iter([1, 2, 3])])
def test_python_scans_take_any_list(given):
    curve = pc.scan("cos(k*x)", params={"k": given})
    assert [result.params for result in curve] == [{"k": 1}, {"k": 2}, {"k": 3}]
    assert values(curve) == close([2 * PI * j1(k) / k for k in (1, 2, 3)], rel=1e-10)


def test_a_scan_of_nothing_is_one_integral():
    assert pc.scan("a*x^2", params={"a": 2}) == [pc.integrate("a*x^2", params={"a": 2})]


@pytest.mark.parametrize("sizes", [{}, {"method": "spectral", "N": 4, "M": 8}])
def test_each_weight_is_built_once_whatever_the_order(monkeypatch, sizes):
    built, real = [], kept_weight.weight_for
    monkeypatch.setattr(
        kept_weight, "weight_for", lambda *args, **more: built.append(1) or real(*args, **more)
    )
    grid = pc.scan("k", "r^n", params={"k": [1, 2, 3], "n": [0, 2]}, **sizes)
    assert values(grid) == close([2 * PI * k / (n + 2) for k in (1, 2, 3) for n in (0, 2)])
    assert len(built) == 2


def test_a_weights_moments_are_found_once(monkeypatch):
    found, real = [], view.moments
    monkeypatch.setattr(view, "moments", lambda *args: found.append(1) or real(*args))
    assert values(pc.scan("k*x^2", "abs(y)", params={"k": [1, 2, 3]})) == close([4 / 15, 8 / 15, 0.8])
    assert len(found) == 1


class Counted:
    points = 0

    def __call__(self, x, y):
        self.points += np.size(x)
        return 1 + x * x


def test_a_function_that_uses_no_scanned_name_is_integrated_once():
    function = Counted()
    curve = pc.scan(function, params={"a": [1, 2, 3]})
    assert function.points == curve[0].evaluations
    assert [result.params["a"] for result in curve] == [1, 2, 3]


def test_a_function_is_not_sampled_again_for_another_weight():
    function = Counted()
    curve = pc.scan(function, "r^n", params={"n": [0, 1, 2, 3]}, method="spectral", N=6, M=10)
    assert values(curve) == close([2 * PI / (n + 2) + PI / (n + 4) for n in range(4)])
    assert function.points < 2 * 60


def test_kept_samples_are_not_taken_for_another_functions():
    grid = pc.scan(lambda x, y, k: k + 0 * x, "a", params={"k": [1, 2], "a": [3, 4]})
    assert [result.value / PI for result in grid] == close([3, 4, 6, 8])


def test_a_point_that_fails_loses_no_other():
    command = ["integrate", "-f", "1/a", "-f", "r^n", "--radius", "R"]
    found = records(*command, "-p", "R=-1,1", "-p", "a=0,1", "-p", "n=2*a - 2", status=1)
    assert [each["converged"] for each in found] == [False] * 6 + [True] * 2
    assert [each["value"] for each in found] == [None] * 6 + [close(PI)] * 2
    causes = ["radius must be"] * 4 + ["undefined", "integrable"]
    assert [cause in each["failure"] for cause, each in zip(causes, found, strict=False)] == [True] * 6
    assert (found[4]["R"], found[4]["a"], found[4]["n"]) == (1, 0, -2)


def test_in_python_too():
    first, second = pc.scan(lambda x, y, a: math.log(a), params={"a": [0, math.e]})
    assert math.isnan(first.value) and first.converged is False
    assert "raised ValueError" in first.notes[0]
    assert second.value == close(PI)


def test_a_note_names_its_points():
    result = polycub("integrate", "-f", "cos(k*x)", "-p", "k=0,90,99", "--max-evaluations", 1000)
    assert result.exit_code == 1
    assert "at k = 90 and 1 more: the tolerance was not met" in result.stderr


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (["-f", "a*(x"], "')'"),
        (["-f", "a*b"], "unknown name 'b'"),
        (["-f", "a", "-w", "r^-2"], "integrable"),
        (["-f", "a", "--radius", "-a"], "radius must be"),
        (["-f", "a", "--workers", 0], "at least 1"),
        (["-f", "a", "--workers", "tcp://127.0.0.1:port"], "scheduler's address"),
        (["-f", "a*b*c", "-p", "b=1,2", "-p", "c=1,2", "--plot", "a.png"], "not of 3"),
    ],
)
def test_a_fault_of_every_point_is_refused(folder, given, cause):
    assert cause in refusal("integrate", "-p", "a=1,2", *given)


def test_workers_give_the_same_records_and_notes():
    command = [
        "integrate",
        "-f",
        "cos(k*x)/k",
        "-p",
        "k=0,1,2,90",
        "--max-evaluations",
        1000,
        "--format",
        "csv",
    ]
    alone, spread = polycub(*command), polycub(*command, "--workers", 2)
    assert (spread.exit_code, spread.stdout, spread.stderr) == (1, alone.stdout, alone.stderr)
    assert "(--max-evaluations)" in spread.stderr


def test_any_map_serves():
    with ThreadPoolExecutor(2) as pool:
        maps = [map, pool.map, lambda function, tasks: [pool.submit(function, task) for task in tasks]]
        for workers in maps:
            curve = pc.scan(lambda x, y, a: a, params={"a": [1, 2, 3]}, workers=workers)
            assert values(curve) == close([PI, 2 * PI, 3 * PI])


class Cluster:
    """A map that, like Dask's, loses some tasks and finishes the rest."""

    def __init__(self, is_lost):
        self.is_lost, self.sent = is_lost, []

    def nthreads(self):
        return {"worker": 6}

    def __call__(self, function, tasks):
        self.sent.append(len(tasks))
        return [
            Declined() if self.is_lost(len(self.sent), task.position) else function(task) for task in tasks
        ]


def test_points_that_were_lost_together_are_run_again_one_by_one():
    """One crash takes all six that a worker is running. Only the third is lost again."""
    workers = Cluster(lambda call, position: position < 6 if call == 1 else call == 4)
    curve = pc.scan("a", params={"a": range(1, 11)}, workers=workers)
    assert values(curve) == close([math.nan if a == 3 else a * PI for a in range(1, 11)], nan_ok=True)
    assert workers.sent == [10] + [1] * 6


def test_a_function_that_always_crashes_is_not_tried_at_every_point():
    workers = Cluster(lambda *_: True)
    with pytest.raises(pc.FunctionError, match="died"):
        pc.scan("a", params={"a": range(100)}, workers=workers)
    assert workers.sent == [100] + [1] * 5


MODEL = """
import os, time
def crashing(x, y, a):
    return os._exit(1) if a in (1, 2, 3, 5) else a
def always_crashing(x, y, a):
    os._exit(1)
def hanging(x, y, a):
    if a in (2, 4):
        open(f"hangs-{a}", "w").close()
        time.sleep(20)
        os._exit(1)
    return a
"""


@pytest.mark.slow
def test_a_crash_costs_only_its_own_point(folder):
    (folder / "model.py").write_text(MODEL)
    given = ["-p", "a=1:6:6", "--workers", 2]
    found = records("integrate", "--callable", "model.py:crashing", *given, status=1)
    assert [each["mean"] for each in found] == [None, None, None, close(4), None, close(6)]
    assert "died" in found[1]["failure"]
    assert polycub("integrate", "--callable", "model.py:always_crashing", *given).exit_code == 2


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("workers", "last", "finished", "sent"),
    [(1, 2, [1], signal.SIGINT), (2, 4, [1, 3], signal.SIGINT), (2, 4, [1, 3], signal.SIGTERM)],
)
@pytest.mark.slow
def test_an_interrupted_scan_prints_what_it_finished(folder, workers, last, finished, sent):
    (folder / "model.py").write_text(MODEL)
    # Each line of the progress is shown as on a terminal, so that the test can wait for it.
    script = (
        "import signal, sys; signal.signal(2, signal.default_int_handler); sys.stderr.isatty = lambda: True;"
        "from cubature_cli.cli.main import main; main()"
    )
    command = f"integrate --callable model.py:hanging -p a=1:5:5 --format json --workers {workers}"
    with subprocess.Popen(
        [sys.executable, "-c", script, *command.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        shown = ""
        while f"scan: {len(finished)}/5" not in shown:
            assert run.poll() is None
            shown += run.stderr.read(1)
        users_code.wait_for((folder / f"hangs-{last}").exists)
        run.send_signal(sent)
        assert f"with {len(finished)} of its 5 results" in run.stderr.read()
        assert [each["mean"] for each in json.load(run.stdout)] == close(finished)
    assert run.returncode == 128 + sent


def test_in_python_the_interruption_holds_them():
    def function(x, y, a):
        if a == 3:
            raise KeyboardInterrupt
        return a

    with pytest.raises(KeyboardInterrupt) as caught:
        pc.scan(function, params={"a": [1, 2, 3, 4]})
    assert values(caught.value.results) == close([PI, 2 * PI])


@pytest.fixture
def figures(folder, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    return drawn


def marked(axes, label):
    (found,) = (each for each in (*axes.collections, *axes.lines) if each.get_label() == label)
    return np.asarray(found.get_offsets() if found in axes.collections else found.get_xydata()).tolist()


def test_a_curve_marks_what_cannot_be_trusted(figures):
    polycub("integrate", "-f", "cos(k*x)/k", "-p", "k=2,1,0,90", "--max-evaluations", 1000, "--plot", "a.png")
    (axes,) = figures[0].axes
    x, y = axes.lines[0].get_data()
    assert x.tolist() == [0, 1, 2, 90]
    assert y[:3] == close([math.nan, 2 * PI * j1(1), PI * j1(2) / 2], nan_ok=True)
    assert (marked(axes, "failed"), marked(axes, "not converged")) == ([[0, 0]], [[90, y[3]]])


def test_a_long_curve_shows_a_point_between_two_that_failed(figures):
    given = ["-f", "1/((k - 3)*(k - 5))", "-p", "k=0:69:70", "--sector", "0,360", "-N", 5, "-M", 1]
    polycub("integrate", *given, "--plot", "a.png")
    (axes,) = figures[0].axes
    assert np.flatnonzero(axes.lines[0].get_markevery()).tolist() == [4]
    assert "sector 0,360" in axes.get_title()


def test_a_map_has_its_first_parameter_across(figures):
    polycub("integrate", "-f", "a*c/b/pi", "-p", "a=2,1", "-p", "c=[1]", "-p", "b=0:2:3", "--plot", "a.png")
    axes = figures[0].axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")
    shown = axes.collections[0].get_array().filled(-1)
    assert shown == close(np.array([[-1, 1, 0.5], [-1, 2, 1]]))
    assert marked(axes, "failed") == [[2, 0], [1, 0]]


def test_a_scan_of_the_radius_may_start_at_zero_and_end_at_infinity(folder):
    command = ["integrate", "-f", "exp(-a*r^2)", "--radius", "R", "-p", "R=0,1,2,3,4,5,6,7,8,inf"]
    found = records(*command, "-p", "a=1")
    assert found[-1]["R"] == "inf"
    assert [each["value"] for each in found] == close(
        [PI * -math.expm1(-R * R) for R in (*range(9), math.inf)], rel=1e-10
    )
    assert "reaches to inf" in refusal(*command, "-p", "a=1,2", "--plot", "map.png")
