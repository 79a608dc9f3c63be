"""Find roots and extrema by repeated subdivision, which needs no smoothness and runs on arrays."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array

OnLines = Callable[[Array, Array], Array]  # (line, position) -> value, with broadcasting
_STEPS, _FINE_STEPS = np.linspace(0, 1, 33), np.linspace(0, 1, 385)


def crossings(g: OnLines, line: Array, lo: Array, hi: Array) -> Array:
    """The point in each [lo, hi] where `g > 0` changes, to the last bit."""
    each = np.arange(len(lo))
    # For a few roots, a round's cost is all overhead, so it may as well take many points.
    steps, rounds = (_FINE_STEPS, 6) if len(lo) <= 4 else (_STEPS, 11)
    for _ in range(rounds if len(lo) else 0):
        points = lo[:, None] + (hi - lo)[:, None] * steps
        points[:, -1] = hi
        is_positive = g(line[:, None], points) > 0
        first = np.maximum((is_positive != is_positive[:, :1]).argmax(axis=1), 1)
        lo, hi = points[each, first - 1], points[each, first]
    return (lo + hi) / 2


def minima(g: OnLines, line: Array, lo: Array, hi: Array, rounds: int = 13) -> Array:
    """The lowest point of g in each [lo, hi]. A round narrows the search 16 times."""
    each = np.arange(len(lo))
    for _ in range(rounds if len(lo) else 0):
        points = lo[:, None] + (hi - lo)[:, None] * _STEPS
        best = np.nan_to_num(g(line[:, None], points), nan=np.inf).argmin(axis=1)
        lo, hi = points[each, np.maximum(best - 1, 0)], points[each, np.minimum(best + 1, len(_STEPS) - 1)]
    return (lo + hi) / 2


def descend(
    g: Callable[[Array, Array], Array], tau: Array, phi: Array, reach: tuple[float, float], rounds: int
) -> tuple[Array, Array]:
    """Follow g(tau, phi) downhill from each start, in a window that halves every round."""
    each, offsets = np.arange(len(tau)), np.linspace(-1, 1, 9)
    for level in range(rounds if len(tau) else 0):
        taus = np.clip(tau[:, None] + reach[0] * offsets / 2**level, 0, 1)
        phis = phi[:, None] + reach[1] * offsets / 2**level
        values = np.nan_to_num(
            g(taus[:, :, None], phis[:, None, :]), nan=np.inf, posinf=np.inf, neginf=-np.inf
        )
        middle = values[:, 4, 4]
        flat = values.reshape(len(tau), -1)
        row, column = np.divmod(np.where(flat.min(axis=1) < middle, flat.argmin(axis=1), 40), 9)
        tau, phi = taus[each, row], phis[each, column]
    return tau, np.mod(phi, 2 * np.pi)


def grid_minima(values: Array) -> Array:
    """Which points of a (radius, angle) grid are lower than their neighbours; one of each tie."""
    padded = np.pad(np.pad(values, ((0, 0), (1, 1)), mode="wrap"), ((1, 1), (0, 0)), constant_values=np.inf)
    rings, angles = values.shape
    is_lowest = np.ones(values.shape, bool)
    for place in (0, 1, 2, 3, 5, 6, 7, 8):
        i, j = divmod(place, 3)
        other = padded[i : i + rings, j : j + angles]
        is_lowest &= values < other if place < 4 else values <= other
    return is_lowest
