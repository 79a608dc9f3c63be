"""Refine a spectral grid until a smooth f is resolved, or until it is clear that f is not smooth.

Each step fits the samples and mends whichever directions are short. Rings whose spectra have not fallen far
enough have their angles doubled; if the radial coefficients have not, rings are added. How many is only a
forecast, since every fit is judged afresh. A fit is believed once it also predicts a few points off the grid.

When coefficients fall too slowly to get there cheaply, the grid has stalled. If that is from noise, the noise
is measured and allowed for. If it is a wave, or f proves smooth at close range, refinement goes on.
Otherwise f is rough, and this stage does not ask how.
"""

import copy
import math
from collections.abc import Iterable

import numpy as np

from ...base.arrays import Array
from ...base.changing import changed
from ...features.noise import measure_noise
from ...functions.factor import Noise
from ...weights.weight import Weight
from ..goal import ZERO, Answer, Goal
from .aliasing import COUNTS, angles_needed
from .fit import SpectralFit, fit_of
from .grid import FIRST_K, FIRST_RINGS, MOST_ANGLES, MOST_RINGS, RING_COUNTS, Grid, on_rings, radii
from .shortfall import ANGULAR_SHARE, Shortfall, estimate_of, has_pole, shortfall_of
from .stalls import FAR_SMOOTHER, Stall, find_stall, is_smooth_at_close_range, noise_places

_MOST_WIDENINGS = 3  # times that every ring is doubled, on the suspicion that a high frequency hides in them
_SETTLED_RINGS = 50  # on fewer, the coefficients of a ridge that is smooth but narrow may not yet be falling
# Aliasing may be this many times what a ring's decay predicts. A ring is blamed for a flat radial tail if its
# aliasing could be the second share of the estimate, which is about 400 times one ring's part in that tail.
_DOUBT, _BLAME = 30, 1 / 400
_SMOOTHER = 10  # the radial tail over the rings' last modes: an edge that crosses the rings gives less
# Half as many rings again gain less than this only on a power, or on a peak that is not yet resolved.
# That is a stall if two more such steps would not do.
_LAG_GROWTH, _LAG_GAIN = 1.5, 30.0
_FLAT = 0.4  # a decay from window to window that is no better than a kink's
_PATIENCE = 3  # the grid may grow by this factor after noise was sought in vain
_LOOK_AGAIN = 2.5  # and by this after f proved smooth at one stall: the cross may have missed its edge
# Noise is ignored below both this share of the error allowed and so many roundings. The second holds for an
# integral that turns out to cancel, and so to be allowed far less.
_HARMLESS, _FEW_ROUNDINGS = 1e-3, 30
_LOUDEST = 1e-2  # of f's size: a flat tail that is higher is seldom noise
_NOISE_PATIENCE = 700  # evaluations, after which noise is measured even if nothing has stalled
_WEIGHT_PATIENCE = 1500  # evaluations: the first cells take more than this against a weight that is not 1
_ROOM_FOR_CELLS = 1000  # evaluations: with fewer left, the cells could not even start
_NEARLY_DOUBLE = 1.8  # a rate is judged over this growth in rings, which is longer than its beats
_KEPT_UP = 0.5  # of that rate: no more is expected of the rings to come, as a kink's gains dwindle
_WITHIN_REACH = 2000  # times the aim: what they, and a dense grid's looser aim, gain on a kink
# A ring's polynomial may miss f by this many times its last modes and √M, and by the second times its noise.
_LOST_MISS, _ROUNDING_MISS = 2, 100
_UNRESOLVED = 4  # times what a fit that was cut short leaves over: its tail may fall as slowly as a jump's
_DECAYS = 1e-3, 0.5  # from window to window: no steeper fall is relied on, and a slower one is mostly a beat
_MOST_GROWTH = 0.7  # of the present rings: no forecast holds further
# Against w = 1 the rounds take most of the time. Against any other weight its modes do, so rounds are spent
# to save samples: only this share of the forecast is added, since a decay tends to steepen.
_CAREFUL = 0.6
_OWN_TAIL = 10  # times the rings' error: so large a radial error is not their aliasing, and need not wait
_EARLY_RINGS = 24  # with more, adding rings that then have to be doubled costs more than a round
_NEW_RING_SHARE = ANGULAR_SHARE / 2  # of the aim: a new ring that proves short must be doubled, which is dear
_BESIDE_DOUBLED = 1.7  # times the angles that a ring had too few of: what most such rings turn out to need


class Refiner:
    def __init__(self, grid: Grid, weight: Weight, goal: Goal) -> None:
        self.grid, self.weight, self.scale = grid, weight, weight.disc.area if weight.is_plain else 1.0
        self.goal = changed(goal, atol=goal.atol / self.scale)  # for integrals against the weight's view
        self.fit: SpectralFit | None = None
        self.error: Array | None = None  # set once f is resolved
        self._widenings = 0
        self._has_hidden = False  # whether a ring has held a frequency that its spectrum did not show
        self._flat_errors: dict[int, Array] = {}  # radial errors that were not falling, by number of rings
        self._doubled: frozenset[int] = frozenset()
        self._before = MOST_RINGS, np.empty(0)  # the last fit's number of rings, and its radial error
        self._has_tried_angles = False  # on an f that is rough
        self._has_measured = False  # its noise
        self._measured_when_flat = 0  # evaluations

    def narrowed(self, grid: Grid, rows: Array) -> "Refiner":
        """To go on with a grid that has only these of the real components."""
        part = copy.copy(self)
        part.grid, part._flat_errors = grid, {count: each[rows] for count, each in self._flat_errors.items()}
        return part

    def refit(self) -> SpectralFit:
        self.fit = fit_of(self.grid, self.weight)
        return self.fit

    def step(self) -> bool:
        """Refine whichever direction is short, and say whether to go on."""
        fit = self.refit()
        if not (np.count_nonzero(self.grid.function.has_been_nonzero) and math.isfinite(fit.noise.max())):
            return False
        short = shortfall_of(fit, self.grid, self.goal)
        if np.count_nonzero(short.lacks_angles | short.lacks_rings):
            return self.mend(fit, short)
        error, is_doubtful = estimate_of(fit, self.grid, short)
        if np.count_nonzero(is_doubtful):
            return not np.any(has_pole(fit)) and self._widen(fit, short)
        self.error = error
        return False

    def is_hopeless(self) -> bool:
        """Whether f is so rough that no weight would keep it on the grid. Against any weight, rings that may
        hold a wave would be doubled to tell.
        """
        while np.isfinite((fit := self.refit()).noise).all():
            short = shortfall_of(fit, self.grid, self.goal)
            if (stall := find_stall(fit, short)) is None or stall.excess < _WITHIN_REACH:
                break
            if not stall.is_wave:
                return self._is_rough(stall, fit) and not self.is_noisy(fit, stall)
            if fit.sizes[1] > FIRST_K or not self._grow(fit, short, _places(short.is_short_of_angles)):
                break
        return False

    def mend(self, fit: SpectralFit, short: Shortfall) -> bool:
        """Take more samples for a fit that is short of angles or of rings; or say that it is of no use."""
        stall = find_stall(fit, short) or self._lag(fit, short)
        is_rough = stall is not None and self._is_rough(stall, fit)
        is_level = short.lacks_rings & (fit.decay > _FLAT) & (fit.pointwise_error < _LOUDEST * fit.largest)
        is_time = is_rough or np.count_nonzero(is_level) or self.grid.points > _NOISE_PATIENCE
        if is_time and self.is_noisy(fit, stall):
            return True
        if is_rough:
            return self._may_be_round(fit, short) and self._grow(fit, short, fit.off_center)
        if not np.count_nonzero(short.lacks_angles):
            return self._mend_radial(fit, short)
        is_early = self.weight.is_plain and len(fit.rings) < _EARLY_RINGS
        is_own = is_early and np.count_nonzero(fit.radial_error > _OWN_TAIL * short.angular_error)
        wanted = self.rings_wanted(fit, short).max() if is_own else 0
        return self._grow(fit, short, _places(short.is_short_of_angles), wanted)

    def _lag(self, fit: SpectralFit, short: Shortfall) -> Stall | None:
        """A stall, if many more rings have gained little. Coefficients that fall as a power promise more."""
        (count, before), self._before = self._before, (len(fit.rings), fit.radial_error)
        if len(fit.rings) < _LAG_GROWTH * count or len(before) != len(short.aim):
            return None
        excess = fit.radial_error / short.aim * (short.lacks_rings & fit.is_close)
        excess *= _LAG_GAIN * fit.radial_error > before
        worst = int(excess.argmax())
        return (
            Stall(worst, None, float(excess[worst]), False, False) if excess[worst] > _LAG_GAIN**2 else None
        )

    def _may_be_round(self, fit: SpectralFit, short: Shortfall) -> bool:
        """Whether more angles could show a rough f to be far smoother along its rings, which saves cells."""
        ratio = float((fit.pointwise_error / short.levels.max(axis=0)).min())
        is_first = len(fit.rings) <= FIRST_RINGS and not self._has_tried_angles
        self._has_tried_angles = True
        return is_first and _SMOOTHER < ratio <= FAR_SMOOTHER

    def rings_wanted(self, fit: SpectralFit, short: Shortfall) -> Array:
        """By real component: how many more, if the coefficients go on falling as they have."""
        decay = np.minimum(np.maximum(fit.decay, _DECAYS[0]), _DECAYS[1])
        windows = np.log((1 - ANGULAR_SHARE) * short.aim / fit.radial_error) / np.log(decay)
        wanted = np.minimum(fit.stencil.window * windows, _MOST_GROWTH * (len(fit.rings) - 1))
        return np.where(short.lacks_rings, wanted * (1 if self.weight.is_plain else _CAREFUL), 0.0)

    def is_noisy(self, fit: SpectralFit, stall: Stall | None = None) -> bool:
        """Whether a Python function proves noisier than was known. It is measured once; and again wherever
        the coefficients level off, as often as the grid has grown enough to pay for it.
        """
        function, spent = self.grid.function, self.grid.points
        flat = stall if stall and stall.is_flat and not stall.is_wave else None
        is_due = spent >= _PATIENCE * self._measured_when_flat if flat else not self._has_measured
        if not (is_due and function.may_be_noisy and self._has_room):
            return False
        self._has_measured, self._measured_when_flat = True, spent if flat else self._measured_when_flat
        allowed = self.goal.allowed(fit.value) / fit.stencil.view.l1_norm
        least = np.maximum(fit.noise, np.minimum(_HARMLESS * allowed, _FEW_ROUNDINGS * fit.rounding))
        places = noise_places(fit, flat if function.noise else None)
        with function.forgiving():
            found = measure_noise(function, places, least.reshape(-1, function.components).max(0), bool(flat))
        if found and function.noise:
            found = Noise(*map(np.maximum, vars(found).values(), vars(function.noise).values()))
        function.noise = found or function.noise
        return found is not None

    @property
    def _has_room(self) -> bool:
        return self.grid.function.room(self.goal.max_evaluations) >= _ROOM_FOR_CELLS

    def _is_rough(self, stall: Stall, fit: SpectralFit) -> bool:
        """Whether to give up at this stall."""
        if not self._has_room or self._is_swamped(fit):
            return self._has_room
        # Cells pay for the weight's roughness in samples of f, so a rough weight is worth more patience.
        spent = self.grid.points
        is_cheap = not self.weight.is_plain and spent < _WEIGHT_PATIENCE and fit.sizes[1] <= FIRST_K
        if stall.is_wave or is_cheap or spent < _LOOK_AGAIN * self.grid.smooth_at:
            return False
        with self.grid.function.forgiving():
            if not is_smooth_at_close_range(self.grid.function, fit, stall):
                return True
        self.grid.smooth_at = spent
        return False

    def _is_swamped(self, fit: SpectralFit) -> bool:
        """Whether f is so much larger where w is small that its rounding there hides the integral."""
        if self.weight.is_plain:
            return False
        value, rounding = self.grid.joined(fit.value), self.grid.joined(fit.rounding_error)
        is_short = (rounding.real >= self.goal.allowed(value)).any()
        return bool(is_short and (abs(rounding) > ZERO * self._l1_norm(fit)).any())

    def _widen(self, fit: SpectralFit, short: Shortfall) -> bool:
        self._widenings, self._has_hidden = self._widenings + 1, True
        self._flat_errors.clear()
        count = len(fit.rings)
        return self._widenings <= _MOST_WIDENINGS and self._grow(fit, short, range(count), count // 2)

    def _mend_radial(self, fit: SpectralFit, short: Shortfall) -> bool:
        count, error, aim = len(fit.rings), fit.radial_error, short.aim
        # Until a fast wave is resolved, the fit is far off and its tail is flat; that says nothing yet.
        is_flat = short.lacks_rings & (fit.decay > _FLAT) & fit.is_close
        if is_flat.any():
            # A flat tail may be the rings' aliasing, which more rings would not cure.
            aliased = np.minimum(short.levels * fit.stencil.view.norms.max() / count, _DOUBT * short.angular)
            if (is_blamed := is_flat & (aliased > _BLAME * error)).any():
                return self._grow(fit, short, _places(is_blamed))
            self._flat_errors[count] = error
        if earlier := [rings for rings in self._flat_errors if rings <= count / _NEARLY_DOUBLE]:
            gain = np.log(self._flat_errors[earlier[-1]] / error) / (count - earlier[-1])
            if (is_flat & (gain * (MOST_RINGS - count) * _KEPT_UP < np.log(error / aim))).any():
                # Too slow to get there. Unless a high frequency hides in the rings, f is rough.
                if not self.grid.is_radial and self._grow(fit, short, self._hiding_rings(fit, short)):
                    self._flat_errors.clear()
                    self._has_hidden = True
                    return True
                if count > _SETTLED_RINGS:
                    return False
        return self._grow(fit, short, [], self.rings_wanted(fit, short).max())

    def _hiding_rings(self, fit: SpectralFit, short: Shortfall) -> list[int]:
        """Those whose polynomial misses one more sample by enough to matter, and by more than it should."""
        explained = _LOST_MISS * short.levels * np.sqrt(fit.aliasing.M[:, None]) + _ROUNDING_MISS * fit.noise
        misses = self.grid.misses_between_angles().T
        return _places(misses > np.maximum(explained, ANGULAR_SHARE * short.aim / fit.stencil.view.l1_norm))

    def _grow(self, fit: SpectralFit, short: Shortfall, doubled: Iterable[int], wanted: float = 0) -> bool:
        """Double these rings, and add about so many. False if that adds nothing, or passes a limit."""
        grid, levels = self.grid, self.grid.levels
        doubled = [index for index in doubled if fit.rings[index].M > 1]
        if wanted and grid.is_radial:  # a ring is one sample, so another round costs more than twice as many
            wanted = max(wanted, levels - 1)
        count = next((each for each in RING_COUNTS if each >= levels + wanted), MOST_RINGS) - levels
        if not (doubled or count) or any(2 * fit.rings[index].M > MOST_ANGLES for index in doubled):
            return False
        self._doubled = self._doubled.union(doubled)
        is_simple = grid.is_radial or not count
        grid.grow(doubled, [1] * count if is_simple else self._angles_needed(fit, short, doubled, count))
        return True

    def _angles_needed(self, fit: SpectralFit, short: Shortfall, doubled: list[int], count: int) -> list[int]:
        """Each new ring gets what its neighbours could have made do with."""
        # The first rings span the disc. A later one adds to what they tell only if it had to be doubled.
        guides = [index for index in fit.off_center if index < FIRST_RINGS or index in self._doubled]
        guides.sort(key=lambda index: fit.rings[index].theta)
        floors = fit.noise[:, None] * fit.aliasing.floor.take(guides)
        allowed = _NEW_RING_SHARE * short.angular_aim
        needed = angles_needed(fit.spectra.take(guides, axis=1), floors, fit.stencil.view, allowed)
        least = [fit.rings[at].M * (_BESIDE_DOUBLED if at in doubled else self._has_hidden) for at in guides]
        thetas = [fit.rings[index].theta for index in guides]
        between = np.interp(self.grid.next_angles(count), thetas, np.maximum(needed, least))
        return COUNTS.take(COUNTS.searchsorted(between), mode="clip").tolist()

    def answer(self) -> Answer | None:
        fit, joined = self.fit, self.grid.joined
        if fit is None:
            return None
        value, (N, M, K) = joined(fit.value), fit.sizes
        if self.error is None:  # what the fit leaves over, anywhere, may add up with the weight
            of_weight = fit.stencil.view.l1_norm
            is_high = np.arange(fit.spectra.shape[2]) >= np.maximum(fit.aliasing.M[:, None] // 3, 1)
            left = fit.pointwise_error + np.vecdot(abs(fit.spectra), is_high).max(axis=1)
            error = _UNRESOLVED * (left * of_weight + fit.radial_error) + fit.rounding_error
            error = abs(joined(np.minimum(error, abs(fit.value) + 2 * fit.largest * of_weight)))
        else:
            error = abs(joined(self.error))
        is_trusted, integral = self.error is not None, self.scale * value
        is_short = is_trusted and np.count_nonzero(error > self.goal.allowed(value))
        l1_norm = self._l1_norm(fit) if is_short else abs(integral)
        is_noisy = is_trusted and self.grid.function.noise is not None
        return Answer(integral, self.scale * error, l1_norm, "spectral", is_trusted, is_noisy, N=N, M=M, K=K)

    def _l1_norm(self, fit: SpectralFit) -> Array:
        """∫|f·w| from both at the same points, as f may be large just where w is small."""
        disc = fit.disc
        inside = sorted((ring for ring in fit.rings if 0 < ring.theta < np.pi), key=lambda ring: -ring.theta)
        r = np.array(radii(disc, [ring.theta for ring in inside]))
        areas = np.pi * np.diff(np.array([disc.inner_radius, *(r[1:] + r[:-1]) / 2, disc.radius]) ** 2)
        counts = [max(ring.M, int(COUNTS[0])) for ring in inside]  # w may vary along a ring where f does not
        weight = self.weight.factor(*on_rings(r.tolist(), [ring.start for ring in inside], counts))[0]
        sizes = np.nan_to_num(abs(weight), posinf=0.0) * np.repeat(areas / counts, counts)
        values = [ring.values.repeat(M // ring.M, axis=1) for ring, M in zip(inside, counts, strict=True)]
        return abs(self.grid.joined(np.concatenate(values, axis=1))) @ sizes


def _places(is_chosen: Array) -> list[int]:
    """The rings that are chosen for any component."""
    return sorted(set(is_chosen.nonzero()[0].tolist()))
