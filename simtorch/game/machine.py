"""What this job may use: its device, its threads and its memory."""

import contextlib
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

import psutil
import torch

from simtorch.errors import SimtorchError
from simtorch.game import cards, cgroups

# `ulimit` also counts memory that is only mapped: libraries yet to be loaded, and threads' stacks and heaps.
MAPPED_LATER, MAPPED_FOR_A_THREAD = 2**28, 2**27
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
    return min(_room().values())


def limit_on_memory() -> str:
    """Return words to follow "is free", which name the limit on the CPU's memory if one is what keeps it low."""
    room = _room()
    return min(room, key=room.__getitem__)


def _room() -> dict[str, int]:
    """Return the bytes that each limit leaves, by the words that name it."""
    workers, taken = _WORKERS.get(), psutil.Process().memory_info()
    room = {"": psutil.virtual_memory().available // workers}
    shared = [("the cgroup's", ceiling) for ceiling in cgroups.memory_limits()]
    cpus = _setting("SLURM_CPUS_ON_NODE")
    if megabytes := _setting("SLURM_MEM_PER_NODE") or _setting("SLURM_MEM_PER_CPU") * cpus:
        shared.append(("Slurm's", megabytes * 2**20))
    for whose, ceiling in shared:
        room[f" under {whose} limit of {ceiling / 1e9:,.1f} GB"] = max(0, ceiling // workers - taken.rss)
    if sys.platform == "linux":  # Other systems do not enforce these. Each process has the whole of them.
        import resource

        for flag, kind, used in (("-v", resource.RLIMIT_AS, taken.vms), ("-d", resource.RLIMIT_DATA, taken.data)):
            if (ceiling := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                left = max(0, ceiling - used)
                reserve = min(left // 2, MAPPED_LATER + MAPPED_FOR_A_THREAD * usable_threads())
                room[f" under the limit of {ceiling / 1e9:,.1f} GB that `ulimit {flag}` sets"] = left - reserve
    return room
