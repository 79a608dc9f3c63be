"""Cut the text of a formula into numbers, words and signs, each in its usual spelling."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..base.errors import InputError
from .spellings import MODULES, SPELLINGS

LONGEST = 20_000  # characters: room for a polynomial of a thousand terms
MOST_VERTICES = 10_000  # of all the polygons in a formula. Their coordinates do not count towards its length
_LONGEST_VERTEX = 100  # characters, on average: two floats take 50

_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_WORD = r"[A-Za-z_][A-Za-z_0-9]*"
_MODULE = "|".join(map(re.escape, sorted(MODULES, key=len, reverse=True)))
NAME = re.compile(rf"{_WORD}|\S")  # any other letter stands alone, so that 2πr is a product
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[ijJ](?![A-Za-z_0-9]))?)"
    r"|(?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    rf"|(?P<module>{_MODULE})\.(?P<member>{_WORD})|\*\*|[<>=!~]=|&&|\|\||\.[*/^]|`(?P<marked>{_WORD}|\w)`|{NAME.pattern}"
)


class Token(NamedTuple):
    text: str  # in its usual spelling, and without a module; empty at the end of the formula
    typed: str
    start: int
    end: int
    is_number: bool = False
    module: str = ""  # the np of np.exp
    is_superscript: bool = False
    is_marked: bool = False  # in backquotes, so that it can only be a parameter


@lru_cache(256)
def tokens(text: str) -> tuple[Token, ...]:
    """Their places are those in the text with single spaces."""
    if len(text) > LONGEST:
        _check_length(text)
    text = " ".join(text.split())
    found = []
    for match in _TOKEN.finditer(text):
        typed, word = match.group(), match["member"] or match.group()
        if match["superscript"]:  # a power's sign, and then its whole exponent
            for part in ("^", *re.findall(r"-|\d+", typed.translate(_LOWERED))):
                found.append(Token(part, typed, *match.span(), part.isdigit(), is_superscript=True))
        elif name := match["marked"]:
            found.append(Token(name, name, *match.span(), is_marked=True))
        else:
            usual = SPELLINGS.get(word, word)
            found.append(Token(usual, typed, *match.span(), bool(match["number"]), match["module"] or ""))
    return (*found, Token("", "", len(text), len(text)))


def _check_length(text: str) -> None:
    """Count the characters outside the brackets of polygons, and the coordinates inside them."""
    most, outside, coordinates, depth, start = LONGEST + MOST_VERTICES * _LONGEST_VERTEX, len(text), 0, 0, 0
    for sign in re.finditer(r"\bpolygon\s*[(\[]|[(\[,\])]", text[:most]):
        if sign[0] == ",":
            coordinates += depth == 1
        elif sign[0] in ")]":
            outside -= sign.end() - start if depth == 1 else 0
            depth = max(depth - 1, 0)
        elif depth:
            depth += 1
        elif len(sign[0]) > 1:
            depth, start, coordinates = 1, sign.start(), coordinates + 1
    if coordinates > 2 * MOST_VERTICES:
        raise InputError(f"the formula's polygons pass the limit of {MOST_VERTICES} vertices")
    if outside > LONGEST + coordinates * len(" or ") or len(text) > most:
        raise InputError(f"the formula is longer than the limit of {LONGEST} characters")
