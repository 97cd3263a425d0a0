"""Splitting a run's trials into shards, and joining them again."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from simtorch.analysis.record import Record
from simtorch.errors import SimtorchError
from simtorch.storage.identity import differences, identity
from simtorch.storage.results import read_record, read_summary


def trials_of(trials: int, shard: int, shards: int) -> np.ndarray:
    """Return one shard's trial numbers. They are dealt in turn, so more trials never move one to another shard."""
    return np.arange(shard, trials, shards)


def join(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join the outcomes of disjoint sets of trials, in trial order. Empties `parts`, to free each as it is copied."""
    trial = np.sort(np.concatenate([part["trial"] for part in parts]))
    joined = {name: np.empty((len(trial), *array.shape[1:]), array.dtype) for name, array in parts[0].items()}
    while parts:
        part = parts.pop()
        rows = np.searchsorted(trial, part["trial"])
        for name, array in part.items():
            joined[name][rows] = array
    return joined


def merge(folders: list[Path]) -> Record:
    """Join the shards in `folders` into the run that one job would have made, or say what is wrong with them."""
    summaries = {folder: read_summary(folder) for folder in folders}
    settings = {
        folder: {**identity(summary), **{key: summary["config"].get(key, 1) for key in ("trials", "shards")}}
        for folder, summary in summaries.items()
    }
    first = folders[0]
    for folder in folders[1:]:
        if differing := differences(settings[folder], settings[first]):
            raise SimtorchError(f"Mismatched shards: {folder} differs from {first} in {', '.join(differing)}.")
    holders = defaultdict(list)
    for folder, summary in summaries.items():
        holders[summary["config"].get("shard", 0)].append(str(folder))
    shards = settings[first]["shards"]
    problems = [f"shard {k} is repeated, in {' and '.join(at)}" for k, at in sorted(holders.items()) if len(at) > 1]
    if missing := [str(k) for k in range(shards) if k not in holders]:
        problems.append(f"missing shard{'s' * (len(missing) > 1)} {', '.join(missing)} (of shards={shards})")
    if problems:
        raise SimtorchError(f"Cannot merge: {'; '.join(problems)}.")

    head = read_record(first)
    outcomes = join([head.outcomes, *(read_record(folder).outcomes for folder in folders[1:])])
    if not np.array_equal(outcomes["trial"], np.arange(settings[first]["trials"])):
        raise SimtorchError(f"Cannot merge: the shards beside {first} do not hold each trial exactly once.")
    command = head.info.get("command")
    info = {
        **head.info,
        "config": {**head.info["config"], "shard": 0, "shards": 1},
        "seconds": sum(summary["seconds"] for summary in summaries.values()),
        "command": command and " ".join(w for w in command.split(" ") if not w.startswith(("shard=", "shards="))),
    }
    return Record(info, head.rounds, outcomes)
