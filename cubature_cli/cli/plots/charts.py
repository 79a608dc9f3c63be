"""Errors on logarithmic axes: of a sweep, and of error-bound."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from ...base.records import Record
from ...experiments.experiment import Experiment
from ...experiments.sweep import Cell, series
from ...rules.methods import METHODS
from .canvas import COLORS, MARKERS, panels, set_title

_FLOOR = 1e-16  # of the value: a logarithmic axis has no zero
_ROUNDING = 1e-14  # of the value: below this, a gap would seem to pass a bound of zero
_BOUNDS = {
    "gap": "measured gap",
    "bound": "sharp bound",
    "corrected_bound": "corrected bound",
    "paper_bound": "bound as printed",
    "certified_error": "proven whole error",
}
_PARTS = {"error_spline": "spline part", "error_M": "M part", "error_N": "N part", "error_K": "K part"}


def _line(axes: Axes, x: list[Any], y: list[float], index: int, label: str) -> None:
    axes.plot(x, y, color=COLORS[index], marker=MARKERS[index], markersize=4.5, linewidth=1.3, label=label)


def draw_convergence(path: Path, experiment: Experiment, cells: list[Cell]) -> None:
    lines = series(cells)
    with panels(path, len(experiment.functions)) as all_axes:
        for axes, function in zip(all_axes, experiment.functions, strict=False):
            own = {method: each for (name, method), each in lines.items() if name == function.name}
            reference, against = function.exact, "|error|"
            if reference is None:
                best = min(
                    own, key=lambda method: (method not in ("spectral", "polyharmonic"), method == "midpoint")
                )
                reference, against = own[best][-1].value, f"|difference from the finest {best}|"
            floor = _FLOOR * (max(abs(cell.value) for each in own.values() for cell in each) or 1)
            for method, each in own.items():
                errors = [max(abs(cell.value - reference), floor) for cell in each]
                _line(axes, [cell.evaluations for cell in each], errors, list(METHODS).index(method), method)
            axes.set(
                xscale="log",
                yscale="log",
                xlabel=f"evaluations of f (M = {max(experiment.M)})",
                ylabel=against,
            )
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=EngFormatter(sep=""))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.grid()
            set_title(axes, f"f = {function.formula}", f"w = {experiment.weight.formula}")


def _size(record: Record, key: str) -> float:
    return abs(complex(float(str(record[key])), float(str(record.get(f"{key}_imag", 0)))))


def draw_errors(path: Path, by_function: list[list[Record]]) -> None:
    """Bounds against N at the largest M; a budget against N at every M, as that is often its story."""
    is_budget = "error_K" in by_function[0][0]
    angles = sorted({int(str(record["M"])) for record in by_function[0]})
    shown = angles if is_budget and len(angles) * len(by_function) <= 12 else angles[-1:]
    groups = [
        sorted((r for r in each if r["M"] == M), key=lambda r: int(str(r["N"])))
        for each in by_function
        for M in shown
    ]
    with panels(
        path, len(groups), columns=len(shown) if len(shown) in (2, 3, 4) and len(by_function) > 1 else None
    ) as all_axes:
        for axes, records in zip(all_axes, groups, strict=False):
            N, floor = (
                [int(str(record["N"])) for record in records],
                _ROUNDING * (_size(records[-1], "value") or 1),
            )

            def sizes(key: str, records: list[Record] = records, floor: float = floor) -> list[float]:
                return [max(_size(record, key), floor) for record in records]

            if is_budget:
                axes.plot(N, sizes("error"), color="0.78", linewidth=6, label="whole error")
            for index, (key, label) in enumerate((_PARTS if is_budget else _BOUNDS).items()):
                if records[0].get(key) is not None:
                    _line(axes, N, sizes(key), index, label)
            if any(min(np.ravel(line.get_ydata())) <= floor for line in axes.lines):
                axes.axhline(floor, color="0.3", linestyle=":", linewidth=1, label="zero, but for rounding")
            axes.set(
                xscale="log", yscale="log", xlabel="N", ylabel="|error|" if is_budget else "gap and bounds"
            )
            axes.set_xticks(N[:: 1 + len(N) // 9], map(str, N[:: 1 + len(N) // 9]))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.grid()
            set_title(
                axes,
                f"{records[0]['function']}, w = {records[0]['weight']}",
                f"{records[0]['method']}, M = {records[0]['M']}",
            )
