"""The break points along the radius for many members of a scan, each of which is one line in tau."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import rows
from ..formula.circles import Boundaries
from ..formula.tree import VARIABLES, Node
from ..formula.values import evaluate_at
from ..functions.family import Members
from .description import PLAIN, ROOT, SINGULAR, Breaks, breaks_at
from .indicators import Indicator, part_of
from .level_sets import distinct, is_unbounded, with_origins
from .lines import on_lines
from .survey import PHI, SOME_RAY

_BLURRED_ZERO = 1e-6  # in tau: rounding can make a dip this wide of a double root
# In tau. So deep, the strongest power outweighs the others, however faint it is. From the first depth to the
# second, r² times a power of r above −1.8 falls by this factor.
_DEPTHS, _FALL = np.array([1e-60, 1e-120]), 1e-12


def radial_indicators(product: Node, boundaries: Boundaries, members: Members) -> list[Indicator] | None:
    """All but those of the comparisons whose boundaries are known. None if one is not radial."""
    sets = [
        each
        for origin, each in with_origins(product)
        if origin not in boundaries and not each.node.variables.isdisjoint(VARIABLES)
    ]
    return distinct(sets) if all(members.is_radial(each.node) for each in sets) else None


def of_indicator(indicator: Indicator, members: Members) -> Breaks:
    def g(line: Array, tau: Array) -> Array:
        line, tau = np.broadcast_arrays(line, tau)
        own = members.some(line.ravel())
        r = own.r(tau.ravel())
        values = evaluate_at(indicator.node, own.variables(r, SOME_RAY))
        return part_of(indicator, np.broadcast_to(values, r.shape)).reshape(tau.shape)

    lengths = members.radius, members.inner_radius, members.x, members.y
    if not indicator.node.variables.issubset(VARIABLES) or max(map(len, lengths)) > 1:
        return on_lines(g, indicator.kind, len(members))
    shared = on_lines(g, indicator.kind, 1)
    found = rows(shared, np.tile(np.arange(len(shared)), len(members)))
    return Breaks(np.arange(len(members)).repeat(len(shared)), found.position, found.width, found.kind)


def at_radii(radii: Array, members: Members, kind: int) -> Breaks:
    """`radii` is by member. A root beyond a rim is felt there, and so is the pole of α at the centre."""
    tau = (radii - members.inner_radius[:, None]) / members.width[:, None]
    inside = np.clip(tau, 0, 1)
    beyond, is_root = abs(tau - inside), (kind == ROOT) & (radii > 0)
    is_inside = beyond <= 4 * EPS * radii / members.width[:, None]
    width = np.where(is_root, np.where(is_inside, radii / members.width[:, None], beyond), np.inf)
    line = np.arange(len(members)).repeat(radii.shape[1])
    found = breaks_at(inside, width.ravel(), np.where(is_root & is_inside, ROOT, PLAIN).ravel(), line)
    return rows(found, np.isfinite(tau).ravel())


def have_no_pole(formulas: Sequence[Node], members: Members) -> Array:
    """By member: whether the formulas are bounded, but for a mild power at the centre.

    Panels read a power from samples, and cannot tell a faint one that has no integral from one that has.
    """
    are_safe, is_at_center = np.ones(len(members), bool), np.zeros(len(members), bool)
    for origin, indicator in dict.fromkeys(each for formula in formulas for each in with_origins(formula)):
        if not is_unbounded(origin, indicator) or indicator.node.variables.isdisjoint(VARIABLES):
            continue
        found = of_indicator(indicator, members)
        is_pole = (found.kind == SINGULAR) | (found.width < _BLURRED_ZERO)
        if origin.op == "^" and origin.args[1].variables.isdisjoint(VARIABLES):
            exponent = np.real(evaluate_at(origin.args[1], members.parameters))
            is_pole &= np.broadcast_to(exponent <= 0, len(members))[found.line]
        is_central = (found.position == 0) & (members.some(found.line).inner_radius == 0)
        are_safe[found.line[is_pole & ~is_central]] = False
        is_at_center[found.line[is_pole & is_central]] = True
    if is_at_center.any():
        variables = members.variables(members.r(_DEPTHS[None, :, None]), PHI)
        for formula in formulas:
            values = np.broadcast_to(evaluate_at(formula, variables), (len(members), 2, len(PHI)))
            shallow, deep = (abs(values).max(axis=2) * _DEPTHS**2).T
            are_safe &= ~is_at_center | (np.isfinite(shallow) & (deep <= _FALL * shallow))
    return are_safe
