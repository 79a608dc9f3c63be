"""Turn refined panels into polynomials on Gauss nodes, which can be integrated against anything smooth.

A weight is resolved once and then paired with many functions of r and phi. For that each panel's
interpolant is evaluated at Gauss–Legendre nodes. A panel with a power of u becomes a few panels in the
logarithm of u, where that power is an exponential.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ..base.arrays import Array
from ..base.columns import joined, rows
from .legendre import legendre
from .panels import DEPTH, Panels, new_panels
from .refine import Refined
from .sequences import NestedRule

ORDER = 32
MOST_COUNT = 31  # the highest rule whose interpolant these nodes hold
# In −log(u). The first panels are short, as the polynomial still changes there.
_DEPTH_EDGES = np.array([0, 0.5, 1.5, 4, 10, 24, *(48 * 2.0 ** np.arange(12))])
_NEGLIGIBLE_DEPTH = 40  # exp(−40) is below rounding


def gauss_nodes(panels: Panels) -> Array:
    """u, by panel and node."""
    return panels.lo[:, None] + panels.width[:, None] * (1 + legendre(ORDER).nodes) / 2


def on_gauss_nodes(refined: Refined) -> tuple[Panels, Array]:
    """Panels with no exponents, and the integrand per unit of their u: by component, panel and node."""
    found = []
    for panels, rule, smooth in refined.interpolants():
        has_power = panels.exponent != 0
        found.append((rows(panels, ~has_power), smooth[:, ~has_power] @ _to_gauss_nodes(rule)))
        if has_power.any():
            found.append(_in_depth(rule, rows(panels, has_power), smooth[:, has_power]))
    all_panels, all_values = zip(*found, strict=True)
    return joined(*all_panels), np.concatenate(all_values, axis=1)


@cache
def _to_gauss_nodes(rule: NestedRule) -> Array:
    return rule.interpolation((1 + legendre(ORDER).nodes) / 2).T


def _in_depth(rule: NestedRule, panels: Panels, smooth: Array) -> tuple[Panels, Array]:
    slowest = 1 + min(float(panels.exponent.min()), 0.0)
    edges = _DEPTH_EDGES[: np.searchsorted(_DEPTH_EDGES, _NEGLIGIBLE_DEPTH / slowest) + 1]
    one = new_panels(np.zeros(len(edges) - 1, int), edges[:-1], edges[1:], 0, chart=DEPTH)
    depth = gauss_nodes(one).ravel()
    values = smooth @ rule.interpolation(np.exp(-depth)).T * np.exp(-np.outer(1 + panels.exponent, depth))
    values = (values + np.outer(panels.constant * abs(panels.reach), np.exp(-depth))) * panels.hi[:, None]
    owner = np.repeat(np.arange(len(panels)), len(one))
    deep = replace(
        rows(one, np.tile(np.arange(len(one)), len(panels))),
        line=panels.line[owner],
        anchor=panels.anchor[owner],
        reach=(panels.reach * panels.hi)[owner],
    )
    return deep, values.reshape(len(values), len(deep), ORDER)
