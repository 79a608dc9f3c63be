"""Integrate over one piece of the plane: a disc or an annulus, with hints of what the survey found in it."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...adaptive.goal import ZERO, Answer, Goal
from ...base.disc import Disc
from ...formula.operations import combine
from ...formula.parser import parse
from ...formula.tree import Node, number
from ...functions.calls import Source, label
from ...functions.factor import Factor
from ...functions.hints import rough_like
from ...functions.returned import Measured
from ...functions.workers import MapLike
from ..named import Named
from ..statement import Setup
from .narrow import THINNEST_RIDGE
from .outline import Outline
from .product import Product

log = logging.getLogger("cubature_cli")

OnDisc = Callable[[Source, Setup, Goal, MapLike | None], tuple[Answer, Factor]]  # an integral, and its f

RATIO = 4.0  # of a piece's two distances. A power of r takes some twenty rings on that
FEWEST_FOR_A_PIECE = 500  # evaluations
_PEAK_REACH = 30  # widths: a peak this near to a piece may still be felt in it
_FOUND = 0.1  # of a crest's mass, or a peak's height·width²: a piece that holds less has missed it


@dataclass(frozen=True)
class Piece:
    answer: Answer
    function: Factor
    goal: Goal  # that it was integrated to


class Pieces:
    """Keeps each piece, so that a second pass pays only for those that need more digits."""

    def __init__(self, product: Product, setup: Setup, outline: Outline, goal: Goal, on_disc: OnDisc) -> None:
        self._product, self._setup, self._outline, self._goal = product, setup, outline, goal
        self._on_disc = on_disc
        self._spent = 0
        self._kept: dict[tuple[float, float, bool], Piece] = {}

    @property
    def evaluations(self) -> int:
        return self._product.function.evaluations + self._spent

    @property
    def room(self) -> int:
        return self._goal.max_evaluations - self.evaluations

    @property
    def has_room(self) -> bool:
        return self.room >= FEWEST_FOR_A_PIECE

    @property
    def in_order(self) -> tuple[Piece, ...]:
        return tuple(self._kept[key] for key in sorted(self._kept) if not key[2])

    def integrate(self, start: float, end: float, tol: float, atol: float, fades: bool = False) -> Answer:
        """Between two distances. If it `fades`, the integrand is taken smoothly to zero between them."""
        goal = Goal(tol, atol, max(self.room, 1), self._feature_size(start, end))
        if known := self._kept.get((start, end, fades)):
            cannot_improve = not known.goal.is_met(known.answer)
            if cannot_improve or goal.is_met(known.answer) or self.room < known.function.evaluations:
                return known.answer
        inner = self._product.disc.inner_radius
        disc = replace(self._product.disc, radius=inner + end, inner_radius=inner + start)
        function, weight = self._sources(disc, fades)
        setup = replace(self._setup, disc=disc, weight=Named(label(weight), weight))
        answer, factor = self._on_disc(function, setup, goal, self._product.spread)
        self._spent += factor.evaluations
        if not fades and (missed := self._missed(disc, answer)):
            answer = replace(answer, is_trusted=False, notes=(f"the tolerance was not met: {missed}",))
        log.debug(
            "plane: from r = %.3g to %.3g, %s ± %s", inner + start, inner + end, answer.value, answer.error
        )
        self._kept[start, end, fades] = Piece(answer, factor, goal)
        return answer

    def _feature_size(self, start: float, end: float) -> float | None:
        """A ridge's width, or the user's size. That serves the body: far out it could never be paid for."""
        inner = self._product.disc.inner_radius
        widths = [each.width for each in self._outline.crests if start < each.radius - inner <= 2 * end]
        sizes = (
            [max(min(widths), THINNEST_RIDGE * (inner + end))]
            if widths and not self._outline.is_hinted
            else []
        )
        if self._goal.feature_size and start < self._outline.body:
            sizes.append(self._goal.feature_size)
        return min(sizes, default=None)

    def _sources(self, disc: Disc, fades: bool) -> tuple[Source, Source]:
        function, weight = (
            self._hinted(each, disc) for each in (self._product.function, self._product.weight)
        )
        if isinstance(function, Node) and isinstance(weight, Node) and weight.exact != 1:
            # Far out, one may be huge where the other is tiny, and only their product has to be resolved.
            function, weight = _times(function, weight, f"({function.text})*({weight.text})"), number(1)
        if not fades:
            return function, weight
        # At the rims the error function is cut off, within a hundredth of the tolerance of 0 or 1.
        middle = (disc.inner_radius + disc.radius) / 2
        sigma = disc.width / 2 / math.sqrt(math.log(10 / max(self._goal.tol, ZERO)))
        fade = parse(f"erfc((r - {middle!r})/{sigma!r})/2")
        if isinstance(function, Node):
            return _times(function, fade, function.text), weight
        if isinstance(weight, Node):
            return function, _times(weight, fade, weight.text)
        assert isinstance(weight, Measured)
        return function, replace(
            weight, function=partial(_faded, weight.function, disc.center, middle, sigma)
        )

    def _hinted(self, factor: Factor, disc: Disc) -> Source:
        hints = [
            peak.hint(disc.center)
            for peak in self._outline.peaks
            if disc.inner_radius - _PEAK_REACH * peak.width
            < abs(peak.place)
            < disc.radius + _PEAK_REACH * peak.width
        ]
        if factor.whole is not None or not hints:
            return factor.source
        assert isinstance(factor.source, Measured)
        given = [factor.given_hint] if factor.given_hint else []
        return replace(factor.source, hint=rough_like([*given, *hints]))

    def _missed(self, disc: Disc, answer: Answer) -> str | None:
        """What the search has seen in this piece, and the piece's own samples have not."""
        found = answer.l1_norm + answer.error
        for peak in self._outline.peaks:
            is_inside = disc.inner_radius <= abs(peak.place) < disc.radius
            if is_inside and (found < _FOUND * peak.heights * peak.width**2).any():
                return f"a narrow peak was seen at r = {abs(peak.place):.3g}, and was lost again"
        for crest in self._outline.crests:
            if 2 * disc.inner_radius <= crest.radius <= disc.radius and (found < _FOUND * crest.masses).any():
                return crest.trouble()
        return None


def _times(first: Node, second: Node, text: str) -> Node:
    return replace(combine("*", first, second), text=text)


def _faded(
    weight: Callable[..., Any], center: tuple[float, float], middle: float, sigma: float, x: Any, y: Any
) -> Any:
    from scipy.special import erfc  # late: it is slow to import

    return weight(x, y) * (erfc((np.hypot(x - center[0], y - center[1]) - middle) / sigma) / 2)
