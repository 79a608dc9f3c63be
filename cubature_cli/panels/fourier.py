"""Integrate the polynomials on angular panels against exp(−ikφ) exactly, so that no K needs more samples.

A plain panel's Legendre series has a closed form against each wave, in spherical Bessel functions. That
pays for a panel which is long, or which many rings share. Any other is halved until a Gauss rule
integrates the polynomial times the fastest wave.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from ..base.arrays import Array
from ..base.changing import changed
from ..base.columns import joined, rows
from .legendre import legendre
from .panels import Panels
from .polynomials import ORDER, gauss_nodes

_CELLS_AT_ONCE = 30_000  # arrays of this size stay in the processor's cache
_RADIANS_A_PART = 20  # of exp(−ikφ), that one Gauss rule integrates with the panel's polynomial
_MOST_PARTS = 6  # past this, or with more than _MOST_SHARERS, the Bessel form is quicker
_MOST_SHARERS = 8


def fourier_modes(panels: Panels, values: Array, lines: int, K: int) -> Array:
    """By line, component and k, from real values by component, panel and Gauss node."""
    modes = np.zeros((lines, len(values), K + 1), complex)
    values = values.swapaxes(0, 1)
    is_plain = (panels.chart == 1) & (panels.anchor == 0) & (panels.reach == 1)
    _, which, sharers = np.unique(panels.lo + 1j * panels.hi, return_inverse=True, return_counts=True)
    is_long = panels.width * K > _MOST_PARTS * _RADIANS_A_PART
    if (is_closed := is_plain & (is_long | (sharers[which] > _MOST_SHARERS))).any():
        _add_by_bessel(modes, rows(panels, is_closed), values[is_closed])
    if not is_closed.all():
        _add_by_gauss(modes, *_short_parts(rows(panels, ~is_closed), values[~is_closed], K))
    return modes


@cache
def _to_halves() -> Array:
    rule = legendre(ORDER)
    return rule.interpolation((rule.nodes + np.array([[-1.0], [1.0]])) / 2).swapaxes(1, 2)


def _short_parts(panels: Panels, values: Array, K: int) -> tuple[Panels, Array]:
    steepest = panels.mapped(np.column_stack([panels.lo, panels.hi]))[1].max(axis=1)
    # In a chart, even a slow wave is a polynomial of some degree.
    is_long = steepest * panels.width * (K + 4 * (panels.chart != 1)) > _RADIANS_A_PART
    if not is_long.any():
        return panels, values
    long = rows(panels, is_long)
    middle = long.lo + long.width / 2
    halves = (values[is_long].reshape(-1, ORDER) @ _to_halves()).reshape(-1, *values.shape[1:])
    parts, halves = _short_parts(joined(changed(long, hi=middle), changed(long, lo=middle)), halves, K)
    return joined(rows(panels, ~is_long), parts), np.concatenate([values[~is_long], halves])


def _powers(base: Array, count: int) -> Array:
    powers = np.ones((count, *base.shape), complex)
    for n in range(1, count):
        np.multiply(powers[n - 1], base, out=powers[n])
    return powers


def _add_by_gauss(modes: Array, panels: Panels, values: Array) -> None:
    columns, ranked = modes.shape[2], np.argsort(panels.line, kind="stable")
    side, phi = math.isqrt(columns - 1) + 1, panels.mapped(gauss_nodes(panels))[0]
    terms = values * (panels.width[:, None, None] / 2 * legendre(ORDER).weights)
    for some in np.array_split(ranked, min(1 + len(ranked) * side * ORDER // _CELLS_AT_ONCE, len(ranked))):
        # With k = a·side + b, the sum over the nodes for every k is one matrix product.
        low, high = (_powers(np.exp(-1j * step * phi[some]), side) for step in (1, side))
        sums = high.transpose(1, 0, 2)[:, None] * terms[some, :, None] @ low.transpose(1, 2, 0)[:, None]
        lines, starts = np.unique(panels.line[some], return_index=True)
        modes[lines] += np.add.reduceat(sums.reshape(len(some), -1, side * side)[:, :, :columns], starts)


def _add_by_bessel(modes: Array, panels: Panels, values: Array) -> None:
    order, k = values.shape[2], np.arange(modes.shape[2])
    expansions = (values.reshape(-1, order) @ legendre(order).analysis.T).reshape(values.shape)
    spans, which = np.unique(panels.lo + 1j * panels.hi, return_inverse=True)
    members = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    batch = max(1, _CELLS_AT_ONCE // len(k))
    for start in range(0, len(spans), batch):
        lo, hi = spans[start : start + batch].real, spans[start : start + batch].imag
        halves, same = np.unique((hi - lo) / 2, return_inverse=True)
        bessels = _signed_bessels(np.outer(halves, k), order)
        phases = halves[same, None] * np.exp(-1j * np.outer((lo + hi) / 2, k))
        for chosen, index, phase in zip(members[start : start + batch], same, phases, strict=True):
            own, table = expansions[chosen].reshape(-1, order), bessels[index].T
            part = (own[:, 0::2] @ table[0::2] - 1j * (own[:, 1::2] @ table[1::2])) * phase
            modes[panels.line[chosen]] += part.reshape(len(chosen), -1, len(k))


@cache
def _half_rule(n: int) -> tuple[Array, Array]:
    fine = legendre(2 * n)
    nodes = fine.nodes[n:]
    return nodes, 2 * fine.weights[n:, None] * legvander(nodes, n - 1)


def _signed_bessels(kappa: Array, n: int) -> Array:
    """∫ P_j(x)·cos(κx) dx over [−1, 1] for even j < n, and with sin for odd j, along a new last axis.

    These are ±2·j_j(κ). Importing scipy.special for them would cost more than a whole integral.
    """
    result, is_slow = np.empty((*kappa.shape, n)), kappa <= n
    nodes, table = _half_rule(n)
    phase = np.outer(kappa[is_slow], nodes)
    result[is_slow, 0::2] = np.cos(phase) @ table[:, 0::2]
    result[is_slow, 1::2] = np.sin(phase) @ table[:, 1::2]
    if not is_slow.all():  # the upward recurrence is stable once κ is past the order
        fast = kappa[~is_slow]
        bessel = [np.sin(fast) / fast, (np.sin(fast) / fast - np.cos(fast)) / fast]
        for j in range(1, n - 1):
            bessel.append((2 * j + 1) / fast * bessel[j] - bessel[j - 1])
        result[~is_slow] = np.stack(bessel, axis=-1) * np.resize([2, 2, -2, -2], n)
    result[kappa == 0] = 2.0 * (np.arange(n) == 0)
    return result
