"""FITS, TIFF, PNG and PGM: the stored numbers come back, in the stored order."""

import io
import math
import struct
import sys
import zlib

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from samples.sample_files import opened, read, said

from cubature_cli.base.errors import InputError
from cubature_cli.samples.reading import limits

PIXELS = np.random.default_rng(0).integers(0, 65536, (6, 9)).astype("uint16")
BYTES = (PIXELS >> 8).astype("uint8")
SIGNED = (PIXELS.astype(int) - 32768).astype("int16")
RGB = np.dstack([BYTES, BYTES // 2, BYTES // 3])


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def as_fits(*units):
    return written(fits.HDUList(list(units)).writeto)


def primary(stored, **cards):
    """The cards are added afterwards, so that astropy stores the numbers as they are."""
    unit = fits.PrimaryHDU(stored)
    unit.header.update(cards)
    return unit


def tiff(array, **options):
    return written(lambda file: tifffile.imwrite(file, array, **options))


def pillow(picture, form, **options):
    picture = Image.fromarray(picture) if isinstance(picture, np.ndarray) else picture
    return written(lambda file: picture.save(file, form, **options))


def png(width, height, bits, kind, lines):
    def chunk(name, body):
        return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, bits, kind, 0, 0, 0))
    body = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + line for line in lines)))
    return b"\x89PNG\r\n\x1a\n" + header + body + chunk(b"IEND", b"")


def pgm(array, most, kind=5):
    head = f"P{kind}\n# a camera\n{array.shape[1]} {array.shape[0]}\n{most}\n".encode()
    if kind < 4:
        return head + "\n".join(map(str, array.ravel())).encode()
    return head + array.astype(">u2" if most > 255 else "u1").tobytes()


def paletted(colours):
    picture = Image.fromarray(BYTES)
    picture.putpalette(np.array(colours, "uint8").tobytes())
    return picture


NIBBLES = BYTES[:, :8] >> 4
LEVELS = np.arange(256)
GREY = {
    "FITS, unsigned": (lambda: as_fits(primary(PIXELS)), PIXELS),
    "FITS, unsigned in 64 bits": (lambda: as_fits(primary(PIXELS.astype("uint64"))), PIXELS),
    "FITS, beside a strip": (lambda: as_fits(primary(SIGNED), fits.ImageHDU(SIGNED[:2])), SIGNED),
    "FITS, signed": (lambda: as_fits(primary(SIGNED)), SIGNED),
    "FITS, floats": (lambda: as_fits(primary(PIXELS / 7)), PIXELS / 7),
    "FITS, scaled past single precision": (
        lambda: as_fits(primary(SIGNED, BSCALE=1e-3, BZERO=1e6)),
        1e6 + 1e-3 * SIGNED.astype(float),
    ),
    "FITS, blank": (
        lambda: as_fits(primary(SIGNED, BSCALE=2, BZERO=1, BLANK=int(SIGNED[2, 3]))),
        np.where(SIGNED[2, 3] == SIGNED, np.nan, 1 + 2.0 * SIGNED),
    ),
    "FITS, blank and unsigned": (
        lambda: as_fits(primary(SIGNED, BZERO=32768, BLANK=int(SIGNED[2, 3]))),
        np.where(SIGNED[2, 3] == SIGNED, np.nan, PIXELS),
    ),
    "FITS, with axes of one": (lambda: as_fits(primary(SIGNED[None, None])), SIGNED),
    "FITS, Rice": (lambda: as_fits(fits.PrimaryHDU(), fits.CompImageHDU(PIXELS)), PIXELS),
    "FITS, gzip tiles": (
        lambda: as_fits(fits.PrimaryHDU(), fits.CompImageHDU(SIGNED, compression_type="GZIP_2")),
        SIGNED,
    ),
    "TIFF": (lambda: tiff(PIXELS), PIXELS),
    "TIFF, big-endian and big": (lambda: tiff(SIGNED, byteorder=">", bigtiff=True), SIGNED),
    "TIFF, doubles": (lambda: tiff(PIXELS / 7), PIXELS / 7),
    "TIFF, deflated tiles": (lambda: tiff(PIXELS, compression="zlib", predictor=True, tile=(16, 16)), PIXELS),
    "TIFF, LZW": (lambda: pillow(PIXELS, "TIFF", compression="tiff_lzw"), PIXELS),
    "TIFF, LZW floats": (lambda: pillow(PIXELS.astype("f4") / 4, "TIFF", compression="tiff_lzw"), PIXELS / 4),
    "TIFF, PackBits": (lambda: pillow(BYTES, "TIFF", compression="packbits"), BYTES),
    "TIFF, white at zero": (lambda: tiff(BYTES, photometric="miniswhite"), BYTES),
    "TIFF, a palette": (lambda: pillow(paletted(np.c_[LEVELS, 0 * LEVELS, LEVELS[::-1]]), "TIFF"), BYTES),
    "TIFF, grey in colour": (lambda: tiff(np.dstack([PIXELS] * 3)), PIXELS),
    "TIFF, a code for no data": (
        lambda: tiff(
            np.where(BYTES > 99, BYTES, -9999.9).astype("f4"), extratags=[(42113, "s", 0, "-9999.9")]
        ),
        np.where(BYTES > 99, BYTES, np.nan),
    ),
    "PNG, 16 bits": (lambda: pillow(PIXELS, "PNG"), PIXELS),
    "PNG, 8 bits": (lambda: pillow(BYTES, "PNG"), BYTES),
    "PNG, 4 bits": (lambda: png(8, 6, 4, 0, map(bytes, 16 * NIBBLES[:, ::2] + NIBBLES[:, 1::2])), NIBBLES),
    "PNG, 1 bit": (lambda: pillow(BYTES > 99, "PNG"), BYTES > 99),
    "PNG, a grey palette": (lambda: pillow(paletted(np.c_[(LEVELS[::-1],) * 3]), "PNG"), 255 - BYTES),
    "PNG, transparent pixels": (
        lambda: pillow(np.dstack([BYTES, 255 * (BYTES > 99)]).astype("uint8"), "PNG"),
        np.where(BYTES > 99, BYTES, np.nan),
    ),
    "PNG, a transparent level": (
        lambda: pillow(PIXELS, "PNG", transparency=int(PIXELS[2, 3])),
        np.where(PIXELS[2, 3] == PIXELS, np.nan, PIXELS),
    ),
    "PGM, 16 bits": (lambda: pgm(PIXELS, 65535), PIXELS),
    "PGM, 12 bits": (lambda: pgm(PIXELS >> 4, 4095), PIXELS >> 4),
    "PGM, as Pillow writes it": (lambda: pillow(BYTES, "PPM"), BYTES),
    "PGM, from Windows": (lambda: b"P5\r\n9 6\r\n255\r\n" + BYTES.tobytes(), BYTES),
    "PGM, ASCII": (lambda: pgm(PIXELS >> 6, 1023, 2), PIXELS >> 6),
}


@pytest.mark.parametrize("case", GREY)
def test_the_stored_numbers_come_back(case):
    content, expected = GREY[case]
    (block,) = read(content(), image=True)
    (series,) = block.columns
    np.testing.assert_array_equal(series.values, np.asarray(expected, float))


@given(st.integers(1, 65535), st.sampled_from([2, 5]), st.integers(0, 10**6))
def test_pgm_of_any_depth(most, kind, seed):
    pixels = np.random.default_rng(seed).integers(0, most + 1, (4, 5))
    assert read(pgm(pixels, most, kind))[0].columns[0].values.tolist() == pixels.tolist()


def test_a_table_of_sites_is_no_pgm():
    lines = [f"P{i} {x} {y} 7" for i, (x, y) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1), (0, 0)], 5)]
    (block,) = read("\n".join(lines), x="2", y="3")
    assert block.columns[0].values.tolist() == [7] * 5


@pytest.mark.parametrize(
    "content",
    [
        lambda: pillow(RGB, "PNG"),
        lambda: tiff(RGB),
        lambda: tiff(np.moveaxis(RGB, 2, 0), photometric="rgb", planarconfig="separate"),
        lambda: pillow(RGB, "TIFF", compression="tiff_lzw"),
        lambda: pgm(RGB, 255, 6),
    ],
)
def test_colour_gives_a_result_for_each_channel(content):
    (block,) = read(content())
    assert [series.name for series in block.columns] == ["red", "green", "blue"]
    np.testing.assert_array_equal(np.dstack([series.values for series in block.columns]), RGB)
    assert "in colour" in said(block)


STACK = np.array([BYTES, BYTES // 2])
FRAMES = [Image.fromarray(each) for each in STACK]


def with_thumbnail(file):
    with tifffile.TiffWriter(file) as writer:
        writer.write(STACK[0])
        writer.write(STACK[0, :4, :4], subfiletype=1)
        writer.write(STACK[1])


TABLE = fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1.0])])
TWO_FRAMES = {
    "a cube": (lambda: as_fits(primary(STACK)), [None, None]),
    "extensions": (
        lambda: as_fits(
            fits.PrimaryHDU(), fits.ImageHDU(STACK[0], name="SCI"), TABLE, fits.ImageHDU(STACK[1], name="ERR")
        ),
        ["SCI", "ERR"],
    ),
    "versions": (
        lambda: as_fits(fits.PrimaryHDU(), *(fits.ImageHDU(STACK[i], name="SCI", ver=i + 1) for i in (0, 1))),
        ["SCI 1", "SCI 2"],
    ),
    "pages": (lambda: written(with_thumbnail), [None, None]),
    "ImageJ": (lambda: tiff(STACK, imagej=True), [None, None]),
    "LZW pages": (
        lambda: pillow(FRAMES[0], "TIFF", save_all=True, append_images=FRAMES[1:], compression="tiff_lzw"),
        [None, None],
    ),
    "an animation": (lambda: pillow(FRAMES[0], "PNG", save_all=True, append_images=FRAMES[1:]), [None, None]),
    "PGM after PGM": (lambda: pgm(STACK[0], 255) + pgm(STACK[1], 255), [None, None]),
}


@pytest.mark.parametrize("case", TWO_FRAMES)
def test_each_frame_is_a_block(case):
    content, labels = TWO_FRAMES[case]
    blocks = read(content())
    assert [block.label for block in blocks] == labels
    np.testing.assert_array_equal([block.columns[0].values for block in blocks], STACK)
    (second,) = read(content(), block=(labels[1] or "2",))
    assert (second.number, second.columns[0].values.tolist()) == (2, STACK[1].tolist())


@pytest.mark.parametrize(
    ("write", "way"),
    [
        (lambda a: as_fits(primary(a)), "y runs up"),
        (tiff, "y runs down"),
        (lambda a: pgm(a, 999), "y runs down"),
    ],
)
def test_y_counts_the_stored_rows(run, write, way):
    ramp = np.repeat(np.arange(21, dtype="uint16")[:, None], 21, axis=1)
    found = run(write(ramp), sector=(0, 180))
    assert found.results[0].mean == pytest.approx(10 + 40 / (3 * math.pi), rel=1e-6)
    assert any(way in note for note in found.notes)
    assert run(write(ramp), sector=(0, 180), transpose=True).results[0].mean == pytest.approx(10, rel=1e-6)


def test_a_unit_and_a_code_for_no_reading():
    (block,) = read(as_fits(primary(SIGNED, BUNIT="Jy/beam")), missing=(int(SIGNED[2, 3]),))
    assert block.columns[0].unit == "Jy/beam"
    assert np.argwhere(np.isnan(block.columns[0].values)).tolist() == [[2, 3]]


def claiming(content, **tags):
    with tifffile.TiffFile(file := io.BytesIO(content)) as opened_file:
        for name, value in tags.items():
            opened_file.pages[0].tags[name].overwrite(value)
    return file.getvalue()


def fits_claiming(**cards):
    header = primary(SIGNED[None]).header
    header.update(cards)
    return header.tostring().encode()


REFUSED = {
    "a huge FITS": (lambda: fits_claiming(NAXIS1=10**5, NAXIS2=10**5), "limit of 50,000,000 cells"),
    "an endless cube": (lambda: fits_claiming(NAXIS3=10**9), "limit of 100,000 blocks"),
    "a huge TIFF": (
        lambda: claiming(tiff(BYTES), ImageWidth=60000, ImageLength=60000),
        "limit of 50,000,000",
    ),
    "a huge tile": (
        lambda: claiming(tiff(BYTES, tile=(16, 16)), TileWidth=2**15, TileLength=2**15),
        "limit of 50,0",
    ),
    "a strip that holds more": (
        lambda: claiming(tiff(np.zeros((99, 99), "u1"), compression="zlib"), ImageWidth=9, ImageLength=9),
        "damaged",
    ),
    "a huge PNG": (lambda: png(60000, 60000, 8, 0, []), "limit of 50,000,000"),
    "a huge PGM": (lambda: b"P5 60000 60000 255\n\0", "limit of 50,000,000"),
    "16-bit colour in PNG": (lambda: png(4, 4, 16, 2, [bytes(24)] * 4), "16 bits with colour.*TIFF"),
    "a plotted map": (
        lambda: pillow(paletted(np.c_[LEVELS, 0 * LEVELS, LEVELS]), "PNG"),
        "colour image with a palette",
    ),
    "inks": (lambda: pillow(Image.new("CMYK", (5, 5)), "TIFF"), "colour image in the space SEPARATED"),
    "complex pixels": (lambda: tiff(1j * PIXELS), "not real numbers"),
    "a FITS table": (lambda: as_fits(fits.PrimaryHDU(), TABLE), "no image"),
    "a strip of pixels": (lambda: tiff(PIXELS[:2]), "at least 4 × 4 pixels, not 9 × 2"),
    "swapped bytes": (lambda: pgm(PIXELS, 4095), "above its own maximum"),
    "a number too few": (
        lambda: pgm(BYTES, 255, 2).rpartition(b"\n")[0],
        "53 numbers where its header calls for 54",
    ),
    "infinity": (lambda: tiff(np.where(BYTES > 99, np.inf, 1)), "--missing inf"),
    "a JPEG": (lambda: pillow(BYTES, "JPEG"), "JPEG image.*TIFF or PNG"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_cause(case):
    with pytest.raises(InputError, match=REFUSED[case][1]):
        read(REFUSED[case][0]())


def test_only_the_frames_that_are_asked_for_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    with pytest.raises(InputError, match="pick some of its images with --block"):
        read(as_fits(primary(STACK)))
    assert len(read(as_fits(primary(STACK)), block=("2",))) == 1


def test_pages_that_were_cut_off_are_named():
    whole = pillow(FRAMES[0], "TIFF", save_all=True, append_images=FRAMES[1:])
    second = tifffile.TiffFile(io.BytesIO(whole)).pages[1].offset
    assert "cut short" in opened(whole[: second - 1]).notes[0]
    assert "cut short" in opened(TWO_FRAMES["versions"][0]()[: 3 * 2880 + 200]).notes[0]
    for options in ({}, {"imagej": True}):
        assert "more frames" in opened(tiff(STACK, truncate=True, **options)).notes[0]


@settings(max_examples=80)
@given(st.sampled_from(sorted(GREY)), st.floats(0.05, 0.95))
def test_a_file_cut_short_is_refused_or_whole(case, share):
    content, expected = GREY[case][0](), GREY[case][1]
    try:
        (block,) = read(content[: int(share * len(content))], image=True)
    except InputError as error:
        assert "data" in str(error)
    else:
        np.testing.assert_array_equal(block.columns[0].values, np.asarray(expected, float))


@pytest.mark.parametrize(
    ("case", "module"),
    [("FITS, signed", "astropy.io.fits"), ("TIFF", "tifffile"), ("PNG, 8 bits", "PIL.Image")],
)
def test_the_extra_is_named(monkeypatch, case, module):
    content = GREY[case][0]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match="needs the 'images' extra"):
        read(content)
