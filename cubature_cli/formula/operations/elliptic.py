"""The entries for the complete elliptic integrals K and E, of the parameter m = k².

They are the integrals of (1 − m·sin²θ)^∓1/2 over a quarter turn. Both have a branch point at m = 1, where K
grows as a logarithm, and no real value beyond it. On that cut a complex m takes the value from below, as
sqrt(1 − m) does, and as in Mathematica and mpmath. The distance p = 1 − m is kept apart from m throughout,
since `ellipkm1` is given one that m could not hold.

Each is π/2 times the hypergeometric series F(a, 1/2; 1; m), with a = 1/2 for K and −1/2 for E. Taylor terms
come from that series near m = 0, and elsewhere from the recurrence that its differential equation gives.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ...base.arrays import Array
from .. import series
from ..series import Series
from ..tree import Node, number
from .common import branch_point, relative, scipy_special
from .entry import Operation, Scaling
from .nodes import combine

_K, _E = 0.5, -0.5  # their values of a
# The recurrence magnifies rounding by |1 − m|/|m| at each order, which is at most 3 outside this radius.
_SERIES_RADIUS = 0.5
_SERIES_TERMS = 120  # at that radius, they give the twelfth derivative to rounding
_LOGARITHMIC = 1e-18  # for a smaller p, K is log(4/√p) to within p/4 of itself
_ABOVE_CUT = 1e-300j
_ROUNDING = relative(4, 32)


def _carlson(name: str, p: Any) -> Any:
    """scipy has complex arguments only for Carlson's forms, and for those not on the cut itself."""
    return scipy_special(name)(0.0, np.where((p.imag == 0) & (p.real < 0), p + _ABOVE_CUT, p), 1.0)


def _first_kind(p: Any) -> Any:
    return _carlson("elliprf", p) if np.iscomplexobj(p) else scipy_special("ellipkm1")(p)


def _second_kind(m: Any) -> Any:
    return 2 * _carlson("elliprg", 1 - m) if np.iscomplexobj(m) else scipy_special("ellipe")(m)


@cache
def _maclaurin(a: float, order: int) -> Array:
    """The coefficients of a Taylor term, as a power series in m."""
    k = np.arange(_SERIES_TERMS)
    coefficients = math.pi / 2 * np.cumprod(np.append(1.0, (k + a) * (k + 0.5) / (k + 1) ** 2))
    return polyder(coefficients, order) / math.factorial(order)


@np.errstate(all="ignore")
def _terms(a: float, m: Any, p: Any, length: int) -> Series:
    """The Taylor terms in m."""
    m, p = np.asarray(m), np.asarray(p)
    K, E = _first_kind(p), _second_kind(m)
    terms = [K, (E - p * K) / (2 * m * p)] if a == _K else [E, (E - K) / (2 * m)]
    for k in range(length - 2):
        slope = (k + 1) * ((p - m) * k + p - (a + 0.5) * m)
        terms.append(((k + a) * (k + 0.5) * terms[k] - slope * terms[k + 1]) / (m * p * (k + 1) * (k + 2)))
    if (is_small := abs(m) < _SERIES_RADIUS).any():
        terms[1:] = (np.where(is_small, polyval(m, _maclaurin(a, k)), terms[k]) for k in range(1, len(terms)))
    return terms[:length]


def _series(a: float, m: Series) -> Series:
    return series.compose(_terms(a, m[0], 1 - m[0], len(m)), m)


def _series_in_p(p: Series) -> Series:
    return series.compose(_terms(_K, 1 - p[0], p[0], len(p)), series.negative(p))


def _complement(m: Node) -> Node:
    return combine("-", number(1), m)


def _with_logarithm(p: Node) -> Node:
    """K, in a form that takes a p which is too small for a float."""
    logarithm = combine("-", combine("log", number(4)), combine("/", combine("log", p), number(2)))
    is_tiny = combine("<", combine("abs", p), number(_LOGARITHMIC))
    return combine("where", is_tiny, logarithm, combine("ellipkm1", p))


TABLE = (
    Operation(
        name="ellipk",
        spellings=("ellipticK", "ellipke", "elliptic_k"),
        ufuncs=("ellipk",),
        values=lambda m: _first_kind(1 - m),
        taylor=partial(_series, _K),
        slopes=lambda _, m: (_terms(_K, m, 1 - m, 2)[1],),
        rounding=_ROUNDING,
        scaling=Scaling.NONE,
        roughness=lambda m: branch_point(_complement(m)),
        exposed=lambda m: _with_logarithm(_complement(m)),
    ),
    Operation(
        name="ellipkm1",
        ufuncs=("ellipkm1",),
        values=_first_kind,
        taylor=_series_in_p,
        slopes=lambda _, p: (_terms(_K, 1 - p, p, 2)[1],),
        rounding=_ROUNDING,
        scaling=Scaling.NONE,
        roughness=branch_point,
        exposed=_with_logarithm,
    ),
    Operation(
        name="ellipe",
        spellings=("ellipticE", "elliptic_e"),
        ufuncs=("ellipe",),
        values=_second_kind,
        taylor=partial(_series, _E),
        slopes=lambda _, m: (_terms(_E, m, 1 - m, 2)[1],),
        rounding=_ROUNDING,
        scaling=Scaling.NONE,
        roughness=lambda m: branch_point(_complement(m)),
        # By way of the difference, so that rounding cannot take m past 1.
        exposed=lambda m: combine("ellipe", _complement(_complement(m))),
    ),
)
