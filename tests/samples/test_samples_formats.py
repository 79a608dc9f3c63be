"""Workbooks, arrays and images; formats that are not read; and the limits."""

import gzip
import io
import pickle
import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from samples.sample_data import DEGREES, F, R, X, Y, field, rows, steps, with_line
from samples.sample_files import assert_holds_field, opened, read, said

from cubature_cli.base.errors import InputError
from cubature_cli.samples.reading import limits

TABLE = [["Wafer ID", "W3"], ["x", "y", "f"], *np.column_stack([X, Y, F]).tolist()]


def saved(save, *args, **keywords):
    save(file := io.BytesIO(), *args, **keywords)
    return file.getvalue()


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(data, old, new):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


def xlsx(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    return saved(book.save)


def xls(**sheets):
    book = xlwt.Workbook()
    for title, table in sheets.items():
        sheet = book.add_sheet(title)
        for i, row in enumerate(table):
            for j, cell in enumerate(row):
                sheet.write(i, j, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    return saved(book.save)


def ods(**sheets):
    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value.startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    # A spreadsheet program pads every sheet to its full size.
    pad = '<table:table-cell table:number-columns-repeated="16000"/>'
    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}{pad}</table:table-row>" for row in table)
        + f'<table:table-row table:number-rows-repeated="1048000">{pad}</table:table-row></table:table>'
        for title, table in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_workbooks(book):
    second = [["r", "theta", "f"], *np.column_stack([R, DEGREES, 2 * F]).tolist()]
    data = book(Means=[["r", "mean"], [0.5, 3.8], [1, 3.4]], One=TABLE, Two=second)
    file = opened(data)
    one, two = file.blocks()
    assert (one.label, two.label) == ("W3", "Two")
    assert_holds_field(one)
    assert_holds_field(two, times=(2,))
    assert "only one coordinate" in file.notes[0]
    assert_holds_field(*read(data, sheet="3"), times=(2,))


def changed(row, column, cell):
    table = [list(each) for each in TABLE]
    table[row][column] = cell
    return table


@pytest.mark.parametrize("book", [xlsx, ods])
@pytest.mark.parametrize(("row", "column"), [(2, 2), (50, 2), (97, 2), (97, 0)])
def test_a_formula_that_was_never_calculated_is_refused(book, row, column):
    with pytest.raises(InputError, match=f"row {row + 1}, column '{'xyf'[column]}': this formula was never"):
        read(book(Map=changed(row, column, "=1+2")))


def test_other_formulas_that_were_never_calculated():
    derived = [[*TABLE[1], "g"], *([*row, "=2*C3"] for row in TABLE[2:]), ["Mean", None, "=AVERAGE(C2:C97)"]]
    (block,) = read(xlsx(Map=derived))
    assert_holds_field(block)
    assert "formulas that were never calculated" in said(block)
    radii = [["r", *DEGREES[:12]], *(["=A1+1", *ring] for ring in F.reshape(8, 12))]
    for table in ([row[:2] + row[3:] for row in derived[:-1]], radii):
        with pytest.raises(InputError, match="never calculated"):
            read(xlsx(Map=table))
    assert "never calculated" in opened(xls(Map=changed(50, 2, "=1+2"))).notes[0]


def test_stored_results_of_formulas():
    data = xlsx(Map=changed(50, 2, "=1+2"))
    formula = next(each for each in (b"<f>1+2</f><v></v>", b"<f>1+2</f><v />", b"<f>1+2</f><v/>") if each in
                   zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml"))  # fmt: skip
    assert_holds_field(*read(edited(data, formula, f"<f>1+2</f><v>{F[48]}</v>".encode())))
    assert_holds_field(*read(edited(data, b'"C51">' + formula, b'"C51" t="str">' + formula)), count=95)
    zero = edited(data, formula, b"<f>1+2</f><v>0</v>")  # as XlsxWriter stores, asking for a calculation
    with pytest.raises(InputError, match="never calculated"):
        read(zero)
    assert read(edited(zero, b'fullCalcOnLoad="1"', b""))[0].columns[0].values[48] == 0


XYF = np.column_stack([X, Y, F])
LINE_X, LINE_Y = np.linspace(-1, 1, 12), np.linspace(-1, 1, 8)
ON_GRID = field(np.hypot(LINE_X, LINE_Y[:, None]), np.arctan2(LINE_Y[:, None], LINE_X))
ARRAYS = {
    "rows": lambda: saved(np.save, XYF),
    "columns, in single precision": lambda: saved(np.save, XYF.T.astype(">f4")),
    "records": lambda: saved(np.save, np.rec.fromarrays([F, DEGREES, R], names="f,theta,r")),
    "npz": lambda: saved(np.savez_compressed, x=X, y=Y, f=F, wavelength=0.6, note="text"),
    "npz without names": lambda: saved(np.savez, X, Y, F),
    "meshgrid": lambda: saved(np.savez, X=X.reshape(8, 12), Y=Y.reshape(8, 12), Z=F.reshape(8, 12)),
    "axes": lambda: saved(np.savez, x=LINE_X, y=LINE_Y, f=ON_GRID),
    "axes, transposed": lambda: saved(np.savez, x=LINE_X, y=LINE_Y, f=ON_GRID.T),
    "polar axes": lambda: saved(
        scipy.io.savemat, {"r": steps(8), "theta": DEGREES[:12], "P": F.reshape(8, 12)}
    ),
    "mat": lambda: saved(scipy.io.savemat, {"x": X, "y": Y[:, None], "f": F}, do_compression=True),
    "mat of version 4": lambda: saved(scipy.io.savemat, {"data": XYF}, format="4"),
    "a struct": lambda: saved(scipy.io.savemat, {"scan": {"at": {"x": X, "y": Y}, "f": F, "by": "me"}}),
}


@pytest.mark.parametrize("case", ARRAYS)
def test_arrays(case):
    assert_holds_field(*read(ARRAYS[case](), name="data.mat"))


def test_arrays_by_name_and_number():
    assert_holds_field(*read(saved(np.savez, a=X, b=Y, f=F, g=-F), x="a", y="b", columns=("g",)), times=(-1,))
    assert_holds_field(*read(saved(np.save, XYF[:, ::-1]), x="3", y="2"))


class Trap:
    sprung = False

    def __reduce__(self):
        return setattr, (Trap, "sprung", True)


def test_nothing_is_unpickled():
    objects = np.array([Trap()])
    for data in (saved(np.save, objects), saved(np.savez, x=X, y=objects), pickle.dumps(objects)):
        with pytest.raises(InputError, match="pickle"):
            read(data)
    assert not Trap.sprung


REFUSED = {
    "complex": (lambda: saved(np.save, 1j * XYF), "complex numbers are not read"),
    "unlike lengths": (lambda: saved(np.savez, x=X, y=Y, f=F[1:]), r"one shape.*'f' \(95\)"),
    "a square of radii and angles": (
        lambda: saved(np.savez, r=steps(8), phi=steps(8), f=np.eye(8)),
        "meshgrid",
    ),
    "an image": (lambda: saved(np.save, np.eye(30)), "--image"),
    "an image as text": (lambda: rows(*(np.add.outer(LINE_X, np.linspace(0, 0.1, 9)).T)), "--image"),
    "infinity": (lambda: saved(np.savez, x=X, y=Y, f=np.where(R < 1, F, np.inf)), "element 85, column 'f'"),
    "cut short": (lambda: saved(np.save, XYF)[:-9], "not a readable npy"),
    "a mat element of no type": (
        lambda: saved(scipy.io.savemat, {"x": X}).replace(
            struct.pack("=II", 9, 768), struct.pack("=II", 99, 768)
        ),
        "not a readable mat",
    ),
    "text only": (lambda: saved(scipy.io.savemat, {"a": "text"}), "no array of numbers"),
    "MATLAB 7.3": (lambda: b"MATLAB 7.3 MAT-file".ljust(512), "MATLAB 7.3 file.*-v7"),
    "HDF5": (lambda: b"\x89HDF\r\n\x1a\n\0\0", "is an HDF5 file"),
    "Parquet": (lambda: b"PAR1\x15\x04\x15", "is a Parquet file"),
    "TIFF": (lambda: b"II*\0\x08\0\0\0", "not a readable TIFF image"),
    "FITS": (lambda: b"SIMPLE  =                    T", "not a readable FITS image"),
    "VTK": (
        lambda: "# vtk DataFile Version 2.0\nPOINTS 96 float\n" + rows(X, Y, F, sep=" "),
        "is a VTK file",
    ),
    "JSON": (lambda: str(XYF.tolist()), "is a JSON file"),
    "gzip": (lambda: gzip.compress(b"x,y,f"), "is a gzip archive.*unpack"),
    "zip": (lambda: zipped({"a.csv": "x,y,f"}), "is a zip archive.*unpack"),
    "xlsb": (lambda: zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), "is an xlsb workbook"),
    "a damaged xls": (lambda: xls(Map=TABLE)[:600], "not a readable xls workbook"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_cause(case):
    with pytest.raises(InputError, match=REFUSED[case][1]):
        read(REFUSED[case][0]())


def test_what_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED", 100_000)
    zeros = {"x": np.zeros(20_000)}
    padded = edited(xlsx(Map=TABLE), b"<sheetData>", b"<sheetData>" + b" " * 100_000)
    repeated = edited(
        ods(Map=[["W" * 1000]]), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="200">'
    )
    nested = saved(scipy.io.savemat, {"s": zeros}, do_compression=True)
    for data in (saved(np.savez_compressed, **zeros), nested, padded, repeated):
        assert len(data) < 20_000
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(data)


def deep(levels):
    return {"a": deep(levels - 1)} if levels else X


def test_a_small_file_that_claims_a_huge_size_is_refused():
    header = saved(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    repeated = edited(
        ods(Map=TABLE), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="999999">'
    )
    small = saved(scipy.io.savemat, {"x": np.zeros((2, 3))})
    element = zlib.compress(small[128:].replace(struct.pack("=ii", 2, 3), struct.pack("=ii", 10**5, 10**5)))
    for data in (header, repeated, small[:128] + struct.pack("=II", 15, len(element)) + element):
        with pytest.raises(InputError, match="limit of 50,000,000 cells"):
            read(data)
    with pytest.raises(InputError, match="20 levels"):
        read(saved(scipy.io.savemat, deep(25)))


@settings(max_examples=40)
@given(st.sampled_from(["rows", "records", "npz", "mat"]), st.floats(0, 1), st.integers(0, 255))
@pytest.mark.slow
def test_a_damaged_byte_is_refused_or_changes_one_point(case, place, byte):
    data = bytearray(ARRAYS[case]())
    data[int(place * (len(data) - 1))] = byte
    try:
        (block,) = read(bytes(data))
    except InputError as error:
        assert "data" in str(error)
    else:
        assert np.isin(F, block.columns[0].values).sum() >= 95


COLUMNS, ROWS = np.meshgrid(np.arange(13.0), np.arange(11.0))
PIXELS = field(np.hypot(COLUMNS - 6, ROWS - 5) / 5, np.arctan2(ROWS - 5, COLUMNS - 6))
TEXT = rows(*PIXELS.T)
IMAGES = {
    "npy": lambda: saved(np.save, PIXELS[None].astype("f4")),
    "mat": lambda: saved(scipy.io.savemat, {"frame": PIXELS, "gain": 2}),
    "xlsx": lambda: xlsx(Frame=[["Beam"], [], *PIXELS.tolist()]),
    "text": lambda: TEXT,
    "under metadata": lambda: (
        "Width\t13\tHeight\t11\n13\t11\n" + TEXT.replace(",", "\t").replace("\n", "\t\n")
    ),
    "between spaces": lambda: "# beam\n13 11\n" + TEXT.replace(",", " ") + "End\n",
    "with a blank line": lambda: TEXT.replace("\n", "\n\n", 1),
    "spaced out": lambda: TEXT.replace("\n", "\n\n"),
    "from pandas": lambda: "," + ",".join(map(str, range(13))) + "\n" + rows(range(11), *PIXELS.T),
    "with named rows": lambda: rows([f"Y{i}" for i in range(11)], *PIXELS.T),
}


@pytest.mark.parametrize("case", IMAGES)
def test_images(case):
    (block,) = read(IMAGES[case](), image=True)
    assert (block.points.center, block.points.radius) == ((6, 5), 5)
    assert_holds_field(block, count=143, radius=5)


def test_an_images_centre_is_in_pixels_and_its_radius_a_length():
    (block,) = read(TEXT, image=True, pitch="2,3", center=(4, 5))
    assert (block.points.center, block.points.radius, block.points.y[-1]) == ((8, 15), 8, 30)
    with pytest.raises(InputError, match="not inside the image"):
        read(TEXT, image=True, center=(0, 0))


@pytest.mark.parametrize("outside", ["", "NaN", "-1"])
def test_pixels_outside_an_aperture_keep_their_places(outside):
    inside = np.hypot(COLUMNS - 6, ROWS - 5) <= 4
    text = rows(*np.where(inside, PIXELS.astype(str), outside).T)
    (block,) = read(text, image=True, missing=("-1",))
    assert block.points.center == (6, 5)
    assert_holds_field(block, count=inside.sum(), radius=5)


def test_several_images():
    blocks = read(f"Frame 1\n{TEXT}Frame 2\n{rows(*2 * PIXELS.T)}", image=True)
    assert [block.label for block in blocks] == ["1", "2"]
    assert_holds_field(blocks[1], count=143, radius=5, times=(2,))
    both = saved(np.savez, a=PIXELS, b=2 * PIXELS)
    assert_holds_field(*read(both, image=True, columns=("b",)), count=143, radius=5, times=(2,))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(TEXT, 4, "1,2,x" + ",1" * 10), "line 4, column 3"),
        (with_line(TEXT, 6, "1," * 11 + "1").replace(",", " "), "line 6 has too few"),
        (with_line(TEXT, 6, "1," * 11 + "1"), "line 6 has too few"),
        (with_line(TEXT, 6, "1," * 13 + "1"), "line 6 has more"),
        (with_line(TEXT, 5, "\n" + "1," * 12 + "1"), "another size"),
        ("x,y,f\n" + rows(X, Y, F), "no matrix"),
        (saved(np.save, np.zeros((5, 5, 3))), "5 × 5 × 3"),
        (saved(np.save, np.full((5, 5), -np.inf)), "--missing -inf"),
    ],
    ids=["text", "short", "short in CSV", "long", "cut in two", "a table", "colours", "infinity"],
)
def test_bad_images(content, message):
    with pytest.raises(InputError, match=message):
        read(content, image=True)
