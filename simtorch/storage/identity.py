"""What makes two runs the same run."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

# Settings that say where and how fast trials are played, or how they are shown, and cannot change one.
INCIDENTAL = ("out", "batch_size", "threads", "checkpoint_seconds", "report", "skip_unsuited", "instance", "on_change")
# Settings that say which trials are played.
SELECTION = ("trials", "shard", "shards", "target_stderr", "max_trials")
# Among a part's digests, the entry that says how they were taken. Those of two schemes cannot be compared.
SCHEME = "Python"
MIXED = "The trials are not all of one experiment"
NAMED = 3  # Changed pieces of code that a message names.

Info = Mapping[str, Any]  # A summary or a manifest.


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested settings under dotted keys, as on the command line."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat.update(flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value})
    return flat


def identity(info: Info) -> dict[str, Any]:
    """Return what decides a trial's result. A file counts by its digest, not its path."""
    flat = _flat_settings(info)
    flat.update({key: f"a file with SHA-256 {digest}" for key, digest in info["inputs"].items()})
    flat.update({f"{part}.code": digest for part, digest in code_digests(info).items()})
    return flat | ({"corrections": " ".join(info["corrections"])} if info.get("corrections") else {})


def code_digests(info: Info) -> dict[str, str]:
    """Return one short digest for each part that holds code of the user's."""
    texts = {part: json.dumps(digests, sort_keys=True) for part, digests in (info.get("code") or {}).items()}
    return {part: hashlib.sha256(text.encode()).hexdigest()[:8] for part, text in texts.items()}


def definitions(info: Info, part: str) -> dict[str, str]:
    """Return the digests of a part's definitions in modules. Its attributes and closures may hold what is swept."""
    digests = (info.get("code") or {}).get(part, {})
    kept = [name for name in digests if name == SCHEME or (":" in name and "<locals>" not in name)]
    return {name: digests[name] for name in kept}


def _flat_settings(info: Info) -> dict[str, Any]:
    flat = flatten({key: value for key, value in info["config"].items() if key not in INCIDENTAL + SELECTION})
    flat["perturbation"] = flat.get("perturbation") or "whole"  # As every run was before there was a choice.
    if "device" in flat:  # Which of several GPUs is no matter.
        flat["device"] = str(info["device"]).partition(":")[0]
    return flat


def settings(old: Info, new: Info, also: Iterable[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the settings that two runs must share, and those `also`. Files with a digest are left to `changes`."""
    one, other = ({**_flat_settings(i), **{key: i["config"].get(key) for key in also}} for i in (old, new))
    keys = list({**one, **other})
    ignored = {"device"} if new["device"] is None else set()  # A launcher's job learns its device once it starts.
    ignored |= {key for key in old["inputs"] if key in new["inputs"]}
    ignored |= {key for key in keys if key.endswith(".threadsafe")}
    from_python = ["learner._target_" not in flat for flat in (one, other)]
    if from_python[0] != from_python[1]:  # A call and a command name the same part in different ways.
        ignored |= {key for key in keys if key.endswith("._target_")}
    elif from_python[0] and "code" not in old:  # Which attributes were recorded has changed since.
        ignored |= {key for key in keys if "." in key and not (key in one and key in other)}
    kept = [key for key in keys if key not in ignored]
    return {key: one.get(key) for key in kept}, {key: other.get(key) for key in kept}


def changes(old: Info, new: Info) -> list[str]:
    """Name the input files and the user's code whose digests differ, as far as they can be compared."""
    recorded = "code" in old and "code" in new
    files = {**old["inputs"], **new["inputs"]} if recorded else [key for key in old["inputs"] if key in new["inputs"]]
    found = [
        f"{key} (a file with SHA-256 {str(old['inputs'].get(key))[:12]}, not {str(new['inputs'].get(key))[:12]})"
        for key in files
        if old["inputs"].get(key) != new["inputs"].get(key)
    ]
    for part in {**old["code"], **new["code"]} if recorded else ():
        if names := changed_code(old["code"].get(part, {}), new["code"].get(part, {})):
            found.append(f"the code of the {part} ({names})")
    return found


def changed_code(old: Mapping[str, str], new: Mapping[str, str]) -> str:
    """Name the first few pieces of one part's code that differ, if any do."""
    if old.get(SCHEME) != new.get(SCHEME):
        return ""
    compared = [name for name in {**old, **new} if ":" in name or (name in old and name in new)]
    names = [name for name in compared if old.get(name) != new.get(name)]
    names.sort(key=lambda name: not (name in old and name in new))  # An edit, before what it brought in or left out.
    return ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED} more" if len(names) > NAMED else "")


def missing_corrections(old: Info, new: Info) -> list[str]:
    """Return the corrections that the `new` run has, and the `old` one was played without."""
    return [text for text in new.get("corrections") or () if text not in (old.get("corrections") or ())]


def listed(corrections: Iterable[str]) -> str:
    """Return corrections as the end of a sentence."""
    return "; ".join(text.rstrip(".") for text in corrections)


def mixed_note(changed: Iterable[str]) -> list[str]:
    """Return the note, if any, on a run that went on regardless of those changes."""
    names = ", ".join(dict.fromkeys(changed))
    return [f"{MIXED}: they differ in {names}."] if names else []


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Describe each key on which two flat sets of settings differ."""
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    # Another learner has other keys; its name says it all.
    replaced = tuple(key.removesuffix("name") for key in keys if key.endswith(".name"))
    keys = [key for key in keys if key.endswith(".name") or not key.startswith(replaced)]
    return [f"{key.removesuffix('.name')} ({old.get(key)}, not {new.get(key)})" for key in keys]
