"""One job, from its config to the library's calls."""

import contextlib
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simtorch.api import resume
from simtorch.api.progress import Progress
from simtorch.api.run import Run
from simtorch.cli.build import build_match
from simtorch.cli.jobs import Job
from simtorch.reports.options import ReportOptions


def run_of(job: Job) -> Run:
    """Build a job's parts, or say why they cannot play."""
    ReportOptions(**job.config["report"])
    match, origin = build_match(job.config, job.settings)
    return Run(match, job.settings, dataclasses.replace(origin, command=job.command, swept=job.swept))


def check_job(job: Job, path: Path | None, here: bool) -> bool:
    """Refuse a job that cannot run, and return whether `path` holds it finished. `here` also checks this machine."""
    return resume.check(run_of(job), path, here)


def run_job(job: Job, path: Path, label: str, called_off: Callable[[], bool] | None = None) -> dict[str, Any]:
    """Play whatever `path` lacks of the job, and return its summary.

    A launcher's worker gives `called_off`, which is asked after each step. It shares its terminal, so it draws no bar.
    """
    with contextlib.closing(Progress(label, bar=False if called_off else None)) as progress:
        return resume.complete(run_of(job), path, progress.update, called_off or (lambda: False)).summary
