"""What this job may use: its device, its threads and its memory."""

import contextlib
import math
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

import psutil
import torch

from simtorch.errors import SimtorchError
from simtorch.game import cards, cgroups

_WORKERS = ContextVar("workers", default=1)


@contextlib.contextmanager
def shared_by(workers: int) -> Iterator[None]:
    """Within this, a job counts only its part of the free memory, as one of `workers` spread over the machine."""
    token = _WORKERS.set(workers)
    try:
        yield
    finally:
        _WORKERS.reset(token)


def count_gpus() -> int:
    """Return the number of CUDA devices that this job can see."""
    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def find_device(name: str) -> torch.device:
    """Return the device of that name. `auto` is a CUDA device if there is one, and otherwise the CPU."""
    gpus = [f"cuda:{i}" for i in range(count_gpus())]
    if gpus and name in ("auto", "cuda", *gpus):
        return cards.usable(gpus.index(name) if name in gpus else None)
    present = ["cpu", *gpus, *(["mps"] if torch.backends.mps.is_available() else [])]
    if name != "auto" and name not in present:
        cause = f" {cards.why_none()}" if name.startswith("cuda") and not gpus else ""
        raise SimtorchError(
            f"device is {name}, which this machine does not have. Use auto or: {', '.join(present)}.{cause}"
        )
    if name == "auto" and _setting("SLURM_GPUS_ON_NODE"):
        warnings.warn(f"This job holds a GPU, but plays on the CPU. {cards.why_none()}", RuntimeWarning, stacklevel=1)
    return torch.device({"auto": "cpu", "mps": "mps:0"}.get(name, name))


def _setting(name: str) -> int:
    """Return a whole number from the environment, or 0."""
    return int(value) if (value := os.environ.get(name, "")).isdecimal() else 0


def usable_threads() -> int:
    """Return the CPU threads that this job may use, by its affinity, its cgroup, Slurm and OMP_NUM_THREADS."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += cgroups.cpu_limits()
    limits += filter(None, map(_setting, ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS")))
    return max(1, min(limits))


def free_memory(device: torch.device) -> int:
    """Return the bytes that this job may still take on `device`."""
    if device.type == "cuda":
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return (torch.cuda.mem_get_info(device)[0] + cached) // math.ceil(_WORKERS.get() / count_gpus())
    ceilings = cgroups.memory_limits()
    cpus = _setting("SLURM_CPUS_ON_NODE")
    if megabytes := _setting("SLURM_MEM_PER_NODE") or _setting("SLURM_MEM_PER_CPU") * cpus:
        ceilings.append(megabytes * 2**20)
    ceilings = [ceiling // _WORKERS.get() for ceiling in ceilings]
    taken = psutil.Process().memory_info().rss
    return min(
        [psutil.virtual_memory().available // _WORKERS.get(), *(max(0, ceiling - taken) for ceiling in ceilings)]
    )
