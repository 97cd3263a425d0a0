"""The weights that Hedge and its relatives gave each hypothesis, round by round."""

import dataclasses

import numpy as np
from torch import Tensor

from simtorch.api.trace import trace
from simtorch.errors import UnsuitedError
from simtorch.game.match import Match
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Learner, Prediction
from simtorch.randomness.trials import State
from simtorch.routines import overridden
from simtorch.rules.weights import ExponentialWeights, listed_weights


def has_weights(match: Match) -> bool:
    """Return whether the learner plays by exponential weights, on a class that can be listed."""
    if not isinstance(match.learner, ExponentialWeights):
        return False
    return match.game.hypotheses.listable and not overridden(match.learner, ["choose", "predict"])


def weights_by_round(match: Match, trial: int = 0) -> np.ndarray:
    """Replay one trial, and return the weights [T, H] with which each round was played. Each row adds up to 1."""
    if not (isinstance(match.learner, ExponentialWeights) and has_weights(match)):
        raise UnsuitedError(
            "Only hedge, adahedge and cover_hedge have weights, and only on a class that can be listed."
        )
    watched = _Watched(match.learner)
    trace(dataclasses.replace(match, learner=watched), trial)
    return np.stack(watched.rows)


class _Watched(Learner):
    """Plays as the learner does in one trial, and keeps its weights."""

    def __init__(self, learner: ExponentialWeights) -> None:
        self.learner, self.reads_hints = learner, learner.reads_hints  # type: ignore[misc]
        self.rows: list[np.ndarray] = []

    def init(self, batch: Batch) -> State:
        return self.learner.init(batch)

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:
        self.rows.append(listed_weights(self.learner, batch, state)[0].numpy())
        return self.learner.predict(batch, state, t, x)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        self.learner.update(batch, state, t, x, y)
