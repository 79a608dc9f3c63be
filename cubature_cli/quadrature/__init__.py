"""Adaptive integration of a rough integrand over the disc, ring by ring."""
