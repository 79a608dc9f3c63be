"""Fit a panel to the power at its anchor, which a ladder of samples reads.

A pure or a strong power goes into the rule. Any other goes into the chart, which weakens it.
"""

import math

import numpy as np

from ..base.arrays import EPS, Array
from ..base.changing import changed
from ..features.powers import LADDER, Power, read_powers
from .assess import Discoveries, LineIntegrals, Request
from .panels import Panels

MILD = 1.2  # above this exponent, the chart m = 2 leaves a power past 3.4, and costs fewer nodes than m = 4
_STRONG = -0.05  # below this exponent, the power chart m = 4 leaves less than u^2.8
_DIVERGENT = -0.9995  # the ladder cannot tell an exponent below this from −1
_SURE = 0.01  # an integral is refused only on an exponent that is known this well
_SHARP = 1e-7  # an exponent known to this is kept, for ladders on which rounding is a larger share than this
_MOST_EXPONENTS = 8
# Of a panel, where t has no rounding to stop a ladder. The square of t^-2 still fits a float.
_DEEPEST = 1e-60
_RUNGS = len(LADDER) + 1


def measured(task: LineIntegrals, panels: Panels, discoveries: Discoveries) -> Panels:
    """Give each panel that starts on a known singularity the rule or the chart for its power."""
    if not len(waiting := np.isnan(panels.exponent).nonzero()[0]):
        return panels
    fitted = {name: getattr(panels, name).copy() for name in ("hi", "reach", "chart", "exponent", "constant")}
    hi, reach, chart, exponent, constant = fitted.values()
    reach[waiting], hi[waiting] = (reach * hi).take(waiting), 1.0
    ends = [each.take(waiting) for each in (panels.line, panels.anchor, reach)]
    fits = [fit(task, power) for power in powers_at(task, discoveries, *ends)]
    chart[waiting], exponent[waiting], constant[waiting] = zip(*fits, strict=True)
    return changed(panels, **fitted)


def powers_at(
    task: LineIntegrals, discoveries: Discoveries, line: Array, anchor: Array, reach: Array
) -> list[Power | None]:
    """From each anchor towards anchor + reach; None where the integrand is regular."""
    length = abs(reach)
    rounding = EPS * (abs(anchor) + task.offset.take(line)) / length
    u = np.empty((len(line), _RUNGS))
    # The last is a thousand roundings from the anchor, since that is itself known only to a few.
    u[:, :-1], u[:, -1] = LADDER, np.minimum(np.maximum(1000 * rounding, _DEEPEST), LADDER[-1])
    t, chart = (anchor[:, None] + reach[:, None] * u).ravel(), np.ones(u.size, int)
    values, own = task.sample(Request(line.repeat(_RUNGS), t, length.repeat(_RUNGS), chart, u.ravel(), True))
    values = values[task.telling or slice(None)].reshape(-1, *u.shape)
    # The rounding of t is noise too: a ladder falls by a factor of four in a few steps at most.
    errors = abs(values[..., 1:] - values[..., :-1]) * (rounding[:, None] / LADDER)
    if own is not None:
        errors += own[: len(values)].reshape(-1, *u.shape)[..., :-1]
    powers = read_powers(values, errors, u[:, -1])

    for power in powers:
        if power and power.uncertainty < _SHARP and len(task.exponents) < _MOST_EXPONENTS:
            task.exponents.add(round(power.exponent, 9))
    for end, (power, depth) in enumerate(zip(powers, u[:, -1].tolist(), strict=True)):
        # On a short panel rounding blurs the exponent, which is then that of the longer ones beside it.
        if task.exponents and not (power and power.uncertainty < _SHARP):
            is_blurred = depth > _SHARP and bool(values[:, end, 0].any())
            powers[end] = power = _as_known(power, task.exponents, is_blurred)
        if power and power.exponent < _DIVERGENT and power.holds and power.uncertainty < _SURE:
            discoveries.divergence[line[end]] = anchor[end]
    return powers


def _as_known(power: Power | None, known: set[float], is_blurred: bool) -> Power | None:
    if not (power or is_blurred):
        return None
    nearest = min(known, key=lambda each: abs(each - (power.exponent if power else 0.0)))
    if is_blurred or not power:
        return Power(nearest, 0.0, False, 0.0, True)
    is_near = abs(power.exponent - nearest) < min(10 * power.uncertainty, 0.05)
    return Power(nearest, 0.0, False, power.constant, power.holds) if is_near else power


def fit(task: LineIntegrals, power: Power | None) -> tuple[int, float, float]:
    """The chart, the exponent and the constant of a panel that starts at this power."""
    if power is None:
        return 1, 0.0, 0.0
    p, uncertainty = power.exponent, power.uncertainty
    is_mixed = not power.is_product or task.telling is not None  # the other components may have other terms
    if is_mixed and p > -1 and abs(p % 1 - 0.5) < min(max(3 * uncertainty, 1e-3), 0.02):
        return 2, 0.0, 0.0
    is_strong = p < _STRONG and (uncertainty < 1e-3 or p < 5 * _STRONG)
    if (power.is_product or is_strong) and power.holds and p >= _DIVERGENT:
        # Whole powers belong to the polynomial. Dividing by them would only magnify the samples' errors.
        return 1, p - math.ceil(p - 0.5) if p > 0 else p, power.constant
    return 2 if p > MILD else 4, 0.0, 0.0
