"""Handing a sweep's jobs to the launcher that its config names."""

import contextlib
import dataclasses
import functools
import importlib.util
import os
import shlex
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from simtorch import checks
from simtorch.cli import catalog, local, slurm
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, Request
from simtorch.cli.run import run_of
from simtorch.cli.worker import Launch, Task, run_stored, stored_task
from simtorch.errors import SimtorchError
from simtorch.game import cards
from simtorch.game.machine import count_gpus, usable_threads
from simtorch.storage import atomic
from simtorch.storage.folder import RunFolder

# The launchers whose work is done here, by `_target_`. Any other is left to its Hydra plugin.
LOCAL = ("simtorch.cli.local.run", "hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher")
SLURM = "hydra_plugins.hydra_submitit_launcher.submitit_launcher.SlurmLauncher"
INDEX = "job_index"  # The one override that a plugin is given for each job.
# A plugin would otherwise give each job a folder, a log file and a copy of its config, and might change directory.
QUIET = (
    "hydra.sweep.subdir=.", "hydra.output_subdir=null", "hydra.job.chdir=false",
    "hydra/job_logging=none", "hydra/hydra_logging=none",
)  # fmt: skip


def check_launcher(composer: Composer, request: Request) -> None:
    """Refuse a launcher that this machine cannot use."""
    config = composer.raw([*request.master_overrides, "hydra.sweep.dir=."])
    keys, name = _keys(composer, config), f"hydra/launcher={request.launcher}"
    if keys["_target_"] in LOCAL:
        if keys.get("n_jobs", -1) != -1:
            checks.count("Unless it is -1, hydra.launcher.n_jobs", keys["n_jobs"])
        if not isinstance(keys.get("timeout"), int | float | None):
            raise SimtorchError(f"hydra.launcher.timeout must be a number of seconds, not {keys['timeout']!r}.")
    if keys["_target_"] != SLURM:
        return
    if not importlib.util.find_spec("submitit"):
        checkout = catalog.CONF.parent if (catalog.CONF.parent / "pyproject.toml").exists() else None
        install = ["-e", f"{checkout}[slurm]"] if checkout else ["PATH/TO/CHECKOUT[slurm]"]
        pip = shlex.join([sys.executable, "-m", "pip", "install", *install])
        raise SimtorchError(f"{name} needs the extra `slurm`. Install it with: {pip}")
    if not (shutil.which("sbatch") and shutil.which("srun")):
        raise SimtorchError(
            f"{name} needs Slurm, and its commands are not on the PATH. Run this on the cluster's login node, or use "
            "hydra/launcher=local."
        )
    if keys.get("array_parallelism"):
        checks.count("hydra.launcher.array_parallelism", keys["array_parallelism"])
    wants_gpu = slurm.asks_for_gpu(keys) and any(job.settings.device != "cpu" for job in request.jobs)
    if wants_gpu and cards.is_cpu_build() and not keys.get("setup"):  # `setup` may bring the jobs another torch.
        raise SimtorchError(
            f"{name} asks for GPUs that the jobs could not use. {cards.CPU_BUILD} For CPUs, use hydra/launcher=slurm."
        )


def runs_here(composer: Composer, request: Request) -> bool:
    """Return whether the jobs run on this machine, so that they can be checked against it."""
    target = str(composer.raw(request.master_overrides).hydra.launcher._target_)
    return target in LOCAL or target.endswith(".BasicLauncher")


def launch(composer: Composer, request: Request, jobs: list[Job], out: Path) -> dict[str, str]:
    """Run each job in `out / job.name`. Return why each that failed did so, by name."""
    if not jobs:
        return {}
    folder = _new_folder(out)
    quoted = QuotedString(str(folder).replace("${", r"\${"), Quote.single).with_quotes()
    config = composer.raw([*request.master_overrides, f"hydra.sweep.dir={quoted}", *QUIET])
    keys, shared = _keys(composer, config), Launch(out.absolute(), folder, Path.cwd(), composer.config_dirs)
    some = f"{len(jobs)} of {len(request.jobs)} jobs"
    if keys["_target_"] in LOCAL:
        workers, jobs = _sharing_this_machine(jobs, int(keys.get("n_jobs", -1)))
        print(f"Running {some}, {workers} at a time.", flush=True)
        try:
            tasks = _tasks(composer, config, dataclasses.replace(shared, workers=workers, parent=os.getpid()), jobs)
            return _failures(tasks, local.run(tasks, keys.get("timeout")))
        finally:  # Workers here print to this terminal, so the folder holds no log.
            shutil.rmtree(folder, ignore_errors=True)
            with contextlib.suppress(OSError):
                folder.parent.rmdir()
    print(f"Submitting {some}. Their logs go to {folder}", flush=True)
    is_slurm = keys["_target_"] == SLURM
    tasks = _tasks(composer, config, dataclasses.replace(shared, holds_gpu=is_slurm and slurm.asks_for_gpu(keys)), jobs)
    return _failures(tasks, slurm.run(tasks, keys) if is_slurm else _run_by_plugin(composer, config, tasks))


def _new_folder(out: Path) -> Path:
    with atomic.writing(out):
        (out / ".launches").mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d_%H-%M-%S_"), dir=out / ".launches")).resolve()
        folder.chmod(out.stat().st_mode)
    return folder


def _keys(composer: Composer, config: DictConfig) -> Any:
    with composer.explaining():
        return OmegaConf.to_container(config.hydra.launcher, resolve=True)


def _tasks(composer: Composer, config: DictConfig, shared: Launch, jobs: list[Job]) -> list[Task]:
    tasks = []
    with composer.explaining():
        for index, job in enumerate(jobs):
            config.hydra.job.num = index  # A variable's value may refer to it.
            environment = {name: str(value) for name, value in config.hydra.job.env_set.items()}
            tasks.append(Task(shared, index, job, environment))
    return tasks


def _sharing_this_machine(jobs: list[Job], asked: int) -> tuple[int, list[Job]]:
    """Settle how many jobs run at once, and give each that sets no `threads` an equal part of the cores."""
    cores, gpus = usable_threads(), count_gpus()
    most = max(1, cores // max(job.settings.threads or 1 for job in jobs))
    if gpus and all(job.settings.device != "cpu" for job in jobs):
        most = min(most, gpus)
    workers = min(len(jobs), most if asked == -1 else asked)
    threads = (job.settings.threads or max(1, cores // workers) for job in jobs)
    return workers, [
        dataclasses.replace(job, settings=dataclasses.replace(job.settings, threads=count))
        for job, count in zip(jobs, threads, strict=True)
    ]


def _run_by_plugin(composer: Composer, config: DictConfig, tasks: list[Task]) -> dict[int, str]:
    """A plugin sends its task function along with every job, so that holds only the folder of the stored tasks."""
    with composer.explaining():
        launcher = instantiate(config.hydra.launcher)
        context = HydraContext(composer.loader, Callback())  # type: ignore[arg-type]  # Its hooks do nothing.
        function = functools.partial(_run_numbered, tasks[0].launch.folder)
        launcher.setup(hydra_context=context, task_function=function, config=config)
    for task in tasks:
        task.store()
    try:
        launcher.launch([[f"+{INDEX}={task.index}"] for task in tasks], initial_job_idx=0)
    except Exception as error:
        cause = " ".join(str(error).split("\n")[0].split()).split(". ")[0].rstrip(".")
        return dict.fromkeys(range(len(tasks)), f"The launcher stopped ({type(error).__name__}: {cause}).")
    return {}


def _run_numbered(folder: Path, config: DictConfig) -> None:
    run_stored(stored_task(folder, config[INDEX]))


def _failures(tasks: list[Task], lost: dict[int, str]) -> dict[str, str]:
    """Go by the results on disk: a job may have finished its run before it was lost."""
    return {
        task.job.name: task.failure()
        or f"It did not finish. {lost.get(task.index, 'It was stopped.')} Run the same command again to carry on."
        for task in tasks
        if not _is_finished(task.job, task.launch.out)
    }


def _is_finished(job: Job, out: Path) -> bool:
    try:
        for folder in (out, out / job.name):
            os.listdir(folder)  # NFS remembers that a file was missing until its folder is listed.
        path = out / job.name
        return RunFolder(path, run_of(job).manifest(path, here=False)).examine().finished
    except (SimtorchError, OSError):
        return False
