"""What the readers of pictures share: a frame that is unpacked on demand, and its channels."""

import contextlib
import logging
import lzma
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....base.arrays import Array
from ....base.errors import InputError

LEAST_SIDE = 4  # pixels, which a cubic takes. In a text, fewer rows of numbers are metadata
GREY = "value"
COLOURS = ("red", "green", "blue")
_SLACK = 1024  # bytes by which a stream may run past its pixels, as some programs pad it


@dataclass(frozen=True)
class Pixels:
    channels: dict[str, Array]  # each by row and column, with NaN where there is no reading
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Frame:
    """One two-dimensional image of a file."""

    name: str  # such as `frame 2`; empty if it is the only one
    cells: int  # that unpacking it takes, over all its channels
    unpack: Callable[[], Pixels]
    label: str | None = None
    unit: str = ""


@contextlib.contextmanager
def decoding(source: str, form: str) -> Iterator[None]:
    """The libraries warn of what a format does not quite allow, and raise anything at a damaged file."""
    log = logging.getLogger("tifffile")
    was_disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source} is not a readable {form} image: it is damaged or cut short") from error
    finally:
        log.disabled = was_disabled


def check_stream(stream: bytes, size: int) -> None:
    """A deflated or LZMA stream may hold far more than the `size` in bytes that its header declares."""
    unpacker = lzma.LZMADecompressor() if stream.startswith(b"\xfd7zXZ") else zlib.decompressobj(wbits=47)
    if len(unpacker.decompress(stream, size + _SLACK + 1)) > size + _SLACK:
        raise ValueError("a stream is longer than its image")


def frame_name(index: int, count: int) -> str:
    return f"frame {index + 1}" if count > 1 else ""


def channels(samples: Array, names: tuple[str, ...], opacity: Array | None = None) -> Pixels:
    """`samples` are by row, column and channel. A grey picture that was saved in colour is one channel."""
    values, notes = np.array(samples, float), []
    if opacity is not None and (count := np.count_nonzero(opacity == 0)):
        values[opacity == 0] = np.nan
        notes.append(f"left out {count} transparent pixel(s)")
    planes = np.moveaxis(values, -1, 0)
    if all(np.array_equal(planes[0], plane, equal_nan=True) for plane in planes[1:]):
        return Pixels({GREY: planes[0]}, tuple(notes))
    if names == COLOURS:
        notes.append(
            "the image is in colour, so each channel has its own result; these mean nothing if the colours "
            "only stand for numbers, as in a plotted map"
        )
    return Pixels(dict(zip(names, planes, strict=True)), tuple(notes))
