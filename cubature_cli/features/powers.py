"""Read from samples how g behaves towards an end of its line.

The samples lie on a ladder of distances t, t·q, t·q², … On it every power t^a is a geometric sequence,
which the filter g[j + 1] − q^a·g[j] removes. This is Richardson's extrapolation, and it serves three times:

1. If g = t^p·B(t) with B smooth, the ratios of successive samples tend to q^p. Filtering t, t² and t³ from
   their logarithms gives p to about ten digits.
2. If g = A(t) + t^p·B(t), filter 1, t and t² from the samples first. If nothing slower than t³ is left,
   the end is regular.
3. With p known, filtering all but the constant gives A(0).

A last sample, as near to the end as rounding allows, shows whether the power holds all the way.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import EPS, Array

_RATIO = 0.25
# As shares of the panel. Higher rungs would feel B's curvature, and lower ones the rounding of t.
LADDER = _RATIO ** np.arange(3.0, 10.0)
_CLEAN = 1e-4  # two estimates of p that agree to this are of a pure power; sums of powers differ by 1e-2
_REGULAR = 2.7  # what a regular end leaves falls as t³
# Exponents are typed as short decimals or simple fractions: multiples of these. An estimate that lies within
# its own uncertainty of one is taken for it. The panel's error estimate shows if that was wrong.
_DENOMINATORS = (10_000, 420)
_SPOTLESS = 1e-7  # and to this, of one that no constant stands beside


class Power(NamedTuple):
    """The strongest singular term at an end."""

    exponent: float
    uncertainty: float
    is_product: bool  # g = t^exponent·B(t)
    constant: float  # A(0), where the exponent is negative and g is one real number; else 0
    holds: bool  # whether the deepest sample follows the exponent


def _filtered(values: Array, *powers: float) -> Array:
    for power in powers:
        factor = _RATIO**power
        values = (values[..., 1:] - factor * values[..., :-1]) / (1 - factor or 1)
    return values


# The first two uses, as linear maps: from the logarithms to three estimates of p, and from the samples to
# four remainders.
_TO_EXPONENTS = _filtered(np.eye(len(LADDER)), 0, 1, 2, 3) / math.log(_RATIO)
_TO_REST = _filtered(np.eye(len(LADDER)), 0, 1, 2)


def read_powers(values: Array, errors: Array, depth: Array) -> list[Power | None]:
    """None for a regular end.

    `values` is by component, end and sample: the ladder, then one at the share `depth` of the panel.
    `errors` are those of the ladder.
    """
    sizes = abs(values)
    scale = sizes[..., :-1].max(axis=2, keepdims=True) + 1e-300
    sizes = (sizes / scale).sum(axis=0)
    rest = (abs(values[..., :-1] @ _TO_REST) / scale).sum(axis=0)
    is_seen = rest[:, 1:] > 8 * (errors / scale).sum(axis=0)[:, 4:] + 32 * EPS * sizes[:, 4:-1]
    estimates = np.log(sizes[:, :-1]).dot(_TO_EXPONENTS).tolist()
    local = (np.log(rest[:, 1:] / rest[:, :-1]) / math.log(_RATIO)).tolist()
    is_one_real = len(values) == 1 and values.dtype.kind != "c"
    powers: list[Power | None] = []
    for end, found in enumerate(map(_exponent, estimates, local, is_seen.tolist())):
        if found is None:
            powers.append(None)
            continue
        p, uncertainty, is_product = found
        has_constant = is_one_real and not is_product and p < 0 and uncertainty < _CLEAN
        constant = float(_filtered(values[0, end, :-1], 1, 2, p, p + 1, p + 2)[0]) if has_constant else 0.0
        holds = p >= 0 or _holds(sizes[end], (depth[end] / LADDER[-1]) ** p, is_product)
        powers.append(Power(p if math.isfinite(p) else 0.0, uncertainty, is_product, constant, holds))
    return powers


def _exponent(pure: list[float], local: list[float], is_seen: list[bool]) -> tuple[float, float, bool] | None:
    """With its uncertainty, and whether it is of a product. `local` has the exponents of the remainders."""
    gap, p = min((abs(pure[1] - pure[0]), pure[1]), (abs(pure[2] - pure[1]), pure[2]))
    is_product = gap < _CLEAN and (abs(p - round(p)) > 10 * _CLEAN or p < -0.5)
    if is_product and (gap < _SPOTLESS or p > 0):
        return _rounded(p, gap), gap, True
    seen = [each for each, is_real in zip(local, is_seen, strict=True) if is_real]
    mixed, mixed_gap = seen[-1] if seen else math.inf, math.inf
    if len(seen) == len(local):
        earlier, once = ((local[i + 1] - _RATIO * local[i]) / (1 - _RATIO) for i in (0, 1))
        mixed = (once - _RATIO**2 * earlier) / (1 - _RATIO**2)
        mixed_gap = abs(mixed - once)
    # Far down the ladder a strong power outweighs a constant beside it, but not to seven digits.
    if is_product and mixed_gap > 100 * gap:
        return _rounded(p, gap), gap, True
    return (_rounded(mixed, mixed_gap), mixed_gap, False) if seen and seen[-1] < _REGULAR else None


def _rounded(exponent: float, uncertainty: float) -> float:
    for denominator in _DENOMINATORS if math.isfinite(exponent) else ():
        nearest = round(exponent * denominator) / denominator
        if abs(exponent - nearest) < min(max(10 * uncertainty, 1e-9), 1e-6):
            exponent = nearest
    return exponent


def _holds(sizes: Array, growth: float, is_product: bool) -> bool:
    """Too small a last value means that the power levels off; too large a one, that another takes over."""
    before, lowest, deepest = sizes[-3], sizes[-2], sizes[-1]
    expected = lowest * growth
    least = expected if is_product else (growth - 1) * abs(lowest - before)
    return bool(least / 2 < deepest < 2 * expected + 1)  # 2 allows for the rounding of so small a distance
