"""The colour scales and the axes of a picture of several blocks."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from samples.sample_data import DEGREES, R, rows
from support import polycub


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """The panels, and the labels of their colour bars."""

    def draw(content):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
        (tmp_path / "data").write_text(content)
        assert (
            polycub("integrate", "--samples", tmp_path / "data", "--plot", tmp_path / "a.png").exit_code == 0
        )
        count = len(figures[0].axes) // 2
        return figures[0].axes[:count], [bar.get_ylabel() for bar in figures[0].axes[count:]]

    return draw


def scales(panels):
    return np.array([each.collections[0].get_clim() for each in panels])


def test_blocks_share_a_scale_for_each_column_and_take_units_from_their_row(draw):
    body = "".join(rows(wafer, R, DEGREES, k + R**2, 100 * k + R**2) for k, wafer in enumerate("AB", 1))
    panels, bars = draw("wafer,r,theta,p,flux\n,mm,deg,kPa,kg/(m2 s)\n" + body)
    np.testing.assert_allclose(scales(panels), [(1, 3), (100, 201)] * 2, atol=0.01)
    assert bars == ["p (kPa)", "flux (kg/(m2 s))"] * 2


def test_each_test_keeps_its_own_scale(draw):
    levels = (("A", "delay", 1), ("A", "supply", 800), ("B", "delay", 2), ("B", "supply", 810))
    body = "".join(rows(wafer, test, R, DEGREES, level + R**2) for wafer, test, level in levels)
    panels, _ = draw("wafer,test,r,theta,v\n" + body)
    np.testing.assert_allclose(scales(panels), [(1, 3), (800, 811)] * 2, atol=0.01)


def test_a_column_of_units(draw):
    body = "".join(rows(test, R, DEGREES, R**2, unit) for test, unit in (("delay", "ps"), ("supply", "mV")))
    assert draw("test,r,theta,v,unit\n" + body)[1] == ["v (ps)", "v (mV)"]


def test_a_cameras_picture_has_its_first_row_on_top(draw):
    (panel,), _ = draw("P2 9 9 99\n" + " ".join(map(str, range(81))))
    assert panel.yaxis_inverted()
