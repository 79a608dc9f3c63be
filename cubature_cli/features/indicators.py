"""Read a formula for the subformulas that tell where it can be rough.

A composition of analytic operations is analytic, so a formula is rough only where one of its operations is.
The table of operations says where that is, for each: at the zeros or the peaks of some simpler formula, an
indicator. Indicators are smooth and broad where the formula is rough and narrow, so they are easy to search.
"""

from dataclasses import dataclass

from ..base.arrays import Array
from ..base.disc import Disc
from ..formula.operations import Locus, operation
from ..formula.tree import Node
from ..formula.values import evaluate, evaluate_xy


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
