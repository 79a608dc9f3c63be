"""`polycub rule`, values added by the user, and back."""

import numpy as np
import pytest
from samples.sample_data import MEAN, PHI, F, R, X, Y, rows

from cubature_cli.base.disc import Disc
from cubature_cli.base.errors import InputError
from cubature_cli.formula.parser import parse
from cubature_cli.rules.methods import METHODS, build_rule
from cubature_cli.rules.rule import Sizes
from cubature_cli.weights.weight import Weight

HEADER = "x,y,r,phi,weight,f\n"


def exported(method, weight="1 + x + y", disc=Disc(), N=10):  # noqa: B008
    rule = build_rule(Weight(parse(weight), disc), method, Sizes(N, 9, 4, N))
    table = np.column_stack([rule.x, rule.y, rule.r, rule.phi, rule.weights, np.exp(rule.x) + rule.y])
    return table, rule.integrate("exp(x) + y")


def saved(table, form="{:.17g}"):
    return HEADER + rows(*table.T, form=form)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("weight", "disc"), [("(1 + x)/r", Disc()), ("abs(y) - 0.3", Disc(2, 0, (0.5, -1)))])
def test_shuffled_rows_give_the_rules_own_sum(run, method, weight, disc):
    table, expected = exported(method, weight, disc)
    (result,) = run(saved(np.random.default_rng(0).permutation(table))).results
    assert result.value == pytest.approx(expected, rel=1e-13)
    assert result.error_estimate is None
    assert result.rule.disc.center == pytest.approx(disc.center)


def test_through_a_spreadsheet(run):
    table, expected = exported("spectral", disc=Disc(1, 0.5))
    kept = run(saved(table, "{:.15g}").replace(",", ";").replace(".", ","))
    rounded = run(saved(table, "{:.7f}"))
    assert kept.results[0].value == pytest.approx(expected, rel=1e-13)
    assert rounded.results[0].value == pytest.approx(expected, rel=1e-5)
    assert [any("rounded" in note for note in report.notes) for report in (kept, rounded)] == [False, True]


@pytest.mark.parametrize("method", ["hybrid", "polyharmonic", "spectral"])
@pytest.mark.parametrize("lost", [[0], [40], [-1], slice(2, None, 9)], ids=["first", "one", "last", "spoke"])
def test_lost_rows_are_refused(run, method, lost):
    with pytest.raises(InputError, match="missing"):
        run(saved(np.delete(exported(method)[0], lost, axis=0)))


@pytest.mark.parametrize(
    ("method", "ring"), [("hybrid", 4), ("spectral", 0), ("spectral", 4), ("spectral", 9)]
)
def test_a_lost_ring_is_refused(run, method, ring):
    with pytest.raises(InputError, match="whole ring is missing"):
        run(saved(np.delete(exported(method)[0], slice(9 * ring, 9 * ring + 9), axis=0)))


def test_other_damage_is_refused(run):
    table = exported("hybrid")[0]
    with pytest.raises(InputError, match="repeated"):
        run(saved(np.vstack([table, table])))
    with pytest.raises(InputError, match="no values; add a column"):
        run("x,y,r,phi,weight\n" + rows(*table.T[:5], form="{:.17g}"))
    with pytest.raises(InputError, match="drop -w, --radius"):
        run(saved(table), weight=parse("r"), radius=1)
    for column, name in [(5, "f"), (4, "weight"), (2, "r")]:
        holed = table.copy()
        holed[7, column] = np.nan
        with pytest.raises(InputError, match=f"line 9: no value in column '{name}'"):
            run(saved(holed))


def test_a_measured_weight_is_no_export(run):
    text = "x,y,r,phi,weight,f\n" + rows(X, Y, R, PHI, F.round(2), F)
    with pytest.raises(InputError, match="--r-column r --angle-column phi"):
        run(text)
    for results in (
        run(text, r_column="r", angle_column="phi").results,
        run(text, columns=["weight"]).results,
        run("x,y,weight,f\n" + rows(X, Y, F, F)).results,
    ):
        assert (results[0].column, results[0].mean) == ("weight", pytest.approx(MEAN, abs=2e-3))
