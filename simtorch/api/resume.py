"""Playing a run to its end from what is kept of it, in a folder or in memory, and saving it on the way."""

import contextlib
import copy
import dataclasses
import math
import signal
import time
import warnings
import weakref
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from simtorch.analysis.record import Record
from simtorch.api import replay, views
from simtorch.api.clock import Clock
from simtorch.api.run import OnStep, Run
from simtorch.api.signals import SIGNALS, HeldSignals, Stopped, stoppable
from simtorch.errors import SimtorchError
from simtorch.game.paused import Paused
from simtorch.game.scheduler import Scheduler
from simtorch.pulse import setting_up
from simtorch.storage.folder import Remembered, RunFolder, Saved
from simtorch.storage.results import read_record, read_summary
from simtorch.storage.shards import Outcomes
from simtorch.storage.verdict import Verdict

OnProgress = Callable[[int, int], None]  # Takes the trial-rounds done and wanted.
SAVED = "Progress is saved."
_FINDINGS: "weakref.WeakKeyDictionary[Run, replay.Finding]" = weakref.WeakKeyDictionary()  # So none is replayed twice.


class Memory:
    """Keeps a run that has no folder, as `RunFolder` does for one that has."""

    def __init__(self) -> None:
        self.record: Record | None = None
        self.saved = Saved([], [])

    def save(self, newly_finished: list[Outcomes], paused: list[Paused] | None, seconds: float) -> None:
        """Keep more. With None for `paused`, the trials in play stay as they were last kept."""
        paused = self.saved.paused if paused is None else copy.deepcopy(paused)  # They are views of live state.
        finished = [*self.saved.finished, *newly_finished]
        self.saved = Saved(finished, paused, seconds, seconds, remembered=self.saved.remembered)

    def remember(self, remembered: Remembered) -> None:
        """Keep what the game has remembered."""
        self.saved = self.saved._replace(remembered=remembered)

    def finish(self, record: Record) -> None:
        """Keep the results in place of the progress."""
        self.record, seconds = record, record.info["seconds"]
        self.saved = Saved([record.outcomes], [], seconds, seconds, remembered=self.saved.remembered)


def check(run: Run, path: Path | None, here: bool = True) -> bool:
    """Refuse a run that cannot go into `path`, and return whether it is finished there. `here` checks this machine."""
    manifest = run.manifest(path, here)
    if not (path and RunFolder(path, manifest).examine().finished and _is_still_right(run, path, here)):
        if here:
            _ = run.plan  # It is refused if it does not fit.
        return False
    if not views.are_drawn(path):
        with views.optional(f"The views in {path}"), RunFolder(path, manifest) as folder:
            folder.drop_partial_files()
            views.draw(read_record(path), path)
    return True


def _is_still_right(run: Run, path: Path, here: bool) -> bool:
    """Return whether the finished run in `path` may be returned as it is. False leaves that to the job itself."""
    folder = RunFolder(path, run.manifest(path, here))
    saved = folder.read(finished=True)  # A damaged file is better found now than by the user's analysis.
    if not here:  # It may be a cluster's login node, so be brief.
        if run.origin.code and read_summary(path)["device"] != "cpu":
            return False
        run = dataclasses.replace(run, settings=dataclasses.replace(run.settings, device="cpu", batch_size=None))
        saved = saved._replace(recent_seconds=0.0)
    with setting_up(replay.CHECKING):
        verdict, finding = _verified(run, folder, folder.examine(), saved)
    for note in finding.notes:
        warnings.warn(f"{path}: {note}", RuntimeWarning, stacklevel=4)
    return verdict.finished


def _verified(run: Run, folder: RunFolder, verdict: Verdict, saved: Saved) -> tuple[Verdict, replay.Finding]:
    """Play stored trials again, unless the `verdict` has found a change already, and judge the folder by that too."""
    if verdict.discard or verdict.changed:
        return verdict, replay.Finding()
    if run not in _FINDINGS:
        _FINDINGS[run] = replay.compare(run, saved)
    finding = _FINDINGS[run]
    return folder.examine(finding.difference) if finding.difference else verdict, finding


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
        verdict = folder.examine()
        saved = Saved([], []) if verdict.discard else folder.read(verdict.finished)
        with stoppable(replay.CHECKING, held):
            verdict, finding = _verified(run, folder, verdict, saved)
        if verdict.finished:
            return _noted(read_record(path), finding.notes)
        if verdict.discard:
            verdict, saved = Verdict(discard=True), Saved([], [])
        elif verdict.changed or finding.difference:
            saved = saved.regardless()
        info = {**manifest, **_prepared(run, held)}
        info["notes"] += [*verdict.notes, *finding.notes]
        folder.begin(verdict, saved)

        def on_step(scheduler: Scheduler, done: int, total: int) -> None:
            on_progress(done, total)
            live.step(scheduler, done, total)

        with HeldSignals(numbers=held) as signals, contextlib.closing(views.Live(path)) as live:
            saver = _Saver(run, folder, saved, signals, run.settings.checkpoint_seconds, called_off)
            record = saver.play(info, on_step)
            views.draw(record, path, live.throughput)
    return record


def complete_in_memory(run: Run, memory: Memory, on_progress: OnProgress, held: Iterable[int]) -> Record:
    """Play whatever `memory` lacks of the run, and return it whole. A signal among `held` raises `Stopped`.

    What other code left there is dropped.
    """
    with stoppable(replay.CHECKING, held):
        finding = replay.compare(run, memory.saved)
    if finding.difference:
        memory.record, memory.saved = None, Saved([], [])
    if memory.record:
        return _noted(memory.record, finding.notes)
    info = {**run.manifest(), **_prepared(run, held)}
    info["notes"] += finding.notes
    with HeldSignals(numbers=held) as signals:
        saved = memory.saved._replace(finished=list(memory.saved.finished))
        saver = _Saver(run, memory, saved, signals, math.inf, lambda: False)
        return saver.play(info, lambda _, done, total: on_progress(done, total))


def _prepared(run: Run, held: Iterable[int]) -> dict[str, Any]:
    """Make the run's plan, and return its description. Both can be slow, and a signal among `held` stops them."""
    with stoppable("working out the bound and the players' parameters", held):
        _ = run.plan
        return run.describe()


def _noted(record: Record, notes: tuple[str, ...]) -> Record:
    if not notes:
        return record
    return dataclasses.replace(record, info={**record.info, "notes": [*record.info["notes"], *notes]})


class _Saver:
    """Saves a run between its steps: every `interval` seconds, and before it stops."""

    def __init__(
        self,
        run: Run,
        store: RunFolder | Memory,
        saved: Saved,
        signals: HeldSignals,
        interval: float,
        called_off: Callable[[], bool],
    ) -> None:
        self._run, self._store, self._saved, self._signals = run, store, saved, signals
        self._interval, self._called_off = interval, called_off
        self._clock, self._last_saved = Clock(), time.monotonic()
        self._unsaved: list[Outcomes] = []
        self._seen = 0  # How many of the scheduler's finished parts are saved or in `_unsaved`.
        self._remembered = len(saved.remembered["values"]) if saved.remembered else 0  # How many values are saved.

    def play(self, info: dict[str, Any], on_step: OnStep) -> Record:
        """Play on from what was saved, and store the finished run."""
        run, saved = self._run, self._saved

        def step(scheduler: Scheduler, done: int, total: int) -> None:
            self._unsaved += scheduler.finished[self._seen :]
            self._seen = len(scheduler.finished)
            on_step(scheduler, done, total)
            self._save_if_due(scheduler)

        if isinstance(self._store, RunFolder):  # In memory, that can wait for an interruption.
            self._remember()
        self._clock = Clock()
        try:
            with self._clock.watching():
                parts, notes = run.play(step, saved.finished, saved.paused)
        except BaseException:  # The batch in play was cut off within a round, but the finished ones are sound.
            with contextlib.suppress(SimtorchError):
                self._save(None)
            raise
        seconds = self._seconds()
        if saved.mixed_trials:
            info = {**info, "mixed_trials": saved.mixed_trials}
        if run.settings.shards > 1 and run.origin.code:
            self._save([])
            info = {**info, "witness": replay.shard_witness(run, seconds)}
        parts += saved.finished
        for other in (saved.finished, self._unsaved):
            other.clear()  # Joining frees each part as it copies it, so only one list may hold them.
        record = run.record(info, parts, notes, seconds)
        if isinstance(self._store, RunFolder):
            self._remember()
        self._store.finish(record)
        return record

    def _remember(self) -> None:
        if len(self._run.match.game.remembered) > self._remembered:
            self._store.remember(replay.remembered_by(self._run))
            self._remembered = len(self._run.match.game.remembered)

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
        self._remember()
        self._last_saved = time.monotonic()

    def _seconds(self) -> float:
        return self._saved.seconds + self._clock.seconds
