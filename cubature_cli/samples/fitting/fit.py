"""From points to a rule, whatever their layout."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...base.arrays import Array
from ...base.errors import InputError
from ...rules.rule import Rule
from ...weights.weight import Weight
from ..points import Points
from .coverage import check_coverage, reach_notes
from .find_rings import find_rings
from .layout import Layout
from .ring_error import ring_error
from .ring_rule import ring_rule
from .scattered import scattered_layout, scattered_rule
from .scattered_error import PolynomialCheck

FEWEST_POINTS = 4


@dataclass(frozen=True)
class Fit:
    layout: Layout
    rule: Rule
    error: Callable[[Array], float]  # from the values at the rule's nodes
    notes: list[str]


def recognise(points: Points) -> Layout:
    """The layout of points that cover a disc; others are refused."""
    if len(points.r) < FEWEST_POINTS or points.r.max() == 0:
        count = len(points.r) if points.r.any() else min(len(points.r), 1)
        raise InputError(f"{count} point(s) cannot cover a disc; at least {FEWEST_POINTS} are needed")
    rings = find_rings(points)
    layout = rings or scattered_layout(points)
    if len(layout.r) == 1:
        raise InputError("every row has the same point; check the coordinate columns")
    check_coverage(points, rings)
    return layout


def fit(layout: Layout, weight: Weight) -> Fit:
    notes = reach_notes(layout, weight.disc)
    if not layout.groups:
        rule = scattered_rule(layout, weight)
        return Fit(layout, rule, PolynomialCheck(rule, weight).error, notes)
    rings = ring_rule(layout, weight)
    if rings.degree == 1:
        notes.append("some rings are too close for a stable cubic, so they were joined by straight lines")
    return Fit(layout, rings.rule, partial(ring_error, rings), notes)
