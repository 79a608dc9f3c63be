"""Several curves in one cell: what may lie between them, and what it costs to find that nothing does."""

import math
import re

import numpy as np
import pytest
from adaptive.arrangements import arrangement, integral
from adaptive.judging import in_guise, solved
from adaptive.rough_families import beyond_chord, lens

import cubature_cli as pc
from benchmarks.drawing import with_numpy

PI = math.pi


def test_the_chords_give_known_areas():
    mask = with_numpy("1.0*(x + y > 0.3) + (hypot(x - 0.6, y - 0.3) < 0.5)")
    exact = beyond_chord(0.3 / 2**0.5) + lens(math.hypot(0.6, 0.3), 1, 0.5)
    assert abs(integral(mask, [(1, 1, 0.3)], [(0.6, 0.3, 0.5)]) - exact) < 1e-13


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(each, marks=pytest.mark.slow) for each in range(8, 120))]
)
def test_lines_and_circles_that_meet_or_nearly_do(seed):
    rng = np.random.default_rng(seed)
    formula, function, exact = arrangement(rng)
    solved(formula if seed % 2 else function, exact, 10.0 ** -rng.choice([2, 3, 4, 6, 9]))


@pytest.mark.parametrize("guise", ["formula", "numpy"])
def test_a_triangle_inside_one_square_of_nodes(guise):
    # Every two of its sides cross squarely.
    lines = [(-0.8916, 0.4528, 0.094618), (0.0536, -0.9986, -0.2122322), (0.838, 0.5457, 0.1625913)]
    formula = "1 + 1e9*" + "*".join(f"max({c} - ({a})*x - ({b})*y, 0)" for a, b, c in lines)
    solved(in_guise(guise, formula), integral(with_numpy(formula), lines, []), 1e-2)


@pytest.mark.parametrize("lift", [0.0, 0.5])
@pytest.mark.parametrize("radius", [0.4, 0.6])
def test_a_steep_ridge_midway_between_two_nodes(radius, lift):
    across = 2 * (math.exp(-(lift**2)) / PI**0.5 - lift * math.erfc(lift))
    formula = f"1 + erfc({lift} + abs(r - {radius})/0.028)/0.028 + 1e-9*(x > 0.2)"
    solved(formula, PI + 2 * PI * radius * across + 1e-9 * beyond_chord(0.2), 1e-2)


def test_a_line_that_crosses_a_ray_is_cut_without_closing_in_on_the_corner():
    result = solved("1.0*(x > 0)*(y > 0.5)", beyond_chord(0.5) / 2, 1e-6)
    assert result.evaluations < 1500


def test_a_sector_that_avoids_the_angle_zero_does_not_close_in_on_it(caplog):
    caplog.set_level("DEBUG", "cubature_cli")
    solved("1 + (hypot(x + 0.2, y - 0.5) < 0.3)", PI * (0.45 + 0.09), 1e-3, sector=(24, 186))
    first = next(each for each in caplog.messages if each.startswith("cells:"))
    assert int(first.split()[1]) < 20


def test_planes_that_are_not_on_top_cost_nothing():
    planes = [(math.cos(k), math.sin(k), 0.3 * math.cos(3 * k)) for k in range(8)]
    formula = "2 + max(" + ", ".join(f"({a})*x + ({b})*y - ({c})" for a, b, c in planes) + ")"
    between = [tuple(np.subtract(p, q).tolist()) for i, p in enumerate(planes) for q in planes[:i]]
    exact = integral(lambda x, y: 2 + np.max([a * x + b * y - c for a, b, c in planes], axis=0), between, [])
    assert solved(formula, exact, 1e-6).evaluations < 5000


@pytest.mark.parametrize(
    "distance", ["hypot(x + 0.147, y - 0.5)/0.0038", "(hypot(x + 0.147, y - 0.5)/0.0038)^2"]
)
def test_a_speck_whose_distance_is_scaled(distance):
    peak = "exp(-((x - 0.336)^2 + (y + 0.654)^2)/0.004^2)/0.004^2"
    solved(f"1 + ({distance} < 1)/0.0038^2 + {peak} + (hypot(x - 0.3, y + 0.2) < 0.4)", 3.16 * PI, 1e-3)


SPECKS = {  # in X, Y and the size e, with their integrals over e²
    "tilted": ("(hypot(X, Y) + 0.5*X < e)", PI / 0.75**1.5),
    "lopsided": ("(hypot(X, Y) + 0.8*X < e)", PI / 0.36**1.5),
    "rounded square": ("((X^4 + Y^4)^0.25 < e)", 4 * math.gamma(1.25) ** 2 / math.gamma(1.5)),
    "pointed": ("(abs(X)^1.5 + abs(Y)^1.5 < e^1.5)", 4 * math.gamma(5 / 3) ** 2 / math.gamma(7 / 3)),
    "soft": ("erfc(hypot(X, Y)/e)", PI / 2),
    "wavy": ("(hypot(X, Y) < e*(1 + 0.3*cos(3*atan2(Y, X))))", 1.045 * PI),
}


@pytest.mark.parametrize(
    ("name", "u", "v", "e"),
    [
        ("tilted", 0.137, -0.577, 5e-4),
        ("tilted", -0.584, -0.475, 1.9e-4),
        ("lopsided", -0.064, -0.574, 4.1e-4),
        ("rounded square", 0.496, 0.483, 4.2e-3),
        ("soft", -0.256, 0.45, 5.3e-4),
        ("soft", 0.409, 0.669, 1.1e-4),
        ("wavy", -0.381, 0.05, 5.3e-4),
        ("wavy", 0.278, 0.291, 2.9e-3),
        ("pointed", -0.06, 0.511, 2.3e-4),
        ("pointed", -0.59, -0.566, 1.9e-4),
    ],
)
def test_a_speck_at_the_tip_of_a_cone(name, u, v, e):
    speck, size = SPECKS[name]
    speck = re.sub(r"\be\b", str(e), speck).replace("X", f"(x - ({u}))").replace("Y", f"(y - ({v}))")
    solved(f"1 + (hypot(x - 0.3, y + 0.2) < 0.4) + {speck}/{e}^2", 1.16 * PI + size, 1e-2)


def test_a_bent_peak_far_below_the_nodes_spacing():
    along, across = "((x - 0.0654684)/1.9e-5)", "((y + 0.0742053)/6.4e-7)"
    solved(f"2*(y + 0.3*x > 0) + exp(-{along}^2 - ({across} - 0.2*{along}^2)^2)/1.9e-5/6.4e-7", 2 * PI, 1e-7)


@pytest.mark.parametrize(("size", "tol"), [(30, 1e-6), (1000, 1e-9)])
def test_nodes_stay_on_their_side_of_a_curve_whose_numbers_cancel(size, tol):
    exact = integral(lambda x, y: 1.0 * (np.hypot(x - size, y) < size - 0.3), [], [(size, 0, size - 0.3)])
    result = pc.integrate(f"1.0*(hypot(x - {size}, y) < {size} - 0.3)", tol=tol, max_evaluations=10_000)
    assert result.converged and abs(result.value / exact - 1) < tol


@pytest.mark.slow
def test_a_bent_peak_that_the_limit_keeps_from_the_cells_is_not_left_to_rings():
    along, across = "((x - 0.366)/3.5e-4)", "((y - 0.3695)/3.5e-6)"
    formula = f"4*(hypot(x - 0.2, y) < 0.5) + exp(-{along}^2 - ({across} - 3*{along}^2)^2)/3.5e-4/3.5e-6"
    result = pc.integrate(formula, tol=1e-4, max_evaluations=300_000)
    assert not result.converged or abs(result.value / (2 * PI) - 1) < 1e-4
    solved(formula, 2 * PI, 1e-4)


def bars(period, start, end):
    """The area of the disc in which x, less a whole number of periods, lies between those."""
    edges = np.clip(period * np.arange(-30, 30) + np.array([[start], [end]]), -1, 1)
    return float(np.diff(np.arcsin(edges) + edges * np.sqrt(1 - edges**2), axis=0).sum())


@pytest.mark.parametrize(
    ("condition", "exact"),
    [
        ("mod(x, 0.3) < 1e-6", bars(0.3, 0, 1e-6)),
        ("2*mod(0.6*x + 0.8*y + 0.07, 0.41) > 0.8", bars(0.41, 0.33, 0.34)),
        ("abs(0.15 - mod(y, 0.3)) < 1e-5", bars(0.3, 0.15 - 1e-5, 0.15 + 1e-5)),
        ("abs(mod(x, 0.5) - 0.1) < 0.2", bars(0.5, 0, 0.3)),
    ],
)
def test_the_bars_of_a_grating_are_found_as_smooth_curves(condition, exact):
    result = pc.integrate(f"1.0*({condition})", tol=1e-7, max_evaluations=150_000)
    assert result.converged and abs(result.value / exact - 1) < 1e-7
