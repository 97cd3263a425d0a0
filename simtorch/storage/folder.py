"""A run's folder while the run plays: its lock, its manifest and its checkpoints."""

import contextlib
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.game.paused import Paused
from simtorch.storage import atomic
from simtorch.storage.formats import as_json, as_npz, read_json, read_npz, reading
from simtorch.storage.identity import SELECTION, differences, identity
from simtorch.storage.lock import Lock
from simtorch.storage.results import MANIFEST, SUMMARY, TRIALS, read_record, read_summary

CHECKPOINT = "checkpoint"
PLAYING = "playing.npz"
REPLAY = "Delete that file and run the command again: only the trials in it are played anew."
OWN_FILES = (SUMMARY, MANIFEST, TRIALS, CHECKPOINT, "curve.csv", "regret.png", "regret.pdf", "report.html")


def require_vacant(folder: Path) -> None:
    """Refuse a folder in which a run's files would replace something."""
    if folder.exists() and not folder.is_dir():
        raise SimtorchError(f"{folder} is a file. Give a folder as `out`.")
    taken = [folder / name for name in OWN_FILES if (folder / name).exists()] + sorted(folder.glob(f"*/{MANIFEST}"))
    if taken:
        raise SimtorchError(
            f"{folder} already holds other results ({taken[0].relative_to(folder)}). Choose another `out`."
        )


class RunFolder:
    """Where one run is stored. Entering it takes a lock, which the system drops when the process ends.

    Finished trials go to checkpoint/done-N.npz, each once. The trials in play go to checkpoint/playing.npz.
    """

    def __init__(self, path: Path, manifest: Mapping[str, Any]) -> None:
        """`manifest` has the run's `config`, `inputs` and `device`."""
        self.path, self._manifest, self._checkpoint = path, manifest, path / CHECKPOINT

    def is_finished(self) -> bool:
        """Return whether this very run is complete. A folder that holds another is refused."""
        summary = read_summary(self.path) if (self.path / SUMMARY).exists() else None
        if summary:
            self._require_same(summary, self.path / SUMMARY)
            if _selection(summary) == _selection(self._manifest):
                return True
        if (self.path / MANIFEST).exists():
            with _advising(self.path / MANIFEST, "Move the run's folder away, or choose another `out`."):
                begun = read_json(self.path / MANIFEST)
                further = not summary or _selection(begun) != _selection(summary)
            if further:
                self._require_same(begun, self.path / MANIFEST)
        elif not summary:
            require_vacant(self.path)
        return False

    def _require_same(self, stored: Mapping[str, Any], path: Path) -> None:
        with reading(path):
            keys = ("shard", "shards", *_asking_less(stored, self._manifest["config"]))
            old, new = ({**identity(i), **{k: i["config"].get(k) for k in keys}} for i in (stored, self._manifest))
        if self._manifest["device"] is None:  # A launcher's job learns its device only once it starts.
            new["device"] = old.get("device")
        if differing := differences(old, new):
            raise SimtorchError(
                f"{self.path} holds another run. It has {', '.join(differing)}. Choose another `out`. A restart may "
                "change only batch_size, threads and checkpoint_seconds, or ask for more trials."
            )

    def __enter__(self) -> Self:
        with atomic.writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = Lock(self.path / ".lock")
            if not self._lock.take():
                raise SimtorchError(f"Another process is running in {self.path}. Wait for it, or choose another `out`.")
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def begin(self) -> tuple[list[dict[str, np.ndarray]], list[Paused], float]:
        """Claim the folder, and return what is saved: finished outcomes, paused trials, and the seconds spent."""
        finished, paused, seconds = [], [], 0.0
        if (self.path / SUMMARY).exists():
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
        for partial in self.path.rglob(f".*{atomic.PARTIAL}"):
            partial.unlink(missing_ok=True)
        atomic.replace(self.path / MANIFEST, as_json(self._manifest))
        return finished, paused, seconds

    def save(self, newly_finished: list[dict[str, np.ndarray]], paused: list[Paused], seconds: float) -> None:
        """Write a checkpoint. Finished trials go first, so they are kept even if the rest does not fit."""
        if newly_finished:
            done = {name: np.concatenate([part[name] for part in newly_finished]) for name in newly_finished[0]}
            atomic.replace(self._checkpoint / f"done-{done['trial'].min()}.npz", as_npz(done))
        arrays: dict[str, Any] = {
            "seconds": seconds,
            "rounds_played": np.array([group.t for group in paused], np.int64),
        }
        for index, group in enumerate(paused):
            arrays[f"{index}/trial"] = group.trial
            arrays.update({f"{index}/state/{name}": array for name, array in (group.state or {}).items()})
        atomic.replace(self._checkpoint / PLAYING, as_npz(arrays))

    def drop_checkpoint(self) -> None:
        """Remove the checkpoint, once the results are stored."""
        shutil.rmtree(self._checkpoint, ignore_errors=True)


def _selection(info: Mapping[str, Any]) -> list[Any]:
    return [info["config"].get(key) for key in SELECTION]


def _asking_less(stored: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Return the keys by which the `new` config could ask for fewer trials than a summary or manifest stands for."""
    old = stored["config"]
    keys = ["trials"] if new["trials"] < old["trials"] else []
    if old.get("max_trials") and new["max_trials"]:
        keys += ["max_trials"] if new["max_trials"] < stored.get("trials", old["max_trials"]) else []
        keys += ["target_stderr"] if new["target_stderr"] > old["target_stderr"] else []
    elif old.get("max_trials") and new["trials"] < stored.get("trials", old["max_trials"]):
        keys += ["target_stderr", "max_trials"]
    return keys


@contextlib.contextmanager
def _advising(path: Path, advice: str = REPLAY) -> Iterator[None]:
    try:
        with reading(path):
            yield
    except SimtorchError as error:
        raise SimtorchError(f"{error} {advice}") from error
