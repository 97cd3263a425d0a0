"""Telling the user where a learner goes round its oracle, which counts the calls and applies `oracle_slack`."""

from simtorch.game.match import Match
from simtorch.protocol.reach import names_used

SEARCHES = ("erm", "erm_both_labels", "maximise", "worst_within", "scores", "gains", "table")


def oracle_notes(match: Match, was_called: bool) -> list[str]:
    """Return the notes on a run in which the learner's oracle `was_called`, or was not."""
    names = names_used(match.learner)
    if direct := [name for name in SEARCHES if name in names and "hypotheses" in names]:
        return [
            f"The learner calls the class's `{direct[0]}` itself. That is not counted among the oracle calls, and "
            "oracle_slack does not apply to it. Call `batch.oracle` to have both."
        ]
    if match.oracle_slack and not was_called:
        return ["The learner never called the oracle, so oracle_slack had no effect."]
    return []
