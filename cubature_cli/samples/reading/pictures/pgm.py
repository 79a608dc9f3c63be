"""PGM images and their colour kin, PPM, in ASCII or in binary. A binary file may hold several in a row.

Pillow stretches the numbers of a 10- or 12-bit camera to fill 16 bits, and reads only the first image. So the
format is read here: four words, and then the pixels by rows, in two bytes each where the maximum is over 255.
"""

import re
from functools import partial

import numpy as np

from ....base.errors import InputError
from ..limits import check_blocks
from .frames import COLOURS, Frame, Pixels, channels, frame_name

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_HEADER = re.compile(rb"\s*P([2356])" + 3 * (_GAP + rb"(\d{1,10})") + rb"(?:#[^\r\n]*)?\s")
_COMMENT = re.compile(rb"#[^\r\n]*")


def is_pgm(data: bytes) -> bool:
    """A table whose first site is called P2 has more names below it."""
    header = _HEADER.match(data)
    if header is None:
        return False
    rest = _COMMENT.sub(b"", data[header.end() : header.end() + 1000])
    if header[1] in b"23":
        return re.search(rb"[^\d\s]", rest) is None
    return re.match(rb"([-+.\d \t\r]*\n)?P\d+[ \t]", rest) is None


def _ascii(body: memoryview, shape: tuple[int, int, int], source: str) -> Pixels:
    count = shape[0] * shape[1] * shape[2]
    numbers = np.fromstring(_COMMENT.sub(b"", body), float, sep=" ")
    if len(numbers) != count:
        raise InputError(f"{source} has {len(numbers)} numbers where its header calls for {count}")
    return channels(numbers.reshape(shape), COLOURS)


def _binary(body: memoryview, shape: tuple[int, int, int], most: int, source: str) -> Pixels:
    samples = np.frombuffer(body, ">u2" if most > 255 else "u1").reshape(shape)
    if samples.max() > most:
        raise InputError(
            f"{source} has pixels above its own maximum of {most}: it is damaged, or its bytes are in the "
            "wrong order"
        )
    return channels(samples, COLOURS)


def pgm_frames(data: bytes, source: str, notes: list[str]) -> list[Frame]:
    found, start = [], 0
    while header := _HEADER.match(data, start):
        kind, width, height, most = map(int, header.groups())
        shape = height, width, 3 if kind in (3, 6) else 1
        cells, body = height * width * shape[2], memoryview(data)[header.end() :]
        if kind in (2, 3):
            found.append((cells, partial(_ascii, body, shape, source)))
            start = len(data)
        else:
            size = cells * (2 if most > 255 else 1)
            if len(body) == size + 1 and data[header.end() - 1 : header.end() + 1] == b"\r\n":
                body = body[1:]  # a header written on Windows
            found.append((cells, partial(_binary, body[:size], shape, most, source)))
            start = len(data) - len(body) + size
        check_blocks(len(found), source)
    if data[start:].strip():
        raise ValueError("more follows the pixels")
    return [Frame(frame_name(index, len(found)), *frame) for index, frame in enumerate(found)]
