"""Estimate a rule's error on a field, from the field's values at the rule's nodes.

Under each of `model`'s hypotheses the error is a normal variable, so over them all it is a mixture of those.
The estimate is a multiple of the size that this mixture stays within nine times in ten.

Thousands of points can resolve more than the model's terms do. There the estimate is by cross-validation:
four interleaved quarters of the points are each integrated alone, and compared with the whole.

Where points were read more than once, their scatter gives an estimate that needs no model.
"""

import math

import numpy as np

from ...base.arrays import Array
from .layout import LineLayout
from .model import Belief, FieldModel, RuleErrors

# A real field is no Gaussian process: one bump's coefficients all peak where it lies. This margin is about
# the least that covers 90% of the TUNING fields of benchmarks/ on every layout: smooth, noisy or rough.
_CHANCE, _MARGIN = 0.9, 1.9
# With next to no noise, a small deviation rests on a long run of shrinking coefficients. It is then doubled,
# but gains no more than a share of the values' deviation times Σ|weights|. The same fields chose these.
_QUIET, _MOST_GAINED = 1e-3, 0.002  # the first is the noise, in the values' deviations
_UNLIKELY = 1e-4  # of the likeliest hypothesis's chance; those below it are left out of the mixture
# Where noise is all the error, that error over the quarters' root mean square is t/√3, for a Student's t with
# 3 degrees of freedom. This factor covers 98% of it.
_SPREADS = 2.6
_CEILING = 4.0  # times the cross-validation of a line, whose five thinned lines are far from independent
_STANDARD_ERRORS = 3.0  # of the repeats: with four of them, Student's t stays within this 94% of the time


def cross_validated(whole: float, quarters: list[float]) -> float:
    return _SPREADS * math.sqrt(np.mean((np.array(quarters) - whole) ** 2))


def _likely_size(chances: Array, means: Array, deviations: Array) -> float:
    """The size that a mixture of normal variables stays within, with the chance `_CHANCE`."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    def excess(size: float) -> float:
        within = ndtr((size - means) / deviations) - ndtr((-size - means) / deviations)
        return float(chances @ within / chances.sum() - _CHANCE)

    largest = float((abs(means) + 2 * deviations).max())
    return float(brentq(excess, 0, 2 * largest, xtol=1e-300, rtol=1e-6))


def _beyond_noise(model: FieldModel, rule: RuleErrors, belief: Belief, values: Array) -> float:
    """The model takes all that its series cannot follow for even noise. This is the variance that it misses.

    A sharp feature counts where it lies. A sharp ring is alike at all points of one radius, so it adds up.
    """
    weights, residuals = rule.weights[model.seen], model.residuals(belief, values)
    noise = (belief.chances * belief.noises).sum()
    by_radius = np.bincount(model.rings, weights * residuals)
    return float(
        max(
            weights**2 @ np.maximum(residuals**2 - noise, 0),
            by_radius @ by_radius - noise * weights @ weights,
        )
    )


def modelled(model: FieldModel, rule: RuleErrors, belief: Belief, values: Array, shift: float = 0.0) -> float:
    """For a result that is `shift` above the rule's. `belief` is what these values say."""
    means, variances = model.errors(rule, belief, values)
    most = _MOST_GAINED * values.std() * abs(rule.weights).sum() * (belief.noises < _QUIET**2 * values.var())
    variances = (np.sqrt(variances) + np.minimum(np.sqrt(variances), most)) ** 2
    variances += belief.noises * (rule.weights @ rule.weights) + _beyond_noise(model, rule, belief, values)
    kept = belief.chances > _UNLIKELY * belief.chances.max()
    deviations = np.sqrt(variances[kept] + 1e-300)
    return _MARGIN * _likely_size(belief.chances[kept], means[kept] + shift, deviations)


def ceiling_on_a_line(
    layout: LineLayout, weights: Array, thinned: list[tuple[Array, Array]], values: Array
) -> float:
    """A line may crowd its points into a cusp, so that the model expects as much of its faint skirt.

    Yet the field is unlikely to stray from a reading by more than the steps to the two beside it. And a long
    line can be cross-validated: `thinned` has the nodes and the weights of lines through some of its points.
    """
    steps = np.pad(abs(np.diff(values)), 1)
    ceiling = float(abs(weights) @ (steps[1:] + steps[:-1]))
    if thinned:
        # A cubic's error goes as the fourth power of the step. Bring each to that of every second node.
        differences = [
            float(own @ values[nodes] - weights @ values) * (2 / np.diff(nodes).max()) ** 4
            for nodes, own in thinned
        ]
        ceiling = min(ceiling, _CEILING * cross_validated(0.0, differences))
    if layout.is_diameter:
        # Neither sees what is lost by mirroring the long side where the short one ends.
        short = -layout.places[0]
        tilt = abs(values[0] - np.interp(short, layout.places, values))
        ceiling += tilt * float(abs(weights[layout.places > short]).sum())
    return ceiling


def from_repeats(weights: Array, node_of_point: Array, departures: Array) -> float:
    """`departures` has each reading less the mean of its node's, in the order in which they were given.

    Readings may scatter each by itself, or a whole run may be off together. The k-th reading at each node is
    taken for the k-th run's, and the larger of the two standard errors counts.
    """
    counts, order = np.bincount(node_of_point), np.argsort(node_of_point, kind="stable")
    runs = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = (weights / np.sqrt(np.maximum(counts * (counts - 1), 1)))[node_of_point] * departures
    scale = float(abs(shares).max()) or 1.0  # so that the squares stay finite
    alone, together = shares / scale, np.bincount(runs, shares[order] / scale)
    return _STANDARD_ERRORS * scale * math.sqrt(max(alone @ alone, together @ together))
