"""The runs that an earlier sweep left beside a new one's. A report takes them all for one experiment."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from simtorch.api import replay
from simtorch.api.run import Run
from simtorch.errors import SimtorchError
from simtorch.storage.folder import RunFolder
from simtorch.storage.identity import Info, changed_code, changes, definitions, settings
from simtorch.storage.results import SUMMARY, read_summary

# A stored run that differs from a new one only in these can be played again with the new one's parts.
TERMS = {"horizon", "seed", "sigma", "hints", "oracle_slack", "perturbation"}


def require_same_code(out: Path, manifests: Mapping[str, Info], make: Callable[[str], Run]) -> None:
    """Refuse to add runs to others that an earlier version of the user's code played. `make` takes a folder's name."""
    having = {name: manifest for name, manifest in manifests.items() if manifest["code"]}
    replayed: set[str] = set()  # The earlier runs of one set of parts were held to each other, so one stands for all.
    for path, stored in _others(out, manifests) if having else ():
        change = next(_edits(stored, list(having.values())), None)
        twin = next((name for name, manifest in having.items() if _has_same_parts(stored, manifest)), None)
        if twin and not change and twin not in replayed:
            replayed.add(twin)
            change = _replayed(path, stored, make(twin))
        if change:
            message = f"{path} is of this sweep too, and {change}."
            if not next(iter(having.values()))["config"].get("on_change"):
                raise SimtorchError(
                    f"{message} Choose another `out`. To play it again, keep its values in the sweep and set "
                    "on_change=restart. To go on regardless, set on_change=continue."
                )
            warnings.warn(f"{message} It is left as it is.", RuntimeWarning, stacklevel=2)


def _others(out: Path, manifests: Mapping[str, Info]) -> Iterator[tuple[Path, Info]]:
    for path in sorted(out.glob(f"*/{SUMMARY}")):
        if path.parent.name not in manifests:
            with contextlib.suppress(SimtorchError):  # The report names a damaged run.
                yield path.parent, read_summary(path.parent)


def _edits(stored: Info, manifests: list[Info]) -> Iterator[str]:
    """Describe each part of a `stored` run whose definition differs from those of all its new namesakes."""
    for part in stored.get("code") or ():
        alike = [manifest for manifest in manifests if _name(manifest, part) == _name(stored, part)]
        edits = [_edited(definitions(stored, part), definitions(manifest, part)) for manifest in alike]
        if edits and all(edits):
            yield f"the code of its {part} has changed ({edits[0]})"


def _name(info: Info, part: str) -> str:
    node = info["config"].get(part)
    return str(node.get("name") if isinstance(node, dict) else node)


def _edited(old: Mapping[str, str], new: Mapping[str, str]) -> str:
    shared = [name for name in old if name in new]
    return changed_code({name: old[name] for name in shared}, {name: new[name] for name in shared})


def _has_same_parts(stored: Info, manifest: Info) -> bool:
    old, new = settings(stored, manifest)
    swept = stored.get("swept") or {}
    differing = {key for key in old if old[key] != new[key]}
    differing |= {key for key, value in swept.items() if key.count(".") and old.get(key) != value}
    can_play = manifest["device"] or stored["device"] == "cpu"
    return can_play and differing <= TERMS and not changes(stored, manifest)


def _replayed(path: Path, stored: Info, twin: Run) -> str | None:
    """Play some of the trials in `path` with the parts of its `twin`, and describe any difference."""
    terms = {key: value for key, value in stored["config"].items() if key in TERMS and value != twin.origin.config[key]}
    device = str(stored["device"]).partition(":")[0]
    earlier = dataclasses.replace(twin.settings, **terms, device=device)
    assert twin.origin.seat
    run = Run(twin.origin.seat(settings=earlier), earlier, twin.origin)
    manifest = run.manifest()
    if manifest["corrections"] != (stored.get("corrections") or []):
        return None
    saved = RunFolder(path, manifest).read(finished=True)._replace(recent_seconds=0.0)
    difference = replay.compare(run, saved).difference
    return difference and f"your code, or what it reads, has changed ({difference})"
