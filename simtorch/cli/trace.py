"""`simtorch trace`: replay one trial of a stored run."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from simtorch.api.forecasts import forecasts, has_forecasts
from simtorch.api.trace import trace
from simtorch.cli import catalog
from simtorch.cli.build import build_match, find_modules_in, settings_within
from simtorch.cli.schema import check_config
from simtorch.cli.values import is_import_path
from simtorch.errors import SimtorchError
from simtorch.reports import style
from simtorch.reports.figures import play_figure
from simtorch.storage import atomic
from simtorch.storage.folder import RunFolder
from simtorch.storage.formats import as_csv
from simtorch.storage.identity import flatten
from simtorch.storage.results import read_record


def trace_trial(folder: Path, trial: int | None, out: Path | None, config_dirs: list[Path], allowed: list[str]) -> None:
    """Write the trial's rounds as trace-N.csv, and its picture, into `out` or the run's folder."""
    record = read_record(folder)
    trial = int(record.trial[0]) if trial is None else trial
    if trial not in record.trial:
        raise SimtorchError(
            f"{folder} has no trial {trial}. Its trials run from {record.trial[0]} to {record.trial[-1]}."
        )
    config = record.info["config"]
    if "_target_" not in config["learner"]:
        raise SimtorchError(f"{folder} was saved from Python. Simulate it again there, and call result.trace({trial}).")
    _require_known_code(config, config_dirs, allowed)
    if config_dirs or allowed:
        find_modules_in([path.resolve() for path in config_dirs])
    match, origin = build_match(config, check_config(config))
    for key, digest in record.info["inputs"].items():
        if origin.inputs.get(key) != digest:
            file = flatten(config).get(key, "A file")
            raise SimtorchError(f"{file} ({key}) has changed since the run, so it cannot be replayed.")
    if remembered := RunFolder(folder, record.info).read_remembered():
        match.game.remembered.update(remembered["values"])
    columns = trace(match, trial)
    stored = record.regret[np.searchsorted(record.trial, trial)]
    if not np.allclose(columns["regret"][record.rounds - 1], stored, rtol=1e-9, atol=1e-9):
        raise SimtorchError(f"The replay of trial {trial} does not give the stored regret. A part's code has changed.")
    out, stem = out or folder, f"trace-{trial}"
    files = {f"{stem}.csv": _as_csv(columns), **style.render(play_figure(columns), stem)}
    if has_forecasts(match):
        files[f"forecasts-{trial}.csv"] = _as_csv(forecasts(match, trial, columns))
    atomic.replace_all({out / name: content for name, content in files.items()})
    print(
        f"Trial {trial} ends with regret {stored[-1]:.6g}, as stored.\nfiles   {', '.join(str(out / n) for n in files)}"
    )


def _as_csv(columns: dict[str, np.ndarray]) -> bytes:
    return as_csv(list(columns), zip(*(column.tolist() for column in columns.values()), strict=True)).encode()


def _require_known_code(config: dict[str, Any], config_dirs: list[Path], allowed: list[str]) -> None:
    """A stored config is data: code that it names runs only where the user, or a config file of theirs, names it."""
    for group in config:
        trusted = {
            item
            for path in catalog.choices(group, config_dirs).values()
            for item in flatten({group: catalog.content(path)}).items()
            if item[0].endswith(("_target_", ".base"))
        }
        for key, target in settings_within(config[group], group):
            is_code = key.endswith("_target_") or (key.endswith(".base") and is_import_path(target))
            own_key = re.sub(r"\.also\.\d+", "", key)  # The exploiter's further adversaries have files in this group.
            if is_code and (own_key, str(target)) not in trusted and target not in allowed:
                raise SimtorchError(
                    f"The run names {target} as {key}, and no config file here does. If that code is yours, give its "
                    f"config folder with --config-dir, or add --allow {target}"
                )
