"""Hints: formulas by which the owner of a Python function says where it is rough. They never give values."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from ..base.errors import InputError, about, quoted
from ..formula.objects import as_formula
from ..formula.operations import combine, operation
from ..formula.tree import Node, number

MOST_HINTS = 1000


def read_hints(given: object) -> tuple[str, ...]:
    """From one formula, or a list of them. A polygon or a sympy expression is a formula too."""
    if given is None:
        return ()
    with about("the hint"):
        hints: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        if len(hints) > MOST_HINTS:
            raise InputError(f"there are {len(hints)}, and the limit is {MOST_HINTS}")
        texts: list[Any] = list(map(as_formula, hints))
        for text in texts:
            if not isinstance(text, str):
                raise InputError(
                    f"expected a formula, such as 'hypot(x - 0.4, y) < 0.005', not {quoted(text)}"
                )
    return tuple(texts)


def rough_like(hints: Sequence[Node]) -> Node | None:
    """One formula that is rough wherever any of these is. None if they are all constant."""
    return rough_as_any([part for hint in hints if hint.variables for part in _with_zeros(hint)])


def rough_as_any(parts: Sequence[Node]) -> Node | None:
    """One formula with the features of all these, and no others."""
    if len(parts) < 2:
        return parts[0] if parts else None
    # In a plain sum, `r < 0.5` and `r > 0.5` would cancel. Logarithms of whole numbers seldom do.
    terms = [combine("*", number(math.log(index + 2)), part) for index, part in enumerate(parts)]
    return reduce(lambda a, b: combine("+", a, b), terms)


def _with_zeros(hint: Node) -> list[Node]:
    """Whoever gives a difference or a smooth formula, such as `y - x^2`, means the curve where it is zero."""
    is_smooth = not any(
        operation(node.op).roughness(*node.args) for node in hint.order if node.args and node.variables
    )
    if (is_smooth or hint.op == "-") and not (hint.is_complex or hint.is_condition):
        return [hint, combine(">", hint, number(0))]
    return [hint]
