"""The integrand at points tau + i·phi, with a memory, so that no node is paid for twice.

Cells share their borders with their neighbours, and many nodes with their parents and their lower rules.
Rather than track who has which, every batch is looked up among the points that have been sampled.
"""

import numpy as np

from ...base.arrays import Array
from ...panels.integrand import Integrand
from .space import Space

_MIX = np.uint64(0x9E3779B97F4A7C15)  # odd, with irregular bits: 2^64 over the golden ratio
# A key has a point's number in these bits, and a hash of it in the rest. Where two hashes agree by chance, a
# point may be sampled twice: one in a thousand, once there are ten million.
_NUMBER = np.uint64(2**31 - 1)
_UNDEFINED = 0.25  # of a cell's inner nodes: no singular point or curve is hit by so many


class Sampler:
    """Values of f·w, without the Jacobian, have a leading axis for the components.

    Their errors beyond rounding have the same shape, or are None.
    """

    def __init__(self, integrand: Integrand, space: Space, resolution: float) -> None:
        self.integrand, self.space = integrand, space
        self.resolution = resolution  # every disc this wide must hold a sample
        self.is_known = resolution == np.inf  # whether the formulas show everything
        self.has_strips = self.is_known and bool(integrand.hints)  # into which cells are cut along curves
        self.count = 0  # of points; a function is not called at those outside its region
        self._points = np.empty(0, complex)
        self._known = np.empty((0, 0))  # rows of their values and any errors, with room to grow
        self._keys = np.empty(0, np.uint64)  # in order

    @property
    def components(self) -> int:
        return self.integrand.factors[0].components

    def once(self, points: Array) -> tuple[Array, Array | None]:
        """For the points of a search, which nobody will ask for again."""
        values, errors = self.space.sample(self.integrand, points.ravel())
        self.count += points.size
        shape = (-1, *points.shape)
        return values.reshape(shape), None if errors is None else errors.reshape(shape)

    def __call__(self, points: Array) -> tuple[Array, Array | None]:
        flat = points.ravel() + 0.0  # −0 has other bits than 0
        # Sorting the keys brings equal points together, the first to be asked for first.
        keys = _hashed(flat) | np.arange(len(flat), dtype=np.uint64)
        keys.sort()
        ranked, hashes = (keys & _NUMBER).view(np.int64), keys & ~_NUMBER
        ordered, is_first = flat.take(ranked), np.empty(len(flat), bool)
        is_first[:1] = True
        np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
        firsts = is_first.nonzero()[0]
        places = np.empty(len(flat), int)
        places[ranked] = self._looked_up(hashes.take(firsts), ordered.take(firsts)).take(
            is_first.cumsum() - 1
        )
        found = self._known.take(places, axis=1).reshape(-1, *points.shape)
        components = self.components
        return found[:components], found[components:].real if len(found) > components else None

    def _looked_up(self, hashes: Array, points: Array) -> Array:
        """Where the values at these distinct points are kept, once the new ones have been sampled."""
        count, places, new = len(self._keys), np.empty(len(points), int), np.arange(len(points))
        if count:
            places = (self._keys.take(self._keys.searchsorted(hashes), mode="clip") & _NUMBER).view(np.int64)
            new = (self._points.take(places) != points).nonzero()[0]
        if len(new):
            points = points.take(new)
            values, errors = self.once(points)
            self._keep(values if errors is None else np.concatenate([values, errors]), count)
            places[new] = numbers = np.arange(count, count + len(new))
            self._points = np.concatenate([self._points, points])
            self._keys = np.concatenate([self._keys, hashes.take(new) | numbers.view(np.uint64)])
            self._keys.sort(kind="stable")  # two sorted runs, which this merges in one pass
        return places

    def _keep(self, new: Array, count: int) -> None:
        end, known = count + new.shape[1], self._known
        if end > known.shape[1] or not np.can_cast(new.dtype, known.dtype):
            self._known = np.empty((len(new), 2 * end), np.result_type(new, known))
            if count:
                self._known[:, :count] = known[:, :count]
        self._known[:, count:end] = new

    def finite(self, points: Array, values: Array, is_wide: Array) -> Array:
        """With zeros where a node has landed on a singularity. That makes its cell look rough, which is
        right.

        The points are by cell, and their last two axes are a tensor rule's. If many in a wide cell lack a
        value, the integrand is refused.
        """
        is_finite = np.isfinite(values)
        lacks = ~np.asarray(is_finite.all(axis=0))[..., 1:-1, 1:-1].reshape(len(points), -1)
        if (is_undefined := (lacks.mean(axis=1) > _UNDEFINED) & is_wide).any():
            cell = is_undefined.argmax()
            inner = points[cell][..., 1:-1, 1:-1].ravel()[lacks[cell]]
            self.integrand.refuse_undefined(self.space.place(inner[len(inner) // 2]))
        return np.where(is_finite, values, 0.0)


def _hashed(points: Array) -> Array:
    """The bits of tau and phi, mixed into those of a key that its number leaves."""
    bits = points.view(np.uint64)
    mixed = bits[::2] * _MIX
    mixed ^= mixed >> np.uint64(32)
    return (mixed ^ bits[1::2]) * _MIX & ~_NUMBER
