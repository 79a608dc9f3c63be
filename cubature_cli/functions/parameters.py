"""Parameters: names for numbers and formulas, and the grid of points that their lists and ranges span.

A parameter is bound while a formula is parsed, as an exact constant or as a tree, so a proof never meets a
name. Only `bind_open` leaves the scanned ones as variables. Until then everything is kept as it was given,
which is also how it travels to a worker.
"""

import cmath
import contextlib
import graphlib
import itertools
import math
import numbers
import operator
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, about, quoted
from ..base.limits import real_number, whole_number
from ..base.records import INTEGRAL_KEYS
from ..base.spelling import setting
from ..base.units import without_unit
from ..formula.objects import as_formula, symbol_name
from ..formula.operations import combine
from ..formula.parser import check_name, names_in, parse
from ..formula.tree import Node, number
from ..formula.typed import typed_number

MOST_POINTS = 100_000  # a map of 300 × 300, which takes minutes if each point is rough
MOST_PARAMETERS = 1000  # room for the coefficients of a long expansion
# In MATLAB's [1 -2], the minus sign is no subtraction.
_SPACED_NUMBERS = r"\[?[-+]?[0-9.]+(?: +[-+]?[0-9.]+)+\]|[0-9.]+(?: +[0-9.]+)+"
_VARIES = "it depends on x, y, r or phi"

Params = Mapping[str, Any]  # as a Python caller gives them
Point = tuple[int, ...]  # of a scan: which of its values each scanned parameter has


@dataclass(frozen=True)
class Range:
    """START:STOP:COUNT, each a constant formula."""

    start: str
    stop: str
    count: str


@dataclass(frozen=True)
class Parameter:
    """Each value is a number or a formula's text. One that is not scanned has a single value."""

    name: str
    values: tuple[complex | str, ...] | Range
    is_scanned: bool
    words: frozenset[str]  # the names in its definition


def words_in(given: object) -> frozenset[str]:
    """The names in a text, or in the texts of a list."""
    if isinstance(given, str):
        return names_in(given)
    if isinstance(given, list | tuple):
        return frozenset().union(*(names_in(item) for item in given if isinstance(item, str)))
    return frozenset()


def split_list(text: str) -> list[str]:
    """Cut at the commas that no bracket encloses, but for one pair of brackets around a whole list."""
    text = text.strip()
    depths = list(itertools.accumulate((c in "([{") - (c in ")]}") for c in text))
    is_enclosed = text[:1] + text[-1:] in ("()", "[]", "{}") and 0 not in depths[:-1]
    if is_enclosed and (text[0] != "(" or (",", 1) in zip(text, depths, strict=True)):
        text, depths = text[1:-1], [depth - 1 for depth in depths[1:-1]]
    cuts = [-1, *(at for at, c in enumerate(text) if c == "," and depths[at] == 0), len(text)]
    return [text[before + 1 : after].strip() for before, after in itertools.pairwise(cuts)]


def read_parameters(given: object) -> tuple[Parameter, ...]:
    """From a mapping, or a list of mappings or of texts NAME=VALUE. Each may use only earlier names."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, str | list | tuple):
        pairs = [
            pair
            for item in ([given] if isinstance(given, str) else given)
            for pair in (item.items() if isinstance(item, Mapping) else [_name_and_value(item)])
        ]
    else:
        raise InputError(f"parameters are names with values, as in {_example()}, not {quoted(given)}")
    if len(pairs) > MOST_PARAMETERS:
        raise InputError(f"there are {len(pairs)} parameters, and the limit is {MOST_PARAMETERS}")
    found: dict[str, Parameter] = {}
    for key, value in pairs:
        name: Any = symbol_name(key)
        with about(f"the parameter {quoted(name)}"):
            value = as_formula(value)
            _check_name(name, found)
            values, is_scanned = _definition(value)
            words = words_in(value if isinstance(values, Range) else values)
            found[name] = Parameter(name, values, is_scanned, words)
    _in_order_of_use(found)  # a circle is named as one, before it can be taken for a matter of order
    later = set(found)
    for name, parameter in found.items():
        later.remove(name)
        if early := sorted(parameter.words & later):
            raise InputError(
                f"the parameter {quoted(name)} uses {quoted(early[0])}, which comes after it; "
                "a parameter may use only earlier names"
            )
    return tuple(found.values())


def _example() -> str:
    return setting("params", {"a": 2})


def _name_and_value(text: object) -> tuple[str, str]:
    name, equals, value = str(text).partition("=")
    if not (isinstance(text, str) and equals):
        raise InputError(f"a parameter is a name with a value, as in {_example()}, not {quoted(text)}")
    return name.strip(), value


def _check_name(name: object, taken: Mapping[str, Parameter]) -> None:
    if not isinstance(name, str):
        raise InputError("its name must be text")
    if _reads_as_float(name) and not name.isidentifier():  # YAML has cut {k: 1,2,5} at its commas
        raise InputError("a number is not a name; inside {...}, put a list in square brackets")
    check_name(name)
    if name in taken:
        raise InputError("it is repeated; give it once")
    # A record has the imaginary part of `key` under `key_imag`.
    if name in INTEGRAL_KEYS or name.endswith("_imag"):
        raise InputError("the name is reserved, as it is a key of the records; choose another")


def _definition(value: object) -> tuple[tuple[complex | str, ...] | Range, bool]:
    """The values, and whether they are scanned."""
    if isinstance(value, str):
        if re.search(r"[,; ]\w+=(?!=)", value):
            raise InputError(f"{quoted(value)} defines another too; give each by itself, as in {_example()}")
        if re.fullmatch(_SPACED_NUMBERS, value.strip()):
            raise InputError(f"a list has commas between its values, as in 1,2,5, not {quoted(value)}")
        if ":" in value:
            return _range(value), True
        texts = split_list(value)
        return _values(texts), texts != [value.strip()]
    value = without_unit("it", value)
    if hasattr(value, "__array__"):
        value = np.asarray(value)
        if value.ndim > 1:
            raise InputError(f"a scan takes a flat list of values, not an array of shape {value.shape}")
        value = value if value.ndim else value.item()
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes | set | frozenset):
        return _values(list(itertools.islice(value, MOST_POINTS + 1))), True
    return _values([value]), False


def _range(text: str) -> Range:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3 or not all(parts) or len(split_list(text)) > 1:
        raise InputError(f"a range is START:STOP:COUNT, as in 0:1.2:61, not {quoted(text.strip())}")
    return Range(*parts)


def _values(items: Sequence[object]) -> tuple[complex | str, ...]:
    if len(items) > MOST_POINTS:
        raise InputError(f"its list is longer than a scan's limit of {MOST_POINTS} points")
    if not items:
        raise InputError("its list of values is empty")
    return tuple(map(_value, items))


def _value(item: object) -> complex | str:
    if isinstance(item, float) and item > -math.inf:  # as a long list has them; a radius may be infinite
        return float(item)
    item = as_formula(without_unit("a value", item))
    if item is None or (isinstance(item, str) and not item.strip()):
        raise InputError("a value is missing")
    if isinstance(item, str):
        return math.inf if item.strip().lower() in ("inf", ".inf", "infinity") else item
    if isinstance(item, Decimal):
        return str(item)
    if isinstance(item, bool) or not isinstance(item, numbers.Complex):
        raise InputError(f"a value must be a number or a formula, not {quoted(item)}")
    if isinstance(item, numbers.Real):
        real = real_number("a value", item)
        if isinstance(item, Fraction):
            return f"{item.numerator}/{item.denominator}"  # as a formula, it stays exact
        return int(item) if isinstance(item, numbers.Integral) else real
    if not cmath.isfinite(item):
        raise InputError(f"a value must be finite, not {quoted(item)}")
    return complex(item)


def _in_order_of_use(by_name: Mapping[str, Parameter]) -> list[str]:
    """Each name after those that it uses."""
    uses = {name: sorted(parameter.words & by_name.keys()) for name, parameter in by_name.items()}
    if not any(uses.values()):
        return list(uses)
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"the parameters are circular: {quoted(circle, 200)}") from None


@dataclass(frozen=True)
class Bindings:
    """What the parameters stand for at one point.

    `numbers` has those that are constants, as a record shows them and a Python function gets them. A value
    that was typed as a whole number is an int there, so that it can count or index.
    """

    trees: dict[str, Node] = field(default_factory=dict)
    numbers: dict[str, complex] = field(default_factory=dict)
    radius: float | None = None  # of the disc, for `zernike`
    typed_radius: Node | None = None  # the constant that was given for it, which a proof needs

    def parse(self, text: str, other_names: tuple[str, ...] = ()) -> Node:
        if math.inf in self.numbers.values():
            for name in sorted(names_in(text) & self.numbers.keys()):
                if self.numbers[name] == math.inf:
                    raise InputError(
                        f"{quoted(name)} must be finite in a formula; only the radius may be inf"
                    )
        return parse(text, other_names, names=self.trees, radius=self.typed_radius or self.radius)

    def constant(self, name: str, given: object) -> Node:
        """The tree of a real number that is given as one, or as a constant formula."""
        if type(given) in (float, int):
            return _plain_constant(name, given)
        if not isinstance(given, str) or (_reads_as_float(given) and given.strip() not in self.trees):
            value = real_number(name, given)
            with about(name):
                return typed_number(given if isinstance(given, str | int | Fraction) else value)
        with about(f"{name} must be a number or a constant formula, not {quoted(given)}"):
            tree = self.parse(given)
            if tree.value is None or tree.is_complex:
                raise InputError(_VARIES if tree.value is None else "it is complex")
        return tree

    def real(self, name: str, given: object) -> float:
        return value_of(self.constant(name, given)).real


@lru_cache(64, typed=True)  # a fit gives the same radius and centre in every call
def _plain_constant(name: str, given: float) -> Node:
    real_number(name, given)
    return typed_number(given)


def _reads_as_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def value_of(constant: Node) -> complex:
    assert constant.value is not None
    return complex(constant.value) if constant.is_complex else float(constant.value.real)


def variable_for(name: str) -> str:
    """No operation has such a name, whereas a parameter may be called gamma."""
    return f"${name}"


class Parameters:
    """The parameters of one problem. Several scans make a grid, in which the first varies slowest.

    Making one refuses every fault that does not depend on the point.
    """

    def __init__(self, parameters: Iterable[Parameter] = ()) -> None:
        self.by_name = {parameter.name: parameter for parameter in parameters}
        self.scanned = tuple(name for name, parameter in self.by_name.items() if parameter.is_scanned)
        self._are_needed: dict[frozenset[str], list[bool]] = {}  # by some names, and by scanned parameter
        self._needs: dict[str, frozenset[str]] = {}  # all that each is built on, and itself; in order of use
        for name in _in_order_of_use(self.by_name):
            self._needs[name] = self.needed_by(self.by_name[name].words) | {name}
        varying = {name for name, needs in self._needs.items() if not needs.isdisjoint(self.scanned)}
        fixed = self.bind((), self.by_name.keys() - varying)
        self.shape = tuple(self._count(self.by_name[name], fixed, varying) for name in self.scanned)
        if (count := math.prod(self.shape)) > MOST_POINTS:
            sizes = " × ".join(map(str, self.shape[:8])) + (" × ..." if len(self.shape) > 8 else "")
            shown = sizes if count > 10**18 else f"{sizes} = {count}"
            raise InputError(f"the scan has {shown} points, and the limit is {MOST_POINTS}")

    def overridden(self, others: Sequence[Parameter]) -> "Parameters":
        """With `others` added, each in the place of any that has its name, so that no column moves.

        Their scans keep their own order among those places, since the first that is given varies slowest.
        """
        merged = self.by_name | {each.name: each for each in others}
        scans = {each.name: each for each in others if each.is_scanned}
        in_order = iter(scans.values())
        return Parameters(next(in_order) if name in scans else each for name, each in merged.items())

    def needed_by(self, words: Iterable[str]) -> frozenset[str]:
        """The parameters among these names, and all that they are built on."""
        return frozenset().union(*(self._needs[word] for word in words if word in self._needs))

    def reduced(self, point: Point, words: frozenset[str]) -> Point:
        """With each scanned parameter that these names do not need at its first value."""
        if words not in self._are_needed:
            self._are_needed[words] = [name in self.needed_by(words) for name in self.scanned]
        return tuple(map(operator.mul, point, self._are_needed[words]))

    def points(self) -> Iterator[Point]:
        return itertools.product(*map(range, self.shape))

    def bind(self, point: Point, words: Iterable[str], radius: float | Node | None = None) -> Bindings:
        """The parameters that these names need. Those that they do not need may have no value here."""
        typed, rounded = (radius, value_of(radius).real) if isinstance(radius, Node) else (None, radius)
        bindings = Bindings(radius=rounded, typed_radius=typed)
        needed = self.needed_by(words) if self._needs else ()
        for name in self._needs:
            if name in needed:
                self._add(bindings, name, point)
        return bindings

    def bind_open(self, words: Iterable[str], radius: Node | None = None) -> Bindings:
        """For every point at once: each scanned parameter is a variable, named by `variable_for`."""
        bindings, needed = Bindings(radius=1.0, typed_radius=radius), self.needed_by(words)
        for name in self._needs:
            if name in needed and name in self.scanned:
                variable = variable_for(name)
                bindings.trees[name] = Node(variable, variables=frozenset([variable]), text=name)
            elif name in needed:
                self._add(bindings, name, ())
        return bindings

    def numbers(self, point: Point) -> dict[str, complex]:
        """Every parameter that is a number at this point, in the order given."""
        if (tables := self._tables) is not None:
            return {name: values[0 if axis is None else point[axis]] for name, axis, values in tables}
        bindings = Bindings()
        for name, needs in self._needs.items():
            if needs - {name} <= bindings.trees.keys():
                with contextlib.suppress(InputError):
                    self._add(bindings, name, point)
        return {name: bindings.numbers[name] for name in self.by_name if name in bindings.numbers}

    def columns(self, points: Sequence[Point]) -> dict[str, Array]:
        """The scanned parameters at many points, as complex numbers: NaN where one has no value."""
        if (tables := self._tables) is None:
            numbers = list(map(self.numbers, points))
            return {
                name: np.array([each.get(name, np.nan) for each in numbers], complex) for name in self.scanned
            }
        places = np.array(points).T
        return {
            name: np.array([values[at] for at in places[axis].tolist()], complex)
            for name, axis, values in tables
            if axis is not None
        }

    @cached_property
    def _tables(self) -> list[tuple[str, int | None, Sequence[complex]]] | None:
        """Each number's name, axis and values; if none is built on a scanned one, so that lists will do."""
        built_on = [needs - {name} for name, needs in self._needs.items()]
        if any(not needs.isdisjoint(self.scanned) for needs in built_on):
            return None
        fixed = self.bind((), self.by_name.keys() - self.scanned)
        tables: list[tuple[str, int | None, Sequence[complex]]] = []
        for name, parameter in self.by_name.items():
            if parameter.is_scanned:
                axis = self.scanned.index(name)
                tables.append((name, axis, _all_values(parameter, self.shape[axis], fixed)))
            elif name in fixed.numbers:
                tables.append((name, None, [fixed.numbers[name]]))
        return tables

    def require_single(self, instead: str) -> None:
        if self.scanned:
            raise InputError(f"the parameter {quoted(self.scanned[0])} takes one value here; {instead}")

    def _add(self, bindings: Bindings, name: str, point: Point) -> None:
        parameter, index, count = self.by_name[name], 0, 1
        if parameter.is_scanned:
            axis = self.scanned.index(name)
            index, count = point[axis], self.shape[axis]
        # Before the disc is known, any radius serves: only formulas depend on it, and they cannot set it.
        known = replace(bindings, radius=bindings.radius or 1.0)
        with about(f"the parameter {quoted(name)}"):
            bindings.trees[name], value = _evaluated(parameter, index, count, known)
        if value is not None:
            bindings.numbers[name] = value

    def _count(self, parameter: Parameter, fixed: Bindings, varying: set[str]) -> int:
        """How many values a scanned parameter has. They are checked, unless they vary with another scan."""
        values, is_known = parameter.values, varying.isdisjoint(parameter.words)
        with about(f"the parameter {quoted(parameter.name)}"):
            if not isinstance(values, Range):
                for index, value in enumerate(values):
                    if is_known and isinstance(value, str):
                        _evaluated(parameter, index, len(values), fixed)
                return len(values)
            with about("a range is START:STOP:COUNT"):
                if not varying.isdisjoint(names_in(values.count)):
                    raise InputError("COUNT cannot vary with another scan")
                count = fixed.real("COUNT", values.count)
                if count > MOST_POINTS:
                    raise InputError(f"COUNT is {count:.15g}, and a scan's limit is {MOST_POINTS} points")
                if is_known and fixed.real("START", values.start) == fixed.real("STOP", values.stop):
                    raise InputError("START and STOP must differ")
                return whole_number("COUNT", f"{count:.15g}", 2, MOST_POINTS)


def _evaluated(parameter: Parameter, index: int, count: int, known: Bindings) -> tuple[Node, complex | None]:
    """One of a parameter's values: its tree, and its number if it is a constant."""
    if isinstance(parameter.values, Range):
        return _in_range(parameter.values, index, count, known)
    given = parameter.values[index]
    if not isinstance(given, str):
        return number(given) if given == math.inf else typed_number(given), given
    tree = known.parse(given)
    if tree.value is None:
        if parameter.is_scanned:
            raise InputError(f"a scan takes numbers, not {quoted(given)}: {_VARIES}")
        return tree, None
    is_whole = tree.exact is not None and tree.exact.denominator == 1 and _is_typed_whole(given, known)
    return tree, int(value_of(tree).real) if is_whole else value_of(tree)


def _all_values(parameter: Parameter, count: int, known: Bindings) -> list[Any]:
    """Those of a scanned parameter, as numbers."""
    known, values = replace(known, radius=1.0), parameter.values
    if not isinstance(values, Range):
        return [
            _evaluated(parameter, at, count, known)[1] if isinstance(each, str) else each
            for at, each in enumerate(values)
        ]
    (first, start), (second, _) = (_in_range(values, index, count, known) for index in (0, 1))
    if first.exact is None or second.exact is None:
        return [_in_range(values, index, count, known)[1] for index in range(count)]
    # Python divides whole numbers with one rounding, just as a fraction becomes a float.
    step = second.exact - first.exact
    scale = first.exact.denominator * step.denominator
    tops = (
        int(first.exact * scale) + index * stride for stride in [int(step * scale)] for index in range(count)
    )
    return [top // scale if isinstance(start, int) else top / scale for top in tops]


def _is_typed_whole(text: str, known: Bindings) -> bool:
    """As Python would have it: no decimal point, exponent or quotient, in the text or behind its names."""
    return not re.search(r"[./]|\b\d+[eE]", text) and all(
        isinstance(known.numbers.get(name), int) for name in names_in(text)
    )


def _in_range(ends: Range, index: int, count: int, known: Bindings) -> tuple[Node, complex]:
    """The steps are taken in exact arithmetic, so that 0:1.2:61 holds 0.06, and both of its ends."""
    start, stop = known.constant("START", ends.start), known.constant("STOP", ends.stop)
    if start.exact is not None and stop.exact is not None:
        step = (stop.exact - start.exact) / (count - 1)
        exact = start.exact + index * step
        is_whole = step.denominator == start.exact.denominator == 1
        as_int = is_whole and _is_typed_whole(f"{ends.start} {ends.stop}", known)
        tree = Node("number", value=float(exact), exact=exact, text=str(float(exact)))
        return tree, int(exact) if as_int else float(exact)
    if index in (0, count - 1):
        tree = stop if index else start
    else:
        # A weighted mean of the ends, so that the middle of −a:a is 0 though a is irrational.
        steps = number(count - 1)
        of_start, of_stop = (combine("/", number(part), steps) for part in (count - 1 - index, index))
        tree = combine("+", combine("*", start, of_start), combine("*", stop, of_stop))
    return tree, value_of(tree)
