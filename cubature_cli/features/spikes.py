"""Tell from a few samples on a line that an infinite spike may lie between them.

Most of the integral of a strong power lies nearer to its point than any sample, so the last coefficients
understate the error, by up to the factor below for t^-0.9. The samples' changes of slope give it away. A kink
has one, and a jump two of opposite signs; a spike has one or two, with the opposite sign on both sides.
"""

from functools import cache

import numpy as np

from ..base.arrays import Array

UNDERSTATED = 10.0
_FLANK = 0.05  # of the largest change of slope: on each side of t^-0.3, the next has more than this
_STANDS_OUT = 3.0  # times the changes that are further off: those of a wave are all alike
# By the end of a line only one flank shows. It fades by this factor within two nodes, as a smooth background
# beside a kink does not; and it is a smaller share than a jump's second change.
_FADES, _JUMP = 8.0, 0.85
_BESIDE = np.arange(5)[:, None]


def has_spike(*lines: tuple[Array, Array]) -> Array:
    """Each is some positions, and rows of real values at those. The answer is by row, for all in turn."""
    width = max(len(t) for t, _ in lines)
    # Without its first value a level has no turn, not even of rounding.
    turns = np.concatenate(
        [(values - values[:, :1]).dot(_to_padded_turns(t.tobytes(), width)) for t, values in lines]
    )
    sizes = abs(turns)
    near = _BESIDE + (sizes[:, 2:-2].argmax(axis=1) + np.arange(0, turns.size, turns.shape[1]))
    around = turns.take(near)
    flanks = around / around[2]
    before, after = np.minimum(flanks[0], flanks[1]), np.minimum(flanks[3], flanks[4])
    sizes.put(near, 0.0)
    beyond, inner = sizes.max(axis=1) / abs(around[2]), -np.minimum(before, after)
    has_both = (np.maximum(before, after) < -_FLANK) & (_STANDS_OUT * beyond < 1)
    is_by_end = (around[0] == 0) | (around[4] == 0)
    return has_both | (is_by_end & (inner > np.maximum(_FLANK, _FADES * beyond)) & (inner < _JUMP))


def to_turns(t: Array) -> Array:
    """By position and inner position: the map from values there to their changes of slope."""
    return np.diff(np.diff(np.eye(len(t))) / np.diff(t))


@cache  # there are a few rules
def _to_padded_turns(packed_t: bytes, width: int) -> Array:
    """With two zeros before them, and zeros after to fit `width`."""
    t = np.frombuffer(packed_t)
    return np.pad(to_turns(t), [(0, 0), (2, 2 + width - len(t))])
