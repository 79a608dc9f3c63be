"""What accuracy is asked for, and whether an answer has it."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

# An integral that cannot be told from zero has no relative error. It is refined to the first share of
# ∫|f·w|, which rounding usually allows. Where it does not, the second will do: the default tolerance.
ZERO, LOOSE_ZERO = 1e-13, 1e-10
# Noise below this share of f is taken for rounding that cancellation has amplified. A Zernike polynomial of
# degree 20, written out in powers, has a tenth of it.
AMPLIFIED_ROUNDING = 1e-8
_CANCELLED = 1e-3  # of its own ∫|f·w| and of the largest component: a projection that is as good as absent


@dataclass(frozen=True)
class Answer:
    """The arrays have one entry for each component of f. `l1_norm` is ∫|f·w|, roughly."""

    value: Array
    error: Array
    l1_norm: Array
    method: str = "spectral"
    is_trusted: bool = True  # False where the estimate itself has not been checked
    is_noisy: bool = False  # whether f has been measured to have noise
    is_blurred: bool = False  # whether much of the error is from rounding in the place of a jump
    is_cut_short: bool = False  # whether the limit on evaluations stopped the work
    resolution: float = 0.0  # a narrower feature may lie between the samples
    cells: Array | None = None  # rows of the least tau and phi and the greatest, for a picture
    converged: bool = False
    notes: tuple[str, ...] = ()
    N: int | None = None
    M: int | None = None
    K: int | None = None


@dataclass(frozen=True)
class Answers:
    """For some members of a scan that were integrated together. The arrays have one entry for each."""

    place: Array
    value: Array
    error: Array
    total: Array  # ∫ w
    evaluations: Array
    sizes: Array  # N, M and K, if they were on a spectral grid; else it has no columns


@dataclass(frozen=True)
class Goal:
    tol: float
    atol: float
    max_evaluations: int
    feature_size: float | None = None
    blur: float = 0.0  # how far rounding may move a jump, if that is more than it moves a point

    def allowed(self, value: Array) -> Array:
        return np.maximum(self.tol * abs(value), self.atol)

    def is_plainly_met(self, value: Array, error: Array) -> Array:
        """By component. A value of exactly zero may only mean that nothing was seen."""
        return (error <= self.allowed(value)) & (value != 0) & np.isfinite(value)

    def is_negligible(self, answer: Answer) -> Array:
        """By component: whether it is zero, or too small beside the largest to have relative accuracy."""
        size, error, l1_norm = abs(answer.value), answer.error, answer.l1_norm
        tol = min(self.tol, LOOSE_ZERO)
        share = max(ZERO, tol)
        is_at_rounding = error <= share / LOOSE_ZERO * AMPLIFIED_ROUNDING * l1_norm
        is_zero = (size <= error) & (error <= share * l1_norm)
        is_small = is_at_rounding & (error <= tol * size.max())
        # What has cancelled down to f's own rounding cannot be had any better.
        has_cancelled = (size <= error) | (size <= _CANCELLED * np.minimum(l1_norm, size.max()))
        return is_zero | is_small | (answer.is_noisy & is_at_rounding & has_cancelled)

    def is_within(self, answer: Answer) -> bool:
        """Whether every component has the accuracy that was asked for."""
        return np.count_nonzero(answer.error <= self.allowed(answer.value)) == len(answer.error)

    def is_met(self, answer: Answer) -> bool:
        if not answer.is_trusted or self.is_within(answer):
            return answer.is_trusted
        return bool(((answer.error <= self.allowed(answer.value)) | self.is_negligible(answer)).all())
