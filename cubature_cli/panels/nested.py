"""Integrate over the whole disc: panels across the rings, each of whose samples is a whole ring.

The same refinement serves both directions. A ring is integrated only as tightly as its node's weight
calls for, and its error goes into the estimate of the panel that holds it.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ..base.arrays import EPS, Array
from ..base.changing import changed
from ..base.columns import joined, rows
from ..base.disc import TURN
from ..features.description import Features, breaks_at
from ..features.lines import on_rings
from ..features.powers import LADDER
from ..formula.near import GENERIC_ANGLES
from ..functions.factor import OutOfBudget
from .arcs import Arcs
from .assess import LineIntegrals, Request
from .integrand import Cap, Integrand
from .panels import Panels, between, new_panels
from .refine import Refined, refine
from .rings import PROBE_OFFSET, Plan, Rings, RingSums, ring_sums
from .sequences import FEWEST_ON_RING

# The n-th ring may add this share of the tolerance, over max(n, _FIRST_RINGS). Were each to use all of that,
# a thousand rings would use half as much again as there is; but rules double, so most errors are far smaller.
_RING_SHARE = 1 / 3
_LADDER_TOLERANCE = 1e-7  # relative, at most: rings from which an exponent is read
_MANY_PANELS = 30
_LADDER_FLOOR = 0.03  # of the error allowed: where f vanishes at the end, its last digits are only rounding
_RINGS_AT_ONCE = 1000
_VALUES_AT_ONCE = 20_000  # rings times components, which bounds the memory for any vector
# Across the rings, samples are half as far apart as along them: there are fewer to pay for.
_RADIAL_SPACING = 0.55
_MOST_SECOND_LOOKS = 40  # at rings whose neighbours have since found an arc; each look carries it one ring on
_WIDE = 1e-7  # in tau: bad rings that span more than this do not just pass through one singular point
_FIRST_RINGS = 32  # about as many as the first round has
# Over four rungs of a ladder, and from there to its deepest ring. The kinks of |f| blur a ring's L1 norm by
# 2%.
_LEVEL, _LEVEL_TO_THE_END = 0.93, 0.6
_CANCELLED = 4  # a tolerance that has fallen by this factor leaves the first rings' errors too large for it


@dataclass(frozen=True)
class Resolved:
    """Totals by component. The radial samples are the rings' modes or integrals, L1 norms, and energies."""

    integral: Array
    l1_norm: Array
    error: Array
    radial: Refined


@np.errstate(all="ignore")
def resolve(integrand: Integrand, plan: Plan) -> Resolved:
    """Raises OutOfBudget only if not even the first round of samples fits."""
    disc, frame = integrand.disc, plan.features.frame
    offset = (disc.inner_radius + disc.shift * integrand.is_cartesian + abs(frame.pole)) / disc.width
    panels, caps, lost = _first_panels(integrand, plan, offset)
    if len(panels) > _MANY_PANELS:  # a grating: finding all its crossings takes long, and may be in vain
        crossings = sum(len(on_rings(curve, frame, np.array([0.5]))) for curve in plan.features.curves)
        integrand.check_budget(len(panels) * crossings * plan.first_count**2 // 2)
    sampler = _RingSampler(integrand, plan, caps)
    spacing = plan.spacing and np.array([_RADIAL_SPACING * plan.spacing / disc.width])
    task = LineIntegrals(
        sampler.sample,
        sampler.tolerance,
        np.array([offset]),
        None if plan.spacing is None else np.asarray(spacing),
        plan.first_count,
        plan.most_count,
        PROBE_OFFSET,
        # High modes take on their power only very near a singularity. The L1 norm of a ring has it from afar.
        telling=None if plan.K is None else slice(-2, -1),
    )
    radial = refine(task, panels, may_stop=True)
    if not np.isnan(tau := radial.discoveries.divergence[0]):
        where = frame.place(tau, 0.0) if frame.pole else f"r = {float(frame.radius(tau)):.6g}"
        integrand.refuse_divergent(where)
    if not np.isnan(radial.discoveries.undefined[0]):
        sampler.refuse_undefined()
    integral, l1_norm = sampler.totals(radial.totals.integral[0])
    error = radial.totals.error[0, : sampler.judged].reshape(len(l1_norm), -1).max(axis=1)
    error = error + lost + EPS * l1_norm + _rounding(radial, sampler, plan, offset)
    found, allowed = Resolved(integral, l1_norm, error, radial), sampler.allowed
    assert allowed is not None
    if radial.is_cut_short or not np.count_nonzero(
        (error > 2 * allowed) & (sampler.loosest > _CANCELLED * allowed)
    ):
        return found
    # Each ring was judged against the total so far, most of which the later samples have cancelled.
    try:
        tighter = changed(plan, tolerance=lambda *totals: np.minimum(plan.tolerance(*totals), allowed))
        again = resolve(integrand, tighter)
    except OutOfBudget:
        return found
    return again if (again.error / allowed).max() < (error / allowed).max() else found


def _first_panels(integrand: Integrand, plan: Plan, offset: float) -> tuple[Panels, tuple[Cap, ...], float]:
    """With caps beside the circles on which a formula is singular, and a bound on what they leave out."""
    features = plan.features
    ends, circles = [0.0, 1.0, *integrand.knots], features.circles
    breaks = breaks_at(ends + circles.position.tolist())
    breaks.width[len(ends) :], breaks.kind[len(ends) :] = circles.width, circles.kind
    panels = between(breaks, offset, plan.first_count, is_periodic=False)
    is_kept, deep, caps, lost = np.ones(len(panels), bool), [], [], 0.0
    for index in np.nonzero(np.isnan(panels.exponent))[0] if not features.frame.pole else ():
        anchor, reach = float(panels.anchor[index]), float(panels.reach[index])
        cap = integrand.cap(anchor, reach)
        if cap is None:
            continue
        phi = _telling_angles(features, anchor + reach * np.array([0.5, 1e-6]))
        if integrand.is_analytic_in(cap, phi):
            panels.exponent[index] = 0.0
            continue
        caps.append(cap)
        edges, rest = integrand.cap_edges(cap, phi)
        lo, hi = np.array(list(pairwise(edges))).T
        deep.append(
            new_panels(np.zeros(len(lo), int), lo, hi, plan.first_count, cap.anchor, cap.reach, -len(caps))
        )
        is_kept[index], lost = False, lost + rest
    return joined(rows(panels, is_kept), *deep) if caps else panels, tuple(caps), lost


def _telling_angles(features: Features, tau: Array) -> Array:
    """One between every two break points of these rings: a mask may keep a singularity to one arc."""
    cuts = [on_rings(curve, features.frame, tau).position for curve in features.curves]
    ends = np.unique(np.concatenate([[0.0], features.rays.position, *cuts]) % TURN)
    return np.concatenate(
        [GENERIC_ANGLES, ends + 0.43 * np.diff(ends, append=TURN), 0.1 + np.arange(26) / 4.2]
    )


def _rounding(radial: Refined, sampler: "_RingSampler", plan: Plan, offset: float) -> Array:
    """From the circles and rims, each of which rounding moves by an ulp."""
    inner, outer = sampler.at_rims
    error = EPS / 2 * abs((1 + offset) * outer - offset * inner)
    if len(radial.line) > 1 and len(plan.features.circles):
        panels, l1_norms = radial.panels, sampler.totals(radial.found.integral.T)[1]
        is_plain = (panels.chart == 1) & (panels.exponent == 0)
        if np.count_nonzero(is_plain) > 1:
            shifts = (panels.anchor + panels.reach * panels.hi + offset) / (panels.width * abs(panels.reach))
            largest = (shifts * l1_norms).compress(is_plain, 1).max(axis=1)
            error = error + EPS * len(plan.features.circles) ** 0.5 * largest
    return error


class _RingSampler:
    """The rings as samples of one function of tau, whose components are those of `Resolved`."""

    def __init__(self, integrand: Integrand, plan: Plan, caps: tuple[Cap, ...]) -> None:
        self.integrand, self.plan, self.caps = integrand, plan, caps
        self.each = 1 if plan.K is None else plan.K + 1  # columns for one component of the integrand
        self.components = integrand.factors[0].components
        self.allowed: Array | None = None  # by component, once there is a first total
        self.loosest: Array | float = 0.0  # against which a ring has been judged
        self.count = 0
        self.at_rims = [np.zeros(1), np.zeros(1)]  # the rings' integrals at the two ends
        self._undefined: tuple[float, float] | None = None
        self.arcs = None if plan.spacing is None or plan.are_smooth else Arcs()
        if self.arcs is not None:
            tau, phi = plan.features.points.T
            self.arcs.learn_from(tau, [(ring, angle, 0.0) for ring, angle in enumerate(phi.tolist())])

    @property
    def judged(self) -> int:
        """The columns that the tolerance applies to."""
        return self.components * self.each

    def totals(self, columns: Array) -> tuple[Array, Array]:
        return columns[: self.judged : self.each], columns[self.judged :][: self.components].real

    def tolerance(self, integral: Array, _: Array) -> Array:
        self.allowed = self.plan.tolerance(*self.totals(integral[0]))
        allowed = np.full(integral.shape, np.inf)
        allowed[0, : self.judged] = self.allowed.repeat(self.each)
        return allowed

    def sample(self, points: Request) -> tuple[Array, Array]:
        self.count += len(points.t)
        sums = self._rings(points)
        self.components = sums.integral.shape[1]
        if points.is_ladder:
            self._refuse_principal_value(points, sums)
        for end, at in enumerate((points.t.argmin(), points.t.argmax())):
            is_probe = abs(points.t[at] - end) < 2 * PROBE_OFFSET and not points.is_ladder
            if is_probe and points.chart[at] == 1 and points.weight[at] > 1e-6:
                self.at_rims[end] = sums.integral[at]
        if self.plan.K is None:
            values = np.concatenate([sums.integral.T, sums.l1_norm.T])
            errors = np.concatenate([sums.error.T] * 2)
        else:
            values = np.hstack([sums.modes, sums.l1_norm, np.sqrt(sums.energy)]).T
            errors = sums.error.max(axis=1)[None]
        if np.count_nonzero(np.isfinite(np.fmax(sums.undefined, sums.divergence))):
            self._refuse_trouble(points, sums)
            values[:, ~np.isnan(sums.undefined)] = np.nan
        return values, errors

    def _rings(self, points: Request) -> RingSums:
        sums, spacing = self._once(points), self.plan.spacing
        if self.arcs is not None and spacing is not None:
            if (
                self.allowed is None and not points.is_ladder
            ):  # a few rings must not be judged by their own sum
                self.allowed = self.plan.tolerance(
                    points.weight @ sums.integral, points.weight @ sums.l1_norm
                )
            gaps = np.minimum(spacing / (self.integrand.disc.r(points.t) + 1e-300), TURN / FEWEST_ON_RING)
            for _ in range(_MOST_SECOND_LOOKS):
                if not (lacking := self.arcs.lacking(points.t.tolist(), gaps.tolist())):
                    break
                self._again(points, sums, np.array(lacking))
        return sums

    def _once(self, points: Request) -> RingSums:
        if len(points.t) > (step := max(2, min(_RINGS_AT_ONCE, _VALUES_AT_ONCE // self.components))):
            return joined(
                *(self._once(points.some(slice(at, at + step))) for at in range(0, len(points.t), step))
            )
        rings = Rings(points.t, points.chart, points.u, self.caps)
        return ring_sums(self.integrand, self.plan, rings, partial(self._allowed_on, points), self.arcs)

    def _again(self, points: Request, sums: RingSums, chosen: Array) -> None:
        for name, column in vars(self._once(points.some(chosen))).items():
            getattr(sums, name)[chosen] = column

    def _allowed_on(self, points: Request, integral: Array, l1_norm: Array) -> Array:
        """The error that each of these rings may have."""
        weight, allowed = points.weight, self.allowed
        if points.is_ladder:
            relative = np.minimum(self.plan.tolerance(l1_norm, l1_norm) / 1000, _LADDER_TOLERANCE * l1_norm)
            relative[points.u < LADDER[-1]] = np.inf  # the deepest ring only shows an order of size
            return (
                relative
                if allowed is None
                else np.maximum(relative, _LADDER_FLOOR * allowed / weight[:, None])
            )
        if allowed is None:
            allowed = self.plan.tolerance(weight.dot(integral), weight.dot(l1_norm))
        self.loosest = np.maximum(self.loosest, allowed)
        return _RING_SHARE / max(self.count, _FIRST_RINGS) * allowed / weight[:, None]

    def _refuse_trouble(self, points: Request, sums: RingSums) -> None:
        """One bad ring may pass through a singular point. Several, well apart, are the integrand's fault."""
        frame = self.plan.features.frame
        for angles in (sums.undefined, sums.divergence):
            bad = np.nonzero(~np.isnan(angles))[0]
            if not len(bad):
                continue
            middle = bad[np.argsort(points.t[bad])[len(bad) // 2]]
            if angles is sums.undefined:
                self._undefined = points.t[middle], angles[middle]
            if len(np.unique(np.round(points.t[bad] / _WIDE))) < 4:
                continue
            if angles is sums.undefined:
                self.refuse_undefined()
            self.integrand.refuse_divergent(frame.place(points.t[middle], angles[middle]))

    def _refuse_principal_value(self, points: Request, sums: RingSums) -> None:
        """These rings are ladders towards singular ends. Their integrals may cancel while their L1 norms
        diverge.
        """
        shape, u = (-1, len(LADDER) + 1, sums.l1_norm.shape[1]), points.u[:, None]
        sizes = (u * sums.l1_norm).reshape(shape)
        # If there is an integral, the distance times the L1 norm falls to zero.
        if not np.count_nonzero(is_level := sizes[:, -2] > _LEVEL * sizes[:, -6]):
            return
        is_level &= sizes[:, -1] > _LEVEL_TO_THE_END * sizes[:, -2]
        cancels = 2 * (u * abs(sums.integral)).reshape(shape)[:, -2] < sizes[:, -2]
        if (diverges := (is_level & cancels).any(axis=1)).any():
            where = self.plan.features.frame.place(points.t.reshape(shape[:2])[diverges.argmax(), -1], 0.0)
            self.integrand.refuse_divergent(where, ": it has at most a principal value")

    def refuse_undefined(self) -> None:
        frame = self.plan.features.frame
        self.integrand.refuse_undefined(None if self._undefined is None else frame.place(*self._undefined))
