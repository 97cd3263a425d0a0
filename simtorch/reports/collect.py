"""Finding the whole runs below some folders, and saying what is wrong with the rest."""

import functools
import json
from pathlib import Path
from typing import Any

from simtorch.analysis.record import Record
from simtorch.errors import SimtorchError
from simtorch.reports import words
from simtorch.reports.options import ReportOptions
from simtorch.reports.runs import Reported, arrange, grouped
from simtorch.storage import shards
from simtorch.storage.formats import reading
from simtorch.storage.identity import identity
from simtorch.storage.results import SUMMARY, find_runs, read_record, read_summary

TUNINGS = ".tuning"  # In a sweep's folder, where the settings that were tried lie. They are no runs of the sweep.


def collect(folders: list[Path]) -> tuple[list[Reported], list[str]]:
    """Return the runs, with the shards of each joined, and one message for each problem. Reads one run at a time."""
    problems: list[str] = []
    summaries: dict[Path, dict[str, Any]] = {}
    keys: dict[Path, str] = {}
    for folder in _find(folders, problems):
        try:
            summary = read_summary(folder)
            with reading(folder / SUMMARY):
                _check(summary)
                config = summary["config"]
                trials = config["trials"] if config.get("shards", 1) > 1 else summary["trials"]
                keys[folder] = json.dumps([identity(summary), trials, config.get("shards", 1)], sort_keys=True)
            summaries[folder] = summary
        except SimtorchError as error:
            problems.append(str(error))

    runs: dict[str, tuple[Path, Reported]] = {}
    for group in grouped(keys, keys.get):
        sharded = summaries[group[0]]["config"].get("shards", 1) > 1
        for parts in [group] if sharded else [[folder] for folder in group]:
            try:
                run = _join(parts, problems) if sharded else _read(parts[0])
            except SimtorchError as error:
                problems.append(str(error))
                continue
            key = json.dumps([identity(run.summary), run.summary["trials"], *run.quantiles, run.regret], sort_keys=True)
            if key in runs:
                problems.append(f"{parts[0]} repeats the settings of {runs[key][0]}, so only that one is counted.")
            runs.setdefault(key, (parts[0], run))
    if not runs:
        raise SimtorchError("\n".join(["There is no whole run to report on.", *problems]))
    return arrange([run for _, run in runs.values()]), problems


def _find(folders: list[Path], problems: list[str]) -> list[Path]:
    found: dict[Path, Path] = {}
    for folder in folders:
        try:
            below = [run for run in find_runs([folder]) if TUNINGS not in run.relative_to(folder).parts]
        except SimtorchError as error:
            problems.append(str(error))
            continue
        if not below:
            problems.append(f"{folder} holds no run: there is no {SUMMARY} in it or below it.")
        found.update({run.resolve(): run for run in below})
    return list(found.values())


def _check(summary: dict[str, Any]) -> None:
    """Touch what only reports rely on, so that a damaged summary costs one run and not the report."""
    if summary["bound"] is not None:
        float(summary["bound"]["value"]), float(summary["bound"].get("stderr") or 0), summary["bound"]["source"]
    for exponent in (summary.get("rates") or {}).values():
        float(exponent)
    float(summary.get("logarithms") or 1), dict(summary.get("code", {}))
    if units := summary.get("units"):
        float(units["factor"]), units["measure"], units["label"]
    dict(summary.get("swept") or {}), list(summary.get("notes") or []), int(summary["config"].get("shards", 1))
    try:
        ReportOptions.of(summary)
    except SimtorchError as error:
        raise ValueError(str(error)) from error  # So that the message gains the file's name.


def _read(folder: Path) -> Reported:
    record = read_record(folder)
    with reading(folder):
        return Reported.of(record, functools.partial(read_record, folder), str(folder.resolve().parent))


def _join(folders: list[Path], problems: list[str]) -> Reported:
    """Treat shards as one run. If they do not merge, say why, and use the trials that are there."""
    load = functools.partial(shards.merge, folders)
    try:
        record = load()
    except SimtorchError as error:
        load = functools.partial(_partial, folders)
        record = load()
        used = words.counted(len(record.trial), "trial")
        problems.append(f"The shards beside {folders[0]} are reported with {used}. {error}")
    return Reported.of(record, load, str(folders[0].resolve().parent))


def _partial(folders: list[Path]) -> Record:
    """Join one copy of each shard that can be read."""
    records: dict[int, Record] = {}
    errors = []
    for folder in folders:
        try:
            record = read_record(folder)
            records.setdefault(record.info["config"].get("shard", 0), record)
        except SimtorchError as error:
            errors.append(str(error))
    if not records:
        raise SimtorchError(" ".join(errors))
    head = next(iter(records.values()))
    info = {**head.info, "seconds": sum(record.info["seconds"] for record in records.values())}
    return Record(info, head.rounds, shards.join([record.outcomes for record in records.values()]))
