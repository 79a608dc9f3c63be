"""A problem as the user stated it, with its parameters not yet bound.

Binding it at a point of its scan gives a `Setup` and functions, from which Problems are made. Without a scan
there is one point, `()`.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ..base.disc import Disc
from ..base.errors import InputError, quoted
from ..base.lazy import lazy
from ..base.spelling import setting
from ..formula.polygons import polygons_in, vertices_about
from ..formula.tree import Node
from ..functions.parameters import Bindings, Parameters, Point, words_in
from ..functions.terms import Term
from .domain import Domain
from .named import Named, read_weight

_POLAR = ("r", "phi", "theta", "φ", "ϕ", "θ")  # as typed: a Zernike term is about the centre by its nature


def furthest_vertex(formulas: Iterable[Node | None], center: tuple[float, float]) -> float:
    """Its radius; 0 if they have no polygon."""
    vertices = (vertex for polygon in polygons_in(formulas) for vertex in vertices_about(polygon, center))
    return max((math.hypot(x, y) for x, y in vertices), default=0.0)


@dataclass(frozen=True)
class Setup:
    """All that an integral depends on, but for its function.

    `disc` and `region` are rounded for sampling. A proof makes its own, from `domain` and its `bindings`.
    """

    weight: Named
    disc: Disc
    region: Node | None
    domain: Domain = Domain()  # noqa: RUF009
    bindings: Bindings = field(default_factory=Bindings, compare=False)

    def notes(self) -> tuple[str, ...]:
        """A polygon is easily given in its own unit of length, with no thought of the disc."""
        is_default = self.region is not None and self.domain.radius in (None, 1)
        if not is_default or (reach := furthest_vertex([self.region], self.disc.center)) <= 1 + 1e-9:
            return ()
        return (
            f"the polygon reaches out to r = {reach:.6g}, and only its part on the unit disc counts; "
            f"{setting('radius', math.inf)} takes all of it",
        )

    def is_same(self, other: "Setup") -> bool:
        if self.region is None or other.region is None:
            has_same_region = self.region is other.region
        else:
            has_same_region = self.region.same_as(other.region)
        return has_same_region and self.weight.is_same(other.weight) and self.disc == other.disc


@dataclass(frozen=True)
class Statement:
    functions: tuple[Term, ...] = ()
    weight: Term = read_weight("1")  # noqa: RUF009
    domain: Domain = Domain()  # noqa: RUF009
    parameters: Parameters = field(default_factory=Parameters)

    @lazy
    def setup_words(self) -> frozenset[str]:
        return self.weight.words | self.domain.words

    @lazy
    def doubts(self) -> list[str]:
        """Where a Python function's signature suggests other coordinates than it is called with."""
        found = [*(term.doubt() for term in self.functions), self.weight.doubt(is_weight=True)]
        return [doubt for doubt in found if doubt]

    def with_hints(self, hints: tuple[str, ...]) -> "Statement":
        """A hint serves whichever of f and w is a Python function."""
        if not hints:
            return self
        functions = tuple(replace(term, hints=hints) for term in self.functions)
        return replace(self, functions=functions, weight=replace(self.weight, hints=hints))

    def setup(self, point: Point = ()) -> Setup:
        of_disc = self.parameters.bind(point, self.domain.disc_words)
        disc = self.domain.disc(of_disc)
        if disc.radius == math.inf:
            self._refuse_zernike(self.setup_words)
        radius = None if disc.radius == math.inf else self.domain.typed_radius(of_disc)
        bindings = self.parameters.bind(point, self.setup_words, radius)
        weight = Named(self.weight.name, self.weight.bind(bindings))
        return Setup(weight, disc, self.domain.condition(bindings), self.domain, bindings)

    def function(self, term: Term, setup: Setup, point: Point = ()) -> Named:
        if setup.disc.radius == math.inf:
            self._refuse_zernike(term.words)
        bindings = self.parameters.bind(point, term.words, setup.bindings.typed_radius)
        return Named(term.name, term.bind(bindings))

    def _refuse_zernike(self, words: frozenset[str]) -> None:
        definitions = (self.parameters.by_name[name].words for name in self.parameters.needed_by(words))
        if "zernike" in words.union(*definitions):
            raise InputError("zernike is scaled to the disc's radius, so that cannot be infinite")

    def notes(self, used_elsewhere: frozenset[str] = frozenset()) -> tuple[str, ...]:
        """Where the statement may not say what the user meant. `used_elsewhere` are names that have a use."""
        words = used_elsewhere.union(self.setup_words, *(term.words for term in self.functions))
        needed = self.parameters.needed_by(words)
        notes = [
            f"nothing uses the parameter {quoted(n)}" for n in self.parameters.by_name if n not in needed
        ]
        if self._is_off_center() and self._uses_polar():
            notes.append(
                f"r and phi are measured from the disc's centre ({setting('center')}), not from the origin; "
                "for the origin's, write hypot(x, y) and atan2(y, x)"
            )
        notes += self.doubts
        hinted = [term for term in (*self.functions, self.weight) if term.hints]
        if hinted and not any(callable(term.given) for term in hinted):
            notes.append(
                f"nothing uses the hint ({setting('hint')}): a formula shows by itself where it is rough"
            )
        if not self.functions:  # else each integral's result has said so
            notes += [note for units in self.weight.units.values() for note in units.notes("the weight")]
        if self.domain.seems_in_radians:
            notes.append(f"the sector's angles ({setting('sector')}) are taken as degrees, not radians")
        return tuple(notes)

    def _is_off_center(self) -> bool:
        if self.domain.center is None or (type(self.domain.center) is tuple and self.domain.center == (0, 0)):
            return False
        words = words_in(self.domain.center)
        if not self.parameters.needed_by(words).isdisjoint(self.parameters.scanned):
            return True
        return any(self.domain.center_at(self.parameters.bind((), words)))

    def _uses_polar(self) -> bool:
        given = [self.weight.given, self.domain.region, *(term.given for term in self.functions)]
        texts = [text for text in given if isinstance(text, str)]
        for name in self.parameters.needed_by(words_in(texts)):
            if isinstance(values := self.parameters.by_name[name].values, tuple):
                texts += [text for text in values if isinstance(text, str)]
        return any(
            word in _POLAR for text in texts for word in re.findall(r"[A-Za-z_][A-Za-z_0-9]*|\S", text)
        )
