"""Turn the text of a formula into its tree, by recursive descent. From the loosest binding to the tightest:

    logic      = {"not"} comparison {("and" | "or") {"not"} comparison}      "and" binds before "or"
    comparison = sum {("<" | ">" | "<=" | ">=" | "==" | "!=") sum}
    sum        = product {("+" | "-") product}
    product    = signed {["*" | "/"] signed}
    signed     = ("+" | "-") signed | atom ["^" signed]
    atom       = number | name | "(" logic ")" | function "(" logic {"," logic} ")"

A function's arguments may be in square brackets. Functions and their spellings come from the table of
operations and from `spellings`. Where tools or people would read a text in two ways, it is refused with both;
`readings` knows many such texts.
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ..base.errors import InputError, quoted, unknown
from ..base.spelling import setting
from . import readings
from .operations import OPERATIONS, combine
from .operations.special import zernike
from .polygons import Polygon
from .readings import Readings, Tool
from .spellings import (
    CONSTANTS,
    CURES,
    EQUALITIES,
    FUNCTIONS,
    LOGIC,
    MATLAB_VARIANTS,
    SHORTHANDS,
    SPELLINGS,
    TWO_READINGS,
    VARIANTS,
)
from .tokens import LONGEST, NAME, Token, tokens
from .tree import COMPARISONS, IMAGINARY_UNIT, VARIABLES, Node, number, per_formula
from .typed import MOST_DIGITS

DEEPEST = 100  # a level takes up to seven calls, and Python allows a thousand
_SHOWN_BEFORE, _SHOWN_AFTER = 40, 30  # characters about a mistake, so that the excerpt fits on a line

_ARGUMENTS = {1: "one argument", 2: "two arguments", 3: "three arguments"}
_MAIN_FUNCTIONS = ", ".join(name for name in FUNCTIONS if name not in SHORTHANDS)
_CLOSING = {"(": ")", "[": "]"}
_ONE = number(1)


def parse(
    text: str,
    other_names: tuple[str, ...] = (),
    *,
    names: Mapping[str, Node] | None = None,
    radius: float | Node | None = None,
) -> Node:
    """The tree of a formula. Its `text` is as typed, with the names in it.

    `names` are the parameters. Each stands for a tree, from `parse` or `tree.number`, which becomes part of
    the result, so no evaluator meets a name. A parameter hides a constant or a function that is spelt the
    same; see `check_name`. `radius` is the disc's outer radius, a number or a constant, without which
    `zernike` is refused.
    `other_names` cannot be part of a formula, but may be suggested for a name that is unknown.

    >>> parse("2*b", names={"b": parse("a/3", names={"a": parse("0.1")})}).exact
    Fraction(1, 15)
    """
    if text == _ONE.text:  # the weight of most integrals
        return _ONE
    used = names_in(text)
    bound = tuple((name, node) for name, node in (names or {}).items() if name in used)
    try:
        return _parsed(text, other_names, bound, radius if "zernike" in used else None)
    except InputError:
        if len(bound) == len(names or {}):
            raise
    # Fail again with all the parameters in sight, so that the message can suggest one.
    return _Parser(text, other_names, names or {}, radius).formula()


@lru_cache(256)
def _parsed(
    text: str, other_names: tuple[str, ...], names: tuple[tuple[str, Node], ...], radius: float | Node | None
) -> Node:
    """The same tree for as long as the parameters that it uses stay the same, with all that it has cached."""
    return _Parser(text, other_names, dict(names), radius).formula()


def forget() -> None:
    """Drop the kept trees, so that a benchmark times a first call."""
    for cached in (_parsed, names_in, tokens):
        cached.cache_clear()


@lru_cache(256)
def names_in(text: str) -> frozenset[str]:
    """The words of a text that a parameter could stand for, those of constants and functions among them.

    The text need not parse. It depends on the disc's radius if "zernike" is one of them.

    >>> sorted(names_in("a*sin(theta) + 1e3*e"))
    ['a', 'e', 'sin']
    """
    if text.isdigit():
        return frozenset()
    words = (_suffix(token) if token.is_number else token.typed for token in tokens(text))
    return frozenset(filter(_is_free, words))


def _suffix(token: Token) -> str:
    """The j of 2j, which could be a parameter in a product. Nobody writes such a product as 1j."""
    return token.text[-1] if token.text[-1].isalpha() and token.text[:-1] != "1" else ""


def check_name(name: str) -> None:
    """Refuse a name that a parameter cannot have."""
    if not (name.isidentifier() and NAME.fullmatch(name)):
        raise InputError(f"{quoted(name)} is not a name: use letters, digits and _, with a letter first")
    if not _is_free(name):
        meaning = "a word of logic" if name in LOGIC else "a variable"
        raise InputError(f"the name {quoted(name)} is reserved, as it is {meaning}")


def _is_free(word: str) -> bool:
    return word.isidentifier() and word not in LOGIC and SPELLINGS.get(word, word) not in VARIABLES


@per_formula
def _written_out(formula: Node) -> int:
    """How many operations, numbers and variables it has, if each is counted as often as it is used."""
    return formula.fold(lambda _, sizes: 1 + sum(sizes))


def _first_undefined(node: Node, below: list[Node | None]) -> Node | None:
    """A constant with no value that the node needs. Logic and `where` may do without some of theirs."""
    is_undefined = node.value is not None and not np.isfinite(node.value)
    if node.op in ("and", "or") and not is_undefined:
        return None
    if node.op == "where":
        condition = node.args[0].value
        below = below[:1] if condition is None else [below[0], below[1 if condition else 2]]
    return next(filter(None, below), node if is_undefined else None)


class _Parser:
    """One method for each rule of the grammar. Equal subformulas become one node."""

    def __init__(
        self, text: str, other_names: tuple[str, ...], names: Mapping[str, Node], radius: float | Node | None
    ) -> None:
        self.tokens = tokens(text)
        self.text = " ".join(text.split())
        self.tool = readings.tool_of(self.tokens)
        self.other_names = other_names
        self.names = names
        self.radius = radius
        self.position = 0
        self.last, self.token = (
            self.tokens[-1],
            self.tokens[0],
        )  # the one before the position, and the one at it
        self.depth = 0
        self.known: dict[object, Node] = {}
        self.adopted: dict[Node, Node] = {}  # for a node of a parameter, its like in this formula
        self.added = 0  # the size of the parameters, written out
        self.definitions = 0
        self.undefined: dict[Node, int] = {}  # constants with no value, and where they start
        self.condition_ends: dict[int, int] = {}  # of each atom that is a condition, by where it starts
        self.factor_ends: dict[int, int] = {}  # likewise, of each atom with its sign and its exponent
        self.power_signs: dict[int, Token] = {}  # of each power, by the position of the token after it

    # Tokens and messages

    def take(self) -> Token:
        self.position += 1
        self.last, self.token = self.token, self.tokens[self.position]
        return self.last

    def since(self, start: int) -> str:
        return self.text[start : self.last.end]

    def fail(self, problem: str, at: int, after: str = "") -> NoReturn:
        start = max(0, at - _SHOWN_BEFORE)
        excerpt = "".join(c if c.isprintable() else "?" for c in self.text[start : at + _SHOWN_AFTER])
        raise InputError(
            f"{problem} (at character {at + 1})\n    {excerpt}\n    {' ' * (at - start)}^{after}"
        )

    def ambiguous(self, start: int, first: str, second: str) -> NoReturn:
        """Refuse the text from `start` to here."""
        first, second = (quoted(reading, 100)[1:-1] for reading in (first, second))
        self.fail(
            f"{quoted(self.since(start))} has two readings: {first}; or {second}. Write the one you mean",
            start,
        )

    def require_one_reading(self, start: int, found: Readings | None) -> None:
        if found:
            self.ambiguous(start, *found)

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.token
        if not token.text:
            self.fail(f"the formula ends where {wanted} should follow", token.start)
        cure = CURES.get(token.typed)
        if token.text in ("[", "{", ",") and self.has_bracketed_vertices():
            cure = "write polygon(x1, y1, x2, y2, ...), the vertices without brackets of their own"
        elif token.is_number:
            cure = "write * for a product"
        elif token.typed == "!" and (self.last.typed.isalnum() or self.last.text in _CLOSING.values()):
            cure = "write factorial(a)"
        elif token.text == "not":
            cure = "put it in brackets with its condition"
        elif token.text == "," and self.tokens[self.position + 1].is_number:
            cure = "decimals take a point"
        elif (
            token.text == "," and wanted == "an operator" and any(t.text in COMPARISONS for t in self.tokens)
        ):
            cure = "join conditions with and, or with or"
        hint = f"; {cure}" if cure else ""
        self.fail(f"expected {wanted}, not {quoted(token.typed)}{hint}", token.start)

    def has_bracketed_vertices(self) -> bool:
        """Whether a polygon's first argument opens with a bracket, as a pair or a list would."""
        texts = [token.text for token in self.tokens[: self.position + 1]]
        return any(a == "polygon" and b in "([{" for a, b in zip(texts, texts[2:], strict=False))

    def unknown_name(self, token: Token) -> NoReturn:
        name = token.typed
        if name in self.other_names:
            self.fail(f"{quoted(name)} is a name, which cannot be part of a formula", token.start)
        is_called = self.token.text in _CLOSING
        names = [*self.other_names, *self.names, *VARIABLES, "theta", "pi", "e"]
        if is_called or len(name) > 2:  # a letter or two is more likely a parameter than a misspelt function
            names += ["ln", *FUNCTIONS]
        problem = unknown("name", name, names)
        cure = CURES.get(token.text, "write * for a product" if set(name) <= set(VARIABLES) else None)
        if name == "lambda" and ":" not in self.text:  # a wavelength
            cure = None
        if cure:
            problem = f"unknown name {quoted(name)}; {cure}"
        elif not problem.endswith("?"):
            problem = f"unknown name {quoted(name)}" + (
                f"; choose from {_MAIN_FUNCTIONS}" if is_called else ""
            )
        self.fail(problem, token.start, "" if cure and is_called else self.parameter_hint(token))

    def parameter_hint(self, token: Token) -> str:
        if not _is_free(token.typed) or len(token.typed) > _SHOWN_AFTER:
            return ""
        return (
            f"\nIf {token.typed} is a parameter, give it a value, as in {setting('params', {token.typed: 1})}"
        )

    # Nodes

    def node(self, start: int, op: str, *operands: Node | float) -> Node:
        args = tuple([each if isinstance(each, Node) else self.adopt(number(each)) for each in operands])
        if (op, args) in self.known:
            return self.known[op, args]
        try:
            made = combine(op, *args, text=self.since(start))
        except InputError as error:
            self.fail(str(error), start)
        if made.value is not None and not cmath.isfinite(made.value):
            self.undefined.setdefault(made, start)
        return self.known.setdefault((op, args), made)

    def variable(self, name: str) -> Node:
        if name not in self.known:
            self.known[name] = Node(name, variables=frozenset([name]), text=name)
        return self.known[name]

    def adopt(self, tree: Node) -> Node:
        """A tree from elsewhere, made to share its subformulas with this one."""
        if tree not in self.adopted:
            for node in tree.order:
                args = tuple(self.adopted[arg] for arg in node.args)
                key: object = (node.op, args) if args else node.op
                if node.op == "number":  # a pair of integers is far quicker to look up than a fraction
                    key = None if node.exact is None else node.exact.as_integer_ratio()
                own = node if args == node.args else replace(node, args=args)
                self.adopted[node] = self.known.setdefault(node if key is None else key, own)
        return self.adopted[tree]

    # The grammar

    def formula(self) -> Node:
        if not self.text:
            raise InputError("the formula is empty")
        root = self.logic()
        if self.token.text:
            self.unexpected("an operator")
        if self.undefined and (constant := root.fold(_first_undefined)):
            self.fail(f"{quoted(constant.text)} overflows or is undefined", self.undefined.get(constant, 0))
        return replace(root, text=self.text, definitions=self.definitions)

    def logic(self) -> Node:
        """One loop for all three words, as a method for each would make nesting too deep for Python."""
        start = self.token.start
        alternatives: list[list[Node]] = [[]]
        words: list[Token] = []
        doubt = None  # raised last, as a slip such as 2|x| has a better message
        is_tested = self.position > 1 and self.tokens[self.position - 2].text == "where"
        earlier: list[Node] = []  # the sides of the operand before
        while True:
            joint, negations = self.last.typed, []
            while self.token.text == "not":
                negations.append(self.take())
            first, before = self.token.start, self.last.typed
            operand, sides = self.comparison()
            if not (words or negations or self.token.text in ("and", "or")):
                return operand
            alternatives[-1].append(self.negated(operand, first, negations))
            beside = (before, self.token.typed)
            doubt = doubt or readings.of_number_in_logic(
                operand, self.since(first), beside, self.tool, is_tested
            )
            if earlier:
                doubt = doubt or readings.of_binding(earlier, joint, sides, self.tool)
            earlier = sides
            words += negations
            if self.token.text not in ("and", "or"):
                break
            words.append(self.take())
            if self.last.text == "or":
                alternatives.append([])
        self.require_one_binding(start, words)
        self.require_one_reading(start, doubt)
        terms = [reduce(partial(self.node, start, "and"), each) for each in alternatives]
        return reduce(partial(self.node, start, "or"), terms)

    def negated(self, operand: Node, start: int, negations: list[Token]) -> Node:
        """An operand of logic, which began at `start`, under the "not"s before it."""
        # numpy and MATLAB bind ~ tightly. Without their mark, ~x > 0 is read as "not x > 0".
        is_number = not (operand.variables or operand.is_condition)
        may_be_tight = is_number or self.tool in (Tool.NUMPY, Tool.MATLAB)
        end = self.condition_ends.get(start, self.factor_ends[start] if may_be_tight else self.last.end)
        if negations and negations[-1].typed != "not" and end < self.last.end:
            tight = f"(not {self.text[start:end]}){self.since(end)}"
            self.ambiguous(negations[-1].start, tight, f"not ({self.since(start)})")
        if operand.variables and not operand.is_condition:  # as in "x and y > 0", which is a slip
            has_bar = "|" in (self.token.typed, self.text[:start].rstrip()[-1:])
            cure = CURES["|"] if has_bar else "compare it with something"
            self.fail(f"logic joins conditions, and {quoted(self.since(start))} is not one; {cure}", start)
        for negation in reversed(negations):
            operand = self.node(negation.start, "not", operand)
        return operand

    def require_one_binding(self, start: int, words: list[Token]) -> None:
        """Python and MATLAB bind the signs & and | before any of the words, and before &&."""
        typed = {word.typed for word in words}
        if "|" in typed and typed & {"and", "&&"}:
            self.ambiguous(start, "(a and b) or c", "a and (b or c)")
        for word, after in pairwise(words):
            if word.typed == "not" and after.typed in ("&", "|"):
                self.ambiguous(start, f"(not a) {after.text} b", f"not (a {after.text} b)")

    def comparison(self) -> tuple[Node, list[Node]]:
        """With its sides. `a < b < c` means both comparisons, as it does on paper."""
        start = self.token.start
        sides, signs, tests = [self.sum()], [], []
        make = partial(self.node, start)
        while self.token.text in COMPARISONS or self.token.text in EQUALITIES:
            signs.append(op := self.take().text)
            sides.append(self.sum())
            build = SHORTHANDS[EQUALITIES[op]].build if op in EQUALITIES else None
            tests.append(build(make, *sides[-2:]) if build else make(op, *sides[-2:]))
        self.require_one_reading(start, readings.of_chain(signs, self.tool))
        return reduce(partial(make, "and"), tests) if tests else sides[0], sides

    def sum(self) -> Node:
        start, left = self.token.start, self.product()
        while self.token.text in ("+", "-"):
            op, right = self.take().text, self.product()
            if op == "+":
                self.require_one_reading(start, readings.of_sum(left, right, self.tool))
            left = self.node(start, op, left, right)
        return left

    def product(self) -> Node:
        start, left = self.token.start, self.signed()
        divisor = None  # where the last factor starts, if it divides
        while True:
            if self.token.text in ("*", "/"):
                op = self.take().text
                divisor = self.token.start if op == "/" else None
            elif not self.is_at_a_factor():
                return left
            elif divisor is None:
                op = "*"
            else:
                top, bottom = self.text[start:divisor], self.since(divisor)
                factor = self.next_factor()
                self.ambiguous(start, f"({top}{bottom})*{factor}", f"{top}({bottom}*{factor})")
            left = self.node(start, op, left, self.signed())

    def is_at_a_factor(self) -> bool:
        """Whether a factor follows with no sign.

        A number is one only in Mathematica's spelling, with its square brackets: "x 2" may be a pasted power.
        """
        token = self.token
        if token.is_number:
            is_apart = token.start > self.last.end and not self.last.is_number
            return self.last.text == "]" or (is_apart and "[" in self.text)
        return token.text == "(" or (token.text.isidentifier() and token.text not in LOGIC)

    def next_factor(self) -> str:
        """Read on over one factor, for a message."""
        start = self.token.start
        self.signed()
        return self.since(start)

    def signed(self) -> Node:
        start = self.token.start
        self.depth += 1
        if self.depth > DEEPEST:
            self.fail(f"the formula is nested more than {DEEPEST} levels deep", start)
        if self.token.text in ("+", "-"):
            sign, result = self.take().text, self.signed()
            if sign == "-":
                result = self.node(start, "neg", result)
        else:
            result = self.atom()
            if result.is_condition:
                self.condition_ends[start] = self.last.end
            if self.token.text == "^":
                result = self.power(start, result)
        self.factor_ends[start] = self.last.end
        self.depth -= 1
        return result

    def power(self, start: int, base: Node) -> Node:
        base_text, sign = self.since(start), self.take()
        first = self.token.start
        exponent = self.signed()
        if inner := self.power_signs.get(self.position):  # the exponent is itself a power
            left = f"({self.text[start : inner.start].rstrip()}){self.since(inner.start)}"
            right = f"{base_text}^({self.since(first)})"
            if sign.is_superscript:
                self.ambiguous(start, left, "a power of the exponent, a^(b^c)")
            if self.tool is Tool.MATLAB or ".^" in (sign.typed, inner.typed):
                self.ambiguous(start, f"{left}, as in MATLAB", right)
        self.power_signs[self.position] = sign
        if sign.typed == "^":
            texts = (base_text, self.since(first))
            self.require_one_reading(start, readings.of_caret((base, exponent), texts, self.tool))
        if self.is_at_a_factor() and self.token.start == self.last.end and not sign.is_superscript:
            typed, factor = self.since(first), self.next_factor()
            self.ambiguous(start, f"{base_text}^{typed}*{factor}", f"{base_text}^({typed}*{factor})")
        return self.node(start, "^", base, exponent)

    def atom(self) -> Node:
        token = self.token
        if token.is_number:
            return self.number(self.take())
        if token.text == "(":
            self.take()
            inside = self.logic()
            self.close(")")
            return inside
        if not token.text.isidentifier() or token.text in LOGIC:
            self.unexpected("a number, a name or '('")
        self.take()
        if token.typed in self.names:
            return self.parameter(token)
        if token.is_marked:
            self.fail(f"unknown symbol {quoted(token.typed)}", token.start, self.parameter_hint(token))
        if token.text in VARIABLES and not token.module:
            return self.variable(token.text)
        if token.text in CONSTANTS:
            return self.adopt(CONSTANTS[token.text])
        self.require_one_reading(token.start, TWO_READINGS.get(token.typed) or TWO_READINGS.get(token.text))
        if token.text not in FUNCTIONS:
            self.unknown_name(token)
        return self.call(token)

    def close(self, bracket: str) -> None:
        if self.token.text != bracket:
            self.unexpected(f"'{bracket}'")
        self.take()

    def parameter(self, token: Token) -> Node:
        name, definition = token.typed, self.names[token.typed]
        is_like_a_call = token.text in FUNCTIONS or (definition.variables and self.token.start == token.end)
        if self.token.text == "(" and is_like_a_call:
            module = "np" if hasattr(np, name) else "scipy.special"
            call = (
                f"the function, {module}.{name}(...)"
                if token.text in FUNCTIONS
                else f"a call, which is just {name}"
            )
            self.ambiguous(token.start, f"the parameter in a product, {name}*(...)", call)
        self.definitions = max(self.definitions, definition.definitions + 1)
        if self.definitions > DEEPEST:
            self.fail(f"the parameters' definitions are nested more than {DEEPEST} levels deep", token.start)
        self.added += _written_out(definition)
        if self.added > LONGEST:
            self.fail(f"written out, the parameters pass the limit of {LONGEST} operations", token.start)
        return self.adopt(definition)

    def number(self, token: Token) -> Node:
        digits = token.text.rstrip("ijJ")
        value = float(digits)
        is_zero = not digits.lower().partition("e")[0].strip("0.")
        if len(digits) > MOST_DIGITS or math.isinf(value) or (value == 0 and not is_zero):
            self.fail(f"{quoted(digits)} overflows or underflows floating point", token.start)
        if self.token.start == token.end and self.token.text == "e" and self.is_a_cut_exponent():
            self.take()
            self.ambiguous(token.start, f"{token.text}*10^(...)", f"{token.text}*e")
        self.require_one_reading(token.start, readings.of_number(token.typed, self.tool))
        ratio = (0, 1) if is_zero else Decimal(digits).as_integer_ratio()
        real = self.known.setdefault(ratio, Node("number", value=value, exact=Fraction(*ratio), text=digits))
        if digits == token.text:
            return real
        if (letter := _suffix(token)) in self.names:
            self.ambiguous(token.start, f"{digits}*{letter}, with the parameter", f"the imaginary {digits}*I")
        return self.node(token.start, "*", real, self.adopt(IMAGINARY_UNIT))

    def is_a_cut_exponent(self) -> bool:
        """Whether the e after a number could start its exponent, as in 1e-n. In 2e^x it could not."""
        after = self.tokens[self.position + 1]
        if self.token.typed in self.names:
            return after.start == self.token.end and after.text in ("+", "-", "(")
        return after.text != "^"

    def call(self, function: Token) -> Node:
        name, start = function.text, function.start
        if self.token.text not in _CLOSING:
            problem = f"{function.typed} needs its argument in brackets, as in {function.typed}(x)"
            self.fail(problem, self.token.start, self.parameter_hint(function))
        closing = _CLOSING[self.token.text]
        args: list[Node] = []
        texts = []
        while not args or self.token.text == ",":
            self.take()
            first = self.token.start
            args.append(self.logic())
            texts.append(self.since(first))
        self.close(closing)
        self.require_one_reading(start, readings.of_call(function, args, texts, closing))
        make = partial(self.node, start)
        if name == "polygon":
            return self.polygon(start, args)
        variants = VARIANTS | MATLAB_VARIANTS if self.tool is Tool.MATLAB else VARIANTS
        shorthand = variants.get(function.typed) or SHORTHANDS.get(name)
        if shorthand and shorthand.multiplies:
            return reduce(partial(make, "*"), (shorthand.build(make, arg) for arg in args))
        if name in OPERATIONS and OPERATIONS[name].chains and len(args) > 2:
            return reduce(partial(make, name), args)
        arity = 2 if name == "zernike" else (shorthand or OPERATIONS[name]).arity
        if not arity - (shorthand.optional if shorthand else 0) <= len(args) <= arity:
            self.fail(f"{function.typed} takes {_ARGUMENTS[arity]}, not {len(args)}", start)
        if name == "zernike":
            return self.zernike(start, *args)
        return shorthand.build(make, *args) if shorthand else make(name, *args)

    def polygon(self, start: int, coordinates: list[Node]) -> Node:
        try:
            name = Polygon(coordinates)
        except InputError as error:
            self.fail(str(error), start)
        return self.node(start, name, self.variable("x"), self.variable("y"))

    def zernike(self, start: int, n: Node, m: Node) -> Node:
        if self.radius is None:
            self.fail("zernike cannot be used here, where there is no disc to give its radius", start)
        r = self.variable("r")
        radius = self.adopt(self.radius if isinstance(self.radius, Node) else number(self.radius))
        rho = r if radius.exact == 1 else self.node(start, "/", r, radius)
        try:
            return zernike(partial(self.node, start), n, m, rho, self.variable("phi"))
        except InputError as error:
            self.fail(str(error), start)
