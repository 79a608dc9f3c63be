"""What integrating samples gives."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import EPS, Array
from ..base.errors import InputError
from ..base.records import Record
from ..rules.rule import Rule

KEYS = (
    *("block", "column", "value", "mean", "average", "points", "error_estimate", "amplification", "layout"),
    *("label", "quantity", "mean_error_estimate", "minimum", "maximum", "std"),
)


@dataclass(frozen=True, eq=False)
class SampleResult:
    """The integral of one column of measured values.

    Attributes
    ----------
    block : int
        Which table of the file, from 1. For arrays, 1.
    column : str
        The column's name. For arrays, "value".
    value : float
        ∫ f·w.
    mean : float or None
        `value` / ∫ w, or None where ∫ w is zero.
    average : float
        The plain average of the values as given, which is seldom the mean over the disc.
    points : int
        The number of distinct points that have a value.
    error_estimate : float or None
        Of `value`: absolute, and no bound. None for values at the nodes of an exported rule.
    amplification : float or None
        Σ|weights| / |Σ weights|: an error in the values may grow by this in `mean`. None where ∫ w is zero.
    layout : str
        The pattern that was found in the points.
    notes : tuple of str
        What the command line would print on standard error.
    rule : Rule
        The distinct points and their weights.
    values : ndarray
        The values at that rule's nodes.
    label : str or None
        What the file calls the block, such as a wafer's ID.
    quantity : str or None
        The column's name from a row above the header, where there is one.
    mean_error_estimate : float or None
        The estimate for `mean`, at most the values' range if w keeps one sign.
        None where there is no `mean` or no `error_estimate`.
    minimum, maximum : float or None
        The least and the greatest value at a point in the region. None if no point lies in it.
    std : float or None
        The standard deviation about `mean`, weighted as `mean` is. None where there is no `mean`, or where
        weights of both signs make the variance negative.

    Examples
    --------
    >>> import numpy as np
    >>> import cubature_cli as pc
    >>> r, phi = np.meshgrid(np.linspace(0, 1, 5), np.arange(8) * np.pi / 4)
    >>> result = pc.integrate_samples(r * np.cos(phi), r * np.sin(phi), r**2)
    >>> round(result.mean, 10), round(result.average, 10), result.record()["points"]
    (0.5, 0.375, 33)
    """

    block: int
    column: str
    value: float
    mean: float | None
    average: float
    points: int
    error_estimate: float | None
    amplification: float | None
    layout: str
    notes: tuple[str, ...]
    rule: Rule = field(repr=False)
    values: Array = field(repr=False)
    label: str | None = None
    quantity: str | None = None
    mean_error_estimate: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    std: float | None = None

    def record(self) -> Record:
        """The keys and values that the command line prints."""
        return {key: getattr(self, key) for key in KEYS}


def _checked_sum(terms: Array) -> float:
    total = float(terms.sum())
    if not math.isfinite(total):
        raise InputError("the values are too large to add up; rescale them")
    return total


def _deviation(weights: Array, values: Array, mean: float) -> float | None:
    halves = values / 2 - mean / 2
    scale = float(np.abs(halves).max())
    if scale <= 100 * EPS * abs(mean):  # a constant, but for the rounding of its mean
        return 0.0
    variance = float(weights @ (halves / scale) ** 2 / weights.sum())
    return 2 * scale * math.sqrt(variance) if variance >= 0 else None


def summed(
    rule: Rule, total: float, values: Array, layout: str, is_inside: Array | None = None
) -> SampleResult:
    """The result for a value at each node, with no estimate. `total` is ∫w."""
    with np.errstate(over="ignore", invalid="ignore"):
        value, average = _checked_sum(rule.weights * values), _checked_sum(values) / len(values)
    total = total if rule.weights.sum() else 0.0
    mean = value / total if total else None
    inside = values if is_inside is None else values[is_inside]
    return SampleResult(
        block=1,
        column="value",
        value=value,
        mean=mean,
        average=average,
        points=len(values),
        error_estimate=None,
        amplification=float(np.abs(rule.weights).sum() / abs(rule.weights.sum())) if total else None,
        layout=layout,
        notes=(),
        rule=rule,
        values=values,
        minimum=float(inside.min()) if len(inside) else None,
        maximum=float(inside.max()) if len(inside) else None,
        std=None if mean is None else _deviation(rule.weights, values, mean),
    )
