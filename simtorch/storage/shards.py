"""Splitting a run's trials into shards, and joining them again."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from simtorch.analysis.record import LOGGED, SUMMED, Record
from simtorch.errors import SimtorchError
from simtorch.storage.formats import reading
from simtorch.storage.identity import changes, differences, listed, missing_corrections, mixed_note, settings
from simtorch.storage.results import SUMMARY, read_record, read_summary
from simtorch.storage.witness import disputed, partly_checked

Outcomes = dict[str, np.ndarray]  # As `Record.outcomes`.
Summaries = dict[Path, dict[str, Any]]
AGAIN, REGARDLESS = "Play the older shards again", ", or add --regardless to merge them as they are"
OWN_CODE = "your code, or what it reads"


def trials_of(trials: int, shard: int, shards: int) -> np.ndarray:
    """Return one shard's trial numbers. They are dealt in turn, so more trials never move one to another shard."""
    return np.arange(shard, trials, shards)


def join(parts: list[Outcomes]) -> Outcomes:
    """Join the outcomes of disjoint sets of trials, in trial order. Empties `parts`, to free each as it is copied."""
    trial = np.sort(np.concatenate([part["trial"] for part in parts]))
    joined: Outcomes = {}
    forms = {key: (array.shape[1:], array.dtype) for part in parts for key, array in part.items()}
    for key, (shape, dtype) in sorted(forms.items()):
        joined[key] = np.empty((len(trial), *shape), dtype)
        if not all(key in part for part in parts):
            joined[key][:] = _never_logged(key, parts)
    while parts:
        part = parts.pop()
        rows = np.searchsorted(trial, part["trial"])
        for name, array in part.items():
            joined[name][rows] = array
    return joined


def _never_logged(key: str, parts: list[Outcomes]) -> float:
    """Return what the outcome `key` is in a batch that lacks it."""
    if key.startswith(SUMMED):
        return True
    return 0 if any(SUMMED + key.removeprefix(LOGGED) in part for part in parts) else np.nan


def merge(folders: list[Path], regardless: bool = False) -> Record:
    """Join the shards in `folders` into the run that one job would have made, or say what is wrong with them.

    `regardless` lets the user's code and input files differ between them.
    """
    summaries = {folder: read_summary(folder) for folder in folders}
    first = max(folders, key=lambda folder: "code" in summaries[folder])  # One that can be compared, if any can.
    whole = summaries[first]["config"]
    changed = [name for folder in folders for name in _compare(summaries, folder, first, regardless)]
    holders = defaultdict(list)
    for folder, summary in summaries.items():
        holders[summary["config"].get("shard", 0)].append(str(folder))
    shards = whole.get("shards", 1)
    problems = [f"shard {k} is repeated, in {' and '.join(at)}" for k, at in sorted(holders.items()) if len(at) > 1]
    if missing := [str(k) for k in range(shards) if k not in holders]:
        problems.append(f"missing shard{'s' * (len(missing) > 1)} {', '.join(missing)} (of shards={shards})")
    if problems:
        raise SimtorchError(f"Cannot merge: {'; '.join(problems)}.")

    head = read_record(first)
    outcomes = join([head.outcomes, *(read_record(folder).outcomes for folder in folders if folder != first)])
    if not np.array_equal(outcomes["trial"], np.arange(whole["trials"])):
        raise SimtorchError(f"Cannot merge: the shards beside {first} do not hold each trial exactly once.")
    changed = changed or _compare_witnesses(summaries, outcomes, head.rounds, regardless)
    command = head.info.get("command")
    notes = [*(note for summary in summaries.values() for note in summary.get("notes") or ()), *mixed_note(changed)]
    notes += [] if changed else _unwitnessed(summaries)
    mixed = [whole["trials"] if changed else summary.get("mixed_trials", 0) for summary in summaries.values()]
    info = {
        **{key: value for key, value in head.info.items() if key != "witness"},
        **({"mixed_trials": max(mixed)} if any(mixed) else {}),
        "notes": list(dict.fromkeys(notes)),
        "config": {**head.info["config"], "shard": 0, "shards": 1},
        "seconds": sum(summary["seconds"] for summary in summaries.values()),
        "command": command and " ".join(w for w in command.split(" ") if not w.startswith(("shard=", "shards="))),
    }
    return Record(info, head.rounds, outcomes)


def _compare(summaries: Summaries, folder: Path, first: Path, regardless: bool) -> list[str]:
    """Refuse a shard that is not of the same run as the `first`, and return the changes that are let pass."""
    one, other, start = summaries[folder], summaries[first], f"Mismatched shards: {folder} differs from {first} in"
    if differing := differences(*settings(one, other, also=("trials", "shards"))):
        raise SimtorchError(f"{start} {', '.join(differing)}.")
    if corrections := missing_corrections(one, other) + missing_corrections(other, one):
        raise SimtorchError(f"{start} a result that has been corrected: {listed(corrections)}. Play the older again.")
    changed = changes(one, other)
    if changed and not (regardless and one.get("sizes") == other.get("sizes")):
        raise SimtorchError(f"{start} {', '.join(changed)}. {AGAIN}{'' if regardless else REGARDLESS}.")
    return changed


def _compare_witnesses(summaries: Summaries, outcomes: Outcomes, rounds: np.ndarray, regardless: bool) -> list[str]:
    """Refuse a shard that got other numbers for another's trials, and return the change if it is let pass."""
    by_number = {summary["config"].get("shard", 0): folder for folder, summary in summaries.items()}
    for folder, summary in summaries.items():
        with reading(folder / SUMMARY):
            trials = disputed(summary["witness"], outcomes, rounds) if summary.get("witness") else []
        trials = [k for k in trials if k >= summaries[by_number[k % len(summaries)]].get("mixed_trials", 0)]
        if trials and not regardless:
            raise SimtorchError(
                f"Mismatched shards: {folder} differs from {by_number[trials[0] % len(summaries)]} in {OWN_CODE}. "
                f"Both played trial {trials[0]}, and got different numbers. {AGAIN}{REGARDLESS}."
            )
        if trials:
            return [OWN_CODE]
    return []


def _unwitnessed(summaries: Summaries) -> list[str]:
    """Return the notes on what the shards' witnesses do not cover."""
    witnesses = [summary["witness"] for summary in summaries.values() if summary.get("witness")]
    if not witnesses:
        return []
    horizon = next(iter(summaries.values()))["horizon"]
    notes = partly_checked(min(witness["round"] for witness in witnesses), horizon)
    covered = {trial % len(summaries) for witness in witnesses for trial in witness["trial"]}
    if any(not (summary.get("witness") or summary["config"]["shard"] in covered) for summary in summaries.values()):
        notes.append("It could not be checked that all the shards were played with the same code.")
    return notes
