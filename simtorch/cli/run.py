"""One job, from its config to the library's calls."""

import contextlib
import dataclasses
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simtorch.api import resume
from simtorch.api.progress import Progress, showing_set_ups
from simtorch.api.run import Run
from simtorch.api.signals import stoppable
from simtorch.cli.build import build_match
from simtorch.cli.jobs import Job
from simtorch.game.perturbation import perturbation_notes
from simtorch.pulse import setting_up
from simtorch.reports.options import ReportOptions

BUILDING = "building the class and the players"
LONG_RUN = 2**20  # Trials × rounds, from which a faster way to play is worth knowing before the end.


def run_of(job: Job) -> Run:
    """Build a job's parts, or say why they cannot play."""
    ReportOptions(**job.config["report"])
    with setting_up(BUILDING):
        match, origin = build_match(job.config, job.settings)
    config = (
        {**origin.config, "report": {**origin.config["report"], "tuned": job.tuned}} if job.tuned else origin.config
    )
    return Run(match, job.settings, dataclasses.replace(origin, config=config, command=job.command, swept=job.swept))


def check_job(job: Job, path: Path | None, here: bool) -> bool:
    """Refuse a job that cannot run, and return whether `path` holds it finished. `here` also checks this machine."""
    with setting_up("checking the run"):
        return resume.check(run_of(job), path, here)


def run_job(job: Job, path: Path, label: str, called_off: Callable[[], bool] | None = None) -> dict[str, Any]:
    """Play whatever `path` lacks of the job, and return its summary.

    A launcher's worker gives `called_off`, which is asked after each step. It shares its terminal, so it draws no bar.
    """
    bar = False if called_off else None
    with showing_set_ups(label=label, bar=bar), contextlib.closing(Progress(label, bar)) as progress:
        with stoppable(BUILDING) if called_off else contextlib.nullcontext():  # A worker ignores signals otherwise.
            run = run_of(job)
        if run.settings.trials * run.match.game.horizon >= LONG_RUN:
            for note in perturbation_notes(run.match.learner, run.match.game):
                print(f"note    {note}", file=sys.stderr, flush=True)
        return resume.complete(run, path, progress.update, called_off or (lambda: False)).summary
