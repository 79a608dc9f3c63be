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
from .fit import Fit, Sites, normalised
from .layout import LatticeLayout, PointLayout

_NOISY = 3.0  # Σ|weights| over ∫|w|, which is 1 for a rule that amplifies no error in the values
_LAYOUTS_KEPT = 8  # blocks and columns that share their points follow one another
_CANCELLED = 1000 * EPS  # of Σ|weights|: a smaller sum is rounding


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
        if factor is not None:
            factor = layout.at_nodes(factor[has_value])
            products = _finite_product(values, factor)
        surface = fit.surface.suited_to(normalised(products)[0])
        weights, total = surface.weights, weight.total
        if factor is not None:
            weights = _finite_product(weights, factor)
            total = float(weights.sum()) * bool(abs(weights.sum()) > _CANCELLED * abs(weights).sum())
        rule = Rule(weight.disc, layout.r, layout.phi, weights)
        result = summed(rule, total, values, layout.describe(), fit.is_inside)
        error = mean_error = fit.error(surface, products)
        if factor is not None and result.mean is not None:  # the errors of the two integrals partly cancel
            mean_error = fit.error(surface, (values - result.mean) * factor) + _CANCELLED * abs(result.value)
        notes = [result.layout, *surface.notes, *fit.notes, *weight.notes()]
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
            mean_error_estimate=mean_error / abs(total) if total else None,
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
