"""Holding back a request to stop until the work is saved."""

import signal
import threading
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any, Self

# Slurm warns with SIGUSR1 or SIGUSR2, as the job asks it to. submitit asks for SIGUSR2.
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2") if hasattr(signal, name)]


class Stopped(BaseException):
    """A signal ended the run."""

    def __init__(self, number: int, message: str) -> None:
        super().__init__(number, message)
        self.number = number
        self.exit_code, self.message = 128 + number, f"Stopped by {signal.Signals(number).name}. {message}"


class HeldSignals:
    """While entered, signals are only noted. A second Ctrl-C stops at once, which atomic files make safe."""

    def __init__(self, on_signal: Callable[[], object] = lambda: None, numbers: Iterable[int] = SIGNALS) -> None:
        self._on_signal, self._numbers = on_signal, numbers

    def __enter__(self) -> Self:
        self.pending: list[int] = []
        self._before: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._note) for number in self._numbers}
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if kind is None:
            self.deliver("This run is complete.")

    def _note(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGINT and number in self.pending:
            raise KeyboardInterrupt
        self.pending.append(number)
        self._on_signal()

    def deliver(self, message: str) -> None:
        """Act on the noted signals. A launcher's own handler decides for itself: submitit's requeues the job."""
        while self.pending:
            number = self.pending.pop(0)
            handler = self._before[number]
            if not callable(handler) or handler is signal.default_int_handler:
                raise Stopped(number, message)
            handler(number, None)
