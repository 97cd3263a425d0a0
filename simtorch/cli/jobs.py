"""From a command line to its jobs: one, or every combination of a sweep."""

import functools
import itertools
import math
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hydra.core.override_parser.types import Override, RangeSweep
from hydra.types import RunMode
from omegaconf import OmegaConf

from simtorch.api.grid import folder_name, require_distinct, require_few, safe
from simtorch.cli import catalog
from simtorch.cli.composer import Composer
from simtorch.cli.implied import implied_choices
from simtorch.cli.schema import check_config
from simtorch.cli.values import several_values
from simtorch.errors import SimtorchError
from simtorch.pulse import pulse
from simtorch.settings import Settings


@dataclass(frozen=True)
class Job:
    """One run, checked as far as it can be without torch."""

    config: dict[str, Any]
    settings: Settings
    name: str  # Its folder within a sweep's.
    swept: dict[str, Any]
    command: str  # Reproduces this run alone.
    values: dict[str, str]  # Its overrides, by key.
    tuned: dict[str, Any] = field(default_factory=dict)  # What the report says of the tuning behind its learner.


@dataclass(frozen=True)
class Request:
    """What a command line asks for."""

    jobs: list[Job]
    is_sweep: bool
    title: str  # For the default folder.
    launcher: str  # Hydra's choice: "basic" runs the jobs here, in turn.
    master_overrides: list[str]  # Those that configure Hydra and its launcher.
    tuning: Any  # The config's node of that name, not yet checked.
    make_job: Callable[[dict[str, str]], Job]  # Makes one more job of this sweep, from its values.


def expand(composer: Composer, arguments: Sequence[str], multirun: bool) -> Request:
    """Return the checked jobs. An experiment's `hydra.sweeper.params` and `sweeps` yield to `arguments`."""
    given = _given(composer, arguments)
    for key in ("experiment", "out", "on_change"):
        if key in given and given[key].is_sweep_override():
            raise SimtorchError(f"{key} takes one value, and cannot be swept.")
    for key in given.keys() & {"hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir"}:
        raise SimtorchError(f"{key} has no effect here. Give the folder as out=DIR.")
    master_keys = [k for k in given if k.startswith("hydra") or k in ("experiment", "sweeps")]
    master_overrides = [str(given[k].input_line).lstrip("+" * (k == "experiment")) for k in master_keys]
    master_overrides += [_tuning_override(given.pop(k)) for k in list(given) if k.partition(".")[0] == "tuning"]
    master = composer.raw(master_overrides)
    if not str(master.hydra.sweeper._target_).endswith("BasicSweeper"):
        raise SimtorchError("hydra/sweeper cannot be changed: simtorch sweeps over grids, as in -m sigma=0.1,0.2.")
    launcher = str(master.hydra.runtime.choices["hydra/launcher"])
    with composer.explaining():
        shared: Any = OmegaConf.to_container(master.hydra.sweeper.params or OmegaConf.create(), resolve=False)
        tuning = master.get("tuning")
        tuning = OmegaConf.to_container(tuning, resolve=False) if OmegaConf.is_config(tuning) else tuning
        if tuning:  # A tuned learner is told from the others by its name, so every job's folder has that key.
            learner = _value_text(given["learner"]) if "learner" in given else master.hydra.runtime.choices["learner"]
            shared = {"learner": learner, **shared}
        grids = [{**shared, **grid} for grid in OmegaConf.to_container(master.sweeps, resolve=False) or [{}]]  # type: ignore[dict-item]
    is_sweep = multirun or master.hydra.mode == RunMode.MULTIRUN or launcher != "basic" or any(grids)
    swept = [key for key, override in given.items() if override.is_sweep_override()]
    if swept and not is_sweep:
        raise SimtorchError(several_values(str(given[swept[0]].input_line)))

    combinations: dict[frozenset[tuple[str, str]], dict[str, str]] = {}
    presets = [_preset(composer, grid) for grid in grids]
    rivals = {group: _rivals(composer, presets, group) for group in {"learner", "adversary"} - given.keys()}
    for preset in presets:
        for chosen in _combinations(preset, given):
            combination = {k: v for k, v in chosen.items() if not _is_a_rivals(k, chosen, rivals)}
            combinations.setdefault(frozenset(combination.items()), combination)
        require_few({"`sweeps`": len(combinations)})
    if not combinations:
        raise SimtorchError(f"The sweep is empty: one of {', '.join(swept)} has no values.")
    named = {key.lstrip("+") for grid in grids for key in grid} | set(swept)
    varying = {key for key in named if len({combination.get(key) for combination in combinations.values()}) > 1}
    varying |= {"learner"} if tuning else set()
    flags = [word for folder in composer.config_dirs for word in ("--config-dir", str(folder))]
    flags += ["--config-name", composer.config_name] if composer.config_name != "config" else []
    flags += ["sweeps=[]"] if master.sweeps else []
    flags += ["tuning=null"] if "tuning" in master else []
    make_job = functools.partial(_job, composer, named=named, varying=varying, flags=flags)
    jobs: list[Job] = []
    for combination in combinations.values():
        pulse("composing the jobs' configs", len(jobs), len(combinations))
        jobs.append(make_job(combination))
    require_distinct([job.name for job in jobs])
    title = master.hydra.runtime.choices.get("experiment") or (
        "sweep" if is_sweep else jobs[0].config["learner"]["name"]
    )
    return Request(jobs, is_sweep, safe(str(title)), launcher, master_overrides, tuning, make_job)


def _given(composer: Composer, arguments: Sequence[str]) -> dict[str, Override]:
    """Return the command line's overrides by key, with those that it implies."""
    given = {_key(override): override for override in map(composer.parse, arguments)}
    implied = implied_choices({key: _value_text(override) for key, override in given.items()})
    return {_key(override): override for override in map(composer.parse, implied)} | given


def _preset(composer: Composer, grid: dict[str, Any]) -> dict[str, Override]:
    overrides = (composer.parse(f"{key}={'null' if value is None else value}") for key, value in grid.items())
    return {_key(override): override for override in overrides}


def _tuning_override(override: Override) -> str:
    if override.is_sweep_override():
        raise SimtorchError(f"{_key(override)} takes one value, and cannot be swept. Write a range as low:high.")
    return f"++{str(override.input_line).lstrip('+')}"


def _key(override: Override) -> str:
    return override.get_key_element().lstrip("+")


def _value_text(override: Override) -> str:
    return str(override.input_line).partition("=")[2]


def _values(override: Override) -> list[str]:
    if override.is_sweep_override():
        return list(override.sweep_string_iterator())
    return [_value_text(override)]


def _size(override: Override) -> float:
    """Return how many values an override has, without listing a range."""
    span = override.value()
    if not isinstance(span, RangeSweep):
        return len(_values(override))
    if not span.step:
        raise SimtorchError(f"The step of {override.input_line} must not be 0.")
    steps = ((span.stop or 0) - (span.start or 0)) / span.step
    return math.ceil(max(0, steps)) if math.isfinite(steps) else math.inf


def _combinations(preset: dict[str, Override], given: dict[str, Override]) -> list[dict[str, str]]:
    """Return each job's values by key. An experiment's `learner.n` is dropped for a learner that it did not name."""
    sizes = {key: _size(override) for key, override in (preset | given).items()}
    if not all(sizes.values()):
        return []
    require_few(sizes)
    merged, combinations = {key: _values(override) for key, override in (preset | given).items()}, []
    named = {key: set(_values(override)) for key, override in preset.items()}
    for values in itertools.product(*merged.values()):
        chosen = dict(zip(merged, values, strict=True))
        foreign = tuple(f"{key}." for key in preset if chosen[key] not in named[key])
        combinations.append(
            {key: value for key, value in chosen.items() if key in given or not key.startswith(foreign)}
        )
    return combinations


def _rivals(composer: Composer, presets: Sequence[dict[str, Override]], group: str) -> dict[str, set[str]]:
    """Return the keys of each learner, or of each adversary, that an experiment's grids name."""
    files = catalog.choices(group, composer.config_dirs)
    names = {name for preset in presets if group in preset for name in _values(preset[group])}
    with composer.explaining():
        return {name: set(OmegaConf.load(files[name])) for name in names & files.keys()}


def _is_a_rivals(key: str, chosen: dict[str, str], rivals: dict[str, dict[str, set[str]]]) -> bool:
    """Return whether `key` is a setting of some of the players that an experiment races, but not of this job's."""
    group, _, setting = key.partition(".")
    raced = rivals.get(group, {})
    owners = {name for name, keys in raced.items() if setting in keys}
    return bool(owners) and chosen.get(group) in raced.keys() - owners


def _job(composer: Composer, values: dict[str, str], named: set[str], varying: set[str], flags: list[str]) -> Job:
    overrides = {key: f"{key}={value}" for key, value in values.items() if not key.startswith("hydra")}
    config = composer.compose(list(overrides.values()))
    swept = {key: composer.parse(text).value() for key, text in overrides.items() if key in varying}
    shown = {key: value for key, value in values.items() if key in named}
    if "learner.name" in values and "learner" in swept:
        shown["learner"] = swept["learner"] = config["learner"]["name"]
    command = shlex.join(
        ["simtorch", *flags, *(text for key, text in overrides.items() if key not in ("out", "sweeps", "on_change"))]
    )
    return Job(config, check_config(config), folder_name(shown), swept, command, values)
