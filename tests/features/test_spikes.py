"""An infinite spike is told from a jump, a kink and a wave by a few samples beside it."""

import numpy as np
import pytest

from cubature_cli.features.spikes import has_spike

T = np.sin(np.linspace(0, np.pi / 2, 17)) ** 2
PLACES = np.linspace(0.2003, 0.8, 301)[:, None]


@pytest.mark.parametrize("power", [-0.9, -0.6, -0.4])
@pytest.mark.parametrize("height", [1e-6, -3.0])
def test_a_strong_power_is_seen_wherever_it_lies(power, height):
    assert has_spike((T, 1 + 2 * T + height * abs(T - PLACES) ** power)).all()


@pytest.mark.parametrize(
    "values", [1.0 * (T > PLACES), abs(T - PLACES), np.cos(9 * (T - PLACES))], ids=["jump", "kink", "wave"]
)
def test_what_is_bounded_is_no_spike(values):
    assert not has_spike((T, values)).any()
