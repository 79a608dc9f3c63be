"""Locate a formula's kinks, jumps, poles and narrow peaks, so that panels can end on them.

Sampling the formula itself can miss a feature of any width. Its watched subformulas are smooth and
broad where the formula is rough and narrow, so a coarse look at them is enough.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN, Disc
from ..formula.near import GENERIC_ANGLES
from ..formula.shape import is_conical
from ..formula.taylor import along_rays
from ..formula.tree import Node
from .lines import dips, drifting_grid, on_rays, on_rings
from .search import descend, grid_minima
from .watches import Watch, watches

_TAU = np.maximum(drifting_grid(40), 1e-7)  # off the centre itself, which has no direction
_PHI = 0.02 + TURN * drifting_grid(98)[:-1]
_GENERIC_RINGS = np.array([0.013, 0.093, 0.231, 0.417, 0.583, 0.743, 0.891, 0.9997])
_MOST_SPOTS = 100


@dataclass(frozen=True)
class Landmarks:
    circles: Array  # in tau
    rays: Array
    moving: tuple[Watch, ...]  # those whose landmarks differ from ring to ring
    spots: Array  # isolated points, as rows (tau, phi)

    @property
    def is_empty(self) -> bool:
        return not (len(self.circles) or len(self.rays) or self.moving)


def distinct(positions: Array, length: float, blur: float) -> Array:
    """Sorted positions strictly inside (0, length), without those that differ only by rounding."""
    positions = np.sort(positions[(positions > blur) & (positions < length - blur)])
    return positions[np.diff(positions, prepend=-np.inf) > blur]


def _shared(found: tuple[Array, Array], lines: int, length: float, blur: float) -> tuple[Array, bool]:
    """The distinct positions, and whether every line has them all."""
    line, position = found
    each = distinct(position, length, blur)
    is_near = abs(position[:, None] - each) <= blur
    if len(each) * lines > len(line) or any(len(set(line[near])) < lines for near in is_near.T):
        return each, False
    return distinct(position[line == lines - 1], length, blur), True  # the widest ring places a ray best


def _overview(watch: Watch, disc: Disc) -> tuple[Array, Array, Array]:
    """On a grid over the disc: the watch's values, their depth, and where that dips sharply."""
    with np.errstate(all="ignore"):
        values = watch.values(disc, disc.r(_TAU)[:, None], _PHI)
        depth, along_rings = dips(values, watch.kind)
        return values, depth, along_rings | dips(values.T, watch.kind)[1].T


def _spots(watch: Watch, disc: Disc, values: Array, depth: Array, is_sharp: Array) -> Array:
    """Isolated near-zeros or sharp peaks, which may lie between any two rings."""
    ring, angle = np.nonzero(is_sharp & grid_minima(depth))
    sign = np.where((values[ring, angle] > 0) & (watch.kind != "peak"), 1.0, -1.0)
    if watch.kind != "peak":  # beside a change of sign there is a curve, not a spot
        near = np.arange(-1, 2)
        rings, angles = np.clip(ring[:, None] + near, 0, len(_TAU) - 1), (angle[:, None] + near) % len(_PHI)
        is_alone = (sign[:, None, None] * values[rings[:, :, None], angles[:, None]] >= 0).all(axis=(1, 2))
        ring, angle, sign = ring[is_alone], angle[is_alone], sign[is_alone]
    best = np.argsort(depth[ring, angle])[:_MOST_SPOTS]

    def downhill(tau: Array, phi: Array) -> Array:
        return sign[best, None, None] * watch.values(disc, disc.r(tau), phi)

    return np.column_stack(descend(downhill, _TAU[ring[best]], _PHI[angle[best]], (0.06, 0.16), 50))


def radial_blur(disc: Disc) -> float:
    return 16 * EPS * (disc.radius + max(map(abs, disc.center))) / disc.width


def angular_blur(disc: Disc) -> float:
    return 16 * EPS * TURN * (1 + max(map(abs, disc.center)) / disc.radius)


def _is_radial(watch: Watch, disc: Disc) -> bool:
    if watch.node.variables == {"r"}:
        return True
    values = watch.values(disc, disc.r(_GENERIC_RINGS)[:, None], GENERIC_ANGLES)
    with np.errstate(all="ignore"):
        return bool((np.ptp(values, axis=1) <= angular_blur(disc) * abs(values).max()).all())


def _polished(circles: Array, formula: Node, disc: Disc) -> Array:
    """Rounding hides the place of a multiple root, as of 1 − 2r + r², but not that of its derivative's."""
    for watch in watches(formula):
        if watch.kind != "singular" or watch.node.is_complex or not len(circles):
            continue
        for _ in range(3):
            series = along_rays(watch.node, disc, disc.r(circles), GENERIC_ANGLES[:1], disc.width, 7)
            terms = np.nan_to_num(
                np.stack(np.broadcast_arrays(*series, circles)[:-1]), posinf=0.0, neginf=0.0
            )
            order = (abs(terms) * 1e-3 ** np.arange(7)[:, None]).argmax(axis=0)
            is_multiple = (terms[0] == 0) & (order > 1)
            if not is_multiple.any():
                break
            top, below = (np.take_along_axis(terms, order[None] - back, 0)[0] for back in (0, 1))
            circles = circles - np.divide(below, order * top, np.zeros(len(circles)), where=is_multiple)
    return circles


def survey(formula: Node, disc: Disc) -> Landmarks:
    circles, rays, spots, moving = [np.empty(0)], [np.empty(0)], [np.empty((0, 2))], []
    blur, ray_blur = radial_blur(disc), angular_blur(disc)
    for watch in watches(formula):
        if watch.node.op == "r" and watch.kind != "peak":
            continue
        if _is_radial(watch, disc):
            circles.append(on_rays(watch, disc, GENERIC_ANGLES[:1])[1])
            continue
        if watch.kind in ("switch", "singular") and is_conical(watch.node, disc):
            rays.append(on_rings(watch, disc, np.array([disc.radius]))[1])
            continue
        values, depth, is_sharp = _overview(watch, disc)
        is_flat = watch.kind == "peak" or (watch.kind == "step" and not depth.max() > 20)
        if not is_sharp.any() and (is_flat or (values > 0).all() or (values < 0).all()):
            continue
        rings = disc.r(_GENERIC_RINGS)
        # On a small ring of an off-centre disc, x and y place an angle less well.
        angles, are_rays = _shared(
            on_rings(watch, disc, rings), len(rings), TURN, ray_blur * (1 + 80 * any(disc.center))
        )
        radii, are_circles = _shared(on_rays(watch, disc, GENERIC_ANGLES), len(GENERIC_ANGLES), 1.0, blur)
        own = _spots(watch, disc, values, depth, is_sharp)
        own = own[disc.r(own[:, 0]) > blur * disc.width]
        if are_rays and len(angles):
            own = own[abs(np.sin(own[:, 1, None] - angles)).min(axis=1) > 1e-9]
        circles.append(radii)
        if are_rays and are_circles and not len(own):
            rays.append(angles)
            continue
        moving.append(watch)
        spots.append(own)
        if len(own):
            circles += [own[:, 0], on_rays(watch, disc, own[:, 1])[1]]
    return Landmarks(
        distinct(_polished(np.concatenate(circles), formula, disc), 1.0, blur),
        distinct(np.concatenate(rays), TURN, ray_blur),
        tuple(moving),
        np.concatenate(spots),
    )


def is_singular_on(formula: Node, disc: Disc, r: float) -> bool:
    """Whether the formula has a pole or a branch point all along the circle of radius r."""
    return any(
        np.all(along_rays(watch.node, disc, r, GENERIC_ANGLES, 1.0, 1)[0] == 0)
        for watch in watches(formula)
        if watch.kind == "singular"
    )
