"""Formulas: text -> tree -> values. A formula is parsed, never executed.

`parser` makes a `tree` from `tokens`, in any of their `spellings`. `operations` is the one table of all that
is known of each operation, and the evaluators read it: `values`, `rounding`, `taylor` (with the arithmetic of
`series`), `near` and `shape`. `polygons` has the one operation that is not in the table; `trapezoids` and
`pieces` cut the plane along its edges. `objects` writes a polygon object or a sympy expression as text.
"""
