"""A region far smaller than the spacing of the points is integrated, or refused."""

import numpy as np
import pytest
from samples.sample_data import sunflower

from cubature_cli import InputError, integrate_samples

Z = sunflower(60)


def test_a_small_polygon():
    corners = [(0.433, 0.433), (0.434, 0.433), (0.433, 0.434)]
    result = integrate_samples(Z.real, Z.imag, 1 + Z.real, region=corners)
    assert result.value == pytest.approx(5e-7 * (1.433 + 1e-3 / 3), rel=1e-5, abs=0)


def test_a_spot_that_no_cell_finds_is_refused():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 21)] * 2)
    with pytest.raises(InputError, match="too small"):
        integrate_samples(x, y, 1 + x, radius=1, region="hypot(x - 0.43, y - 0.43) < 0.001")
