"""Clip convex pieces by circles about the centre, and map the unit square smoothly onto each part.

A piece that no circle crosses is a `Quad`, with the bilinear map. Any other is cut into `Slices` at the radii
of its corners, of the points where a ring touches one of its sides, and of the circles. Between two of those,
each ring meets it in arcs that start and end on the same two sides.

A side at the distance d from the centre meets the ring r at the angle atan2(s, d) from its normal, where
s = √(r² − d²) is the length along it. Taking s of the further side for the variable removes its root.
Along the other side the length is √(s² + c²), which is analytic if s = c·sinh t. So u runs evenly in t, and v
along each arc. The centre and the rims are then sides of the square, on which a weight may be singular.
All places are x + iy from the disc's centre.

Cells have nodes on their borders, where a function may jump or end. So each map keeps a few roundings inside.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import EPS, Array
from ...base.disc import TURN, Disc
from ...functions.meshes import areas, bounds, cross, overlapping
from ..cells.space import BESIDE_CENTER, FIRST_ANGLE, ROUNDINGS_INSIDE

_ANGLE_ROUNDINGS = 32  # an arc's ends are sums of angles, of up to two turns
_WIDEST_MARGIN = 1e-3  # of a chart: one that is itself a few roundings thin must keep an inside
_OUTWARDS = np.array([-1 - 1j, 1 + 1j])  # from the two corners of a box
_EQUALLY_FAR = 1e-6  # c over the distance: a smaller one hardly shows, and would stretch t
_SIDE_DOUBT = 64  # hairs: how far a corner may lie beyond a true side, after several clippings
_NEWTON_STEPS = 8  # to invert a bilinear map; a parallelogram's takes one


@dataclass(frozen=True)
class Quads:
    """The point (u, v) lies at corner + u·first + v·second + u·v·twist. A triangle's apex is u = 0."""

    corner: Array
    first: Array
    second: Array
    twist: Array
    margins: Array  # by chart: in u and in v

    def at(self, chart: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """The places, and the Jacobian."""
        first, second, twist = self.first[chart], self.second[chart], self.twist[chart]
        in_u, in_v = self.margins.T[:, chart]
        u = _clipped(u, in_u, 1 - in_u)
        along_v = second + u * twist
        # Towards an apex, the same few roundings are a larger share of the width.
        in_v = np.minimum(in_v * np.maximum(abs(second + twist) / abs(along_v), 1.0), 0.5)
        v = _clipped(v, in_v, 1 - in_v)
        return self.corner[chart] + u * first + v * along_v, cross(first + v * twist, along_v)

    def candidates(self, places: Array, near: float) -> tuple[Array, Array]:
        """The numbers of a place, and of a chart that may hold it or be `near`."""
        far_side = self.second + self.first + self.twist
        corners = self.corner[:, None] + np.column_stack([0 * self.first, self.first, far_side, self.second])
        return overlapping(np.column_stack([places, places]), bounds(corners) + near * _OUTWARDS)

    def inverse(self, chart: Array, places: Array) -> tuple[Array, Array]:
        """u and v, within the square. They are those of the place if the chart holds it."""
        u, v = np.full((2, len(chart)), 0.5)
        first, second, twist = self.first[chart], self.second[chart], self.twist[chart]
        for _ in range(_NEWTON_STEPS if twist.any() else 1):
            along_u, along_v = first + v * twist, second + u * twist
            miss = (places - self.corner[chart] - u * first - v * along_v) / cross(along_u, along_v)
            u, v = _clipped(u + cross(miss, along_v), EPS, 1), _clipped(v + cross(along_u, miss), 0, 1)
        return u, v


@dataclass(frozen=True)
class Slices:
    """Each has two sides: the one on which its arcs start, and the one on which they end."""

    normal: Array  # by chart and side: the angle of the outward normal
    distance: Array  # by chart and side: of its line, along that normal
    start: Array  # s along the further side, at u = 0
    slope: Array  # and ds/dt there
    span: Array  # of t
    limits: Array  # by chart: the least and the greatest s of a point
    scale: Array  # that the knots and x and y are rounded against, besides r

    def at(self, chart: Array, u: Array, v: Array) -> tuple[Array, Array]:
        start, slope, span = self.start[chart], self.slope[chart], self.span[chart]
        sinh = np.sinh(span * _clipped(u, 0, 1))
        cosh = np.sqrt(1 + sinh * sinh)
        s = _clipped(start * cosh + slope * sinh, *self.limits.T[:, chart])
        r, (first, last), along = self._arcs(chart, s)
        width, hair = np.maximum(last - first, 0.0), EPS * (4 * self.scale[chart] + _ANGLE_ROUNDINGS * r)
        before, after = np.fmin(hair / along, _WIDEST_MARGIN * width)
        phi = first + _clipped(v * width, before, width - after)
        return r * np.cos(phi) + 1j * (r * np.sin(phi)), s * span * (start * sinh + slope * cosh) * width

    def candidates(self, places: Array, near: float) -> tuple[Array, Array]:
        """By boxes in r and phi, since those in x and y of thin rings all overlap."""
        each = np.arange(len(self.start))[:, None]
        r, (first, last), _ = self._arcs(each, self.limits)
        slack = np.minimum(near / r[:, 1], 1.0)
        least, greatest = first.min(axis=1) - slack, last.max(axis=1) + slack
        scale, turns = r.max(initial=0.0) / TURN, np.array([[-TURN], [0], [TURN]])
        boxes = r + near * _OUTWARDS.real + 1j * scale * np.column_stack([least, greatest])
        polar = (abs(places) + 1j * scale * (np.angle(places) + turns)).ravel()
        number, chart = overlapping(np.column_stack([polar, polar]), boxes)
        return number % len(places), chart

    def inverse(self, chart: Array, places: Array) -> tuple[Array, Array]:
        start, slope = self.start[chart], self.slope[chart]
        s = _clipped(_leg(abs(places), abs(self.distance[chart]).max(axis=1)), *self.limits.T[:, chart])
        u = _clipped(_rise(start, slope, s) / self.span[chart], 0, 1)
        _, (first, last), _ = self._arcs(chart, s)
        turn = np.angle(places * np.exp(-0.5j * (first + last)))
        return u, _clipped(0.5 + turn / np.maximum(last - first, EPS), 0, 1)

    def _arcs(self, chart: Array, s: Array) -> tuple[Array, tuple[Array, Array], Array]:
        """r; the angles of the arc's ends; and by side, the length along it."""
        distance, normal = self.distance.T[:, chart], self.normal.T[:, chart]
        sizes = abs(distance)
        further = np.maximum(*sizes)
        along = np.sqrt(s * s + (further - sizes) * (further + sizes))
        turn = np.arctan2(along, distance)
        return np.sqrt(s * s + further * further), (normal[0] + turn[0], normal[1] - turn[1]), along


def hair_of(disc: Disc, r: Array | float) -> Array:
    """A length beyond the rounding of x and y at this radius."""
    return ROUNDINGS_INSIDE * EPS * np.add(disc.shift, r)


def from_center(pieces: Array, disc: Disc) -> Array:
    """A knot that misses the centre only by rounding passes through it: a weight may be singular there."""
    offsets = np.ascontiguousarray(pieces - complex(*disc.center)).view(float)
    return (offsets * (abs(offsets) > hair_of(disc, disc.radius) / 2)).view(complex)


def radial_range(pieces: Array) -> tuple[Array, Array]:
    """Bounds on the distance of each piece from the centre."""
    lo, hi = bounds(pieces).T
    x, y = _clipped(0.0, lo.real, hi.real), _clipped(0.0, lo.imag, hi.imag)
    return np.sqrt(x * x + y * y), np.sqrt((pieces.real**2 + pieces.imag**2).max(axis=1))


def sorted_out(pieces: Array, disc: Disc, radii: Array) -> tuple[Array, Array]:
    """By piece: whether it is in the disc and meets no circle; and whether it may meet one, or a rim."""
    near, far = radial_range(pieces)
    hair, circles = hair_of(disc, disc.radius), radii[radii > 0]
    is_met = circles.searchsorted(near - hair) < circles.searchsorted(far + hair)
    is_within = (far > disc.inner_radius) & (near < disc.radius)
    return is_within & ~is_met, is_within & is_met


def quads(pieces: Array, disc: Disc) -> Quads:
    shortest = abs(pieces - np.roll(pieces, 1, axis=1)).argmin(axis=1)
    a, b, c, d = np.take_along_axis(pieces, (shortest[:, None] + np.arange(4)) % 4, axis=1).T
    sides = np.column_stack([abs(c - b), np.maximum(abs(b - a), abs(c - d))])
    margins = 2 * sides * (hair_of(disc, disc.radius) / areas(pieces))[:, None]
    return Quads(a, b - a, d - a, (c - b) - (d - a), np.minimum(margins, _WIDEST_MARGIN))


def slices(pieces: Array, disc: Disc, radii: Array) -> Slices:
    """The parts of the pieces between the first radius and the last, cut at the others."""
    step = np.roll(pieces, -1, axis=1) - pieces
    direction = step / np.maximum(abs(step), 1e-300)
    # A side that is only rounding has no direction, and may even shut out its own piece's corners. At an
    # infinite distance, it cuts nothing.
    hair = hair_of(disc, abs(pieces).max(axis=1, keepdims=True))
    lowest = cross(direction[:, :, None], pieces[:, None, :] - pieces[:, :, None]).min(axis=2)
    is_side = (abs(step) > hair) & (lowest > -_SIDE_DOUBT * hair)
    # From a side's middle, so that the two pieces that share it get the same distance to the last bit.
    middles = (pieces + np.roll(pieces, -1, axis=1)) / 2
    distance, normal = cross(middles, direction), np.angle(-1j * direction)
    is_through_center = abs(distance) <= hair_of(disc, abs(middles) + abs(step)) / 2
    distance = np.where(is_side, distance * ~is_through_center, np.inf)
    foot = -(pieces * direction.conj()).real
    touched = np.where(is_side & (foot > 0) & (foot < abs(step)), abs(distance), 0.0)
    piece, inner, outer = _intervals(pieces, np.hstack([abs(pieces), touched]), disc, radii)
    distance, normal, middle = distance[piece], normal[piece], (inner + outer)[:, None] / 2

    row, sides, normals = _arcs_of(distance, normal, middle)

    # A whole ring is as if it ran from one side of a ray to the other.
    whole = np.nonzero((distance >= middle).all(axis=1))[0]
    seam = np.tile([FIRST_ANGLE - np.pi / 2, FIRST_ANGLE + TURN + np.pi / 2], (len(whole), 1))
    normals = np.vstack([normals, seam])
    distances = np.vstack([distance[row[:, None], sides], 0 * seam])
    inner, outer = (each[np.append(row, whole)] for each in (inner, outer))
    further = abs(distances).max(axis=1)
    start, end = _leg(inner, further), _leg(outer, further)
    # Where the two sides are as good as equally far, only the ring through their feet bends the map.
    c = _leg(further, abs(distances).min(axis=1))
    c = np.where(c > _EQUALLY_FAR * further, c, np.where(further > 0, further, end / _EQUALLY_FAR**2))
    slope, half = np.hypot(start, c), (start + end) / 2
    least = _leg(inner + np.maximum(hair_of(disc, inner), BESIDE_CENTER * outer), further)
    limits = np.column_stack(
        [np.minimum(least, half), np.maximum(_leg(outer - hair_of(disc, outer), further), half)]
    )
    scale = disc.shift + disc.radius * (inner > 0)
    return Slices(normals, distances, start, slope, _rise(start, slope, end), limits, scale)


def _rise(start: Array, slope: Array, s: Array) -> Array:
    """Of t, from the start to s: a difference of two values of asinh, in a form that does not cancel."""
    slope_at_s = np.sqrt(slope * slope + (s - start) * (s + start))
    return np.log1p((s - start) * (1 + (s + start) / (slope_at_s + slope)) / (start + slope))


def _arcs_of(distance: Array, normal: Array, r: Array) -> tuple[Array, Array, Array]:
    """Each arc of a ring that lies in its piece: its row, its two sides, and their normals in its own turn.

    Going anticlockwise, the ring crosses each side's line once inwards and once outwards. An arc runs from a
    crossing inwards to the very next, if that is outwards, and if no other side shuts it out.
    """
    meets, turn = np.tile(abs(distance) < r, 2), np.arccos(np.clip(distance / r, -1, 1))
    angles = np.where(meets, np.hstack([normal + turn, normal - turn]) % TURN, np.inf)
    ranked, count = angles.argsort(axis=1), meets.sum(axis=1)
    row, place = np.nonzero(np.arange(8) < count[:, None])
    ends = np.column_stack([ranked[row, place], ranked[row, (place + 1) % count[row]]])
    is_arc = (ends[:, 0] < 4) & (ends[:, 1] >= 4)
    row, ends = row[is_arc], ends[is_arc]
    first, last = angles[row[:, None], ends].T
    half, sides = (last - first) % TURN / 2, ends % 4
    is_inside = (abs(((first + half)[:, None] - normal[row] + np.pi) % TURN - np.pi) >= turn[row]).all(axis=1)
    is_inside &= (distance > -r)[row].all(axis=1)  # a side may shut out the whole ring
    # Whole turns are taken from each normal, so that the arc's middle lies within half a turn of zero.
    middle, own = (first + half + np.pi) % TURN - np.pi, normal[row[:, None], sides]
    rough = middle[:, None] + (half[:, None] + turn[row[:, None], sides]) * [-1, 1]
    normals = own + TURN * np.round((rough - own) / TURN)
    return row[is_inside], sides[is_inside], normals[is_inside]


def _intervals(pieces: Array, own: Array, disc: Disc, radii: Array) -> tuple[Array, Array, Array]:
    """The number of a piece, and two radii with none between them: of the circles, or of its `own`."""
    near, far = radial_range(pieces)
    first = np.maximum(radii.searchsorted(near, "right") - 1, 0)
    counts = np.minimum(radii.searchsorted(far) + 1, len(radii)) - first
    of_circle = np.arange(len(pieces)).repeat(counts)
    circles = radii[np.arange(len(of_circle)) + (first - counts.cumsum() + counts)[of_circle]]
    # Radii that differ by rounding are one, and a circle's is the exact one.
    after = np.clip(radii.searchsorted(own), 1, len(radii) - 1)
    is_apart = np.minimum(own - radii[after - 1], radii[after] - own) > hair_of(disc, own)
    piece, r = np.append(of_circle, np.nonzero(is_apart)[0]), np.append(circles, own[is_apart])
    ranked = np.lexsort((r, piece))
    piece, r = piece[ranked], r[ranked]
    is_new = (np.diff(piece, prepend=-1) > 0) | (np.diff(r, prepend=0.0) > hair_of(disc, r))
    is_kept = is_new | (ranked < len(circles))
    piece, r = piece[is_kept], r[is_kept]
    is_interval = piece[1:] == piece[:-1]
    return piece[1:][is_interval], r[:-1][is_interval], r[1:][is_interval]


def _leg(hypotenuse: Array, other: Array) -> Array:
    return np.sqrt(np.maximum((hypotenuse - other) * (hypotenuse + other), 0.0))


def _clipped(values: Array | float, least: Array | float, most: Array | float) -> Array:
    return np.fmin(np.fmax(values, least), most)
