"""Showing how far a run is: a bar in a terminal or a notebook, plain lines in a log."""

import sys
import time

from tqdm import tqdm

LINE_SECONDS = 10.0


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
