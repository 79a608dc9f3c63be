"""Where to integrate: a disc or an annulus, and the part of it that a condition and a sector leave.

That part is the *region*: one formula, which is 1 inside and 0 outside.
"""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.disc import Disc, make_any_disc
from ..base.errors import InputError, about, quoted
from ..base.lazy import lazy
from ..base.spelling import setting
from ..base.units import without_unit
from ..formula.objects import as_formula, as_region
from ..formula.operations import combine
from ..formula.parser import parse
from ..formula.tree import Node, number
from ..formula.typed import TypedDisc
from ..functions.parameters import Bindings, split_list, value_of, words_in

Length = float | str
Pair = Sequence[float | str] | str
Region = object  # a condition as text or from sympy, a list of vertices, or a polygon with __geo_interface__

_INFINITY = re.compile(r"\+?(?:(?:np|numpy|math)?\.)?(?:inf|infinity|∞)", re.I)  # .inf is YAML's
_TURN = 360
# Degrees. Near 360 an angle is rounded by 6e-14, which leaves a narrower sector hardly four digits.
_NARROWEST = 1e-9
_FURTHEST = 1e6  # degrees; an angle this large is already rounded by a tenth of that
_ROUND_ANGLE = math.pi / 12  # radians: 30 and 45 degrees are multiples of it
_AS_TYPED = 6e-4  # the relative error of 3.14 for pi


@dataclass(frozen=True)
class Domain:
    """As the user gave it: any number may be a constant formula. None is what was not given."""

    radius: object = None
    inner_radius: object = None
    center: object = None
    region: object = None
    sector: object = None

    def __post_init__(self) -> None:
        for name in ("radius", "inner_radius", "center", "sector"):
            if type(given := getattr(self, name)) is not float and given is not None:
                object.__setattr__(self, name, _own_copy(given))
        if self.region is not None:
            with about("the region"):
                object.__setattr__(self, "region", as_region(self.region))

    @lazy
    def disc_words(self) -> frozenset[str]:
        return words_in(self.radius) | words_in(self.inner_radius) | words_in(self.center)

    @lazy
    def words(self) -> frozenset[str]:
        """The names that a parameter could stand for."""
        return self.disc_words | words_in(self.region) | words_in(self.sector)

    @property
    def seems_in_radians(self) -> bool:
        """Whether the sector is written with pi, or ends at what would be a round angle in radians."""
        if self.sector is None:
            return False
        if "pi" in words_in(self.sector):
            return "180" not in str(self.sector) and "360" not in str(self.sector)
        try:
            ends = [abs(float(str(end))) for end in _pair("sector", self.sector, "")]
        except ValueError:  # it has parameters
            return False
        return all(
            end <= math.tau * (1 + _AS_TYPED) and abs(math.remainder(end, _ROUND_ANGLE)) <= _AS_TYPED * end
            for end in ends
        )

    def disc_numbers(self, bindings: Bindings) -> dict[str, Any]:
        """What was given of the disc, under the keywords of `make_disc`."""
        lengths = {"radius": self.radius, "inner_radius": self.inner_radius}
        found = {
            key: bindings.real(setting(key), given) for key, given in lengths.items() if given is not None
        }
        return found if self.center is None else {**found, "center": self.center_at(bindings)}

    def center_at(self, bindings: Bindings) -> tuple[float, ...]:
        return tuple(bindings.real("center", part) for part in _pair("center", self.center, "1.5,0"))

    def disc(self, bindings: Bindings) -> Disc:
        """It need not be proper."""
        if type(self.center) is tuple and {*map(type, (self.radius, self.inner_radius, *self.center))} <= {
            float,
            int,
        }:
            return _plain_disc(self.radius, self.inner_radius, self.center)
        if _is_infinite(self.radius, bindings):
            return make_any_disc(math.inf, **replace(self, radius=None).disc_numbers(bindings))
        return make_any_disc(**self.disc_numbers(bindings))

    @property
    def lengths(self) -> tuple[object, ...]:
        """The radius, the inner radius, and x and y of the centre, with the defaults filled in."""
        x, y = (0, 0) if self.center is None else _pair("center", self.center, "1.5,0")
        inner = 0 if self.inner_radius is None else self.inner_radius
        return 1 if self.radius is None else self.radius, inner, x, y

    def typed_radius(self, bindings: Bindings) -> Node:
        return bindings.constant("radius", 1 if self.radius is None else self.radius)

    def typed_disc(self, bindings: Bindings) -> TypedDisc:
        names = "radius", setting("inner_radius"), "center", "center"
        radius, inner, x, y = map(bindings.constant, names, self.lengths)
        return TypedDisc(radius, inner, (x, y), self.disc(bindings))

    def typed_conditions(self, bindings: Bindings) -> list[Node]:
        """Those that make the region. Unlike `condition`, they leave no decision to floating point."""
        sector = [] if self.sector is None else [_typed_sector(self.sector, bindings)]
        return sector + ([] if self.region is None else [_region(self.region, bindings)])

    def condition(self, bindings: Bindings) -> Node | None:
        """The region, or None where it is the whole disc."""
        region = None if self.region is None else _region(self.region, bindings)
        sector = None if self.sector is None else _sector(self.sector, bindings)
        if region is not None and region.value is not None:  # as in `d < 1`, with d a parameter
            return sector if region.value else region
        if region is None or sector is None:
            return region or sector
        return replace(combine("and", sector, region), text=f"({sector.text}) and ({region.text})")


@lru_cache(64)  # a fit gives the same numbers in every call
def _plain_disc(radius: object, inner_radius: object, center: tuple[object, ...]) -> Disc:
    return Domain(radius, inner_radius, list(center)).disc(Bindings())


def _own_copy(given: object) -> object:
    """With text for sympy's expressions. A proof reads it later, when the caller's list may have changed."""
    if type(given) in (list, tuple):
        return type(given)(map(as_formula, given))  # type: ignore[call-arg, call-overload]
    return given.copy() if isinstance(given, np.ndarray) else as_formula(given)


def _is_infinite(radius: object, bindings: Bindings) -> bool:
    if not isinstance(radius, str):
        return isinstance(radius, numbers.Real) and radius == math.inf
    name = radius.strip()
    return bindings.numbers[name] == math.inf if name in bindings.numbers else bool(_INFINITY.fullmatch(name))


def _pair(name: str, given: object, example: str) -> Sequence[object]:
    pair = split_list(given) if isinstance(given, str) else without_unit(name, given)
    if isinstance(pair, np.ndarray):
        pair = pair.tolist()
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(f"{name} must be two numbers, as in {example}, not {quoted(given)}")
    return pair


def _region(given: object, bindings: Bindings) -> Node:
    with about("the region"):
        if not isinstance(given, str):
            raise InputError(
                f"expected a condition such as 'x^2 + 4*y^2 < 1', or a polygon, not {quoted(given)}"
            )
        tree = bindings.parse(given)
        if not tree.is_condition:
            raise InputError(
                f"{quoted(given)} is not a condition; compare it, as in {quoted(given + ' > 0')}"
            )
    return tree


def _sector_ends(given: object, bindings: Bindings) -> list[Node]:
    parts = _pair("sector", given, "30,120")
    return [bindings.constant("sector", p.removesuffix("°") if isinstance(p, str) else p) for p in parts]


def _sector(given: object, bindings: Bindings) -> Node | None:
    """From A, which belongs to it, anticlockwise to B, which does not. So sectors that meet share no node."""
    ends = _sector_ends(given, bindings)
    first, last = (value_of(end).real for end in ends)
    shown = f"the sector from {first:.15g} to {last:.15g} degrees"
    if max(abs(first), abs(last)) > _FURTHEST:
        raise InputError(f"{shown} has an angle past the limit of {_FURTHEST:g}")
    span = value_of(combine("-", ends[1], ends[0])).real
    if abs(span - _TURN) < _NARROWEST:
        return None
    if abs(span) > _TURN:
        raise InputError(f"{shown} spans more than one turn")
    if not _NARROWEST <= span % _TURN <= _TURN - _NARROWEST:
        raise InputError(f"{shown} has no width; for the whole disc, give 0,360")
    start, stop = (_within_a_turn(end) for end in ends)
    if stop.value == 0:
        text = "phi >= A*pi/180"
    elif start.value == 0:
        text = "phi < B*pi/180"
    else:
        passes_zero = value_of(start).real > value_of(stop).real
        text = f"phi >= A*pi/180 {'or' if passes_zero else 'and'} phi < B*pi/180"
    tree = parse(text, names={"A": start, "B": stop})
    return replace(tree, text=text.replace("A", f"{start.value:.15g}").replace("B", f"{stop.value:.15g}"))


def _typed_sector(given: object, bindings: Bindings) -> Node:
    """For a sector that `_sector` takes. It holds whichever way the start was rounded to within a turn."""
    first, last = _sector_ends(given, bindings)
    span = combine("-", last, first)
    if value_of(span).real < 0:
        span = combine("+", span, number(_TURN))
    start = _within_a_turn(first)
    text = " or ".join(f"(A + {turn})*pi/180 <= phi < (B + {turn})*pi/180" for turn in (-_TURN, 0, _TURN))
    return parse(text, names={"A": start, "B": combine("+", start, span)})


def _within_a_turn(angle: Node) -> Node:
    turns = math.floor(value_of(angle).real / _TURN)
    return combine("-", angle, number(_TURN * turns)) if turns else angle
