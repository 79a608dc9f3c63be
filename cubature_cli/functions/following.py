"""What each numpy operation adds to a tape. Nothing here touches the arrays that the function holds.

A rule gives the `Origin` of the operation's result. It gives None, or raises, where it cannot say; and it
marks a gap where what it says is near enough for a hint, but not exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..formula.operations import for_ufunc
from .tape import MOST_FORMULAS, UNKNOWN, Tape

_MOST_ENTRIES = 8  # of a table that is looked up and not followed, so that its edges spare no sampling
MOST_KNOTS = 64  # of np.interp. A longer table is not followed, and `knots` finds where its kinks lie
# Other types round, or wrap around, where a formula does not.
_EXACT_TYPES = frozenset(map(np.dtype, (bool, np.int64, float, complex, np.longdouble, np.clongdouble)))

# The ufuncs that are no operation of the table, as formulas in their operands.
SPELLED_OUT = {
    "square": "x^2",
    "reciprocal": "x^-1",
    "positive": "x^1",
    "cbrt": "sign(x)*abs(x)^(1/3)",
    "exp2": "exp(log(2)*x)",
    "log2": "log(x)/log(2)",
    "logaddexp": "log(exp(x) + exp(y))",
    "expit": "1/(1 + exp(-x))",
    "degrees": "x*(180/pi)",
    "rad2deg": "x*(180/pi)",
    "radians": "x*(pi/180)",
    "deg2rad": "x*(pi/180)",
    "heaviside": "where(x > 0, 1, where(x < 0, 0, y))",
    "signbit": "x < 0",
    "copysign": "abs(x)*where(y < 0, -1, 1)",
    "rint": "floor(x + 0.5)",
    "trunc": "sign(x)*floor(abs(x))",
    "floor_divide": "floor(x/y)",
    "fmod": "sign(x)*mod(abs(x), abs(y))",
    "equal": "(x <= y)*(x >= y)",
    "not_equal": "(x < y) + (x > y)",
    "logical_xor": "abs(x - y)",
    "bitwise_xor": "abs(x - y)",
}
# Those with two results, which are not followed: a formula that has their edges.
_EDGES_OF = {"modf": "floor(x)", "divmod": "floor(x/y)"}
_ONLY_OF_CONDITIONS = ("bitwise_and", "bitwise_or", "bitwise_xor", "invert")
# Their formulas have the right edges, but another value on a plateau at a tie, or at −0.
_INEXACT = ("rint", "signbit", "copysign")


class Origin(NamedTuple):
    """Each element of an array is the formula `steps` at the point `points`. Both broadcast to its shape."""

    steps: Array
    points: Array


LOST = Origin(np.array(UNKNOWN), np.array(0))


@dataclass(frozen=True)
class Operand:
    """A watched array has an origin, plain numbers have their values (compressed), and the rest neither."""

    shape: tuple[int, ...] = ()
    kind: str = "f"
    origin: Origin | None = None
    values: Array | None = None

    def rearranged(self, action: Callable[[Array], Any]) -> "Operand":
        """After something that only moves, repeats or drops elements."""

        def moved(array: Array) -> Array:
            if array.size == 1:
                return array.reshape(())
            return compressed(action(np.broadcast_to(array, self.shape)))

        return Operand(
            np.shape(action(np.broadcast_to(False, self.shape))),
            self.kind,
            self.origin and Origin(moved(self.origin.steps), moved(self.origin.points)),
            None if self.values is None else moved(self.values),
        )


def compressed(array: Array) -> Array:
    """A copy, with the length 1 along each axis on which it does not vary."""
    for axis in range(np.ndim(array)):
        first = array[(slice(None),) * axis + (slice(1),)]
        array = first if array.strides[axis] == 0 or (array == first).all() else array
    return np.array(array)


def _points_of(tape: Tape, operands: Sequence[Operand]) -> Array:
    """Of operands that broadcast together."""
    points, *others = [each.origin.points for each in operands if each.origin]
    for other in others:
        if other is not points and (other.shape != points.shape or (other != points).any()):
            tape.has_gap |= bool((other != points).any())  # it mixes the points, as x + x[::-1] does
            points = np.maximum(points, other)
    return points


def _steps_of(tape: Tape, operand: Operand, points: Array) -> Array:
    if operand.origin:
        return operand.origin.steps
    if operand.values is None or _runs_along(operand.values.shape, points):
        return tape.lose()
    # An entry for each point may have been computed out of sight, and be the same only at these points.
    tape.has_gap |= _runs_along(operand.shape, points)
    return tape.constants(operand.values)


def _runs_along(shape: tuple[int, ...], points: Array) -> bool:
    return any(own > 1 and count > 1 for own, count in zip(shape[::-1], points.shape[::-1], strict=False))


def _converted(tape: Tape, steps: Array, kind: str, wanted: str) -> Array:
    """From one kind of number to another, by numpy's letters."""
    if wanted == "b" and kind != "b":
        return tape.written("abs(x) > 0", steps)
    if (kind == "c") != (wanted == "c"):
        steps = tape.add("real", steps) if kind == "c" else tape.add("+", steps, tape.constants(np.array(0j)))
    return tape.written(SPELLED_OUT["trunc"], steps) if wanted in "iu" and kind in "fc" else steps


def check_type(tape: Tape, dtype: np.dtype[Any]) -> None:
    tape.has_gap |= dtype not in _EXACT_TYPES


def of_cast(tape: Tape, operand: Operand, kind: str) -> Origin:
    assert operand.origin
    return operand.origin._replace(steps=_converted(tape, operand.origin.steps, operand.kind, kind))


def of_part(tape: Tape, operand: Operand, name: str) -> Origin:
    assert operand.origin
    if name == "real" and operand.kind != "c":
        return operand.origin
    return operand.origin._replace(steps=tape.add(name, operand.origin.steps))


def of_complex(tape: Tape, real: Origin, imaginary: Origin) -> Origin:
    points = _points_of(tape, [Operand(origin=real), Operand(origin=imaginary)])
    return Origin(tape.written("x + 1j*y", real.steps, imaginary.steps), points)


def of_ufunc(
    tape: Tape, name: str, method: str, inputs: Sequence[Operand], options: dict[str, Any], kind: str
) -> Origin | None:
    """`kind` is that of the result."""
    kinds = {each.kind for each in inputs}
    # These options can cut off a fraction or an imaginary part, or set other axes.
    is_forced = options.get("casting", "same_kind") != "same_kind" and (kind != "f" or "c" in kinds)
    if is_forced or options.get("where", True) is not True or options.keys() & {"signature", "axes"}:
        return None
    if name in _ONLY_OF_CONDITIONS and kinds != {"b"}:
        return None
    if (dtype := options.get("dtype")) is not None:
        check_type(tape, np.dtype(dtype))
    loop = "b" if name.startswith("logical_") else None if dtype is None else np.dtype(dtype).kind
    if method == "reduce":
        return _of_reduction(tape, name, inputs[0], options, loop or kind)
    if method == "outer":
        inputs = [inputs[0].rearranged(lambda a: a[(..., *[None] * len(inputs[1].shape))]), inputs[1]]
    elif method != "__call__":
        return None
    if name == "matmul":
        return of_matrix_product(tape, inputs[0], inputs[1], kind) if dtype is None else None
    points = _points_of(tape, inputs)
    operands = [_steps_of(tape, each, points) for each in inputs]
    if loop == "c" or name.startswith("logical_"):
        operands = [_converted(tape, s, o.kind, loop or "b") for s, o in zip(operands, inputs, strict=True)]
    if name == "add" and kinds == {"b"} and loop in (None, "b"):
        name = "logical_or"
    if name == "reciprocal" and kinds.isdisjoint("fc"):
        return None
    if (steps := _elementwise(tape, name, operands)) is None:
        return None
    return Origin(_converted(tape, steps, "f", "c") if kind == "c" and "c" not in kinds else steps, points)


@cache
def single_step(name: str) -> tuple[str, tuple[float, ...]] | None:
    """Of a ufunc that is one operation on real numbers: that, and any constants that follow its operands."""
    if name == "square":
        return "^", (2.0,)
    entry = None if name in SPELLED_OUT or name.startswith("logical_") else for_ufunc(name)
    return (entry.name, ()) if entry else None


def _elementwise(tape: Tape, name: str, operands: list[Array]) -> Array | None:
    if name in SPELLED_OUT:
        tape.has_gap |= name in _INEXACT
        return tape.written(SPELLED_OUT[name], *operands)
    if name in _EDGES_OF:
        tape.written(_EDGES_OF[name], *operands)
        return None
    if name == "clip":
        return tape.add("min", tape.add("max", *operands[:2]), operands[2])
    return tape.add(entry.name, *operands) if (entry := for_ufunc(name)) else None


def _of_reduction(tape: Tape, name: str, array: Operand, options: dict[str, Any], kind: str) -> Origin | None:
    if not (entry := for_ufunc(name)) or not array.origin or options.get("initial") is not None:
        return None
    op = "or" if (entry.name, kind) == ("+", "b") else entry.name
    origin = of_cast(tape, array, kind)
    return _reduced(tape, op, origin, array.shape, options.get("axis", 0), options.get("keepdims", False))


def _reduced(tape: Tape, op: str, origin: Origin, shape: Any, axis: Any, keeps_axis: bool) -> Origin | None:
    """Along axes that run over formulas, as in a sum of squares; not along one that runs over points."""
    if axis is None:
        return None
    steps, points = (a.reshape((1,) * (len(shape) - a.ndim) + a.shape) for a in (origin.steps, origin.points))
    for each in np.atleast_1d(axis).tolist():
        if points.shape[each] != 1 or shape[each] > MOST_FORMULAS:
            return None
        terms = [steps.take([at % steps.shape[each]], each) for at in range(shape[each])]
        steps = reduce(lambda total, term: tape.add(op, total, term), terms)
    return Origin(steps, points) if keeps_axis else Origin(steps.squeeze(axis), points.squeeze(axis))


def of_matrix_product(tape: Tape, left: Operand, right: Operand, kind: str) -> Origin | None:
    """Of a small constant matrix, such as a rotation, and stacked coordinates: written out as a sum."""
    if kind == "b" or not left.shape or len(right.shape) not in (1, 2):
        return None
    if len(right.shape) == 2:
        left = left.rearranged(lambda array: array[..., None])
    terms = of_ufunc(tape, "multiply", "__call__", (left, right), {}, kind)
    shape = np.broadcast_shapes(left.shape, right.shape)
    return terms and _reduced(tape, "+", terms, shape, -len(right.shape), False)


def of_norm(tape: Tape, array: Operand, order: Any, axis: Any, keeps_axis: bool) -> Origin | None:
    if not array.origin or np.ndim(axis) or order not in (None, 1, 2, np.inf):
        return None
    is_euclidean = order in (None, 2)
    term = "abs(x)" if not is_euclidean else "abs(x)^2" if array.kind == "c" else "x^2"
    terms = array.origin._replace(steps=tape.written(term, array.origin.steps))
    total = _reduced(tape, "max" if order == np.inf else "+", terms, array.shape, axis, keeps_axis)
    return total._replace(steps=tape.add("sqrt", total.steps)) if total and is_euclidean else total


def of_where(tape: Tape, operands: Sequence[Operand], kind: str) -> Origin:
    points = _points_of(tape, operands)
    condition, *branches = operands
    chosen = [_converted(tape, _steps_of(tape, each, points), each.kind, kind) for each in branches]
    return Origin(tape.add("where", _steps_of(tape, condition, points), *chosen), points)


def of_joining(
    tape: Tape, join: Callable[[list[Array]], Array], parts: Sequence[Operand], kind: str
) -> Origin:
    first = next(part.origin for part in parts if part.origin)
    steps, points = [], []
    for part in parts:
        tape.has_gap |= not part.origin
        own = (part.origin or first).points
        found = _converted(tape, _steps_of(tape, part, own), part.kind, kind)
        steps.append(np.broadcast_to(found, part.shape))
        points.append(np.broadcast_to(own, part.shape))
    return Origin(compressed(join(steps)), compressed(join(points)))


def of_assignment(tape: Tape, target: Operand, value: Operand) -> Origin:
    """Of the target, once every element of it has been set."""
    points = (value.origin or target.origin or LOST).points
    tape.has_gap |= not value.origin and (target.origin or LOST) is LOST  # nothing says where the points lie
    steps = _converted(tape, _steps_of(tape, value, points), value.kind, target.kind)
    return Origin(steps, points)


def of_table(tape: Tape, values: Operand, entries: Any) -> None:
    """A look-up in a short table is not followed, but it has an edge at each entry."""
    if values.origin and np.size(entries) <= _MOST_ENTRIES:
        for entry in np.ravel(entries):
            tape.add("<", values.origin.steps, tape.constants(np.array(entry)))


def of_interpolation(
    tape: Tape, at: Operand, knots: Array, heights: Array, left: Any, right: Any, period: Any
) -> Origin | None:
    """np.interp, as a sum of ramps. Each is exactly zero before its knot, so a steep one costs no digits."""
    if not at.origin or len(knots) > MOST_KNOTS:
        return None

    def constant(value: Any) -> Array:
        return tape.constants(np.array(value))

    t = at.origin.steps
    if period is not None:
        period, left, right = abs(period), None, None
        t, order = tape.add("mod", t, constant(period)), np.argsort(knots % period)
        knots, heights = (knots % period)[order], heights[[order[-1], *order, order[0]]]
        knots = np.array([knots[-1] - period, *knots, knots[0] + period])
    if not (np.isfinite(knots).all() and np.isfinite(heights).all() and (np.diff(knots) >= 0).all()):
        return None
    total = constant(heights[0])
    for (start, end), rise in zip(pairwise(knots), np.diff(heights), strict=True):
        if start == end:  # a knot that is given twice makes a jump
            ramp, slope = tape.add(">=", t, constant(end)), rise
        else:
            ramp = tape.add("-", tape.add("min", t, constant(end)), tape.add("min", t, constant(start)))
            slope = rise / (end - start)
        total = tape.add("+", total, tape.add("*", constant(slope), ramp))
    for value, side, knot in ((left, "<", knots[0]), (right, ">", knots[-1])):
        if value is not None:
            total = tape.add("where", tape.add(side, t, constant(knot)), constant(value), total)
    return at.origin._replace(steps=total)
