"""A frozen dataclass with some of its fields changed, for the path that every easy integral takes."""

from typing import Any, TypeVar

Frozen = TypeVar("Frozen")


def changed(original: Frozen, **fields: Any) -> Frozen:
    """As `dataclasses.replace`, in a tenth of its time; for a class with no __post_init__ and no cache."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **fields)
    return copy
