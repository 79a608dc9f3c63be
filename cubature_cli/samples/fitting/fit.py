"""One layout against one weight: its surface, what to say of it, and its error on any values."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...base.errors import InputError
from ...formula.values import evaluate
from ...weights.weight import Weight
from ..points import Lattice, Points
from .arcs import ArcSurface
from .coverage import ON_EDGE, check_centered, check_region, reach_notes
from .estimate import ceiling_on_a_line, cross_validated, modelled
from .gaps import WIDE, box_mass, gap_notes, pattern_gaps
from .lattice import LatticeSurface
from .layout import LatticeLayout, LineLayout, PointLayout, RingLayout
from .lines import LineSurface
from .model import MOST_MODELLED, FieldModel, RuleErrors, field_models
from .raster import Raster, fills
from .recognise import recognise
from .rings import RingSurface
from .scattered import ScatteredSurface
from .surface import Surface
from .trend import TrendSurface, trend_share

# In a gap, the field may stray this many times as far from its mean as any value beside it does. A field that
# peaks at a hole goes on rising within it, so once is too little.
_STRAY = 2.0
# Rough values may hide a wall layer, whether or not they show one. So between the last point and a wall, the
# field's mean may be off by this many of their deviations: the least that covers nine in ten TUNING fields.
_UNREAD = 4.0
_ALIKE = 1e-12  # of Σ|weights|, for values of order 1: two results that differ by less are the same


class Sites:
    """The points that have a value, with what is known of them whatever the weight.

    `raster` takes the radius of a disc that holds both the points and the region.
    """

    def __init__(self, points: Points | Lattice, has_value: Array) -> None:
        self.points, self.has_value = points, has_value
        self.layout = recognise(points, has_value)
        check_centered(points, self.layout)
        self.raster: Callable[[float], Raster] = lru_cache(1)(partial(Raster, self.layout))


def _surface(layout: PointLayout, weight: Weight, is_cautious: bool = False) -> Surface:
    if isinstance(layout, RingLayout):
        return (ArcSurface if layout.wedge else RingSurface)(layout, weight, is_cautious)
    if isinstance(layout, LineLayout):
        return LineSurface(layout, weight, is_cautious)
    if isinstance(layout, LatticeLayout):
        return LatticeSurface(layout, weight)
    return ScatteredSurface(layout, weight, is_cautious)


def normalised(values: Array) -> tuple[Array, float]:
    """The values less their level, which no rule gets wrong, and over a scale that keeps squares finite."""
    varying = values / 4 - values[0] / 4
    scale = float(np.abs(varying).max())
    varying /= scale or 1.0
    varying -= varying.mean()
    return varying, 4 * scale


class Fit:
    def __init__(self, sites: Sites, weight: Weight) -> None:
        self._sites, self._weight, layout = sites, weight, sites.layout
        check_region(sites.points, layout, weight)
        self._spline = _surface(layout, weight)
        if weight.total and not self._spline.weights.any():
            raise InputError("the region is too small to be found among the points; make it larger")
        gaps, beyond_outline = [], 0.0
        if isinstance(layout, RingLayout | LineLayout):
            gaps = [gap for gap in pattern_gaps(layout, weight) if gap.mass]
        elif not fills(layout, weight):
            raster = sites.raster(max(layout.reach, weight.disc.radius))
            gaps, beyond_outline = raster.gaps(weight), raster.beyond_outline(weight)
        self._gaps = gaps
        self.notes = gap_notes(gaps, weight) + reach_notes(layout, weight, gaps, beyond_outline)
        if not self.is_inside.all():
            self.notes.append("points lie outside the region; they still shape the surface near its edge")
        self._rule_errors: dict[tuple[FieldModel, Surface], RuleErrors] = {}

    @cached_property
    def is_inside(self) -> Array:
        """Which nodes are in the region, or on its edge but for rounding."""
        layout, disc, region = self._sites.layout, self._weight.disc, self._weight.region
        is_inside = (layout.r <= disc.radius * (1 + ON_EDGE)) & (
            layout.r >= disc.inner_radius * (1 - ON_EDGE)
        )
        if region is not None:
            near = np.flatnonzero(is_inside)
            is_inside[near] = False
            nudge = min(2 * ON_EDGE, 0.1 / len(layout.r) ** 0.5)  # far below the spacing
            for outward, onward in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                r, phi = layout.r[near] * (1 + outward * nudge), layout.phi[near] + onward * nudge
                is_inside[near] |= evaluate(region, disc, r, phi) > 0
            if layout.r[0] == 0 == disc.inner_radius:  # the centre has every angle
                is_inside[0] = (evaluate(region, disc, np.zeros(1), np.radians(np.arange(360))) > 0).any()
        return is_inside

    @cached_property
    def _quarters(self) -> list[tuple[Array, Surface]]:
        layout = self._sites.layout
        if len(layout.r) <= MOST_MODELLED:
            return []
        return [(nodes, _surface(part, self._weight)) for nodes, part in layout.quarters]

    @cached_property
    def _thinned(self) -> list[tuple[Array, Array]]:
        layout = self._sites.layout
        lines = layout.thinned if isinstance(layout, LineLayout) else []
        return [(nodes, _surface(part, self._weight).weights) for nodes, part in lines]

    @cached_property
    def _cautious(self) -> Surface:
        return _surface(self._sites.layout, self._weight, is_cautious=True)

    @cached_property
    def _integrals(self) -> dict[FieldModel, Array]:
        return {
            model: model.integrals(self._weight)
            for model in field_models(self._sites.layout, self._weight.disc)
        }

    def _errors(self, model: FieldModel, surface: Surface) -> RuleErrors:
        if (model, surface) not in self._rule_errors:
            self._rule_errors[model, surface] = model.errors_of(surface.weights, self._integrals[model])
        return self._rule_errors[model, surface]

    def _model_for(self, spline: Surface, values: Array) -> FieldModel:
        """A sector has two. The one that does not suit the field takes it for rough, and says too much."""
        if len(self._integrals) == 1:
            return next(iter(self._integrals))
        return min(self._integrals, key=lambda model: self._modelled(model, spline, values))

    def _modelled(self, model: FieldModel, spline: Surface, values: Array) -> float:
        return modelled(model, self._errors(model, spline), model.belief(values), values)

    @cached_property
    def _unread_mass(self) -> float:
        """∫ |w| between the points and the rim, and between them and a hub."""
        layout, hub = self._sites.layout, self._weight.disc.inner_radius
        bands = [[layout.reach, np.inf, 0, TURN], [hub, layout.r.min() if hub else 0, 0, TURN]]
        return box_mass(self._weight, np.array(bands))

    @cached_property
    def _steps_to_a_wall(self) -> float:
        """From the last ring to the rim, or from the first to a hub; but a gap has its own allowance.

        A quarter lacks just one more ring. So of a wall layer's error, it shows only one step's share.
        """
        layout, disc = self._sites.layout, self._weight.disc
        if not isinstance(layout, RingLayout):
            return 0.0
        radii = layout.radii
        outward = (disc.radius - radii[-1]) / (radii[-1] - radii[-2])
        inward = (radii[0] - disc.inner_radius) / (radii[1] - radii[0]) if disc.inner_radius else 0.0
        return float(np.clip(max(outward, inward), 0, WIDE))

    def surface_for(self, values: Array) -> Surface:
        """The layout's spline, unless the values at the nodes are too rough for it."""
        layout, (values, scale) = self._sites.layout, normalised(values)
        spline = self._spline.suited_to(values)
        # Points this dense leave little to a trend, and a grid's bicubic reaches only a step beyond its own.
        if self._quarters or isinstance(layout, LatticeLayout) or not scale:
            return spline
        model = self._model_for(spline, values)
        if not trend_share(model, values) or model.is_polynomial(self._errors(model, spline), values):
            return spline
        if abs((self._cautious.weights - spline.weights) @ values) < _ALIKE * abs(spline.weights).sum():
            return spline  # the cubic has read nothing into these values
        return TrendSurface(
            layout, spline, self._cautious, model, self._errors(model, self._cautious), values
        )

    def _between_points(self, surface: Surface, values: Array) -> float:
        """The estimate for values of order 1, but for the gaps."""
        if self._quarters:
            parts = ((part, values[nodes]) for nodes, part in self._quarters)
            integrals = [float(part.suited_to(some).weights @ some) for part, some in parts]
            return (1 + self._steps_to_a_wall) * cross_validated(float(surface.weights @ values), integrals)
        layout, ceiling = self._sites.layout, np.inf
        if isinstance(layout, LineLayout):
            ceiling = ceiling_on_a_line(layout, surface.weights, self._thinned, values)
        if not isinstance(surface, TrendSurface):
            return min(self._modelled(self._model_for(surface, values), surface, values), ceiling)
        model, belief = surface.model, surface.model.belief(values, surface.least_noise)
        shift = float((surface.weights - surface.leading.weights) @ values)
        error = modelled(model, self._errors(model, surface.leading), belief, values, shift)
        unread = _UNREAD * self._unread_mass * float(values.std())
        return max(min(error, ceiling), surface.share * unread)

    def _in_gaps(self, surface: Surface, values: Array) -> float:
        if not self._gaps:
            return 0.0
        sizes = surface.weights.clip(0) if self._weight.total > 0 else abs(surface.weights)
        departures = abs(values - np.average(values, weights=sizes))
        strays = [(departures[gap.beside] if len(gap.beside) else departures).max() for gap in self._gaps]
        error = _STRAY * np.dot([gap.mass for gap in self._gaps], strays)
        if isinstance(surface, TrendSurface):  # which may have filled a gap with a peak above any reading
            error += abs((surface.weights - self._cautious.weights) @ values)
        return float(error)

    def error(self, surface: Surface, values: Array) -> float:
        """The estimate for one of this fit's surfaces on the values at the nodes, but for rounding."""
        values, scale = normalised(values)
        if not scale:
            return 0.0
        error = max(self._between_points(surface, values), self._in_gaps(surface, values))
        return scale * (error + surface.unplaced * float(np.abs(values).max()))
