"""A logged quantity in the place of regret, so that whatever shows regret can show it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simtorch.analysis.logged import require_logged
from simtorch.analysis.record import Record
from simtorch.reports import words
from simtorch.reports.runs import Reported
from simtorch.reports.views import Warn, warn_user


def logged_names(runs: Sequence[Reported]) -> list[str]:
    """Return every name that some run logged."""
    return sorted({name for run in runs for name in run.logs})


def showing(runs: Sequence[Reported], name: str | None, warn: Warn = warn_user) -> list[Reported]:
    """Return the arranged `runs` that logged `name`, with its values as their regret. None stands for regret."""
    if name is None:
        return list(runs)
    require_logged(name, logged_names(runs))
    if lacking := [run.label for run in runs if name not in run.logs]:
        warn(f"These runs did not log {name!r}, so it is shown without them: {words.listed(lacking)}.")
    shown = [_swapped(run, name) for run in runs if name in run.logs]
    if undefined := [run.label for run in shown if np.isnan(run.regret.mean)]:
        warn(f"{name!r} ends as NaN or infinite in some trials, so it has no mean in: {words.listed(undefined)}.")
    return shown


def _swapped(run: Reported, name: str) -> Reported:
    def load() -> Record:
        record = run.load()
        values = np.where(np.isfinite(record.logged[name]), record.logged[name], np.nan)
        return Record(record.info, record.rounds, {**record.outcomes, "regret": values})

    own = Reported.of(load())
    of_regret_alone = {"bound": None, "rates": None, "units": None}
    summary = {**run.summary, **of_regret_alone, "regret": own.summary["regret"]}
    return replace(run, summary=summary, quantiles=own.quantiles, load=load, logged=name)
