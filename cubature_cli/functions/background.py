"""Tell whether a function has been a bare background at every sample: a level, a slope or a bowl.

Nobody needs a program to integrate those. So such a function most likely has a mask or a peak that has fallen
between the samples, and deserves a closer look. That is all the more so if a few samples show a trace of one.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.changing import changed

_SAME = 1e-11  # of its size: rounding, and what continuing a fit beyond the first samples makes of that
_TRACE = 0.1  # of its size: a feature that shows by more has been found, and its error can be estimated
_MOST_TRACES = 0.2  # of the first samples. The fit is made again without the worst so many, a few times over
_REFITS = 3


@dataclass(frozen=True)
class Background:
    """A polynomial of degree two in (x + iy − origin)/scale, added to `level`."""

    origin: complex
    scale: float
    level: Array  # by component
    coefficients: Array  # by component and term
    trace: float = 0.0  # the most that a sample has left it by, over its size

    @property
    def is_level(self) -> bool:
        return bool((abs(self.coefficients).sum(axis=1) <= _SAME * abs(self.level)).all())

    def after(self, points: Array, values: Array) -> "Background | None":
        """With more samples; None if they show more than a trace of something else."""
        worst = float(
            _misses(self.level, self.coefficients, _terms((points - self.origin) / self.scale), values).max()
        )
        return changed(self, trace=max(self.trace, worst * (worst > _SAME))) if worst < _TRACE else None


def background_of(points: Array, values: Array) -> Background | None:
    """From the first samples, at the points x + iy; the values are by component and point."""
    if np.count_nonzero(np.isfinite(values)) < values.size:
        return None
    origin = complex(points.sum()) / len(points)
    offsets = points - origin
    scale = float(abs(offsets).max()) or 1.0
    terms = used_terms = _terms(offsets / scale)
    used, kept = values, len(points)
    for _ in range(1 + _REFITS):
        level = used[:, 0]
        coefficients = np.linalg.lstsq(used_terms.T, used.T - level)[0].T
        misses = _misses(level, coefficients, terms, values)
        order = misses.argsort()
        worst = float(misses[order[-1]])
        if not worst < _TRACE:
            break
        if misses[order[kept - 1]] <= _SAME:
            return Background(origin, scale, level, coefficients, worst * (worst > _SAME))
        kept = len(points) - int(_MOST_TRACES * len(points))
        used, used_terms = values.take(order[:kept], axis=1), terms.take(order[:kept], axis=1)
    return None


def _misses(level: Array, coefficients: Array, terms: Array, values: Array) -> Array:
    """By point, over the background's size."""
    size = abs(coefficients).sum(axis=1) + abs(level) + 1e-300
    return (abs(values - level[:, None] - coefficients.dot(terms)) / size[:, None]).max(axis=0)


def _terms(z: Array) -> Array:
    x, y = z.real, z.imag
    return np.array([np.ones(len(z)), x, y, x * x, x * y, y * y])
