"""Formulas: text -> tree -> values. A formula is parsed, never executed."""
