"""The runs that an earlier sweep left beside a new one's. A report takes them all for one experiment."""

import contextlib
import warnings
from collections.abc import Mapping
from pathlib import Path

from simtorch.errors import SimtorchError
from simtorch.storage.identity import Info, changed_code, definitions
from simtorch.storage.results import SUMMARY, read_summary


def require_same_code(out: Path, manifests: Mapping[str, Info]) -> None:
    """Refuse to add runs, given by their folders' names, to others that an earlier version of a part played."""
    having = [manifest for manifest in manifests.values() if manifest["code"]]
    for path in sorted(out.glob(f"*/{SUMMARY}")) if having else ():
        stored: Info = {}
        with contextlib.suppress(SimtorchError):  # The report names a damaged run.
            stored = {} if path.parent.name in manifests else read_summary(path.parent)
        for part in stored.get("code") or ():
            alike = [manifest for manifest in having if _name(manifest, part) == _name(stored, part)]
            edits = [_edits(definitions(stored, part), definitions(manifest, part)) for manifest in alike]
            if edits and all(edits):
                message = f"{path.parent} is of this sweep too, and the code of its {part} has changed ({edits[0]})."
                if not alike[0]["config"].get("on_change"):
                    raise SimtorchError(
                        f"{message} Choose another `out`. To play it again, keep its values in the sweep and set "
                        "on_change=restart. To go on regardless, set on_change=continue."
                    )
                warnings.warn(f"{message} It is left as it is.", RuntimeWarning, stacklevel=2)


def _name(info: Info, part: str) -> str:
    node = info["config"].get(part)
    return str(node.get("name") if isinstance(node, dict) else node)


def _edits(old: Mapping[str, str], new: Mapping[str, str]) -> str:
    shared = [name for name in old if name in new]
    return changed_code({name: old[name] for name in shared}, {name: new[name] for name in shared})
