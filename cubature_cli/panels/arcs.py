"""Carry what sampling has found on one ring to the rings beside it.

Where a curve touches a ring, or ends in a corner, it cuts off an arc that is shorter than any spacing of
nodes. But the rings before it saw a longer arc, which moves and shrinks smoothly from ring to ring. So where
its neighbours have a short arc, a ring gets a short panel of its own, centred on where the arc should be.

Where a curve runs nearly along the rings, an arc can be born and die between two of them, unseen. Its trace
is an edge that has leapt from one ring to the next. So a ring between those gets a short panel over the leap.
"""

from bisect import bisect_left, insort
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array
from ..base.disc import TURN
from ..features.description import Breaks, breaks_at

_REACH = 0.2  # in tau: twice the widest gap between the first rings
_MOST_ARCS = 64  # on a ring
_LOOK_PAST = 4  # rings. Each of those between has had the richer one to go by, so not all will have missed
_FEWEST_RINGS = 5  # with arcs, for a shape that is more than a point which a few rings have hit
_SHORT_ARC = 1.5  # in spacings of the nodes: a longer arc holds one of them wherever it lies
_LEAP = 8.0  # radians for a unit of log(tau): a curve that is this steep is within 7° of a ring
_FASTEST = 1000  # radians for a unit of log(tau): a greater drift is owed to an edge that was placed loosely


def _apart(a: Array, b: Array) -> Array:
    """The signed angles from each of `b` to each of `a`, the short way round."""
    return (a[:, None] - b + np.pi) % TURN - np.pi


@dataclass
class Arcs:
    """By tau: the middles and lengths of the arcs between neighbouring edges, shortest first."""

    known: dict[float, tuple[Array, Array]] = field(default_factory=dict)
    edges: dict[float, tuple[Array, Array]] = field(default_factory=dict)  # and their blurs
    order: list[float] = field(default_factory=list)

    def learn(self, tau: float, edges: Array, blurs: Array) -> None:
        """An edge lies within its blur. One alone may be an arc too short to be told from a point."""
        ranked = np.argsort(edges % TURN)
        edges, blurs = edges[ranked] % TURN, blurs[ranked]
        is_new = np.diff(edges, prepend=-np.inf) > 2 * np.maximum(blurs, np.roll(blurs, 1))
        edges, blurs = edges[is_new], blurs[is_new]
        lengths = np.diff(edges, append=edges[0] + TURN) if len(edges) > 1 else 2 * blurs
        shortest = np.argsort(lengths)[: min(_MOST_ARCS, np.count_nonzero(lengths <= np.pi))]
        if tau not in self.known:
            insort(self.order, tau)
        self.edges[tau] = edges, blurs
        self.known[tau] = (edges + lengths / 2)[shortest], lengths[shortest]

    def learn_from(self, tau: Array, edges: list[tuple[int, float, float]]) -> None:
        """Each edge has its ring's number, its angle and its blur."""
        by_ring: dict[int, list[tuple[float, float]]] = {}
        for ring, angle, blur in edges:
            by_ring.setdefault(ring, []).append((angle, blur))
        for ring, own in by_ring.items():
            self.learn(float(tau[ring]), *np.array(own).T)

    def cuts(self, tau: Array, spacing: Array, start: Array) -> Breaks:
        """Around the stretches of these rings that are to be looked into. A whole ring's `start` is set."""
        angles: list[float] = []
        lines: list[int] = []
        for ring, own in enumerate(tau.tolist()):
            (middles, lengths, reaches), (leaps, spans) = self.expected(own), self.leaps(own)
            is_short = lengths < _SHORT_ARC * spacing[ring]
            # A leap that lies within an arc's stretch needs no panel of its own.
            places, halves = middles[is_short], np.minimum(reaches[is_short], 1.0)
            is_new = (abs(_apart(leaps, places)) > halves).all(axis=1)
            places, halves = np.append(places, leaps[is_new]), np.append(halves, 0.6 * spans[is_new])
            if len(places):
                # A longer arc may have shrunk. The probes beside a break point in its middle will find it.
                angles += [*(places - halves), *(places + halves), *middles[~is_short][:1]]
                lines += [ring] * (len(angles) - len(lines))
            elif len(middles):
                start[ring] = middles[0] % TURN - TURN  # one node can be placed for nothing
        return breaks_at(angles, line=lines)

    def expected(self, tau: float) -> tuple[Array, Array, Array]:
        """From the nearest known ring on each side: the middles of arcs, their lengths there, shortest first,
        and how far from each middle to look.
        """
        at = bisect_left(self.order, tau)
        after = at + (self.order[at : at + 1] == [tau])
        sides = [self.order[:at][::-1], self.order[after:]]
        found = np.empty((3, 0))
        # The nearest ring may itself have missed an arc, which one a little further off has.
        for side in list(filter(None, sides)):
            edges = [len(self.edges[each][0]) for each in side[:_LOOK_PAST]]
            if richer := next((index for index, count in enumerate(edges) if count > edges[0]), 0):
                sides.append(side[richer:])
        for side in sorted(filter(None, sides), key=lambda side: abs(side[0] - tau)):
            if abs(side[0] - tau) <= _REACH:
                own = self._continued(side, tau)
                # A longer arc in the same place is no news; a much shorter one is.
                is_same = (abs(_apart(own[0], found[0])) < found[1] / 2) & (own[1, :, None] > found[1] / 4)
                found = np.hstack([found, own[:, ~is_same.any(axis=1)]])
        middles, lengths, reaches = found[:, np.argsort(found[1])]
        return middles, lengths, reaches

    def _continued(self, side: list[float], tau: float) -> Array:
        """In a straight line from the nearest ring, through one at least half as far beyond it."""
        (middles, lengths), distance = self.known[side[0]], abs(tau - side[0])
        step, doubt = np.zeros(len(middles)), np.full(len(middles), distance / max(tau, distance))
        beyond = next((each for each in side[1:] if abs(each - side[0]) >= distance / 2), side[-1])
        if beyond != side[0] and len(further := self.known[beyond][0]) and len(middles):
            drifts = _apart(middles, further)
            drift = drifts[np.arange(len(middles)), abs(drifts).argmin(axis=1)]
            is_sound = abs(drift) < min(1.0, _FASTEST * abs(beyond - side[0]) / tau)
            step = np.where(is_sound, drift * distance / abs(beyond - side[0]), 0.0)
            doubt = np.where(is_sound, abs(step), doubt)
        return np.array([middles + step, lengths, lengths + doubt])

    def leaps(self, tau: float) -> tuple[Array, Array]:
        """The middles and lengths of the leaps between the nearest known rings on the two sides."""
        at = bisect_left(self.order, tau)
        after = at + (self.order[at : at + 1] == [tau])
        if at == 0 or after == len(self.order):
            return np.empty(0), np.empty(0)
        inner, outer = self.order[at - 1], self.order[after]
        (before, blurs), (beyond, other_blurs) = self.edges[inner], self.edges[outer]
        if len(before) != len(beyond):  # an arc has come or gone, which is followed in its own way
            return np.empty(0), np.empty(0)
        apart = _apart(before, beyond)
        nearest = abs(apart).argmin(axis=1)
        leap = apart[np.arange(len(before)), nearest]
        least = _LEAP * (outer - inner) / outer + 4 * (blurs + other_blurs[nearest])
        is_leap = (abs(leap) > least) & (abs(leap) < np.pi / 2)
        return (before - leap / 2)[is_leap], abs(leap[is_leap])

    def is_missing(self, tau: float, tried: Array, longest: float) -> bool:
        """Whether a ring lacks an arc, up to this long, that is now expected and was not looked for."""
        middles, lengths, reaches = self.expected(tau)
        found, found_lengths = self.known.get(tau, np.empty((2, 0)))
        is_alike = found_lengths < 2 * lengths[:, None] + 0.1 * reaches[:, None]
        is_found = ((abs(_apart(middles, found)) < reaches[:, None]) & is_alike).any(axis=1)
        was_tried = (abs(_apart(middles, tried)) <= lengths[:, None] / 8 + 1e-12).any(axis=1)
        return bool((~is_found & ~was_tried & (lengths < longest)).any())
