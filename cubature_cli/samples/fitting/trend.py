"""The surface through rough or noisy values: their likeliest trend, and straight lines through what is left.

A cubic reads a slope and a curvature from the last few points, and carries them on to the wall or the centre.
On a smooth field that is what makes it accurate. On a rough one they are mostly chance, and its weights swing
from ring to ring to no purpose. A layer at a wall it misses either way.

So the trend is `model`'s mean field, which follows the values only as far as they bear it out, and has the
wall's layer if they show one. What it leaves at the nodes is joined by the layout's cautious surface, which
stays level beyond the last of them. With no trend at all, that is much the same as weighting by area.

Once the hypotheses have their chances, all of this is linear in the values. So there is still a weight for
each node.
"""

import numpy as np

from ...base.arrays import Array
from .layout import PointLayout
from .model import FieldModel, RuleErrors
from .surface import Surface

# Between these chances that the field is rough, this surface takes over from the spline by degrees, so that
# the result does not jump. From a lower start, smooth fields on three radii would lose accuracy.
_TAKES_OVER = (0.8, 0.99)
# The least noise that is assumed, in the values' deviations. A series that is forced through a jump rings,
# and its weights are then large and of both signs. So each level is tried in turn, until they are tame.
_LEAST_NOISES = (0.003, 0.03, 0.1, 0.3, 1.0)
_TAME = 1.1  # Σ|weights| for the trend's mean, which is 1 if none is negative
_PLACES_AT_ONCE = 5000  # 14 MB of terms

ROUGH = (
    "the values look rough or noisy, so the surface is their likeliest trend plus straight lines between them"
)


def trend_share(model: FieldModel, values: Array) -> float:
    return float(np.interp(model.belief(values).roughness, _TAKES_OVER, (0, 1)))


def _least_noise(model: FieldModel, values: Array) -> float:
    """It is judged without w, so that every region gets the same surface."""
    for noise in _LEAST_NOISES:
        if abs(model.mean_error(model.empty_rule, model.belief(values, noise))).sum() <= _TAME:
            break
    return noise


class TrendSurface(Surface):
    """`errors` are those of `cautious`. The trend has its `share` of the result, and `spline` the rest."""

    def __init__(
        self,
        layout: PointLayout,
        spline: Surface,
        cautious: Surface,
        model: FieldModel,
        errors: RuleErrors,
        values: Array,
    ) -> None:
        self._layout, self._spline, self._cautious = layout, spline, cautious
        self.model, self.share = model, trend_share(model, values)
        self.least_noise = _least_noise(model, values)
        self._belief = model.belief(values, self.least_noise)
        own = cautious.weights - model.mean_error(errors, self._belief)
        self.weights = self.share * own + (1 - self.share) * spline.weights
        self.leading = cautious if self.share > 0.5 else spline  # of the two, the more like this one
        self.notes = (ROUGH, *(spline.notes if self.share < 1 else cautious.notes))
        self.unplaced = spline.unplaced

    def at(self, values: Array, r: Array, phi: Array) -> Array:
        coefficients = self.model.coefficients(self._belief, values)
        left = values - self._trend(coefficients, self._layout.r, self._layout.phi)
        trend = self._trend(coefficients, np.repeat(r, len(phi)), np.tile(phi, len(r)))
        own = trend.reshape(len(r), len(phi)) + self._cautious.at(left, r, phi)
        return self.share * own + (1 - self.share) * self._spline.at(values, r, phi)

    def _trend(self, coefficients: Array, r: Array, phi: Array) -> Array:
        batches = np.array_split(np.arange(len(r)), len(r) // _PLACES_AT_ONCE + 1)
        return np.concatenate([self.model.terms_at(r[some], phi[some]) @ coefficients for some in batches])
