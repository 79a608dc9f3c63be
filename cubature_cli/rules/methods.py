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
from .rule import Rule, Sizes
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


def build_rule(weight: Weight, method: str, sizes: Sizes) -> Rule:
    if "K" in METHODS[method].sizes and sizes.K > LARGEST_SIZE["K"] and not weight.is_radial:
        raise InputError(
            f"K defaults to (M − 1) // 2 = {sizes.K}, past the limit of {LARGEST_SIZE['K']}; give K"
        )
    return METHODS[method].build(weight, sizes)


def sizes_record(method: str, sizes: Sizes) -> Record:
    """The sizes, with None for those that do not apply."""
    return {name: value if name in METHODS[method].sizes else None for name, value in vars(sizes).items()}


def choose_sizes(N: object = None, M: object = None, K: object = None, N1: object = None) -> Sizes:
    """Checked sizes. N1 defaults to N and N to N1; K defaults to the highest mode that M angles resolve."""
    radii = size("N", N) if N is not None else DEFAULT_N if N1 is None else min(size("N1", N1), 200)
    angles = DEFAULT_M if M is None else size("M", M)
    return Sizes(
        radii,
        angles,
        (angles - 1) // 2 if K is None else size("K", K),
        radii if N1 is None else size("N1", N1),
    )
