"""Evaluate a formula as a one-sided Taylor series along rays: exact differentiation.

Each variable is a line in the distance s >= 0 along the ray, and each operation maps the series of its
arguments to its own, by its rule in the table. One side only, so that abs, min and the comparisons have a
series even on their kinks and jumps.

Callers ask to what order a formula vanishes, so a value that is zero but for rounding, such as 1 − x² − y²
on the rim, is made exactly zero. To tell, each series carries the `size` of the numbers that its first term
was rounded against.
"""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from . import series
from .operations import Operation, Scaling, operation
from .series import Series
from .tree import Node
from .values import variable

_Jet = tuple[Series, Any]  # a series and its size


def along_rays(formula: Node, disc: Disc, r: Any, phi: Array, step: float, length: int) -> Series:
    """The first `length` terms of formula(r + step·s, phi) in s >= 0."""

    def visit(node: Node, args: list[_Jet]) -> _Jet:
        if node.value is not None:
            return series.constant(np.asarray(node.value)[()], length), np.abs(node.value)
        if not args:
            terms, size = _variable(node.op, disc, r, phi, step, length)
        else:
            entry = operation(node.op)
            if entry.scaling is Scaling.POWER and node.args[1].value is not None:
                terms = series.power(args[0][0], node.args[1].value)  # it allows a base of zero or less
            else:
                terms = entry.taylor(*(terms for terms, _ in args))
            size = _size(entry, terms[0], args)
        return [series.unless_noise(np.asarray(terms[0])[()], size), *terms[1:]], size

    with np.errstate(all="ignore"):
        return formula.fold(visit)[0]


def _variable(name: str, disc: Disc, r: Any, phi: Array, step: float, length: int) -> _Jet:
    value = variable(name, disc, r, phi)
    if name == "phi":
        return series.constant(value, length), 0.0
    slope = step if name == "r" else step * (np.cos if name == "x" else np.sin)(phi)
    offset = 0.0 if name == "r" else abs(disc.center[name == "y"])
    return [value, slope, *[0.0] * length][:length], abs(value) + offset


def _size(entry: Operation, value: Any, args: list[_Jet]) -> Any:
    """Carry the arguments' sizes through an operation, by its slopes.

    This is less than the bound of `rounding`, on purpose: beside a pole the error may exceed the value,
    which is no reason to call it zero. So a divisor, an exponent or a slope above 1 magnifies nothing.
    """
    firsts, sizes = [terms[0] for terms, _ in args], [size for _, size in args]
    if entry.slopes is None or entry.scaling is Scaling.INVARIANT:
        return abs(value)
    if entry.name in ("+", "-"):
        return sizes[0] + sizes[1]
    if entry.scaling is Scaling.POWER:
        return abs(value) * np.where(firsts[0] == 0, 1.0, np.divide(sizes[0], abs(firsts[0])))
    slopes = [abs(slope) for slope in entry.slopes(value, *firsts)]
    if entry.scaling is Scaling.PRODUCT:
        return np.maximum(slopes[0] * sizes[0], slopes[1] * sizes[1])
    if entry.scaling is Scaling.QUOTIENT:
        return slopes[0] * sizes[0]
    if entry.scaling in (Scaling.LOGARITHM, Scaling.ROOT):  # they shrink a relative error
        return abs(value) + slopes[0] * sizes[0]
    carried = sum(
        np.where(slope == 0, 0.0, np.fmin(slope, 1.0) * size)
        for slope, size in zip(slopes, sizes, strict=True)
    )
    return carried if entry.scaling in (Scaling.HOMOGENEOUS, Scaling.CHOICE) else abs(value) + carried
