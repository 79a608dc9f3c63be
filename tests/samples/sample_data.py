"""Known fields, patterns of points, and ways to write them down."""

import math

import numpy as np

TURN = 2 * math.pi
MEAN = 4 - 1 / math.e  # of `field` over the unit disc


def field(r, phi):
    return 3 + np.exp(-(r**2)) + 0.5 * r * np.cos(phi) + 0.3 * r**2 * np.sin(2 * phi)


def steps(count):
    return np.arange(1, count + 1) / count


def rings(radii, counts, center=False, jitter=0.0, rng=None):
    """Points as complex numbers; `jitter` moves each angle by up to that share of a step."""
    points = [np.zeros(int(center))]
    for radius, count in zip(radii, np.broadcast_to(counts, len(radii)), strict=True):
        shifts = rng.uniform(-jitter, jitter, count) if jitter else 0
        points.append(radius * np.exp(1j * TURN * (np.arange(count) + shifts) / count))
    return np.concatenate(points)


def lattice(count):
    line = np.linspace(-1, 1, count)
    z = (line[:, None] + 1j * line).ravel()
    return z[abs(z) <= 1 + 1e-12]


def sunflower(count):
    return np.sqrt(steps(count)) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(count))


R = np.repeat(steps(8), 12)
DEGREES = np.tile(30.0 * np.arange(12), 8)
PHI = np.radians(DEGREES)
X, Y, F = R * np.cos(PHI), R * np.sin(PHI), field(R, PHI)


def rows(*columns, sep=",", form="{:.9g}"):
    """One line for each point; a column may be one text for every row."""
    cells = [
        [c] * len(R) if isinstance(c, str) else [v if isinstance(v, str) else form.format(v) for v in c]
        for c in columns
    ]
    return "".join(sep.join(row) + "\n" for row in zip(*cells, strict=False))


def matrix(corner, sep=",", top="{:g}", side="{:g}", transposed=False):
    down, across, body = steps(8), DEGREES[:12], F.reshape(8, 12)
    if transposed:
        down, across, body = across, down, body.T
    lines = [[corner, *map(top.format, across)]]
    lines += [[side.format(label), *(f"{v:.9g}" for v in row)] for label, row in zip(down, body, strict=True)]
    return "".join(sep.join(line) + "\n" for line in lines)


def with_line(text, number, line):
    """The text with its line `number`, from 1, replaced."""
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)
