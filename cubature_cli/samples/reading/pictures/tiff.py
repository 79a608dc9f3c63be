"""TIFF images, through tifffile: each page is a frame. Thumbnails and masks are not.

tifffile needs the large `imagecodecs` package for LZW and JPEG, which many cameras' programs write. Pillow
then serves for the kinds of pixel whose numbers it leaves as they are.
"""

import io
import math
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Array
from ....base.errors import InputError, require_extra
from ..limits import check_blocks
from .frames import COLOURS, Frame, Pixels, channels, check_stream, frame_name

# The format's codes: for what a sample means, for compression, for tags, and for extra samples.
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE = range(4)
_RAW_SENSOR = (32803, 34892)
_STREAMS = (8, 32946, 34925)  # deflate, twice, and LZMA
_ORIENTATION, _NO_DATA = 274, 42113
_OPACITIES = (1, 2)


def _by_pillow(data: bytes, page: Any, source: str) -> Array:
    kept = ("uint8", "uint16", "int16", "int32", "float32") if page.samplesperpixel == 1 else ("uint8",)
    is_plain = page.photometric != _WHITE_IS_ZERO and page.tags.valueof(_ORIENTATION, 1) == 1
    is_swapped = page.parent.byteorder == ">" and page.dtype.name not in ("uint8", "uint16")
    if page.dtype.name in kept and page.bitspersample >= 8 and is_plain and not is_swapped:
        image = require_extra("PIL.Image", "images", f"reading {source}")
        try:
            with image.open(io.BytesIO(data), formats=["TIFF"]) as picture:
                picture.seek(page.index)
                return np.asarray(picture).reshape(1, page.imagelength, page.imagewidth, page.samplesperpixel)
        except (OSError, ValueError):
            pass
    packing = getattr(page.compression, "name", page.compression)
    raise InputError(
        f"{source}: cannot unpack {page.bitspersample}-bit pixels with the compression {packing}; unless the "
        "file is damaged, install the imagecodecs package, or save it uncompressed with 16 bits"
    )


def _samples(data: bytes, page: Any, source: str) -> Array:
    """By depth, row, column and sample."""
    for start, length in zip(page.dataoffsets, page.databytecounts, strict=True):
        if start + length > len(data):
            raise ValueError("cut short")
        if length and page.compression in _STREAMS:
            check_stream(data[start : start + length], math.prod(page.chunks) * page.dtype.itemsize)
    try:
        stored = page.asarray(squeeze=False, maxworkers=1).reshape(page.shaped)
    except (ValueError, NotImplementedError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
        return _by_pillow(data, page, source)
    return np.moveaxis(stored, 0, -1).reshape(*page.shaped[1:4], -1)


def _page_notes(page: Any) -> list[str]:
    notes = []
    if page.photometric == _WHITE_IS_ZERO:
        notes.append("the file shows 0 as white; its numbers were used as they are stored")
    if page.photometric == _PALETTE:
        notes.append("used the pixels' own numbers, and not the colours that the file's palette gives them")
    if page.tags.valueof(_ORIENTATION, 1) != 1:
        notes.append(
            "the file asks to be shown turned or mirrored; x and y follow the order in which it is stored"
        )
    if page.description.startswith("ImageJ=") and "\ncf=" in page.description:
        notes.append(
            "ImageJ's calibration of the values was not applied; save the image with 32 bits to apply it"
        )
    return notes


def _pixels(data: bytes, page: Any, depth: int, source: str) -> Pixels:
    if page.dtype is None or page.dtype.kind not in "biuf":
        raise InputError(f"{source}: its pixels are not real numbers of a usual width")
    is_jpeg = "JPEG" in getattr(page.compression, "name", "")  # which is unpacked to RGB
    if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, *_RAW_SENSOR) and not is_jpeg:
        space = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"{source} is a colour image in the space {space}; save it as grey or RGB")
    samples, opacity = _samples(data, page, source)[depth].astype(float), None
    if (code := page.tags.valueof(_NO_DATA)) is not None:
        samples[samples == np.array(float(code)).astype(page.dtype if page.dtype.kind == "f" else float)] = (
            np.nan
        )
    if page.extrasamples and page.extrasamples[-1] in _OPACITIES:
        samples, opacity = samples[..., :-1], samples[..., -1]
    count = samples.shape[-1]
    is_colour = count == 3 and page.photometric != _BLACK_IS_ZERO
    found = channels(
        samples, COLOURS if is_colour else tuple(f"channel {i + 1}" for i in range(count)), opacity
    )
    return Pixels(found.channels, (*found.notes, *_page_notes(page)))


def tiff_frames(data: bytes, source: str, notes: list[str]) -> list[Frame]:
    tifffile = require_extra("tifffile", "images", f"reading {source}")
    file = tifffile.TiffFile(io.BytesIO(data))
    planes: list[tuple[Any, int]] = []
    for index, page in enumerate(file.pages):
        page = page.aspage()
        check_blocks(max(index, len(planes) + page.imagedepth), source)
        if not (page.is_reduced or page.is_mask):
            planes += [(page, depth) for depth in range(page.imagedepth)]
    if not planes:
        raise ValueError("no pages")
    last_link = file.pages.next_page_offset  # which is 0 after the last page
    if any(data[last_link : last_link + file.tiff.offsetsize]):
        notes.append(f"the file is cut short or damaged after frame {len(planes)}; any others were not read")
    elif (file.imagej_metadata or {}).get("images", 0) > len(planes) or '"truncated": true' in file.pages[
        0
    ].description:
        notes.append(
            f"the file has more frames than the {len(planes)} that it lists; the others were not read"
        )

    def cells(page: Any) -> int:
        return max(math.prod(page.shaped), math.prod(page.chunks))  # a tile may be larger than its image

    return [
        Frame(frame_name(index, len(planes)), cells(page), partial(_pixels, data, page, depth, source))
        for index, (page, depth) in enumerate(planes)
    ]
