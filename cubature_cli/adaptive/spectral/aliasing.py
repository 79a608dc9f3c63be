"""What the rings' finite numbers of angles cost, and how many a ring needs.

A ring of M angles loses each mode k past M/2, and adds it to mode M − k. The first error is weighed by the
weight's mode k, and the second by its mode M − k. The lost modes are not known, so the spectrum is continued
at the rate at which its last three windows fall. For a smooth weight only aliasing onto the lowest modes
matters, which is far beyond the spectrum's end: that is why few angles suffice.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from .grid import FIRST_K, MOST_ANGLES
from .view import WeightView

# A spectrum's decay is read from its last three windows of modes. Two features on a ring make its modes
# beat, so a long spectrum gets longer windows: one mode for so many angles.
_LEAST_WINDOW, _ANGLES_A_MODE = 3, 20
_PAST = np.arange(32)  # modes past a ring's last that are counted one by one
_FURTHEST = 0.75  # of a long spectrum's length: it is continued this far, and taken for level from there
_NOISE_FLOOR = 2.0  # noise of size σ gives modes of about σ/√M; only those above this many times that count
# The counts of angles that a new ring may have: few, so that their transforms are kept, and quick if not.
# Under 8 there are too few modes to show a decay.
COUNTS = np.array([M for M in range(8, MOST_ANGLES, 2) if M % 2 ** max(M.bit_length() - 5, 0) == 0])


class Aliasing(NamedTuple):
    """What depends only on the rings' counts of angles and on the weight. Each array is by ring."""

    M: Array
    window: Array
    ends: Array  # by mode in a window and by window, latest first, and then by ring: its k
    floor: Array  # for noise of size 1; infinite for one angle, which lacks none
    steps: Array  # and by term: how many modes past the last one it lies
    reach: Array  # likewise: the weight's modes that it meets


@lru_cache(64)
def aliasing_of(counts: tuple[int, ...], view: WeightView) -> Aliasing:
    M, most = np.array(counts), max(counts)
    every = _every_count(view, 2 * FIRST_K if most < 2 * FIRST_K else MOST_ANGLES + 1)
    ends = every.ends[: every.window[most]].take(M, axis=2)
    return Aliasing(M, every.window[M], ends, every.floor[M], every.steps.take(M, 0), every.reach.take(M, 0))


def endings_of(spectra: Array, aliasing: Aliasing) -> Array:
    """The largest mode in each of the last three windows, latest first; by component and ring."""
    places = aliasing.ends + np.arange(0, spectra[0].size, spectra.shape[2])
    return abs(spectra.reshape(len(spectra), -1).take(places, axis=1)).max(axis=1).swapaxes(0, 1)


def ring_errors(endings: Array, aliasing: Aliasing, noise: Array) -> tuple[Array, Array, Array]:
    """By ring and component: the error if all rings were like it, its spectrum's level, and its rate."""
    levels = endings[0] * (endings[0] > noise[:, None] * aliasing.floor)
    falls, rates = _continued(np.log(endings + 1e-300), aliasing)
    return (levels * falls).T, levels.T, rates.T


def angles_needed(spectra: Array, floors: Array, view: WeightView, allowed: Array) -> Array:
    """By ring: the least of `COUNTS` from which on its spectrum would have cost no more than is allowed.

    `floors` is the noise of a mode, by component and ring.
    """
    sizes, last = abs(spectra), spectra.shape[2] - 1
    sizes = (sizes * (sizes > floors[..., None]) / allowed[:, None, None]).max(axis=0)
    from_last = np.log(np.maximum.accumulate(sizes[:, ::-1], axis=1) + 1e-300)
    tried = aliasing_of(tuple(COUNTS[: COUNTS.searchsorted(2 * last) + 1].tolist()), view)
    logs = from_last.take(last - tried.ends[-1], axis=1, mode="clip").swapaxes(0, 1)
    is_too_few = np.exp(logs[0]) * _continued(logs, tried)[0] > 1
    return COUNTS.take((is_too_few * np.arange(1, len(tried.M) + 1)).max(axis=1), mode="clip")


def _continued(logs: Array, aliasing: Aliasing) -> tuple[Array, Array]:
    """Continue each spectrum from the logarithms of its three last windows, and weigh what that leaves out.

    Gives that over the last window's level, and the change of the logarithm from mode to mode.
    """
    rates = np.minimum(np.maximum(logs[0] - logs[1], 0.5 * (logs[0] - logs[2])), 0.0) / aliasing.window
    return np.vecdot(np.exp(rates[..., None] * aliasing.steps), aliasing.reach), rates


@lru_cache(16)
def _every_count(view: WeightView, length: int) -> Aliasing:
    """For rings of 0, 1, 2, ... angles."""
    M, norms = np.arange(length), view.norms
    window = np.maximum(_LEAST_WINDOW, M // _ANGLES_A_MODE)
    within = np.minimum(np.arange(window[-1])[:, None, None], window - 1)
    ends = np.maximum(M // 2 - window * np.arange(3)[:, None] - within, 0)
    floor = np.where(M > 1, _NOISE_FLOOR / np.sqrt(np.maximum(M, 1)), np.inf)

    highest = np.arange((length + 1) // 2)
    top = highest[:, None]
    near = (norms[top + _PAST] + norms[np.absolute(top - _PAST)]) * (top + 2 > _PAST)
    # The rest in two stretches, each at the level of its start: those that meet the weight's higher modes,
    # and those that alias onto its lowest.
    total, deep = np.cumsum(norms), np.maximum((_FURTHEST * highest).astype(int), len(_PAST))
    higher = total[np.minimum(highest + deep, 2 * highest)] - total[np.maximum(highest - deep, 0)]
    lowest = 2 * total[2 * highest] * (highest + 2 > len(_PAST))
    reach = np.column_stack([near, higher * (deep > len(_PAST)), lowest])
    steps = np.column_stack([0 * top + _PAST + 1.0, 0 * deep + len(_PAST), deep])
    # A weight with few modes meets few of them, and the others need not be summed.
    kept = np.argsort(reach == 0, axis=1, kind="stable")[:, : np.count_nonzero(reach, axis=1).max()]
    return Aliasing(M, window, ends, floor, steps[top, kept].repeat(2, 0), reach[top, kept].repeat(2, 0))
