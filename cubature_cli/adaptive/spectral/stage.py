"""The spectral stage of one integral: its answer, and what it has seen of an f that it could not resolve."""

import logging
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...base.arrays import Array
from ...features.reading import is_rough
from ...formula.tree import number
from ...functions.factor import Factor, OutOfBudget
from ...rules.spectral import tau_at
from ...weights.weight import Weight
from ..goal import Answer, Goal
from .fit import SpectralFit
from .grid import CHECK_PHI, CHECK_TAU, Grid, NotSmooth
from .refine import Refiner
from .shortfall import aim_of, explained_miss
from .stalls import FAR_SMOOTHER, OFF_RIM

log = logging.getLogger("cubature_cli")

_FURTHER = 3  # than a check point may miss the fit, for the worst of thousands of points
_VALUES_AT_ONCE = 1_000_000  # points times modes, which bounds the memory
# A bump of σ = 0.03 radii has 500 times the integral of the level that it leaves in its nearest ring's modes.
_BUMP_LEVEL = 1 / 2000
_TOWERING = 10  # times the other rings: a power below −0.1 at a rim is this large a hair inside it
_SMOOTH_RING = 5e-3  # of f's size: the last modes of a first ring with a kink or a jump on it are larger
_AT_ROUNDING = 30  # times a sample's noise: the largest of some hundred modes stays below this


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
    grid: Grid | None = None
    fit: SpectralFit | None = None
    rings: Rings = Rings.ROUGH

    def samples(self, components: int) -> tuple[Array, Array]:
        """The points tau + i·phi of the grid and its checks, and f there by component."""
        if self.fit is None or self.grid is None:
            return np.empty(0, complex), np.empty((components, 0))
        rings = self.fit.rings
        tau = tau_at(self.fit.disc, np.array([ring.theta for ring in rings]))
        tau = np.append(tau.repeat(self.fit.stencil.aliasing.M), CHECK_TAU)
        points = tau + 1j * np.concatenate([*(ring.phi for ring in rings), CHECK_PHI])
        values = self.grid.joined(
            np.concatenate([*(ring.values for ring in rings), self.grid.checks], axis=1)
        )
        is_inside = (tau > OFF_RIM) & (tau < 1 - OFF_RIM)
        return points[is_inside], values[:, is_inside]

    def misses(self, points: Array, values: Array) -> Array:
        """By component: how far f is from the fit at the worst of these points, if that is unexplained."""
        fit, grid = self.fit, self.grid
        assert fit is not None and grid is not None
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
        if function.meshes or (hint and is_rough(hint, weight.disc, function.whole is not None)):
            log.debug("spectral: watching shows that f is rough")
            return _at_a_glance(grid, weight, goal)
        while refiner.step():
            pass
    except OutOfBudget:
        log.debug("spectral: stopped by the limit on evaluations")
        answer = refiner.answer()
        return Spectral(replace(answer, is_cut_short=True), grid, refiner.fit) if answer else Spectral()
    except NotSmooth:
        log.debug("spectral: f has no value at a sample, or too many components")
        return Spectral()
    verdict = "rough" if refiner.error is None else "noisy" if function.noise else "resolved"
    log.debug("spectral: f is %s, on %d rings and %d points", verdict, len(grid.rings), grid.points)
    seen = _along_rings(refiner) if refiner.error is None else Rings.ROUGH
    return Spectral(refiner.answer(), grid, refiner.fit, seen)


def _at_a_glance(grid: Grid, weight: Weight, goal: Goal) -> Spectral:
    """What the first grid shows of an f that is known to be rough. It needs no modes of the weight."""
    refiner = Refiner(grid, weight if weight.is_plain else Weight(number(1), grid.disc), goal)
    fit = refiner.refit()
    if not grid.function.meshes:  # a fine table would pass for noise
        refiner.is_noisy(fit)
    total, l1_norm, _ = weight.sums
    value, size = grid.joined(fit.value) * total, abs(grid.joined(fit.largest)) * l1_norm
    answer = Answer(value, abs(value) + 2 * size, abs(value), is_trusted=False)
    return Spectral(answer, grid, fit, _along_rings(refiner))


def _along_rings(refiner: Refiner) -> Rings:
    fit = refiner.fit
    if fit is None or not np.isfinite(fit.noise).all():
        return Rings.ROUGH
    # A rim on which f is infinite has only the rounding of its radius to show.
    M, values = fit.stencil.aliasing.M, np.concatenate([ring.values for ring in fit.rings], axis=1)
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
