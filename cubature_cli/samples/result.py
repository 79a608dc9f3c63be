"""What integrating samples gives."""

from dataclasses import dataclass, field

from ..base.arrays import Array
from ..base.records import Record
from ..rules.rule import Rule

_KEYS = ("block", "column", "value", "mean", "average", "points", "error_estimate", "amplification", "layout")


@dataclass(frozen=True, eq=False)
class SampleResult:
    """The integral of one column of values."""

    block: int  # which table of the file, from 1
    column: str
    value: float
    mean: float | None  # value / ∫w; None where ∫w is zero
    average: float  # the plain one, over the rows as given
    points: int  # distinct points with a value
    error_estimate: float | None  # of `value`, and no bound; None for an exported rule
    amplification: float | None  # Σ|weights| / |Σ weights|; None where ∫w is zero
    layout: str
    notes: tuple[str, ...]
    rule: Rule = field(repr=False)
    values: Array = field(repr=False)  # at the rule's nodes

    def record(self) -> Record:
        return {key: getattr(self, key) for key in _KEYS}


@dataclass(frozen=True)
class Report:
    results: list[SampleResult]  # in file order
    notes: list[str]
