"""Whole rings, on equal angles.

A trigonometric polynomial takes one exact rule. Any other ring has its angles doubled until its last modes
are small. One that doubling will not serve goes to `remedies`, which cuts it into panels.
"""

import cmath
from collections.abc import Callable
from functools import cache

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import TURN
from .assess import KINK, SAFETY, Discoveries, LineIntegrals, Samples, Tolerance, interleaved, without_gaps
from .panels import Panel
from .remedies import Suspect, Verdict, prospects, remedies
from .sequences import MOST_ON_RING, nested_rule

Density = Callable[[Array, Array], tuple[Array, Array | None]]  # from rings' numbers and angles, as a sample

# The trapezoid rule's error is the mode M, far beyond the last one seen. If the modes fall from M/4 to M/2
# faster than a kink's, the estimate follows them part of the way. But by no more than this factor, which
# leaves a bump that shows only in a sample's last digits above the tolerance.
_MOST_GAIN = 0.02
_RING_MISS = 4.0  # an interpolant that is as good as its last coefficients say misses by up to this many


@cache
def _equal_angles(count: int) -> tuple[Array, Array, Array]:
    """The angles, their weights, and the map to the two modes of the highest frequency."""
    phi = TURN * np.arange(count) / count
    return phi, np.full(count, TURN / count), TURN / count * np.exp(np.outer(phi, [1j, -1j]) * (count // 2))


def of_known_degree(
    density: Density, rings: int, degree: int, discoveries: Discoveries, starts: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """The integrals, L1 norms and errors, by ring and component; and the samples.

    If the degree is only presumed, each ring has its own starting angle, and the next mode counts as error.
    """
    angles, weights, to_next = _equal_angles(
        2 * degree + 3 if starts is not None else 2 * degree + 8 if degree else 1
    )
    phi = angles + (np.zeros(rings) if starts is None else starts)[:, None]
    values, errors = density(np.arange(rings).repeat(len(angles)), phi.ravel())
    values = values.reshape(-1, *phi.shape)
    if not cmath.isfinite(values.sum()):
        is_bad = np.asarray(~np.isfinite(values).all(axis=0))
        discoveries.undefined[:] = np.where(is_bad.any(axis=1), angles[is_bad.argmax(axis=1)], np.nan)
        values = np.where(is_bad, 0.0, values)
    l1_norm = abs(values) @ weights
    error = EPS * (1 + degree) / 2 * l1_norm  # mode k multiplies an angle's rounding by k
    if starts is not None:
        modes = abs(values @ to_next)
        error += modes[..., 0] + modes[..., 1]
    if errors is not None:
        error += errors.reshape(-1, *phi.shape) @ weights
    return (values @ weights).T, l1_norm.T, error.T, values


class WholeRings:
    """Those of a task's lines whose `count` of angles is not zero. Making this takes their first samples."""

    def __init__(
        self,
        task: LineIntegrals,
        density: Density,
        start: Array,
        count: Array,
        discoveries: Discoveries,
        is_for_modes: bool,
    ) -> None:
        self._task, self._density, self._discoveries = task, density, discoveries
        self.start, self.count = start, count
        self._is_for_modes = is_for_modes  # whether the interpolants are wanted, and not only their integrals
        self._kept: dict[int, list[tuple[Array, Samples]]] = {}  # by count: rings and their samples
        self._row = np.zeros(len(count), int)  # of each ring, among those of its count
        # By component and ring: the integral, the L1 norm, the error, and the most of that which is firm.
        self._sums = np.empty(0)
        self._sample(count.nonzero()[0], is_first=True)

    @property
    def totals(self) -> tuple[Array, Array, Array]:
        """The integrals, L1 norms and errors, by ring and component."""
        real = self._sums.real
        return self._sums[0].T, real[1].T, real[2].T

    def refine(self, tolerance: Tolerance, most: float = np.inf) -> tuple[Array, list[Panel]]:
        """Gives the rings that still fail, and the panels of those that have been cut.

        With a limit on the samples that are added, rings are only doubled.
        """
        panels: list[Panel] = []
        while True:
            integral, l1_norm, error = self.totals
            allowed = tolerance(integral, l1_norm)
            is_failing = error > np.maximum(allowed, self._sums[3].real.T)
            if not np.count_nonzero(is_failing):
                failing = np.empty(0, int)
                break
            failing = (is_failing.any(axis=1) & self._discoveries.is_sound).nonzero()[0]
            count = self.count.take(failing)
            if not len(failing) or (most < np.inf and (most < count.sum() or count.max() >= MOST_ON_RING)):
                break
            most -= count.sum()
            if most == np.inf and (self._task.spacing is not None or count.max() >= MOST_ON_RING):
                failing = self._remedied(failing, allowed, panels)
            if len(failing):
                self._sample(failing, is_first=False)
        if panels:  # their rough integrals have served the tolerance until now
            self._sums[:, :, self.count == 0] = 0.0
        return failing, panels

    def by_count(self, rings: Array) -> list[tuple[int, Array]]:
        counts = self.count.take(rings)
        distinct = sorted(set(counts.tolist()))
        return [(each, rings if len(distinct) == 1 else rings[counts == each]) for each in distinct]

    def samples(self, count: int, rings: Array) -> Samples:
        """Of rings that have this count."""
        parts = [samples for _, samples in self._kept[count]]
        if len(parts) > 1:
            values, errors = zip(*parts, strict=True)
            parts = [Samples(np.hstack(values), None if errors[0] is None else np.hstack(errors))]
        return parts[0].of(self._row.take(rings))

    def _sample(self, rings: Array, is_first: bool) -> None:
        """Or else double their angles."""
        groups, fresh = self.by_count(rings), slice(None) if is_first else slice(1, -2, 2)
        angles = [
            self.start.take(own)[:, None] + TURN * nested_rule(count if is_first else 2 * count).points
            for count, own in groups
        ]
        phi = [each[:, fresh] for each in angles]
        line = [own.repeat(each.shape[1]) for (_, own), each in zip(groups, phi, strict=True)]
        all_values, all_errors = self._density(np.concatenate(line), np.concatenate(phi, axis=None))
        if is_first:
            self._sums = np.zeros((4, len(all_values), len(self.count)))
        if all_values.dtype.kind == "c":
            self._sums = self._sums.astype(complex)
        end = 0
        for (count, own), new, every in zip(groups, phi, angles, strict=True):
            start, end = end, end + new.size
            values = all_values[:, start:end].reshape(-1, *new.shape)
            errors = None if all_errors is None else all_errors[:, start:end].reshape(-1, *new.shape)
            if not is_first:
                earlier = self.samples(count, own)
                values = interleaved(earlier.values, values, fresh)
                errors = None if errors is None else interleaved(earlier.errors, errors, fresh)
            samples = Samples(values, errors)
            if not cmath.isfinite(values.sum()):
                samples, self._discoveries.undefined[own] = without_gaps(samples, every)
            self._keep(own, samples)

    def _keep(self, rings: Array, samples: Samples) -> None:
        values, count = samples.values, samples.values.shape[2] - 2
        kept = self._kept.setdefault(count, [])
        first = sum([len(each) for each, _ in kept])
        self.count[rings], self._row[rings] = count, np.arange(first, first + len(rings))
        kept.append((rings, samples))
        mean, size, probes, last, middle = _read(samples)
        error = SAFETY * last
        if not self._is_for_modes:
            error *= np.fmin(np.fmax((last / (KINK * middle)) ** 1.5, _MOST_GAIN), 1.0)
        error += probes[0] + probes[1]
        # Rounding moves each node, which changes the integral by that times the total variation.
        variation = abs(values[..., 1:-2] - values[..., :-3]).sum(axis=2)
        firm = 8 * EPS * size + variation * (EPS + 2 * EPS / TURN * self._task.offset.take(rings))
        if samples.errors is not None:
            carried = samples.errors @ nested_rule(count).weights
            error, firm = error + carried, firm + (1 + SAFETY) * carried
        self._sums[:, :, rings] = TURN * np.array([mean, size, error, firm])

    def _remedied(self, failing: Array, allowed: Array, panels: list[Panel]) -> Array:
        """Gives the rings to double. The others wait for those, so that all are searched together."""
        rising = []
        doubtful: list[tuple[int, int, bool, float]] = []  # each ring, component, promise and worst angle
        for count, own in self.by_count(failing):
            samples, each, can_rise = self.samples(count, own), np.arange(len(own)), count < MOST_ON_RING
            component = np.fmax(self._sums[2].real[:, own] / allowed[own].T, 0.0).argmax(axis=0)
            _, _, probes, last, middle = (part[..., component, each] for part in _read(samples))
            is_probe, is_promising = prospects(last, middle, probes)
            rising.append(own[(is_promising | (self._task.spacing is None)) & can_rise])
            rule = nested_rule(count)
            node = abs(samples.values[component, each, :-2].dot(rule.high_pass.T)).argmax(axis=1)
            place = (
                self.start[own] + TURN * rule.points[np.where(is_probe, count + probes.argmax(axis=0), node)]
            )
            doubtful += zip(*(part.tolist() for part in (own, component, is_promising, place)), strict=True)
        if len(rises := np.concatenate(rising)):
            return rises
        suspects = []
        for ring, part, promise, at in doubtful:
            start, count, error = (
                self.start.item(ring),
                self.count.item(ring),
                self._sums[2].real.item(part, ring),
            )
            state = part, allowed.item(ring, part), error, promise, count < MOST_ON_RING, 0
            panel = Panel(ring, start, start + TURN, 0.0, 1.0, 1, count)
            suspects.append(Suspect(panel, *state, at, TURN / count, at - TURN / 2, at + TURN / 2))
        found = remedies(self._task, suspects, self._discoveries)
        for (ring, *_), remedy in zip(doubtful, found, strict=True):
            if isinstance(remedy, list):
                panels += remedy
                self.count[ring], self._sums[2, :, ring] = 0, 0.0
        return np.array([ring for ring, *_ in doubtful])[[remedy is Verdict.RISE for remedy in found]]


def _read(samples: Samples) -> tuple[Array, Array, Array, Array, Array]:
    """As the rule reads them; but in place of the probes' misses, what they add to the error of the mean."""
    rule = nested_rule(samples.values.shape[2] - 2)
    mean, size, misses, last, middle = rule.read(samples.values)
    misses = misses - _RING_MISS * last
    if samples.errors is not None:
        misses -= samples.errors.transpose(2, 0, 1)[-2:]
    return mean, size, np.maximum(misses, 0.0) * rule.blind_spot, last, middle
