"""The runs of a sweep, from Python or the command line: their folders, and their check before the first is played."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from simtorch.errors import SimtorchError, UnsuitedError

LONGEST_NAME = 200
Checked = TypeVar("Checked")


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


def check_each(
    names: Iterable[str], check: Callable[[str], Checked], may_skip: Callable[[str], bool], how: str
) -> tuple[dict[str, Checked], list[str]]:
    """Return what `check` gives for each run that can be played, by name, and why each of the others is left out.

    `how` is the setting that allows that, as the user would write it.
    """
    checked, skipped = {}, []
    for name in names:
        try:
            checked[name] = check(name)
        except UnsuitedError as error:
            if not may_skip(name):
                raise UnsuitedError(f"{name}: {error} To leave such jobs out, add {how}.") from error
            skipped.append(f"{name}: {error}")
    if not checked:
        raise UnsuitedError(f"No job of the sweep can be played. {skipped[0]}")
    return checked, [f"{reason.split('. ')[0].rstrip('.')}." for reason in skipped]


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
