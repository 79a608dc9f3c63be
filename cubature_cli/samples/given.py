"""What the user says of the weight and the region. The samples settle what is left open."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from ..base.disc import Disc, make_disc
from ..base.errors import InputError
from ..base.spelling import setting
from ..formula.tree import Node
from ..functions.parameters import Params, Point
from ..integrator.domain import Domain
from ..integrator.public import state_weight
from ..integrator.statement import Statement
from .points import Lattice, Points, middle

_PATCH = 0.05  # of their distance from the origin: points that spread less are far from any disc about it

DOMAIN_KEYS = tuple(each.name for each in fields(Domain))


def single_statement(weight: object, params: Params | None, settings: dict[str, Any]) -> Statement:
    """Takes the domain's settings out of those given."""
    domain = Domain(**{name: settings.pop(name, None) for name in DOMAIN_KEYS})
    statement = state_weight(weight.text if isinstance(weight, Node) else weight, domain, params)
    statement.parameters.require_single("loop over the values")
    return statement


def given_disc(statement: Statement, point: Point) -> dict[str, Any]:
    """What was given of the disc, under the keywords of `make_disc`."""
    given = statement.domain.disc_numbers(statement.parameters.bind(point, statement.domain.disc_words))
    if "center" in given:
        given["center"] = make_disc(1e30, 0.0, given["center"]).center
    return given


def check_not_a_patch(given: dict[str, Any], points: Points | Lattice) -> None:
    """Seen from the origin, a small map in a stage's coordinates passes for a piece of one ring."""
    if isinstance(points, Lattice) or points.center or points.is_polar or points.line or len(points.r) < 2:
        return
    is_thin_annulus = given.get("inner_radius", 0) > points.r.min() / 2
    if (
        not is_thin_annulus
        and 0 < np.ptp(points.r) < _PATCH * points.r.max()
        and np.ptp(np.unwrap(points.phi)) < _PATCH
    ):
        x, y = middle(points)
        raise InputError(
            f"the points lie in a small patch about x = {x:.12g}, y = {y:.12g}, far from the origin; "
            f"give {setting('center', (x, y))}"
        )


def settled_disc(given: dict[str, Any], points: Points | Lattice, reach: Callable[[], float]) -> Disc:
    radius = given["radius"] if "radius" in given else reach()
    return make_disc(radius, given.get("inner_radius", 0.0), points.center or (0.0, 0.0))
