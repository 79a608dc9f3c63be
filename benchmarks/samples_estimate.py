"""On measured data: the mean's error beside a spreadsheet's, and how well the estimate covers it.

`python -m benchmarks.samples_estimate` prints the tables of docs/benchmarks.md. Add `--tuning` for the fields
on which the constants were chosen.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from tabulate import tabulate

from cubature_cli.base.arrays import Array
from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.samples.fitting.fitter import Fitter
from cubature_cli.samples.points import Lattice

from . import fields, rough_fields, rough_held_out
from .fields import TURN, Family, Field
from .rough_fields import RoughFamily
from .sample_layouts import KINDS, TRIALS, Trial

FIELDS = 40  # of each family
NOISE = 0.01  # on a smooth field, in its own standard deviations
ROUGH_NOISES = (0.0, 0.01, 0.03, 0.1)  # the rough fields take these in turn
_ROUNDING = 1e-13  # of a mean. An error below this counts as this, since no estimate need be smaller


def ring_area_mean(trial: Trial, values: Array) -> float:
    """Each ring's average counts by the area that is nearer to it than to another ring.

    Points that lie on no rings are sorted by radius into √n bands.
    """
    r = abs(trial.z)
    values, r = values[r < 1.001], r[r < 1.001]
    radii, ring = np.unique(r.round(9), return_inverse=True)
    if len(radii) > len(r) / 3 and not trial.is_line:
        ring = r.argsort().argsort() * int(len(r) ** 0.5) // len(r)
    counts = np.bincount(ring)
    radii = np.bincount(ring, r) / counts
    areas = np.diff(np.concatenate([[trial.hub], (radii[1:] + radii[:-1]) / 2, [1]]) ** 2)
    return float(areas @ (np.bincount(ring, values) / counts) / areas.sum())


@dataclass(frozen=True)
class Errors:
    """Of the mean, by family and field, in each field's standard deviations."""

    fit: Array
    average: Array
    ring_area: Array
    estimate: Array

    @property
    def ratios(self) -> Array:
        return self.estimate / self.fit


@cache
def drawn(family: Family | RoughFamily, count: int, *hub: float) -> list[Field]:
    rng = np.random.default_rng(1)
    return [family(rng, *hub) for _ in range(count)]


def errors_on(trial: Trial, by_family: list[list[Field]], noises: tuple[float, ...]) -> Errors:
    fitter, points, rng = Fitter(), trial.points(), np.random.default_rng(2)
    region = parse(f"phi < {trial.sector!r}") if trial.sector < TURN else None
    weight = fitter.weight(parse("1"), Disc(1.0, trial.hub), region)

    def errors(field: Field, noise: float) -> Array:
        mean, deviation = trial.moments(field)
        values = trial.read(field) + noise * deviation * rng.normal(size=len(trial.z))
        shaped = values.reshape(len(points.y), -1) if isinstance(points, Lattice) else values
        result = fitter.integrate(points, shaped, weight).result
        assert result.mean_error_estimate is not None
        means = np.array([result.mean, values[abs(trial.z) < 1.001].mean(), ring_area_mean(trial, values)])
        misses = np.maximum(abs(means - mean), _ROUNDING * abs(values).max())
        return np.append(misses, max(result.mean_error_estimate, _ROUNDING * abs(values).max())) / deviation

    found = [[errors(field, noises[at % len(noises)]) for at, field in enumerate(some)] for some in by_family]
    return Errors(*np.moveaxis(np.array(found), 2, 0))


def smooth_errors(trial: Trial, families: Iterable[Family], count: int = FIELDS, noise: float = 0) -> Errors:
    return errors_on(trial, [drawn(family, count) for family in families], (noise,))


def rough_errors(trial: Trial, families: Iterable[RoughFamily], count: int = FIELDS) -> Errors:
    return errors_on(trial, [drawn(family, count, trial.hub) for family in families], ROUGH_NOISES)


def _medians(some: list[Errors]) -> list[float]:
    ways = ("fit", "average", "ring_area")
    return [float(np.median([getattr(each, way) for each in some])) for way in ways]


def _print(header: list[str], rows: list[list[str]]) -> None:
    print(tabulate(rows, header, "github", disable_numparse=True), end="\n\n")


def measure(is_tuning: bool = False) -> list[tuple[str, float, float]]:
    """Prints the tables. Gives what was measured, its figure, and the target that it must not exceed."""
    smooth = (fields.TUNING if is_tuning else fields.HELD_OUT).values()
    rough = (rough_fields.TUNING if is_tuning else rough_held_out.HELD_OUT).values()
    found = {
        "Smooth": {name: smooth_errors(trial, smooth) for name, trial in TRIALS.items()},
        "Noisy": {name: smooth_errors(trial, smooth, noise=NOISE) for name, trial in TRIALS.items()},
        "Rough": {name: rough_errors(trial, rough) for name, trial in TRIALS.items()},
    }
    medians = {
        (kind, fields_kind): _medians([errors[name] for name in names])
        for kind, names in KINDS.items()
        for fields_kind, errors in found.items()
    }
    _print(
        ["Layouts", "Fields", "polycub", "Plain average", "By ring area"],
        [[kind, of.lower(), *(f"{each:.2g}" for each in row)] for (kind, of), row in medians.items()],
    )
    rows = {name: [name] for name in TRIALS} | {"All": list(TRIALS)}
    ratios = {
        row: [np.array([errors[name].ratios for name in names]) for errors in found.values()]
        for row, names in rows.items()
    }
    _print(
        ["Layout", *found],
        [
            [row, *(f"{(each >= 1).mean():.0%}, {np.median(each):.1f}" for each in three)]
            for row, three in ratios.items()
        ],
    )
    missed = max(100 * float((each < 1).mean()) for three in ratios.values() for each in three)
    on_all = (np.concatenate([each.ravel() for each in three]) for three in ratios.values())
    missed_in_all = max(100 * float((each < 1).mean()) for each in on_all)
    excess = max(float(np.median(each)) for each in ratios["All"])
    lost = max(fit / min(baselines) for fit, *baselines in medians.values())
    return [
        ("samples: % of errors above the estimate, worst layout", missed_in_all, 10.0),
        ("the same, on its worst set of fields", missed, 10.0),
        ("samples: the estimate over the error, median, worst set", excess, 8.0),
        ("samples: median error over a spreadsheet's, worst row", lost, 1.0),
    ]


if __name__ == "__main__":
    print(tabulate(measure("--tuning" in sys.argv)))
