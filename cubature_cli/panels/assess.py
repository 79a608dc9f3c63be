"""Sample panels, and judge from the samples how well each is integrated.

The error of a panel is taken to be a few times its last coefficients, with little extrapolated. For an
analytic integrand that is far too much. But it is about right for a jump or a kink that nobody knew of,
and for noise, so the estimate holds whatever the integrand is. To it are added what the probes saw, and
the errors that the samples themselves carry.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import EPS, Array
from ..features.spikes import UNDERSTATED, has_spike
from .panels import DEPTH, Panels
from .sequences import NestedRule, nested_rule

# Over all places of a jump or a kink in a panel, the error is at most 1.6 times the largest last coefficient.
# For noise, this factor makes the estimate four standard deviations.
SAFETY = 3.0
# The trapezoid rule's error is the mode M, far beyond the last one seen. If the modes fall from M/4 to M/2
# faster than a kink's, the estimate follows them part of the way. But by no more than this factor, which
# leaves a bump that shows only in a sample's last digits above the tolerance.
_MOST_GAIN = 0.02
_RING_MISS = 4.0  # an interpolant that is as good as its last coefficients say misses by up to this many
_NEAREST = 32 * EPS  # how near to its end a probe may lie, so that rounding keeps it on its own side
_ANCHOR_PROBE = (
    1 / 16
)  # of the first node's distance: nearer in, a jump would spoil the ladder that reads the power
_WIDE = 1e-9  # of what t is rounded against: a panel this wide without values is the integrand's fault
_UNDEFINED = 0.25  # of the nodes: no singular point is hit by so many
_KINK = 10 ** (-2 / 3)  # a little under the last modes over the middle ones for a kink, which is a quarter


@dataclass(frozen=True)
class Request:
    """Where values are wanted. In a cap they are per unit of `u`, and elsewhere per unit of `t`."""

    line: Array
    t: Array
    weight: Array  # the stretch of t that each stands for; infinite where relative accuracy is needed
    chart: Array
    u: Array


@dataclass(frozen=True)
class LineIntegrals:
    """Integrals along numbered lines.

    `sample` gives values by component and point, and their errors if they have any beyond rounding.
    `tolerance` maps the integrals and L1 norms so far, by line and component, to the errors allowed.
    """

    sample: Callable[[Request], tuple[Array, Array | None]]
    tolerance: Callable[[Array, Array], Array]
    offset: Array  # by line: t is rounded against |t| + offset
    spacing: Array | None  # by line: the widest gap between nodes, if features may be unknown; else None
    first_count: int
    most_count: int
    probe_offset: float
    telling: slice | None = None  # the components from which powers are read, if not all
    probes_anchors: bool = False  # whether an edge may lie right beside a singular end
    needs_modes: bool = False  # whether the interpolants are wanted, and not only their integrals
    exponents: set[float] = field(default_factory=set)  # those that have been read to many digits

    def rule(self, count: int) -> NestedRule:
        return nested_rule(count, self.probe_offset)

    def scale(self, panels: Panels) -> Array:
        """What u is rounded against at the upper end of each panel."""
        t, slope = panels.mapped(panels.hi[:, None])
        scale = (abs(t[:, 0]) + self.offset[panels.line]) / slope[:, 0]
        return np.where(panels.chart <= DEPTH, panels.hi + 1, scale)


@dataclass(frozen=True)
class Sampled:
    """Panels that share a rule, with their samples by component, panel and point: nodes, then probes."""

    panels: Panels
    rule: NestedRule
    u: Array
    t: Array
    slope: Array
    values: Array
    errors: Array | None

    def smooth_part(self) -> Array:
        """What the rule interpolates: the values per unit of u, with any power of u divided out."""
        values = self.values
        if self.panels.exponent.any():
            power = (self.u / self.panels.hi[:, None]) ** self.panels.exponent[:, None]
            values = (values - self.panels.constant[:, None]) / power
        return values * self.slope


@dataclass(frozen=True)
class Findings:
    """By panel and component."""

    integral: Array
    l1_norm: Array
    error: Array
    firm_error: Array  # the part of `error` that refining cannot cure
    is_undefined: Array  # by panel


def sample(task: LineIntegrals, groups: list[tuple[Panels, Sampled | None]]) -> list[Sampled]:
    """In one call. Each group shares a rule, and may inherit the samples of the rule before it."""
    laid_out, requests = [], []
    for panels, earlier in groups:
        rule, width = task.rule(int(panels.count[0])), panels.width[:, None]
        u = panels.lo[:, None] + width * rule.points
        if not rule.is_periodic:
            nudge = np.clip(
                _NEAREST * task.scale(panels), task.probe_offset * width[:, 0], 1e-4 * width[:, 0]
            )
            # The integrand is singular at a chart's own anchor, so there the probe keeps its distance, or
            # just repeats the first node.
            share = _ANCHOR_PROBE ** (task.probes_anchors / np.maximum(panels.chart, 1))
            u[:, -2] = np.where(is_at_anchor(panels), share * u[:, 0], panels.lo + nudge)
            u[:, -1] = panels.hi - nudge
        t, slope = panels.mapped(u)
        if slope.shape == u.shape and not rule.is_periodic:
            # A probe that was nudged keeps the slope of its proper place, or the chart would pass for a miss.
            proper = panels.mapped(panels.lo[:, None] + width * rule.probes)[1]
            slope[:, -2] = np.where(is_at_anchor(panels), slope[:, -2], proper[:, 0])
            slope[:, -1] = proper[:, 1]
        slope = np.where(panels.chart[:, None] <= DEPTH, 1.0, slope) if panels.chart.min() <= DEPTH else slope
        new = rule.fresh if earlier else slice(None)
        each = t[:, new].shape[1]
        weight = (width * slope * rule.cells)[:, new]
        columns = panels.line.repeat(each), t[:, new], weight, panels.chart.repeat(each), u[:, new]
        requests.append([column.ravel() for column in columns])
        laid_out.append((rule, u, t, slope))
    merged = requests[0] if len(requests) == 1 else map(np.concatenate, zip(*requests, strict=True))
    all_values, all_errors = task.sample(Request(*merged))

    batches, start = [], 0
    for (panels, earlier), (rule, u, t, slope), request in zip(groups, laid_out, requests, strict=True):
        own = slice(start, start + len(request[0]))
        start = own.stop
        values = _merged(rule, all_values[:, own], len(panels), earlier.values if earlier else None)
        errors = None
        if all_errors is not None:
            errors = _merged(rule, all_errors[:, own], len(panels), earlier.errors if earlier else None)
        batches.append(Sampled(panels, rule, u, t, slope, values, errors))
    return batches


def is_at_anchor(panels: Panels) -> Array:
    """Whether a panel starts on a singular anchor."""
    return (panels.lo == 0) & ((panels.chart > 1) | (panels.exponent != 0))


def _merged(rule: NestedRule, new: Array, panels: int, earlier: Array | None) -> Array:
    new = new.reshape(len(new), panels, -1)
    if earlier is None:
        return new
    both = np.empty((*new.shape[:2], len(rule.points)), np.result_type(new, earlier))
    both[..., rule.fresh], both[..., rule.inherited], both[..., -2:] = (
        new,
        earlier[..., :-2],
        earlier[..., -2:],
    )
    return both


def probe_errors(batch: Sampled, misses: Array, last: Array) -> Array:
    """What each probe adds to the error of the mean, from the readings of `NestedRule.readings`."""
    misses = abs(misses)
    if batch.rule.is_periodic:
        misses = misses - _RING_MISS * last[..., None]
    elif (at_anchor := is_at_anchor(batch.panels)).any():
        misses[:, at_anchor, 0] = 0.0
        if (is_moved := at_anchor & (batch.u[:, -2] != batch.u[:, 0])).any():
            smooth = batch.smooth_part()[:, is_moved]
            weights = batch.rule.interpolation(batch.u[is_moved, -2] / batch.panels.hi[is_moved])
            misses[:, is_moved, 0] = abs((smooth[..., :-2] * weights).sum(axis=2) - smooth[..., -2])
    if batch.errors is not None:
        misses = misses - (batch.errors * batch.slope)[..., -2:]
    return np.maximum(misses, 0.0) * batch.rule.blind_spot


def assess(task: LineIntegrals, batch: Sampled) -> tuple[Sampled, Findings]:
    """The batch comes back with zeros for its values that are not finite."""
    panels, rule, width = batch.panels, batch.rule, batch.panels.width
    is_undefined = np.zeros(len(panels), bool)
    if not np.isfinite(batch.values.sum()):
        batch, is_undefined = _without_gaps(task, batch)
    smooth = batch.smooth_part()
    readings = (smooth.reshape(-1, smooth.shape[2]) @ rule.readings).reshape(*smooth.shape[:2], -1)
    last, middle = np.moveaxis(abs(readings[..., 3:]).reshape(*smooth.shape[:2], 2, -1).max(axis=3), 2, 0)
    sizes = abs(smooth[..., :-2])
    mean, mean_size = readings[..., 0], sizes @ rule.weights
    unresolved = SAFETY * last
    if rule.is_periodic and not task.needs_modes:
        unresolved *= np.fmin(np.fmax((last / middle / _KINK) ** 1.5, _MOST_GAIN), 1.0)
    elif task.spacing is not None and not rule.is_periodic and (is_flat := last > _KINK * middle).any():
        unresolved[is_flat] *= np.where(has_spike(rule.nodes, smooth[is_flat][:, :-2].real), UNDERSTATED, 1.0)
    unresolved += probe_errors(batch, readings[..., 1:3], last).sum(axis=2)
    carried = 0.0 if batch.errors is None else (batch.errors * batch.slope)[..., :-2] @ rule.weights

    # Rounding moves each node along its line, which changes the integral by that times the total variation.
    nodes = batch.values[..., :-2]
    scale = abs(batch.t[:, 1:-2]) + task.offset[panels.line, None]
    if panels.chart.min() <= DEPTH:
        scale = np.where(panels.chart[:, None] <= DEPTH, batch.u[:, 1:-2], scale)
    noise = 8 * EPS * mean_size + 2 * EPS / width * (abs(nodes[..., 1:] - nodes[..., :-1]) * scale).sum(
        axis=2
    )
    if (has_power := panels.exponent != 0).any():
        exponent, constant = panels.exponent[has_power], (panels.constant * abs(panels.reach))[has_power]
        weights = rule.power_weights(exponent)
        mean[:, has_power] = (smooth[:, has_power, :-2] * weights).sum(axis=2) + constant
        mean_size[:, has_power] = abs((sizes[:, has_power] * weights).sum(axis=2))
        # The worst that a small tail can stand for is a slightly wrong exponent, which adds log(u) to the
        # smooth part. A strong singularity lies mostly before the first node, and magnifies that.
        magnified = np.ones(len(panels))
        magnified[has_power] = np.maximum(len(rule.nodes) ** (-2 * exponent) / (1 + exponent) ** 2 / 2, 1.0)
        unresolved, noise, carried = unresolved * magnified, noise * magnified, carried * magnified**0.5
    is_settled = unresolved <= noise + SAFETY * carried
    firm_error = (unresolved * is_settled + carried) * width
    error = (unresolved + carried) * width
    return batch, Findings((mean * width).T, (mean_size * width).T, error.T, firm_error.T, is_undefined)


def _without_gaps(task: LineIntegrals, batch: Sampled) -> tuple[Sampled, Array]:
    """A node may land on a singular point. As a zero it makes the panel look rough, which is right."""
    is_finite = np.isfinite(batch.values)
    panels, lacks = batch.panels, ~is_finite[..., :-2].all(axis=0)
    is_wide = panels.width > _WIDE * task.scale(panels)
    is_undefined = (lacks.mean(axis=1) > _UNDEFINED) & is_wide
    values = np.where(is_finite, batch.values, 0.0)
    errors = None if batch.errors is None else np.nan_to_num(batch.errors, posinf=0.0)
    return Sampled(panels, batch.rule, batch.u, batch.t, batch.slope, values, errors), is_undefined
