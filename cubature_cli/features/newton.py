"""Newton's method in the plane, for the special points of indicators: extrema, tangencies and crossings.

Derivatives come from a 3 × 3 stencil, so any function will do. Many starts run at once, and those that do not
converge are reported as such: the callers have slower ways for indicators with corners.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Array
from .search import Field, Negligible

# The stencil's step, in lengths of order 1. It leaves 1e-10 of truncation in a gradient, and 1e-6 of
# rounding in a second derivative. Most indicators are quadratics, for which there is no truncation.
_STEP = 1e-5
_STENCIL = _STEP * np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()
_ORDERS = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]]) / _STEP ** np.arange(3)[:, None]
_TO_JET = np.array([np.kron(_ORDERS[order - j], _ORDERS[j]) for order in range(3) for j in range(order + 1)])
_TO_BOWL = np.array([[2, 0, 0, 0, 0, 0], [0, 2, 2j, 0, 0, 0], [0, 0, 0, 1, 0, 1], [0, 0, 0, 1, 2j, -1]]) / 2
_LONGEST_STEP = 0.25  # the starts are within a cell or two of their answers
_CONVERGED = 1e-9  # the error after a step this short is its square, or rounding
_PARALLEL = 1e-8  # gradients that are this nearly parallel differ only by the stencil's errors
_LEVEL = 1e-10  # of the slope across a ring: less along it is the stencil's rounding
_MOST_STEPS = 25  # near a double root, each step only halves the error
_LEAST_BEND = 1e-6  # of the mean curvature: above the rounding of the second derivatives
_POLISH = 1e-3  # a longer step from a level place runs along a valley's floor, and gains nothing


def jet(g: Field, z: Array) -> Array:
    """Rows of g, g_a, g_b, g_aa, g_ab and g_bb, at the points z = a + ib."""
    return _TO_JET.dot(g(z[:, None] + _STENCIL).T)


def bowl(g: Field, z: Array) -> Array:
    """Rows of g, its gradient, its mean curvature, and its skew.

    The principal curvatures are the mean ± |skew|, and the greater lies at half the skew's angle.
    """
    return _TO_BOWL.dot(jet(g, z))


def _newton(step_at: Callable[[Array, Array], Array], z: Array) -> tuple[Array, Array]:
    """`step_at` takes the numbers and places of the starts that go on. Gives the ends, and success."""
    z, converged, active = z.copy(), np.zeros(len(z), bool), np.arange(len(z))
    for _ in range(_MOST_STEPS if len(z) else 0):
        step = step_at(active, here := z[active])
        length = abs(step)
        z[active] = here - step * np.minimum(_LONGEST_STEP / length, 1.0)
        converged[active] = is_done = length < _CONVERGED
        if not len(active := active[~is_done & (length < 8 * _LONGEST_STEP)]):
            break
    return z, converged


def lowest_points(g: Field, signs: Array, z: Array, negligible: Negligible) -> tuple[Array, Array]:
    """The minima of sign·g. In a valley with a level floor, the nearest point of the floor.

    A place is level if its slope, kept up across the whole disc, would be `negligible` beside g.
    """
    was_level = np.zeros(len(z), bool)

    def step_at(active: Array, z: Array) -> Array:
        value, slope, mean, skew = bowl(g, z)
        sign, size = signs[active], abs(skew)
        mean = sign * mean.real
        least = np.maximum(abs(mean - size), _LEAST_BEND * mean)  # made positive, so that it goes downhill
        step = (sign * (size + least) * slope - skew * slope.conj()) / (least * (2 * size + least))
        step[~(mean > 0)] = np.nan
        if np.count_nonzero(is_level := abs(slope) < negligible(value.real)):
            step[is_level & (was_level[active] | ~(abs(step) < _POLISH))] = 0
            was_level[active] = is_level
        return step

    return _newton(step_at, z)


def critical_points(levels: Sequence[Field], first: Array, second: Array, z: Array) -> tuple[Array, Array]:
    """Where the curves levels[first] = 0 and levels[second] = 0 cross; or, if they are one, touch a ring.

    Places are tau + i·phi.
    """

    def step_at(active: Array, z: Array) -> Array:
        own, other = first[active], second[active]
        result = np.empty((6, len(active)))
        for index in {*own.tolist(), *other.tolist()}:
            chosen = np.nonzero((own == index) | (other == index))[0]
            terms = jet(levels[index], z[chosen])
            is_own, is_other = own[chosen] == index, other[chosen] == index
            result[:3, chosen[is_own]] = terms[:3, is_own]
            result[3:, chosen[is_other]] = np.where(is_own, terms[[2, 4, 5]], terms[:3])[:, is_other]
        F, F_a, F_b, G, G_a, G_b = result
        G[(own == other) & (abs(G) < _LEVEL * abs(F_a))] = 0  # so that a near-ring settles
        direct, cross = F_a * G_b, F_b * G_a
        # Two curves that coincide have no crossing to find.
        F[abs(direct - cross) < _PARALLEL * (abs(direct) + abs(cross))] = np.nan
        return (F * G_b - G * F_b + 1j * (G * F_a - F * G_a)) / (direct - cross)

    return _newton(step_at, z)
