"""Integrate samples that a Python caller has in arrays."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.spelling import setting
from ..functions.parameters import Params
from .codes import code_note, suspected_codes
from .fitting.fitter import Fitter
from .given import check_not_a_patch, given_disc, settled_disc, single_statement
from .points import Center, Lattice, Points, cartesian_points, on_lattice
from .result import SampleResult


def _real_array(name: str, given: ArrayLike) -> Array:
    try:
        array: Array = np.ma.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError
        return np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None


def _as_points(x: Array, y: Array, values: Array, center: Center | None) -> tuple[Points | Lattice, Array]:
    found = on_lattice(x, y, center)
    if found is None:
        return cartesian_points(x, y, center), values
    lattice, index = found
    grid = np.full((len(lattice.y), len(lattice.x)), np.nan)
    grid.flat[index] = values
    return lattice, grid


def integrate_points(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    *,
    weight: object = None,
    params: Params | None = None,
    **domain: Any,
) -> SampleResult:
    """The integral from values at the points (x, y), in arrays of one shape. NaN values are left out."""
    statement = single_statement(weight, params, domain)
    xs, ys, fs = _real_array("x", x), _real_array("y", y), _real_array("values", values)
    if not xs.shape == ys.shape == fs.shape:
        raise InputError(f"x, y and values must have one shape, not {xs.shape}, {ys.shape} and {fs.shape}")
    if not (np.isfinite(xs).all() and np.isfinite(ys).all()) or np.isinf(fs).any():
        raise InputError("x, y and values must be finite; only a missing value may be NaN")
    given = given_disc(statement, ())
    points, fs = _as_points(xs.ravel(), ys.ravel(), fs.ravel(), given.get("center"))
    check_not_a_patch(given, points)
    fitter = Fitter()
    disc = settled_disc(given, points, partial(fitter.reach, points, ~np.isnan(fs)))
    bindings = statement.parameters.bind((), statement.setup_words, disc.radius)
    found = fitter.weight(statement.weight.bind(bindings), disc, statement.domain.condition(bindings))
    result = fitter.integrate(points, fs, found).result
    notes = [*result.notes, *statement.notes()]
    notes += [code_note(code, "put NaN in its place") for code in suspected_codes(points, fs)]
    if isinstance(points, Points) and points.line == "profile" and points.center is None:
        notes.append(
            f"the origin was taken for the centre; if the points cross the disc, give {setting('center')}"
        )
    return replace(result, notes=tuple(notes))
