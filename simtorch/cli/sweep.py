"""Carrying out a request: check every job, run those that are missing, and report."""

import itertools
import shlex
import sys
import time
from pathlib import Path

from simtorch.cli import outcome
from simtorch.cli.build import find_modules_in
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, Request
from simtorch.cli.launch import check_launcher, launch, runs_here
from simtorch.cli.run import check_job, run_job
from simtorch.cli.signals import Stopped
from simtorch.cli.stored import report
from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.storage import atomic
from simtorch.storage.results import MANIFEST, SUMMARY, read_summary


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
    if request.is_sweep:
        finished = _check_sweep(request, given, request.launcher == "basic" or runs_here(composer, request))
    else:
        finished = {first.name: check_job(first, given, here=True)}
    out = given or new_folder(request.title)
    try:
        if request.is_sweep:
            _run_sweep(composer, request, out, finished)
        else:
            _run_one(first, out, first.config["learner"]["name"], finished[first.name])
            print(f"files   {out}")
    except Stopped as stop:
        stop.message += f" To carry on, run the same command with {shlex.quote(f'out={out}')}"
        raise
    print(f"view    tensorboard --logdir {shlex.quote(str(out))}")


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
    if out:
        _require_same_sweep(request, out)
    finished: dict[str, bool] = {}
    skipped = []
    for job in request.jobs:
        try:
            finished[job.name] = check_job(job, out and out / job.name, here)
        except UnsuitedError as error:
            if not job.config["skip_unsuited"]:
                raise SimtorchError(f"{job.name}: {error} To leave such jobs out, add skip_unsuited=true.") from error
            skipped.append(f"{job.name}: {error}")
    if not finished:
        raise SimtorchError(f"No job of the sweep can be played. {skipped[0]}")
    for reason in skipped:
        print(f"skipped {reason.split('. ')[0].rstrip('.')}.")
    return finished


def _require_same_sweep(request: Request, out: Path) -> None:
    """A sweep may gain values, but its report must not replace that of a run or of a sweep over other keys."""

    def keys(name: str) -> frozenset[str]:
        return frozenset(part.partition("=")[0] for part in name.split(","))

    if out.exists() and not out.is_dir():
        raise SimtorchError(f"{out} is a file. Give a folder as `out`.")
    ours = {keys(job.name) for job in request.jobs}
    for marker in (MANIFEST, SUMMARY):
        others = [path for path in out.glob(f"*/{marker}") if keys(path.parent.name) not in ours]
        if taken := [*out.glob(marker), *others]:
            raise SimtorchError(f"{out} already holds another run ({taken[0].relative_to(out)}). Choose another `out`.")


def _run_sweep(composer: Composer, request: Request, out: Path, finished: dict[str, bool]) -> None:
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
    if failures:
        lines = [f"{name}: {reason}" for name, reason in failures.items()]
        kept = f" The others' results are in {out}." if len(failures) < len(jobs) else ""
        raise SimtorchError("\n".join([f"{len(failures)} of {len(jobs)} jobs failed.{kept}", *lines]))
