"""Whole rings, on equal angles.

A trigonometric polynomial takes one exact rule. Any other ring has its angles doubled until its last modes
are small. One that doubling will not serve goes to `remedies`, which cuts it into panels.
"""

import cmath
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN
from .assess import KINK, SAFETY, Discoveries, LineIntegrals, Readings, Samples, Values, received
from .panels import Panel
from .remedies import Suspect, Verdict, diagnosed, remedies
from .sequences import MOST_ON_RING, NestedRule, nested_rule

Density = Callable[[Array, Array], Values]  # from rings' numbers and angles

# The trapezoid rule's error is the mode M, far beyond the last one seen. If the modes fall from M/4 to M/2
# faster than a kink's, the estimate follows them part of the way. But by no more than this factor, which
# leaves a bump that shows only in a sample's last digits above the tolerance.
_MOST_GAIN = 0.02
_RING_MISS = 4.0  # an interpolant that is as good as its last coefficients say misses by up to this many


class Aim(NamedTuple):
    needs_modes: bool  # whether the interpolants are wanted, and not only their integrals
    most: float  # samples that may be added for accuracy. If there is such a limit, no ring is cut


class Whole(NamedTuple):
    """By ring and component, with zeros for a ring that is cut."""

    integral: Array
    l1_norm: Array
    error: Array
    nodes: list[tuple[Array, Array]]  # if modes are wanted: rings, and their values by component and ring
    pieces: list[Panel]  # of the rings that have been cut
    failing: list[int]  # the rings that a limit has stopped


@cache
def _equal_angles(count: int) -> tuple[Array, Array, Array]:
    """The angles, their weights, and the map to the two modes of the highest frequency."""
    phi = TURN * np.arange(count) / count
    return phi, np.full(count, TURN / count), TURN / count * np.exp(np.outer(phi, [1j, -1j]) * (count // 2))


def of_degree(degree: int, is_sure: bool, density: Density, start: Array, discoveries: Discoveries) -> Whole:
    """If the degree is only presumed, the next mode counts as error."""
    angles, weights, to_next = _equal_angles((2 * degree + 8 if degree else 1) if is_sure else 2 * degree + 3)
    phi, rings = angles + start[:, None], np.arange(len(start))
    values, errors = density(rings.repeat(len(angles)), phi.ravel())
    values = values.reshape(-1, *phi.shape)
    if not cmath.isfinite(np.vdot(values, values)):
        is_bad = np.asarray(~np.isfinite(values).all(axis=0))
        discoveries.undefined[:] = np.where(is_bad.any(axis=1), angles[is_bad.argmax(axis=1)], np.nan)
        values = np.where(is_bad, 0.0, values)
    l1_norm = abs(values) @ weights
    error = EPS * (1 + degree) / 2 * l1_norm  # mode k multiplies an angle's rounding by k
    if not is_sure:
        modes = abs(values @ to_next)
        error += modes[..., 0] + modes[..., 1]
    if errors is not None:
        error += errors.reshape(-1, *phi.shape) @ weights
    return Whole((values @ weights).T, l1_norm.T, error.T, [(rings, values)], [], [])


def by_doubling(
    task: LineIntegrals, density: Density, start: Array, least: Array, found: Discoveries, aim: Aim
) -> Whole:
    """`least` is the number of angles that each ring must have, or 0 for one that is not whole."""
    rings, sums, nodes, spare = least.nonzero()[0], np.empty(0), [], aim.most
    stopped: list[int] = []
    pieces: list[Panel] = []
    count, earlier = min(least.take(rings).tolist()), None
    while True:
        rule, fresh = nested_rule(count), slice(1, -2, 2) if earlier else slice(None)
        phi = start.take(rings)[:, None] + TURN * rule.points
        values = density(rings.repeat(count // 2 if earlier else count + 2), phi[:, fresh].ravel())
        samples, gap = received(values, slice(None), phi, earlier, fresh)
        own, readings = _assessed(rule, samples, task.offset.take(rings), aim.needs_modes)
        if len(rings) == len(least):
            sums = own
        else:
            sums = sums if earlier else np.zeros((*own.shape[:2], len(least)))
            sums = sums.astype(complex) if own.dtype.kind == "c" else sums
            sums[:, :, rings] = own
        allowed, error = task.tolerance(sums[0].T, sums[1].real.T).take(rings, 0).T, own[2].real
        is_failing = (error > np.maximum(allowed, own[3].real)).any(axis=0)
        is_sparse = least.take(rings) > count
        goes_on = is_failing | is_sparse
        if gap is not None:
            found.undefined[rings], goes_on = gap, goes_on & np.isnan(gap)
        if len(failing := (goes_on & ~is_sparse).nonzero()[0]):
            spare, can_rise = spare - count * len(failing), count < MOST_ON_RING
            if aim.most < np.inf and (spare < 0 or not can_rise):
                stopped, goes_on[failing] = stopped + rings[failing].tolist(), False
            elif aim.most == np.inf and (task.spacing is not None or not can_rise):
                doubtful = diagnosed(rule, readings, error / allowed, failing, can_rise)
                suspects = [_suspect(rings, phi, allowed, error, *each) for each in doubtful]
                for (row, *_), remedy in zip(doubtful, remedies(task, suspects, found), strict=True):
                    goes_on[row] = remedy is Verdict.RISE
                    pieces += remedy if isinstance(remedy, list) else []
        if aim.needs_modes:
            nodes.append((rings[~goes_on], samples.values[:, ~goes_on, :-2]))
        if not len(left := goes_on.nonzero()[0]):
            break
        rings, earlier, count = rings.take(left), samples.of(left), 2 * count
    if pieces:  # their rough integrals have served the tolerance until now
        sums[:, :, [each.line for each in pieces]] = 0.0
    return Whole(sums[0].T, sums[1].real.T, (sums[2] + EPS / 2 * sums[1]).real.T, nodes, pieces, stopped)


def _suspect(rings: Array, phi: Array, allowed: Array, error: Array, *diagnosis: int) -> Suspect:
    (row, part, point, is_promising), count = diagnosis, phi.shape[1] - 2
    start, at = phi.item(row, 0), phi.item(row, point)
    state = part, allowed.item(part, row), error.item(part, row), bool(is_promising), count < MOST_ON_RING, 0
    ring = Panel(rings.item(row), start, start + TURN, 0.0, 1.0, 1, count)
    return Suspect(ring, *state, at, TURN / count, at - TURN / 2, at + TURN / 2)


def _assessed(rule: NestedRule, samples: Samples, offset: Array, needs_modes: bool) -> tuple[Array, Readings]:
    """By component and ring: the integral, the L1 norm, the error, and the error that no rule would lower."""
    values, errors = samples
    mean, size, misses, last, middle = rule.read(values)
    error, misses = SAFETY * last, misses - _RING_MISS * last
    if not needs_modes:
        error *= np.fmin(np.fmax((last / (KINK * middle)) ** 1.5, _MOST_GAIN), 1.0)
    # Rounding moves each node, which changes the integral by that times the total variation.
    variation = abs(values[..., 1:-2] - values[..., :-3]).sum(axis=2)
    firm = 8 * EPS * size + variation * (EPS + 2 * EPS / TURN * offset)
    if errors is not None:
        carried, misses = errors @ rule.weights, misses - errors.transpose(2, 0, 1)[-2:]
        error, firm = error + carried, firm + (1 + SAFETY) * carried
    probes = np.maximum(misses, 0.0) * rule.blind_spot
    error += probes[0] + probes[1]
    return TURN * np.array([mean, size, error, firm]), Readings(values, last, middle, probes)
