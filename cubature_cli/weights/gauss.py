"""Gauss rules on [0, 1] whose weights keep their relative accuracy, however tiny they are."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_RESCALE_EVERY = 8


@dataclass(frozen=True)
class Recurrence:
    """The Jacobi matrix of a measure, and the logarithm of its mass. `beside` has as many entries
    as `diagonal`: the last one gives the polynomial whose roots are the nodes.
    """

    diagonal: Array
    beside: Array
    log_mass: float


def jacobi_recurrence(N: int, exponent: float, mass: float) -> Recurrence:
    """For a multiple of t^exponent dt."""
    n, b = np.arange(1, N + 1), exponent
    s = 2 * n + b
    diagonal = np.concatenate([[(b + 1) / (b + 2)], (1 + b * b / (s * (s + 2)))[:-1] / 2])
    return Recurrence(diagonal, n * (n + b) / (s * np.sqrt((s + 1) * (s - 1))), float(np.log(mass)))


def stieltjes(N: int, points: Array, log_weights: Array) -> Recurrence:
    """For a discrete measure. Each point keeps its own scale, as weights may be far below 1e-308."""
    top = float(log_weights.max())
    total = float(np.exp(log_weights - top).sum())
    log_scale = log_weights - top - np.log(total)
    diagonal, beside = np.zeros(N), np.zeros(N)
    previous, current = np.zeros(len(points)), np.ones(len(points))
    weights = np.exp(log_scale)
    for n in range(N):
        diagonal[n] = (weights * current**2) @ points
        previous, current = current, (points - diagonal[n]) * current - beside[n - 1] * previous
        beside[n] = max(np.sqrt(weights @ current**2), 1e-30)
        current /= beside[n]
        if n % 4 == 3:
            size = np.maximum(np.hypot(previous, current), 1.0)
            previous, current, log_scale = previous / size, current / size, log_scale + 2 * np.log(size)
            weights = np.exp(log_scale)
    return Recurrence(diagonal, beside, top + float(np.log(total)))


def gauss_from_recurrences(recurrences: list[Recurrence]) -> tuple[Array, Array]:
    """Nodes and the logarithms of the weights, one row for each recurrence.

    Golub–Welsch weights have only absolute accuracy, and scipy's `roots_jacobi` gives NaN at large
    exponents. So: eigenvalues, one Newton step, and the Christoffel sum.
    """
    from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

    diagonal = np.stack([each.diagonal for each in recurrences])
    beside = np.stack([each.beside for each in recurrences])
    nodes = np.stack(
        [
            eigvalsh_tridiagonal(a, b[:-1], lapack_driver="sterf")
            for a, b in zip(diagonal, beside, strict=True)
        ]
    )
    with np.errstate(all="ignore"):
        step, log_sum, log_sum_slope = _run(diagonal, beside, nodes)
        step = np.where(abs(step) < 1e-13, step, 0.0)
        # The step may be below a node's last bit, and still move the sum: correct that to first order.
        log_weights = step * log_sum_slope - log_sum
        is_sound = abs(np.exp(log_weights).sum(axis=1) - 1) < 1e-13
    for row in np.nonzero(~is_sound)[0]:
        # At a node in a gap of the measure the recurrence is unstable; there the eigenvectors are right.
        weights = eigh_tridiagonal(diagonal[row], beside[row, :-1])[1][0] ** 2
        is_off = ~(abs(np.exp(log_weights[row]) - weights) < 1e-15)
        log_weights[row, is_off] = np.log(np.maximum(weights[is_off], 1e-300))
    log_mass = np.array([each.log_mass for each in recurrences])
    return np.clip(nodes - step, 1e-300, 1.0), log_weights + log_mass[:, None]


def _run(diagonal: Array, beside: Array, nodes: Array) -> tuple[Array, Array, Array]:
    """Newton's step for p_N, log Σ p_n² over n < N, and that logarithm's derivative."""
    previous, current = np.zeros_like(nodes), np.ones_like(nodes)
    previous_slope, slope, squares, products, exponent = (np.zeros_like(nodes) for _ in range(5))
    for n in range(nodes.shape[1]):
        squares += current * current
        products += current * slope
        shifted, back, forward = nodes - diagonal[:, n, None], beside[:, n - 1, None], beside[:, n, None]
        previous_slope, slope = slope, (current + shifted * slope - back * previous_slope) / forward
        previous, current = current, (shifted * current - back * previous) / forward
        if n % _RESCALE_EVERY == _RESCALE_EVERY - 1:  # by a power of two, which rounds nothing
            shift = np.frexp(squares)[1] // 2
            factor = np.ldexp(1.0, -shift)
            previous, current, previous_slope, slope = (
                v * factor for v in (previous, current, previous_slope, slope)
            )
            squares, products, exponent = squares * factor**2, products * factor**2, exponent + 2 * shift
    return current / slope, np.log(squares) + exponent * np.log(2), 2 * products / squares
