"""Partial derivatives of lowered trees."""

from fractions import Fraction

from ..formula.tree import Node
from .algebra import Algebra


class Derivatives:
    """Derivatives by one variable. They say nothing of where the formula itself is defined."""

    def __init__(self, algebra: Algebra, name: str) -> None:
        self._algebra = algebra
        self._name = name
        self._known: dict[Node, Node | None] = {}

    def of(self, formula: Node) -> Node | None:
        """None if the formula may jump, or has no rule here."""
        return self._algebra.walk(formula, self._known, self._visit)

    def _visit(self, node: Node, slopes: list[Node | None]) -> Node | None:
        algebra = self._algebra
        if self._name not in node.variables or not node.args:
            return algebra.number(int(node.op == self._name))
        if node.op == "either":
            return slopes[0]  # the second argument is only an enclosure
        total = algebra.number(0)
        for position, slope in enumerate(slopes):
            if slope is None or slope.exact != 0:
                partial = self._partial(node, position)
                if slope is None or partial is None:
                    return None
                total = algebra.make("+", total, algebra.make("*", partial, slope))
        return total

    def _partial(self, node: Node, position: int) -> Node | None:
        make, number = self._algebra.make, self._algebra.number
        a, b = node.args[0], node.args[-1]
        match node.op, position:
            case ("+" | "nonnegative", _) | ("-", 0):
                return number(1)
            case "-" | "neg", _:
                return number(-1)
            case "*", _:
                return node.args[1 - position]
            case "/", _:
                return make("/", make("neg", node) if position else 1, b)
            case "^" | "whole_power", 0:
                return make("*", b, make("^", a, make("-", b, 1)))
            case "^", 1:
                return make("*", node, make("log", a))
            case "angle", _:
                return make(
                    "/", make("neg", a) if position else b, make("+", make("^", a, 2), make("^", b, 2))
                )
            case "bessel", 0:
                return make("/", make("-", *(make("bessel", a, make(op, b, 1)) for op in "-+")), 2)
            case "decay", 0:
                return make("*", node, make("-", make("/", b, a), make("*", node.args[1], make("log", 2))))
        return self._of_function(node, a)

    def _of_function(self, node: Node, a: Node) -> Node | None:
        make = self._algebra.make
        match node.op:
            case "exp":
                return node
            case "log":
                return make("/", 1, a)
            case "sin" | "sinh" | "cosh":
                return make({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[node.op], a)
            case "cos":
                return make("neg", make("sin", a))
            case "tan" | "tanh":
                return make("+" if node.op == "tan" else "-", 1, make("^", node, 2))
            case "atan":
                return make("/", 1, make("+", 1, make("^", a, 2)))
            case "erf":
                bell = make("exp", make("neg", make("^", a, 2)))
                return make("*", bell, make("*", 2, make("^", self._algebra.pi, Fraction(-1, 2))))
        return None
