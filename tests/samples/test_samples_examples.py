"""The example files of the docs are what their script writes, and give their fields' true means."""

import math
import runpy
from pathlib import Path

import pytest
from samples.sample_data import MEAN

from cubature_cli.samples import integrate_file

FOLDER = Path(__file__).parents[2] / "docs" / "examples"
EXAMPLES = runpy.run_path(str(FOLDER / "make_examples.py"))["EXAMPLES"]


@pytest.mark.parametrize(
    ("name", "region", "means"),
    [
        ("wafers.csv", {}, [102, 99]),
        ("lot.csv", {}, [52, 796, 54, 806]),
        ("rake.csv", {"inner_radius": 60, "radius": 200}, [101 - 2 * (1 + 0.3**2)]),
        ("wake.tsv", {}, [MEAN]),
        ("pipe.csv", {"functions": ["T"], "weight": "rho*u"}, [300 + 40 / 3]),
    ],
)
def test_examples(name, region, means):
    assert (FOLDER / name).read_text(encoding="utf-8") == EXAMPLES[name]()
    results = integrate_file(str(FOLDER / name), **region).results
    assert [result.mean for result in results] == pytest.approx(means, rel=2e-5)


@pytest.mark.slow
def test_the_spot():
    assert (FOLDER / "spot.txt").read_text(encoding="utf-8") == EXAMPLES["spot.txt"]()
    (result,) = integrate_file(str(FOLDER / "spot.txt"), image=True, radius=6).results
    assert abs(result.value - 100_000 * (1 - math.exp(-2))) < result.error_estimate < 200
