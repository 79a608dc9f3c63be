"""hcubature and pcubature, the C routines of the PyPI package `cubature`, given f·w·r on arrays.

That package is under the GPL. It is in the `bench` extra, and only this file imports it.
"""

import importlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .drawing import Case
from .runs import MOST_EVALUATIONS, Run, judge

PEERS = ("hcubature", "pcubature")


def _package() -> Any:
    """Imported late, so that the tests and a race with no peers do without it."""
    try:
        return importlib.import_module("cubature")
    except ModuleNotFoundError:
        raise SystemExit("The C peers are not installed: pip install --editable '.[bench]'") from None


def on_polar_box(integrand: Callable[..., Any], peer: str, tol: float, components: int = 1) -> Any:
    """The values and the estimates over the unit disc. `integrand(r, phi)` has the Jacobian in it."""
    options = {"adaptive": peer[0], "relerr": tol, "abserr": 0, "maxEval": MOST_EVALUATIONS}
    low, high = np.zeros(2), np.array([1, 2 * np.pi])
    with np.errstate(all="ignore"):
        return _package().cubature(
            lambda points: integrand(*points.T).T, 2, components, low, high, vectorized=True, **options
        )


def with_peer(problem: Case, peer: str, tol: float) -> Run:
    package, integrand, evaluations = _package(), problem.polar_integrand(), 0
    is_complex = isinstance(problem.exact, complex)
    low, high = np.array(problem.polar_box(), float)

    def counted(points: Any) -> Any:
        nonlocal evaluations
        evaluations += len(points)
        values = integrand(*points.T)
        return np.column_stack([values.real, values.imag]) if is_complex else values

    options = {"adaptive": peer[0], "relerr": tol, "abserr": 0, "maxEval": MOST_EVALUATIONS}
    if is_complex:
        options["norm"] = package.ERROR_PAIRED  # the error in the complex plane, as polycub takes it
    with np.errstate(all="ignore"):
        start = time.process_time()
        parts, estimates = package.cubature(counted, 2, 1 + is_complex, low, high, vectorized=True, **options)
        seconds = time.process_time() - start
    value = complex(*parts)
    error = abs(value - problem.exact) / abs(problem.exact)
    return Run(
        judge(bool(np.linalg.norm(estimates) <= tol * abs(value)), error, tol), evaluations, seconds, error
    )
