"""Configs: any ordinary way of saving one gives the same result, and a bad one changes nothing."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import records, refusal

from cubature_cli import InputError
from cubature_cli.paper.config import read_config

CLEAN = """\
# Température
name: study
weight: w1
functions:
  quadratic: {formula: 1 + x^2, exact: 7*pi/3}
N: [10]
M: [9]
K: 1
radius: 1
"""
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "fenced": f"```yaml\n{CLEAN}```\n".encode(),
    "code page": CLEAN.encode("cp1252"),
    **{
        f"{old} as {new}": CLEAN.replace(old, new).encode()
        for old, new in [
            ("\n", "\r\n"),
            ("\n", "\r"),
            ("radius: 1", "radius: 1e0"),
            ("[10]", "10"),
            ("[10]", "[1e1]"),
            ("[10]", "010"),
            ("[9]", "'9.0'"),
            ("weight: w1", "Weight: W1"),
            ("weight: w1", "weight: “(1 + x)/r”"),
            ("K: 1", "k: &one 1\nInner-Radius: 0\ncenter: [0, 0]\nmethods: Hybrid"),
            ("  quadratic", "\tquadratic"),
            ("name: study", "---\nname: study"),
        ]
    },
}


@pytest.mark.parametrize("variant", SAME)
def test_however_it_was_saved(folder, variant):
    (folder / "a.yaml").write_bytes(SAME[variant])
    (record,) = records("sweep", "a.yaml")
    assert (record["function"], record["N"], record["M"], record["K"]) == ("quadratic", 10, 9, 1)
    assert (record["value"], record["exact"]) == pytest.approx((7 * math.pi / 3,) * 2, abs=1e-13)
    assert (folder / "results/study/hybrid.csv").is_file()


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)
BAD = [
    (CLEAN, "", "empty"),
    (CLEAN, "- 1", "key: value"),
    (CLEAN, BOMB, "aliases"),
    (CLEAN, "N: &a [*a]", "alias"),
    (CLEAN, "N: " + "[" * 5000, "nested"),
    (CLEAN, "#" * 1_100_000, "limit"),
    (CLEAN, CLEAN + "---\nK: 2", "2 YAML documents"),
    ("K: 1", "K: 1\nK: 2", "line 9: duplicate key 'K'"),
    ("K: 1", "K: 1\nk: 2", "duplicate key 'k'"),
    ("weight:", "wieght:", "did you mean 'weight'"),
    ("exact", "exakt", "did you mean 'exact'"),
    ("w1", "w11", "did you mean 'w1'"),
    ("K: 1", "methods: [hybird]", "did you mean 'hybrid'"),
    ("[10]", "[10.5]", "whole number"),
    ("[10]", "[-10]", "whole number"),
    ("[10]", "[1e12]", "whole number"),
    ("[10]", "[]", "empty"),
    ("[10]", "[10, 4]", "at least 5"),
    ("[9]", "[true]", "number"),
    ("[9]", "[9, 1000000]\nN1: 1000", "limit"),
    ("radius: 1", "radius: -1", "radius"),
    ("radius: 1", "radius: 1e200", "radius"),
    ("radius: 1", "radius: .nan", "radius"),
    ("radius: 1", "inner_radius: 2", "inner_radius"),
    ("radius: 1", "center: [1]", "center"),
    *[("study", name, "name") for name in ("../up", "/tmp/x", "..", "'a\\b'", "published")],
    ("1 + x^2", "1 + x^", "functions: quadratic: the formula ends"),
    ("1 + x^2", "max(x, y)", "quotes"),
    ("1 + x^2", "exp(1000*x)", "not finite at the node x = 0.8, y = 0 "),
    ("1 + x^2", "1/(r - 0.5)", "not finite at the node x = 0.5, y = 0 "),
    ("7*pi/3", "x", "exact"),
    ("w1", "!!python/object/apply:os.system [touch ran]", "tag"),
    ("K: 1", "region: ! (x > 0)", "in quotes"),
    ("K: 1", "region: !(x > 0)", "quotes"),
    ("w1", "open('ran', 'w')", "unknown name 'open'"),
]


@pytest.mark.parametrize(("old", "new", "message"), BAD, ids=lambda each: each[:18])
def test_a_bad_config_is_refused_and_changes_nothing(folder, old, new, message):
    (folder / "a.yaml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    assert message in refusal("sweep", "a.yaml")
    assert [path.name for path in folder.iterdir()] == ["a.yaml"]


def test_a_missing_config_suggests_the_nearest(folder):
    (folder / "study.yaml").write_text(CLEAN, encoding="utf-8")
    assert "did you mean 'study.yaml'" in refusal("sweep", "stdy.yaml")


@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 6),
    st.text(alphabet=":-[]{},&*!|>'\"?# \n\t1e.x\x00é", max_size=4),
)
@pytest.mark.slow
def test_a_damaged_config_is_read_or_refused(tmp_path_factory, at, removed, inserted):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    text = CLEAN[:at] + inserted + CLEAN[at + removed :]
    path.write_text(text, encoding="utf-8")
    try:
        config = read_config(path).experiment()
    except InputError as error:
        assert str(path) in str(error)
    else:  # one damage cannot reach both lines, and must not change the one that it left alone
        assert config.N == (10,) or config.K == 1
        if "\nN: [10]\nM: [9]\n" in text:
            assert (config.N, config.M) == ((10,), (9,))


@pytest.mark.parametrize("flag", [("-w", "1"), ("--radius", 2), ("--center", "1,0"), ("--inner-radius", 0.5)])
def test_an_exact_value_is_dropped_when_it_no_longer_applies(flag):
    assert "exact" in records("integrate", "w1", "-f", "f0")[0]
    assert "exact" not in records("integrate", "w1", "-f", "f0", *flag)[0]
    assert "exact" not in records("integrate", "w1", *flag)[0]


def test_names_work_without_their_config():
    assert records("integrate", "-w", "abs( y )", "-f", "f3")[0]["exact"] == 8 / 13
    assert "exact" not in records("integrate", "w1", "-f", "f3")[0]
