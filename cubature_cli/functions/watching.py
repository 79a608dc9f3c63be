"""Watch the operations of a numpy function as it runs, and write down the formulas that it computes.

x and y are passed as a subclass of ndarray. numpy hands every ufunc on it, and functions such as `where`,
to the subclass, which runs the operation once, on plain views and just as it was asked. So the function
computes what it would have, and is called no more often. Only then is the operation followed, apart from the
function's arrays: `following` has the rules, `ledger` what is known of each array, and `tape` the steps.

An operation that has no rule leaves a gap in the tape, which is then a hint of where to cut and look, but not
the whole of f. Values always come from the function itself.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from . import following
from .following import LOST, Operand, Origin, compressed
from .ledger import Ledger
from .numpy_functions import RULES, Call, Rule, copied, no_rule
from .signatures import ignores_its_point
from .tape import UNKNOWN, Tape, formulas_of

__all__ = ["Tape", "formulas_of", "watched_call"]

_REARRANGING = ("reshape", "ravel", "flatten", "transpose", "squeeze", "swapaxes", "repeat")
_COPYING = ("copy", "__copy__", "__deepcopy__", "astype")
# Methods that hand out values, or write them, and make no watched array that would show it.
_UNFOLLOWED = (
    *("fill", "put", "sort", "partition", "setfield", "argmax", "argmin", "nonzero", "searchsorted"),
    *("item", "tolist", "tobytes", "__bool__", "__float__", "__int__", "__complex__", "__contains__"),
)
_OF_SHAPE_AND_TYPE = (np.shape, np.ndim, np.size, np.result_type, np.can_cast, np.iscomplexobj, np.isrealobj)
_FLOATS = (float, np.float64)
_EXACT_INTEGERS = 2**53  # a float holds those below this

_Given = dict[int, tuple[Array, "Watched"]]  # by its id, a watched array's plain view and itself


class Watched(np.ndarray):
    # astropy expects a subclass to have a __dict__. It stays empty, since a masked array would copy it.
    __slots__ = ("__dict__", "_ledger")

    def __array_finalize__(self, parent: Any) -> None:
        self._ledger: Ledger | None = parent._ledger if isinstance(parent, Watched) else None
        if self._ledger and self._ledger.is_open:
            self._ledger.guess(self, parent)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        is_usual = method == "__call__" and not options
        if is_usual and self._ledger and (made := _quickly(self._ledger, ufunc, inputs)) is not None:
            return made

        def rule(ledger: Ledger) -> Rule:
            operands = [_operand(ledger, each) for each in inputs]
            return lambda result: following.of_ufunc(
                ledger.tape, ufunc.__name__, method, operands, options, _first(result).dtype.kind
            )

        targets = inputs[:1] if method == "at" else options.get("out", ())
        return _run(getattr(ufunc, method), inputs, options, rule, targets)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        given: _Given = {}
        _plain((args, options), given)
        if id(self) in given:  # else it is in some other container, and numpy would only come back here
            if function is np.broadcast_arrays:
                return tuple(map(_broadcast, args, function(*_plain(args), **options)))
            if function in RULES:
                return _run(function, args, options, _by(RULES[function], function, args, options))
            if any(each not in (Watched, np.ndarray) for each in types):
                return _run(function, args, options, _no_rule)  # a quantity, say, has its own way
        # numpy's own Python code, as in clip, sinc or polyval, is watched like the user's.
        result = super().__array_function__(function, types, args, options)
        is_followed = isinstance(_first(result), Watched) and options.get("out") is None
        if not (is_followed or function in _OF_SHAPE_AND_TYPE):
            _lose(args, options)
        return result

    def __getitem__(self, index: Any) -> Any:
        if not _is_basic(index):
            _lose(index)
            if self._ledger and self._ledger.is_open:
                self._ledger.tape.lose()  # even a plain index may have been computed from the points
        plain = _plain(index)
        return self._rearranged(lambda array: array[plain])

    def __setitem__(self, index: Any, value: Any) -> None:
        _assign(np.ndarray.__setitem__, self, index, value, self[index] if _is_basic(index) else None)

    def __iter__(self) -> Iterator[Any]:
        """numpy's own iterator ends on an IndexError, which would leave a gap."""
        return map(self.__getitem__, range(len(self))) if self.ndim else iter(np.asarray(self))

    def dot(self, other: Any, out: Any = None) -> Any:
        return np.dot(self, other, out=out)

    def __reduce__(self) -> Any:
        _lose(self)
        return np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))

    @property
    def T(self) -> Any:
        return self.transpose()

    def _rearranged(self, action: Callable[[Array], Any]) -> Any:
        def rule(ledger: Ledger) -> Rule:
            operand = ledger.read(self)
            return lambda _: operand.rearranged(action).origin

        return _run(action, (self,), {}, rule)


def _assign(setter: Callable[..., None], array: Watched, key: Any, value: Any, part: Any) -> None:
    """`part` is a view of just the elements that are set, where there is one."""

    def rule(ledger: Ledger) -> Rule:
        if not isinstance(part, Watched):
            return no_rule
        target, new = ledger.peek(part), _operand(ledger, value)
        return lambda _: following.of_assignment(ledger.tape, target, new)

    _run(setter, (array, key, value), {}, rule, [part if isinstance(part, Watched) else array])


def _broadcast(given: Any, result: Any) -> Any:
    """One of the results of `np.broadcast_arrays`."""
    if not isinstance(given, Watched):
        return result
    same = result.shape == given.shape
    return (
        given
        if same
        else _run(lambda _: result, (given,), {}, _by(RULES[np.broadcast_to], np.broadcast_to, (given,), {}))
    )


def _by(entry: Callable[..., Rule], function: Any, args: Any, options: Any) -> Callable[[Ledger], Rule]:
    return lambda ledger: entry(Call(ledger.tape, partial(_operand, ledger), function), *args, **options)


def _no_rule(ledger: Ledger) -> Rule:
    return no_rule


def _rearranging(name: str) -> Callable[..., Any]:
    def method(self: Watched, *args: Any, **options: Any) -> Any:
        _lose(args, options)  # any that are watched
        # These orders depend on how the elements lie in memory, which their origins do not copy.
        if any(isinstance(each, str) and each in "AKak" for each in (*args, *options.values())):
            _lose(self)
        return self._rearranged(lambda array: getattr(array, name)(*_plain(args), **_plain(options)))

    return method


def _copying(name: str) -> Callable[..., Any]:
    def method(self: Watched, *args: Any, **options: Any) -> Any:
        return _run(getattr(np.ndarray, name), (self, *args), options, _by(copied, name, (self,), {}))

    return method


def _unfollowed(name: str) -> Callable[..., Any]:
    def method(self: Watched, *args: Any, **options: Any) -> Any:
        return _run(getattr(np.ndarray, name), (self, *args), options, _no_rule)

    return method


def _attribute(name: str) -> property:
    """`real` and `imag` are followed. `flat` is a way out."""

    def get(self: Watched) -> Any:
        def rule(ledger: Ledger) -> Rule:
            operand = ledger.read(self)
            return lambda _: following.of_part(ledger.tape, operand, name)

        return _run(getattr, (self, name), {}, _no_rule if name == "flat" else rule)

    def put(self: Watched, value: Any) -> None:
        part = get(self) if name != "flat" and self.dtype.kind == "c" else None
        _assign(setattr, self, name, value, part)

    return property(get, put)


for _names, _make in (
    (_REARRANGING, _rearranging),
    (_COPYING, _copying),
    (_UNFOLLOWED, _unfollowed),
    (("real", "imag", "flat"), _attribute),
):
    for _name in _names:
        setattr(Watched, _name, _make(_name))


def _quickly(ledger: Ledger, ufunc: np.ufunc, inputs: Sequence[Any]) -> Any:
    """What `_run` would do, at a third of its cost, for most of the operations in most functions.

    Each operand is a number, or one real formula at the same points as the others. If not, it gives None.
    """
    if (single := following.single_step(ufunc.__name__)) is None:
        return None
    plain: list[Any] = []
    reads: list[int | float] = []  # steps, and numbers
    points = None
    for each in inputs:
        if type(each) is Watched:
            plain.append(view := np.asarray(each))
            origin = ledger.real_formula(each, view)
            if origin is None or not (points is None or points is origin.points):
                return None
            points = origin.points
            reads.append(origin.steps.item())
        elif type(each) in _FLOATS or (type(each) is int and abs(each) < _EXACT_INTEGERS):
            plain.append(each)
            reads.append(float(each))
        else:
            return None
    try:
        result = ufunc(*plain)
    except BaseException:
        _lose(inputs)
        raise
    if type(result) is not np.ndarray or points is None:
        _lose(inputs)
        return result
    tape, (op, constants) = ledger.tape, single
    step = tape.step(op, [each if type(each) is int else tape.number(each) for each in (*reads, *constants)])
    ledger.count_operation()
    return _watched(result, ledger, Origin(np.array(step), points)) if ledger.is_open else result


def _run(
    operation: Callable[..., Any],
    args: Sequence[Any],
    options: dict[str, Any],
    prepare: Callable[[Ledger], Rule],
    targets: Sequence[Any] = (),
) -> Any:
    """Do an operation on plain views, and then follow it. No fault in following may reach the function.

    `prepare` reads the operands before the operation can overwrite them. `targets` are written by it.
    """
    given: _Given = {}
    plain_args, plain_options = _plain(args, given), _plain(options, given)
    held = [watched for _, watched in given.values()]
    ledger = next((each._ledger for each in held if each._ledger and each._ledger.is_open), None)
    if ledger is None:
        return _as_given(operation(*plain_args, **plain_options), given)
    read = [each for each in held if not any(each is target for target in targets)]
    rule, origin, views = None, None, []
    with contextlib.suppress(Exception):
        views = [ledger.views_of(each) if isinstance(each, np.ndarray) else [] for each in targets]
        rule = prepare(ledger)
    try:
        result = operation(*plain_args, **plain_options)
        with contextlib.suppress(Exception):
            origin = rule and rule(result)
    finally:  # the function may catch the operation's error, and take another way
        if origin is None:
            with contextlib.suppress(Exception):
                ledger.tape.lose(*(_steps(ledger, each) for each in read))
    origin = origin or LOST
    ledger.count_operation()
    made = _as_given(result, given)
    try:
        for target, its_views in zip(targets, views, strict=True):
            if isinstance(target, np.ndarray):
                ledger.written(target, origin, its_views)
        is_new = made is result and not any(
            result is each for each in (*plain_args, *plain_options.values(), *targets)
        )
        if is_new and type(result) is np.ndarray and ledger.is_open:
            made = _watched(result, ledger, origin)
        elif not isinstance(_first(targets) if targets else made, Watched):
            ledger.tape.lose(origin.steps)
    except Exception:
        ledger.tape.lose()
        ledger.close()
    return made


def _watched(array: Array, ledger: Ledger, origin: Origin) -> Watched:
    watched = array.view(Watched)
    watched._ledger = ledger
    ledger.enter(watched, origin)
    return watched


def _plain(value: Any, given: _Given | None = None) -> Any:
    """With a plain view for each watched array. Each pair is added to `given`."""
    if isinstance(value, Watched):
        return (
            np.asarray(value) if given is None else given.setdefault(id(value), (np.asarray(value), value))[0]
        )
    if type(value) is dict:
        return {key: _plain(each, given) for key, each in value.items()}
    return type(value)([_plain(each, given) for each in value]) if type(value) in (list, tuple) else value


def _as_given(result: Any, given: _Given) -> Any:
    """Where an operation returns one of its arguments, such as `out`, the function gets that very array."""
    if type(result) is tuple:
        return tuple(_as_given(each, given) for each in result)
    return next((watched for plain, watched in given.values() if plain is result), result)


def _first(result: Any) -> Any:
    return result[0] if type(result) in (tuple, list) and result else result


def _is_basic(index: Any) -> bool:
    parts = index if isinstance(index, tuple) else (index,)
    return all(
        each is None or each is ... or type(each) is int or isinstance(each, slice | np.integer)
        for each in parts
    )


def _steps(ledger: Ledger, array: Watched) -> Array:
    return (ledger.read(array).origin or LOST).steps


def _lose(*values: Any) -> None:
    given: _Given = {}
    _plain(values, given)
    for _, each in given.values():
        if each._ledger and each._ledger.is_open:
            each._ledger.tape.lose(_steps(each._ledger, each))


def _operand(ledger: Ledger, value: Any) -> Operand:
    if isinstance(value, Watched):
        return ledger.read(value)
    if not _is_numbers(value):
        _lose(value)
        return Operand(np.shape(value) if isinstance(value, np.ndarray) else ())
    array = np.asarray(value)
    return Operand(array.shape, array.dtype.kind, values=compressed(array))


def _is_numbers(value: Any) -> bool:
    """Not a quantity or a masked array, say, whose bare numbers mean something else."""
    if type(value) in (list, tuple):
        return all(map(_is_numbers, value))
    return type(value) in (np.ndarray, float, int, bool, complex) or isinstance(value, np.number | np.bool_)


def watched_call(function: Callable[..., Any], x: Array, y: Array) -> tuple[Any, Tape]:
    """The function's result, in plain arrays, and its tape."""
    ledger, points = Ledger(), np.arange(len(x))
    tape = ledger.tape
    tape.points = x, y
    try:
        result = function(
            *(
                _watched(each.copy(), ledger, Origin(np.array(step), points))
                for step, each in enumerate((x, y))
            )
        )
        if type(result) in (int, float, complex) and len(tape.steps) == 2 and ignores_its_point(function):
            tape.results.append(tape.number(result))
        for part in result if isinstance(result, list | tuple) else [result]:
            if isinstance(part, Watched):
                origin = ledger.read(part).origin or LOST
                tape.results += origin.steps.ravel().tolist()
                is_in_order = origin.points is points or np.array_equal(origin.points.ravel(), points)
                tape.has_gap |= part.size != len(x) or not is_in_order
            elif not tape.is_constant:
                tape.results.append(UNKNOWN)
    finally:
        tape.points = None
        ledger.close()  # the function may have kept some of its arrays
    return _plain(result), tape
