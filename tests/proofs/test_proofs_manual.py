"""The manual's tables of what proofs cover, and of what they do not."""

import re

import pytest
from support import ROOT

from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.proofs import NoProof, certify

PAGE = (ROOT / "docs" / "proofs.md").read_text("utf-8")
COVERED, NOT_COVERED = (
    [text for row in table.splitlines() for text in re.findall(r"`([^`]+)`", row.split(" | ")[-1])]
    for table in re.findall(r"\| Kind \| Examples \|\n((?:\|.*\n)+)", PAGE)
)


@pytest.mark.slow
@pytest.mark.parametrize("text", COVERED)
def test_what_is_covered(text):
    assert certify(parse(text, radius=1.0), parse("1"), Disc(), seconds=3600).shortfall is None


@pytest.mark.slow
@pytest.mark.parametrize("text", NOT_COVERED)
def test_what_is_not(text):
    with pytest.raises(NoProof):
        certify(parse(text), parse("1"), Disc(), seconds=2)
