"""A weight on a disc, whose modes are found numerically when they are asked for."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN, Disc
from ..base.errors import ComplexWeight, InputError, quoted
from ..features.reading import read
from ..formula.tree import Node, number
from ..formula.values import evaluate
from ..functions.calls import Source, label
from ..functions.factor import Factor, OutOfBudget
from ..panels.integrand import Integrand
from ..panels.nested import Resolved, resolve
from ..panels.polynomials import MOST_COUNT, on_gauss_nodes
from ..panels.rings import Plan, first_count
from ..panels.sequences import FEWEST
from .harmonics import GaussRule, gauss_rules, weight_norm
from .modes import Modes

MOST_EVALUATIONS = 40_000_000  # of the weight, for one set of modes
FULL_PRECISION = 4 * EPS
ACCURATE = 1e-12  # relative to ∫|w|; a weight known less well than this is reported
SPACING = 0.05  # in radii, between the samples of a weight that cannot be read: they are not counted
RESOLUTION = 0.06  # in radii: with the rings' own spacing, a disc this wide holds one of those
_MUST_BE_REAL = "must be one real number at each point; move other factors into f"
_GLANCE = np.linspace(0.11, 0.83, 7)  # enough points to see what kind of value the weight has


class _RealFactor(Factor):
    """Stops at the first complex value: a Python function, such as a root, may be real but for one corner."""

    def at(self, x: Array, y: Array) -> Array:
        values = super().at(x, y)
        if np.iscomplexobj(values) and values.ndim == 1:
            raise ComplexWeight(f"the weight {quoted(label(self.source))} {_MUST_BE_REAL}")
        return values


def _some_inside(sampled: Integrand) -> tuple[Array, Array]:
    x, y = (np.concatenate([np.empty(0), *(points[axis] for points in sampled.inside)]) for axis in (0, 1))
    spread = np.linspace(0, len(x) - 1, min(len(x), 3 * len(_GLANCE))).astype(int)
    return x[spread], y[spread]


class Weight:
    """w inside `region`, and 0 outside it. `tolerance` is the accuracy to aim for, relative to ∫|w|."""

    def __init__(
        self, source: Source, disc: Disc, tolerance: float = FULL_PRECISION, region: Node | None = None
    ) -> None:
        self.source, self.disc, self.region = source, disc, region
        self.is_plain = region is None and isinstance(source, Node) and source.exact == 1  # on the whole disc
        self.tolerance = FULL_PRECISION if self.is_plain else tolerance
        self._factor = _RealFactor(source, disc)
        self._found: dict[int, Modes] = {}
        self.views: dict[tuple[int, int], Any] = {}  # the spectral grid's moments, kept for the next f
        self.is_intricate = False  # whether its curves have proved too many for its modes to be worth finding
        self._norms: dict[int, float] = {}
        self._gauss: dict[tuple[int, int], list[GaussRule]] = {}

    @property
    def name(self) -> str:
        return f"the weight {quoted(label(self.source))}"

    @cached_property
    def _integrand(self) -> Integrand:
        return Integrand((self._factor,), self.name, 0, self.region)

    @cached_property
    def inside(self) -> tuple[Array, Array]:
        """x and y from the centre, of some points in the region; none if that is empty."""
        if self.region is None:
            r, phi = self.disc.r(_GLANCE), 6 * _GLANCE
            return r * np.cos(phi), r * np.sin(phi)
        area = Integrand((Factor(number(1), self.disc),), "the region", MOST_EVALUATIONS, self.region)
        try:
            resolve(area, Plan(read(area.hints, self.disc), lambda _, size: size, FEWEST))
        except OutOfBudget:
            raise InputError(f"the region has too many parts for {MOST_EVALUATIONS} samples") from None
        return _some_inside(area)

    def take_inside(self, sampled: Integrand) -> None:
        """From an integrand over the same region that has been sampled, in place of a search of its own."""
        self.inside = _some_inside(sampled)

    @cached_property
    def factor(self) -> Factor:
        """w, known to be one real number at each point; and watched, if it is a Python function."""
        if self._factor.formula is None:
            self._factor.watch()
            self._real(self._factor.at_offsets(*self.inside))
        elif self._factor.formula.is_complex:
            self._real(np.zeros((1, 1), complex))
        return self._factor

    @property
    def degree(self) -> float:
        """No mode past this one exists; infinity where that is not known."""
        return 0 if self.is_plain else self._integrand.degree

    @property
    def has_modes(self) -> bool:
        """Whether some are at hand, as they may take long to find."""
        return self.is_plain or bool(self._found)

    def modes(self, K: int) -> Modes:
        if K not in self._found:
            more = next((modes for modes in list(self._found.values()) if modes.K > K), None)
            self._found[K] = more.up_to(K) if more else self._find(K)
        return self._found[K]

    def cut_at(self, K: int) -> Modes:
        """The modes up to K, or fewer where the rest are known to be zero."""
        return self.modes(int(min(K, self.degree)))

    def gauss(self, N: int, K: int) -> list[GaussRule]:
        if (N, K) not in self._gauss:
            self._gauss[N, K] = gauss_rules(self.cut_at(K), N)
        return self._gauss[N, K]

    def norm(self, K: int) -> float:
        """The paper's ‖w‖, summed up to K."""
        if K not in self._norms:
            self._norms[K] = weight_norm(self.cut_at(K))
        return self._norms[K]

    @cached_property
    def sums(self) -> tuple[float, float, float]:
        """∫ w, ∫ |w|, and the error of the first. From the modes if there are any, as they cost far more."""
        if self.is_plain:
            return self.disc.area, self.disc.area, EPS * self.disc.area
        if modes := next(iter(self._found.values()), None):
            return float((modes.node_weights * modes.values[:, :, 0].real).sum()), modes.l1_norm, modes.error
        found = self._resolved(None)
        return float(found.integral[0]), float(found.l1_norm[0]), float(found.error[0])

    @property
    def total(self) -> float:
        """∫ w; exactly zero where it cannot be told from zero."""
        total, _, error = self.sums
        return total if abs(total) > 4 * error else 0.0

    @property
    def accuracy(self) -> float:
        """Of the modes found so far, relative to ∫|w|."""
        found = [modes.error / modes.l1_norm for modes in self._found.values() if modes.l1_norm]
        return max(found, default=0.0)

    def notes(self) -> list[str]:
        """What the user should know about the accuracy of the modes found so far."""
        if any(modes.l1_norm == 0 for modes in self._found.values()):
            is_empty = self.region is not None and not len(self.inside[0])
            return ["the region is empty" if is_empty else f"{self.name} was zero wherever it was sampled"]
        reached = self.accuracy
        return [f"{self.name} is resolved only to about {reached:.0e} of ∫|w|"] if reached > ACCURATE else []

    def at(self, r: Array, phi: Array) -> Array:
        self.modes(0)  # a weight that is not integrable has values at the nodes, and still no integral
        is_inside = (
            np.ones(len(r), bool) if self.region is None else evaluate(self.region, self.disc, r, phi) > 0
        )
        r, phi, values = r[is_inside], phi[is_inside], np.zeros(len(r))
        values[is_inside] = self._real(self.factor.require_finite(self.factor(r, phi), r, phi, self.name))[0]
        return values

    def _real(self, values: Array) -> Array:
        if len(values) > 1 or np.iscomplexobj(values):
            kind = InputError if len(values) > 1 else ComplexWeight
            raise kind(f"{self.name} {_MUST_BE_REAL}")
        return values

    def _resolved(self, K: int | None) -> Resolved:
        integrand = self._integrand
        integrand.budget = self.factor.evaluations + MOST_EVALUATIONS
        spacing = None if integrand.is_known else SPACING * self.disc.radius
        try:
            features = read(integrand.hints, self.disc, may_move_pole=K is None and integrand.is_known)
            count = first_count(features, MOST_COUNT) if K is None else MOST_COUNT
            plan = Plan(features, lambda _, l1_norm: self.tolerance * l1_norm, count, spacing, K)
            with self.factor.forgiving():
                found = resolve(integrand, plan)
        except OutOfBudget:
            raise InputError(
                f"{self.name} varies too fast to resolve with {MOST_EVALUATIONS} samples"
            ) from None
        self._real(found.integral[:, None].real if K is not None else found.integral[:, None])
        if not np.isfinite(found.l1_norm[0]):
            raise InputError(f"the integral of {self.name} overflows")
        return found

    def _find(self, K: int) -> Modes:
        found = self._resolved(K)
        panels, columns = on_gauss_nodes(found.radial)
        values, (l1_norm, root_energy) = np.moveaxis(columns[:-2], 0, -1), abs(columns[-2:])
        modes = Modes(self.disc, panels, values, l1_norm, float(found.error[0]), 0.0).without_noise()
        if self.degree <= K:
            return modes
        # By Parseval, the energy that the first K modes leave over bounds every later one.
        with np.errstate(all="ignore"):
            energy = root_energy**2
            left = TURN * energy - 2 * (abs(values) ** 2).sum(axis=2) + abs(values[:, :, 0]) ** 2
            later = np.fmin(np.sqrt(np.maximum(left, 16 * EPS * TURN * energy) / 2), l1_norm)
        later = np.where(energy > 1e-290, later, l1_norm)  # a smaller square has lost its digits
        return replace(modes, beyond=float((modes.node_weights * later).sum()))
