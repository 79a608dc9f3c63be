"""The rules that a cell uses in each direction: Clenshaw–Curtis, on 5, 9, 17 or 33 points.

They are nested, so raising a rule keeps every sample. They are closed, so no edge can lie between the last
node and the cell's border, and neighbours share their borders' samples. And they are Chebyshev
interpolation, so the last coefficients, the tail, say what the samples have left unresolved.

The error of a line is taken to be a small multiple of its tail. For an analytic integrand that is far too
much, and `assess` discounts it where the formulas vouch for that. But it is about right for a jump or a kink
that nobody knew of.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...base.arrays import Array

FEWEST, USUAL, MOST = 5, 9, 33
# By count: between two nodes, as a share of the interval.
WIDEST_GAP = {count: math.sin(math.pi / (count - 1)) / 2 for count in (FEWEST, USUAL, 17, MOST)}

# By count: how many coefficients make the tail, and the error over their mean size. That multiple is the
# largest over all places of one jump or one kink on the line, as `tests/adaptive/cells/test_rules.py` checks.
_TAILS = {5: (2, 1.3), 9: (3, 1.3), 17: (3, 2.9), 33: (5, 3.2)}
# The high-pass filter is sin^6 of half the frequency: smooth parts vanish, and an edge shows beside its
# place.
_FILTER_ORDER = 6
# A point on a node is moved by this, so that the barycentric formula needs no exception.
_BESIDE_NODE = 1e-200


@dataclass(frozen=True, eq=False)
class ClosedRule:
    """On [0, 1]. Its matrices act from the right, on values at the nodes."""

    nodes: Array
    weights: Array
    coefficients: Array  # to the tail's, and then to two of half their degree
    # From the absolute values of those to the error of the mean, and to its like at half the degree.
    sizes: Array
    high_pass: Array  # to what is left at the nodes once the smooth part is taken away

    def across(self, lo: Array, hi: Array) -> Array:
        """The nodes from each `lo` to its `hi`. Those that cells share are equal to the last bit."""
        return lo[..., None] * self.nodes[::-1] + hi[..., None] * self.nodes

    def errors(self, values: Array) -> Array:
        """Along a new last axis: the error of each line's mean, and its like at half the degree."""
        flat = values.reshape(-1, len(self.nodes))  # one product of matrices is far quicker than many
        return abs(flat.dot(self.coefficients)).dot(self.sizes).reshape(*values.shape[:-1], 2)

    @cached_property
    def sloping_weights(self) -> Array:
        """From the two ends of a density that is a straight line, to the weights that hold it."""
        return np.stack([self.nodes[::-1], self.nodes]) * self.weights

    @cached_property
    def signs(self) -> Array:
        """The barycentric weights. They also give the highest coefficient, but for a factor."""
        signs = (-1.0) ** np.arange(len(self.nodes))
        signs[[0, -1]] /= 2
        return signs

    @cached_property
    def to_even_steps(self) -> Array:
        """To the interpolant at equal steps, several to each of the widest gaps."""
        return self.interpolation(np.linspace(0, 1, 4 * len(self.nodes))).T

    def interpolation(self, points: Array) -> Array:
        """For each point, the weights of the nodes' values in the interpolant there."""
        terms = self.signs / (points[:, None] - self.nodes + _BESIDE_NODE)
        return terms / terms.dot(np.ones(len(self.nodes)))[:, None]


def raised(count: int) -> int:
    return 2 * count - 1


@cache
def closed_rule(count: int) -> ClosedRule:
    # With u = sin²(θ/2), the interpolant is a cosine series. Long doubles keep the matrices good to the last
    # bit.
    degree, k = count - 1, np.arange(count)
    step = np.arccos(np.longdouble(-1)) / degree
    cosines = np.cos(step * (np.outer(k, k) % (2 * degree)))
    halved_at_ends = np.where(k % degree, 1.0, 0.5)
    # The first and last coefficients come out doubled.
    analysis = 2 / degree * halved_at_ends[:, None] * cosines
    weights = (analysis * halved_at_ends)[:, ::2] @ (1 / (1 - k[::2].astype(np.longdouble) ** 2))
    window, multiple = _TAILS[count]
    middle = [degree // 2 - 1, degree // 2]
    sizes = np.zeros((window + 2, 2))
    sizes[:window, 0], sizes[window:, 1] = multiple / window, multiple / 2
    gain = halved_at_ends * np.sin(step * k / 2) ** _FILTER_ORDER
    return ClosedRule(
        (np.sin(step * k / 2) ** 2).astype(float),
        weights.astype(float),
        analysis[:, [*k[-window:], *middle]].astype(float),
        sizes,
        ((analysis * gain) @ cosines).astype(float),
    )
