"""Separate maps stay separate, and the flags that say how a table is built."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples.sample_data import DEGREES, F, R, X, Y, field, lattice, matrix, rows, steps, sunflower, with_line
from samples.sample_files import assert_holds_field, opened, read, said
from support import close, records, refusal

from cubature_cli.base.errors import InputError
from cubature_cli.samples.reading.keys import numbered

DIES = lattice(7)  # 29 of them
OUT = np.arange(13) / 12


def dies(*keys, times=1, z=DIES):
    return rows(*([key] * len(z) for key in keys), z.real, z.imag, times * field(abs(z), np.angle(z)))


def factors(blocks):
    """Each block's label, and what multiple of the field it holds at every one of its points."""
    found = []
    for block in blocks:
        (series,) = block.columns
        ratios = series.values / field(block.points.r, block.points.phi)
        assert np.ptp(ratios) < 1e-5
        found.append((block.label, round(ratios[0])))
    return found


LOTS = "".join(dies(lot, wafer, times=k) for k, (lot, wafer) in enumerate(["A1", "A2", "B1", "B2"], 1))
FOUR = [("A, 1", 1), ("A, 2", 2), ("B, 1", 3), ("B, 2", 4)]
TWO = [("A", 1), ("B", 2)]
MERGED_CELLS = "".join(dies(w, times=k).replace(f"\n{w},", "\n,") for k, w in enumerate("AB", 1))
SEPARATE = {
    "lot and wafer": ("lot,wafer,x,y,f\n" + LOTS, FOUR),
    "names that say nothing": (
        "Los,Scheibe,x,y,f\n" + LOTS,
        [(f"{label[0]}, Scheibe = {label[-1]}", k) for label, k in FOUR],
    ),
    "an extra die": ("w,x,y,f\n" + dies("A", z=np.append(1.2, DIES)) + dies("B", times=2), TWO),
    "a wafer with few dies": ("wafer,x,y,f\n" + dies("A") + dies("B", times=2, z=DIES[:6]), TWO),
    "a stage that never repeats": (
        "sample,x,y,f\n" + dies("A") + dies("B", times=2, z=0.999 * DIES + 1e-3),
        TWO,
    ),
    "sites of their own": ("test,x,y,f\n" + dies("A") + dies("B", times=2, z=sunflower(20)), TWO),
    "merged cells": ("wafer,x,y,f\n" + MERGED_CELLS, TWO),
    "lots that are one number": (
        "lot,x,y,f\n" + dies("7.1") + dies("7.10", times=2),
        [("7.1", 1), ("7.10", 2)],
    ),
    "a no-break space": (
        "w,x,y,f\n" + dies("W 1").replace(" ", "\u00a0", 9) + dies("W 2", times=2),
        [("W 1", 1), ("W 2", 2)],
    ),
    "a slip of case, and an accent in two pieces": (
        "w,x,y,f\n" + dies("É").replace("É", "E\u0301", 20) + dies("B", times=2).replace("B", "b.", 1),
        [("É", 1), ("B", 2)],
    ),
    "IDs that look like gaps": ("lot,x,y,f\n" + dies("NA") + dies("ND", times=2), [("NA", 1), ("ND", 2)]),
    "an ID for only the first": ("step,x,y,f\n" + dies("pre") + dies("", times=2), [("pre", 1), (None, 2)]),
    "a test that gives words": (
        "test,x,y,f\n" + dies("A") + rows("look", DIES.real, DIES.imag, "PASS") + dies("B", times=2),
        TWO,
    ),
    "stations of a duct": (
        "x,r,theta,f\n" + rows("0.5", R, DEGREES, F) + rows("1.5", R, DEGREES, 2 * F),
        [("x = 0.5", 1), ("x = 1.5", 2)],
    ),
    "angles of incidence": (
        "angle,x,y,f\n" + dies("65") + dies("75", times=2),
        [("angle = 65", 1), ("angle = 75", 2)],
    ),
    "names that differ only in case": ("w,x,y,f\n" + dies("p") + dies("P", times=2), [("p", 1), ("P", 2)]),
    "a key after its value": (
        "Slot,1\nx,y,f\n" + dies() + ",2,Slot\nx,y,f\n" + dies(times=2),
        [("1", 1), ("2", 2)],
    ),
    "titles and an extra die": (
        "x,y,f\nBefore\n" + dies() + "\nAfter\n" + dies(times=2, z=np.append(1.2, DIES)),
        [("Before", 1), ("After", 2)],
    ),
    "titles of wafers, with sites of their own": (
        "x,y,f\nWafer 7\n" + dies() + "Wafer 9\n" + dies(times=2, z=sunflower(20)),
        [("7", 1), ("9", 2)],
    ),
    "a blank line and a die too few": (
        "x,y,f\n" + dies() + "\n" + dies(times=2, z=DIES[1:]),
        [(None, 1), (None, 2)],
    ),
    "a header for each lot": (
        "".join(f"Lot ID,{lot}\nSerial,L{lot}\nw,x,y,f\n" + dies("A") + dies("B", times=2) for lot in "12"),
        [("L1, A", 1), ("L1, B", 2), ("L2, A", 1), ("L2, B", 2)],
    ),
    "wafers at different radii": (
        "wafer,r,theta,f\n" + rows("A", R[:48], DEGREES, F) + rows("B", R[48:], DEGREES, 2 * F[48:]),
        TWO,
    ),
    "tables of wafers at different radii": (
        "Wafer ID,A\nr,theta,f\n"
        + rows(R[:48], DEGREES, F)
        + "Wafer ID,B\nr,theta,f\n"
        + rows(R[48:], DEGREES, 2 * F[48:]),
        TWO,
    ),
    "a wafer that runs over a page": (
        "".join(["wafer,r,theta,f\n", rows("A", R, DEGREES, F), rows("B", R[:48], DEGREES, 2 * F)])
        + "wafer,r,theta,f\n"
        + rows("B", R[48:], DEGREES, 2 * F[48:]),
        TWO,
    ),
    "a titled map of a few sites": (
        "x,y,f\nBefore\n" + dies() + "After\n" + dies(times=2, z=DIES[[0, 11, 14, 17, 28]]),
        [("Before", 1), ("After", 2)],
    ),
    "scan lines, the first of them extra": (
        "wafer,x,y,f\n"
        + "\n".join(dies("A", z=z) for z in np.split(DIES, [10, 20]))
        + "\n"
        + "\n".join(dies("B", times=2, z=z) for z in np.split(np.append(1.2, DIES), [1, 10, 20])),
        TWO,
    ),
    "profiles": ("test,r,f\n" + rows("A", OUT, field(OUT, 0)) + rows("B", OUT[:9], 2 * field(OUT, 0)), TWO),
}


@pytest.mark.parametrize("case", SEPARATE)
def test_separate_maps(case):
    text, expected = SEPARATE[case]
    assert factors(read(text)) == expected


@settings(max_examples=25)
@given(st.integers(1, 3), st.integers(2, 3), st.integers(1, 3), st.booleans(), st.integers(0, 10**6))
def test_each_combination_is_a_block_in_any_order(lots, wafers, tests, is_shuffled, seed):
    rng, lines, expected = np.random.default_rng(seed), [], set()
    for k, (lot, wafer, test) in enumerate(np.ndindex(lots, wafers, tests), 1):
        z = DIES[rng.random(len(DIES)) < 0.9]
        lines += dies(f"L{lot}", str(wafer), f"t{test}", "ok", times=k, z=z).splitlines(keepends=True)
        expected.add((", ".join([f"L{lot}"] * (lots > 1) + [str(wafer)] + [f"t{test}"] * (tests > 1)), k))
    text = "lot,wafer,what,status,x,y,f\n" + "".join(rng.permutation(lines) if is_shuffled else lines)
    assert sorted(factors(read(text))) == sorted(expected)


CLOSED_R, CLOSED_DEGREES = np.repeat(np.arange(7) / 6, 13), np.tile(30.0 * np.arange(13), 7)
CLOSED = CLOSED_R * np.exp(1j * np.radians(CLOSED_DEGREES))
SPOKES = [dies(z=CLOSED[k::13].round(9)) for k in range(13)]
RNG = np.random.default_rng(0)
ONE_MAP = {
    "true repeats": "x,y,f\n" + dies() + dies(),
    "repeats with a time each": "t,x,y,f\n"
    + "".join(f"10:{i // 60}:{i % 60},{line}\n" for i, line in enumerate((dies() + dies()).splitlines())),
    "repeats with a site's name": "site,x,y,f\n"
    + 2 * "".join(f"S{i},{line}\n" for i, line in enumerate(dies().splitlines())),
    "repeats with a bin by chance": "bin,x,y,f\n"
    + "".join(f"{RNG.integers(2)},{line}\n" for line in 2 * dies(z=lattice(15)).splitlines()),
    "runs along spokes": "run,x,y,f\n" + "".join(dies(str(k), z=CLOSED[k::13].round(9)) for k in range(13)),
    "spokes between blank lines": "x,y,f\n" + "\n".join(SPOKES),
    "rings with titles": "x,y,f\n"
    + "".join(f"Ring {k}\n" + dies(z=CLOSED[13 * k : 13 * k + 13]) for k in range(7)),
    "a few dies again": "run,x,y,f\n" + dies("1") + dies("2", z=DIES[:2]),
    "parts of a mesh": "part,x,y,f\n" + dies("a", z=DIES[:10]) + dies("b", z=DIES[10:]),
}


@pytest.mark.parametrize("case", ONE_MAP)
def test_one_map_stays_whole(case):
    assert [factor for _, factor in factors(read(ONE_MAP[case], columns=("f",)))] == [1]


def test_a_key_of_numbers_gives_no_result_unless_it_is_named():
    text = "lot,step,x,y,f\n" + dies("4711", "1000") + dies("4711", "2000", times=2)
    assert factors(read(text)) == [("step = 1000", 1), ("step = 2000", 2)]
    assert read(text, columns=("step",))[1].columns[0].values[0] == 2000


def test_a_test_may_have_the_name_of_a_summary():
    blocks = read("test,x,y,f\n" + dies("Total") + dies("Range", times=2) + "Mean,0,0,5\n")
    assert factors(blocks) == [("Total", 1), ("Range", 2)]
    assert [len(block.points.r) for block in blocks] == [29, 29]


def test_group_by_overrides_the_guess_and_names_what_it_merges():
    text = "lot,wafer,x,y,f\n" + LOTS
    assert factors(read(text, group_by=("WAFER", "1"))) == FOUR
    blocks = read(text, group_by=("lot",))
    assert [(block.label, len(block.points.r)) for block in blocks] == [("A", 58), ("B", 58)]
    assert "give --group-by lot --group-by wafer" in said(blocks[0])
    (block,) = read(text, group_by=("none",))
    assert len(block.points.r) == 116


def test_group_by_none_neither_parts_nor_joins():
    assert len(read("x,y,f\n" + dies() + "\n" + dies(times=2), group_by=("none",))) == 1
    pages = "".join("r,theta,f\n" + rows(R[i : i + 48], DEGREES, F[i:]) for i in (0, 48))
    assert [len(read(pages, group_by=flag)) for flag in ((), ("none",))] == [1, 2]


@pytest.fixture
def lots(tmp_path):
    path = tmp_path / "lots.csv"
    path.write_text(
        "lot,wafer,x,y,f\n" + "".join(rows(*keys, X, Y, keys[1]) for keys in ("A1", "A2", "B1", "B3"))
    )
    return "integrate", "--samples", path


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--where", "lot=B"], [(1, "B, 1", 1), (2, "B, 3", 3)]),
        (["--where", "Lot = b", "--where", "wafer=3.0"], [(1, "B, 3", 3)]),
        (["--where", "wafer=1", "--block", 2], [(2, "B, 1", 1)]),
        (["--block", "a, 2", "--block", 4], [(2, "A, 2", 2), (4, "B, 3", 3)]),
        (["--group-by", "lot"], [(1, "A", 1.5), (2, "B", 2)]),
    ],
)
def test_the_flags_on_the_command_line(lots, flags, expected):
    found = [(each["block"], each["label"], each["mean"]) for each in records(*lots, *flags, "--column", "f")]
    assert found == [(block, label, close(mean)) for block, label, mean in expected]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--where", "lot"], "takes NAME=VALUE"),
        (["--where", "lot!=A"], "takes NAME=VALUE"),
        (["--where", "lots=A"], "--where: unknown column 'lots'; did you mean 'lot'"),
        (["--where", "lot=C"], "no row has 'C' under 'lot'; choose from 'A', 'B'"),
        (
            ["--where", "lot=A", "--where", "wafer=3"],
            "other conditions leave has '3' under 'wafer'; choose from '1', '2'",
        ),
        (["--group-by", "waver"], "--group-by: unknown column 'waver'"),
        (["--block", 5], "from 1 to 4, or a label: 'A, 1'"),
        (["--block", 0], "has no block '0'"),
        (["--header-row", -1], "--header-row must be a whole number"),
        (["--header-row", 9000], "ends before --header-row 9000"),
        (["--header-row", 3], "line 3: no coordinate columns"),
    ],
)
def test_flags_that_do_not_fit(lots, flags, message):
    assert message in refusal(*lots, *flags)


def test_a_number_picks_a_block_before_a_label_does():
    file = opened("wafer,x,y,f\n" + dies("2") + dies("7", times=2), block=("2",))
    assert factors(file.blocks()) == [("7", 2)]
    assert "for the block with that label, give" in file.notes[0]
    assert factors(read("wafer,x,y,f\n" + dies("2") + dies("7", times=2), block=("7",))) == [("7", 2)]


def sheets(**tables):
    book = openpyxl.Workbook()
    for title, text in tables.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


KEYED = "wafer,x,y,f\n" + dies("A") + dies("B", times=2)
HEADED = "x,y,f\n" + dies() + "x,y,f\n" + dies(times=2)
FAULTS = {
    "a value": with_line(KEYED, 5, "A,0,0,oops"),
    "a coordinate": with_line(KEYED, 5, "A,oops,0,1"),
    "a long row": with_line(KEYED, 5, "A,0,0,1,5"),
    "a short row": with_line(HEADED, 5, "0,0").replace(",", " "),
    "an unsplit row": with_line(HEADED, 5, "0;0;1"),
    "a matrix": with_line(matrix("r"), 3, "0.25,x" + ",3" * 11) + rows(steps(8), *2 * F.reshape(8, 12).T),
    "a sheet": sheets(a=with_line(matrix("r"), 7, "O.75" + ",3" * 12), b="x,y,f\n" + dies(times=2)),
}


@pytest.mark.parametrize("case", FAULTS)
def test_a_fault_matters_only_in_the_block_that_is_asked_for(case):
    for block in ((), ("1",)):
        with pytest.raises(InputError, match=r"(line|row) \d"):
            read(FAULTS[case], block=block)
    file = opened(FAULTS[case], block=("2",))
    assert [(block.number, factors([block])[0][1]) for block in file.blocks()] == [(2, 2)]
    assert any(note.startswith("block 1 was not asked for, and has a fault") for note in file.notes)


@pytest.mark.parametrize("case", ["a value", "a coordinate", "a long row"])
def test_a_fault_matters_only_in_the_rows_that_are_asked_for(case):
    assert factors(read(FAULTS[case], where=(("wafer", "B"),))) == [("B", 2)]
    with pytest.raises(InputError, match="line 5"):
        read(FAULTS[case], where=(("wafer", "A"),))


def test_sections_with_titles_and_counts():
    line = np.linspace(-1, 1, 11)
    text = "".join(f"station {k / 50} 0\n 11\n" + rows(line, k * field(line, 0), sep=" ") for k in (1, 2))
    along = "along the axis\n 4\n-50 1\n-20 1\n10 1\n80 1\n"
    assert factors(read(text + along, r="1")[:2]) == [("station 0.02 0", 1), ("station 0.04 0", 2)]
    sections = "".join(
        f"{title}\n" + rows(line, field(line, 0), sep=" ") for title in ("at 20 mm", "the exit")
    )
    assert len(read(sections, r="1")) == 2  # though the second title could be a header


def test_a_no_break_space_makes_no_other_name():
    pages = [
        f"r,theta,Film{gap}(nm)\n" + rows(R[i : i + 48], DEGREES, F[i:])
        for i, gap in ((0, " "), (48, "\u00a0"))
    ]
    (block,) = read("".join(pages))
    assert_holds_field(block)
    assert block.columns[0].name == "Film (nm)"


@pytest.mark.parametrize(
    "above", ["RESULT TYPE,A,B,,,checked\nSite,v,v,x,y,Remark", ",A,B,,,RESULT TYPE\nSite,v,v,x,y,n"]
)
def test_quantities_beside_a_remark_or_before_their_key(above):
    (block,) = read(above + "\n" + rows(np.arange(96), F, 2 * F, X, Y, "ok"), columns=("B",))
    assert_holds_field(block, times=(2,))


def test_a_block_that_lacks_the_column_is_named(run):
    found = run("x,y,f\n" + dies() + "x,y,g\n" + dies(), columns=["g"])
    assert [result.block for result in found.results] == [2]
    assert "block 1: no result: it has none of the columns that were asked for" in found.notes


BODY = rows(X, Y, F)
HEADER_ROWS = {
    "far above": ("x,y,f\n" + "note\n" * 40 + BODY, {"header_row": 1}),
    "under a table of offsets": ("x,y,f\n1,2,3\n2,3,4\n4,5,9\n\ny,x,f\n" + rows(Y, X, F), {"header_row": 6}),
    "of numbers": ("1,2,550\n" + BODY, {"header_row": 1, "x": "1", "y": "2"}),
    "none": ("# x axis, y axis, r\n" + rows(R, DEGREES, F), {"header_row": 0}),
    "of a matrix": (",1,2,3\n1,4,4,4\n2,5,5,5\n" + matrix("r"), {"header_row": 4}),
    "a comment that is none": ("# Position Axes: 2\n# scale : 0.25\n" + rows(R, DEGREES, F, sep="\t"), {}),
}


@pytest.mark.parametrize("case", HEADER_ROWS)
def test_header_row(case):
    assert_holds_field(*read(HEADER_ROWS[case][0], **HEADER_ROWS[case][1]))


def test_radii_across_the_top_may_resemble_the_values():
    text = "," + ",".join(map(str, steps(8))) + "\n" + rows(DEGREES[:12], *(R + X / 4 + 0.01).reshape(8, 12))
    assert len(read(text)[0].points.r) == 96


def test_a_given_header_may_come_again():
    assert factors(read("Title\n" + HEADED, header_row=2)) == [(None, 1), (None, 2)]


def turned(text, sep=","):
    return "".join(
        sep.join(cells) + "\n" for cells in zip(*(s.split(",") for s in text.splitlines()), strict=True)
    )


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


TURNED = {
    "names": (turned("x,y,f\n" + BODY), {}),
    "no names": (turned(BODY), {}),
    "under a title": ("Map of Monday\n" + turned("a,b,f\n" + BODY), {"x": "a", "y": "b"}),
    "between spaces": (turned("pos a,pos b,f\n" + BODY, " "), {"x": "pos a", "y": "pos b"}),
    "by number": (turned(rows(F, DEGREES, R), "\t"), {"r": "3", "angle": "2"}),
    "a header in the second column": (turned("a,b,c\nx,y,f\n" + BODY), {"header_row": 2}),
    "a matrix": (turned(matrix("r\\angle")), {}),
    "a matrix with no corner": (matrix("", sep=" ").lstrip(), {}),
    "a matrix whose top has the angles": (matrix(""), {"angle": "1"}),
    "a sheet": (sheets(a=turned(BODY)), {}),
    "an array": (saved(np.array([X, Y, F])), {}),
}


@pytest.mark.parametrize("case", TURNED)
def test_transpose(case):
    assert_holds_field(*read(TURNED[case][0], transpose=True, **TURNED[case][1]))


def test_a_turned_row_that_lacks_a_cell_is_refused():
    with pytest.raises(InputError, match="line 1 has too few cells"):
        read(turned(rows(X, Y, F, F, F), " ").partition(" ")[2], transpose=True)


def test_a_table_that_starts_with_angles_is_no_matrix():
    with pytest.raises(InputError, match="no radius column"):
        read("a,b,f,g\n" + rows(DEGREES, R, F, 2 * F), angle="1")


def test_a_turned_table_has_keys_too():
    assert factors(read(turned(KEYED), transpose=True)) == TWO
    assert factors(read(turned(KEYED))) == TWO
    assert factors(read(turned(KEYED), transpose=True, where=(("wafer", "B"),))) == [("B", 2)]


def test_a_name_with_a_digit_is_not_always_a_site():
    top = "Note1,Wafer,Item," + ",".join(f"P{i}" for i in range(96)) + ",3Sigma\n"
    lines = turned("n,n,n\nS4,S4,S4\nf,X,Y\n" + rows(F, X, Y) + "1,2,2\n")
    (block,) = read(top + lines)
    assert_holds_field(block)
    assert block.label == "S4"


@given(st.lists(st.integers(-2, 12), max_size=20), st.sampled_from([int, float]))
def test_items_are_numbered_as_they_first_appear(items, kind):
    distinct = list(dict.fromkeys(items))
    codes, firsts = numbered(np.array(items, kind))
    assert codes.tolist() == [distinct.index(each) for each in items]
    assert firsts.tolist() == [items.index(each) for each in distinct]
