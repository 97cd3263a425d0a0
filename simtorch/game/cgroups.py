"""The limits that Linux's control groups, of version 1 or 2, put on this process."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def memory_limits() -> list[int]:
    """Return each limit on memory, in bytes."""
    words = (word for folder in _folders("memory") for word in _words(folder, "memory.max", "memory.limit_in_bytes"))
    return [int(word) for word in words if word.isdecimal()]


def cpu_limits() -> list[int]:
    """Return each limit on CPU time, in cores, rounded up. A quota of `max` or -1 is none."""
    pairs = (_words(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for folder in _folders("cpu"))
    return [math.ceil(int(pair[0]) / int(pair[1])) for pair in pairs if len(pair) == 2 and pair[0].isdecimal()]


def _folders(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's group and of each above it, in each hierarchy that may have `controller`."""
    groups = (line.split(":", 2) for line in _text(PROCESS / "cgroup").splitlines())
    paths = {name: PurePosixPath(path) for _, names, path in groups for name in names.split(",")}  # Version 2's is "".
    for line in _text(PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        is_version_1 = system[0] == "cgroup" and controller in system[-1].split(",")
        if (is_version_1 or system[0] == "cgroup2") and (path := paths.get(controller if is_version_1 else "")):
            top, mounted_at = mount[3:5]  # A container mounts only its own branch.
            own = path.relative_to(top) if path.is_relative_to(top) else PurePosixPath()
            yield from (Path(mounted_at, group) for group in (own, *own.parents))


def _words(folder: Path, *names: str) -> list[str]:
    return [word for name in names for word in _text(folder / name).split()]


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
