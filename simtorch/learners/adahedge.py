"""AdaHedge (de Rooij, van Erven, Grünwald and Koolen, 2014)."""

import math
from dataclasses import dataclass

from simtorch.learners import needs
from simtorch.learners.averaging import NOT_CONVEX, Averaging, lacks_convexity
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class AdaHedge(Averaging):
    """Hedge that tunes its own rate, as η = ln N / Δ for N hypotheses.

    Δ is the sum of the mixability gaps so far: the amounts by which its mean loss exceeded -ln(E exp(-η loss)) / η.
    While Δ is 0, it follows the leaders.

    Attributes:
        average: Whether to predict the weighted mean of the hypotheses, in place of drawing one. The bound then needs
            a convex loss.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> models, labels = hypotheses.Table([[0.25], [0.75]]), adversaries.Replay([0, 0, 0], [1, 1, 1])
    >>> result = simulate(models, AdaHedge(average=True), labels, loss="absolute", trials=1, backend="torch")
    >>> result.trace()["prediction"].round(2).tolist()  # The weight moves to the better model.
    [0.5, 0.65, 0.71]
    """

    adapts = True
    threadsafe = True

    def rate_for(self, batch: Batch, state: State) -> float:
        return math.log(max(2, batch.game.hypotheses.size or 1))

    def check(self, game: Game) -> None:
        super().check(game)
        needs.weighed_class(game, self, "adahedge")

    def bound(self, batch: Batch) -> Bound | str:
        if lacks_convexity(self, batch.game):
            return NOT_CONVEX
        log_size = math.log(batch.game.hypotheses.size or 1)
        value = math.sqrt(batch.game.horizon * log_size) + 4 / 3 * log_size + 2
        return Bound(value, "AdaHedge: √(T ln N) + (4/3) ln N + 2")

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5}
