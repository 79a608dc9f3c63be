"""The Integrator, and the reading of a Python caller's arguments."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..adaptive.goal import Goal
from ..base.changing import changed
from ..base.errors import InputError, quoted
from ..base.limits import size
from ..base.quiet import CALLER, quiet
from ..functions.hints import read_hints
from ..functions.parameters import Parameters, Params, read_parameters
from ..functions.workers import Workers
from ..rules.methods import method_names
from .domain import Domain, Length, Pair, Region
from .kept_weight import KeptWeight
from .named import Function, read_function, read_weight
from .problem import FixedRule, Problem, choose_target
from .result import Result
from .solve import solve
from .statement import Statement

Hints = str | Sequence[str] | None

USE_SCAN = "for a list or a range, use scan() in place of integrate()"


def state_weight(weight: object, domain: Domain, params: Params | None, hint: object = None) -> Statement:
    """A statement that has no function yet."""
    parameters = Parameters(read_parameters(params))
    return Statement((), read_weight(weight, parameters.by_name), domain, parameters).with_hints(
        read_hints(hint)
    )


def with_function(
    statement: Statement, function: object, args: object, coordinates: object, hint: object = None
) -> Statement:
    """Any doubt of the coordinates is a warning, and is given first: it may explain an error that follows."""
    term = read_function(function, statement.parameters.by_name, args, coordinates)
    if hints := statement.weight.hints + read_hints(hint):
        term = replace(term, hints=hints)
    statement = Statement((term,), statement.weight, statement.domain, statement.parameters)
    for doubt in statement.doubts:
        warnings.warn(doubt, stacklevel=CALLER + 1)
    return statement


def solve_single(
    statement: Statement, weight: KeptWeight, target: Goal | FixedRule, certify: bool, workers: Workers
) -> Result:
    """The integral of a statement that has one function and no scan."""
    function = statement.function(statement.functions[0], weight.setup)
    result = solve(Problem(function, weight, target, certify), workers)
    return (
        changed(result, params=statement.parameters.numbers(())) if statement.parameters.by_name else result
    )


def with_notes(result: Result, notes: tuple[str, ...]) -> Result:
    return changed(result, notes=(*result.notes, *notes)) if notes else result


def rule_arguments(method: object, **sizes: object) -> dict[str, Any]:
    """The method and the sizes that were given, checked, by keyword."""
    given: dict[str, Any] = {key: size(key, value) for key, value in sizes.items() if value is not None}
    if method is not None:
        names = method_names(method)
        if len(names) != 1:
            raise InputError("give one method")
        given["method"] = names[0]
    return given


def read_target(
    method: object,
    N: object,
    M: object,
    K: object,
    N1: object,
    tol: object,
    atol: object,
    max_evaluations: object,
    feature_size: object,
) -> Goal | FixedRule:
    rule = rule_arguments(method, N=N, M=M, K=K, N1=N1)
    return choose_target(
        tol=tol, atol=atol, max_evaluations=max_evaluations, feature_size=feature_size, **rule
    )


class Integrator:
    """Integrates many functions against one weight, and does the weight's share of the work only once.

    It keeps the weight's Fourier modes, which serve every tolerance, and the last few rules of fixed sizes.
    More modes are found only when a function or a rule needs them. A weight given as a Python function must
    not change while this object is in use.

    Parameters
    ----------
    weight : str, number or callable, default "1"
        A formula in x, y, r and phi; "w1" or "w2"; or a function w(x, y). It may be rough or complex.
    radius : float or str, default 1
        The radius of the disc. With `math.inf`, for the whole plane, only ∫ weight is kept.
    inner_radius : float or str, default 0
        The radius of its hole.
    center : pair of floats, default (0, 0)
        Its centre. x and y are plane coordinates, while r and phi are measured from here.
    region : str or polygon, optional
        A condition, such as "y > x^2". Only the part of the disc where it holds counts.
    sector : pair of floats, optional
        Only the angles from the first to the second count, in degrees and anticlockwise.
    params : dict, optional
        Names for numbers or formulas. They hold for all of the above, and for every function.
    hint : str or list of str, optional
        Formulas that are rough where a Python function is. They serve the weight, and every function.

    Raises
    ------
    InputError
        If an argument is bad. A weight that is not integrable is refused by the first `integrate`.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> ring = pc.Integrator(weight="abs(y)", inner_radius=0.5)
    >>> [round(ring.integrate(f"r^{n}").value, 10) for n in (-2, -1, 1)]
    [2.0, 1.5, 0.9375]
    """

    @quiet
    def __init__(
        self,
        weight: Function = "1",
        *,
        radius: Length = 1.0,
        inner_radius: Length = 0.0,
        center: Pair = (0.0, 0.0),
        region: Region = None,
        sector: Pair | None = None,
        params: Params | None = None,
        hint: Hints = None,
    ) -> None:
        self._statement = state_weight(
            weight, Domain(radius, inner_radius, center, region, sector), params, hint
        )
        self._statement.parameters.require_single(USE_SCAN)
        self._weight = KeptWeight(self._statement.setup(), any_tolerance=True)

    @quiet
    def integrate(
        self,
        function: Function,
        *,
        tol: float | None = None,
        atol: float | None = None,
        max_evaluations: int | None = None,
        feature_size: float | None = None,
        coordinates: str | None = None,
        hint: Hints = None,
        method: str | None = None,
        N: int | None = None,
        M: int | None = None,
        K: int | None = None,
        N1: int | None = None,
        params: Params | None = None,
        args: Any = (),
        workers: Workers = 1,
        certify: bool = False,
    ) -> Result:
        """∫ function·weight. The arguments mean what they do in `cubature_cli.integrate`.

        Parameters
        ----------
        function : str, number or callable
            A formula, one of "f0" to "f4", or a function f(x, y) of arrays or of numbers.
        tol, atol : float, optional
            Meet an error of max(tol·|value|, atol). With neither, and no method or size, tol is 1e-10.
        max_evaluations : int, default 20 million
            The most evaluations of f that a tolerance may cost.
        feature_size : float, optional
            For a function that can only be sampled: look closely enough to find a feature this far across.
        coordinates : {"xy", "yx", "polar", "radial", "points"}, default "xy"
            How a Python function takes its point.
        hint : str or list of str, optional
            More formulas that are rough where a Python function is, for this function alone.
        method : str, optional
            Use a rule of this method, in place of a tolerance.
        N, M, K, N1 : int, optional
            Use a rule of these sizes, in place of a tolerance.
        params : dict, optional
            More parameters, for this function alone. They may use the Integrator's own, but not change them.
        args : tuple, optional
            What a Python function takes after its point.
        workers : int, str or callable, default 1
            Processes for a Python function, a Dask scheduler's address, or a function that works like `map`.
        certify : bool, default False
            Also prove an interval that holds the integral.

        Returns
        -------
        Result
            Look at `converged` and `notes`: a tolerance that is not met raises nothing.

        Examples
        --------
        >>> import cubature_cli as pc
        >>> half = pc.Integrator(weight="y > 0")
        >>> round(half.integrate(lambda x, y: 3 * y, tol=1e-12).value, 10)
        2.0
        >>> half.integrate("3*y", method="spectral", N=4, M=8).evaluations
        32
        """
        target = read_target(method, N, M, K, N1, tol, atol, max_evaluations, feature_size)
        own, added = self._statement.parameters, read_parameters(params)
        for parameter in added:
            if parameter.name in own.by_name or parameter.name in self._statement.setup_words:
                raise InputError(
                    f"the name {quoted(parameter.name)} was settled when this Integrator was made; "
                    "to change it, make another"
                )
        statement = replace(self._statement, parameters=own.overridden(added))
        statement = with_function(statement, function, args, coordinates, hint)
        statement.parameters.require_single(USE_SCAN)
        result = solve_single(statement, self._weight, target, certify, workers)
        return with_notes(result, statement.notes(used_elsewhere=frozenset(own.by_name)))
