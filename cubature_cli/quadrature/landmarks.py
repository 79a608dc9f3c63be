"""Locate a formula's kinks, jumps, poles and narrow peaks, so that panels can end on them.

Sampling the formula itself can miss a feature of any width. Its watched subformulas are smooth and
broad where the formula is rough and narrow, so a coarse look at them is enough.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import Disc
from ..formula.near import GENERIC_ANGLES
from ..formula.taylor import along_rays
from ..formula.tree import Node
from .search import OnLines, crossings, descend, grid_minima, minima
from .watches import Watch, watches

TURN = 2 * np.pi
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


@cache
def _grid(count: int) -> Array:
    """Points on [0, 1] whose spacing drifts, so that no frequency aliases along the whole line."""
    even = np.linspace(0, 1, count)
    return even - 0.04 * np.sin(TURN * even)


def _sampled(g: OnLines, lines: int, length: float, count: int) -> tuple[Array, Array]:
    while True:
        points = length * _grid(count)
        values = g(np.arange(lines)[:, None], points)
        slope = np.diff(values, axis=1)
        is_real = abs(slope) > 1e-10 * abs(values[:, 1:])
        turns = ((slope[:, 1:] * slope[:, :-1] < 0) & is_real[:, 1:]).sum(axis=1).max()
        if turns <= count // 8 or count > 8000:
            return points, values
        count *= 4


def _around(values: Array, fill: float, reach: int) -> list[Array]:
    """The values shifted by −reach … reach places along the last axis."""
    margin = np.full((len(values), reach), fill)
    padded = np.hstack([margin, values, margin])
    return [padded[:, shift : shift + values.shape[1]] for shift in range(2 * reach + 1)]


def _bend(values: Array) -> Array:
    """Minus the second difference along the last axis, continued to the ends."""
    inner = -np.diff(values, 2, axis=1)
    return np.hstack([inner[:, :1], inner, inner[:, -1:]])


def _dips(values: Array, kind: str) -> tuple[Array, Array]:
    """The depth whose minima matter, and where it dips so sharply that something may hide between samples."""
    if kind == "peak":
        return -values, _bend(values) > 0.5
    depth = abs(values)
    shoulder = np.maximum.reduce(_around(depth, 0.0, 2))
    return depth, (shoulder > 2 * depth) & ((shoulder > depth + 2) | (kind != "steep"))


def on_lines(g: OnLines, kind: str, lines: int, length: float, count: int) -> tuple[Array, Array]:
    """The landmarks of one watch on each of some lines, as arrays of lines and of positions."""
    with np.errstate(all="ignore"):
        points, values = _sampled(g, lines, length, count)
        changes = np.diff(values > 0, axis=1) & (kind != "peak")
        depth, is_sharp = _dips(values, kind)
        before, _, after = _around(depth, np.inf, 1)
        is_dip = is_sharp & (depth < before) & (depth <= after)
        is_dip[:, 1:] &= ~changes
        is_dip[:, :-1] &= ~changes
        if kind == "steep":
            changes &= abs(np.diff(values, axis=1)) > 1
        line, place = np.nonzero(changes)
        brackets = [(line, points[place], points[place + 1])]
        found = []
        if is_dip.any():
            line, place = np.nonzero(is_dip)
            lo, hi = points[np.maximum(place - 1, 0)], points[np.minimum(place + 1, len(points) - 1)]
            sign = np.where((values[line, place] > 0) & (kind != "peak"), 1.0, -1.0)
            bottom = minima(lambda i, t: sign[i] * g(line[i], t), np.arange(len(line)), lo, hi)
            found.append((line, bottom))
            if kind == "peak":  # a factor may vanish at the very top, so mark the flanks too
                flank = (hi - lo) / 2 / np.sqrt(np.minimum(_bend(values)[line, place], 1e30))
                found += [(line, bottom - flank), (line, bottom + flank)]
            else:
                crosses = (g(line, bottom) > 0) != (sign > 0)
                brackets += [(line[crosses], a[crosses], b[crosses]) for a, b in ((lo, bottom), (bottom, hi))]
        line, lo, hi = map(np.concatenate, zip(*brackets, strict=True))
        found.append((line, crossings(g, line, lo, hi)))
    line, position = map(np.concatenate, zip(*found, strict=True))
    is_inside = (position > 0) & (position < length)
    return line[is_inside], position[is_inside]


def on_rings(watch: Watch, disc: Disc, r: Array) -> tuple[Array, Array]:
    return on_lines(lambda i, phi: watch.values(disc, r[i], phi), watch.kind, len(r), TURN, 128)


def on_rays(watch: Watch, disc: Disc, phi: Array) -> tuple[Array, Array]:
    return on_lines(lambda i, tau: watch.values(disc, disc.r(tau), phi[i]), watch.kind, len(phi), 1.0, 96)


def distinct(positions: Array, length: float, blur: float) -> Array:
    """Sorted positions strictly inside (0, length), without those that differ only by rounding."""
    positions = np.sort(positions[(positions > blur) & (positions < length - blur)])
    return positions[np.diff(positions, prepend=-np.inf) > blur]


def _shared(found: tuple[Array, Array], lines: int, length: float, blur: float) -> tuple[Array, bool]:
    """The distinct positions, and whether every line has them all."""
    line, position = found
    each = distinct(position, length, blur)
    is_near = abs(position[:, None] - each) <= blur
    return each, bool(len(each) * lines <= len(line)) and all(
        len(set(line[near])) == lines for near in is_near.T
    )


def _spots(watch: Watch, disc: Disc) -> Array:
    """Isolated near-zeros or sharp peaks, which may lie between any two rings."""
    tau = np.maximum(_grid(40), 1e-7)  # off the centre itself, which has no direction
    phi = TURN * (np.arange(96) + 0.3) / 96
    with np.errstate(all="ignore"):
        values = watch.values(disc, disc.r(tau)[:, None], phi)
        depth, along_rings = _dips(values, watch.kind)
        is_spot = along_rings | _dips(values.T, watch.kind)[1].T
        if is_spot.any():
            is_spot &= grid_minima(depth)
        ring, angle = np.nonzero(is_spot)
        sign = np.where((values[ring, angle] > 0) & (watch.kind != "peak"), 1.0, -1.0)
        if watch.kind != "peak" and len(ring):  # beside a change of sign there is a curve, not a spot
            near = np.arange(-1, 2)
            window = values[
                np.clip(ring[:, None] + near, 0, 39)[:, :, None], (angle[:, None] + near)[:, None] % 96
            ]
            is_alone = (sign[:, None, None] * window >= 0).all(axis=(1, 2))
            ring, angle, sign = ring[is_alone], angle[is_alone], sign[is_alone]
        best = np.argsort(depth[ring, angle])[:_MOST_SPOTS]
        ring, angle, sign = ring[best], angle[best], sign[best, None, None]
        found = descend(
            lambda t, p: sign * watch.values(disc, disc.r(t), p), tau[ring], phi[angle], (0.06, 0.14), 50
        )
    return np.column_stack(found)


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
        rings = disc.r(_GENERIC_RINGS)
        # On a small ring of an off-centre disc, x and y place an angle less well.
        angles, are_rays = _shared(
            on_rings(watch, disc, rings), len(rings), TURN, ray_blur * (1 + 80 * any(disc.center))
        )
        radii, are_circles = _shared(on_rays(watch, disc, GENERIC_ANGLES), len(GENERIC_ANGLES), 1.0, blur)
        own = _spots(watch, disc) if watch.node.variables != {"phi"} else np.empty((0, 2))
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
