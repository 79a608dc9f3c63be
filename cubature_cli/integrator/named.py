"""Read a function or a weight as the user gave it: a formula, a number, a name or a Python function."""

import numbers
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..base.changing import changed
from ..base.errors import InputError, about, quoted
from ..formula.objects import as_formula
from ..formula.tree import Node
from ..functions.calls import Source, label
from ..functions.coordinates import read_coordinates
from ..functions.signatures import for_no_function
from ..functions.terms import Term, as_args

Function = str | float | Callable[..., Any]

# The names in Kounchev and Render's tables. A test keeps these in step with the bundled configs.
PAPER_WEIGHTS = {"w1": "(1 + x)/r", "w2": "abs(y)"}
PAPER_FUNCTIONS = {
    "f0": "1 + x^4 + y^3",
    "f1": "1 + r^2*cos(phi)^3 + r^5*sin(phi)^7",
    "f2": "cos(10*x + 20*y)",
    "f3": "30*x^12",
    "f4": "abs(y)",
}


@dataclass(frozen=True)
class Computed:
    """How well an integral is known that stands in for an exact one."""

    error_estimate: float
    converged: bool


@dataclass(frozen=True)
class Named:
    """A weight or a function. `exact` is a function's integral in the setting that holds it, if known."""

    name: str
    source: Source
    exact: complex | None = None
    computed: Computed | None = None  # where `exact` is only a computed reference

    @property
    def formula(self) -> str:
        return label(self.source)

    def is_same(self, other: "Named") -> bool:
        return (
            isinstance(self.source, Node)
            and isinstance(other.source, Node)
            and self.source.same_as(other.source)
        )


def read_term(value: object, subject: str, known: Mapping[str, str], parameters: Collection[str]) -> Term:
    """Text is a formula, or else one of the `known` names in any case, unless a parameter hides that."""
    if not isinstance(value, str):
        with about(subject):
            value = as_formula(value)
    if callable(value):
        return Term(label(value), value, subject)
    if isinstance(value, bool) or not isinstance(value, str | numbers.Number):
        raise InputError(
            f"{subject}: expected a formula or a function f(x, y), not {quoted(value)}"
            + for_no_function(value)
        )
    text = " ".join(str(value).split())
    if text.lower() in known and text not in parameters:
        return Term(text.lower(), known[text.lower()], subject)
    return Term(text, text, subject, tuple(known) if text.isidentifier() else ())


def read_weight(value: object, parameters: Collection[str] = (), subject: str = "the weight") -> Term:
    return read_term("1" if value is None else value, subject, PAPER_WEIGHTS, parameters)


def read_function(
    value: object, parameters: Collection[str] = (), args: object = (), coordinates: object = None
) -> Term:
    term = read_term(value, "the function", PAPER_FUNCTIONS, parameters)
    return changed(term, args=as_args(args), coordinates=read_coordinates(coordinates))
