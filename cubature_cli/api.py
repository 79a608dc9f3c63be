"""The public functions."""

import contextlib
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .base.changing import changed
from .base.quiet import CALLER, quiet
from .functions.parameters import Params
from .functions.returned import in_one_unit
from .functions.workers import Workers
from .integrator.domain import Domain, Length, Pair, Region
from .integrator.kept_weight import KeptWeight
from .integrator.named import Function
from .integrator.public import (
    USE_SCAN,
    Hints,
    read_target,
    rule_arguments,
    solve_single,
    state_weight,
    with_function,
    with_notes,
)
from .integrator.result import Result
from .integrator.scan import Finished, Scan
from .rules.build import choose_sizes
from .rules.methods import DEFAULT_METHOD
from .rules.rule import Rule

if TYPE_CHECKING:
    from .samples import SampleResult


@quiet
def integrate(
    function: Function,
    weight: Function = "1",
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
    radius: Length = 1.0,
    inner_radius: Length = 0.0,
    center: Pair = (0.0, 0.0),
    region: Region = None,
    sector: Pair | None = None,
    params: Params | None = None,
    args: Any = (),
    workers: Workers = 1,
    certify: bool = False,
) -> Result:
    """∫ function·weight over a disc, an annulus or the plane: to a tolerance, or with a rule of fixed sizes.

    Each call starts afresh. For several functions against one weight, an `Integrator` is quicker.

    Parameters
    ----------
    function : str, number or callable
        A formula in x, y, r and phi; one of "f0" to "f4"; or a function f(x, y) of arrays or of numbers.
        It may be complex, or return an array whose last axis runs over the points.
        A sympy expression may stand wherever a formula may.
    weight : str, number or callable, default "1"
        The same, but not an array, with the names "w1" and "w2". Put every kink, jump and singularity here.
    tol : float, optional
        The relative error to meet. It is 1e-10 if no `atol`, method or size is given.
    atol : float, optional
        The absolute error to meet. The larger of this and tol·|value| applies.
    max_evaluations : int, default 20 million
        The most evaluations of f that a tolerance may cost.
    feature_size : float, optional
        For a function that can only be sampled: look closely enough to find a feature this far across.
    coordinates : {"xy", "yx", "polar", "radial", "points"}, default "xy"
        How a Python function f is called: as f(x, y); f(y, x), like dblquad's; f(r, phi), from the disc's
        centre; f(r), once for each radius; or f(p), where p has the shape (n, 2). A weight takes x and y.
    hint : str or list of str, optional
        A formula that is rough where a Python function f or w is, such as "hypot(x - 0.4, y) < 0.005".
        It is for compiled code, and never gives values: a wrong hint costs time, not truth.
    method : str, optional
        Use a rule of this method, in place of a tolerance. See `rule`.
    N, M, K, N1 : int, optional
        Use a rule of these sizes, in place of a tolerance. See `rule`.
    radius : float or str, default 1
        The radius of the disc. To a tolerance it may also be 0, or `math.inf` for the whole plane.
    inner_radius : float or str, default 0
        The radius of its hole.
    center : pair of floats, default (0, 0)
        Its centre. x and y are plane coordinates, while r and phi are measured from here.
    region : str or polygon, optional
        A condition, such as "hypot(x - 1, y) < 0.5". Only the part of the disc where it holds counts.
        Or a list of vertices, or a polygon or multipolygon with `__geo_interface__`, such as shapely's.
        To a tolerance, f and w are needed only there.
    sector : pair of floats, optional
        Only the angles from the first to the second count, in degrees and anticlockwise.
    params : dict, optional
        Names for numbers or formulas, such as {"a": 2, "mu": "sqrt(1 - r^2)"}; each may use earlier ones.
        They work in every formula, and a radius, the centre or the sector may be a constant formula.
        A Python function gets, as keywords, those that its signature names.
    args : tuple, optional
        What a Python function f takes after its point, as in scipy.
    workers : int, str or callable, default 1
        The number of processes that evaluate a Python function, or -1 for one on each core.
        Or the address of a Dask scheduler, or a function that works like `map`.
    certify : bool, default False
        Also prove an interval that holds the integral. Needs formulas, and the `certify` extra.

    Returns
    -------
    Result
        Look at `converged` and `notes`: a tolerance that is not met raises nothing.

    Raises
    ------
    InputError
        If an argument is bad, or the integral does not exist.
    FunctionError
        If your function raises.

    Warns
    -----
    UserWarning
        If `coordinates` is not given, and a function's signature suggests another form than f(x, y).

    Examples
    --------
    >>> import numpy as np
    >>> import cubature_cli as pc
    >>> result = pc.integrate("30*x^12", weight="abs(y)", tol=1e-12)
    >>> round(13 * result.value, 10), result.converged
    (8.0, True)
    >>> pc.integrate(lambda x, y: np.array([x, y]), center=(3, 4)).mean.round(10).tolist()
    [3.0, 4.0]
    """
    statement = state_weight(weight, Domain(radius, inner_radius, center, region, sector), params, hint)
    statement.parameters.require_single(USE_SCAN)
    target = read_target(method, N, M, K, N1, tol, atol, max_evaluations, feature_size)
    kept = KeptWeight(statement.setup())
    statement = with_function(statement, function, args, coordinates)
    return with_notes(solve_single(statement, kept, target, certify, workers), statement.notes())


@quiet
def scan(
    function: Function,
    weight: Function = "1",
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
    radius: Length = 1.0,
    inner_radius: Length = 0.0,
    center: Pair = (0.0, 0.0),
    region: Region = None,
    sector: Pair | None = None,
    params: Params | None = None,
    args: Any = (),
    workers: Workers = 1,
    certify: bool = False,
) -> list[Result]:
    """`integrate` at every point of a list or a grid of parameters.

    Whatever does not depend on a scanned parameter, such as the weight's modes, is computed once.

    Parameters
    ----------
    function, weight : str, number or callable
        As for `integrate`.
    params : dict
        As for `integrate`, but a value may also be a list or an array, or text such as "1,2,5" or
        "0:1.2:61" (START:STOP:COUNT, with both ends). Several of these make a grid, of up to 100,000 points.
    workers : int, str or callable, default 1
        The number of processes to spread the points over, or -1 for one on each core.
        Or the address of a Dask scheduler, or a function that works like `map`.
    tol, atol, max_evaluations, feature_size, coordinates, hint, method, N, M, K, N1 : optional
        As for `integrate`, at each point.
    radius, inner_radius, center, region, sector, args, certify : optional
        As for `integrate`. A radius, the centre, the region and the sector may use the scanned names.

    Returns
    -------
    list of Result
        One for each point, with the first scanned parameter varying slowest. Each has its point in `params`.
        A point that fails raises nothing: its value is NaN, `converged` is False, and a note says why.

    Raises
    ------
    InputError
        If an argument is bad whatever the point.
    KeyboardInterrupt
        On Ctrl-C. Its attribute `results` has those that were finished.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> curve = pc.scan("r^n", params={"n": [0, 2, 6]})
    >>> [(result.params["n"], round(result.mean, 10)) for result in curve]
    [(0, 1.0), (2, 0.5), (6, 0.25)]
    """
    statement = state_weight(weight, Domain(radius, inner_radius, center, region, sector), params, hint)
    statement = with_function(statement, function, args, coordinates)
    target = read_target(method, N, M, K, N1, tol, atol, max_evaluations, feature_size)
    if not statement.parameters.scanned:
        result = solve_single(statement, KeptWeight(statement.setup()), target, certify, workers)
        return [with_notes(result, statement.notes())]
    whole = Scan(statement, target, certify)
    whole.check()
    finished: list[Finished] = []

    def results() -> list[Result]:
        notes, numbers = statement.notes(), statement.parameters.numbers
        finished.sort(key=lambda each: each.point)
        return [
            changed(each.result, params=numbers(each.point), notes=each.result.notes + notes)
            for each in finished
        ]

    try:
        with contextlib.closing(whole.run(workers)) as steps:
            finished.extend(steps)
    except KeyboardInterrupt as interruption:
        vars(interruption)["results"] = results()
        raise
    return results()


@quiet
def rule(
    weight: Function = "1",
    *,
    method: str = DEFAULT_METHOD,
    N: int | None = None,
    M: int | None = None,
    K: int | None = None,
    N1: int | None = None,
    radius: Length = 1.0,
    inner_radius: Length = 0.0,
    center: Pair = (0.0, 0.0),
    region: Region = None,
    sector: Pair | None = None,
    params: Params | None = None,
    hint: Hints = None,
) -> Rule:
    """Nodes and weights with `weight` inside them, to build once and use for many functions.

    Parameters
    ----------
    weight : str, number or callable, default "1"
        A formula in x, y, r and phi; "w1" or "w2"; or a real function w(x, y).
    method : str, default "hybrid"
        One of those in docs/methods.md. "hybrid" is the paper's; "spectral" suits a smooth f best.
    N : int, default 50
        Gauss points for each Fourier mode of the weight; or rings, in a method that has no such points.
    M : int, default 83
        Angles on each ring.
    K : int, default (M − 1) // 2
        The last mode of the weight that is kept.
    N1 : int, default N
        Rings of the hybrid methods; at least 5.
    radius : float or str, default 1
        The radius of the disc.
    inner_radius : float or str, default 0
        The radius of its hole.
    center : pair of floats, default (0, 0)
        Its centre.
    region : str or polygon, optional
        A condition, such as "hypot(x - 1, y) < 0.5". Only the part of the disc where it holds counts.
        Or a list of vertices, or a polygon or multipolygon with `__geo_interface__`, such as shapely's.
        It goes into the weights: the nodes cover the whole disc.
    sector : pair of floats, optional
        Only the angles from the first to the second count, in degrees and anticlockwise.
    params : dict, optional
        Names for numbers or formulas, as for `integrate`.
    hint : str or list of str, optional
        For a weight that is a Python function: formulas that are rough where it is.

    Returns
    -------
    Rule

    Warns
    -----
    UserWarning
        If the weight could not be resolved to full precision, or M angles are too few for its modes;
        or with any other note that the command line would print.

    Examples
    --------
    >>> import cubature_cli as pc
    >>> rule = pc.rule("abs(y)", method="spectral", N=8, M=32)
    >>> rule
    <Rule of 256 nodes>
    >>> round(float(15 * rule.weights @ rule.x**2), 10)
    4.0
    """
    sizes = rule_arguments(method, N=N, M=M, K=K, N1=N1)
    name = sizes.pop("method", DEFAULT_METHOD)
    statement = state_weight(weight, Domain(radius, inner_radius, center, region, sector), params, hint)
    statement.parameters.require_single("make a rule for each")
    setup = statement.setup()
    setup.disc.require_proper()
    built, notes = KeptWeight(setup).rule(name, choose_sizes(**sizes))
    for note in (*notes, *setup.notes(), *statement.notes()):
        warnings.warn(note, stacklevel=CALLER)
    return built


@quiet
def integrate_samples(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    weight: Function = "1",
    *,
    radius: Length | None = None,
    inner_radius: Length | None = None,
    center: Pair | None = None,
    region: Region = None,
    sector: Pair | None = None,
    params: Params | None = None,
) -> "SampleResult":
    """∫ f·weight from measured values of f, at points on rings, on a grid, along a line or scattered.

    Parameters
    ----------
    x, y : array_like
        The points' coordinates, in arrays of one shape.
    values : array_like
        Real values of f, in the same shape. NaN or masked values are left out.
    weight : str, number or callable, default "1"
        A formula in x, y, r and phi; "w1" or "w2"; or a real function w(x, y).
    radius : float or str, optional
        The radius of the disc. By default it reaches the outermost point.
    inner_radius : float or str, default 0
        The radius of its hole.
    center : pair of floats, optional
        Its centre. By default the origin, and points that plainly surround another place are refused.
    region : str, optional
        A condition, such as "hypot(x - 1, y) > 0.2". Only the part of the disc where it holds counts.
    sector : pair of floats, optional
        Only the angles from the first to the second count, in degrees and anticlockwise.
        Points that cover only a sector need this.
    params : dict, optional
        Names for numbers or formulas, to use in the weight, the disc and the region.

    Returns
    -------
    SampleResult
        Its `notes` say which layout was found, where it has gaps, and how far the rule reaches past the
        points.

    Raises
    ------
    InputError
        If an argument is bad, or the points do not cover the region.

    Examples
    --------
    >>> import numpy as np
    >>> import cubature_cli as pc
    >>> r, phi = np.meshgrid(np.linspace(0, 1, 6), np.arange(12) * np.pi / 6)
    >>> result = pc.integrate_samples(r * np.cos(phi), r * np.sin(phi), 1 - r**2)
    >>> round(result.mean, 10), result.points
    (0.5, 61)
    """
    from .samples import integrate_points  # late: most callers have no samples

    domain = Domain(radius, inner_radius, center, region, sector)
    (x, y), of_points = in_one_unit("the list of points", x, y)
    (values,), of_values = in_one_unit("the list of values", values)
    result = integrate_points(x, y, values, weight=weight, params=params, **vars(domain))
    return replace(result, notes=(*result.notes, *of_points, *of_values))
