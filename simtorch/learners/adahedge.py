"""AdaHedge (de Rooij, van Erven, Grünwald and Koolen, 2014)."""

import math
from dataclasses import dataclass

from simtorch.learners import needs
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.randomness.trials import State
from simtorch.rules.weights import ExponentialWeights


@dataclass(frozen=True)
class AdaHedge(ExponentialWeights):
    """Hedge at the rate η = ln N / Δ, where Δ is the mixability gap so far. While Δ is 0 it follows the leaders.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> simulate(hypotheses.Intervals(100), AdaHedge(), adversaries.IID(), horizon=9, trials=2).regret.shape
    (2, 9)
    """

    adapts = True
    threadsafe = True

    def rate_for(self, batch: Batch, state: State) -> float:
        return math.log(max(2, batch.game.hypotheses.size or 1))

    def check(self, game: Game) -> None:
        needs.weighed_class(game, self, "adahedge")

    def bound(self, batch: Batch) -> Bound:
        log_size = math.log(batch.game.hypotheses.size or 1)
        value = math.sqrt(batch.game.horizon * log_size) + 4 / 3 * log_size + 2
        return Bound(value, "AdaHedge: √(T ln N) + (4/3) ln N + 2")

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5}
