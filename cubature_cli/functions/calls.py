"""Call the user's Python function f(x, y) on many points, whether it was written for arrays or for numbers.

Nothing tells which it is, so the first batch of points finds out:

1. Call f on the arrays. If it raises, or gives no value for each point, it is a function of numbers.
2. Otherwise call it on one more point alone. A function of numbers can accept arrays and mix their points,
   as x·norm([x, y]) does; then the value alone disagrees with its neighbour's in the batch.

A function of numbers is called point by point from then on. With workers, each batch is cut into tasks.
The first call on arrays may be watched; if that raises, it is made again with plain arrays.
For a function of polar coordinates, x and y stand for r and phi throughout.
"""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import FunctionError, quoted
from ..base.quiet import quiet
from ..base.spelling import setting
from ..formula.tree import Node
from .coordinates import POLAR, name_of
from .overhearing import may_interpolate, overhearing
from .returned import Measured, Places, as_floats, in_base_units, taken, unit_of_each
from .signatures import for_one_argument
from .watching import Tape, watched_call
from .workers import MapLike, Workers, checked_workers, open_workers, run_in_order, tasks_wanted

Source = Node | Callable[..., Any]

# Points tried alone. A jump of f beside the first can fail it by chance; hardly the second too.
_MOST_TRIALS = 2
# A point tried alone lies this share of the way from a point of the batch to the one before it: so near that
# f hardly changes, yet a new point, so that no evaluation of a costly f is a repeat.
_TRIAL_STEP = 1e-9
# The two values agree if they differ by less than this, relative: a thousand roundings in single precision.
_AGREEMENT = 1e-4
# A component that passes through zero has no relative accuracy, so it is allowed this share of their sum.
_AGREEMENT_FLOOR = 1e-8
# The fewest points in a task of arrays: more than a usual vector has components, which a slip such as
# norm([x, y]) or a constant vector would otherwise often resemble.
_FEWEST_POINTS = 5


def label(source: Source) -> str:
    """What records and messages call a formula or a function."""
    return source.text if isinstance(source, Node) else name_of(source)


def the_function(source: Source) -> str:
    """How a message about f begins."""
    return f"the function {quoted(label(source))}"


def unit_notes(source: Source, subject: str) -> tuple[str, ...]:
    """Once a Python function has been evaluated: the units that its values had, if any."""
    return source.units.notes(subject) if isinstance(source, Measured) else ()


def mapper(workers: Workers, source: Source) -> contextlib.AbstractContextManager[MapLike | None]:
    """The map that spreads a Python function over `workers`; None to call it here, as a formula always is."""
    workers = checked_workers(workers)
    if workers == 1 or isinstance(source, Node):
        return contextlib.nullcontext()
    return open_workers(workers, label(source))


def _cure(error: BaseException, coordinates: str) -> str:
    """For a message's end, where the function lacked an argument or a unit, or had an argument too many."""
    # astropy's and pint's, known by name so that neither is imported.
    if any(kind.__name__ in ("UnitsError", "DimensionalityError") for kind in type(error).__mro__):
        return (
            ". Coordinates are plain numbers. If f needs them with units, wrap it in a function that gives "
            "them the radius's unit, as in lambda x, y: f(x * u.m, y * u.m)"
        )
    if not isinstance(error, TypeError | ValueError):
        return ""
    if missing := re.search(r"missing \d+ required .*: '(\w+)'", str(error)):
        return f". If that is a parameter, give it a value, as in {setting('params', {missing[1]: 1})}"
    # In the words of Python, of its built-in functions, and of numba and astropy.
    has_too_many = re.search(r"were given|\(\d+ given\)|too many (\w+ )?arguments", str(error), re.I)
    return f". {for_one_argument()}" if has_too_many and coordinates == "xy" else ""


class _Reply(NamedTuple):
    values: Array
    units: Array | None  # of each value
    took_arrays: bool
    tape: Tape | None = None
    forgiven: tuple[float, float] | None = None  # a point at which the function raised


@dataclass(slots=True)
class _Task:
    """Calls a function on a batch of points, in whichever way it accepts. Sent to the workers."""

    function: Callable[..., Any]
    takes_arrays: bool | None = None
    watches: bool = False
    forgiven_shape: tuple[int, ...] | None = None  # of the NaN that stands for an arithmetic error, if any
    coordinates: str = "xy"

    @np.errstate(all="ignore")  # which also undoes any change that the function makes
    def __call__(self, points: tuple[Array, Array]) -> _Reply:
        x, y = points
        if not (self.watches and may_interpolate(self.function)):
            return self._in_any_way(x, y)
        with overhearing(points) as lookups:
            reply = self._in_any_way(x, y)
        tape = reply.tape or Tape(has_gap=True)
        tape.lookups += lookups
        return reply._replace(tape=tape)

    def _in_any_way(self, x: Array, y: Array) -> _Reply:
        tape = None
        if self.watches:
            reply, tape = self._on_arrays(x, y, is_watched=True)
            if reply:
                return reply
        if self.takes_arrays is not False:
            reply, _ = self._on_arrays(x, y, is_watched=False)
            if reply:
                return reply
        return self._point_by_point(x, y, tape if tape and tape.is_constant else None)

    def _on_arrays(self, x: Array, y: Array, is_watched: bool) -> tuple[_Reply | None, Tape | None]:
        places: Places = []
        try:
            if is_watched:
                result, tape = watched_call(self.function, x, y)
            else:
                result, tape = self.function(x.copy(), y.copy()), None
            values = taken(result, places)
            if isinstance(values, list):  # components, some of which may be constants
                values = np.broadcast_arrays(*values)
            values = values if type(values) is np.ndarray else as_floats(values)
        except (Exception, SystemExit):
            return None, None  # point by point, it either works or names the point at fault
        if values.shape[-1:] != x.shape:
            return None, tape  # one number may be a constant, or a norm or a sum taken by mistake
        return _Reply(values, unit_of_each(values, places), True, tape), tape

    def _point_by_point(self, x: Array, y: Array, tape: Tape | None) -> _Reply:
        singles: list[Any] = []
        places: Places = []
        forgiven = None
        for index, point in enumerate(zip(x.tolist(), y.tolist(), strict=True)):
            try:
                singles.append(self._on_point(*point, places, index))
            except FunctionError as error:
                if self.forgiven_shape is None or not isinstance(
                    error.__cause__, ArithmeticError | ValueError
                ):
                    raise
                singles.append(np.full(self.forgiven_shape, np.nan))
                forgiven = point
        try:
            values = as_floats(singles)
        except (TypeError, ValueError):
            raise self._no_numbers() from None
        units = unit_of_each(values, places)
        units = None if units is None else np.moveaxis(units, 0, -1)
        return _Reply(np.moveaxis(values, 0, -1), units, False, tape, forgiven)

    def _on_point(self, x: float, y: float, places: Places, index: int) -> Any:
        try:
            result = self.function(x, y)
        except (Exception, SystemExit) as error:
            cause = error
        else:
            if result is None:
                raise FunctionError(
                    f"your function {label(self.function)} returned None at {self._place(x, y)}; "
                    "it must return numbers, and may lack a return statement"
                )
            try:
                return result if type(result) is float else taken(result, places, (index,))
            except (TypeError, ValueError):
                raise self._no_numbers() from None
        if isinstance(cause, TypeError | AttributeError | IndexError):  # it may take only arrays
            try:
                found: Places = []
                values = np.asarray(taken(self.function(np.array([x]), np.array([y])), found))[..., 0]
                places += [((index, *at[: values.ndim]), unit) for at, unit in found]
                return values
            except Exception as error:
                cause = cause if isinstance(error, TypeError | ValueError) else error
        raise FunctionError(
            f"your function {label(self.function)} raised {type(cause).__name__} "
            f"at {self._place(x, y)}: {cause}{_cure(cause, self.coordinates)}"
        ) from cause

    def _place(self, x: float, y: float) -> str:
        if self.coordinates == "radial":
            return f"r = {x:.6g}"
        return f"r = {x:.6g}, phi = {y:.6g}" if self.coordinates == "polar" else f"x = {x:.6g}, y = {y:.6g}"

    def _no_numbers(self) -> FunctionError:
        return FunctionError(
            f"your function {label(self.function)} must return numbers, the same count each time"
        )


@quiet
def _elsewhere(task: _Task, points: tuple[Array, Array]) -> _Reply:
    """A worker does not share the caller's settings."""
    return task(points)


class Caller:
    """Gives a function's values with the points on the last axis, and learns how it must be called."""

    def __init__(self, function: Callable[..., Any], spread: MapLike | None) -> None:
        measured = function if isinstance(function, Measured) else Measured(function)
        self.function, self._units, self.spread = measured.function, measured.units, spread
        self.coordinates, self._subject = measured.coordinates, the_function(self.function)
        self.shape: tuple[int, ...] | None = None  # of one value
        self.trials = 0  # points evaluated only to see whether it can be given arrays
        self.watches = False  # whether the first call is to be watched
        self.tape: Tape | None = None  # what that showed
        self.forgives = False  # whether an arithmetic error gives NaN
        self._forgiven: tuple[float, float] | None = None
        self._takes_arrays: bool | None = None

    @property
    def trials_to_come(self) -> int:
        return _MOST_TRIALS if self._takes_arrays is None else 0

    def __call__(self, x: Array, y: Array) -> Array:
        replies = self._run(x, y)
        if self._takes_arrays is None and len(x) > 1:
            # A vector can pass for an array of values, but only in tasks with as many points as its length.
            took_arrays = [reply.took_arrays for reply in replies]
            self._takes_arrays = all(took_arrays) and self._treats_points_apart(x, y, replies)
            if any(took_arrays) and not self._takes_arrays:
                replies = self._run(x, y)
                self.tape = None
        self.shape = replies[0].values.shape[:-1] if self.shape is None else self.shape
        parts = []
        for reply in replies:
            if reply.values.shape[:-1] != self.shape or 0 in self.shape:
                raise FunctionError(
                    f"your function {label(self.function)} must return the same shape each time"
                )
            parts.append(self._units.converted(reply.values, reply.units, self._subject))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def raise_forgiven(self) -> None:
        if self._forgiven is not None:
            task = _Task(self.function, False, coordinates=self.coordinates)
            task((np.array(self._forgiven[:1]), np.array(self._forgiven[1:])))

    def _treats_points_apart(self, x: Array, y: Array, replies: list[_Reply]) -> bool:
        """Whether a point alone gets the value that its neighbour got in the batch."""
        parts = [in_base_units(reply.values, reply.units) for reply in replies]
        shape = parts[0].shape[:-1]
        if any(part.shape[:-1] != shape for part in parts):
            return False
        rows = (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)).reshape(-1, len(x))
        sizes = abs(rows[0]) if len(rows) == 1 else abs(rows).sum(axis=0)
        # The largest value tells most, but may lie by a singularity; one from the middle does not.
        for index in (int(sizes.argmax()), len(x) * 3 // 7):
            self.trials += 1
            near = [np.array([z[index] + _TRIAL_STEP * (z[index - 1] - z[index])]) for z in (x, y)]
            try:
                (reply,) = self._run(*near)
            except FunctionError:
                return True  # it needs several points, so it was written for arrays
            alone = in_base_units(reply.values, reply.units)
            if alone.size != len(rows):
                return False
            pairs = zip(alone.ravel().tolist(), rows[:, index].tolist(), strict=True)
            floor = _AGREEMENT_FLOOR * float(sizes[index])
            if not any(abs(new - old) > _AGREEMENT * abs(old) + floor for new, old in pairs):
                return True
        return False

    def _run(self, x: Array, y: Array) -> list[_Reply]:
        watches, self.watches = self.watches and self.shape is None, False
        forgiven_shape = self.shape if self.forgives else None
        task = _Task(self.function, self._takes_arrays, watches, forgiven_shape, self.coordinates)
        if self.spread is None:
            replies = [task((x, y))]
        else:
            fewest = 1 if self._takes_arrays is False else _FEWEST_POINTS
            tasks = max(1, min(tasks_wanted(self.spread), len(x) // fewest))
            batches = zip(np.array_split(x, tasks), np.array_split(y, tasks), strict=True)
            replies = run_in_order(partial(_elsewhere, task), batches, self.spread, label(self.function))
        if watches:  # a function may skip the steps for which a task has no points
            tapes = [reply.tape for reply in replies if reply.tape]
            self.tape = max(tapes, key=lambda tape: len(tape.steps), default=None)
            if self.tape and self.coordinates in POLAR:
                self.tape.steps[:2] = [("r",), ("phi",)]
        for reply in replies[::-1]:
            self._forgiven = reply.forgiven or self._forgiven
        return replies
