"""The spectral stage of one integral: its answer, and what it has seen of an f that it could not resolve."""

import logging
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...features.reading import is_rough
from ...formula.tree import number
from ...functions.factor import Factor, OutOfBudget
from ...rules.spectral import tau_at
from ...weights.weight import Weight
from ..goal import Answer, Goal
from .grid import CHECK_PHI, CHECK_TAU, Grid, NotSmooth, on_rings, side_by_side
from .refine import Refiner
from .shortfall import aim_of, explained_miss
from .stalls import FAR_SMOOTHER

log = logging.getLogger("cubature_cli")

_FURTHER = 3  # than a check point may miss the fit, for the worst of thousands of points
_VALUES_AT_ONCE = 1_000_000  # points times modes, which bounds the memory
# A bump of σ = 0.03 radii has 500 times the integral of the level that it leaves in its nearest ring's modes.
_BUMP_LEVEL = 1 / 2000
_TOWERING = 10  # times the other rings: a power below −0.1 at a rim is this large a hair inside it
_SMOOTH_RING = 5e-3  # of f's size: the last modes of a first ring with a kink or a jump on it are larger
_AT_ROUNDING = 30  # times a sample's noise: the largest of some hundred modes stays below this
_CHECK_POINTS = CHECK_TAU + 1j * CHECK_PHI


class Rings(IntEnum):
    """How f behaves along the rings of a grid that did not resolve it across them."""

    ROUGH = 0
    SMOOTH = 1  # far smoother than across them
    RESOLVED = 2  # so well that no bump can hide on them
    TILTED = 3  # and with no mode past the first


@dataclass(frozen=True)
class Spectral:
    """The answer is trusted only if f was resolved, to the tolerance or to its noise. Else f is rough."""

    answer: Answer | None = None
    refiner: Refiner | None = None
    is_rough: bool = False  # whether the grid has shown that, and was not just cut short

    @property
    def is_center_singular(self) -> bool:
        return self.refiner is not None and self.refiner.grid.is_center_singular

    @lazy
    def rings(self) -> Rings:
        return _along_rings(self.refiner) if self.refiner and self.is_rough else Rings.ROUGH

    def samples(self, components: int) -> tuple[Array, Array]:
        """The points tau + i·phi of the grid and its checks, and f there by component.

        The centre and the rims are left out, as they tell the cells nothing new.
        """
        if self.refiner is None:
            return np.empty(0, complex), np.empty((components, 0))
        grid = self.refiner.grid
        theta, start, M, values = zip(*[ring for ring in grid.rings if 0 < ring.theta < np.pi], strict=True)
        tau, phi = on_rings(tau_at(grid.disc, np.array(theta)).tolist(), start, M)
        points = np.concatenate([tau + 1j * phi, _CHECK_POINTS])
        return points, grid.joined(np.concatenate([*values, grid.checks], axis=1))

    def misses(self, points: Array, values: Array) -> Array:
        """By component: how far f is from the fit at the worst of these points, if that is unexplained."""
        assert self.refiner is not None and self.refiner.fit is not None
        fit, grid = self.refiner.fit, self.refiner.grid
        expected = explained_miss(fit, fit.ring_ends.max(axis=1))
        parts = np.array_split(points, 1 + len(points) * fit.coefficients[:, 0].size // _VALUES_AT_ONCE)
        fitted = grid.joined(np.hstack([fit.at(*fit.stencil.at(each.real, each.imag)) for each in parts]))
        misses = np.nan_to_num(abs(values - fitted), posinf=0.0).max(axis=1)
        return np.where(misses > _FURTHER * abs(grid.joined(expected)), misses, 0.0)


@np.errstate(all="ignore")
def integrate_smooth(function: Factor, weight: Weight, goal: Goal) -> Spectral:
    grid = Grid(function, goal.max_evaluations)
    refiner = Refiner(grid, weight, goal)
    try:
        grid.start()
        hint = function.hint if function.formula is None else None
        is_seen = function.meshes or (hint and is_rough(hint, weight.disc, function.whole is not None))
        if not (is_seen and function.whole):  # a formula tells more of its centre than a sample would
            grid.add_center()
        if is_seen or not weight.has_modes:
            scout = refiner if weight.is_plain else Refiner(grid, Weight(number(1), grid.disc), goal)
            if is_seen and not function.meshes and function.may_be_noisy:  # a fine table would pass for noise
                scout.is_noisy(scout.refit())
            if is_seen or scout.is_hopeless():
                log.debug("spectral: %s that f is rough", "watching shows" if is_seen else "a glance shows")
                return Spectral(_at_a_glance(grid, weight), scout, is_rough=True)
        while refiner.step():
            pass
    except OutOfBudget:
        log.debug("spectral: stopped by the limit on evaluations")
        answer = refiner.answer()
        return Spectral(replace(answer, is_cut_short=True), refiner) if answer else Spectral()
    except NotSmooth:
        log.debug("spectral: f has no value at a sample, or too many components")
        return Spectral()
    verdict = "rough" if refiner.error is None else "noisy" if function.noise else "resolved"
    log.debug("spectral: f is %s, on %d rings and %d points", verdict, len(grid.rings), grid.points)
    return Spectral(refiner.answer(), refiner, refiner.error is None)


def _at_a_glance(grid: Grid, weight: Weight) -> Answer:
    """The mean of a rough f times the weight's integral, with an error that covers anything."""
    (theta, _, M, _), (total, l1_norm, _) = zip(*grid.rings, strict=True), weight.sums
    areas = (np.sin(theta) / M).repeat(M)
    value = grid.joined(side_by_side(grid.rings).dot(areas)) * (total / areas.sum())
    size = abs(grid.joined(grid.largest)) * l1_norm
    return Answer(value, abs(value) + 2 * size, abs(value), is_trusted=False)


def _along_rings(refiner: Refiner) -> Rings:
    fit = refiner.fit or refiner.refit()
    if not np.isfinite(fit.noise).all():
        return Rings.ROUGH
    # A rim on which f is infinite has only the rounding of its radius to show.
    M, values = fit.aliasing.M, side_by_side(fit.rings)
    sizes = np.maximum.reduceat(abs(values), M.cumsum() - M, axis=1)
    heights = sizes.max(axis=0).tolist()
    inside = max(height for height, ring in zip(heights, fit.rings, strict=True) if 0 < ring.theta < np.pi)
    kept = [index for index in fit.off_center if heights[index] <= _TOWERING * inside]
    # That, or a needle at the centre, must not make all else look like rounding.
    levels, size = fit.ring_ends[:, kept].max(axis=1), sizes[:, kept].max(axis=1)
    aim = aim_of(fit, refiner.grid, refiner.goal, is_wary=False)
    unseen = np.maximum(_BUMP_LEVEL * aim / fit.stencil.view.l1_norm, _AT_ROUNDING * fit.noise)
    unseen *= size / (fit.largest + 1e-300)
    if (levels > unseen).any():
        smooth = np.maximum(np.minimum(fit.pointwise_error / FAR_SMOOTHER, _SMOOTH_RING * size), unseen)
        return Rings.SMOOTH if (levels <= smooth).all() else Rings.ROUGH
    is_tilted = (abs(fit.spectra[:, kept, 2:]) <= unseen[:, None, None]).all()
    return Rings.TILTED if is_tilted else Rings.RESOLVED
