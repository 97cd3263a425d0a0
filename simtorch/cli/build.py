"""From a checked config to objects."""

import dataclasses
import functools
import importlib
import inspect
import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from simtorch import files, readers
from simtorch.api.origin import Origin, plain, resolved
from simtorch.cli import catalog
from simtorch.cli.schema import unknown_key
from simtorch.cli.values import is_import_path
from simtorch.errors import SimtorchError
from simtorch.game.faults import blamed_on
from simtorch.game.match import Match
from simtorch.game.seating import make_match
from simtorch.losses import Loss
from simtorch.settings import Settings
from simtorch.storage.identity import flatten

Digests = tuple[tuple[str, str], ...]  # Of the input files, by key.
MODELS_ON_ROWS = ["simtorch.files.table", "simtorch.files.rows"]


def find_modules_in(config_dirs: Sequence[Path]) -> None:
    """Let a `_target_` name a module in the working folder, in a config folder or beside one."""
    folders = [Path.cwd(), *config_dirs, *(folder.parent for folder in config_dirs)] if config_dirs else [Path.cwd()]
    sys.path += [str(folder) for folder in dict.fromkeys(folders) if str(folder) not in sys.path]


def build_match(config: Mapping[str, Any], settings: Settings) -> tuple[Match, Origin]:
    """Return the match, and what its summary records of the config."""
    paths = {key: str(value) for key, value in flatten(config).items() if key.endswith(".path") and value is not None}
    # A user's part may open its `path` without our readers.
    inputs = {
        key: readers.digest(path) for key, text in paths.items() if os.path.isfile(path := os.path.expanduser(text))
    }
    # Models' predictions are read on the scale of the data set's labels, and then its features are not needed.
    predicts_rows = [config[part]["_target_"] for part in ("hypotheses", "adversary")] == MODELS_ON_ROWS
    data = json.dumps({**config.get("data", {}), **({"features": False} if predicts_rows else {})})
    digests = tuple(inputs.items())
    if config.get("data") and not any(_reads_data(group, config[group]) for group in catalog.PARTS):
        raise SimtorchError("The `data` keys are set, but no part of this game reads them. Add experiment=dataset.")
    parts = {}
    for group in catalog.PARTS:
        make = _part if _names_users_code(config[group]) else _shared_part
        parts[group], opened = make(
            group, json.dumps(config[group]), data, digests, predicts_rows and group == "hypotheses"
        )
        inputs |= {f"{group} ({key})": digest for key, digest in opened.items() if digest not in inputs.values()}
    loss, weights, notes = _loss(config["loss"]), None, []
    if "measure.path" in paths:
        options = {key: value for key, value in config["measure"].items() if key != "path"}
        file = readers.read_measure(paths["measure.path"], readers.ReadOptions(**options, key="measure"))
        weights, notes = file.weights, file.notes
    seat = functools.partial(make_match, **parts, loss=loss, measure=weights)
    match = seat(settings=settings)
    code = {key: _with_maker(key, config[key], part) for key, part in {**parts, "loss": match.game.loss}.items()}
    return match, Origin(plain({**config, **resolved(match, settings)}), inputs, code, tuple(notes), seat=seat)


def _loss(node: str | Mapping[str, Any]) -> str | Loss:
    if not isinstance(node, Mapping):
        return node
    loss = instantiate("loss", node)
    if not isinstance(loss, Loss):
        raise SimtorchError(f"loss._target_ must give a simtorch.Loss, but gave {type(loss).__name__}.")
    return loss if loss.built_in else dataclasses.replace(loss, name=node.get("name", "custom"))


def _is_ours(node: Mapping[str, Any]) -> bool:
    return str(node.get("_target_")).startswith("simtorch.")


def settings_within(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Yield each single value below `key` with its dotted key, from lists too.

    >>> list(settings_within({"also": [{"_target_": "mine.Walls"}]}, "adversary"))
    [('adversary.also.0._target_', 'mine.Walls')]
    """
    if not isinstance(node, Mapping | list):
        yield key, node
        return
    for name, value in node.items() if isinstance(node, Mapping) else enumerate(node):
        yield from settings_within(value, f"{key}.{name}")


def _names_users_code(node: Mapping[str, Any]) -> bool:
    targets = (value for key, value in settings_within(node, "") if key.endswith("_target_") or key == ".base")
    return any(is_import_path(target) and not target.startswith("simtorch.") for target in targets)


def _with_maker(key: str, node: Any, part: Any) -> Any:
    """A config does not say what a user's function or object holds, so all of that counts as the user's code."""
    if not isinstance(node, Mapping) or _is_ours(node) or (target := _target(key, node)) is type(part):
        return part
    return part, target


def _part(group: str, node: str, data: str, digests: Digests, needs_outcomes: bool) -> tuple[Any, dict[str, str]]:
    """Return a part, and the digests of the files that were read for it."""
    keys = json.loads(node)
    keys |= {"dataset": _dataset(data, digests)} if _reads_data(group, keys) else {}
    keys |= {"outcomes": _dataset(data, digests)} if needs_outcomes else {}
    with readers.opened_files() as opened:
        return instantiate(group, keys), opened


# A sweep's jobs often share a part, and a large table is slow to read. `digests` notices a changed file.
_shared_part = functools.lru_cache(maxsize=6)(_part)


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
        return _locate(path)
    except Exception as error:
        raise SimtorchError(
            f"{key} is {path}, which cannot be imported: {type(error).__name__}: {error}. A module of your "
            "own must be installed, or lie in the working folder, in a --config-dir or beside one."
        ) from error


def _locate(path: str) -> Any:
    """Import `package.module.name`, or `package.module:name`. An error within a module is not hidden."""
    first, *rest = path.replace(":", ".").split(".")
    found: Any = importlib.import_module(first)
    for name in rest:
        is_submodule = hasattr(found, "__path__") and not hasattr(found, name)
        found = importlib.import_module(f"{found.__name__}.{name}") if is_submodule else getattr(found, name)
    return found


def _built(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_built(f"{key}.{index}", item) for index, item in enumerate(value)]
    return instantiate(key, value) if isinstance(value, dict) and "_target_" in value else value


def instantiate(key: str, node: Mapping[str, Any]) -> Any:
    """Call a node's `_target_` with its other keys, after checking them against its signature."""
    path, target = node.get("_target_"), _target(key, node)
    given = {name: value for name, value in node.items() if name not in ("_target_", "name", "_partial_")}
    if is_import_path(given.get("base")) and _is_ours(node):
        given["base"] = {"_target_": given["base"]}
    arguments = {name: _built(f"{key}.{name}", value) for name, value in given.items()}
    if isinstance(target, Loss) or not callable(target):
        if arguments:
            raise SimtorchError(f"{path} is made already, so {key}.{min(arguments)} cannot be set. Name its class.")
        return target
    with blamed_on(f"{key}._target_, {path},"):
        parameters = inspect.signature(target).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            for name in arguments.keys() - parameters.keys():
                raise unknown_key(f"{key}.{name}", parameters, f" of {path}")
        return functools.partial(target, **arguments) if node.get("_partial_") else target(**arguments)
