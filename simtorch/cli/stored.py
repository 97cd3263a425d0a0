"""The commands that work on stored runs: `report` and `merge`."""

import sys
from pathlib import Path

from simtorch.analysis.record import Record
from simtorch.api import outcome, views
from simtorch.errors import SimtorchError
from simtorch.reports.page import Report
from simtorch.reports.report import write_report
from simtorch.storage import atomic, shards
from simtorch.storage.folder import REMEMBERED, require_vacant
from simtorch.storage.results import find_runs, write_record


def report(folders: list[Path], out: Path | None, band: str | None = None) -> None:
    """Compare the runs below `folders`, and print the findings."""
    announce(write_report(folders, out or folders[0], band))


def announce(written: Report) -> None:
    """Print a report's problems, its findings and where it is."""
    for problem in written.problems:
        print(f"warning: {problem}", file=sys.stderr)
    for finding in written.findings:
        print(f"found   {finding}")
    print(f"files   {written.path.parent}\nreport  {written.path}")


def merge(folders: list[Path], out: Path, regardless: bool = False) -> None:
    """Join the shards below `folders` into one run in `out`."""
    require_vacant(out)
    found = find_runs(folders)
    if not found:
        raise SimtorchError(f"There are no runs below {', '.join(map(str, folders))}.")
    merged = shards.merge(found, regardless)
    info = {**merged.info, "config": {**merged.info["config"], "out": str(out)}, "swept": {}}
    record = Record(info, merged.rounds, merged.outcomes)
    write_record(record, out)
    if "mixed_trials" not in info and (remembered := found[0] / REMEMBERED).exists():
        atomic.replace(out / REMEMBERED, remembered.read_bytes())
    views.draw(record, out)
    print("\n".join([f"Merged {len(found)} shards.", *outcome.describe(record.summary), f"files   {out}"]))
