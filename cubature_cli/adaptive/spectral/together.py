"""Refine one spectral grid for many members of a scan, each with its own estimate.

They are the components of one function, but do not wait for each other. After each fit, those that are
resolved leave. The rest go on in groups that want about the same samples, so that none pays for another's.
A member that gives any trouble is left out, to be integrated by itself.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ...base.columns import rows
from ...functions.factor import OutOfBudget
from ...functions.family import FamilyFactor
from ...weights.weight import Weight
from ..goal import Answers, Goal
from .fit import SpectralFit
from .grid import RING_COUNTS, Grid, NotSmooth
from .refine import Refiner
from .shortfall import Shortfall, estimate_of, shortfall_of

_ALIKE = 1.06  # members go on together if the grids that they want are within this factor in size
_MOST_VALUES = 1_000_000  # points times members in one group, which with its fit takes about 100 MB


def integrate_together(function: FamilyFactor, weight: Weight, goal: Goal) -> Iterator[Answers]:
    """For the members that the grid has resolved. Rounding may still keep one from the goal."""
    grid, waiting = Grid(function, goal.max_evaluations), []
    with contextlib.suppress(OutOfBudget, NotSmooth):
        grid.start()
        grid.add_center()
        waiting.append((Refiner(grid, weight, goal), function))
    while waiting:
        refiner, function = waiting.pop()
        fit = refiner.refit()
        short = shortfall_of(fit, refiner.grid, refiner.goal)
        is_short = _either(short.lacks_angles | short.lacks_rings, function)
        is_kept = ~function.is_lost[function.members.place]
        if not is_short.all():
            error, is_doubtful = estimate_of(fit, refiner.grid, short)
            is_done = is_kept & ~is_short & ~_either(is_doubtful, function)
            yield rows(_answers(refiner, function, fit, error), is_done)
        is_going_on = is_short & is_kept
        is_going_on &= ~_either(~np.isfinite(fit.radial_error + fit.noise), function)  # the sums overflow
        if not is_going_on.any():
            continue
        wishes = _wishes(refiner, fit, short, function)
        if is_going_on.all() and wishes.min() == wishes.max():
            with contextlib.suppress(OutOfBudget, NotSmooth):
                if refiner.mend(fit, short):
                    waiting.append((refiner, function))
            continue
        for wish in set(wishes[is_going_on].tolist()):
            chosen = np.nonzero(is_going_on & (wishes == wish))[0]
            components = np.append(chosen, chosen + function.components) if grid.is_complex else chosen
            part = function.some(chosen)
            waiting.append((refiner.narrowed(refiner.grid.narrowed(part, components), components), part))


def _either(flags: Array, function: FamilyFactor) -> Array:
    """By member, from its real and its imaginary part. The last axis is by real component."""
    count = function.components
    return flags[..., :count] | flags[..., -count:]


def _wishes(refiner: Refiner, fit: SpectralFit, short: Shortfall, function: FamilyFactor) -> Array:
    """By member: a label, which is the same for those whose next step is much the same."""
    count, points = function.components, int(fit.aliasing.M.sum())
    doubled = fit.aliasing.M.dot(_either(short.is_short_of_angles, function))
    wanted = refiner.rings_wanted(fit, short).reshape(-1, count).max(axis=0) * (not function.is_radial)
    rings = np.take(RING_COUNTS, np.searchsorted(RING_COUNTS, len(fit.rings) + wanted), mode="clip")
    lacks_angles = _either(short.lacks_angles, function)
    growth = lacks_angles * doubled / points + rings / len(fit.rings)
    wishes = np.ceil(np.log(growth) / np.log(_ALIKE)), lacks_angles, np.arange(count) * points // _MOST_VALUES
    keys = [np.nan_to_num(each, posinf=0).clip(0).astype(int) for each in wishes]
    return np.ravel_multi_index(keys, [each.max() + 1 for each in keys])


def _answers(refiner: Refiner, function: FamilyFactor, fit: SpectralFit, error: Array) -> Answers:
    joined, members, ones = refiner.grid.joined, function.members, np.ones(function.components, int)
    error = abs(joined(error)) + members.rounding * abs(joined(fit.largest)) * fit.stencil.view.l1_norm
    value, error = refiner.scale * joined(fit.value), refiner.scale * error
    total = refiner.weight.total * (members.radius / fit.disc.radius) ** 2 * ones
    return Answers(members.place, value, error, total, function.evaluations * ones, np.outer(ones, fit.sizes))
