"""Playing a run to its end from what is kept of it, in a folder or in memory, and saving it on the way."""

import contextlib
import copy
import math
import signal
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from simtorch.analysis.record import Record
from simtorch.api import views
from simtorch.api.clock import Clock
from simtorch.api.run import OnStep, Run
from simtorch.api.signals import SIGNALS, HeldSignals, Stopped
from simtorch.errors import SimtorchError
from simtorch.game.paused import Paused
from simtorch.game.scheduler import Scheduler
from simtorch.storage.folder import RunFolder, Saved
from simtorch.storage.results import read_record
from simtorch.storage.shards import Outcomes

OnProgress = Callable[[int, int], None]  # Takes the trial-rounds done and wanted.
SAVED = "Progress is saved."


class Memory:
    """Keeps a run that has no folder, as `RunFolder` does for one that has."""

    def __init__(self) -> None:
        self.record: Record | None = None
        self._saved = Saved([], [], 0.0, [])

    def begin(self) -> Saved:
        """Return what is kept."""
        return self._saved._replace(finished=list(self._saved.finished))

    def save(self, newly_finished: list[Outcomes], paused: list[Paused] | None, seconds: float) -> None:
        """Keep more. With None for `paused`, the trials in play stay as they were last kept."""
        paused = self._saved.paused if paused is None else copy.deepcopy(paused)  # They are views of live state.
        self._saved = Saved([*self._saved.finished, *newly_finished], paused, seconds, [])

    def finish(self, record: Record) -> None:
        """Keep the results in place of the progress."""
        self.record, self._saved = record, Saved([], [], 0.0, [])


def check(run: Run, path: Path | None, here: bool = True) -> bool:
    """Refuse a run that cannot go into `path`, and return whether it is finished there. `here` checks this machine."""
    manifest = run.manifest(path, here)
    if not path or not RunFolder(path, manifest).examine().finished:
        if here:
            _ = run.plan  # It is refused if it does not fit.
        return False
    record = read_record(path)  # A damaged file is better found now than by the user's analysis.
    if not views.are_drawn(path):
        with views.optional(f"The views in {path}"), RunFolder(path, manifest) as folder:
            folder.drop_partial_files()
            views.draw(record, path)
    return True


def complete(
    run: Run,
    path: Path,
    on_progress: OnProgress,
    called_off: Callable[[], bool] = lambda: False,
    held: Iterable[int] = SIGNALS,
) -> Record:
    """Play whatever the folder `path` lacks of the run, and return it whole.

    A signal among `held`, or a true answer from `called_off` after a step, saves the run and raises `Stopped`.
    """
    manifest = run.manifest(path)
    with RunFolder(path, manifest) as folder:
        if folder.examine().finished:
            return read_record(path)
        info = {**manifest, **run.describe()}
        saved = folder.begin()

        def on_step(scheduler: Scheduler, done: int, total: int) -> None:
            on_progress(done, total)
            live.step(scheduler, done, total)

        with HeldSignals(numbers=held) as signals, contextlib.closing(views.Live(path)) as live:
            saver = _Saver(folder, saved, signals, run.settings.checkpoint_seconds, called_off)
            record = saver.play(run, info, on_step)
            views.draw(record, path, live.throughput)
    return record


def complete_in_memory(run: Run, memory: Memory, on_progress: OnProgress, held: Iterable[int]) -> Record:
    """Play whatever `memory` lacks of the run, and return it whole. A signal among `held` raises `Stopped`."""
    if memory.record:
        return memory.record
    info = {**run.manifest(), **run.describe()}
    with HeldSignals(numbers=held) as signals:
        saver = _Saver(memory, memory.begin(), signals, math.inf, lambda: False)
        return saver.play(run, info, lambda _, done, total: on_progress(done, total))


class _Saver:
    """Saves a run between its steps: every `interval` seconds, and before it stops."""

    def __init__(
        self,
        store: RunFolder | Memory,
        saved: Saved,
        signals: HeldSignals,
        interval: float,
        called_off: Callable[[], bool],
    ) -> None:
        self._store, self._saved, self._signals = store, saved, signals
        self._interval, self._called_off = interval, called_off
        self._clock, self._last_saved = Clock(), time.monotonic()
        self._unsaved: list[Outcomes] = []
        self._seen = 0  # How many of the scheduler's finished parts are saved or in `_unsaved`.

    def play(self, run: Run, info: dict[str, Any], on_step: OnStep) -> Record:
        """Play on from what was saved, and store the finished run."""

        def step(scheduler: Scheduler, done: int, total: int) -> None:
            self._unsaved += scheduler.finished[self._seen :]
            self._seen = len(scheduler.finished)
            on_step(scheduler, done, total)
            self._save_if_due(scheduler)

        try:
            with self._clock.watching():
                parts, notes = run.play(step, self._saved.finished, self._saved.paused)
        except BaseException:  # The batch in play was cut off within a round, but the finished ones are sound.
            with contextlib.suppress(SimtorchError):
                self._save(None)
            raise
        parts += self._saved.finished
        for other in (self._saved.finished, self._unsaved):
            other.clear()  # Joining frees each part as it copies it, so only one list may hold them.
        record = run.record(info, parts, [*notes, *self._saved.notes], self._seconds())
        self._store.finish(record)
        return record

    def _save_if_due(self, scheduler: Scheduler) -> None:
        stop = self._called_off()
        if stop or self._signals.pending or time.monotonic() - self._last_saved >= self._interval:
            self._save(scheduler.paused())
            self._signals.deliver(SAVED)
        if stop:
            raise Stopped(signal.SIGTERM, SAVED)

    def _save(self, paused: list[Paused] | None) -> None:
        finished, self._unsaved = self._unsaved, []
        self._store.save(finished, paused, self._seconds())
        self._last_saved = time.monotonic()

    def _seconds(self) -> float:
        return self._saved.seconds + self._clock.seconds
