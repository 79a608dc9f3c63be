"""Follow up what a survey has glimpsed of a function that can only be sampled.

A piece is sampled afresh, and might miss a peak that the survey hit by luck, or only at its foot. So each
sample that stands out is climbed to its top, and the peak becomes a hint. Likewise a ridge that runs
outward becomes ever narrower beside its distance, until a piece would lose it. So its crest is followed.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import TURN
from ...base.spelling import setting
from ...formula.parser import parse
from ...formula.tree import Node
from .product import Product
from .survey import Survey

# Of its distance: a piece, whose radius may be several times that, finds a wider feature by itself.
_NARROW = 0.25
THINNEST_RIDGE = 0.01  # in radii: looking for it in a piece takes 90,000 evaluations
_STANDS_OUT = 10.0  # times the upper quartile of its octave, which no mere oscillation reaches
_FOOT = 1e6  # times that quartile: such a sample may be the foot of a peak, and counts however small it is
_NEIGHBOURS = 1.6  # gaps: this far about a point of the spiral lie its six or eight neighbours
_WANDER = 6.0  # gaps: a climb that goes further is on the flank of something broad
_LEVEL = 1e-4  # relative: a top is found when the points about it are this near to its height
_MOST_STEPS = 150
_COMPASS = np.exp(1j * TURN * (np.arange(8) + 0.1) / 8)
_ON_A_CREST = np.linspace(-1, 1, 33)  # the samples across it, in its window
_INWARD, _RIDGE_WINDOW = 0.7, 12  # a ridge is looked for at this share of the radius, within so many widths
_MOST_ZOOMS = 4
_SPARSE = 0.1  # of an octave's samples: a crest that lights up fewer is alone, and no fringe of a pattern
_LIT = 0.01  # of the crest's height


@dataclass(frozen=True)
class Peak:
    """Its top is at `place`, x + iy from the centre. Within `width` of that it keeps 1/e of its height."""

    place: complex
    width: float
    heights: Array  # by component
    is_ring: bool  # whether it goes all round the centre
    is_ridge: bool  # whether it goes on towards the centre, so that this is no top at all

    def hint(self, center: tuple[float, float]) -> Node:
        x, y = center[0] + self.place.real, center[1] + self.place.imag
        square = f"(r - {abs(self.place)!r})^2" if self.is_ring else f"((x - {x!r})^2 + (y - {y!r})^2)"
        return parse(f"exp(-{square}/{self.width**2!r})")

    def is_near(self, point: complex, widths: float) -> bool:
        if self.is_ridge:
            point *= abs(self.place) / abs(point)
        gap = abs(point) - abs(self.place) if self.is_ring else point - self.place
        return abs(gap) < widths * self.width


@dataclass(frozen=True)
class Crest:
    """Where a ridge crosses the ring of a radius. `masses` is what it holds in that octave, by component."""

    radius: float
    width: float
    masses: Array

    @property
    def is_lost(self) -> bool:
        return self.width < THINNEST_RIDGE * self.radius

    def trouble(self) -> str:
        return (
            f"f·w has a ridge that runs outward, too narrow to be sampled beyond r = {self.radius:.2g}; "
            f"say where it lies ({setting('hint')})"
        )


def gap_of(survey: Survey) -> float:
    """Between neighbouring points, over their distance."""
    return math.sqrt(TURN * math.log(2) / survey.per_octave)


def standouts(survey: Survey, negligible: float) -> Array:
    """The points that are higher than their neighbours, and far higher than most of their octave."""
    heights, count = survey.scale @ survey.sizes, survey.per_octave
    usual = np.quantile(heights.reshape(-1, count), 0.75, axis=1).repeat(count)
    chosen = np.flatnonzero(heights > np.where(survey.shares > negligible, _STANDS_OUT, _FOOT) * usual)
    # The spiral is a lattice, so the same steps along it lead from any point to its neighbours.
    steps = np.arange(1, math.ceil(_NEIGHBOURS * gap_of(survey) * count / math.log(2)))
    turns = np.angle(survey.points[steps] / survey.points[0])
    steps = steps[np.hypot(steps * math.log(2) / count, turns) < _NEIGHBOURS * gap_of(survey)]
    around = np.clip(chosen[:, None] + np.concatenate([steps, -steps]), 0, len(heights) - 1)
    chosen = chosen[(heights[chosen, None] >= heights[around]).all(axis=1)]
    return survey.points[chosen[np.argsort(-survey.shares[chosen])]]


def climb(product: Product, start: complex, gap: float) -> Peak | None:
    """The narrow peak on whose flank `start` lies, if there is one. `gap` is the survey's, as a length."""
    first = np.nan_to_num(abs(product(np.array([start]))[:, 0]), posinf=0.0)
    component = int(first.argmax())

    def heights(points: Array) -> Array:
        return np.nan_to_num(abs(product(points)[component]), posinf=0.0)

    place, height, step = start, first[component], gap / 4
    finest = 1e3 * EPS * (abs(start) + product.disc.shift)
    for _ in range(_MOST_STEPS):
        around = heights(place + step * _COMPASS)
        if around.max() > height:
            place, height = place + step * _COMPASS[around.argmax()], around.max()
            step *= 1.5
        elif around.min() >= (1 - _LEVEL) * height or step < finest:
            break
        else:
            step /= 3
        if abs(place - start) > _WANDER * gap:
            return None
    width = step
    while width < _NARROW * abs(place) and heights(place + 2 * width * _COMPASS).min() >= height / math.e:
        width *= 2
    if width >= _NARROW * abs(place):
        return None
    is_ring = np.median(heights(place * _COMPASS)) > _LIT * height
    inward = _INWARD * place * np.exp(1j * _RIDGE_WINDOW * width / abs(place) * _ON_A_CREST)
    is_ridge = heights(inward).max() > height / 2
    return Peak(
        complex(place), float(width), abs(product(np.array([place]))[:, 0]), bool(is_ring), bool(is_ridge)
    )


def crests(product: Product, survey: Survey, start: complex, window: float, negligible: float) -> list[Crest]:
    """Follow a ridge outward by octaves while it matters, and give it where it is narrow.

    It is the highest one within `window` radians of `start`.
    """
    found: dict[int, Crest] = {}
    angle = float(np.angle(start))
    by_octave = (survey.scale @ survey.sizes).reshape(-1, survey.per_octave)
    for octave in np.flatnonzero(survey.edges >= abs(start) - product.disc.inner_radius).tolist():
        distance = float(survey.edges[octave])
        r = product.disc.inner_radius + distance
        for _ in range(_MOST_ZOOMS):
            phi = angle + window * _ON_A_CREST
            sizes = np.nan_to_num(abs(product(product.offsets(np.array(distance), phi))), posinf=0.0)
            heights = survey.scale @ sizes
            angle, step = float(phi[heights.argmax()]), phi[1] - phi[0]
            count = int((heights >= heights.max() / math.e).sum())
            if count > 2:
                break
            window = 4 * step
        masses = math.log(2) * r * distance * step * sizes.sum(axis=1)
        if (survey.scale * masses).max() <= negligible:
            break
        is_alone = (by_octave[octave] > _LIT * heights.max()).mean() < _SPARSE
        if count * step < _NARROW and is_alone:
            found[octave] = Crest(r, r * count * step, masses)
        window = min(math.pi, 4 * count * step)
    # What crosses only one ring is a peak that happens to lie on it.
    return [crest for octave, crest in found.items() if octave - 1 in found or octave + 1 in found]
