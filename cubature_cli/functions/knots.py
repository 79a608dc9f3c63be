"""Find where in the plane the knots lie, of the tables in which a Python function has looked things up.

At the first call, the arguments of each look-up are known at every point. They are fitted by the usual forms:

    a + b·x + c·y                        its knots are straight lines
    a + b·r, a + b·r² or a + b·log r     circles about the centre
    a + b·phi                            rays
    b·(the distance from another point)  circles about that, which go into a hint

A form may fit only at those points, and the function may be rough in other ways too. So it is still sampled
and audited as a black box is, but within the pieces.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from ..base.arrays import Array
from ..base.disc import TURN, Disc
from ..formula.operations import combine
from ..formula.parser import parse
from ..formula.tree import Node, number
from .meshes import Circles, Grid, Mesh, Moved, affine_fit, cross, lines_where, wedges
from .tape import Lookup

_MOST_CURVES = 64  # in a hint, unless they are evenly spaced: each is one more formula at every node
_EVEN = 1e-13  # of their span: knots this near to even steps are on them


def placed(lookups: Sequence[Lookup], disc: Disc, is_polar: bool) -> tuple[tuple[Mesh, ...], list[Node]]:
    """Their meshes, and hints for the knots that make none. With `is_polar`, their points are r and phi."""
    found: list[Mesh | Node] = []
    with np.errstate(all="ignore"):
        for each in lookups:
            x, y = disc.xy(*each.points) if is_polar else each.points
            fits = [affine_fit(argument, x, y) for argument in each.arguments]
            if isinstance(each.knots, np.ndarray | Grid) and not _is_turned(fits):
                by_axis = (each.knots.x, each.knots.y) if isinstance(each.knots, Grid) else (each.knots,)
                for knots, argument, fit in zip(by_axis, each.arguments, fits, strict=True):
                    if fit is None:
                        found += _curved(knots, argument, x, y, disc, each.points if is_polar else None)
                    else:
                        found.append(lines_where(fit[0], complex(*fit[1:]), knots))
            elif all(fit is not None for fit in fits) and not isinstance(each.knots, np.ndarray):
                offset, along_x, along_y = np.array([1, 1j]) @ np.array(fits)
                if determinant := float(cross(along_x, along_y)):
                    first = complex(along_y.imag, -along_x.imag) / determinant
                    second = complex(-along_y.real, along_x.real) / determinant
                    found.append(
                        Moved(each.knots, -offset.real * first - offset.imag * second, first, second)
                    )
    hints = [each for each in found if isinstance(each, Node)]
    return tuple(each for each in found if not isinstance(each, Node)), hints


def _is_turned(fits: list[Array | None]) -> bool:
    return len(fits) == 2 and all(fit is not None and fit[1:].all() for fit in fits)


def _curved(
    knots: Array, argument: Array, x: Array, y: Array, disc: Disc, polar: tuple[Array, Array] | None
) -> Iterator[Mesh | Node]:
    z = (x - disc.center[0]) + 1j * (y - disc.center[1])
    r, phi = polar or (abs(z), np.angle(z))
    is_off = r > 0
    for form, inverse in ((r, np.positive), (r * r, np.sqrt), (np.log(r), np.exp)):
        if (fit := affine_fit(argument[is_off], form[is_off], slack=disc.shift / disc.radius)) is not None:
            radii = inverse((knots - fit[0]) / fit[1])
            yield Circles(radii[np.isfinite(radii)])
            return
    for start in (0.0, -np.pi):
        angle = (phi[is_off] - start) % TURN + start
        if (fit := affine_fit(argument[is_off], angle, slack=disc.shift / disc.radius)) is not None:
            angles = (knots - fit[0]) / fit[1]
            yield wedges(np.append(angles[(angles > start) & (angles < start + TURN)], start), disc)
            return
    for power in (2, 1):  # the argument is a distance, or its square
        if (fit := affine_fit(argument**power, z.real, z.imag, abs(z) ** 2, slack=4.0)) is not None and fit[
            3
        ] > 0:
            a, b = (np.array(disc.center) - fit[1:3] / (2 * fit[3])).tolist()
            rest = fit[0] - (fit[1] ** 2 + fit[2] ** 2) / (4 * fit[3])
            radii = np.sqrt((knots[knots > 0] ** power - rest) / fit[3])
            names = {"a": number(a), "b": number(b)}
            apart = abs(complex(a, b) - complex(*disc.center))
            is_met = (abs(radii - apart) < disc.radius) & (radii > _EVEN**0.5 * disc.radius)
            yield from steps_at(parse("hypot(x - a, y - b)", names=names), radii[is_met])
            return


def steps_at(formula: Node, levels: Array) -> Iterator[Node]:
    """A formula that jumps wherever this one has one of the values, if there is one that is short enough."""
    if len(levels) > 2 and np.ptp(np.diff(levels)) <= _EVEN * np.ptp(levels):
        names = {
            "t": formula,
            "a": number(levels[0]),
            "h": number((levels[-1] - levels[0]) / (len(levels) - 1)),
        }
        yield parse("floor((t - a)/h)", names=names)
    elif 0 < len(levels) <= _MOST_CURVES:
        yield reduce(
            lambda a, b: combine("+", a, b), (combine("<", formula, number(each)) for each in levels)
        )
