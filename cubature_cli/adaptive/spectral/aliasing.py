"""What the rings' finite numbers of angles cost.

A ring of M angles loses each mode k past M/2, and adds it to mode M − k. The first error is weighed by the
weight's mode k, and the second by its mode M − k. The lost modes are not known, so the spectrum is continued
at the rate at which its last three windows fall. For a smooth weight only aliasing onto the lowest modes
matters, which is far beyond the spectrum's end: that is why few angles suffice.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from .grid import FIRST_K, MOST_ANGLES
from .view import WeightView

# A spectrum's decay is read from its last three windows of modes. Two features on a ring make its modes
# beat, so a long spectrum gets longer windows: this share of its angles.
_LEAST_WINDOW, _WINDOW_SHARE = 3, 1 / 20
_PAST = np.arange(32)  # modes past a ring's last that are counted one by one
_FURTHEST = 0.75  # of a long spectrum's length: it is continued this far, and taken for level from there
_NOISE_FLOOR = 2.0  # noise of size σ gives modes of about σ/√M; only those above this many times that count
_LATEST_FIRST = np.arange(3)


@dataclass(frozen=True)
class Aliasing:
    """What depends only on the rings' counts of angles and on the weight. Each array is by ring."""

    M: Array
    window: Array
    ends: Array  # and by window and mode: places among the rings' spectra, padded to one length
    floor: Array  # for noise of size 1; infinite for one angle, which lacks none
    steps: Array  # and by term: how many modes past the last one it lies
    reach: Array  # likewise: the weight's modes that it meets


def aliasing_of(M: Array, view: WeightView) -> Aliasing:
    highest, window = M // 2, np.maximum(_LEAST_WINDOW, (_WINDOW_SHARE * M).astype(int))
    length = int(highest.max()) + 1
    within = np.minimum(np.arange(window.max()), window[:, None] - 1)
    k = highest[:, None] - window[:, None] * _LATEST_FIRST[:, None, None] - within
    ends = np.maximum(k, 0) + length * np.arange(len(M))[:, None]
    steps, reach = _terms(view, length)
    floor = np.where(M > 1, _NOISE_FLOOR / np.sqrt(M), np.inf)
    return Aliasing(M, window, ends, floor, steps[highest], reach[highest])


def endings_of(spectra: Array, aliasing: Aliasing) -> Array:
    """The largest mode in each of the last three windows, latest first; by component and ring."""
    return abs(spectra.reshape(len(spectra), -1).take(aliasing.ends, axis=1)).max(axis=3).swapaxes(0, 1)


def ring_errors(endings: Array, aliasing: Aliasing, noise: Array) -> tuple[Array, Array, Array]:
    """By ring and component: the error if all rings were like it, its spectrum's level, and its rate."""
    floor = noise[:, None] * aliasing.floor
    errors, levels, rates = _continued(endings, aliasing.window, floor, aliasing.steps, aliasing.reach)
    return errors.T, levels.T, rates.T


def modes_needed(
    spectra: Array, rings: Array, aliasing: Aliasing, view: WeightView, noise: Array, allowed: Array
) -> Array:
    """For these rings: one more than the last mode at which stopping would have cost more than is allowed."""
    needed = np.zeros(len(rings), int)
    for window in set(aliasing.window[rings].tolist()):
        is_chosen = aliasing.window[rings] == window
        some = rings[is_chosen]
        highest = aliasing.M[some] // 2
        k = np.arange(highest.max() + 1)
        envelope = _running_maximum(abs(spectra[:, some, : len(k)]), window)
        endings = [envelope[..., start : start + len(k)] for start in (2 * window, window, 0)]
        steps, reach = _terms(view, len(k))
        floor = (noise[:, None] * aliasing.floor[some])[..., None]
        errors = _continued(np.array(endings), window, floor, steps[: len(k)], reach[: len(k)])[0]
        is_too_few = (errors > allowed[:, None, None]).any(axis=0) & (k <= highest[:, None])
        needed[is_chosen] = (is_too_few * (k + 1)).max(axis=1)
    return needed


def _running_maximum(sizes: Array, window: int) -> Array:
    """The largest mode of the window that ends at each k, from k = −2·window."""
    envelope, covered = np.concatenate([sizes[..., :1].repeat(3 * window - 1, axis=-1), sizes], axis=-1), 1
    while step := min(covered, window - covered):
        envelope, covered = np.maximum(envelope[..., step:], envelope[..., :-step]), covered + step
    return envelope


def _continued(
    endings: Array, window: Array | int, floor: Array, steps: Array, reach: Array
) -> tuple[Array, Array, Array]:
    """Continue each spectrum at the rate at which it has been falling, and weigh what that leaves out.

    Also gives the level of each spectrum's end, and the change of its logarithm from mode to mode.
    """
    logs = np.log(endings + 1e-300)
    log_rate = np.minimum(np.maximum(logs[0] - logs[1], 0.5 * (logs[0] - logs[2])), 0.0) / window
    level = endings[0] * (endings[0] > floor)
    return level * np.vecdot(np.exp(log_rate[..., None] * steps), reach), level, log_rate


def _terms(view: WeightView, length: int) -> tuple[Array, Array]:
    """By a spectrum's last mode, for at least so many: the `steps` and the `reach` of its lost modes."""
    return _all_terms(view, FIRST_K if length <= FIRST_K else MOST_ANGLES // 2 + 1)


@lru_cache(16)
def _all_terms(view: WeightView, length: int) -> tuple[Array, Array]:
    norms, highest = view.norms, np.arange(length)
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
    return steps[top, kept], reach[top, kept]
