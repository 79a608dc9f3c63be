"""Sample panels, and judge from the samples how well each is integrated.

The error of a panel is taken to be a few times its last coefficients, with little extrapolated. For an
analytic integrand that is far too much. But it is about right for a jump or a kink that nobody knew of,
and for noise, so the estimate holds whatever the integrand is. To it are added what the probes saw, and
the errors that the samples themselves carry.
"""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base.arrays import EPS, Array
from ..features.spikes import UNDERSTATED, has_spike
from .panels import DEPTH, Panels
from .sequences import NestedRule, nested_rule

Values = tuple[Array, Array | None]  # by component and point; and their errors, if any beyond rounding
Tolerance = Callable[[Array, Array], Array]  # from integrals and L1 norms to the errors allowed

# Over all places of a jump or a kink in a panel, the error is at most 1.6 times the largest last coefficient.
# For noise, this factor makes the estimate four standard deviations.
SAFETY = 3.0
KINK = 10 ** (-2 / 3)  # a little under the last modes over the middle ones for a kink, which is a quarter
_NEAREST = 32 * EPS  # how near to its end a probe may lie, so that rounding keeps it on its own side
# Of the first node's distance: nearer in, a jump would spoil the ladder that reads the power.
_ANCHOR_PROBE = 1 / 16
_WIDE = 1e-9  # of what t is rounded against: a panel this wide without values is the integrand's fault
_UNDEFINED = 0.25  # of the nodes: no singular point is hit by so many


class Request(NamedTuple):
    """Where values are wanted. In a cap they are per unit of `u`, and elsewhere per unit of `t`."""

    line: Array
    t: Array
    weight: Array  # the stretch of t that each stands for
    chart: Array
    u: Array
    is_ladder: bool = False  # then exponents are to be read from them, which takes relative accuracy

    def some(self, chosen: Array | slice) -> "Request":
        return Request._make([*(column[chosen] for column in self[:-1]), self.is_ladder])


@dataclass(frozen=True)
class LineIntegrals:
    """Integrals along numbered lines."""

    sample: Callable[[Request], Values]
    tolerance: Tolerance  # by line and component
    offset: Array  # by line: t is rounded against |t| + offset
    spacing: Array | None  # by line: the widest gap between nodes, if features may be unknown; else None
    first_count: int
    most_count: int
    probe_offset: float
    telling: slice | None = None  # the components from which powers are read, if not all
    probes_anchors: bool = False  # whether an edge may lie right beside a singular end
    exponents: set[float] = field(default_factory=set)  # those that have been read to many digits


class Discoveries:
    """What refinement has found out about the lines."""

    def __init__(self, lines: int) -> None:
        self.edges: list[tuple[int, float, float]] = []  # each with its line, position and blur
        # By line: a place at which it has no integral, and one at which it has no values; or NaN.
        self.divergence = np.full(lines, np.nan)
        self.undefined = self.divergence.copy()

    @property
    def is_sound(self) -> Array:
        return np.isnan(np.fmax(self.divergence, self.undefined))


class Samples(NamedTuple):
    """By component, panel and point. One row of errors may stand for all the components."""

    values: Array
    errors: Array | None

    def of(self, panels: Array) -> "Samples":
        return Samples(self.values[:, panels], None if self.errors is None else self.errors[:, panels])


class _Points(NamedTuple):
    """By panel and point, for panels that share a rule."""

    rule: NestedRule
    u: Array
    t: Array
    slope: Array
    scale: Array  # by panel: what u is rounded against at the upper end
    anchored: Array  # the panels that start on a singular anchor


class Readings(NamedTuple):
    """By component and panel."""

    smooth: Array  # what the rule interpolates: the values per unit of u, with any power of u divided out
    last: Array
    middle: Array
    probes: Array  # what each adds to the error of the mean


class Sampled(NamedTuple):
    panels: Panels
    points: _Points
    samples: Samples  # with zeros for those that are not finite
    readings: Readings
    sums: Array  # the integral, the L1 norm, the error that refining can cure, and the firm error


Group = tuple[Panels, Samples | None]  # they share a rule, and may inherit the samples of the one before it


def sample(task: LineIntegrals, groups: list[Group], discoveries: Discoveries) -> list[Sampled]:
    """In one call."""
    laid_out, requests = [], []
    for panels, earlier in groups:
        points = _points(task, panels)
        fresh: Array | slice = slice(None) if earlier is None else slice(0, -2, 2)
        # A probe beside an anchor moves in with the first node.
        if earlier is not None and task.probes_anchors and len(points.anchored):
            fresh = np.append(np.arange(0, len(points.rule.nodes), 2), -2)
        t, weight = points.t[:, fresh], (panels.width[:, None] * points.slope * points.rule.cells)[:, fresh]
        line, chart = panels.line.repeat(t.shape[1]), panels.chart.repeat(t.shape[1])
        requests.append((line, t.ravel(), weight.ravel(), chart, points.u[:, fresh].ravel()))
        laid_out.append((panels, points, earlier, fresh, t.size))
    merged = requests[0] if len(requests) == 1 else map(np.concatenate, zip(*requests, strict=True))
    found, batches, end = task.sample(Request(*merged)), [], 0
    for panels, points, earlier, fresh, size in laid_out:
        end += size
        samples, gap = received(found, slice(end - size, end), points.t, earlier, fresh)
        if gap is not None:
            is_undefined = ~np.isnan(gap) & (panels.width > _WIDE * points.scale)
            discoveries.undefined[panels.line[is_undefined]] = gap[is_undefined]
        batches.append(_assessed(task, panels, points, samples))
    return batches


def _points(task: LineIntegrals, panels: Panels) -> _Points:
    rule, width = nested_rule(int(panels.count[0]), task.probe_offset), panels.width
    u = panels.lo[:, None] + width[:, None] * rule.points
    anchored = ((panels.lo == 0) & ((panels.chart > 1) | (panels.exponent != 0))).nonzero()[0]
    if len(anchored):  # the integrand is singular there, so the probe keeps its distance, or repeats a node
        share = _ANCHOR_PROBE ** (1 / panels.chart[anchored]) if task.probes_anchors else 1.0
        u[:, -2][anchored] = share * u[:, 0][anchored]
    t, slope = panels.mapped(u)
    scale = (abs(t[:, -1]) + task.offset.take(panels.line)) / slope[:, -1]
    if slope.shape[1] > 1 and np.count_nonzero(is_deep := panels.chart <= DEPTH):
        slope[is_deep], scale[is_deep] = 1.0, panels.hi[is_deep] + 1
    if np.count_nonzero(scale > task.probe_offset / _NEAREST * width):
        # A probe that is nudged keeps the slope of its proper place, or the chart would pass for a miss.
        nudge = np.minimum(np.maximum(_NEAREST * scale, task.probe_offset * width), 1e-4 * width)
        u[:, -2], u[:, -1] = np.maximum(u[:, -2], panels.lo + nudge), panels.hi - nudge
        t[:, -2:] = panels.mapped(u[:, -2:])[0]
    return _Points(rule, u, t, slope, scale, anchored)


def received(
    found: Values, part: slice, t: Array, earlier: Samples | None, fresh: Array | slice
) -> tuple[Samples, Array | None]:
    """The samples at `t`: part of those found, between any that are inherited.

    A node may land on a singular point. As a zero it makes the panel look rough, which is right. If a panel
    has too many such nodes, the place of the middle one is given; the other panels have NaN there.
    """

    def merged(flat: Array, old: Array | None) -> Array:
        new = flat[:, part].reshape(len(flat), len(t), -1)
        if old is None:
            return new
        both = np.empty((len(new), *t.shape), np.result_type(new, old))
        # A ring inherits its first node, and an interval its second.
        both[..., t.shape[1] % 2 : -2 : 2], both[..., -2:] = old[..., :-2], old[..., -2:]
        both[..., fresh] = new
        return both

    old_values, old_errors = earlier or (None, None)
    values, errors = merged(found[0], old_values), None if found[1] is None else merged(found[1], old_errors)
    if cmath.isfinite(np.vdot(values, values)):
        return Samples(values, errors), None
    is_finite = np.isfinite(values)
    lacking = (~is_finite[..., :-2].all(axis=0)).cumsum(axis=1)
    middle = t[np.arange(len(t)), (2 * lacking >= lacking[:, -1:]).argmax(axis=1)]
    errors = None if errors is None else np.nan_to_num(errors, posinf=0.0)
    gap = np.where(lacking[:, -1] > _UNDEFINED * lacking.shape[1], middle, np.nan)
    return Samples(np.where(is_finite, values, 0.0), errors), gap


def _assessed(task: LineIntegrals, panels: Panels, points: _Points, samples: Samples) -> Sampled:
    (rule, u, t, slope, _, anchored), (values, errors), width = points, samples, panels.width
    if has_power := np.count_nonzero(panels.exponent):
        power = (u / panels.hi[:, None]) ** panels.exponent[:, None]
        smooth = (values - panels.constant[:, None]) * (slope / power)
    else:
        smooth = values * slope
    mean, mean_size, misses, last, middle = rule.read(smooth)
    if len(anchored) and task.probes_anchors:
        own, fit = smooth[:, anchored], rule.interpolation(u[anchored, -2] / panels.hi[anchored])
        misses[0][:, anchored] = abs(np.vecdot(fit, own[..., :-2]) - own[..., -2])
    elif len(anchored):
        misses[0][:, anchored] = 0.0
    carried: Array | float = 0.0
    if errors is not None:
        errors = errors * slope
        carried, misses = errors @ rule.weights, np.maximum(misses - errors.transpose(2, 0, 1)[-2:], 0.0)
    probes = misses * rule.blind_spot

    # Rounding moves each node along its line, which changes the integral by that times the total variation.
    scale = abs(t[:, 1:-2]) + task.offset.take(panels.line)[:, None]
    if slope.shape[1] > 1:
        scale = np.where(panels.chart[:, None] <= DEPTH, u[:, 1:-2], scale)
    variation = np.vecdot(abs(values[..., 1:-2] - values[..., :-3]), scale)
    noise, unresolved = 8 * EPS * mean_size + 2 * EPS / width * variation, SAFETY * last
    is_flat = task.spacing is not None and (last > KINK * middle) & (unresolved > noise)
    if np.count_nonzero(is_flat):
        is_spike = has_spike((rule.nodes, smooth[is_flat][:, :-2].real))
        unresolved[is_flat] *= np.where(is_spike, UNDERSTATED, 1.0)
    unresolved += probes[0] + probes[1]
    if has_power:
        weights, nodes = rule.power_weights(panels.exponent), smooth[..., :-2]
        mean = np.vecdot(weights, nodes) + panels.constant * abs(panels.reach)
        mean_size = abs(np.vecdot(weights, abs(nodes)))
        # The worst that a small tail can stand for is a slightly wrong exponent, which adds log(u) to the
        # smooth part. A strong singularity lies mostly before the first node, and magnifies that.
        magnified = np.maximum(0.5 / (len(rule.nodes) ** panels.exponent * (1 + panels.exponent)) ** 2, 1.0)
        unresolved, noise, carried = unresolved * magnified, noise * magnified, carried * np.sqrt(magnified)
    settled = unresolved * (unresolved <= noise + SAFETY * carried)
    sums = np.array([mean, mean_size, unresolved - settled, settled + carried]) * width
    return Sampled(panels, points, samples, Readings(smooth, last, middle, probes), sums)
