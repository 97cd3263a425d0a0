"""NumPy's .npy files. The header is checked before any data is loaded, and nothing is ever unpickled."""

import math
import os
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from simtorch.readers.grid import Grid, Source, gather


def read_array(source: Source, file: BinaryIO) -> Grid:
    """Read an array of numbers or text with one or two axes, or a record array. One axis is a column."""
    _check_header(source, file)
    file.seek(0)
    try:
        array = np.load(file, allow_pickle=False)
    except ValueError:
        raise source.error("the .npy file is damaged. Save it again with numpy.save.") from None
    if array.dtype.names:
        records = [array.dtype.names, *array.tolist()]
    else:
        array = array.reshape(len(array), -1)
        if array.dtype.kind in "biuf":
            count, width = array.shape
            return Grid(array.astype(np.float64, copy=False), np.arange(1, count + 1), np.full(count, width), "array")
        records = array.tolist()
    return gather(source, enumerate(([_text(cell) for cell in record] for record in records), 1), "array")


def _check_header(source: Source, file: BinaryIO) -> None:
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
    if not set(kinds) <= set("biufUS"):
        raise source.error(f"the array holds {dtype} values, but real numbers or text are needed.")
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or min(shape) < 1:
        raise source.error(f"the array has shape {shape}, but a table has one or two axes and is not empty.")
    source.check_cells(math.prod(shape) * len(kinds))
    if math.prod(shape) * dtype.itemsize > os.fstat(file.fileno()).st_size - file.tell():
        raise source.error(f"the file is cut short: it is too small for its shape {shape}. Save it again.")


def _text(cell: object) -> str:
    return cell.decode("utf-8", "backslashreplace") if isinstance(cell, bytes) else str(cell)
