"""Write a sympy expression as the text of a formula.

sympy is never imported. An expression is walked through its `args`, and each part is known by the name of its
class. Its own printers are not used, since a name in their text may mean something else here: a symbol `e`
is not Euler's number, and a user's `Function("sin")` is not the sine.
"""

import re
from fractions import Fraction
from functools import reduce
from typing import Any

from ..base.errors import InputError, quoted
from .spellings import CONSTANTS, FUNCTIONS, LOGIC, SPELLINGS
from .tokens import LONGEST, NAME
from .tree import VARIABLES

# How tightly a text binds. It needs brackets inside anything that binds more tightly.
_LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_Text = tuple[str, int]

_DOUBLE_BITS = 53
_SYMBOLS = ("Symbol", "Dummy")
_UNDEFINED = "log(-1 - x^2)"  # it has no value anywhere, like a Piecewise where none of its conditions holds
_CONSTANTS = {
    "Pi": "pi",
    "Exp1": "exp(1)",
    "ImaginaryUnit": "1j",
    "GoldenRatio": "((1 + sqrt(5))/2)",
    "BooleanTrue": "(0 < 1)",
    "BooleanFalse": "(1 < 0)",
}
_SAME_NAME = (
    "sin cos tan cot sec csc sinh cosh tanh sech asin acos atan atan2 asinh acosh atanh "
    "exp exp2 expm1 log log2 log10 log1p hypot sign floor erf erfc gamma factorial"
)
_RENAMED = {
    **{name: name for name in _SAME_NAME.split()},
    **{f"bessel{kind}": f"{kind}v" for kind in "jyik"},
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "Mod": "mod",
    "ceiling": "ceil",
    "re": "real",
    "im": "imag",
    "arg": "angle",
    "conjugate": "conj",
    "Heaviside": "heaviside",
    "elliptic_k": "ellipk",
    "elliptic_e": "ellipe",
}
# With a complex argument on a branch cut, sympy takes the same side as Mathematica does.
_WITH_CUTS = {f"a{name}": f"Arc{name.capitalize()}" for name in ("sin", "cos", "tan", "sinh", "tanh")}
_OF_RECIPROCAL = {"acot": "atan", "asec": "acos", "acsc": "asin", "acoth": "atanh"}
_OF_RECIPROCAL |= {"asech": "acosh", "acsch": "asinh"}
# Each argument takes the place of its number, in brackets if it needs them.
_WRITTEN_OUT = {
    "UnevaluatedExpr": "{0}",
    "coth": "1/tanh({0})",
    "csch": "1/sinh({0})",
    "frac": "mod({0}, 1)",
    "sinc": "where({0} == 0, 1, sin({0})/{0})",
    "beta": "gamma({0})*gamma({1})/gamma({0} + {1})",
    "jn": "sign({1})^{0}*jv({0} + 1/2, abs({1}))*sqrt(pi/(2*abs({1})))",
    "yn": "sign({1})^({0} + 1)*yv({0} + 1/2, abs({1}))*sqrt(pi/(2*abs({1})))",
    "hankel1": "jv({0}, {1} + 0*1j) + 1j*yv({0}, {1} + 0*1j)",
    "hankel2": "jv({0}, {1} + 0*1j) - 1j*yv({0}, {1} + 0*1j)",
    "Not": "not {0}",
    "Implies": "not {0} or {1}",
    "ITE": "{0} and {1} or not {0} and {2}",
}
_CURES = {
    **dict.fromkeys(("Derivative", "Integral", "Sum", "Product", "Subs", "Limit"), "call .doit() first"),
    **dict.fromkeys(("EulerGamma", "Catalan", "ComplexRootOf"), "call .evalf() first"),
    **dict.fromkeys(("Infinity", "NegativeInfinity", "ComplexInfinity", "NaN"), "it is not a finite number"),
    "DiracDelta": "it has no values to sample",
}


def is_sympy(given: object) -> bool:
    return any(_is_sympys(kind) for kind in type(given).__mro__)


def _is_sympys(kind: type) -> bool:
    return str(kind.__module__).startswith("sympy.")


def _kind(expression: Any) -> str:
    """The name of its class. A user's own function has none, whatever it is called."""
    kind = type(expression)
    is_own = _is_sympys(kind) and all(each.__name__ != "AppliedUndef" for each in kind.__mro__)
    return kind.__name__ if is_own else ""


def sympy_text(expression: Any) -> str:
    if _kind(expression) in ("Poly", "PurePoly"):
        expression = expression.as_expr()
    if _kind(expression) == "Infinity":  # a radius may be
        return "inf"
    if getattr(expression, "is_Matrix", False) or not hasattr(expression, "is_Symbol"):
        raise InputError(f"expected one sympy expression, not a {type(expression).__name__}")
    try:
        if _kind(expression) in _SYMBOLS:  # alone, it could pass for the name of one of the paper's formulas
            return _symbol(expression.name, is_marked=bool(re.fullmatch("[fwFW][0-9]", expression.name)))
        return _Writer({part.name for part in _parts(expression) if _kind(part) in _SYMBOLS}).text(expression)
    except RecursionError:
        raise InputError("the sympy expression is nested too deep") from None


def _parts(expression: Any) -> list[Any]:
    """Each once. sympy's own walks take a shared part each time that it is used, which may never end."""
    found, waiting = {}, [expression]
    while waiting:
        if id(part := waiting.pop()) not in found:
            found[id(part)] = part
            waiting += getattr(part, "args", ())
    return list(found.values())


def _symbol(name: str, is_marked: bool = False) -> str:
    """In backquotes, a name can only be a parameter's."""
    if not (name.isidentifier() and NAME.fullmatch(name)) or name in LOGIC:
        raise InputError(
            f"the sympy symbol {quoted(name)} is none of x, y, r and phi, nor a name that a parameter could "
            "have; replace it with .subs()"
        )
    usual = SPELLINGS.get(name, name)
    is_taken = usual in CONSTANTS or usual in FUNCTIONS or name.lower() in ("inf", "infinity", "nan")
    return f"`{name}`" if (is_marked or is_taken) and usual not in VARIABLES else name


class _Writer:
    def __init__(self, symbols: set[str]) -> None:
        self._symbols = symbols

    def text(self, expression: Any, least: int = _LOGIC) -> str:
        """In brackets, unless it binds at least as tightly as `least`."""
        text, binding = self._written(expression)
        if len(text) > LONGEST:
            raise InputError(f"written out, the sympy expression passes the limit of {LONGEST} characters")
        return text if binding >= least else f"({text})"

    def _written(self, expression: Any) -> _Text:
        kind, args = _kind(expression), expression.args
        if kind in _SYMBOLS:
            return _symbol(expression.name), _ATOM
        if getattr(expression, "is_Rational", False) or kind == "Float":
            return _number(expression)
        if kind in _CONSTANTS:
            return self._unhidden(_CONSTANTS[kind]), _ATOM
        if kind and expression.is_Relational:
            return self._comparison(expression.rel_op, *args)
        match kind:
            case "Add":
                return self._sum(*args)
            case "Mul":
                return self._product(*args)
            case "Pow":
                return self._power(*args)
            case "Piecewise":
                return self._piecewise(*args)
            case "And" | "Or":
                return f" {kind.lower()} ".join(self.text(arg, _COMPARISON) for arg in args), _LOGIC
            case "Xor":
                return reduce("({} != {})".format, (self.text(arg, _ATOM) for arg in args)), _ATOM
        return self._function(expression)

    def _function(self, expression: Any) -> _Text:
        kind, args = _kind(expression), expression.args
        if kind in _WRITTEN_OUT:
            texts = [self.text(arg, _ATOM) for arg in args]
            return self._unhidden(_WRITTEN_OUT[kind]).format(*texts, *texts), _LOGIC  # beta(a) is beta(a, a)
        if kind in _OF_RECIPROCAL:
            return self._call(_OF_RECIPROCAL[kind], 1 / args[0])
        if kind == "elliptic_e" and len(args) == 2:
            raise InputError("formulas have only the complete elliptic_e(m), not elliptic_e(z, m)")
        if kind == "log" and len(args) == 2:
            return f"{self._call(kind, args[0])[0]}/{self._call(kind, args[1])[0]}", _PRODUCT
        if kind in _RENAMED:
            return self._call(_RENAMED[kind], *args)
        name = type(expression).__name__
        if kind in _CURES:
            raise InputError(f"a formula cannot hold sympy's {name}: {_CURES[kind]}")
        if not kind:
            raise InputError(
                f"unknown function {quoted(name)} in the sympy expression: sympy does not define it"
            )
        raise InputError(
            f"unknown function {quoted(name)} in the sympy expression: formulas lack it. "
            "Rewrite it, or pass sympy.lambdify((x, y), expression)"
        )

    def _unhidden(self, text: str) -> str:
        """A parameter hides a function or a constant of its name, unless that has its module before it."""
        return NAME.sub(lambda word: f"math.{word[0]}" if word[0] in self._symbols - {"j"} else word[0], text)

    def _call(self, name: str, *args: Any) -> _Text:
        if name in _WITH_CUTS and any(_kind(atom) == "ImaginaryUnit" for atom in _parts(args[0])):
            name = _WITH_CUTS[name]
        return f"{self._unhidden(name)}({', '.join(map(self.text, args))})", _ATOM

    def _comparison(self, sign: str, left: Any, right: Any) -> _Text:
        ends = [{"Infinity": 1, "NegativeInfinity": -1}.get(_kind(side), 0) for side in (left, right)]
        if any(ends):  # as in -oo < x, which sympy writes for a half-line
            return f"{ends[0]} {sign} {ends[1]}", _COMPARISON
        return f"{self.text(left, _SUM)} {sign} {self.text(right, _SUM)}", _COMPARISON

    def _sum(self, *terms: Any) -> _Text:
        first, *others = (self.text(term, _PRODUCT) for term in terms)
        return first + "".join(f" - {each[1:]}" if each[0] == "-" else f" + {each}" for each in others), _SUM

    def _product(self, *factors: Any) -> _Text:
        """With one quotient, so that sin(x)/x is seen to be one, and not a product with a pole in it."""
        sign, top, bottom = "", [], []
        for factor in factors:
            if getattr(factor, "is_Rational", False):
                sign = "-" if (factor.p < 0) != bool(sign) else ""
                top += [str(abs(factor.p))] * (abs(factor.p) != 1)
                bottom += [str(factor.q)] * (factor.q != 1)
            elif _kind(factor) == "Pow" and _is_negative(factor.exp):
                text, binding = self._power(factor.base, -factor.exp)
                bottom.append(text if binding >= _POWER else f"({text})")
            else:
                top.append(self.text(factor, _POWER))
        divisor = "" if not bottom else f"/{bottom[0]}" if len(bottom) == 1 else f"/({'*'.join(bottom)})"
        return f"{sign}{'*'.join(top) or 1}{divisor}", _PRODUCT

    def _power(self, base: Any, exponent: Any) -> _Text:
        if _is_negative(exponent):
            text, binding = self._power(base, -exponent)
            return f"1/{text}" if binding >= _POWER else f"1/({text})", _PRODUCT
        fraction = Fraction(exponent.p, exponent.q) if getattr(exponent, "is_Rational", False) else None
        if fraction == 1:
            return self._written(base)
        if _is_negative(base) and exponent.is_Number and not exponent.is_integer:  # as in sympy's own roots
            return f"({self.text(base, _SUM)} + 0*1j)^{self.text(exponent, _ATOM)}", _POWER
        if fraction == Fraction(1, 2):
            return self._call("sqrt", base)
        return f"{self.text(base, _ATOM)}^{self.text(exponent, _ATOM)}", _POWER

    def _piecewise(self, *pieces: Any) -> _Text:
        where, text = self._unhidden("where"), _UNDEFINED
        for value, condition in (piece.args for piece in reversed(pieces)):
            chosen = _UNDEFINED if _kind(value) == "NaN" else self.text(value)
            is_last = _kind(condition) == "BooleanTrue"
            text = chosen if is_last else f"{where}({self.text(condition)}, {chosen}, {text})"
        return text, _LOGIC if _kind(pieces[0].args[1]) == "BooleanTrue" else _ATOM


def _is_negative(part: Any) -> bool:
    return bool(part.is_Number and part.is_negative)


def _number(number: Any) -> _Text:
    """A Float stands for its decimals, as a Python float does."""
    if _kind(number) == "Float":
        is_double = number._prec == _DOUBLE_BITS and number == float(number)
        text = repr(float(number)) if is_double else str(number)
    else:
        text = str(Fraction(number.p, number.q))
    return text, _PRODUCT if "/" in text or text[0] == "-" else _ATOM
