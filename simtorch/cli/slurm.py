"""Waiting for every job of a Slurm array, however each ends."""

import contextlib
import signal
from collections.abc import Callable, Iterator
from pathlib import Path

from simtorch.api.signals import Stopped
from simtorch.errors import SimtorchError

POLL_SECONDS = 60  # At most. submitit asks more often while the jobs are young.


def run_array(start: Callable[[], object], folder: Path) -> str:
    """Submit the jobs and wait for all. Return what to say of a job that ended without a word."""
    from submitit import SlurmJob

    try:
        with _watching_the_queue():
            try:
                start()
            except Exception as error:  # Hydra's launcher gives up at the first job that was killed.
                if not _submitted(folder):
                    cause = str(error).strip().splitlines() or [type(error).__name__]
                    raise SimtorchError(f"Slurm did not take the jobs: {' '.join(cause[:3])}") from error
                for job_id in _submitted(folder):
                    SlurmJob(folder / "%j", job_id).wait()
    except KeyboardInterrupt:
        arrays = " ".join(sorted({job_id.partition("_")[0] for job_id in _submitted(folder)}))
        left = f"Slurm goes on with the jobs; `scancel {arrays}` ends them." if arrays else "See `squeue` for its jobs."
        raise Stopped(signal.SIGINT, left) from None
    for pickle in folder.glob("*/*.pkl"):  # submitit's way to pass a job and its result.
        pickle.unlink(missing_ok=True)
    return f"It was cancelled or killed, perhaps for lack of memory: see its log in {folder}."


def _submitted(folder: Path) -> list[str]:
    return [path.parent.name for path in folder.glob("*/*_submitted.pkl")]


@contextlib.contextmanager
def _watching_the_queue() -> Iterator[None]:
    """Have submitit ask squeue. It asks sacct, and so waits for ever on a killed job where there is no accounting."""
    from submitit.slurm.slurm import SlurmInfoWatcher, SlurmJob

    class Watcher(SlurmInfoWatcher):
        def _make_command(self) -> list[str]:
            return ["squeue", "--me", "--all", "--array", "--noheader", "--format=%i"]

        def read_info(self, string: bytes | str) -> dict[str, dict[str, str]]:
            queued = set((string if isinstance(string, str) else string.decode()).split())
            return {job_id: {"State": "RUNNING" if job_id in queued else "ENDED"} for job_id in self._registered}

    before, SlurmJob.watcher = SlurmJob.watcher, Watcher(delay_s=POLL_SECONDS)
    try:
        yield
    finally:
        SlurmJob.watcher = before
