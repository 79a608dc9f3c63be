"""The integrand at points tau + i·phi, with a memory, so that no node is paid for twice.

Cells share their borders with their neighbours, and many nodes with their parents and their lower rules.
Rather than track who has which, every batch is looked up among the points that have been sampled.
"""

import numpy as np

from ...base.arrays import Array
from ...panels.integrand import Integrand
from .space import Space

_MIX = np.uint64(0x9E3779B97F4A7C15)  # odd, with irregular bits: 2^64 over the golden ratio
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
        self._keys, self._places = np.empty(0, np.uint64), np.empty(0, int)  # in the order of the keys
        self._known = np.empty((0, 0))  # rows of points, values and any errors, with room to grow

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
        bits = flat.view(np.uint64)
        # The bits of tau and phi, mixed. Among 20 million points, two share a key once in 100,000 integrals,
        # and then one sample is wrong, which shows as roughness.
        mixed = bits[::2] * _MIX
        mixed = ((mixed ^ (mixed >> np.uint64(32))) * _MIX) ^ bits[1::2]
        ranked = mixed.argsort()
        keys = mixed[ranked]
        is_first = np.ones(len(keys), bool)
        is_first[1:] = keys[1:] != keys[:-1]
        places = np.empty(len(flat), int)
        places[ranked] = self._looked_up(keys[is_first], flat[ranked[is_first]])[is_first.cumsum() - 1]
        found = self._known.take(places, axis=1).reshape(-1, *points.shape)
        components = self.components
        return found[:components], found[components:].real if len(found) > components else None

    def _looked_up(self, keys: Array, points: Array) -> Array:
        """Where the values at these distinct points are kept, once the new ones have been sampled."""
        count, at = len(self._keys), self._keys.searchsorted(keys)
        places, is_new = np.empty(len(keys), int), np.ones(len(keys), bool)
        if count:
            places, is_new = self._places.take(at, mode="clip"), self._keys.take(at, mode="clip") != keys
        if is_new.any():
            values, errors = self.once(points[is_new])
            self._keep(values if errors is None else np.concatenate([values, errors]), count)
            places[is_new] = new_places = count + np.arange(values.shape[1])
            all_keys = np.concatenate([self._keys, keys[is_new]])
            ranked = all_keys.argsort(kind="stable")  # two sorted runs, which this merges in one pass
            self._keys, self._places = all_keys[ranked], np.concatenate([self._places, new_places])[ranked]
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
