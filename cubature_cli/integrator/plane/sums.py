"""Add the answers of pieces, and share the error allowed among them."""

from dataclasses import dataclass, replace

import numpy as np

from ...adaptive.goal import ZERO, Answer, Goal
from ...base.arrays import EPS, Array

# Of the error allowed: pieces share the first in proportion to their values, each has the second besides,
# and the third is for all that lies beyond them.
PIECES_SHARE, EACH_SHARE, REST_SHARE = 1 / 4, 1 / 256, 1 / 4


@dataclass(frozen=True)
class Aim:
    """`tol` is each piece's. An `earlier` total tells from the start how much error the sum allows."""

    goal: Goal
    tol: float
    earlier: Answer | None = None

    def allowed(self, total: Answer) -> Array:
        """By component. A sum that cancels to zero is wanted only beside ∫|f·w|."""
        total = self.earlier or total
        floor = np.where(abs(total.value) < 10 * ZERO * total.l1_norm, 10 * ZERO, 4 * EPS) * total.l1_norm
        return np.maximum(self.goal.allowed(total.value), floor)

    def atol(self, total: Answer) -> float:
        """For the next piece."""
        allowed = self.allowed(total)
        return EACH_SHARE * float(allowed[allowed > 0].min()) if allowed.any() else 0.0


def zero(components: int) -> Answer:
    return Answer(np.zeros(components), np.zeros(components), np.zeros(components), "adaptive")


def plus(first: Answer, second: Answer) -> Answer:
    """It keeps the notes of the one that is more to blame."""
    worse = max(first, second, key=lambda each: (not each.is_trusted, each.error.max()))
    return Answer(
        first.value + second.value,
        first.error + second.error,
        first.l1_norm + second.l1_norm,
        "adaptive",
        is_trusted=first.is_trusted and second.is_trusted,
        is_noisy=first.is_noisy or second.is_noisy,
        is_cut_short=first.is_cut_short or second.is_cut_short,
        resolution=max(first.resolution, second.resolution),
        notes=() if worse.converged or (worse.is_trusted and not worse.l1_norm.any()) else worse.notes,
    )


def unfinished(total: Answer, rest: Array, reason: str = "") -> Answer:
    """`rest` is the size of what is missing. With no reason, the limit on evaluations is to blame."""
    notes = (f"the tolerance was not met: {reason}",) if reason else ()
    return replace(total, error=total.error + rest, is_trusted=False, is_cut_short=not reason, notes=notes)
