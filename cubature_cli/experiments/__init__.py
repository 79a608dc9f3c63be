"""Configs, sweeps, and their comparison with the stored and the published tables."""
