"""Search a function that can only be sampled for its narrow peaks and ridges."""

import math

import numpy as np

from ...adaptive.goal import Goal
from ...base.arrays import Array
from . import narrow
from .narrow import Crest, Peak
from .product import Product, is_sampled
from .survey import PER_OCTAVE, USUAL, Survey, octaves, take

MOST_PEAKS = 200  # each takes some hundreds of evaluations to climb, and thousands to integrate
_CLOSER = (4, 16, 64)  # times the usual count of points; the last takes 280,000 evaluations
_ON_AXES = 256  # points in an octave of each half-axis: a Gaussian 1e-4 of its distance wide shows on one
_OF_ONE_PEAK = 60  # widths: a Gaussian underflows within 27, and the width found may be half the true one
_CLIMB_COST = 1500  # evaluations, at most


def find_peaks(product: Product, survey: Survey, goal: Goal) -> tuple[list[Peak], bool]:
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

    are_all = climb_all(narrow.standouts(survey, survey.negligible(goal)), narrow.gap_of(survey))
    is_blank = not survey.envelope.any() and not (product.formulas or product.function.meshes)
    for times in _CLOSER:
        is_due = (is_blank and not peaks) or (peaks and are_all and times == _CLOSER[0])
        if not is_due or times * PER_OCTAVE * len(usual) > room():
            break
        closer = take(product, usual, times * PER_OCTAVE)
        are_all = climb_all(narrow.standouts(closer, closer.negligible(goal)), narrow.gap_of(closer))
    if is_blank and not peaks and 4 * _ON_AXES * len(usual) < room():  # people put things on the axes
        distances = 2.0 ** np.arange(usual.start, usual.stop, 1 / _ON_AXES)
        points = np.outer([1, 1j, -1, -1j], inner + distances).ravel()
        are_all = climb_all(points[(abs(product(points)) > 0).any(axis=0)], math.log(2) / _ON_AXES)
    return peaks, are_all


def find_crests(
    product: Product, survey: Survey, core: float, climbed: list[Peak], negligible: float
) -> tuple[Crest, ...]:
    """Of the highest ridge that leaves the core; or else of the first that the survey happened on."""
    starts = [(complex(product.offsets(np.array(core / 4), np.array(1.0))), math.pi)]
    starts += [(each.place, math.sqrt(each.width / abs(each.place))) for each in climbed if each.is_ridge][:1]
    found = (narrow.crests(product, survey, *start, negligible) for start in starts)
    return tuple(next(filter(None, found), ()))
