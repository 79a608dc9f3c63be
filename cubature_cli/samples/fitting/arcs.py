"""The surface on arcs across a sector: a cubic spline along each arc, and another across them.

Nothing is assumed of the field outside the sector, so it need be neither periodic nor mirrored.
"""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ...weights.weight import Weight
from .cells import polar_cell_rule
from .layout import RingLayout
from .spline import TOO_CLOSE, Spline
from .surface import Surface

_SAME_START = 7  # decimals of an angle; arcs of a group that start alike share a spline


class ArcSurface(Surface):
    def __init__(self, layout: RingLayout, weight: Weight, is_cautious: bool = False) -> None:
        assert layout.wedge is not None
        self._layout, self._wedge, self._is_cautious = layout, layout.wedge, is_cautious
        self._first = int(layout.has_center)  # the first arc's place among the radii
        self._radii = np.append(np.zeros(self._first), layout.radii)
        densest = max(layout.groups, key=lambda group: len(group.angles))
        cells = polar_cell_rule(weight, layout.wedge, self._radii, self._angles(densest.nodes[0]))
        used = cells.weights.any(axis=0) | ~cells.weights.any()
        weights, sizes = cells.weights[:, used], abs(cells.weights[:, used])
        across = Spline.stable(self._radii, None, cells.u, sizes.sum(axis=1), is_cautious)
        on_arcs = across.weights(weights)
        self.weights = np.full(len(layout.r), on_arcs[0].sum())  # only the centre keeps this
        self._degrees = [across.degree]
        for rows, nodes in self._alike():
            along = Spline.stable(self._angles(nodes[0]), None, cells.v[used], sizes.sum(axis=0), is_cautious)
            self.weights[nodes] = along.weights(on_arcs[rows].T).T
            self._degrees.append(along.degree)
        self.notes = (TOO_CLOSE,) if 1 in self._degrees and not is_cautious else ()
        self.unplaced = cells.unplaced

    def _angles(self, nodes: Array) -> Array:
        return self._wedge.unwrapped(self._layout.phi[nodes])

    def _alike(self) -> Iterator[tuple[Array, Array]]:
        """Arcs that have the same angles: their places among the radii, and their nodes."""
        for group in self._layout.groups:
            starts = group.starts.round(_SAME_START)
            for start in np.unique(starts):
                yield self._first + group.rings[starts == start], group.nodes[starts == start]

    def at(self, values: Array, r: Array, phi: Array) -> Array:
        on_arcs = np.full((len(self._radii), len(phi)), values[0])
        for (rows, nodes), degree in zip(self._alike(), self._degrees[1:], strict=True):
            along = Spline(
                self._angles(nodes[0]), None, degree, self._wedge.unwrapped(phi), self._is_cautious
            )
            on_arcs[rows] = along.at(values[nodes].T).T
        return Spline(self._radii, None, self._degrees[0], r, self._is_cautious).at(on_arcs)
