"""Intervals that provably hold the integral of f·w.

The path of a proof:

1. `poles` chooses one of the `frames`, which are polar coordinates. `lowering` spells the formula in them
   with a few `primitives`, and `cancellations` and `even_roots` rewrite what balls cannot see. These rest on
   exact algebra: `algebra`, `polar`, `polynomials`, `ranges`, `derivatives` and `complex_parts`.
   With polygons, `tiles` makes a frame for each of the pieces between their edges, fitted to any
   `straight` lines on which the integrand is singular.
2. `charts` factor out the integrand's behaviour at each edge, with `powers` and `taylor`.
3. `search` refines `cells`, a step of `refinement` at a time, until their enclosures are narrow. `switches`
   cut them along kinks and jumps (`signs`, `curves`, `fans`), `gauss` integrates the smooth ones, and
   `points` bounds those at a singular point. `obstacles` words a failure.
4. `certificate` rounds the sum outward.

`balls`, `evaluator`, `bessel` and `elliptic` do the arithmetic. Only `certificate` and `effort` import
without FLINT.
"""

from .certificate import SECONDS, Certificate, certify
from .effort import NoProof

__all__ = ["SECONDS", "Certificate", "NoProof", "certify"]
