"""Spell the user's formula in r and phi, with the few operations of `primitives`.

Every kink, jump and branch cut becomes a `choose` on the `sign` of a real formula, a switch. Once its
switches are decided on a cell, what is left is analytic even on the cell's border. An operation that
is not rewritten here must be a primitive itself, or there is no proof.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

from ..base.errors import quoted
from ..formula.operations import operation
from ..formula.tree import Node
from .complex_parts import ComplexParts
from .effort import NoProof
from .polar import PolarAlgebra
from .primitives import LARGEST_WHOLE_POWER, PRIMITIVES, Operand
from .ranges import Ranges

_HALF = Fraction(1, 2)
_MOST_MARGINS = 8  # a long chain of "and" must not take quadratic time; with fewer, only a proof is lost
_MOST_POLES = 8  # of the gamma function, that are written out
_TRUTH = {"<": (1, 0, 0), "<=": (1, 1, 0), ">": (0, 0, 1), ">=": (0, 1, 1)}


class Lowering:
    def __init__(self, algebra: PolarAlgebra, spelt: Mapping[Node, Node] | None = None) -> None:
        """`spelt` has parts of the user's formula that the caller has lowered in a way of its own."""
        self._algebra = algebra
        self._make = algebra.make
        self._ranges = Ranges(algebra)
        self._parts = ComplexParts(algebra)
        self._margins: dict[Node, list[Node]] = {}  # by condition: what is not negative wherever it holds
        self._lowered: dict[Node, Node] = dict(spelt or {})
        self._variables: dict[str, Node] = {}

    def formula(self, formula: Node, **variables: Node) -> Node:
        """`variables` are the user's x, y, r, phi and polygons. They must be the same in each call."""
        self._variables = variables
        return self._algebra.walk(formula, self._lowered, self._visit)

    def _visit(self, node: Node, args: list[Node]) -> Node:
        if node.exact is not None:
            return self._algebra.number(node.exact)
        if node.op in self._variables:
            return self._variables[node.op]
        if node.args:
            operation(node.op)  # a primitive's name, such as "choose", is no operation of the user's
        if node.op in _TRUTH:
            self._margins[node] = [self._make("-", *(args if ">" in node.op else args[::-1]))]
        elif node.op == "and":
            self._margins[node] = [each for arg in node.args for each in self._margins.get(arg, [])][
                :_MOST_MARGINS
            ]
        if (rewritten := self._rewritten(node, args)) is not None:
            return rewritten
        # The user's tree decides: a complex-typed argument may have been folded to a real one.
        if any(arg.is_complex for arg in node.args):
            return self._complex(node.op, *args)
        return self._real(node.op, *args)

    def _rewritten(self, node: Node, args: list[Node]) -> Node | None:
        """Operations that are short for others, in the same way for real and for complex arguments."""
        make = self._make
        match node.op:
            case "not":
                return make("-", 1, args[0])
            case "and":
                return make("guard", *args)
            case "or":
                return make("+", args[0], make("guard", make("-", 1, args[0]), args[1]))
            case "where":
                otherwise = make("guard", make("-", 1, args[0]), args[2])
                chosen = make("guard", args[0], self._clipped(args[1], self._margins.get(node.args[0], [])))
                return chosen if args[2].exact == 0 else make("+", chosen, otherwise)
            case "expm1":
                return make("-", make("exp", args[0]), 1)
            case "log1p":
                return (self._complex if node.is_complex else self._real)("log", make("+", 1, args[0]))
            case "conj":
                return self._algebra.replace(args[0], {make("i"): make("neg", make("i"))})
            case "real" | "imag":
                real, imag = self._parts.of(args[0])
                kept, other = (real, imag) if node.op == "real" else (imag, real)
                return make("+", kept, make("*", 0, other))  # undefined wherever either part is
            case "/" if node.args[1].op == "gamma":  # which is smooth across the poles
                return make("*", args[0], make("reciprocal_gamma", self._lowered[node.args[1].args[0]]))
            case "^" | "sqrt" | "log" if _is_even_power(node.args[0]) and not node.is_complex:
                return self._of_even_power(node, args)
            case "j0" | "j1":
                return make("bessel_j", args[0], int(node.op[1]))
            case "jv" if _is_whole(args[0]):
                return make("bessel_j", args[1], args[0])
            case "jv" | "iv":
                return self._regular_bessel(node, *args)
            case "yv" | "kv":
                return make(f"bessel_{node.op[0]}", args[1], args[0])
            case "ellipk" | "ellipkm1" | "ellipe":
                return self._elliptic(node, args[0])
            case "zernike_radial":
                return self._zernike_radial(int(args[0].exact or 0), int(args[1].exact or 0), args[2])
        return None

    def _regular_bessel(self, node: Node, order: Node, z: Node) -> Node:
        """J or I, as (z/2)^order times an entire function, so that the root at zero is in plain sight."""
        make, sign = self._make, -1 if node.op == "jv" else 1
        if _is_whole(order):  # I of the orders n and −n are the same
            order = self._algebra.number(abs(int(order.exact or 0)))
        half = make("/", z, 2)
        w, b = make("*", sign, make("^", half, 2)), make("+", order, 1)
        # The series S takes b >= 1/2. Below that, S(b) = b·S(b + 1) + w·S(b + 2).
        if not (ball := self._algebra.balls(b)).is_finite():
            raise NoProof(f"the order of {quoted(node.text)} could not be proved to have a value")
        steps = 0 if ball >= 0.5 else math.ceil(1 - float(ball))
        series, next_series = (make("bessel_series", w, make("+", b, steps + k)) for k in (0, 1))
        for step in reversed(range(steps)):
            lower = make("+", make("*", make("+", b, step), series), make("*", w, next_series))
            series, next_series = lower, series
        if order.exact == 0:
            return series
        return make("*", (self._complex if node.is_complex else self._real)("^", half, order), series)

    def _elliptic(self, node: Node, a: Node) -> Node:
        """In p = 1 − m. Over one denominator, p shows its zeros, as that of 1 − 4r/(1 + r)² on the rim."""
        make, p = self._make, a
        if node.op != "ellipkm1":
            p = make("/", make("-", *a.args[::-1]), a.args[1]) if a.op == "/" else make("-", 1, a)
        if not p.is_complex and self._ranges.of(p)[0] >= 0:
            p = make("nonnegative", p)
        elif node.is_complex:  # though its imaginary part was 0, a negative p is on the cut, not undefined
            p = make("+", p, self._algebra.verbatim("*", make("i"), self._algebra.number(0)))
        mean = make("elliptic", p, _HALF if node.op == "ellipe" else -_HALF, 0)
        return make("*", make("/", self._algebra.pi, 2), mean)

    def _gamma(self, a: Node) -> Node:
        """Γ(a) = Γ(a + 1)/a shows the pole at zero, which may lie on an edge; and so on for the next ones."""
        make, least = self._make, self._ranges.of(a)[0]
        poles = math.floor(1 - least) if a.variables and -_MOST_POLES < least <= 0 else 0
        result = make("gamma", make("+", a, poles))
        for k in range(poles):
            result = make("/", result, make("+", a, k))
        return result

    def _clipped(self, branch: Node, margins: list[Node]) -> Node:
        """In (x > 0)*sqrt(x), write sqrt(max(x, 0)), which has a bound on cells across x = 0."""
        algebra = self._algebra
        polynomials = [polynomial for margin in margins if (polynomial := algebra.polynomial(margin))]

        def visit(node: Node, args: list[Node]) -> Node:
            if (
                node.op == "^"
                and (args[1].exact or 0) > 0
                and (args[0] in margins or algebra.polynomial(args[0]) in polynomials)
            ):
                return self._power(self._real("max", args[0], algebra.number(0)), args[1])
            return algebra.rebuilt(node, args)

        return algebra.walk(branch, {}, visit) if margins else branch

    def _zernike_radial(self, n: int, m: int, rho: Node) -> Node:
        """By Horner's rule in ρ², on the exact coefficients."""
        make, degree = self._make, (n - m) // 2
        total = self._algebra.number(0)
        for k in range(degree + 1):
            coefficient = (-1) ** k * math.comb(n - k, k) * math.comb(n - 2 * k, degree - k)
            total = make("+", make("*", total, make("^", rho, 2)), coefficient)
        return make("*", make("^", rho, m), total) if m else total

    def _real(self, op: str, *args: Node) -> Node:
        make = self._make
        match op:
            case "<" | "<=" | ">" | ">=":
                return self._choose(make("-", *args), *_TRUTH[op])
            case "abs":
                size = self._choose(args[0], make("neg", args[0]), 0, args[0])
                self._ranges.note_size(size, args[0])
                return size
            case "min" | "max":
                first, second = args if op == "min" else args[::-1]
                extreme = self._choose(make("-", *args), first, first, second)
                self._ranges.note_extreme(extreme, op, *args)
                return extreme
            case "^":
                return self._power(*args)
            case "sqrt":
                return self._power(args[0], self._algebra.number(_HALF))
            case "hypot":
                return self.hypot(*args)
            case "atan2":
                return self.atan2(*args)
            case "asin" | "acos":
                # As an angle, the root at ±1 is in plain sight.
                other = self._real("sqrt", make("-", 1, make("^", args[0], 2)))
                angle = make("angle", args[0], other)
                return angle if op == "asin" else make("-", make("/", self._algebra.pi, 2), angle)
            case "atan" if args[0].op == "/" and self._algebra.vanishes_rarely(args[0].args[1]):
                # Bounded, though the quotient is not.
                top, bottom = args[0].args
                left = make("angle", make("neg", top), make("neg", bottom))
                return self._choose(bottom, left, 0, make("angle", top, bottom))
            case "asinh" | "acosh":
                square = make("+" if op == "asinh" else "-", make("^", args[0], 2), 1)
                return make("log", make("+", args[0], self._real("sqrt", square)))
            case "atanh":
                return make("/", make("-", *(make("log", make(sign, 1, args[0])) for sign in "+-")), 2)
            case "log10":
                return make("/", make("log", args[0]), make("log", 10))
            case "ceil":
                return make("neg", make("floor", make("neg", args[0])))
            case "mod":
                return make("-", args[0], make("*", args[1], make("floor", make("/", *args))))
            case "gamma":
                return self._gamma(args[0])
            case "e":
                return make("exp", 1)
        return self._unchanged(op, *args)

    def _of_even_power(self, node: Node, args: list[Node]) -> Node | None:
        """A root or the logarithm of g², by way of |g|, whose switch marks the curve g = 0."""
        base, times = (self._lowered[arg] for arg in node.args[0].args)
        if node.op == "log":
            return self._make("*", times, self._make("log", self._real("abs", base)))
        exponent = args[1] if node.op == "^" else self._algebra.number(_HALF)
        if _is_whole(exponent):
            return None
        return self._power(self._real("abs", base), self._make("*", times, exponent))

    def _unchanged(self, op: str, *args: Node) -> Node:
        if op not in PRIMITIVES:
            part = self._algebra.text
            raise NoProof(
                f"proofs do not cover {quoted(op)}" + (f" as it is used in {quoted(part)}" if part else "")
            )
        return self._make(op, *args)

    def _complex(self, op: str, *args: Node) -> Node:
        """Principal branches, through the modulus and the argument."""
        make = self._make
        if op in ("asinh", "atanh"):
            return make("/", make(op[:-1], make("*", make("i"), args[0])), make("i"))
        if op == "acosh":
            roots = (self._complex("sqrt", make(sign, args[0], 1)) for sign in "+-")
            return self._complex("log", make("+", args[0], make("*", *roots)))
        if op == "abs":
            return self._modulus(args[0])
        exponent = args[1] if op == "^" else self._algebra.number(_HALF)
        if op not in ("log", "log10", "sqrt", "^") or _is_whole(exponent):
            return self._unchanged(op, *args)
        real, imag = self._parts.of(args[0])
        square = self._parts.squared_size((real, imag))
        turn = make("*", make("i"), self.atan2(imag, real))
        log_size = make("/", make("log", square), 2)
        if op in ("log", "log10"):
            return make("/", make("+", log_size, turn), 1 if op == "log" else make("log", 10))
        growth, twist = self._parts.of(exponent)
        phase = make("*", exponent, turn)
        if twist.exact != 0:
            phase = make("+", phase, make("*", make("i"), make("*", twist, log_size)))
        return make("*", self._power(square, make("/", growth, 2)), make("exp", phase))

    def _modulus(self, z: Node) -> Node:
        """Factor by factor, so that a large phase drops out."""
        make = self._make

        def visit(node: Node, sizes: list[Node]) -> Node:
            return sizes[0] if node.op == "neg" else make(node.op, *sizes)

        done, waiting = {}, [z]
        while waiting:
            self._algebra.tick()
            if (node := waiting.pop()) in done:
                continue
            if not node.is_complex:
                done[node] = self._real("abs", node)
            elif node.op in ("*", "/", "neg", "whole_power"):
                waiting += node.args
            elif node.op == "exp":
                real, imag = self._parts.of(node.args[0])
                done[node] = make("+", make("exp", real), make("*", 0, imag))
            else:
                done[node] = self.hypot(*self._parts.of(node))
        return self._algebra.walk(z, done, visit)

    def _choose(self, switch: Node, negative: Operand, zero: Operand, positive: Operand) -> Node:
        return self._make("choose", self._make("sign", switch), negative, zero, positive)

    def _power(self, base: Node, exponent: Node) -> Node:
        if not _is_whole(exponent) and self._ranges.of(base)[0] >= 0:
            base = self._make("nonnegative", base)
        return self._make("^", base, exponent)

    def hypot(self, a: Node, b: Node) -> Node:
        return self._make("^", self._make("nonnegative", self._parts.squared_size((a, b))), _HALF)

    def atan2(self, y: Node, x: Node) -> Node:
        """Each half plane measures from its own vertical, which puts the cut of `angle` behind it."""
        make, pi = self._make, self._algebra.pi
        quarter = make("/", pi, 2)
        below = make("-", make("angle", x, make("neg", y)), quarter)
        return self._choose(y, below, self._choose(x, pi, 0, 0), make("-", quarter, make("angle", x, y)))


def _is_whole(node: Node) -> bool:
    return node.exact is not None and node.exact.denominator == 1 and abs(node.exact) < LARGEST_WHOLE_POWER


def _is_even_power(node: Node) -> bool:
    return node.op == "^" and bool(node.variables) and (node.args[1].exact or 1) % 2 == 0
