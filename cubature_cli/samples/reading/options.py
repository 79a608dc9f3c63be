"""What the user says about a file where it cannot speak for itself."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Options:
    columns: tuple[str, ...] = ()
    angle_unit: Literal["deg", "rad"] | None = None
    named: tuple[tuple[str, str], ...] = ()  # (role, column) for each --x-column and its like
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    center: tuple[float, float] | None = None
