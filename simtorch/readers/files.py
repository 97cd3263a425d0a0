"""Opening a user's file: its size, its format and its digest."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from simtorch.errors import SimtorchError
from simtorch.readers import digests
from simtorch.readers.arrays import read_array
from simtorch.readers.delimited import read_delimited
from simtorch.readers.grid import Grid, Source
from simtorch.readers.options import ReadOptions
from simtorch.readers.workbooks import read_workbook

FilePath = str | os.PathLike[str]

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"PAR1\x15": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF",
    **{bytes([0x80, protocol]): "a pickle, which could run code" for protocol in (2, 3, 4, 5)},
}


def source_of(path: FilePath, options: ReadOptions | None) -> Source:
    """Return the source for a path as the user gave it."""
    options = options or ReadOptions()
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise SimtorchError(f"{options.setting('path')} must name a CSV, TSV, xlsx or .npy file, but is {path!r}.")
    return Source(Path(os.path.expanduser(path)), options)


def digest(path: FilePath) -> str:
    """Return the SHA-256 of a file's bytes, in hexadecimal."""
    with _opened(source_of(path, None)) as file:
        return digests.sha256(file)


def read_grid(source: Source, one_column: bool = False) -> Grid:
    """Read a file in the format that its first bytes show. `one_column` says that a single column is likely."""
    with _opened(source) as file:
        digests.record(source.options.setting("path"), file)
        start = file.read(8)
        file.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return read_array(source, file)
        if start.startswith(b"PK\x03\x04"):
            return read_workbook(source, file)
        for mark, what in _FOREIGN.items():
            if start.startswith(mark):
                raise source.error(f"the file is {what}. Save the table as CSV, TSV, xlsx or .npy.")
        return read_delimited(source, file.read(), one_column)


@contextmanager
def _opened(source: Source) -> Iterator[BufferedReader]:
    path = source.path
    try:
        if not path.exists():
            raise source.error("there is no such file" + ("." if path.is_absolute() else f" in {Path.cwd()}."))
        if not path.is_file():
            raise source.error(f"this is a {'folder' if path.is_dir() else 'pipe or a device'}, but a file is needed.")
        source.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise source.error(f"the file cannot be read: {error.strerror or error}.") from None
