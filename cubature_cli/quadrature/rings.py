"""Fourier modes of an integrand on rings, each ring with its own adaptive panels in the angle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import EPS, Array
from .integrand import Cap, Integrand, chart_to_tau
from .landmarks import TURN, angular_blur, on_rings
from .legendre import fourier_moments, legendre
from .panels import Findings, Panels, Problem, Samples, by_line, new_panels, refine, singular_exponents


@dataclass(frozen=True)
class Rings:
    """Rings at positions in radial charts, with what decides their first panels."""

    chart: Array
    position: Array
    caps: tuple[Cap, ...]
    cuts: Array  # angles at which every ring is cut
    own_cuts: tuple[Array, Array]  # further cuts, as arrays of rings and of angles
    noise_limit: Array | float = 1e-9


@dataclass(frozen=True)
class RingModes:
    """By ring and component. `modes` has a last axis for k, and is NaN where a ring is undefined."""

    modes: Array
    mass: Array
    energy: Array  # ∫ |density|² dphi
    error: Array
    firm_error: Array
    trouble: Array  # by ring: the angle at which it is undefined or diverges, else NaN
    diverges: Array
    sharp: tuple[Array, Array]  # rings and angles at which refinement closed in on something


@np.errstate(all="ignore")
def ring_modes(
    integrand: Integrand, rings: Rings, K: int, order: int, tolerance: Callable[[Array, Array], Array]
) -> RingModes:
    """∫ density·exp(−ikφ) dφ for k <= K. With K > 0, a complex density counts as two components."""
    count = len(rings.position)

    def density(line: Array, phi: Array) -> Array:
        charts = rings.chart[line]
        parts = {
            chart: integrand.density(
                rings.caps[chart - 1] if chart else None,
                rings.position[line[charts == chart], None],
                phi[charts == chart],
            )
            for chart in set(charts.tolist())
        }
        values = np.empty((len(next(iter(parts.values()))), *phi.shape), np.result_type(*parts.values()))
        for chart, part in parts.items():
            values[:, charts == chart] = part
        if K and np.iscomplexobj(values):  # modes k >= 0 describe a real function only
            values = np.concatenate([values.real, values.imag])
        return np.moveaxis(values, 0, -1)

    if integrand.is_radial:
        return _constant_rings(density(np.arange(count), np.zeros((count, 1)))[:, 0], K)

    scale = angular_blur(integrand.disc) / (16 * EPS * TURN)
    problem = Problem(
        order,
        count,
        sample=lambda panels, phi: Samples(density(panels.line, phi)),
        scale=lambda panels: scale * np.maximum(panels.hi, 1.0),
        tolerance=tolerance,
        # Where a ring grazes a curve, rounding moves their crossing a long way.
        end_blur=1e-5 if integrand.landmarks.moving and not integrand.opaque else 1e-10,
        noise_limit=rings.noise_limit,
    )
    panels, found = refine(problem, _first_panels(integrand, rings))

    def total(columns: Array) -> Array:
        return by_line(panels.line, count, columns)

    modes = _transform(panels, found, count, K) if K else total(found.integral)[:, :, None]
    modes[total(found.is_undefined)] = np.nan
    diverges = singular_exponents(panels, found) < 0.02
    trouble = np.full(count, np.nan)
    middle = (panels.lo + panels.hi) / 2
    trouble[panels.line[diverges | found.is_undefined]] = middle[diverges | found.is_undefined]
    energy = np.einsum("pnc,n,p->pc", abs(found.values) ** 2, legendre(order).weights, panels.width / 2)
    is_sharp = panels.width < 2e-3
    misplaced = np.zeros((count, found.mass.shape[1]))
    if integrand.landmarks.moving:  # each ring's cuts are rounded anew, which is noise along the radius
        np.maximum.at(misplaced, panels.line, 2 * EPS * scale * np.median(abs(found.values), axis=1))
    return RingModes(
        modes,
        total(found.mass),
        total(energy),
        total(found.error) + misplaced,
        total(found.firm_error) + misplaced,
        trouble,
        total(diverges),
        (panels.line[is_sharp], middle[is_sharp]),
    )


def _constant_rings(values: Array, K: int) -> RingModes:
    modes = np.zeros((*values.shape, K + 1), complex if K else values.dtype)
    modes[:, :, 0] = TURN * values
    size = np.nan_to_num(abs(values), posinf=0.0)
    zeros, nowhere = np.zeros(values.shape), np.empty(0, int)
    trouble = np.where(np.isfinite(values).all(axis=1), np.nan, 0.0)
    return RingModes(
        modes, TURN * size, TURN * size**2, zeros, zeros, trouble, zeros[:, 0] > 0, (nowhere, nowhere)
    )


def _first_panels(integrand: Integrand, rings: Rings) -> Panels:
    disc, marks, count = integrand.disc, integrand.landmarks, len(rings.position)
    shared = np.concatenate([[0.0, TURN], marks.rays, rings.cuts])
    cuts = [(np.repeat(np.arange(count), len(shared)), np.tile(shared, count)), rings.own_cuts]
    r = disc.r(chart_to_tau(rings.caps, rings.chart, rings.position))
    cuts += [on_rings(watch, disc, r) for watch in marks.moving]
    line, angle = map(np.concatenate, zip(*cuts, strict=True))
    ranked = np.lexsort((angle, line))
    line, angle = line[ranked], angle[ranked]
    # Cuts that differ only by rounding become one, but the last of a ring stays at a full turn.
    is_new = (np.diff(angle, prepend=-1.0) > angular_blur(disc) / 4) | (np.diff(line, prepend=-1) > 0)
    line, angle = line[is_new], angle[is_new]
    is_last = np.diff(line, append=count) > 0
    angle[is_last] = TURN
    return new_panels(line[~is_last], angle[~is_last], angle[1:][~is_last[:-1]])


def _transform(panels: Panels, found: Findings, count: int, K: int) -> Array:
    """Integrate each panel's polynomial against exp(−ikφ) exactly, so that no K needs more samples."""
    order, k = found.values.shape[1], np.arange(K + 1)
    expansions = np.swapaxes(found.values, 1, 2) @ legendre(order).analysis.T
    spans, which = np.unique(panels.lo + 1j * panels.hi, return_inverse=True)
    members = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    modes = np.zeros((count, found.values.shape[2], K + 1), complex)
    batch = max(1, 30_000 // (K + 1))
    for start in range(0, len(spans), batch):
        lo, hi = spans[start : start + batch].real, spans[start : start + batch].imag
        halves, same = np.unique((hi - lo) / 2, return_inverse=True)
        moments = fourier_moments(np.outer(halves, k), order)
        phases = halves[same, None] * np.exp(-1j * np.outer((lo + hi) / 2, k))
        for chosen, index, phase in zip(members[start : start + batch], same, phases, strict=True):
            part = expansions[chosen].reshape(-1, order) @ (moments[index].T * phase)
            modes[panels.line[chosen]] += part.reshape(len(chosen), -1, K + 1)
    return modes
