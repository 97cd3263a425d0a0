"""One job, from its config to its stored results, with checkpoints on the way."""

import contextlib
import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simtorch.analysis.record import Record
from simtorch.api.progress import Progress
from simtorch.api.simulation import Simulation, plain
from simtorch.cli.build import build_match
from simtorch.cli.jobs import Job
from simtorch.cli.signals import HeldSignals, Stopped
from simtorch.game.plan import make_plan
from simtorch.game.scheduler import Scheduler
from simtorch.reports.dashboard import LiveLog
from simtorch.reports.options import ReportOptions
from simtorch.reports.run_files import run_files
from simtorch.storage.folder import RunFolder
from simtorch.storage.results import read_record, read_summary, write_record


def check_job(job: Job, path: Path | None, here: bool) -> bool:
    """Refuse a job that cannot run, and return whether `path` holds it finished. `here` also checks this machine."""
    ReportOptions(**job.config["report"])
    match, recorded = build_match(job.config, job.settings)
    device = str(make_plan(match, job.settings).device) if here else None
    finished = bool(path and RunFolder(path, {**recorded, "device": device}).is_finished())
    if path and finished:
        read_record(path)  # A damaged file is better found now than by the user's analysis.
    return finished


def run_job(job: Job, path: Path, label: str, called_off: Callable[[], bool] | None = None) -> dict[str, Any]:
    """Play whatever `path` lacks of the job, and return its summary.

    A launcher's worker gives `called_off`, which is asked after each step. It shares its terminal, so it draws no bar.
    """
    match, recorded = build_match(job.config, job.settings)
    simulation = Simulation(match, make_plan(match, job.settings), job.settings)
    config = {**recorded["config"], "out": str(path)}
    manifest = {"config": config, "inputs": recorded["inputs"], "device": str(simulation.plan.device)}
    with RunFolder(path, manifest) as folder:
        if not folder.is_finished():
            info = {**manifest, **simulation.describe(), "command": job.command, "swept": plain(job.swept)}
            info["notes"] += recorded["notes"]
            _play(simulation, folder, info, label, called_off)
    return read_summary(path)


def _play(
    simulation: Simulation, folder: RunFolder, info: dict[str, Any], label: str, called_off: Callable[[], bool] | None
) -> None:
    finished, paused, earlier = folder.begin()
    began = last_saved = time.monotonic()
    saved = 0  # How many of the scheduler's finished parts are on disk.

    def on_step(scheduler: Scheduler, done: int, total: int) -> None:
        nonlocal last_saved, saved
        progress.update(done, total)
        if progress.per_second:
            live.progress(done, total, progress.per_second)
        if mean := scheduler.running_mean():
            live.running_mean(*mean)
        due = time.monotonic() - last_saved >= simulation.settings.checkpoint_seconds
        stop = called_off is not None and called_off()
        if signals.pending or due or stop:
            folder.save(scheduler.finished[saved:], scheduler.paused(), earlier + time.monotonic() - began)
            last_saved, saved = time.monotonic(), len(scheduler.finished)
            signals.deliver("Progress is saved.")
        if stop:
            raise Stopped(signal.SIGTERM, "Progress is saved.")

    with (
        HeldSignals() as signals,
        contextlib.closing(LiveLog(folder.path)) as live,
        contextlib.closing(Progress(label, bar=False if called_off else None)) as progress,
    ):
        outcomes = simulation.play(on_step, finished, paused)
        record = Record({**info, "seconds": earlier + time.monotonic() - began}, simulation.match.rounds, outcomes)
        write_record(record, folder.path, run_files(record, live.throughput))
        folder.drop_checkpoint()
