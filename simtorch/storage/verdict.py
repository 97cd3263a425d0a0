"""Whether a run may carry on from what a folder holds."""

from pathlib import Path
from typing import Any, NamedTuple

from simtorch.errors import SimtorchError
from simtorch.settings import LEAST_SAMPLE, Target
from simtorch.storage.identity import (
    MIXED,
    SELECTION,
    Info,
    changes,
    differences,
    listed,
    missing_corrections,
    mixed_note,
    settings,
)

AGAIN = "To discard it and start again, set on_change=restart."
UNREPEATABLE = " If nothing has changed, the code does not repeat its own trials, and `simtorch.check` says why."


class Verdict(NamedTuple):
    """What is to be done with a stored run."""

    finished: bool = False
    discard: bool = False
    changed: bool = False  # Whether it goes on regardless of a change in code or data.
    notes: tuple[str, ...] = ()  # For the summary, on how its trials came about.

    def joined(self, other: "Verdict") -> "Verdict":
        """Return the verdict on a finished run together with its unfinished extension."""
        notes = tuple(dict.fromkeys((*self.notes, *other.notes)))
        return Verdict(False, self.discard or other.discard, other.changed, notes)


def judge(folder: Path, stored: Info, new: Info, played: bool = True, replayed: str | None = None) -> Verdict:
    """Compare a `stored` summary or manifest with a `new` manifest, or refuse.

    `played` is whether it has trials, and `replayed` what differed when some were played again.
    """
    on_change = new["config"].get("on_change")
    differing = differences(*settings(stored, new, also=("shard", "shards", *_asking_less(stored, new["config"]))))
    corrections, changed = (missing_corrections(stored, new), changes(stored, new)) if played else ([], [])
    if played and replayed:
        whose = f"the code of the {next(iter(new['code']))}" if len(new["code"]) == 1 else "your code"
        changed.append(f"{whose}, or what it reads ({replayed})")
    mixed = [note for note in stored.get("notes") or () if played and note.startswith(MIXED)]
    if on_change == "restart" and (differing or corrections or changed or mixed):
        return Verdict(discard=True)
    if differing:
        raise SimtorchError(
            f"{folder} holds another run. It has {', '.join(differing)}. A run that carries on may change only "
            f"batch_size, threads and checkpoint_seconds, or ask for more trials. Choose another `out`. {AGAIN}"
        )
    if corrections:
        raise SimtorchError(
            f"{folder} holds a run of a game whose results have been corrected since: {listed(corrections)}. "
            f"It still opens, but cannot be carried on. Choose another `out`. {AGAIN}"
        )
    fits = stored.get("sizes", new["sizes"]) == new["sizes"]
    if changed and not (fits and on_change == "continue"):
        regardless = " To keep its trials and go on regardless, set on_change=continue." if fits else ""
        raise SimtorchError(
            f"{folder} holds another run: there is a change in {', '.join(changed)}. Choose another `out`. "
            f"{AGAIN}{regardless}{UNREPEATABLE if replayed else ''}"
        )
    return Verdict(changed=bool(changed), notes=(*mixed, *mixed_note(changed)))


def selection(info: Info) -> list[Any]:
    """Return the settings that say which trials are played."""
    return [info["config"].get(key) for key in SELECTION]


def is_enough(summary: Info, new: Info) -> bool:
    """Return whether a finished run has all the trials that are asked for. Too few cannot have shown a precision."""
    least = min(LEAST_SAMPLE, new["config"]["max_trials"] or 0)
    return selection(summary) == selection(new) and summary["trials"] >= least


def _asking_less(stored: Info, new: Info) -> list[str]:
    """Return the keys by which the `new` config could ask for fewer trials than a summary or manifest stands for."""
    old = stored["config"]
    keys = ["trials"] if new["trials"] < old["trials"] else []
    if old.get("max_trials") and new["max_trials"]:
        before, now = Target.of(old["target_stderr"]), Target.of(new["target_stderr"])
        keys += ["max_trials"] if new["max_trials"] < stored.get("trials", old["max_trials"]) else []
        keys += ["target_stderr"] if now.relative == before.relative and now.size > before.size else []
    elif old.get("max_trials") and new["trials"] < stored.get("trials", old["max_trials"]):
        keys += ["target_stderr", "max_trials"]
    return keys
