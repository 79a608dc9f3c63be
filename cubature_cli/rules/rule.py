"""Nodes and weights, and the sizes that a method builds them from."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..base.errors import InputError, about, quoted
from ..base.limits import MOST_NODES
from ..base.quiet import CALLER, quiet
from ..formula.objects import as_formula
from ..formula.parser import parse
from ..formula.tree import Node
from ..functions.calls import Source, mapper, the_function, unit_notes
from ..functions.coordinates import POLAR, read_coordinates
from ..functions.factor import Factor
from ..functions.interpolators import require_cover
from ..functions.parameters import Parameters, Params, read_parameters
from ..functions.returned import Measured
from ..functions.signatures import for_no_function, plainly_takes_x_and_y
from ..functions.terms import Term, as_args
from ..functions.workers import Workers

_BLOCK = 1 << 18  # nodes evaluated at once, so that a formula's temporaries stay small


@dataclass(frozen=True)
class Sizes:
    """In the paper's letters."""

    N: int  # Gauss points for each mode of w; or rings, in a method that has no such points
    M: int  # angles on each ring
    K: int  # the last mode of w that is kept
    N1: int  # rings of the hybrid methods


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Nodes and weights, with ∫ f·w ≈ Σ weights·f(x, y). `cubature_cli.rule` makes one.

    Attributes
    ----------
    x, y : ndarray
        The nodes, in plane coordinates.
    r, phi : ndarray
        The same nodes, measured from the disc's centre. phi is in [0, 2π).
    weights : ndarray
        One for each node, with w inside it. Some may be negative.
    disc : object
        The region, with its `radius`, `inner_radius` and `center`.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> rule = pc.rule("abs(y)", method="spectral", N=4, M=8)
    >>> rule.x.shape, round(float(3 * rule.weights.sum()), 10)
    ((32,), 4.0)
    """

    disc: Disc
    r: Array
    phi: Array
    weights: Array

    @cached_property
    def x(self) -> Array:
        return self.disc.center[0] + self.r * np.cos(self.phi)

    @cached_property
    def y(self) -> Array:
        return self.disc.center[1] + self.r * np.sin(self.phi)

    def __repr__(self) -> str:
        return f"<Rule of {len(self.weights)} nodes>"

    @quiet
    def integrate(
        self,
        function: str | Source,
        *,
        coordinates: str | None = None,
        params: Params | None = None,
        args: Any = (),
        workers: Workers = 1,
    ) -> Any:
        """Σ weights·function(x, y). There is no error estimate.

        Parameters
        ----------
        function : str or callable
            A formula in x, y, r and phi, or a function f(x, y) of arrays or of numbers.
        coordinates : {"xy", "yx", "polar", "radial", "points"}, default "xy"
            How a Python function takes its point, as for `cubature_cli.integrate`.
        params : dict, optional
            Values for names in the formula, or in the function's signature.
        args : tuple, optional
            What a Python function takes after its point.
        workers : int, str or callable, default 1
            Processes for a Python function, a Dask scheduler's address, or a function that works like `map`.

        Returns
        -------
        float, complex or ndarray
            An array for a vector-valued function, in the shape of one value.

        Warns
        -----
        UserWarning
            If the function's values have a unit that does not cancel. Their numbers are taken in that unit.
            Also if its signature suggests other `coordinates` than x and y.

        Examples
        --------
        >>> import cubature_cli as pc
        >>> rule = pc.rule("abs(y)", method="spectral", N=4, M=8)
        >>> round(rule.integrate("15*x^2"), 10), round(rule.integrate(lambda x, y: 15 * y * y), 10)
        (4.0, 8.0)
        """
        if not (isinstance(function, str) or inspect.isfunction(function)):
            with about("the function"):
                function = cast(Source, as_formula(function))
        if not (isinstance(function, str | Node) or callable(function)):
            raise InputError(
                f"f must be a formula or a function f(x, y), not {quoted(function)}"
                + for_no_function(function)
            )
        args = as_args(args)
        is_plain = params is None and coordinates is None and not args  # as in a call that is one of millions
        source: Source
        if is_plain and isinstance(function, str | Node):
            source = parse(function, radius=self.disc.radius) if isinstance(function, str) else function
        elif is_plain and callable(function) and plainly_takes_x_and_y(function):
            source = Measured(function)
        else:
            given = function.text if isinstance(function, Node) else function
            term = Term("f", given, "the function", args=args, coordinates=read_coordinates(coordinates))
            parameters = Parameters(read_parameters(params))
            parameters.require_single("loop over the values")
            source = term.bind(parameters.bind((), term.words, self.disc.radius))
            if doubt := term.doubt():
                warnings.warn(doubt, stacklevel=CALLER)
        with mapper(workers, source) as spread:
            value = apply_rule(self, Factor(source, self.disc, spread))
        for note in unit_notes(source, "f"):
            warnings.warn(note, stacklevel=CALLER)
        return value


def sum_with_size(rule: Rule, function: Factor) -> tuple[Any, float]:
    """Σ weights·f, and Σ|weights·f|, which its rounding error is in proportion to."""
    sizes: list[float] = []
    total = apply_rule(rule, function, lambda terms: sizes.append(float(abs(terms).sum())))
    return total, sum(sizes)


def apply_rule(rule: Rule, function: Factor, on_terms: Callable[[Array], None] | None = None) -> Any:
    """Σ weights·f. `on_terms` is shown the terms of the sum, a block at a time."""
    require_cover(function.source, rule.disc)
    total = np.zeros(1)
    for start in range(0, len(rule.weights), _BLOCK):
        block = slice(start, start + _BLOCK)
        r, phi = rule.r[block], rule.phi[block]
        if function.formula is None and function.coordinates not in POLAR:
            # x and y are kept, as a rule is often used again.
            values = function.at(rule.x[block], rule.y[block]).reshape(-1, len(r))
            function.keep(r, phi, values)
        else:
            values = function(r, phi)
        with np.errstate(all="ignore"):
            terms = values * rule.weights[block]
            total = total + terms.sum(axis=1)  # pairwise, unlike a dot product
            if on_terms:
                on_terms(terms)
        if not np.isfinite(total).all():
            name = the_function(function.source)
            function.require_finite(values, r, phi, name)
            raise InputError(f"the integral of {name} overflows")
    return function.shaped(total)


def ring_angles(M: int, shift: float = 0.0) -> Array:
    return 2 * np.pi * (np.arange(M) + shift) / M


def check_node_count(count: int, most: int = MOST_NODES) -> None:
    if count > most:
        raise InputError(f"the rule would have {count} nodes, and the limit is {most}; lower the sizes")


def ring_rule(disc: Disc, tau: Array, weights: Array) -> Rule:
    """A rule from its weights by ring and equally spaced angle."""
    rings, M = weights.shape
    return Rule(disc, np.repeat(disc.r(tau), M), np.tile(ring_angles(M), rings), weights.ravel())


def angular_step(radial: Array, ks: Array, M: int) -> Array:
    """Weights by ring and angle. Each column of `radial` has the ring weights for one mode c_k of w."""
    folded = np.zeros((len(radial), M // 2 + 1), complex)
    for index, k in enumerate(ks.tolist()):
        alias = min(k % M, -k % M)  # on M angles, mode k takes the values of this one
        column = radial[:, index] if alias == k % M else radial[:, index].conj()
        has_no_partner = alias == 0 or 2 * alias == M
        folded[:, alias] += column * (2 if k and has_no_partner else 1)
    return np.fft.irfft(folded, M, axis=1)
