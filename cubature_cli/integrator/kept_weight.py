"""A weight on its disc and region, with the work done on it so far.

Problems that hold the same KeptWeight share that work. Nothing is shared in any other way: a Python
function may give other values tomorrow, so only its caller can say how long its samples are good for.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..adaptive.pieces.weight import weight_for
from ..formula.operations import combine
from ..formula.tree import Node
from ..functions.calls import Source, label
from ..functions.interpolators import table_of
from ..functions.returned import Measured
from ..rules.build import build_rule, rule_notes
from ..rules.rule import Rule, Sizes
from ..weights.weight import FULL_PRECISION, Weight
from .named import Named
from .statement import Setup

# Enough to go back and forth among a few sizes; a rule may take 2 GB, so not every one is kept.
_RULES_KEPT = 4


class KeptWeight:
    """`any_tolerance` says that problems with tolerances not yet known will follow.

    The weight is then resolved to full precision from the start, so that one resolution serves them all.
    On weights with a jump or a pole, that took a fifth longer than what the default tolerance needs.
    """

    def __init__(self, setup: Setup, any_tolerance: bool = False) -> None:
        self.setup, self.disc = setup, setup.disc
        source = setup.weight.source
        self.is_complex = isinstance(source, Node) and source.is_complex  # a Python function shows it later
        self.totals_on_plane: dict[float, complex] = {}  # ∫ w by tolerance, for an infinite radius
        self._any_tolerance = any_tolerance
        self._weights: dict[float | None, Weight] = {}
        self._rules: dict[tuple[str, Sizes], tuple[Rule, tuple[str, ...]]] = {}

    def resolved(self, tolerance: float | None = None) -> Weight:
        """With modes good to `tolerance` of ∫|w|, or to full precision. They are found when first used."""
        if self._any_tolerance:
            tolerance = None
        if tolerance not in self._weights:
            accuracy = FULL_PRECISION if tolerance is None else tolerance
            self._weights[tolerance] = weight_for(
                self.setup.weight.source, self.disc, accuracy, self.setup.region
            )
        return self._weights[tolerance]

    def rule(self, method: str, sizes: Sizes) -> tuple[Rule, tuple[str, ...]]:
        """A rule of fixed sizes, and what its user should know about it."""
        found = self._rules.pop((method, sizes), None)
        if found is None:
            rule = build_rule(self.resolved(), method, sizes)
            found = rule, tuple(rule_notes(self.resolved(), method, sizes))
        self._rules[method, sizes] = found  # last, as the most recently used
        if len(self._rules) > _RULES_KEPT:
            del self._rules[next(iter(self._rules))]
        return found

    @cached_property
    def parts(self) -> tuple["KeptWeight", ...]:
        """The real and the imaginary part of a complex weight. Each keeps its own work."""
        sources = (_part(self.setup.weight.source, name) for name in ("real", "imag"))
        setups = (replace(self.setup, weight=Named(label(source), source)) for source in sources)
        return tuple(KeptWeight(setup, self._any_tolerance) for setup in setups)


def _part(source: Source, name: str) -> Source:
    if isinstance(source, Node):
        return combine(name, source, text=f"{name}({source.text})")
    table = table_of(source)
    part = table.part(name) if table else _RealOrImaginary(source, name)
    return Measured(part, hint=getattr(source, "hint", None))


@dataclass(frozen=True, eq=False)
class _RealOrImaginary:
    """The real or the imaginary part of a Python function."""

    function: Callable[..., Any]
    name: str

    @property
    def __name__(self) -> str:
        return f"{self.name}({label(self.function)})"

    def __call__(self, x: Any, y: Any) -> Any:
        return getattr(np, self.name)(self.function(x, y))
