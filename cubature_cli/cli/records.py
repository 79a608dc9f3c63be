"""The records of `integrate`."""

import math
from collections.abc import Container

import numpy as np

from ..base.records import RESOLUTION, Record, split_complex
from ..integrator.result import Result
from ..paper.sweep import error_record, heading

_PROOF_KEYS = ("lower", "upper", "lower_imag", "upper_imag", "certified_error")


def falls_short(result: Result) -> bool:
    return result.converged is False or result.certified is False


def _for_json(number: float) -> float | str:
    """JSON has no infinity, so it is written as the text that Python and most others read as one."""
    return "inf" if number == math.inf else number


def parameter_record(numbers: dict[str, complex]) -> Record:
    record: Record = {}
    for name, number in numbers.items():
        record |= (
            {name: _for_json(number)} if isinstance(number, int | float) else split_complex(name, number)
        )
    return record


def integral_records(
    weight: str, function: str, exact: complex | None, result: Result, parameters: Container[str] = ()
) -> list[Record]:
    """One record, or one for each component of a vector-valued f. `parameters` are the user's names."""
    records = []
    for index in np.ndindex(np.shape(result.value)):
        value = np.asarray(result.value)[index].item()
        mean, estimate = (
            None if v is None else np.asarray(v)[index].item() for v in (result.mean, result.error_estimate)
        )
        record = heading(weight, function + (str(list(index)) if index else ""), result.method)
        record |= {key: getattr(result, key) for key in ("N", "M", "K", "N1")}
        record |= split_complex("value", value) | split_complex("mean", mean) | error_record(exact, value)
        if result.converged is not None:
            record |= {"error_estimate": estimate, "converged": result.converged}
        record["evaluations"] = result.evaluations
        record |= {key: proved for key in _PROOF_KEYS if (proved := getattr(result, key)) is not None}
        record |= parameter_record(result.params)
        if result.resolution is not None and RESOLUTION not in parameters:
            record[RESOLUTION] = _for_json(float(result.resolution))
        records.append(record)
    return records


def failed_record(weight: str, function: str, result: Result, failure: str) -> Record:
    """For a point of a scan that has no value."""
    (record,) = integral_records(weight, function, None, result)
    # The first line: the rest only points to the place in a formula.
    return record | {"method": None, "value": None, "evaluations": None, "failure": failure.split("\n")[0]}
