"""Integrate a weight or a region with many curves, such as a segmented mirror, on cells.

A `Weight` finds its sums and its modes on whole rings, each of which is cut by every curve. With many curves
that takes far longer than the integral itself. So its sums are found here, and its modes are not asked for.
"""

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..features.layout import Layout, has_many_curves, layout, may_be_infinite
from ..formula.polygons import polygons_in
from ..formula.tree import Node, number
from ..functions.factor import Factor, OutOfBudget
from ..functions.interpolators import table_of
from ..panels.integrand import Integrand
from ..weights.weight import MOST_EVALUATIONS, RESOLUTION, Weight
from .cells.audit import NO_WITNESSES
from .cells.pool import Estimate, Plan, integrate_on_cells
from .cells.reading import TooIntricate
from .goal import ZERO
from .looking import look_points
from .pieces.integrate import integrate_on_pieces, meshes_of

_BESIDE_POLE = 1e-11  # a tolerance: at 1e-13, thin pieces about a pole are refined without end
_ROUGHLY = 0.1  # a tolerance for the region's area, of which only some points are wanted


def settle_if_intricate(weight: Weight) -> bool:
    """Whether the weight has many curves. If so, its sums and some points of its region are now known."""
    if weight.is_intricate:
        return True
    if weight.is_plain or table_of(weight.source):  # each finds its own sums
        return False
    region, disc = [weight.region] if weight.region else [], weight.disc
    is_many = has_many_curves(region, disc)
    try:
        if is_many and not isinstance(weight.source, Node):  # a Python function is called only inside
            area = Integrand((Factor(number(1), disc),), "the region", MOST_EVALUATIONS, weight.region)
            _on_cells(area, _ROUGHLY)
            weight.take_inside(area)
        hint = weight.factor.hint if is_many or not region or isinstance(weight.source, Node) else None
        if not (is_many or (hint and has_many_curves([hint, *region], disc))):
            return False
        formulas, tol = [*filter(None, [hint]), *region], max(weight.tolerance, ZERO)
        if polygons_in(formulas) and may_be_infinite(formulas, disc):
            if layout(formulas, disc, True) == Layout.SHARP:
                return False
            tol = max(tol, _BESIDE_POLE)
        whole = Integrand(
            (weight.factor,), weight.name, weight.factor.evaluations + MOST_EVALUATIONS, weight.region
        )
        with weight.factor.forgiving():
            found = _on_cells(whole, tol)
    except TooIntricate:
        return False
    except OutOfBudget:
        raise InputError(f"{weight.name} has too many parts for {MOST_EVALUATIONS} samples") from None
    if region:
        weight.take_inside(whole)
    weight.sums = float(found.integral[0]), float(found.l1_norm[0]), float(found.error[0])
    weight.is_intricate = True
    return True


def _on_cells(integrand: Integrand, tol: float) -> Estimate:
    def tolerance(_: Array, l1_norm: Array) -> Array:
        return tol * l1_norm

    size = None if integrand.is_known else RESOLUTION * integrand.disc.radius
    look = look_points(integrand.factors[0], size, integrand.budget)
    plan, meshes = Plan(tolerance, tol, size or np.inf, NO_WITNESSES, look), meshes_of(integrand)
    pool = integrate_on_pieces(integrand, meshes, plan) if meshes else integrate_on_cells(integrand, plan)
    if pool.is_cut_short:
        raise OutOfBudget
    return pool.estimate
