"""Refine a spectral grid until a smooth f is resolved, or until it is clear that f is not smooth.

Each step fits the samples and mends whichever direction is short. Rings whose spectra have not fallen far
enough have their angles doubled; if the radial coefficients have not, rings are added. A fit is believed
once it also predicts a few points off the grid.

When coefficients fall too slowly to get there cheaply, the grid has stalled. If that is from noise, the noise
is measured and allowed for. If it is a wave, or f proves smooth at close range, refinement goes on.
Otherwise f is rough, and this stage does not ask how.
"""

import copy
import logging
import math

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...features.noise import measure_noise
from ...functions.factor import Noise
from ...weights.weight import Weight
from ..goal import ZERO, Answer, Goal
from .aliasing import modes_needed
from .fit import SpectralFit, fit_of
from .grid import FIRST_K, FIRST_RINGS, MOST_ANGLES, Grid, radii
from .shortfall import ANGULAR_SHARE, Shortfall, error_parts, shortfall_of
from .stalls import Stall, find_stall, is_smooth_at_close_range, noise_places
from .view import scale_of, view_of

log = logging.getLogger("cubature_cli")

_MOST_RINGS = 400
_MOST_WIDENINGS = 3  # times that every ring is doubled, on the suspicion that a high frequency hides in them
_SETTLED_RINGS = 50  # on fewer, the coefficients of a ridge that is smooth but narrow may not yet be falling
# Aliasing may be this many times what a ring's decay predicts. A ring is blamed for a flat radial tail if its
# aliasing could be the second share of the estimate, which is about 400 times one ring's part in that tail.
_DOUBT, _BLAME = 30, 1 / 400
_FLAT = 0.4  # a decay from window to window that is no better than a kink's
_PATIENCE = 3  # the grid may grow by this factor after noise was sought in vain
_LOOK_AGAIN = 1.4  # and by this after f proved smooth at one stall: the cross may have missed its edge
_NOISE_PATIENCE = 700  # evaluations, after which noise is measured even if nothing has stalled
_WEIGHT_PATIENCE = 1500  # evaluations: the first cells take more than this against a weight that is not 1
_ROOM_FOR_CELLS = 1000  # evaluations: with fewer left, the cells could not even start
_SETTLED_MODES = 1e-2  # of f's size: the fit of a pole at the centre is further off
_NEARLY_DOUBLE = 1.8  # a rate is judged over this growth in rings, which is longer than its beats
_SHORT_OF = 0.75  # of the rings that the present decay calls for, since it tends to steepen
_FEWEST_ANGLES = 8  # fewer have too few modes to show a decay


class Refiner:
    def __init__(self, grid: Grid, weight: Weight, goal: Goal) -> None:
        self.grid, self.weight, self.scale = grid, weight, scale_of(weight)
        self.goal = changed(goal, atol=goal.atol / self.scale)  # for integrals against the weight's view
        self.fit: SpectralFit | None = None
        self.error: Array | None = None  # set once f is resolved
        self._widenings = 0
        self._has_hidden = False  # whether a ring has held a frequency that its spectrum did not show
        self._flat_errors: dict[int, Array] = {}  # radial errors that were not falling, by number of rings
        self._doubled: frozenset[int] = frozenset()
        self._patience = 0.0  # evaluations, before which a stall is not looked into again
        self._has_measured = False  # its noise
        self._measured_when_flat = 0  # evaluations

    def narrowed(self, grid: Grid, rows: Array) -> "Refiner":
        """To go on with a grid that has only these of the real components."""
        part = copy.copy(self)
        part.grid, part._flat_errors = grid, {count: each[rows] for count, each in self._flat_errors.items()}
        return part

    def refit(self) -> SpectralFit:
        rings, before = self.grid.rings, self.fit.stencil.view if self.fit else None
        view = view_of(self.weight, len(rings), max([ring.last_mode for ring in rings]), before)
        self.fit = fit_of(self.grid, view)
        return self.fit

    def step(self) -> bool:
        """Refine whichever direction is short, and say whether to go on."""
        fit = self.refit()
        if not (np.count_nonzero(self.grid.function.has_been_nonzero) and math.isfinite(fit.noise.max())):
            return False
        short = shortfall_of(fit, self.grid, self.goal)
        if np.count_nonzero(short.lacks_angles | short.lacks_rings):
            return self.mend(fit, short)
        if not fit.stencil.has_center and is_unsettled(fit).any():
            return False
        parts = error_parts(fit, self.grid, short)
        if np.count_nonzero(parts["unexplained"] > short.aim):
            return self._widen() and self._add_rings(fit, short, len(fit.rings) // 2)
        self.error = sum(parts.values())  # type: ignore[assignment]
        if log.isEnabledFor(logging.DEBUG):
            log.debug(
                "spectral: %s",
                ", ".join(f"{name} {self.scale * part.max():.1e}" for name, part in parts.items()),
            )
        return False

    def mend(self, fit: SpectralFit, short: Shortfall) -> bool:
        """Take more samples for a fit that is short of angles or of rings; or say that it is of no use."""
        stall = find_stall(fit, short)
        is_time = stall is not None or self.grid.points > _NOISE_PATIENCE
        if is_time and self.is_noisy(fit, stall if stall and stall.is_flat and not stall.is_wave else None):
            return True
        if stall and self._is_rough(stall, fit):
            return False
        if np.count_nonzero(short.lacks_angles):
            return self._double(short.is_short_of_angles)
        return self._mend_radial(fit, short)

    def is_noisy(self, fit: SpectralFit, flat: Stall | None = None) -> bool:
        """Whether a Python function proves noisier than was known. It is measured once; and again wherever
        the coefficients level off, as often as the grid has grown enough to pay for it.
        """
        function, spent = self.grid.function, self.grid.points
        is_due = spent >= _PATIENCE * self._measured_when_flat if flat else not self._has_measured
        if (
            not (is_due and function.may_be_noisy)
            or function.room(self.goal.max_evaluations) < _ROOM_FOR_CELLS
        ):
            return False
        self._has_measured, self._measured_when_flat = True, spent if flat else self._measured_when_flat
        known = fit.noise.reshape(-1, function.components).max(axis=0)
        with function.forgiving():
            found = measure_noise(function, *noise_places(fit, flat), known, flat is not None)
        if found and function.noise:
            found = Noise(*map(np.maximum, vars(found).values(), vars(function.noise).values()))
        function.noise = found or function.noise
        return found is not None

    def _is_rough(self, stall: Stall, fit: SpectralFit) -> bool:
        """Whether to give up at this stall."""
        spent = self.grid.points
        if self.grid.function.room(self.goal.max_evaluations) < _ROOM_FOR_CELLS:
            return False
        if self._is_swamped(fit):
            return True
        # Cells pay for the weight's roughness in samples of f, so a rough weight is worth more patience.
        is_cheap = spent < _WEIGHT_PATIENCE and max(ring.M for ring in fit.rings) <= FIRST_K
        if stall.is_wave or spent < self._patience or (is_cheap and not self.weight.is_plain):
            return False
        self._patience = _LOOK_AGAIN * spent
        with self.grid.function.forgiving():
            return not is_smooth_at_close_range(self.grid.function, fit, stall)

    def _is_swamped(self, fit: SpectralFit) -> bool:
        """Whether f is so much larger where w is small that its rounding there hides the integral."""
        value, rounding = self.grid.joined(fit.value), self.grid.joined(fit.rounding_error)
        if self.weight.is_plain or (rounding.real < self.goal.allowed(value)).all():
            return False
        return bool((abs(rounding) > ZERO * self._l1_norm(fit)).any())

    def _double(self, is_short: Array) -> bool:
        rings = self.grid.rings
        chosen = [index for index in sorted(set(is_short.nonzero()[0].tolist())) if rings[index].M > 1]
        if not chosen or max([rings[index].M for index in chosen]) * 2 > MOST_ANGLES:
            return False
        self.grid.double(chosen)
        self._doubled = self._doubled.union(chosen)
        return True

    def _widen(self) -> bool:
        self._widenings, self._has_hidden = self._widenings + 1, True
        self._flat_errors.clear()
        every_ring = np.ones((len(self.grid.rings), 1), bool)
        return self._widenings <= _MOST_WIDENINGS and (self.grid.is_radial or self._double(every_ring))

    def _mend_radial(self, fit: SpectralFit, short: Shortfall) -> bool:
        count, error, aim = len(fit.rings), fit.radial_error, short.aim
        # Until a fast wave is resolved, the fit is far off and its tail is flat; that says nothing yet.
        is_flat = short.lacks_rings & (fit.decay > _FLAT) & fit.is_close
        if is_flat.any():
            # A flat tail may be the rings' aliasing, which more rings would not cure.
            aliased = np.minimum(short.levels * fit.stencil.view.norms.max() / count, _DOUBT * short.angular)
            if (is_blamed := is_flat & (aliased > _BLAME * error)).any():
                return self._double(is_blamed)
            self._flat_errors[count] = error
        if earlier := [rings for rings in self._flat_errors if rings <= count / _NEARLY_DOUBLE]:
            gain = np.log(self._flat_errors[earlier[-1]] / error) / (count - earlier[-1])
            if (is_flat & (gain * (_MOST_RINGS - count) / 2 < np.log(error / aim))).any():
                # Too slow to get there. Unless a high frequency hides in the rings, f is rough.
                if not self.grid.is_radial and self._double(self._hiding_rings(fit, short)):
                    self._flat_errors.clear()
                    self._has_hidden = True
                    return True
                if count > _SETTLED_RINGS:
                    return False
        return self._add_rings(fit, short, int(rings_wanted(fit, short).max()))

    def _hiding_rings(self, fit: SpectralFit, short: Shortfall) -> Array:
        """By ring and component: whether one more sample misses the ring's polynomial by enough to matter,
        and by more than the end of its spectrum explains.
        """
        explained = 2 * short.levels * np.sqrt(fit.stencil.aliasing.M[:, None]) + 100 * fit.noise
        misses = self.grid.misses_between_angles().T
        return misses > np.maximum(explained, ANGULAR_SHARE * short.aim / fit.stencil.view.l1_norm)

    def _add_rings(self, fit: SpectralFit, short: Shortfall, wanted: int) -> bool:
        levels = self.grid.levels - 1
        stride = max(2, 2 ** (levels.bit_length() - 4))  # other counts interpolate less stably
        # Where a ring is one sample, another round costs more than doubling their number does.
        count = max(stride, (max(wanted, levels) if self.grid.is_radial else wanted) // stride * stride)
        if levels + count > _MOST_RINGS:
            return False
        self.grid.add_rings([1] * count if self.grid.is_radial else self._angles_needed(fit, short, count))
        return True

    def _angles_needed(self, fit: SpectralFit, short: Shortfall, count: int) -> list[int]:
        """Each new ring gets what its neighbours could have made do with."""
        # The first rings span the disc. A later one adds to what they tell only if it had to be doubled.
        guides = [index for index in fit.off_center if index < FIRST_RINGS or index in self._doubled]
        guides.sort(key=lambda index: fit.rings[index].theta)
        aliasing, allowed = fit.stencil.aliasing, ANGULAR_SHARE / 4 * short.angular_aim
        modes = modes_needed(fit.spectra, np.array(guides), aliasing, fit.stencil.view, fit.noise, allowed)
        least = np.maximum(aliasing.M[guides], _FEWEST_ANGLES) if self._has_hidden else _FEWEST_ANGLES
        thetas = [fit.rings[index].theta for index in guides]
        between = np.interp(self.grid.next_angles(count), thetas, np.maximum(2 * modes, least))
        return [min(int(need) + 1, MOST_ANGLES) for need in between.tolist()]

    def answer(self) -> Answer | None:
        fit, joined = self.fit, self.grid.joined
        if fit is None:
            return None
        value, N, M, K = joined(fit.value), len(fit.rings), max([ring.M for ring in fit.rings]), fit.stencil.K
        integral = self.scale * value
        if self.error is not None:
            error = abs(joined(self.error))
            is_met = not np.count_nonzero(error > self.goal.allowed(value))
            l1_norm, is_noisy = (
                abs(integral) if is_met else self._l1_norm(fit),
                bool(self.grid.function.noise),
            )
            return Answer(integral, self.scale * error, l1_norm, is_noisy=is_noisy, N=N, M=M, K=K)
        # Unresolved: what the fit leaves over, anywhere, may add up with the weight.
        of_weight, angles = fit.stencil.view.l1_norm, fit.stencil.aliasing.M[:, None]
        is_high = np.arange(fit.spectra.shape[2]) >= np.maximum(angles // 3, 1)
        levels = (abs(fit.spectra) * is_high).sum(axis=2).max(axis=1)
        error = 4 * (fit.pointwise_error + levels) * of_weight + 4 * fit.radial_error + fit.rounding_error
        error = np.minimum(error, abs(fit.value) + 2 * fit.largest * of_weight)
        return Answer(
            integral, self.scale * abs(joined(error)), abs(integral), is_trusted=False, N=N, M=M, K=K
        )

    def _l1_norm(self, fit: SpectralFit) -> Array:
        """∫|f·w| from both at the same points, as f may be large just where w is small."""
        disc = fit.disc
        inside = sorted((ring for ring in fit.rings if 0 < ring.theta < np.pi), key=lambda ring: -ring.theta)
        r = np.array(radii(disc, [ring.theta for ring in inside]))
        areas = np.pi * np.diff(np.array([disc.inner_radius, *(r[1:] + r[:-1]) / 2, disc.radius]) ** 2)
        counts = [max(ring.M, _FEWEST_ANGLES) for ring in inside]  # w may vary along a ring where f does not
        phi = [ring.start + 2 * np.pi * np.arange(M) / M for ring, M in zip(inside, counts, strict=True)]
        weight = self.weight.factor(np.repeat(r, counts), np.concatenate(phi))[0]
        sizes = np.nan_to_num(abs(weight), posinf=0.0) * np.repeat(areas / counts, counts)
        values = [ring.values.repeat(M // ring.M, axis=1) for ring, M in zip(inside, counts, strict=True)]
        return abs(self.grid.joined(np.concatenate(values, axis=1))) @ sizes


def rings_wanted(fit: SpectralFit, short: Shortfall) -> Array:
    """By real component: how many more, if the coefficients go on falling as they have."""
    windows = np.log(fit.radial_error / short.aim) / -np.log(np.minimum(np.maximum(fit.decay, 1e-3), 0.9))
    wanted = np.minimum(_SHORT_OF * fit.stencil.window * windows, len(fit.rings) // 2)
    return np.where(short.lacks_rings, wanted, 0).astype(int)


def is_unsettled(fit: SpectralFit) -> Array:
    """The modes that the weight ignores need not converge. But without a centre they may have no integral."""
    return (fit.pointwise_error > _SETTLED_MODES * fit.largest) & (not fit.stencil.has_center)
