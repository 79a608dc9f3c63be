"""Recognise a table written by `polycub rule`, and check that no row of it was lost."""

import math

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ..points import TURN, Points, resolution
from . import names
from .long_form import Table
from .options import Options
from .table import Block, Column
from .values import chosen, value_columns

_EXPORTED = ("x", "y", "r", "phi", "weight")
_IF_MEASURED = "if 'weight' is a measurement, give --r-column r --angle-column phi"
_AGAIN = "the weights hold only for the whole rule, so restore the rows that `polycub rule` wrote"


def _center(x: Array, y: Array, r: Array, phi: Array) -> tuple[float, float] | None:
    """The point that r and phi (in radians) are measured from, if there is one."""
    centers = x + 1j * y - r * np.exp(1j * phi)
    blur = resolution(x) + resolution(y) + resolution(r) + r.max() * (resolution(phi) + 1e-9)
    center = complex(np.median(centers.real), np.median(centers.imag))
    if np.abs(centers - center).max() > 2 * blur:
        return None
    return (center.real, center.imag) if abs(center) > min(blur, 1e-3 * r.max()) else (0.0, 0.0)


def _spokes(phi: Array) -> tuple[Array, int] | None:
    """Each angle's number and M, if the angles are among 2πs/M, or half a step on."""
    distinct = np.unique(phi)
    gaps = np.diff(distinct, append=distinct[0] + TURN)
    if gaps.min() < 1e-6:
        return None
    M = int(np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum())
    for shift in (0.0, 0.5):
        steps = phi * M / TURN - shift
        if np.abs(steps - np.rint(steps)).max() < 0.02:
            return np.rint(steps).astype(int) % M, M
    return None


def _has_lost_ring(radii: Array) -> bool:
    """Whether the radii are equally spaced or Chebyshev points but for some that are missing.

    In both, u = r or r² keeps (u[j+3] − u[j]) / (u[j+2] − u[j+1]) at 1 + 2·cos(step).
    """
    gaps = np.diff(radii)
    if len(gaps) > 2:
        steps = gaps / gaps.min()
        if np.abs(steps - np.rint(steps)).max() < 1e-6 and steps.max() > 1.5 and np.median(steps) < 1.5:
            return True
    for u in (radii, radii**2) if len(radii) > 4 else ():
        ratios = (u[3:] - u[:-3]) / (u[2:-1] - u[1:-2])
        values, counts = np.unique(ratios.round(7), return_counts=True)
        usual = float(values[counts.argmax()])
        odd = np.count_nonzero(np.abs(ratios - usual) > 0.3)
        if odd and counts.max() >= max(3, len(ratios) - 6) and 1 < usual <= 3:
            return True
        if counts.max() == len(ratios) and 1 < usual < 3 - 1e-3:
            whole = math.pi / math.acos((ratios.mean() - 1) / 2)
            is_lopsided = not math.isclose(u[1] - u[0], u[-1] - u[-2], rel_tol=1e-3)
            if is_lopsided and abs(whole - round(whole)) < 1e-4 and len(u) + 0.5 < whole < 1.5 * len(u):
                return True
    return False


def _check_complete(place: str, r: Array, spoke: Array, M: int, weights: Array, has_center: bool) -> None:
    radii, ring = np.unique(r, return_inverse=True)
    if len(radii) * M > 2 * len(r):
        raise InputError(f"{place}: most rows of this exported rule are missing; {_AGAIN}")
    counts = np.bincount(ring * M + spoke, minlength=len(radii) * M).reshape(-1, M)
    for index in np.flatnonzero(np.ptp(counts, axis=1))[:1]:
        raise InputError(
            f"{place}: the ring r = {radii[index]:.6g} has {counts[index].sum()} rows for {M} angles, so "
            f"a row is missing or repeated; {_AGAIN}"
        )
    if counts.min() > 1 and 2 * len(np.unique(ring * M + spoke + 1j * weights)) <= len(r):
        raise InputError(f"{place}: every row of this exported rule is repeated; {_AGAIN}")
    if _has_lost_ring(np.append(0, radii) if has_center else radii):
        raise InputError(f"{place}: the spacing of the radii shows that a whole ring is missing; {_AGAIN}")


def _hole_note(radii: Array) -> list[str]:
    """Radii 2h, 3h, 4h, ... are a disc's with the first ring lost, unless an annulus happens to have them."""
    if len(radii) > 2 and np.allclose(radii, radii[0] / 2 * np.arange(2, len(radii) + 2), rtol=1e-6, atol=0):
        return [
            f"there is no ring at r = {radii[0] / 2:.6g}: unless the rule is for an annulus, rows are missing"
        ]
    return []


def _complete(column: Column, label: str) -> Array:
    numbers = column.checked_numbers()
    if (gaps := np.isnan(numbers)).any():
        raise InputError(
            f"{column.grid.place(column.rows[gaps.argmax()])}: no value in column {quoted(label)} "
            f"({gaps.sum()} missing in all); an exported rule needs one at every node"
        )
    return numbers


def _rounding_note(place: str, weights: Array) -> list[str]:
    rounding = resolution(weights) / 2 / (np.abs(weights).mean() or 1)
    if rounding > 1e-3:
        raise InputError(
            f"{place}: the columns are those of `polycub rule`, but the weights have too few digits; "
            f"export them again and keep every digit, or, {_IF_MEASURED}"
        )
    if rounding > 1e-12:
        return [f"the weights were rounded, which can change the result by about {rounding:.0e} of its size"]
    return []


def exported_block(table: Table, options: Options) -> Block | None:
    """The table with its own weights, or None if it is not a rule's nodes."""
    by_name = {names.folded(column.name): column for column in reversed(table.columns)}
    if options.named or not all(name in by_name for name in _EXPORTED):
        return None
    own = [by_name[name] for name in _EXPORTED]
    if any(table.columns[index] is own[-1] for name in options.columns for index in chosen(table, name)):
        return None
    x, y, r, phi = (column.numbers for column in own[:4])
    known = np.isfinite(x + y + r + phi)
    x, y, r, phi = x[known], y[known], r[known], phi[known]
    if r.max(initial=0) <= 0 or phi.min() < 0 or phi.max() > TURN - 1e-6:
        return None
    on_ring = r > 0
    center, spokes = _center(x, y, r, phi), _spokes(phi[on_ring])
    if center is None or spokes is None:
        return None
    *_, weights = (_complete(column, column.name) for column in own)
    notes = table.notes + _rounding_note(table.place, weights)
    _check_complete(table.place, r[on_ring], *spokes, weights[on_ring], not on_ring.all())
    notes += _hole_note(np.unique(r))
    if not any(column.is_numeric for column in table.columns if column not in own):
        raise InputError(
            f"{table.place}: these are the nodes from `polycub rule` with no values; add a column of f at "
            f"each node, or, {_IF_MEASURED}"
        )
    values = value_columns(table, own, options.columns, notes)
    notes.append(f"used the file's own weights, which sum to {weights.sum():.10g} ({_IF_MEASURED})")
    columns = [(label, _complete(column, label)) for label, column in values]
    return Block(table.place, Points(r, phi, center, True), columns, notes, weights)
