"""The surface through a radial profile or one diameter, under the least symmetry that gives a number.

Let S be the cubic spline along the line, and ψ the angle from it. The surface is
    S(r)·(1 + cos ψ)/2 + S(−r)·(1 − cos ψ)/2,
so each ring's mean is that of its two points, and their difference is a tilt. Where one side has no points,
it mirrors the other. A profile is mirrored whole, and its surface is then the same at every angle.
"""

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...base.errors import InputError
from ...weights.weight import Weight
from ..points import Points
from .layout import LineLayout
from .rings import radial_quadrature
from .spline import TOO_CLOSE, Spline, hugs_hub
from .surface import Surface

FEWEST_ON_A_LINE = 3  # for a parabola
_SAME_PLACE = 1e-9  # of the outermost radius


def line_layout(points: Points) -> LineLayout:
    """The line points towards its further end."""
    angle = float(points.phi[points.r.argmax()])
    signed = np.copysign(points.r, np.cos(points.phi - angle))
    steps = np.rint(signed / (_SAME_PLACE * points.r.max()))
    steps, firsts, node_of_point = np.unique(steps, return_index=True, return_inverse=True)
    if len(firsts) < FEWEST_ON_A_LINE:
        raise InputError(
            f"a line of {len(firsts)} point(s) has no shape; at least {FEWEST_ON_A_LINE} are needed"
        )
    places = np.where(steps == 0, 0.0, signed[firsts])
    phi = np.where(places < 0, angle + TURN / 2, angle) % TURN
    return LineLayout(r=abs(places), phi=phi, node_of_point=node_of_point, angle=angle, places=places)


def _completed(places: Array) -> tuple[Array, Array]:
    """Sites along the whole diameter, and the node that gives each its value.

    A node is mirrored if that puts it at least half a step past the short side's end.
    """
    nodes = np.arange(len(places))
    if places[0] >= 0:
        images = nodes[places > 0]
    else:
        images = nodes[places - np.diff(places, prepend=places[0]) / 2 > -places[0]]
    return np.append(-places[images][::-1], places), np.append(images[::-1], nodes)


class LineSurface(Surface):
    def __init__(self, layout: LineLayout, weight: Weight, is_cautious: bool = False) -> None:
        from scipy import sparse

        self._angle, self._is_cautious = layout.angle, is_cautious
        sites, nodes = _completed(layout.places)
        unfold = sparse.identity(len(layout.r), format="csr")[nodes]
        self._sides = []
        for side in (1, -1):
            own = np.flatnonzero(side * sites >= 0)[::side]
            if sites.all() and hugs_hub(abs(sites[own]), weight.disc):
                self._sides.append((side, sites[own[::side]], unfold[own[::side]]))
            else:
                self._sides.append((side, sites, unfold))
        r, q = radial_quadrature(weight, 1, np.unique(layout.r))
        tilt = (q[:, 1] * np.exp(1j * layout.angle)).real if q.shape[1] > 1 else 0.0
        self.weights, self._degrees = np.zeros(len(layout.r)), []
        for side, sites, unfold in self._sides:
            spline = Spline.stable(sites, unfold, side * r, abs(q).max(axis=1), is_cautious)
            self.weights += spline.weights((q[:, 0].real + side * tilt) / 2)
            self._degrees.append(spline.degree)
        self.notes = (_assumption(layout), *((TOO_CLOSE,) if 1 in self._degrees and not is_cautious else ()))

    def at(self, values: Array, r: Array, phi: Array) -> Array:
        surface = np.zeros((len(r), len(phi)))
        for (side, sites, unfold), degree in zip(self._sides, self._degrees, strict=True):
            along = Spline(sites, unfold, degree, side * r, self._is_cautious).at(values)
            surface += np.outer(along, (1 + side * np.cos(phi - self._angle)) / 2)
        return surface


def _assumption(layout: LineLayout) -> str:
    if layout.is_diameter:
        assumed = (
            "assumed symmetry about the centre but for a tilt: each ring has the mean of the diameter's sides"
        )
        if layout.tilt_reach < np.inf:
            assumed += f", and beyond r = {layout.tilt_reach:.5g} the long side holds at every angle"
    else:
        assumed = "assumed rotational symmetry: the profile holds at every angle"
    return f"{assumed}; the estimate cannot see a departure from that"
