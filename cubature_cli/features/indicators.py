"""Read a formula for the subformulas that tell where it can be rough.

A composition of analytic operations is analytic, so a formula is rough only where one of its operations is.
The table of operations says where that is, for each: at the zeros or the peaks of some simpler formula, an
indicator. Indicators are smooth and broad where the formula is rough and narrow, so they are easy to search.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..formula.operations import Locus, operation
from ..formula.tree import Node
from ..formula.values import evaluate, evaluate_xy

_UNDERFLOW = 745.0  # exp(−745) is zero in floating point, so a lower peak is none
_SATURATED = 20.0  # tanh(20) is 1 in floating point


@dataclass(frozen=True)
class Indicator(Locus):
    """A `Locus` that can be evaluated. That class explains the kinds."""

    def values(self, disc: Disc, r: Array, phi: Array) -> Array:
        return part_of(self, evaluate(self.node, disc, r, phi))

    def at(self, disc: Disc, offsets: Array) -> Array:
        """At the points x + iy from the disc's centre."""
        return part_of(self, evaluate_xy(self.node, disc, offsets.real, offsets.imag))


def part_of(locus: Locus, values: Array) -> Array:
    return abs(values) if locus.part == "abs" else getattr(values, locus.part)


def loci_of(node: Node) -> list[Locus]:
    """An operation that is its own indicator, as hypot is, is named by its node and not by a copy."""
    return [
        Locus(node, locus.kind, locus.part)
        if locus.node.args == node.args and locus.node.op == node.op
        else locus
        for locus in operation(node.op).roughness(*node.args)
        if locus.node.variables
    ]


def depth_of(values: Array, kind: str) -> Array:
    """What is least at the feature."""
    return np.fmin(-values if kind == "peak" else abs(values), np.inf)


def mild_rise(depth: Array, kind: str) -> Array | float:
    """The rise from a dip's bottom over which the integrand changes by a factor of two or three.

    Under a jump or a kink the dip itself does nothing, but even |t|^0.25 − c must be seen to dip.
    """
    if kind == "peak":
        return 1.0
    if kind in ("steep", "step"):
        return depth + 1
    return depth if kind == "singular" else depth / 4


def highest_dip(kind: str) -> float:
    """A dip whose bottom is above this does nothing to the integrand."""
    return {"peak": _UNDERFLOW, "singular": np.inf}.get(kind, _SATURATED)
