"""Intervals that provably hold the integral of f·w.

The path of a proof: `lowering` rewrites the formula in polar form, `charts` factors out its behaviour at
the edges, `search` refines `cells` until their enclosures (`gauss`, `switches`, `points`) are narrow,
and `certificate` rounds their sum outward. Only `certificate` and `effort` import without python-flint.
"""

from .certificate import SECONDS, Certificate, certify
from .effort import NoProof

__all__ = ["SECONDS", "Certificate", "NoProof", "certify"]
