"""Seeded families of integrals over the whole plane, with closed forms.

Each takes a random generator, and gives a formula, its exact integral and any keywords of `integrate`.
`python tests/integrator/plane_families.py SET TOL SEEDS` counts what is right, flagged and wrong.
"""

import math
import re
import sys
import time

import numpy as np
from scipy import special

import cubature_cli as pc

PI = math.pi
NAMES = vars(np) | {name: getattr(special, name) for name in ("j0", "j1", "kv", "erfc")}


def length(rng, decades=8):
    return float(10 ** rng.uniform(-decades, decades))


def square_from(rng, distance):
    """The text of the squared distance from a point that far from the origin."""
    angle = rng.uniform(0, 2 * PI)
    return f"((x - {distance * math.cos(angle)!r})^2 + (y - {distance * math.sin(angle)!r})^2)"


def along_and_across(rng, distance=0.0):
    angle, shift = rng.uniform(0, PI), rng.normal(size=2) * distance
    c, s = math.cos(angle), math.sin(angle)
    return f"({c!r}*x + {s!r}*y - {float(shift[0])!r})", f"({c!r}*y - {s!r}*x - {float(shift[1])!r})"


def gaussian(rng):
    a = length(rng, 15)
    return f"exp(-{square_from(rng, a * 10 ** rng.uniform(-2, 2))}/{a * a!r})", PI * a * a, {}


def several_scales(rng):
    widths = [length(rng, 5) for _ in range(3)]
    terms = [f"exp(-{square_from(rng, a * rng.uniform(0, 20))}/{a * a!r})/{a * a!r}" for a in widths]
    return " + ".join(terms), 3 * PI, {}


def moffat(rng):
    a, beta = length(rng), 1 + 10 ** rng.uniform(-1.5, 0.7)
    return f"(1 + {square_from(rng, a * rng.uniform(0, 3))}/{a * a!r})^-{beta!r}", PI * a * a / (beta - 1), {}


def outside(rng):
    a, p = length(rng), rng.uniform(2.1, 6)
    return f"(r/{a!r})^-{p!r}*(1 + x/r)", 2 * PI * a * a / (p - 2), {"inner_radius": a}


def airy(rng):
    a = length(rng)
    return f"(2*j1(r/{a!r})*{a!r}/r)^2", 4 * PI * a * a, {}


def cut_tail(rng):
    end = 10 ** rng.uniform(0, 8)
    return f"(1 + r^2)^-1.5*(r < {end!r})", 2 * PI * (1 - 1 / math.hypot(1, end)), {}


def sersic(rng):
    a, n = length(rng), rng.uniform(0.3, 6)
    return f"exp(-(r/{a!r})^{1 / n!r})", 2 * PI * a * a * n * math.gamma(2 * n), {}


def tilted_gaussian(rng):
    a, ratio = length(rng), 10 ** rng.uniform(0, 1.3)
    u, v = along_and_across(rng, a * 10 ** rng.uniform(0, 2))
    return f"exp(-({u}/{a * ratio!r})^2 - ({v}/{a!r})^2)", PI * a * a * ratio, {}


def no_integral(rng):
    a, small = length(rng, 4), 10 ** rng.uniform(-12, 0)
    q = f"(r/{a!r})"
    tails = [
        f"1/(1 + {q}^2)",
        f"1/((1 + {q}^2)*log(2 + {q}))",
        f"cos({q})/(1 + {q}^2)",
        f"x/{a!r}/(1 + {q}^3)",
    ]
    return f"exp(-{q}^2) + {small!r}*{tails[rng.integers(len(tails))]}", math.inf, {}


TUNING = [gaussian, several_scales, moffat, outside, airy, cut_tail, sersic, tilted_gaussian, no_integral]


def laguerre_mode(rng):
    a, n = length(rng), int(rng.integers(1, 12))
    return f"(r/{a!r})^{2 * n}*exp(-(r/{a!r})^2)*(1 + x*y/r^2)", PI * a * a * math.factorial(n), {}


def core_and_halo(rng):
    a, b, share = length(rng, 3), 10 ** rng.uniform(1, 6), 10 ** rng.uniform(-8, 0)
    halo = f"{share / b**2!r}*(1 + {square_from(rng, a * b * rng.uniform(0, 5))}/{(a * b) ** 2!r})^-2"
    return f"exp(-r/{a!r}) + {halo}", PI * a * a * (2 + share), {}


def two_powers(rng):
    p, q, c = rng.uniform(1.1, 2), rng.uniform(1.1, 3), 10 ** rng.uniform(-6, 0)
    return f"{c!r}*(1 + r^2)^-{p!r} + (1 + r^2)^-{q!r}", PI * (c / (p - 1) + 1 / (q - 1)), {}


def screened_power(rng):
    a, p = length(rng), rng.uniform(0, 1.7)
    return f"(r/{a!r})^-{p!r}*exp(-r/{a!r})", 2 * PI * a * a * math.gamma(2 - p), {}


def hankel(rng):
    a, k = length(rng, 4), rng.uniform(0.2, 5)
    return f"j0({k / a!r}*r)/sqrt(1 + (r/{a!r})^2)^3", 2 * PI * a * a * math.exp(-k), {}


def far_ring(rng):
    a, radius = length(rng, 4), 10 ** rng.uniform(1, 2.5)
    return f"exp(-(r/{a!r} - {radius!r})^2)", 2 * PI**1.5 * radius * a * a, {}


def far_top_hat(rng):
    a = length(rng, 4)
    return f"1.0*({square_from(rng, a * 10 ** rng.uniform(-1, 1.5))} < {a * a!r})", PI * a * a, {}


def laplace_product(rng):
    a, b = length(rng, 4), rng.uniform(1, 5)
    u, v = along_and_across(rng, a)
    return f"exp(-abs({u})/{a!r} - abs({v})/{a * b!r})", 4 * a * a * b, {}


def half_plane(rng):
    a, edge = length(rng, 4), rng.uniform(-3, 4)
    return f"exp(-(r/{a!r})^2)", PI * a * a * math.erfc(edge) / 2, {"region": f"x > {edge * a!r}"}


def moment_of_a_weight(rng):
    a, beta = length(rng, 4), rng.uniform(2.3, 6)
    exact = PI * a**4 / (2 * (beta - 1) * (beta - 2))
    return "x^2", exact, {"weight": f"(1 + (r/{a!r})^2)^-{beta!r}"}


def no_integral_either(rng):
    a, p = length(rng, 4), rng.uniform(0.55, 1)
    q = f"(r/{a!r})"
    tails = [
        f"(1 + {q}^2)^-{p!r}",
        f"1/((1 + {q}^2)*log(2 + {q})^{p!r})",
        f"j0({q})/(1 + {q})^{1.5 * p!r}",
        f"exp(-(y/{a!r})^2)/(1 + abs(x/{a!r}))^{p!r}",
    ]
    return tails[rng.integers(len(tails))], math.inf, {}


HELD_OUT = [
    *(laguerre_mode, core_and_halo, two_powers, screened_power, hankel, far_ring, far_top_hat),
    *(laplace_product, half_plane, moment_of_a_weight, no_integral_either),
]
GUISES = ("formula", "numpy", "black-box")


def in_guise(text, guise):
    if guise == "formula":
        return text
    code = text.replace("^", "**")
    r = "hypot(x, y)" if re.search(r"\br\b", text) else "None"
    f = eval(f"lambda x, y: (lambda r: {code})({r})", NAMES)
    return f if guise == "numpy" else lambda x, y: f(np.array(x, float), np.array(y, float))


def outcome(family, seed, guise, tol):
    """Right, wrong or flagged; and the evaluations. To refuse or flag what has no integral is right."""
    text, exact, options = family(np.random.default_rng([seed, *family.__name__.encode()]))
    try:
        result = pc.integrate(
            in_guise(text, guise), radius=math.inf, tol=tol, max_evaluations=2_000_000, **options
        )
    except pc.InputError:
        return "right" if exact == math.inf else "flagged", 0
    if not result.converged:
        return "right" if exact == math.inf else "flagged", result.evaluations
    return "right" if abs(result.value - exact) <= tol * exact < math.inf else "wrong", result.evaluations


if __name__ == "__main__":
    for family in {"tuning": TUNING, "held-out": HELD_OUT}[sys.argv[1]]:
        for guise in GUISES:
            start = time.process_time()
            found = [outcome(family, seed, guise, float(sys.argv[2])) for seed in range(int(sys.argv[3]))]
            others = {
                kind: [i for i, each in enumerate(found) if each[0] == kind] for kind in ("flagged", "wrong")
            }
            seconds, cost = (time.process_time() - start) / len(found), np.median([each[1] for each in found])
            print(
                f"{family.__name__:20}{guise:10}{seconds:5.2f} s {cost:8.0f} evaluations", others, flush=True
            )
