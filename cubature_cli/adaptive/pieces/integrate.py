"""Integrate a product that has meshes, such as an image's, so that no rule crosses one of their lines.

    meshes   lay the factors' meshes over one another, within the disc's box
    gauss    Gauss rules take the pieces that are whole, and in which the other factors are analytic
    charts   the rest are clipped by the rims, and mapped onto squares
    atlas    those are the first cells of the ordinary pool, which takes any other roughness

Every piece is sampled, so no pixel can be missed.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...base.arrays import EPS, Array
from ...base.columns import joined, rows
from ...base.disc import Disc
from ...formula.pieces import pieces_of
from ...functions.factor import Factor, OutOfBudget
from ...functions.interpolators import table_of
from ...functions.meshes import Circles, Grid, Mesh, Polygons, areas, common_pieces, degree_of_product
from ...panels.integrand import Integrand
from ..cells.audit import NO_WITNESSES
from ..cells.pool import Estimate, Outcome, Plan, integrate_on_cells
from ..cells.reading import TooIntricate
from .atlas import Atlas, Plane
from .charts import from_center, radial_range, sorted_out
from .gauss import Ladder, Sums, are_clear, by_gauss
from .sharp import sharp_meshes

log = logging.getLogger("cubature_cli")

# Two rules can agree by chance. Among this many pieces one such hardly matters, and fewer are cheap as cells.
_MANY_PIECES = 500
_LADDER_SHARE = 0.3  # of the error allowed
_BEYOND = 1.01  # in radii: the box about the disc, whose sides then touch no rim
_NO_PIECES = np.empty((0, 4), complex)


def has_only_circles(factor: Factor) -> bool:
    """Whether whole rings can take all its knots. They can if it has none."""
    return all(isinstance(each, Circles) for each in factor.meshes)


def meshes_of(integrand: Integrand) -> list[Mesh]:
    """Those of its interpolators, and one for all its polygons. Most integrands have none."""
    meshes = [mesh for factor in integrand.callables for mesh in factor.meshes]
    lo, hi = _box(integrand.disc)
    hints = [factor.hint for factor in integrand.callables if factor.hint]
    corners = pieces_of([integrand.formula], (lo.real, hi.real, lo.imag, hi.imag), hints)
    return meshes if corners is None else [*meshes, Polygons(corners)]


@np.errstate(all="ignore")
def integrate_on_pieces(integrand: Integrand, meshes: Sequence[Mesh], plan: Plan) -> Outcome:
    """The plan's points are polar. Raises OutOfBudget only if not every piece can be sampled."""
    disc, meshes = integrand.disc, [*meshes, *sharp_meshes(integrand.hints, integrand.disc)]
    degree = degree_of_product(meshes)
    is_known = plan.resolution == np.inf
    if is_known and degree is None:  # nothing can hide, but there are kinks that only samples will show
        outcome = integrate_on_pieces(integrand, meshes, replace(plan, resolution=2 * disc.radius))
        return replace(outcome, resolution=np.inf)
    count, is_polynomial = (degree or 0) // 2 + 1, all(map(_is_polynomial, integrand.factors))
    radii = radii_of(meshes, disc)
    exact = []
    smooth, rough, crossed = [_NO_PIECES], [_NO_PIECES], [_NO_PIECES]
    for whole, cut in clipped_pieces(integrand, meshes, radii, is_polynomial):
        crossed.append(cut)
        is_plain = np.full(len(whole), is_known and (is_polynomial or len(whole) > _MANY_PIECES))
        if is_plain.any() and integrand.hints:
            is_plain = are_clear(whole, integrand.hints, disc, plan.tol)
        if is_polynomial and is_plain.any():
            sums = by_gauss(integrand, whole[is_plain], count)
            is_finite = np.isfinite(sums.l1_norm.sum(axis=1))
            is_plain[is_plain] = is_finite
            exact.append(_total(rows(sums, is_finite)))
        else:
            smooth.append(whole[is_plain])
        rough.append(whole[~is_plain])
        integrand.check_budget(sum(map(len, smooth + rough + crossed)))

    ladder = None
    if len(pieces := np.vstack(smooth)):
        ladder = Ladder(integrand, pieces, count)
        rough.append(ladder.drop(~np.isfinite(ladder.sums.change.sum(axis=1))))
        own = _total(ladder.sums)
        rough.append(
            ladder.drop(
                ladder.refine(_LADDER_SHARE * plan.tolerance(own.integral[0], own.l1_norm[0]) + 1e-300)
            )
        )

    def by_rules() -> Estimate:
        return _estimate(joined(*exact, _total(ladder.sums) if ladder else _nothing(integrand)))

    atlas = Atlas(disc, np.vstack(rough), np.vstack(crossed), radii, partial(_refuse_gaps, integrand))
    log.debug(
        "pieces: %d evaluations by Gauss rules; %d charts for cells",
        integrand.factors[0].evaluations,
        len(atlas),
    )
    outcome = _on_atlas(integrand, atlas, plan, by_rules())
    total = outcome.estimate + by_rules()
    if ladder:  # the cells may have cancelled some of its integral
        try:
            ladder.refine(_LADDER_SHARE * plan.tolerance(total.integral, total.l1_norm) + 1e-300)
        except OutOfBudget:
            outcome = replace(outcome, is_cut_short=True)
    total = outcome.estimate + by_rules()
    of_rims = EPS * disc.radius / disc.width * total.l1_norm  # their radii are rounded, however thin the ring
    return replace(outcome, estimate=replace(total, firm=total.firm + of_rims))


def radii_of(meshes: Sequence[Mesh], disc: Disc) -> Array:
    """Of the rims, and of the meshes' circles between them."""
    circles = np.concatenate([np.empty(0), *(each.radii for each in meshes if isinstance(each, Circles))])
    margin = 8 * EPS * (disc.radius + disc.shift)
    inside = circles[(circles > disc.inner_radius + margin) & (circles < disc.radius - margin)]
    return np.unique([disc.inner_radius, *inside, disc.radius])


def clipped_pieces(
    integrand: Integrand, meshes: Sequence[Mesh], radii: Array, is_polynomial: bool
) -> Iterator[tuple[Array, Array]]:
    """From the centre, some at a time: pieces that are whole, and those that must be cut into slices.

    Unless the integrand is a polynomial on each, it may be rough at the centre, and that takes slices too.
    """
    disc = integrand.disc
    lines = [each for each in meshes if not isinstance(each, Circles)]
    is_polar = any(each.coordinates == "polar" for each in integrand.callables)
    if is_polar or any("phi" in each.variables for each in integrand.hints):  # which jumps from a turn to 0
        lines.append(Grid(np.empty(0), np.array(disc.center[1:])))
    for pieces in common_pieces(lines, _box(disc)):
        pieces = from_center(pieces, disc)
        pieces = pieces[areas(pieces) > 0]
        is_whole, is_crossed = sorted_out(pieces, disc, radii)
        if not is_polynomial:
            near, far = radial_range(pieces)
            is_central = is_whole & (near < far / 4)
            is_whole, is_crossed = is_whole & ~is_central, is_crossed | is_central
        yield pieces[is_whole], pieces[is_crossed]


def _box(disc: Disc) -> tuple[complex, complex]:
    center, corner = complex(*disc.center), _BEYOND * disc.radius * (1 + 1j)
    return center - corner, center + corner


def _is_polynomial(factor: Factor) -> bool:
    """On each piece of its own mesh."""
    return table_of(factor.source) is not None or (factor.whole is not None and not factor.whole.variables)


def _on_atlas(integrand: Integrand, atlas: Atlas, plan: Plan, rest: Estimate) -> Outcome:
    """`rest` is the integral over the other pieces, which counts towards the tolerance."""
    if not len(atlas):
        return Outcome(_estimate(_nothing(integrand)), plan.resolution)

    def tolerance(integral: Array, l1_norm: Array) -> Array:
        allowed = plan.tolerance(integral + rest.integral, l1_norm + rest.l1_norm)
        return allowed - np.minimum(rest.error, _LADDER_SHARE * allowed)

    def located(polar: Array) -> Array:
        return (
            atlas.located(integrand.disc.r(polar.real) * np.exp(1j * polar.imag))[1] if len(polar) else polar
        )

    look, closer = located(np.append(plan.look, plan.witnesses.points)), plan.closer_look
    own = Plan(
        tolerance,
        plan.tol,
        plan.resolution,
        NO_WITNESSES,
        look,
        closer and (lambda width: located(closer(width))),
        atlas,
    )
    try:
        return integrate_on_cells(integrand, own)
    except TooIntricate:
        if not any(factor.meshes for factor in integrand.callables):  # whole rings can take polygons
            raise
        log.debug("pieces: the formulas show more than the limit on evaluations could follow")
        raise OutOfBudget from None


def _refuse_gaps(integrand: Integrand, places: Array) -> None:
    """The product has no value at these places. A formula may be singular there, but no interpolator."""
    disc = integrand.disc
    for factor in integrand.callables if len(places) else ():
        if table := table_of(factor.source):
            own = places + complex(*disc.center)
            lacks = ~np.isfinite(table(own.real, own.imag)).reshape(-1, len(own)).all(axis=0)
            if lacks.any():
                at = np.nonzero(lacks)[0][lacks.sum() // 2]
                raise table.no_value_at(own[at], Plane(disc).place(places[at].real, places[at].imag))


def _nothing(integrand: Integrand) -> Sums:
    return Sums(*np.zeros((5, 1, integrand.factors[0].components)))


def _total(sums: Sums) -> Sums:
    """As one row. The pieces' roundings are independent."""
    blur = np.hypot.reduce(sums.blur, axis=0, keepdims=True, initial=0.0)
    pairwise = (np.ascontiguousarray(each.T).sum(axis=1)[None] for each in vars(sums).values())
    return replace(Sums(*pairwise), blur=blur)


def _estimate(sums: Sums) -> Estimate:
    integral, l1_norm, change, carried, blur = (each[0] for each in vars(_total(sums)).values())
    return Estimate(integral, l1_norm, change, 0 * blur, carried + blur + 2 * EPS * l1_norm, 0 * blur)
