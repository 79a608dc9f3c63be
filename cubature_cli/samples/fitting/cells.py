"""A quadrature for w on a tensor grid of small cells, for surfaces that hold only near their points.

A rule from the weight's Fourier modes has nodes all round the disc, where such a surface would have to be
extrapolated. Here each cell has 2 × 2 Gauss nodes, and a cell outside the region has no weight.

A cell is *rough* if an edge, a kink or a pole of w crosses it. That shows in
    (mean at the corners) − 3·(mean at the Gauss nodes) + 2·(value at the middle),
which is zero for a cubic. Rough cells are split 4 × 4, again and again, and what the parts weigh is handed
back to the cell's own nodes by bilinear interpolation. ∫ w is known to full precision, so what is still
missing from it goes to the parts that are still rough.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...features.outlines import some_vertices
from ...formula.tree import COMPARISONS, Node
from ...formula.values import evaluate_xy, variable_xy
from ...weights.weight import Weight
from .layout import Wedge

Density = Callable[[Array, Array], Array]

FEWEST_CELLS = 48  # across the region; the Gauss rule's error, of order (1/48)⁴/4320, is then below 1e-10
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)  # on [0, 1]
_SPLIT = np.linspace(0, 1, 5)
_DEEPEST = 4  # splits, which place an edge to a 500th of a cell
_MOST_PARTS = 200_000  # at one depth: a tenth of a second, and enough to split a large image's rim once
_NEGLIGIBLE = 1e-6  # of the mean cell's ∫|w|
_CELLS_AT_ONCE = 1 << 16  # so that temporaries stay in the cache
_MOST_VERTICES = 48  # of polygons, that get edges of cells: about as many as there are anyway
_SLIVER = 1e-11  # of a range. Edges this far on each side of a known jump leave no corner on it
_RIM = 1 + 1e-12  # a corner on a rim counts as inside, whichever way it was rounded


def density(weight: Weight, dx: Array, dy: Array) -> Array:
    """w at offsets from the centre, which broadcast. It is 0 outside the region, and may be infinite."""
    disc, squares = weight.disc, dx * dx + dy * dy
    is_inside = (squares <= _RIM * disc.radius**2) & (_RIM * squares >= disc.inner_radius**2)
    if weight.region is not None:
        is_inside &= evaluate_xy(weight.region, disc, dx, dy) > 0
    values = is_inside.astype(float)
    if not (isinstance(weight.source, Node) and weight.source.exact == 1):
        inside = (np.broadcast_to(each, values.shape)[is_inside] for each in (dx, dy))
        with np.errstate(all="ignore"):
            values[is_inside] = weight.factor.at_offsets(*inside)[0]
    return values


def jumps(weight: Weight, variable: str) -> Array:
    """The constants that the region or the weight compares this variable with, and its values at their
    polygons' vertices, so that a small polygon has cells of its own.
    """
    trees = [tree for tree in (weight.region, weight.source) if isinstance(tree, Node)]
    pairs = (node.args for tree in trees for node in tree.order if node.op in COMPARISONS)
    constants = [
        other.value.real
        for pair in pairs
        for one, other in (pair, pair[::-1])
        if one.op == variable and other.value is not None
    ]
    vertices = some_vertices(trees, weight.disc, _MOST_VERTICES)
    return np.append(constants, variable_xy(variable, weight.disc, vertices.real, vertices.imag))


def cell_edges(low: float, high: float, knots: Array, cuts: Array, widest: float) -> Array:
    """From low to high, with an edge at each knot, one on each side of each cut, and no cell wider."""
    sliver = _SLIVER * (high - low)
    edges = np.unique(np.concatenate([[low, high], knots, cuts - sliver, cuts + sliver]).clip(low, high))
    ends = np.append(0, np.cumsum(np.ceil(np.diff(edges) / widest)))
    return np.interp(np.arange(ends[-1] + 1), ends, edges)


@dataclass(frozen=True)
class CellRule:
    """∫ g·w = Σ weights[i, j]·g(u[i], v[j])."""

    u: Array
    v: Array
    weights: Array
    unplaced: (
        float  # what was missing from ∫ w, and the rough parts' errors, which may have cancelled in that
    )


def _nodes(edges: Array) -> Array:
    nodes = edges[..., :-1, None] + np.diff(edges)[..., None] * _GAUSS
    return nodes.reshape(*edges.shape[:-1], -1)


def _sum_of_four(values: Array, step: int) -> Array:
    rows = values[..., :-1:step, :] + values[..., 1::step, :]
    return rows[..., :-1:step] + rows[..., 1::step]


def _assessed(function: Density, u: Array, v: Array) -> tuple[Array, Array]:
    """The weights at the Gauss nodes, and each cell's error. The edges u and v may have a leading axis."""

    def on_grid(first: Array, second: Array) -> Array:
        return function(first[..., :, None], second[..., None, :])

    areas = np.diff(u)[..., :, None] * np.diff(v)[..., None, :]
    middles = ((edges[..., 1:] + edges[..., :-1]) / 2 for edges in (u, v))
    with np.errstate(all="ignore"):
        at_nodes = on_grid(_nodes(u), _nodes(v))
        errors = abs(
            (_sum_of_four(on_grid(u, v), 1) - 3 * _sum_of_four(at_nodes, 2)) / 4 + 2 * on_grid(*middles)
        )
    if not np.isfinite(errors).all():  # a pole: all of the cell is in doubt
        at_nodes = np.where(np.isfinite(at_nodes), at_nodes, 0.0)
        errors = np.where(np.isfinite(errors), errors, _sum_of_four(abs(at_nodes), 2))
    return at_nodes * (areas / 4).repeat(2, axis=-2).repeat(2, axis=-1), errors * areas


def _hand_back(
    weights: Array, u: Array, v: Array, cells: Array, at: tuple[Array, Array], amounts: Array
) -> None:
    """Add the amounts, which lie at these places in these cells, to the cells' own nodes."""
    shares = []
    for edges, index, places in zip((u, v), cells.T, at, strict=True):
        within = (places - edges[index, None]) / np.diff(edges)[index, None]
        upper = (within - _GAUSS[0]) / np.ptp(_GAUSS)
        shares.append(np.stack([1 - upper, upper], axis=1))
    rows, columns = 2 * cells.T[:, :, None] + np.arange(2)
    np.add.at(
        weights, (rows[:, :, None], columns[:, None, :]), shares[0] @ amounts @ shares[1].swapaxes(1, 2)
    )


def cell_rule(function: Density, u: Array, v: Array, weight: Weight) -> CellRule:
    """For the cells between the edges u and v. `function` is w times the Jacobian."""
    total, mass, _ = weight.sums
    weights, errors = np.empty((2 * len(u) - 2, 2 * len(v) - 2)), np.empty((len(u) - 1, len(v) - 1))
    step = _CELLS_AT_ONCE // len(v) + 1
    for row in range(0, len(u) - 1, step):
        weights[2 * row : 2 * (row + step)], errors[row : row + step] = _assessed(
            function, u[row : row + step + 1], v
        )
    negligible = _NEGLIGIBLE * mass / errors.size
    most = _MOST_PARTS // (len(_SPLIT) - 1) ** 2
    cells = np.argwhere(errors > negligible)
    doubts = errors[tuple(cells.T)]
    # The rough parts: the cell that each is in, and its ends along u and along v.
    parts = [
        np.column_stack([edges[index], edges[index + 1]])
        for edges, index in zip((u, v), cells.T, strict=True)
    ]
    if len(cells) <= most:
        weights.reshape(len(u) - 1, 2, len(v) - 1, 2)[cells[:, 0], :, cells[:, 1]] = 0
    for depth in range(1, _DEEPEST + 1):
        if not 0 < len(cells) <= most:
            break
        across, up = (ends[:, :1] + np.diff(ends) * _SPLIT for ends in parts)
        found, errors = _assessed(function, across, up)
        is_rough = errors > negligible
        if depth < _DEEPEST and is_rough.sum() <= most:  # those will be weighed at the next depth
            found[is_rough.repeat(2, axis=1).repeat(2, axis=2)] = 0
        _hand_back(weights, u, v, cells, (_nodes(across), _nodes(up)), found)
        owner, i, j = np.nonzero(is_rough)
        cells, doubts = cells[owner], errors[is_rough]
        parts = [np.column_stack([e[owner, k], e[owner, k + 1]]) for e, k in ((across, i), (up, j))]
    missing = total - float(weights.sum())
    if len(cells):
        middles = parts[0].mean(axis=1, keepdims=True), parts[1].mean(axis=1, keepdims=True)
        _hand_back(weights, u, v, cells, middles, (missing * doubts / doubts.sum())[:, None, None])
    elif weights.any():
        weights += abs(weights) * (missing / abs(weights).sum())
    return CellRule(_nodes(u), _nodes(v), weights, abs(missing) + float(np.linalg.norm(doubts)))


def polar_cell_rule(weight: Weight, wedge: Wedge | None, radii: Array, angles: Array) -> CellRule:
    """u is r, and v is phi, unwrapped about the wedge. `radii` and `angles` are edges that the cells need."""
    disc, back = weight.disc, wedge.back if wedge else 0.0
    if wedge:
        angles = np.append(angles, np.linspace(wedge.start, wedge.start + wedge.span, FEWEST_CELLS + 1))
    cuts = back + (np.append(jumps(weight, "phi"), 0) - back) % TURN
    cuts = np.append(cuts, back + TURN)
    r = cell_edges(disc.inner_radius, disc.radius, radii, jumps(weight, "r"), disc.width / FEWEST_CELLS)
    phi = cell_edges(back, back + TURN, angles, cuts, TURN / (4 * FEWEST_CELLS))
    return cell_rule(lambda r, phi: r * density(weight, r * np.cos(phi), r * np.sin(phi)), r, phi, weight)
