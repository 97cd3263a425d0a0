"""The runs of a sweep, from Python or the command line: how many there may be, and their folders."""

import hashlib
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from simtorch.errors import SimtorchError

LONGEST_NAME = 200
MOST_RUNS = 100_000


def safe(value: str) -> str:
    """Return a value as part of a folder's name."""
    return re.sub(r"[^\w.+-]+", "_", value.strip("'\""))


def folder_name(values: Mapping[str, str]) -> str:
    """Return the name of a run's folder within its sweep's.

    >>> folder_name({"learner": "ftpl", "sigma": "1/8"})
    'learner=ftpl,sigma=1_8'
    """
    name = ",".join(f"{key}={safe(value)}" for key, value in values.items()) or "run"
    if len(name.encode()) <= LONGEST_NAME:
        return name
    start = name.encode()[: LONGEST_NAME - 9].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def require_few(sizes: Mapping[str, float]) -> None:
    """Refuse a sweep that is too large to hold, given how many values each key has."""
    if math.prod(sizes.values()) > MOST_RUNS:
        counts = (f"{key} has {_count(size)} values" for key, size in sizes.items() if size > 1)
        raise SimtorchError(
            f"A sweep may have at most {MOST_RUNS:,} runs, and this one has {_count(math.prod(sizes.values()))}: "
            f"{', '.join(counts)}. Give fewer values. To repeat a game, raise `trials`: each has its own randomness."
        )


def _count(size: float) -> str:
    return f"{size:,}" if size < math.inf else f"more than {MOST_RUNS:,}"


def require_distinct(names: list[str]) -> None:
    """Refuse a sweep whose runs cannot be told apart."""
    if len(set(names)) < len(names):
        raise SimtorchError("Two jobs of the sweep would share a folder. Give each value once.")


def require_same_keys(names: Iterable[str], out: Path) -> None:
    """A sweep may gain values, but its report must not replace that of a run or of a sweep over other keys."""
    from simtorch.storage.results import MANIFEST, SUMMARY  # Naming a command's jobs must stay quick.

    def keys(name: str) -> frozenset[str]:
        return frozenset(part.partition("=")[0] for part in name.split(","))

    if out.exists() and not out.is_dir():
        raise SimtorchError(f"{out} is a file. Give a folder as `out`.")
    ours = set(map(keys, names))
    for marker in (MANIFEST, SUMMARY):
        others = [path for path in out.glob(f"*/{marker}") if keys(path.parent.name) not in ours]
        if taken := [*out.glob(marker), *others]:
            raise SimtorchError(f"{out} already holds another run ({taken[0].relative_to(out)}). Choose another `out`.")
