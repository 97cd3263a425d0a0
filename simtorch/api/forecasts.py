"""A learner's forecasts of a data set's outcomes, in their own units and with their dates."""

import numpy as np

from simtorch.api.weights import has_weights, weights_by_round
from simtorch.errors import SimtorchError
from simtorch.game.match import Match
from simtorch.hypotheses.table import Table
from simtorch.readers.observed import Rounds
from simtorch.readers.parts import Rows
from simtorch.readers.scales import Line


def has_forecasts(match: Match) -> bool:
    """Return whether the game is one of models' predictions against the rows of a data set's file."""
    return _rounds_of(match) is not None and isinstance(match.game.hypotheses, Table)


def forecasts(match: Match, trial: int, played: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the columns [T] that `Result.forecasts` describes. `played` is the trace of that `trial`."""
    if (rounds := _rounds_of(match)) is None:
        raise SimtorchError(
            "Forecasts need the adversary files.rows(data), which knows the outcomes' units and dates. "
            "For this game, trace gives the predictions."
        )
    labels, x = rounds.labels, played["x"]
    columns = {"round": played["round"]}
    for keys in rounds.keys:
        for column in range(keys.width):
            columns.setdefault(keys.name(column), np.array(keys.text(column))[x])
    line = labels.line or Line(0, 1)  # Classes without a scale of their own are 1 for the positive one, and else 0.
    columns["outcome"] = labels.numbers[x] if labels.line else line.inverse(played["y"])
    columns["forecast"] = line.inverse(played["prediction"])
    if (played["hypothesis"] != "").any():
        columns["followed"] = played["hypothesis"]
    if has_forecasts(match) and has_weights(match):
        weights = weights_by_round(match, trial)
        names = match.game.hypotheses.names or range(1, weights.shape[1] + 1)
        columns |= {f"weight of {name}": column for name, column in zip(names, weights.T, strict=True)}
    return columns


def _rounds_of(match: Match) -> Rounds | None:
    return match.adversary.rounds if isinstance(match.adversary, Rows) else None
