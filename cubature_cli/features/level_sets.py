"""Put a formula's indicators into the form that is easiest to search.

The zeros of a product are those of its factors, and |g|, √g and g^p vanish where g does. A simple root of
g is found in a few steps, where the cusp of |g| takes dozens. Likewise hypot(a, b) < c is a² + b² < c²,
which has no cone at its centre. Indicators that then coincide are searched once.
"""

from collections.abc import Sequence
from itertools import chain

from ..formula.operations import combine, operation
from ..formula.tree import Node, number, per_formula
from ..formula.values import distinct_nodes
from .indicators import Indicator, loci_of

# These stay finite where they are singular.
_BOUNDED = ("hypot", "sqrt", "atan2", "abs", "asin", "acos", "acosh", "ellipe")
# The kinds that mark their zeros. On one level set, the later stands for the earlier.
ZEROS = ("kink", "jump", "singular")
SWITCHES = ZEROS[:2]
_LARGEST_ROOT = 1e150  # whose square is still a float
_TWO = number(2)


def level_sets(formula: Node) -> list[Indicator]:
    """A kink or jump that is also singular is listed twice, so that kinks and jumps can be counted."""
    return [each for _, each in with_origins(formula)]


def sets_of(formulas: Sequence[Node]) -> list[Indicator]:
    """One indicator for each level set of a product."""
    return _sets_of(formulas[0]) if len(formulas) == 1 else distinct(list(chain(*map(_sets_of, formulas))))


@per_formula
def _sets_of(formula: Node) -> list[Indicator]:
    return distinct(level_sets(formula))


@per_formula
def with_origins(formula: Node) -> tuple[tuple[Node, Indicator], ...]:
    """Each level set, after the operation that is rough on it."""
    operations = [node for node in formula.order if node.variables and node.args]
    has_steps = any(map(is_step, operations))
    compared_only = _only_compared(formula) if has_steps else ()
    varying: dict[Node, bool] = {}
    for node in formula.order if has_steps else ():  # arguments first, which keeps the recursion shallow
        varying[node] = _varies(node, varying)
    found = []
    for origin in operations:
        for locus in loci_of(origin):
            if locus.kind == "singular" and locus.node in compared_only:
                continue
            is_plain = locus.kind in ZEROS and locus.part == "real" and not locus.node.is_complex
            for node in _factors(locus.node) if is_plain else [locus.node]:
                if not has_steps or _varies(node, varying):
                    found.append((origin, Indicator(node, locus.kind, locus.part)))
    return tuple(found)


def is_unbounded(origin: Node, level_set: Indicator) -> bool:
    """Whether the operation may be infinite there."""
    is_root = origin.op == "^" and origin.args[1].value is not None and origin.args[1].value.real > 0
    return level_set.kind == "singular" and not (is_root or origin.op in _BOUNDED)


def _varies(node: Node, varying: dict[Node, bool]) -> bool:
    """Whether it changes between steps, as x does and sin(floor(x)) does not."""
    if node in varying:
        return varying[node]
    if not (node.variables and node.args):
        return bool(node.variables)
    return not is_step(node) and any(_varies(arg, varying) for arg in node.args)


def distinct(sets: list[Indicator]) -> list[Indicator]:
    """One indicator for each level set."""
    if len(sets) < 2:
        return sets
    _, place = distinct_nodes([each.node for each in sets])
    found: dict[object, Indicator] = {}
    for each in sets:
        is_rough = each.kind in ZEROS
        key = place[each.node], each.part, is_rough or each.kind
        if key not in found or (is_rough and ZEROS.index(each.kind) > ZEROS.index(found[key].kind)):
            found[key] = each
    return list(found.values())


def is_step(node: Node) -> bool:
    return bool(node.args) and operation(node.op).slopes is None


def _only_compared(formula: Node) -> set[Node]:
    """Distances, and what is under their roots, whose values reach the formula only through a step."""
    valued = {formula}
    for node in reversed(formula.order):
        if node in valued and not is_step(node):
            valued.update(node.args)
    roots = [node if node.op == "hypot" else node.args[0] for node in formula.order if _is_root(node)]
    return set(roots) - valued


def _is_root(node: Node) -> bool:
    return node.op in ("hypot", "sqrt") or (node.op == "^" and node.args[1].value == 0.5)


def _square(root: Node) -> Node:
    if root.op != "hypot":
        return root.args[0]
    return combine("+", *(combine("^", side, _TWO) for side in root.args))


def _factors(formula: Node) -> list[Node]:
    """Formulas that between them have the zeros of this one."""
    found, waiting, seen = [], [formula], set()
    while waiting:
        node = waiting.pop()
        if node in seen or not node.variables or node.op == "exp":
            continue
        seen.add(node)
        if (simpler := _simpler(node)) is None:
            found.append(node)
        else:
            waiting += simpler
    return found


def _simpler(node: Node) -> list[Node] | None:
    if not node.args or any(arg.is_complex for arg in node.args):
        return None
    first, last = node.args[0], node.args[-1]
    if node.op == "*":
        return [first, last]
    if node.op in ("neg", "abs", "sqrt", "/"):
        return [first]
    if node.op == "hypot":
        return [_square(node)]
    if node.op == "^" and last.value is not None:
        return [first] if last.value.real > 0 else []
    if node.op in ("-", "max", "min") and (first.value is not None or last.value is not None):
        variable, constant = (last, first) if last.variables else (first, last)
        if constant.value == 0:
            return [variable]
        if node.op == "-" and constant.value is not None:
            return _at_level(*_unscaled(variable, constant.value.real))
    return None


def _unscaled(node: Node, level: float) -> tuple[Node, float]:
    """What is inside a formula's outer constants, and its level where the formula has this one."""
    while node.op in ("+", "-", "*", "/"):
        first, last = node.args
        inner, constant = (first, last.value) if first.variables else (last, first.value)
        if constant is None or (node.op in "*/" and not constant) or (node.op == "/" and inner is last):
            break
        if node.op in "*/":
            level = level / constant.real if node.op == "*" else level * constant.real
        else:
            level = (
                level - constant.real
                if node.op == "+"
                else constant.real + (level if inner is first else -level)
            )
        node = inner
    return node, level


def _at_level(node: Node, level: float) -> list[Node] | None:
    """A distance loses its cone. A band u² < c gets its two sides, which may be too close for any grid.

    A sawtooth rises through c where the one shifted by c drops. Its own drops have an indicator already.
    """
    if not 0 < level < _LARGEST_ROOT:
        return None
    if node.op == "mod" and (period := node.args[1].value) is not None and level < period.real:
        shifted = combine("mod", combine("-", node.args[0], number(level)), node.args[1])
        return [each.node for each in loci_of(shifted)]
    if node.op == "abs" and _unscaled(node.args[0], level)[0].op == "mod":
        return [combine("-", node.args[0], number(side)) for side in (level, -level)]
    if _is_root(node):
        return [combine("-", _square(node), combine("*", number(level), number(level)))]
    power = 2 if node.op == "*" and node.args[0] is node.args[1] else node.op == "^" and node.args[1].exact
    if not (power and power > 0 and power % 2 == 0 and node.args[0].args):  # x² < c touches no ring
        return None
    return [combine(sign, node.args[0], number(level ** (1 / float(power)))) for sign in "-+"]
