"""Which regrets are only the worst that was found, and so a lower bound on a learner's worst case."""

from collections.abc import Mapping
from typing import Any


def is_lower_bound(summary: Mapping[str, Any]) -> bool:
    """Return whether a run's regret stands in for a worst case that may be larger.

    >>> is_lower_bound({"parameters": {}, "config": {"adversary": {"name": "exploiter"}}})
    True
    """
    parameters, adversary = summary["parameters"], summary["config"]["adversary"]
    if isinstance(mark := parameters.get("lower_bound"), bool):  # A user's learner may give a number this name.
        return mark
    # Older runs lack the mark. A sweep can rename the exploiter, but it then still recorded its choice.
    kind = str(adversary.get("_target_") or adversary["name"]).rpartition(".")[2]
    return kind.lower() == "exploiter" or "exploiter" in parameters
