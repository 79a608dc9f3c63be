"""Add up the pieces of the plane, and judge the sum."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...adaptive.goal import LOOSE_ZERO, Answer, Goal
from ...base.arrays import EPS
from ...base.errors import InputError
from ...base.quiet import quiet
from ...base.spelling import setting
from ...functions.calls import Source
from ...functions.interpolators import reach_of, require_cover
from ...functions.workers import MapLike
from ..statement import Setup
from .outline import Outline, outline
from .pieces import FEWEST_FOR_A_PIECE, RATIO, OnDisc, Piece, Pieces
from .product import Product
from .sums import PIECES_SHARE, Aim, plus, unfinished, zero
from .tail import Tail

# Pieces end at this times a power of two: never at a round radius, where people put their own features.
_OFF_ROUND = 1.37


@dataclass(frozen=True)
class OnPlane:
    answer: Answer
    evaluations: int = 0
    shape: tuple[int, ...] = ()  # of one value
    pieces: tuple[Piece, ...] = ()  # from the centre outward


@quiet
def integrate_on_plane(
    function: Source, setup: Setup, goal: Goal, on_disc: OnDisc, spread: MapLike | None
) -> OnPlane:
    nothing = OnPlane(replace(zero(1), converged=True))
    if (radius := _end_of_tables(function, setup)) < math.inf:
        if radius <= setup.disc.inner_radius:
            return nothing
        disc = replace(setup.disc, radius=radius)
        answer, factor = on_disc(function, replace(setup, disc=disc), goal, spread)
        return OnPlane(answer, factor.evaluations, factor.shape, (Piece(answer, factor, goal),))
    if goal.max_evaluations < FEWEST_FOR_A_PIECE:
        raise InputError(
            f"the plane takes at least {FEWEST_FOR_A_PIECE} evaluations; raise {setting('max_evaluations')}"
        )
    product = Product(function, setup, spread)
    if product.is_empty:
        return nothing
    found = outline(product, goal)
    pieces = Pieces(product, setup, found, goal, on_disc)
    total = zero(product.function.components) if found.is_blank else _total(product, found, pieces, goal)
    if not (np.isfinite(total.value).all() and np.isfinite(total.error).all()):
        raise InputError(f"the integral of {product.name} overflows")
    answer = _judged(total, product, found, pieces.in_order, goal)
    return OnPlane(answer, pieces.evaluations, product.function.shape, pieces.in_order)


def _end_of_tables(function: Source, setup: Setup) -> float:
    """The radius beyond which f or w is an interpolator's fill_value of 0; else infinity."""
    sources = function, setup.weight.source
    radius = min(reach_of(each, setup.disc.center) or math.inf for each in sources)
    if radius == math.inf and setup.region is None:
        for each in sources:
            require_cover(each, setup.disc)
    return radius


def _total(product: Product, outline: Outline, pieces: Pieces, goal: Goal) -> Answer:
    edges = [0.0, min(_OFF_ROUND * 2.0 ** math.ceil(math.log2(outline.core / _OFF_ROUND)), outline.reach)]
    while edges[-1] < outline.body:
        edges.append(min(RATIO * edges[-1], outline.reach))
    survey, tail = outline.survey, Tail(product, outline, pieces, edges[-1])

    def share(ends: tuple[float, float]) -> float:
        return float((survey.scale * (survey.mass_beyond(ends[0]) - survey.mass_beyond(ends[1]))).max())

    def added(aim: Aim) -> Answer:
        total = zero(product.function.components)
        # The largest come first, so that the others need only be right beside them.
        for count, (start, end) in enumerate(sorted(pairwise(edges), key=share, reverse=True)):
            if count and not pieces.has_room:
                return unfinished(total, total.l1_norm + survey.mass_beyond(0))
            total = plus(total, pieces.integrate(start, end, aim.tol, aim.atol(total)))
        total = tail.added_to(total, aim)
        return replace(total, error=total.error + outline.lost_masses)

    total = added(Aim(goal, goal.tol * PIECES_SHARE))
    if outline.doubt or not total.is_trusted or total.is_cut_short or goal.is_met(total):
        return total
    # The pieces may have cancelled. Then each needs more digits, by the factor that they lost.
    kept = np.nanmin(np.append(abs(total.value) / sum(abs(each.answer.value) for each in pieces.in_order), 1))
    again = added(Aim(goal, max(goal.tol * PIECES_SHARE * kept, EPS), total))
    return again if again.is_trusted else replace(total, is_cut_short=again.is_cut_short)


def _judged(
    total: Answer, product: Product, outline: Outline, pieces: tuple[Piece, ...], goal: Goal
) -> Answer:
    if not (product.is_whole or (outline.is_bounded and pieces)):
        total = replace(total, resolution=math.inf)
    if not total.l1_norm.all() and not (product.is_whole and all(each.answer.converged for each in pieces)):
        unseen = "a component of f" if total.l1_norm.any() else "f·w"
        note = (
            f"{unseen} was zero at every sample, at every scale, which proves nothing: a narrow peak may lie "
            f"between them. Put the centre on it ({setting('center')})"
        )
        cure = "" if product.is_whole else f", or say where it is ({setting('hint')})"
        return replace(total, notes=(note + cure,))
    if outline.doubt:
        total = unfinished(total, np.zeros(1), outline.doubt)
    if not goal.is_met(total):
        return replace(total, notes=(_why_not(total, goal), *outline.notes))
    notes = list(outline.notes)
    is_zero = (abs(total.value) <= total.error) & (total.error <= LOOSE_ZERO * total.l1_norm)
    if ((total.error > goal.allowed(total.value)) & ~is_zero).any():
        notes.append(
            "a value is too small for the relative tolerance, and is right only to its error estimate"
        )
    if total.resolution == math.inf:
        notes.append(
            "f·w could only be sampled, so a feature may be missed if it is narrow beside its distance "
            f"from the centre; if there is one, say where it is ({setting('hint')})"
        )
    return replace(total, converged=True, notes=tuple(notes))


def _why_not(total: Answer, goal: Goal) -> str:
    if total.is_cut_short:  # a piece's own note would name only what was left of the limit
        reason = (
            f"more would pass the limit of {goal.max_evaluations} evaluations ({setting('max_evaluations')})"
        )
    elif total.notes:
        return total.notes[0]
    else:
        reason = f"rounding allows no more digits; give an absolute tolerance ({setting('atol')})"
    return f"the tolerance was not met: {reason}"
