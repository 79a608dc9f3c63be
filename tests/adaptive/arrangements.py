"""Integrands that are smooth between some lines and circles, which may meet, nearly meet, or run close.

Their integrals come from Gauss rules on chords, with every break point in closed form.
"""

import itertools
import math

import numpy as np

from benchmarks.drawing import with_numpy

_ALONG, _ALONG_WEIGHTS = np.polynomial.legendre.leggauss(12)
_STEPS = np.arange(-30, 31) / 10  # the tanh-sinh rule on [−1, 1], as chords end in square roots
_ACROSS = np.tanh(np.pi / 2 * np.sinh(_STEPS))
_ACROSS_WEIGHTS = np.pi / 20 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
RIM = 0.0, 0.0, 1.0


def _on_circle(line, circle):
    """x where ax + by = c meets a circle (u, v, size)."""
    (a, b, c), (u, v, size) = line, circle
    norm = math.hypot(a, b)
    distance = (c - a * u - b * v) / norm if norm else math.inf
    if abs(distance) > size:
        return []
    half = math.sqrt(size**2 - distance**2)
    return [u + (a * distance + side * b * half) / norm for side in (-1, 1)]


def integral(function, lines, circles):
    circles, events = [*circles, RIM], []
    for (a, b, c), (d, e, f) in itertools.combinations(lines, 2):
        events += [(c * e - b * f) / (a * e - b * d)] if a * e != b * d else []
    for line, circle in itertools.product(lines, circles):
        events += _on_circle(line, circle)
    for (u, v, s), (p, q, t) in itertools.combinations(circles, 2):
        events += _on_circle(
            (2 * (p - u), 2 * (q - v), s * s - t * t + p * p + q * q - u * u - v * v), (u, v, s)
        )
    events += [u + side * size for u, _, size in circles for side in (-1, 1)] + [
        c / a for a, b, c in lines if a and not b
    ]
    ends = np.unique(np.clip(events, -1, 1))
    halves = np.diff(ends)[:, None] / 2
    x = (ends[:-1, None] + halves * (1 + _ACROSS)).ravel()
    cuts = [(c - a * x) / b for a, b, c in lines if b]
    cuts += [
        v + side * np.sqrt(np.maximum(size**2 - (x - u) ** 2, 0))
        for u, v, size in circles
        for side in (-1, 1)
    ]
    cuts = np.sort(np.clip(cuts, cuts[-2], cuts[-1]), axis=0)
    heights = np.diff(cuts, axis=0) / 2
    y = cuts[:-1, :, None] + heights[..., None] * (1 + _ALONG)
    on_chords = (function(x[:, None] + 0 * y, y) @ _ALONG_WEIGHTS * heights).sum(axis=0)
    return float(on_chords @ (halves * _ACROSS_WEIGHTS).ravel())


def _line(rng, through, within):
    angle = rng.choice([0, math.pi / 2, math.pi / 4, *rng.uniform(0, math.pi, 5)]) + math.pi * rng.integers(2)
    a, b = round(math.cos(angle), 4), round(math.sin(angle), 4)
    return a, b, round(a * through[0] + b * through[1] + within * rng.uniform(-1, 1), 9)


def _text(line):
    return "({}*x + {}*y - {})".format(*line)


def _term(rng):
    """A formula, with its lines and circles."""
    point = rng.uniform(-0.65, 0.65, 2).round(int(rng.choice([1, 3]))) * (rng.random(2) < 0.8)
    size, kind = float(f"{10 ** rng.uniform(-3.5, -0.3):.2g}"), rng.integers(7)
    lines = [_line(rng, point, size * (rng.random() < 0.8)) for _ in range(rng.integers(2, 5))]
    if kind == 0:  # a polygon or a wedge
        return (
            "*".join(f"({_text(each)} < 0)" for each in lines) + f"*{rng.choice([1, size**-2]):.3g}",
            lines,
            [],
        )
    if kind <= 2:  # a small polygon, as a mask or as a bubble
        turns = rng.uniform(0, 6) + np.arange(len(lines) + 1) * 2 * math.pi / (len(lines) + 1)
        sides = np.round([np.cos(turns), np.sin(turns)], 4).T.tolist()
        lines = [(a, b, round(a * point[0] + b * point[1] + size, 9)) for a, b in sides]
        shape = "({} < 0)" if kind == 1 else f"max(-{{}}/{size}, 0)"
        return "*".join(shape.format(_text(each)) for each in lines) + f"/{size}^2", lines, []
    if kind == 3:  # the largest of some planes
        formula = _text(lines[0])
        for each in lines[1:]:
            formula = f"max({formula}, {_text(each)})"
        between = [tuple(np.subtract(*pair).tolist()) for pair in itertools.combinations(lines, 2)]
        return f"{formula}^2", between, []
    if kind == 4:  # a slit that ends
        a, b, c = lines[0]
        lines = [(a, b, c), (-a, -b, round(size - c, 9)), *lines[1:3]]
        return "*".join(f"({_text(each)} < 0)" for each in lines) + f"/{size}", lines, []
    circle = (*point.tolist(), size if kind == 5 else round(rng.uniform(0.1, 0.7), 1))
    inside = "(hypot(x - {}, y - {}) < {})".format(*circle)
    return f"{inside}*({_text(lines[0])} > 0)/{circle[2]}^2 + abs{_text(lines[1])}", lines[:2], [circle]


def arrangement(rng):
    """A formula, the same with numpy, and its integral over the unit disc."""
    formulas, lines, circles = zip(*(_term(rng) for _ in range(rng.integers(1, 4))), strict=True)
    formula = ("exp(x/2) + " + " + ".join(formulas)).replace("- -", "+ ").replace("+ -", "- ")
    function = with_numpy(formula)
    return formula, function, integral(function, [*itertools.chain(*lines)], [*itertools.chain(*circles)])
