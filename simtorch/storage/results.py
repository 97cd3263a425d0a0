"""The files of a finished run: trials.npz, curve.csv and summary.json."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simtorch.analysis.record import DERIVED, Record
from simtorch.analysis.statistics import curve
from simtorch.errors import SimtorchError
from simtorch.storage import atomic
from simtorch.storage.formats import FORMAT_VERSION, as_json, as_npz, read_json, read_npz, reading

SUMMARY = "summary.json"
TRIALS = "trials.npz"
MANIFEST = "run.json"  # Written first. With no summary beside it, the run is unfinished.
EARLIER = ".summary-before-extension.json"  # Stands in while more trials are moved into place.
PICTURES = ("regret.pdf", "regret.png")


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

    columns = curve(record.rounds, record.regret)
    lines = [",".join([*columns, "format_version"])]
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        lines.append(",".join([*("" if math.isnan(value) else repr(value) for value in row), str(FORMAT_VERSION)]))
    atomic.replace_all(
        {
            folder / TRIALS: as_npz({"rounds": record.rounds, **record.outcomes}),
            folder / "curve.csv": "\n".join(lines) + "\n",
            folder / SUMMARY: as_json(record.summary),
        },
        step_aside,
    )
    (folder / EARLIER).unlink(missing_ok=True)
    write_views(folder, views or {})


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
