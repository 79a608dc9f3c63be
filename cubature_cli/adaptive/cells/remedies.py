"""Choose what to do with each cell whose error is too large, in the direction or directions that cause it.

its coefficients fall quickly    raise the rule
its samples are only noise       leave it, and count its error as firm
a curve was read in it           cut it along the curve             if the error must fall far enough,
it is rough, and nothing known   search it for an edge or a power   as halving is otherwise cheaper
otherwise                        halve it
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...base.columns import joined, rows
from ...features.noise import ROW, noise_level
from .assess import Findings
from .curves import Curves
from .cutting import on_more_lines
from .fitting import POWER_GAIN, Wanted, cut_again, fit
from .reading import EAGER
from .rules import FEWEST, MOST, USUAL, closed_rule, raised
from .sampler import Sampler
from .space import TAU, Space
from .table import Cells, Kind, grouped, halved

_NEEDY = 0.2  # of the other direction's error: a direction with less is left as it is
# The tail over the coefficients of half its degree, below which raising pays. A kink gives about 0.2 at any
# count.
_PROMISING = np.zeros(MOST + 1)
_PROMISING[[FEWEST, USUAL, 2 * USUAL - 1]] = np.inf, 0.25, 0.08
_FITTED = 2.0  # times that, in a cell whose edge would have to be fitted again in each half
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
class Remedied:
    fresh: Cells  # plain, and still to be read
    ready: Cells  # with their rules
    is_noise: Array  # by old cell: whether it stays as it is
    left_out: Array  # by component: a bound on what the new cells do not cover
    powers: list[tuple[complex, bool]]  # as for `Fitted`


class _Remedy(IntEnum):
    RESAMPLE = 0  # with the rules that it now has
    HALVE = 1
    HALVE_LINED = 2  # across its lines, which stay
    READ = 3
    SEARCH = 4
    LINE = 5  # a cut cell, which proves to have a power beside its edge
    CUT_AGAIN = 6
    MORE_LINES = 7
    LEAVE = 8  # as noise


def remedied(sampler: Sampler, curves: Curves, cells: Cells, found: Findings, wanted: Wanted) -> Remedied:
    rises, is_rough, is_blurred = _directions(cells, found, wanted, sampler.space)
    remedy = _chosen(sampler, curves, cells, found, wanted, rises, is_rough, is_blurred)
    # These three choose their own rules.
    rises &= ((remedy != _Remedy.READ) & (remedy != _Remedy.SEARCH) & (remedy != _Remedy.LINE))[:, None]
    is_fitted = cells.kind != Kind.PLAIN
    cells = changed(
        cells,
        count=np.where(rises, raised(cells.count), cells.count),
        wait=cells.wait + (is_blurred & is_fitted),
        eagerness=np.where((remedy == _Remedy.READ) | (cells.has_curve & is_fitted), EAGER, 0),
    )
    nothing = rows(cells, slice(0))
    fresh, ready, left_out = [nothing], [nothing], np.zeros(1)
    powers: list[tuple[complex, bool]] = []
    for group in grouped(remedy):
        some = rows(cells, group)
        match remedy[group[0]]:
            case _Remedy.RESAMPLE:
                ready.append(some)
            case _Remedy.HALVE:
                fresh.append(halved(some, is_rough[group]))
            case _Remedy.HALVE_LINED:
                halves = halved(some, is_rough[group])
                ready.append(changed(halves, kind=some.kind.repeat(2), axis=some.axis.repeat(2)))
            case _Remedy.READ:
                fresh.append(some)
            case _Remedy.SEARCH:
                fitted = fit(sampler, some, rows(wanted, group))
                ready.append(fitted.cells)
                fresh.append(halved(fitted.failed, _rough_sides(sampler, fitted.failed, wanted)))
                left_out, powers = fitted.left_out, fitted.powers
            case _Remedy.LINE:
                some.patches[~some.has_curve] = None  # panels place an unknown edge for themselves
                ready.append(changed(some, kind=np.full(len(some), Kind.LINED)))
            case _Remedy.CUT_AGAIN:
                ready.append(cut_again(sampler, some, rows(wanted, group), is_blurred[group]))
            case _Remedy.MORE_LINES:
                ready.append(on_more_lines(curves, some))
    return Remedied(joined(*fresh), joined(*ready), remedy == _Remedy.LEAVE, left_out, powers)


def _directions(cells: Cells, found: Findings, wanted: Wanted, space: Space) -> tuple[Array, Array, Array]:
    """By cell and direction, where its rule should rise and where it is rough; and by cell, whether it is
    blurred.
    """
    each, is_plain, is_lined = np.arange(len(cells)), cells.kind == Kind.PLAIN, cells.kind >= Kind.LINED
    tails, fall = (part[each, :, wanted.component] for part in (found.tails, found.fall))
    is_needy = (tails >= _NEEDY * tails.max(axis=1, keepdims=True)) & (tails > 0)
    # Blur looks like roughness, and is cured by fitting again. If that has been tried in vain, the cell is
    # halved.
    is_blurred = (found.blur[each, wanted.component] > _NEEDY * tails.max(axis=1)) & ~wanted.is_sparse
    is_stuck = is_blurred & (cells.wait >= _MOST_REFITS)
    is_needy &= ~is_blurred[:, None]
    if wanted.is_sparse.any():
        gaps = cells.gaps(space)
        is_widest = (is_needy & (wanted.gain > 1)[:, None]) | (gaps >= gaps[:, ::-1])
        is_needy = np.where(wanted.is_sparse[:, None], is_widest, is_needy)
    is_promising = fall < _PROMISING[cells.count] * np.where(is_plain, 1, _FITTED)[:, None]
    if not is_lined.any():
        return is_needy & is_promising, (is_needy & ~is_promising) | is_stuck[:, None], is_blurred & ~is_stuck

    # A fan's first lines are too few to show a fall.
    is_promising |= ((cells.kind == Kind.FAN) & ~cells.has_curve)[:, None] & (cells.count == USUAL)
    is_along = is_lined[:, None] & (np.arange(2) == cells.axis[:, None])
    is_promising &= ~is_along & ~(is_lined & wanted.is_sparse)[:, None]
    is_rough = is_needy & ~is_promising
    # A border that crosses a singular curve makes the lines' integrals rough, so they stay whole if they can.
    keeps_lines = ((cells.kind == Kind.LINED) & (cells.failures == 0))[:, None]
    is_rough = np.where(
        is_lined[:, None], is_rough.any(axis=1, keepdims=True) & ~(is_along & keeps_lines), is_rough
    )
    return is_needy & is_promising, is_rough | is_stuck[:, None], is_blurred & ~is_stuck


def _chosen(
    sampler: Sampler,
    curves: Curves,
    cells: Cells,
    found: Findings,
    wanted: Wanted,
    rises: Array,
    is_rough: Array,
    is_blurred: Array,
) -> Array:
    """The first remedy that applies to each cell."""
    has_roughness = is_rough.any(axis=1)
    is_kinked = found.fall[np.arange(len(cells)), :, wanted.component].max(axis=1) < _KINKED
    is_worth = (
        has_roughness
        & (wanted.gain > np.where(is_kinked, _KINK_GAIN, _EDGE_GAIN))
        & (cells.kind == Kind.PLAIN)
    )
    may_be_unknown = not sampler.is_known or curves.is_singular.any()
    may_be_noise = has_roughness & (cells.failures >= _NOISE_FAILURES)
    may_be_power = cells.along(is_rough) & (wanted.gain > POWER_GAIN)
    in_order = {
        _Remedy.LEAVE: _is_noise(sampler, cells, found, wanted, may_be_noise),
        _Remedy.READ: is_worth & cells.has_curve & (cells.eagerness <= 0),
        _Remedy.SEARCH: is_worth & ~cells.has_curve & (cells.wait <= 0) & may_be_unknown,
        _Remedy.LINE: _is_rough_beside_edge(cells, found, wanted, may_be_power),
        _Remedy.HALVE_LINED: has_roughness
        & (cells.kind == Kind.LINED)
        & ~cells.along(is_rough)
        & ~cells.has_curve,
        _Remedy.HALVE: has_roughness,
        _Remedy.CUT_AGAIN: (cells.kind == Kind.CUT) & (cells.across(rises) | is_blurred),
        _Remedy.MORE_LINES: cells.across(rises)
        & np.array([each is not None for each in cells.curves.tolist()]),
    }
    remedy = np.full(len(cells), _Remedy.RESAMPLE)
    for each, applies in reversed(in_order.items()):
        remedy[applies] = each
    return remedy


def _rough_sides(sampler: Sampler, cells: Cells, wanted: Wanted) -> Array:
    """By cell and direction: where the usual rule's tails are large, in the component that is roughest."""
    if not len(cells):
        return np.zeros((0, 2), bool)
    values = np.nan_to_num(
        sampler(cells.grid(USUAL, USUAL))[0][np.unique(wanted.component % sampler.components)],
        posinf=0.0,
        neginf=0.0,
    )
    tails = np.stack(
        [closed_rule(USUAL).errors(each)[..., 0].sum(axis=2) for each in (values.swapaxes(2, 3), values)], 2
    )
    return (tails >= _NEEDY * tails.max(axis=2, keepdims=True)).any(axis=0)


def _is_noise(sampler: Sampler, cells: Cells, found: Findings, wanted: Wanted, is_suspect: Array) -> Array:
    """Two short rows of samples must both be as rough as the cell, since an edge may fall on one."""
    is_noise = is_suspect & (cells.kind == Kind.PLAIN) & bool(sampler.integrand.callables)
    for share in _ROW_STARTS:
        if not len(chosen := np.nonzero(is_noise)[0]):
            break
        start, step = ((each[chosen] * [1, 1j]).sum(axis=1)[:, None] for each in (cells.lo, cells.size))
        component = wanted.component[chosen]
        values = sampler.once(start + step * (share + ROW * _ROW_STEP))[0][component, np.arange(len(chosen))]
        is_noise[chosen] = found.misfit[chosen, component] <= _NOISE_MISFIT * noise_level(values)
    return is_noise


def _is_rough_beside_edge(cells: Cells, found: Findings, wanted: Wanted, is_suspect: Array) -> Array:
    """Whether the lines of a cut cell are roughest where they meet the edge or a rim, as they are beside a
    power.
    """
    has_power = is_suspect & ((cells.kind == Kind.CUT) | (cells.kind == Kind.READ))
    at_ends = np.column_stack([cells.lo[:, TAU] == 0, cells.hi[:, TAU] == 1]) & (cells.axis == TAU)[:, None]
    for index in np.nonzero(has_power)[0]:
        values = found.samples[index][wanted.component[index], :, 1:-1]
        roughness = abs(values @ closed_rule(values.shape[2]).high_pass)
        # Panels could miss an edge beside the centre, so there only an infinite power will do.
        at_ends[index, 0] &= bool(abs(values[0, 0, 0]) > _INFINITE * abs(values[0, 0, 1]))
        patch = int(roughness.max(axis=(1, 2)).argmax())
        node = roughness[patch].argmax(axis=1)
        is_at_edge = ((node < 2) & (patch > 0 or at_ends[index, 0])) | (
            (node >= values.shape[2] - 2) & (patch < len(values) - 1 or at_ends[index, 1])
        )
        has_power[index] = (
            is_at_edge.all() and roughness[patch].max(axis=1).min() > _EVERY_LINE * roughness.max()
        )
    return has_power
