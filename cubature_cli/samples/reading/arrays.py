"""npy, npz and mat files -> arrays by name -> a grid of cells. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, quoted
from ...base.spelling import setting
from . import matlab
from .cells import TEXT, Marks, no_reading
from .grid import CellGrid, numbers_only
from .headers import find_roles
from .limits import check_cells, check_levels, check_unpacked
from .options import Options, coordinate_settings
from .table import listed

_NAMELESS = "value"  # what the one array of an npy file is called
_MOST_COLUMNS = 20  # of a table stored as one array: with more both ways, it is taken for an image


def _npy(file: IO[bytes], source: str) -> Array:
    version = np.lib.format.read_magic(file)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{source} holds Python objects, which only pickle can load, and that can run code; "
            "save arrays of numbers"
        )
    check_cells(math.prod(shape) * len(dtype.names or "1"), source)
    check_unpacked(math.prod(shape) * dtype.itemsize, source)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _flattened(name: str, value: object, source: str, level: int = 0) -> Iterator[tuple[str, Array]]:
    """A struct's fields and a record's, each under its own name after its parents'."""
    check_levels(level, source)
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}" if name else field, inner, source, level + 1)
    else:
        yield name or _NAMELESS, np.squeeze(value if isinstance(value, np.ndarray) else np.array(None))


def load(data: bytes, form: str, source: str) -> dict[str, Array]:
    """The file's arrays, without their axes of length 1."""
    stored: object
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about files from old versions
            if form == "npy":
                stored = _npy(io.BytesIO(data), source)
            elif form == "npz":
                archive = zipfile.ZipFile(io.BytesIO(data))
                stored = {name[:-4]: _npy(archive.open(name), source) for name in archive.namelist()}
            else:
                stored = matlab.variables(data, source)
    except InputError:
        raise
    except Exception as error:  # the readers pass on whatever a damaged file makes them raise
        raise InputError(f"{source} is not a readable {form} file: it is damaged or cut short") from error
    found = dict(_flattened("", stored, source))
    check_cells(sum(array.size for array in found.values()), source)
    fields = [name.rpartition(".")[2] for name in found]
    if form == "mat" and len(set(fields)) == len(fields):  # the struct's own name adds nothing
        return dict(zip(fields, found.values(), strict=True))
    return found


def real_arrays(arrays: dict[str, Array], source: str, notes: list[str]) -> dict[str, Array]:
    """Those that hold many real numbers."""
    real = {name: array for name, array in arrays.items() if array.dtype.kind in "biuf" and array.size > 1}
    complex_ = [name for name, array in arrays.items() if array.dtype.kind == "c" and array.size > 1]
    if complex_:
        remark = (
            f"{listed(complex_)}: complex numbers are not read; save their two parts as arrays of their own"
        )
        if not real:
            raise InputError(f"{source}: {remark}")
        notes.append(remark)
    if not real:
        raise InputError(
            f"{source} has no array of numbers{' among ' + listed(list(arrays)) if arrays else ''}; "
            "tables, cell arrays and text are not read"
        )
    return real


def shapes(arrays: dict[str, Array]) -> str:
    """For a message."""
    first = list(arrays.items())[:8]
    return ", ".join(f"{quoted(name, 30)} ({' × '.join(map(str, array.shape))})" for name, array in first)


def _on_axes(
    arrays: dict[str, Array], roles: dict[str, str], source: str, notes: list[str]
) -> dict[str, Array]:
    """Where two coordinates are the axes of matrices, give each a value at every element."""
    pair = next((pair for pair in (("y", "x"), ("angle", "r")) if set(pair) <= roles.keys()), None)
    if pair is None or any(arrays[roles[role]].ndim != 1 for role in pair):
        return arrays
    down, across = (roles[role] for role in pair)
    shape = len(arrays[down]), len(arrays[across])
    matrices = {
        name: array if array.shape == shape else array.T
        for name, array in arrays.items()
        if shape in (array.shape, array.shape[::-1])
    }
    if not matrices:
        return arrays
    if shape[0] == shape[1] and pair[1] == "r":
        raise InputError(
            f"{source}: radii and angles are as many, so either could run down {listed(list(matrices))}; "
            "save the two coordinates as matrices too, from meshgrid"
        )
    if shape[0] == shape[1]:
        notes.append(f"took {quoted(down)} to run down the matrices, as meshgrid has it")
    full = np.broadcast_arrays(arrays[across], arrays[down][:, None])
    return arrays | matrices | {across: full[0], down: full[1]}


def _grid(
    columns: list[Array], header: list[str], source: str, options: Options, notes: list[str]
) -> CellGrid:
    """The header, if there is one, is row 0."""
    top = int(bool(header))
    numbers = np.full((top + columns[0].size, len(columns)), np.nan, order="F")
    for index, column in enumerate(columns):
        numbers[top:, index] = as_floats(column).ravel()
    kinds = numbers_only(numbers)[1]
    kinds[:top] = TEXT

    def cells(row: int) -> list[str]:
        return header if row < top else [f"{value:.15g}" for value in numbers[row].tolist()]

    codes, words = no_reading(options.missing), ("element", "column")
    return CellGrid(source, numbers, kinds, cells, Marks("."), "", words, (), codes, None, tuple(notes), top)


def as_floats(array: Array) -> Array:
    with np.errstate(all="ignore"):  # a signalling NaN warns as it is cast
        return np.asarray(array, float)


def table_grid(stored: dict[str, Array], source: str, options: Options) -> CellGrid:
    """The arrays as the columns of one table."""
    notes: list[str] = []
    arrays = real_arrays(stored, source, notes)
    titles = list(arrays)
    found = find_roles(titles, options) or find_roles(titles, options, alone=True)
    roles = {role: titles[indices[0]] for role, indices in found.items()}
    if roles:
        arrays = _on_axes(arrays, roles, source, notes)
        shape = max((arrays[name] for name in roles.values()), key=np.size).shape
    else:
        shape = max(arrays.values(), key=np.size).shape
    kept = {name: array for name, array in arrays.items() if array.shape == shape}
    if others := {name: array for name, array in arrays.items() if name not in kept}:
        if roles and len(kept) <= len(roles.keys() - {"z"}):
            raise InputError(f"{source}: the arrays must have one shape, but they are {shapes(arrays)}")
        notes.append(f"ignored arrays of other shapes: {shapes(others)}")
    is_told = options.transpose or options.header_row is not None
    if len(kept) == 1 and len(shape) == 2 and (min(shape) <= _MOST_COLUMNS or is_told):
        (table,) = kept.values()
        rows_are_columns = options.transpose if is_told else shape[0] < shape[1]
        return _grid(list(table if rows_are_columns else table.T), [], source, options, notes)
    if is_told:
        flag = setting("transpose" if options.transpose else "header_row")
        raise InputError(f"{source}: {flag} is for a table in one array, but there is {shapes(kept)}")
    if len(kept) == 1 or (len(shape) > 1 and not roles):
        raise InputError(
            f"{source} has no coordinates beside {shapes(kept)}; for pixels give {setting('image')}, or else "
            f"save arrays named x and y, or name them with {coordinate_settings()}"
        )
    is_nameless = all(name.startswith("arr_") for name in kept)  # from numpy.savez without keywords
    return _grid(list(kept.values()), [] if is_nameless else list(kept), source, options, notes)
