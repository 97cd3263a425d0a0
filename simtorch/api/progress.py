"""Showing how far a run is: a bar in a terminal or a notebook, plain lines in a log."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from tqdm import tqdm

from simtorch.api.signals import Repeater
from simtorch.pulse import Pulse, current_set_up, listening

LINE_SECONDS = 10.0
FRESH_SECONDS = 2.0  # For how long a pulse is taken to say what is going on.
QUIET_SECONDS = {"bar": 2.0, "log": 5.0}  # A shorter set-up is not shown.
_showing = threading.Lock()


def is_watched() -> bool:
    """Return whether standard error is a terminal or a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


class Pace:
    """The speed since the first step, which may include compiling."""

    def __init__(self) -> None:
        self._origin: tuple[float, int] | None = None

    def after(self, done: int) -> float:
        """Return the trial-rounds a second, now that `done` are played; 0 the first time."""
        now = time.monotonic()
        began, first = self._origin = self._origin or (now, done)
        return (done - first) / (now - began) if now > began else 0.0


class Progress:
    """Reports trial-rounds done, on standard error."""

    def __init__(self, label: str, bar: bool | None = None) -> None:
        self._label, self._pace = label, Pace()
        self._use_bar = is_watched() if bar is None else bar
        self._bar: tqdm | None = None
        self._printed = time.monotonic() - LINE_SECONDS * 0.7

    def update(self, done: int, total: int) -> None:
        """Note that `done` of `total` trial-rounds are played."""
        now, per_second = time.monotonic(), self._pace.after(done)
        if self._use_bar:
            if self._bar is None:
                layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left"
                self._bar = tqdm(desc=self._label, total=total, initial=done, leave=False, bar_format=layout)
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif now - self._printed >= LINE_SECONDS and per_second > 0 and done < total:
            left = tqdm.format_interval((total - done) / per_second)
            print(f"{self._label}: {done / total:.0%} done, about {left} left", file=sys.stderr, flush=True)
            self._printed = now

    def close(self) -> None:
        """Remove the bar."""
        if self._bar is not None:
            self._bar.close()


@contextlib.contextmanager
def showing_set_ups(shown: bool = True, label: str = "simtorch", bar: bool | None = None) -> Iterator[None]:
    """Within this, say on standard error what long work outside the rounds is going on. The outermost call does it."""
    if not (shown and _showing.acquire(blocking=False)):
        yield
        return
    ticker = _Ticker(label, is_watched() if bar is None else bar)
    repeater = Repeater(ticker.tick)
    try:
        repeater.begin()
        with listening(ticker.hear):
            yield
    finally:
        _showing.release()
        repeater.stop()
        ticker.clear()


class _Ticker:
    """Shows a set-up by the clock, so that work which gives no pulses is seen to go on too."""

    def __init__(self, label: str, bar: bool) -> None:
        self._label, self._use_bar = label, bar
        self._bar: tqdm | None = None
        self._heard: tuple[Pulse, float] | None = None
        self.clear()

    def hear(self, pulse: Pulse) -> None:
        self._heard = pulse, time.monotonic()

    def tick(self) -> None:
        if not (doing := self._doing()):
            self.clear()
        elif (seconds := time.monotonic() - self._began) >= self._due:
            with contextlib.suppress(OSError, ValueError):  # Standard error may be closed.
                self._show(f"{self._label}: {doing} ({tqdm.format_interval(seconds)} so far)")

    def clear(self) -> None:
        self._began, self._due = time.monotonic(), QUIET_SECONDS["bar" if self._use_bar else "log"]
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _show(self, line: str) -> None:
        if not self._use_bar:
            print(line, file=sys.stderr, flush=True)
            self._due += LINE_SECONDS
        elif self._bar is None:
            self._bar = tqdm(desc=line, leave=False, bar_format="{desc}")
        else:
            self._bar.set_description_str(line)

    def _doing(self) -> str | None:
        if not self._heard:
            return current_set_up()
        (what, done, total), when = self._heard
        if time.monotonic() - when > FRESH_SECONDS:
            return current_set_up()
        return f"{what}, {done / total:.0%} done" if total else what
