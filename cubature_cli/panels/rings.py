"""Integrals over rings, or their Fourier modes: the inner half of the nested integral.

Each ring is cut at the rays, and wherever a curve crosses it. A ring with no cut keeps equal angles. Its
starting angle differs from its neighbours', so that what one ring aliases shows as roughness across them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from ..base.arrays import EPS, Array
from ..base.changing import changed
from ..base.columns import joined, rows, sums_by
from ..base.disc import GOLDEN, TURN
from ..features.description import Breaks, Features, breaks_at
from ..features.lines import grazing, on_rings
from .arcs import Arcs
from .assess import Discoveries, LineIntegrals, Tolerance
from .fourier import fourier_modes
from .integrand import Cap, Integrand
from .legendre import legendre
from .panels import Panels, between, table_of
from .polynomials import MOST_COUNT, ORDER, gauss_nodes, on_gauss_nodes
from .refine import Refined, refine
from .sequences import FEWEST, FEWEST_ON_RING, MOST, MOST_ON_RING, USUAL
from .whole import Density, WholeRings, of_known_degree

_Totals = tuple[Array, Array, Array]  # integrals, L1 norms and errors, by ring and component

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
    cap: Array  # its number, from 1; or 0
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

    def density(line: Array, phi: Array) -> tuple[Array, Array | None]:
        values, errors = _density(integrand, plan, rings, line, phi)
        if plan.K is not None and values.dtype.kind == "c":  # modes k >= 0 describe a real function only
            return np.concatenate([values.real, values.imag]), None
        return values, errors

    if integrand.degree <= _HIGHEST_FFT_DEGREE and not plan.features.frame.pole:
        *totals, values = of_known_degree(density, len(tau), int(integrand.degree), discoveries)
        if plan.K is None:
            return _ring_sums(totals, discoveries)
        return _ring_sums(
            totals, discoveries, _modes(values, np.zeros(len(tau)), plan.K, int(integrand.degree))
        )

    start = TURN * (tau * (1e4 * GOLDEN) % 1)
    if plan.is_tilted:
        integral, l1_norm, error, _ = of_known_degree(density, len(tau), 1, discoveries, start)
        is_failing = error > tolerance(integral, l1_norm)
        if not np.count_nonzero(is_failing) or _is_one_circle(tau[is_failing.any(axis=1)]):
            return _ring_sums((integral, l1_norm, error), discoveries)
        discoveries = Discoveries(len(tau))

    crossings = [on_rings(curve, plan.features.frame, tau) for curve in plan.features.curves]
    task, start = _task(integrand, plan, tau, crossings, density, tolerance), start / FEWEST_ON_RING
    if arcs is not None and arcs.known and task.spacing is not None:
        crossings.append(arcs.cuts(tau, np.minimum(task.spacing, TURN / FEWEST_ON_RING), start))
    panels, angles = _first_rules(plan, crossings, task)
    sums = _refined(plan, task, tau, density, start, panels, angles, discoveries)
    if arcs is not None:
        arcs.learn_from(tau, discoveries.edges)
    return sums


def _ring_sums(totals: Sequence[Array], discoveries: Discoveries, modes: Sequence[Array] = ()) -> RingSums:
    (integral, l1_norm, error), count = totals, len(totals[0])
    by_k, energy = modes or (np.empty((count, 0)),) * 2
    by_k = by_k.reshape(count, -1) if modes else by_k
    return RingSums(integral, l1_norm, error, by_k, energy, discoveries.undefined, discoveries.divergence)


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


def _first_rules(plan: Plan, cuts: list[Breaks], task: LineIntegrals) -> tuple[Panels | None, Array]:
    """The panels of the rings that are cut, and the number of angles on each of the others."""
    count, rays = len(task.offset), plan.features.rays
    angles = np.full(
        count, FEWEST_ON_RING if plan.are_resolved else max(plan.first_count + 1, FEWEST_ON_RING)
    )
    if task.spacing is not None and not (plan.are_smooth and plan.are_resolved):
        angles = np.maximum(angles, np.exp2(np.ceil(np.log2(TURN / task.spacing)))).astype(int)
    if len(rays):
        tiled = rows(rays, np.arange(count * len(rays)) % len(rays))
        cuts = [*cuts, changed(tiled, line=np.arange(count).repeat(len(rays)))]
    if task.spacing is not None and not plan.are_smooth and angles.max() > MOST_ON_RING:
        long = (angles > MOST_ON_RING).nonzero()[0]
        cuts = [*cuts, breaks_at(TURN * (GOLDEN * long % 1), line=long)]
    if not any(map(len, cuts)):
        return None, angles
    breaks = joined(*cuts)
    angles[breaks.line] = 0
    return between(breaks, min(1 + float(task.offset.min()), 1e3), plan.first_count, True), angles


def _refined(
    plan: Plan,
    task: LineIntegrals,
    tau: Array,
    density: Density,
    start: Array,
    panels: Panels | None,
    angles: Array,
    discoveries: Discoveries,
) -> RingSums:
    """The whole rings and the cut ones share a tolerance, so each kind is refined in view of the other."""

    def beside(others: list[_Totals]) -> Tolerance:
        if not others:
            return task.tolerance
        integrals, l1_norms, _ = _added(others)
        return lambda integral, l1_norm: task.tolerance(integral + integrals, l1_norm + l1_norms)

    def add(panels: Panels, others: list[_Totals]) -> None:
        cut.append(refine(changed(task, tolerance=beside(others)), panels, discoveries=discoveries))
        parts.append(_summed(cut[-1], task))

    cut: list[Refined] = []
    parts: list[_Totals] = []
    if panels and plan.are_smooth and not _is_one_circle(tau[panels.line]):
        raise RoughRing
    is_any_whole = np.count_nonzero(angles)
    whole = (
        WholeRings(task, density, start, angles, discoveries, plan.K is not None) if is_any_whole else None
    )
    if panels:
        add(panels, [whole.totals] if whole else [])
    if whole:
        # A smooth ring only has its angles doubled, and not far: one that needs more has a feature.
        failing, pieces = whole.refine(
            beside(parts), _MOST_DOUBLING * angles.sum() if plan.are_smooth else np.inf
        )
        if len(failing) and not _is_one_circle(tau[failing]):
            raise RoughRing
        parts.append(whole.totals)
        if pieces:
            add(table_of(pieces), parts)
    integral, l1_norm, error = _added(parts)
    totals = integral, l1_norm, error + EPS / 2 * l1_norm
    return _ring_sums(
        totals, discoveries, () if plan.K is None else _all_modes(whole, cut, l1_norm.shape, plan.K)
    )


def _added(parts: list[_Totals]) -> _Totals:
    return reduce(lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]), parts)


def _is_one_circle(tau: Array) -> bool:
    """Whether these rings, if any, are all beside one circle. There rounding can pass for roughness."""
    return not len(tau) or bool(np.ptp(tau) < _ONE_CIRCLE)


def _density(
    integrand: Integrand, plan: Plan, rings: Rings, line: Array, phi: Array
) -> tuple[Array, Array | None]:
    frame = plan.features.frame
    if not rings.caps:
        return integrand.density(frame, rings.tau.take(line), phi)
    caps, parts = rings.cap[line], []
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


def _summed(refined: Refined, task: LineIntegrals) -> _Totals:
    panels, (integral, l1_norm, error, _) = refined.panels, refined.totals
    # Rounding moves a break point by an ulp, which changes the integral by the jump's height times that.
    # The mean height of each plain panel stands in for it, and the errors of different jumps are independent.
    is_plain = (panels.chart == 1) & (panels.exponent == 0)
    shift = is_plain * (abs(panels.anchor + panels.reach * panels.hi) + task.offset.take(panels.line) / 2)
    misplaced = np.zeros(l1_norm.shape)
    np.maximum.at(
        misplaced, panels.line, refined.found.l1_norm * (shift / (panels.width * abs(panels.reach)))[:, None]
    )
    return integral, l1_norm, error + EPS / 2 * misplaced


def _modes(values: Array, start: Array, K: int, highest: int) -> tuple[Array, Array]:
    """With the energy, by ring and component, from values at equal angles by component and ring."""
    values, k = values.swapaxes(0, 1), np.arange(min(K, highest) + 1)
    modes = np.zeros((*values.shape[:2], K + 1), complex)
    turn = TURN * np.exp(-1j * np.outer(start, k))[:, None]
    modes[..., : len(k)] = np.fft.rfft(values, norm="forward")[..., : len(k)] * turn
    return modes, TURN / values.shape[2] * np.vecdot(values, values)


def _all_modes(
    whole: WholeRings | None, cut: list[Refined], shape: tuple[int, ...], K: int
) -> tuple[Array, Array]:
    modes, energy = np.zeros((*shape, K + 1), complex), np.zeros(shape)
    if whole:
        for count, own in whole.by_count(whole.count.nonzero()[0]):
            values = whole.samples(count, own).values[..., :-2]
            modes[own], energy[own] = _modes(values, whole.start[own], K, count // 2 - 1)
    for refined in cut:
        panels, values = on_gauss_nodes(refined)
        modes += fourier_modes(panels, values, shape[0], K)
        _, slope = panels.mapped(gauss_nodes(panels))
        squares = np.fmin(np.fmax(values**2 / slope, 0.0), 1e300) @ legendre(ORDER).weights * panels.width / 2
        energy += sums_by(panels.line, shape[0], squares.T)
    return modes, energy
