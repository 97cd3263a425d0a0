"""Writing files so that a reader sees the old one or the new one, never a part."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, Protocol

from simtorch.errors import SimtorchError

PARTIAL = ".partial"


class Writer(Protocol):
    """Writes one file's bytes."""

    def __call__(self, file: BinaryIO, /) -> object: ...


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into one clear message."""
    try:
        yield
    except OSError as error:
        raise SimtorchError(
            f"Cannot write {path}: {error.strerror or error}. What was saved before is whole. "
            "Free some space or choose another `out`, then run the command again."
        ) from error


def replace_all(files: Mapping[Path, Writer | bytes | str], once_written: Callable[[], object] = lambda: None) -> None:
    """Write every file beside its place, and only then move them in, in order. A full disk changes none of them."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                # The name must not contain "tfevents", or TensorBoard would read a half-written file.
                staged[path] = path.with_name(f".{path.name.replace('tfevents', '')}.{os.getpid()}{PARTIAL}")
                with staged[path].open("wb") as file:
                    if callable(content):
                        content(file)
                    else:
                        file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
        once_written()
        for path, partial in staged.items():
            with writing(path):
                partial.replace(path)
    finally:
        for partial in staged.values():
            partial.unlink(missing_ok=True)


def replace(path: Path, content: Writer | bytes | str) -> None:
    """Replace one file atomically."""
    replace_all({path: content})
