"""Find the holes and gaps among the points: parts of the region that are far emptier than those about them.

Every surface fills such a part in, and nothing in the values can tell whether the field is there at all. So
it is named, and its share of the weight widens the estimate.

On rings and lines, a gap is a step in radius or angle several times as wide as the steps beside it. `raster`
finds those among other points.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...base.spelling import setting
from ...formula.tree import Node
from ...weights.weight import Weight
from .cells import density
from .layout import LineLayout, PointLayout, RingLayout

# Steps. Rings of equal area start 2.41 steps out, and a dead probe leaves 2; a gap of 3 is neither.
WIDE = 2.75
_PROBES = 20_000  # that weigh the gaps of one kind

_MOST_NAMED = 3


@dataclass(frozen=True)
class Gap:
    place: str
    cure: str
    mass: float  # ∫ |w| over it
    kind: str = "inner"  # or "hub" or "rim"
    beside: Array = field(default_factory=lambda: np.zeros(0, int))  # the nodes that border it, if known


def hub_gap(layout: PointLayout, mass: float) -> Gap:
    first = float(f"{layout.r.min():.4g}")
    cure = f"if that is a hub or a hole, give {setting('inner_radius', first)}"
    return Gap(f"within r = {first:g}", cure, mass, "hub")


def masses_at(weight: Weight, dx: Array, dy: Array) -> Array:
    return np.nan_to_num(abs(density(weight, dx, dy)), posinf=0.0)


def box_mass(weight: Weight, boxes: Array) -> float:
    """∫ |w| over boxes in r and phi, to a few digits. Each row has the ends of r, and then those of phi."""
    count = max(2, math.isqrt(_PROBES // (4 * len(boxes))))
    radii, angles = boxes[:, :2].clip(weight.disc.inner_radius, weight.disc.radius), boxes[:, 2:]
    r, phi = (
        ends[:, :1] + np.diff(ends) * (np.arange(size) + 0.5) / size
        for ends, size in ((radii, count), (angles, 4 * count))
    )
    r, phi = r[:, :, None], phi[:, None, :]
    means = (r * masses_at(weight, r * np.cos(phi), r * np.sin(phi))).mean(axis=(1, 2))
    return float(means @ (np.diff(radii) * np.diff(angles))[:, 0])


def wide_steps(steps: Array, is_closed: bool) -> Array:
    """Which steps are far wider than the two on each side."""
    padded = np.pad(steps, 2, "wrap" if is_closed else "constant")
    beside = np.max([padded[at : at + len(steps)] for at in (0, 1, 3, 4)], axis=0)
    return np.flatnonzero((steps > WIDE * beside) & (beside > 0))


def _beside(layout: PointLayout, low: float, high: float) -> Array:
    """The nodes on the two nearest radii to each side of a band."""
    radii = np.unique(layout.r)
    return np.flatnonzero(np.isin(layout.r, np.append(radii[radii <= low][-2:], radii[radii >= high][:2])))


def _radial_gaps(layout: PointLayout, spokes: list[Array], weight: Weight) -> list[Gap]:
    """`spokes` have ascending radii. The first reaches furthest."""
    disc, steps, gaps = weight.disc, np.diff(spokes[0]), []
    first, last = float(layout.r.min()), layout.reach
    if len(steps) and first - disc.inner_radius > WIDE * steps[:2].max():
        mass = box_mass(weight, np.array([[0, first, 0, TURN]]))
        gaps.append(replace(hub_gap(layout, mass), beside=_beside(layout, 0, first)))
    if len(steps) and disc.radius - last > WIDE * steps[-2:].max():
        mass = box_mass(weight, np.array([[last, disc.radius, 0, TURN]]))
        cure = f"a smaller {setting('radius')} avoids that"
        gaps.append(Gap(f"beyond r = {last:.5g}", cure, mass, "rim", _beside(layout, last, np.inf)))
    rows = {(r[at], r[at + 1], 0, TURN) for r in spokes if len(r) > 1 for at in wide_steps(np.diff(r), False)}
    if rows:
        low, high, *_ = max(rows, key=lambda row: row[1] - row[0])
        place = f"from r = {low:.5g} to {high:.5g}" + (", among other radii" if len(rows) > 1 else "")
        cure = leaving_out(f"r < {low:.5g} or r > {high:.5g}")
        beside = np.concatenate([_beside(layout, *row[:2]) for row in rows])
        gaps.append(Gap(place, cure, box_mass(weight, np.array(sorted(rows))), beside=beside))
    return gaps


def _angular_gaps(layout: RingLayout, weight: Weight) -> list[Gap]:
    """A ring stands for the radii that are nearer to it than to any other."""
    bounds = np.concatenate([[0], (layout.radii[1:] + layout.radii[:-1]) / 2, [np.inf]])
    bounds[0] = layout.radii[0] / 2 if layout.has_center else 0
    found = [np.empty((0, 4))]
    for group in layout.groups:
        if not group.is_even:
            ends = group.angles if layout.wedge else np.append(group.angles, TURN)
            for at in wide_steps(np.diff(ends), layout.wedge is None):
                angles = group.starts[:, None] + ends[at : at + 2]
                found.append(np.column_stack([bounds[group.rings], bounds[group.rings + 1], angles]))
    gaps, boxes = [], np.concatenate(found)
    if len(boxes):
        others = f", nor at {len(boxes) - 1} more place(s) on the rings" if len(boxes) > 1 else ""
        gaps.append(
            _missing_sector(boxes[np.diff(boxes[:, 2:]).argmax(), 2:], others, box_mass(weight, boxes))
        )
    if wedge := layout.wedge:
        empty = wedge.start + np.array([wedge.span, TURN])
        beyond = empty + WIDE * wedge.step * np.array([1, -1])
        if beyond[0] < beyond[1] and box_mass(weight, np.array([[0, np.inf, *beyond]])):
            gaps.append(_missing_sector(empty, "", box_mass(weight, np.array([[0, np.inf, *empty]]))))
    return gaps


def _missing_sector(ends: Array, others: str, mass: float) -> Gap:
    low, high = (round(float(angle), 1) % 360 for angle in np.degrees(ends))
    cure = f"to leave that out, give {setting('sector', (high, low))}"
    return Gap(f"from {low:g}° to {high or 360:g}°{others}", cure, mass)


def leaving_out(condition: str) -> str:
    return f"to leave that out, give {setting('region', condition)}"


def pattern_gaps(layout: RingLayout | LineLayout, weight: Weight) -> list[Gap]:
    if isinstance(layout, LineLayout):
        places = layout.places
        return _radial_gaps(layout, [places[places >= 0], -places[places <= 0][::-1]], weight)
    radii = np.append(np.zeros(int(layout.has_center)), layout.radii)
    return _radial_gaps(layout, [radii], weight) + _angular_gaps(layout, weight)


def share_of(weight: Weight, share: float) -> str:
    whole = "area" if isinstance(weight.source, Node) and weight.source.value is not None else "weight"
    return f"{100 * share:.2g}% of the {whole}" if share < 0.995 else f"all of the {whole}"


def gap_notes(gaps: list[Gap], weight: Weight) -> list[str]:
    gaps = sorted(gaps, key=lambda gap: -gap.mass)
    notes = [
        f"there are no points {gap.place} ({share_of(weight, gap.mass / weight.sums[1])}): "
        f"that gap was filled in, and the estimate widened; {gap.cure}"
        for gap in gaps[:_MOST_NAMED]
    ]
    if rest := gaps[_MOST_NAMED:]:
        share = share_of(weight, sum(gap.mass for gap in rest) / weight.sums[1])
        notes.append(f"so were {len(rest)} smaller gap(s), with {share}")
    return notes
