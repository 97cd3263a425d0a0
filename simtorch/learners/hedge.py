"""Hedge over the whole class."""

import math
from dataclasses import dataclass

from torch import Tensor

from simtorch import checks
from simtorch.learners import needs
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, ProperLearner
from simtorch.randomness.trials import State
from simtorch.rules.weights import sample_expert, tuned_bound, tuned_rate


@dataclass(frozen=True)
class Hedge(ProperLearner):
    """Sample a hypothesis with weight exp(-ηL). It scores the whole class, so it is not oracle-efficient.

    Attributes:
        rate: η. Default: √(8 ln N / T).
    """

    rate: float | None = None

    def __post_init__(self) -> None:
        checks.optional(self, "learner", rate=lambda key, value: checks.number(key, value, 1e-100, 1e100))

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        hypotheses = batch.game.hypotheses
        losses = hypotheses.scores(batch, state["history"])
        return hypotheses.member(batch, sample_expert(batch, t, losses, self.eta(batch.game)))

    def eta(self, game: Game) -> float:
        """Return η."""
        return self.rate or tuned_rate(game.hypotheses.size or 1, game.horizon)

    def check(self, game: Game) -> None:
        needs.listed_class(game, "hedge")

    def bound(self, batch: Batch) -> Bound:
        size, horizon = batch.game.hypotheses.size or 1, batch.game.horizon
        if self.rate:
            return Bound(math.log(size) / self.rate + self.rate * horizon / 8, "Hedge: ln N / η + ηT/8")
        return Bound(tuned_bound(size, horizon), "Hedge: √(T ln N / 2)")

    def parameters(self, game: Game) -> dict[str, float]:
        return {"rate": self.eta(game), "experts": game.hypotheses.size or 1}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.rate else {"horizon": 0.5}

    def width(self, game: Game) -> int:
        return game.hypotheses.cells + (game.hypotheses.size or 1)
