"""Compressed files and zip archives. The size limit holds for what they unpack to."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from simtorch.errors import SimtorchError
from simtorch.readers.grid import Source, listed

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bz2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CHUNK = 2**19


def peek(file: IO[bytes], size: int = 512) -> bytes:
    """Return a file's first bytes, and rewind it."""
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def is_packed(start: bytes) -> bool:
    """Whether a file's first bytes are those of gzip, bz2 or xz."""
    return any(re.match(mark, start) for mark in _STREAMS)


def unpack(source: Source, file: IO[bytes]) -> IO[bytes]:
    """Return what a compressed file or a zip of one file holds. Others, workbooks and .npz among them, stay."""
    start = peek(file)
    for mark, (name, open_stream) in _STREAMS.items():
        if re.match(mark, start):
            with _undamaged(source, f"{name} file"):
                # These formats declare no size that can be trusted, so a first pass counts and keeps nothing.
                with open_stream(file) as stream:
                    while stream.read(_CHUNK):
                        source.check_bytes(stream.tell(), "unpacked, the start of the file alone")
                file.seek(0)
                with open_stream(file) as stream:
                    return io.BytesIO(stream.read())
    if not start.startswith(ZIP):
        return file
    with opened_zip(source, file) as archive:
        names = members(archive)
        if "xl/workbook.xml" in names or (names and all(name.endswith(".npy") for name in names)):
            return file
        if "mimetype" in names or "xl/workbook.bin" in names:
            raise source.error("the file is a document, but no xlsx workbook. Save the table as CSV or xlsx.")
        if len(names) != 1:
            raise source.error(f"the archive holds {listed(names) or 'nothing'}, but must hold one file. Unpack it.")
        return io.BytesIO(read_member(archive, names[0]))


@contextmanager
def opened_zip(source: Source, file: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    """Open an archive whose members together are within the limit."""
    with _undamaged(source, "archive or workbook"), zipfile.ZipFile(file) as archive:
        what = "workbook" if "xl/workbook.xml" in archive.namelist() else "archive"
        # zipfile never yields more than a member's declared size, so the declared sizes are a true bound.
        source.check_bytes(sum(member.file_size for member in archive.infolist()), f"unpacked, the {what}")
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise source.error("the archive needs a password. Unpack it.")
        yield archive


def members(archive: zipfile.ZipFile) -> list[str]:
    """Return the names of an archive's files, without those that a file manager adds unasked."""
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    return [name for name in names if PurePosixPath(name).name not in (".DS_Store", "Thumbs.db")]


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Return a member's bytes, in pieces, since a single read would inflate it whatever size it declares."""
    with archive.open(name) as member:
        return b"".join(iter(lambda: member.read(_CHUNK), b""))


@contextmanager
def _undamaged(source: Source, what: str) -> Iterator[None]:
    try:
        yield
    except SimtorchError:
        raise
    except _DAMAGE as error:
        raise source.error(f"the {what} is damaged or cut short ({error}). Fetch or save it again.") from None
