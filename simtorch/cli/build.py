"""From a checked config to objects."""

import dataclasses
import functools
import inspect
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra._internal.utils import _locate

from simtorch import files, readers
from simtorch.api.simulation import plain
from simtorch.cli import catalog
from simtorch.cli.schema import unknown_key
from simtorch.errors import SimtorchError
from simtorch.game.faults import blamed_on
from simtorch.game.match import Match, make_match
from simtorch.losses import Loss
from simtorch.settings import Settings
from simtorch.storage.identity import flatten

Digests = tuple[tuple[str, str], ...]  # Of the input files, by key.


def find_modules_in(config_dirs: Sequence[Path]) -> None:
    """Let a `_target_` name a module in the working folder, in a config folder or beside one."""
    folders = [Path.cwd(), *config_dirs, *(folder.parent for folder in config_dirs)] if config_dirs else [Path.cwd()]
    sys.path += [str(folder) for folder in dict.fromkeys(folders) if str(folder) not in sys.path]


def build_match(config: Mapping[str, Any], settings: Settings) -> tuple[Match, dict[str, Any]]:
    """Return the match, and what its summary records of the config: `config`, `inputs` and `notes`."""
    paths = {key: str(value) for key, value in flatten(config).items() if key.endswith(".path") and value is not None}
    inputs = {key: readers.digest(path) for key, path in paths.items() if Path(path).is_file()}
    data, digests = json.dumps(config.get("data", {})), tuple(inputs.items())
    if config.get("data") and not any(_reads_data(group, config[group]) for group in catalog.PARTS):
        raise SimtorchError("The `data` keys are set, but no part of this game reads them. Add experiment=dataset.")
    hypotheses, learner, adversary = (
        _cached(group, json.dumps(config[group]), data, digests) for group in catalog.PARTS
    )
    loss, weights, notes = config["loss"], None, []
    if isinstance(loss, dict):
        name, loss = loss.get("name", "custom"), instantiate("loss", loss)
        if not isinstance(loss, Loss):
            raise SimtorchError(f"loss._target_ must give a simtorch.Loss, but gave {type(loss).__name__}.")
        loss = loss if loss.built_in else dataclasses.replace(loss, name=name)
    if "measure.path" in paths:
        options = {key: value for key, value in config["measure"].items() if key != "path"}
        file = readers.read_measure(paths["measure.path"], readers.ReadOptions(**options, key="measure"))
        weights, notes = file.weights, file.notes
    match = make_match(hypotheses, learner, adversary, loss, weights, settings)
    resolved = {**config, **dataclasses.asdict(settings), "horizon": match.game.horizon, "sigma": match.game.sigma}
    return match, {"config": plain(resolved), "inputs": inputs, "notes": notes}


@functools.lru_cache(maxsize=6)
def _cached(group: str, node: str, data: str, digests: Digests) -> Any:
    """A sweep's jobs often share a part, and a large table is slow to read. `digests` notices a changed file."""
    keys = json.loads(node)
    return instantiate(group, {**keys, "dataset": _dataset(data, digests)} if _reads_data(group, keys) else keys)


@functools.lru_cache(maxsize=1)
def _dataset(data: str, digests: Digests) -> Any:
    return files.dataset(**json.loads(data))


def _reads_data(key: str, node: Mapping[str, Any]) -> bool:
    """A part whose `_target_` has a parameter `dataset` is given the table that the `data` keys describe."""
    target = _target(key, node)
    return callable(target) and "dataset" not in node and "dataset" in inspect.signature(target).parameters


def _target(key: str, node: Mapping[str, Any]) -> Any:
    path = str(node.get("_target_"))
    try:
        return _locate(path)  # `hydra.utils.get_object` would also log the error.
    except Exception as error:
        cause = error.__cause__ or error
        raise SimtorchError(
            f"{key}._target_ is {path}, which cannot be imported: {type(cause).__name__}: {cause}. A module of your "
            "own must be installed, or lie in the working folder, in a --config-dir or beside one."
        ) from error


def instantiate(key: str, node: Mapping[str, Any]) -> Any:
    """Call a node's `_target_` with its other keys, after checking them against its signature."""
    path, target = node.get("_target_"), _target(key, node)
    given = {name: value for name, value in node.items() if name not in ("_target_", "name", "_partial_")}
    arguments = {
        name: instantiate(f"{key}.{name}", value) if isinstance(value, dict) and "_target_" in value else value
        for name, value in given.items()
    }
    if not callable(target) and not arguments:
        return target
    with blamed_on(f"{key}._target_, {path},"):
        parameters = inspect.signature(target).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            for name in arguments.keys() - parameters.keys():
                raise unknown_key(f"{key}.{name}", parameters, f" of {path}")
        return functools.partial(target, **arguments) if node.get("_partial_") else target(**arguments)
