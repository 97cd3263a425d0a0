"""A run's folder while the run plays: its lock, its manifest and its checkpoints."""

import contextlib
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self, TypedDict

import numpy as np

from simtorch.analysis.record import Record
from simtorch.errors import SimtorchError
from simtorch.game.paused import Paused
from simtorch.storage import atomic
from simtorch.storage.formats import as_json, as_npz, read_json, read_npz, reading
from simtorch.storage.identity import MIXED, changes
from simtorch.storage.lock import Lock
from simtorch.storage.results import (
    EARLIER,
    MANIFEST,
    PICTURES,
    SUMMARY,
    TABLES,
    TRIALS,
    find_summary,
    read_record,
    read_summary,
    write_record,
)
from simtorch.storage.shards import Outcomes, join
from simtorch.storage.verdict import Verdict, is_enough, judge, selection
from simtorch.storage.witness import Witness

CHECKPOINT = "checkpoint"
PLAYING = "playing.npz"
REMEMBERED = "remembered.json"
REPLAY = "Delete that file and run the command again: only the trials in it are played anew."
OWN_FILES = (SUMMARY, MANIFEST, TRIALS, CHECKPOINT, REMEMBERED, *TABLES, *PICTURES, "report.html")


class Remembered(TypedDict):
    """What `game.remember` made."""

    values: dict[str, Any]
    witness: Witness | None  # Of the user's code for which they were made, if there is any.


class Saved(NamedTuple):
    """What is kept of a run so far."""

    finished: list[Outcomes]
    paused: list[Paused]
    seconds: float = 0.0
    recent_seconds: float = 0.0  # Of the last process that played it, or all of them if it is finished.
    has_code: bool = False  # Whether it was played with code of the user's.
    mixed_trials: int = 0  # Trials with a lower number were played before a change in code or data.
    remembered: Remembered | None = None

    def regardless(self) -> "Saved":
        """Return what can be carried on with after a change in code or data."""
        paused = [] if self.remembered else self.paused  # Their states belong to values that are now made anew.
        trials = [*(part["trial"] for part in self.finished), *(group.trial for group in paused)]
        mixed_trials = max((int(trial.max()) + 1 for trial in trials if len(trial)), default=0)
        return self._replace(paused=paused, mixed_trials=mixed_trials, remembered=None)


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

    def examine(self, replayed: str | None = None) -> Verdict:
        """Return what the folder holds of this run. One that holds another is refused, unless `on_change` allows it.

        `replayed` is what differed when some of its trials were played again.
        """
        summary_file = find_summary(self.path)
        summary = read_summary(self.path) if summary_file else None
        verdict = Verdict()
        if summary_file and summary:
            with reading(summary_file):
                verdict = judge(self.path, summary, self._manifest, True, replayed)
                if summary_file.name == SUMMARY and not verdict.discard and is_enough(summary, self._manifest):
                    return verdict._replace(finished=True)
        if (path := self.path / MANIFEST).exists():
            with _advising(path, "Move the run's folder away, or choose another `out`."):
                begun = read_json(path)
            with reading(path):
                if not summary or selection(begun) != selection(summary):  # It asked for more than is finished.
                    later = judge(self.path, begun, self._manifest, self._has_checkpoint(), replayed)
                    verdict = verdict.joined(
                        later if self._has_checkpoint() else later._replace(changed=verdict.changed)
                    )
        elif not summary:
            require_vacant(self.path)
        return verdict

    def _has_checkpoint(self) -> bool:
        return any(self._checkpoint.glob("*.npz"))

    def __enter__(self) -> Self:
        with atomic.writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = Lock(self.path / ".lock")
            if not self._lock.take():
                raise SimtorchError(f"Another process is running in {self.path}. Wait for it, or choose another `out`.")
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def read(self, finished: bool) -> Saved:
        """Return what is saved. Of a run that has `finished` all that is asked, no checkpoint is read."""
        paused: list[Paused] = []
        parts, seconds, last = [], 0.0, {}
        if find_summary(self.path):
            record = read_record(self.path)
            parts, seconds, last = [record.outcomes], record.info["seconds"], record.info
        if not finished and self._has_checkpoint():
            parts += self._read_done(parts[0]["trial"] if parts else np.arange(0))
            paused, playing = self._read_playing()
            seconds = max(seconds, playing)
            last = read_json(self.path / MANIFEST) if (self.path / MANIFEST).exists() else last
        recent = seconds - last.get("seconds_before", 0.0)
        saved = Saved(parts, paused, seconds, recent, bool(last.get("code")), 0, self.read_remembered())
        was_mixed = any(note.startswith(MIXED) for note in last.get("notes") or ())
        return saved._replace(mixed_trials=last.get("mixed_trials", saved.regardless().mixed_trials * was_mixed))

    def _read_done(self, known: np.ndarray) -> Iterator[Outcomes]:
        for path in sorted(self._checkpoint.glob("done-*.npz")):
            with _advising(path):
                part = read_npz(path)
                new = ~np.isin(part["trial"], known)  # A kill can leave trials both here and in trials.npz.
                known = np.concatenate([known, part["trial"]])
                yield {name: array[new] for name, array in part.items()}

    def _read_playing(self) -> tuple[list[Paused], float]:
        if not (path := self._checkpoint / PLAYING).exists():
            return [], 0.0
        with _advising(path):
            arrays, paused = read_npz(path), []
            for group, t in enumerate(arrays["rounds_played"].tolist()):
                prefix = f"{group}/state/"
                state = {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
                paused.append(Paused(arrays[f"{group}/trial"], t, state))
            return paused, float(arrays["seconds"])

    def read_remembered(self) -> Remembered | None:
        """Return what the game remembered. Values that were made for other code, data or corrections are left out."""
        if not (path := self.path / REMEMBERED).exists():
            return None
        with _advising(path, "Delete that file and run the command again: what it held is worked out anew."):
            stored = read_json(path)
            is_stale = changes(stored, self._manifest) or stored["corrections"] != self._manifest.get("corrections")
            return {"values": {} if is_stale else dict(stored["values"]), "witness": stored["witness"]}

    def begin(self, verdict: Verdict, saved: Saved) -> None:
        """Claim the folder for a run that carries on from `saved`."""
        if verdict.discard:
            self._discard()
        with atomic.writing(self.path):
            if verdict.changed and not saved.paused:
                (self._checkpoint / PLAYING).unlink(missing_ok=True)
            if not saved.remembered:
                (self.path / REMEMBERED).unlink(missing_ok=True)
        self.drop_partial_files()
        history = {"notes": verdict.notes, "mixed_trials": saved.mixed_trials, "seconds_before": saved.seconds}
        atomic.replace(self.path / MANIFEST, as_json({**self._manifest, **history}))

    def remember(self, remembered: Remembered) -> None:
        """Store what the game has remembered, with what it was made for."""
        made_for = {key: self._manifest[key] for key in ("inputs", "code", "corrections")}
        atomic.replace(self.path / REMEMBERED, as_json({**made_for, **remembered}))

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
            done = join(list(newly_finished))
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
