"""The errors that polycub raises on purpose."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> try:
    ...     pc.integrate("x", N=0)
    ... except pc.InputError as error:
    ...     print(error)
    N must be a whole number from 1 to 20000, not '0'
    """


class FunctionError(InputError):
    """The user's own Python function raised an exception, which is this one's `__cause__`.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> try:
    ...     pc.integrate(lambda x, y: {}["depth"])
    ... except pc.FunctionError as error:
    ...     print(repr(error.__cause__))
    KeyError('depth')
    """


class WorkerDied(FunctionError):
    """A process ended while it ran the user's function. A scan carries on without the point at fault."""


class ComplexWeight(InputError):
    """A real weight was needed. Whoever can take its two parts one at a time catches this."""


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, which end a scan as Ctrl-C does."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


class about:
    """Say which file, key or setting an error is about. A class is entered far quicker than a generator."""

    def __init__(self, subject: object) -> None:
        self._subject = subject

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._subject}: {error}") from None


def quoted(value: object, limit: int = 60) -> str:
    """Quote the user's text for a message, shortened and on one line."""
    text = str(value)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def printable(text: str) -> str:
    """With a space for each control character, so that a user's text cannot steer a terminal or a table."""
    return "".join(c if c.isprintable() else " " for c in text)


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest one or else list them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower()[:80], by_lower_case, n=1)
    if nearest:
        return f"unknown {kind} {quoted(name)}; did you mean {quoted(by_lower_case[nearest[0]])}?"
    return f"unknown {kind} {quoted(name)}; choose from {', '.join(list(by_lower_case.values())[:30])}"


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. "
            f'Install it with: pip install ".[{extra}]" (in a clone of polycub)'
        ) from error
