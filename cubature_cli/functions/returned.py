"""Turn what the user's function returns into plain numbers of our own, each component in one unit.

The numbers are copied at once, since a function may fill the same buffer at its next call.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, quoted
from ..base.units import Unit, is_quantity, split_unit
from ..formula.tree import Node
from .coordinates import name_of

_NUMBERS = frozenset({float, int, bool, complex, np.float64, np.complex128, np.bool_})
_MOST_NAMED = 6  # units in a note, which is one line

Places = list[tuple[tuple[int, ...], Unit]]  # where in some nested lists each unit was found


def taken(result: Any, places: Places, at: tuple[int, ...] = ()) -> Any:
    """A copy in the same nesting, with NaN for what is masked. Its units are added to `places`.

    Raises TypeError or ValueError for what is no number.
    """
    if type(result) in _NUMBERS:
        return result
    if type(result) is np.ndarray and result.dtype.kind in "biuf":
        return result.astype(float)
    if isinstance(result, list | tuple):
        return [taken(part, places, (*at, index)) for index, part in enumerate(result)]
    if is_quantity(result):
        result, unit = split_unit(result)
        if unit is not None:
            places.append((at, unit))
    if isinstance(result, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(result), np.nan, taken(result.data, places, at))
    values = np.asanyarray(result)
    if values.dtype.kind == "O" and any(map(is_quantity, values.flat)):
        return taken(values.tolist(), places, at)
    return np.array(np.ma.filled(as_floats(values), np.nan))


def as_floats(numbers: Any) -> Array:
    """Real or complex, in double precision."""
    values = np.asanyarray(numbers)
    if values.dtype.kind == "O" and all(item is not None for item in values.flat):
        values = values.astype(complex)
        values = values if values.imag.any() else values.real
    if values.dtype.kind not in "biufc":
        raise TypeError
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def unit_of_each(values: Array, places: Places) -> Array | None:
    """In the shape of the values, with None for a plain number. None if they all are."""
    if not places:
        return None
    units = np.full(values.shape, None)
    for at, unit in places:
        units[at] = unit
    return units


def in_base_units(values: Array, units: Array | None) -> Array:
    """For comparing values that may have come in different units."""
    if units is None:
        return values
    return values * np.reshape([unit.scale if unit else 1.0 for unit in units.flat], units.shape)


@dataclass
class Units:
    """The unit of each component of a function: the first that it was seen to have."""

    by_component: dict[int, Unit] = field(default_factory=dict)
    plain: set[int] = field(default_factory=set)  # components that have had a number with no unit

    def converted(self, values: Array, units: Array | None, subject: str) -> Array:
        """Values, with the points on their last axis, from their own units into these."""
        if units is None and len(self.plain) * values.shape[-1] == values.size:
            return values
        rows = values.reshape(-1, values.shape[-1])
        if units is None and len(rows) == 1 and not self.by_component and 0 < abs(rows.item(0)) < np.inf:
            self.plain.add(0)
            return values
        is_bare = np.isfinite(rows) & (rows != 0)  # zero is the same in any unit, and is often written so
        if units is not None:
            units = units.reshape(rows.shape)
            is_bare &= ~units.astype(bool)
            rows = rows * [self._factors(index, row.tolist(), subject) for index, row in enumerate(units)]
        self.plain.update(np.flatnonzero(is_bare.any(axis=1)).tolist())
        if mixed := self.plain & self.by_component.keys():
            raise InputError(
                f"{subject} has some values in {quoted(self.by_component[min(mixed)].name)}, "
                "and others with no unit"
            )
        return rows.reshape(values.shape)

    def _factors(self, component: int, units: list[Unit | None], subject: str) -> list[float]:
        factors: dict[Unit | None, float] = {None: 1.0}
        for unit in filter(None, dict.fromkeys(units)):
            first = self.by_component.setdefault(component, unit)
            if unit.base != first.base:
                raise InputError(
                    f"{subject} has some values in {quoted(first.name)} and others in {quoted(unit.name)}; "
                    "convert them to one unit"
                )
            factors[unit] = unit.scale / first.scale
        return [factors[unit] for unit in units]

    def notes(self, subject: str) -> tuple[str, ...]:
        names = [(index, quoted(unit.name)) for index, unit in sorted(self.by_component.items())]
        if not names:
            return ()
        if not self.plain and len({name for _, name in names}) == 1:
            return (f"{subject} has the unit {names[0][1]}; its numbers were taken in that unit",)
        listed = ", ".join(f"{name} in component {index}" for index, name in names[:_MOST_NAMED])
        more = ", ..." if len(names) > _MOST_NAMED else ""
        return (f"{subject} has units ({listed}{more}); its numbers were taken in those units",)


@dataclass(frozen=True, eq=False)
class Measured:
    """A function of two arrays, with the units that its values have shown. Calling this gives them in those.

    The arrays are r and phi if `coordinates` is polar or radial, and otherwise x and y.
    """

    function: Callable[..., Any]
    units: Units = field(default_factory=Units)
    coordinates: str = "xy"
    hint: Node | None = None  # from its owner: a formula that is rough where it is

    @property
    def __name__(self) -> str:
        return name_of(self.function)

    def __call__(self, x: Any, y: Any) -> Any:
        result = self.function(x, y)
        return _plain_array(result, self.units, self.__name__) if is_quantity(result) else result


def in_one_unit(subject: str, *arrays: Any) -> tuple[list[Any], tuple[str, ...]]:
    """Arrays of data that must share a unit, without it; and a note that names it."""
    if not any(map(_has_quantity, arrays)):
        return list(arrays), ()
    units = Units()
    return [_plain_array(array, units, subject) for array in arrays], units.notes(subject)


def _plain_array(given: Any, units: Units, subject: str) -> Array:
    """All of it counts as one component."""
    places: Places = []
    try:
        values = as_floats(taken(given, places))
    except (TypeError, ValueError):
        raise InputError(f"{subject} must be an array of numbers") from None
    if not values.size:
        return values
    return units.converted(values.ravel(), unit_of_each(values, places), subject).reshape(values.shape)


def _has_quantity(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(_has_quantity(part) for part in given if type(part) not in _NUMBERS)
    return is_quantity(given.data if isinstance(given, np.ma.MaskedArray) else given)
