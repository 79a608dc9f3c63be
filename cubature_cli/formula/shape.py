"""What the tree alone tells about how a formula depends on the angle, and whether its kinks can cancel.

Each question is answered with caution: a formula that is a trigonometric polynomial only through some
identity is said not to be one, which costs time but no accuracy.
"""

import math
from collections import Counter

from .operations import Scaling, operation
from .tree import Node

_HIGHEST_POWER = 10**6  # no grid has the angles for a degree beyond this
_KINKED = ("abs", "min", "max", "hypot", "sqrt")
_FAITHFUL = ("+", "-", "neg", "*", "exp")  # to a kink in an argument


def angular_degree(formula: Node) -> float:
    """Its degree as a trigonometric polynomial in phi; infinity unless it plainly is one."""

    def visit(node: Node, degrees: list[float]) -> float:
        scaling = operation(node.op).scaling if node.args else None
        if node.variables <= {"r"}:
            return 0
        if node.op in ("x", "y"):
            return 1
        if node.op in ("+", "-", "neg", "real", "imag", "conj") or (node.op == "where" and degrees[0] == 0):
            return max(degrees)
        if scaling is Scaling.PRODUCT or (scaling is Scaling.QUOTIENT and degrees[1] == 0):
            return sum(degrees)
        if scaling is Scaling.POWER and (power := node.args[1].exact) and power.denominator == 1:
            return degrees[0] * int(power) if 0 < power < _HIGHEST_POWER else math.inf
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


def is_even_in_r(formula: Node) -> bool:
    """Whether it has no phi, and r only in even powers. Then the centre is a point like any other."""
    if "phi" in formula.variables or formula.op == "r":
        return False
    readers = (node for node in formula.order if any(arg.op == "r" for arg in node.args))
    return "r" not in formula.variables or all(
        node.op == "^" and max(node.args[1].exact or 1, 1) % 2 == 0 for node in readers
    )


def exposed(formula: Node) -> set[Node]:
    """The kinks and roots that nothing above them can smooth away, as a square or a cosine does to abs.

    A mistake here only sends a smooth formula to the rough stage.
    """
    if "phi" in formula.variables or any(node.op == "atan2" for node in formula.order):
        return set()  # a distance times a function of the angle may be a coordinate
    reads, found, waiting = Counter([arg for node in formula.order for arg in node.args]), set(), [formula]
    while waiting:
        node = waiting.pop()
        is_root = (
            node.op == "^" and isinstance(power := node.args[1].value, float) and power % 1 and power < 3
        )
        if is_root or node.op in _KINKED:
            if node.args[0].op not in ("^", "*"):  # which may have a double zero
                found.add(node)
        elif node.op not in _FAITHFUL:
            continue
        waiting += [arg for arg in node.args if arg.args and reads[arg] == 1]
    return found
