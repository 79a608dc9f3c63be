"""What is to be integrated, and how well."""

import math
from dataclasses import dataclass

from ..adaptive.goal import Goal
from ..base.errors import InputError
from ..base.limits import real_number, whole_number
from ..base.spelling import setting
from ..rules.build import choose_sizes
from ..rules.methods import DEFAULT_METHOD, METHODS
from ..rules.rule import Sizes
from .kept_weight import KeptWeight
from .named import Named
from .proof import formulas_to_prove

DEFAULT_TOLERANCE = 1e-10  # leaves five digits for an integral that cancels
DEFAULT_MAX_EVALUATIONS = 20_000_000  # seconds of a formula; a costly f needs a limit of its own
_LARGEST_MAX_EVALUATIONS = 10**12  # days of the cheapest f, so more is a slip


@dataclass(frozen=True)
class FixedRule:
    """Use this rule, whatever its error."""

    method: str
    sizes: Sizes


@dataclass(frozen=True)
class Problem:
    """∫ function·weight over the weight's disc, or its region.

    Making one costs nothing, and refuses what is bound to fail. So a caller with several makes them all
    before it pays for the first.
    """

    function: Named
    weight: KeptWeight
    target: Goal | FixedRule
    certify: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.target, FixedRule):
            self.weight.disc.require_proper()
        if self.certify and self.weight.disc.radius == math.inf:
            raise InputError(
                f"a proof has finitely many cells, so {setting('certify', True)} needs a finite radius"
            )
        if self.certify:
            formulas_to_prove(self.function, self.weight.setup)


def choose_target(
    *,
    tol: object = None,
    atol: object = None,
    max_evaluations: object = None,
    feature_size: object = None,
    method: str | None = None,
    N: int | None = None,
    M: int | None = None,
    K: int | None = None,
    N1: int | None = None,
) -> Goal | FixedRule:
    """A method or a size asks for a fixed rule, and nothing at all for the default tolerance.

    None is what was not given. The method and the sizes have been checked where they were read.
    """
    has_sizes = any(each is not None for each in (N, M, K, N1))
    if tol is None and atol is None and max_evaluations is None:
        if (has_sizes or method) and feature_size is not None:
            raise InputError(
                f"{setting('feature_size')} steers the search for a tolerance ({setting('tol')}); "
                "a rule of fixed sizes samples only at its nodes"
            )
        if has_sizes or method:
            return FixedRule(method or DEFAULT_METHOD, choose_sizes(N, M, K, N1))
    elif has_sizes or (method and not METHODS[method].takes_tolerance):
        raise InputError("a tolerance chooses the method and the sizes itself; give one or the other")
    absolute = 0.0 if atol is None else real_number("atol", atol)
    if tol is None:
        tol = 0.0 if absolute else DEFAULT_TOLERANCE
    relative = real_number("tol", tol)
    if not 0 <= relative < 1 or absolute < 0 or relative == absolute == 0:
        raise InputError("tol must be above 0 and below 1, as in 1e-10; it may be 0 where atol is above 0")
    most = DEFAULT_MAX_EVALUATIONS if max_evaluations is None else max_evaluations
    budget = whole_number(setting("max_evaluations"), most, 1, _LARGEST_MAX_EVALUATIONS)
    return Goal(relative, absolute, budget, read_feature_size(feature_size))


def read_feature_size(given: object) -> float | None:
    if given is None:
        return None
    if (length := real_number(name := setting("feature_size"), given)) <= 0:
        raise InputError(f"{name} is a length, so it must be above 0, not {length:g}")
    return length
