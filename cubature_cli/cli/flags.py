"""Spell the library's settings as flags."""

import shlex
from collections.abc import Mapping

# The others are the keyword with dashes. Plurals are the names of repeatable flags.
_IRREGULAR = {
    "weight": "-w",
    "function": "-f",
    "functions": "-f",
    "method": "-m",
    "methods": "-m",
    "columns": "--column",
    "hints": "--hint",
    "python": "--callable",
    "params": "-p",
    "parameters": "-p",
    "N": "-N",
    "M": "-M",
    "K": "-K",
}


def flag(name: str) -> str:
    return _IRREGULAR.get(name, "--" + name.replace("_", "-"))


def _argument(value: object) -> str:
    if isinstance(value, Mapping):
        ((name, single),) = value.items()
        return f"{name}={_argument(single)}"
    if isinstance(value, tuple):
        return ",".join(map(_argument, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_flags(values: Mapping[str, object]) -> str:
    """Ready to paste into a shell."""
    words = []
    for name, value in values.items():
        words.append(flag(name))
        if value is not None and value is not True:
            words.append(_argument(value))
    return shlex.join(words)
