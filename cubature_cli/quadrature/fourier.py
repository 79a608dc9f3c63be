"""Integrate the polynomials on angular panels against exp(−ikφ) exactly, so that no K needs more samples."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from ..base.arrays import Array
from .legendre import legendre
from .panels import Panels, rows

_CELLS_AT_ONCE = 30_000
_SERIES_TERMS = 20  # of exp(−iκx), which is enough for κ <= 1


def fourier_modes(panels: Panels, values: Array, lines: int, K: int) -> Array:
    """By line, component and k."""
    modes = np.zeros((lines, values.shape[2], K + 1), complex)
    by_component = np.swapaxes(values, 1, 2)
    is_short = panels.width * K <= 2
    for add, chosen in ((_add_short, is_short), (_add_long, ~is_short)):
        if chosen.any():
            add(modes, rows(panels, chosen), by_component[chosen])
    return modes


def _add_short(modes: Array, panels: Panels, values: Array) -> None:
    """Panels around a singular point: they are many, and each is a small part of a wavelength."""
    rule, K, powers = legendre(values.shape[2]), modes.shape[2] - 1, np.arange(_SERIES_TERMS)
    k, half, middle = np.arange(K + 1), panels.width / 2, (panels.lo + panels.hi) / 2
    factors = np.array([(-1j) ** m / math.factorial(m) for m in powers.tolist()])
    series = factors[:, None] * (k / K) ** powers[:, None]
    moments = values @ (rule.weights[:, None] * rule.nodes[:, None] ** powers)
    moments *= (half[:, None] * np.vander(half * K, _SERIES_TERMS, increasing=True))[:, None]
    ranked = np.argsort(panels.line, kind="stable")
    for some in np.array_split(ranked, 1 + len(ranked) * K // (10 * _CELLS_AT_ONCE)):
        middles, same = np.unique(middle[some], return_inverse=True)
        parts = (moments[some].reshape(-1, _SERIES_TERMS) @ series).reshape(len(some), -1, K + 1)
        lines, starts = np.unique(panels.line[some], return_index=True)
        modes[lines] += np.add.reduceat(parts * np.exp(-1j * np.outer(middles, k))[same, None], starts)


def _add_long(modes: Array, panels: Panels, values: Array) -> None:
    """Rings share most such panels, so each distinct one is a single matrix product."""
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
