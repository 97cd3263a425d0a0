"""Threads that work side by side, and that an interruption of their caller stops too."""

import ctypes
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from simtorch.pulse import can_interrupt

Item = TypeVar("Item")
Answer = TypeVar("Answer")
TICK_SECONDS = 0.1


class _Dismissed(BaseException):
    """Nobody waits for this thread's work any more."""


class Crew:
    """A pool of threads. Python gives Ctrl-C to the main thread alone, which would then wait for all the others."""

    def __init__(self, threads: int) -> None:
        self._pool, self._lock = ThreadPoolExecutor(threads), threading.Lock()
        self._working: set[int] = set()

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Apply `function` to each item. If several fail, the error is that of the first among them."""
        futures: list[Future[Answer]] = []
        try:
            futures.extend(self._pool.submit(self._work, function, item) for item in items)
            while wait(futures, TICK_SECONDS).not_done:  # On Windows, no signal ends a wait without a time-out.
                pass
        except BaseException:
            while wait([future for future in futures if not future.cancel()], TICK_SECONDS).not_done:
                self._dismiss()
            raise
        return [future.result() for future in futures]

    def shutdown(self) -> None:
        """End the threads."""
        self._pool.shutdown()

    def _work(self, function: Callable[[Item], Answer], item: Item) -> Answer:
        with self._lock:
            self._working.add(threading.get_ident())
        try:
            return function(item)
        finally:
            with self._lock:
                self._working.discard(threading.get_ident())

    def _dismiss(self) -> None:
        """Raise an exception in each working thread, as Ctrl-C does in the main one."""
        with self._lock:
            for thread in list(filter(can_interrupt, self._working)):
                self._working.remove(thread)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Dismissed))
