"""Playing runs for a caller in Python: with one progress bar, and with nothing lost to an interruption."""

import contextlib
import dataclasses
import functools
import inspect
import json
import signal
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from simtorch.api import resume
from simtorch.api.origin import origin_of
from simtorch.api.progress import Progress
from simtorch.api.result import Result
from simtorch.api.run import Run
from simtorch.api.signals import SIGNALS, Stopped
from simtorch.errors import SimtorchError
from simtorch.game.seating import make_match
from simtorch.settings import Settings
from simtorch.storage.identity import identity
from simtorch.storage.verdict import selection

PARTS = ("hypotheses", "learner", "adversary")
# The runs of the last call that was cut short, by all that decides their results.
_LEFT_OVER: dict[str, resume.Memory] = {}


def make_run(arguments: Mapping[str, Any]) -> Run:
    """Return the run that these arguments of `simulate` describe."""
    settings = Settings(**{key: arguments[key] for key in inspect.signature(Settings).parameters if key in arguments})
    parts = {key: arguments[key] for key in PARTS}
    seat = functools.partial(make_match, **parts, loss=arguments["loss"], measure=arguments["measure"])
    match = seat(settings=settings)
    return Run(match, settings, dataclasses.replace(origin_of(match, settings, parts["adversary"]), seat=seat))


def folder_of(out: Any) -> Path | None:
    """Return the argument `out` as a path."""
    if out is not None and (out == "" or not (isinstance(out, str) or hasattr(out, "__fspath__"))):
        raise SimtorchError(f"out must be a folder, but is {out!r}.")
    return None if out is None else Path(out).expanduser()


def play_all(runs: Sequence[Run], paths: Sequence[Path | None], progress: Progress | None) -> list[Result]:
    """Play checked runs in turn, each in its folder if it has one. The same call carries on after an interruption."""
    memories = {key: _LEFT_OVER.pop(key, resume.Memory()) for key in _keys(runs)}
    work = [run.settings.trials * run.match.game.horizon for run in runs]
    results: list[Result] = []

    def on_progress(done: int, total: int) -> None:
        work[len(results)] = total
        if progress:
            progress.update(sum(work[: len(results)]) + done, sum(work))

    heeded = [number for number in SIGNALS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    try:
        with _as_python_would():
            for run, path, memory in zip(runs, paths, memories.values(), strict=True):
                if path:
                    record = resume.complete(run, path, on_progress, held=heeded)
                else:
                    record = resume.complete_in_memory(run, memory, on_progress, {signal.SIGINT} & {*heeded})
                info = {**record.info, "swept": run.origin.swept} if run.origin.swept else record.info
                results.append(Result(info, record.rounds, record.outcomes, run.match))
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) or results:
            _keep(error, results, len(runs), {} if any(paths) else memories)
        raise
    finally:
        if progress:
            progress.close()
    return results


def _keep(error: BaseException, results: list[Result], runs: int, memories: dict[str, resume.Memory]) -> None:
    if memories:
        _LEFT_OVER.clear()
        _LEFT_OVER.update(memories)
    vars(error)["results"] = results
    where = "kept in memory" if memories else "saved"
    error.add_note(f"What was played is {where}, and the same call carries on from there.")
    if results:
        error.add_note(f"{len(results)} of {runs} runs are finished: this exception's `results` has them.")


def _keys(runs: Sequence[Run]) -> Iterator[str]:
    """Name each run by all that decides its results. Those that agree, as in a sweep over threads, are numbered."""
    seen: Counter[str] = Counter()
    for run in runs:
        manifest = run.manifest()
        key = json.dumps([identity(manifest), selection(manifest), run.match.game.hypotheses.names], sort_keys=True)
        seen[key] += 1
        yield f"{key} {seen[key]}"


@contextlib.contextmanager
def _as_python_would() -> Iterator[None]:
    """Let a signal that was held until the run was saved have its usual effect."""
    try:
        yield
    except Stopped as stop:
        if stop.number != signal.SIGINT:
            signal.raise_signal(stop.number)
        raise KeyboardInterrupt from None


def renamed(run: Run, names: Mapping[str, str], swept: dict[str, Any]) -> Run:
    """Return the run as one of a sweep, with those `names` for its parts or its loss."""
    config = dict(run.origin.config)
    for key, name in names.items():
        config[key] = {**config[key], "name": name} if key in PARTS else name
    return dataclasses.replace(run, origin=dataclasses.replace(run.origin, config=config, swept=swept))
