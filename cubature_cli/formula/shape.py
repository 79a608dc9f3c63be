"""What the tree alone tells about how a formula depends on the angle and the radius."""

import math

from ..base.disc import Disc
from .tree import Node


def angular_degree(formula: Node) -> float:
    """Its degree as a trigonometric polynomial in phi; infinity unless it plainly is one."""

    def visit(node: Node, degrees: list[float]) -> float:
        if node.variables <= {"r"}:
            return 0
        if node.op in ("x", "y"):
            return 1
        if node.op in ("+", "-", "neg"):
            return max(degrees)
        if node.op == "*" or (node.op == "/" and degrees[1] == 0):
            return sum(degrees)
        if node.op == "^" and (power := node.args[1].exact) and power.denominator == 1 and 0 < power < 1e6:
            return degrees[0] * int(power)
        return _multiple_of_phi(node.args[0]) if node.op in ("sin", "cos") else math.inf

    return formula.fold(visit)


def _multiple_of_phi(node: Node) -> float:
    """k, if the node is ±k·phi plus something that depends on r alone."""
    while node.op in ("+", "-") and sum(arg.variables <= {"r"} for arg in node.args) == 1:
        node = next(arg for arg in node.args if not arg.variables <= {"r"})
    if node.op == "phi":
        return 1
    if node.op == "*" and [arg.op for arg in node.args].count("phi") == 1:
        factor = next(arg.exact for arg in node.args if arg.op != "phi")
        if factor is not None and factor.denominator == 1:
            return abs(float(factor))
    return math.inf


def is_conical(formula: Node, disc: Disc) -> bool:
    """Whether it plainly is r^p·g(phi), so that whatever it does on one ring it does on all."""

    def visit(node: Node, powers: list[float]) -> float:
        if node.variables <= {"phi"}:
            return 0
        if not powers:
            return 1 if node.op == "r" or disc.center[node.op == "y"] == 0 else math.nan
        if node.op in ("*", "/"):
            return powers[0] + powers[1] * (1 if node.op == "*" else -1)
        if node.op in ("+", "-", "neg", "abs", "min", "max", "hypot"):
            shared = {power for arg, power in zip(node.args, powers, strict=True) if arg.value != 0}
            return shared.pop() if len(shared) == 1 else math.nan
        if node.op == "^" and (exponent := node.args[1].exact) is not None:
            return powers[0] * float(exponent)
        return powers[0] / 2 if node.op == "sqrt" else math.nan if any(powers) else 0

    return not math.isnan(formula.fold(visit))
