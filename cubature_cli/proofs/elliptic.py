"""Enclosures of the complete elliptic integrals, and of their derivatives, as functions of p = 1 − m.

All are means M(p; q, n) of b^q over a quarter turn, where b = cos²θ + p·sin²θ and the weight is sin^2n θ.
K is π/2·M(p; −1/2, 0), and E is π/2·M(p; 1/2, 0). M is the hypergeometric function
F(−q, n + 1/2; n + 1; 1 − p), and its derivative is q·(n + 1/2)/(n + 1)·M(p; q − 1, n + 1).

On real balls M is monotonic. On a complex ball that avoids the negative real axis, let c = cos(arg(p)/2).
Then |b| lies between c·(cos²θ + |p|·sin²θ) and that without the c. So it lies between c·min(1, |p|) and
max(1, |p|), which bounds M; and sin²θ/|b| <= 1/(c·|p|), which bounds its derivative.
"""

from fractions import Fraction

from flint import acb, arb

from .balls import UNKNOWN, Ball, around_zero, narrower, rational
from .bessel import about_middle, at_point

TAMING_POWER = Fraction(1, 64)  # any outgrows a logarithm, such as that of K or of a Bessel function


def mean(p: Ball, q: Ball, n: Ball) -> Ball:
    def function(point: Ball) -> Ball:
        if point == 1:  # exactly, so that the algebra can see K − E vanish there
            return acb(1)
        if n.is_zero():
            return ((1 - point).elliptic_e() if q > 0 else (1 - point).elliptic_k()) * 2 / arb.pi()
        return (1 - point).hypgeom_2f1(-q, n + 0.5, n + 1)

    if isinstance(p, arb) and not (p > 0 or (p >= 0 and q > 0)):
        return UNKNOWN
    if isinstance(p, arb) and (p.is_exact() or p.rel_accuracy_bits() < 100):
        return at_point(function, p.lower()).union(at_point(function, p.upper()))
    least, c = p.abs_lower(), (acb(p).arg().abs_upper() / 2).cos().lower()
    if not (least > 0 and c > 0):
        return UNKNOWN
    most = (p.abs_upper().max(1) if q > 0 else c * least.min(1)) ** q
    return about_middle(function, p, most, abs(q) * most / (c * least))


def tamed_k(p: Ball) -> Ball:
    """p^t·M(p; −1/2, 0), for the taming power t. The caller vouches that p is positive on real points.

    It is bounded: b >= (cos²θ)^(1 − 2t)·(p·sin²θ)^2t, which leaves the beta function B(t, 1/2 − t)/π.
    """
    t = rational(TAMING_POWER)
    direct = p**t * mean(p, arb(-0.5), arb(0)) if p.real > 0 else UNKNOWN
    if isinstance(p, acb):
        return direct
    return narrower(direct, around_zero(t.gamma() * (0.5 - t).gamma() / arb.pi() ** 1.5, False))
