"""The ways in which a Python function may take its point.

Below this module every function takes two arrays: x and y, or for the two polar forms r and phi.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import InputError, unknown

# By the value of `coordinates`: what the function is called with.
ARGUMENTS = {"xy": ("x", "y"), "yx": ("y", "x"), "polar": ("r", "phi"), "radial": ("r",), "points": ("p",)}
POLAR = ("polar", "radial")


def read_coordinates(given: object) -> str | None:
    if given is None:
        return None
    if not isinstance(given, str) or given.lower() not in ARGUMENTS:
        raise InputError(unknown("coordinates", given, ARGUMENTS))
    return given.lower()


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__)


@dataclass(frozen=True, eq=False)
class OfTwo:
    """A function of two arrays, from one that takes its point otherwise, or takes more than its point.

    Unlike a closure, it can be sent to other processes.
    """

    function: Callable[..., Any]
    coordinates: str
    args: tuple[Any, ...]
    keywords: dict[str, complex]

    @property
    def __name__(self) -> str:
        return name_of(self.function)

    def __call__(self, first: Any, second: Any) -> Any:
        if self.coordinates == "points":
            return self._at_points(np.stack([first, second], axis=-1))
        if self.coordinates == "radial":
            return self._at(first)
        return self._at(second, first) if self.coordinates == "yx" else self._at(first, second)

    def _at(self, *point: Any) -> Any:
        return self.function(*point, *self.args, **self.keywords)

    def _at_points(self, points: Any) -> Any:
        """A vector may have the points on its first axis, as p has. They are moved to the last."""
        result = self._at(points)
        shape, count = getattr(result, "shape", None), len(points)
        if shape is None:
            return result
        if points.ndim == 1:  # one point alone, which scipy's gaussian_kde takes for a list of one
            return result[0] if shape == (1,) else result
        if not shape:  # scipy's distributions drop an axis of length one
            return result[None] if count == 1 else result
        if len(shape) == 1 or shape[0] != count:
            return result
        if shape[-1] == count > 1:  # either axis may be the points'; with one point more, only one is
            return self._at_points(np.concatenate([points, points[:1]]))[..., :count]
        return np.moveaxis(result, 0, -1)
