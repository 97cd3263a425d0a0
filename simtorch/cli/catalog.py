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
    "zero_one": "(1 - ŷy)/2 for a prediction ŷ and a label y, both in [-1, 1]. It is the chance of a mistake.",
    "absolute": "|ŷ - y|/2: the absolute error, scaled to [0, 1].",
    "squared": "(ŷ - y)²/4: the squared error, scaled to [0, 1].",
}
HEADINGS = {
    "hypotheses": "Classes of hypotheses. d is the VC dimension, or the pseudo-dimension of a real-valued class.",
    "learner": "Learners. Algorithms and theorems are numbered as in Haghtalab, Han, Shetty and Yang's paper.",
    "adversary": "Adversaries. A σ-smooth one gives no point more than 1/σ times its usual probability.",
    "loss": "Losses.",
    "instance": "Instances. Each chooses a class and an adversary together.",
    "experiment": "Experiments. Each is a ready-made study, and keys on the command line override its own.",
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
    for group, heading in HEADINGS.items():
        described = {name: description(path) for name, path in choices(group, config_dirs).items()}
        described = {**LOSSES, **described} if group == "loss" else described
        lines = (f"{f'{group}={name}':<32} {text}" for name, text in described.items())
        blocks.append("\n".join([heading, *lines]))
    return "\n\n".join([*blocks, "To see the keys of a choice, add --cfg job, as in: simtorch learner=ftpl --cfg job"])
