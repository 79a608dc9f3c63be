"""Notice a number that an instrument wrote where it had no reading, such as −9999, or 0 outside a pupil.

A code repeats exactly, and the field does not lead up to it: beside each of its points, the readings differ
from it far more than from one another. A dark background or a saturated peak repeats too, but the readings
approach it by ordinary steps. A well-known code, or 0, is suspect even once if it lies far outside the
readings. Only the user can be sure, so a code is named and never dropped.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from .points import Lattice, Points

# Well-known codes, which are suspect even if they come only once.
_USUAL = (-9999, -999.25, -999, -99, 999, 9999, 99999, -99999, -32768, 9.9e37, 9.91e37)
# The jump to a code over the largest step among the readings beside it. A straight slope gives at most 1, and
# the extremes of white noise about 2.
_APART = 4.0
# Among few points the steps are large too. There a round number is suspect if it lies this far outside the
# range of the readings, in units of that range.
_FAR_ONCE, _FAR_REPEATED = 3.0, 0.5
_FEWEST_LEVELS = 3  # distinct readings; counts of 1, 2 and 3 do not make 0 a code
_NEIGHBOURS = 4  # of a reading, which with the one beyond it show how fast the field changes there
_MOST_TRIED = 2000  # places on the edge of a code's points
_MOST_SCREENED = 10_000  # readings: among so many the steps are small, and a search among more is slow
_MOST_SORTED = 100_000  # values, to find the commonest one and the instrument's least step


def _some(items: Array, most: int) -> Array:
    return items[:: len(items) // most + 1]


def _beside_pixels(values: Array, is_code: Array) -> tuple[Array, Array]:
    """Readings that touch the code, and the readings round each; NaN where there is none."""
    from scipy.ndimage import binary_dilation

    edge = np.flatnonzero(binary_dilation(is_code) & ~is_code & ~np.isnan(values))
    rows, columns = np.unravel_index(_some(edge, _MOST_TRIED), values.shape)
    down, across = (np.array(each) for each in zip(*np.ndindex(3, 3), strict=True))
    around = (
        (rows[:, None] + down - 1).clip(0, values.shape[0] - 1),
        (columns[:, None] + across - 1).clip(0, values.shape[1] - 1),
    )
    is_other = (around[0] != rows[:, None]) | (around[1] != columns[:, None])
    return values[rows, columns], np.where(is_other & ~is_code[around], values[around], np.nan)


def _beside_points(points: Points, values: Array, is_code: Array) -> tuple[Array, Array]:
    """The same among points. On rings the nearest may all lie along the edge, so one beyond is added."""
    from scipy.spatial import KDTree

    xy = (
        np.column_stack([np.cos(points.phi), np.sin(points.phi)])
        * (points.r / (points.r.max() or 1))[:, None]
    )
    is_reading = ~is_code & ~np.isnan(values)
    places, readings, coded = xy[is_reading], values[is_reading], xy[is_code]
    tree = KDTree(places, balanced_tree=False)
    edge = np.unique(tree.query(_some(coded, _MOST_TRIED))[1])
    nearest = coded[KDTree(coded, balanced_tree=False).query(places[edge])[1]]
    beyond = tree.query(2 * places[edge] - nearest, 2)[1]
    around = tree.query(places[edge], min(1 + _NEIGHBOURS, len(places)))[1]
    return readings[edge], readings[np.column_stack([beyond, around])]


def _is_a_ring(points: Points | Lattice, is_code: Array) -> bool:
    """Whether these are all the points at one radius, where a symmetric field repeats its value of itself."""
    if isinstance(points, Lattice):
        return False
    is_on_ring = np.abs(points.r - points.r[is_code.argmax()]) <= 2 * points.blur + 1e-9 * points.r.max()
    return bool((is_on_ring == is_code).all())


def _jumps(points: Points | Lattice, values: Array, code: float, least_step: float) -> bool:
    """Whether the readings beside the code differ from it far more than from one another."""
    if isinstance(points, Lattice):
        edge, around = _beside_pixels(values, values == code)
    else:
        edge, around = _beside_points(points, values, values == code)
    steps = np.fmax.reduce(np.abs(around - edge[:, None]), axis=1)
    if np.isnan(steps).all():
        return False
    return bool(np.median(np.abs(edge - code)) > _APART * max(float(np.nanmedian(steps)), least_step))


def _thinned(points: Points, values: Array, is_code: Array) -> tuple[Points, Array]:
    """Some of the code's points and some readings, at random, since a stride could pick a single spoke."""
    rng = np.random.default_rng(0)
    kinds = np.flatnonzero(is_code), np.flatnonzero(~is_code & ~np.isnan(values))
    kept = np.concatenate([rng.choice(each, min(len(each), _MOST_SCREENED), replace=False) for each in kinds])
    return replace(points, r=points.r[kept], phi=points.phi[kept]), values[kept]


def _stands_apart(points: Points | Lattice, values: Array, code: float, others: Array) -> bool:
    """`others` are the distinct readings, ascending."""
    is_code, is_round = values == code, code in (0, -1, *_USUAL)
    outside, extent = max(others[0] - code, code - others[-1]), others[-1] - others[0]
    if code in _USUAL and outside > _FAR_ONCE * extent:
        return True
    if len(others) < 2:
        return False
    is_far, least_step = outside > _FAR_REPEATED * extent, float(np.diff(others).min())
    if np.count_nonzero(is_code) == 1:
        if code != 0 or not is_far:
            return False
        if outside > _FAR_ONCE * extent:
            return True
    elif _is_a_ring(points, is_code):
        if not is_round:
            return False
    elif is_round and is_far and len(others) > _FEWEST_LEVELS:
        return True
    # Some points rule out most values. But they may miss the flank of a narrow peak, so all must confirm.
    is_large = len(values) > 2 * _MOST_SCREENED
    if (
        isinstance(points, Points)
        and is_large
        and not _jumps(*_thinned(points, values, is_code), code, least_step)
    ):
        return False
    return _jumps(points, values, code, least_step)


def suspected_codes(points: Points | Lattice, values: Array) -> list[float]:
    """The values that may stand for no reading."""
    known = values[~np.isnan(values)]
    if len(known) < 4:
        return []
    distinct, counts = np.unique(_some(known, _MOST_SORTED), return_counts=True)
    candidates = map(float, (distinct[counts.argmax()], 0, -1, known.min(), known.max()))
    found = []
    with np.errstate(over="ignore", invalid="ignore"):
        for code in dict.fromkeys(candidates):
            count, others = np.count_nonzero(known == code), distinct[distinct != code]
            if 0 < count <= len(known) - 3 and len(others) and _stands_apart(points, values, code, others):
                found.append(code)  # and take it out, since any reading stands apart from it in turn
                values, known, distinct = (
                    np.where(values == code, np.nan, values),
                    known[known != code],
                    others,
                )
    return found


def code_note(code: float, cure: str) -> str:
    return (
        f"{code + 0:.15g} was used as a value, but stands apart from the readings beside it; "
        f"if it means that there was no reading, {cure}"
    )
