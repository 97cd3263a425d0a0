"""The `tuning` node of a sweep: learners that also play with a constant tuned against the exploiter."""

import dataclasses
import math
import re
import signal
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simtorch import checks
from simtorch.analysis.tuning import Axis
from simtorch.api.run import Run
from simtorch.api.signals import Stopped
from simtorch.api.tune import PREFIX, axes_of
from simtorch.api.tuning import Tuner, Values, spelled, text_of
from simtorch.cli import catalog
from simtorch.cli.build import instantiate
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, Request
from simtorch.cli.run import run_of
from simtorch.cli.schema import unknown_key
from simtorch.errors import SimtorchError
from simtorch.reports.collect import TUNINGS
from simtorch.reports.runs import grouped
from simtorch.storage.identity import SELECTION, flatten

NUMBER = r"\s*([-+]?\.?\d[\d._/eE+-]*?)\s*"
RANGE = re.compile(rf"{NUMBER}:{NUMBER}|interval\({NUMBER},{NUMBER}\)")
EXPLOITER = "simtorch.adversaries.Exploiter"
# Every shard and every machine must choose the same constant.
WHOLE_ON_CPU = {"shard": "0", "shards": "1", "target_stderr": "null", "max_trials": "null", "device": "cpu"}


def range_of(composer: Composer, key: str, text: str) -> tuple[float, ...] | None:
    """Return the ends of a range such as 1:1e4, or None if the text is not one."""
    found = RANGE.fullmatch(text)
    ends = [composer.parse(f"{key}={end}").value() for end in found.groups() if end] if found else []
    return tuple(_number(key, end) for end in ends) or None


def _number(key: str, end: Any) -> float:
    return end if isinstance(end, int | float) else checks.number(f"An end of {key}", end, -math.inf)


def axes_for(job: Job, over: Mapping[str, Sequence]) -> dict[str, Axis]:
    """Check the ranges of the settings of a job's learner."""
    return axes_of(over, instantiate("learner", {"_target_": job.config["learner"]["_target_"], "_partial_": True}))


@dataclass(frozen=True)
class Options:
    """The keys of `tuning`, which docs/tuning.md describes."""

    ranges: Mapping[str, Any] = field(default_factory=dict)
    tries: int = 10
    trials: int = 128
    effort: float = 0.05
    untuned: bool = True

    @classmethod
    def of(cls, node: Any) -> "Options":
        """Check the node."""
        if not isinstance(node, dict) or not isinstance(node.get("ranges", {}), dict):
            raise SimtorchError(
                "Give tuning as tuning.ranges.LEARNER.SETTING=low:high, or turn it off with tuning=null."
            )
        names = [one.name for one in dataclasses.fields(cls)]
        for name in node.keys() - set(names):
            raise unknown_key(f"tuning.{name}", names)
        options = cls(**node)
        return cls(
            {key: text for key, text in flatten(options.ranges).items() if text is not None},
            checks.count("tuning.tries", options.tries),
            checks.count("tuning.trials", options.trials),
            checks.positive("tuning.effort", options.effort),
            checks.flag("tuning.untuned", options.untuned),
        )


class Entrants:
    """Tunes each learner that has a range, in each game where it meets the exploiter, and adds its jobs to the sweep.

    The exploiter's search ignores the seed, so fresh trials alone would keep a setting on which that search happened
    to fail. The sweep's own jobs therefore search again, at their own effort.
    """

    def __init__(self, composer: Composer, request: Request, playable: Collection[str]) -> None:
        self._composer, self._request = composer, request
        self._options = Options.of({} if request.tuning is None else request.tuning)
        self._jobs = [job for job in request.jobs if job.name in playable]
        known = {*catalog.choices("learner", composer.config_dirs), *map(_learner, request.jobs)}
        for key in self._options.ranges:
            if not any(key.startswith(f"{name}.") for name in known):
                checks.choice("A learner in tuning.ranges", key.partition(".")[0], known)
                raise SimtorchError(f"tuning.ranges.{key} needs a setting, as in tuning.ranges.ftpl.n=1:1e4.")
        self._tuners: dict[str, tuple[Tuner, list[Job]]] = {}  # By the name of the job against the exploiter.
        for jobs in grouped(self._jobs, lambda job: frozenset(_entry(job).items())) if self._options.ranges else ():
            attacked = [job for job in jobs if job.config["adversary"]["_target_"] == EXPLOITER]
            if attacked and (over := self._ranges(attacked[0])):
                self._tuners[attacked[0].name] = self._tuner(attacked[0], over), jobs
        if self._options.ranges and not self._tuners:
            print(
                "note    Nothing is tuned: no learner with a free setting in tuning.ranges meets adversary=exploiter."
            )

    def _ranges(self, job: Job) -> dict[str, Sequence]:
        """Return the ranges of a job's learner, but for settings to which the sweep gives a value."""
        over: dict[str, Sequence] = {}
        for key, text in self._options.ranges.items():
            setting = PREFIX + key.removeprefix(f"{_learner(job)}.")
            if key.startswith(f"{_learner(job)}.") and setting not in job.values:
                if not (ends := range_of(self._composer, setting, str(text))):
                    raise SimtorchError(
                        f'tuning.ranges.{key} must be a range such as "1:1e4", in quotes in a file, but is {text!r}.'
                    )
                over[setting] = ends
        return over

    def _tuner(self, job: Job, over: Mapping[str, Sequence]) -> Tuner:
        brief = {**WHOLE_ON_CPU, "trials": str(self._options.trials), "adversary.effort": str(self._options.effort)}

        def runs_at(settings: Values, seed: int) -> dict[str, Run]:
            return {"": run_of(self._changed(job, {**settings, **brief, "seed": seed}))}

        tries = self._options.tries * 4 ** (len(over) - 1)
        return Tuner(axes_for(job, over), runs_at, job.settings.seed, tries)

    def _changed(self, job: Job, settings: Values) -> Job:
        return self._request.make_job(job.values | {key: text_of(value) for key, value in settings.items()})

    def tune(self, out: Path) -> tuple[list[Job], dict[str, str]]:
        """Return all the jobs that are to be played, and why each tuning that failed did so."""
        jobs, failures = list(self._jobs), {}
        for number, (name, (tuner, plain)) in enumerate(self._tuners.items(), 1):
            print(f"[tuning {number}/{len(self._tuners)}] {name}", flush=True)
            try:
                settings = tuner.run(out / TUNINGS / name, None).settings
            except KeyboardInterrupt:
                raise Stopped(signal.SIGINT, "Progress is saved.") from None
            except SimtorchError as error:
                failures[f"tuning {name}"] = str(error)
                print("failed\n")
                continue
            print(f"chosen  {spelled(settings)}", *(f"note    {doubt}" for doubt in tuner.doubts()), "", sep="\n")
            shown = {"settings": settings, "notes": tuner.doubts()}
            renamed = {**settings, "learner.name": f"{_learner(plain[0])}_tuned"}
            jobs = [job for job in jobs if self._options.untuned or job not in plain]
            jobs += [dataclasses.replace(self._changed(job, renamed), tuned=shown) for job in plain]
        return jobs, failures


def _learner(job: Job) -> str:
    return str(job.config["learner"]["name"])


def _entry(job: Job) -> dict[str, str]:
    """Return the values that name a job's learner and its game."""
    return {key: value for key, value in job.values.items() if not key.startswith("adversary") and key not in SELECTION}
