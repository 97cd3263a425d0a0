"""Choosing a logged quantity by its name."""

from collections.abc import Collection

from simtorch import checks
from simtorch.errors import SimtorchError


def require_logged(name: object, names: Collection[str]) -> str:
    """Return `name` if it is one of the logged `names`."""
    if isinstance(name, str) and name in names:
        return name
    if not names:
        raise SimtorchError(
            f"of={name!r} asks for a logged quantity, but nothing was logged. A learner or an adversary logs one with "
            "batch.log(name, values). Leave out of= for regret."
        )
    raise SimtorchError(
        f"Nothing was logged under the name {name!r}.{checks.suggestion(str(name), names)} "
        f"The logged names are {', '.join(map(repr, names))}. Leave out of= for regret."
    )
