"""What a launcher runs for each job, in a process that may be on another machine."""

import contextlib
import functools
import itertools
import os
import pickle
import platform
import signal
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil
import torch

from simtorch.api.signals import Repeater, Stopped, signal_main_thread
from simtorch.cli.build import find_modules_in
from simtorch.cli.jobs import Job
from simtorch.cli.run import run_job
from simtorch.errors import SimtorchError
from simtorch.game import cards
from simtorch.game.machine import count_gpus, shared_by
from simtorch.storage import atomic
from simtorch.storage.lock import Lock


@dataclass(frozen=True)
class Launch:
    """What the jobs of one launching command share."""

    out: Path
    folder: Path  # For this launch's logs and notes.
    cwd: Path
    config_dirs: list[Path]
    holds_gpu: bool = False  # Whether a scheduler sets a GPU aside for each job.
    workers: int = 0  # How many share the launching machine; 0 where a scheduler divides the resources.
    parent: int = 0  # The process of the launching command.

    @property
    def go_ahead(self) -> Path:
        """Workers on the launching machine play while this file exists. Removing it works on a full disk too."""
        return self.folder / "go-ahead"

    def is_called_off(self) -> bool:
        """Return whether the command was stopped or killed. A worker that played on would block its restart."""
        return bool(self.workers) and not (_is_alive(self.parent) and self.go_ahead.exists())

    def stop_if_called_off(self) -> None:
        """Turn that into a signal to this worker, since a long set-up heeds nothing else."""
        if self.is_called_off():
            signal_main_thread(signal.SIGTERM)


_process = functools.cache(psutil.Process)  # One that is kept notices when its number passes to another process.


def _is_alive(pid: int) -> bool:
    """`os.getppid` cannot tell: in a virtual environment on Windows, another process stands between the two."""
    try:
        return _process(pid).is_running() and _process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@dataclass(frozen=True)
class Task:
    """One job, composed and checked, with all that its process needs and nothing of the other jobs."""

    launch: Launch
    index: int
    job: Job
    environment: dict[str, str]  # Hydra's `hydra.job.env_set`.

    def __call__(self) -> None:
        """Run the job in a process of its own, where a signal fails this job alone."""
        try:
            self.attempt()
        except Stopped as stop:
            self._note(stop.message)

    def attempt(self) -> None:
        """Run the job. A failure is noted and not raised, as a launcher would abandon the other jobs."""
        try:
            if not self.launch.is_called_off():
                with _environment(self.environment):
                    self._run()
        except Exception as error:
            if not isinstance(error, SimtorchError):
                traceback.print_exc()
            self._note(str(error) if isinstance(error, SimtorchError) else f"{type(error).__name__}: {error}")

    def failure(self) -> str | None:
        """Return why the job failed, if it lived to say so."""
        with contextlib.suppress(OSError):
            return self._note_file.read_text(encoding="utf-8")
        return None

    def store(self) -> None:
        """Leave the task where another process finds it by its number."""
        path = stored_task(self.launch.folder, self.index)
        with atomic.writing(path):
            path.write_bytes(pickle.dumps(self))

    @property
    def _note_file(self) -> Path:
        return self.launch.folder / f"failed-{self.index}.txt"

    def _run(self) -> None:
        launch, job, gpus = self.launch, self.job, count_gpus()
        if launch.holds_gpu and job.settings.device == "auto" and not gpus:
            raise SimtorchError(f"The job holds a GPU on {platform.node()}, and cannot use it. {cards.why_none()}")
        os.chdir(launch.cwd)
        find_modules_in(launch.config_dirs)
        if gpus > 1 and job.settings.device in ("auto", "cuda"):
            torch.cuda.set_device(_seat(launch.folder)[0] % gpus)
        try:
            with shared_by(launch.workers or 1):
                run_job(job, launch.out / job.name, job.name, launch.is_called_off)
        finally:
            torch.cuda.empty_cache()
        print(f"{job.name}: done", file=sys.stderr, flush=True)

    def _note(self, reason: str) -> None:
        if not self.launch.is_called_off():
            print(f"{self.job.name}: failed" + ("" if self.launch.workers else f": {reason}"), file=sys.stderr)
        with contextlib.suppress(OSError):
            self._note_file.write_text(reason, encoding="utf-8")


def stored_task(folder: Path, index: int) -> Path:
    """Return where a launch keeps the task of that number."""
    return folder / f"{index}.task"


def run_stored(path: Path) -> None:
    """Run a stored task. Its file stays until it has ended, since a job that is requeued starts from it again."""
    task = pickle.loads(path.read_bytes())
    watch = Repeater(task.launch.stop_if_called_off)
    try:
        watch.begin()
        task()
    finally:
        watch.stop()
    path.unlink(missing_ok=True)


@contextlib.contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


@functools.cache
def _seat(folder: Path) -> tuple[int, Lock]:
    """Return the lowest number that no other process of this launch holds on this machine, and keep it for life."""
    seats = ((number, Lock(folder / f"seat-{platform.node()}-{number}")) for number in itertools.count())
    return next((number, lock) for number, lock in seats if lock.take())
