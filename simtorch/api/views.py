"""A run's picture and TensorBoard log. They only show its numbers, so a failure in them is a warning."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from simtorch.analysis.record import Record
from simtorch.api.progress import Pace
from simtorch.game.scheduler import Scheduler
from simtorch.storage.results import PICTURES, write_views

if TYPE_CHECKING:
    from simtorch.reports.dashboard import LiveLog


@contextlib.contextmanager
def optional(what: str) -> Iterator[None]:
    """Turn a failure to make `what` into a warning."""
    try:
        yield
    except Exception as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        message = f"{what} could not be made ({type(error).__name__}: {cause}). The results are not affected."
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def draw(record: Record, folder: Path, throughput: Sequence[tuple[int, float]] = ()) -> None:
    """Write the views of a run whose numbers are stored."""
    with optional(f"The views in {folder}"):
        from simtorch.reports import run_files  # matplotlib and TensorBoard are slow to import.

        write_views(folder, run_files.run_files(record, throughput))


def are_drawn(folder: Path) -> bool:
    """Return whether a finished run got as far as its views."""
    return (folder / PICTURES[-1]).exists()


class Live:
    """Logs a run for TensorBoard while it plays, until that first fails."""

    def __init__(self, folder: Path) -> None:
        self._what, self._pace = f"The live TensorBoard log in {folder}", Pace()
        self._log: LiveLog | None = None
        with optional(self._what):
            from simtorch.reports import dashboard

            self._log = dashboard.LiveLog(folder)

    @property
    def throughput(self) -> Sequence[tuple[int, float]]:
        """The trial-rounds done, and the trial-rounds a second, as logged."""
        return self._log.throughput if self._log else ()

    def step(self, scheduler: Scheduler, done: int, total: int) -> None:
        """Log that `done` of `total` trial-rounds are played."""
        log, self._log = self._log, None
        if log:
            with optional(self._what):
                if per_second := self._pace.after(done):
                    log.progress(done, total, per_second)
                if mean := scheduler.running_mean():
                    log.running_mean(*mean)
                self._log = log

    def close(self) -> None:
        """End the log."""
        if self._log:
            self._log.close()
