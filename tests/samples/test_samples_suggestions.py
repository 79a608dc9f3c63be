"""Every flag that the reader suggests leads to the right mean. Each suggestion is followed to see that."""

import ast
import inspect
import io
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from samples.sample_data import DEGREES, PHI, R, X, Y, lattice, matrix, rows, sunflower, with_line
from support import polycub, records, refusal

from cubature_cli import samples
from cubature_cli.base import spelling

# Every field has the mean 12 over its disc, and over any sector.
V = 10 + 4 * R**2
OUT, S = np.arange(13) / 12, np.arange(-10, 11) / 10
ON_RADIUS, ON_DIAMETER = 10 + 4 * OUT**2, 10 + 4 * S**2
SEEDS, DIES = sunflower(90), lattice(11)
AXIS = np.linspace(-1, 1, 17)
IMAGE = 10 + 4 * abs(AXIS + 1j * AXIS[:, None]) ** 2
POLAR = "r,theta,f\n" + rows(R, DEGREES, V)
RULE = "x,y,r,phi,weight\n" + rows(X, Y, R, PHI, V.round(4))
HEIGHTS = "x,y,h,f\n" + rows(X, "0", Y, V)
RUNS = "Go,r,f\n" + rows("1", OUT, ON_RADIUS) + rows("2", OUT, ON_RADIUS + 1e-3)
ACROSS = "".join(f"{name}," + ",".join(map(str, v)) + "\n" for name, v in zip("abf", (X, Y, V), strict=True))
LOTS = "lot,wafer,x,y,f\n" + "".join(rows(*keys, X, Y, V) for keys in ("A2", "A1", "B2", "B1"))


def saved(save, *args, **named):
    save(file := io.BytesIO(), *args, **named)
    return file.getvalue()


def book(**tables):
    workbook = openpyxl.Workbook()
    for title, text in tables.items():
        sheet = workbook.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    return saved(workbook.save)


def pixels(array):
    return rows(*array.T)


def case(content, *cures, given="", replacing=False):
    """A cure is the flags to add to those `given`, or to put in their place. The message must have it word
    for word, but for a flag whose value it leaves to the user. That value follows `=`."""
    return content, given, cures, replacing


CASES = {
    "angles that may be hours": case(
        "r,theta,f\n" + rows(R, DEGREES / 30, V), "--angle-unit deg --sector=0,11"
    ),
    "degrees called radians": case(POLAR.replace("theta", "theta [rad]"), "--angle-unit deg"),
    "a span with no hub": case(
        "Span (%),theta,f\n" + rows(100 * R, DEGREES, "12"), "--inner-radius=1 --radius=2"
    ),
    "a doubtful mark": case("r;theta;f\n" + rows(8 * R, DEGREES, "12,000", sep=";"), "--decimal ,"),
    "a word for no reading": case(with_line(POLAR, 9, "0.125,210,no signal"), "--missing 'no signal'"),
    "a word with a digit": case(with_line(POLAR, 9, "0.125,210,E-17"), "--missing E-17"),
    "a code": case(
        "r,theta,f\n" + rows(R, DEGREES, np.where((DEGREES == 60) & (R < 0.3), -1, V)), "--missing -1"
    ),
    "an infinite pixel": case(
        saved(np.save, np.where(IMAGE > 17.9, np.inf, IMAGE)), "--missing inf", given="--image"
    ),
    "a centre outside the image": case(pixels(IMAGE), "--center=8,8", given="--image --center 30,30"),
    "pixels that look like labels": case(
        pixels(np.vstack([12 + 1e-3 * AXIS, 12 + 1e-3 * np.cos(IMAGE[1:])])),
        "--header-row 0",
        given="--image",
    ),
    "images of two sizes": case(
        pixels(IMAGE) + "\n" + pixels(IMAGE[3:-3, 3:-3]), "--block=1", given="--image"
    ),
    "pixels in an array": case(saved(np.savez, f=IMAGE), "--image"),
    "pixels as text": case(pixels(IMAGE), "--image"),
    "arrays with other names": case(
        saved(np.savez, **{k: v.reshape(8, 12) for k, v in zip("abf", (X, Y, V), strict=True)}),
        "--x-column=a --y-column=b",
    ),
    "no header": case(rows(V, DEGREES, R), "--r-column=3 --angle-column=2"),
    "no header, x and y": case(rows(V, X, Y), "--x-column=2 --y-column=3"),
    "no header, a profile": case(rows(OUT, ON_RADIUS), "--r-column=1"),
    "no header, and a guess": case(rows(X, Y, V), "--x-column=2 --y-column=1"),
    "a profile that lacks its first radius": case(
        with_line(rows(240 * OUT, "0.9", ON_RADIUS, 30 * ON_RADIUS), 1, ",0.9,10,300"),
        "--r-column=1 --column=3",
    ),
    "the same under unknown names": case(
        "s,a,f,c\n" + with_line(rows(240 * OUT, "0.9", ON_RADIUS, 30 * ON_RADIUS), 1, ",0.9,10,300"),
        "--r-column=s --column=f",
    ),
    "profiles at two stations": case(RUNS.replace("Go", "x"), "--group-by x"),
    "a name and no header": case(rows(OUT, ON_RADIUS), "--r-column=1", given="--r-column r"),
    "unknown names": case("a,b,f\n" + rows(X, Y, V), "--x-column=a --y-column=b"),
    "an unknown name of a radius": case("s,f\n" + rows(OUT, ON_RADIUS), "--r-column=s"),
    "an unknown name along a diameter": case("s,f\n" + rows(S, ON_DIAMETER), "--x-column=s"),
    "unknown names that run across": case(ACROSS, "--transpose --x-column=a --y-column=b"),
    "long rows with unknown names": case(ACROSS, "--transpose --x-column=1 --y-column=2"),
    "the same, after columns by number": case(ACROSS, "--transpose", given="--x-column 1 --y-column 2"),
    "a column of labels for x": case(
        rows("site", X, Y, V), "--x-column=2 --y-column=3", given="--x-column 1 --y-column 2", replacing=True
    ),
    "a ratio that stops short": case("r/R,f\n" + rows(OUT[:-1], ON_RADIUS[:-1]), "--radius 1"),
    "a header far above": case("f,x,y\n" + "remark\n" * 40 + rows(V, X, Y), "--header-row 1"),
    "an empty header": case("\n" + POLAR, "--header-row=2", given="--header-row 1"),
    "no radius": case(POLAR.replace("r,", "s,"), "--r-column=s"),
    "no angle": case(
        POLAR.replace("theta", "a"), "--angle-column=a", "--group-by a", "--group-by none --column=f"
    ),
    "no y": case("x,b,f\n" + rows(X, Y, V), "--y-column=b"),
    "no x": case("a,y,f\n" + rows(X, Y, V), "--x-column=a"),
    "a y that is not the one": case(HEIGHTS, "--y-column=h --column=f"),
    "a spiral": case(
        "r,a,f\n" + rows(abs(SEEDS), np.angle(SEEDS), 10 + 4 * abs(SEEDS) ** 2),
        "--angle-column=a",
        "--r-column=r --column=f",
    ),
    "profiles of two runs": case(RUNS, "--group-by Go", "--group-by none --column=f"),
    "a profile measured twice": case(
        "r,f\n" + rows(OUT, ON_RADIUS + 1) + rows(OUT, ON_RADIUS - 1), "--group-by none"
    ),
    "a diameter measured twice": case(
        "x,y,f,g\n" + "".join(rows(S, "0", ON_DIAMETER + k, ON_DIAMETER - k) for k in (-1, 1)),
        "--group-by none",
        "--y-column=y",
    ),
    "two angles": case(
        "r,theta,phi,f\n" + rows(R, DEGREES, DEGREES[::-1], V), "--angle-column=phi --column=f"
    ),
    "from wall to wall": case("x,f\n" + rows(S + 1, ON_DIAMETER), "--center 1,0"),
    "from the centre": case("x,f\n" + rows(OUT, ON_RADIUS), "--center 0,0"),
    "depths as radii": case(
        "r,f\n" + rows(S + 1, ON_DIAMETER), "--x-column=r --center=1,0", given="--radius 1"
    ),
    "a radius off the origin": case("x,y,f\n" + rows("3", OUT, ON_RADIUS), "--center 3,0"),
    "a diameter off the origin": case("x,y,f\n" + rows(S, "3", ON_DIAMETER), "--center 0,3"),
    "a map off the origin": case("x,y,f\n" + rows(X + 3, Y, V), "--center 3,0"),
    "a patch far off": case("x,y,f\n" + rows(190 + X / 50, Y / 50, V), "--center 190,0"),
    "a patch far off, with y named": case(
        "x,y,f\n" + rows(X / 50 - 90, Y / 50 + 40, V), "--center -90,40", given="--y-column y"
    ),
    "dies": case("Die x,Die y,f\n" + rows(5 * DIES.real, 5 * DIES.imag, ["12"] * 81), "--pitch=2,3"),
    "values that count the rows": case("r,theta,id\n" + rows(R, DEGREES, "12"), "--column=id"),
    "a weight that was measured": case(RULE, "--r-column r --angle-column phi"),
    "a weight beside flags": case(
        "x,y,r,phi,weight,f\n" + rows(X, Y, R, PHI, V, V),
        "--r-column r --angle-column phi",
        given="--radius 1",
    ),
    "a profile beside a map": case(book(m=POLAR, p="r,f\n" + rows(OUT, ON_RADIUS)), "--sheet=p"),
    "maps that are one": case(LOTS, "--group-by none"),
    "maps that are several": case(
        LOTS, "--group-by lot --group-by wafer", given="--group-by lot", replacing=True
    ),
    "a few points again": case(
        "state,r,theta,f\n" + rows("ok", R, DEGREES, V) + rows("bad", R[:5], DEGREES, 2 * V),
        "--where state=ok",
    ),
    "a value that no row has": case(LOTS, "--where=lot=A", given="--where lot=C", replacing=True),
    "tables that are not one": case(
        "x,y,f\n" + rows(S, "0", ON_DIAMETER) + "x,y,f\n" + rows("0", S, ON_DIAMETER), "--group-by none"
    ),
    "a label that is a number": case(
        "wafer,x,y,f\n" + rows("2", X, Y, V) + rows("1", X, Y, 2 * V),
        "--block 1",
        given="--block 2",
        replacing=True,
    ),
    "a block that cannot be integrated": case(
        "wafer,x,y,f\n" + rows("A", X[:3], Y, V) + rows("B", X, Y, V), "--block 2"
    ),
    "a matrix with angles down": case(
        ",90,180,270,360\n" + rows([0, 90, 180, 270], "10.25", "11", "12.25", "14"), "--angle-column 1"
    ),
    "a matrix with angles across": case(
        ",0,90,180,270\n" + rows([90, 180, 270, 360], *[10 + np.arange(1, 5) ** 2 / 4] * 4),
        "--transpose --angle-column 1",
    ),
    "rows of a matrix": case(
        re.sub(r"(?<=,)\d\.\d+", "12", matrix("r")), "--block=1", given="--where r=1", replacing=True
    ),
}
# These name a flag only to say that it is misused, or what it does. They suggest none.
NO_SUGGESTIONS = {
    *("__init__", "_check_options", "_named_key", "_tables", "_layers", "condition", "open_file", "polar"),
    *("steps", "transposed", "_separate_maps", "integrate_points", "_image_blocks"),
}


@pytest.fixture
def command(tmp_path):
    def command(content, flags):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return "integrate", "--samples", path, *shlex.split(flags)

    return command


@pytest.mark.parametrize(("name", "cure"), [(name, cure) for name, each in CASES.items() for cure in each[2]])
def test_a_suggestion_works(command, name, cure):
    content, given, _, replacing = CASES[name]
    message = polycub(*command(content, given)).stderr
    first, *others = (part.strip() for part in re.split(r"(?= --)", cure))
    assert re.sub(r"^(--[\w-]+)=.*", r"\1", first) in message
    for part in others:
        assert part in message or re.match(r"--[\w-]+=", part)
    found = records(*command(content, cure if replacing else f"{given} {cure}"))
    means = [each["mean"] for each in found]
    assert means == pytest.approx([12] * max(len(means), 1), rel=2e-3)


def test_flags_that_failed_are_not_suggested_again(command):
    by_number = "--x-column 1 --y-column 2"
    assert "column 1 holds no numbers" in refusal(*command(rows("site", X, Y, V), by_number))
    message = refusal(*command(ACROSS, ""))
    assert "'a', 'b', 'f'; give --transpose, and name" in message
    assert "--image" not in message


def wall_notes(found):
    return [note.rpartition("give ")[2] for note in found.notes if "wall" in note]


@pytest.mark.parametrize(
    ("name", "wall"),
    [
        *((name, 1) for name in ("r/R", "r/a", "r / r0", "r/R_tip [-]", "2r/D", "Radius (r/R)", "r_norm")),
        ("r/D", 0.5),
        ("r/R (%)", 100),
    ],
)
def test_a_ratio_that_stops_short_of_the_wall_gets_a_note(run, name, wall):
    short, whole = (f"{name},f\n" + rows(wall * OUT[:end], ON_RADIUS[:end]) for end in (-1, None))
    assert wall_notes(run(short)) == [f"--radius {wall}"]
    assert run(short).results[0].mean == pytest.approx(10 + 2 * OUT[-2] ** 2, rel=1e-5)
    assert wall_notes(run(short, radius=0.9 * wall)) == wall_notes(run(whole)) == []


@pytest.mark.parametrize(
    "text",
    [
        "x{0},y{0},f\n" + rows(0.9 * X, 0.9 * Y, V),
        "r{0},theta,f\n" + rows(0.9 * R, DEGREES, V),
        "y{0},f\n" + rows(0.9 * S, ON_DIAMETER),
        "r{0},0,90,180,270\n" + rows(0.9 * OUT[1:], *[ON_RADIUS[1:]] * 4),
    ],
    ids=["x and y", "rings", "a diameter", "a matrix"],
)
def test_any_layout_of_ratios_gets_that_note(run, text):
    assert wall_notes(run(text.format("/R"))) == wall_notes(run(text.format("/a"))) == ["--radius 1"]
    assert wall_notes(run(text.format(""))) == []


def spelling_functions():
    """Those of the reader that name a flag, by file."""
    folder = Path(samples.__file__).parent
    for path in (*folder.glob("*.py"), *(folder / "reading").rglob("*.py")):
        for function in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(function, ast.FunctionDef) and any(
                isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("setting", "settings")
                for node in ast.walk(function)
            ):
                yield path.name, function.name


@pytest.mark.slow
def test_no_suggestion_lacks_a_case(command, monkeypatch):
    reached, in_force = set(), spelling.in_force

    def watched():
        reached.update((Path(each.filename).name, each.function) for each in inspect.stack(0)[1:6])
        return in_force()

    monkeypatch.setattr(spelling, "in_force", watched)
    for content, given, _, _ in CASES.values():
        polycub(*command(content, given))
    assert {each for each in spelling_functions() if each[1] not in NO_SUGGESTIONS} - reached == set()


@pytest.mark.parametrize(("start", "stop", "hub"), [(100, 145, 0.4), (200, 240, 0.5), (-20, 20, 0.4)])
@pytest.mark.slow
def test_a_sector_far_from_the_origin(command, start, stop, hub):
    shares = np.random.default_rng(0).random((2, 300))
    z = np.sqrt(hub**2 + (1 - hub**2) * shares[0]) * np.exp(
        1j * np.radians(start + (stop - start) * shares[1])
    )
    text = "x,y,f\n" + rows(z.real, z.imag, 10 + 4 * abs(z) ** 2)
    suggested = re.search(r"give (--sector [^;]*);", refusal(*command(text, "")))[1]
    for flags in (suggested, f"--sector={start},{stop} --inner-radius {hub} --radius 1"):
        assert records(*command(text, flags))[0]["mean"] == pytest.approx(12 + 2 * hub**2, rel=2e-3)


@pytest.mark.parametrize("header", ["r,f,g", "x,f,g", "Position,f,g"])
@pytest.mark.parametrize("sep", [",", "\t"])
def test_a_profile_with_any_one_cell_blank_is_still_a_profile(run, header, sep):
    for row, column in np.ndindex(4, 3):
        table = [
            line.split(",") for line in (f"{header}\n" + rows(30 * OUT, ON_RADIUS, 30 * ON_RADIUS)).split()
        ]
        table[(1, 2, 6, 12)[row]][column] = ""
        found = run("\n".join(map(sep.join, table)), center=(0, 0), radius=30).results
        assert [each.mean for each in found] == pytest.approx([12, 360], rel=1e-6)
