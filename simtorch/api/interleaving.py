"""Running two threads in step, an instruction each in turn, so that a race shows every time and not by luck."""

import sys
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from types import FrameType
from typing import TypeVar

from simtorch.game.faults import is_library

T = TypeVar("T")
MOST_TURNS = 40_000  # After so many, both threads run freely.
PATIENCE = 0.2  # Seconds to wait for a thread that may be blocked on a lock of the other's. It halves each time.


class _Baton:
    """Only its holder runs."""

    def __init__(self) -> None:
        self._changed, self._holder = threading.Condition(), 0
        self._turns_left, self._patience = MOST_TURNS, PATIENCE

    def pass_on(self, me: int) -> None:
        """Let the other thread take a turn."""
        with self._changed:
            self._holder, self._turns_left = 1 - me, self._turns_left - 1
            self._changed.notify()
            if not self._changed.wait_for(lambda: self._holder == me or self._turns_left <= 0, self._patience):
                self._patience /= 2

    def drop(self) -> None:
        """Let both run freely."""
        with self._changed:
            self._turns_left = 0
            self._changed.notify()


def interleaved(jobs: tuple[Callable[[], T], Callable[[], T]], modules: Collection[str]) -> list[T]:
    """Run both jobs, switching between them at each instruction outside the libraries, or in one of the `modules`."""
    baton = _Baton()

    def run(me: int) -> T:
        def step(frame: FrameType, event: str, _: object) -> Callable[..., object]:
            baton.pass_on(me)
            return step

        def enter(frame: FrameType, event: str, _: object) -> Callable[..., object] | None:
            if is_library(frame.f_code.co_filename) and frame.f_globals.get("__name__") not in modules:
                return None
            frame.f_trace, frame.f_trace_opcodes = step, True
            return step

        sys.settrace(enter)  # type: ignore[arg-type]
        try:
            return jobs[me]()
        finally:
            sys.settrace(None)
            baton.drop()

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, (0, 1)))
