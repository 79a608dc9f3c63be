"""Integrate series of values, building each layout and each rule only once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import Disc
from ...base.errors import InputError
from ...formula.tree import Node
from ...functions.calls import Source
from ...rules.rule import Rule
from ...weights.weight import Weight
from ..points import Lattice, Points
from ..result import SampleResult, summed
from .estimate import from_repeats
from .fit import Fit, Sites
from .layout import LatticeLayout, PointLayout
from .surface import Surface

_NOISY = 3.0  # Σ|weights| over ∫|w|, which is 1 for a rule that amplifies no error in the values
_LAYOUTS_KEPT = 8  # blocks and columns that share their points follow one another
_CANCELLED = 1000 * EPS  # of Σ|weights|: a smaller sum is rounding
_ROUNDING = 50 * EPS  # of Σ|weight·value|: a weight comes of a few dozen operations
_HELD = (
    "the points say little about this mean: its estimate would exceed the readings' range, and is held to it"
)


def _repeat_notes(layout: PointLayout, values: Array, at_nodes: Array) -> list[str]:
    repeats = len(values) - len(at_nodes)
    if repeats == 0 or layout.node_of_point is None:
        return []
    differs = np.abs(values - at_nodes[layout.node_of_point]) > 1e-9 * np.abs(values).max()
    if not differs.any():
        return [f"{repeats} row(s) repeat a point, such as 360° or the centre; each point counts once"]
    nodes = np.unique(layout.node_of_point[differs])
    return [
        f"averaged the different values given at {len(nodes)} point(s), such as "
        f"r = {layout.r[nodes[0]]:.5g}, angle {round(math.degrees(layout.phi[nodes[0]]), 2) % 360:g}°"
    ]


def _error(fit: Fit, layout: PointLayout, surface: Surface, readings: Array, factors: Array | None) -> float:
    """The fit's estimate for readings times factors, with the scatter of those that repeat a node."""
    at_nodes = layout.at_nodes(readings)
    if factors is not None:
        at_nodes, readings = at_nodes * layout.at_nodes(factors), readings * factors
    error = fit.error(surface, at_nodes)
    if layout.node_of_point is None or len(readings) == len(at_nodes):
        return error
    departures = readings - layout.at_nodes(readings)[layout.node_of_point]
    return math.hypot(error, from_repeats(surface.weights, layout.node_of_point, departures))


def _has_one_sign(weight: Weight, factors: Array | None) -> bool:
    """If so, the mean lies between the field's least value and its greatest."""
    is_mixed = factors is not None and factors.min() < 0 < factors.max()
    return math.isclose(abs(weight.total), weight.sums[1], rel_tol=1e-6) and not is_mixed


def _range(readings: Array) -> float:
    return float(readings.max()) - float(readings.min())


def _is_same(one: Points | Lattice, other: Points | Lattice) -> bool:
    own, others = vars(one), vars(other)
    return one is other or (type(one) is type(other) and all(np.array_equal(own[k], others[k]) for k in own))


@dataclass(frozen=True)
class Fitted:
    """A result, and the surface behind it: a function from radii and angles to the heights on their grid."""

    result: SampleResult
    surface: Callable[[Array, Array], Array] | None


class Fitter:
    """Keeps the last few layouts, each with its last fit, and the last weight."""

    def __init__(self) -> None:
        self._sites: list[Sites] = []
        self._fits: dict[Sites, tuple[Weight, Fit]] = {}
        self._weight: Weight | None = None

    def _sites_of(self, points: Points | Lattice, has_value: Array) -> Sites:
        for sites in self._sites:
            if _is_same(sites.points, points) and np.array_equal(sites.has_value, has_value):
                return sites
        self._sites = [Sites(points, has_value), *self._sites[: _LAYOUTS_KEPT - 1]]
        self._fits = {sites: self._fits[sites] for sites in self._sites if sites in self._fits}
        return self._sites[0]

    def reach(self, points: Points | Lattice, has_value: Array) -> float:
        """The radius of the outermost point that has a value, with its ring's rounding taken out."""
        return self._sites_of(points, has_value).layout.reach

    def weight(self, source: Source, disc: Disc, region: Node | None) -> Weight:
        last = self._weight
        if (
            last is None
            or last.disc != disc
            or not (_is_like(last.source, source) and _is_like(last.region, region))
        ):
            last = self._weight = Weight(source, disc, region=region)
        return last

    def _fit(self, sites: Sites, weight: Weight) -> Fit:
        if sites not in self._fits or self._fits[sites][0] is not weight:
            self._fits[sites] = weight, Fit(sites, weight)
        return self._fits[sites][1]

    def integrate(
        self, points: Points | Lattice, values: Array, weight: Weight, factor: Array | None = None
    ) -> Fitted:
        """∫ values·factor·weight. A point is left out where its value or its factor is NaN."""
        has_value = ~np.isnan(values) if factor is None else ~(np.isnan(values) | np.isnan(factor))
        sites = self._sites_of(points, has_value)
        layout, fit, given = sites.layout, self._fit(sites, weight), values[has_value]
        values = products = layout.at_nodes(given)
        factors = None if factor is None else factor[has_value]
        if factors is not None:
            products = _finite_product(values, layout.at_nodes(factors))
        surface = fit.surface_for(products)
        weights, total = surface.weights, weight.total
        if factors is not None:
            weights = _finite_product(weights, layout.at_nodes(factors))
            total = float(weights.sum()) * bool(abs(weights.sum()) > _CANCELLED * abs(weights).sum())
        rule = Rule(weight.disc, layout.r, layout.phi, weights)
        result = summed(rule, total, values, layout.describe(), fit.is_inside)
        rounding = _ROUNDING * float(abs(surface.weights) @ abs(products))
        error = _error(fit, layout, surface, given, factors) + rounding
        mean_error, is_held = None, False
        if result.mean is not None:
            mean_error = error / abs(total)
            if factors is not None:  # the errors of the two integrals partly cancel
                mean_error = _error(fit, layout, surface, given - result.mean, factors) / abs(total)
                mean_error += _CANCELLED * abs(result.mean)
            most = _range(given) * (1.0 if _has_one_sign(weight, factors) else result.amplification or 1.0)
            is_held = mean_error > most > rounding / abs(total)
            mean_error = max(min(mean_error, most), rounding / abs(total))
        error = max(min(error, _range(given if factors is None else products) * weight.sums[1]), rounding)
        notes = [result.layout, *surface.notes, *fit.notes, *weight.notes()]
        notes += [_HELD] if is_held else []
        if isinstance(layout, LatticeLayout):  # a mask leaves the corners empty, which is no news
            notes += [f"{layout.lacking} node(s) among the others have no value"] if layout.lacking else []
        elif not has_value.all():
            notes.append(f"left out {np.count_nonzero(~has_value)} empty or NaN cell(s)")
        notes += _repeat_notes(layout, given, values)
        if np.abs(surface.weights).sum() > _NOISY * weight.sums[1]:
            notes.append("the weights are large and of both signs, so noise in the values is amplified")
        result = replace(
            result,
            average=float(given.mean()),
            error_estimate=error,
            mean_error_estimate=mean_error,
            notes=tuple(notes),
        )
        return Fitted(result, partial(surface.at, values))


def _is_like(one: Source | None, other: Source | None) -> bool:
    return one.same_as(other) if isinstance(one, Node) and isinstance(other, Node) else one is other


def _finite_product(one: Array, other: Array) -> Array:
    with np.errstate(over="ignore"):
        product = one * other
    if not np.isfinite(product).all():
        raise InputError("the values times the weight are too large; rescale them")
    return product
