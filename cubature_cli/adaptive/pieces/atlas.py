"""The charts of many pieces, side by side, as one space for the pool of cells.

Chart number k is the square with tau = u from 0 to 1, and phi = 2k + v. So no cell crosses a knot, and the
pool finds, fits and audits whatever else is rough just as it does on the whole disc. Each chart's Jacobian is
divided by its mean and goes into the samples, so that their tails show it. Only the factor tau of a chart
that starts at the centre is kept apart, as it is in polar coordinates.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import rows
from ...base.disc import Disc
from ...features.description import Frame
from ...formula.tree import Node
from ...formula.values import Program, evaluate_xy
from ...panels.integrand import Integrand
from ..cells.rules import FEWEST, closed_rule
from ..cells.space import PHI, TAU
from .charts import Quads, Slices, hair_of, quads, slices

_NO_PIECES = np.empty((0, 4), complex)
_MOST_ROUNDING = 1 / 32  # of a chart. One so thin is neither halved nor refined, and its tails count in full
_NEAR = 1e-12  # in radii: a place this near a chart is on its border
_INNER = 1e-6  # of a chart: a point further inside is in no doubt about its side of a knot
_COLLAPSED = 1e-6  # of its mean: where the Jacobian is less, a whole side of the square is one place
# The charts' roundings are independent, and add up as a root of squares; but the margins all lean inwards.
_LEAST_COHERENCE = 0.1
_POINTS_AT_ONCE = 30_000  # so that the maps' temporaries stay in the cache


class Plane(Frame):
    """A frame whose two coordinates are x and y from the disc's centre."""

    def offsets(self, tau: Array, phi: Array) -> tuple[Array, Array]:
        return tau, phi

    def evaluate(self, formula: Node, tau: Array, phi: Array) -> Array:
        return evaluate_xy(formula, self.disc, tau, phi)


class Atlas:
    """Of `whole` pieces, and of the parts of `crossed` ones between `radii`.

    `on_undefined` is told of places well inside a chart at which the integrand has no value.
    """

    def __init__(
        self,
        disc: Disc,
        whole: Array,
        crossed: Array = _NO_PIECES,
        radii: Array | None = None,
        on_undefined: Callable[[Array], None] | None = None,
    ) -> None:
        self.disc, self._on_undefined = disc, on_undefined
        self._charts: list[Quads | Slices] = [quads(whole, disc)] if len(whole) else []
        if radii is not None and len(crossed):
            self._charts.append(slices(crossed, disc, radii))
        rule, measured = closed_rule(FEWEST), [(np.empty((0, FEWEST, FEWEST), complex), np.empty(0))]
        for index, charts in enumerate(self._charts):
            each = np.arange(len(next(iter(vars(charts).values()))))[:, None, None]
            places, jacobian = charts.at(each, rule.nodes[:, None], rule.nodes)
            area = np.broadcast_to(jacobian, places.shape) @ rule.weights @ rule.weights
            self._charts[index] = rows(charts, area > 0)
            measured.append((places[area > 0], area[area > 0]))
        self._places, self._area = map(np.concatenate, zip(*measured, strict=True))
        self._first_count = len(measured[1][1]) if self._charts else 0
        self.coherence = float(np.clip(2 / max(len(self), 1) ** 0.5, _LEAST_COHERENCE, 1.0))
        self._middle = len(self) // 2  # this chart lies at phi = 0, which halves the rounding of phi
        self._reach = abs(self._places).max(axis=(1, 2))
        least = EPS * self._reach[:, None]  # the margins leave nothing of a chart that is only rounding
        heights, widths = (
            np.maximum(abs(np.diff(self._places, axis=axis)).sum(axis=axis), least) for axis in (1, 2)
        )
        self._heights = heights.max(axis=1)
        self._is_central = abs(self._places[:, 0]).max(axis=1) <= 2 * hair_of(disc, self._reach)
        # The length along v is taken to be linear in u, and is raised to cover any bulge.
        straight = widths[:, :1] + (widths[:, -1:] - widths[:, :1]) * rule.nodes
        self._widths = (
            widths[:, :: FEWEST - 1]
            + (widths - straight)[:, 1:-1].max(axis=1, initial=0.0)[:, None] * ~self._is_central[:, None]
        )

    def __len__(self) -> int:
        return len(self._area)

    def chart_of(self, phi: Array) -> Array:
        return (phi * 0.5 + (self._middle + 0.25)).astype(int)

    def mapped(self, points: Array) -> tuple[Array, Array]:
        """The places of points, and the Jacobian. A point past its chart's border is on it."""
        flat = points.ravel()
        places, jacobian = np.empty(len(flat), complex), np.empty(len(flat))
        for start in range(0, len(flat), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            chart = np.clip(self.chart_of(flat[some].imag), 0, len(self) - 1)
            u, v = flat[some].real, flat[some].imag - 2 * (chart - self._middle)
            for charts, own, number in self._by_kind(chart):
                places[some][own], jacobian[some][own] = charts.at(number, u[own], v[own])
        return places.reshape(points.shape), jacobian.reshape(points.shape)

    def _by_kind(self, chart: Array) -> list[tuple[Quads | Slices, Array | slice, Array]]:
        if len(self._charts) == 1:
            return [(self._charts[0], slice(None), chart)]
        is_first = chart < self._first_count
        kinds = zip(self._charts, (is_first, ~is_first), (0, self._first_count), strict=False)
        return [(charts, own, chart[own] - first) for charts, own, first in kinds]

    def first_corners(self, side: float) -> tuple[Array, Array]:
        """Each chart in equal parts."""
        return self.divided(np.ceil(np.column_stack([self._heights, self._widths.max(axis=1)]) / side))

    def divided(self, counts: Array) -> tuple[Array, Array]:
        """`lo` and `hi` of equal parts, whose numbers are given by chart and direction."""
        counts = np.maximum(counts, 1).astype(int)
        parts = counts.prod(axis=1)
        chart = np.arange(len(self)).repeat(parts)
        place = np.column_stack(
            np.divmod(np.arange(len(chart)) - (parts.cumsum() - parts)[chart], counts[chart, PHI])
        )
        corner = np.outer(chart - self._middle, [0, 2])
        return corner + place / counts[chart], corner + (place + 1) / counts[chart]

    def metric(self, lo: Array, hi: Array) -> Array:
        chart = self.chart_of(lo[:, PHI])
        first, last = self._widths[chart].T
        width = first + (last - first) * np.where(last > first, hi[:, TAU], lo[:, TAU])
        return np.column_stack([self._heights[chart], np.maximum(width, 1e-300)])

    def rounding(self, lo: Array, hi: Array) -> Array:
        """That of x and y, over the chart's thickness in each direction; and that of phi itself."""
        chart = self.chart_of(lo[:, PHI])
        scale = self.disc.shift + self._reach[chart] * np.where(self._is_central[chart], hi[:, TAU], 1.0)
        widest = self._widths[chart].max(axis=1)
        skew = self._heights[chart] * widest / self._area[chart]
        rounding = (scale * skew)[:, None] / self.metric(lo, hi)
        rounding[:, PHI] += abs(hi[:, PHI])
        return np.minimum(EPS * rounding, _MOST_ROUNDING)

    def jacobian(self, points: Array) -> Array:
        chart = self.chart_of(points.imag)
        return self._area[chart] * np.where(self._is_central[chart], 2 * points.real, 1.0)

    def is_at_end(self, corners: Array) -> Array:
        return corners % 1 == 0

    def starts_at_center(self, lo: Array) -> Array:
        return (lo[:, TAU] == 0) & self._is_central[self.chart_of(lo[:, PHI])]

    def sample(self, integrand: Integrand, points: Array) -> tuple[Array, Array | None]:
        integrand.check_budget(len(points))
        places, jacobian = self.mapped(points)
        values, errors = integrand.product(Plane(self.disc), places.real, places.imag)
        chart = np.clip(self.chart_of(points.imag), 0, len(self) - 1)
        if self._on_undefined and not np.isfinite(values.sum()):
            margin = np.minimum(0.5 - abs(points.real - 0.5), 0.5 - abs(points.imag % 2 - 0.5))
            is_inner = (margin > _INNER) & (
                self._area[chart] * margin > hair_of(self.disc, self._reach[chart]) * self._heights[chart]
            )
            self._on_undefined(places[is_inner & ~np.isfinite(values).all(axis=0)])
        kept_apart = np.where(self._is_central[chart], 2 * abs(places) / self._reach[chart], 1.0)
        share = jacobian / (self._area[chart] * kept_apart)
        return values * share, None if errors is None else errors * share

    def evaluate(self, formula: Node, points: Array) -> Array:
        places, _ = self.mapped(points)
        return evaluate_xy(formula, self.disc, places.real, places.imag)

    def on_grids(self, formulas: Program, tau: Array, phi: Array) -> list[Array]:
        places, _ = self.mapped(tau + 1j * phi)
        return formulas(self.disc, places.real, places.imag)

    @property
    def _near(self) -> float:
        return _NEAR * self.disc.radius + 8 * float(hair_of(self.disc, self.disc.radius))

    def located(self, places: Array) -> tuple[Array, Array]:
        """A place on a border has a point in each chart, unless a whole side of the square lies there."""
        pairs = []
        for charts, first in zip(self._charts, (0, self._first_count), strict=False):
            number, chart = charts.candidates(places, self._near)
            # A fan about a point a hair inside its border would have a triangle that is only rounding.
            u, v = (
                np.where(abs(t - t.round()) < _NEAR, t.round(), t)
                for t in charts.inverse(chart, places[number])
            )
            pairs.append((number, u + 1j * (v + 2 * (first + chart - self._middle))))
        number, points = map(np.concatenate, zip(*pairs, strict=True))
        chart = self.chart_of(points.imag)
        found, jacobian = self.mapped(points)
        is_there = (abs(found - places[number]) <= self._near) & (jacobian > _COLLAPSED * self._area[chart])
        return number[is_there], points[is_there]

    def twins(self, points: Array) -> tuple[Array, Array, Array]:
        on_border = np.nonzero((points.real % 1 == 0) | (points.imag % 1 == 0))[0]
        number, others = self.located(self.mapped(points[on_border])[0])
        is_new = self.chart_of(others.imag) != self.chart_of(points[on_border[number]].imag)
        # A whole ring meets itself.
        at_seam = on_border[
            self._is_ring[self.chart_of(points[on_border].imag)] & (points[on_border].imag % 1 == 0)
        ]
        across = points[at_seam] + 1j * (1 - 2 * (points[at_seam].imag % 2))
        own = np.nonzero(~self.starts_at_center(np.column_stack([points.real, points.imag])))[0]
        number = np.concatenate([own, on_border[number[is_new]], at_seam])
        return (
            number,
            np.concatenate([points[own], others[is_new], across]),
            np.arange(len(number)) >= len(own),
        )

    @cached_property
    def _is_ring(self) -> Array:
        return abs(self._places[:, :, 0] - self._places[:, :, -1]).max(axis=1) <= self._near

    def place(self, point: complex) -> str:
        place = self.mapped(np.array([point]))[0]
        return Plane(self.disc).place(place.real[0], place.imag[0])
