"""Integrate f·w on a pool of polar cells, refining the worst of them in rounds.

This is globally adaptive cubature, as in hcubature, with three additions. A cell raises its rule while that
pays. It fits an edge or a power when that is cheaper than halving. And where f could not be read whole, the
last word is an audit by samples that are not the cell's own. A round goes through these modules:

    remedies   what to do with each of the worst cells
    fitting    for a rough one: a `look` at its samples, and a search for `powers`, `points` or `edges`
    reading    for each new cell: the formulas' `curves`, their `dips` and `nodes`, and so its `contents`
    cutting    strips between those curves' `events`, and a patch between every two curves
    assess     the new cells' samples, integrals and errors; or `lined`, for a cell with a singular power
    audit      once the estimate is met: whether any witness contradicts a cell
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...base.columns import joined, rows
from ...functions.factor import OutOfBudget
from ...panels.integrand import Integrand
from . import coverage
from .assess import Findings, assess
from .audit import Witnesses, are_telling, audited, divided_through, witnesses_of
from .cell import CUT, LINED, MARGIN, Boxes, Cell, boxes_of, divided, first_counts, widest_gaps
from .curves import Curves
from .cutting import on_more_lines
from .fitting import fit, onto_curve
from .lined import SHORTEST_LINE, assess_lined
from .look import Trouble
from .reading import EAGER, TooIntricate, prepared
from .remedies import remedies_for
from .sampler import Sampler
from .space import PHI, TAU, Polar, Space
from .thinness import thinnest, width_at

log = logging.getLogger("cubature_cli")

_LEFT = 0.7  # of the error allowed: the cells that a round leaves alone may have this much between them
# A new cell aims at the error allowed over max(4n, 200), in a pool of n cells that may still grow. Lined
# cells are few and dear, so up to 200 of those shares are divided among them.
_GROWTH, _FEWEST_SHARES = 4, 200
# Of the error allowed, for all witnesses: each may be the tip of much more than it shows.
_CONTRADICTED = 0.02
_BLIND = 100.0  # a cell whose tails are this far below a witness's miss has seen nothing of it
_FITS_AT_ONCE = 1e-5  # below this tolerance every curve that was read ends up fitted, so it is fitted first
# Each border that crosses a singular curve costs a series of halvings, and whole rings have none. So rings
# take over once this many cells have met such a curve, and at least as many as have a plain edge. A curve on
# which f stays finite counts only below this tolerance.
_CURVE_CELLS, _MILD_POWERS = 3, 1e-5
# Their pole is a point of the curve about this far out: from the rim, and the centre's rounding.
_POLE_TAU = 0.2
_BLUR_IN_ROUNDINGS = MARGIN / 4  # so that nodes keep four times a blur away from their curve
_MOST_IDLE_ROUNDS = 10  # that take no new sample. Refitting a cell takes two or three; more mean it is stuck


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
    blur: float = 0.0  # as in a `Goal`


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
    """Raises TooIntricate if rings would do better; and OutOfBudget if not even the first round fits."""
    pool, is_finished, is_cut_short = Pool(integrand, plan), False, False
    try:
        while pool.idle_rounds < _MOST_IDLE_ROUNDS:
            allowed = pool.allowed()
            is_worst = worst(pool.curable / allowed)
            is_sparse = ~np.logical_and.reduce(pool.found.hidden <= allowed, axis=1)
            if np.count_nonzero(is_worst | is_sparse):
                pool.refine(is_worst, is_sparse, allowed)
            elif not (pool.mend_contradictions(allowed) or pool.look_closer(allowed)):
                is_finished = True
                break
    except OutOfBudget:
        is_cut_short = True
    cells = None if plan.space else np.array([cell.lo + cell.hi for cell in pool.cells])
    return Outcome(pool.estimate, pool.resolution, is_finished, is_cut_short, pool.thinnest or np.inf, cells)


def worst(errors: Array) -> Array:
    """The fewest cells whose refinement could meet the tolerance; none if it is met.

    The errors are by cell and component, as shares of what is allowed.
    """
    is_failing, is_worst = ~(np.add.reduce(errors) <= 1), np.zeros(len(errors), bool)
    if np.count_nonzero(is_failing):
        errors = np.maximum.reduce(errors.compress(is_failing, axis=1), axis=1)
        ranked = errors.argsort()
        is_worst[ranked] = ~(errors.take(ranked).cumsum() <= _LEFT)
    return is_worst


class Pool:
    """The cells, and what their samples showed. Each step leaves it whole if the evaluations run out."""

    def __init__(self, integrand: Integrand, plan: Plan) -> None:
        self.plan, self.disc = plan, integrand.disc
        self.space = plan.space or Polar(self.disc, plan.blur / _BLUR_IN_ROUNDINGS)
        self.idle_rounds = 0
        self.thinnest: float | None = None  # once it has been measured
        self._sampler = Sampler(integrand, self.space, plan.resolution)
        self._curves = Curves(integrand.hints, self.space, plan.tol)
        self._is_reading = bool(len(self._curves))
        self._may_search = not self._sampler.is_known or any(each.is_singular for each in self._curves.roles)
        self._left_out = np.zeros(1)
        self._powers: list[complex] = []  # points of singular curves
        self._retired: list[Cell] = []
        self._heard = 0  # how many of those have given their witnesses
        self._witnesses = [plan.witnesses] if len(plan.witnesses.points) else []
        self._lone_hits = np.empty(0, complex)  # the plan's witnesses that hit what a whole cell missed
        self._add_witnesses(plan.look)
        self.cells, self.found = self._assessed(self._prepared(self._first_cells()), None)
        self._take_stock()

    @property
    def resolution(self) -> float:
        return self._sampler.resolution

    def _first_cells(self) -> list[Cell]:
        boxes = Boxes(*self.space.first_corners(coverage.first_side(self.disc, self._sampler.is_known)))
        cells = boxes.cells()
        if self.plan.space:  # its first cells may be far smaller than they need be
            short = coverage.short_side(self.disc, self.plan.tol, self.resolution)
            for cell, lengths in zip(cells, boxes.lengths(self.space).tolist(), strict=True):
                cell.count = first_counts(lengths, short)
        elif radii := self._curves.graded_radii():
            cells = [part for cell in cells for part in _cut_at_radii(cell, radii)]
        for cell in cells if self.plan.tol <= _FITS_AT_ONCE else ():
            cell.eagerness = EAGER
        return cells

    def _take_stock(self) -> None:
        """After any change. `curable` is by cell and component: what refining the cell could cure."""
        found, tails = self.found, self.found.counted_tails()
        self.curable = tails + found.blur
        columns = found.integral, found.l1_norm, tails, found.blur, found.firm
        integral, l1_norm, tails, blur, firm = map(np.add.reduce, columns)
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
        troubles = self._troubles(is_worst, is_sparse, allowed)
        new, left_out = remedies_for(self._sampler, troubles, self._may_search), self._left_out
        if new.to_search or new.to_cut_again:
            fitted = fit(self._sampler, new.to_search, new.to_cut_again, self._certainty())
            self._note_powers(fitted.powers)
            new.ready.extend(fitted.cells)
            new.to_read.extend(fitted.halves)
            left_out = left_out + fitted.left_out
        cells = new.ready + on_more_lines(self._curves, new.on_more_lines)
        if new.noisy:
            noisy, found = is_chosen.nonzero()[0][new.noisy], self.found
            found.firm[noisy] += found.tails[noisy].sum(axis=1)
            found.tails[noisy], found.hidden[noisy], is_chosen[noisy] = 0.0, 0.0, False
        self._exchange(is_chosen, self._prepared(new.to_read) + cells, share)
        self._left_out = left_out
        self._take_stock()
        self.idle_rounds = (self.idle_rounds + 1) * (self._sampler.count == spent)

    def _troubles(self, is_worst: Array, is_sparse: Array, allowed: Array) -> list[Trouble]:
        """Each in the component that is furthest from its tolerance."""
        found, index = self.found, (is_worst | is_sparse).nonzero()[0]
        errors, cells = self.curable.take(index, axis=0) / allowed, [self.cells[at] for at in index.tolist()]
        component, is_sparse = errors.argmax(axis=1), is_sparse.take(index)
        gain = np.maximum.reduce(errors, axis=1) * is_worst.take(index) * (np.count_nonzero(is_worst) / _LEFT)
        columns = (
            component,
            self._share(allowed).take(component),
            gain,
            found.tails[index, :, component],
            found.fall[index, :, component],
            found.blur[index, component],
            found.misfit[index, component],
            is_sparse,
            boxes_of(cells).lengths(self.space) if np.count_nonzero(is_sparse) else errors[:, :0],
        )
        return list(map(Trouble, cells, *[each.tolist() for each in columns]))

    def _certainty(self) -> Array:
        """By component: the share of the tolerance that is sure to be left once the integral is known."""
        estimate, tolerance = self.estimate, self.plan.tolerance
        least = tolerance(np.maximum(abs(estimate.integral) - estimate.error, 0.0), estimate.l1_norm)
        return (least + 1e-300) / (tolerance(estimate.integral, estimate.l1_norm) + 1e-300)

    def _note_powers(self, powers: list[tuple[complex, bool]]) -> None:
        """Raises TooIntricate once whole rings would do better."""
        self._powers += [
            point for point, is_infinite in powers if is_infinite or self.plan.tol < _MILD_POWERS
        ]
        if self.plan.space or len(self._powers) < _CURVE_CELLS:
            return
        if len(self._powers) >= sum(cell.kind == CUT for cell in self.cells):
            pole = min(self._powers, key=lambda point: abs(point.real - _POLE_TAU))
            raise TooIntricate(onto_curve(self._sampler, pole))

    def mend_contradictions(self, allowed: Array) -> bool:
        """Whether any cell had to be divided."""
        if self._sampler.is_known:
            return False
        live = list(compress(self.cells, are_telling(self.space, self.cells, self.found)))
        of_retired, of_live = witnesses_of(self._retired[self._heard :], live)
        self._witnesses, self._heard = self._witnesses + of_retired, len(self._retired)
        if not (witnesses := self._witnesses + of_live):
            return False
        misses, through = audited(self._sampler, self.cells, self.found, joined(*witnesses), allowed)
        charges, doubted = np.zeros(misses.shape), (~np.isnan(through)).nonzero()[0]
        if len(doubted):
            cells = [self.cells[at] for at in doubted.tolist()]
            gaps = list(map(widest_gaps, cells, boxes_of(cells).lengths(self.space).tolist()))
            charges[doubted] = misses[doubted] * np.prod(gaps, axis=1)[:, None]
        self.estimate = changed(self.estimate, unexplained=np.add.reduce(charges))
        is_contradicted, spent = worst(charges / (_CONTRADICTED * allowed)), self._sampler.count
        if not (count := np.count_nonzero(is_contradicted)):
            return False
        log.debug("cells: %d contradicted by samples that are not their own", count)
        through, is_blind = through[is_contradicted], (misses > _BLIND * self.found.misfit)[is_contradicted]
        is_first = (through.real[:, None] == self.plan.witnesses.points.real).any(axis=1)
        self._lone_hits = np.append(self._lone_hits, through[is_first & is_blind.any(axis=1)])
        pairs = zip(compress(self.cells, is_contradicted.tolist()), through.tolist(), strict=True)
        parts = [part for cell, point in pairs for part in divided_through(cell, point)]
        self._exchange(is_contradicted, self._prepared(parts), self._share(allowed))
        self._take_stock()
        self.idle_rounds += self._sampler.count == spent
        return True

    def look_closer(self, allowed: Array) -> bool:
        """One thin part of a mask is seldom alone. Gives whether there are new witnesses for the others."""
        if self.plan.closer_look is None or self.thinnest is not None:
            return False
        self.thinnest = thinnest(self.cells + self._retired, self.space)
        if len(self._lone_hits):
            self.thinnest = min(self.thinnest, width_at(self._sampler, self._lone_hits))
        if not len(points := self.plan.closer_look(self.thinnest)):
            return False
        log.debug(
            "cells: f has a part only %.2g across, so %d samples look for more", self.thinnest, len(points)
        )
        self._add_witnesses(points)
        self._sampler.resolution = self.thinnest
        is_lined = [
            cell.kind >= LINED for cell in self.cells
        ]  # no witness speaks for these, so they are assessed again
        self._exchange(
            np.array(is_lined), [cell.copy() for cell in compress(self.cells, is_lined)], self._share(allowed)
        )
        self._take_stock()
        return True

    def _share(self, allowed: Array) -> Array:
        return allowed / max(_GROWTH * len(self.cells), _FEWEST_SHARES)

    def _add_witnesses(self, points: Array) -> None:
        if len(points):
            self._witnesses.append(Witnesses(points, self._sampler.once(points)[0].T))

    def _prepared(self, cells: list[Cell]) -> list[Cell]:
        if self._is_reading and cells:
            try:
                short = coverage.short_side(self.disc, self.plan.tol, self.resolution)
                return prepared(self._curves, cells, short, self._sampler.integrand.budget)
            except TooIntricate:
                if self._sampler.is_known:
                    raise
            log.debug(
                "cells: what watching saw is too intricate to follow, so f is only sampled from here on"
            )
            self._is_reading, cells = False, [cell.as_plain() for cell in cells]
        for cell in cells:
            cell.has_curve = False
        return cells

    def _exchange(self, is_old: Array, new: list[Cell], share: Array) -> None:
        if not new:
            return
        cells, found = self._assessed(new, share)
        if not self._sampler.is_known:
            self._retired += compress(
                self.cells, (is_old & are_telling(self.space, self.cells, self.found)).tolist()
            )
        is_kept = ~is_old
        self.cells = [*compress(self.cells, is_kept.tolist()), *cells]
        self.found = joined(rows(self.found, is_kept), found)

    def _assessed(self, cells: Sequence[Cell], share: Array | None) -> tuple[list[Cell], Findings]:
        tensor, lined = list[Cell](), list[Cell]()
        for cell in cells:
            is_short = cell.kind == LINED and cell.size(cell.axis) < SHORTEST_LINE
            (lined if cell.kind >= LINED and not is_short else tensor).append(
                cell.as_plain() if is_short else cell
            )
        if not lined:
            return assess(self._sampler, tensor)
        parts = [assess(self._sampler, tensor)] if tensor else []
        if share is None:  # the first round: the other cells say how large the integral is, roughly
            size = parts[0][1].l1_norm.sum(axis=0) if parts else np.zeros(1)
            share = np.where(size > 0, self.plan.tolerance(size, size) / _FEWEST_SHARES, np.inf)
        parts.append(assess_lined(self._sampler, lined, share * max(1, _FEWEST_SHARES / len(lined))))
        return [cell for each, _ in parts for cell in each], joined(*(each for _, each in parts))

    def _log_round(self, estimate: Estimate, allowed: Array) -> None:
        worst, counts = int((estimate.error / allowed).argmax()), Counter(cell.kind for cell in self.cells)
        kinds = ", ".join(f"{count} {kind.name.lower()}" for kind, count in sorted(counts.items()))
        names = "tails", "blur", "firm", "unexplained"
        parts = ", ".join(f"{name} {getattr(estimate, name)[worst]:.1e}" for name in names)
        spent = self._sampler.integrand.factors[0].evaluations
        progress = {"estimate": estimate.error[worst], "allowed": allowed[worst]}
        log.debug(
            "cells: %s; %d evaluations; %s; allowed %.1e", kinds, spent, parts, allowed[worst], extra=progress
        )


def _cut_at_radii(cell: Cell, radii: list[float]) -> list[Cell]:
    """`radii` are in tau, and in order."""
    ends = [cell.lo[TAU], *(tau for tau in radii if cell.lo[TAU] < tau < cell.hi[TAU]), cell.hi[TAU]]
    return divided(cell, list(pairwise(ends)), [(cell.lo[PHI], cell.hi[PHI])], cell.count)
