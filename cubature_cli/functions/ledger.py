"""The origin of each array that a watched function holds, kept true while the function writes to them.

A write that is seen is passed on to every view of the same memory. One that is not, as by compiled code or
through `np.asarray`, is found when the array is next read, by comparing it with a copy.
"""

import weakref
from dataclasses import dataclass
from threading import get_ident
from typing import Any

import numpy as np

from ..base.arrays import Array
from .following import LOST, Operand, Origin, check_type, compressed, of_complex, of_part
from .tape import MOST_STEPS, UNKNOWN, Tape

_MOST_ELEMENTS = 1 << 20  # of an array that is followed: its copy may take 16 MB
_FLOAT = np.dtype(float)
_PARTS = ("real", "imag")


@dataclass(slots=True)
class _Entry:
    array: weakref.ref[Array]
    origin: Origin
    seen: Array | None  # the values that the origin accounts for; None once it is lost
    owner: int  # the id of the array that owns its memory; 0 for a guess, which may have none yet
    is_guess: bool = False  # numpy made it from an array of this origin, by means that were not seen


class Ledger:
    """Nothing is stored on the arrays themselves, where the function could come across it."""

    def __init__(self) -> None:
        self.tape = Tape()
        self.is_open = True
        self._entries: dict[int, _Entry] = {}
        self._operations = 0
        self._thread = get_ident()

    def close(self) -> None:
        self.is_open = False
        self._entries.clear()

    def count_operation(self) -> None:
        """Stop at the limit, so that the rest of a long computation runs at its own speed.

        Stop too if the function uses threads, whose steps would be mixed up.
        """
        self._operations += 1
        if (
            self._operations >= MOST_STEPS
            or len(self.tape.steps) >= MOST_STEPS
            or get_ident() != self._thread
        ):
            self.tape.lose()
            self.close()

    def enter(self, array: Array, origin: Origin) -> None:
        check_type(self.tape, array.dtype)
        steps = origin.steps
        if array.size > _MOST_ELEMENTS or steps.ndim > array.ndim or not _is_known(origin):
            self.tape.lose(steps)
            self._keep(array, LOST, None, _owner(array))
        else:
            self._keep(array, origin, np.array(array), _owner(array))

    def guess(self, array: Array, parent: Array) -> None:
        """It may be a plain copy. Its values, which may not be there yet, will show that when it is read."""
        if (entry := self._entries.get(id(parent))) is not None:
            self._keep(array, entry.origin, entry.seen, 0)

    def _keep(self, array: Array, origin: Origin, seen: Array | None, owner: int) -> None:
        if self.is_open:
            key, entries = id(array), self._entries
            reference = weakref.ref(array, lambda _: entries.pop(key, None))
            entries[key] = _Entry(reference, origin, seen, owner, not owner)

    def read(self, array: Array) -> Operand:
        entry = self._entries.get(id(array))
        if entry is None or not _holds(entry, array):
            self.tape.lose(*([entry.origin.steps] if entry else []))
            return Operand(array.shape, array.dtype.kind, LOST)
        self.tape.has_gap |= entry.is_guess
        return Operand(array.shape, array.dtype.kind, entry.origin)

    def real_formula(self, array: Array, plain: Array) -> Origin | None:
        """Its origin, if it is known to hold one formula, in double precision. `plain` is a view of it."""
        entry = self._entries.get(id(array))
        if entry is None or entry.is_guess or entry.origin.steps.size != 1 or plain.dtype is not _FLOAT:
            return None
        return entry.origin if _holds(entry, plain) else None

    def peek(self, array: Array) -> Operand:
        """As `read`, for an array that is about to be overwritten: what it holds need not be known."""
        entry = self._entries.get(id(array))
        is_known = entry is not None and not entry.is_guess and _holds(entry, array)
        return Operand(array.shape, array.dtype.kind, entry.origin if entry and is_known else LOST)

    def views_of(self, target: Array) -> list[tuple[Array, Origin]]:
        """Before a write: each array that may share the target's memory, with its origin."""
        plain, owners = np.asarray(target), (0, _owner(target))
        near = [entry.array() for entry in list(self._entries.values()) if entry.owner in owners]
        found = [each for each in near if each is not None and np.may_share_memory(np.asarray(each), plain)]
        return [(array, self.peek(array).origin or LOST) for array in found]

    def written(self, target: Array, origin: Origin, views: list[tuple[Array, Origin]]) -> None:
        """After it. `views` are those found before."""
        check_type(self.tape, target.dtype)
        if not _is_known(origin):
            self.tape.lose(*(before.steps for _, before in views))
        for array, before in views:
            if array is target:
                self.enter(array, origin)
            elif array.dtype == target.dtype and max(array.size, target.size) <= _MOST_ELEMENTS:
                self.enter(array, _overwritten(array, before, target, origin))
            elif part := _part_that_is(target, array):
                old = Operand(array.shape, "c", before)
                parts = (origin if name == part else of_part(self.tape, old, name) for name in _PARTS)
                self.enter(array, of_complex(self.tape, *parts))
            else:
                self.tape.lose(before.steps, origin.steps)
                self.enter(array, LOST)


def _owner(array: Array) -> int:
    while isinstance(array.base, np.ndarray):
        array = array.base
    return id(array)


def _part_that_is(target: Array, array: Array) -> str | None:
    """Whether the target is the whole real part, or the whole imaginary part, of a complex array."""
    plain, layout = np.asarray(array), target.__array_interface__
    parts = _PARTS if plain.dtype.kind == "c" else ()
    return next((name for name in parts if getattr(plain, name).__array_interface__ == layout), None)


def _is_known(origin: Origin) -> bool:
    return origin.steps.item() != UNKNOWN if origin.steps.size == 1 else True


def _holds(entry: _Entry, array: Array) -> bool:
    seen, now = entry.seen, np.asarray(array)
    if seen is None or seen.shape != now.shape:
        return False
    if entry.is_guess:  # perhaps in another type
        return now.dtype.kind in "biufc" and np.array_equal(seen, now, equal_nan=True)
    return seen.dtype == now.dtype and seen.tobytes() == now.tobytes()


def _addresses(array: Array) -> Array:
    addresses = np.array(array.__array_interface__["data"][0])
    for length, stride in zip(array.shape, array.strides, strict=True):
        addresses = addresses[..., None] + stride * np.arange(length)
    return addresses.ravel()


def _overwritten(array: Array, before: Origin, target: Array, origin: Origin) -> Origin:
    """The origin of an array, some of whose elements are the target's."""
    own, theirs = _addresses(array), _addresses(target)
    order = np.argsort(theirs)
    source = order[np.searchsorted(theirs, own, sorter=order) % len(order)]
    is_shared = theirs[source] == own

    def merged(old: Array, new: Array) -> Any:
        both = np.broadcast_to(new, target.shape).ravel()[source], np.broadcast_to(old, array.shape).ravel()
        return compressed(np.where(is_shared, *both).reshape(array.shape))

    return Origin(merged(before.steps, origin.steps), merged(before.points, origin.points))
