"""Integrate measured values: a file -> a table -> a layout of points -> a Rule."""

from .integrate import integrate_file, integrate_points
from .result import Report, SampleResult

__all__ = ["Report", "SampleResult", "integrate_file", "integrate_points"]
