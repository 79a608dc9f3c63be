"""Check that points on one line are a profile or a diameter, and no map with a coordinate overlooked.

A line is integrated by assuming symmetry, so a map that is mistaken for one gives a plausible wrong number.
"""

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...base.errors import InputError, quoted
from ...base.spelling import setting
from ..points import Points, cartesian_points, middle
from .options import NO_GROUPS, GivenDisc, Options, coordinate_settings
from .table import Column, LongTable, listed

_FEWEST_TO_JUDGE = 10  # points, to tell whether a column jumps about along the line
_JUMPY = 0.2  # a mean step over the range: 1/3 for random numbers, and about 2/n along a smooth profile
_LOPSIDED = 0.6  # one side's reach over the other's, below which a diameter's centre is in doubt
_MIRRORED = (
    0.25  # of the values' range: the most by which a wall-to-wall traverse differs from its mirror image
)


def _partner(role: str) -> tuple[str, str]:
    other = {"r": "angle", "x": "y", "y": "x"}[role]
    return other, setting(f"{other}_column")


def _spare_columns(table: LongTable, along: Column, values: list[Column]) -> list[str]:
    """Those that could be a second coordinate, and still leave one of values."""
    known = [each for found in table.roles.values() for each in found if each not in values]
    spare = [each.label for each in table.columns if each.is_numeric and each not in (along, *known)]
    return spare if len(spare) > 1 else []


def _check_distinct(table: LongTable, role: str, along: Column, values: list[Column]) -> None:
    """A place may come twice at the centre, which has no angle, or in a row that is repeated whole."""
    order = np.argsort(along.numbers, kind="stable")
    places = along.numbers[order]
    repeats = (np.diff(places) == 0) & (places[1:] != 0)
    differs = np.zeros(len(repeats), bool)
    for column in table.columns if role == "r" else values:
        numbers = np.nan_to_num(column.numbers[order], posinf=0, neginf=0)
        differs |= numbers[1:] != numbers[:-1]
    if (repeats & differs).any():
        other, flag = _partner(role)
        spare = _spare_columns(table, along, values)
        lack = (
            f"the {other} column does not vary" if table.roles.get(other) else f"no {other} column is known"
        )
        cures = [f"{lack}: if it is one of {listed(spare)}, name it with {flag}"] if spare else []
        cures += [f"if they are separate lines, give {table.regrouping}"] if table.regrouping else []
        cures.append(f"to average the repeats, give {setting('group_by', NO_GROUPS)}")
        raise InputError(
            f"{table.place}: {quoted(along.label)} is {places[1:][repeats & differs][0]:g} in several rows, "
            f"so this is no profile along one line; {'; '.join(cures)}"
        )


def _check_no_partner(
    table: LongTable, role: str, along: Column, values: list[Column], is_named: bool
) -> None:
    """Scattered points repeat no place, but their other coordinate jumps about along the line."""
    places = along.numbers
    steps = np.diff(places)
    is_in_order = is_named or (steps >= 0).all() or (steps <= 0).all()
    order = np.argsort(places)
    for column in values if len(values) > 1 and len(places) >= _FEWEST_TO_JUDGE else ():
        numbers = column.numbers[order]
        if not np.isfinite(numbers).all():
            continue
        extent = np.ptp(numbers)
        if role == "r":
            could_be = any(0.4 * turn < extent < 1.01 * turn for turn in (360, TURN))
        else:
            could_be = np.ptp(places) / 3 < extent < 3 * np.ptp(places)
        if np.abs(np.diff(numbers)).mean() > _JUMPY * extent and (could_be or not is_in_order):
            other, flag = _partner(role)
            raise InputError(
                f"{table.place}: no {other} column was recognised, but {quoted(column.label)} jumps about "
                f"along {quoted(along.label)} as one would; name it with {flag}, or, if this is a profile "
                f"along one line, give {setting(role + '_column')} and {setting('columns')}"
            )


def check_one_coordinate(
    table: LongTable, role: str, along: Column, values: list[Column], options: Options
) -> None:
    """`values` are the columns that were taken for measurements."""
    if options.is_one_map:
        return
    _check_distinct(table, role, along, values)
    if not (options.named and (options.columns or options.has_functions)):
        _check_no_partner(table, role, along, values, bool(options.named))


def _is_mirrored(r: Array, values: Array) -> bool:
    known = np.isfinite(values)
    r, values = r[known], values[known]
    order = np.argsort(r)
    if len(r) < 3 or np.ptp(values) == 0:
        return False
    mirrored = np.interp(r.min() + r.max() - r, r[order], values[order])
    return bool(np.abs(values - mirrored).max() < _MIRRORED * np.ptp(values))


def check_center(
    place: str, points: Points, values: list[Column], has_origin: bool, notes: list[str]
) -> None:
    """Positions along a line may be measured from a wall, so they do not always show where the centre is.

    A table `has_origin` if it gives both x and y.
    """
    if points.center is not None:
        return
    is_ahead = np.cos(points.phi - points.phi[points.r.argmax()]) > 0
    if points.r[~is_ahead].max(initial=0) >= _LOPSIDED * points.r.max():
        return
    crossing = f"if they run from wall to wall, give {setting('center', middle(points))}"
    if has_origin and points.line == "profile" and not any(_is_mirrored(points.r, c.numbers) for c in values):
        notes.append(f"the points run outward from the origin, which was taken for the centre; {crossing}")
        return
    raise InputError(
        f"{place}: the points lie on one line, but not evenly about the origin; {crossing}; "
        f"if they are measured from the disc's centre, give {setting('center', (0, 0))}"
    )


def check_radii(place: str, r: Column, values: list[Column], disc: GivenDisc) -> None:
    """Refuse depths from a wall that were given as radii."""
    first, last = r.numbers.min(), r.numbers.max()
    is_twice_as_long = disc.radius is not None and 1.6 < last / disc.radius < 2.1
    has_center_among = disc.center is not None and first < disc.center[0] < last
    if first >= 0 and (
        has_center_among or (is_twice_as_long and any(_is_mirrored(r.numbers, c.numbers) for c in values))
    ):
        raise InputError(
            f"{place}: radii are measured from the centre, but {quoted(r.label)} seems to run from wall to "
            f"wall; name it with {setting('x_column')}, and the centre along it with {setting('center')}"
        )


def check_not_a_chord(place: str, x: Array, y: Array, points: Points) -> None:
    """For points that lie on no line through the centre."""
    some = slice(None, None, len(x) // 200 + 1)
    if len(x) < 3 or not all(
        cartesian_points(x[part], y[part], (x[part].mean(), y[part].mean())).line
        for part in (some, slice(None))
    ):
        return
    nearest = int(np.hypot(x, y).argmin())
    is_end = all(each[nearest] in (each.min(), each.max()) for each in (x, y))
    # An axisymmetric model has its axis at y = 0, and its cross-sections start there.
    start = setting("center", (float(x[nearest]), float(y[nearest])))
    or_radius = f"if it is a radius, give {start}; " if is_end else ""
    raise InputError(
        f"{place}: the points lie on one line that misses the centre; {or_radius}if it is a diameter, give "
        f"{setting('center', middle(points))}, or else name the columns that span the disc with "
        f"{coordinate_settings()}"
    )
