"""NumPy's .npy and .npz files. A header is checked before any data is loaded, and nothing is ever unpickled."""

import io
import math
import os
import zipfile
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from simtorch.readers.archives import members, read_member
from simtorch.readers.grid import TEXT, Grid, Source, declared, gather, listed, quoted


def read_array(source: Source, file: IO[bytes]) -> Grid:
    """Read an array of numbers or text with one or two axes, or a record array. One axis is a column."""
    return _as_grid(source, _load(source, file))


def read_arrays(source: Source, archive: zipfile.ZipFile) -> Grid:
    """Read an .npz: one matrix and perhaps its names, or a named column for each array of one axis."""
    files = {name.removesuffix(".npy"): name for name in members(archive)}
    chosen, setting = source.options.sheet, source.options.setting("sheet")
    if chosen is not None:
        if str(chosen) not in files:
            raise source.error(f"there is no array {quoted(chosen)}. Set {setting} to one of {listed(files)}.")
        files = {key: name for key, name in files.items() if key in (str(chosen), "names")}
    arrays: dict[str, np.ndarray] = {}
    for key, name in files.items():
        arrays[key] = _load(source, io.BytesIO(read_member(archive, name)))
        source.check_cells(sum(array.size for array in arrays.values()))
    if len(arrays) == 1:
        return _as_grid(source, *arrays.values())
    shapes = {array.shape for array in arrays.values() if not array.dtype.names}
    if len(shapes) == 1 and all(array.ndim == 1 and not array.dtype.names for array in arrays.values()):
        return declared(source, np.stack(list(map(_as_text, arrays.values())), axis=1), list(arrays), "arrays")
    if len(arrays) == 2:
        names, matrix = sorted(arrays.values(), key=np.ndim)
        if (names.ndim, matrix.ndim) == (1, 2) and names.dtype.kind in "US":
            if len(names) == len(matrix):
                header = ["name", *map(str, range(matrix.shape[1]))]
                return declared(source, np.column_stack([_as_text(names), _as_text(matrix)]), header, "array")
            if len(names) == matrix.shape[1]:
                return declared(source, _as_text(matrix), _as_text(names).tolist(), "arrays")
    found = ", ".join(f"{quoted(key)} {array.shape}" for key, array in list(arrays.items())[:12])
    raise source.error(
        f"the arrays ({found or 'none'}) make no one table. Save one matrix with a name for each of its rows, or "
        f"choose an array with {setting}=NAME."
    )


def _load(source: Source, file: IO[bytes]) -> np.ndarray:
    _check_header(source, file)
    file.seek(0)
    try:
        return np.load(file, allow_pickle=False)
    except ValueError:
        raise source.error("the .npy file is damaged. Save it again with numpy.save.") from None


def _as_text(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind in "biuf":
        return array.astype(np.float64 if array.dtype.kind == "f" else array.dtype).astype(TEXT)
    if array.dtype.kind == "M":
        array = np.where(np.isnat(array), "", np.datetime_as_string(array))
    return np.array([_text(cell).strip() for cell in array.ravel().tolist()], dtype=TEXT).reshape(array.shape)


def _as_grid(source: Source, array: np.ndarray) -> Grid:
    if array.dtype.names:
        records = [
            array.dtype.names,
            *zip(*(_as_text(array[name]).tolist() for name in array.dtype.names), strict=True),
        ]
    else:
        array = array.reshape(len(array), -1)
        if array.dtype.kind in "biuf":
            count, width = array.shape
            return Grid(array.astype(np.float64, copy=False), np.arange(1, count + 1), np.full(count, width), "array")
        records = _as_text(array).tolist()
    return gather(source, enumerate(map(list, records), 1), "array")


def _check_header(source: Source, file: IO[bytes]) -> None:
    try:
        read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise source.error("the .npy file's header is damaged. Save it again with numpy.save.") from None
    if dtype.hasobject:
        raise source.error(
            "the array holds Python objects, and loading those could run code. "
            "Save it as numbers, with numpy.save(path, array.astype(float)), or as CSV."
        )
    kinds = [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]
    if not set(kinds) <= set("biufUSM"):
        raise source.error(f"the array holds {dtype} values, but real numbers, dates or text are needed.")
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or min(shape) < 1:
        raise source.error(f"the array has shape {shape}, but a table has one or two axes and is not empty.")
    source.check_cells(math.prod(shape) * len(kinds))
    start = file.tell()
    if math.prod(shape) * dtype.itemsize > file.seek(0, os.SEEK_END) - start:
        raise source.error(f"the file is cut short: it is too small for its shape {shape}. Save it again.")


def _text(cell: object) -> str:
    return cell.decode("utf-8", "backslashreplace") if isinstance(cell, bytes) else str(cell)
