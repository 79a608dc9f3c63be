"""The example files of the docs are what their script writes, and give their fields' true means."""

import runpy
from pathlib import Path

import pytest
from samples.sample_data import MEAN

from cubature_cli.samples import integrate_file

FOLDER = Path(__file__).parents[2] / "docs" / "examples"


@pytest.mark.parametrize(
    ("name", "region", "means"),
    [
        ("wafers.csv", {}, [102, 99]),
        ("rake.csv", {"inner_radius": 60, "radius": 200}, [101 - 2 * (1 + 0.3**2)]),
        ("wake.tsv", {}, [MEAN]),
    ],
)
def test_examples(name, region, means):
    make = runpy.run_path(str(FOLDER / "make_examples.py"))["EXAMPLES"][name]
    assert (FOLDER / name).read_text(encoding="utf-8") == make()
    results = integrate_file(str(FOLDER / name), **region).results
    assert [result.mean for result in results] == pytest.approx(means, rel=2e-5)
