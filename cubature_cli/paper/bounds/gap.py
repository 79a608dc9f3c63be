"""Bounds on |hybrid − polyharmonic|, for each unit of D4 = sup |∂⁴f/∂r⁴|.

On each ray, the difference of the two rules is a functional L(g) = Σ weights·g(nodes) that is zero on cubics,
since the spline reproduces them. By Peano's theorem |L(g)| <= D4·∫|K|, with the kernel K(t) = L((· − t)₊³)/6.

- The *sharp* bound adds up those integrals over the rays.
- The *corrected* bound is 2·√π·C·h⁴·‖w‖, with h the spacing of the rings, and C the spline's worst error
  at one point, itself the norm of a Peano kernel.
- The *printed* bound is the paper's √π·(5/384)·h⁴·‖w‖. It can fail: see docs/errata.md.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...base.arrays import Array
from ...rules.hybrid import knots, spline_weights
from ...rules.polyharmonic import angular_factors
from ...rules.rule import Rule, Sizes
from ...weights.weight import Weight

PRINTED_CONSTANT = 5 / 384
_CELLS_AT_ONCE = 1_000_000  # of a kernel's table; a dozen such arrays are alive together
# The influence of one end of a spline falls by 2 − √3 = 0.27 a knot, so over this many it is below rounding.
_KNOTS_FOR_ANY = 30
# A kernel is cut into this many pieces between knots. Only a piece on which it changes sign is overestimated,
# so fewer would loosen the bound but never break it. The spline's constant, found once, can afford double.
_PIECES_A_KNOT = 8


@dataclass(frozen=True)
class GapBounds:
    sharp: float
    corrected: float
    printed: float

    def times(self, d4: float) -> "GapBounds":
        return GapBounds(d4 * self.sharp, d4 * self.corrected, d4 * self.printed)


def peano_norms(nodes: Array, weights: Array, pieces: int) -> Array:
    """∫ |K| over [0, 1] for each column's functional Σ weights·g(nodes), which must be zero on cubics.

    Its Peano kernel K(t) = Σ weights·(nodes − t)₊³/6 is a cubic between nodes. The mean size of a
    cubic's Bernstein coefficients bounds its own from above, and closely once the pieces are short.
    """
    points = np.concatenate([nodes, np.arange(pieces + 1) / pieces])
    falling = np.argsort(-points, kind="stable")
    d = -np.diff(points[falling])[:, None]
    third = np.cumsum(np.pad(weights, ((0, pieces + 1), (0, 0)))[falling], axis=0)[:-1]

    def at_upper_ends(steps: Array) -> Array:
        return np.cumsum(steps, axis=0) - steps

    second = at_upper_ends(third * d)
    first = at_upper_ends(d * (second + third * d / 2))
    rise = d * (first + d * (second / 2 + third * d / 6))
    value = at_upper_ends(rise)
    bernstein = (value, value + first * d / 3, value + d * (2 * first / 3 + second * d / 6), value + rise)
    return (d * sum(map(abs, bernstein))).sum(axis=0) / 4


@cache
def spline_constant(N1: int, has_center: bool) -> float:
    """The least C with |g − spline| <= C·h⁴·sup |g''''| on these knots."""
    if N1 > _KNOTS_FOR_ANY:
        return spline_constant(_KNOTS_FOR_ANY, has_center)
    at = knots(N1, has_center)

    def errors(z: Array) -> Array:
        spline = spline_weights(at, z, np.ones(len(z)), np.arange(len(z)), len(z))
        columns = np.vstack([spline, -np.eye(len(z))])
        return peano_norms(np.concatenate([at, z]), columns, 2 * _PIECES_A_KNOT * N1) * N1**4

    # The worst point is the centre where the spline is extrapolated, and else lies in an end cell.
    lo, hi = 0.0, has_center / N1
    for _ in range(3 if has_center else 0):  # each narrows it sixteenfold
        points = np.linspace(lo, hi, 33)
        lo, hi = points[np.clip(errors(points).argmax() + np.array([-1, 1]), 0, 32)]
    return float(errors(np.array([(lo + hi) / 2]))[0])


def gap_bounds(weight: Weight, sizes: Sizes, rule: Rule, has_center: bool) -> GapBounds:
    """The bounds for D4 = 1. `rule` is the hybrid rule of this weight and these sizes."""
    rules, width = weight.gauss(sizes.N, sizes.K), weight.disc.width
    scale = math.sqrt(math.pi) * (width / sizes.N1) ** 4 * weight.norm(sizes.K)
    corrected = 2 * spline_constant(sizes.N1, has_center) * scale
    # A knot at 0 adds nothing to a kernel on [0, 1], so the last N1 rings are all that count.
    nodes = np.concatenate([knots(sizes.N1, False), *(gauss.tau for gauss in rules)])
    hybrid = rule.weights[-sizes.N1 * sizes.M :].reshape(sizes.N1, sizes.M)
    angular = [angular_factors(gauss, sizes.M) for gauss in rules]
    pieces, sharp = _PIECES_A_KNOT * sizes.N1, 0.0
    step = max(1, _CELLS_AT_ONCE // (len(nodes) + pieces))
    for start in range(0, sizes.M, step):
        rays = slice(start, start + step)
        polyharmonic = (
            np.outer(-gauss.weights, factors[rays]) for gauss, factors in zip(rules, angular, strict=True)
        )
        sharp += float(peano_norms(nodes, np.vstack([hybrid[:, rays], *polyharmonic]), pieces).sum())
    # Past a few thousand rings, rounding inflates the kernels; the corrected bound holds in any case.
    return GapBounds(min(sharp * width**4, corrected), corrected, PRINTED_CONSTANT * scale)
