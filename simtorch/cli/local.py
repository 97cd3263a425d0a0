"""Running a sweep's jobs side by side on this machine, in workers that live and die apart.

The pools of joblib and of the standard library end every worker when one dies. Here the launch's folder is the queue:
a worker takes a stored task by renaming it, so the file that a dead worker leaves names the one job that was lost.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from simtorch.api.signals import SIGNALS, HeldSignals
from simtorch.cli.worker import Launch, Task, run_stored, stored_task
from simtorch.storage import atomic

TICK_SECONDS = 0.1


def run(tasks: list[Task], timeout: float | None = None) -> dict[int, str]:
    """Run the tasks, each for `timeout` seconds at most. Return, by number, what became of those that were lost."""
    launch = tasks[0].launch
    with atomic.writing(launch.go_ahead):
        launch.go_ahead.touch()
    if launch.workers == 1:
        for task in tasks:
            task.attempt()
        return {}
    with HeldSignals(lambda: launch.go_ahead.unlink(missing_ok=True)) as signals:  # Until the workers have saved.
        lost = _run_in_workers(launch, tasks, timeout)
        signals.deliver("Progress is saved.")
    return lost


def _run_in_workers(launch: Launch, tasks: list[Task], timeout: float | None) -> dict[int, str]:
    for task in tasks:
        task.store()
    workers: list[_Worker] = []
    lost, last_end = {}, ""
    try:
        workers.extend(_Worker(launch.folder, len(tasks), number) for number in range(launch.workers))
        while workers:
            time.sleep(TICK_SECONDS)
            for worker in [worker for worker in workers if worker.has_ended(timeout)]:
                workers.remove(worker)
                last_end = worker.how_it_ended()
                if taken := worker.taken():  # One that died with no job is not replaced, as the next might too.
                    lost[int(taken.stem)] = f"Its worker {last_end}."
                    taken.unlink()
                    if not launch.is_called_off() and any(launch.folder.glob("*.task")):
                        workers.append(_Worker(launch.folder, len(tasks), worker.number))
    finally:
        for worker in workers:
            worker.kill()
    never_taken = (int(path.stem) for path in launch.folder.glob("*.task"))
    return lost | dict.fromkeys(never_taken, f"No worker was left for it: the last {last_end}.")


class _Worker:
    """A process that runs stored tasks until none is left."""

    def __init__(self, folder: Path, tasks: int, number: int) -> None:
        self._folder, self.number, self._is_late = folder, number, False
        self._begun: dict[Path, float] = {}  # When each of its tasks was first seen.
        words = [sys.executable, "-P", "-m", __name__, str(folder), str(tasks), str(number)]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        with _signals_blocked():  # It inherits that, so no Ctrl-C breaks into its imports.
            self._process = subprocess.Popen(words, stdin=subprocess.DEVNULL, env=environment)

    def taken(self) -> Path | None:
        """Return the file of the task that it has begun and not ended."""
        return next(self._folder.glob(f"*.worker-{self.number}"), None)

    def has_ended(self, timeout: float | None) -> bool:
        """Return whether the process is gone. One whose task has taken longer than `timeout` is ended first."""
        if timeout and (taken := self.taken()):
            now = time.monotonic()
            if now - self._begun.setdefault(taken, now) > timeout:
                self._is_late = True
                self.kill()
        return self._process.poll() is not None

    def kill(self) -> None:
        """End the process at once, with those that it started: on Windows, the real interpreter is among them."""
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(self._process.pid).children(True) if self._process.poll() is None else ():
                child.kill()
        self._process.kill()
        self._process.wait()

    def how_it_ended(self) -> str:
        """Complete the sentence "The worker ..."."""
        code = self._process.returncode
        if self._is_late:
            return "was ended at hydra.launcher.timeout"
        if code >= 0:
            return f"exited with code {code}"
        return "was killed, perhaps for lack of memory" if -code == signal.SIGKILL else f"died of signal {-code}"


@contextlib.contextmanager
def _signals_blocked() -> Iterator[None]:
    mask = getattr(signal, "pthread_sigmask", lambda *_: None)  # Windows has none.
    before = mask(getattr(signal, "SIG_BLOCK", 0), SIGNALS)
    try:
        yield
    finally:
        mask(getattr(signal, "SIG_SETMASK", 0), before)


def _work(folder: Path, tasks: int, number: int) -> None:
    """Be a worker. It heeds a signal only within a job, which then saves."""
    for held in SIGNALS:
        signal.signal(held, signal.SIG_IGN)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    for index in range(tasks):
        stored = stored_task(folder, index)
        try:
            taken = stored.rename(stored.with_suffix(f".worker-{number}"))
        except FileNotFoundError:  # Another worker has it.
            continue
        run_stored(taken)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):  # A second Ctrl-C.
        _work(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
