"""Load the Python function that --callable names."""

import contextlib
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ..base.errors import FunctionError, InputError, unknown
from ..base.spelling import as_keywords, spelled
from .progress import counted

_CALLABLES_KEPT = 8  # a run has one, and a cluster may serve a few runs at once


@contextlib.contextmanager
def _users_code() -> Iterator[None]:
    """Standard output is for results; and if this code calls polycub, it does so from Python."""
    with contextlib.redirect_stdout(sys.stderr), spelled(as_keywords):
        yield


@dataclass(frozen=True)
class NamedCallable:
    """Holds only the name, so that any worker process can load the function for itself."""

    target: str
    # Workers of a cluster have folders of their own, and outlive the run: the file may be edited meanwhile.
    folder: Path = field(default_factory=Path.cwd)
    token: bytes = field(default_factory=lambda: os.urandom(16))

    @property
    def __name__(self) -> str:
        return self.target

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """Where `inspect` looks for the signature."""
        return load_callable(self)

    def __call__(self, /, *point: Any, **keywords: Any) -> Any:
        function = load_callable(self)
        with _users_code():
            return counted(lambda: function(*point, **keywords), _count(point[0]))


def _count(given: Any) -> int:
    """The points in a function's first argument, which is a number, an array of them, or rows of x and y."""
    return 1 if type(given) is float else len(given)


def _module(place: str, folder: Path) -> ModuleType:
    path = folder / place
    if not place.endswith(".py"):
        sys.path.insert(0, str(folder))
        return importlib.import_module(place)
    sys.path.insert(0, str(path.resolve().parent))  # as when the file is run, its neighbours can be imported
    spec = importlib.util.spec_from_file_location(f"polycub_user_{path.stem}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@lru_cache(_CALLABLES_KEPT)
def load_callable(named: NamedCallable) -> Callable[..., Any]:
    target = named.target
    place, _, name = target.rpartition(":")
    if not place or not name:
        raise InputError(f"--callable takes FILE.py:NAME or MODULE:NAME, not {target}")
    if place.endswith(".py") and not (named.folder / place).is_file():
        raise InputError(f"--callable: there is no file {place}")
    try:
        with _users_code():
            found: Any = _module(place, named.folder)
    except (Exception, SystemExit) as error:
        raise FunctionError(
            f"--callable: loading your {place} raised {type(error).__name__}: {error}"
        ) from error
    for part in name.split("."):
        if not hasattr(found, part):
            raise InputError(
                f"--callable: {place}: " + unknown("function", part, [n for n in dir(found) if n[0] != "_"])
            )
        found = getattr(found, part)
    if not callable(found):
        raise InputError(f"--callable: {name} in {place} is not a function")
    return found
