"""An experiment: a weight, functions, methods, sizes and where to integrate."""

from dataclasses import dataclass, field

from ..base.disc import Disc
from ..base.errors import InputError
from ..base.spelling import settings
from ..formula.tree import number
from ..integrator.named import Named
from ..integrator.statement import Setup
from ..rules.build import choose_sizes
from ..rules.methods import DEFAULT_METHOD
from ..rules.rule import Sizes

# Far more than anyone reads: past these, a list is taken for a slip.
MOST_SIZES = 10_000
MOST_RESULTS = 100_000


@dataclass(frozen=True)
class Experiment:
    """What was not given is empty or None."""

    name: str | None = None
    setup: Setup = Setup(Named("1", number(1)), Disc(), None)  # noqa: RUF009
    functions: tuple[Named, ...] = ()
    methods: tuple[str, ...] = ()
    N: tuple[int, ...] = ()
    M: tuple[int, ...] = ()
    K: int | None = None
    N1: int | None = None
    params: dict[str, complex] = field(default_factory=dict, hash=False)  # the numbers that were bound

    @property
    def weight(self) -> Named:
        return self.setup.weight

    @property
    def method(self) -> str:
        return self.methods[0] if self.methods else DEFAULT_METHOD

    @property
    def largest(self) -> Sizes:
        self.setup.disc.require_proper()
        return choose_sizes(max(self.N, default=None), max(self.M, default=None), self.K, self.N1)

    def grid(self) -> list[Sizes]:
        """N down, M across."""
        self.setup.disc.require_proper()
        if not self.N or not self.M:
            example = settings(N=(10, 15, 25), M=(9, 25))
            raise InputError(f"give the sizes, as in {example}, or a config that has N and M")
        count = len(self.N) * len(self.M)
        if count > MOST_SIZES or count * len(self.functions) * max(len(self.methods), 1) > MOST_RESULTS:
            raise InputError(f"the grid is past the limit of {MOST_SIZES} sizes or {MOST_RESULTS} results")
        return [choose_sizes(N, M, self.K, self.N1) for N in self.N for M in self.M]
