"""Prune a formula in each of many small boxes: find the operations whose roughness can reach its value there.

The side of a hexagon is a whole line to its indicator, but acts only between two corners. To see that, bound
every part of the formula on the box, from the leaves up. A smooth part is bounded from its samples; above
a jump or a kink, where samples could miss a slit, the bounds follow by interval arithmetic. Then go down
from the root, past the branches that are not taken and the masks that are wholly on or off.

This is the pruning step of Saye's quadrature on implicit domains, as in `prune` of his library algoim.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..formula.tree import COMPARISONS, Node
from .indicators import loci_of
from .level_sets import is_step

_CHOOSERS = (*COMPARISONS, "max", "min", "*", "and", "or", "where")

Range = tuple[Array, Array]  # the least and the greatest value, by box


@dataclass(frozen=True)
class Switches:
    """The parts of some formulas, arguments first."""

    roots: tuple[Node, ...]
    switched: tuple[Node, ...]  # the jumps and kinks, and everything that is computed from them
    leaves: tuple[Node, ...]  # the smooth, real formulas that those take
    carriers: tuple[Node, ...]  # the switched, the operations asked about, and all that is computed from them

    @property
    def may_prune(self) -> bool:
        """Whether anything can be switched off: by a mask, or as a branch that is not taken."""
        rough = set(self.carriers)
        return any(
            node.op in _CHOOSERS
            and any(arg in rough for arg in node.args)
            and (node.op != "*" or all(arg.variables for arg in node.args))
            for node in self.switched
        )


def switches(roots: Sequence[Node], asked: set[Node]) -> Switches:
    switched: dict[Node, None] = {}
    carriers: dict[Node, None] = {}
    for node in dict.fromkeys(node for root in roots for node in root.order if node.variables and node.args):
        if any(arg in switched for arg in node.args) or _is_switch(node):
            switched[node] = None
        if node in asked or node in switched or any(arg in carriers for arg in node.args):
            carriers[node] = None
    leaves = (arg for node in switched for arg in node.args if arg not in switched)
    sampled = dict.fromkeys(leaf for leaf in leaves if leaf.variables and not leaf.is_complex)
    return Switches(tuple(roots), tuple(switched), tuple(sampled), tuple(carriers))


def _is_switch(node: Node) -> bool:
    return any(locus.kind in ("jump", "kink") for locus in loci_of(node))


def branches_of(origin: Node, indicator: Node) -> tuple[Node, ...]:
    """In max(max(a, b), c), the kink at a = c needs a to be taken. These are the branches that one needs."""
    if indicator.op != "-" or origin.op not in (*COMPARISONS, "max", "min"):
        return ()
    pairs = list(zip(indicator.args, origin.args, strict=True))
    if not all(branch in _chain(arg) for branch, arg in pairs):
        return ()
    return tuple(branch for branch, arg in pairs if branch is not arg and branch.variables and branch.args)


def _chain(node: Node, depth: int = 2) -> list[Node]:
    """With the arguments of its maxima and minima, as deep as the table of operations names their kinks."""
    if not depth or node.op not in ("max", "min"):
        return [node]
    return [node, *(each for arg in node.args for each in _chain(arg, depth - 1))]


def acting(parts: Switches, least: Array, greatest: Array) -> tuple[dict[Node, Array], dict[Node, Array]]:
    """By box: whether each carrier's roughness can show; and whether each of their arguments' values can.

    The bounds are by leaf and box.
    """
    everywhere = np.ones(least.shape[1:], bool)
    unknown = np.full(least.shape[1:], -np.inf), np.full(least.shape[1:], np.inf)
    ranges = {leaf: (least[index], greatest[index]) for index, leaf in enumerate(parts.leaves)}

    def range_of(node: Node) -> Range:
        if node.value is None or node.is_complex:
            return ranges.get(node, unknown)
        return (np.float64(node.value.real),) * 2  # type: ignore[return-value]

    for node in parts.switched:
        if not node.is_complex and (found := _range(node, *map(range_of, node.args))):
            ranges[node] = found
    is_used: dict[Node, Any] = dict.fromkeys(parts.roots, everywhere)
    acts = {}
    for node in reversed(parts.carriers):
        can_switch, by_argument = _matters(node, *map(range_of, node.args))
        used = is_used[node]
        acts[node] = used if can_switch is True else used & can_switch
        for arg, matters in zip(node.args, by_argument, strict=True):
            if arg.args:
                own = used if matters is True else matters if used is everywhere else used & matters
                is_used[arg] = is_used[arg] | own if arg in is_used else own
    return acts, is_used


def _range(node: Node, a: Range, *others: Range) -> Range | None:
    """None where nothing is known. A bound that is NaN says nothing either."""
    op, b = node.op, others[0] if others else a
    if op in COMPARISONS:
        low, high = (a, b) if op[0] == "<" else (b, a)
        return 1.0 * (low[1] < high[0]), 1.0 * ~(low[0] > high[1])
    if op in ("max", "or"):
        return np.maximum(a[0], b[0]), np.maximum(a[1], b[1])
    if op in ("min", "and"):
        return np.minimum(a[0], b[0]), np.minimum(a[1], b[1])
    if op == "abs":
        return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])
    if op in ("+", "-"):
        return (a[0] + b[0], a[1] + b[1]) if op == "+" else (a[0] - b[1], a[1] - b[0])
    if op in ("neg", "not"):
        return (op == "not") - a[1], (op == "not") - a[0]
    if op == "*" or (op == "/" and node.args[1].value):
        products = np.array([p * (q if op == "*" else 1 / q) for p in a for q in b])
        return products.min(axis=0), products.max(axis=0)
    if op == "where":
        is_on, is_off, c = a[0] > 0, _is_zero(a), others[1]
        both = np.minimum(b[0], c[0]), np.maximum(b[1], c[1])
        least, greatest = (np.where(is_on, b[end], np.where(is_off, c[end], both[end])) for end in (0, 1))
        return least, greatest
    return None


def _is_zero(a: Range) -> Array:
    return (a[0] == 0) & (a[1] == 0)


def _matters(node: Node, a: Range, *others: Range) -> tuple[Array | bool, Sequence[Array | bool]]:
    """Whether the operation can be rough itself, and whether each argument can change its value."""
    op, b = node.op, others[0] if others else a
    if op in (*COMPARISONS, "max", "min"):
        may_be_above, may_be_below = ~(a[1] < b[0]), ~(a[0] > b[1])
        meets = may_be_above & may_be_below
        if is_step(node):
            return meets, (meets, meets)
        return meets, (may_be_above, may_be_below) if op == "max" else (may_be_below, may_be_above)
    if op in ("*", "and"):
        return True, (~_is_zero(b), ~_is_zero(a))
    if op == "or":
        return True, (~(b[0] > 0), ~(a[0] > 0))
    if op == "where":
        return True, (True, ~_is_zero(a), ~(a[0] > 0))
    return True, (True,) * len(node.args)
