"""A function or a weight as the user gave it, and the binding of parameters into it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..base.errors import InputError, about, quoted
from ..base.lazy import lazy
from ..base.spelling import setting
from ..formula.parser import names_in
from .calls import Source
from .coordinates import ARGUMENTS, OfTwo
from .hints import rough_like
from .interpolators import Table, as_table
from .parameters import Bindings
from .returned import Measured, Units
from .signatures import check_inputs, keywords, misreading


@dataclass(frozen=True)
class Term:
    """A formula's text, or a Python function. An error's message opens with `subject`."""

    name: str
    given: str | Callable[..., Any]
    subject: str
    other_names: tuple[str, ...] = ()  # to suggest for a name that is unknown
    # The rest concern a Python function.
    args: tuple[Any, ...] = ()  # that it takes after its point
    coordinates: str | None = None  # in which it takes its point, if the user has said
    hints: tuple[str, ...] = ()

    @lazy
    def words(self) -> frozenset[str]:
        """The names that a parameter could stand for: those in the text, or the signature and hints."""
        if isinstance(self.given, str):
            with about(self.subject):
                return names_in(self.given)
        with about("the hint"):
            of_hints = list(map(names_in, self.hints))
        return self._keywords.union(*of_hints)

    @lazy
    def _function(self) -> Callable[..., Any]:
        """One of scipy's interpolators is read as a table, which is a function of x and y."""
        assert callable(self.given)
        with about(self.subject):
            return self.given if self.args else as_table(self.given, self.coordinates)

    @property
    def _form(self) -> str:
        return "xy" if not self.coordinates or isinstance(self._function, Table) else self.coordinates

    @lazy
    def _keywords(self) -> frozenset[str]:
        return keywords(self._function, filled=len(ARGUMENTS[self._form]) + len(self.args))

    @lazy
    def units(self) -> dict[tuple[complex, ...], Units]:
        """Of a Python function, by its parameters: a scan may use its samples again without calling it."""
        return {}

    def doubt(self, is_weight: bool = False) -> str | None:
        """A note, if a Python function's signature suggests other coordinates than it is called with."""
        if isinstance(self.given, str) or not (found := misreading(self._function, self.coordinates)):
            return None
        names, form = found
        called = f"{self.name} is called with {' and '.join(ARGUMENTS[self.coordinates or 'xy'])}"
        if self.coordinates:
            return f"{called} in that order ({setting('coordinates', self.coordinates)}), not with {names}"
        if is_weight:
            return f"{called}, not with {names}: {setting('coordinates')} is for f, and never for the weight"
        return (
            f"{called}, not with {names}. For f({', '.join(ARGUMENTS[form])}), give "
            f"{setting('coordinates', form)}; if x and y are meant, {setting('coordinates', 'xy')} says so"
        )

    def bind(self, bindings: Bindings) -> Source:
        form = (self.coordinates or "xy") if isinstance(self.given, str) else self._form
        with about(self.subject):
            if isinstance(self.given, str):
                if self.args:
                    raise InputError("args go with a Python function; a formula takes params")
                if form != "xy":
                    raise InputError(
                        f"{setting('coordinates')} says how a Python function f is called; "
                        "a formula names x, y, r and phi itself, and a weight always takes x and y"
                    )
                return bindings.parse(self.given, self.other_names)
            names = sorted(self._keywords & bindings.trees.keys())
            if formulas := [name for name in names if name not in bindings.numbers]:
                raise InputError(
                    f"the parameter {quoted(formulas[0])} is a formula, and a Python function takes numbers"
                )
            check_inputs(self._function, form, self.args)
        with about("the hint"):
            hint = rough_like([bindings.parse(text) for text in self.hints])
        given = {name: bindings.numbers[name] for name in names}
        is_ready = form in ("xy", "polar") and not (given or self.args)
        function = self._function if is_ready else OfTwo(self._function, form, self.args, given)
        return Measured(function, self.units.setdefault(tuple(given.values()), Units()), form, hint)


def as_args(args: object) -> tuple[Any, ...]:
    """As in scipy, anything but a tuple is a single argument."""
    return args if isinstance(args, tuple) else (args,)
