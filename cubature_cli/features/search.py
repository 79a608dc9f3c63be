"""Searches for roots and extrema that need no smoothness, and run on many brackets at once.

Each round samples a pattern of points in every bracket or window, and keeps the part that holds the answer.
The functions searched are formulas, for which a call costs far more than a point, so rounds are few.
"""

from collections.abc import Callable

import numpy as np

from ..base.arrays import EPS, Array

OnLines = Callable[[Array, Array], Array]  # (line, position) -> value, with broadcasting
Field = Callable[[Array], Array]  # of points a + ib
Negligible = Callable[[Array], Array | float]  # from a value, the rise that does not matter beside it

_NODES = 11  # in a bracket: a polynomial through them follows an indicator on a cell to nine digits or more
_T = -np.cos(np.linspace(0, np.pi, _NODES))
_SHARES = (1 + _T) / 2
_TO_POWERS = np.linalg.inv(np.vander(_T, increasing=True)).T
_TO_SERIES = np.hstack([_TO_POWERS, np.roll(_TO_POWERS * np.arange(_NODES), -1, axis=1)])  # and its slope's
_LINEAR = 1e-8  # a continuous g is a straight line, to rounding, on this share of the first bracket
_MOST_ROUNDS = 30  # each cuts a bracket to a sixth or less, even across a jump
_WINDOW = np.linspace(-1, 1, 9)


@np.errstate(all="ignore")
def crossings(g: OnLines, line: Array, lo: Array, hi: Array, ends: Array | None = None) -> Array:
    """The point in each [lo, hi] where `g > 0` changes. `ends` has the rows (g(lo), g(hi)), if known.

    The root of an interpolant is the guess, and two samples close beside it confirm and polish that.
    """
    found, left, line = np.empty(len(lo)), np.arange(len(lo)), line[:, None]
    narrow, flat = _LINEAR * (hi - lo), None
    for _ in range(_MOST_ROUNDS if len(lo) else 0):
        points = lo[:, None] + (hi - lo)[:, None] * _SHARES
        points[:, -1] = hi
        values = np.array(g(line, points), float)
        if ends is not None:
            values[:, :: _NODES - 1] = ends
        flat = 100 * _LINEAR * abs(values[:, -1] - values[:, 0]) if flat is None else flat
        share, cell = _interpolated_root(values)
        guess, ends, (lo, hi) = lo + share * (hi - lo), values.take(cell), points.take(cell).T
        reach = np.maximum(narrow / 2, 2 * EPS * abs(hi))
        guess = np.fmin(np.fmax(guess, lo), hi)
        before, after = np.maximum(guess - reach, lo), np.minimum(guess + reach, hi)
        at_before, at_after = g(line, np.array([before, after]).T).T
        rise = at_before - at_after
        is_near = abs(at_before + at_after) < 3 * abs(rise)
        root = before + (after - before) * np.where(is_near, at_before / rise, 0.5)
        found[left] = np.minimum(np.maximum(root, lo), hi)
        is_open = ~(is_near & (abs(rise) <= flat)) & (hi - lo > EPS * np.maximum(abs(hi), narrow))
        if not len(still := is_open.nonzero()[0]):
            break
        left, line, lo, hi, ends = (each.take(still, 0) for each in (left, line, lo, hi, ends))
        narrow, flat = narrow[still], flat[still]
    return found


def _interpolated_root(values: Array) -> tuple[Array, Array]:
    """By row: as a share of the bracket; and the flat indices of the nodes at the first change of sign."""
    is_positive = values > 0
    has_changed = is_positive[:, 1:] != is_positive[:, :1]
    has_changed[:, -1] = True
    nodes = has_changed.argmax(axis=1)[:, None] + (0, 1)
    cell = nodes + np.arange(0, values.size, _NODES)[:, None]
    (a, b), (start, stop) = values.take(cell).T, _T.take(nodes).T
    t, series = start + (stop - start) * a / (a - b), values.dot(_TO_SERIES).reshape(-1, 2, _NODES)
    powers = np.ones(values.shape)
    for _ in range(3):  # Newton's steps
        powers[:, 1:] = t[:, None]
        value, slope = np.vecdot(series, np.multiply.accumulate(powers, 1)[:, None]).T
        t = t - value / slope
    return (1 + t) / 2, cell


def descend(
    g: Field, inside: Field, z: Array, reach: complex, flat: Negligible | None = None, rounds: int = 50
) -> Array:
    """Follow g downhill from each start, in a window that halves every round from ±`reach` in a and in b.

    `inside` brings points back into the domain. It ends once no window rises by more than `flat` allows.
    """
    each, window = np.arange(len(z)), np.add.outer(reach.real * _WINDOW, 1j * reach.imag * _WINDOW).ravel()
    for level in range(rounds):
        values = np.fmin(g(points := inside(z[:, None] + window / 2**level)), np.inf)
        least = values.min(axis=1)
        z = np.where(least < values[:, len(window) // 2], points[each, values.argmin(axis=1)], z)
        if flat and (values.max(axis=1) - least < flat(least)).all():
            break
    return z


def follow_valley(g: Field, start: complex) -> complex:
    """Go on downhill where `descend` stalls: along a narrow valley that is oblique to its window."""
    from scipy.optimize import minimize

    simplex = np.array([start.real, start.imag]) + 0.02 * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-15, "fatol": np.inf, "maxfev": 1500}
    found = minimize(lambda p: g(p[:1] + 1j * p[1:])[0], simplex[0], method="Nelder-Mead", options=options)
    return complex(*found.x)
