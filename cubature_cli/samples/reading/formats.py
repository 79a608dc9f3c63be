"""Tell a file's format from its first bytes, and hand it to its reader."""

import io
import re
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.files import decode, read_bytes
from ...base.spelling import setting
from . import arrays, workbook
from .grid import CellGrid
from .limits import MOST_BYTES, check_parts, check_unpacked
from .options import Options
from .pictures.pgm import is_pgm
from .text import text_grid

_READ = "polycub reads text tables, xlsx, xls, ods, npy, npz, mat, FITS, TIFF, PNG and PGM"
_EXPORT = "export the points and their values as CSV"
_UNPACK = "unpack it first"
_PIXELS = "save its pixels as TIFF or PNG"
_PICTURES = {rb"SIMPLE  = ": "FITS", rb"II[*+]\0|MM\0[*+]": "TIFF", rb"\x89PNG": "PNG"}
# By how they start: what each is called, and what to do about it.
_NOT_READ = {
    rb"MATLAB 7\.3": ("a MATLAB 7.3 file", "save it with save(..., '-v7')"),
    rb"\x89HDF\r\n": ("an HDF5 file (as CGNS and NetCDF-4 files are)", _EXPORT),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _EXPORT),
    rb"PAR1\x15": ("a Parquet file", _EXPORT),
    rb"ARROW1\0|FEA1\0": ("an Arrow or Feather file", _EXPORT),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"TDSm.\0": ("a TDMS file", _EXPORT),
    rb"#!TDV|#!SZPLT": ("a binary Tecplot file", _EXPORT),
    rb"\x88\x1b\x03[\x6f-\x71]": ("a binary MetroPro file", _EXPORT),
    rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile": ("a VTK file", _EXPORT),
    rb"ply\r?\nformat|solid.*\n\s*facet|\$MeshFormat": ("a mesh file", _EXPORT),
    rb"\s*<(\?xml|!(?i:doctype)|(?i:html|table))": ("an XML or HTML file", _EXPORT),
    rb'\s*(\{\s*"|\[\s*[\[{])': ("a JSON file", _EXPORT),
    rb"%PDF-": ("a PDF file", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", "opening one can run code, so save its arrays as npz"),
    rb"\xff\xd8\xff": ("a JPEG image", _PIXELS),
    rb"GIF8[79]a": ("a GIF image", _PIXELS),
    rb"BM[\0-\xff]{4}\0{4}": ("a BMP image", _PIXELS),
    rb"\x1f\x8b": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY&SY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ\0": ("an xz archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"[\0-\xff]{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}
# Zip archives, by a part that each has.
_ZIPPED_NOT_READ = {
    "xl/workbook.bin": ("an xlsb workbook", "save it as xlsx or CSV"),
    "word/document.xml": ("a Word document", _EXPORT),
    "Index/Document.iwa": ("a Numbers document", _EXPORT),
}


@dataclass(frozen=True)
class Picture:
    form: str  # FITS, TIFF, PNG or PGM
    data: bytes


def _not_read(source: str, what: str, cure: str) -> InputError:
    return InputError(f"{source} is {what}, a format that is not read; {cure} ({_READ})")


def _zipped_format(data: bytes, source: str) -> str:
    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(
            f"{source} is not a readable xlsx, ods or npz file: its zip archive is damaged or cut short"
        ) from None
    check_parts(len(parts), source)
    names = {part.filename for part in parts}
    for part in sorted(names & _ZIPPED_NOT_READ.keys()):
        raise _not_read(source, *_ZIPPED_NOT_READ[part])
    if "[Content_Types].xml" in names:
        form = "xlsx"
    elif "content.xml" in names:
        form = "ods"
    elif all(name.endswith(".npy") for name in names):
        form = "npz"
    else:
        raise _not_read(source, "a zip archive", _UNPACK)
    check_unpacked(sum(part.file_size for part in parts), source)  # zipfile stops at the sizes declared
    return form


def _format(data: bytes, source: str) -> str:
    head = data[:1024]
    for start, form in _PICTURES.items():
        if re.match(start, head):
            return form
    if is_pgm(data):
        return "PGM"
    for start, (what, cure) in _NOT_READ.items():
        if re.match(start, head.removeprefix(b"\xef\xbb\xbf")):
            raise _not_read(source, what, cure)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped_format(data, source)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    is_version_4 = source.lower().endswith(".mat") and head[2:4] == b"\0\0"  # it has no mark of its own
    return "mat" if head[124:128] in (b"\0\x01IM", b"\x01\0MI") or is_version_4 else "text"


def _text(data: bytes, source: str) -> str:
    try:
        return decode(data, source)
    except InputError as error:
        raise InputError(f"{error}; {_READ}") from None


def open_file(path: str, source: str, options: Options) -> list[CellGrid] | dict[str, Array] | Picture:
    """A grid for each sheet or for the text; or else the file's arrays by name, or its picture."""
    if path == "-" and sys.stdin is None:
        raise InputError("cannot read standard input: it is closed")
    data = sys.stdin.buffer.read(MOST_BYTES + 1) if path == "-" else read_bytes(Path(path), MOST_BYTES)
    if len(data) > MOST_BYTES:
        raise InputError(f"{source} is larger than the limit of {MOST_BYTES / 1e6:g} MB")
    form = _format(data, source)
    if form in ("xlsx", "xls", "ods"):
        return workbook.sheet_grids(data, form, source, options)
    if options.sheet is not None:
        raise InputError(f"{setting('sheet')} needs an xlsx, xls or ods workbook, but {source} is not one")
    if form in (*_PICTURES.values(), "PGM"):
        return Picture(form, data)
    if form != "text":
        return arrays.load(data, form, source)
    text = _text(data, source)
    del data  # a third of the memory that a large file takes
    return [text_grid(text, source, options.decimal, options.missing)]
