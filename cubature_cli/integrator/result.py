"""What solving a Problem gives."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

_FIRST = ("value", "mean", "error_estimate", "converged")  # in print


def _briefly(size: Any) -> str:
    """A number or an array of them, to two digits."""
    rounded = np.vectorize(lambda each: float(f"{each:.2g}"))(size)
    return repr(rounded if rounded.ndim else rounded.item())


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """An integral, and how far to trust it.

    Attributes
    ----------
    value : float, complex or ndarray
        ∫ f·w. For a vector-valued f, an array in the shape of one value; so are `mean` and `error_estimate`.
        NaN at a point of a scan that failed; `converged` is then False, and the first note has the error.
    mean : float, complex, ndarray or None
        `value` / ∫ w, or None where ∫ w is zero or infinite. Both integrals are over the region.
    evaluations : int
        The number of points at which f was evaluated.
    method : str
        The fixed rule's method. To a tolerance, "spectral" or "adaptive".
    error_estimate : float, ndarray or None
        Absolute, and an estimate, not a bound. None for a rule of fixed sizes.
    converged : bool or None
        Whether the estimate meets the tolerance in every component. None for a rule of fixed sizes.
    N, M, K, N1 : int or None
        The sizes that were used, as for `rule`. None for those that the method does not have.
    notes : tuple of str
        What the command line would print on standard error, such as why the tolerance was not met.
    lower, upper : float or None
        With `certify`, proven bounds on the integral's real part. None if no proof was found.
    lower_imag, upper_imag : float or None
        The same for the imaginary part of a complex integral.
    certified_error : float or None
        With `certify`, a proven bound on the error of `value`.
    certified : bool or None
        With `certify`, False if there is no interval or only a wide one; a note then says why.
    params : dict
        Each parameter that is a number, with its value here.
    resolution : float or None
        A feature of f or w less than this far across may lie between the samples. It is 0 where both were
        read whole, as a formula or by watching. None for a rule of fixed sizes. On the plane it is
        otherwise infinite, as the gaps between the samples grow with the distance.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> result = pc.integrate("x^2")
    >>> round(result.mean, 10), result.converged, result.notes
    (0.25, True, ())

    It prints without the fields that are empty, and with its error estimate to two digits.

    >>> pc.integrate("0")
    Result(value=0.0, mean=0.0, error_estimate=0.0, converged=True, evaluations=0, method='spectral')
    """

    value: Any
    mean: Any
    evaluations: int
    method: str
    error_estimate: Any = None
    converged: bool | None = None
    N: int | None = None
    M: int | None = None
    K: int | None = None
    N1: int | None = None
    notes: tuple[str, ...] = ()
    lower: float | None = None
    upper: float | None = None
    lower_imag: float | None = None
    upper_imag: float | None = None
    certified_error: float | None = None
    certified: bool | None = None
    params: dict[str, Any] = field(default_factory=dict, hash=False)
    resolution: float | None = None

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in (*_FIRST, *(each.name for each in fields(self)))}
        values["notes"] = values.pop("notes")  # last, as they are long
        values |= {name: values[name] or None for name in ("notes", "params", "resolution")}
        shown = (
            f"{name}={_briefly(value) if name in ('error_estimate', 'resolution') else repr(value)}"
            for name, value in values.items()
            if value is not None
        )
        return f"Result({', '.join(shown)})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"params": {}, "resolution": None} | state)  # which earlier releases did not have


def mean_of(value: Any, total: complex) -> Any:
    return value / total if total else None
