"""`sweep`: every combination of some values, in one call."""

import contextlib
import functools
import inspect
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sized
from pathlib import Path
from typing import Any

from simtorch import checks
from simtorch.api import grid, views
from simtorch.api.preflight import check_sweep
from simtorch.api.progress import Progress, is_watched, showing_set_ups
from simtorch.api.run import Run
from simtorch.api.session import PARTS, folder_of, make_run, play_all, renamed
from simtorch.api.simulate import simulate
from simtorch.api.study import Study
from simtorch.api.variants import Choice, choices, with_settings
from simtorch.errors import SimtorchError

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
        skip_unsuited: Leaves out, with a warning, the combinations that cannot be played.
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
    maker, may_skip = _Maker(arguments), checks.flag("skip_unsuited", skip_unsuited)
    run_of = functools.cache(lambda name: maker.run(combinations[name]))
    shown = is_watched() if progress is None else progress
    with showing_set_ups(shown, bar=True):
        names, skipped = check_sweep(combinations, run_of, out, lambda _: may_skip, "skip_unsuited=True")
        for reason in skipped:
            warnings.warn(f"Skipped {reason}", RuntimeWarning, stacklevel=2)
        bar = Progress(f"{len(names)} run{'s' * (len(names) > 1)}", bar=True) if shown else None
        results = play_all([run_of(name) for name in names], [out and out / name for name in names], bar)
    if out:
        _report(out)
    return Study._of_sweep(results)


def _combinations(over: Any) -> dict[str, dict[str, Choice]]:
    """Return each run's values, by the name of its folder."""
    if not isinstance(over, Mapping) or not over:
        raise SimtorchError(f'over must be a dict of lists, such as {{"horizon": [100, 1000]}}, but is {over!r}.')
    for key in over:
        if key in NOT_SWEPT:
            raise SimtorchError(f"{key} takes one value, and cannot be swept.")
        if str(key).partition(".")[0] not in PARTS:
            checks.choice("A key of over", key, [*PARTS, *(name for name in DEFAULTS if name not in NOT_SWEPT)])
    counted = {key: _counted(values) for key, values in over.items()}
    grid.require_few({key: size for key, (_, size) in counted.items()})
    axes = [choices(key, values) for key, (values, _) in counted.items()]
    combinations = [dict(zip(over, values, strict=True)) for values in itertools.product(*axes)]
    names = [grid.folder_name({key: choice.text for key, choice in values.items()}) for values in combinations]
    grid.require_distinct(names)
    return dict(zip(names, combinations, strict=True))


def _counted(values: object) -> tuple[object, float]:
    """Return one key's values and their number, without listing more than a sweep may have."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return values, 1  # `choices` refuses it.
    with contextlib.suppress(OverflowError):
        if isinstance(values, Sized):
            return values, max(1, len(values))
    first = list(itertools.islice(values, grid.MOST_RUNS + 1))
    return first, max(1, len(first)) if len(first) <= grid.MOST_RUNS else math.inf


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


def _report(out: Path) -> None:
    """Report on all that the folder holds, as the command does."""
    with views.optional(f"The report in {out}"):
        from simtorch.reports.report import write_report

        for problem in write_report([out], out).problems:
            warnings.warn(problem, RuntimeWarning, stacklevel=3)
