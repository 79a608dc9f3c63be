"""Find the straight lines on which a formula may be singular, as sqrt(1 − x − y) is."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..formula.trapezoids import Vertex
from ..formula.tree import Node

_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Affine:
    """a·x + b·y + c."""

    a: Fraction
    b: Fraction
    c: Fraction

    def at(self, point: Vertex) -> Fraction:
        return self.a * point[0] + self.b * point[1] + self.c

    def times(self, factor: Fraction) -> "Affine":
        return Affine(self.a * factor, self.b * factor, self.c * factor)

    def plus(self, other: "Affine") -> "Affine":
        return Affine(self.a + other.a, self.b + other.b, self.c + other.c)


def singular_lines(formulas: Sequence[Node]) -> dict[Node, Affine]:
    """The affine parts, with rational coefficients, that are factors in a root, a divisor or a logarithm."""
    nodes = [node for formula in formulas for node in formula.order]
    forms: dict[Node, Affine | None] = {}
    for node in nodes:
        forms[node] = _affine(node, [forms[arg] for arg in node.args])
    matter: dict[Node, None] = {}
    for node in reversed(nodes):
        if node in matter and forms[node] is None and node.op in ("*", "/", "neg", "abs", "^"):
            matter |= dict.fromkeys(node.args)
        elif node.op in ("sqrt", "log", "log10") or (node.op == "^" and not _is_natural(node.args[1])):
            matter[node.args[0]] = None
        elif node.op == "/":
            matter[node.args[1]] = None
    return {node: form for node in matter if node.variables and (form := forms[node])}


def _is_natural(exponent: Node) -> bool:
    return exponent.exact is not None and exponent.exact >= 0 and exponent.exact.denominator == 1


def _affine(node: Node, args: list[Affine | None]) -> Affine | None:
    if node.exact is not None:
        return Affine(_ZERO, _ZERO, node.exact)
    if node.op in ("x", "y"):
        return Affine(_ONE, _ZERO, _ZERO) if node.op == "x" else Affine(_ZERO, _ONE, _ZERO)
    if not (args and (first := args[0]) and (last := args[-1])):
        return None
    left, right = node.args[0].exact, node.args[-1].exact
    match node.op:
        case "+" | "-":
            return first.plus(last if node.op == "+" else last.times(-_ONE))
        case "neg":
            return first.times(-_ONE)
        case "*" if left is not None:
            return last.times(left)
        case "*" | "/" if right:
            return first.times(right if node.op == "*" else 1 / right)
    return None
