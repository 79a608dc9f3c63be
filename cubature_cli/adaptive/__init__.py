"""Integrate to a tolerance: choose the sizes, estimate the error, and say when that failed."""
