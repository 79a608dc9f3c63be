"""Records, weights from columns, scans, the table for people and the picture."""

import math
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples.sample_data import DEGREES, PHI, R, X, rows
from support import polycub, records, refusal

from cubature_cli.cli.sample_tables import with_estimate


@pytest.fixture
def duct(tmp_path):
    path = tmp_path / "duct.csv"
    path.write_text("r (mm),theta,u (m/s),T $ (K)\n" + rows(R, DEGREES, 2 - 2 * R**2, 10 + 4 * R**2 + X))
    return "integrate", "--samples", path


def test_the_new_keys_come_after_the_old(duct):
    record = records(*duct)[0]
    assert list(record)[8:] == [
        "layout",
        "label",
        "quantity",
        "mean_error_estimate",
        "minimum",
        "maximum",
        "std",
    ]
    assert record["mean_error_estimate"] == pytest.approx(record["error_estimate"] / math.pi)
    assert (record["minimum"], record["maximum"]) == (0, 2 - 2 / 64)
    assert record["std"] == pytest.approx(2 / math.sqrt(12), rel=1e-3)


def test_the_extremes_are_those_in_the_region_and_on_its_edge(duct):
    record = records(*duct, "--sector", "90,180", "--inner-radius", 0.5)[1]
    assert (record["minimum"], record["maximum"]) == (10.5, 14)


def test_a_mean_weighted_by_a_column(duct):
    (record,) = records(*duct, "-f", "{T $ (K)}", "-w", "u")
    assert abs(record["mean"] - (10 + 4 / 3)) < record["mean_error_estimate"] < 0.01
    assert abs(record["value"] - math.pi * (10 + 4 / 3)) < record["error_estimate"]
    assert record["std"] == pytest.approx(math.sqrt(16 / 18 + 1 / 6), rel=5e-3)


def test_a_weighted_mean_of_a_constant_has_no_error_though_its_integral_has(run):
    text = "r,theta,u,T\n" + rows(R, DEGREES, np.exp(3 * R * np.sin(PHI)), "7")
    (result,) = run(text, functions=["T"], weight="u").results
    assert result.mean_error_estimate < 1e-10 < 1e-4 < result.error_estimate
    assert (result.mean, result.std) == (pytest.approx(7, abs=1e-13), 0)


def test_a_scan_of_sectors(duct):
    found = records(*duct, "--column", 4, "--sector", "a,a + 60", "-p", "a=-30:150:4")
    assert [record["a"] for record in found] == [-30, 30, 90, 150]
    tilts = [
        2 / math.pi * (math.sin(math.radians(a + 60)) - math.sin(math.radians(a))) for a in (-30, 30, 90, 150)
    ]
    assert [record["mean"] for record in found] == pytest.approx(12 + np.array(tilts), abs=1e-7)


@pytest.mark.slow
def test_a_scan_outlives_a_point_that_fails_but_not_a_fault_in_all(duct, tmp_path):
    flags = ("--column", "u", "--radius", "R", "-p")
    found = records(*duct, *flags, "R=0.5,9,1", "--plot", tmp_path / "a.svg", status=1)
    assert [record["value"] for record in found] == pytest.approx([math.pi * 7 / 16, None, math.pi], abs=1e-7)
    assert "too far from the region" in found[1]["failure"]
    assert "too far from the region" in refusal(*duct, *flags, "R=8,9")
    assert "key of the samples' records" in refusal(*duct, "-p", "std=1")


@pytest.mark.parametrize(
    ("number", "estimate", "text"),
    [
        (98.8201332966, 0.00231, "98.8201 ± 0.0024"),
        (11300474.8, 461.0, "11300470 ± 470"),
        (552.3, 1650.0, "552 ± 1700"),
        (0.13522, 4.7, "0.135 ± 4.7"),
        (-0.0004, 0.0996, "-0.000400 ± 0.10"),
        (1.234e-17, 0.0996, "1.23e-17 ± 0.10"),
        (-0.0, 0.0996, "0.00 ± 0.10"),
        (12.0, 3.1e-9, "12.0000000000 ± 3.1e-9"),
        (1.23456e-12, 2e-15, "(1.2346 ± 0.0020)e-12"),
        (0.5, None, "0.5"),
    ],
)
def test_digits_that_mean_something(number, estimate, text):
    assert with_estimate(number, estimate) == text


@given(st.floats(-1e300, 1e300), st.floats(1e-300, 1e300))
def test_rounding_never_lowers_the_estimate_nor_moves_the_number_far(number, estimate):
    shown, bound, power = re.fullmatch(r"\(?(\S+) ± ([^)]+)\)?(.*)", with_estimate(number, estimate)).groups()
    shown, bound = Decimal(shown + power), Decimal(bound + power)
    assert bound >= Decimal(repr(estimate))
    assert abs(shown - Decimal(number)) <= min(bound / 20, abs(Decimal(number)) / 200)


def test_a_table_leads_with_the_mean(duct):
    assert re.match(r"mean +1\.0+ ± ", polycub(*duct, "--column", "u").stdout)
    assert polycub(*duct).stdout.split()[:3] == ["column", "mean", "std"]
    assert r"T \$ (K)" in (latex := polycub(*duct, "--format", "latex").stdout)
    assert r"$\pm$" in latex


def test_the_picture_has_the_files_names_and_only_the_region(duct, tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    assert polycub(*duct, "--column", 4, "--sector", "0,90", "--plot", tmp_path / "a.png").exit_code == 0
    axes, bar = figures[0].axes
    assert (axes.get_xlabel(), bar.get_ylabel()) == ("x (mm)", "T $ (K)")
    heights = axes.collections[0].get_array()
    assert heights.count() == heights.size / 4
    assert (heights.min(), heights.max()) == pytest.approx((10, 15), abs=0.02)


def test_an_estimate_that_numpy_computed_and_one_larger_than_its_number():
    assert with_estimate(np.float64(1.7422), np.float64(0.827)) == "1.74 ± 0.83"
    assert with_estimate(4e36, 1.55e37) == "(0.400 ± 1.6)e+37"
    assert with_estimate(-0.001, 1.05) == "-0.00100 ± 1.1"
