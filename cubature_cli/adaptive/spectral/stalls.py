"""Tell when the spectral grid has stalled, and where it fits worst.

Continue the coefficients at the rate at which they are falling. If the grid would have to grow several
times over to meet its aim, it has stalled. A wave that is too fast for the grid has flat coefficients too,
but they are as large as f itself and spread over the whole ring; and they fall at once when it is resolved.
A peak that is smooth but narrow is told from an edge by a small cross of samples at the worst place.
"""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN
from ...functions.factor import Factor
from ...rules.spectral import bases
from ..cells.rules import closed_rule
from .fit import SpectralFit
from .grid import radii, side_by_side
from .shortfall import ANGULAR_SHARE, Shortfall

_MANY_ANGLES, _MANY_RINGS = 120, 36  # a grid with both has as many points as panels need for a kink
_SLOWEST = 0.01  # the least fall of the logarithm, from one coefficient to the next, that is believed
_WAVE = 0.25  # of a ring's largest mode: a jump's last modes stay below this, and an aliased wave's above
_FEW, _SPIKE = 30, 0.6  # one sample in so many holds this share of f's variance only on a peak
_LEVEL = 0.5  # from window to window: the coefficients of noise fall by less, but by chance
_FLAT_RATE = 0.15  # noise has not fallen by more than this from mode to mode, but by chance
FAR_SMOOTHER = 30  # the rings' lost modes, summed over k, give a radial tail of up to this many times one
_CROSS_REACH, _CROSS_COUNT = 0.12, 17  # in radii, past the first grid's widest gap; and its samples each way
_BY_CENTER, _PAST_CENTER = 2, 1 / 3  # in reaches: from so near, it runs this far past a cone at the centre
# A kink's tail on the cross is a tenth of the grid's, and a quarter of its own coefficients of half the
# degree. That of a peak which the grid would resolve as cheaply as cells is below one of these shares.
_FAR_BETTER, _FALLING = 1e-4, 0.01
_OFF_RIM = 1e-9  # in tau: a cross stays off the centre and the rims
_ON_THE_RIM = (1, 4)  # two samples of the first ring, which are not opposite
# A ring that one doubling will cure, or nearly, has not stalled. Nor has a grid that twice its rings will.
_PAST_DOUBLING, _TWICE = 2.5, 2
_BEYOND_WARINESS = 100  # times the aim: a dense grid, whose aim is looser, meets a smaller error
_HIGH_PASS = np.array([(-1.0) ** j * math.comb(8, j) for j in range(9)])  # the eighth difference


class Stall(NamedTuple):
    component: int  # of the grid's real components
    ring: int | None  # that has too few angles; None if the grid has too few rings
    excess: float  # the error over the aim
    is_wave: bool
    is_flat: bool  # whether the coefficients are level, as those of noise are


def find_stall(fit: SpectralFit, short: Shortfall) -> Stall | None:
    lacks_rings, errors, levels = short.lacks_rings, short.angular, short.levels
    if not np.count_nonzero(lacks_rings):
        return _angular_stall(fit, short, errors)
    # What rings alias shows as roughness across them. The radius is to blame only if they are far smoother.
    is_radial = lacks_rings & (levels.max(axis=0) * FAR_SMOOTHER < fit.pointwise_error)
    if np.count_nonzero(is_radial):
        radial = _radial_stall(fit, short.aim, is_radial)
        if (radial and not radial.is_wave) or not np.count_nonzero(short.angular_error > short.aim):
            return radial
        if radial:  # a wave across the rings must not excuse an edge along them
            return _angular_stall(fit, short, errors) or radial
    # A flat radial tail that the rings cannot be cleared of means that their error is no less.
    is_flat = lacks_rings & (fit.decay > _LEVEL)
    errors = np.maximum(errors, levels * fit.stencil.shares[:, None] * is_flat)
    # A faint edge may not show in a ring's few modes, under those of the rest of f.
    is_flat &= fit.radial_error > _BEYOND_WARINESS * short.aim
    return _angular_stall(fit, short, errors) or _radial_stall(fit, short.aim, is_flat)


def _radial_stall(fit: SpectralFit, aim: Array, is_short: Array) -> Stall | None:
    ratios = fit.radial_error * is_short / aim
    worst = int(ratios.argmax())
    excess, decay, count = float(ratios[worst]), float(fit.decay[worst]), len(fit.rings)
    needed = count + fit.stencil.window * math.log(excess + 1e-300) / max(-math.log(decay + 1e-300), _SLOWEST)
    if needed < max(_MANY_RINGS, _TWICE * count):
        return None
    is_wave = not fit.is_close[worst] and fit.stencil.has_center and not _has_spike(fit, worst)
    return Stall(worst, None, excess, is_wave, decay > _LEVEL)


def _angular_stall(fit: SpectralFit, short: Shortfall, errors: Array) -> Stall | None:
    index, worst = divmod(int((errors / short.aim).argmax()), len(short.aim))
    M, rates = fit.rings[index].M, short.rates[:, worst].tolist()
    excess = sum(errors[:, worst].tolist()) / float(short.aim[worst])
    needed = M + 2 * math.log(excess / ANGULAR_SHARE + 1e-300) / max(-rates[index], _SLOWEST)
    if M == 1 or needed < max(_MANY_ANGLES, _PAST_DOUBLING * M):
        return None
    is_wave = short.levels[index, worst] > _WAVE * abs(fit.spectra[worst, index, 1:]).max()
    is_flat = sorted(rates)[len(rates) // 2] > -_FLAT_RATE
    return Stall(worst, index, excess, bool(is_wave) and not _has_spike(fit, worst), is_flat)


def _has_spike(fit: SpectralFit, component: int) -> bool:
    """Whether a few samples hold most of f's variation."""
    values = np.concatenate([ring.values[component] for ring in fit.rings])
    offsets = np.sort(abs(values - np.sort(values)[len(values) // 2])) / fit.largest[component]
    few = offsets[-1 - len(offsets) // _FEW :]
    return bool(few.dot(few) > _SPIKE * offsets.dot(offsets))


def is_smooth_at_close_range(function: Factor, fit: SpectralFit, stall: Stall) -> bool:
    """Whether crosses of samples at the worst places are resolved far better than the grid is.

    What a ring aliases stalls the radius too, anywhere along it. So the roughest ring is tried as well;
    and first of all a centre at which f has no value, as no ring is near enough to show a faint power there.
    """
    ends = fit.ring_ends[stall.component]
    roughest = int(ends.argmax())
    level = max(fit.pointwise_error[stall.component], ends[roughest])
    rings = dict.fromkeys([stall.ring, roughest] if ends[roughest] else [stall.ring])
    places = (_worst_place(fit, stall.component, ring) for ring in rings)
    is_singular = not (fit.stencil.has_center or fit.disc.inner_radius)
    for place in chain([(_CROSS_REACH * fit.disc.radius, 1.0)] if is_singular else [], places):
        values = _cross(function, *place)
        errors = closed_rule(_CROSS_COUNT).errors(values[stall.component % len(values)]).tolist()
        if not all(tail < max(_FAR_BETTER * level, _FALLING * halfway) for tail, halfway in errors):
            return False
    return True


def _cross(function: Factor, r: float, phi: float) -> Array:
    """f along the radius and, unless it is radial, along the ring. Near the centre, it runs through that."""
    disc, nodes = function.disc, closed_rule(_CROSS_COUNT).nodes
    reach, hair = _CROSS_REACH * disc.radius, _OFF_RIM * disc.width
    least, most = disc.inner_radius + hair, disc.radius - hair
    first = max(r - reach, least) if disc.inner_radius or r > _BY_CENTER * reach else -_PAST_CENTER * reach
    middle = min(max(r, least), most)
    turn = min(reach / middle, np.pi / 2)
    ends = [[first, min(r + reach, most)], [middle, middle], [phi, phi], [phi - turn, phi + turn]]
    lines = np.array(ends).dot([nodes[::-1], nodes])
    radius, angle = lines.reshape(2, 2, -1)[:, : 1 if function.is_radial else 2]
    return function(abs(radius), angle + np.pi * (radius < 0))


def _worst_place(fit: SpectralFit, component: int, index: int | None) -> tuple[float, float]:
    """r and phi where this ring is roughest; or else where the last third of the radial terms is largest."""
    if index is None:
        count, k = len(fit.rings), np.arange(fit.stencil.K + 1)
        theta, last = np.array([ring.theta for ring in fit.rings]), slice(-(count // 3), None)
        modes, odd = bases(fit.disc, theta, count)[..., last] @ fit.coefficients[component, last]
        modes[:, 1::2] = odd[:, 1::2]
        index = max(fit.off_center, key=abs(modes).sum(axis=1).tolist().__getitem__)
        misfit = np.fft.irfft(modes[index] * np.exp(1j * fit.rings[index].start * k), fit.rings[index].M)
    else:
        values, half = fit.rings[index].values[component], len(_HIGH_PASS) // 2
        misfit = np.correlate(np.concatenate([values[-half:], values, values[:half]]), _HIGH_PASS)
    return _place(fit, index, int(abs(misfit).argmax()))


def _place(fit: SpectralFit, index: int, sample: int) -> tuple[float, float]:
    """r and phi of a sample, which is counted from the first of this ring, and on through the next rings."""
    while sample >= (ring := fit.rings[index]).M:
        index, sample = index + 1, sample - ring.M
    return radii(fit.disc, [ring.theta])[0], ring.start + TURN * sample / ring.M


def noise_places(fit: SpectralFit, stall: Stall | None) -> list[tuple[float, float]]:
    """r and phi where f is largest and least; for a vector, by the rim, where polynomials cancel most;
    and where the grid has stalled, if that is given.
    """
    sizes = abs(side_by_side(fit.rings)).max(axis=0)
    samples = int(sizes.argmax()), int(sizes.argmin()), *(_ON_THE_RIM if len(fit.largest) > 2 else ())
    places = [_place(fit, 0, sample) for sample in samples]
    return [*places, _worst_place(fit, stall.component, stall.ring)] if stall else places
