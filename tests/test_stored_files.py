"""What users stored with an earlier release still opens. These files are never regenerated."""

import math

import pytest
from support import ROOT, polycub, records

STORED = ROOT / "tests/data/stored"


def test_a_stored_config_and_its_tables():
    result = polycub("sweep", STORED / "study.yaml", "--check", "--out", STORED / "tables")
    assert (result.exit_code, result.stdout.startswith("All 8 cells match")) == (0, True)


def test_a_stored_rule_with_values():
    (record,) = records("integrate", "--samples", STORED / "nodes.csv")
    assert record["value"] == pytest.approx(math.pi / 4, abs=1e-14)
