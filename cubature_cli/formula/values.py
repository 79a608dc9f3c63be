"""Evaluate a formula in floating point, on arrays of points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from .tree import Node


def _special(name: str, *leading: int) -> Callable[[Any], Any]:
    def function(z: Any) -> Any:
        import scipy.special  # late: it takes longer to import than most commands take to run

        return getattr(scipy.special, name)(*leading, z)

    return function


def _comparison(test: np.ufunc) -> Callable[[Any, Any], Any]:
    # An undefined side must not pass for "false".
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _principal(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adding zero turns −0 into 0, which would otherwise pick the far side of a branch cut."""
    return lambda *args: function(*(arg + 0.0 for arg in args))


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and exponent in (3, 4):  # numpy's pow is ten times slower than products
        square = base * base
        return square * (base if exponent == 3 else square)
    return np.asarray(base + 0.0) ** exponent


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    "neg": np.negative,
    "<": _comparison(np.less),
    ">": _comparison(np.greater),
    "<=": _comparison(np.less_equal),
    ">=": _comparison(np.greater_equal),
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": _principal(np.arcsin),
    "acos": _principal(np.arccos),
    "atan": _principal(np.arctan),
    "atan2": _principal(np.arctan2),
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": _principal(np.log),
    "log10": _principal(np.log10),
    "sqrt": _principal(np.sqrt),
    "abs": np.abs,
    "sign": np.sign,
    "min": np.minimum,
    "max": np.maximum,
    "hypot": np.hypot,
    "erf": _special("erf"),
    "j0": _special("jv", 0),
    "j1": _special("jv", 1),
}


def variable(name: str, disc: Disc, r: Array, phi: Array) -> Array:
    if name == "x":
        return disc.center[0] + r * np.cos(phi)
    if name == "y":
        return disc.center[1] + r * np.sin(phi)
    return r if name == "r" else np.mod(phi, 2 * np.pi)


def evaluate(formula: Node, disc: Disc, r: Array, phi: Array) -> Array:
    """Values at the points (r, phi), which broadcast. NaN where a real formula is undefined."""

    def visit(node: Node, args: list[Any]) -> Any:
        if node.value is not None:
            return node.value
        return OPERATIONS[node.op](*args) if args else variable(node.op, disc, r, phi)

    with np.errstate(all="ignore"):
        values = np.asarray(formula.fold(visit))
    shape = np.broadcast(r, phi).shape
    return values if values.shape == shape else np.broadcast_to(values, shape)
