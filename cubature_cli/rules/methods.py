"""The table of methods."""

from collections.abc import Callable
from dataclasses import dataclass

from ..base.errors import InputError, unknown
from ..base.limits import LARGEST_SIZE, size
from ..base.records import Record
from ..weights.weight import Weight
from .baselines import midpoint, peirce
from .hybrid import hybrid, hybrid_center
from .polyharmonic import polyharmonic
from .rule import Rule, Sizes, check_node_count
from .spectral import spectral


@dataclass(frozen=True)
class Method:
    build: Callable[[Weight, Sizes], Rule]
    sizes: tuple[str, ...]  # those that it uses


DEFAULT_N, DEFAULT_M = 50, 83  # the largest in the paper

METHODS = {
    "hybrid": Method(hybrid, ("N", "M", "K", "N1")),
    "hybrid-center": Method(hybrid_center, ("N", "M", "K", "N1")),
    "polyharmonic": Method(polyharmonic, ("N", "M", "K")),
    "spectral": Method(spectral, ("N", "M", "K")),
    "midpoint": Method(midpoint, ("N", "M")),
    "peirce": Method(peirce, ("N", "M")),
}


def method_name(text: object) -> str:
    name = str(text).strip().lower().replace("_", "-").replace("centre", "center")
    if name not in METHODS:
        raise InputError(unknown("method", text, METHODS))
    return name


def check_sizes(weight: Weight, method: str, sizes: Sizes) -> None:
    """Refuse, before any work, sizes that the method cannot take."""
    used = METHODS[method].sizes
    if "N1" in used and sizes.N1 < 5:
        raise InputError(f"the hybrid methods need N1 of at least 5, not {sizes.N1} (N1 defaults to N)")
    check_node_count((sizes.N1 if "N1" in used else sizes.N) * sizes.M)
    if "K" in used and min(sizes.K, weight.degree) > LARGEST_SIZE["K"]:
        raise InputError(
            f"K defaults to (M − 1) // 2 = {sizes.K}, past the limit of {LARGEST_SIZE['K']}; give K"
        )


def prepare(weight: Weight, steps: list[tuple[str, Sizes]]) -> None:
    """Check every method and size of a long run first, and find the weight's modes once for them all."""
    for method, sizes in steps:
        check_sizes(weight, method, sizes)
    weight.cut_at(max((sizes.K for method, sizes in steps if "K" in METHODS[method].sizes), default=0))


def build_rule(weight: Weight, method: str, sizes: Sizes) -> Rule:
    check_sizes(weight, method, sizes)
    return METHODS[method].build(weight, sizes)


def rule_notes(weight: Weight, method: str, sizes: Sizes) -> list[str]:
    """What the user of one rule should know about it."""
    is_aliased = "K" in METHODS[method].sizes and weight.cut_at(sizes.K).norms[sizes.M :].any()
    note = f"M = {sizes.M} angles cannot tell the weight's modes up to K = {sizes.K} from low ones; raise M"
    return weight.notes() + [note] * bool(is_aliased)


def sizes_record(method: str, sizes: Sizes) -> Record:
    """The sizes, with None for those that do not apply."""
    return {name: value if name in METHODS[method].sizes else None for name, value in vars(sizes).items()}


def choose_sizes(N: object = None, M: object = None, K: object = None, N1: object = None) -> Sizes:
    """Checked sizes. N1 defaults to N, and K to the highest mode that M angles resolve."""
    radii = DEFAULT_N if N is None else size("N", N)
    angles = DEFAULT_M if M is None else size("M", M)
    return Sizes(
        radii,
        angles,
        (angles - 1) // 2 if K is None else size("K", K),
        radii if N1 is None else size("N1", N1),
    )


def exact_rule(weight: Weight, degree: int) -> Rule:
    """A rule that is exact for the polynomials in x and y up to this degree."""
    return build_rule(weight, "spectral", Sizes(degree + 2, 2 * degree + 2, degree, degree + 2))
