"""What a launcher runs for each job, in a process that may be on another machine."""

import contextlib
import functools
import itertools
import os
import platform
import signal
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path

import torch
from omegaconf import DictConfig

from simtorch.api.signals import SIGNALS, Stopped
from simtorch.cli.build import find_modules_in
from simtorch.cli.jobs import Job
from simtorch.cli.run import run_job
from simtorch.errors import SimtorchError
from simtorch.game.machine import count_gpus, shared_by
from simtorch.storage.lock import Lock

INDEX = "job_index"  # The one override that a launcher is given for each job.


@dataclass(frozen=True)
class Task:
    """Hydra's task function. The jobs are composed and checked already, so its config only says which to run."""

    jobs: list[Job]
    out: Path
    folder: Path  # For this launch's logs and notes.
    cwd: Path
    config_dirs: list[Path]
    workers: int = 0  # How many share the launching machine; 0 where a scheduler divides the resources.
    parent: int = 0  # The process that started those workers.

    @property
    def go_ahead(self) -> Path:
        """Workers on the launching machine play while this file exists. Removing it works on a full disk too."""
        return self.folder / "go-ahead"

    def failure(self, index: int) -> str | None:
        """Return why a job failed, if it lived to say so."""
        with contextlib.suppress(OSError):
            return (self.folder / f"failed-{index}.txt").read_text(encoding="utf-8")
        return None

    def __call__(self, config: DictConfig) -> None:
        """Run one job. A failure is noted and not raised, as a launcher would abandon the other jobs."""
        index = config[INDEX]
        if self.workers and os.getpid() != self.parent:
            for number in SIGNALS:  # Ctrl-C reaches idle workers too, and joblib kills them all if one dies.
                signal.signal(number, signal.SIG_IGN)
        try:
            if not self._is_called_off():
                self._run(self.jobs[index])
        except Stopped as stop:
            self._note(index, stop.message)
        except Exception as error:
            if not isinstance(error, SimtorchError):
                traceback.print_exc()
            self._note(index, str(error) if isinstance(error, SimtorchError) else f"{type(error).__name__}: {error}")

    def _run(self, job: Job) -> None:
        os.chdir(self.cwd)
        find_modules_in(self.config_dirs)
        if (gpus := count_gpus()) > 1 and job.settings.device in ("auto", "cuda"):
            torch.cuda.set_device(_seat(self.folder)[0] % gpus)
        try:
            with shared_by(self.workers or 1):
                run_job(job, self.out / job.name, job.name, self._is_called_off)
        finally:
            torch.cuda.empty_cache()
        print(f"{job.name}: done", file=sys.stderr, flush=True)

    def _is_called_off(self) -> bool:
        """Whether the command was stopped or killed. A worker that played on would block its restart."""
        return bool(self.workers) and not (self.parent in (os.getpid(), os.getppid()) and self.go_ahead.exists())

    def _note(self, index: int, reason: str) -> None:
        if not self._is_called_off():
            print(f"{self.jobs[index].name}: failed" + ("" if self.workers else f": {reason}"), file=sys.stderr)
        with contextlib.suppress(OSError):
            (self.folder / f"failed-{index}.txt").write_text(reason, encoding="utf-8")


@functools.cache
def _seat(folder: Path) -> tuple[int, Lock]:
    """Return the lowest number that no other process of this launch holds on this machine, and keep it for life."""
    seats = ((number, Lock(folder / f"seat-{platform.node()}-{number}")) for number in itertools.count())
    return next((number, lock) for number, lock in seats if lock.take())
