"""The limit of a tail's partial sums.

Over annuli that grow by a fixed ratio, a power of r has integrals in geometric progression, and a sum of
powers has a sum of such progressions. Wynn's epsilon algorithm gives the limit of that exactly. It would
also give one to a tail that has no integral, so it is believed only where the tail is seen to fall steadily.
"""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array

# Where the ratio q drifts by d·(1 − q)² from one piece to the next, the pieces fall like k^(−1/d). That has a
# sum only if d < 1, and a geometric series misjudges its rest by the share d.
_MOST_DRIFT = 0.25
_SLOWING = 1.1  # a growth in the ratio, which is more than the roughness of ∫|f·w| explains
_MOST_POWERS = 4  # that are taken out of a tail; more would only amplify the pieces' errors


def ratios(sizes: Sequence[Array] | Array) -> Array:
    """Of each size to the one before it, by piece and component. 0 where the size is zero."""
    array = np.array(sizes)
    return np.where(array[1:] > 0, array[1:] / array[:-1], 0.0)


def steady_ratio(sizes: Sequence[Array] | Array) -> Array:
    """By component: the ratio in which three or more sizes fall, or NaN unless they fall steadily."""
    found = ratios(sizes)
    ratio = found.max(axis=0)
    is_steady = (ratio < 1) & (abs(np.diff(found, axis=0)).max(axis=0) <= _MOST_DRIFT * (1 - ratio) ** 2)
    return np.where(is_steady, ratio, np.nan)


def rest_if_dying(sizes: Sequence[Array], slowest: float) -> Array:
    """By component: the last size and all that will follow, if their ratio is below `slowest`; else infinity.

    A fall that slows is not believed either. It may be baring a ridge, which the survey cannot see.
    """
    if len(sizes) < 3:
        return np.where(sizes[-1] > 0, np.inf, 0.0)
    before, ratio = ratios(sizes[-3:])
    return np.where((ratio < slowest) & (ratio <= _SLOWING * before), sizes[-1] / (1 - ratio), np.inf)


def limit(sums: Sequence[Array], ratio: Array) -> tuple[Array, Array]:
    """By component: the limit of the partial sums, and its error, which is infinite where `ratio` is NaN.

    Each even column of Wynn's table has one more power taken out. The one that has settled best is used.
    """
    start = sums[-1]
    column = np.array(sums[-2 * _MOST_POWERS - 3 :]) - start
    before = np.zeros_like(column)
    best, least = start, np.full(len(start), np.inf)
    is_settling = np.ones(len(start), bool)
    while len(column) >= 3:
        changes = abs(np.diff(column[-3:], axis=0))
        error = changes.sum(axis=0) / (1 - ratio)  # what changes add up to, if they fall as the pieces do
        is_better = is_settling & (error < least)
        best, least = np.where(is_better, start + column[-1], best), np.where(is_better, error, least)
        # If the last sum has upset a column, later ones pass over it. But it is the tail that changed.
        is_settling &= changes[1] < changes[0]
        for _ in range(2):
            before, column = column, before[1 : len(column)] + 1 / np.diff(column, axis=0)
    return best, least
