"""Evaluate a formula as a one-sided Taylor series along rays: exact differentiation."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from . import series
from .series import Series
from .tree import COMPARISONS, Node
from .values import OPERATIONS, variable

# A series, and the size of the numbers that its first term was rounded against.
_Jet = tuple[Series, Any]


def along_rays(formula: Node, disc: Disc, r: Any, phi: Array, step: float, length: int) -> Series:
    """The first terms of formula(r + step·s, phi) in s >= 0.

    A value that is zero but for rounding, such as 1 − x² − y² on the rim, is made exactly zero.
    """

    def visit(node: Node, args: list[_Jet]) -> _Jet:
        if node.value is not None:
            return series.constant(np.asarray(node.value)[()], length), np.abs(node.value)
        if not args:
            terms, size = _variable(node.op, disc, r, phi, step, length)
        else:
            terms = _apply(node, [terms for terms, _ in args])
            size = _rounding(node, args, terms[0])
        is_noise = (abs(terms[0]) < series.CANCELLED * size) & np.isfinite(size)
        return [np.where(is_noise, 0.0, terms[0])[()], *terms[1:]], size

    with np.errstate(all="ignore"):
        return formula.fold(visit)[0]


def _variable(name: str, disc: Disc, r: Any, phi: Array, step: float, length: int) -> _Jet:
    value = variable(name, disc, r, phi)
    if name == "phi":
        return series.constant(value, length), 0.0
    slope = step if name == "r" else step * (np.cos if name == "x" else np.sin)(phi)
    offset = 0.0 if name == "r" else abs(disc.center[name == "y"])
    return [value, slope, *[0.0] * length][:length], abs(value) + offset


def _rounding(node: Node, args: list[_Jet], value: Any) -> Any:
    """Carry the arguments' rounding through the operation, to first order."""
    firsts, sizes = [terms[0] for terms, _ in args], [size for _, size in args]
    if node.op in ("+", "-", "neg", "abs", "hypot"):
        return sum(sizes)
    if node.op == "*":
        return np.maximum(abs(firsts[0]) * sizes[1], abs(firsts[1]) * sizes[0])
    if node.op == "/":
        return sizes[0] / abs(firsts[1])
    if node.op == "^":
        return abs(value) * np.where(firsts[0] == 0, 1.0, np.divide(sizes[0], abs(firsts[0])))
    if node.op in ("sin", "cos", "tan", "j0", "j1"):
        return abs(value) + sizes[0]
    if node.op in ("log", "log10", "sqrt"):
        return abs(value) + sizes[0] / abs(firsts[0] if node.op != "sqrt" else 2 * value)
    return abs(value)


def _apply(node: Node, args: list[Series]) -> Series:
    op, a, b = node.op, args[0], args[-1]
    if op in series.FUNCTIONS:
        return series.FUNCTIONS[op](a)
    if op == "+":
        return series.add(a, b)
    if op == "*":
        return series.multiply(a, b)
    if op == "/":
        return series.divide(a, b)
    if op == "^":
        if node.args[1].value is not None:
            return series.power(a, node.args[1].value)
        return series.FUNCTIONS["exp"](series.multiply(b, series.FUNCTIONS["log"](_typed(a, node))))
    if op == "abs" and node.args[0].is_complex:
        return series.power([np.real(t) for t in series.multiply(a, [np.conj(t) for t in a])], 0.5)
    if op == "abs":
        return series.scale(a, series.leading_sign(a))
    if op == "sign":
        return series.constant(series.leading_sign(a), len(a))
    if op == "hypot":
        return series.power(series.add(series.multiply(a, a), series.multiply(b, b)), 0.5)
    if op == "atan2":
        return _angle(a, b)
    difference = series.add(a, series.scale(b, -1.0))
    if op == "-":
        return difference
    sign = series.leading_sign(difference)
    if op in COMPARISONS:
        return series.constant(OPERATIONS[op](sign, 0.0), len(a))
    takes_first = sign <= 0 if op == "min" else sign >= 0
    return [np.where(np.isnan(sign), np.nan, np.where(takes_first, p, q)) for p, q in zip(a, b, strict=True)]


def _typed(base: Series, power: Node) -> Series:
    return [base[0] + 0j, *base[1:]] if power.is_complex else base


def _angle(y: Series, x: Series) -> Series:
    shared = min(series.leading_order(y), series.leading_order(x), len(y) - 1)
    y, x = series.lowered(y, shared), series.lowered(x, shared)
    turn = series.add(
        series.multiply(x, series.derivative(y)), series.scale(series.multiply(y, series.derivative(x)), -1.0)
    )
    square = series.add(series.multiply(x, x), series.multiply(y, y))
    return series.integral(np.arctan2(y[0], x[0]), series.divide(turn, square))
