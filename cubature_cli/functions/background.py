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

    def misses(self, terms: Array, values: Array) -> Array:
        """By point, over its size."""
        size = abs(self.coefficients).sum(axis=1) + abs(self.level) + 1e-300
        return (abs(values - self.level[:, None] - self.coefficients.dot(terms)) / size[:, None]).max(axis=0)

    def after(self, points: Array, values: Array) -> "Background | None":
        """With more samples; None if they show more than a trace of something else."""
        worst = float(self.misses(_terms((points - self.origin) / self.scale), values).max())
        return changed(self, trace=max(self.trace, worst * (worst > _SAME))) if worst < _TRACE else None


def background_of(points: Array, values: Array) -> Background | None:
    """From the first samples, at the points x + iy; the values are by component and point."""
    if np.count_nonzero(np.isfinite(values)) < values.size:
        return None
    origin = complex(points.sum()) / len(points)
    scale, used = float(abs(points - origin).max()) or 1.0, np.arange(len(points))
    terms = _terms((points - origin) / scale)
    for _ in range(1 + _REFITS):
        some, level = values.take(used, axis=1).T, values[:, used[0]]
        found = Background(origin, scale, level, np.linalg.lstsq(terms.take(used, 1).T, some - level)[0].T)
        misses = found.misses(terms, values)
        if not misses.max() < _TRACE:
            break
        if misses.take(used).max() <= _SAME:
            return found.after(points, values)
        used = misses.argsort()[: len(points) - int(_MOST_TRACES * len(points))]
    return None


def _terms(z: Array) -> Array:
    x, y = z.real, z.imag
    return np.array([np.ones(len(z)), x, y, x * x, x * y, y * y])
