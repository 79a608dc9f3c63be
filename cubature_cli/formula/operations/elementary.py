"""The entries for arithmetic and the elementary functions."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from .. import series
from ..tree import Node, number
from .common import (
    EXACT,
    LIBRARY,
    NEAREST,
    branch_point,
    principal,
    scipy_special,
    smooth,
    steep,
    where_equal,
    zeros,
)
from .entry import Locus, Operation, Scaling
from .nodes import combine

# Values

_MOST_EXACT_POWER = 64  # with MOST_BITS, this keeps a folded power to a quarter of a million bits


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent == 2:
        return np.square(base)
    if isinstance(exponent, float | complex) and exponent in (3, 4):  # pow is ten times slower than products
        square = base * base
        return square * (base if exponent == 3 else square)
    return np.asarray(base + 0.0) ** exponent


def _log1p(a: Any) -> Any:
    """numpy's forms 1 + a if a is complex, which loses the digits of a small a."""
    return scipy_special("log1p")(a + 0.0) if np.iscomplexobj(a) else np.log1p(a)


def _imag(a: Any) -> Any:
    """An undefined real number must not pass for one with no imaginary part."""
    return np.imag(a) if np.iscomplexobj(a) else 0.0 * a


def _exact_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    is_small = exponent.denominator == 1 and abs(exponent) <= _MOST_EXACT_POWER
    return base ** int(exponent) if is_small else None


# Rounding


def _power_rounding(value: Any, base: Any, exponent: Any) -> Any:
    """A complex power is exp(exponent·log(base)), which turns the product's rounding into a relative one."""
    if not np.iscomplexobj(value):
        return LIBRARY(value)
    return LIBRARY(value) * (1 + abs(exponent * np.log(np.where(base == 0, 1, base) + 0j)))


# Roughness

_PEAKED_POWER = 30  # beyond this, cos(t)^n is a peak with a standard deviation under 0.2


def _power_roughness(base: Node, exponent: Node) -> list[Locus]:
    power, peak = exponent.value, []
    if power is None or abs(power) > _PEAKED_POWER:
        peak = [Locus(combine("*", exponent, combine("log", combine("abs", base))), "peak")]
    if power is None and base.value == 0:
        return [Locus(exponent, "singular"), *peak]  # it leaps from infinity to zero
    if power is None or power.imag or power.real % 1:
        return branch_point(base) + peak
    return zeros(base, "singular") + peak if power.real < 0 else peak


def _arcsine_roughness(a: Node) -> list[Locus]:
    return branch_point(combine("-", number(1), combine("*", a, a)))


def _atan_roughness(a: Node) -> list[Locus]:
    off_the_axis = branch_point(combine("+", number(1), combine("*", a, a))) if a.is_complex else []
    return steep(a) + off_the_axis


def _tanh_roughness(a: Node) -> list[Locus]:
    off_the_axis = zeros(combine("cosh", a), "singular") if a.is_complex else []
    return steep(a) + off_the_axis


def _acosh_roughness(a: Node) -> list[Locus]:
    far_end = zeros(combine("+", a, number(1)), "singular") if a.is_complex else []
    return branch_point(combine("-", a, number(1))) + far_end


def _exp_roughness(a: Node) -> list[Locus]:
    return [Locus(a, "peak"), Locus(a, "step")]


# Exposed forms

_LOGARITHMIC = 1e9  # beyond this, asinh(a) is log(2a) to within 1/(4a²)


def _by_size(a: Node, limit: float, small: Node, large: Node) -> Node:
    return combine("where", combine("<", combine("abs", a), number(limit)), small, large)


def _log_of_one(sign: str, a: Node) -> Node:
    return combine("log", combine(sign, number(1), a))


def _atanh_exposed(a: Node) -> Node:
    """Half of log(1 + a) − log(1 − a) shows the poles, but would lose the digits of a small a."""
    if a.is_complex:
        return combine("atanh", a)
    difference = combine("-", _log_of_one("+", a), _log_of_one("-", a))
    return _by_size(a, 0.5, combine("atanh", a), combine("/", difference, number(2)))


def _asinh_exposed(a: Node) -> Node:
    """As a logarithm, it takes an argument that is too large for a float."""
    if a.is_complex:
        return combine("asinh", a)
    logarithm = combine("log", combine("*", number(2), combine("abs", a)))
    return _by_size(a, _LOGARITHMIC, combine("asinh", a), combine("*", combine("sign", a), logarithm))


def _acosh_exposed(a: Node) -> Node:
    """acosh(a) = 2·asinh(sqrt((a − 1)/2)) shows the root at a = 1."""
    if a.is_complex:
        return combine("acosh", a)
    half_gap = combine("/", combine("-", a, number(1)), number(2))
    return combine("*", number(2), _asinh_exposed(combine("sqrt", half_gap)))


def _acos_exposed(a: Node) -> Node:
    """acos(a) = 2·asin(sqrt((1 − a)/2)) shows the root at a = 1."""
    if a.is_complex:
        return combine("acos", a)
    half_gap = combine("/", combine("-", number(1), a), number(2))
    return combine("*", number(2), combine("asin", combine("sqrt", half_gap)))


# Families of entries


def _extreme(name: str, ufuncs: tuple[np.ufunc, ...], takes_first: np.ufunc) -> Operation:
    return Operation(
        name=name,
        ufuncs=tuple(ufunc.__name__ for ufunc in ufuncs),
        arity=2,
        chains=True,
        real_only=True,
        values=ufuncs[0],
        exact=lambda a, b: a if takes_first(a, b) else b,
        taylor=lambda a, b: series.select(takes_first, a, b),
        slopes=lambda value, a, b: (1.0 * (value == a), 1.0 * (value == b)),
        rounding=EXACT,
        scaling=Scaling.HOMOGENEOUS,
        roughness=where_equal("kink"),
        branches=lambda a, b: [a, b],
    )


def _part(name: str, values: Callable[[Any], Any], *ufuncs: str) -> Operation:
    """A part of a complex number, or its conjugate. Each is linear over the reals."""
    return Operation(
        name=name,
        spellings=ufuncs,
        ufuncs=ufuncs,
        real_valued=name != "conj",
        values=values,
        taylor=lambda a: [values(term) for term in a],
        slopes=lambda _, a: (1.0 if np.iscomplexobj(a) else abs(values(1.0)),),
        rounding=EXACT,
        scaling=Scaling.HOMOGENEOUS,
        roughness=smooth,
    )


def _logarithm(name: str, ufunc: np.ufunc, log_base: float, *spellings: str) -> Operation:
    return Operation(
        name=name,
        spellings=spellings,
        ufuncs=(ufunc.__name__,),
        values=principal(ufunc),
        taylor=series.from_slope(
            principal(ufunc), lambda a: series.scale(series.power(a, -1.0), 1 / log_base)
        ),
        slopes=lambda _, a: (np.divide(1 / log_base, a),),
        rounding=LIBRARY,
        scaling=Scaling.LOGARITHM,
        roughness=branch_point,
    )


TABLE = (
    Operation(
        name="+",
        ufuncs=("add",),
        arity=2,
        values=np.add,
        exact=operator.add,
        taylor=series.add,
        slopes=lambda *_: (1.0, 1.0),
        rounding=NEAREST,
        scaling=Scaling.HOMOGENEOUS,
        roughness=smooth,
    ),
    Operation(
        name="-",
        spellings=("−", "–"),
        ufuncs=("subtract",),
        arity=2,
        values=np.subtract,
        exact=operator.sub,
        taylor=series.subtract,
        slopes=lambda *_: (1.0, 1.0),
        rounding=NEAREST,
        scaling=Scaling.HOMOGENEOUS,
        roughness=smooth,
    ),
    Operation(
        name="*",
        spellings=("×", "·", ".*"),
        ufuncs=("multiply",),
        arity=2,
        values=np.multiply,
        exact=operator.mul,
        taylor=series.multiply,
        slopes=lambda _, a, b: (b, a),
        rounding=NEAREST,
        scaling=Scaling.PRODUCT,
        roughness=smooth,
    ),
    Operation(
        name="/",
        spellings=("./",),
        ufuncs=("divide",),
        arity=2,
        values=np.divide,
        exact=operator.truediv,
        taylor=series.divide,
        slopes=lambda value, _, b: (np.divide(1, b), value / b),
        rounding=NEAREST,
        scaling=Scaling.QUOTIENT,
        roughness=lambda _, b: zeros(b, "singular"),
    ),
    Operation(
        name="^",
        spellings=("**", ".^"),
        ufuncs=("power", "float_power"),
        arity=2,
        values=_power,
        exact=_exact_power,
        taylor=series.variable_power,
        slopes=lambda value, a, b: (b * _power(a, b - 1), value * np.log(a + 0 * value)),
        rounding=_power_rounding,
        scaling=Scaling.POWER,
        roughness=_power_roughness,
    ),
    Operation(
        name="neg",
        is_typed=False,
        ufuncs=("negative",),
        values=np.negative,
        exact=operator.neg,
        taylor=series.negative,
        slopes=lambda *_: (1.0,),
        rounding=EXACT,
        scaling=Scaling.HOMOGENEOUS,
        roughness=smooth,
    ),
    Operation(
        name="sin",
        ufuncs=("sin",),
        values=np.sin,
        taylor=series.cyclic(np.sin, np.cos, lambda a: -np.sin(a), lambda a: -np.cos(a)),
        slopes=lambda _, a: (np.cos(a),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=smooth,
    ),
    Operation(
        name="cos",
        ufuncs=("cos",),
        values=np.cos,
        taylor=series.cyclic(np.cos, lambda a: -np.sin(a), lambda a: -np.cos(a), np.sin),
        slopes=lambda _, a: (np.sin(a),),
        rounding=LIBRARY,
        scaling=Scaling.NONE,
        roughness=smooth,
    ),
    Operation(
        name="tan",
        ufuncs=("tan",),
        values=np.tan,
        taylor=series.tangent(np.tan, 1.0),
        slopes=lambda value, _: (1 + value * value,),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=lambda a: zeros(combine("cos", a), "singular"),
        exposed=lambda a: combine("/", combine("sin", a), combine("cos", a)),
    ),
    Operation(
        name="asin",
        ufuncs=("arcsin",),
        values=principal(np.arcsin),
        taylor=series.from_slope(principal(np.arcsin), series.arcsine_slope),
        slopes=lambda _, a: (1 / np.sqrt(abs(1 - a * a)),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=_arcsine_roughness,
    ),
    Operation(
        name="acos",
        ufuncs=("arccos",),
        values=principal(np.arccos),
        taylor=series.from_slope(principal(np.arccos), lambda a: series.negative(series.arcsine_slope(a))),
        slopes=lambda _, a: (1 / np.sqrt(abs(1 - a * a)),),
        rounding=LIBRARY,
        scaling=Scaling.NONE,
        roughness=_arcsine_roughness,
        exposed=_acos_exposed,
    ),
    Operation(
        name="atan",
        ufuncs=("arctan",),
        values=principal(np.arctan),
        taylor=series.from_slope(
            principal(np.arctan), lambda a: series.power(series.one_plus_square(a, 1.0), -1.0)
        ),
        slopes=lambda _, a: (np.divide(1, 1 + a * a),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=_atan_roughness,
    ),
    Operation(
        name="atan2",
        ufuncs=("arctan2",),
        arity=2,
        real_only=True,
        values=lambda y, x: np.arctan2(y + 0.0, x + 0.0),  # see principal
        taylor=series.angle,
        slopes=lambda _, y, x: (np.divide(x, x * x + y * y), np.divide(y, x * x + y * y)),
        rounding=LIBRARY,
        scaling=Scaling.INVARIANT,
        roughness=lambda y, x: zeros(y, "jump") + zeros(combine("hypot", y, x), "singular"),
    ),
    Operation(
        name="sinh",
        ufuncs=("sinh",),
        values=np.sinh,
        taylor=series.cyclic(np.sinh, np.cosh),
        slopes=lambda _, a: (np.cosh(a),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=smooth,
    ),
    Operation(
        name="cosh",
        ufuncs=("cosh",),
        values=np.cosh,
        taylor=series.cyclic(np.cosh, np.sinh),
        slopes=lambda _, a: (np.sinh(a),),
        rounding=LIBRARY,
        scaling=Scaling.NONE,
        roughness=steep,
    ),
    Operation(
        name="tanh",
        ufuncs=("tanh",),
        values=np.tanh,
        taylor=series.tangent(np.tanh, -1.0),
        slopes=lambda value, _: (1 - value * value,),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=_tanh_roughness,
    ),
    Operation(
        name="asinh",
        ufuncs=("arcsinh",),
        values=principal(np.arcsinh),
        taylor=series.from_slope(
            principal(np.arcsinh), lambda a: series.power(series.one_plus_square(a, 1.0), -0.5)
        ),
        slopes=lambda _, a: (1 / np.sqrt(abs(1 + a * a)),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=_atan_roughness,  # the same branch points and cuts
        exposed=_asinh_exposed,
    ),
    Operation(
        name="acosh",
        ufuncs=("arccosh",),
        values=principal(np.arccosh),
        taylor=series.from_slope(principal(np.arccosh), series.arcosh_slope),
        slopes=lambda _, a: (1 / np.sqrt(abs(a * a - 1)),),
        rounding=LIBRARY,
        scaling=Scaling.NONE,
        roughness=_acosh_roughness,
        exposed=_acosh_exposed,
    ),
    Operation(
        name="atanh",
        ufuncs=("arctanh",),
        values=principal(np.arctanh),
        taylor=series.from_slope(
            principal(np.arctanh), lambda a: series.power(series.one_plus_square(a, -1.0), -1.0)
        ),
        slopes=lambda _, a: (np.divide(1, 1 - a * a),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=_arcsine_roughness,  # the same branch points and cuts
        exposed=_atanh_exposed,
    ),
    Operation(
        name="expm1",
        ufuncs=("expm1",),
        values=np.expm1,
        taylor=series.from_slope(np.expm1, series.exp),
        slopes=lambda _, a: (np.exp(a),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=_exp_roughness,
    ),
    Operation(
        name="log1p",
        ufuncs=("log1p",),
        values=_log1p,
        taylor=series.from_slope(_log1p, lambda a: series.power(series.shifted(a, 1.0), -1.0)),
        slopes=lambda _, a: (np.divide(1, 1 + a),),
        rounding=LIBRARY,
        scaling=Scaling.SIMPLE_ZERO,
        roughness=lambda a: branch_point(combine("+", number(1), a)),
        exposed=lambda a: _by_size(a, 0.5, combine("log1p", a), _log_of_one("+", a)),
    ),
    Operation(
        name="exp",
        ufuncs=("exp",),
        values=np.exp,
        taylor=series.exp,
        slopes=lambda value, _: (value,),
        rounding=LIBRARY,
        scaling=Scaling.NONE,
        roughness=_exp_roughness,
    ),
    _logarithm("log", np.log, 1.0, "ln"),
    _logarithm("log10", np.log10, math.log(10)),
    Operation(
        name="sqrt",
        ufuncs=("sqrt",),
        values=principal(np.sqrt),
        taylor=lambda a: series.power(a, 0.5),
        slopes=lambda value, _: (np.divide(0.5, value),),
        rounding=NEAREST,
        scaling=Scaling.ROOT,
        roughness=branch_point,
    ),
    Operation(
        name="abs",
        ufuncs=("absolute", "fabs"),
        real_valued=True,
        values=np.abs,
        exact=abs,
        taylor=series.absolute,
        slopes=lambda *_: (1.0,),
        rounding=lambda value, a: LIBRARY(value) if np.iscomplexobj(a) else 0.0,
        scaling=Scaling.HOMOGENEOUS,
        roughness=lambda a: zeros(a, "kink"),
        branches=lambda a: [a, combine("neg", a)],
    ),
    _extreme("min", (np.minimum, np.fmin), np.less_equal),
    _extreme("max", (np.maximum, np.fmax), np.greater_equal),
    Operation(
        name="hypot",
        ufuncs=("hypot",),
        arity=2,
        chains=True,
        real_only=True,
        values=np.hypot,
        taylor=lambda a, b: series.power(series.sum_of_squares(a, b), 0.5),
        slopes=lambda value, a, b: (np.divide(a, value), np.divide(b, value)),
        rounding=LIBRARY,
        scaling=Scaling.HOMOGENEOUS,
        roughness=lambda a, b: zeros(combine("hypot", a, b), "singular"),
    ),
    _part("real", np.real),
    _part("imag", _imag),
    _part("conj", np.conjugate, "conjugate"),
)
