"""Tell whether a suspect is a feature: sin(x)/x divides by zero, and is smooth.

The formula is evaluated on a short line across the suspect, where a polynomial must follow it to rounding.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..base.arrays import EPS, Array

_HALF_LENGTH = 2e-3  # of the line across a suspect, in tau: cos(300·x) is a polynomial on it, to rounding
_DEGREE, _NODES = 11, 16
_CLOSE = np.outer([-1, 1], 0.01 ** np.arange(1, 6)).ravel()  # more points, for a pole that is very faint
_MISFIT = 30  # roundings: a row of the misfit's matrix adds up the errors of every node
_OBLIQUE = 0.9  # radians from the ray, and so not along the ring either


@cache
def _misfit() -> tuple[Array, Array]:
    """Points on [−1, 1], and the matrix from values there to their distances from a polynomial."""
    points = np.concatenate([chebpts1(_NODES), _CLOSE])
    basis = chebvander(points, _DEGREE)
    fitted = np.pad(basis @ np.linalg.pinv(basis[:_NODES]), ((0, 0), (0, len(_CLOSE))))
    return points, np.eye(len(points)) - fitted


def are_smooth_across(
    rounded: Callable[[Array], tuple[Array, Array]], places: Array, width: Any, shift: Any
) -> Array:
    """By place, given as x + iy from the centre of a disc of this width and shift.

    `rounded` gives the formula's values at such points, with bounds on their rounding.
    """
    steps, misfit = _misfit()
    half_length = np.asarray(_HALF_LENGTH * width)[..., None]
    values, rounding = rounded(
        places[..., None] + half_length * np.exp(1j * (np.angle(places)[..., None] + _OBLIQUE)) * steps
    )
    nodes = values[..., :_NODES]
    change = abs(nodes - nodes[..., :1]).max(axis=-1, keepdims=True)
    noise = (rounding + EPS * abs(values))[..., :_NODES].max(axis=-1, keepdims=True)
    noise = noise + EPS * (shift + abs(places))[..., None] * change / half_length
    return np.asarray((abs(values @ misfit.T) <= _MISFIT * (rounding + noise)).all(axis=-1))
