"""Versioned JSON and .npz files, and CSV. Nothing is pickled, and reading runs no code."""

import contextlib
import csv
import functools
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

import numpy as np

from simtorch.analysis.record import LOGGED, SUMMED
from simtorch.errors import SimtorchError
from simtorch.storage.atomic import Writer

FORMAT_VERSION = 1


def as_json(content: Mapping[str, Any]) -> str:
    """Return the text of a versioned JSON file."""
    return json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2, allow_nan=False) + "\n"


def as_npz(arrays: Mapping[str, Any]) -> Writer:
    """Return the writer of a versioned .npz file. The version goes last, so a list of members cut short lacks it."""

    def write(file: BinaryIO) -> None:  # `np.savez` cannot be told not to pickle before numpy 2.2.
        with zipfile.ZipFile(file, "w") as archive:
            for name, array in {**arrays, "format_version": FORMAT_VERSION}.items():
                with archive.open(f"{_respelt(name, _quoted)}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)

    return write


def _respelt(key: str, spell: Callable[..., str]) -> str:
    """A logged quantity's name is any text, and a name in an archive is a path. So it is stored percent-encoded."""
    for prefix in (LOGGED, SUMMED):
        if key.startswith(prefix):
            return prefix + spell(key.removeprefix(prefix), errors="surrogatepass")
    return key


_quoted = functools.partial(quote, safe=" ")


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV text. Numbers keep every digit, and None is an empty cell."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to make sense of `path` into one clear message."""
    try:
        yield
    except SimtorchError:
        raise
    except FileNotFoundError:
        raise SimtorchError(f"{path} is missing.") from None
    except KeyError as error:
        raise SimtorchError(f"{path} is damaged: it lacks {error}.") from error
    except (
        OSError, ValueError, TypeError, AttributeError, IndexError, EOFError, RuntimeError,
        zipfile.BadZipFile, zlib.error,
    ) as error:  # fmt: skip
        raise SimtorchError(f"{path} is damaged: {str(error).split('. ')[0].rstrip('.')}.") from error


def read_json(path: Path) -> dict[str, Any]:
    """Read a versioned JSON file."""
    with reading(path):
        content = json.loads(path.read_text(encoding="utf-8"))
        _check_version(path, content.pop("format_version"))
        return content


def read_npz(path: Path) -> dict[str, np.ndarray]:
    """Read a versioned .npz file."""
    with reading(path), zipfile.ZipFile(path) as archive:
        if name := archive.testzip():  # First, as numpy would act on a damaged header before the checksum is reached.
            raise ValueError(f"the checksum of {name} is wrong")
        arrays = {}
        for name in archive.namelist():
            with archive.open(name) as member:
                key = _respelt(name.removesuffix(".npy"), unquote)
                arrays[key] = np.lib.format.read_array(member, allow_pickle=False)
        arrays.pop("allow_pickle", None)  # Runs written with numpy 2.0 or 2.1 have that keyword as an array.
        _check_version(path, int(arrays.pop("format_version")))
        return arrays


def _check_version(path: Path, version: int) -> None:
    if version != FORMAT_VERSION:
        raise SimtorchError(
            f"{path} has format version {version}, and this simtorch reads version {FORMAT_VERSION}. Use a newer one."
        )
