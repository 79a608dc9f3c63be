"""What the user says about a file where it cannot speak for itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...base.errors import InputError, quoted
from ...base.limits import LENGTH_RANGE, items, real_number
from ...base.spelling import setting
from ..points import Center

NO_GROUPS = "none"  # in place of a column to group by


@dataclass(frozen=True)
class Options:
    columns: tuple[str, ...] = ()
    angle_unit: Literal["deg", "rad"] | None = None
    named: tuple[tuple[str, str], ...] = ()  # (role, column) for each coordinate whose column was named
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    missing: Sequence[str | float] = ()  # codes for no reading: numbers or words
    pitch: str | float | Sequence[float] | None = None  # the length of a step: one for both axes, or two
    image: bool = False
    has_functions: bool = False  # formulas give the values, so only the `columns` named are wanted too
    group_by: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()  # (column, value)
    block: tuple[str, ...] = ()  # numbers or labels
    header_row: int | None = None  # from 1; 0 if there is none
    transpose: bool = False

    @property
    def is_one_map(self) -> bool:
        """Whether the user says that each table is one map, whatever repeats in it."""
        return self.group_by == (NO_GROUPS,)

    @property
    def keys(self) -> tuple[str, ...]:
        """The columns to group by."""
        return () if self.is_one_map else self.group_by

    @property
    def picks_a_part(self) -> bool:
        """Then a fault elsewhere in the file must not stop the reading."""
        return bool(self.block or self.where)

    def steps(self) -> tuple[float, float] | None:
        """The pitch in x and in y."""
        if self.pitch is None:
            return None
        steps = [real_number(setting("pitch"), step) for step in items(self.pitch)]
        least, most = LENGTH_RANGE
        if len(steps) not in (1, 2) or not all(least <= step <= most for step in steps):
            raise InputError(
                f"{setting('pitch')} must be two positive lengths, as in 22,7, or one for both axes, "
                f"not {quoted(self.pitch)}"
            )
        return steps[0], steps[-1]


@dataclass(frozen=True)
class GivenDisc:
    """What was given of the disc. The centre is in the file's numbers; the radii are lengths."""

    center: Center | None = None
    radius: float | None = None
    inner_radius: float | None = None


def texts(given: str | int | Sequence[str | int] | None) -> tuple[str, ...]:
    """A repeatable setting, which Python may give singly."""
    several = [given] if isinstance(given, str | int) else given or ()
    return tuple(dict.fromkeys(str(each).strip() for each in several))


def condition(text: str) -> tuple[str, str]:
    """The column and the value in `wafer=W7`."""
    name, sign, value = text.partition("=")
    if not (sign and name.strip()) or name.endswith(("!", "<", ">")):
        raise InputError(f"{setting('where')} takes NAME=VALUE, as in wafer=W7, not {quoted(text)}")
    return name.strip(), " ".join(value.removeprefix("=").split())


def coordinate_settings() -> str:
    """The two ways to name the coordinates' columns, for a message."""
    x, y, r, angle = map(setting, ("x_column", "y_column", "r_column", "angle_column"))
    return f"{x} and {y}, or {r} and {angle}"
