"""The config files: which choices there are, what each is for, and which keys it has."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

# A wheel holds the configs inside the package, and a checkout beside it.
_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
PARTS = ("hypotheses", "learner", "adversary")
LOSSES = {
    "zero_one": "(1 - ŷy)/2: the chance of a mistake.",
    "absolute": "|ŷ - y|/2.",
    "squared": "(ŷ - y)²/4.",
}


def choices(group: str, config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    """Return a group's files by name. As in Hydra, ours come before a user's of the same name."""
    found = {path.stem: path for root in (*reversed(config_dirs), CONF) for path in (root / group).glob("*.yaml")}
    return dict(sorted(found.items()))


def description(path: Path) -> str:
    """Return a config file's first comment."""
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#") and "@package" not in line), "")


@functools.cache
def content(path: Path) -> dict[str, Any]:
    """Return the keys of one of our own files."""
    return {k: v for k, v in yaml.safe_load(path.read_text(encoding="utf-8")).items() if k not in ("defaults", "hydra")}


def listing(config_dirs: Sequence[Path]) -> str:
    """Return the text of `simtorch list`."""
    blocks = []
    for group in (*PARTS, "loss", "instance", "experiment"):
        described = {name: description(path) for name, path in choices(group, config_dirs).items()}
        described = {**LOSSES, **described} if group == "loss" else described
        blocks.append("\n".join(f"{f'{group}={name}':<32} {text}" for name, text in described.items()))
    return "\n\n".join(filter(None, blocks))
