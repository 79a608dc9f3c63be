"""How people spell formulas in numpy, MATLAB, Mathematica and by hand, and which spellings are refused.

An entry in the table of operations lists its own spellings. Here are those that come by rule, the functions
that are short for others, and the words that mean different things in different tools. `readings` has the
texts whose meaning depends on what stands around them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .operations import OPERATIONS, combine
from .tree import IMAGINARY_UNIT, PI, Node, number

LOGIC = ("and", "or", "not")
CONSTANTS = {
    "pi": PI,
    "e": Node("e", value=math.e, text="e"),
    "I": IMAGINARY_UNIT,
    "Degree": combine("/", PI, number(180), text="Degree"),
}
EQUALITIES = {"==": "equal", "!=": "not_equal", "~=": "not_equal", "≠": "not_equal"}  # each is a shorthand
# Each may stand before a function or a constant. cmath is not one, as its roots and logarithms differ.
_SCIPY = ("sp", "scipy", "special", "sp.special", "scipy.special")
ARRAY_MODULES = ("np", "numpy", *_SCIPY)
MODULES = ("math", *ARRAY_MODULES)


@dataclass(frozen=True)
class Shorthand:
    """A function that is short for others. `build` takes a maker of nodes, and then the arguments."""

    arity: int
    build: Callable[..., Node]
    optional: int = 0  # how many of the last arguments may be left out
    multiplies: bool = False  # whether g(a, b, ...) may be typed for g(a)*g(b)*...


def _operator(op: str) -> Shorthand:
    return Shorthand(OPERATIONS[op].arity, lambda make, *args: make(op, *args))


def _reciprocal(op: str) -> Shorthand:
    return Shorthand(1, lambda make, a: make("/", 1, make(op, a)))


def _of_order(op: str, order: int) -> Shorthand:
    return Shorthand(1, lambda make, a: make(op, order, a))


def _of_degrees(op: str) -> Shorthand:
    """As in MATLAB, right angles are exact: cosd(270) is not negative, and tand(90) is no number."""

    def build(make: Callable[..., Node], a: Node) -> Node:
        if a.exact is None or a.exact % 90:
            return make(op, make("*", a, make("/", PI, 180)))
        cosine, sine = ((1, 0), (0, 1), (-1, 0), (0, -1))[a.exact // 90 % 4]
        return make("/", *{"sin": (sine, 1), "cos": (cosine, 1), "tan": (sine, cosine)}[op])

    return Shorthand(1, build)


def _factorial(make: Callable[..., Node], a: Node) -> Node:
    return make("gamma", make("+", a, 1))


def _scipys_factorial(make: Callable[..., Node], a: Node) -> Node:
    return make("where", make(">=", a, 0), _factorial(make, a), 0)


def _with_mathematicas_cuts(op: str) -> Shorthand:
    """On a branch cut, polycub takes the value from above or from the right. Mathematica does so on only one
    of these functions' two cuts, so that asin(−a) = −asin(a) holds there too, and acos(−a) = π − acos(a).
    """

    def build(make: Callable[..., Node], a: Node) -> Node:
        if not a.is_complex:
            return make(op, a)
        is_upright = op in ("atan", "asinh")
        is_by_that_cut = make("<", make("imag", a), -1) if is_upright else make(">", make("real", a), 1)
        reflected = make("-", PI if op == "acos" else 0, make(op, make("neg", a)))
        return make("where", is_by_that_cut, reflected, make(op, a))

    return Shorthand(1, build)


def _heaviside(make: Callable[..., Node], a: Node, at_zero: Node | float = 0.5) -> Node:
    """The first condition makes it a guard, as a step that is typed as a comparison is."""
    return make("where", make(">=", a, 0), make("where", make(">", a, 0), 1, at_zero), 0)


SHORTHANDS = {
    "add": _operator("+"),
    "subtract": _operator("-"),
    "multiply": _operator("*"),
    "divide": _operator("/"),
    "power": _operator("^"),
    "negative": _operator("neg"),
    "logical_and": _operator("and"),
    "logical_or": _operator("or"),
    "logical_not": _operator("not"),
    "equal": Shorthand(2, lambda make, a, b: make("and", make("<=", a, b), make(">=", a, b))),
    "not_equal": Shorthand(2, lambda make, a, b: make("or", make("<", a, b), make(">", a, b))),
    "heaviside": Shorthand(2, _heaviside, optional=1),
    "factorial": Shorthand(1, _factorial),
    "square": Shorthand(1, lambda make, a: make("^", a, 2)),
    "cbrt": Shorthand(
        1, lambda make, a: make("*", make("sign", a), make("^", make("abs", a), make("/", 1, 3)))
    ),
    "exp2": Shorthand(1, lambda make, a: make("^", 2, a)),
    "log2": Shorthand(1, lambda make, a: make("/", make("log", a), make("log", 2))),
    "radians": Shorthand(1, lambda make, a: make("*", a, make("/", PI, 180))),
    "degrees": Shorthand(1, lambda make, a: make("*", a, make("/", 180, PI))),
    "angle": Shorthand(1, lambda make, a: make("atan2", make("imag", a), make("real", a))),
    "clip": Shorthand(3, lambda make, a, low, high: make("min", make("max", a, low), high)),
    "Boole": Shorthand(1, lambda make, condition: make("where", condition, 1, 0)),
    "UnitStep": Shorthand(1, lambda make, a: make(">=", a, 0), multiplies=True),
    "sec": _reciprocal("cos"),
    "csc": _reciprocal("sin"),
    "cot": _reciprocal("tan"),
    "sech": _reciprocal("cosh"),
    "sind": _of_degrees("sin"),
    "cosd": _of_degrees("cos"),
    "tand": _of_degrees("tan"),
} | {f"{kind}{order}": _of_order(f"{kind}v", order) for kind in "yik" for order in (0, 1)}

# Spellings, as typed, that differ in their own tool from the function that they are a spelling of.
VARIANTS = (
    {"HeavisideTheta": Shorthand(1, _heaviside, multiplies=True)}
    | {f"{module}.factorial": Shorthand(1, _scipys_factorial) for module in _SCIPY}
    | {
        f"Arc{name.capitalize()}": _with_mathematicas_cuts(f"a{name}")
        for name in ("sin", "cos", "tan", "sinh", "tanh")
    }
)
# MATLAB defines these two by the logarithms that Mathematica does. Only the rest of a formula can show that.
MATLAB_VARIANTS = {name: _with_mathematicas_cuts(name) for name in ("asin", "acos")}

FUNCTIONS = [name for name, entry in OPERATIONS.items() if name.isidentifier() and entry.is_typed]
FUNCTIONS += ["zernike", "polygon", *SHORTHANDS]

_BY_HAND = {"theta": "phi", "φ": "phi", "ϕ": "phi", "θ": "phi", "π": "pi", "sgn": "sign", "√": "sqrt"}
_NUMPY = {"pow": "power", "float_power": "power", "deg2rad": "radians", "rad2deg": "degrees"} | {
    ufunc: name for name in FUNCTIONS if name in OPERATIONS for ufunc in OPERATIONS[name].ufuncs
}
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_CAPITALISED = "pi e exp log log2 log10 sqrt power abs sign min max floor mod erf erfc gamma sec csc cot sech"
_MATHEMATICA = (
    {name.capitalize(): name for name in (*_CIRCULAR, *_CAPITALISED.split())}
    | {f"Arc{name.capitalize()}": f"a{name}" for name in _CIRCULAR}
    | {f"Bessel{kind.upper()}": f"{kind}v" for kind in "jyik"}
    | {"Ceiling": "ceil", "Re": "real", "Im": "imag", "Conjugate": "conj", "Arg": "angle", "If": "where"}
    | {"HeavisideTheta": "heaviside", "Factorial": "factorial", "EllipticK": "ellipk", "EllipticE": "ellipe"}
)
_OWN = {spelling: entry.name for entry in OPERATIONS.values() for spelling in entry.spellings}
SPELLINGS = _BY_HAND | _NUMPY | _MATHEMATICA | _OWN  # from each to the usual one

# Names that are refused, each with its two readings.
TWO_READINGS = {
    "sinc": ("sin(pi*a)/(pi*a), as in numpy and MATLAB", "sin(a)/a, as in Mathematica"),
    "Sinc": ("sin(a)/a, as in Mathematica", "sin(pi*a)/(pi*a), as in numpy and MATLAB"),
    "remainder": ("mod(a, b), as in numpy", "a - b*floor(a/b + 1/2), as in math"),
    "math.remainder": ("a - b*floor(a/b + 1/2), as in math", "mod(a, b), as in numpy"),
    "lg": ("log10(a)", "log2(a)"),
    "sp.jn": ("jv(n, a), as in scipy", "sqrt(pi/(2*a))*jv(n + 1/2, a), as in sympy"),
    "sp.yn": ("yv(n, a), as in scipy", "sqrt(pi/(2*a))*yv(n + 1/2, a), as in sympy"),
} | {
    f"{module}.{name}": (f"{name}(a, b), point by point", "an array's extreme along an axis")
    for module in ("np", "numpy")
    for name in ("min", "max")
}
# Functions that are refused with two arguments, as tools order those differently.
TWO_ORDERS = {
    "atan": ("atan2({1}, {0}), as in Mathematica", "atan2({0}, {1})"),
    "log": ("log({1})/log({0}), as in Mathematica", "log({0})/log({1}), as in Python"),
}
# What to write for a word or a sign that the language lacks.
CURES = {
    "|": "write abs(...) for an absolute value",
    "%": "write mod(a, b)",
    "[": "group with round brackets",
    "{": "group with round brackets",
    "if": "write where(condition, a, b)",
    "?": "write where(condition, a, b)",
    "=": "compare with <, <=, >, >= or ==",
    "fmod": "write sign(a)*mod(abs(a), abs(b))",  # the nearest name, mod, differs where a is negative
    "rem": "write sign(a)*mod(abs(a), abs(b))",
    "round": "write floor(a + 1/2)",
    "Piecewise": "write where(condition, a, b)",
    "lambda": "give only the formula, after the colon",
    "@": "give only the formula, after the arguments",
    "i": "the imaginary unit is 1j or 1i",
    "j": "the imaginary unit is 1j or 1i",
} | dict.fromkeys(("linspace", "arange", "range", "Range"), "a scan's range is written START:STOP:COUNT")
