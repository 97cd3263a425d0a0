"""Carrying out a request: check every job, run those that are missing, and report."""

import dataclasses
import itertools
import shlex
import shutil
import sys
import sysconfig
import time
from pathlib import Path

from simtorch.api import outcome
from simtorch.api.preflight import check_sweep
from simtorch.api.signals import Stopped
from simtorch.cli.build import find_modules_in
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, Request
from simtorch.cli.launch import check_launcher, launch, runs_here
from simtorch.cli.run import check_job, run_job, run_of
from simtorch.cli.stored import report
from simtorch.cli.tuned import Entrants
from simtorch.errors import SimtorchError
from simtorch.storage import atomic
from simtorch.storage.results import read_summary


def carry_out(composer: Composer, request: Request) -> None:
    """Run one job or a sweep, and print what came of it."""
    find_modules_in(composer.config_dirs)
    first = request.jobs[0]
    given = None if first.config["out"] is None else Path(str(first.config["out"])).expanduser()
    if "lemmas" in first.config:
        from simtorch.cli.lemmas import run_lemmas

        run_lemmas(request, lambda: given or new_folder(request.title))
        return
    if request.launcher != "basic":
        check_launcher(composer, request)
    here = request.launcher == "basic" or runs_here(composer, request)
    if request.is_sweep:
        finished = _check_sweep(request, given, here)
        entrants = Entrants(composer, request, finished)
    else:
        finished = {first.name: check_job(first, given, here=True)}
    out = given or new_folder(request.title)
    try:
        if request.is_sweep:
            jobs, untuned = entrants.tune(out)
            if any(job.tuned for job in jobs):
                request = dataclasses.replace(request, jobs=jobs)
                finished = _check_sweep(request, out, here)
            _run_sweep(composer, request, out, finished, untuned)
        else:
            _run_one(first, out, first.config["learner"]["name"], finished[first.name])
            print(f"files   {out}")
    except Stopped as stop:
        stop.message += f" To carry on, run the same command with {shlex.quote(f'out={out}')}"
        raise
    print(f"view    {shlex.join([*_tensorboard(), '--logdir', str(out)])}")


def _tensorboard() -> list[str]:
    """Return the words that start this environment's TensorBoard, whether or not the environment is on the PATH."""
    ours = shutil.which("tensorboard", path=sysconfig.get_path("scripts"))
    if not ours:
        return [sys.executable, "-m", "tensorboard.main"]
    return ["tensorboard" if shutil.which("tensorboard") == ours else ours]


def new_folder(title: str) -> Path:
    """Make a folder under runs/ that no other run has, even one started in the same second."""
    stem = Path("runs") / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{title}"
    with atomic.writing(stem):
        stem.parent.mkdir(exist_ok=True)
        for attempt in itertools.count(1):
            folder = stem if attempt == 1 else stem.with_name(f"{stem.name}_{attempt}")
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
    return folder


def _run_one(job: Job, path: Path, label: str, finished: bool) -> None:
    if finished:
        print("This run is already complete, so nothing was played.")
    print("\n".join(outcome.describe(read_summary(path) if finished else run_job(job, path, label))), flush=True)


def _check_sweep(request: Request, out: Path | None, here: bool) -> dict[str, bool]:
    """Return, by name, whether each job that is to be played is already finished."""
    jobs = {job.name: job for job in request.jobs}
    may_skip = {job.name for job in request.jobs if job.config["skip_unsuited"]}
    finished, skipped = check_sweep(
        jobs, lambda name: run_of(jobs[name]), out, lambda name: name in may_skip, "skip_unsuited=true", here
    )
    for reason in skipped:
        print(f"skipped {reason}")
    return finished


def _run_sweep(
    composer: Composer, request: Request, out: Path, finished: dict[str, bool], untuned: dict[str, str]
) -> None:
    """`untuned` says why each tuning that failed did so."""
    jobs, failures = [job for job in request.jobs if job.name in finished], {}
    if request.launcher != "basic":
        failures = launch(composer, request, [job for job in jobs if not finished[job.name]], out)
    for number, job in enumerate(jobs, 1):
        label = f"[{number}/{len(jobs)}] {job.name}"
        print(label, flush=True)
        try:
            if request.launcher == "basic":
                _run_one(job, out / job.name, label, finished[job.name])
            elif job.name not in failures:
                print("\n".join(outcome.describe(read_summary(out / job.name))))
        except SimtorchError as error:
            failures[job.name] = str(error)
        print("failed\n" if job.name in failures else "")
    if len(failures) < len(jobs):
        try:
            report([out], out)
        except SimtorchError as error:
            if not failures:
                raise
            print(error, file=sys.stderr)
    if lines := [f"{name}: {reason}" for name, reason in (untuned | failures).items()]:
        kept = f" The others' results are in {out}." if len(failures) < len(jobs) else ""
        raise SimtorchError("\n".join([f"{len(lines)} of {len(jobs) + len(untuned)} jobs failed.{kept}", *lines]))
