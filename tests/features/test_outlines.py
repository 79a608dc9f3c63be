"""Integrals with polygons: to a tolerance, and through the weight's modes, which rings always find."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support import close, records

import cubature_cli as pc
from cubature_cli.formula.objects import as_region

PI = math.pi
CORNERS = [(-0.5, -0.4), (0.6, -0.3), (0.2, 0), (0.5, 0.5), (-0.3, 0.45)]
SQUARE = "polygon(-0.5, -0.5, 0.5, -0.5, 0.5, 0.5, -0.5, 0.5)"
WEDGE = "polygon(0, 0, 0.5, 0, 0, 0.5)"


def moments(vertices):
    """The integrals of 1 and of x² over a simple polygon, by Green's theorem, in exact arithmetic."""
    exact = [tuple(Fraction(repr(float(each))) for each in vertex) for vertex in vertices]
    edges = [(a, c, a * d - b * c) for (a, b), (c, d) in zip(exact, exact[1:] + exact[:1], strict=True)]
    area, second = sum(k for *_, k in edges) / 2, sum(k * (a * a + a * c + c * c) for a, c, k in edges) / 12
    return abs(float(area)), abs(float(second))


def both_ways(weight, exact, rel=1e-10, **disc):
    """As f to a tolerance, and as the weight of a fixed rule."""
    result = pc.integrate(weight, **disc)
    assert result.converged
    assert result.value == close(exact)
    assert pc.integrate("1", weight=weight, N=5, M=3, **disc).value == close(exact, rel)


AREAS = {
    "clockwise, closed, with collinear and repeated vertices": (
        "polygon(0, 0, 0, 0.2, 0, 0.2, 0, 0.5, 0.25, 0.25, 0.5, 0, 0, 0)",
        1 / 8,
    ),
    "a bow tie": ("polygon(-0.5, -0.2, 0.7, 0.6, 0.7, -0.2, -0.5, 0.6)", 0.48),
    "twice round": ("polygon(0, 0, 0.5, 0, 0, 0.5, 0, 0, 0.5, 0, 0, 0.5) + 1", PI),
    "on the rim": ("polygon(1, 0, 0, 1, -1, 0, 0, -1)", 2),
    "about the rim": ("polygon(-1, -1, 1, -1, 1, 1, -1, 1)", PI),
    "cut by the rim": ("polygon(0.5, -9, 1e9, 0, 0.5, 9)", PI / 3 - 3**0.5 / 4),
    "outside": (f"not {SQUARE}", PI - 1),
    "two that overlap": (f"{SQUARE} != polygon(0, 0.1, 0.9, 0.1, 0.9, 0.3, 0, 0.3)", 0.98),
    "a sliver": ("1 + 1e5*polygon(-0.5, 0.3, 0.5, 0.3, 0.5, 0.30002)", PI + 1),
    "a speck": ("1 + 1e7*polygon(0.4, 0.3, 0.401, 0.3, 0.4, 0.3002)", PI + 1),
    "across a kink": (f"{SQUARE}*abs(x - 0.2)", 0.29),
    "across a circle": (f"{WEDGE}*(hypot(x - 0.5, y) < 0.2)", PI * 0.04 / 8),
    "across a ray": (f"{SQUARE}*(phi < atan(0.5))", 1 / 16),
    "about a pole": (f"{SQUARE}/r", 4 * math.asinh(1)),
    "with a pole on an edge": (f"{SQUARE}/sqrt(0.5 - x)", 2),
    "undefined outside": (f"{WEDGE}*sqrt(0.5 - x - y)", 4 / 15 * 0.5**2.5),
}


@pytest.mark.parametrize(("text", "exact"), AREAS.values(), ids=AREAS)
def test_shapes(text, exact):
    both_ways(text, exact)


@pytest.mark.parametrize("center", [(0, 0), (0.1, 0.7)])
@pytest.mark.parametrize(
    ("corners", "share"), [([(0, 0), (3, 0), (0, 3)], 1 / 4), ([(-3, -1), (6, 2), (-3, 9)], 1 / 2)]
)
def test_a_strong_power_at_a_vertex_or_on_an_edge(center, corners, share):
    """Most of this integral lies within rounding of the centre."""
    moved = [(f"{center[0]} + {x}", f"{center[1]} + {y}") for x, y in corners]
    text, exact = f"{as_region(moved)}*r^-1.99", share * 200 * PI
    if center == (0, 0):
        both_ways(text, exact)
    else:  # the estimate allows for the rounding of x and y, which takes most digits
        result = pc.integrate(text, center=center)
        assert abs(result.value - exact) <= result.error_estimate < 1e-4 * exact


def test_an_annulus_a_sector_and_the_mean():
    result = pc.integrate("3", region=SQUARE, inner_radius=0.25, sector=(0, 90))
    assert (result.value, result.mean) == close((3 * (1 - PI / 16) / 4, 3))


@pytest.mark.parametrize("size", [1e-4, 1e-7, 1e-10, 1e-13, 1e-16, 1e-30])
@pytest.mark.parametrize("shape", ["speck", "sliver"])
def test_no_polygon_is_lost_in_silence(shape, size):
    far = f"0.4 + {size}" if shape == "speck" else "0.6"
    exact = size * (size if shape == "speck" else 0.2) / 2
    for sizes in ({}, {"N": 5, "M": 3}):
        try:
            result = pc.integrate("1", region=f"polygon(0.4, 0.3, {far}, 0.3, 0.4, 0.3 + {size})", **sizes)
        except pc.InputError as error:
            assert size < 1e-11 and "too thin" in str(error)
        else:
            is_flagged = result.converged is False or "resolved only" in " ".join(result.notes)
            assert is_flagged or result.value == close(exact)
            assert sizes or abs(result.value - exact) <= result.error_estimate


def test_a_polygon_off_the_disc_is_an_empty_region():
    result = pc.integrate("sqrt(x - 5)", region="polygon(5, 5, 6, 5, 5, 6)")
    assert (result.value, result.converged) == (0, True)


def test_python_functions_are_called_only_inside():
    def black_box(x, y):
        assert -0.5 <= x <= 0.6 and -0.4 <= y <= 0.5
        return x * x

    for f in (black_box, lambda x, y: x**2):
        result = pc.integrate(f, region=CORNERS)
        assert result.converged
        assert result.value == close(moments(CORNERS)[1])


def test_a_polygon_as_a_hint():
    def chipped(x, y):
        return 0.0 if x > 0.4 and y > 0.3 and x + y < 0.701 else 1.0

    result = pc.integrate(chipped, hint="polygon(0.4, 0.3, 0.401, 0.3, 0.4, 0.301)", tol=1e-9)
    assert result.converged
    assert result.value == close(PI - 5e-7, rel=1e-9)


def test_a_scan_of_a_vertex_from_the_command_line():
    found = records("integrate", "-f", "1", "--region", "polygon(0, 0, a, 0, 0, a/2)", "-p", "a=0:1:3")
    assert [each["value"] for each in found] == close([0, 1 / 16, 1 / 4])


@pytest.mark.slow
def test_measured_samples():
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, 21)] * 2))
    (area, second), where = moments(CORNERS), {"x": x, "y": y, "radius": 1, "region": CORNERS}
    assert pc.integrate_samples(values=1 + 0 * x, **where).value == close(area)
    result = pc.integrate_samples(values=x**2, **where)
    assert abs(result.value - second) <= result.error_estimate < 0.01 * second


ANGLES = np.arange(1000) * 2 * PI / 1000
RADII = {
    "inscribed": np.ones(1000),
    "wavy": 0.6 + 0.2 * np.cos(5 * ANGLES) + 0.05 * np.sin(17 * ANGLES),
    "star": 0.6 + 0.3 * (np.arange(1000) % 2),
    "spikes": np.random.default_rng(0).uniform(0.3, 0.95, 1000),
}


@pytest.mark.slow
@pytest.mark.parametrize("radii", RADII.values(), ids=RADII)
def test_a_thousand_vertices(radii):
    vertices = np.column_stack([radii * np.cos(ANGLES), radii * np.sin(ANGLES)])
    area, second = moments(vertices)
    result = pc.integrate("x^2", region=vertices)
    assert result.converged
    assert (result.value, result.mean) == close((second, second / area))


@pytest.mark.parametrize(
    "text",
    [
        "polygon(0, 0, 1e-20, 0, 0, 1e-20)",
        "1 + 1e40*polygon(0.4, 0.3, 0.4 + 1e-20, 0.3, 0.4, 0.3 + 1e-20)",
        f"x > -1 and polygon(0, 0, 0.5 + 1e-20, 0, 0, 0.5) and not {WEDGE}",
    ],
)
def test_a_shape_that_floats_would_lose_is_refused(text):
    with pytest.raises(pc.InputError, match="too thin"):
        pc.integrate(text)
    with pytest.raises(pc.InputError, match="too thin"):
        pc.integrate("1", weight=text, N=5, M=3)


def test_a_sliver_beside_a_thick_part_is_harmless():
    both_ways(f"{SQUARE} or polygon(0.6, 0, 0.7, 0.1, 0.7, 0.1 + 1e-20)", 1)


def test_a_pole_that_has_no_integral_is_refused():
    with pytest.raises(pc.InputError, match="not integrable"):
        pc.integrate("1/r^2", region=SQUARE)


def test_a_symmetric_piece_beside_the_centre():
    result = pc.integrate("r^2", region=[(-0.52, 0.29), (0.52, 0.29), (0.53, 0.3), (-0.53, 0.3)])
    across = moments([(-0.52, 0.29), (0.52, 0.29), (0.53, 0.3), (-0.53, 0.3)])[1]
    up = moments([(0.29, -0.52), (0.29, 0.52), (0.3, 0.53), (0.3, -0.53)])[1]
    assert result.value == close(across + up)


@pytest.mark.slow
def test_a_thousand_spikes_about_a_pole():
    start = RADII["spikes"] * np.exp(1j * ANGLES)
    end = np.roll(start, -1)
    first, last = (each * abs(end - start) / (end - start) for each in (start, end))  # along each edge
    exact = (-first.imag * (np.arcsinh(last.real / -last.imag) - np.arcsinh(first.real / -first.imag))).sum()
    result = pc.integrate("1", weight="1/r", region=np.column_stack([start.real, start.imag]))
    assert result.converged and result.evaluations < 2_000_000
    assert result.value == close(exact)
