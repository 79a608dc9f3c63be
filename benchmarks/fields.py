"""Families of smooth fields on which the estimate for measured data is tried.

The estimate's model and constants were chosen on `TUNING` alone. `HELD_OUT` was fixed beforehand, and gives
the manual's figures: whoever tunes on one of its families must move it, and add another in its place.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import j0

from cubature_cli.base.arrays import Array

TURN = 2 * math.pi

Field = Callable[[Array], Array]  # of points, as complex numbers
Family = Callable[[np.random.Generator], Field]


def place(rng: np.random.Generator, nearest: float, furthest: float) -> complex:
    return complex(rng.uniform(nearest, furthest) * np.exp(1j * rng.uniform(0, TURN)))


def waves(rng: np.random.Generator) -> Field:
    k = rng.normal(0, 2, 4) + 1j * rng.normal(0, 2, 4)
    heights, phases = rng.normal(size=4), rng.uniform(0, TURN, 4)
    return lambda z: np.cos(np.outer(z, k).real + phases) @ heights


def pole(rng: np.random.Generator) -> Field:
    a = place(rng, 1.2, 2)
    return lambda z: 1 / abs(z - a) ** 2


def gaussian(rng: np.random.Generator) -> Field:
    a, width = place(rng, 0, 0.9), rng.uniform(0.3, 0.8)
    return lambda z: np.exp(-((abs(z - a) / width) ** 2))


def polynomial(rng: np.random.Generator) -> Field:
    powers = np.arange(rng.integers(4, 9) + 1)
    terms = rng.normal(size=(len(powers), len(powers))) * (powers[:, None] + powers <= powers[-1])
    return lambda z: np.polynomial.polynomial.polyval2d(z.real, z.imag, terms)


def roll_off(rng: np.random.Generator) -> Field:
    """A tilted bowl that falls away at its rim, as a film on a wafer does."""
    bowl, tilt, width = rng.normal(), place(rng, 0, 0.5), rng.uniform(0.1, 0.5)
    return lambda z: bowl * abs(z) ** 2 + (tilt * z).real - np.exp((abs(z) ** 2 - 1) / width)


def wake(rng: np.random.Generator) -> Field:
    """A straight trough across the disc."""
    k, shift = place(rng, 1, 3), rng.uniform(-0.8, 0.8)
    return lambda z: 1 - 1 / np.sqrt(1 + ((k * z).real - shift * abs(k)) ** 2)


def collar(rng: np.random.Generator) -> Field:
    """A ridge all round the centre, under a slight saddle."""
    radius, width, saddle = rng.uniform(0.3, 1), rng.uniform(0.3, 0.8), place(rng, 0, 0.3) ** 2
    return lambda z: np.exp(-(((abs(z) ** 2 - radius**2) / width) ** 2)) + (saddle * z**2).real


def front(rng: np.random.Generator) -> Field:
    k, shift = place(rng, 1, 4), rng.uniform(-0.6, 0.6)
    return lambda z: np.tanh((k * z).real - shift * abs(k))


def lorentzian(rng: np.random.Generator) -> Field:
    a, width = place(rng, 0, 1), rng.uniform(0.3, 1)
    return lambda z: 1 / (1 + (abs(z - a) / width) ** 2)


def logarithm(rng: np.random.Generator) -> Field:
    a, b = place(rng, 1.1, 2), place(rng, 1.1, 2)
    return lambda z: np.log(abs(z - a)) + np.sqrt(abs(z - b))


def exponential(rng: np.random.Generator) -> Field:
    """The exponential of a quadratic."""
    tilt, saddle, bowl = place(rng, 0, 1.5), place(rng, 0, 1), rng.normal(0, 0.7)
    return lambda z: np.exp((tilt * z + saddle * z**2).real + bowl * abs(z) ** 2)


def ripple(rng: np.random.Generator) -> Field:
    a, k = place(rng, 0, 0.5), rng.uniform(2, 8)
    return lambda z: j0(k * abs(z - a))


def swirl(rng: np.random.Generator) -> Field:
    """A jet with one to five twisted lobes."""
    lobes, size, twist = rng.integers(1, 6), place(rng, 0.2, 1), rng.uniform(-3, 3)
    return lambda z: np.exp(-(abs(z) ** 2) + (size * z**lobes * np.exp(1j * twist * abs(z) ** 2)).real)


def bowl(rng: np.random.Generator) -> Field:
    """Nearly a tilted paraboloid, as most films are."""
    tilt, quartic, lobes = place(rng, 0, 0.5), rng.normal(0, 0.05), place(rng, 0, 0.03)
    return lambda z: abs(z) ** 2 + quartic * np.cos(2 * abs(z) ** 2) + (tilt * z + lobes * z**3).real


def jets(rng: np.random.Generator) -> Field:
    """Three bumps, each with the profile sech²."""
    places, widths = [place(rng, 0, 1) for _ in range(3)], rng.uniform(0.4, 0.9, 3)
    heights = rng.normal(size=3)
    return lambda z: np.cosh(abs(z[:, None] - places) / widths) ** -2 @ heights


def dipole(rng: np.random.Generator) -> Field:
    """The speed in a stream past a cylinder that stands outside the disc."""
    a, stream = place(rng, 1.3, 2.5), place(rng, 1, 1)
    return lambda z: abs(stream - 0.06 / (z - a) ** 2)


def source(rng: np.random.Generator) -> Field:
    """The flux from a small source above the plane."""
    a, height = place(rng, 0, 1.3), rng.uniform(0.5, 1.5)
    return lambda z: (abs(z - a) ** 2 + height**2) ** -1.5


def fringes(rng: np.random.Generator) -> Field:
    """The interferogram of a tilted, defocused wave."""
    tilt, defocus, phase = place(rng, 0, 3), rng.uniform(-4, 4), rng.uniform(0, TURN)
    return lambda z: np.cos((tilt * z).real + defocus * abs(z) ** 2 + phase)


def plateau(rng: np.random.Generator) -> Field:
    """A flat-topped elliptical beam."""
    a, shape, width = place(rng, 0, 0.3), place(rng, 0, 0.2), rng.uniform(0.6, 1.1)
    return lambda z: np.exp(-((abs(z - a + shape * np.conj(z - a)) / width) ** 4))


def ramp(rng: np.random.Generator) -> Field:
    """A rounded kink along a curve."""
    k, bend, shift = place(rng, 2, 5), place(rng, 0, 1.5), rng.uniform(-2, 2)
    return lambda z: np.logaddexp(0, (k * z + bend * z**2).real + shift)


def by_name(*families: Callable[..., Field]) -> dict[str, Callable[..., Field]]:
    return {family.__name__: family for family in families}


TUNING = by_name(
    *(waves, pole, gaussian, polynomial, roll_off, wake, collar),
    *(front, lorentzian, logarithm, exponential, ripple, swirl, bowl),
)
HELD_OUT = by_name(jets, dipole, source, fringes, plateau, ramp)
