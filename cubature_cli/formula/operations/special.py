"""The entries for special functions, whose values come from scipy."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import EPS
from ...base.errors import InputError
from .. import series
from ..series import Series
from ..tree import PI, Node, number
from .common import branch_point, relative, scipy_special, smooth, steep
from .entry import Locus, Operation, Scaling
from .nodes import combine

# The tests measure the rounding of scipy's functions up to these orders.
HIGHEST_BESSEL_ORDER = 500
HIGHEST_ZERNIKE_ORDER = 200

# The error function

_erf, _erfc = scipy_special("erf"), scipy_special("erfc")
_ERF_SLOPE = 2 / math.sqrt(math.pi)  # at zero


def _bell(a: Series) -> Series:
    return series.exp(series.negative(series.multiply(a, a)))


# The gamma function

_gamma, _digamma = scipy_special("gamma"), scipy_special("psi")


def _gamma_series(a: Series) -> Series:
    """From log Γ(a + h) − log Γ(a) = ψ(a)·h + the sum over k >= 2 of ζ(k, a)·(−h)^k / k."""
    higher = [(-1) ** k * scipy_special("zeta")(k, a[0]) / k for k in range(2, len(a))]
    return series.scale(series.exp(series.compose([0.0, _digamma(a[0]), *higher][: len(a)], a)), _gamma(a[0]))


def _gamma_roughness(a: Node) -> list[Locus]:
    """The poles are at 0, −1, −2 and so on. The sine is held at its crest from a = 1/2 on."""
    poles = combine("sin", combine("*", PI, combine("min", a, number(0.5))))
    return [Locus(poles, "singular"), Locus(a, "peak")]


def _gamma_exposed(a: Node) -> Node:
    """The reflection formula Γ(a)·Γ(1 − a) = π/sin(πa) shows the poles."""
    divisor = combine("*", combine("sin", combine("*", PI, a)), combine("gamma", combine("-", number(1), a)))
    return combine("where", combine("<", a, number(0.5)), combine("/", PI, divisor), combine("gamma", a))


# Bessel functions

# In units of EPS. Against mpmath, scipy's errors at low orders reach about 8 and 200.
_WHOLE_ORDER_ERROR, _OTHER_ORDER_ERROR = 32, 400
_QUICK_REACH = 25.0  # scipy's j0 and j1 are far quicker than jv, but past this they round the phase too much


def _bessel_series(name: str, order: Any, a: Series) -> Series:
    derivative = scipy_special(f"{name}p")
    return series.compose([derivative(order, a[0] + 0.0, k) / math.factorial(k) for k in range(len(a))], a)


def _wave_height(value: Any, slope: Any, order: Any, a: Any) -> Any:
    """Near a zero other than a = 0, the error is relative to the wave's height, not to the value."""
    return abs(value) + np.where(a == 0, 0.0, np.minimum(abs(a) / max(1, abs(order)), 1) * abs(slope))


def _low_values(order: int, a: Any) -> Any:
    if np.iscomplexobj(a):
        return scipy_special("jv")(order, a)
    values = scipy_special(f"j{order}")(a)
    if np.count_nonzero(is_far := np.abs(a) > _QUICK_REACH):
        values = np.array(values)
        values[is_far] = scipy_special("jv")(order, np.asarray(a)[is_far])
    return values


def _low_slope(order: int, value: Any, a: Any) -> Any:
    if order == 0:
        return -_low_values(1, a)
    return _low_values(0, a) - np.where(a == 0, 0.5, value / np.where(a == 0, 1.0, a))


def _low_bessel(order: int, scaling: Scaling) -> Operation:
    def rounding(value: Any, a: Any) -> Any:
        return _WHOLE_ORDER_ERROR * EPS * _wave_height(value, _low_slope(order, value, a), order, a)

    return Operation(
        name=f"j{order}",
        ufuncs=(f"j{order}",),
        values=partial(_low_values, order),
        taylor=lambda a: _bessel_series("jv", order, a),
        slopes=lambda value, a: (_low_slope(order, value, a),),
        rounding=rounding,
        scaling=scaling,
        roughness=steep,
    )


def _bessel(name: str, is_regular: bool, *other_ufuncs: str) -> Operation:
    """J and I are regular: at a whole order they are entire. Y and K are always singular at zero."""
    values, slope = scipy_special(name), scipy_special(f"{name}p")

    def check(order: Node, _: Node) -> None:
        if order.value is None or order.is_complex:
            raise InputError(f"{name} takes its order first, and that must be a real constant")
        if not abs(order.value) <= HIGHEST_BESSEL_ORDER:
            raise InputError(
                f"the order of {name} is {order.value:g}, past the limit of ±{HIGHEST_BESSEL_ORDER}"
            )

    def rounding(value: Any, order: Any, a: Any) -> Any:
        # The factor a^order is formed as an exponential, which magnifies the rounding of its exponent,
        # and that of the order itself.
        exponent = abs(order) * (1 + abs(np.log(np.where(a == 0, 1, abs(a)) / (1 + abs(order)))))
        least = _OTHER_ORDER_ERROR if order % 1 else _WHOLE_ORDER_ERROR
        return EPS * (least + 4 * exponent + 4 * abs(a)) * _wave_height(value, slope(order, a), order, a)

    def roughness(order: Node, a: Node) -> list[Locus]:
        if is_regular and float(np.real(order.value or 0)).is_integer():
            return steep(a)
        decay = [Locus(combine("neg", a), "peak")] if name == "kv" else []
        return branch_point(a) + decay

    def power_at_zero(order: Fraction) -> Fraction:
        if not is_regular:
            return -abs(order)
        return abs(order) if order.denominator == 1 else order

    return Operation(
        name=name,
        spellings=(f"bessel{name[0]}", f"{name[0]}n") if name != "iv" else ("besseli",),
        ufuncs=(name, *other_ufuncs),
        arity=2,
        check=check,
        values=lambda order, a: values(order, a + 0.0),  # see `principal`
        taylor=lambda order, a: _bessel_series(name, order[0], a),
        slopes=lambda _, order, a: (0.0, slope(order, a)),
        rounding=rounding,
        scaling=Scaling.BESSEL,
        roughness=roughness,
        power_at_zero=power_at_zero,
    )


# Zernike's radial polynomials. R(n, m, ρ) = ρ^m·P(2ρ² − 1), where P is the Jacobi polynomial of degree
# (n − m)/2 with parameters (0, m). Its recurrence is stable, where the sum of powers of ρ loses all its
# digits by n = 50.


def _jacobi(n: float, m: float, t: Any, times: int = 0) -> Any:
    """P(t), or a derivative, which is again a Jacobi polynomial."""
    degree = int(n - m) // 2  # as an int, it makes scipy use the recurrence
    if times > degree:
        return 0.0
    factor = math.prod((degree + m + k) / 2 for k in range(1, times + 1))
    return factor * scipy_special("eval_jacobi")(degree - times, times, m + times, t)


def _radial(n: float, m: float, rho: Any) -> Any:
    return np.power(rho, m) * _jacobi(n, m, 2 * rho * rho - 1)


def _radial_series(orders: Series, angular_orders: Series, rho: Series) -> Series:
    n, m = orders[0], angular_orders[0]
    t = series.shifted(series.scale(series.multiply(rho, rho), 2.0), -1.0)
    terms = [_jacobi(n, m, t[0], k) / math.factorial(k) for k in range(len(t))]
    return series.multiply(series.power(rho, m), series.compose(terms, t))


def _radial_slope(n: float, m: float, rho: Any) -> Any:
    return _radial_series([n], [m], [rho, 1.0])[1]


def _radial_rounding(value: Any, n: float, m: float, rho: Any) -> Any:
    """Each step of the recurrence adds an error, relative to the polynomial's height; and 2ρ² − 1 has one."""
    t = 2 * rho * rho - 1
    height = np.minimum(1.0, abs(rho) ** m * abs(_jacobi(n, m, -1.0)))
    return EPS * (4 * (n + 1) * np.maximum(height, abs(value)) + abs(rho**m * _jacobi(n, m, t, 1)))


def zernike(make: Callable[..., Node], n: Node, m: Node, rho: Node, phi: Node) -> Node:
    """The term whose mean square over ρ <= 1 is 1. `make` builds a node from an operation and arguments."""
    if any(order.value is None or order.is_complex or order.value.real % 1 for order in (n, m)):
        raise InputError("the orders of zernike(n, m) must be constant whole numbers")
    degree, turns = (int(np.real(order.value or 0)) for order in (n, m))
    if degree > HIGHEST_ZERNIKE_ORDER:
        raise InputError(f"the order of zernike is {degree:g}, past the limit of {HIGHEST_ZERNIKE_ORDER}")
    if abs(turns) > degree or (degree - turns) % 2:
        raise InputError(
            f"zernike(n, m) needs |m| <= n with n - m even, not n = {degree:g} and m = {turns:g}"
        )
    radial = make("zernike_radial", degree, abs(turns), rho)
    if turns == 0:
        return make("*", make("sqrt", degree + 1), radial)
    wave = make("cos" if turns > 0 else "sin", make("*", abs(turns), phi))
    return make("*", make("*", make("sqrt", 2 * degree + 2), radial), wave)


TABLE = (
    Operation(
        name="erf",
        ufuncs=("erf",),
        values=_erf,
        taylor=series.from_slope(_erf, lambda a: series.scale(_bell(a), _ERF_SLOPE)),
        slopes=lambda _, a: (_ERF_SLOPE * np.exp(-a * a),),
        rounding=relative(4, 512),  # off the real axis, scipy's erf is good to about 13 digits
        scaling=Scaling.SIMPLE_ZERO,
        roughness=steep,
    ),
    Operation(
        name="erfc",
        ufuncs=("erfc",),
        values=_erfc,
        taylor=series.from_slope(_erfc, lambda a: series.scale(_bell(a), -_ERF_SLOPE)),
        slopes=lambda _, a: (_ERF_SLOPE * np.exp(-a * a),),
        # Its factor exp(−a²) magnifies the rounding of a².
        rounding=lambda value, a: relative(8, 512)(value) + 2 * EPS * abs(a * a * value),
        scaling=Scaling.NONE,
        roughness=steep,
    ),
    Operation(
        name="gamma",
        ufuncs=("gamma",),
        real_only=True,
        values=_gamma,
        taylor=_gamma_series,
        slopes=lambda value, a: (value * _digamma(a),),
        rounding=relative(8, 8),
        scaling=Scaling.NONE,
        roughness=_gamma_roughness,
        exposed=_gamma_exposed,
    ),
    _low_bessel(0, Scaling.NONE),
    _low_bessel(1, Scaling.SIMPLE_ZERO),
    _bessel("jv", True),
    _bessel("yv", False, "yn"),
    _bessel("iv", True),
    _bessel("kv", False, "kn"),
    Operation(
        name="zernike_radial",
        is_typed=False,
        ufuncs=(),
        arity=3,
        real_only=True,
        values=_radial,
        taylor=_radial_series,
        slopes=lambda _, n, m, rho: (0.0, 0.0, _radial_slope(n, m, rho)),
        rounding=_radial_rounding,
        scaling=Scaling.NONE,
        roughness=smooth,
    ),
)
