"""A run's folder while the run plays: its lock, its manifest and its checkpoints."""

import contextlib
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from simtorch.analysis.record import Record
from simtorch.errors import SimtorchError
from simtorch.game.paused import Paused
from simtorch.storage import atomic
from simtorch.storage.formats import as_json, as_npz, read_json, read_npz, reading
from simtorch.storage.lock import Lock
from simtorch.storage.results import (
    EARLIER,
    MANIFEST,
    PICTURES,
    SUMMARY,
    TRIALS,
    find_summary,
    read_record,
    read_summary,
    write_record,
)
from simtorch.storage.shards import Outcomes
from simtorch.storage.verdict import Verdict, is_enough, judge, selection

CHECKPOINT = "checkpoint"
PLAYING = "playing.npz"
REPLAY = "Delete that file and run the command again: only the trials in it are played anew."
OWN_FILES = (SUMMARY, MANIFEST, TRIALS, CHECKPOINT, "curve.csv", *PICTURES, "report.html")


class Saved(NamedTuple):
    """What is kept of a run so far."""

    finished: list[Outcomes]
    paused: list[Paused]
    seconds: float
    notes: list[str]  # On how those trials came about.


def require_vacant(folder: Path) -> None:
    """Refuse a folder in which a run's files would replace something."""
    if folder.exists() and not folder.is_dir():
        raise SimtorchError(f"{folder} is a file. Give a folder as `out`.")
    taken = [folder / name for name in OWN_FILES if (folder / name).exists()] + sorted(folder.glob(f"*/{MANIFEST}"))
    if taken:
        raise SimtorchError(
            f"{folder} already holds other results ({taken[0].relative_to(folder)}). Choose another `out`."
        )


def holds_trials(folder: Path) -> bool:
    """Return whether a folder has stored any play, finished or not."""
    return bool(find_summary(folder) or any((folder / CHECKPOINT).glob("*.npz")))


class RunFolder:
    """Where one run is stored. Entering it takes a lock, which the system drops when the process ends.

    Finished trials go to checkpoint/done-N.npz, each once. The trials in play go to checkpoint/playing.npz.
    """

    def __init__(self, path: Path, manifest: Mapping[str, Any]) -> None:
        self.path, self._manifest, self._checkpoint = path, manifest, path / CHECKPOINT

    def examine(self) -> Verdict:
        """Return what the folder holds of this run. One that holds another is refused, unless `on_change` allows it."""
        summary_file = find_summary(self.path)
        summary = read_summary(self.path) if summary_file else None
        verdict = Verdict()
        if summary_file and summary:
            with reading(summary_file):
                verdict = judge(self.path, summary, self._manifest)
                if summary_file.name == SUMMARY and not verdict.discard and is_enough(summary, self._manifest):
                    return verdict._replace(finished=True)
        if (path := self.path / MANIFEST).exists():
            with _advising(path, "Move the run's folder away, or choose another `out`."):
                begun = read_json(path)
            with reading(path):
                if not summary or selection(begun) != selection(summary):  # It asked for more than is finished.
                    played = any(self._checkpoint.glob("*.npz"))
                    verdict = verdict.joined(judge(self.path, begun, self._manifest, played))
        elif not summary:
            require_vacant(self.path)
        return verdict

    def __enter__(self) -> Self:
        with atomic.writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = Lock(self.path / ".lock")
            if not self._lock.take():
                raise SimtorchError(f"Another process is running in {self.path}. Wait for it, or choose another `out`.")
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def begin(self) -> Saved:
        """Claim the folder, and return what is saved."""
        verdict = self.examine()
        if verdict.discard:
            self._discard()
        notes = [] if verdict.discard else list(verdict.notes)
        finished, paused, seconds = [], [], 0.0
        if find_summary(self.path):
            record = read_record(self.path)
            finished, seconds = [record.outcomes], record.info["seconds"]
        known = finished[0]["trial"] if finished else np.arange(0)
        for path in sorted(self._checkpoint.glob("done-*.npz")):
            with _advising(path):
                part = read_npz(path)
                new = ~np.isin(part["trial"], known)  # A kill can leave trials both here and in trials.npz.
                finished.append({name: array[new] for name, array in part.items()})
                known = np.concatenate([known, part["trial"]])
        if (path := self._checkpoint / PLAYING).exists():
            with _advising(path):
                arrays = read_npz(path)
                seconds = max(seconds, float(arrays["seconds"]))
                for group, t in enumerate(arrays["rounds_played"].tolist()):
                    prefix = f"{group}/state/"
                    state = {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
                    paused.append(Paused(arrays[f"{group}/trial"], t, state))
        self.drop_partial_files()
        atomic.replace(self.path / MANIFEST, as_json({**self._manifest, "notes": notes}))
        return Saved(finished, paused, seconds, notes)

    def drop_partial_files(self) -> None:
        """Remove what a kill left half written. The folder must be entered."""
        for partial in self.path.rglob(f".*{atomic.PARTIAL}"):
            partial.unlink(missing_ok=True)

    def _discard(self) -> None:
        """Remove the stored run. Its manifest stays until the next replaces it, so a kill here mixes nothing."""
        with atomic.writing(self.path):
            if self._checkpoint.exists():
                shutil.rmtree(self._checkpoint)
            for name in (EARLIER, *(name for name in OWN_FILES if name != MANIFEST)):
                (self.path / name).unlink(missing_ok=True)
            for events in self.path.glob("tensorboard/*tfevents*"):
                events.write_bytes(b"")  # A running TensorBoard waits for ever on a file that vanishes.

    def save(self, newly_finished: list[Outcomes], paused: list[Paused] | None, seconds: float) -> None:
        """Write a checkpoint. Finished trials go first, so they are kept even if the rest does not fit.

        With None for `paused`, the trials in play stay as they were last saved.
        """
        if newly_finished:
            done = {name: np.concatenate([part[name] for part in newly_finished]) for name in newly_finished[0]}
            atomic.replace(self._checkpoint / f"done-{done['trial'].min()}.npz", as_npz(done))
        if paused is None:
            return
        arrays: dict[str, Any] = {
            "seconds": seconds,
            "rounds_played": np.array([group.t for group in paused], np.int64),
        }
        for index, group in enumerate(paused):
            arrays[f"{index}/trial"] = group.trial
            arrays.update({f"{index}/state/{name}": array for name, array in (group.state or {}).items()})
        atomic.replace(self._checkpoint / PLAYING, as_npz(arrays))

    def finish(self, record: Record) -> None:
        """Store the results, and remove the checkpoint."""
        write_record(record, self.path)
        shutil.rmtree(self._checkpoint, ignore_errors=True)


@contextlib.contextmanager
def _advising(path: Path, advice: str = REPLAY) -> Iterator[None]:
    try:
        with reading(path):
            yield
    except SimtorchError as error:
        raise SimtorchError(f"{error} {advice}") from error
