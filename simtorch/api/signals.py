"""Holding back a request to stop until the work is saved."""

import _thread
import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from types import FrameType
from typing import Any, Self

from simtorch.pulse import Pulse, can_interrupt, current_set_up, listening, setting_up

# Slurm warns with SIGUSR1 or SIGUSR2, as the job asks it to. submitit asks for SIGUSR2.
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2") if hasattr(signal, name)]
PATIENCE_SECONDS = 1.5  # Several steps of play, so that a run which can save soon does.
TICK_SECONDS = 0.2
WHOLE = "What was saved before is whole."


class Stopped(BaseException):
    """A signal ended the run."""

    def __init__(self, number: int, message: str) -> None:
        super().__init__(number, message)
        self.number = number
        self.exit_code, self.message = 128 + number, f"Stopped by {signal.Signals(number).name}. {message}"


class HeldSignals:
    """While entered, signals are only noted, so that the work can be saved first.

    A signal that has waited `PATIENCE_SECONDS` acts at the next pulse, or within `pulse.setting_up` wherever the work
    is. A second Ctrl-C stops at once, which atomic files make safe.
    """

    def __init__(self, on_signal: Callable[[], object] = lambda: None, numbers: Iterable[int] = SIGNALS) -> None:
        self._on_signal, self._numbers = on_signal, numbers

    def __enter__(self) -> Self:
        self.pending: list[int] = []
        self._before: dict[int, Any] = {}
        self._noted_at, self._is_stopping = 0.0, False
        self._reminder, self._reminded_of = Repeater(self._remind), 0
        self._stack = contextlib.ExitStack()
        if _on_main_thread():
            self._stack.enter_context(listening(self._on_pulse))
            self._before = {number: signal.signal(number, self._note) for number in self._numbers}
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._stack.close()
        self._reminder.stop()
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if kind is None:
            self.deliver("This run is complete.")

    def _note(self, number: int, _: FrameType | None) -> None:
        if number == self._reminded_of:
            self._reminded_of = 0
            if self._may_drop_the_work() and can_interrupt(threading.get_ident()):
                self.deliver(WHOLE)
            return
        if number == signal.SIGINT and number in self.pending:
            raise KeyboardInterrupt
        if not self.pending:
            self._noted_at = time.monotonic()
        self.pending.append(number)
        self._on_signal()
        self._reminder.begin()

    def _is_overdue(self) -> bool:
        return bool(self.pending) and time.monotonic() - self._noted_at >= PATIENCE_SECONDS

    def _may_drop_the_work(self) -> bool:
        return self._is_overdue() and bool(current_set_up()) and not self._is_stopping

    def _remind(self) -> None:
        """Send the signal again, as only its handler can break into the main thread."""
        if self._may_drop_the_work() and not self._reminded_of:
            for number in self.pending[:1]:
                self._reminded_of = number
                signal_main_thread(number)

    def _on_pulse(self, _: Pulse) -> None:
        if self._is_overdue():
            self.deliver(WHOLE)

    def deliver(self, message: str) -> None:
        """Act on the noted signals. A launcher's own handler decides for itself: submitit's requeues the job."""
        for number in tuple(self.pending):
            handler = self._before[number]
            if not callable(handler) or handler is signal.default_int_handler:
                self._is_stopping = True
                raise Stopped(number, message)  # It stays pending, so that it also stops every other thread.
            if _on_main_thread() and number in self.pending:
                self.pending.remove(number)
                handler(number, None)


@contextlib.contextmanager
def stoppable(what: str, numbers: Iterable[int] = SIGNALS) -> Iterator[None]:
    """Mark a set-up that a signal among `numbers` ends with `Stopped`, even in a process that ignores the signal."""
    with HeldSignals(numbers=numbers) as signals, setting_up(what):
        yield
        signals.deliver(WHOLE)


class Repeater:
    """Calls a function several times a second on a thread of its own, from `begin` to `stop`."""

    def __init__(self, function: Callable[[], None]) -> None:
        self._function, self._done = function, threading.Event()
        self._thread: threading.Thread | None = None

    def begin(self) -> None:
        """Start, unless it has been started or stopped before."""
        if not (self._thread or self._done.is_set()):
            self._thread = threading.Thread(target=self._repeat, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Return once the last call has ended."""
        self._done.set()
        if self._thread:
            self._thread.join()

    def _repeat(self) -> None:
        while not self._done.wait(TICK_SECONDS):
            self._function()


def signal_main_thread(number: int) -> None:
    """Have the main thread call its handler of that signal."""
    if hasattr(signal, "pthread_kill"):  # This also wakes it if it sleeps.
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        _thread.interrupt_main(signal.Signals(number))


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
