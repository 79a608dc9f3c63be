"""Choose what to do with each cell whose error is too large, in the direction or directions that cause it.

its coefficients fall quickly    raise the rule
its samples are only noise       leave it, and count its error as firm
a curve was read in it           cut it along the curve             if the error must fall far enough,
it is rough, and nothing known   search it for an edge or a power   as halving is otherwise cheaper
otherwise                        halve it
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ...features.noise import ROW, noise_level
from .cell import CUT, FAN, LINED, PLAIN, READ, UNIT, Cell, Sides, boxes_of, halved, widest_gaps
from .look import NEEDY, Trouble
from .powers import POWER_GAIN
from .reading import EAGER
from .rules import FEWEST, MOST, USUAL, closed_rule, raised
from .sampler import Sampler
from .space import PHI, TAU

# By count: the tail over the coefficients of half its degree, below which raising pays. A kink gives about
# 0.2 at any count.
_PROMISING = {FEWEST: math.inf, USUAL: 0.25, raised(USUAL): 0.08, MOST: 0.0}
_FITTED = 2.0  # times that, in a cell whose edge would have to be fitted again in each half
_IN_STRIP = 0.3  # and in one that an edge is known to run through or beside
# Two halvings cost as much as fitting an edge, and gain this much on a jump, and on a kink.
_EDGE_GAIN, _KINK_GAIN = 4.0, 10.0
_KINKED = 0.4  # the tail over the coefficients of half its degree: a jump's is about a half
_MOST_REFITS = 2  # a cell's share of the tolerance may shrink once, as the integral becomes known
_INFINITE = 10.0  # the centre's sample over the next: log(r) has more
_EVERY_LINE = 0.1  # of the roughest line's: a power along the edge shows this much on each of them
_NOISE_FAILURES = 2  # an edge is fitted, or halved into view, within this many tries
_ROW_STARTS, _ROW_STEP = (0.37, 0.61), 2e-4  # of a cell: off the nodes; and a thousandth of their gap
_NOISE_MISFIT = 5.0  # the largest tail in a cell of noise, over its standard deviation, is below this


@dataclass(frozen=True)
class Remedies:
    """The new cells, by what each still needs."""

    ready: list[Cell] = field(default_factory=list)  # only its samples
    to_read: list[Cell] = field(default_factory=list)
    to_search: list[Trouble] = field(default_factory=list)
    to_cut_again: list[Trouble] = field(default_factory=list)  # along the edge that a search has found
    on_more_lines: list[Cell] = field(
        default_factory=list
    )  # knots on its new lines, for curves that were read
    noisy: list[int] = field(default_factory=list)  # the places of the troubles whose cells stay


def remedies_for(sampler: Sampler, troubles: list[Trouble], may_search: bool) -> Remedies:
    sides = [_directions(each) for each in troubles]
    suspects = [
        place
        for place, (each, (_, is_rough)) in enumerate(zip(troubles, sides, strict=True))
        if each.cell.failures >= _NOISE_FAILURES and each.cell.kind == PLAIN and True in is_rough
    ]
    remedies = Remedies(noisy=_only_noise(sampler, troubles, suspects))
    noisy = set(remedies.noisy)
    for place, (each, (rises, is_rough)) in enumerate(zip(troubles, sides, strict=True)):
        if place not in noisy:
            _add_remedy(remedies, each, rises, is_rough, may_search)
    return remedies


def _add_remedy(
    remedies: Remedies, trouble: Trouble, rises: Sides, is_rough: Sides, may_search: bool
) -> None:
    """The first that applies."""
    old, cell = trouble.cell, trouble.cell.copy()
    is_plain, axis, has_roughness = cell.kind == PLAIN, cell.axis, True in is_rough
    cell.eagerness = EAGER if cell.has_curve and not is_plain else 0
    least_gain = _KINK_GAIN if max(trouble.fall) < _KINKED else _EDGE_GAIN
    if has_roughness and is_plain and (trouble.gain > least_gain or old.strip_axis is not None):
        if cell.has_curve and old.eagerness <= 0:
            cell.eagerness = EAGER
            return remedies.to_read.append(cell)
        if may_search and not cell.has_curve and cell.wait <= 0:
            cell.samples, cell.strip_axis, trouble.cell = old.samples, old.strip_axis, cell
            return remedies.to_search.append(trouble)
    if cell.kind in (CUT, READ) and is_rough[axis] and trouble.gain > POWER_GAIN and _has_power(trouble):
        cell.kind, cell.patches = LINED, cell.patches if cell.has_curve else None  # panels place an edge anew
        return remedies.ready.append(cell)

    rings, angles = cell.count
    cell.count = raised(rings) if rises[TAU] else rings, raised(angles) if rises[PHI] else angles
    is_blurred = trouble.is_blurred and not has_roughness
    cell.refits += is_blurred
    if has_roughness and cell.kind == LINED and not is_rough[axis] and not cell.has_curve:
        for half in halved(cell, is_rough):
            half.kind, half.axis = LINED, axis
            remedies.ready.append(half)
    elif has_roughness:
        remedies.to_read.extend(halved(cell, is_rough))
    elif cell.kind == CUT and (rises[1 - axis] or is_blurred):
        trouble.cell = cell
        remedies.to_cut_again.append(trouble)
    else:
        (remedies.on_more_lines if rises[1 - axis] and cell.curves is not None else remedies.ready).append(
            cell
        )
    return None


def _directions(trouble: Trouble) -> tuple[Sides, Sides]:
    """By direction: where its rule should rise, and where it is rough."""
    cell, (in_tau, in_phi) = trouble.cell, trouble.tails
    # Blur looks like roughness, and is cured by fitting again. If that has been tried in vain, halve.
    if trouble.is_blurred:
        return (False, False), (cell.refits >= _MOST_REFITS,) * 2
    is_needy = [in_tau >= NEEDY * in_phi and in_tau > 0, in_phi >= NEEDY * in_tau and in_phi > 0]
    if trouble.is_sparse:
        gaps = widest_gaps(cell, trouble.lengths)
        is_needy = [
            (is_needy[side] and trouble.gain > 1) or gaps[side] >= gaps[1 - side] for side in (TAU, PHI)
        ]
    factor = _FITTED if cell.kind != PLAIN else 1.0 if cell.strip_axis is None else _IN_STRIP
    is_promising = [trouble.fall[side] < factor * _PROMISING[cell.count[side]] for side in (TAU, PHI)]
    if cell.kind >= LINED:
        across = 1 - cell.axis
        # A fan's first lines are too few to show a fall.
        is_young = cell.kind == FAN and not cell.has_curve and cell.count[across] == USUAL
        is_promising[across] = (is_promising[across] or is_young) and not trouble.is_sparse
        is_promising[cell.axis] = False
    rises = is_needy[TAU] and is_promising[TAU], is_needy[PHI] and is_promising[PHI]
    is_rough = [is_needy[TAU] and not is_promising[TAU], is_needy[PHI] and not is_promising[PHI]]
    if cell.kind >= LINED and True in is_rough:
        # A border across a singular curve makes the lines' integrals rough, so lines stay whole if they can.
        is_rough[1 - cell.axis], is_rough[cell.axis] = True, cell.kind == FAN or cell.has_two_edges
    return rises, is_rough


def _only_noise(sampler: Sampler, troubles: list[Trouble], suspects: list[int]) -> list[int]:
    """Two short rows of samples must both be as rough as the cell, since an edge may fall on one."""
    if not sampler.integrand.callables:
        return []
    for share in _ROW_STARTS:
        if not suspects:
            break
        own = [troubles[place] for place in suspects]
        boxes = boxes_of(each.cell for each in own)
        points = boxes.lo.dot(UNIT)[:, None] + boxes.size.dot(UNIT)[:, None] * (share + ROW * _ROW_STEP)
        levels = noise_level(sampler.once(points)[0][[each.component for each in own], np.arange(len(own))])
        suspects = [
            place
            for place, each, level in zip(suspects, own, levels.tolist(), strict=True)
            if each.misfit <= _NOISE_MISFIT * level
        ]
    return suspects


def _has_power(trouble: Trouble) -> bool:
    """Whether the lines of a cut cell are all roughest where they meet the edge or a rim."""
    cell = trouble.cell
    assert cell.samples is not None
    values = cell.samples[trouble.component, :, 1:-1]
    roughness = abs(values @ closed_rule(values.shape[2]).high_pass)
    patch = int(roughness.argmax()) // roughness[0].size
    # Panels could miss an edge beside the centre, so there only an infinite power will do.
    is_at_center = cell.lo[TAU] == 0 and abs(values[0, 0, 0]) > _INFINITE * abs(values[0, 0, 1])
    may_start = patch > 0 or (cell.axis == TAU and is_at_center)
    may_end = patch < len(values) - 1 or (cell.axis == TAU and cell.hi[TAU] == 1)
    nodes = roughness[patch].argmax(axis=1).tolist()
    if not all((node < 2 and may_start) or (node >= values.shape[2] - 2 and may_end) for node in nodes):
        return False
    return bool(roughness[patch].max(axis=1).min() > _EVERY_LINE * roughness.max())
