"""Write what a Python caller holds as the text of a formula: a sympy expression, or a polygon.

From there on it is a formula like any other, which takes parameters, goes to workers and can be proved.
No library is imported: a polygon is known by its `__geo_interface__`, which is a GeoJSON geometry.
"""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from ..base.errors import InputError, about, quoted
from ..base.limits import real_number
from ..base.units import without_unit
from .from_sympy import is_sympy, sympy_text
from .tokens import MOST_VERTICES

_NOWHERE = "1 < 0"
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString", "LinearRing")
_EXAMPLE = "as in [(0, 0), (1, 0), (0, 1)]"


def as_formula(given: object) -> object:
    """Text for a sympy expression or a geometry. Anything else is given back as it is.

    >>> class Triangle:
    ...     __geo_interface__ = {"type": "Polygon", "coordinates": [[(0, 0), (1, 0), (0, 0.5)]]}
    >>> as_formula(Triangle())
    'polygon(0, 0, 1, 0, 0, 0.5)'
    """
    if given is None or isinstance(given, str | float | int):
        return given
    if is_sympy(given):
        if type(given).__name__ in ("Polygon", "RegularPolygon", "Triangle"):
            return _polygon([vertex.args for vertex in given.vertices])  # type: ignore[attr-defined]
        return given if type(given).__name__ == "Lambda" else sympy_text(given)
    geometry = getattr(given, "__geo_interface__", None)
    return _geometry(geometry) if isinstance(geometry, Mapping) else given


def as_region(given: object) -> object:
    """The same, and text also for a list or an array of vertices, or a GeoJSON mapping."""
    given = as_formula(without_unit("a polygon", given))
    if isinstance(given, Mapping):
        return _geometry(given)
    is_list = isinstance(given, Sequence | Iterator) and not isinstance(given, str | bytes)
    return _polygon(given) if is_list or hasattr(given, "__array__") else given


def symbol_name(given: object) -> object:
    """The name of a sympy symbol. Anything else is given back as it is."""
    return getattr(given, "name", given) if not isinstance(given, str) and is_sympy(given) else given


def _geometry(geometry: Mapping[str, Any]) -> str:
    """A polygon's first ring is its outline, and the others are holes. Several polygons make their union."""
    if geometry.get("type") in _WITHOUT_AREA:
        raise InputError(f"a {geometry['type']} has no area; give a Polygon or a MultiPolygon")
    try:
        polygons = [list(rings) for rings in _polygons(geometry) if len(rings)]
        count = sum(len(ring) - 1 for rings in polygons for ring in rings)
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"expected a GeoJSON Polygon or MultiPolygon, not {quoted(geometry)}") from None
    if count > MOST_VERTICES:
        raise InputError(f"the geometry has {count} vertices, and the limit is {MOST_VERTICES}; simplify it")
    parts = (" and not ".join(_polygon(ring, may_have_height=True) for ring in rings) for rings in polygons)
    return " or ".join(parts) or _NOWHERE


def _polygons(geometry: Mapping[str, Any]) -> list[Sequence[Any]]:
    """The rings of each. An intersection of polygons may hold points and lines too, which have no area."""
    kind = geometry["type"]
    if kind in ("Polygon", "MultiPolygon"):
        return [geometry["coordinates"]] if kind == "Polygon" else list(geometry["coordinates"])
    if kind in _WITHOUT_AREA:
        return []
    if kind == "Feature":
        return _polygons(geometry["geometry"])
    members = geometry[{"GeometryCollection": "geometries", "FeatureCollection": "features"}[kind]]
    return [polygon for member in members for polygon in _polygons(member)]


def _polygon(vertices: Any, may_have_height: bool = False) -> str:
    rows = list(np.atleast_1d(vertices) if hasattr(vertices, "__array__") else vertices)
    texts = []
    for number, vertex in enumerate(rows[: MOST_VERTICES + 2], 1):
        without_unit("a vertex", vertex)  # refuses a length with a unit
        is_list = hasattr(vertex, "__len__") and not isinstance(vertex, str | bytes | Mapping | set)
        if not is_list or not (len(vertex) == 2 or (may_have_height and len(vertex) > 2)):
            cure = "; for all the x and all the y, give zip(xs, ys)" if len(rows) == 2 and is_list else ""
            raise InputError(
                f"a polygon is a list of pairs (x, y), {_EXAMPLE}, "
                f"but vertex {number} is {quoted(vertex)}{cure}"
            )
        with about(f"vertex {number}"):
            texts.append(f"{_coordinate(vertex[0])}, {_coordinate(vertex[1])}")
    if len(texts) < 3:
        raise InputError(f"a polygon needs at least three vertices, not {len(texts)}")
    if len(texts) > 3 and texts[0] == texts[-1]:
        texts.pop()
    if len(texts) > MOST_VERTICES:
        raise InputError(f"the polygon has {len(rows)} vertices, and the limit is {MOST_VERTICES}")
    return f"polygon({', '.join(texts)})"


def _coordinate(given: object) -> str:
    """A number, or a formula of the parameters."""
    given = as_formula(without_unit("a coordinate", given))
    if isinstance(given, str):
        if min(accumulate((c == "(") - (c == ")") for c in f" {given}")) < 0:  # it would leave its place
            raise InputError(f"{quoted(given)} closes a bracket that it did not open")
        return f"({given})"
    if isinstance(given, Fraction | Decimal | numbers.Integral) and not isinstance(given, bool):
        return str(given)
    return repr(real_number("a coordinate", given))
