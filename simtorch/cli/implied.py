"""Keys that choose their own part in an experiment. Released commands give them without it, and must keep working."""

from collections.abc import Mapping

IMPLIED_PARTS = {
    "rate_relaxation": {f"learner.{key}": "relaxation" for key in ("hint_factor", "hints", "copies", "sigma")},
    "statistical_gap": {
        "hypotheses.dim": "blocks",
        "hypotheses.active": "blocks",
        "adversary.noise": "iid",
        "adversary.whole_domain": "iid",
        "learner.sigma": "cover_hedge,ftpl",
    },
}


def implied_choices(given: Mapping[str, str]) -> list[str]:
    """Return the choices, such as `hypotheses=blocks`, that the `given` values by key need and do not make."""
    if "instance" in given:
        return []
    parts = IMPLIED_PARTS.get(given.get("experiment", ""), {})
    needed = {key.partition(".")[0]: part for key, part in parts.items() if key in given}
    return [f"{group}={part}" for group, part in needed.items() if group not in given]
