"""Decide, from a survey and from the formulas, where the integrand's body ends and what its tail is like."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from ...adaptive.goal import ZERO, Goal
from ...base.arrays import Array
from ...base.errors import InputError
from ...base.spelling import setting
from ...panels.integrand import NotIntegrable
from . import narrow
from .narrow import MOST_PEAKS, Crest, Peak
from .product import Product, is_sampled
from .scales import furthest_knot, scales_of
from .survey import PER_OCTAVE, USUAL, Survey, octaves, take, widened

log = logging.getLogger("cubature_cli")

_NEGLIGIBLE = 1e-3  # of the tolerance: a hundred octaves that each hold less could not matter together
_SURVEY_SHARE = 0.5  # of the evaluations allowed
_FEWEST_PER_OCTAVE = 6  # fewer say nothing of an octave's mass
_CLOSER = (4, 16, 64)  # times the usual count of points; the last takes 280,000 evaluations
_ON_AXES = 256  # points in an octave of each half-axis: a Gaussian 1e-4 of its distance wide shows on one
_OF_ONE_PEAK = 60  # widths: a Gaussian underflows within 27, and the width found may be half the true one
_CLIMB_COST = 1500  # evaluations, at most
_RISE = 1.5  # over the last few octaves: more than the envelope of an oscillation varies by chance
_PLATEAU = 0.8  # of its top: an envelope that stays above this has not yet begun to fall
_LAST_FEW = 3
_LEVEL = 1e-3  # a last power below this cannot be told from a tail that has no integral
_ROOM_FOR_A_TAIL = 1e5  # between the body's end and the furthest distance: eight pieces
_FADED = 1.2  # times the last distance that matters: from here on, a function need have no value
_PAST_A_SCALE = 3.0  # times a formula's last scale: the peak of exp(−(x − a)²) lies at its scale, not within


@dataclass(frozen=True)
class Outline:
    """The first piece may end at the distance `core`, the body ends at `body`, and none passes `reach`."""

    survey: Survey
    core: float
    body: float
    reach: float
    is_bounded: bool  # whether the region has no sample in the tail's last octaves
    peaks: tuple[Peak, ...] = ()
    crests: tuple[Crest, ...] = ()
    doubt: str | None = None  # why a part of the integral may be missing
    loses_a_ridge: bool = False  # one that matters, at `reach`
    notes: tuple[str, ...] = ()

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
    negligible, inner = _negligible(survey, goal), product.disc.inner_radius
    climbed, are_all = ([], True) if product.is_whole else _peaks(product, survey, goal)
    peaks = tuple(each for each in climbed if not each.is_ridge)
    scales = scales_of(product.formulas, product.disc, product.nearest)
    meshes = (*product.function.meshes, *product.weight.meshes)
    scales += [each for mesh in meshes if (each := furthest_knot(mesh, product.disc)) > product.nearest]
    scales += [abs(peak.place) - inner + peak.width for peak in peaks]
    first, last = _first_and_last_events(survey, negligible)
    core = min([*first, *(_PAST_A_SCALE * each for each in scales)], default=1.0)
    body = max([*last, *(_PAST_A_SCALE * each for each in scales)], default=float(product.is_whole))

    body, doubt = min(body, product.furthest / _ROOM_FOR_A_TAIL), None
    if max(scales, default=0.0) > body:
        doubt = f"f·w changes at r = {max(scales):.0e}, which is out of reach; choose a larger unit of length"
    elif not are_all:
        doubt = "f·w has more narrow peaks than could be followed up; write it as a formula, or with numpy"

    reach, notes = product.furthest, tuple[str, ...]()
    matters = survey.distances[survey.shares > negligible].max(initial=0.0)
    if (is_lost := survey.is_undefined & (survey.distances > matters)).any():
        at = int(is_lost.argmax())
        border = float(survey.distances[at])
        if border > _FADED * max([matters, *scales]):
            reach, notes = border / _FADED, _undefined_note(product, survey, at)
        else:  # the piece that holds it will name the place, or give the function's own error
            body = max(body, 2 * border)

    crests = _crests(product, survey, core, climbed, negligible)
    lost = [each for each in crests if each.is_lost]
    loses_a_ridge = bool((survey.scale * sum(each.masses for each in lost)).max() > negligible / _NEGLIGIBLE)
    if loses_a_ridge:
        reach = min(reach, lost[0].radius - inner)  # the tolerance will be missed, so no more is spent on it
    log.debug(
        "plane: the body lies between the distances %.3g and %.3g; %d narrow peaks", core, body, len(peaks)
    )
    is_bounded = not product.is_inside(survey.points[-_LAST_FEW * survey.per_octave :]).any()
    return Outline(
        survey,
        min(core, reach),
        min(body, reach),
        reach,
        is_bounded,
        peaks,
        crests,
        doubt,
        loses_a_ridge,
        notes,
    )


def _undefined_note(product: Product, survey: Survey, at: int) -> tuple[str, ...]:
    """None if it had come to exactly zero, as r^20·exp(−r²) does long before its first factor overflows."""
    if not survey.sizes[:, max(at - survey.per_octave // 8, 0) : at].any():
        return ()
    return (
        f"{product.name} has no value from about r = {abs(survey.points[at]):.3g} on. "
        "It had become negligible before that, and was taken as zero",
    )


def _crests(
    product: Product, survey: Survey, core: float, climbed: list[Peak], negligible: float
) -> tuple[Crest, ...]:
    """Of the highest ridge that leaves the core; or else of the first that the survey happened on."""
    if product.is_whole or product.function.given_hint or product.weight.given_hint:
        return ()
    starts = [(complex(product.offsets(np.array(core / 4), np.array(1.0))), math.pi)]
    starts += [(each.place, math.sqrt(each.width / abs(each.place))) for each in climbed if each.is_ridge][:1]
    found = (narrow.crests(product, survey, *start, negligible) for start in starts)
    return tuple(next(filter(None, found), ()))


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
    first = every.start if is_blank or envelope[0] > _negligible(survey, goal) else usual.start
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


def _negligible(survey: Survey, goal: Goal) -> float:
    """The share of the mass below which an octave does not matter."""
    return _NEGLIGIBLE * max(goal.tol, min(goal.atol * survey.scale.min(), 1.0), ZERO)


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


def _peaks(product: Product, survey: Survey, goal: Goal) -> tuple[list[Peak], bool]:
    """The narrow peaks, and whether all that stood out were climbed.

    Where nothing at all was seen, it looks ever closer. Where there is one narrow peak there are often more,
    so it then looks closer once.
    """
    peaks: list[Peak] = []
    usual, inner = octaves(product, USUAL), product.disc.inner_radius

    def room() -> float:
        is_counted = is_sampled(product.function)
        return product.function.room(goal.max_evaluations) / 2 if is_counted else math.inf

    def climb_all(starts: Array, gap: float) -> bool:
        climbs = 0
        for start in starts.tolist():
            if any(peak.is_near(start, _OF_ONE_PEAK) for peak in peaks if peak.is_ring or peak.is_ridge):
                continue
            if (climbs := climbs + 1) > MOST_PEAKS or room() < _CLIMB_COST:
                return False
            peak = narrow.climb(product, start, gap * (abs(start) - inner))
            if peak and not any(each.is_near(peak.place, 1) for each in peaks if not each.is_ridge):
                peaks.append(peak)
        return True

    are_all = climb_all(narrow.standouts(survey, _negligible(survey, goal)), narrow.gap_of(survey))
    is_blank = not survey.envelope.any() and not (product.formulas or product.function.meshes)
    for times in _CLOSER:
        is_due = (is_blank and not peaks) or (peaks and are_all and times == _CLOSER[0])
        if not is_due or times * PER_OCTAVE * len(usual) > room():
            break
        closer = take(product, usual, times * PER_OCTAVE)
        are_all = climb_all(narrow.standouts(closer, _negligible(closer, goal)), narrow.gap_of(closer))
    if is_blank and not peaks and 4 * _ON_AXES * len(usual) < room():  # people put things on the axes
        distances = 2.0 ** np.arange(usual.start, usual.stop, 1 / _ON_AXES)
        points = np.outer([1, 1j, -1, -1j], inner + distances).ravel()
        are_all = climb_all(points[(abs(product(points)) > 0).any(axis=0)], math.log(2) / _ON_AXES)
    return peaks, are_all
