"""Enclosures of Bessel functions.

FLINT's own radii are useless on wide balls. So each function is evaluated at the middle of the ball, and the
mean value theorem adds a bound on its derivative times the radius. Every derivative is a sum of functions of
neighbouring orders, so bounds on the functions serve for both. They come from these integrals, with
x = Re z:

- Bessel's, for J of whole order n: π·J(z) = ∫ cos(z·sin θ − nθ) over [0, π]. So |J(z)| <= exp|Im z|.
- Poisson's, for J of order ν >= −1/2: J(z)·Γ(ν + 1)/(z/2)^ν is a mean of cos(z·cos θ).
- For x > 0, K(z) = ∫ exp(−z·cosh t)·cosh(νt) over t > 0. So |K(z)| <= K(x), which falls with x and grows with
  |ν|; and as cosh t > exp(t)/2, K(x) <= Γ(ν)·(2/x)^ν for ν > 0. As cosh t >= 1, exp(x)·K(x) falls too.
- Schläfli's, for x > 0: π·Y(z) = ∫ sin(z·sin θ − νθ) − ∫ exp(−z·sinh t)·(exp(νt) + exp(−νt)·cos(νπ)). As
  sinh t >= cosh t − 1, |Y(z)| <= exp|Im z| + (2/π)·exp(x)·K(x), which falls with x.
"""

from collections.abc import Callable

from flint import acb, arb, ctx

from .balls import UNKNOWN, Ball, around_zero, narrower, spread

# FLINT sums power series that cancel: at 192 bits, K0(90) has no correct digit. More bits restore them.
_ENOUGH_BITS = 100
_MORE_BITS = (1, 2, 4, 16)


def at_point(function: Callable[[Ball], Ball], z: Ball) -> Ball:
    """At the middle of z. FLINT's real K is far slower than its complex one."""
    point, bits = acb(z.mid()), ctx.prec
    for times in _MORE_BITS:
        with ctx.workprec(times * bits):
            value = function(point)
        if value.rel_accuracy_bits() >= _ENOUGH_BITS:
            break
    return value if isinstance(z, acb) else value.real


def about_middle(function: Callable[[Ball], Ball], z: Ball, most: Ball, most_slope: Ball) -> Ball:
    """`most` and `most_slope` bound the function and its derivative on z."""
    is_complex, change = isinstance(z, acb), most_slope * spread(z)
    if not change < most:
        return around_zero(most, is_complex)
    return at_point(function, z) + around_zero(change, is_complex)


def whole_j(z: Ball, order: Ball) -> Ball:
    most = z.imag.abs_upper().exp()
    return about_middle(lambda point: point.bessel_j(order), z, most, most)


def series(w: Ball, b: Ball) -> Ball:
    """The sum of w^k/(k!·Γ(b + k)), for b >= 1/2. It is entire, and its derivative is that for b + 1.

    I(z) of order ν is (z/2)^ν times this at w = z²/4 and b = ν + 1, and J(z) is the same at w = −z²/4.
    """
    if not b >= 0.5:
        return UNKNOWN

    def function(point: Ball) -> Ball:
        return point.hypgeom_0f1(b, regularized=True)

    if isinstance(w, arb) and w > 0 and w.rel_accuracy_bits() < _ENOUGH_BITS:  # it rises
        return at_point(function, w.lower()).union(at_point(function, w.upper()))
    # |Im z| for J is 2·Re √w, which grows with both Re w and |Im w|.
    furthest = acb(w.real.upper(), w.imag.abs_upper())
    most = (2 * furthest.sqrt().real).exp() * b.rgamma()
    return about_middle(function, w, most, most / b)


def _most_k(z: Ball, order: Ball) -> Ball:
    """A bound on |K|. A narrow ball can do with a crude one, which is far quicker."""
    x = z.real.lower()
    if z.rel_accuracy_bits() < _ENOUGH_BITS:
        return at_point(lambda point: point.bessel_k(order), x)
    power = order.abs_upper().max(1).upper()
    near = x.min(power)
    return power.gamma() * (2 / near) ** power * (near - x).exp()


def _most_y(z: Ball, order: Ball) -> Ball:
    return z.imag.abs_upper().exp() + 2 / arb.pi() * z.real.lower().exp() * _most_k(z, order)


def k(z: Ball, order: Ball) -> Ball:
    def function(point: Ball) -> Ball:
        return point.bessel_k(order)

    if not z.real.lower() > 0:
        return UNKNOWN
    if isinstance(z, arb) and z.rel_accuracy_bits() < _ENOUGH_BITS:  # it falls
        return at_point(function, z.lower()).union(at_point(function, z.upper()))
    return about_middle(function, z, _most_k(z, order), _most_k(z, abs(order) + 1))


def y(z: Ball, order: Ball) -> Ball:
    if not z.real.lower() > 0:
        return UNKNOWN
    return about_middle(lambda point: point.bessel_y(order), z, _most_y(z, order), _most_y(z, abs(order) + 1))


def tamed(function: Callable[[Ball, Ball], Ball]) -> Callable[[Ball, Ball, Ball], Ball]:
    """z^power times K or Y, where the power is positive and at least |order|. This is bounded near zero.

    The caller vouches that z is positive on real points, though its ball may hold zero.
    """

    def enclosure(z: Ball, order: Ball, power: Ball) -> Ball:
        direct = z**power * function(z, order) if z.real > 0 else UNKNOWN
        if isinstance(z, acb):
            return direct
        x = z.abs_upper()
        return narrower(direct, around_zero(x**power + x.exp() * power.gamma() * 2**power, False))

    return enclosure
