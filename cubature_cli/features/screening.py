"""Pick out the members of a scan that plainly have no feature, all at once.

These are the tests that a survey makes of most indicators, on the same grid: one marks nothing if it is
mild, or if it has no root and no sharp extremum. A survey would search a radial one more finely, but only to
place what this grid shows. A member that fails is not known to be rough, and is surveyed by itself.
"""

import numpy as np

from ..base.arrays import Array
from ..formula.circles import is_squared_radius
from ..formula.rounding import rounded_at
from ..formula.shape import is_even_in_r
from ..formula.tree import VARIABLES, Node
from ..formula.values import evaluate_at
from ..functions.family import Members
from .crossing import are_smooth_across
from .indicators import Indicator, part_of
from .level_sets import ZEROS, sets_of
from .reading import SEAM_TAU
from .survey import PHI, SOME_RAY, TAU, is_mild, outline

_VALUES_AT_ONCE = 100_000  # which stay in the processor's cache


def are_smooth(formula: Node, members: Members, is_radial: bool) -> Array:
    """By member. The discs must all have a hole, or none."""
    has_hole, are_clear = bool(members.inner_radius.any()), np.ones(len(members), bool)
    suspects = [] if has_hole or is_even_in_r(formula) else [0.0]
    for indicator in sets_of([formula]):
        if (node := indicator.node).variables.isdisjoint(VARIABLES):
            continue
        is_central = indicator.kind in ZEROS and not has_hole
        if is_central and (node.op == "r" or np.all(is_squared_radius(node, members.at_center))):
            suspects = [0.0]
        elif len(still := np.nonzero(are_clear)[0]):
            are_clear[still] = _marks_nothing(indicator, members.some(still), has_hole, is_radial)
    suspects += SEAM_TAU.tolist() if "phi" in formula.variables else []
    if suspects and len(still := np.nonzero(are_clear)[0]):
        are_clear[still] = _are_smooth_at(formula, members.some(still), np.array(suspects))
    return are_clear


def _marks_nothing(indicator: Indicator, members: Members, has_hole: bool, is_radial: bool) -> Array:
    phi = SOME_RAY if is_radial else PHI
    step, found = _VALUES_AT_ONCE // (len(TAU) * len(phi)), []
    for start in range(0, len(members), step):
        some = members.some(np.arange(start, min(start + step, len(members))))
        values = part_of(
            indicator, evaluate_at(indicator.node, some.variables(some.r(TAU[None, :, None]), phi))
        )
        values = np.broadcast_to(values, np.broadcast_shapes(values.shape, (1, len(TAU), 1)))
        are_empty = is_mild(values.min(axis=(1, 2)), values.max(axis=(1, 2)), indicator.kind)
        if not are_empty.all():
            others = values[~are_empty]
            is_marked, starts, _ = outline(others, indicator.kind, has_hole)
            is_marked[starts // others[0].size] = True
            are_empty[~are_empty] = np.isfinite(others).all(axis=(1, 2)) & ~is_marked
        found.append(np.broadcast_to(are_empty, len(some)))
    return np.concatenate(found)


def _are_smooth_at(formula: Node, members: Members, tau: Array) -> Array:
    """At these points of the ray phi = 0."""

    def rounded(points: Array) -> tuple[Array, Array]:
        return rounded_at(formula, members.variables(abs(points), np.angle(points)))

    places, width, shift = members.r(tau[None]) + 0j, members.width[:, None], members.shift[:, None]
    return np.asarray(are_smooth_across(rounded, places, width, shift).all(1))
