"""The values of a function of r alone, kept so that it is called once for each radius."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import EPS, Array

_SAME = 4 * EPS  # relative: the points of one ring differ by this in hypot(x, y)
_MOST_KEPT = 100_000  # an f that is asked for more radii is not a costly one, and each batch copies them all


class KeptRadii:
    def __init__(self) -> None:
        self.spared = 0  # points that needed no call of their own
        self._radii: Array = np.empty(0)  # in rising order
        self._values: Array = np.empty((1, 0))  # by component and radius

    def values(self, r: Array, function: Callable[[Array], Array]) -> Array:
        """By component and point. `function` is given only the radii that are new."""
        radii, which = np.unique(r, return_inverse=True)
        starts_a_ring = np.diff(radii, prepend=-np.inf) > _SAME * radii
        radii, which = radii[starts_a_ring], (np.cumsum(starts_a_ring) - 1)[which]
        place = np.searchsorted(self._radii, radii * (1 - _SAME))
        is_new = np.append(self._radii, np.inf)[place] > radii * (1 + _SAME)
        if not is_new.any():
            self.spared += len(r)
            return self._values[:, place[which]]
        new = function(radii[is_new])
        self.spared += len(r) - new.shape[1]
        if not len(self._radii):
            self._values = new[:, :0]
        values = np.empty((len(new), len(radii)), np.result_type(new, self._values))
        values[:, is_new], values[:, ~is_new] = new, self._values[:, place[~is_new]]
        # A NaN may stand for an error that was forgiven, and must be met again to be reported.
        is_kept = is_new & np.isfinite(values).all(axis=0)
        if len(self._radii) < _MOST_KEPT:
            self._radii = np.insert(self._radii, place[is_kept], radii[is_kept])
            self._values = np.insert(self._values.astype(values.dtype), place[is_kept], values[:, is_kept], 1)
        return values[:, which]
