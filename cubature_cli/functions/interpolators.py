"""scipy's interpolators as functions f(x, y), with the pieces on which they are polynomials.

scipy.interpolate is slow to import, and whoever holds one of its objects has imported it. So it is only ever
looked up among the modules that are loaded.
"""

import copy
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from ..base.errors import InputError, quoted
from ..base.spelling import setting
from ..formula.tree import Node
from .meshes import Grid, Moved, Polygons, Straight, anticlockwise, cross

# Along each axis, by method. Between its knots "pchip" is no polynomial, and has kinks of its own.
_DEGREES = {"nearest": 0, "linear": 1, "slinear": 1, "cubic": 3, "quintic": 5}
_ON_BORDER = 8 * EPS  # of its coordinates: a disc that passes the last knot by less only touches it

# Stands for the formula of a function that its mesh describes in full. It has no values, and no indicators.
TABULATED = Node("table", variables=frozenset("xy"), text="table")


@dataclass(frozen=True, eq=False)
class Table:
    """An interpolator. Where it has no value it gives NaN, and raises nothing."""

    name: str
    values: Callable[
        [Array, Array], Any
    ]  # from lists of its two arguments, with the points on the first axis
    mesh: Straight
    hull: Array  # both ends of each edge of the convex part of the plane that its data cover
    fill: Any = None  # its value beyond that; None if it extrapolates
    is_swapped: bool = False  # whether its first argument is y
    holds_its_border: bool = False  # whether it goes on with its border's values, though nobody asked it to

    @property
    def __name__(self) -> str:
        return self.name

    def __call__(self, x: Any, y: Any) -> Array:
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        values = np.asarray(self.values(*(each.ravel() for each in ((y, x) if self.is_swapped else (x, y)))))
        return np.moveaxis(values, 0, -1).reshape(values.shape[1:] + x.shape)

    def swapped(self) -> "Table":
        mesh = self.mesh
        mesh = Grid(mesh.y, mesh.x, mesh.degree) if isinstance(mesh, Grid) else Moved(mesh, 0, 1j, 1)
        return replace(self, mesh=mesh, hull=1j * self.hull.conj(), is_swapped=not self.is_swapped)

    def covers(self, center: complex, radius: float = 0.0) -> bool:
        """Whether its data reach that far from the point on all sides."""
        start, step = self.hull[:, 0], self.hull[:, 1] - self.hull[:, 0]
        distance = cross(step, center - start) / abs(step) * np.sign(cross(step, self.hull.mean() - start))
        return bool((distance >= radius - _ON_BORDER * (abs(center) + radius)).all())

    def falls_short(self, of: str) -> InputError:
        x, y = self.hull.real, self.hull.imag
        return InputError(
            f"the interpolator {quoted(self.name)} does not cover {of}, and does not extrapolate: its data "
            f"have x from {x.min():.6g} to {x.max():.6g}, and y from {y.min():.6g} to {y.max():.6g}. "
            "Keep within them, or make it with a fill_value"
        )

    def no_value_at(self, point: complex, where: str) -> InputError:
        if self.ends_at_its_hull and not self.covers(point):
            return self.falls_short(where)
        return InputError(
            f"the interpolator {quoted(self.name)} is not finite at {where}, as some of its data near there "
            f"are not. Replace them, or leave them out ({setting('region')})"
        )

    def part(self, name: str) -> "Table":
        """Its "real" or its "imag" part."""
        return replace(self, name=f"{name}({self.name})", values=partial(_part, self.values, name))

    @property
    def ends_at_its_hull(self) -> bool:
        return self.fill is not None and bool(np.isnan(self.fill).any())


def as_table(given: Any, coordinates: str | None = None) -> Any:
    """A `Table` for one of scipy's interpolators in two variables; anything else as it is.

    In "polar" coordinates it is a plain function of r and phi.
    """
    if coordinates == "radial" or (table := read_table(given)) is None:
        return given
    if coordinates == "polar":
        return partial(table)
    return table.swapped() if coordinates == "yx" else table


def table_of(source: Any) -> Table | None:
    """From a function that may be wrapped with its units."""
    source = getattr(source, "function", None) if hasattr(source, "units") else source
    return source if isinstance(source, Table) else None


def require_cover(source: Any, disc: Disc) -> None:
    table = table_of(source)
    if table and table.ends_at_its_hull and not table.covers(complex(*disc.center), disc.radius):
        x, y = disc.center
        raise table.falls_short(f"the disc of radius {disc.radius:.6g} about ({x:.6g}, {y:.6g})")


def border_notes(disc: Disc, *sources: Any) -> tuple[str, ...]:
    """For the interpolators that go on past their data without having been asked to."""
    notes = []
    for source in sources:
        table = table_of(source)
        if table and table.holds_its_border and not table.covers(complex(*disc.center), disc.radius):
            notes.append(
                f"the disc reaches past the data of {quoted(table.name)}, "
                "which repeats its border's values there"
            )
        if getattr(source, "coordinates", None) != "radial" or "scipy.interpolate" not in sys.modules:
            continue
        spline = getattr(source.function, "function", None)
        if callable(spline) and (knots := knots_of(spline)) is not None:
            hair = _ON_BORDER * disc.radius
            if knots[0] > disc.inner_radius + hair or knots[-1] < disc.radius - hair:
                notes.append(
                    f"the data of {quoted(_name(spline))} have r from {knots[0]:.6g} to {knots[-1]:.6g}, "
                    "and the disc reaches past them"
                )
    return tuple(notes)


def reach_of(source: Any, center: tuple[float, float]) -> float | None:
    """The radius past which an interpolator is zero, which may be infinite. None for any other function."""
    if (table := table_of(source)) is None:
        return None
    vanishes = table.fill is not None and not np.any(table.fill)
    return float(abs(table.hull - complex(*center)).max()) if vanishes else math.inf


def read_table(given: Any) -> Table | None:
    module = sys.modules.get("scipy.interpolate")
    for name, read in _READERS.items() if module and callable(given) else ():
        kind = getattr(module, name, None)
        # A subclass with a call of its own may do anything.
        if kind and isinstance(given, kind) and type(given).__call__ is kind.__call__:
            return read(given)
    return None


def knots_of(given: Any) -> Array | None:
    """Of one of scipy's interpolators in one variable, or of a spline's (t, c, k). Else None."""
    module = sys.modules["scipy.interpolate"]
    if isinstance(given, module.RegularGridInterpolator) and len(given.grid) == 1:
        return _breaks(np.asarray(given.grid[0]), given.method == "nearest")
    if isinstance(given, module.interp1d):  # which does not tell its kind. These two break between the knots
        return _breaks(given.x, getattr(given, "_kind", "").startswith("nearest") or _order(given) == 2)
    if isinstance(given, module.UnivariateSpline):
        return given.get_knots()
    if isinstance(given, module.PPoly | module.BPoly):
        return np.unique(given.x)
    if isinstance(given, module.BSpline):
        return np.unique(given.t)
    return np.unique(given[0]) if isinstance(given, tuple | list) else None


def _order(given: Any) -> int | None:
    return getattr(getattr(given, "_spline", None), "k", None)


def _breaks(knots: Array, are_halfway: bool) -> Array:
    """The nearest pixel changes halfway between two knots."""
    return np.r_[knots[0], (knots[1:] + knots[:-1]) / 2, knots[-1]] if are_halfway else knots


def _require_two(given: Any, count: int) -> None:
    if count != 2:
        cure = "; for a function of r, give coordinates='radial'" if count == 1 else ""
        raise InputError(f"an interpolator must have 2 variables, and this {_name(given)} has {count}{cure}")


def _name(given: Any) -> str:
    return type(given).__name__


def _box(x: Array, y: Array) -> Array:
    corners = x[[0, -1, -1, 0]] + 1j * y[[0, 0, -1, -1]]
    return np.column_stack([corners, np.roll(corners, -1)])


def _part(values: Callable[[Array, Array], Any], name: str, x: Array, y: Array) -> Any:
    return getattr(np, name)(values(x, y))


def _at_points(interpolator: Callable[[Array], Any], x: Array, y: Array) -> Any:
    return interpolator(np.column_stack([x, y]))


def _regular_grid(given: Any) -> Table:
    _require_two(given, len(given.grid))
    x, y = (np.asarray(each, float) for each in given.grid)  # scipy has put them in rising order
    if min(len(x), len(y)) < 2:
        raise InputError(f"an interpolator needs 2 knots on each axis, and this one has {len(x)} by {len(y)}")
    unbounded = copy.copy(given)
    unbounded.bounds_error, unbounded.fill_value = False, None
    values: Callable[[Array, Array], Any] = partial(_at_points, unbounded)
    degree = _DEGREES.get(given.method.removesuffix("_legacy"))
    if given.method == "pchip":
        values = partial(_pchip, x, y, _finite_data(given))
    elif given.method.endswith("_legacy"):
        values = partial(_at_points, _legacy_spline(x, y, _finite_data(given), degree))
    lines = _breaks(x, degree == 0), _breaks(y, degree == 0)
    fill = np.nan if given.bounds_error else given.fill_value
    if fill is not None:
        values = partial(_filled, values, x, y, fill)
    return Table(_name(given), values, Grid(*lines, degree=degree), _box(x, y), fill)


def _filled(values: Callable[..., Any], x_knots: Array, y_knots: Array, fill: Any, x: Array, y: Array) -> Any:
    is_outside = np.zeros(len(x), bool)
    for knots, t in ((x_knots, x), (y_knots, y)):
        hair = _ON_BORDER * abs(knots[[0, -1]]).max() * np.isnan(fill).any()
        is_outside |= (t < knots[0] - hair) | (t > knots[-1] + hair)
    found = values(x, y)
    return np.where(is_outside, np.transpose([fill]), found.T).T if is_outside.any() else found


def _finite_data(given: Any) -> Array:
    if not np.isfinite(data := np.asarray(given.values)).all():
        raise InputError(f"an interpolator with the method {quoted(given.method)} needs data that are finite")
    return data


def _legacy_spline(x: Array, y: Array, data: Array, degree: int | None) -> Any:
    """The spline that scipy's legacy methods fit anew for each point."""
    module = sys.modules["scipy.interpolate"]
    along_y = module.make_interp_spline(y, data, degree, axis=1)
    along_x = module.make_interp_spline(x, along_y.c, degree, axis=1)
    return module.NdBSpline((along_x.t, along_y.t), along_x.c, degree)


def _pchip(x_knots: Array, y_knots: Array, data: Array, x: Array, y: Array) -> Array:
    """As scipy's, along y and then along x. That makes a spline for each point, and this for a column."""
    pchip = sys.modules["scipy.interpolate"].PchipInterpolator
    column = np.clip(x_knots.searchsorted(x, "right") - 1, 0, len(x_knots) - 2)
    found = np.empty(x.shape + data.shape[2:])
    for at in np.unique(column).tolist():
        own, first = np.nonzero(column == at)[0], max(at - 1, 0)
        near = slice(first, at + 3)  # the slopes at a knot depend only on its neighbours
        cubic = pchip(x_knots[near], pchip(y_knots, data[near], axis=1)(y[own])).c[:, at - first]
        found[own] = np.polyval(cubic, (x[own] - x_knots[at]).reshape(-1, *[1] * (data.ndim - 2)))
    return found


def _fitpack_spline(given: Any) -> Table:
    x, y = map(np.unique, given.get_knots())
    return Table(_name(given), given.ev, Grid(x, y, max(given.degrees)), _box(x, y), holds_its_border=True)


def _tensor_spline(given: Any) -> Table:
    _require_two(given, len(given.t))
    x, y = (np.unique(t[k : len(t) - k]) for t, k in zip(given.t, given.k, strict=True))
    fill = None if given.extrapolate else np.nan
    return Table(_name(given), partial(_at_points, given), Grid(x, y, int(max(given.k))), _box(x, y), fill)


def _triangulated(given: Any, degree: int) -> Table:
    _require_two(given, given.tri.points.shape[1])
    points = given.tri.points if given.scale is None else given.tri.points * given.scale + given.offset
    points = points @ [1, 1j]
    corners, hull = points[given.tri.simplices], points[given.tri.convex_hull]
    if degree == 3:  # Clough and Tocher's cubics meet at each triangle's centroid
        centroids = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
        corners = np.stack([corners, np.roll(corners, -1, axis=1), centroids], axis=2).reshape(-1, 3)
    mesh = Polygons(anticlockwise(corners[:, [0, 1, 2, 2]]), degree, hull)
    return Table(_name(given), partial(_at_points, given), mesh, hull, given.fill_value)


_READERS: dict[str, Callable[[Any], Table]] = {
    "RegularGridInterpolator": _regular_grid,
    "BivariateSpline": _fitpack_spline,  # RectBivariateSpline among them
    "NdBSpline": _tensor_spline,
    "LinearNDInterpolator": partial(_triangulated, degree=1),
    "CloughTocher2DInterpolator": partial(_triangulated, degree=3),
}
