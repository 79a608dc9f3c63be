"""A layer on a cell's border, where the one sample that could show it counts for nothing."""

import math

import pytest
from adaptive.judging import in_guise, solved

from cubature_cli.adaptive.cells.space import FIRST_ANGLE

PI = math.pi
OFF_CENTER, AREA = "hypot(x - 0.34, y) <= 0.66", PI * 0.66**2
HOLE, REST = "hypot(x - 0.1, y - 0.5) > 0.1", PI * 0.99
ACROSS = f"(y*({math.cos(FIRST_ANGLE)}) - x*({math.sin(FIRST_ANGLE)}))"  # zero on a border of the first cells


def layers(e):
    """Each with its integral over the plane, or as good as."""
    return {
        "gaussian": (f"exp(-(r/{e})^2)/{e}^2", PI),
        "cusp": (f"exp(-r/{e})/{e}^2", 2 * PI),
        "tanh": (f"(1 - tanh(r/{e}))/{e}^2", PI**3 / 12),
        "erfc": (f"erfc(r/{e})/{e}^2", PI / 2),
        "sech": (f"1/cosh(r/{e})^2/{e}^2", 2 * PI * math.log(2)),
        "logistic": (f"1/(1 + exp(r/{e}))/{e}^2", PI**3 / 6),
    }


@pytest.mark.parametrize("name", layers(1))
@pytest.mark.parametrize(("width", "tol"), [(3e-3, 1e-3), (1e-4, 1e-6), (1e-6, 1e-2)])
def test_at_the_center(name, width, tol):
    formula, exact = layers(width)[name]
    solved(f"1 + {formula}", AREA + exact, tol, region=OFF_CENTER)
    solved(f"1 + r^2/{width}^2*{layers(width)['gaussian'][0]}", REST + PI, tol, region=HOLE)


def test_a_near_pole_on_the_rim():
    layer, e = "1/(1 + ((r - 1)/1e-5)^2)^2/1e-5", 1e-5
    solved(f"1 + {layer}", REST + PI**2 / 2 - PI * e, 1e-2, region=HOLE)


def test_a_narrow_ring_that_is_cut_along_its_crest():
    solved("1 + 1e4/cosh((r - 0.8)/1e-4)", REST + 1.6 * PI**2, 1e-2, region=HOLE)


def test_a_peak_at_the_center_of_a_sector():
    catalan = 0.915965594177219
    solved(
        "1 + 1e4/cosh(r/0.006)",
        190 / 360 * PI * (1 + 1.44 * catalan) - 0.01 * PI,
        1e-2,
        region=HOLE,
        sector=(-58, 132),
    )


@pytest.mark.parametrize("radius", [0.037, 0.002, 0.15])
def test_a_circle_that_touches_a_line_at_the_center(radius):
    region = f"x > 0 and hypot(x - 0.8, y) < 1.79 and hypot(x - {radius}, y) < {radius}"
    solved("1 + exp(-((r - 0.8)/0.01)^8)", PI * radius**2, 1e-6, region=region)


@pytest.mark.parametrize("guise", ["formula", "numpy"])
@pytest.mark.parametrize(("e", "tol"), [(1e-2, 1e-9), (1e-4, 1e-3), (1e-6, 1e-2)])
def test_beside_a_zero_on_a_rim_or_a_ray(guise, e, tol):
    on_rim = f"1 + (1 - hypot(x, y))*exp(-(1 - hypot(x, y))/{e})/{e}^2"
    solved(in_guise(guise, on_rim), REST + 2 * PI * (1 - 2 * e), tol, region=HOLE)
    solved(
        f"1 + erfc((0.8 - r)/{e / 100})/{e / 100}",
        0.63 * PI + 1.6 * PI**0.5 - PI * e / 200,
        tol,
        region=HOLE,
        radius=0.8,
    )
    on_inner = f"1 + (hypot(x, y) - 0.2)*exp(-(hypot(x, y) - 0.2)/{e / 10})/{e / 10}^2"
    solved(in_guise(guise, on_inner), REST + PI * (0.36 + 0.4 * e), tol, region=HOLE, inner_radius=0.2)
    if e < 1e-3:  # the chord's length changes by e² across the layer
        on_ray = f"1 + {ACROSS}^2*exp(-abs({ACROSS})/{e})/{e}^3"
        solved(in_guise(guise, on_ray), REST + 8, tol, region=HOLE)
