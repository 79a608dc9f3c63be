"""PNG images, through Pillow. An animated one has several frames."""

import io
import struct
from functools import partial
from typing import Any

import numpy as np

from ....base.errors import InputError, require_extra
from ..limits import check_cells
from .frames import COLOURS, Frame, Pixels, channels, frame_name

_GREY, _RGB, _PALETTE, _GREY_ALPHA, _RGBA = 0, 2, 3, 4, 6  # the format's colour types
_SAMPLES = {_GREY: 1, _RGB: 3, _PALETTE: 1, _GREY_ALPHA: 2, _RGBA: 4}


def _pixels(picture: Any, index: int, bits: int, kind: int, source: str) -> Pixels:
    picture.seek(index)
    if kind == _GREY:
        grey = np.asarray(picture).astype(float)
        if bits in (2, 4):  # Pillow stretches these to 255
            grey /= 255 // (2**bits - 1)
        clear = picture.info.get("transparency")
        found = channels(grey[..., None], (), None if clear is None else grey != min(clear, 2**bits - 1))
    else:
        samples = np.asarray(picture.convert("RGBA"))
        found = channels(samples[..., :3], COLOURS, samples[..., 3])
    if kind == _PALETTE and len(found.channels) > 1:
        raise InputError(
            f"{source} is a colour image with a palette, whose colours are no readings; save the numbers "
            "behind it as a grey image"
        )
    notes = found.notes
    if "srgb" in picture.info or picture.info.get("gamma", 1) != 1:
        notes += ("the file declares a gamma, so its numbers may not be proportional to the light",)
    return Pixels(found.channels, notes)


def png_frames(data: bytes, source: str, notes: list[str]) -> list[Frame]:
    image = require_extra("PIL.Image", "images", f"reading {source}")
    width, height, bits, kind = struct.unpack(">IIBB", data[16:26])
    cells = width * height * _SAMPLES[kind]
    check_cells(cells, source)
    if bits == 16 and kind != _GREY:  # Pillow would keep only the upper 8
        raise InputError(
            f"{source} has 16 bits with colour or transparency, which cannot be read from PNG in full; "
            "save it as TIFF, or as plain grey"
        )
    picture = image.open(io.BytesIO(data), formats=["PNG"])
    count = getattr(picture, "n_frames", 1)
    check_cells(count * picture.width * picture.height, source)  # each frame is drawn over those before it
    return [
        Frame(frame_name(index, count), cells, partial(_pixels, picture, index, bits, kind, source))
        for index in range(count)
    ]
