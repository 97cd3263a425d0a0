"""Follow-the-leader."""

from dataclasses import dataclass

from torch import Tensor

from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import ProperLearner
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class FTL(ProperLearner):
    """Play the best hypothesis on the rounds so far."""

    def init(self, batch: Batch) -> State:
        return {"history": batch.oracle.history(short=True)}

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        return batch.oracle(state["history"]).hypothesis

    def bound(self, batch: Batch) -> str:
        return "Follow-the-leader has none: some label sequences give it linear regret."

    def parameters(self, game: Game) -> dict[str, float]:
        return {"oracle_inputs_per_round": (game.horizon - 1) / 2}

    def width(self, game: Game) -> int:
        return game.hypotheses.width(game.horizon)

    def largest_sum(self, game: Game) -> float:
        return game.horizon
