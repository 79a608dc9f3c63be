"""The user's f or w, as a formula or a Python function, behind one way of calling it."""

import contextlib
import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..base.errors import FunctionError, InputError
from ..base.limits import whole_number
from ..formula.tree import Node
from ..formula.values import evaluate

Source = Node | Callable[..., Any]
MapLike = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
Workers = int | MapLike

_MOST_TASKS = 64
_POINTS_KEPT = 50_000


def label(source: Source) -> str:
    return source.text if isinstance(source, Node) else getattr(source, "__name__", type(source).__name__)


@contextlib.contextmanager
def mapper(workers: Workers, source: Source) -> Iterator[MapLike | None]:
    """The map that spreads a Python function over `workers`; None to call it here."""
    if not callable(workers):
        workers = whole_number("workers", workers, -1, 1024)
        if workers == 0:
            raise InputError("workers must be at least 1, or -1 for one on each core")
    if isinstance(source, Node) or workers == 1:
        yield None
    elif callable(workers):
        yield workers
    else:
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

        try:
            pickle.dumps(source)
        except Exception as error:
            raise InputError(
                f"{label(source)} cannot be sent to other processes; define it at the top level of a module"
            ) from error
        try:
            with ProcessPoolExecutor(None if workers == -1 else workers) as pool:
                yield pool.map
        except BrokenExecutor as error:
            raise FunctionError(f"a process that ran your function {label(source)} died") from error


@dataclass(frozen=True)
class _Task:
    """Calls a function on a batch of points, in whichever way it accepts. Sent to the workers."""

    function: Callable[..., Any]
    takes_arrays: bool | None = None

    def __call__(self, points: tuple[Array, Array]) -> tuple[Array, bool]:
        x, y = points
        with np.errstate(all="ignore"):
            if self.takes_arrays is not False and (values := self._on_arrays(x, y)) is not None:
                return values, True
            singles = [self._on_point(a, b) for a, b in zip(x.tolist(), y.tolist(), strict=True)]
        return np.moveaxis(self._numbers(singles), 0, -1), False

    def _on_arrays(self, x: Array, y: Array) -> Array | None:
        try:
            result = self.function(x.copy(), y.copy())
            if isinstance(result, list | tuple):  # components, some of which may be constants
                result = np.broadcast_arrays(*result)
            values = self._numbers(result)
        except Exception:
            return None  # point by point, it either works or names the point at fault
        # One number for many points may be a constant, or a norm or a sum taken by mistake.
        return values if values.shape[-1:] == x.shape else None

    def _on_point(self, x: float, y: float) -> Any:
        try:
            return self.function(x, y)
        except Exception as error:
            cause = error
        if isinstance(cause, TypeError | AttributeError | IndexError):  # it may take only arrays
            try:
                return np.asarray(self.function(np.array([x]), np.array([y]))).T[0].T
            except Exception as error:
                cause = cause if isinstance(error, TypeError | ValueError) else error
        raise FunctionError(
            f"your function {label(self.function)} raised {type(cause).__name__} "
            f"at x = {x:.6g}, y = {y:.6g}: {cause}"
        ) from cause

    def _numbers(self, result: Any) -> Array:
        with contextlib.suppress(TypeError, ValueError):
            values = np.asanyarray(result)
            if values.dtype.kind == "O" and all(item is not None for item in values.flat):
                values = values.astype(complex)
                values = values if values.imag.any() else values.real
            if values.dtype.kind in "biufc":
                return np.ma.filled(values.astype(complex if values.dtype.kind == "c" else float), np.nan)
        raise FunctionError(
            f"your function {label(self.function)} must return numbers, the same count each time"
        )


@dataclass(frozen=True)
class Trace:
    """Some of the points at which a function was evaluated, and its first component there."""

    r: Array
    phi: Array
    values: Array


class Factor:
    """Evaluates a source at polar points, and counts them. Values have one leading axis, for components."""

    def __init__(
        self, source: Source, disc: Disc, spread: MapLike | None = None, keeps_trace: bool = False
    ) -> None:
        self.source = source
        self.disc = disc
        self.formula = source if isinstance(source, Node) else None
        self.evaluations = 0
        self.shape: tuple[int, ...] | None = None  # of one value: () unless it is a vector
        self.has_been_nonzero: Array = np.zeros(1, bool)  # by component
        self._spread = spread
        self._kept: list[list[Array]] | None = [] if keeps_trace else None
        self._seen = 0
        self._takes_arrays: bool | None = None

    def __call__(self, r: Array, phi: Array) -> Array:
        if isinstance(self.source, Node):
            values = evaluate(self.source, self.disc, r, phi)[None]
            self.shape = ()
        else:
            x, y = self.disc.xy(r, phi)
            values = self.at(x.ravel(), y.ravel()).reshape(-1, *x.shape)
        self.record(values)
        self.keep(r, phi, values)
        return values

    def record(self, values: Array) -> None:
        self.evaluations += values[0].size
        self.has_been_nonzero = self.has_been_nonzero | (abs(values) > 0).any(
            axis=tuple(range(1, values.ndim))
        )

    def at(self, x: Array, y: Array) -> Array:
        assert callable(self.source)
        task = _Task(self.source, self._takes_arrays)
        if self._spread is None:
            results = [task((x, y))]
        else:
            # At least five points a task, so that their number is not mistaken for a vector's length.
            tasks = max(1, min(_MOST_TASKS, len(x) // 5))
            batches = list(zip(np.array_split(x, tasks), np.array_split(y, tasks), strict=True))
            # Dask's `client.map` gives futures, where other maps give results.
            results = [r.result() if hasattr(r, "result") else r for r in self._spread(task, batches)]
            if len(results) != tasks or not all(isinstance(result, tuple) for result in results):
                raise InputError("workers must act like map: one result for each task, in order")
        if self._takes_arrays is None and len(x) > 1:
            self._takes_arrays = results[0][1]
        for values, _ in results:
            self.shape = values.shape[:-1] if self.shape is None else self.shape
            if values.shape[:-1] != self.shape or not math.prod(self.shape):
                raise FunctionError(
                    f"your function {label(self.source)} must return the same shape each time"
                )
        return np.concatenate([values for values, _ in results], axis=-1)

    def require_finite(self, values: Array, r: Array, phi: Array, name: str) -> Array:
        """The values at a list of nodes, or an error that names the first node without one."""
        if not np.isfinite(values).all():
            first = int(np.isfinite(values).all(axis=0).argmin())
            raise InputError(
                f"{name} is not finite at the node {self.disc.place(r[first], phi[first])}: "
                "it overflows or is undefined there"
            )
        return values

    def keep(self, r: Array, phi: Array, values: Array) -> None:
        """Hold on to the first samples, and to a thinning share of later ones, for a picture."""
        stride = 1 + self._seen // _POINTS_KEPT + values[0].size // _POINTS_KEPT
        self._seen += values[0].size
        if self._kept is not None and stride < 1000:
            self._kept.append([each.flat[::stride] for each in np.broadcast_arrays(r, phi, values[0])])

    def trace(self) -> Trace:
        return Trace(
            *(np.concatenate([np.empty(0), *(batch[i] for batch in self._kept or ())]) for i in range(3))
        )

    def shaped(self, components: Array) -> Any:
        """One entry for each component, as the user's function gives them: a number or an array."""
        return components.reshape(self.shape) if self.shape else components[0].item()
