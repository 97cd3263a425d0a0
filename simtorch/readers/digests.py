"""The digests of the files that readers open, by which a restart notices a changed input."""

import hashlib
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from io import BufferedReader

_LEDGERS: ContextVar[tuple[dict[str, str], ...]] = ContextVar("ledgers", default=())


@contextmanager
def opened_files() -> Iterator[dict[str, str]]:
    """Yield a dict that gains the SHA-256 of each file that a reader opens, under the setting that named it.

    Further files under one setting are `data.path 2` and so on. Blocks may nest: each sees all that is opened in it.

    >>> from simtorch import files
    >>> with opened_files() as digests:
    ...     _ = files.dataset(files.EXAMPLE, "diagnosis")
    >>> list(digests)
    ['data.path']
    """
    ledger: dict[str, str] = {}
    with _kept_in((*_LEDGERS.get(), ledger)):
        yield ledger


@contextmanager
def unrecorded() -> Iterator[None]:
    """Hide from `opened_files` a file that is part of the package, and so no input."""
    with _kept_in(()):
        yield


def sha256(file: BufferedReader) -> str:
    """Return an open file's SHA-256 in hexadecimal, and rewind it."""
    digest = hashlib.file_digest(file, "sha256").hexdigest()
    file.seek(0)
    return digest


def record(setting: str, file: BufferedReader) -> None:
    """Enter a file that was just opened in every open block of `opened_files`."""
    if not (ledgers := _LEDGERS.get()):
        return
    digest = sha256(file)
    for ledger in ledgers:
        keys = itertools.chain([setting], (f"{setting} {number}" for number in itertools.count(2)))
        ledger[next(key for key in keys if ledger.get(key, digest) == digest)] = digest


@contextmanager
def _kept_in(ledgers: tuple[dict[str, str], ...]) -> Iterator[None]:
    token = _LEDGERS.set(ledgers)
    try:
        yield
    finally:
        _LEDGERS.reset(token)
