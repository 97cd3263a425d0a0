"""Compiling kernels with numba, and caching them safely.

numba's own cache raises where nothing is writable, races between jobs, and misses an edit to a callee in another
file. So the cache here is one folder per host and per version of all kernel sources, it is used under a lock, and
any failure of it only costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache


@functools.cache
def cache_folder() -> Path | None:
    """Return the writable folder for compiled kernels, or None."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    version = hashlib.sha256(sources + numba.__version__.encode()).hexdigest()[:16]
    with contextlib.suppress(OSError, RuntimeError):
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root) / "simtorch" / f"{platform.node()}-{version}"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return None


class _Cache(FunctionCache):
    def _lock(self) -> FileLock:
        return FileLock(Path(self.cache_path) / "lock", timeout=10)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            with self._lock():
                return super().load_overload(sig, target_context)
        except Exception:  # A damaged entry: forget it, and compile.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception), self._lock():
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, for calls from Python."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    if (folder := cache_folder()) and not numba.config.DISABLE_JIT:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        with contextlib.suppress(OSError, RuntimeError):
            compiled._cache = _Cache(function)
        numba.config.CACHE_DIR = before
    return compiled


def helper(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` for calls from kernels. It may not allocate, so its arrays need no reference counts."""
    return numba.njit(function, error_model="numpy", _nrt=False, no_cpython_wrapper=True, **options)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a `helper` that is always inlined."""
    return helper(function, forceinline=True)
