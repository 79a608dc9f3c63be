"""Images, from any format: x counts the columns of pixels and y the rows, both from 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ...base.spelling import setting
from ..points import Axes, Block, Series, lattice
from .arrays import as_floats, real_arrays, shapes
from .cells import no_reading
from .formats import Picture
from .options import GivenDisc, Options
from .pictures.fits import fits_frames
from .pictures.frames import LEAST_SIDE, Frame, decoding
from .pictures.pgm import pgm_frames
from .pictures.png import png_frames
from .pictures.tiff import tiff_frames
from .table import matching

_READERS = {"FITS": fits_frames, "TIFF": tiff_frames, "PNG": png_frames, "PGM": pgm_frames}
# Where viewers put the first row, and what follows from that.
_DIRECTIONS = {
    None: "x counts the columns and y the rows, both from 0",
    "top": "x and y count from 0 at the top left: y runs down, so angles run clockwise on the screen",
    "bottom": "x and y count from 0 at the bottom left, where FITS viewers count from 1: y runs up",
}


@dataclass(frozen=True)
class Image:
    place: str
    cells: int  # known before it is unpacked
    layers: Callable[[], list[Series]]  # of one shape. It may add to the notes
    notes: list[str]
    label: str | None = None
    first_row: str | None = None  # `top` or `bottom`, if the format says


def _layer(name: str, stored: Array, place: str, options: Options, unit: str = "") -> Series:
    values = no_reading(options.missing).left_out(as_floats(stored))
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{place}: {quoted(name)} is infinite at x = {column}, y = {row}; if that stands for no "
            f"reading, give {setting('missing', str(values[row, column]))}"
        )
    return Series(name, values, unit=unit)


def _layers(stored: dict[str, Array], place: str, options: Options, unit: str = "") -> list[Series]:
    if options.header_row:
        raise InputError(
            f"{place}: {setting('header_row')} counts the lines of a text or the rows of a sheet"
        )
    return [_layer(name, array, place, options, unit) for name, array in stored.items()]


def picture_images(picture: Picture, source: str, options: Options, file_notes: list[str]) -> list[Image]:
    """One for each frame."""

    def unpacked(frame: Frame, place: str, notes: list[str]) -> list[Series]:
        with decoding(place, picture.form):
            pixels = frame.unpack()
        height, width = next(iter(pixels.channels.values())).shape
        if min(height, width) < LEAST_SIDE:
            raise InputError(
                f"{place}: an image has at least {LEAST_SIDE} × {LEAST_SIDE} pixels, not {width} × {height}"
            )
        notes += pixels.notes
        return _layers(pixels.channels, place, options, frame.unit)

    with decoding(source, picture.form):
        frames = _READERS[picture.form](picture.data, source, file_notes)
    images, first_row = [], "bottom" if picture.form == "FITS" else "top"
    for frame in frames:
        notes: list[str] = []
        place = f"{source}, {frame.name}" if frame.name else source
        layers = cache(partial(unpacked, frame, place, notes))
        images.append(Image(place, frame.cells, layers, notes, frame.label, first_row))
    return images


def array_images(stored: dict[str, Array], source: str, options: Options) -> list[Image]:
    """One for each shape of matrix."""
    notes: list[str] = []
    arrays = real_arrays(stored, source, notes)
    matrices = {name: a for name, a in arrays.items() if a.ndim == 2 and min(a.shape) >= LEAST_SIDE}
    if not matrices:
        raise InputError(
            f"{source}: an image is a matrix of at least {LEAST_SIDE} × {LEAST_SIDE} numbers, "
            f"but there is only {shapes(arrays)}; save each frame or colour as a matrix of its own"
        )
    if others := {name: array for name, array in arrays.items() if name not in matrices}:
        notes.append(f"ignored arrays that are no images: {shapes(others)}")
    by_shape: dict[tuple[int, ...], dict[str, Array]] = {}
    for name, matrix in matrices.items():
        by_shape.setdefault(matrix.shape, {})[name] = matrix
    return [
        Image(source, height * width * len(alike), cache(partial(_layers, alike, source, options)), notes)
        for (height, width), alike in by_shape.items()
    ]


def image_block(image: Image, options: Options, disc: GivenDisc) -> Block:
    every = image.layers()
    if options.transpose:
        every = [replace(layer, values=layer.values.T) for layer in every]
    height, width = every[0].values.shape
    center = disc.center or ((width - 1) / 2, (height - 1) / 2)
    pixels = lattice(np.arange(float(width)), np.arange(float(height)), center, options.steps())
    x, y = pixels.center or center
    reach = float(min(x - pixels.x[0], pixels.x[-1] - x, y - pixels.y[0], pixels.y[-1] - y))
    if reach <= 0 and disc.radius is None:
        raise InputError(
            f"{image.place}: the centre is not inside the image, whose x runs from 0 to {width - 1} and y "
            f"from 0 to {height - 1}; give {setting('center')} in those numbers, or {setting('radius')} too"
        )
    names = tuple(layer.name for layer in every)

    def column(wanted: str) -> list[Series]:
        return [every[index] for index in matching(wanted, names)]

    wanted = {layer.name for name in options.columns for layer in column(name)}
    takes_all = not (options.columns or options.has_functions)
    layers = [layer for layer in every if takes_all or layer.name in wanted]
    note = (
        f"read an image of {width} × {height} pixels, with the centre at x = {center[0]:g}, y = {center[1]:g}"
    )
    way = (
        "x counts the rows and y the columns, both from 0"
        if options.transpose
        else _DIRECTIONS[image.first_row]
    )
    axes = Axes(unit="" if options.pitch else "pixels", y_runs_down=image.first_row == "top")
    points = replace(pixels, radius=reach if reach > 0 else None)
    return Block(
        image.place, points, layers, [note, way, *image.notes], None, image.label, axes, column, names
    )
