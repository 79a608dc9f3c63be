"""FITS images, through astropy: each plane of each image extension is a frame.

A stored number n stands for BZERO + BSCALE·n, unless it is the integer BLANK. astropy would work that out in
single precision for 16 bits, so it is done here.
"""

import io
import math
from functools import partial
from typing import Any

import numpy as np

from ....base.errors import InputError, require_extra
from ..limits import check_blocks, check_cells, check_parts
from .frames import GREY, LEAST_SIDE, Frame, Pixels, check_stream, frame_name

_UNSIGNED_OFFSETS = (-(2**7), 2**15, 2**31, 2**63)  # with which the format stores integers of the other sign
_WIDEST_PIXEL = 8  # bytes


def _check_tiles(fits: Any, data: bytes, index: int, size: int) -> None:
    """The other ways to compress a tile unpack it into a buffer of the declared size."""
    table = fits.open(io.BytesIO(data), disable_image_compression=True)[index]
    names = ["GZIP_COMPRESSED_DATA"] + ["COMPRESSED_DATA"] * ("GZIP" in table.header.get("ZCMPTYPE", ""))
    for name in set(names) & set(table.columns.names):
        for tile in filter(len, table.data[name]):
            check_stream(tile.tobytes(), size * _WIDEST_PIXEL)


def _pixels(hdu: Any, plane: tuple[int, ...]) -> Pixels:
    header, notes = hdu.header, []
    stored = np.asarray(hdu.data[plane])
    values = stored.astype(float)
    if stored.dtype.kind in "iu" and "BLANK" in header:
        values[stored == header["BLANK"]] = np.nan
    scale, zero = float(header.get("BSCALE", 1)), float(header.get("BZERO", 0))
    if scale != 1 or (zero and zero not in _UNSIGNED_OFFSETS):
        notes.append(f"scaled the stored numbers by BSCALE = {scale:.10g} and BZERO = {zero:.10g}")
    if (scale, zero, stored.dtype.kind) == (1, 2**63, "i"):  # the sum would lose its last three digits
        exact = stored.astype(np.int64).view(np.uint64) ^ np.uint64(2**63)
        return Pixels({GREY: np.where(np.isnan(values), np.nan, exact)})
    return Pixels({GREY: zero + scale * values}, tuple(notes))


def fits_frames(data: bytes, source: str, notes: list[str]) -> list[Frame]:
    fits = require_extra("astropy.io.fits", "images", f"reading {source}")
    images, others = [], 0
    for index, hdu in enumerate(fits.open(io.BytesIO(data), do_not_scale_image_data=True)):
        check_parts(index, source)
        if hdu.is_image and len(hdu.shape) >= 2 and min(hdu.shape[-2:]) >= LEAST_SIDE and min(hdu.shape) > 0:
            images.append((index, hdu))
        elif hdu.size:
            others += 1
    if not images:
        raise InputError(
            f"{source} is a FITS file with no image of at least {LEAST_SIDE} × {LEAST_SIDE} pixels; "
            " save a table or a spectrum as CSV"
        )
    if others:
        notes.append(f"ignored {others} table(s) or other extension(s) that are no images")
    last = hdu.fileinfo()
    if data[last["datLoc"] + last["datSpan"] :].strip(b"\0 \n"):
        notes.append(f"the file is cut short or damaged after extension {index}; any others were not read")
    frames: list[Frame] = []
    for index, hdu in images:
        count, size = math.prod(hdu.shape[:-2]), math.prod(hdu.shape[-2:])
        check_blocks(len(frames) + count, source)
        if isinstance(hdu, fits.CompImageHDU):  # one tile may hold every plane
            check_cells(count * size, source)
            _check_tiles(fits, data, index, min(math.prod(map(int, hdu.tile_shape)), count * size))
        title = str(hdu.name) if len(images) > 1 or "EXTNAME" in hdu.header else ""
        if title and sum(other.name == hdu.name for _, other in images) > 1:
            title += f" {hdu.ver}"
        extension = f"extension {index}" if len(images) > 1 else ""
        unit = str(hdu.header.get("BUNIT") or "").strip()
        for number, plane in enumerate(np.ndindex(hdu.shape[:-2])):
            own = frame_name(number, count)
            name, label = (", ".join(filter(None, (first, own))) for first in (extension, title))
            frames.append(Frame(name, size, partial(_pixels, hdu, plane), label if title else None, unit))
    return frames
