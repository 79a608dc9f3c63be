"""Tables for tests, and their integrals by a method that shares nothing with the integrator's."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.interpolate import RegularGridInterpolator

AXIS = np.linspace(-1.1, 1.1, 12)
PIXELS = np.random.default_rng(0).uniform(1, 2, (12, 12))
BILINEAR = RegularGridInterpolator((AXIS, AXIS), PIXELS)


def gauss_between(ends, count):
    """Nodes and weights between each two ends, along the last axis."""
    nodes, weights = leggauss(count)
    halves = np.diff(ends)[..., None] / 2
    return ends[..., :-1, None] + halves * (1 + nodes), halves * weights


def by_columns(function, x_lines=AXIS, y_lines=AXIS, center=(0, 0), radius=1.0):
    """Gauss rules in y and in t, where x = sin t, between the lines. `function` takes a pair (x, y)."""
    x_lines, y_lines = ((np.sort(t) - c) / radius for t, c in zip((x_lines, y_lines), center, strict=True))
    on_rim = np.arccos(abs(y_lines[abs(y_lines) < 1]))
    ends = np.unique([-np.pi / 2, np.pi / 2, *np.arcsin(x_lines[abs(x_lines) < 1]), *on_rim, *-on_rim])
    t, of_t = (each.reshape(-1, 1) for each in gauss_between(ends, 14))
    y, of_y = gauss_between(np.clip([-1, *y_lines[abs(y_lines) < 1], 1], -np.cos(t), np.cos(t)), 8)
    values = function((center[0] + radius * (np.sin(t)[..., None] + 0 * y), center[1] + radius * y))
    return radius**2 * np.tensordot(of_y * (of_t * np.cos(t))[..., None], values, 3)


def by_rings(profile, knots):
    """Over the unit disc, of a function of r that is a cubic between the knots."""
    r, weights = gauss_between(np.unique(np.clip([0, *knots, 1], 0, 1)), 8)
    return 2 * np.pi * (profile(r) * r * weights).sum()


def with_middles(knots):
    return np.append(knots, (knots[1:] + knots[:-1]) / 2)
