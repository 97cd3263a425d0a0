"""Handing a sweep's jobs to one of Hydra's launchers."""

from pathlib import Path

from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, Request


def launch(composer: Composer, request: Request, jobs: list[Job], out: Path) -> dict[str, str]:
    """Run each job in `out / job.name`. Return why each that failed did so, by name."""
    raise NotImplementedError
