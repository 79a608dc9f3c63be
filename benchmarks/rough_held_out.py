"""Rough fields of other kinds than those in `rough_fields`. They give the manual's figures.

Nothing was tuned on them: whoever tunes on one must move it there, and write another in its place.
"""

import numpy as np
from scipy.special import erfc, j1

from cubature_cli.base.arrays import Array

from .fields import TURN, Field, by_name, place
from .rough_fields import log_uniform, random_waves, wall_depth


def vortex(rng: np.random.Generator, hub: float) -> Field:
    """The speed in a swirling flow: a solid core off the centre, and a free vortex that the wall slows."""
    middle, core, axial = place(rng, 0, 0.3), rng.uniform(0.15, 0.5), rng.uniform(0.3, 1.5)
    width = log_uniform(rng, 0.05, 0.3)

    def field(z: Array) -> Array:
        away = abs(z - middle) / core
        return np.hypot(axial, away / np.maximum(away, 1) ** 2) * np.tanh(wall_depth(z, hub) / width) ** 0.5

    return field


def heated(rng: np.random.Generator, hub: float) -> Field:
    """The temperature in a pipe with a hot wall, whose warm fluid gathers at the top."""
    width, up, lifted = log_uniform(rng, 0.1, 0.5), place(rng, 1, 1), rng.uniform(0, 0.6)
    size, waves = log_uniform(rng, 0.005, 0.08), random_waves(rng, 2, 25, 0.6, 15)
    return lambda z: erfc(wall_depth(z, hub) / (width * np.exp(lifted * (up * z).real))) + size * waves(z)


def stall(rng: np.random.Generator, hub: float) -> Field:
    """Total pressure in a bent inlet, with a region of separated flow against one side."""
    middle, size, edge = place(rng, 0.7, 1.1), rng.uniform(0.3, 0.8), rng.uniform(3, 10)
    friction, waves = rng.uniform(0.1, 0.8), random_waves(rng, 3, 20, 0.5, 15)

    def field(z: Array) -> Array:
        stalled = 1 / (1 + (abs(z - middle) / size) ** edge)
        return 1 - stalled * (1 + 0.15 * waves(z)) - friction * (1 - np.sqrt(wall_depth(z, hub))) ** 2

    return field


def packed_bed(rng: np.random.Generator, hub: float) -> Field:
    """The voids among spheres in a tube, which lie in layers near the wall and at random further in."""
    sphere, size = rng.uniform(0.2, 0.5), rng.uniform(0.03, 0.2)
    waves = random_waves(rng, 3 / sphere, 9 / sphere, 0, 20)

    def field(z: Array) -> Array:
        layers = wall_depth(z, hub) / sphere
        return np.cos(TURN * layers) * np.exp(-1.2 * layers) - size * np.expm1(-layers) * waves(z)

    return field


def diffraction(rng: np.random.Generator, hub: float) -> Field:
    """The amplitude of a star's image, a little astigmatic, on an uneven sky."""
    middle, stretch, k = place(rng, 0, 0.15), place(rng, 0, 0.2), rng.uniform(4, 12)
    size, sky = log_uniform(rng, 0.003, 0.05), random_waves(rng, 1, 40, 0.3, 20)

    def field(z: Array) -> Array:
        away = k * abs(z - middle + stretch * np.conj(z)) + 1e-9
        return abs(2 * j1(away) / away) + size * sky(z)

    return field


def exposures(rng: np.random.Generator, hub: float) -> Field:
    """Line widths on a wafer: a pattern that each exposure repeats, on a dome that steepens outward."""
    pitch, shift, slope = rng.uniform(0.17, 0.45), place(rng, 0, 1), place(rng, 0.2, 1.5)
    dome, power, tilt = rng.normal(0, 1.5), rng.uniform(2, 10), place(rng, 0, 0.5)

    def field(z: Array) -> Array:
        within = (z.real / pitch + shift.real) % 1 + 1j * ((z.imag / (1.3 * pitch) + shift.imag) % 1)
        return (slope * within + tilt * z).real + dome * abs(z) ** power

    return field


def spray(rng: np.random.Generator, hub: float) -> Field:
    """The flux from a nozzle: a hollow cone, broken into streaks."""
    middle, radius, sharpness = place(rng, 0, 0.1), rng.uniform(0.35, 0.75), rng.uniform(2, 8)
    size, streaks = rng.uniform(0.05, 0.4), random_waves(rng, 2, 12, 0.3, 12)

    def field(z: Array) -> Array:
        away = abs(z - middle) / radius
        return (away * np.exp((1 - away**2) / 2)) ** sharpness * (1 + size * streaks((z - middle) / away))

    return field


def craters(rng: np.random.Generator, hub: float) -> Field:
    """A pitted surface: spherical dents of many sizes."""
    count = rng.integers(10, 40)
    middles = rng.uniform(-1.1, 1.1, (count, 2)) @ np.array([1, 1j])
    radii = np.array([log_uniform(rng, 0.1, 0.7) for _ in range(count)])
    return lambda z: -np.sqrt(np.maximum(radii**2 - abs(z[:, None] - middles) ** 2, 0)).sum(axis=1)


HELD_OUT = by_name(vortex, heated, stall, packed_bed, diffraction, exposures, spray, craters)
