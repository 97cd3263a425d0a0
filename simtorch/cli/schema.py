"""Checking a composed config's keys and top-level values. Hydra itself lets `+typo=1` and a typo in a file pass."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

from simtorch import checks
from simtorch.cli import catalog
from simtorch.errors import SimtorchError
from simtorch.settings import Settings


def unknown_key(key: str, valid: Collection[str], owner: str = "") -> SimtorchError:
    """Return the error for a dotted `key` whose last part is not among the `valid` ones of its node."""
    prefix = key[: key.rfind(".") + 1]
    names = [prefix + name for name in valid if name not in ("_target_", "name")]
    tail = f"The keys{owner} are: {', '.join(names)}." if names else f"There are no keys{owner}."
    return SimtorchError(f"Unknown key {key}.{checks.suggestion(key, names)} {tail}")


def check_config(config: Mapping[str, Any]) -> Settings:
    """Refuse unknown keys and bad top-level values, and return the settings."""
    if "experiment" in config:
        raise SimtorchError("An experiment's file must start with the line `# @package _global_`.")
    # A node that only some runs have, such as `data`, has its keys in conf/NODE/default.yaml.
    extras = {path.parent.name: catalog.content(path) for path in catalog.CONF.glob("*/default.yaml")}
    known = {
        **dict.fromkeys((*catalog.PARTS, "instance", "experiment")),
        **catalog.content(catalog.CONF / "config.yaml"),
        **extras,
    }
    for key, value in config.items():
        if key not in known:
            raise unknown_key(key, known)
        if key in catalog.PARTS:
            _check_part(key, value)
        elif isinstance(known[key], dict):
            _check_node(key, value, known[key], "")
    if not isinstance(config["out"], str | int | float | None) or config["out"] == "":
        raise SimtorchError(f"out must be a folder, but is {config['out']!r}.")
    checks.flag("skip_unsuited", config["skip_unsuited"])
    return Settings(
        **{field.name: config[field.name] for field in dataclasses.fields(Settings) if field.name in config}
    )


def _check_part(group: str, node: Any) -> None:
    """Check one of our own parts against its file. A user's is checked against its signature, once it is imported."""
    if not isinstance(node, dict) or "_target_" not in node:
        raise SimtorchError(
            f"{group} must be a config with a `_target_`, but is {node!r}. Choose one with {group}=NAME or "
            f"{group}=MODULE.CLASS, or in a file with `- override /{group}: NAME` under `defaults`."
        )
    files = (catalog.content(path) for path in catalog.choices(group).values())
    if valid := {key: None for file in files if file.get("_target_") == node["_target_"] for key in file}:
        _check_node(group, node, {**valid, "name": None}, f" of {group}={node['name']}")


def _check_node(name: str, node: Any, valid: Collection[str], owner: str) -> None:
    if not isinstance(node, dict):
        raise SimtorchError(f"{name} cannot be {node!r}. Set its keys: {', '.join(f'{name}.{key}' for key in valid)}.")
    for key in node:
        if key not in valid:
            raise unknown_key(f"{name}.{key}", valid, owner)
