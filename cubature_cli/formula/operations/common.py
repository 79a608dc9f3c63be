"""What many entries share: principal values, bounds on rounding, and the usual kinds of roughness."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...base.arrays import EPS
from ..tree import Node
from .entry import Kind, Locus, operation
from .nodes import combine

# Values


@cache
def _from_scipy(name: str) -> Callable[..., Any]:
    import scipy.special  # late: it takes longer to import than most commands take to run

    return getattr(scipy.special, name)


def scipy_special(name: str) -> Callable[..., Any]:
    return lambda *args: _from_scipy(name)(*args)


def principal(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Adding zero turns −0 into 0, which would otherwise pick the far side of a branch cut."""
    return lambda a: function(a + 0.0)


# Rounding. The tests measure each bound on real and on complex arguments.


def relative(real: float, complex_: float) -> Callable[..., Any]:
    """An error of so many EPS, relative to a real or a complex value."""
    return lambda value, *_: (complex_ if np.asarray(value).dtype.kind == "c" else real) * EPS * abs(value)


def EXACT(*_: Any) -> float:
    return 0.0


NEAREST = relative(0.5, 2)  # IEEE 754 rounds real arithmetic correctly; a complex result takes a few steps
LIBRARY = relative(2, 4)  # elementary functions are good to an ulp or two, but not correctly rounded


# Roughness


def smooth(*_: Node) -> list[Locus]:
    """For an operation that is entire, and no quicker near one value of its argument than elsewhere."""
    return []


def zeros(node: Node, kind: Kind) -> list[Locus]:
    """A complex formula is zero at points, not along curves, so a kink there is the tip of a cone."""
    if node.is_complex:
        return [Locus(node, "singular" if kind == "kink" else kind, "abs")]
    return [Locus(node, kind)]


def steep(node: Node) -> list[Locus]:
    return zeros(node, "steep")


def branch_point(node: Node) -> list[Locus]:
    """That of log(node), with its cut along the negative real axis."""
    cut = [Locus(node, "jump", "imag")] if node.is_complex else []
    return zeros(node, "singular") + cut


def _branches(node: Node, depth: int = 2) -> list[Node]:
    """Smooth formulas that `node` switches between. Their zeros stay apart where its own would crowd.

    Each level of `depth` doubles their number, so two levels give a comparison at most 16 pairs.
    """
    if not (depth and node.variables and node.args) or node.args[0].is_complex:
        return [node]
    branches = operation(node.op).branches
    if branches is None:
        return [node]
    if len(node.args) == 1:
        each = [branches(inner) for inner in _branches(node.args[0], depth - 1)]
        return [branch for alike in zip(*each, strict=True) for branch in alike]
    return [inner for branch in branches(*node.args) for inner in _branches(branch, depth - 1)]


def where_equal(kind: Kind) -> Callable[[Node, Node], list[Locus]]:
    return lambda a, b: [Locus(combine("-", p, q), kind) for p in _branches(a) for q in _branches(b)]
