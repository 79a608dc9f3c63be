"""Notice which of scipy's interpolators a Python function calls, and with what.

They turn their arguments into plain arrays at once, which watching cannot see. So Python's profiling hook is
set for the function's first call, and reads the arguments as each is entered. It changes nothing. It slows
the call, so it is set only for a function from which an interpolator can be reached by a few names.
"""

import contextlib
import copy
import functools
import inspect
import sys
from collections.abc import Iterator
from types import FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..base.arrays import Array
from .interpolators import Table, knots_of, read_table
from .meshes import Straight
from .tape import Lookup

_MOST_OBJECTS = 200  # that are looked through, nearest first
_MOST_LOOKUPS = 32  # in one function
_PACKAGE = "scipy.interpolate"
_ATOMS = frozenset({int, float, complex, bool, str, bytes, type(None), np.ndarray, np.float64, np.ufunc})
_Heard = dict[int, tuple[Any, list[tuple[Any, ...]]]]  # by its id: an interpolator, and each call's arguments


def may_interpolate(function: Any) -> bool:
    """Whether an interpolator is among its variables, its attributes, or those of what it calls."""
    if _PACKAGE not in sys.modules:
        return False
    waiting, seen = [function], {id(function)}
    for each in waiting:
        with contextlib.suppress(Exception):  # a proxy may answer anything, or raise
            if _home(each).startswith(_PACKAGE):
                return True
            for part in _parts(each) if len(waiting) < _MOST_OBJECTS else ():
                if type(part) not in _ATOMS and id(part) not in seen:
                    seen.add(id(part))
                    waiting.append(part)
    return False


def _home(each: Any) -> str:
    """The name of its module. None of the user's code is run to find that, or an object's parts."""
    if type(each) is ModuleType:
        return each.__name__
    return (each if type(each) in (FunctionType, type) else type(each)).__module__


def _parts(each: Any) -> list[Any]:
    if type(each) is FunctionType:
        codes = [each.__code__, *(inner for inner in each.__code__.co_consts if hasattr(inner, "co_names"))]
        names = [name for code in codes for name in code.co_names]
        parts = [each.__globals__[name] for name in names if name in each.__globals__]
        for cell in each.__closure__ or ():
            with contextlib.suppress(ValueError):  # it is empty
                parts.append(cell.cell_contents)
        parts += [*(each.__defaults__ or ()), *(each.__kwdefaults__ or {}).values()]
        modules = [vars(part) for part in parts if type(part) is ModuleType]
        # Of a module, only what the function names. numpy's own code holds none.
        return parts + [
            module[name]
            for module in modules
            if module["__name__"] != "numpy"
            for name in names
            if name in module
        ]
    if type(each) is MethodType:
        return [each.__self__, each.__func__]
    if type(each) is functools.partial:
        return [each.func, each.args, each.keywords]
    if type(each) in (list, tuple, dict):
        return list(each.values() if isinstance(each, dict) else each)[:_MOST_LOOKUPS]
    if type(each) is ModuleType:
        return []
    parts = [inspect.getattr_static(type(each), "__call__", None)]
    with contextlib.suppress(AttributeError):
        parts += object.__getattribute__(each, "__dict__").values()
    return parts


@contextlib.contextmanager
def overhearing(points: tuple[Array, Array]) -> Iterator[list[Lookup]]:
    """The list is filled at the end, with the look-ups that were made once for each of the points."""
    heard: _Heard = {}
    lookups: list[Lookup] = []
    inside: FrameType | None = None  # an interpolator's own calls are not the function's

    def listen(frame: FrameType, event: str, _: Any) -> None:
        nonlocal inside
        if inside is not None:
            inside = None if event == "return" and frame is inside else inside
        elif event == "call" and frame.f_code.co_name in ("__call__", "splev"):
            with contextlib.suppress(Exception):  # no fault of ours may reach the function
                inside = frame if _note(frame, heard) else None

    is_free = sys.getprofile() is None  # a profiler could not be put back
    if is_free:
        sys.setprofile(listen)
    try:
        yield lookups
    finally:
        if is_free:
            sys.setprofile(None)
    for interpolator, calls in heard.values():
        with contextlib.suppress(Exception):
            lookups += _lookups(interpolator, calls, points)


def _note(frame: FrameType, heard: _Heard) -> bool:
    """Whether it is an interpolator's call. The arguments are copied, as the function may write to them."""
    code, named = frame.f_code, frame.f_locals
    own, *arguments = (named[name] for name in code.co_varnames[: min(code.co_argcount, 3)])
    if not (isinstance(own, Table) or frame.f_globals["__name__"].startswith(_PACKAGE)):
        return False
    if code.co_name == "splev":
        own, arguments = arguments[0], [own]
    elif "args" in named:  # a triangulation takes x and y, or one array of points
        arguments = list(named["args"])
    elif code.co_varnames[2:3] != ("y",):
        arguments = arguments[:1]
    if len(arguments) == 1 and isinstance(arguments[0], tuple):
        arguments = list(arguments[0])
    key = id(own)
    if named.get("method"):
        own = copy.copy(own)
        own.method = named["method"]
    if key in heard or len(heard) < _MOST_LOOKUPS:
        heard.setdefault(key, (own, []))[1].append(tuple(np.array(each, float) for each in arguments))
    return True


def _lookups(interpolator: Any, calls: list[tuple[Array, ...]], points: tuple[Array, Array]) -> list[Lookup]:
    knots: Array | Straight | None = knots_of(interpolator)
    count, variables = len(points[0]), 2 if knots is None else 1
    if knots is None:
        if not (table := interpolator if isinstance(interpolator, Table) else read_table(interpolator)):
            return []
        knots = table.mesh
    rows = [np.stack(np.broadcast_arrays(*each), axis=-1).reshape(-1, variables) for each in calls]
    # A function of numbers makes a call for each point, perhaps after some that failed on arrays.
    singles = [each for each in rows if len(each) == 1]
    whole = (
        [np.vstack(singles[-count:])]
        if len(singles) >= count
        else [each for each in rows if len(each) == count]
    )
    return [Lookup(knots, each.T, points) for each in whole[:_MOST_LOOKUPS]]
