"""Ask for a proof of an integral, and set a computed value against it."""

from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING

from ..base.errors import InputError, quoted
from ..base.records import Record
from ..formula.operations import combine
from ..formula.tree import Node, number
from .named import Named
from .statement import Setup

if TYPE_CHECKING:
    from ..proofs import Certificate


@dataclass(frozen=True)
class Proof:
    """`shortfall` says why there is no certificate, or only a wide one."""

    certificate: "Certificate | None"
    shortfall: str | None

    def record(self, value: complex) -> Record:
        found = self.certificate
        if found is None:
            return dict.fromkeys(("lower", "upper", "certified_error"))
        record: Record = {"lower": found.lower, "upper": found.upper}
        if found.lower_imag is not None:
            record |= {"lower_imag": found.lower_imag, "upper_imag": found.upper_imag}
        return record | {"certified_error": found.error_of(value)}

    def is_zero_within(self, atol: float) -> bool:
        return self.certificate is not None and self.certificate.error_of(0) <= atol

    def least_error(self, value: complex) -> float:
        """How far `value` lies outside the interval."""
        if (found := self.certificate) is None:
            return 0.0
        real = max(found.lower - value.real, value.real - found.upper, 0.0)
        imag = max((found.lower_imag or 0.0) - value.imag, value.imag - (found.upper_imag or 0.0), 0.0)
        return abs(complex(real, imag))


def formulas_to_prove(function: Named, setup: Setup) -> tuple[Node, Node]:
    """f and w. Outside a region, where neither need be defined, their product is 0."""
    f, w = function.source, setup.weight.source
    if not (isinstance(f, Node) and isinstance(w, Node)):
        raise InputError(
            "a Python function cannot be certified, as it is known only by its samples; type it as a formula"
        )
    if not (conditions := setup.domain.typed_conditions(setup.bindings)):
        return f, w
    region = reduce(partial(combine, "and"), conditions)
    product = combine("*", f, w, text=f"({f.text})*({w.text})")
    return combine("where", region, product, number(0), text=f.text), number(1)


def of_nothing() -> Proof:
    """Of an integral over no area, whatever the function."""
    from ..proofs import Certificate

    return Proof(Certificate(0.0, 0.0), None)


def prove(function: Named, setup: Setup) -> Proof:
    from ..proofs import NoProof, certify

    try:
        found = certify(*formulas_to_prove(function, setup), setup.domain.typed_disc(setup.bindings))
    except NoProof as reason:
        return Proof(None, f"no proof for {quoted(function.name)}: {reason}")
    return Proof(
        found, found.shortfall and f"only a wide interval for {quoted(function.name)}: {found.shortfall}"
    )
