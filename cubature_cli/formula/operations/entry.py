"""What an entry in the table of operations holds, and how to look one up."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from ..series import Series
from ..tree import Node, UnknownOperation

Kind = Literal["jump", "kink", "singular", "steep", "step", "peak"]


@dataclass(frozen=True)
class Locus:
    """Where an operation may be rough, as told by one `part` of another formula, `node`.

    Where that is zero the operation may have a `jump`, a `kink`, a pole or branch point (`singular`), or
    a smooth but rapid change (`steep`; `step` if only where it changes sign, as in 1/(1 + exp)).
    Where a `peak` node has a sharp maximum, so has the operation.
    """

    node: Node
    kind: Kind
    part: Literal["real", "imag", "abs"] = "real"


class Scaling(Enum):
    """What an operation g does with arguments that tend to zero or infinity as powers of some s > 0."""

    HOMOGENEOUS = auto()  # g(s·a, s·b) = s·g(a, b)
    INVARIANT = auto()  # g(s·a, s·b) = g(a, b)
    PRODUCT = auto()  # the powers add
    QUOTIENT = auto()  # the powers subtract
    POWER = auto()  # the first argument's power is multiplied by the second argument
    ROOT = auto()  # the power is halved
    LOGARITHM = auto()  # g(s·a) = g(s) + g(a)
    SIMPLE_ZERO = auto()  # g(a)/a has a limit at a = 0, which is not zero
    BESSEL = auto()  # g(order, a) is a power of a, times a factor that settles or grows as log(a) at a = 0
    CHOICE = auto()  # the power is that of the argument that the first one chooses
    STAIRS = auto()  # g is constant between whole numbers, so near one only the side matters
    NONE = auto()  # no power can be taken out


@dataclass(frozen=True, kw_only=True)
class Operation:
    """One operation. Its functions take one parameter for each argument, unless noted."""

    name: str  # a node's `op`
    spellings: tuple[str, ...] = ()  # other ways to type it
    is_typed: bool = True  # false if only the parser writes this name
    ufuncs: tuple[str, ...]  # the `__name__` of each ufunc of numpy or scipy.special that computes it
    arity: int = 1
    chains: bool = False  # whether g(a, b, c) may be typed for g(g(a, b), c)
    real_only: bool = False  # whether complex arguments are refused
    real_valued: bool = False  # whether it is real even for complex arguments
    conditions: int = 0  # how many of its first arguments are conditions
    is_condition: bool = False  # whether its own value is one
    # On nodes: raises InputError for arguments that it does not take, such as an order that is too high.
    check: Callable[..., None] | None = None

    # On numbers or arrays; NaN where real arguments have no real value.
    values: Callable[..., Any]
    # On fractions; it may give None, if the result is not plainly rational.
    exact: Callable[..., Fraction | None] | None = None
    # On one-sided Taylor series.
    taylor: Callable[..., Series]
    # From the value and the arguments: the partial derivatives, up to sign. None for a step function.
    slopes: Callable[..., tuple[Any, ...]] | None
    # From the value and the arguments: a bound on the error that `values` commits on exact arguments.
    rounding: Callable[..., Any]
    scaling: Scaling
    # On nodes: every place where it is not analytic, or may change too quickly to be seen by sampling.
    roughness: Callable[..., list[Locus]]
    # On real nodes: the formulas that the operation switches between.
    branches: Callable[..., list[Node]] | None = None
    # On nodes: an equal formula, in which a difference or a pole that the operation hides is in sight.
    exposed: Callable[..., Node] | None = None
    # From the order of a Bessel function: the power of its argument that it follows near zero.
    power_at_zero: Callable[[Fraction], Fraction] | None = None


class Tailored(str):
    """The name of an operation that was made for one formula, as a polygon is for its vertices.

    It is not in the table, and brings its own entry.
    """

    @cached_property
    def entry(self) -> Operation:
        raise NotImplementedError


OPERATIONS: dict[str, Operation] = {}
_BY_UFUNC: dict[str, Operation] = {}


def register(*entries: Operation) -> None:
    """Entries build trees from one another, so the table is filled only once all are written."""
    OPERATIONS.update((entry.name, entry) for entry in entries)
    _BY_UFUNC.update((name, entry) for entry in entries for name in entry.ufuncs)


def operation(name: str) -> Operation:
    if name in OPERATIONS:
        return OPERATIONS[name]
    if isinstance(name, Tailored):
        return name.entry
    raise UnknownOperation(name)


def for_ufunc(name: str) -> Operation | None:
    """The operation that the ufunc with this `__name__` computes, if there is one."""
    return _BY_UFUNC.get(name)
