"""f·w on the plane, as the survey and the search for narrow features sample it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc
from ...base.errors import FunctionError
from ...base.limits import LENGTH_RANGE
from ...formula.rounding import values_and_rounding
from ...formula.tree import Node, number
from ...formula.values import evaluate_xy
from ...functions.calls import Source, the_function
from ...functions.factor import Factor, sunflower
from ...functions.workers import MapLike
from ...weights.weight import Weight
from ..statement import Setup
from .scales import scales_of

_FINEST = 1e-10  # of the inner radius, or of the centre's distance: x and y resolve this to six digits
_BEYOND = 1e10  # times the largest length: room for a tail to show its law
_FIRST_POINTS = sunflower(40)
_FEWEST_FIRST = 8  # points in a first call, from which it is told whether a function takes arrays
_FIRST_SCALES = 1e3 ** np.array([0.0, -1, -2, -3, -5, -7, 1, 2, 3, 5, 7])


def is_sampled(factor: Factor) -> bool:
    """Whether no formula gives its values. An interpolator counts as whole, but has no formula either."""
    return factor.whole is None or bool(factor.meshes)


class Product:
    """f·w inside the region, and 0 outside. A Python function is called only where the rest is not zero."""

    def __init__(self, function: Source, setup: Setup, spread: MapLike | None) -> None:
        inner, length = setup.disc.inner_radius, max(setup.disc.inner_radius, setup.disc.shift)
        self.spread = spread
        self.nearest = max(LENGTH_RANGE[0], _FINEST * length)
        self.furthest = _BEYOND * max(LENGTH_RANGE[1], length)
        self.disc, self.region = Disc(2 * self.furthest, inner, setup.disc.center), setup.region
        self.function, self.weight = (
            Factor(function, self.disc, spread),
            Factor(setup.weight.source, self.disc),
        )
        is_plain = self.weight.formula is not None and self.weight.formula.exact == 1
        self.name = the_function(function) + ("" if is_plain else " times the weight")
        self.is_empty = not all([self._watch(self.weight), self._watch(self.function)])

    @property
    def is_whole(self) -> bool:
        """Whether both factors are known as formulas."""
        return not (is_sampled(self.function) or is_sampled(self.weight))

    @property
    def formulas(self) -> list[Node]:
        """Those that show where anything happens."""
        return [
            each for each in (self.function.hint, self.weight.hint, self.region) if each and each.variables
        ]

    def offsets(self, distance: Array, phi: Array) -> Array:
        """x + iy from the centre."""
        return (self.disc.inner_radius + distance) * np.exp(1j * phi)

    def __call__(self, points: Array, without_rounding: bool = False) -> Array:
        """By component and point; NaN where it has no value. `without_rounding` sets mere rounding to 0."""
        values = self.is_inside(points)[None].astype(float)
        for factor in (self.weight, self.function):
            is_needed = (values != 0).any(axis=0)
            x, y = points.real[is_needed], points.imag[is_needed]
            if factor.whole is None or is_sampled(factor):
                with factor.forgiving():
                    found = factor.at_offsets(x, y)
            elif without_rounding:
                found, rounding = values_and_rounding(factor.whole, self.disc, x, y)
                found = np.where(abs(found) <= rounding, 0.0, found)[None]
            else:  # a watched function's formula shows as much as the function, and costs no evaluations
                found = evaluate_xy(factor.whole, self.disc, x, y)[None]
            own = np.zeros((len(found), len(points)), found.dtype)
            own[:, is_needed] = found
            values = values * own
        return values

    def is_inside(self, points: Array) -> Array:
        is_inside = abs(points) >= self.disc.inner_radius
        if self.region is None:
            return is_inside
        return is_inside & (evaluate_xy(self.region, self.disc, points.real, points.imag) > 0)

    def _watch(self, factor: Factor) -> bool:
        """Make a Python function's first call, where it does not overflow. False if the region is empty."""
        if factor.formula is not None:
            return True
        errors = []
        for points in self._first_points():
            factor.watch()
            try:
                factor.at_offsets(points.real, points.imag)
            except FunctionError as error:
                if not isinstance(error.__cause__, ArithmeticError | ValueError):
                    raise
                errors.append(error)
            else:
                return True
        if errors:
            raise errors[0]
        return False

    def _first_points(self) -> Iterator[Array]:
        for scale in _FIRST_SCALES[self.nearest < _FIRST_SCALES]:
            points = self.offsets(scale * _FIRST_POINTS[0], _FIRST_POINTS[1])
            if (is_inside := self.is_inside(points)).sum() > _FEWEST_FIRST:
                yield points[is_inside]
        if self.region is not None:  # it is small or thin, so it must be searched for
            distance = max(scales_of([self.region], self.disc, self.nearest), default=1.0)
            disc = replace(self.disc, radius=self.disc.inner_radius + 4 * distance)
            x, y = Weight(number(1), disc, region=self.region).inside
            if len(x):
                yield x + 1j * y
