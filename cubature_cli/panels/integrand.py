"""A product of factors, as a density on the rings; and caps, which reach a formula's singular circles.

Beside a circle on which a formula is singular, such as the centre for r^-1.999, much of the integral can
lie closer than floating point can place a point. A cap is the chart tau = anchor + reach·exp(−u), in which
`formula.near` evaluates the formula without ever forming the distance. A power of the distance is then an
exponential in u, and a few panels of growing length hold it.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NoReturn

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from ..base.errors import InputError
from ..features.description import Frame
from ..features.level_sets import level_sets
from ..formula.circles import is_radial
from ..formula.near import GENERIC_ANGLES, Approach
from ..formula.operations import combine
from ..formula.shape import angular_degree
from ..formula.taylor import along_rays
from ..formula.tree import Node, number
from ..formula.values import evaluate
from ..functions.factor import Factor, OutOfBudget
from ..functions.meshes import Circles

_CAP_EDGES = np.array([0, 4, 14, 40, *(90 * 3.0 ** np.arange(34))])  # in u: as far as r^-1.999… in 17 digits
_NEGLIGIBLE = 1e-18  # of a cap's integral: deeper panels are left out
_TAYLOR_TERMS = 12  # dividing out a removable singularity uses up some; six must be left
_POINTS_KEPT = 1000  # in the region, from which those of a first call are chosen
_BESIDE = 1e-3  # in tau: even a zero of high order has left the underflow by then
_FALLING = 0.99  # from one deep panel to the next; for a divergent power they stay level or grow


class NotIntegrable(InputError):
    """The integral does not exist."""


@dataclass(frozen=True)
class Cap:
    anchor: float
    reach: float
    approach: Approach

    @property
    def middle(self) -> Array:
        """The radius halfway along it."""
        return np.array(self.approach.anchor + self.approach.step / 2)


def vanishes_on(formula: Node, disc: Disc, r: float) -> bool:
    """Whether something that the formula divides by, or takes a root of, is zero all along a circle.

    It must leave zero all along one side, as max(g, 0) does not where g is merely negative.
    """
    beside = r + _BESIDE * disc.width * np.array([[-1], [1]])
    return any(
        np.all(along_rays(indicator.node, disc, r, GENERIC_ANGLES, 1.0, 1)[0] == 0)
        and np.any((evaluate(indicator.node, disc, abs(beside), GENERIC_ANGLES) != 0).all(axis=1))
        for indicator in level_sets(formula)
        if indicator.kind == "singular"
    )


class Integrand:
    """The product is zero outside `region`, where no Python function is called.

    `name` is how messages call it. The first factor's evaluations may not pass `budget`.
    """

    def __init__(
        self, factors: tuple[Factor, ...], name: str, budget: int, region: Node | None = None
    ) -> None:
        self.factors, self.name, self.budget, self.region = factors, name, budget, region
        self.disc: Disc = factors[0].disc
        self.formulas = [each for each in factors if each.formula is not None]
        # The last first, so that a costly f is not called where its weight is zero.
        self.callables = [each for each in factors[::-1] if each.formula is None]
        nodes = [each.formula for each in factors if each.formula is not None and each.formula.exact != 1]
        self.formula: Node = reduce(lambda a, b: combine("*", a, b), nodes) if nodes else number(1)
        if region is not None:
            self.formula = combine("where", region, self.formula, number(0))
        self.is_cartesian = bool(self.callables or self.formula.variables & {"x", "y"})
        self.inside: list[tuple[Array, Array]] = []  # some x and y from the centre that lie in the region

    @property
    def degree(self) -> float:
        """As a trigonometric polynomial in phi. Watching a function may lower it."""
        return self._formulas_degree if all(each.is_radial for each in self.callables) else math.inf

    @cached_property
    def _formulas_degree(self) -> float:
        center = dict(zip("xy", self.disc.center, strict=True))
        return 0 if is_radial(self.formula, center) else angular_degree(self.formula)

    @property
    def hints(self) -> list[Node]:
        """Formulas that show the features."""
        hints = [each.hint for each in self.factors] + [self.region]
        return [hint for hint in hints if hint is not None and hint.variables]

    @property
    def knots(self) -> list[float]:
        """In tau: the circles on which a Python function's tables of r have their knots."""
        meshes = [each for factor in self.callables for each in factor.meshes if isinstance(each, Circles)]
        taus = (
            (r - self.disc.inner_radius) / self.disc.width for each in meshes for r in each.radii.tolist()
        )
        return [tau for tau in taus if 0 < tau < 1]

    @property
    def is_known(self) -> bool:
        """Whether the hints show every feature."""
        return all(each.whole is not None for each in self.factors)

    def check_budget(self, count: int) -> None:
        if count > self.factors[0].room(self.budget):
            raise OutOfBudget

    def refuse_undefined(self, where: str | None) -> NoReturn:
        """Refuse a value that is not finite. With no node to name, it is the sum that overflows."""
        for factor in self.callables:
            factor.raise_forgiven()  # a function's own error says more than ours
        if where is None:
            raise InputError(f"the integral of {self.name} overflows")
        raise InputError(f"{self.name} is not finite at the node {where}: it overflows or is undefined there")

    def refuse_divergent(self, where: str, detail: str = "") -> NoReturn:
        raise NotIntegrable(
            f"{self.name} is not integrable, or too nearly so to compute, near {where}{detail}"
        )

    def density(self, frame: Frame, tau: Array, phi: Array) -> tuple[Array, Array | None]:
        """By component and point: the product times the Jacobian, and its error beyond rounding."""
        values, errors = self.product(frame, tau, phi)
        jacobian = frame.jacobian(tau, phi)
        return values * jacobian, None if errors is None else errors * jacobian

    def product(self, frame: Frame, tau: Array, phi: Array) -> tuple[Array, Array | None]:
        """The same without the Jacobian."""
        self.check_budget(len(phi))
        values, errors = None, None
        for factor in self.formulas:
            assert factor.formula is not None
            own = frame.evaluate(factor.formula, tau, phi)[None]
            factor.record(own, lambda: frame.offsets(tau, phi))
            own_errors = factor.errors(*frame.offsets(tau, phi), own) if factor.has_errors else None
            values, errors = _product(values, errors, own, own_errors)
        if self.region is not None:
            is_inside = frame.evaluate(self.region, tau, phi) > 0
            values = np.where(is_inside[None], 1.0 if values is None else values, 0.0)
            errors = None if errors is None else np.where(is_inside, errors, 0.0)
            if is_inside.any() and sum(len(x) for x, _ in self.inside) < _POINTS_KEPT:
                self.inside.append(frame.offsets(tau[is_inside], phi[is_inside]))
        if values is None or self.callables:
            return self._times_callables(values, errors, *frame.offsets(tau, phi))
        return values, errors

    def _times_callables(
        self, values: Array | None, errors: Array | None, dx: Array, dy: Array
    ) -> tuple[Array, Array | None]:
        """No values stand for ones."""
        for factor in self.callables:
            if values is None or np.count_nonzero(values) == values.size:
                own = factor.at_offsets(dx, dy)
            else:
                is_needed = (values != 0).any(axis=0)
                some = factor.at_offsets(dx[is_needed], dy[is_needed])
                own = np.zeros((len(some), len(dx)), some.dtype)
                own[:, is_needed] = some
            own_errors = factor.errors(dx, dy, own) if factor.has_errors else None
            values, errors = _product(values, errors, own, own_errors)
        assert values is not None
        return values, errors

    def in_cap(self, cap: Cap, u: Array, phi: Array) -> tuple[Array, Array | None]:
        """The same per unit of u. A Python function is held at the depth that x and y can resolve."""
        self.check_budget(len(phi))
        values = np.broadcast_to(cap.approach.density(u, phi), phi.shape)[None]
        tau = cap.anchor + cap.reach * np.exp(-np.minimum(u, self._deepest(cap)))
        frame = Frame(self.disc)
        for factor in self.formulas:
            factor.record(values, lambda: frame.offsets(tau, phi))
        if self.region is not None and self.callables:
            values = np.where(frame.evaluate(self.region, tau, phi) > 0, values, 0.0)
        return (
            self._times_callables(values, None, *frame.offsets(tau, phi))
            if self.callables
            else (values, None)
        )

    def _deepest(self, cap: Cap) -> float:
        blur = 8 * EPS * (cap.approach.anchor + self.disc.shift)
        return float(np.log(abs(cap.approach.step) / max(blur, 1e-100 * self.disc.radius)))

    def cap(self, anchor: float, reach: float) -> Cap | None:
        """None unless the formulas are singular all along the circle."""
        disc = self.disc
        r = disc.radius if anchor == 1 else float(disc.r(np.asarray(anchor)))
        if not vanishes_on(self.formula, disc, r):
            return None
        return Cap(anchor, reach, Approach(self.formula, disc, r, reach * disc.width))

    def is_analytic_in(self, cap: Cap, phi: Array) -> bool:
        """Whether the density has a Taylor series on the circle after all, as that of 1/r or sin(r)/r has."""
        if self.region is not None and not evaluate(self.region, self.disc, cap.middle, phi).any():
            return True
        density = combine("*", Node("r", variables=frozenset("r")), self.formula)
        terms = along_rays(density, self.disc, cap.approach.anchor, phi, cap.approach.step, _TAYLOR_TERMS)
        return all(np.isfinite(term).all() for term in terms[:6])

    def cap_edges(self, cap: Cap, phi: Array) -> tuple[Array, float]:
        """Panel edges in u as deep as it matters, and a bound on what lies beyond them."""
        u = np.maximum(_CAP_EDGES, 0.7)
        phi = phi[:1] if self.degree == 0 else phi
        sizes = abs(np.broadcast_to(cap.approach.density(u[:, None], phi), (len(u), len(phi))))
        share = 2 * np.pi * u * np.fmax.reduce(sizes, axis=1)  # roughly the integral over each panel
        if not np.isfinite(share[:2]).all():
            return _CAP_EDGES[:4], 0.0  # undefined or overflowing at a distance: sampling will name the place
        matters = np.nonzero(share > _NEGLIGIBLE * np.nanmax(share[:4]))[0]
        last = int(matters[-1]) if len(matters) else 0
        rest = self._unseen_in_callables(cap)
        if last == len(u) - 1 or np.isinf(share).any():
            if not share[-1] < _FALLING * share[-2] < np.inf:
                raise NotIntegrable(
                    f"{self.name} is not integrable: it grows too fast towards {self._circle(cap)}"
                )
            rest += 2 * share[-1] / np.log(share[-2] / share[-1])
        return _CAP_EDGES[: max(last + 2, 4)], rest

    def _unseen_in_callables(self, cap: Cap) -> float:
        """Bound what holding a Python function hides, from its last change that can be resolved."""
        if not self.callables:
            return 0.0
        u = np.repeat(self._deepest(cap) - np.array([0.0, 3.0]), len(GENERIC_ANGLES))
        phi = np.tile(GENERIC_ANGLES, 2)
        alone = np.broadcast_to(cap.approach.density(u, phi), u.shape)
        deep, shallow = np.split(self.in_cap(cap, u, phi)[0] / alone, 2, axis=1)
        return 200 * float(np.nan_to_num(abs((deep - shallow) * alone[: len(GENERIC_ANGLES)])).max())

    def _circle(self, cap: Cap) -> str:
        r = cap.approach.anchor
        return "the centre" if r == 0 else "the rim" if cap.anchor == 1 else f"the circle r = {r:.6g}"


def _product(
    a: Array | None, a_error: Array | None, b: Array, b_error: Array | None
) -> tuple[Array, Array | None]:
    if a is None:
        return b, b_error
    if a_error is None:
        return a * b, None if b_error is None else abs(a) * b_error
    return a * b, a_error * abs(b) if b_error is None else a_error * abs(b) + abs(a) * b_error
