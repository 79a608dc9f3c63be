"""D4 = sup |∂⁴f/∂r⁴|: exact derivatives along rays, maximised numerically. The maximum is not a proof.

1. Wherever a ray crosses a place at which the formula may be rough, compare its Taylor series on both sides.
   If a derivative below the fourth jumps, f is not C⁴ and no bound applies.
2. Evaluate the fourth derivative on a polar grid, in Taylor arithmetic.
3. Climb from the grid's highest local maxima, and from each narrow feature that the formula shows.
4. Refuse a summit that is a pole: it is markedly lower a tiny step away, where a true maximum is flat.

Lengths along a ray are in tau, which runs from 0 to 1 across the disc's width.
"""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN, Disc
from ...features.description import Frame
from ...features.level_sets import ZEROS, sets_of
from ...features.lines import on_rays
from ...features.reading import read
from ...features.search import descend
from ...features.survey import neighbours
from ...formula.polygons import polygons_in
from ...formula.taylor import along_rays
from ...formula.tree import Node
from ...panels.integrand import vanishes_on

_LENGTH = 5  # Taylor terms, up to the fourth derivative
_LENGTH_AT_EDGE = 12  # more, since dividing out a removable singularity uses up the leading ones
# Ten points or more to a wave of cos(10x + 20y), the paper's quickest f, so each crest shows.
_RINGS, _RAYS = 97, 256
_STARTS = 12  # a crest that the grid ranks lower is unlikely to be the highest
# Cancellation beside a removable singularity loses about EPS/distance⁴: at this distance, 3e-10.
_REMOVABLE_MARGIN = 0.03
_HAIR = 1e-9  # off an edge or a break point: well above rounding, and too near for a smooth f to change
# A step of _POLE_STEP changes a smooth summit by far less than _POLE_DROP, unless it is under 1e-6 wide.
_POLE_STEP, _POLE_DROP = 1e-7, 1.05
# Across 2·_HAIR, term n changes by 2·(n + 1)·_HAIR times the next; so five times that, at n = 3.
_SMOOTH_CHANGE = 40
_SERIES_ROUNDING = 1e-10  # relative, with room for cancellation in the recurrences


class NotC4(Exception):
    """The fourth derivative along rays is not bounded, or a lower one jumps. The message says where."""


def _terms(formula: Node, disc: Disc, r: Any, phi: Array, step: float, length: int = _LENGTH) -> Array:
    shape = np.broadcast(r, phi).shape
    terms = along_rays(formula, disc, r, phi, step, length)[:_LENGTH]
    return np.stack([np.broadcast_to(term, shape) for term in terms])


def fourth_derivative(formula: Node, disc: Disc) -> float:
    if polygons_in([formula]):
        raise NotC4("it may jump on the edges of a polygon")
    marks = read([formula], disc)
    circles, rays = marks.circles.position, marks.rays.position
    # Off every line of symmetry, where a formula such as abs(y)/y would have no value.
    phi = TURN * (np.arange(_RAYS) + 0.137) / _RAYS
    edges = ((0.0, disc.inner_radius, disc.width), (1.0, disc.radius, -disc.width))
    # Close to a removable singularity, as in sin(r)/r, the terms cancel: use the edge's own series there.
    margins = [_REMOVABLE_MARGIN if vanishes_on(formula, disc, r) else _HAIR for _, r, _ in edges]

    def size(tau: Array, phi: Array) -> Array:
        tau, phi = np.broadcast_arrays(tau, phi)
        inside = np.clip(tau, margins[0], 1 - margins[1])
        sizes = 24 * abs(_terms(formula, disc, disc.r(inside), phi, disc.width)[4])
        for edge, r, step in edges:
            if (is_on := tau == edge).any():
                sizes[is_on] = 24 * abs(_terms(formula, disc, r, phi[is_on], step, _LENGTH_AT_EDGE)[4])
        if not np.isfinite(sizes).all():
            first = np.isfinite(sizes).argmin()
            place = disc.place(disc.r(tau).flat[first], phi.flat[first] % TURN)
            raise NotC4(f"its fourth derivative is not finite at {place}")
        return sizes

    _require_no_kinks(formula, disc, np.concatenate([phi, marks.points[:, 1]]))
    tau = np.linspace(0, 1, _RINGS)
    sizes = size(tau[:, None], phi)
    ring, angle = np.nonzero(sizes == neighbours(sizes)[1])
    best = np.argsort(-sizes[ring, angle])[:_STARTS]
    starts = [(tau[ring[best]], phi[angle[best]]), (marks.points[:, 0] + 1e-13, marks.points[:, 1] + 1e-13)]
    starts += [
        (np.minimum(circles, 1 - 2e-13) + 1e-13, np.full(len(circles), phi[sizes.max(axis=0).argmax()]))
    ]
    starts += [(np.full(len(rays), tau[sizes.max(axis=1).argmax()]), rays + 1e-13)]
    at = tuple(map(np.concatenate, zip(*starts, strict=True)))
    largest = float(sizes.max())
    if len(at[0]) and largest:
        z = descend(lambda z: -size(z.real, z.imag), _on_disc, at[0] + 1j * at[1], 0.02 + 0.05j, rounds=20)
        at = z.real, z.imag % (2 * np.pi)
        peaks = size(*at)
        # A true maximum is flat at the top; a pole is lower a very short way off.
        beside = np.max(
            [size(np.clip(at[0] + shift, 0, 1), at[1] + 1.7 * shift) for shift in (-_POLE_STEP, _POLE_STEP)],
            axis=0,
        )
        if (is_pole := (peaks > _POLE_DROP * beside) & (peaks > largest)).any():
            place = disc.place(disc.r(at[0])[is_pole][0], at[1][is_pole][0])
            raise NotC4(f"its fourth derivative is unbounded near {place}")
        largest = max(largest, float(peaks.max()))
    return largest / disc.width**4


def _on_disc(points: Array) -> Array:
    """They are tau + i·phi."""
    return np.clip(points.real, 0, 1) + 1j * points.imag


def _require_no_kinks(formula: Node, disc: Disc, phi: Array) -> None:
    """Wherever a ray crosses a switch, the derivatives up to the third must agree on both sides."""
    for indicator in sets_of([formula]):
        if indicator.kind not in ZEROS or indicator.node.op == "r":
            continue
        found = on_rays(indicator, Frame(disc), phi)
        ray, tau = found.line, found.position
        is_inside = (tau > 10 * _HAIR) & (tau < 1 - 10 * _HAIR)
        tau, angle = tau[is_inside], phi[ray[is_inside]]
        if not len(tau):
            continue
        before, after = (
            _terms(formula, disc, disc.r(tau + side * _HAIR), angle, disc.width) for side in (-1, 1)
        )
        size = np.maximum(abs(before), abs(after))
        with np.errstate(invalid="ignore"):
            allowed = _SMOOTH_CHANGE * _HAIR * size[1:] + _SERIES_ROUNDING * size[:-1]
            is_smooth = (abs(after - before)[:-1] <= allowed).all(axis=0)
        if not is_smooth.all():
            first = int(is_smooth.argmin())
            raise NotC4(
                f"it has a kink, jump or singularity at {disc.place(disc.r(tau)[first], angle[first])}"
            )
