"""Seeded families of integrals with closed forms, in mpmath."""

import math
from dataclasses import dataclass, field

import mpmath as mp
import numpy as np
import scipy.special

pi = mp.pi


@dataclass(frozen=True)
class Case:
    function: str
    exact: float
    weight: str = "1"
    region: dict = field(default_factory=dict)

    def as_callable(self):
        """The same function as a black box, evaluated by Python and numpy alone."""
        code = compile(self.function.replace("^", "**"), "formula", "eval")
        cx, cy = self.region.get("center", (0, 0))
        names = {**vars(np), "j0": scipy.special.j0, "max": np.maximum}

        def function(x, y):
            polar = {"r": np.hypot(x - cx, y - cy), "phi": np.arctan2(y - cy, x - cx) % (2 * np.pi)}
            return 1.0 * eval(code, names, {"x": x, "y": y, **polar})

        return function


def draw(rng, low, high):
    return round(float(rng.uniform(low, high)), 4)


def point(rng, low, high):
    distance, angle = math.sqrt(rng.uniform(low**2, high**2)), rng.uniform(0, 2 * math.pi)
    return round(distance * math.cos(angle), 4), round(distance * math.sin(angle), 4)


def gaussian_integral(a, b, width):
    """∫ exp(−((x − a)² + (y − b)²)/width) over the unit disc."""
    return math.pi * width * scipy.special.chndtr(2 / width, 2, 2 * (a * a + b * b) / width)


def plane_wave_integral(a, b, power=0):
    """∫ cos(ax + by)·(1 − r²)^power over the unit disc."""
    k = mp.hypot(a, b)
    return pi * mp.gamma(power + 1) * (2 / k) ** (power + 1) * mp.besselj(power + 1, k)


def power_of_r(rng):
    p = draw(rng, -1.7, 7)
    return Case(f"r^{p}*(1 + x) + 0.5", 2 * pi / (p + 2) + pi / 2)


def kink_on_circle(rng):
    c, q = draw(rng, 0.03, 0.99), float(rng.choice([0.5, 1, 1, 1.5, 3, 5]))
    radial = (
        c ** (q + 2) / (q + 1) / (q + 2) + (1 - c) ** (q + 2) / (q + 2) + c * (1 - c) ** (q + 1) / (q + 1)
    )
    return Case(f"abs(r - {c})^{q}*(1 + y)", 2 * pi * radial)


def jump_on_circle(rng):
    c = draw(rng, 0.03, 0.999)
    return Case(f"1 + x + (r < {c})", pi * (1 + c * c))


def root_at_rim(rng):
    p = draw(rng, 0.05, 3)
    return Case(f"(1 - r^2)^{p}*(2 + x)", 2 * pi / (p + 1))


def pole_outside(rng):
    distance = 1 + 10 ** rng.uniform(-2.5, 0)
    a, b = point(rng, distance, distance)
    d2 = mp.mpf(a) ** 2 + mp.mpf(b) ** 2
    return Case(f"1/((x - {a})^2 + (y - {b})^2)", pi * mp.log(d2 / (d2 - 1)))


def peak(rng):
    (a, b), width = point(rng, 0, 1), round(2 * 10 ** rng.uniform(-4, -1), 6)
    return Case(f"exp(-((x - {a})^2 + (y - {b})^2)/{width})", gaussian_integral(a, b, width))


def bump_on_background(rng):
    (a, b), height = point(rng, 0, 1), float(rng.choice([1, 1, 0.1, -0.01]))
    k, m = point(rng, 0.1, float(rng.choice([0.5, 3, 8])))
    background, exact = [("2", 2 * pi), (f"2 + cos({k}*x + {m}*y)", 2 * pi + plane_wave_integral(k, m))][
        rng.random() < 0.8
    ]
    bump = f"{height}*exp(-((x - {a})^2 + (y - {b})^2)/0.0018)"  # σ = 0.03
    return Case(f"{background} + {bump}", exact + height * gaussian_integral(a, b, 0.0018))


def aliasing(rng):
    m = int(rng.choice([16, 21, 24, 25, 32, 42, 48, 50, 64, 96, 100, 128, 256, rng.integers(8, 200)]))
    height, phase = float(rng.choice([1, 1, 1e-3, 1e-6])), float(rng.choice([0, draw(rng, 0, 6)]))
    p = int(rng.choice([m, 2, 0]))
    wave = f"{height}*r^{p}*cos({m}*phi + {phase})"
    if rng.random() < 0.5:
        return Case(f"1 + {wave}", pi)
    return Case(f"1 + {wave}", pi + height * pi * mp.cos(phase) / (p + 3), f"1 + r*cos({m}*phi)")


def wave_on_singular_weight(rng):
    (a, b), p = point(rng, 0.1, 30), draw(rng, -0.99, 1)
    if rng.random() < 0.5:
        return Case(
            f"2 + cos({a}*x + {b}*y)", 2 * pi / (p + 1) + plane_wave_integral(a, b, p), f"(1 - x^2 - y^2)^{p}"
        )
    radial = mp.hyp1f2(p + 1, 1, p + 2, -(a * a + b * b) / 4)
    return Case(f"cos({a}*x + {b}*y)", pi / (p + 1) * radial, f"r^{round(2 * p, 4)}")


def wave_on_annulus(rng):
    radius = float(f"{10 ** rng.uniform(-6, 6):.3g}")
    inner = float(f"{radius * rng.choice([0, 0.01, 0.5, 0.999]):.6g}")
    center = tuple(float(f"{radius * c:.4g}") for c in point(rng, 0, 5))
    a, b = (float(f"{c / radius:.4g}") for c in point(rng, 0.1, 10))
    rings = sum(
        sign * R * R * plane_wave_integral(mp.mpf(a) * R, mp.mpf(b) * R)
        for sign, R in ((1, mp.mpf(radius)), (-1, mp.mpf(inner)))
        if R
    )
    exact = rings * mp.cos(mp.mpf(a) * center[0] + mp.mpf(b) * center[1]) + 2 * pi * (radius - inner) * (
        radius + inner
    )
    return Case(
        f"2 + cos({a}*x + {b}*y)", exact, region={"radius": radius, "inner_radius": inner, "center": center}
    )


def chord(rng):
    (a, b), c = point(rng, 1, 1), draw(rng, -0.97, 0.97)
    size = mp.hypot(a, b)
    d = c / size
    area = mp.acos(d) - d * mp.sqrt(1 - d * d)
    if rng.random() < 0.5:
        return Case(f"1 + ({a}*x + {b}*y > {c})", pi + area)
    return Case(f"1 + max({a}*x + {b}*y - {c}, 0)", pi + size * (2 * (1 - d * d) ** 1.5 / 3 - d * area))


def patch(rng):
    (a, b), size = point(rng, 0, 0.65), draw(rng, 0.13, 0.3)
    return Case(f"1 + (hypot(x - {a}, y - {b}) < {size})", pi * (1 + size**2))


def singular_point(rng):
    a, b = point(rng, 0.01, 0.98)
    if rng.random() < 0.5:
        return Case(f"log(hypot(x - {a}, y - {b}))", pi * (a * a + b * b - 1) / 2)
    return Case(f"1/sqrt((x - {a})^2 + (y - {b})^2)", 4 * mp.ellipe(a * a + b * b))


QUICK = (
    power_of_r,
    kink_on_circle,
    jump_on_circle,
    root_at_rim,
    pole_outside,
    peak,
    aliasing,
    wave_on_singular_weight,
    wave_on_annulus,
)
SLOW = (chord, patch, singular_point)
