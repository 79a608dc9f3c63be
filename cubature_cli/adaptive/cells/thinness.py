"""Measure the thinnest part of a mask from the cells' samples: a vane, a slit or a pinhole.

A line that crosses one has a pulse: a step, a plateau, and a step back. So has a line that cuts off the tip
of a corner, or grazes a large curve. But there the pulses of neighbouring lines grow quickly. So a cell
counts only if most of its lines have a short pulse, or if all that stands out in it is well inside it.
"""

import numpy as np

from ...base.arrays import Array
from .audit import roughest_component
from .cell import PLAIN, UNIT, USUAL_COUNTS, Cell, boxes_of, coordinates
from .rules import USUAL, closed_rule
from .sampler import Sampler
from .space import PHI, TAU, Space

_STEP = 10.0  # a step is this many times any other change along its line. A smooth peak's flanks are not
_BAND_LINES = 7  # of nine
_EVEN = 0.6  # their mean pulse over the longest, which is a half in a corner
_SHORT = 0.45  # of a line
_LADDER = 0.15 / 2.0 ** np.arange(11, -1, -1)  # in radii
_MOST_WITNESSES = 3
_MIDDLES = (closed_rule(USUAL).nodes[1:] + closed_rule(USUAL).nodes[:-1]) / 2


def thinnest(cells: list[Cell], space: Space) -> float:
    """The median width over the cells that hold a thin part; infinite if none does."""
    if not (cells := [cell for cell in cells if cell.kind == PLAIN and cell.count == USUAL_COUNTS]):
        return np.inf
    values = roughest_component(np.array([cell.samples for cell in cells]))[:, 0]
    if values.dtype.kind == "c":  # each part may have a mask of its own
        cells, values = cells * 2, np.concatenate([values.real, values.imag])
    pulses = _pulses(np.concatenate([values.swapaxes(1, 2)[:, None], values[:, None]], axis=1))
    if not np.count_nonzero(pulses):  # which are by cell, direction and line
        return np.inf
    lengths = boxes_of(cells).lengths(space)
    counts, longest = (pulses > 0).sum(axis=2), pulses.max(axis=2)
    is_band = (counts >= _BAND_LINES) & (longest < _SHORT) & (pulses.sum(axis=2) > _EVEN * counts * longest)
    is_island = ((counts > 1) & (longest < _SHORT) & ~pulses[:, :, :: USUAL - 1].any(axis=2)).all(axis=1)
    is_island &= _is_level_around(values)
    widths = np.where(
        is_band | is_island[:, None], pulses.sum(axis=2) / np.maximum(counts, 1) * lengths, np.inf
    )
    widths = np.minimum(widths[:, TAU], widths[:, PHI])
    return float(np.median(widths[widths < np.inf])) if (widths < np.inf).any() else np.inf


def width_at(sampler: Sampler, points: Array) -> float:
    """The least width of the plateaus on which these points lie, from a ladder of samples each way.

    For witnesses that hit what all the nodes of a cell missed. Infinite if none is thin.
    """
    disc, points = sampler.space.disc, points[:_MOST_WITNESSES]
    units = UNIT / sampler.space.metric(coordinates(points), coordinates(points))
    ladders = (units[:, :, None] * [-1, 1])[..., None] * disc.radius * _LADDER  # by point, direction and side
    around = points[:, None, None, None] + ladders
    changes = abs(sampler.once(around)[0] - sampler(points)[0][..., None, None, None]).max(axis=0)
    has_left = _STEP * changes > changes.max(axis=(1, 2, 3), keepdims=True)
    rung = has_left.argmax(axis=3)
    # At a step, the first sample that has left the plateau has gone all the way.
    is_step = 2 * np.take_along_axis(changes, rung[..., None], 3)[..., 0] > changes.max(axis=3)
    reaches = np.where(has_left.any(axis=3) & is_step, _LADDER[rung] * disc.radius / 2**0.5, np.inf)
    return float(reaches.sum(axis=2).min(initial=np.inf))


def _pulses(values: Array) -> Array:
    """Along the last axis: the length of the line's pulse, as a share of it; zero if it has none."""
    lines = np.ascontiguousarray(values.reshape(-1, USUAL).T)  # a short last axis is slow to reduce
    steps, pulses = lines[1:] - lines[:-1], np.zeros(lines.shape[1])
    height = np.minimum(steps.max(axis=0), -steps.min(axis=0))
    is_pulse = ((_STEP * abs(steps) >= height).sum(axis=0) == 2) & (height > 0)
    up, down = steps[:, is_pulse].argmax(axis=0), steps[:, is_pulse].argmin(axis=0)
    pulses[is_pulse] = abs(_MIDDLES[up] - _MIDDLES[down]) * (abs(up - down) > 1)
    return pulses.reshape(values.shape[:-1])


def _is_level_around(values: Array) -> Array:
    border = np.concatenate([values[:, 0], values[:, -1], values[:, :, 0], values[:, :, -1]], axis=1)
    return _STEP * np.ptp(border, axis=1) < np.ptp(values, axis=(1, 2))
