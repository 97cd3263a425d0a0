"""Hedge over the whole class."""

import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.hypotheses.linear import Linear
from simtorch.learners import needs
from simtorch.learners.averaging import NOT_CONVEX, Averaging, lacks_convexity
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.randomness.trials import State
from simtorch.routines import Definition
from simtorch.rules.weights import tuned_bound, tuned_rate

LARGEST_COUNT = 2**63  # From here on, tables and readers of JSON cannot hold a whole number.
STEEP = 1e6  # Above this rate, earlier releases let the rounding of real losses into the weights.


@dataclass(frozen=True)
class Hedge(Averaging):
    """Sample a hypothesis with weight exp(-ηL). It weighs the whole class, so it is not oracle-efficient.

    Attributes:
        rate: η. Default: √(8 ln N / T).
        average: Whether to predict the weighted mean of the hypotheses, in place of drawing one. The bound then needs
            a convex loss.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(dim=64), Hedge(), adversaries.IID(), horizon=9, trials=2)
    >>> result.summary["bound"]["source"]
    'Hedge: √(T ln N / 2)'
    """

    rate: float | None = None
    threadsafe = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.optional(self, "learner", rate=lambda key, value: checks.number(key, value, 1e-100, 1e100))

    def rate_for(self, batch: Batch, state: State) -> float:
        return batch.game.once_for(self, self.eta)

    def known_rate(self, game: Game) -> float | None:
        return None if _AS_WRITTEN.changed_in(self, ["rate_for"]) else self.eta(game)

    def eta(self, game: Game) -> float:
        """Return η."""
        return self.rate or tuned_rate(game.hypotheses.size or 1, game.horizon)

    def check(self, game: Game) -> None:
        super().check(game)
        needs.weighed_class(game, self, "hedge")

    def bound(self, batch: Batch) -> Bound | str:
        if lacks_convexity(self, batch.game):
            return NOT_CONVEX
        size, horizon = batch.game.hypotheses.size or 1, batch.game.horizon
        if self.rate:
            return Bound(math.log(size) / self.rate + self.rate * horizon / 8, "Hedge: ln N / η + ηT/8")
        return Bound(tuned_bound(size, horizon), "Hedge: √(T ln N / 2)")

    def corrections(self, game: Game) -> list[str]:
        if (self.rate or 0) > STEEP and isinstance(game.hypotheses, Linear) and not game.counts_mistakes:
            return ["At a very large rate, Hedge no longer lets the rounding of real losses decide its weights."]
        return []

    def parameters(self, game: Game) -> dict[str, float]:
        size = game.hypotheses.size or 1
        count = {"experts": size} if size < LARGEST_COUNT else {"log2_experts": math.log2(size)}
        return {"rate": self.eta(game), **count}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.rate else {"horizon": 0.5}


_AS_WRITTEN = Definition(Hedge)
