"""Which settings make two runs the same run."""

from collections.abc import Mapping
from typing import Any

# Settings that say where and how fast trials are played, or how they are shown, and cannot change one.
INCIDENTAL = ("out", "batch_size", "threads", "checkpoint_seconds", "report", "skip_unsuited", "instance")
# Settings that say which trials are played.
SELECTION = ("trials", "shard", "shards", "target_stderr", "max_trials")


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested settings under dotted keys, as on the command line."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat.update(flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value})
    return flat


def identity(info: Mapping[str, Any]) -> dict[str, Any]:
    """Return what decides a trial's result, from a summary or manifest. A file counts by its digest, not its path."""
    flat = flatten({key: value for key, value in info["config"].items() if key not in INCIDENTAL + SELECTION})
    flat.update({key: f"a file with SHA-256 {digest}" for key, digest in info["inputs"].items()})
    if "device" in flat:  # Which of several GPUs is no matter.
        flat["device"] = str(info["device"]).partition(":")[0]
    return flat


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Describe each key on which two flat sets of settings differ."""
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    # Another learner has other keys; its name says it all.
    replaced = tuple(key.removesuffix("name") for key in keys if key.endswith(".name"))
    keys = [key for key in keys if key.endswith(".name") or not key.startswith(replaced)]
    return [f"{key.removesuffix('.name')} ({old.get(key)}, not {new.get(key)})" for key in keys]
