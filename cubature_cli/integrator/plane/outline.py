"""Decide, from a survey and from the formulas, where the integrand's body ends and what its tail is like."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from ...adaptive.goal import Goal
from ...base.arrays import Array
from ...base.errors import InputError
from ...base.spelling import setting
from ...panels.integrand import NotIntegrable
from .meetings import meetings_with_curves, open_curves
from .narrow import Crest, Peak, climb, gap_of
from .product import Product, is_sampled
from .scales import furthest_knot, scales_of
from .search import find_crests, find_peaks
from .survey import NEGLIGIBLE, PER_OCTAVE, USUAL, Survey, octaves, take, widened

log = logging.getLogger("cubature_cli")

_SURVEY_SHARE = 0.5  # of the evaluations allowed
_FEWEST_PER_OCTAVE = 6  # fewer say nothing of an octave's mass
_RISE = 1.5  # over the last few octaves: more than the envelope of an oscillation varies by chance
_PLATEAU = 0.8  # of its top: an envelope that stays above this has not yet begun to fall
_LAST_FEW = 3
_LEVEL = 1e-3  # a last power below this cannot be told from a tail that has no integral
_ROOM_FOR_A_TAIL = 1e5  # between the body's end and the furthest distance: eight pieces
_LONG_TAIL = 32  # octaves: nobody cuts a tail off on purpose after ten decades
_FADED = 1.2  # times the last distance that matters: from here on, a function need have no value
_MOST_MEETINGS = 8  # that are climbed, at about a thousand evaluations each
_PAST_A_SCALE = 3.0  # times a formula's last scale: the peak of exp(−(x − a)²) lies at its scale, not within


@dataclass(frozen=True)
class Outline:
    """The first piece may end at the distance `core`, the body ends at `body`, and none passes `reach`."""

    survey: Survey
    core: float
    body: float
    reach: float
    is_bounded: bool  # whether the region has no sample in the tail's last octaves
    is_hinted: bool  # whether the user has said where a function is rough
    peaks: tuple[Peak, ...]
    crests: tuple[Crest, ...]
    lost_masses: Array  # by component: what a ridge holds once it is too narrow for the pieces
    doubt: str | None  # why a part of the integral may be missing
    notes: tuple[str, ...]

    @property
    def is_blank(self) -> bool:
        """Whether nothing was seen, and no formula tells where to look."""
        return not self.body


def outline(product: Product, goal: Goal) -> Outline:
    survey = _survey(product, goal)
    if survey.last_power is not None and survey.last_power < _LEVEL:
        raise NotIntegrable(
            f"{product.name} is not integrable over the plane, or too nearly so to compute: "
            f"its size falls no faster than 1/r² as far out as r = {survey.edges[-1]:.0e}"
        )
    negligible, inner = survey.negligible(goal), product.disc.inner_radius
    meetings = _meetings(product)
    climbed, are_all = ([], True) if product.is_whole else find_peaks(product, survey, goal)
    peaks = tuple(each for each in climbed if not each.is_ridge)
    scales = _scales(product, peaks) + [abs(each) - inner for each in meetings]
    peaks += _peaks_at(meetings, product, survey)
    first, last = _first_and_last_events(survey, negligible)
    core = min([*first, *(_PAST_A_SCALE * each for each in scales)], default=1.0)
    body = max([*last, *(_PAST_A_SCALE * each for each in scales)], default=float(product.is_whole))
    body = min(body, product.furthest / _ROOM_FOR_A_TAIL)

    reach, notes = product.furthest, tuple[str, ...]()
    last_seen = survey.distances[survey.shares > negligible].max(initial=0.0)
    if (is_lost := survey.is_undefined & (survey.distances > last_seen)).any():
        at = int(is_lost.argmax())
        border = float(survey.distances[at])
        if 0 < _FADED * max([last_seen, *scales]) < border:
            reach, notes = border / _FADED, _undefined_note(product, survey, at)
        else:  # the piece that holds it will name the place, or give the function's own error
            body = max(body, 2 * border)

    if open_curves(product.formulas, product.disc) > 1:
        notes += (
            f"{product.name} has curves that run out to infinity. If two of them meet again beyond "
            f"r = {inner + body:.2g}, what lies there may be missed: try a finite radius that holds it",
        )
    crests = () if product.is_whole else find_crests(product, survey, core, climbed, negligible)
    is_hinted = bool(product.function.given_hint or product.weight.given_hint)
    lost = () if is_hinted else tuple(each for each in crests if each.is_lost)
    doubt = _doubt(survey, negligible, scales, body, are_all)
    if (survey.scale * sum(each.masses for each in lost)).max() > negligible / NEGLIGIBLE:
        reach = min(reach, lost[0].radius - inner)  # the tolerance will be missed, so no more is spent on it
        doubt = lost[0].trouble()
    log.debug("plane: the body ends at the distance %.3g, and has %d narrow peaks", body, len(peaks))
    return Outline(
        survey,
        core=min(core, reach),
        body=min(body, reach),
        reach=reach,
        is_bounded=not product.is_inside(survey.points[-_LAST_FEW * survey.per_octave :]).any(),
        is_hinted=is_hinted,
        peaks=peaks,
        crests=crests,
        lost_masses=sum((each.masses for each in lost), np.zeros(1)),
        doubt=doubt,
        notes=notes,
    )


def _scales(product: Product, peaks: tuple[Peak, ...]) -> list[float]:
    meshes = (*product.function.meshes, *product.weight.meshes)
    return [
        *scales_of(product.formulas, product.disc, product.nearest),
        *(each for mesh in meshes if (each := furthest_knot(mesh, product.disc)) > product.nearest),
        *(abs(peak.place) - product.disc.inner_radius + peak.width for peak in peaks),
    ]


def _meetings(product: Product) -> list[complex]:
    """Of the formulas' lines with their curves, outside the hole."""
    found = meetings_with_curves(product.formulas, product.disc)
    return [each for each in found if abs(each) - product.disc.inner_radius > product.nearest]


def _peaks_at(meetings: list[complex], product: Product, survey: Survey) -> tuple[Peak, ...]:
    """Those far beyond all that the search saw. A piece may lose one in a crooked valley, and must say so."""
    seen = survey.distances[survey.shares > 0].max(initial=0.0) + product.disc.inner_radius
    far = [each for each in meetings if abs(each) > _PAST_A_SCALE * seen][-_MOST_MEETINGS:]
    tops = (
        climb(product, each, gap_of(survey) * abs(each)) for each in far if product(np.array([each])).any()
    )
    return tuple(each for each in tops if each and not each.is_ridge)


def _doubt(
    survey: Survey, negligible: float, scales: list[float], body: float, has_all_peaks: bool
) -> str | None:
    furthest = max(scales, default=0.0)
    if furthest > body:
        return f"f·w changes at r = {furthest:.0e}, which is out of reach; choose a larger unit of length"
    if not has_all_peaks:
        return "f·w has more narrow peaks than could be followed up; write it as a formula, or with numpy"
    # In single precision, 1/(1 + r²) is zero from 2e19 on, which would give it an integral.
    seen = np.trim_zeros(survey.envelope, "b")
    if survey.last_power is None and len(seen) > _LONG_TAIL:
        tail, end = seen[-_LONG_TAIL:], survey.edges[len(seen) - 1]
        still_matters = tail[-_LAST_FEW:].min() * _LONG_TAIL > negligible / NEGLIGIBLE
        if still_matters and tail.max() < _RISE * tail[0] and end > _PAST_A_SCALE * furthest:
            return f"f·w has a long tail that ends at r = {end:.0e} while it still matters, as if by overflow"
    return None


def _undefined_note(product: Product, survey: Survey, at: int) -> tuple[str, ...]:
    """No note if it had come to exactly zero, as r^20·exp(−r²) does long before r^20 overflows."""
    if not survey.sizes[:, max(at - survey.per_octave // 8, 0) : at].any():
        return ()
    return (
        f"{product.name} has no value from about r = {abs(survey.points[at]):.3g} on. "
        "It had become negligible before that, and was taken as zero",
    )


def _survey(product: Product, goal: Goal) -> Survey:
    every = octaves(product)
    if product.is_whole:
        return _without_rounding(take(product, every, PER_OCTAVE), product, every)
    per_octave = PER_OCTAVE
    if is_sampled(product.function):
        per_octave = min(per_octave, int(_SURVEY_SHARE * goal.max_evaluations / len(every)))
    if per_octave < _FEWEST_PER_OCTAVE:
        least = math.ceil(_FEWEST_PER_OCTAVE * len(every) / _SURVEY_SHARE)
        raise InputError(
            f"on the plane, a function that can only be sampled needs {least} evaluations or more, "
            f"to find its scale; raise {setting('max_evaluations')}"
        )
    # A costly function is spared the outermost scales, unless it has not ended within the usual ones.
    usual = octaves(product, USUAL)
    survey = take(product, usual, per_octave)
    envelope, is_blank = survey.envelope, not survey.envelope.any()
    first = every.start if is_blank or envelope[0] > survey.negligible(goal) else usual.start
    last = every.stop if is_blank or envelope[-_LAST_FEW:].any() else usual.stop
    return widened(survey, product, range(first, last))


def _without_rounding(survey: Survey, product: Product, over: range) -> Survey:
    """A difference such as 1/sqrt(1 + r²) − 1/r ends in rounding, which would pass for a tail that is level.

    So does cos(r)/r², once its phase is lost. But only the first was falling when it got there.
    """
    if survey.last_power is None or survey.last_power >= _LEVEL:
        return survey
    cleaned = take(product, over, survey.per_octave, without_rounding=True)
    seen = cleaned.envelope[cleaned.envelope > 0][-4 * _LAST_FEW :]
    is_falling = len(seen) == 4 * _LAST_FEW and seen[-_LAST_FEW:].max() < seen[:_LAST_FEW].max() / 4
    return cleaned if is_falling and cleaned.last_power is None else survey


def _first_and_last_events(survey: Survey, negligible: float) -> tuple[list[float], list[float]]:
    """The distances just past the envelope's first top, and its last rise or plateau; if it has any."""
    envelope = survey.envelope
    if not envelope.any():
        return [], []
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(envelope, _LAST_FEW), _LAST_FEW).max(axis=1)
    before, after = windows[: len(envelope)], np.append(envelope[1:], 0.0)
    is_top = (envelope > negligible) & (envelope >= after)
    is_event = (envelope > negligible) & (envelope > _RISE * before) | (envelope > _PLATEAU * envelope.max())
    return [2 * float(survey.edges[is_top.argmax()])], [float(survey.edges[is_event].max())]
