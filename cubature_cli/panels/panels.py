"""Panels on many lines at once, each with a chart in which the integrand is smooth.

A line has the variable t. A panel is an interval [lo, hi] of its own variable u, and its chart gives t:

    power m   t = anchor + reach·u^m       m = 1 is plain. m = 2 makes a square root analytic, and m = 4
                                           makes any mild singularity at the anchor very weak
    SINH      t = anchor + reach·sinh(u)   for a peak or a near pole of width `reach` at the anchor
    DEPTH     t = anchor + reach·exp(−u)   for going arbitrarily close to the anchor

A panel with an `exponent` p starts at its anchor, and holds constant + u^p·(a polynomial).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..base.columns import joined, rows
from ..base.disc import TURN
from ..features.description import PLAIN, ROOT, SINGULAR, Breaks

SINH, DEPTH = 0, -1  # beside the powers; every negative chart is DEPTH, and may number a cap
LOW, HIGH = 1, 2  # a panel's ends, as bits

_COINCIDE = 8 * EPS  # break points that were found in two ways differ by a few roundings
_NARROW = 1 / 8  # of an interval. A wider peak costs a plain panel no more nodes than a sinh chart would


class Panel(NamedTuple):
    """One panel in plain numbers, as it is cut."""

    line: int
    lo: float
    hi: float
    anchor: float
    reach: float
    chart: int
    count: int  # type: ignore[assignment]  # of nodes, which names the rule
    generation: int = 0  # how often its ancestors were split, from the last kink on
    examined: int = 0  # the ends at which the power of the integrand has been read
    exponent: float = 0.0  # NaN while it is still to be measured
    constant: float = 0.0

    def mapped(self, u: float) -> tuple[float, float]:
        """t and |dt/du|."""
        if self.chart == SINH:
            shape, slope = math.sinh(u), math.cosh(u)
        elif self.chart <= DEPTH:
            shape = slope = math.exp(-u)
        else:
            shape, slope = u**self.chart, self.chart * u ** (self.chart - 1)
        return self.anchor + self.reach * shape, abs(self.reach) * slope

    def part(self, lo: float, hi: float, count: int, examined: int = 0) -> "Panel":
        """The stretch [lo, hi], in the same chart."""
        examined |= self.examined & (LOW * (lo == self.lo) + HIGH * (hi == self.hi))
        power = (self.exponent, self.constant) if lo == 0 else (0.0, 0.0)
        rest = self.anchor, self.reach, self.chart, count, self.generation, examined, *power
        return Panel(self.line, lo, hi, *rest)

    def split(self, share: float, count: int) -> tuple["Panel", "Panel"]:
        cut = self.lo + share * (self.hi - self.lo)
        return self.part(self.lo, cut, count), self.part(cut, self.hi, count)


@dataclass(frozen=True)
class Panels:
    """Many panels in columns, as they are sampled."""

    line: Array
    lo: Array
    hi: Array
    anchor: Array
    reach: Array
    chart: Array
    count: Array
    generation: Array
    examined: Array
    exponent: Array
    constant: Array

    def __len__(self) -> int:
        return len(self.lo)

    @property
    def width(self) -> Array:
        return self.hi - self.lo

    def __getitem__(self, row: int) -> Panel:
        return Panel._make([column.item(row) for column in vars(self).values()])

    def mapped(self, u: Array) -> tuple[Array, Array]:
        """t and |dt/du|, for a row of u on each panel. The second has one column if all charts are plain."""
        reach = self.reach[:, None]
        if not np.count_nonzero(is_curved := self.chart != 1):
            return self.anchor[:, None] + reach * u, abs(reach)
        shape, slope = u.copy(), np.ones(u.shape)
        for chart in set(self.chart[is_curved].tolist()):
            chosen = (self.chart == chart).nonzero()[0]
            part = u.take(chosen, 0)
            if chart == SINH:
                shape[chosen], slope[chosen] = np.sinh(part), np.cosh(part)
            elif chart <= DEPTH:
                shape[chosen] = slope[chosen] = np.exp(-part)
            else:
                lower = part if chart == 2 else part * part * part
                shape[chosen], slope[chosen] = lower * part, chart * lower
        return self.anchor[:, None] + reach * shape, abs(reach) * slope

    def position(self, u: Array) -> Array:
        """t, for one u on each panel."""
        return self.mapped(u[:, None])[0][:, 0]

    def inverse(self, index: int, t: Array) -> Array:
        """u for those of the positions that one panel's chart reaches."""
        shape, chart = (t - self.anchor[index]) / self.reach[index], self.chart[index]
        if chart == 1:
            return shape
        shape = shape[shape > 0]
        if chart == SINH:
            return np.arcsinh(shape)
        return -np.log(shape) if chart <= DEPTH else shape ** (1 / chart)


def table_of(panels: list[Panel]) -> Panels:
    return Panels(*map(np.array, zip(*panels, strict=True)))


def new_panels(
    line: Array, lo: Any, hi: Any, count: Any, anchor: Any = 0.0, reach: Any = 1.0, chart: Any = 1
) -> Panels:
    """All but `line` may be single numbers."""
    reals, whole = np.zeros((6, len(line))), np.zeros((4, len(line)), int)
    reals[0], reals[1], reals[2], reals[3], whole[0], whole[1] = lo, hi, anchor, reach, chart, count
    counts = whole[0], whole[1], whole[2], whole[3]
    return Panels(line, reals[0], reals[1], reals[2], reals[3], *counts, reals[4], reals[5])


def between(breaks: Breaks, offset: float, count: int, is_periodic: bool) -> Panels:
    """The panels between the break points of each line, with the charts that their ends call for.

    Positions are rounded against |t| + `offset`. On a periodic line the last panel runs on to the first.
    """
    line, position, width, kind = _distinct(breaks, offset, is_periodic)
    goes_on = line[1:] == line[:-1]
    start = np.arange(len(line)) if is_periodic else goes_on.nonzero()[0]
    pairs = np.array([start, start + 1])  # the break points of each interval
    if is_periodic:
        last = np.append(~goes_on, True).nonzero()[0]
        pairs[1, last] = np.append(0, last[:-1] + 1)
    ends, kinds, widths = position.take(pairs), kind.take(pairs), width.take(pairs)
    if is_periodic:
        ends[1, last] += TURN
    length = ends[1] - ends[0]
    if len(start) > 1:
        # A singularity or peak just beyond an end is felt there as a peak, as wide as it is far away.
        felt = np.full((2, len(line)), np.inf)
        felt[0, pairs[1]], felt[1, start] = np.where(kinds, 0.0, widths) + length
        widths = np.minimum(widths, [felt[0].take(start), felt[1].take(pairs[1])])
    has_chart = (kinds != PLAIN) | (widths < _NARROW * length)
    charted, found = has_chart.ravel().nonzero()[0], []
    if len(plain := (~(has_chart[0] | has_chart[1])).nonzero()[0]) or not len(charted):
        found.append(
            new_panels(line.take(start).take(plain), ends[0].take(plain), ends[1].take(plain), count)
        )
    if len(charted):
        columns = (
            line.take(pairs),
            ends,
            np.where(has_chart[::-1], ends[0] + length / 2, ends[::-1]),
            widths,
            kinds,
        )
        found += _beside(count, *[each.take(charted) for each in columns])
    return joined(*found)


def _distinct(breaks: Breaks, offset: float, is_periodic: bool) -> tuple[Array, Array, Array, Array]:
    """In order along each line. Of those that coincide, the narrowest width and the roughest kind hold."""
    position = breaks.position
    if is_periodic:
        position = np.mod(position, TURN)
        position[position > TURN - _COINCIDE * (TURN + offset)] = 0.0
    ranked = np.lexsort((position, breaks.line))
    line, position = breaks.line.take(ranked), position.take(ranked)
    width, kind = breaks.width.take(ranked), breaks.kind.take(ranked)
    is_new = np.ones(len(line), bool)
    later = position[1:]
    is_new[1:] = (later - position[:-1] > _COINCIDE * (later + offset)) | (line[1:] != line[:-1])
    if len(starts := is_new.nonzero()[0]) == len(line):
        return line, position, width, kind
    merged = position.take(starts)
    if not is_periodic:
        merged[-1] = position[-1]  # the line's own end
    return line.take(starts), merged, np.minimum.reduceat(width, starts), np.maximum.reduceat(kind, starts)


def _beside(count: int, line: Array, anchor: Array, far: Array, width: Array, kind: Array) -> list[Panels]:
    """From each anchor to `far`: a chart for its singularity, then one for the peak that is felt there."""
    span, is_rough = far - anchor, kind != PLAIN
    first = new_panels(line, 0.0, 1.0, count, anchor, span, np.where(kind == ROOT, 2, 1))
    first.exponent[kind == SINGULAR], first.examined[:] = np.nan, LOW
    if not np.count_nonzero(is_peaked := ~is_rough | (width < _NARROW * abs(span))):
        return [first]
    first.reach[is_peaked] = (anchor + np.copysign(width, span) - anchor)[is_peaked]
    hi = np.arcsinh(abs(span) / width)
    reach = span / np.sinh(hi)  # from hi as rounded, so that the panel ends at `far`
    second = new_panels(line, np.arcsinh(is_rough * first.reach / reach), hi, count, anchor, reach, SINH)
    second.examined[:] = LOW
    return [rows(first, is_rough), rows(second, is_peaked)]
