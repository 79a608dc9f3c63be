"""The distinct points of a sample, and the pattern that they lie in."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN

# Rings, spokes or lines of a grid. With fewer, every other one would say little of the error of them all.
_FEWEST_TO_HALVE = 16
_FEWEST_TO_THIN = 12  # points of a line: a third of them must still make a cubic
_PARITIES = ((0, 0), (0, 1), (1, 0), (1, 1))


@dataclass(frozen=True)
class Wedge:
    """The angles that the points span, where they do not go all round."""

    start: float
    span: float
    step: float  # the widest gap between the angles within it

    @property
    def back(self) -> float:
        """The middle of the empty side. Angles are counted on from here, so that none wraps."""
        return self.start - (TURN - self.span) / 2

    def unwrapped(self, phi: Array) -> Array:
        return self.back + (phi - self.back) % TURN


@dataclass(frozen=True, eq=False, kw_only=True)
class PointLayout:
    """Nodes, that is, distinct points. In this class itself they are scattered."""

    r: Array
    phi: Array
    node_of_point: Array | None = None  # None where each point is a node, in the same order
    wedge: Wedge | None = None

    @cached_property
    def reach(self) -> float:
        return float(self.r.max())

    @property
    def xy(self) -> Array:
        """From the centre, by node and axis."""
        return np.column_stack([self.r * np.cos(self.phi), self.r * np.sin(self.phi)])

    @property
    def outline(self) -> Array:
        """`xy` of some nodes, among which are all the corners of their convex hull."""
        return self.xy

    def at_nodes(self, values: Array) -> Array:
        """The mean of the values given at each node."""
        if self.node_of_point is None:
            return values
        return np.bincount(self.node_of_point, values) / np.bincount(self.node_of_point)

    def describe(self) -> str:
        return f"{self._pattern()}, out to r = {self.reach:.5g}"

    def _pattern(self) -> str:
        return f"{len(self.r)} scattered points (thin-plate)"

    @cached_property
    def quarters(self) -> list[tuple[Array, "PointLayout"]]:
        """Four interleaved layouts of twice the spacing, each after its nodes; or none, if it is too thin."""
        order = np.concatenate(neighbourhoods(self.xy, np.arange(len(self.r)), 4))
        return [
            (nodes, PointLayout(r=self.r[nodes], phi=self.phi[nodes], wedge=self.wedge))
            for nodes in (order[first::4] for first in range(4))
        ]


def neighbourhoods(xy: Array, members: Array, most: int) -> list[Array]:
    """The members in groups of at most `most`, by halving each group across its longer side."""
    if len(members) <= most:
        return [members]
    own = xy[members]
    halves = np.array_split(members[np.argsort(own[:, np.ptp(own, axis=0).argmax()])], 2)
    return [group for half in halves for group in neighbourhoods(xy, half, most)]


@dataclass(frozen=True)
class RingGroup:
    """Rings with one pattern of angles, each turned by its own start."""

    rings: Array  # indices into RingLayout.radii
    nodes: Array  # by ring and angle
    starts: Array
    angles: Array  # ascending from 0
    is_even: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class RingLayout(PointLayout):
    """Whole rings; or, with a wedge, arcs across it."""

    radii: Array  # ascending, without the centre
    groups: tuple[RingGroup, ...]

    @property
    def has_center(self) -> bool:
        """Whether node 0 is the centre."""
        return bool(self.r[0] == 0)

    @cached_property
    def counts(self) -> Array:
        counts = np.zeros(len(self.radii), int)
        for group in self.groups:
            counts[group.rings] = len(group.angles)
        return counts

    def _pattern(self) -> str:
        counts = self.counts
        if counts.min() == counts.max():
            sizes = str(counts[0])
        else:
            sizes = ", ".join(map(str, counts)) if len(counts) <= 8 else f"{counts.min()} to {counts.max()}"
        center = "centre + " if self.has_center else ""
        is_plain = self.wedge is not None or all(group.is_even for group in self.groups)
        kind = ("arc" if self.wedge else "ring") + ("s" if len(counts) > 1 else "")
        return f"{center}{len(counts)} {kind} of {sizes} points{'' if is_plain else ' at unequal angles'}"

    @cached_property
    def quarters(self) -> list[tuple[Array, PointLayout]]:
        if min(len(self.radii), float(np.median(self.counts))) < _FEWEST_TO_HALVE:
            return []
        return [self._every_other(*parities) for parities in _PARITIES]

    def _every_other(self, first_ring: int, first_angle: int) -> tuple[Array, PointLayout]:
        kept, groups = [np.arange(int(self.has_center))], []
        count = len(kept[0])
        for group in self.groups:
            rings = group.rings % 2 == first_ring
            if not rings.any():
                continue
            is_halved = len(group.angles) >= _FEWEST_TO_HALVE
            some = slice(first_angle, None, 2) if is_halved else slice(None)
            nodes, angles = group.nodes[rings, some], group.angles[some]
            renumbered = count + np.arange(nodes.size).reshape(nodes.shape)
            is_even = group.is_even and not (is_halved and len(group.angles) % 2)
            starts = group.starts[rings] + angles[0]
            groups.append(RingGroup(group.rings[rings] // 2, renumbered, starts, angles - angles[0], is_even))
            kept.append(nodes.ravel())
            count += nodes.size
        nodes = np.concatenate(kept)
        thinned = {"radii": self.radii[first_ring::2], "groups": tuple(groups), "node_of_point": None}
        return nodes, replace(self, r=self.r[nodes], phi=self.phi[nodes], **thinned)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False, kw_only=True)
class LineLayout(PointLayout):
    """A radial profile, or one diameter."""

    angle: float
    places: Array  # ascending, from the centre towards `angle`; on a diameter the first are negative

    @property
    def is_diameter(self) -> bool:
        return bool(self.places[0] < 0)

    @property
    def tilt_reach(self) -> float:
        """The radius out to which the points show a tilt. Past a side that is under half the other, none."""
        short = float(-self.places[0])
        return short if short < self.places[-1] / 2 else np.inf

    def _pattern(self) -> str:
        return f"{'one diameter' if self.is_diameter else 'a radial profile'} of {len(self.r)} points"

    @cached_property
    def quarters(self) -> list[tuple[Array, PointLayout]]:
        return []

    @cached_property
    def thinned(self) -> list[tuple[Array, "LineLayout"]]:
        """Lines through every second and every third node, and both ends; or none, if it is too short."""
        count = len(self.r)
        if count < _FEWEST_TO_THIN:
            return []
        chosen = (
            np.unique([0, *range(first, count, step), count - 1]) for step in (2, 3) for first in range(step)
        )
        return [
            (
                nodes,
                LineLayout(r=self.r[nodes], phi=self.phi[nodes], angle=self.angle, places=self.places[nodes]),
            )
            for nodes in chosen
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class LatticeLayout(PointLayout):
    """An image or a rectangular grid. Its nodes are those that have a value, row by row."""

    x: Array  # ascending, from the centre
    y: Array
    has_value: Array  # by y and x

    @classmethod
    def of(cls, x: Array, y: Array, has_value: Array, wedge: Wedge | None = None) -> "LatticeLayout":
        r, phi = np.hypot(x, y[:, None])[has_value], np.arctan2(y[:, None], x)[has_value]
        phi[phi < 0] += TURN
        return cls(r=r, phi=phi, wedge=wedge, x=x, y=y, has_value=has_value)

    @property
    def outline(self) -> Array:
        """The ends of each row and of each column."""
        rows, columns = (np.flatnonzero(self.has_value.any(axis=axis)) for axis in (1, 0))
        ends = []
        for way in (1, -1):
            across = self.x[::way][self.has_value[:, ::way].argmax(axis=1)]
            up = self.y[::way][self.has_value[::way].argmax(axis=0)]
            ends += [np.column_stack([across, self.y])[rows], np.column_stack([self.x, up])[columns]]
        return np.concatenate(ends)

    @cached_property
    def nearest(self) -> Array:
        """By axis, y and x: the row and the column of the nearest place that has a value."""
        from scipy.ndimage import distance_transform_edt

        return distance_transform_edt(~self.has_value, return_distances=False, return_indices=True)

    @cached_property
    def lacking(self) -> int:
        """How many places have no value, between the innermost and the outermost that have one."""
        if len(self.r) == self.has_value.size:
            return 0
        squares = (self.x**2 + self.y[:, None] ** 2)[~self.has_value]
        return int(
            np.count_nonzero(
                (squares > self.r.min() ** 2 * (1 + 1e-9)) & (squares < self.reach**2 * (1 - 1e-9))
            )
        )

    def _pattern(self) -> str:
        some = "" if len(self.r) == self.has_value.size else f"{len(self.r)} points on "
        return f"{some}a grid of {len(self.x)} by {len(self.y)} (bicubic)"

    @cached_property
    def quarters(self) -> list[tuple[Array, PointLayout]]:
        parts = [np.s_[row::2, column::2] for row, column in _PARITIES]
        if min(self.has_value.shape) < _FEWEST_TO_HALVE or not all(self.has_value[p].any() for p in parts):
            return []
        numbers = np.cumsum(self.has_value, dtype=np.int32).reshape(self.has_value.shape) - 1
        return [
            (
                numbers[part][self.has_value[part]],
                LatticeLayout.of(self.x[part[1]], self.y[part[0]], self.has_value[part], self.wedge),
            )
            for part in parts
        ]
