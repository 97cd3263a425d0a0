"""The time that a run spends in play."""

import contextlib
import time
from collections.abc import Iterator

from numba.core import event


class Clock:
    """Counts wall time from its making, less that in which kernels are compiled or loaded from their cache.

    Only the first run of a process to need a kernel pays for that, so it would make runs' times incomparable.
    """

    def __init__(self) -> None:
        self._began, self._compiling = time.perf_counter(), event.TimingListener()

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Notice the compiling that is done within, on any thread."""
        with event.install_listener("numba:compiler_lock", self._compiling):
            yield

    @property
    def seconds(self) -> float:
        """The time so far."""
        return time.perf_counter() - self._began - (self._compiling.duration if self._compiling.done else 0.0)
