"""Opening a user's file: its size, its format and its digest."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from simtorch.errors import SimtorchError
from simtorch.readers import archives, digests
from simtorch.readers.arff import is_arff, read_arff
from simtorch.readers.arrays import read_array, read_arrays
from simtorch.readers.cells import visible
from simtorch.readers.delimited import read_delimited
from simtorch.readers.encoding import decode
from simtorch.readers.grid import Grid, Source
from simtorch.readers.libsvm import is_libsvm, read_libsvm
from simtorch.readers.options import ReadOptions
from simtorch.readers.parquet import read_parquet
from simtorch.readers.workbooks import read_workbook

FilePath = str | os.PathLike[str]

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"7z\xbc\xaf": "a 7z archive",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF",
    **{bytes([0x80, protocol]): "a pickle, which could run code" for protocol in (2, 3, 4, 5)},
}


def source_of(path: FilePath, options: ReadOptions | None) -> Source:
    """Return the source for a path as the user gave it."""
    options = options or ReadOptions()
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise SimtorchError(f"{options.setting('path')} must name a file, but is {path!r}.")
    path = Path(os.path.expanduser(path))
    try:
        status = path.stat()
    except (OSError, ValueError):
        return Source(path, options)  # Opening it names the cause.
    return Source(path, options, stamp=(status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns))


def digest(path: FilePath) -> str:
    """Return the SHA-256 of a file's bytes, in hexadecimal."""
    with _opened(source_of(path, None)) as file:
        return digests.sha256(file)


def read_grid(source: Source, one_column: bool = False) -> Grid:
    """Read a file in the format that its first bytes show. `one_column` says that a single column is likely."""
    with _opened(source) as opened:
        digests.record(source.options.setting("path"), opened)
        file = archives.unpack(source, opened)
        start = archives.peek(file)
        if start.startswith(b"\x93NUMPY"):
            return read_array(source, file)
        if start.startswith(archives.ZIP):
            with archives.opened_zip(source, file) as archive:
                if all(name.endswith(".npy") for name in archives.members(archive)):
                    return read_arrays(source, archive)
            return read_workbook(source, file)
        if start.startswith(b"PAR1\x15"):
            return read_parquet(source, file)
        if archives.is_packed(start) or start[257:263] in (b"ustar\0", b"ustar "):
            raise source.error("the file is a tar archive, or is packed twice. Unpack the table.")
        for mark, what in _FOREIGN.items():
            if start.startswith(mark):
                raise source.error(f"the file is {what}. Save the table as CSV, TSV, xlsx or .npy.")
        text = visible(decode(source, file.read())).removesuffix("\x1a")
        file.close()
    source.check_shape(rows=max(text.count("\n"), text.count("\r")))
    if is_arff(text):
        return read_arff(source, text)
    if source.options.delimiter is None and is_libsvm(text):
        return read_libsvm(source, text)
    return read_delimited(source, text, one_column)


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
