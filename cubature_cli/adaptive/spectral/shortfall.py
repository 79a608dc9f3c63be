"""Hold a fit against the goal: which direction is short, and whether f off the grid bears the fit out."""

import logging
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..goal import ZERO, Goal
from .aliasing import ring_errors
from .fit import SpectralFit
from .grid import Grid

log = logging.getLogger("cubature_cli")

ANGULAR_SHARE = 1 / 6  # of the error aimed at
# Shares of the error allowed that are aimed at: while a bump of σ = 0.03 radii could lie between the samples,
# and once the grid is so dense that it would show at a tenth of its height.
_WARY, _ASSURED = 0.01, 0.5
_DENSE_RINGS, _DENSE_POINTS = 24, 1500
_FAINTEST = 3e-11  # of the largest sample: wariness stops here, where it would begin to chase rounding
_UNMEASURED = 10 * ZERO  # of a vector's component: noise below this may not show where it is measured
# A check point may miss the fit by these multiples of the radial tail, the rings' last modes, rounding and
# noise: each is summed over many terms, and magnified by interpolation in two directions.
_EXPLAINED = np.array([4.0, 16, 50, 12])
_UNSEEN = 4  # times a miss that is not explained: f may be further off between the check points
_SETTLED_MODES = 1e-2  # of f's size: the fit of a pole at the centre is further off


class Shortfall(NamedTuple):
    """Each array is by real component last."""

    aim: Array
    angular_aim: Array  # that which the rings' share is taken from
    angular: Array  # by ring: the error from its count of angles
    levels: Array  # by ring: its last modes, where they stand above noise
    rates: Array  # by ring: the change of their logarithm from mode to mode
    angular_error: Array
    lacks_angles: Array
    lacks_rings: Array

    @property
    def is_short_of_angles(self) -> Array:
        """By ring: whether it has more than an equal part of the rings' share."""
        return self.angular > ANGULAR_SHARE / len(self.angular) * self.angular_aim


def shortfall_of(fit: SpectralFit, grid: Grid, goal: Goal) -> Shortfall:
    is_sparse = grid.points < _DENSE_POINTS and not grid.is_radial
    aim = angular_aim = aim_of(fit, grid, goal, is_sparse)
    if len(fit.rings) < _DENSE_RINGS and not is_sparse:
        aim = aim_of(fit, grid, goal, is_wary=True)
    errors, levels, rates = ring_errors(fit.endings, fit.aliasing, fit.noise)
    angular, total = errors * fit.stencil.shares[:, None], fit.stencil.shares.dot(errors)
    lacks_angles = total > ANGULAR_SHARE * angular_aim
    lacks_rings = (fit.radial_error > (1 - ANGULAR_SHARE) * aim) & ~fit.is_at_noise
    return Shortfall(aim, angular_aim, angular, levels, rates, total, lacks_angles, lacks_rings)


def aim_of(fit: SpectralFit, grid: Grid, goal: Goal, is_wary: bool) -> Array:
    """Tighter than a loose tolerance asks. On a sparse grid that costs a smooth f little, and a narrow
    bump shows only in the last digits of its nearest sample.
    """
    value, l1_norm = grid.joined(fit.value), fit.stencil.view.l1_norm
    allowed = goal.allowed(value)
    if grid.is_complex:
        allowed = np.concatenate([allowed, allowed]) / 2**0.5
    if len(value) > 1 and grid.function.shape:
        least = min(goal.tol, _UNMEASURED) * np.minimum(fit.largest * l1_norm, abs(value).max())
        allowed = np.maximum(allowed, least)
    faintest = _FAINTEST * l1_norm * fit.largest
    wary = np.minimum(allowed, np.maximum(allowed * (_WARY if is_wary else _ASSURED), faintest))
    return np.maximum(wary - fit.rounding_error, fit.rounding_error / 2) + 1e-300


def explained_miss(fit: SpectralFit, levels: Array) -> Array:
    """How far f may be from the fit at one point, given the level of the rings' last modes."""
    return _EXPLAINED.dot([fit.pointwise_error, levels, fit.rounding, fit.noise])


def estimate_of(fit: SpectralFit, grid: Grid, short: Shortfall) -> tuple[Array, Array]:
    """For components that are short of nothing: the error, and whether that must not be believed."""
    miss = abs(grid.checks - fit.at(*fit.stencil.at_checks)).max(axis=1)
    is_unexplained = miss > explained_miss(fit, short.levels.max(axis=0))
    unexplained = _UNSEEN * fit.stencil.view.l1_norm * miss * is_unexplained
    parts = fit.radial_error, short.angular_error, unexplained, fit.rounding_error
    if log.isEnabledFor(logging.DEBUG):
        shares = (np.max(part / short.aim) for part in parts)
        log.debug("spectral: radial %.2g, angular %.2g, unexplained %.2g, rounding %.2g of the aim", *shares)
    return parts[0] + parts[1] + parts[2] + parts[3], (unexplained > short.aim) | has_pole(fit)


def has_pole(fit: SpectralFit) -> Array | bool:
    """The modes that the weight ignores need not converge. But without a centre they may have no integral."""
    return not fit.stencil.has_center and fit.pointwise_error > _SETTLED_MODES * fit.largest
