"""Formulas that name a file's columns: `rho`, or `{Axial velocity (m/s)}` where a name is no plain word.

A column becomes one more kind of leaf in the formula's tree, and the tree is evaluated at the points. Of a
weight, only the factors that name columns are; the others stay a formula, so that a singular or kinked
factor is still integrated exactly.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..base.errors import InputError, quoted, unknown
from ..formula.operations import combine, operation
from ..formula.parser import names_in, parse
from ..formula.spellings import CONSTANTS, FUNCTIONS, SPELLINGS
from ..formula.tokens import tokens
from ..formula.tree import VARIABLES, Node, number
from ..formula.values import variable, variable_xy
from ..functions.calls import Source
from ..functions.parameters import Bindings
from ..functions.terms import Term
from .points import Block, Lattice, Series
from .reading.names import without_unit
from .reading.table import listed

_BRACED = re.compile(r"\{((?:[^{}]|\{[^{}]*\})*)\}")  # a name may hold braces of its own, as p_{t} does


class UnknownColumn(InputError):
    """A formula names a column that this block lacks."""


@dataclass(frozen=True)
class _Formula:
    tree: Node
    columns: dict[str, Series]  # by the `op` of their leaves


@contextlib.contextmanager
def _about(term: Term) -> Iterator[None]:
    """Say which formula an error is about, and keep its kind."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{term.subject}: {error}") from None


def _only(block: Block, name: str) -> Series | None:
    found = block.column(name)
    exact = [each for each in found if each.name == name]
    if len(exact or found) > 1:
        raise InputError(
            f"{quoted(name)} could be any of the columns {listed([each.name for each in found])}; "
            f"write one in full, as in {{{found[-1].name}}}"
        )
    return (exact or found)[0] if found else None


def _is_exactly_a_column(block: Block, word: str) -> bool:
    return word in map(without_unit, block.names)


def _plain_columns(text: str, bindings: Bindings, block: Block) -> dict[str, Series]:
    """The columns among a formula's words. Variables, parameters and calls keep their meaning."""
    every = tokens(text)
    called = {a.typed for a, b in pairwise(every) if a.text in FUNCTIONS and b.text in ("(", "[")}
    found = {}
    for word in sorted(names_in(text) - bindings.trees.keys() - called):
        if SPELLINGS.get(word, word) in CONSTANTS:
            if _is_exactly_a_column(block, word):
                raise InputError(
                    f"{quoted(word)} is both a constant and a column; write {{{word}}} for the column, "
                    f"or {'1j' if word == 'I' else 'np.' + SPELLINGS.get(word, word)} for the constant"
                )
        elif series := _only(block, word):
            found[word] = series
    return found


def _parsed(term: Term, bindings: Bindings, block: Block) -> _Formula:
    assert isinstance(term.given, str)
    text = term.given
    if term.name != text and _is_exactly_a_column(block, term.name):  # as f1, which the paper has too
        raise InputError(
            f"{quoted(term.name)} is both a column and the name of {quoted(text)}; "
            f"write {{{term.name}}} for the column, or else that formula"
        )
    columns = _plain_columns(_BRACED.sub(" ", text), bindings, block)
    braced: dict[str, str] = {}

    def as_a_word(match: re.Match[str]) -> str:
        series = _only(block, match[1].strip())
        if series is None:
            raise UnknownColumn(unknown("column", match[1].strip(), block.names))
        word = re.sub(r"[^A-Za-z0-9]", "_", match[0])  # as long, so that a message points at the right place
        while braced.setdefault(word, match[0]) != match[0]:
            word += "_"
        columns[word] = series
        before, after = text[match.start() - 1 : match.start()], text[match.end() : match.end() + 1]
        return f"{' ' if before.isalnum() or before == '}' else ''}{word}{' ' if after.isalnum() else ''}"

    plain = _BRACED.sub(as_a_word, text)
    if "{" in plain or "}" in plain:
        raise InputError("a column's name needs a brace at each end, as in {Axial velocity (m/s)}")
    leaves = {
        word: Node(f"column {word}", variables=frozenset([f"column {word}"]), text=word) for word in columns
    }
    try:
        tree = parse(plain, term.other_names, names=bindings.trees | leaves, radius=bindings.radius)
    except InputError as error:
        message = reduce(lambda text, word: text.replace(word, braced[word]), braced, str(error))
        if not message.startswith("unknown name"):
            raise InputError(message) from None
        raise UnknownColumn(
            f"{message}\nThe columns are {listed(block.names, 20)}; write {{braces}} round a long name"
        ) from None
    return _Formula(tree, {leaves[word].op: series for word, series in columns.items()})


def _coordinate(block: Block, name: str) -> Array:
    points = block.points
    disc = Disc(center=points.center or (0.0, 0.0))
    if isinstance(points, Lattice):
        return variable_xy(name, disc, points.x - disc.center[0], points.y[:, None] - disc.center[1])
    return variable(name, disc, points.r, points.phi)


def _at_points(tree: Node, columns: dict[str, Series], block: Block, radius: float | None) -> Array:
    """NaN where a column that it names has no reading, and where it is undefined outside the disc."""

    def visit(node: Node, args: list[Array]) -> Array:
        if node.value is not None:
            return np.asarray(node.value)
        if node.args:
            return operation(node.op).values(*args)
        return _coordinate(block, node.op) if node.op in VARIABLES else columns[node.op].values

    if tree.is_complex:
        raise InputError("it is complex, and samples must be real; take its real and imaginary parts in turn")
    points = block.points
    shape = (len(points.y), len(points.x)) if isinstance(points, Lattice) else points.r.shape
    with np.errstate(all="ignore"):
        values = np.array(np.broadcast_to(tree.fold(visit), shape), float)
    is_missing = np.zeros(shape, bool)
    for name in tree.variables & columns.keys():
        is_missing |= np.isnan(columns[name].values)
    if (is_undefined := ~np.isfinite(values) & ~is_missing).any():
        reach = radius or (points.radius if isinstance(points, Lattice) else None) or np.inf
        is_inside = is_undefined & (_coordinate(block, "r") <= reach)
        if is_inside.any():
            x, y = (np.broadcast_to(_coordinate(block, name), shape)[is_inside][0] for name in "xy")
            raise InputError(
                f"it is undefined or infinite at {np.count_nonzero(is_inside)} point(s) of {block.place}, "
                f"such as x = {x:.6g}, y = {y:.6g}"
            )
    values[is_missing | is_undefined] = np.nan
    return values


def function_series(term: Term, bindings: Bindings, block: Block) -> Series:
    """A formula's value at each of a block's points. One that is a column's name keeps that column's unit."""
    with _about(term):
        if not isinstance(term.given, str):
            raise InputError("samples take a formula of their columns, not a Python function")
        formula = _parsed(term, bindings, block)
        values = _at_points(formula.tree, formula.columns, block, bindings.radius)
    if whole := formula.columns.get(formula.tree.op):
        return replace(whole, name=term.name, values=values)
    return Series(term.name, values)


def named_columns(term: Term, bindings: Bindings, block: Block) -> list[Series]:
    """For a formula that has been read once without a fault."""
    return list(_parsed(term, bindings, block).columns.values()) if isinstance(term.given, str) else []


def _factors(tree: Node) -> list[tuple[str, Node]]:
    """A product's factors, each after the * or / that brings it in."""
    factors, waiting = [], [("*", tree)]
    while waiting:
        sign, node = waiting.pop()
        if node.op in ("*", "/") and node.value is None:
            waiting += [("*" if node.op == sign else "/", node.args[1]), (sign, node.args[0])]
        elif node.op == "neg":
            waiting += [(sign, node.args[0]), ("*", number(-1))]
        else:
            factors.append((sign, node))
    return factors


def _product(factors: list[tuple[str, Node]]) -> Node:
    return reduce(lambda product, factor: combine(factor[0], product, factor[1]), factors, number(1))


def split_weight(term: Term, bindings: Bindings, block: Block) -> tuple[Source, Array | None]:
    """A weight as a function of position, times a value at each point if it names columns."""
    if not isinstance(term.given, str):
        return term.bind(bindings), None
    with _about(term):
        formula = _parsed(term, bindings, block)
        tree, columns = formula.tree, formula.columns
        if tree.variables.isdisjoint(columns):
            return tree, None
        factors = _factors(tree)
        measured = [each for each in factors if not each[1].variables.isdisjoint(columns)]
        known = [each for each in factors if each[1].variables.isdisjoint(columns)]
        values = _at_points(_product(measured), columns, block, bindings.radius)
    text = "1" + "".join(f"{sign}({node.text})" for sign, node in known)
    return replace(_product(known), text=text), values
