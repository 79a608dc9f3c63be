"""Choose a table's coordinate columns, and turn them into points."""

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ..points import Points, cartesian_points, polar_points, resolution
from .angles import to_radians
from .cells import has_degree_sign
from .long_form import Table
from .names import METRES
from .options import Options
from .table import Column, listed


def _are_proportional(a: Array, b: Array) -> bool:
    """Whether two columns are one quantity in two units."""
    if np.isnan(a).any() or np.isnan(b).any() or np.ptp(a) == 0 or np.ptp(b) == 0:
        return False
    return bool(np.abs((a - a.min()) / np.ptp(a) - (b - b.min()) / np.ptp(b)).max() < 0.02)


def _only(table: Table, role: str) -> Column:
    """The one column that plays a role; others may repeat it, or be constant, as a wafer's radius is."""
    found = table.roles[role]
    varying = [column for column in found if np.ptp(column.numbers) != 0] or found
    if not all(_are_proportional(varying[0].numbers, other.numbers) for other in varying[1:]):
        raise InputError(
            f"{table.place}: each of {listed([column.label for column in varying])} could be the "
            f"coordinate {role}; choose one, by name or number, with --{role}-column"
        )
    return varying[0]


def _cartesian(table: Table, options: Options, notes: list[str]) -> Points:
    x, y = _only(table, "x"), _only(table, "y")
    scale = 1.0
    if x.unit and y.unit and x.unit != y.unit:
        if x.unit not in METRES or y.unit not in METRES:
            raise InputError(
                f"{table.place}: x is in {quoted(x.unit)} but y in {quoted(y.unit)}; give both in one unit"
            )
        scale = METRES[y.unit] / METRES[x.unit]
        notes.append(f"converted y from {y.unit} to {x.unit}, the unit of x")
    return cartesian_points(x.checked_numbers(), y.checked_numbers() * scale, options.center)


def _polar(table: Table, options: Options, notes: list[str]) -> Points:
    r, angle = _only(table, "r"), _only(table, "angle")
    angles = angle.checked_numbers()
    stated = "°" if has_degree_sign(angle.grid.cell(angle.rows[0], angle.index)) else angle.unit
    place = f"{table.place}, column {quoted(angle.label)}"
    phi, scale = to_radians(angles, stated, options.angle_unit, place, notes)
    if "%" in r.unit:
        notes.append(f"{quoted(r.label)} is in %, and so are --radius and the lengths in the integral")
    return polar_points(r.checked_numbers(), phi, resolution(angles) * scale, options.center, notes)


def _is_usable(table: Table, pair: tuple[str, str]) -> bool:
    def varies(column: Column) -> bool:
        return bool(np.ptp(column.numbers) > 0)  # False for NaN too

    return all(any(map(varies, table.roles.get(role, []))) for role in pair)


def _is_distance(r: Array, x: Array, y: Array) -> bool:
    """Whether r is the distance of (x, y) from some centre, in some unit."""
    if np.isnan(r).any() or np.ptp(r) == 0:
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


def _is_direction(angle: Array, points: Points) -> bool:
    """Whether the column is the points' own angle, in either unit and sense and from any zero."""
    away = points.r > 0.1 * points.r.max()
    return any(
        abs(np.exp(1j * (scale * angle[away] - points.phi[away])).mean()) > 0.999
        for scale in (1, -1, np.pi / 180, -np.pi / 180)
    )


def locate(table: Table, options: Options, notes: list[str]) -> tuple[Points, list[Column]]:
    """The table's points, and every column that describes them rather than a measurement."""
    roles = table.roles
    named = {role for role, _ in options.named}
    has_polar = bool(roles.get("r") and roles.get("angle"))
    has_cartesian = bool(roles.get("x") and roles.get("y"))
    if not (has_polar or has_cartesian):
        raise InputError(f"{table.place}: the coordinate columns hold text; put units in the header")
    prefers_polar = named & {"r", "angle"} or (not named and not _is_usable(table, ("x", "y")))
    if has_polar and (prefers_polar or not has_cartesian):
        return _polar(table, options, notes), [column for found in roles.values() for column in found]
    points = _cartesian(table, options, notes)
    x, y = _only(table, "x").numbers, _only(table, "y").numbers
    # R may as well be a resistance and phi a potential, so their numbers decide.
    radii = [column for column in roles.get("r", []) if _is_distance(column.numbers, x, y)]
    angles = [c for c in roles.get("angle", []) if radii or _is_direction(c.numbers, points)]
    used = roles["x"] + roles["y"] + radii + angles
    if radii and angles and not named and points.blur > 1e-6 * points.r.max():
        r = radii[0].numbers
        agree = np.abs(r - points.r).max() <= 2 * points.blur and _is_direction(angles[0].numbers, points)
        if agree and len(radii + angles) == len(roles["r"] + roles["angle"]):
            polar = _polar(table, options, [])  # x and y were rounded from these
            if np.abs(polar.r * np.exp(1j * polar.phi) - points.r * np.exp(1j * points.phi)).max() <= (
                2 * points.blur
            ):
                return polar, used
    return points, used
