"""Choose a table's coordinate columns, and turn them into points."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ...base.spelling import setting
from ..points import Axes, Lattice, Points, Series, Stretch, cartesian_points, on_lattice
from . import lines, names
from .cells import has_degree_sign
from .options import GivenDisc, Options
from .plane import Plane, find_plane
from .polar import Coordinate, circle_cover, polar
from .table import Column, LongTable, listed
from .values import measurements


@dataclass(frozen=True)
class Placed:
    """Where a table's rows lie."""

    points: Points | Lattice
    axes: Axes
    nodes: Array | None = None  # on a lattice, each row's index in the flat values

    def arranged(self, series: Series) -> Series:
        """With its values in the shape that the points call for."""
        if isinstance(self.points, Points):
            return series
        values = np.full((len(self.points.y), len(self.points.x)), np.nan)
        values.ravel()[self.nodes] = series.values
        return replace(series, values=values)


def cartesian(
    x: Array,
    y: Array,
    axes: Axes,
    options: Options,
    disc: GivenDisc,
    notes: list[str],
    tilt: Stretch | None = None,
) -> Placed:
    steps = options.steps()
    if options.angle_unit:
        notes.append(f"{setting('angle_unit')} has no effect: the points are given by x and y")
    if steps and names.folded(axes.unit) in names.METRES:
        notes.append(
            f"x and y are already in {axes.unit}, and were multiplied by {setting('pitch')} all the same"
        )
    if steps:
        axes = Axes(f"{axes.x} × {steps[0]:g}", f"{axes.y} × {steps[1]:g}")
    elif names.counts_steps(axes.x) and (x == np.rint(x)).all():
        notes.append(
            f"{quoted(axes.x)} and {quoted(axes.y)} count steps, which were taken to be of one length; "
            f"if they are not, give {setting('pitch')}"
        )
    if tilt is None and (found := on_lattice(x, y, disc.center, steps)):
        return Placed(found[0], axes, found[1])
    stretch = tilt
    if steps:
        (a, b), (c, d) = tilt or ((1.0, 0.0), (0.0, 1.0))
        stretch = (a * steps[0], b * steps[1]), (c * steps[0], d * steps[1])
    return Placed(cartesian_points(x, y, disc.center, stretch), axes)


def _are_proportional(a: Array, b: Array) -> bool:
    """Whether two columns are one quantity in two units."""
    if not (np.isfinite(a).all() and np.isfinite(b).all()) or np.ptp(a) == 0 or np.ptp(b) == 0:
        return False
    return bool(np.abs((a - a.min()) / np.ptp(a) - (b - b.min()) / np.ptp(b)).max() < 0.02)


def _is_constant(column: Column) -> bool:
    return bool(column.numbers.min() == column.numbers.max())


def _distinct(column: Column) -> int:
    return len(np.unique(column.numbers[:20_000]))


def _only(table: LongTable, role: str) -> Column:
    """The one column that plays a role.

    Others may repeat it, be constant like a wafer's radius, or be measurements like a density `rho`.
    """
    found = table.roles[role]
    if len(found) == 1:
        return found[0]
    varying = [column for column in found if not _is_constant(column)] or found
    rivals = [column for column in varying if names.bare(column.name) not in ("rho", "ρ")] or varying
    fewest = min(map(_distinct, rivals))  # a coordinate on rings repeats, and a measurement does not
    rivals = [column for column in rivals if _distinct(column) <= 3 * fewest]
    if not all(_are_proportional(rivals[0].numbers, other.numbers) for other in rivals[1:]):
        raise InputError(
            f"{table.place}: each of {listed([column.label for column in rivals])} could be the "
            f"coordinate {role}; choose one, by name or number, with {setting(role + '_column')}"
        )
    return rivals[0]


def _copies(table: LongTable, role: str) -> list[Column]:
    """The column that plays a role, and those that say nothing more."""
    chosen = _only(table, role)
    return [
        column
        for column in table.roles[role]
        if column is chosen or _is_constant(column) or _are_proportional(chosen.numbers, column.numbers)
    ]


def _unit(*columns: Column) -> str:
    return next((column.unit for column in columns if column.unit), "")


def _xy(table: LongTable, notes: list[str]) -> tuple[Array, Array, Axes]:
    """x and y in one unit."""
    x, y = _only(table, "x"), _only(table, "y")
    x_unit, y_unit = names.folded(x.unit), names.folded(y.unit)
    xs, ys = x.checked_numbers, y.checked_numbers
    if x_unit and y_unit and x_unit != y_unit:
        if x_unit not in names.METRES or y_unit not in names.METRES:
            raise InputError(
                f"{table.place}: x is in {quoted(x.unit)} but y in {quoted(y.unit)}; give both in one unit"
            )
        ys = ys * (names.METRES[y_unit] / names.METRES[x_unit])
        notes.append(f"converted y from {y.unit} to {x.unit}, the unit of x")
    axes = Axes(names.without_unit(x.name) or "x", names.without_unit(y.name) or "y", _unit(x, y))
    return xs, ys, replace(axes, wall=names.wall(x.name))


def _coordinate(column: Column) -> Coordinate:
    """A sign in the cells says more than the header does."""
    first = column.cell(0)
    unit = "°" if has_degree_sign(first) else "%" if first.endswith("%") else names.folded(column.unit)
    return Coordinate(column.checked_numbers, column.label, unit)


def _polar(table: LongTable, options: Options, disc: GivenDisc, notes: list[str]) -> Placed:
    r = _only(table, "r")
    angle = _coordinate(_only(table, "angle")) if table.roles.get("angle") else None
    points = polar(_coordinate(r), angle, options, disc, table.place, notes)
    return Placed(points, Axes(unit="" if points.is_span else r.unit, wall=names.wall(r.name)))


def _is_distance(r: Array, x: Array, y: Array) -> bool:
    """Whether r is the distance of (x, y) from some centre, in some unit."""
    if not np.isfinite(r).all() or np.ptp(r) == 0:
        return False
    some = slice(None, None, len(r) // 2000 + 1)
    u, v = ((z[some] - z.mean()) / (np.ptp(z) or 1) for z in (x, y))
    square = (r[some] / np.abs(r).max()) ** 2
    basis = np.column_stack([u**2, v**2, u, v, np.ones_like(u)])
    fit = np.linalg.lstsq(basis, square, rcond=None)[0]
    misfit = np.abs(basis @ fit - square).max()
    return bool(misfit < 0.03 and square.min() < 0.9 and _lowest(fit) < 0.03)


def _lowest(fit: Array) -> float:
    """How far the least value of a·u² + b·v² + c·u + d·v + e is from zero."""
    a, b, c, d, e = fit
    return abs(e - c * c / (4 * a) - d * d / (4 * b)) if a > 0 and b > 0 else np.inf


def _is_direction(angle: Array, x: Array, y: Array) -> bool:
    """Whether the column is the angle of (x, y), in either unit and sense and from any zero."""
    away = np.hypot(x, y) > 0.1 * np.hypot(x, y).max()
    if not away.any() or np.isinf(angle).any():
        return False
    phi = np.arctan2(y[away], x[away])
    if abs(np.exp(1j * phi).mean()) > 0.999:  # any constant would match
        return False
    matches = (abs(np.exp(1j * (k * angle[away] - phi)).mean()) for k in (1, -1, np.pi / 180, -np.pi / 180))
    return 1 - max(matches) < 0.01 * min(0.1, 1 - abs(np.exp(1j * phi).mean()))


def _varies(columns: list[Column]) -> bool:
    return any(column.numbers.min() < column.numbers.max() for column in columns)  # False for NaN too


def _is_polar_grid(table: LongTable) -> bool:
    radii, angles = table.roles["r"], table.roles["angle"]
    on_rings = any(2 * _distinct(column) < len(column.rows) for column in radii)
    return on_rings and any(circle_cover(column.numbers) for column in angles)


def _plane(table: LongTable, options: Options, disc: GivenDisc) -> Plane:
    """z is a third coordinate only if some other column is left to integrate."""
    x, y = _only(table, "x"), _only(table, "y")
    z = table.roles.get("z", [])
    if len(z) != 1 or not measurements(table, [x, y, *z]):
        return Plane(x, y)
    return find_plane(x, y, z[0], disc.center, may_choose=not options.named)


def _check_line(
    table: LongTable, points: Points, used: list[Column], options: Options, notes: list[str]
) -> None:
    """For x and y on a line through the centre. Another column is a coordinate only if one is left."""
    values = measurements(table, used)
    x, y = _only(table, "x"), _only(table, "y")
    role, along = ("x", x) if np.ptp(x.numbers) >= np.ptp(y.numbers) else ("y", y)
    if len(values) > 1 and names.PARTNERS[role] not in dict(options.named):
        lines.check_one_coordinate(table, role, along, values, options)
    lines.check_center(table.place, points, values, True, notes)


def _from_plane(
    table: LongTable, plane: Plane, options: Options, disc: GivenDisc, notes: list[str]
) -> tuple[Placed, list[Column]] | None:
    """Points from x and y, or None if those are measurements on a polar grid.

    R may as well be a resistance and phi a potential, so their numbers decide what they are.
    """
    roles = table.roles
    used = _copies(table, "x") + _copies(table, "y")
    x, y, axes = _xy(table, notes)
    u, v = disc.center or (0, 0)
    radii = [column for column in roles.get("r", []) if _is_distance(column.numbers, x, y)]
    angles = [column for column in roles.get("angle", []) if _is_direction(column.numbers, x - u, y - v)]
    has_both = bool(roles.get("r") and roles.get("angle")) and not options.named
    if has_both and not (radii or angles) and _is_polar_grid(table):
        return None
    used += radii + angles + ([plane.normal] if plane.normal else [])
    notes += [plane.note] if plane.note else []
    placed = cartesian(x, y, axes, options, disc, notes, plane.stretch)
    points = placed.points
    if isinstance(points, Lattice):
        return placed, used
    if points.line:
        _check_line(table, points, used, options, notes)
    else:
        lines.check_not_a_chord(table.place, x, y, points)
    is_rounded = points.blur > 1e-6 * points.r.max() and points.stretch is None
    if has_both and is_rounded and radii == roles["r"] and angles == roles["angle"]:
        finer = _polar(table, options, disc, [])  # better, if x and y were rounded from it
        assert isinstance(finer.points, Points)
        moves = finer.points.r * np.exp(1j * finer.points.phi) - points.r * np.exp(1j * points.phi)
        return finer if np.abs(moves).max() <= 1.01 * points.blur else placed, used
    return placed, used


def _from_one(
    table: LongTable, options: Options, disc: GivenDisc, notes: list[str]
) -> tuple[Placed, list[Column]]:
    """Points along a radius or a diameter, from a table with one coordinate."""
    candidates = [role for role, _ in options.named] or [role for role in "rxy" if table.roles.get(role)]
    role = next((role for role in candidates if _varies(table.roles[role])), candidates[0])
    along = _only(table, role)
    places = along.checked_numbers
    fixed = [column for found in table.roles.values() for column in found if not _varies([column])]
    used = _copies(table, role) + fixed
    values = measurements(table, used)
    lines.check_one_coordinate(table, role, along, values, options)
    if role == "r":
        lines.check_radii(table.place, along, values, disc)
        return _polar(table, options, disc, notes), used
    name, (u, v) = names.without_unit(along.name) or role, disc.center or (0, 0)
    axes = Axes(unit=along.unit, wall=names.wall(along.name))
    if role == "x":
        placed = cartesian(places, np.full(len(places), v), replace(axes, x=name), options, disc, notes)
    else:
        placed = cartesian(np.full(len(places), u), places, replace(axes, y=name), options, disc, notes)
    if isinstance(placed.points, Points) and placed.points.line:
        lines.check_center(table.place, placed.points, values, False, notes)
    return placed, used


def locate(
    table: LongTable, options: Options, disc: GivenDisc, notes: list[str]
) -> tuple[Placed, list[Column]]:
    """The table's points, and every column that describes them rather than a measurement."""
    x, y, z, r, angle = (table.roles.get(role, []) for role in ("x", "y", "z", "r", "angle"))
    named = {role for role, _ in options.named}
    if table.has_one_coordinate and any(table.roles.get(role) for role in named or "rxy"):
        return _from_one(table, options, disc, notes)
    if not ((r and angle) or (x and y)):
        raise InputError(f"{table.place}: the coordinate columns hold text; put units in the header")
    if x and y and not named & {"r", "angle"}:
        plane = _plane(table, options, disc)
        if plane.normal is not None and plane.normal is not z[0]:
            table = replace(table, roles=table.roles | {"x": [plane.x], "y": [plane.y]})
        if not (r and angle) or named or (_varies([plane.x]) and _varies([plane.y])):
            if found := _from_plane(table, plane, options, disc, notes):
                return found
            notes.append("x and y do not match the radii and angles, so they were taken for measurements")
            x = y = []
    used = [column for column in x + y if (x and y) or not _varies([column])]
    used += _copies(table, "r") + _copies(table, "angle")
    if measurements(table, used + z):
        used += [column for column in z if not _varies([column])]
    return _polar(table, options, disc, notes), used
