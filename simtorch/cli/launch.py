"""Handing a sweep's jobs to one of Hydra's launchers."""

import contextlib
import dataclasses
import importlib.util
import os
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from omegaconf import DictConfig

from simtorch import checks
from simtorch.api.signals import HeldSignals
from simtorch.cli import catalog, slurm
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, Request
from simtorch.cli.run import check_job
from simtorch.cli.worker import INDEX, Task
from simtorch.errors import SimtorchError
from simtorch.game.machine import count_gpus, usable_threads
from simtorch.storage import atomic

EXTRAS = {"hydra_plugins.hydra_joblib_launcher": "joblib", "hydra_plugins.hydra_submitit_launcher": "slurm"}
# Hydra would otherwise give each job a folder, a log file and a copy of its config, and might change directory.
QUIET = (
    "hydra.sweep.subdir=.", "hydra.output_subdir=null", "hydra.job.chdir=false",
    "hydra/job_logging=none", "hydra/hydra_logging=none",
)  # fmt: skip


def check_launcher(composer: Composer, request: Request) -> None:
    """Refuse a launcher that this machine cannot use."""
    config = composer.raw(request.master_overrides)
    for plugin, extra in EXTRAS.items():
        if str(config.hydra.launcher._target_).startswith(plugin) and not _is_installed(plugin):
            checkout = catalog.CONF.parent if (catalog.CONF.parent / "pyproject.toml").exists() else None
            install = ["-e", f"{checkout}[{extra}]"] if checkout else [f"PATH/TO/CHECKOUT[{extra}]"]
            raise SimtorchError(
                f"hydra/launcher={request.launcher} needs the extra `{extra}`. Install it with: "
                + shlex.join([sys.executable, "-m", "pip", "install", *install])
            )
    if _kind(config) == "SlurmLauncher" and not (shutil.which("sbatch") and shutil.which("srun")):
        raise SimtorchError(
            f"hydra/launcher={request.launcher} needs Slurm, and its commands are not on the PATH. Run this on the "
            "cluster's login node, or use hydra/launcher=local."
        )
    if _kind(config) == "JoblibLauncher" and config.hydra.launcher.n_jobs != -1:
        checks.count("Unless it is -1, hydra.launcher.n_jobs", config.hydra.launcher.n_jobs)


def runs_here(composer: Composer, request: Request) -> bool:
    """Return whether the jobs run on this machine, so that they can be checked against it."""
    return _kind(composer.raw(request.master_overrides)) in ("BasicLauncher", "JoblibLauncher")


def launch(composer: Composer, request: Request, jobs: list[Job], out: Path) -> dict[str, str]:
    """Run each job in `out / job.name`. Return why each that failed did so, by name."""
    if not jobs:
        return {}
    with atomic.writing(out):
        (out / ".launches").mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d_%H-%M-%S_"), dir=out / ".launches")).resolve()
        folder.chmod(out.stat().st_mode)
    quoted = QuotedString(str(folder).replace("${", r"\${"), Quote.single).with_quotes()
    config = composer.raw([*request.master_overrides, f"hydra.sweep.dir={quoted}", *QUIET])
    task = Task(jobs, out.absolute(), folder, Path.cwd(), composer.config_dirs)
    if _kind(config) == "JoblibLauncher":
        task = _sharing_this_machine(task, config)
    with composer.explaining():
        context = HydraContext(composer.loader, Callback())  # type: ignore[arg-type]  # Its hooks do nothing.
        launcher = Plugins.instance().instantiate_launcher(hydra_context=context, task_function=task, config=config)

    def start() -> object:
        return launcher.launch([[f"+{INDEX}={index}"] for index in range(len(jobs))], initial_job_idx=0)

    if not task.workers:
        print(f"Submitting {len(jobs)} of {len(request.jobs)} jobs. Their logs go to {folder}", flush=True)
        trouble = slurm.run_array(start, folder) if _kind(config) == "SlurmLauncher" else _trouble_in(start)
        return _failures(task, out, trouble)
    print(f"Running {len(jobs)} of {len(request.jobs)} jobs, {task.workers} at a time.", flush=True)
    try:
        return _failures(task, out, _run_here(start, task))
    finally:  # Workers here print to this terminal, so the folder holds no log.
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            folder.parent.rmdir()


def _failures(task: Task, out: Path, trouble: str) -> dict[str, str]:
    """Go by the results on disk, as a launcher that loses one job returns nothing of the others."""
    return {
        job.name: task.failure(index) or f"It did not finish. {trouble} Run the same command again to carry on."
        for index, job in enumerate(task.jobs)
        if not _is_finished(job, out)
    }


def _kind(config: DictConfig) -> str:
    return str(config.hydra.launcher._target_).rpartition(".")[2]


def _is_installed(module: str) -> bool:
    return all(importlib.util.find_spec(name) for name in (module.partition(".")[0], module))


def _sharing_this_machine(task: Task, config: DictConfig) -> Task:
    """Settle how many jobs run at once, and give each that sets no `threads` an equal part of the cores."""
    cores, gpus, asked = usable_threads(), count_gpus(), int(config.hydra.launcher.n_jobs)
    most = max(1, cores // max(job.settings.threads or 1 for job in task.jobs))
    if gpus and all(job.settings.device != "cpu" for job in task.jobs):
        most = min(most, gpus)
    config.hydra.launcher.n_jobs = workers = min(len(task.jobs), most if asked == -1 else asked)
    threads = (job.settings.threads or max(1, cores // workers) for job in task.jobs)
    jobs = [
        dataclasses.replace(job, settings=dataclasses.replace(job.settings, threads=count))
        for job, count in zip(task.jobs, threads, strict=True)
    ]
    return dataclasses.replace(task, jobs=jobs, workers=workers, parent=os.getpid())


def _run_here(start: Callable[[], object], task: Task) -> str:
    """joblib answers an interrupt by killing its workers, so a signal is held until they have saved."""
    with atomic.writing(task.go_ahead):
        task.go_ahead.touch()
    with HeldSignals(lambda: task.go_ahead.unlink(missing_ok=True)) as signals:
        trouble = _trouble_in(start)
        signals.deliver("Progress is saved.")
    return trouble


def _trouble_in(start: Callable[[], object]) -> str:
    """Run the launcher, and return what to say of a job that ended without a word."""
    try:
        start()
    except Exception as error:
        cause = " ".join(str(error).split("\n")[0].split()).split(". ")[0].rstrip(".")
        return f"The launcher stopped ({type(error).__name__}: {cause})."
    return "It was stopped."


def _is_finished(job: Job, out: Path) -> bool:
    try:
        for folder in (out, out / job.name):
            os.listdir(folder)  # NFS remembers that a file was missing until its folder is listed.
        return check_job(job, out / job.name, here=False)
    except (SimtorchError, OSError):
        return False
