"""Integrate piece by piece, where an interpolator's knots or a polygon's edges are known."""
