"""Carry what sampling has found on one ring to the rings beside it.

Where a curve touches a ring, or ends in a corner, it cuts off an arc that is shorter than any spacing of
nodes. But the rings before it saw a longer arc, which moves and shrinks smoothly from ring to ring. So where
its neighbours have a short arc, a ring gets a short panel of its own, centred on where the arc should be.

Where a curve runs nearly along the rings, an arc can be born and die between two of them, unseen. Its trace
is an edge that has leapt from one ring to the next. So a ring between those gets a short panel over the leap.
"""

import math
from bisect import bisect_left, bisect_right, insort
from itertools import pairwise
from typing import NamedTuple

from ..base.arrays import Array
from ..base.disc import TURN
from ..features.description import Breaks, breaks_at

_REACH = 0.2  # in tau: twice the widest gap between the first rings
_MOST_ARCS = 64  # on a ring
_LOOK_PAST = 4  # rings. Each of those between has had the richer one to go by, so not all will have missed
_SHORT_ARC = 1.5  # in spacings of the nodes: a longer arc holds one of them wherever it lies
_LONGEST_LOST = 6  # likewise: a longer arc is hit by several of them, and cannot be lost
_LEAP = 8.0  # radians for a unit of log(tau): a curve that is this steep is within 7° of a ring
_FASTEST = 1000  # radians for a unit of log(tau): a greater drift is owed to an edge that was placed loosely


class Arc(NamedTuple):
    middle: float
    length: float
    reach: float = 0.0  # how far from the middle to look for it


def _apart(a: float, b: float) -> float:
    """The signed angle from `b` to `a`, the short way round."""
    return (a - b + math.pi) % TURN - math.pi


class Arcs:
    """What is known of the rings, by tau."""

    def __init__(self) -> None:
        self._order: list[float] = []
        self._edges: dict[float, list[tuple[float, float]]] = {}  # each with its blur
        self._arcs: dict[float, list[Arc]] = {}  # between neighbouring edges, shortest first
        self._tried: dict[float, list[float]] = {}  # the middles of those that have been looked for

    def learn_from(self, tau: Array, found: list[tuple[int, float, float]]) -> None:
        """Each edge has its ring's number and its angle, and lies within its blur."""
        by_ring: dict[float, list[tuple[float, float]]] = {}
        for ring, angle, blur in found:
            by_ring.setdefault(tau.item(ring), []).append((angle % TURN, blur))
        for own, every in by_ring.items():
            every.sort()
            edges = every[:1] + [b for a, b in pairwise(every) if b[0] - a[0] > 2 * max(a[1], b[1])]
            ends = [angle for angle, _ in edges] + [edges[0][0] + TURN]
            # One edge alone may be an arc too short to be told from a point.
            spans = pairwise(ends) if len(edges) > 1 else [(ends[0], ends[0] + 2 * edges[0][1])]
            arcs = [Arc((a + b) / 2, b - a) for a, b in spans if b - a <= math.pi]
            if own not in self._edges:
                insort(self._order, own)
            self._edges[own], self._arcs[own] = edges, sorted(arcs, key=lambda arc: arc.length)[:_MOST_ARCS]

    def cuts(self, tau: Array, spacing: Array, start: Array) -> Breaks:
        """Around the stretches of these rings that are to be looked into. A whole ring's `start` is set."""
        cuts = []
        for ring, own in enumerate(tau.tolist() if self._order else []):
            arcs = self.expected(own)
            self._tried.setdefault(own, []).extend(arc.middle for arc in arcs)
            short = [(a.middle, min(a.reach, 1.0)) for a in arcs if a.length < _SHORT_ARC * spacing[ring]]
            # A leap that lies within an arc's stretch needs no panel of its own.
            leaps = [a for a in self._leaps(own) if all(abs(_apart(a[0], at)) > half for at, half in short)]
            if short or leaps:
                # A longer arc may have shrunk. The probes beside a break point in its middle will find it.
                cuts += [(ring, at + side * half) for at, half in short + leaps for side in (-1, 1)]
                cuts += [(ring, arc.middle) for arc in arcs[len(short) :][:1]]
            elif arcs:
                start[ring] = arcs[0].middle % TURN - TURN  # one node can be placed for nothing
        return breaks_at([at for _, at in cuts], line=[ring for ring, _ in cuts])

    def expected(self, tau: float) -> list[Arc]:
        """From the nearest known ring on each side, shortest first."""
        sides = [side for side in self._sides(tau) if side]
        # The nearest ring may itself have missed an arc, which one a little further off has.
        for side in sides.copy():
            edges = [len(self._edges[each]) for each in side[:_LOOK_PAST]]
            if richer := next((index for index, count in enumerate(edges) if count > edges[0]), 0):
                sides.append(side[richer:])
        found: list[Arc] = []
        for side in sorted(sides, key=lambda side: abs(side[0] - tau)):
            # A longer arc in the same place is no news; a much shorter one is.
            found += [
                a
                for a in (self._continued(side, tau) if abs(side[0] - tau) <= _REACH else [])
                if not any(abs(_apart(a.middle, b.middle)) < b.length / 2 < 2 * a.length for b in found)
            ]
        return sorted(found, key=lambda arc: arc.length)

    def _sides(self, tau: float) -> tuple[list[float], list[float]]:
        return self._order[: bisect_left(self._order, tau)][::-1], self._order[
            bisect_right(self._order, tau) :
        ]

    def _continued(self, side: list[float], tau: float) -> list[Arc]:
        """In a straight line from the nearest ring, through one at least half as far beyond it."""
        near, distance, found = side[0], abs(tau - side[0]), []
        beyond = next((each for each in side if abs(each - near) >= distance / 2), side[-1])
        for middle, length, _ in self._arcs[near]:
            drift = min((_apart(middle, each.middle) for each in self._arcs[beyond]), key=abs, default=1.0)
            is_sound = abs(drift) < 1 and abs(drift) * tau < _FASTEST * abs(beyond - near)
            step = drift * distance / abs(beyond - near) if is_sound else 0.0
            found.append(
                Arc(
                    middle + step, length, length + (abs(step) if is_sound else distance / max(tau, distance))
                )
            )
        return found

    def _leaps(self, tau: float) -> list[tuple[float, float]]:
        """Between the nearest known rings on the two sides: the middles, and how far from each to look."""
        inner, outer = self._sides(tau)
        # An arc that has come or gone is followed in its own way.
        if not (inner and outer and len(self._edges[inner[0]]) == len(self._edges[outer[0]])):
            return []
        found = []
        for angle, blur in self._edges[inner[0]]:
            leap, other = min(
                [(_apart(angle, at), its) for at, its in self._edges[outer[0]]], key=lambda a: abs(a[0])
            )
            if _LEAP * (1 - inner[0] / outer[0]) + 4 * (blur + other) < abs(leap) < math.pi / 2:
                found.append((angle - leap / 2, 0.6 * abs(leap)))
        return found

    def lacking(self, tau: list[float], spacing: list[float]) -> list[int]:
        """The rings that lack an arc which is now expected, and was not looked for.

        Only those nearest to a known ring: the rest get better hints from them, or need none.
        """
        distances = {}
        for ring, own in enumerate(tau if self._order else []):
            found, tried = self._arcs.get(own, []), self._tried.get(own, [])
            for middle, length, reach in self.expected(own):
                is_found = any(
                    abs(_apart(middle, a.middle)) < reach and a.length < 2 * length + 0.1 * reach
                    for a in found
                )
                was_tried = any(abs(_apart(middle, each)) <= length / 8 + 1e-12 for each in tried)
                if length < _LONGEST_LOST * spacing[ring] and not (is_found or was_tried):
                    distances[ring] = min(abs(own - side[0]) for side in self._sides(own) if side)
        nearest = min(distances.values(), default=0.0)
        return [ring for ring, distance in distances.items() if distance <= 2 * nearest]
