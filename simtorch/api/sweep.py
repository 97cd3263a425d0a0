"""`sweep`: every combination of some values, in one call."""

import inspect
import itertools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simtorch import checks
from simtorch.api import grid, resume, views
from simtorch.api.progress import Progress, is_watched
from simtorch.api.run import Run
from simtorch.api.session import PARTS, folder_of, make_run, play_all, renamed
from simtorch.api.simulate import simulate
from simtorch.api.study import Study
from simtorch.api.variants import Choice, choices, with_settings
from simtorch.errors import SimtorchError
from simtorch.storage.siblings import require_same_code

DEFAULTS = {name: p.default for name, p in inspect.signature(simulate).parameters.items() if name not in PARTS}
NOT_SWEPT = ("out", "progress", "on_change")


def sweep(
    hypotheses: Any = None,
    learner: Any = None,
    adversary: Any = None,
    over: Mapping[str, Any] | None = None,
    *,
    skip_unsuited: bool = False,
    progress: bool | None = None,
    **keywords: Any,
) -> Study:
    """Play every combination of the values in `over`. All are checked before the first is played.

    The other keywords are those of `simulate`. With `out`, each run gets a folder there, beside the report. After an
    interruption, the same call carries on.

    Args:
        hypotheses, learner, adversary: A part, or a class or function that makes one from its swept settings. One
            that `over` lists may be None.
        over: Values by key: a keyword of `simulate`, a part ("learner") or a part's setting ("learner.n"). A dict in
            place of a list gives the values names.
        skip_unsuited: Leaves out, with a warning, the pairings that make no sense.
        progress: Shows one bar for all runs. By default, in a terminal or a notebook.

    >>> from simtorch import adversaries, hypotheses, learners
    >>> over = {"learner.n": [4, 16], "horizon": [10, 20]}
    >>> study = sweep(hypotheses.Blocks(), learners.FTPL(), adversaries.IID(), over, trials=8)
    >>> [result.summary["parameters"]["n"] for result in study]
    [4.0, 4.0, 16.0, 16.0]
    """
    for key in keywords:
        checks.choice("A keyword of sweep", key, DEFAULTS)
    arguments = {**DEFAULTS, **keywords, "hypotheses": hypotheses, "learner": learner, "adversary": adversary}
    out, combinations = folder_of(arguments["out"]), _combinations(over)
    runs = _checked(_Maker(arguments), combinations, out, checks.flag("skip_unsuited", skip_unsuited))
    shown = is_watched() if progress is None else progress
    bar = Progress(f"{len(runs)} run{'s' * (len(runs) > 1)}", bar=True) if shown else None
    study = Study._of_sweep(play_all(list(runs.values()), [out and out / name for name in runs], bar))
    if out:
        _report(out)
    return study


def _combinations(over: Any) -> dict[str, dict[str, Choice]]:
    """Return each run's values, by the name of its folder."""
    if not isinstance(over, Mapping) or not over:
        raise SimtorchError(f'over must be a dict of lists, such as {{"horizon": [100, 1000]}}, but is {over!r}.')
    for key in over:
        if key in NOT_SWEPT:
            raise SimtorchError(f"{key} takes one value, and cannot be swept.")
        if str(key).partition(".")[0] not in PARTS:
            checks.choice("A key of over", key, [*PARTS, *(name for name in DEFAULTS if name not in NOT_SWEPT)])
    axes = [choices(key, values) for key, values in over.items()]
    combinations = [dict(zip(over, values, strict=True)) for values in itertools.product(*axes)]
    names = [grid.folder_name({key: choice.text for key, choice in values.items()}) for values in combinations]
    grid.require_distinct(names)
    return dict(zip(names, combinations, strict=True))


class _Maker:
    """Makes a sweep's runs. They share a part wherever it has the same values, as a large class is slow to build."""

    def __init__(self, arguments: dict[str, Any]) -> None:
        self._arguments = arguments
        self._parts: dict[tuple[str, ...], Any] = {}

    def run(self, values: Mapping[str, Choice]) -> Run:
        arguments = self._arguments | {key: choice.value for key, choice in values.items()}
        parts = {key: self._part(key, arguments[key], values) for key in PARTS}
        names = {key: values[key].shown for key in (*PARTS, "loss") if key in values}
        return renamed(make_run(arguments | parts), names, {key: choice.shown for key, choice in values.items()})

    def _part(self, key: str, part: Any, values: Mapping[str, Choice]) -> Any:
        if part is None:
            raise SimtorchError(f"The sweep has no {key}. Give one, or list several in over[{key!r}].")
        own = {name: choice for name, choice in values.items() if name.partition(".")[0] == key}
        which = (key, *(choice.text for choice in own.values()))
        if which not in self._parts:
            settings = {name.partition(".")[2]: choice.value for name, choice in own.items() if name != key}
            self._parts[which] = with_settings(key, part, settings)
        return self._parts[which]


def _checked(
    maker: _Maker, combinations: dict[str, dict[str, Choice]], out: Path | None, may_skip: bool
) -> dict[str, Run]:
    def check(name: str) -> Run:
        run = maker.run(combinations[name])
        resume.check(run, out and out / name)
        return run

    if out:
        grid.require_same_keys(combinations, out)
    runs, skipped = grid.check_each(combinations, check, lambda _: may_skip, "skip_unsuited=True")
    if out:
        require_same_code(out, {name: run.manifest() for name, run in runs.items()})
    for reason in skipped:
        warnings.warn(f"Skipped {reason}", RuntimeWarning, stacklevel=3)
    return runs


def _report(out: Path) -> None:
    """Report on all that the folder holds, as the command does."""
    with views.optional(f"The report in {out}"):
        from simtorch.reports.report import write_report

        for problem in write_report([out], out).problems:
            warnings.warn(problem, RuntimeWarning, stacklevel=3)
