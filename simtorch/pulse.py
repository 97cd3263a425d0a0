"""How long work outside the rounds tells the user that it is going on, and learns that it should stop.

Any layer may call these, on any thread. Where nobody listens, they do nothing.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple


class Pulse(NamedTuple):
    """How far some work is."""

    what: str  # Such as "counting the hints".
    done: float
    total: float | None  # None where it is not known.


Listener = Callable[[Pulse], None]
_listeners: list[Listener] = []
_set_ups: list[str] = []
_fragile: list[int] = []  # Threads.


def pulse(what: str, done: float = 0, total: float | None = None) -> None:
    """Report that `done` of `total` parts of `what` are done. It raises if a signal has asked the run to stop.

    >>> heard = []
    >>> with listening(heard.append):
    ...     pulse("counting the hints", 3, 4)
    >>> heard
    [Pulse(what='counting the hints', done=3, total=4)]
    """
    for listener in tuple(_listeners):
        listener(Pulse(what, done, total))


@contextlib.contextmanager
def setting_up(what: str) -> Iterator[None]:
    """Mark work that can be dropped at any moment and begun again. A signal does not wait for its end."""
    _set_ups.append(what)
    try:
        yield
    finally:
        _set_ups.remove(what)


def current_set_up() -> str | None:
    """Return the innermost `setting_up` that is going on."""
    return next(iter(_set_ups[-1:]), None)


@contextlib.contextmanager
def only_at_pulses() -> Iterator[None]:
    """Mark work of this thread that an exception may leave only by a pulse, as one raised elsewhere could be lost."""
    _fragile.append(threading.get_ident())
    try:
        with _ctrl_c_at_pulses():
            yield
    finally:
        _fragile.remove(threading.get_ident())


@contextlib.contextmanager
def _ctrl_c_at_pulses() -> Iterator[None]:
    """Put off Python's own KeyboardInterrupt. Any other handler must ask `can_interrupt` itself."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    pressed: list[int] = []

    def heed(_: object = None) -> None:
        if pressed and threading.current_thread() is threading.main_thread():
            pressed.clear()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        with listening(heed):
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    heed()


def can_interrupt(thread: int) -> bool:
    """Return whether an exception may be raised in that thread, wherever it is."""
    return thread not in _fragile


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Call `listener` at each pulse within, on the thread that gives it."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
