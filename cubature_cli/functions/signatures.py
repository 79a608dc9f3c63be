"""What a Python function takes, and what its signature suggests that it was written for."""

import dis
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.errors import InputError, quoted
from ..base.spelling import setting
from .coordinates import ARGUMENTS, OfTwo, name_of

_READ_ANY_LOCAL = frozenset({"locals", "vars", "eval", "exec", "evaluate"})  # the last is numexpr's
# Names of arguments, in lower case.
_RADII = frozenset({"r", "rho", "ρ", "radius", "rad", "rr", "radii"})
_ANGLES = frozenset({"phi", "φ", "theta", "θ", "angle", "ang", "t", "th", "psi", "azimuth"})
_XS, _YS = (frozenset({c, c + c, c + "s", c + "_", "_" + c}) for c in "xy")


def arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Those of its signature; none where that is not the user's own."""
    inner = inspect.unwrap(function, stop=lambda each: isinstance(each, np.vectorize))
    if isinstance(inner, np.ufunc):  # its keywords, such as `order`, are numpy's
        return []
    try:
        signature = inspect.signature(inner.pyfunc if isinstance(inner, np.vectorize) else function)
    except (TypeError, ValueError):  # compiled code need not tell
        return []
    return list(signature.parameters.values())


def keywords(function: Callable[..., Any], filled: int) -> frozenset[str]:
    """The arguments that can still be given by name, once the first `filled` are given by position."""
    if inspect.isfunction(function) and not vars(function):  # its code tells in a tenth of the time
        code = function.__code__
        first = max(min(filled, code.co_argcount), code.co_posonlyargcount)
        return frozenset(code.co_varnames[first : code.co_argcount + code.co_kwonlyargcount])
    return frozenset(
        each.name
        for position, each in enumerate(arguments(function))
        if each.kind is each.KEYWORD_ONLY or (each.kind is each.POSITIONAL_OR_KEYWORD and position >= filled)
    )


def plainly_takes_x_and_y(function: Callable[..., Any]) -> bool:
    """True of most functions, and far quicker to tell than a signature is to read."""
    return (
        inspect.isfunction(function)
        and function.__code__.co_varnames[:2] == ("x", "y")
        and (function.__code__.co_argcount >= 2)
    )


def check_inputs(function: Callable[..., Any], coordinates: str = "xy", args: tuple[Any, ...] = ()) -> None:
    """Refuse a function that has no room for its point and its args."""
    if not args and plainly_takes_x_and_y(function):
        return
    names = ARGUMENTS[coordinates]
    count = len(names) + len(args)
    if _takes_an_output(function, count):
        harm = ", and would write its result into the last"
    elif _has_fewer_places(function, count):
        harm = ""
    else:
        return
    given = f"{', '.join(names)} and args" if args else " and ".join(names)
    cure = f". {for_one_argument()}" if len(names) > 1 else ""
    raise InputError(f"{quoted(name_of(function))} takes too few arguments for {given}{harm}{cure}")


def for_one_argument() -> str:
    """The cure for a function that cannot take both x and y."""
    return (
        f"For f(r), give {setting('coordinates', 'radial')}; and for f(p), with a row of p for each point, "
        f"{setting('coordinates', 'points')}. A weight always takes x and y"
    )


def for_no_function(given: object) -> str:
    """For the end of a message: the cure, where a distribution or an array was given for a function."""
    if hasattr(given, "pdf"):
        if hasattr(given, "ppf") or hasattr(given, "icdf"):  # only one variable has quantiles
            return (
                ". For a distribution d of one variable, give d.pdf with "
                f"{setting('coordinates', 'radial')}, or lambda x, y: d.pdf(x) * d.pdf(y)"
            )
        return (
            f". For a distribution d, give d.pdf with {setting('coordinates', 'points')}; "
            "as a weight, give lambda x, y: d.pdf(np.stack([x, y], axis=-1))"
        )
    is_nested = isinstance(given, list) and bool(given) and isinstance(given[0], list)
    if is_nested or getattr(given, "ndim", None) == 2:
        return (
            ". For values[i, j] at (x[i], y[j]), give scipy's RegularGridInterpolator((x, y), values); "
            "or, for measured values, use integrate_samples()"
        )
    return ""


def _has_fewer_places(function: Callable[..., Any], count: int) -> bool:
    """A decorator may call what it wraps with other arguments, so only the outermost signature counts."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return False
    try:
        signature.bind_partial(*range(count))
    except TypeError:
        return True
    return False


def misreading(function: Callable[..., Any], coordinates: str | None) -> tuple[str, str] | None:
    """If its signature suggests other coordinates than it gets: its own names, and the form that fits."""
    if coordinates not in (None, "polar") or plainly_takes_x_and_y(function):
        return None
    taken = [each for each in arguments(function)[:2] if each.kind < each.KEYWORD_ONLY]
    if len(taken) < 2 or taken[0].kind is taken[0].VAR_POSITIONAL:
        return None
    first, second = (each.name.lower() for each in taken)
    both = " and ".join(each.name for each in taken)
    if first in _ANGLES and second in _RADII:
        return both, "polar"
    if coordinates:
        return None
    if first in _YS and second in _XS:
        return both, "yx"
    if first in _RADII and second in _ANGLES:
        return both, "polar"
    # As in f(r, s=1.0), or the pdf(x, *args) of scipy's distributions: y would be taken for a setting.
    is_a_setting = taken[1].kind is taken[1].VAR_POSITIONAL or (
        taken[1].default is not taken[1].empty and taken[0].default is taken[0].empty
    )
    if second not in (*_YS, "out") and (first in _RADII or is_a_setting):
        return both, "radial" if first in _RADII or first in _XS else "points"
    return None


def _takes_an_output(function: Callable[..., Any], count: int) -> bool:
    """Whether one of `count` arguments by position would be taken for numpy's `out`."""
    if isinstance(function, functools.partial):
        return _takes_an_output(function.func, count + len(function.args))
    if isinstance(inputs := getattr(function, "nin", None), int):  # a ufunc, or numba's like of one
        return inputs < count
    if inspect.isfunction(function):  # the user's own, which may well be handed a buffer in args
        passes_all_on = hasattr(function, "__wrapped__") and function.__code__.co_argcount == 0
        return passes_all_on and _takes_an_output(vars(function)["__wrapped__"], count)
    return any(each.name == "out" for each in arguments(function)[1:2])


def ignores_its_point(function: Callable[..., Any]) -> bool:
    """Whether its code never reads its point. A run cannot show that: `np.array([x, y])` leaves no trace."""
    count = 2
    if isinstance(function, OfTwo):
        count, function = len(ARGUMENTS[function.coordinates]), function.function
    if not inspect.isfunction(function):
        return False
    code = function.__code__
    if code.co_argcount < count or not _READ_ANY_LOCAL.isdisjoint(code.co_names):
        return False
    for step in dis.get_instructions(code):
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)  # Python 3.13 loads pairs
        if step.opcode in (*dis.haslocal, *dis.hasfree) and not set(code.co_varnames[:count]).isdisjoint(
            names
        ):
            return False
    return True
