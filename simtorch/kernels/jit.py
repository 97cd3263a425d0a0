"""Compiling kernels with numba, and caching them safely.

numba's own cache raises where nothing is writable, races between jobs, and misses an edit to a callee in another
file. So the cache here is one folder per host and per version of all kernel sources, it is used under a lock, and
any failure of it only costs a compilation.

The cache's class and the option `_nrt` are numba's internals. pyproject.toml bounds its version, and without them
kernels are still right.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import platform
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, NoReturn, TypeVar

import numba
from filelock import FileLock
from numba.core import event
from numba.extending import overload_method

from simtorch.errors import SimtorchError
from simtorch.pulse import only_at_pulses, pulse

try:
    from numba.core.caching import FunctionCache
except ImportError:
    FunctionCache = object

Kind = TypeVar("Kind", bound=type)

PACKAGE = Path(__file__).parents[1]
# Without reference counts, passing arrays between helpers costs nothing.
_NO_ALLOCATION = {"_nrt": False} if hasattr(getattr(numba.core.cpu, "CPUTargetOptions", None), "_nrt") else {}
_HELPER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_NO_ALLOCATION}
_METHODS: set[str] = set()
COMPILING = "compiling code for this game, which later runs will reuse"


class _Passes(event.Listener):
    """Gives a pulse before each of the compiler's passes."""

    def on_start(self, _: event.Event) -> None:
        pulse(COMPILING)

    def on_end(self, _: event.Event) -> None:
        pass


class _Compiler(event.Listener, threading.local):
    """Keeps other exceptions out of a thread that compiles: LLVM calls back into Python, and drops them there."""

    def __init__(self) -> None:
        self._depth, self._stack = 0, contextlib.ExitStack()

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._stack.enter_context(only_at_pulses())
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth = max(0, self._depth - 1)  # This module may have been imported while numba compiled.
        if not self._depth:
            self._stack.close()


event.register("numba:run_pass", _Passes())
event.register("numba:compiler_lock", _Compiler())


def _kernel_sources() -> list[Path]:
    """Return the files in each folder that has a CPU routine, since a kernel compiles its definition's constants in."""
    folders = {PACKAGE / "kernels", *(path.parent for path in PACKAGE.rglob("*cpu.py"))}
    return [PACKAGE / "losses.py", *sorted(path for folder in folders for path in folder.glob("*.py"))]


@functools.cache
def cache_folder() -> Path | None:
    """Return the writable folder for compiled kernels, or None."""
    sources = b"".join(path.read_bytes() for path in _kernel_sources())
    compiler = f"{numba.__version__} {bool(numba.config.BOUNDSCHECK)}"  # numba's own key leaves the checks out.
    version = hashlib.sha256(sources + compiler.encode()).hexdigest()[:16]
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
    if numba.config.DISABLE_JIT:
        return _refuse
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    if folder := cache_folder():
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        with contextlib.suppress(Exception):
            compiled._cache = _Cache(function)
        numba.config.CACHE_DIR = before
    return compiled


def _refuse(*_: object, **__: object) -> NoReturn:
    raise SimtorchError("NUMBA_DISABLE_JIT is set, and this needs a kernel that works only when compiled. Unset it.")


def lean_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a `kernel` that may not allocate, so that its arrays need no reference counts."""
    return kernel(function, **_NO_ALLOCATION, **options)


def helper(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` for calls from kernels. It may not allocate, so its arrays need no reference counts."""
    return numba.njit(function, **_HELPER, **options)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a `helper` that is always inlined."""
    return helper(function, forceinline=True)


def with_methods(kind: Kind) -> Kind:
    """Let kernels call the public methods of a NamedTuple class, each compiled `inline`.

    A kernel that takes such a tuple is compiled once for each class that it is given: that is how a rule's loop meets
    a class's oracle. numba tells tuples apart by name, so no two such classes may share one. Methods of one name must
    have the same parameters.
    """
    for name, member in vars(kind).items():
        if isinstance(member, FunctionType) and not name.startswith("_") and name not in _METHODS:
            _METHODS.add(name)
            options = {**_HELPER, "forceinline": True}
            overload_method(numba.types.BaseNamedTuple, name, strict=False, jit_options=options)(_finder(member))
    return kind


def _finder(model: FunctionType) -> Callable[..., Any]:
    def find(self: Any, *_: Any) -> Any:
        member = getattr(self.instance_class, model.__name__, None)
        return member if isinstance(member, FunctionType) else None

    vars(find)["__signature__"] = inspect.signature(model)
    return find
