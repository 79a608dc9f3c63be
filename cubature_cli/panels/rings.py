"""Integrals over rings, or their Fourier modes: the inner half of the nested integral.

Each ring is cut at the rays, and wherever a curve crosses it. A ring with no cut keeps equal angles. Its
starting angle differs from its neighbours', so that what one ring aliases shows as roughness across them.
"""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import EPS, Array
from ..base.changing import changed
from ..base.columns import joined, rows, sums_by
from ..base.disc import GOLDEN, TURN
from ..features.description import Breaks, Features, breaks_at
from ..features.lines import grazing, on_rings
from .arcs import Arcs
from .assess import Discoveries, LineIntegrals, Tolerance, Values
from .fourier import fourier_modes
from .integrand import Cap, Integrand
from .legendre import legendre
from .panels import Panels, between, table_of
from .polynomials import MOST_COUNT, ORDER, gauss_nodes, on_gauss_nodes
from .refine import refine
from .sequences import FEWEST, FEWEST_ON_RING, MOST, MOST_ON_RING, USUAL
from .whole import Aim, Density, Whole, by_doubling, of_degree

_HIGHEST_FFT_DEGREE = 20_000
_MANY_CIRCLES, _VERY_MANY_CIRCLES = 8, 24  # past these, samples cost more time than another round does
PROBE_OFFSET = 1e-10  # of a panel: a jump nearer to its end than this is not looked for
# Where a ring grazes a curve, rounding moves their crossing a long way. Nothing unknown can hide there.
_PROBE_OFFSET_ON_CURVES = 1e-5
_MOST_DOUBLING = 5  # smooth rings may add this many times their first samples
_ONE_CIRCLE = 1e-4  # in tau


class RoughRing(Exception):
    """A ring that was taken to be smooth is not."""


@dataclass(frozen=True)
class Plan:
    """How to integrate. `spacing` is the widest gap between samples, as a length, where it matters."""

    features: Features
    tolerance: Tolerance
    first_count: int
    spacing: float | None = None
    K: int | None = None  # the last Fourier mode, if modes are wanted
    are_smooth: bool = False  # whether the rings are taken to be; one that is not raises RoughRing
    are_resolved: bool = False  # whether samples have shown that nothing hides on them, so that few angles do
    is_tilted: bool = False  # whether they have shown no mode past the first
    exponents: set[float] = field(default_factory=set)  # of the singular rays and curves, as rings find them

    @property
    def most_count(self) -> int:
        return MOST if self.K is None else MOST_COUNT


def first_count(features: Features, wanted: int) -> int:
    """The rule to start with: a lower one where curves cut the disc into many small pieces."""
    pieces = len(features.circles) if features.curves else 0
    return FEWEST if pieces > _VERY_MANY_CIRCLES else min(wanted, USUAL) if pieces > _MANY_CIRCLES else wanted


@dataclass(frozen=True)
class Rings:
    tau: Array
    chart: Array  # of the radial panel; a negative one numbers a cap
    u: Array  # in the cap
    caps: tuple[Cap, ...] = ()


@dataclass(frozen=True)
class RingSums:
    """By ring and component; `modes` and `energy` have no columns unless modes are wanted."""

    integral: Array
    l1_norm: Array
    error: Array
    modes: Array  # ∫ density·exp(−ikφ) dφ, by component and then k. A complex density counts as two
    energy: Array  # ∫ |density|² dφ
    undefined: Array  # by ring: an angle at which it has no values, or NaN
    divergence: Array  # likewise, at which it has no integral


def ring_sums(
    integrand: Integrand, plan: Plan, rings: Rings, tolerance: Tolerance, arcs: Arcs | None = None
) -> RingSums:
    """`arcs` learns from these rings, and tells them where to look."""
    tau, discoveries = rings.tau, Discoveries(len(rings.tau))

    def density(line: Array, phi: Array) -> Values:
        values, errors = _density(integrand, plan, rings, line, phi)
        if plan.K is not None and values.dtype.kind == "c":  # modes k >= 0 describe a real function only
            return np.concatenate([values.real, values.imag]), None
        return values, errors

    if (degree := integrand.degree) <= _HIGHEST_FFT_DEGREE and not plan.features.frame.pole:
        start = np.zeros(len(tau))
        whole = of_degree(int(degree), True, density, start, discoveries)
        return _summed(plan, whole, start, discoveries, degree)
    start = TURN * (tau * (1e4 * GOLDEN) % 1)
    if plan.is_tilted:
        whole = of_degree(1, False, density, start, discoveries)
        is_failing = whole.error > tolerance(whole.integral, whole.l1_norm)
        if not np.count_nonzero(is_failing) or _is_one_circle(tau[is_failing.any(axis=1)]):
            return _summed(plan, whole, start, discoveries)
        discoveries = Discoveries(len(tau))

    crossings = [on_rings(curve, plan.features.frame, tau) for curve in plan.features.curves]
    task, start = _task(integrand, plan, tau, crossings, density, tolerance), start / FEWEST_ON_RING
    if arcs is not None and task.spacing is not None:
        crossings.append(arcs.cuts(tau, np.minimum(task.spacing, TURN / FEWEST_ON_RING), start))
    panels, angles = _first_rules(plan, crossings, task)
    sums = None
    if np.count_nonzero(angles):
        # A smooth ring only has its angles doubled, and not far: one that needs more has a feature.
        most = _MOST_DOUBLING * angles.sum() if plan.are_smooth else np.inf
        whole = by_doubling(task, density, start, angles, discoveries, Aim(plan.K is not None, most))
        if whole.failing and not _is_one_circle(tau[whole.failing]):
            raise RoughRing
        sums = _summed(plan, whole, start, discoveries)
        panels += [table_of(whole.pieces)] if whole.pieces else []
    if panels:
        if plan.are_smooth and not _is_one_circle(tau[panels[0].line]):
            raise RoughRing
        sums = _with_cut_rings(sums, plan, task, joined(*panels), discoveries)
    if arcs is not None:
        arcs.learn_from(tau, discoveries.edges)
    assert sums is not None
    return sums


def _task(
    integrand: Integrand,
    plan: Plan,
    tau: Array,
    crossings: list[Breaks],
    density: Density,
    tolerance: Tolerance,
) -> LineIntegrals:
    disc, frame = integrand.disc, plan.features.frame
    radii = np.maximum(disc.radius * tau if frame.pole else frame.radius(tau), 1e-300)
    # x and y are rounded against the centre's and the pole's coordinates, however small the ring.
    offset = np.full(len(tau), float(integrand.is_cartesian))
    if integrand.is_cartesian and (shift := disc.shift + abs(frame.pole)):
        offset += np.minimum(shift / radii, 1e12)
    magnified = [
        grazing(curve, frame, tau, found)
        for curve, found in zip(plan.features.curves, crossings, strict=True)
        if curve.kind == "singular" and len(found) and not frame.pole
    ]
    if magnified:
        offset = np.maximum(offset, 1.0) * np.max(magnified, axis=0)
    return LineIntegrals(
        lambda points: density(points.line, points.t),
        tolerance,
        offset,
        None if plan.spacing is None else plan.spacing / radii,
        plan.first_count,
        plan.most_count,
        _PROBE_OFFSET_ON_CURVES if plan.spacing is None and crossings else PROBE_OFFSET,
        exponents=plan.exponents,
    )


def _first_rules(plan: Plan, cuts: list[Breaks], task: LineIntegrals) -> tuple[list[Panels], Array]:
    """The panels of the rings that are cut, and the number of angles on each of the others."""
    count, rays = len(task.offset), plan.features.rays
    angles = np.full(count, max(0 if plan.are_resolved else plan.first_count + 1, FEWEST_ON_RING))
    if task.spacing is not None and not (plan.are_smooth and plan.are_resolved):
        angles = np.maximum(angles, np.exp2(np.ceil(np.log2(TURN / task.spacing)))).astype(int)
    if len(rays):
        tiled = rows(rays, np.arange(count * len(rays)) % len(rays))
        cuts = [*cuts, changed(tiled, line=np.arange(count).repeat(len(rays)))]
    if task.spacing is not None and not plan.are_smooth and angles.max() > MOST_ON_RING:
        long = (angles > MOST_ON_RING).nonzero()[0]
        cuts = [*cuts, breaks_at(TURN * (GOLDEN * long % 1), line=long)]
    if not any(map(len, cuts)):
        return [], angles
    breaks = joined(*cuts)
    angles[breaks.line] = 0
    return [between(breaks, min(1 + float(task.offset.min()), 1e3), plan.first_count, True)], angles


def _is_one_circle(tau: Array) -> bool:
    """Whether these rings, if any, are all beside one circle. There rounding can pass for roughness."""
    return not len(tau) or bool(np.ptp(tau) < _ONE_CIRCLE)


def _density(integrand: Integrand, plan: Plan, rings: Rings, line: Array, phi: Array) -> Values:
    frame = plan.features.frame
    if not rings.caps:
        return integrand.density(frame, rings.tau.take(line), phi)
    caps, parts = np.maximum(-rings.chart, 0)[line], []
    for cap in np.nonzero(np.bincount(caps))[0]:
        chosen = caps == cap
        if cap:
            parts.append((chosen, *integrand.in_cap(rings.caps[cap - 1], rings.u[line[chosen]], phi[chosen])))
        else:
            parts.append((chosen, *integrand.density(frame, rings.tau[line[chosen]], phi[chosen])))
    values = np.empty((len(parts[0][1]), len(phi)), np.result_type(*(part[1] for part in parts)))
    has_errors = any(factor.has_errors for factor in integrand.factors)
    errors = np.zeros(values.shape) if has_errors else None
    for chosen, own, own_errors in parts:
        values[:, chosen] = own
        if errors is not None and own_errors is not None:
            errors[:, chosen] = own_errors
    return values, errors


def _summed(plan: Plan, whole: Whole, start: Array, found: Discoveries, degree: float = np.inf) -> RingSums:
    modes: Array = np.empty((len(start), 0))
    energy = modes
    if plan.K is not None:
        modes, energy = np.zeros((*whole.error.shape, plan.K + 1), complex), np.zeros(whole.error.shape)
        for rings, values in whole.nodes:
            k = np.arange(int(min(plan.K, degree, (values.shape[2] - 1) // 2)) + 1)
            own = np.fft.rfft(values, norm="forward")[..., : len(k)] * np.exp(-1j * np.outer(start[rings], k))
            modes[rings, :, : len(k)] = TURN * own.swapaxes(0, 1)
            energy[rings] = TURN / values.shape[2] * np.vecdot(values, values).T
        cut = [each.line for each in whole.pieces]
        modes[cut], energy[cut], modes = 0.0, 0.0, modes.reshape(len(start), -1)
    return RingSums(*whole[:3], modes, energy, found.undefined, found.divergence)


def _with_cut_rings(
    whole: RingSums | None, plan: Plan, task: LineIntegrals, panels: Panels, found: Discoveries
) -> RingSums:
    """Added to the sums of the whole rings, which count towards the tolerance."""

    def tolerance(integral: Array, l1_norm: Array) -> Array:
        if whole:
            integral, l1_norm = integral + whole.integral, l1_norm + whole.l1_norm
        return task.tolerance(integral, l1_norm)

    refined, count = refine(changed(task, tolerance=tolerance), panels, discoveries=found), len(task.offset)
    panels, (integral, l1_norm, error, _) = refined.panels, refined.totals
    # Rounding moves a break point by an ulp, which changes the integral by the jump's height times that.
    # The mean height of each plain panel stands in for it, and the errors of different jumps are independent.
    shift = abs(panels.anchor + panels.reach * panels.hi) + task.offset.take(panels.line) / 2
    shift *= ((panels.chart == 1) & (panels.exponent == 0)) / (panels.width * abs(panels.reach))
    misplaced, modes, energy = np.zeros(l1_norm.shape), np.empty((count, 0)), np.empty((count, 0))
    np.maximum.at(misplaced, panels.line, refined.found.l1_norm * shift[:, None])
    if plan.K is not None:
        panels, values = on_gauss_nodes(refined)
        modes = fourier_modes(panels, values, count, plan.K).reshape(count, -1)
        squares = np.nan_to_num(values**2 / panels.mapped(gauss_nodes(panels))[1], posinf=1e300)
        energy = sums_by(panels.line, count, (squares @ legendre(ORDER).weights * panels.width / 2).T)
    error = error + EPS / 2 * (misplaced + l1_norm)
    if whole:
        integral, l1_norm, error = integral + whole.integral, l1_norm + whole.l1_norm, error + whole.error
        modes, energy = modes + whole.modes, energy + whole.energy
    return RingSums(integral, l1_norm, error, modes, energy, found.undefined, found.divergence)
