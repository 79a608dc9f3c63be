"""Texts that two tools read differently. Each function gives both readings, or None if there is only one.

Some texts have a meaning in polycub's own grammar that one tool does not share, as a < b < c has. They have
two readings only in a formula that shows itself to come from that tool.
"""

import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise

from .spellings import ARRAY_MODULES, LOGIC, TWO_ORDERS
from .tokens import Token
from .tree import Node

Readings = tuple[str, str]

_KEEPING_TYPE = ("min", "max", "abs", "real", "floor", "ceil", "*", "where")  # in numpy, booleans stay so


class Tool(Enum):
    NUMPY = auto()
    MATLAB = auto()
    MATHEMATICA = auto()


def tool_of(tokens: Sequence[Token]) -> Tool | None:
    """The tool that a formula was pasted from: it has that tool's mark, and nothing that the tool lacks."""
    typed = {token.typed for token in tokens}
    modules = {token.module for token in tokens} - {""}
    if typed & set(LOGIC):  # none of the three has these words, for arrays
        return None
    if modules:
        return Tool.NUMPY if modules & set(ARRAY_MODULES) and not typed & {"^", "[", "&&", "||"} else None
    if "**" in typed:
        return None
    if "[" in typed:
        return Tool.MATHEMATICA
    # The point of 2.^x has gone to the number. 2.*x is no mark, as it is common in Python too.
    has_dotted_power = any(a.typed.endswith(".") and b.typed == "^" for a, b in pairwise(tokens))
    return Tool.MATLAB if has_dotted_power or typed & {".*", "./", ".^"} else None


def of_number(typed: str, tool: Tool | None) -> Readings | None:
    if tool is Tool.MATHEMATICA and (parts := re.fullmatch(r"(.*)E([-+])(.*)", typed)):
        return "{}*E {} {}, as in Mathematica".format(*parts.groups()), typed.lower()
    return None


def of_call(function: Token, args: list[Node], texts: list[str], closing: str) -> Readings | None:
    """`texts` are the arguments as typed, and `closing` is the bracket after them."""
    word = function.typed.rpartition(".")[2]
    if function.text in TWO_ORDERS and len(args) == 2:
        first, second = (reading.format(*texts) for reading in TWO_ORDERS[function.text])
        return first, second
    if function.typed in ("EllipticK", "EllipticE") and closing == ")":
        return f"{function.text}(a^2), as in Maple", f"{function.text}(a), as in Mathematica"
    if function.typed == "square":
        return "a^2, as in numpy", "the wave sign(sin(a)), as in MATLAB and scipy.signal"
    if word in ("kn", "yn") and (order := args[0].value) is not None and order.real % 1 > 0:
        return f"{word}({int(order.real)}, ...), as scipy cuts the order", f"{function.text}({texts[0]}, ...)"
    is_ufunc = function.module in ARRAY_MODULES or word in ("minimum", "maximum", "fmin", "fmax")
    if is_ufunc and function.text in ("min", "max", "hypot") and len(args) == 3 and args[2].variables:
        name = function.text
        return f"{name}(a, b), as numpy takes a third argument for its output", f"{name}(a, b, c)"
    if word == "add" and len(args) == 2:
        return of_sum(args[0], args[1], Tool.NUMPY)
    return None


def of_sum(left: Node, right: Node, tool: Tool | None) -> Readings | None:
    if tool is Tool.NUMPY and _may_be_boolean(left) and _may_be_boolean(right):
        return "a | b, as numpy adds conditions", "1*a + b, which is 2 where both hold"
    return None


def _parts(node: Node, through: tuple[str, ...]) -> Iterator[Node]:
    """What is left when these operations are taken apart. The condition of a `where` is no part."""
    waiting, seen = [node], set()
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        if node.op not in through:
            yield node
        elif node.op == "where":  # a product with a guard has become where(guard, the rest, 0)
            waiting += node.args[1:2] if node.args[2].exact == 0 else node.args[1:]
        else:
            waiting += node.args


def _may_be_boolean(node: Node) -> bool:
    """Whether numpy could hold it in an array of booleans. It holds 1 - (x > 0) in integers."""
    return all(part.is_condition and part.op != "-" for part in _parts(node, _KEEPING_TYPE))


def _may_be_integer(condition: Node) -> bool:
    """Python's own True and False are integers too."""
    return any(part.op == "-" or not part.variables for part in _parts(condition, ("and", "or")))


def of_caret(sides: tuple[Node, Node], texts: tuple[str, str], tool: Tool | None) -> Readings | None:
    """Python's ^ is exclusive or. Between these sides a power would be pointless."""
    flags = [_is_zero_or_one(side) for side in sides]
    is_logic = all(is_flag or text == "1" for is_flag, text in zip(flags, texts, strict=True))
    if is_logic and any(flags) and tool not in (Tool.MATLAB, Tool.MATHEMATICA):
        return "{} != {}, the exclusive or of numpy".format(*texts), "the power {}**{}".format(*texts)
    return None


def _is_zero_or_one(node: Node) -> bool:
    return node.is_condition or (node.op == "where" and all(arg.exact in (0, 1) for arg in node.args[1:]))


def of_chain(signs: list[str], tool: Tool | None) -> Readings | None:
    """Of comparisons in a row, such as a < b < c."""
    if len(signs) < 2:
        return None
    first, second = signs[:2]
    both = f"(a {first} b) && (b {second} c)"
    if tool is Tool.MATLAB or "~=" in signs:
        return both, f"(a {first} b) {second} c, as in MATLAB"
    if tool is Tool.MATHEMATICA and set(signs) <= {"!=", "≠"}:
        return both, "that and a != c, as in Mathematica"
    return None


def of_binding(left: list[Node], sign: str, right: list[Node], tool: Tool | None) -> Readings | None:
    """Of two operands of logic, each as the sides that it compares, as in x > 0 & (y > 0).

    numpy binds & and | before a comparison, which has a value if whole numbers or conditions stand by them.
    """
    if sign not in ("&", "|") or tool is Tool.MATLAB:
        return None
    compared = [side for side, sides in ((left[-1], left), (right[0], right)) if len(sides) > 1]
    is_doubtful = any(side.is_condition or tool is Tool.NUMPY for side in compared)
    if is_doubtful and _is_whole(left[-1]) and _is_whole(right[0]):
        return f"{sign} before the comparison, as in numpy", "after it, as in MATLAB"
    return None


def _is_whole(node: Node) -> bool:
    parts = _parts(node, (*_KEEPING_TYPE, "+", "-", "neg"))
    return all(part.is_condition or (part.exact is not None and not part.exact % 1) for part in parts)


def of_number_in_logic(
    operand: Node, text: str, beside: tuple[str, str], tool: Tool | None, is_tested: bool
) -> Readings | None:
    """Of an operand that Python holds as a number, with the signs before and after it, as in n & 1.

    `is_tested` says that it matters only whether the whole is zero, as in the first argument of `where`.
    """
    before, after = beside
    if tool is Tool.NUMPY and before == "~" and _may_be_integer(operand):
        return f"not {text}", f"-1 - {text}, as Python inverts an integer"
    if operand.is_condition or operand.value is None or operand.value in (0, 1) or tool is Tool.MATLAB:
        return None
    if before in ("not", "!"):
        return None
    if operand.value.real % 1 == 0 and (before == "~" or {before, after} & {"&", "|"}):
        return f"the condition {text} != 0, as in MATLAB", "its binary digits, as in Python"
    if not is_tested and (after == "or" or (before in ("and", "or") and after != "and")):
        return f"the condition {text} != 0", f"the value, as in Python: where(..., {text}, ...)"
    return None
