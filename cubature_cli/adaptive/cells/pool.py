"""Integrate f·w on a pool of polar cells, refining the worst of them in rounds.

This is globally adaptive cubature, as in hcubature, with three additions. A cell raises its rule while that
pays. It fits an edge or a power when that is cheaper than halving. And where f could not be read whole, the
last word is an audit by samples that are not the cell's own. A round goes through these modules:

    remedies   what to do with each of the worst cells; `fitting` searches one for its edge or its point
    reading    what the formulas say is in each new cell; `cutting` fits their curves
    assess     the new cells' samples, integrals and errors; or `lined`, for a cell with a singular power
    audit      once the estimate is met: whether any witness contradicts a cell
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...base.columns import joined, rows
from ...functions.factor import OutOfBudget
from ...panels.integrand import Integrand
from . import coverage
from .assess import Findings, assess
from .audit import Witnesses, audited, divided_through, witnesses_of
from .curves import Curves
from .fitting import Wanted, onto_curve
from .lined import SHORTEST_LINE, assess_lined
from .reading import EAGER, TooIntricate, prepared
from .remedies import remedied
from .sampler import Sampler
from .space import Polar, Space
from .table import Cells, Kind, as_plain, cut_at_radii, first_cells, first_counts
from .thinness import thinnest, width_at

log = logging.getLogger("cubature_cli")

_LEFT = 0.7  # of the error allowed: the cells that a round leaves alone may have this much between them
# A new cell aims at the error allowed over max(4n, 200), in a pool of n cells that may still grow. Lined
# cells are few and dear, so up to 200 of those shares are divided among them.
_GROWTH, _FEWEST_SHARES = 4, 200
_CONTRADICTED = (
    0.02  # of the error allowed, for all witnesses: each may be the tip of much more than it shows
)
_BLIND = 100.0  # a cell whose tails are this far below a witness's miss has seen nothing of it
_FITS_AT_ONCE = 1e-5  # below this tolerance every curve that was read ends up fitted, so it is fitted first
# Each border that crosses a singular curve costs a series of halvings, and whole rings have none. So rings
# take over once this many cells have met such a curve, and at least as many as have a plain edge. A curve on
# which f stays finite counts only below this tolerance.
_CURVE_CELLS, _MILD_POWERS = 3, 1e-5
_POLE_TAU = (
    0.2  # their pole is a point of the curve about this far out: from both the rim and the centre's rounding
)
_MOST_IDLE_ROUNDS = (
    10  # that take no new sample. Refitting a cell takes two or three; more mean that it is stuck
)


@dataclass(frozen=True)
class Plan:
    tolerance: Callable[[Array, Array], Array]  # from the integrals and L1 norms to the errors allowed
    tol: float
    resolution: float  # every disc this wide must hold a sample; infinite if the formulas show everything
    witnesses: Witnesses  # samples that have been taken already
    look: Array  # points that are to be sampled as witnesses too
    # From the width of the thinnest part that was found to more such points, or none.
    closer_look: Callable[[float], Array] | None = None
    space: Space | None = None  # if it is not the whole disc. Then rings cannot take over


@dataclass(frozen=True)
class Estimate:
    """By component."""

    integral: Array
    l1_norm: Array
    tails: Array  # what the rules leave unresolved
    blur: Array  # from edges that are placed only roughly, and from the panels along lines
    firm: Array  # rounding, noise, and the slivers that are left out
    unexplained: Array  # what witnesses show beyond all that

    @property
    def error(self) -> Array:
        return self.tails + self.blur + self.firm + self.unexplained

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Outcome:
    estimate: Estimate
    resolution: float
    is_finished: bool = True
    is_cut_short: bool = False
    thinnest: float = np.inf  # the width of the thinnest part of f that was found
    cells: Array | None = None  # if they are polar: rows of the least tau and phi and the greatest


@np.errstate(all="ignore")
def integrate_on_cells(integrand: Integrand, plan: Plan) -> Outcome:
    """Raises OutOfBudget only if not even the first round of samples fits."""
    pool, is_finished, is_cut_short = Pool(integrand, plan), False, False
    try:
        while pool.idle_rounds < _MOST_IDLE_ROUNDS:
            allowed = pool.allowed()
            is_worst = worst(pool.curable / allowed)
            is_sparse = coverage.too_sparse(pool.cells, pool.found, pool.space, pool.resolution, allowed)
            if is_worst.any() or is_sparse.any():
                pool.refine(is_worst, is_sparse, allowed)
            elif not (pool.mend_contradictions(allowed) or pool.look_closer(allowed)):
                is_finished = True
                break
    except OutOfBudget:
        is_cut_short = True
    cells = None if plan.space else np.hstack([pool.cells.lo, pool.cells.hi])
    return Outcome(pool.estimate, pool.resolution, is_finished, is_cut_short, pool.thinnest or np.inf, cells)


def worst(errors: Array) -> Array:
    """The fewest cells whose refinement could meet the tolerance; none if it is met.

    The errors are by cell and component, as shares of what is allowed.
    """
    is_failing, is_worst = ~(errors.sum(axis=0) <= 1), np.zeros(len(errors), bool)
    if is_failing.any():
        errors = errors[:, is_failing].max(axis=1)
        ranked = errors.argsort()
        is_worst[ranked] = ~(errors[ranked].cumsum() <= _LEFT)
    return is_worst


class Pool:
    """The cells, and what their samples showed. Each step leaves it whole if the limit on evaluations stops
    it.
    """

    def __init__(self, integrand: Integrand, plan: Plan) -> None:
        self.plan, self.disc, self.resolution = plan, integrand.disc, plan.resolution
        self.space = plan.space or Polar(self.disc)
        self.idle_rounds = 0
        self.thinnest: float | None = None  # once it has been measured
        self._sampler = Sampler(integrand, self.space, is_known=plan.resolution == np.inf)
        self._curves = Curves(integrand.hints, self.space, plan.tol)
        self._is_reading = bool(len(self._curves))
        self._left_out = np.zeros(1)
        self._powers: list[complex] = []  # points of singular curves
        self._retired: list[tuple[Cells, Findings]] = []
        self._heard = 0  # how many of those batches have given their witnesses
        self._witnesses = [plan.witnesses] if len(plan.witnesses.points) else []
        self._lone_hits = np.empty(0, complex)  # the plan's witnesses that hit what a whole cell missed
        self._add_witnesses(plan.look)
        cells = first_cells(self.space, coverage.first_gap(self.disc, self._sampler.is_known))
        if plan.space:  # its first cells may be far smaller than they need be
            short = coverage.short_side(self.disc, plan.tol, self.resolution)
            cells = changed(cells, count=first_counts(cells, self.space, short))
        else:
            cells = cut_at_radii(cells, self._curves.graded_radii())
        cells = changed(cells, eagerness=cells.eagerness + EAGER * (plan.tol <= _FITS_AT_ONCE))
        self.cells, self.found = self._assessed(self._prepared(cells), None)
        self._take_stock()

    def _take_stock(self) -> None:
        """After any change. `curable` is by cell and component: what refining the cell could cure."""
        found, tails = self.found, self.found.counted_tails()
        self.curable = tails + found.blur
        columns = found.integral, found.l1_norm, tails, found.blur, found.firm
        integral, l1_norm, tails, blur, firm = (each.sum(axis=0) for each in columns)
        self.estimate = Estimate(integral, l1_norm, tails, blur, firm + self._left_out, np.zeros(firm.shape))

    def allowed(self) -> Array:
        """For the errors that can be cured. Firm ones use up the tolerance, and set a floor for the rest."""
        estimate = self.estimate
        tolerance = self.plan.tolerance(estimate.integral, estimate.l1_norm)
        if log.isEnabledFor(logging.DEBUG):
            self._log_round(estimate, tolerance)
        return np.maximum(tolerance - estimate.firm, estimate.firm / 4) + 1e-300

    def refine(self, is_worst: Array, is_sparse: Array, allowed: Array) -> None:
        is_chosen, share, spent = is_worst | is_sparse, self._share(allowed), self._sampler.count
        cells, found = rows(self.cells, is_chosen), rows(self.found, is_chosen)
        errors = self.curable[is_chosen] / allowed
        component = errors.argmax(axis=1)
        gain = errors.max(axis=1) * is_worst.sum() / _LEFT * is_worst[is_chosen]
        estimate, tolerance = self.estimate, self.plan.tolerance
        least = np.maximum(abs(estimate.integral) - estimate.error, 0.0)
        certainty = (tolerance(least, estimate.l1_norm) + 1e-300) / (
            tolerance(estimate.integral, estimate.l1_norm) + 1e-300
        )
        wanted = Wanted(component, share[component], gain, certainty[component], is_sparse[is_chosen])
        new = remedied(self._sampler, self._curves, cells, found, wanted)
        self._powers += [
            point for point, is_infinite in new.powers if is_infinite or self.plan.tol < _MILD_POWERS
        ]
        most = np.inf if self.plan.space else max(_CURVE_CELLS, (self.cells.kind == Kind.CUT).sum())
        if len(self._powers) >= most:
            pole = min(self._powers, key=lambda point: abs(point.real - _POLE_TAU))
            raise TooIntricate(onto_curve(self._sampler, pole))
        noisy = np.nonzero(is_chosen)[0][new.is_noise]
        self.found.firm[noisy] += found.own_error[new.is_noise]
        self.found.tails[noisy], is_chosen[noisy] = 0.0, False
        self._exchange(is_chosen, joined(self._prepared(new.fresh), new.ready), share)
        self._left_out = self._left_out + new.left_out
        self._take_stock()
        self.idle_rounds = (self.idle_rounds + 1) * (self._sampler.count == spent)

    def mend_contradictions(self, allowed: Array) -> bool:
        """Whether any cell had to be divided."""
        if self._sampler.is_known:
            return False
        if gone := self._retired[self._heard :]:
            cells, found = (joined(*each) for each in zip(*gone, strict=True))
            self._witnesses.append(witnesses_of(self.space, cells, found, are_retired=True))
            self._heard = len(self._retired)
        witnesses = joined(
            *self._witnesses, witnesses_of(self.space, self.cells, self.found, are_retired=False)
        )
        misses, through = audited(self._sampler, self.cells, self.found, witnesses, allowed)
        charges = misses * self.cells.gaps(self.space).prod(axis=1)[:, None]
        is_contradicted, spent = worst(charges / (_CONTRADICTED * allowed)), self._sampler.count
        self.estimate = changed(self.estimate, unexplained=charges.sum(axis=0))
        if is_contradicted.any():
            log.debug("cells: %d contradicted by samples that are not their own", is_contradicted.sum())
            is_first = np.isin(through.real, self.plan.witnesses.points.real) & (
                misses > _BLIND * self.found.misfit
            ).any(axis=1)
            self._lone_hits = np.append(self._lone_hits, through[is_contradicted & is_first])
            parts = divided_through(rows(self.cells, is_contradicted), through[is_contradicted])
            self._exchange(is_contradicted, self._prepared(parts), self._share(allowed))
            self._take_stock()
            self.idle_rounds += self._sampler.count == spent
        return bool(is_contradicted.any())

    def look_closer(self, allowed: Array) -> bool:
        """One thin part of a mask is seldom alone. Gives whether there are new witnesses for the others."""
        if self.plan.closer_look is None or self.thinnest is not None:
            return False
        cells, found = (joined(*each) for each in zip((self.cells, self.found), *self._retired, strict=True))
        self.thinnest = thinnest(cells, found, self.space)
        if len(self._lone_hits):
            self.thinnest = min(self.thinnest, width_at(self._sampler, self._lone_hits))
        if not len(points := self.plan.closer_look(self.thinnest)):
            return False
        log.debug(
            "cells: f has a part only %.2g across, so %d samples look for more", self.thinnest, len(points)
        )
        self._add_witnesses(points)
        self.resolution = self.thinnest
        is_lined = self.cells.kind >= Kind.LINED  # no witness speaks for these, so their lines get more nodes
        self._exchange(is_lined, rows(self.cells, is_lined), self._share(allowed))
        self._take_stock()
        return True

    @property
    def _evaluations(self) -> int:
        return self._sampler.integrand.factors[0].evaluations

    def _share(self, allowed: Array) -> Array:
        return allowed / max(_GROWTH * len(self.cells), _FEWEST_SHARES)

    def _add_witnesses(self, points: Array) -> None:
        if len(points):
            self._witnesses.append(Witnesses(points, self._sampler.once(points)[0].T))

    def _prepared(self, cells: Cells) -> Cells:
        if self._is_reading and len(cells):
            try:
                short = coverage.short_side(self.disc, self.plan.tol, self.resolution)
                return prepared(self._curves, cells, short, self._sampler.integrand.budget)
            except TooIntricate:
                if self._sampler.is_known:
                    raise
            log.debug(
                "cells: what watching saw is too intricate to follow, so f is only sampled from here on"
            )
            self._is_reading = False
        return changed(cells, has_curve=np.zeros(len(cells), bool))

    def _exchange(self, is_old: Array, new: Cells, share: Array) -> None:
        if not len(new):
            return
        cells, found = self._assessed(new, share)
        if not self._sampler.is_known:
            self._retired.append((rows(self.cells, is_old), rows(self.found, is_old)))
        self.cells, self.found = (
            joined(rows(self.cells, ~is_old), cells),
            joined(rows(self.found, ~is_old), found),
        )

    def _assessed(self, cells: Cells, share: Array | None) -> tuple[Cells, Findings]:
        if not (cells.kind >= Kind.LINED).any():
            return assess(self._sampler, cells)
        is_short = (cells.kind == Kind.LINED) & (cells.along(cells.size) < SHORTEST_LINE)
        cells = joined(rows(cells, ~is_short), as_plain(rows(cells, is_short)))
        is_lined = cells.kind >= Kind.LINED
        parts = [] if is_lined.all() else [assess(self._sampler, rows(cells, ~is_lined))]
        if share is None:  # the first round: the other cells say how large the integral is, roughly
            size = parts[0][1].l1_norm.sum(axis=0) if parts else np.zeros(1)
            share = np.where(size > 0, self.plan.tolerance(size, size) / _FEWEST_SHARES, np.inf)
        if is_lined.any():
            share, gap = (
                share * max(1, _FEWEST_SHARES / is_lined.sum()),
                coverage.line_gap(self.disc, self.resolution),
            )
            parts.append(assess_lined(self._sampler, rows(cells, is_lined), share, gap))
        return joined(*(each for each, _ in parts)), joined(*(each for _, each in parts))

    def _log_round(self, estimate: Estimate, allowed: Array) -> None:
        worst = int((estimate.error / allowed).argmax())
        counts = zip(Kind, np.bincount(self.cells.kind, minlength=len(Kind)), strict=True)
        kinds = ", ".join(f"{count} {kind.name.lower()}" for kind, count in counts if count)
        names = "tails", "blur", "firm", "unexplained"
        parts = ", ".join(f"{name} {getattr(estimate, name)[worst]:.1e}" for name in names)
        progress = {"estimate": estimate.error[worst], "allowed": allowed[worst]}
        log.debug(
            "cells: %s; %d evaluations; %s; allowed %.1e",
            kinds,
            self._evaluations,
            parts,
            allowed[worst],
            extra=progress,
        )
