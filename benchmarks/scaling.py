"""What many features cost: a sum of 300 kinks, 30 holes against 3, and a table of 21 × 21.

    OMP_NUM_THREADS=1 python -m benchmarks.scaling [kinks] [holes] [table]

A run that is not solved counts as infinite. Needs Linux, for its limit on memory and its measure of it.
"""

import argparse
import math
import multiprocessing
import re
import resource
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from .c_peers import with_peer
from .drawing import Case, case, discs_apart, draw
from .runs import SOLVED, Run, warm_up, with_polycub
from .several import interpolated, with_holes

SECONDS = 120  # of processor time, for one integral
MOST_BYTES = 4 * 10**9  # of address space: twice the target, so that a near miss still gives a figure
MOST_EVALUATIONS = 20_000_000  # polycub's default
TRACING_SLOWS = 5  # a generous factor for the time limit under tracemalloc
READABLE = ("formula", "numpy")

Measure = tuple[str, float, float]
Build = Callable[[int], Case]


def sum_of_kinks(count: int) -> Case:
    rng = np.random.default_rng(0)
    c = np.array([draw(rng, -0.95, 0.95) for _ in range(count)])
    half = np.sqrt(1 - c * c)
    exact = 2 * np.sum(2 * half**3 / 3 + c * c * half + c * np.arcsin(c))
    return case(" + ".join(f"abs(x - {each})" for each in c), exact)


def some_holes(count: int) -> Case:
    """The first of 30 holes of about one size, so that only their number changes."""
    return with_holes(0.7, -0.4, discs_apart(np.random.default_rng(0), 30, 0.07, 0.09)[:count])


def table_behind_lambda() -> Case:
    """A noisy map of a beam, in scipy's interpolator."""
    grid = np.linspace(-1.1, 1.1, 21)
    noise = 0.02 * np.random.default_rng(0).normal(size=(21, 21))
    values = np.exp(-((grid[:, None] - 0.2) ** 2 + grid**2) / 0.3) + 0.3 + noise
    linear = RegularGridInterpolator((grid, grid), values)
    return replace(interpolated(values, reach=1.1), function=lambda x, y: linear((x, y)))


def peak_resident() -> int:
    """In bytes. Not ru_maxrss, which a process inherits from its parent."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _within_limits(build: Build, count: int, guise: str, tol: float, is_traced: bool) -> tuple[Run, float]:
    seconds = SECONDS * (TRACING_SLOWS if is_traced else 1)
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (2 * seconds, 2 * seconds))  # for a stall inside C
    problem = build(count)
    warm_up(guise)
    if is_traced:
        tracemalloc.start()
    run = with_polycub(problem, guise, tol, seconds, MOST_EVALUATIONS)
    return run, tracemalloc.get_traced_memory()[1] if is_traced else peak_resident()


def apart(build: Build, count: int, guise: str, tol: float, is_traced: bool = False) -> tuple[Run, float]:
    """A run in a process of its own, and its peak in bytes: the process's, or if traced the run's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            run, peak = pool.submit(_within_limits, build, count, guise, tol, is_traced).result()
        except BrokenProcessPool:
            run, peak = Run("killed"), math.nan
    _show(f"{build.__name__}({count}), {guise}{', traced' * is_traced}", run, f", {peak / 1e6:,.1f} MB")
    return run, peak


def _show(name: str, run: Run, more: str = "") -> None:
    cost = "" if math.isnan(run.seconds) else f", {run.evaluations:,} evaluations, {run.seconds:.3g} s"
    print(f"{name}: {run.outcome}{cost}{more}", flush=True)


def _if_solved(figure: float, *runs: Run) -> float:
    return figure if all(run.outcome == SOLVED for run in runs) else math.inf


def kinks(count: int = 300) -> list[Measure]:
    found = {guise: apart(sum_of_kinks, count, guise, 1e-8) for guise in READABLE}
    return [
        (f"GB of memory for {count} kinks at 1e-8, {guise}", _if_solved(peak / 1e9, run), 2)
        for guise, (run, peak) in found.items()
    ]


def holes(few: int = 3, many: int = 30) -> list[Measure]:
    """Memory is traced, as the interpreter's own would hide any growth; so time needs a run of its own."""
    target = 1.5 * many / few  # about in proportion
    rows: list[Measure] = []
    for guise in READABLE:
        (quick, _), (slow, _) = (apart(some_holes, count, guise, 1e-6) for count in (few, many))
        time, memory = _if_solved(slow.seconds / quick.seconds, quick, slow), math.inf
        if time < math.inf:
            (first, low), (second, high) = (
                apart(some_holes, count, guise, 1e-6, is_traced=True) for count in (few, many)
            )
            memory = _if_solved(high / low, first, second)
        rows.append((f"time for {many} holes / {few} at 1e-6, {guise}", time, target))
        rows.append(("the same, for memory", memory, target))
    return rows


def table() -> list[Measure]:
    problem = table_behind_lambda()
    theirs = with_peer(problem, "hcubature", 1e-4)
    ours = with_polycub(problem, "numpy", 1e-4, SECONDS, MOST_EVALUATIONS)  # this guise passes f as it is
    _show("table, hcubature", theirs)
    _show("table, polycub", ours)
    name = f"evaluations for a 21 × 21 table at 1e-4 (hcubature: {theirs.evaluations:,}, {theirs.outcome})"
    return [(name, _if_solved(ours.evaluations, ours), 100_000)]


PARTS: dict[str, Callable[[], list[Measure]]] = {"kinks": kinks, "holes": holes, "table": table}


def measure() -> list[Measure]:
    """Measures that must be at most their targets."""
    rows = [row for part in PARTS.values() for row in part()]
    print()
    return rows


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    names = parser.parse_args().parts or PARTS
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    for name, found, target in [row for each in names for row in PARTS[each]()]:
        print(f"{name}: {found:.3g}, for a target of at most {target:g}")


if __name__ == "__main__":
    main()
