"""Checking every run of a sweep, from Python or the command line, before the first is played."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from simtorch.api import grid, resume
from simtorch.api.run import Run
from simtorch.api.siblings import require_same_code
from simtorch.errors import UnsuitedError
from simtorch.pulse import pulse, setting_up


class Checked(NamedTuple):
    """What is to become of a sweep's runs."""

    finished: dict[str, bool]  # For each run that can be played, by name: whether its folder holds it already.
    skipped: list[str]  # Why each of the others is left out.


def check_sweep(
    names: Collection[str],
    make: Callable[[str], Run],
    out: Path | None,
    may_skip: Callable[[str], bool],
    how_to_skip: str,
    here: bool = True,
) -> Checked:
    """Refuse a sweep with a run that cannot be played, or that does not belong in `out`.

    `how_to_skip` is the setting behind `may_skip`, as the user would write it. `here` also checks this machine.
    """
    if out:
        grid.require_same_keys(names, out)
    finished, manifests, skipped = {}, {}, []
    for number, name in enumerate(names):
        pulse("checking the sweep's runs", number, len(names))
        try:
            with setting_up(f"checking {name}"):
                run = make(name)
                finished[name] = resume.check(run, out and out / name, here)
        except UnsuitedError as error:
            if not may_skip(name):
                raise UnsuitedError(f"{name}: {error} To leave such jobs out, add {how_to_skip}.") from error
            skipped.append(f"{name}: {error}")
        else:
            manifests[name] = run.manifest(here=here) if out else {}
    if not finished:
        raise UnsuitedError(f"No job of the sweep can be played. {skipped[0]}")
    if out:
        require_same_code(out, manifests, make)
    return Checked(finished, [f"{reason.split('. ')[0].rstrip('.')}." for reason in skipped])
