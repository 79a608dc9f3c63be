"""Read a formula for its scales: the distances at which it can change its character.

A product of powers has no scale. Scales come from operations that set one quantity against another: a sum
or a comparison changes where its two sides are equally large, as x − 800 does at 800, and a function such as
exp where its argument passes 1. Those places are broad even where the formula's peak is narrow, so a few
rays show them.

Two curves can meet much further out than either's own scale, as nearly parallel lines do. So the crossings of
lines, with each other and with curves, are scales too. So is the distance at which two waves of nearly one
length fall out of step; and so are a polygon's furthest vertex, and an interpolator's furthest knot.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.disc import TURN, Disc
from ...formula.operations import Scaling, operation
from ...formula.polygons import Polygon
from ...formula.tree import Node
from ...formula.values import variable
from ...functions.meshes import Circles, Grid, Mesh, Moved
from ..statement import furthest_vertex
from .meetings import furthest_meeting

_RAYS = (TURN * (np.arange(8) + 0.27) / 8)[:, None]  # on no line of symmetry
_STEP = 2**0.5  # from one distance to the next
_FURTHEST = 1e80  # far past any that can be integrated, so that such a scale is at least reported
_TIE = 1e-12  # relative: sides that agree this well, as sqrt(1 + r²) and r come to, differ only by rounding
_MOST_CROSSINGS = 3  # on one ray. More are an oscillation, which never ends and is no event
_WAVES = ("sin", "cos", "tan", "j0", "j1", "jv", "yv")
_MOST_WAVES = 32  # every pair of these too
_WITHOUT_SCALE = (Scaling.PRODUCT, Scaling.QUOTIENT, Scaling.ROOT, Scaling.CHOICE)


def scales_of(formulas: Sequence[Node], disc: Disc, nearest: float) -> list[float]:
    """Distances from the inner rim, from `nearest` up; each at most a half-octave above its event."""
    distances = nearest * _STEP ** np.arange(math.log(_FURTHEST / nearest, _STEP))
    places: set[int] = set()
    phases: list[Array] = []

    def compare(first: Any, second: Any) -> None:
        places.update(_crossings(*np.broadcast_arrays(abs(first), abs(second), distances, _RAYS)[:2]))

    def visit(node: Node, args: list[Any]) -> Any:
        if node.value is not None:
            return node.value
        if not node.args:
            return variable(node.op, disc, disc.inner_radius + distances, _RAYS)
        for first, second in combinations(_rivals(node, args), 2):
            compare(first, second)
        if len(phases) < _MOST_WAVES and (node.op in _WAVES or (node.op == "exp" and node.is_complex)):
            varying = next(value for arg, value in zip(node.args, args, strict=True) if arg.variables)
            phases.append(abs(varying.imag if node.op == "exp" else varying.real))
        return operation(node.op).values(*args)

    for formula in formulas:
        formula.fold(visit)
    for first, second in combinations(phases, 2):
        compare((first - second) * (abs(first - second) > _TIE * first), 1.0)
    found = distances[sorted(places)].tolist()
    found.append(furthest_vertex(formulas, disc.center) - disc.inner_radius)
    found.append(furthest_meeting(formulas, disc) - disc.inner_radius)
    # x and y are sums themselves, and so is r, of the hole's radius and the distance.
    if any(formula.variables for formula in formulas):
        found.append(disc.inner_radius)
    if any(formula.variables & {"x", "y"} for formula in formulas):
        found.append(math.hypot(*disc.center))
    return [each for each in found if each >= nearest]


def _rivals(node: Node, args: list[Any]) -> list[Any]:
    """The quantities whose sizes the operation compares."""
    entry = operation(node.op)
    is_fixed_power = entry.scaling is Scaling.POWER and not node.args[1].variables
    if entry.scaling in _WITHOUT_SCALE or entry.conditions or is_fixed_power or isinstance(node.op, Polygon):
        return []
    return args if entry.scaling in (Scaling.HOMOGENEOUS, Scaling.INVARIANT) else [*args, 1.0]


def _crossings(first: Array, second: Array) -> list[int]:
    """From two sizes by ray and distance: where the lead first changes on any ray, where next, and so on."""
    is_decided = abs(first - second) > _TIE * first  # which no infinity or NaN is
    leads = first > second
    last_decided = np.maximum.accumulate(np.where(is_decided, np.arange(first.shape[1]), 0), axis=1)
    has_led = np.take_along_axis(leads, last_decided, axis=1)
    has_started = np.take_along_axis(is_decided, last_decided, axis=1)
    changes = ((has_led[:, 1:] != has_led[:, :-1]) & has_started[:, :-1]).cumsum(axis=1).max(axis=0)
    return [1 + int(changes.searchsorted(count + 1)) for count in range(min(changes[-1], _MOST_CROSSINGS))]


def furthest_knot(mesh: Mesh, disc: Disc) -> float:
    """Its distance from the inner rim."""
    radii = mesh.radii if isinstance(mesh, Circles) else abs(_corners(mesh) - complex(*disc.center))
    return float(radii.max(initial=0.0)) - disc.inner_radius


def _corners(mesh: Mesh) -> Array:
    if isinstance(mesh, Grid):
        x, y = (np.array([each.min(initial=0.0), each.max(initial=0.0)]) for each in (mesh.x, mesh.y))
        return x[:, None] + 1j * y
    if isinstance(mesh, Moved):
        own = _corners(mesh.mesh)
        return mesh.origin + own.real * mesh.first + own.imag * mesh.second
    assert not isinstance(mesh, Circles)
    return mesh.corners
