"""For each guard of the cells, inputs that go wrong without it."""

import contextlib
import math

import numpy as np
import pytest
from adaptive.judging import GUISES, QUICK_GUISES, check_case, check_estimate, in_guise, sealed, solved
from adaptive.rough_families import (
    beyond_chord,
    kink_along_chord,
    lens,
    polygon_of,
    power_of_circle,
    power_of_point,
    wave,
)

import cubature_cli as pc
from benchmarks.drawing import TURN, around, by_distance, exp_on_disc, member
from benchmarks.several import wavy_edge
from cubature_cli.adaptive.cells.space import FIRST_ANGLE

PI = math.pi
PATCH, AREA = "(hypot(x - 0.2633, y - 0.0175) < 0.3085)", PI * 0.3085**2


def black_box(formula):
    return in_guise("black box", formula)


# What only samples show.


@pytest.mark.parametrize("guise", QUICK_GUISES)
def test_a_pentagon(guise):
    lines = [(0.9592, 0.2826, 0.4356), (0.2262, 0.9741, 0.1659), (-0.8849, 0.4658, -0.2069)]
    check_case(polygon_of([*lines, (-0.6303, -0.7763, 0.2771), (0.3287, -0.9444, 0.5759)]), guise, 1e-3)


@pytest.mark.parametrize("guise", QUICK_GUISES)
def test_a_patch_beside_a_wedge(guise):
    wedge = "1.0*(atan2(y,x)>-0.004)*(atan2(y,x)<2.0764)*(hypot(x,y)>0.8553)"
    exact = 2.0804 / 2 * (1 - 0.8553**2) + PI * 0.2752**2
    solved(in_guise(guise, f"{wedge}+(hypot(x-0.2766,y-0.4537)<0.2752)"), exact, 1e-6)


def test_a_tip_that_reaches_into_a_cell_whose_nodes_miss_it():
    lines = [(0.1887, 0.982, 0.0226), (-0.9985, -0.0538, 0.4125), (0.5966, -0.8025, 0.1045)]
    check_case(polygon_of(lines), "black box", 1e-3)


def test_a_tip_that_reaches_across_the_sliver_between_two_strips():
    lines = [(-0.9548, 0.2971, 0.1943), (0.5097, -0.8604, -0.1091), (0.7122, 0.702, 0.7447)]
    check_case(polygon_of(lines), "black box", 1e-5)


def test_a_speck_that_only_a_cell_which_is_gone_has_hit():
    # It is far below the resolution, so it may be missed. But a hit must not be forgotten.
    calls = []

    def background(x, y):
        calls.append(np.ravel(x + 1j * y))
        return 1 + (x > 0.3)

    pc.integrate(sealed(background), tol=1e-2)
    nodes = next(each for each in calls if len(each) > 400)  # the first cells'
    nodes = nodes[(abs(nodes) < 0.97) & (abs(nodes.real - 0.3) > 0.02)]
    for node in np.random.default_rng(0).choice(nodes, 6):
        specked = sealed(lambda x, y, node=node: 1 + (x > 0.3) + 1000 * (abs(x + 1j * y - node) < 0.01))
        solved(specked, 1.1 * PI + beyond_chord(0.3), 1e-2)


@pytest.mark.parametrize(
    ("background", "exact", "height", "u", "v"),
    [
        ("1 + 0.00249*sign(sin(189.4202*x))", PI, 12.6776, 0.124, 0.285),
        ("1 + 0.00807*sign(sin(91.5754*x))", PI, 12.7332, -0.162, 0.259),
        ("1 + 0.292*(x > -0.3872)", PI + 0.292 * beyond_chord(-0.3872), 7.7289, 0.806, -0.369),
    ],
)
def test_a_bump_whose_trace_is_lost_in_other_roughness(background, exact, height, u, v):
    bump = by_distance(lambda s: np.exp(-s * s / 0.0018), math.hypot(u, v), 1, around(0, 0.03))
    formula = f"{background} + {height}*exp(-((x - {u})^2 + (y - {v})^2)/0.0018)"
    solved(black_box(formula), exact + height * bump, 1e-2)


@pytest.mark.parametrize(
    ("height", "u", "v", "power"),
    [
        (0.15, -0.7317, -0.134, -1.699),
        (0.043, 0.921, 0.0578, -1.7202),
        (0.00535, 0.0321, 0.2784, -1.7824),
        (0.00109, -0.5804, -0.7687, -1.697),
    ],
)
def test_a_spike_that_holds_more_than_its_samples_show(height, u, v, power):
    exact = PI + height * power_of_point(math.hypot(u, v), power)
    solved(black_box(f"1 + {height}*hypot(x - {u}, y - {v})^{power}"), exact, 1e-2)


@pytest.mark.parametrize(
    ("factor", "height", "u", "v", "tol"),
    [(1, 0.001, 0.22, 0.42, 3e-3), (1, 0.00629, -0.51331, -0.32897, 6.5e-3), (1j, 0.01, -0.29, -0.24, 3e-2)],
)
def test_a_faint_spike_midway_between_the_nodes_or_in_the_imaginary_part(factor, height, u, v, tol):
    exact = factor * (exp_on_disc(1, 0) + height * power_of_point(math.hypot(u, v), -1.8))
    solved(black_box(f"{factor}*(exp(x) + {height}*hypot(x - {u}, y - {v})^-1.8)"), exact, tol)


@pytest.mark.parametrize("place", [0.3, -0.55])
def test_a_faint_pole_that_has_no_integral_is_not_converged(place):
    with contextlib.suppress(pc.InputError):
        result = pc.integrate(black_box(f"1 + 1e-4/abs(x - {place})"), tol=1e-2, max_evaluations=30_000)
        assert not result.converged


def test_a_thin_part_of_an_imaginary_mask_prompts_the_same_closer_look():
    real, imaginary = (
        pc.integrate(black_box(f"{factor}*(abs(x + 0.3*y - 0.2) > 0.03)"), tol=1e-2) for factor in (1, 1j)
    )
    assert imaginary.resolution == real.resolution < 0.1


def test_a_spike_all_along_a_circle():
    exact = PI + 0.017 * power_of_circle(0.4613, -0.7689)
    solved(black_box("1+x+0.017*abs(hypot(x,y)-0.4613)^-0.7689"), exact, 1e-2)


@pytest.mark.parametrize(("points", "tol"), [(4, 1e-1), (4, 1e-2), (2, 3e-2)])
def test_an_edge_along_the_diagonals_of_the_cells(points, tol):
    # The tails of its lines cancel in their sum, and every cell has the same error.
    edge = f"1e-6 + 0.5*arccos(cos({points}*(atan2(y, x) - {FIRST_ANGLE})))/pi"
    solved(black_box(f"1.0*(hypot(x, y) < {edge})"), TURN / 3 * (0.500001**3 - 1e-18), tol)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("(x > -0.1812) - 0.6147210731", beyond_chord(-0.1812) - 0.6147210731 * PI),
        ("(hypot(x - 0.1687, y + 0.1319) < 0.1674) - 0.0280227441", PI * (0.1674**2 - 0.0280227441)),
    ],
)
def test_slivers_that_were_left_out_before_the_integral_proved_small(formula, exact):
    check_estimate(pc.integrate(black_box(formula), tol=1e-2), exact)


@pytest.mark.slow
def test_a_needle_at_the_centre_does_not_hide_a_patch():
    formula = "(hypot(x + 0.5251, y - 0.0691) < 0.1508) + (hypot(x, y) < 3.7e-12)/3.7e-12^2"
    solved(black_box(formula), PI * (1 + 0.1508**2), 1e-6)


@pytest.mark.parametrize(
    ("formula", "exact", "tol"),
    [
        ("1 + exp(-(x*x + y*y)/0.00058^2)/0.00058^2", 2 * PI, 1e-3),
        ("hypot(x, y) + exp(-(x*x + y*y)/0.000207^2)/0.000207^2", 5 * PI / 3, 1e-2),
        ("hypot(x, y) + (hypot(x, y) < 8.65e-13)/8.65e-13^2", 5 * PI / 3, 1e-3),
        ("abs(x - 0.5543) + exp(-(x*x + y*y)/1.28e-14^2)/1.28e-14^2", kink_along_chord(0.5543) + PI, 1e-5),
    ],
)
def test_a_needle_at_the_centre(formula, exact, tol):
    solved(black_box(formula), exact, tol)


# What a formula shows, though its samples do not.

read = pytest.mark.parametrize("guise", GUISES[:2])


@read
@pytest.mark.parametrize(
    ("a", "b", "first", "last", "patch", "tol"),
    [
        (0.0624, 0.9981, 0.7762, 0.77801, (0.3404, 0.0313, 0.3264), 1e-4),
        (0.1593, 0.9872, -0.2492, -0.2275, (-0.5107, 0.1043, 0.2641), 1e-3),
    ],
)
def test_a_slit_between_two_curves(a, b, first, last, patch, tol, guise):
    (u, v, size), k = patch, math.hypot(a, b)
    slit = f"({a}*x + {b}*y > {first})*({a}*x + {b}*y < {last})"
    exact = PI + 10 * (beyond_chord(first / k) - beyond_chord(last / k)) + PI * size**2
    solved(in_guise(guise, f"1 + 10*{slit} + (hypot(x - {u}, y - {v}) < {size})"), exact, tol)


@read
@pytest.mark.parametrize(
    "speck", ["(hypot(x + 0.33, y - 0.13) < 0.002)", "exp(-((x + 0.33)^2 + (y - 0.13)^2)/4e-6)"]
)
def test_a_speck_between_the_nodes(speck, guise):
    solved(in_guise(guise, f"1 + {speck}/4e-6 + {PATCH}"), 2 * PI + AREA, 1e-3)


@pytest.mark.parametrize(
    ("u", "v", "size", "tol"), [(-0.847478, 0.137914, 0.1415, 1e-8), (-0.591495, -0.125683, 0.37, 1e-6)]
)
def test_a_curve_that_turns_back_at_a_cells_border(u, v, size, tol):
    distance = math.hypot(u, v)
    exact = lens(distance, 1, size) if distance + size > 1 else PI * size**2
    solved(f"1.0*(hypot(x - {u}, y - {v}) < {size})", exact, tol)


@pytest.mark.parametrize(
    ("slope", "height", "k", "patch", "tol"),
    [
        (2.6364, 4.32e-5, 99.3421, (0.1957, 0.4223, 0.206), 1e-7),
        (3.0031, 1.56e-4, 97.0103, (-0.4908, 0.3006, 0.2054), 1e-7),
        (3.201, 1.91e-3, 143.0326, (0.3703, -0.2063, 0.322), 1e-6),
    ],
)
def test_a_faint_fast_wave_under_tails_that_fall_quickly(slope, height, k, patch, tol):
    u, v, size = patch  # which only keeps the formula off the spectral grid
    formula = f"exp({slope}*x) + {height}*cos({k}*y) + 1e-9*(hypot(x - {u}, y - {v}) < {size})"
    solved(formula, exp_on_disc(slope, 0) + height * wave(k) + 1e-9 * PI * size**2, tol)


def test_an_edge_with_more_waves_than_the_lowest_rule_has_nodes():
    check_case(member(wavy_edge, 11), "formula", 1e-3)


@pytest.mark.slow
def test_strips_that_meet_on_a_line_of_poles():
    solved("(abs(x) < 0.5)*(abs(y) < 0.5)/sqrt(0.5 - x)", 2, 1e-6, max_evaluations=300_000)


def test_a_black_box_that_only_seems_to_suit_rings():
    solved(black_box("(x - 0.0242)^2 + (y + 0.0269)^2 < 0.3006^2"), PI * 0.3006**2, 2.5e-4)


@pytest.mark.parametrize("gap", [0, 1e-9, 1e-6, 1e-4, -1e-9])
@pytest.mark.parametrize("radius", [0.04, 0.016, 1e-5])
def test_a_small_circle_that_all_but_meets_the_centre(radius, gap):
    result = pc.integrate("1", region=f"hypot(x - {radius + gap!r}, y) < {radius}", tol=1e-7)
    assert result.converged and abs(result.mean - 1) < 1e-7
    assert abs(result.value / (np.pi * radius**2) - 1) < 1e-7


def test_a_spot_whose_only_nodes_have_no_weight():
    result = pc.integrate("1 + 2*(hypot(x - 0.5, y) < 0.17)", "(r^2 - 0.25)^2", tol=1e-3)
    on_spot = np.pi * 0.17**2 * (0.17**2 / 4 + 0.17**4 / 3)  # of (u + u² + v²)², about the spot's centre
    assert result.converged and abs(result.value - 7 * np.pi / 48 - 2 * on_spot) <= result.error_estimate


@pytest.mark.parametrize("start", [77, 85, 89])
def test_a_corner_whose_only_nodes_are_at_the_centre(start):
    result = pc.integrate("1", region="hypot(x - 0.7, y) < 0.7", sector=(start, 113), tol=1e-3)
    angle = np.radians(90 - start)
    assert result.converged and abs(result.value / (0.49 * (angle - np.sin(2 * angle) / 2)) - 1) < 1e-3


def test_a_cut_cell_keeps_the_nodes_that_show_a_step_at_the_centre():
    result = pc.integrate("1 + erfc(r/0.04)/0.04^2", region="hypot(x - 0.077, y - 0.8) > 0.19", tol=1e-3)
    assert result.converged and abs(result.value / np.pi - (1.5 - 0.19**2)) < 1.5e-3
