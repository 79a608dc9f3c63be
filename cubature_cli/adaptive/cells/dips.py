"""Reduce an indicator's values in a cell to a `Reading`: its signs, its slopes, and where it dips.

A function that is least at a node, among those on a line, may fall further beside it. How far follows from
its change of slope there. The dips of the two directions add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .curves import ENDS, GAPS, NEXT, NODES, PEAK_DIP, STEEP, TO_DIPS, VANISHES, Curves, Near, Role
from .nodes import ALL, as_sets
from .rules import USUAL

_STEP_DROP = 1.5  # from one place to the next node: erfc is then at 3% of its height, as such a peak is
_MILD_DIP = 4 * PEAK_DIP  # half the gap leaves a quarter of a dip
_BENT = 0.25  # of the dip at the third node: a parabola has half as much at the first
_BLAMED = 0.25  # of a dip: a direction that makes more of it is halved


def _to_slopes() -> Array:
    """From the steps on a line to the slope in each gap; and before and after those, by a parabola."""
    slopes = np.diag(1 / GAPS)
    ends = slopes[[0, -1]] + (slopes[[0, -1]] - slopes[[1, -2]]) * GAPS[0] / NODES[2]
    return np.vstack([ends[:1], slopes, ends[1:]])


_TO_SLOPES = _to_slopes()


@dataclass(slots=True)
class Reading:
    """One indicator in one cell."""

    place: int  # of the cell
    curve: int
    role: Role
    values: Array  # by tau and phi
    least: float
    greatest: float
    change: Sequence[float]  # by direction, as is the next: the largest from one node to the next
    slope: Sequence[float]  # the least near its curve; negative if it changes sign there
    acts: int  # a set of nodes, as are the rest: the first of each square in which its zeros may matter
    positive: int
    zero: int
    dipping: int  # beside which it may reach zero, or make a peak
    by_tau: int  # at which tau has its share in the dip or the layer
    by_phi: int
    layered: int = 0
    deep: int = 0  # at which a peak is so narrow that twice the nodes would not show it


def readings_of(curves: Curves, near: Near) -> list[Reading]:
    values, count = near.values, len(near.cell)
    are_peaks, are_smooth = curves.are_peaks.take(near.curve), curves.are_smooth.take(near.curve)
    # By node, line and row: the rays of all the rows, and then their rings.
    lines = np.concatenate([values, values.swapaxes(0, 1)], axis=2)
    steps, twice = lines[1:] - lines[:-1], np.concatenate([near.curve, near.curve])
    sign = ((lines > 0) & ~curves.are_peaks.take(twice)) * 2.0 - 1.0  # so that what matters is least
    factors = curves.dip_factors.take(twice)
    if np.count_nonzero(is_by_tip := factors > 1):
        touch = VANISHES * (near.greatest - near.least)
        is_by_tip &= np.tile(((near.least > -touch) | (near.greatest < touch)) & ~are_smooth, 2)
    dips = _dips(lines, steps, sign, is_by_tip) * factors
    in_tau, in_phi = dips[:, :, :count], dips[:, :, count:].swapaxes(0, 1)  # views, which layers add to
    dip, depth, of_layers = in_tau + in_phi, values * sign[:, :, :count], []
    if np.count_nonzero(are_smooth):
        # A peak or a step is felt some way from where its indicator is highest, or zero.
        reach = np.where(are_peaks, -curves.lowest_felt.take(near.curve), STEEP * are_smooth)
        is_dipping = dip > np.maximum(depth - reach, np.where(are_peaks, PEAK_DIP, _STEP_DROP * are_smooth))
        dips[ENDS] += _layers(curves, twice, lines)
        without_layers, dip = dip, in_tau + in_phi
        of_layers = [dip > without_layers, dip >= _MILD_DIP]
    else:
        is_dipping = dip > depth
    is_zero = abs(values) <= VANISHES * np.maximum(near.greatest, -near.least)
    flags = [values > 0, is_zero, is_dipping, in_tau > _BLAMED * dip, in_phi > _BLAMED * dip, *of_layers]
    sets = [[ALL] * count, *as_sets(flags)] if near.acts is None else as_sets([near.acts, *flags])
    # A peak has no curve to follow.
    slopes = _slopes(lines, steps) if np.count_nonzero(are_peaks) < count else [[()] * count] * 2
    places, numbers = near.cell.tolist(), near.curve.tolist()
    roles, bounds = [curves.roles[each] for each in numbers], (near.least.tolist(), near.greatest.tolist())
    return list(map(Reading, places, numbers, roles, values.transpose(2, 0, 1), *bounds, *slopes, *sets))


def _dips(lines: Array, steps: Array, sign: Array, is_by_tip: Array) -> Array:
    """Along the first axis: how far sign·values may fall below each node at which it is least.

    The far side of a tip may level off, so any node will do where no curve shows, but a tip may be near.
    """
    dips = sign * TO_DIPS.dot(lines.reshape(USUAL, -1)).reshape(lines.shape)
    # At an end, the parabola through the last three nodes must be falling into the cell; or the first turn
    # must be far sharper than the second, as where the tip of a cone lies in the first gap.
    tip = dips[ENDS] - _BENT * abs(dips[2 :: USUAL - 5])
    bend = dips[ENDS] * (2 / GAPS[0] / NODES[2])
    fall = np.maximum(bend * GAPS[0] - abs(steps[:: USUAL - 2]) / GAPS[0], 0.0)
    dips[ENDS] = np.fmax(fall * fall / bend, tip)
    is_dip = (dips > 0) & (dips < np.inf)
    is_dip[1:] &= (sign[1:] * steps <= 0) | is_by_tip
    is_dip[:-1] &= (sign[:-1] * steps >= 0) | is_by_tip
    return np.where(is_dip, dips, 0.0)


def _layers(curves: Curves, curve: Array, lines: Array) -> Array:
    """By end: the drop from it, where a peak or a step is over before the next node.

    The node at the end has it, but counts for nothing if the Jacobian or another factor is zero there.
    """
    end, beside, is_peak = lines[ENDS], lines[NEXT], curves.are_peaks.take(curve)
    drop = np.where(is_peak, end - beside, abs(beside) - abs(end))
    matters = np.where(is_peak, end > curves.lowest_felt.take(curve), abs(end) < STEEP)
    least = np.where(is_peak, PEAK_DIP, np.where(curves.are_smooth.take(curve), _STEP_DROP, np.inf))
    return np.where(matters & (drop > least) & (drop < np.inf), drop, 0.0)


def _slopes(lines: Array, steps: Array) -> list[list[Sequence[float]]]:
    """The `change` and `slope` of each row's `Reading`."""
    rows = lines.shape[2]
    change = np.maximum.reduce(abs(steps).reshape(-1, rows)).reshape(2, -1)
    is_near = abs(lines) <= np.maximum(change, change[::-1]).ravel()
    is_felt = np.concatenate([is_near[:1], is_near[1:] | is_near[:-1], is_near[-1:]]).reshape(-1, rows)
    slopes = _TO_SLOPES.dot(steps.reshape(USUAL - 1, -1)).reshape(-1, rows)
    felt = np.where(is_felt, slopes, np.nan)
    least = np.fmax(np.fmin.reduce(felt), -np.fmax.reduce(felt))
    return [each.reshape(2, -1).T.tolist() for each in (change, least)]
