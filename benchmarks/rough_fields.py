"""Families of rough fields, many with wall layers, on which the constants of `samples/fitting` were chosen.

A family takes the radius of the hub, which is a wall too unless it is 0.
"""

from collections.abc import Callable

import numpy as np

from cubature_cli.base.arrays import Array

from .fields import TURN, Field, by_name, place

RoughFamily = Callable[[np.random.Generator, float], Field]


def log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    """Uniform in its logarithm."""
    return float(least * (most / least) ** rng.uniform())


def wall_depth(z: Array, hub: float) -> Array:
    """The distance to the nearest wall, from 0 there to 1 in mid-stream."""
    depth = np.minimum(1 - abs(z), abs(z) - hub) * 2 / (1 - hub) if hub else 1 - abs(z)
    return np.where(depth > 1e-12, depth, 0.0)


def random_waves(
    rng: np.random.Generator, longest: float, shortest: float, fall: float, count: int = 40
) -> Field:
    """Plane waves of variance 1, with wavenumbers between the two given, and heights that go as k^−fall."""
    sizes = np.geomspace(longest, shortest, count)
    k, phases = sizes * np.exp(1j * rng.uniform(0, TURN, count)), rng.uniform(0, TURN, count)
    heights = sizes**-fall * np.sqrt(2 / np.sum(sizes ** (-2 * fall)))
    return lambda z: np.cos(np.outer(z, k).real + phases) @ heights


def pulse(rng: np.random.Generator, hub: float) -> Field:
    """Pulsing flow: a steady parabola, a layer that overshoots near the wall, and some eddies."""
    womersley, phase, steady = log_uniform(rng, 4, 25), rng.uniform(0, TURN), rng.uniform(0, 1)
    size, eddies = log_uniform(rng, 0.005, 0.1), random_waves(rng, 3, 15, 0.5, 15)

    def field(z: Array) -> Array:
        depth = wall_depth(z, hub)
        wave = np.exp(1j * phase) * -np.expm1(-(1j**0.5) * womersley * depth)
        return (wave.real + steady * depth * (2 - depth)) * (1 + size * eddies(z))

    return field


def slurry(rng: np.random.Generator, hub: float) -> Field:
    """A plug that slides on a sheared layer, which is thicker where the grains have settled."""
    layer, power, side = rng.uniform(0.2, 0.7), rng.uniform(1.5, 5), place(rng, 0, 0.5)
    return lambda z: 1 - np.maximum(1 - wall_depth(z, hub) / (layer * (1 + (side * z).real)), 0) ** power


def struts(rng: np.random.Generator, hub: float) -> Field:
    """Total pressure behind three to seven leaning struts, in a casing whose layer is thicker on one side."""
    count, start, lean = rng.integers(3, 8), rng.uniform(0, TURN), rng.uniform(-2, 2)
    loss, sharpness = rng.uniform(0.1, 0.5), log_uniform(rng, 2, 15)
    layer, side = rng.uniform(0.08, 0.35), place(rng, 0, 0.5)

    def field(z: Array) -> Array:
        wakes = np.exp(sharpness * (np.cos(count * np.angle(z) + start + lean * abs(z)) - 1))
        core = np.sin(np.pi / 2 * np.minimum(wall_depth(z, hub) / (layer * (1 + (side * z).real)), 1))
        return core * (1 - loss * abs(z) * wakes)

    return field


def grains(rng: np.random.Generator, hub: float) -> Field:
    """Patches that each have a level of their own, on a slope."""
    count, slope = rng.integers(8, 40), place(rng, 0, 1.5)
    seeds, levels = rng.uniform(-1, 1, (count, 2)) @ np.array([1, 1j]), rng.normal(size=count)
    return lambda z: levels[abs(z[:, None] - seeds).argmin(axis=1)] + (slope * z).real


def ridges(rng: np.random.Generator, hub: float) -> Field:
    """A landscape of creases on four scales."""
    octaves = [random_waves(rng, k, 1.5 * k, 0, 5) for k in log_uniform(rng, 0.7, 2) * 2.3 ** np.arange(4)]
    fall = rng.uniform(0.35, 0.7)
    return lambda z: -(fall ** np.arange(4)) @ np.abs([octave(z) for octave in octaves])


def coating(rng: np.random.Generator, hub: float) -> Field:
    """A spun film, with a dimple in the middle, streaks along the radii and a bead at the edge."""
    dimple, dome, bead = rng.normal(0, 1), rng.normal(0, 1), rng.uniform(0.5, 3)
    width, tilt, streaks = rng.uniform(0.03, 0.15), place(rng, 0, 0.5), random_waves(rng, 5, 40, 0.3, 12)

    def field(z: Array) -> Array:
        r = abs(z)
        film = dimple / (1 + (r / 0.15) ** 2) + dome * r**3 + bead / (1 + (1 - r) / width) ** 3
        return film + (tilt * z).real + 0.15 * r * streaks(np.exp(1j * np.angle(z)))

    return field


def flame(rng: np.random.Generator, hub: float) -> Field:
    """The temperature across a wrinkled flame: warm within, hot at the front, and cold outside."""
    middle, radius, width = place(rng, 0, 0.15), rng.uniform(0.25, 0.65), rng.uniform(0.08, 0.25)
    core, wrinkles = rng.uniform(0.2, 0.9), random_waves(rng, 3, 15, 1, 12)

    def field(z: Array) -> Array:
        past = (abs(z - middle) - radius + 0.04 * wrinkles(z)) / width
        return np.where(past < 0, core + (1 - core) * np.exp(-abs(past)), np.exp(-abs(past)))

    return field


def speckle(rng: np.random.Generator, hub: float) -> Field:
    """A laser beam with some scattered light."""
    width, grain, share = rng.uniform(0.6, 1.2), log_uniform(rng, 6, 30), rng.uniform(0.05, 0.4)
    real, imaginary = (random_waves(rng, grain / 3, grain, -1, 15) for _ in range(2))
    return lambda z: np.exp(-((abs(z) / width) ** 3)) * abs(1 + share * (real(z) + 1j * imaginary(z))) ** 2


def turbulence(rng: np.random.Generator, hub: float) -> Field:
    return random_waves(rng, log_uniform(rng, 0.7, 4), 60, rng.uniform(0.2, 1.3))


def power_law(rng: np.random.Generator, hub: float) -> Field:
    """Flow in a duct, a power of the distance to the wall, from undisturbed to plainly distorted."""
    power, size, eddies = (
        1 / rng.uniform(3, 10),
        log_uniform(rng, 0.001, 0.1),
        random_waves(rng, 1, 20, 1, 20),
    )
    return lambda z: wall_depth(z, hub) ** power * (1 + size * eddies(z))


def pipe(rng: np.random.Generator, hub: float) -> Field:
    """Turbulent flow after a bend: a viscous layer, a logarithmic one, and a pair of vortices."""
    reynolds, skew, pair = log_uniform(rng, 200, 20_000), place(rng, 0, 0.25), place(rng, 0, 0.15)

    def field(z: Array) -> Array:
        y = reynolds * wall_depth(z, hub)
        speed = np.log1p(0.41 * y) / 0.41 + 7.8 * (1 - np.exp(-y / 11) - y / 11 * np.exp(-y / 3))
        return speed * (1 + (skew * z + pair * z**2).real)

    return field


def layer(rng: np.random.Generator, hub: float) -> Field:
    """An uneven core, and a layer that fades exponentially from the wall."""
    width, size, eddies = (
        log_uniform(rng, 0.03, 0.25),
        log_uniform(rng, 0.02, 0.3),
        random_waves(rng, 1.5, 30, 0.8, 20),
    )
    return lambda z: -np.expm1(-wall_depth(z, hub) / width) * (1 + size * eddies(z))


def spots(rng: np.random.Generator, hub: float) -> Field:
    count = rng.integers(4, 20)
    places, widths = np.array([place(rng, 0, 1) for _ in range(count)]), rng.uniform(0.08, 0.35, count)
    heights = rng.exponential(size=count)
    return lambda z: np.exp(-((abs(z[:, None] - places) / widths) ** 2)) @ heights


def shock(rng: np.random.Generator, hub: float) -> Field:
    """A steep, curved front on a gentle background."""
    k, bend, shift = place(rng, 1, 1), place(rng, 0, 0.7), rng.uniform(-0.6, 0.6)
    width, eddies = log_uniform(rng, 0.01, 0.15), random_waves(rng, 1, 10, 1, 10)
    return lambda z: np.tanh(((k * z + bend * z**2).real - shift) / width) + 0.2 * eddies(z)


def cusp(rng: np.random.Generator, hub: float) -> Field:
    """A galaxy: a sharp peak near the middle, with a long skirt."""
    middle, size, power = place(rng, 0, 0.05), rng.uniform(0.15, 0.8), rng.uniform(0.5, 1.5)
    arms, eddies = log_uniform(rng, 0.005, 0.2), random_waves(rng, 2, 20, 0.5, 15)
    return lambda z: np.exp(-((abs(z - middle) / size) ** power) + arms * eddies(z))


def etch(rng: np.random.Generator, hub: float) -> Field:
    """A wafer's rings and its edge's roll-off, under mottling."""
    rings, size = random_waves(rng, 2, 14, 1, 8), log_uniform(rng, 0.05, 0.7)
    edge, width, mottle = rng.normal(0, 2), log_uniform(rng, 0.02, 0.15), random_waves(rng, 1, 50, 0.4, 25)
    return lambda z: rings(abs(z)) + edge * np.exp((abs(z) - 1) / width) + size * mottle(z)


def plume(rng: np.random.Generator, hub: float) -> Field:
    """A concentration, whose logarithm is turbulent."""
    size, eddies = rng.uniform(0.3, 1), random_waves(rng, 1.5, 30, 0.7, 30)
    return lambda z: np.exp(size * eddies(z))


def jet(rng: np.random.Generator, hub: float) -> Field:
    """A flat core within a ragged shear layer."""
    middle, radius, width = place(rng, 0, 0.2), rng.uniform(0.3, 0.85), log_uniform(rng, 0.04, 0.25)
    size, eddies = log_uniform(rng, 0.005, 0.08), random_waves(rng, 2, 25, 0.7, 15)
    return lambda z: np.tanh((radius - abs(z - middle) + size * eddies(z)) / width)


def mottled(rng: np.random.Generator, hub: float) -> Field:
    """A tilted bowl under grain that no layout resolves."""
    bowl, tilt, grain = rng.normal(), place(rng, 0, 0.5), random_waves(rng, 15, 60, 0, 30)
    size = log_uniform(rng, 0.03, 1)
    return lambda z: bowl * abs(z) ** 2 + (tilt * z).real + size * grain(z)


TUNING = by_name(
    *(turbulence, power_law, pipe, layer, spots, shock, cusp, etch, plume, jet, mottled),
    *(pulse, slurry, struts, grains, ridges, coating, flame, speckle),
)
