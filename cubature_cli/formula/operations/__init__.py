"""The table of operations: one entry says all that polycub knows of a function or an operator.

To add a function, write its entry in `elementary`, `steps` or `special`, and its enclosure in
`proofs/primitives.py`. The parser and every evaluator read the table. An entry has no default for anything
that could make a wrong value look right, and `tests/formula/test_operations.py` checks each claim
against mpmath.

`entry` says what an entry holds, `nodes` builds trees from entries, and `common` has what many entries share.
"""

from . import elementary, elliptic, special, steps
from .entry import OPERATIONS, Kind, Locus, Operation, Scaling, for_ufunc, operation, register
from .nodes import combine

__all__ = ["OPERATIONS", "Kind", "Locus", "Operation", "Scaling", "combine", "for_ufunc", "operation"]

register(*elementary.TABLE, *steps.TABLE, *special.TABLE, *elliptic.TABLE)
