"""The files of a finished run: trials.npz, curve.csv, logged.csv and summary.json."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simtorch.analysis.record import DERIVED, Record
from simtorch.analysis.statistics import curve
from simtorch.errors import SimtorchError
from simtorch.storage import atomic
from simtorch.storage.formats import FORMAT_VERSION, as_csv, as_json, as_npz, read_json, read_npz, reading
from simtorch.storage.witness import curves

SUMMARY = "summary.json"
TRIALS = "trials.npz"
MANIFEST = "run.json"  # Written first. With no summary beside it, the run is unfinished.
EARLIER = ".summary-before-extension.json"  # Stands in while more trials are moved into place.
TABLES = CURVE, LOGGED_CURVES = "curve.csv", "logged.csv"
PICTURES = ("logged.pdf", "logged.png", "regret.pdf", "regret.png")


def write_record(record: Record, folder: Path, views: Mapping[str, bytes] | None = None) -> None:
    """Write a run's numbers, and then any `views`. The summary ends the numbers: it marks the run complete.

    An earlier summary steps aside first, so that none ever lies beside trials that it does not count.
    """

    def step_aside() -> None:
        with atomic.writing(folder / SUMMARY):
            if (folder / SUMMARY).exists():
                (folder / SUMMARY).replace(folder / EARLIER)
            for name in PICTURES:
                (folder / name).unlink(missing_ok=True)

    header, rows = _curve_rows(record.rounds, record.regret)
    tables = {folder / CURVE: as_csv(header, rows).replace("\r\n", "\n").encode()}
    if record.logged:
        rows = [[name, *row] for name, array in record.logged.items() for row in _curve_rows(record.rounds, array)[1]]
        tables[folder / LOGGED_CURVES] = as_csv(["name", *header], rows).encode(errors="backslashreplace")
    atomic.replace_all(
        {
            folder / TRIALS: as_npz({"rounds": record.rounds, **record.outcomes}),
            **tables,
            folder / SUMMARY: as_json(record.summary),
        },
        step_aside,
    )
    (folder / EARLIER).unlink(missing_ok=True)
    write_views(folder, views or {})


def _curve_rows(rounds: np.ndarray, values: np.ndarray) -> tuple[list[str], list[list[Any]]]:
    """Return the header, and a row for each recorded round, of the statistics of `values` [B, R]."""
    with np.errstate(all="ignore"):  # A logged value may be infinite.
        columns = curve(rounds, values)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    cells = [[*(None if math.isnan(value) else value for value in row), FORMAT_VERSION] for row in rows]
    return [*columns, "format_version"], cells


def write_views(folder: Path, views: Mapping[str, bytes]) -> None:
    """Write a run's views by their relative names. The picture goes last, so it shows that all were tried."""
    atomic.replace_all({folder / name: views[name] for name in sorted(views, key=PICTURES[-1].__eq__)})


def find_summary(folder: Path) -> Path | None:
    """Return the file that sums up the trials that a folder has stored, if it has any."""
    return next((folder / name for name in (SUMMARY, EARLIER) if (folder / name).exists()), None)


def read_summary(folder: Path) -> dict[str, Any]:
    """Read a finished run's summary, without its trials."""
    if not (path := find_summary(folder)):
        if (folder / MANIFEST).exists():
            raise SimtorchError(f"{folder} holds an unfinished run. Run its command again to finish it.")
        raise SimtorchError(f"{folder} holds no run: it has no {SUMMARY}.")
    summary = read_json(path)
    with reading(path):
        # Touch what every reader relies on, so that a gap is reported here.
        int(summary["trials"]), int(summary["horizon"]), float(summary["regret"]["mean"])
        dict(summary["parameters"]), dict(summary["inputs"]), float(summary["seconds"]), summary["bound"]
        [summary["config"][part]["name"] for part in ("hypotheses", "learner", "adversary")]
    return summary


def read_record(folder: Path) -> Record:
    """Read a finished run."""
    summary = read_summary(folder)
    arrays = read_npz(folder / TRIALS)
    with reading(folder / TRIALS):
        rounds = arrays.pop("rounds")
        # A run that was killed while it stored further trials has more of them than its summary counts.
        outcomes = {name: array[: summary["trials"]] for name, array in arrays.items()}
        lengths = {len(outcomes[name]) for name in ("trial", "best_loss", "oracle_calls")}
        if outcomes["regret"].shape != (summary["trials"], len(rounds)) or lengths != {summary["trials"]}:
            raise ValueError(f"it does not hold the {summary['trials']} trials that {SUMMARY} counts")
        if any(array.shape != outcomes["regret"].shape for array in curves(outcomes).values()):
            raise ValueError("a logged quantity does not have a value for each trial and recorded round")
    return Record({key: value for key, value in summary.items() if key not in DERIVED}, rounds, outcomes)


def find_runs(folders: list[Path]) -> list[Path]:
    """Return every run's folder at or below `folders`, finished or not, each once."""
    found: dict[Path, Path] = {}
    for folder in folders:
        if not folder.is_dir():
            raise SimtorchError(f"{folder} is not a folder.")
        for marker in sorted([*folder.rglob(SUMMARY), *folder.rglob(MANIFEST)]):
            found.setdefault(marker.parent.resolve(), marker.parent)
    return list(found.values())
