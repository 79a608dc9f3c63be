"""Close in on the roughest place in a window, knowing only samples of g.

Five equally spaced samples have three second differences. Keep the half of the window that is centred on
the largest, add two samples, and repeat. The largest difference, the signal, stays the same across a
jump, halves with the spacing at a kink, and goes as its p-th power at |t|^p. A faint edge can hide behind
the curvature of g; so while that rules the second differences, seven samples and fourth differences serve.
Where the samples lie on two straight lines, the window leaps to their crossing, and shrinks many times over.

The search ends when

- the differences agree: g is a polynomial at this spacing, so this is a smooth peak of known width;
- two windows in a row show the same kink, and place it well enough;
- signal × spacing, which is about what the place can add to an integral, is below the error allowed; or
- the signal sinks into noise, or the spacing into the rounding of t. An unbounded g is always followed
  this far, since a rule for its power needs the exact place.

The result only says where to cut. What the cut panels are worth is judged from their own samples.
"""

import math
from collections.abc import Generator, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ..base.arrays import EPS

Result = TypeVar("Result")
# A search is a generator, so that many can share each call of g. It yields positions and their spacing,
# and is sent finite values there, and the largest of their errors.
Search = Generator[tuple[list[float], float], tuple[list[complex], float], Result]

# Differences within this share of the largest agree. The second ones of |t|^1.8 still differ by a quarter;
# the fourth ones of any edge differ by their whole size.
_SECOND_AGREE, _FOURTH_AGREE = 0.25, 0.5
_EDGE_RULES = 0.5  # the fourth difference over the second: at least 1 at a jump or a kink
_WIDEST = 40.0  # spacings: the width that is reported where the fourth difference vanishes by chance
_UNBOUNDED = 4.0  # the signal of a jump varies by less than this as the spacing shrinks
# A side is smooth if its third difference is below this share of the mismatch between the sides. That of
# |t|^p is above it, unless p is within 0.02 of 0 or 1.
_SMOOTH_SIDE = 0.002
_MOST_STEPS = 400  # from the largest radius to well below the smallest
_SIDES = (-4.5, -3.5, -2.5, -1.5), (1.5, 2.5, 3.5, 4.5)
_NOISE = 6.0  # a second difference adds up four samples' errors, and half a fourth one eight
_VANISHED = 10.0  # in one halving, a smooth fourth difference falls by 16, and an edge's signal by under 4
_EXACT = 32  # roundings: the signal of a kink sinks into noise at about this spacing
_STRAIGHT = 1 / 16  # a side's second difference over a kink's: the lines' crossing is off by about this share
_LEAP_MARGIN = 4.0  # so a window this many times as wide still holds the kink
_LONGEST_LEAP = 1 / 256  # of the spacing: a side may be straight by chance
_SAME_KINK = 0.1  # the change of slope agrees to this in two windows; that of |t|^0.9 does not, over a leap
WINDOW = 0.75  # a first spacing, as a share of the gap between samples: five of them span both gaps


class Window(NamedTuple):
    """Where a search starts, how far it may sample, and how finely t is rounded there."""

    point: float
    spacing: float
    lo: float
    hi: float
    rounding: float


class Shape(Enum):
    SMOOTH = auto()  # a peak or a wave
    KINK = auto()  # placed far more closely than the spacing
    EDGE = auto()
    EXACT_EDGE = auto()  # the spacing has reached rounding


class Located(NamedTuple):
    """The place lies within `spacing` of `position`."""

    shape: Shape
    position: float
    spacing: float
    halvings: float
    width: float  # of a peak; or else the spacing
    power: float = 1.0  # at an edge, the rate at which the signal fell: roughly p for |t|^p


class _Kink(NamedTuple):
    position: float
    turn: complex  # the change of slope
    bend: float  # the second difference of one side


def _first_window(start: Window) -> tuple[float, float]:
    """The middle and spacing of five samples within the limits, of which one is the starting point."""
    below, above = start.point - start.lo, start.hi - start.point
    room = min(below, above)
    spacing = min(start.spacing, room if room > 0 else math.inf, (below + above) / 6)
    before, after = (math.floor(min(gap / spacing, 2) + 1e-9) for gap in (below, above))
    return start.point + (after - before) * spacing, spacing


def _noise(values: Sequence[complex], error: float, rounding_in_steps: float) -> float:
    """Of one sample in a row: its own, and that of its position times the gentlest slope."""
    slope = min([abs(b - a) for a, b in pairwise(values)])
    return error + 4 * EPS * max(map(abs, values)) + 2 * slope * rounding_in_steps


def _kink(middle: float, h: float, before: complex, central: complex, after: complex) -> _Kink | None:
    """From three second differences. A kink shows in two, and divides them as it divides their gap."""
    side, near, far = (-h, before, after) if abs(before) > abs(after) else (h, after, before)
    total = near + central - 2 * far
    if not abs(far) < _STRAIGHT * abs(total):
        return None
    share = (near - far) / total
    # If the outer difference has it all, the kink may lie anywhere beyond it.
    is_between = -_STRAIGHT < share.real < 1 - 2 * _STRAIGHT and abs(share.imag) < _STRAIGHT
    return _Kink(middle + side * share.real, total / h, abs(far)) if is_between else None


def _leap(kink: _Kink, h: float, blur: float, allowed_miss: float) -> Search[Located | None]:
    """Follow a kink through ever smaller windows. None if it proves to be something else."""
    first = h
    while True:
        h = max(_LEAP_MARGIN * max(kink.bend, blur) / abs(kink.turn), _LONGEST_LEAP * h)
        (a, b, c, d, e), _ = yield [kink.position + h * step for step in (-2, -1, 0, 1, 2)], h
        closer = _kink(kink.position, h, a - 2 * b + c, b - 2 * c + d, c - 2 * d + e)
        if closer is None or not abs(closer.turn - kink.turn) < _SAME_KINK * abs(kink.turn):
            return None
        kink = closer
        if kink.bend <= max(allowed_miss, blur):
            return Located(Shape.KINK, kink.position, h, math.log2(first / h), h)


def locate(start: Window, allowed: float, allowed_miss: float) -> Search[Located]:
    """`allowed` is an error of the integral, and `allowed_miss` one of g beside the cut at a kink."""
    middle, h = _first_window(start)
    signal = first_signal = last_error = 0.0
    is_faint = may_leap = True
    for level in range(_MOST_STEPS):
        has_room = start.lo <= middle - 3 * h and middle + 3 * h <= start.hi
        is_faint = is_faint and has_room
        outer = [middle - 3 * h, middle + 3 * h] if is_faint else []
        if level:
            (b, d, *ends), error = yield [middle - h, middle + h, *outer], h
        else:
            (a, b, c, d, e, *ends), error = yield [middle + h * step for step in range(-2, 3)] + outer, h
        five = a, b, c, d, e
        differences = before, central, after = a - 2 * b + c, b - 2 * c + d, c - 2 * d + e
        fourth, sizes = before - 2 * central + after, (abs(before), abs(central), abs(after))
        curvature = max(sizes)
        is_ruled = abs(fourth) >= _EDGE_RULES * curvature  # then the second differences place the edge better
        if is_faint and not is_ruled:
            first = ends[0] - 2 * a + b - 2 * before + central
            last = ends[1] - 2 * e + d - 2 * after + central
            is_ruled = max(abs(first), abs(last)) >= _EDGE_RULES * curvature
            if not is_ruled:
                differences = first / 2, fourth / 2, last / 2
                sizes = abs(first) / 2, abs(fourth) / 2, abs(last) / 2
        size = max(sizes)
        best, noise = sizes.index(size), _noise(five, max(error, last_error), start.rounding / h)
        is_noise = size <= _NOISE * noise
        is_small = level > 0 and size * h <= allowed and size <= _UNBOUNDED * first_signal
        is_smooth = False
        if is_faint and not is_ruled:
            has_vanished = is_noise or (is_small and _VANISHED * size < signal)
            is_smooth = has_vanished or _agree(differences, best, _FOURTH_AGREE)
        elif not has_room:
            is_smooth = _agree(differences, best, _SECOND_AGREE)
        elif may_leap and (kink := _kink(middle, h, *differences)):
            blur = _NOISE * (noise + abs(kink.turn) * start.rounding)
            if blur < _STRAIGHT * size and (found := (yield from _leap(kink, h, blur, allowed_miss))):
                return found._replace(halvings=level + found.halvings)
            may_leap = False
        middle, signal, last_error = middle + (best - 1) * h, size, error
        if is_smooth:
            # 1/(δ² + t²) has δ² = 12·g''/g'''' at its top. For other shapes that is within a factor of two.
            width = min(math.sqrt(12 * curvature / abs(fourth)), _WIDEST) if fourth else _WIDEST
            return Located(Shape.SMOOTH, middle, h, level, h * width)
        if level <= 1:
            first_signal = max(first_signal, size)
        if is_small or is_noise or h <= start.rounding:
            break
        a, c, e = five[best : best + 3]
        h, is_faint = h / 2, not is_ruled
    power = (math.log2(first_signal or 1.0) - math.log2(signal)) / max(level, 1) if signal else math.inf
    shape = Shape.EXACT_EDGE if h <= _EXACT * start.rounding else Shape.EDGE
    return Located(shape, middle, h, level, h, power)


def _agree(differences: Sequence[complex], best: int, share: float) -> bool:
    return all(abs(each - differences[best]) <= share * abs(differences[best]) for each in differences)


def rough_sides(start: Window, found: Located) -> Search[list[bool]]:
    """Whether g is singular just before an edge, and just after it."""
    spacing = max(found.spacing, 1e4 * start.rounding)
    sides = [[found.position + spacing * step for step in side] for side in _SIDES]
    # Asked for as if they were far apart, since a small difference between them decides.
    values, error = yield (
        [min(max(t, start.lo), start.hi) for side in sides for t in side],
        spacing / _SMOOTH_SIDE / 10,
    )
    a, b, c, d = values[2:6]
    mismatch = max(abs(4 * b - 3 * a - c), abs(4 * c - 3 * d - b))  # of each side's straight line
    return [
        start.lo <= side[0]
        and side[-1] <= start.hi
        and abs(own[3] - own[0] + 3 * (own[1] - own[2]))
        > _SMOOTH_SIDE * mismatch + 8 * _noise(own, error, start.rounding / spacing)
        for side, own in zip(sides, (values[:4], values[4:]), strict=True)
    ]
