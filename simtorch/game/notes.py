"""What a run observed about its learner's use of the oracle."""

from simtorch.game.match import Match


def oracle_notes(match: Match, was_called: bool) -> list[str]:
    """Return the notes on a run in which the learner's oracle `was_called`, or was not."""
    if match.oracle_slack and not was_called:
        return ["The learner never called the oracle, so oracle_slack had no effect. It applies to `batch.oracle`."]
    return []
