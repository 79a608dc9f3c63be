"""What is refused, and what is said about the rest."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples.sample_data import DEGREES, MEAN, PHI, F, R, X, Y, lattice, matrix, rows, with_line
from samples.sample_files import assert_holds_field, read

from cubature_cli.base.errors import InputError
from cubature_cli.samples.reading.blocks import SampleFile
from cubature_cli.samples.reading.cells import EMPTY, MISSING, NUMBER, number
from cubature_cli.samples.reading.options import Options
from cubature_cli.samples.reading.text import text_grid

POLAR = "r,theta,f\n" + rows(R, DEGREES, F)
GRID = lattice(15)


def sector(degrees):
    keep = degrees >= DEGREES
    return "r,theta,f\n" + rows(R[keep], DEGREES[keep], F[keep])


REFUSED = {
    "empty": ("", "no rows of numbers"),
    "only a header": ("x,y,f\n", "no rows of numbers"),
    "binary": (bytes(range(256)), "not a text file"),
    "broken workbook": (b"PK\x03\x04 and no more", "not a readable xlsx"),
    "text in a value": (with_line(POLAR, 5, "0.125,90,3.9o"), "line 5, column 'f': '3.9o'"),
    "text in a coordinate": (with_line(POLAR, 5, "0.12S,90,3.9"), "line 5, column 'r'"),
    "text in the first row": (with_line(POLAR, 2, "0.125,O,3.9"), "line 2, column 'theta'"),
    "text in the last row": (with_line(POLAR, 97, "l,330,3.9"), "line 97, column 'r'"),
    "infinity": (with_line(POLAR, 5, "0.125,90,inf"), "line 5, column 'f'"),
    "one decimal comma": (with_line(POLAR, 5, "0.125,90,3,9"), "line 5 has more cells"),
    "two decimal marks": (with_line(POLAR.replace(",", ";"), 5, "0.125;90;3,9"), "line 5.*--decimal"),
    "commas for everything": (POLAR.replace(".", ","), "cells"),
    "doubtful mark": ("r;theta;f\n" + rows(8 * R, DEGREES, "1,234", sep=";"), "'1,234' could be.*--decimal"),
    "short aligned row": (
        with_line("r theta f g\n" + rows(R, DEGREES, F, F, sep=" "), 5, "0.125 90 3.9"),
        "line 5 has too few",
    ),
    "no angle": ("r,time,f\n" + rows(R, DEGREES, F), "no angle column.*--angle-column"),
    "no y": ("x,b,f\n" + rows(X, Y, F), "no y column.*--y-column"),
    "no coordinates": ("a,b,f\n" + rows(X, Y, F), "no coordinate columns.*--x-column"),
    "no header": (rows(F, DEGREES, R), "no header.*--x-column"),
    "no values": ("x,y\n" + rows(X, Y), "no column of values"),
    "two angles": ("r,theta,phi,f\n" + rows(R, DEGREES, DEGREES[::-1], F), "--angle-column"),
    "hours": ("r,angle,f\n" + rows(R, DEGREES / 30, F), "degrees or radians.*--angle-unit"),
    "degrees called radians": ("r,angle [rad],f\n" + rows(R, DEGREES, F), "--angle-unit deg"),
    "radians called degrees": ("r,angle [deg],f\n" + rows(R, PHI, F), "sector.*--angle-unit"),
    "unlike units": ("x [px],y [mm],f\n" + rows(X, Y, F), "one unit"),
    "quadrant": (sector(90), "sector: there are none from 90° to 360°"),
    "half": (sector(180), "sector"),
    "three quarters": (sector(270), "sector"),
    "half a lattice": (
        "x,y,f\n" + rows(*(c[GRID.imag >= 0] for c in (GRID.real, GRID.imag, abs(GRID)))),
        "sector",
    ),
    "one ring": ("r,theta,f\n" + rows(R[:12], DEGREES, F), "one ring"),
    "three points": ("x,y,f\n1,0,1.5\n0,1,2\n-1,-1,3\n", "at least 4"),
    "off centre": ("x,y,f\n" + rows(X + 0.25, Y - 0.125, F), "--center 0.25,-0.125 "),
    "far off centre": (
        "x,y,f\n" + rows(150 * GRID.real + 150, 150 * GRID.imag + 150, abs(GRID)),
        "--center 150,150 ",
    ),
    "text in a matrix": (with_line(matrix("r"), 3, "0.25" + ",x" + ",3" * 11), "line 3, column 2: 'x'"),
    "text in a matrix's side": (with_line(matrix("r"), 7, "O.75" + ",3" * 12), "line 7, column 1"),
    "text in a matrix's top": (matrix("r").replace(",300,", ",3OO,"), "line 1, column 12"),
    "text in a matrix's first angle": (matrix("r").replace("r,0,", "r,O,"), "line 1, column 2"),
    "matrix without a label": (matrix("r").replace(",330\n", "\n"), "column 13 of this matrix has no label"),
    "matrix of angles both ways": (",0,90,180,270\n" + rows([90, 180, 270, 360], F, F, F, F), "corner cell"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_with_the_place_or_the_cure(run, case):
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        run(content)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"columns": ["ff"]}, "did you mean 'f'"),
        ({"r_column": "radios"}, "--r-column: unknown column"),
        ({"sheet": "1"}, "--sheet needs an xlsx"),
        ({"radius": 150}, "--radius and --inner-radius in the points' unit"),
        ({"inner_radius": 2}, "--inner-radius must be"),
        ({"x_column": "r", "angle_column": "theta"}, "not both"),
    ],
)
def test_flags_that_do_not_fit_the_file(run, flags, message):
    with pytest.raises(InputError, match=message):
        run(POLAR, **flags)


def test_decimal_flag_settles_a_doubt(run):
    text = REFUSED["doubtful mark"][0]
    assert [run(text, decimal=mark).results[0].mean for mark in ",."] == pytest.approx(
        [1.234, 1234], rel=1e-12
    )


@pytest.mark.parametrize("spelling", ["", "NaN", "NA", "#N/A", "n/a", "null", "-", "#DIV/0!"])
def test_a_missing_value_leaves_only_its_own_column(run, spelling):
    report = run(with_line("r,theta,f,g\n" + rows(R, DEGREES, F, F), 62, f"0.75,0,{spelling},{F[60]}"))
    assert [result.points for result in report.results] == [95, 96]
    assert [result.mean for result in report.results] == pytest.approx([MEAN, MEAN], abs=2e-4)
    assert "column 'f': left out 1 empty or NaN cell(s)" in report.notes


def test_empty_cells_anywhere_in_a_long_file():
    grid = text_grid("1.5,2,3,4\n" * 40 + ",,,4\n1,nan,,\n1,2,3,4", "test", None)
    assert grid.kinds[40:42].tolist() == [[EMPTY, EMPTY, EMPTY, NUMBER], [NUMBER, MISSING, EMPTY, EMPTY]]


def test_a_column_without_the_outer_ring_keeps_the_same_disc(run):
    report = run("r,theta,f,g\n" + rows(R, DEGREES, np.where(R < 1, F, np.nan), F))
    assert report.results[0].value == pytest.approx(math.pi * MEAN, abs=report.results[0].error_estimate)
    assert "column 'f': extrapolated outward from r = 0.875 to 1 (23% of the area)" in report.notes


def test_a_column_that_covers_a_sector_gives_no_number(run):
    text = "r,theta,f,g\n" + rows(R, DEGREES, np.where(DEGREES < 100, F, np.nan), F)
    report = run(text)
    assert [result.column for result in report.results] == ["g"]
    assert any(note.startswith("no result: column 'f' lacks 64") for note in report.notes)
    with pytest.raises(InputError, match="sector"):
        run(text, columns=["f", "g"])


def test_different_values_at_a_point_are_averaged_aloud(run):
    report = run("r,theta,f\n" + rows(R, DEGREES, F + 1) + rows(R, DEGREES, F - 1))
    assert report.results[0].mean == pytest.approx(MEAN, abs=2e-4)
    assert any(note.startswith("averaged the different values given at 96 point(s)") for note in report.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (with_line(POLAR, 5, "0.125,90,-9999"), "-9999 was used as a value"),
        (with_line(POLAR, 5, "0.125,,3.9"), "left out 1 row(s) that lack a coordinate, from line 5"),
        (with_line(POLAR, 5, ",,3.9"), "left out 1 row(s) that lack a coordinate, from line 5"),
        (with_line(POLAR, 5, "0.125,90"), "line 5 has too few cells"),
        (POLAR, "read as degrees"),
        (rows(X, Y, F), "no header: took columns 1 and 2 as x and y"),
    ],
)
def test_notes(run, text, note):
    assert any(note in line for line in run(text).notes)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(FINITE)
def test_numbers_read_back_exactly(value):
    assert number(repr(value), ".") == number(repr(value).replace(".", ","), ",") == value


@given(st.lists(st.tuples(FINITE, FINITE, FINITE), min_size=1, max_size=40), st.sampled_from(",;\t| "))
def test_tables_read_back_exactly(table, separator):
    text = "\n".join(separator.join(f"{value:.17e}" for value in row) for row in table)
    assert text_grid(text, "test", None).numbers.tolist() == [list(row) for row in table]


QUOTES = st.dictionaries(
    st.integers(1, 12), st.tuples(st.integers(0, 3), st.booleans()), min_size=2, max_size=3
)


@settings(max_examples=60)
@given(QUOTES, st.sampled_from(",;\t"))
@pytest.mark.slow
def test_stray_quotes_swallow_no_row(quotes, separator):
    table = [line.split(",") for line in ("r,theta,f,note\n" + rows(R, DEGREES, F, "ok")).splitlines()]
    for row, (column, is_before) in quotes.items():
        table[row][column] = f'"{table[row][column]}' if is_before else f'{table[row][column]}"'
    try:
        blocks = read("\n".join(map(separator.join, table)))
    except InputError as error:
        assert any(f"line {row + 1}" in str(error) for row, (column, _) in quotes.items() if column < 3)
    else:
        assert_holds_field(*blocks)


def test_a_remark_of_several_lines_is_one_cell():
    text = with_line(
        "r,theta,f,note\n" + rows(R, DEGREES, F, "ok"), 3, f'0.125,30,{F[1]},"redone\non 4 May, 2 pm"'
    )
    assert_holds_field(*read(text))


@pytest.mark.parametrize(
    "text",
    [
        with_line(POLAR, 2, f"first,0.125,0,{F[0]}"),
        with_line(POLAR, 2, f"first,0.125,0,{F[0]}").replace(",", " "),
        "Site,x,y\n" + rows("S", X, Y, F),
        with_line(POLAR, 9, f'"0.125,210,{F[7]}"'),
        with_line(POLAR, 9, f"0.125;210;{F[7]}"),
        with_line("r,u\n" + rows(R[::12], F[::12]), 4, "0.375,x"),
    ],
    ids=[
        "text first",
        "text first, with spaces",
        "a name too few",
        "a quoted row",
        "another separator",
        "an x",
    ],
)
def test_one_odd_row_shifts_no_column_and_is_not_dropped(text):
    with pytest.raises(InputError, match=r"line [249]"):
        read(text)


def test_one_stray_point_does_not_make_a_line_of_the_rest():
    assert read(with_line(POLAR, 9, "500,210,3"))[0].points.line is None


CELLS = st.sampled_from(
    ["x", "y", "r", "theta", "", "0", "1", "-1", "2.5", "90", "180", "nan", "#", '"', "Mean"]
)
# By row: a column, and the cells that take the place of the one there. Random cells alone never make a table.
DAMAGE = st.dictionaries(
    st.integers(0, 96), st.tuples(st.integers(0, 2), st.lists(CELLS, max_size=2)), min_size=1, max_size=3
)


@pytest.mark.slow
def test_a_damaged_table_is_refused_or_keeps_its_sound_rows(tmp_path):
    path, outcomes = tmp_path / "damaged.csv", []

    @settings(max_examples=100)
    @given(DAMAGE, st.sampled_from(",; \t"))
    def check(damage, separator):
        table = [line.split(",") for line in POLAR.splitlines()]
        for row, (column, cells) in damage.items():
            table[row][column : column + 1] = cells
        text = "\n".join(separator.join(row) for row in table)
        path.write_text(text)
        try:
            blocks = SampleFile(str(path), Options()).blocks()
        except InputError as error:
            assert path.name in str(error)
            outcomes.append("refused")
            return
        found = {
            pair
            for block in blocks
            for each in block.columns
            for pair in zip(block.points.r.tolist(), each.values.tolist(), strict=True)
        }
        # Two new cells can make a header. The rest is local.
        if 0 not in damage and all(len(cells) < 2 for _, cells in damage.values()):
            sound = [row for index, row in enumerate(table[1:], 1) if index not in damage]
            assert found >= {(float(r), float(value)) for r, _, value in sound}
            outcomes.append("compared")

    check()
    assert min(outcomes.count("compared"), outcomes.count("refused")) >= 10
