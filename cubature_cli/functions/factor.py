"""The user's f or w, as a formula or a Python function, behind one way of calling it."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from math import prod
from typing import Any

import numpy as np

from ..base.arrays import EPS, Array
from ..base.disc import GOLDEN, TURN, Disc
from ..base.errors import InputError
from ..base.lazy import lazy
from ..formula.circles import is_radial
from ..formula.rounding import rounded_at, values_and_rounding
from ..formula.tree import Node
from ..formula.values import Variables, evaluate_at, evaluate_xy, shaped, variable, variable_xy
from .background import Background, background_of
from .calls import Caller, Source
from .coordinates import POLAR
from .hints import rough_as_any
from .interpolators import TABULATED, table_of
from .knots import placed
from .meshes import Mesh
from .radii import KeptRadii
from .returned import Measured
from .watching import formulas_of
from .workers import MapLike

_POINTS_KEPT = 50_000
# A formula whose rounding passes this share of its size has cancelled. Below it, rounding is no more than
# that of the point times the slope, which every estimate allows for.
_CANCELLED = 1000 * EPS
_STAIRS = ("floor", "ceil", "mod")  # with which values are cut to a few digits
_FAITHFUL = 1e-5  # a watched formula agrees with its function to this, even in single precision


def sunflower(count: int) -> tuple[Array, Array]:
    """r and phi of points spread evenly over the unit disc, each a golden angle on from the last."""
    index = np.arange(count)
    return np.sqrt((index + 0.5) / count), TURN * (index * GOLDEN % 1)


@cache
def glance(is_radial: bool) -> tuple[Array, Array]:
    """tau and phi of the points that show whether a formula cancels. A radial one needs fewer."""
    tau, phi = sunflower(100)
    return (tau[::4], phi[::4]) if is_radial else (tau, phi)


@lru_cache(16)
def _at_a_glance(disc: Disc) -> Variables:
    tau, phi = glance(False)
    return Variables(variable, disc, disc.r(tau), phi)


def _cancels(formula: Node, disc: Disc) -> bool:
    return bool(formula.args and formula.variables and loses_digits(*rounded_at(formula, _at_a_glance(disc))))


def loses_digits(values: Array, bound: Array) -> Array:
    """Along the last axis: whether a formula's rounding is large beside the values that it has."""
    is_finite = np.isfinite(values)
    if np.count_nonzero(is_finite) < is_finite.size or np.shape(bound) != is_finite.shape:
        values, bound = np.where(is_finite, values, 0.0), np.where(is_finite, bound, 0.0)
    return np.maximum.reduce(bound, -1) > _CANCELLED * np.maximum.reduce(abs(values), -1)


listeners: list[Callable[["Factor"], None]] = []  # told of each batch that is counted, to show progress


class OutOfBudget(Exception):
    """The next batch of samples would pass the limit on evaluations."""


@dataclass(frozen=True)
class Trace:
    """Some of the points at which a function was evaluated, and its first component there."""

    r: Array
    phi: Array
    values: Array
    cells: Array | None = None  # if there were any: rows of the least tau and phi and the greatest


@dataclass(frozen=True)
class Noise:
    """By component: the standard deviation of a value is the larger of `absolute` and `relative`·|f|."""

    absolute: Array
    relative: Array
    largest: Array  # that was measured


class Factor:
    """Evaluates a source, and counts the points. Values have one leading axis, for components.

    `hint` is a formula that shows where the source is rough. `whole` is one that is the source itself.
    A formula is both. A Python function has them only once it has been watched, and may have neither;
    but `hint` always includes `given_hint`, which is its owner's word, and may be wrong.
    """

    def __init__(
        self, source: Source, disc: Disc, spread: MapLike | None = None, keeps_trace: bool = False
    ) -> None:
        self.source = source
        self.disc = disc
        self.formula = self.whole = source if isinstance(source, Node) else None
        self.given_hint = source.hint if isinstance(source, Measured) else None
        self.hint = self.formula or self.given_hint
        self.meshes: tuple[Mesh, ...] = ()  # on whose lines its interpolators have their knots
        if table := table_of(source):
            self.whole, self.meshes = TABULATED, (table.mesh,)
        self.coordinates = source.coordinates if isinstance(source, Measured) else "xy"
        self._radii = KeptRadii() if self.coordinates == "radial" else None
        self.loose_ends: tuple[Node, ...] = ()  # formulas whose values went where watching could not follow
        self.noise: Noise | None = None  # once it has been measured, and found
        self.has_been_nonzero: Array = np.zeros(1, bool)  # by component
        self.background: Background | None = None  # of a Python function that has been nothing more so far
        self._caller = None if isinstance(source, Node) else Caller(source, spread)
        self._kept: list[list[Array]] | None = [] if keeps_trace else None
        self._recorded = self._seen = 0
        self._is_its_formula = False  # whether watching gave one with the very same bits
        self._is_radial: bool | None = None  # of `whole`, once that is known

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one value: () unless it has shown itself to be a vector."""
        return (self._caller and self._caller.shape) or ()

    @property
    def components(self) -> int:
        return prod(self.shape)

    @property
    def evaluations(self) -> int:
        spared = self._radii.spared if self._radii else 0
        return self._recorded - spared + (self._caller.trials if self._caller else 0)

    @property
    def is_radial(self) -> bool:
        """Whether it is known to depend on r alone: by its owner's word, or from its formula."""
        if self.coordinates == "radial":
            return True
        if self.whole is None or self.meshes or self.given_hint is not None:
            return False
        if self._is_radial is None:
            self._is_radial = is_radial(self.whole, dict(zip("xy", self.disc.center, strict=True)))
        return self._is_radial

    def room(self, budget: int) -> int:
        """How many more points may be asked for."""
        return budget - self.evaluations - (self._caller.trials_to_come if self._caller else 0)

    def __call__(self, r: Array, phi: Array) -> Array:
        if self.formula is None:
            dx, dy = r * np.cos(phi), r * np.sin(phi)
            # A radius that has been through x and y is no longer exactly that of its ring.
            exact = np.broadcast_to(r, dx.shape).ravel() if self.coordinates in POLAR else None
            return self.at_offsets(dx.ravel(), dy.ravel(), exact).reshape(-1, *dx.shape)
        with np.errstate(all="ignore"):  # it is called too seldom for a program to pay
            values = evaluate_at(self.formula, Variables(variable, self.disc, r, phi))
        values = shaped(values, np.broadcast(r, phi).shape)[None]
        self.record(values, lambda: (r * np.cos(phi), r * np.sin(phi)))
        return values

    def at_offsets(self, dx: Array, dy: Array, r: Array | None = None) -> Array:
        """At a list of points, given by x and y from the disc's centre; and by their radii, if known."""
        if not len(dx):
            return np.empty((self.components, 0))
        if self.formula is None:
            if self.coordinates in POLAR:
                values = self._in_polar(dx, dy, np.hypot(dx, dy) if r is None else abs(r))
            else:
                values = self.at(self.disc.center[0] + dx, self.disc.center[1] + dy).reshape(-1, len(dx))
            if self._caller and self._caller.tape:
                self._read_tape(dx, dy, values)
        else:
            values = evaluate_xy(self.formula, self.disc, dx, dy)[None]
        self.record(values, lambda: (dx, dy))
        return values

    def _in_polar(self, dx: Array, dy: Array, r: Array) -> Array:
        r = np.clip(r, self.disc.inner_radius, self.disc.radius)  # rounding must not pass a rim
        if self._radii is None:
            return self.at(r, variable_xy("phi", self.disc, dx, dy)).reshape(-1, len(r))
        return self._radii.values(r, lambda new: self.at(new, np.zeros(len(new))).reshape(-1, len(new)))

    def at(self, x: Array, y: Array) -> Array:
        """A Python function's values, not counted. For one of polar coordinates, x and y are r and phi."""
        assert self._caller is not None
        return self._caller(x, y)

    def record(self, values: Array, offsets: Callable[[], tuple[Array, Array]]) -> None:
        """Count values that were found for this factor. Their points are seldom needed."""
        if self._caller and self.whole is None and (self.background or not self._recorded):
            dx, dy = offsets()
            points, flat = (dx + 1j * dy).ravel(), values.reshape(len(values), -1)
            if not self._recorded:
                self.background = background_of(points, flat)
            elif self.background:
                self.background = self.background.after(points, flat)
        self._recorded += values.size // len(values)
        for listener in listeners:
            listener(self)
        if np.count_nonzero(self.has_been_nonzero) < len(values):
            are_nonzero = np.logical_or.reduce(abs(values.reshape(len(values), -1)) > 0, axis=1)
            self.has_been_nonzero = self.has_been_nonzero | are_nonzero
        if self._kept is not None:
            dx, dy = offsets()
            self.keep(np.hypot(dx, dy), np.arctan2(dy, dx), values)

    def absorb(self, part: "Factor") -> None:
        """Count the samples that were taken of one term of its formula."""
        self._recorded += part.evaluations
        self.has_been_nonzero = self.has_been_nonzero | part.has_been_nonzero

    def watch(self) -> None:
        """Watch a Python function's first call, if that is still to come."""
        if self._caller and not self.meshes:
            self._caller.watches = True

    def _read_tape(self, dx: Array, dy: Array, values: Array) -> None:
        assert self._caller is not None and self._caller.tape is not None
        tape, self._caller.tape = self._caller.tape, None
        seen, whole, self.loose_ends = formulas_of(tape)
        hints = [seen, self.given_hint]
        if tape.lookups:
            self.meshes, of_tables = placed(tape.lookups, self.disc, self.coordinates in POLAR)
            hints += of_tables
        self.hint = rough_as_any(list(filter(None, hints)))
        if whole is not None and len(values) == 1:
            with np.errstate(all="ignore"):
                again = evaluate_at(whole, Variables(variable_xy, self.disc, dx, dy))
            self._is_its_formula = not np.count_nonzero(again != values[0])
            if self._is_its_formula or _agree(again, values[0]):
                self.whole = whole

    @contextlib.contextmanager
    def forgiving(self) -> Iterator[None]:
        """An arithmetic error in a Python function gives NaN here: a search may hit its singular point."""
        if self._caller is None:
            yield
            return
        before, self._caller.forgives = self._caller.forgives, True
        try:
            yield
        finally:
            self._caller.forgives = before

    def raise_forgiven(self) -> None:
        """Raise the last error that was forgiven, if there was one."""
        if self._caller:
            self._caller.raise_forgiven()

    @lazy
    def cancels(self) -> bool:
        """Whether a formula loses digits to cancellation, so that it needs a bound on its rounding."""
        return self.formula is not None and _cancels(self.formula, self.disc)

    @lazy
    def may_be_noisy(self) -> bool:
        """A Python function may; unless it computes a formula that neither cancels nor rounds to steps."""
        if self.whole is None or not self._is_its_formula:
            return self.formula is None
        return any(node.op in _STAIRS for node in self.whole.order) or _cancels(self.whole, self.disc)

    @property
    def has_errors(self) -> bool:
        return self.noise is not None or self.cancels

    def errors(self, dx: Array, dy: Array, values: Array) -> Array:
        """By component and point: what each value may add to the error of an integral, beyond rounding."""
        if self.formula is not None:
            return np.nan_to_num(values_and_rounding(self.formula, self.disc, dx, dy)[1], posinf=0.0)[None]
        assert self.noise is not None
        # Noise averages out, but that of rounded numbers or of a solver may be biased.
        return np.fmax(self.noise.absolute[:, None], self.noise.relative[:, None] * abs(values)) / 2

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
        return as_returned(components, self.shape)


def as_returned(components: Array, shape: tuple[int, ...]) -> Any:
    """One entry for each component, as the user's function gives them: a number or an array."""
    return components.reshape(shape) if shape else components[0].item()


def _agree(watched: Array, values: Array) -> bool:
    size = np.fmax.reduce(abs(values), where=np.isfinite(values), initial=0.0)
    return np.allclose(watched, values, _FAITHFUL, _FAITHFUL * size, equal_nan=True)
