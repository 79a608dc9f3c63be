"""Estimate any rule's error from polynomials fitted to the values.

The rule's error on the fit is known exactly, and what the fit leaves over is treated as noise.
"""

import numpy as np

from ...base.arrays import Array
from ...rules.methods import build_rule
from ...rules.rule import Rule, Sizes
from ...weights.weight import Weight
from .ring_error import STANDARD_ERRORS
from .scattered import plane

_HIGHEST_DEGREE = 12


def _terms(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def _basis(rule: Rule, unit: float, degree: int) -> Array:
    """Products of Legendre polynomials in x and y, in order of total degree."""
    across, up = (np.polynomial.legendre.legvander(z, degree) for z in plane(rule.r, rule.phi, unit).T)
    return np.column_stack([across[:, i] * up[:, d - i] for d in range(degree + 1) for i in range(d + 1)])


class PolynomialCheck:
    def __init__(self, rule: Rule, weight: Weight) -> None:
        unit = float(rule.r.max())
        top = max([2] + [d for d in range(_HIGHEST_DEGREE + 1) if _terms(d) <= 0.7 * len(rule.r)])
        exact = build_rule(weight, "spectral", Sizes(top + 2, 2 * top + 2, top, top + 2))
        basis = _basis(rule, unit, top)
        misses = rule.weights @ basis - exact.weights @ _basis(exact, unit, top)
        # A symmetric pattern cannot tell some polynomials from earlier ones; leave those out.
        pivots = np.zeros(basis.shape[1])
        pivots[: len(basis)] = np.abs(np.diag(np.linalg.qr(basis, mode="r")))
        kept = pivots > 1e-5 * pivots[0]
        self._orthonormal, triangle = np.linalg.qr(basis[:, kept])
        self._misses = np.linalg.solve(triangle.T, misses[kept])
        self._sizes = [int(kept[: _terms(degree)].sum()) for degree in range(top + 1)]
        self._norm = float(np.linalg.norm(rule.weights))

    def error(self, values: Array) -> float:
        count = len(values)
        parts = values @ self._orthonormal
        fits = []
        for size in (size for size in self._sizes if size < count):
            left = float(np.linalg.norm(values - self._orthonormal[:, :size] @ parts[:size]))
            miss = abs(float(self._misses[:size] @ parts[:size]))
            fits.append((left / (count - size), left / (count - size) ** 0.5, miss))
        best = min(range(len(fits)), key=lambda index: fits[index][0])  # generalised cross-validation
        miss = max(fit[2] for fit in fits[max(best - 1, 0) : best + 1])
        return 2 * miss + STANDARD_ERRORS * fits[best][1] * self._norm
