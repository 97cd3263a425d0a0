"""A window that creeps ahead of plain ERM (Block, Rakhlin and Shetty, 2024, Theorem 16)."""

import math
from dataclasses import dataclass

from torch import Tensor

from simtorch import checks
from simtorch.adversaries.shared import need_uniform_measure
from simtorch.errors import UnsuitedError
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class Creeping(Adversary):
    """On thresholds, every label is -1, and each mistake moves the σ-window a share ε of the domain to the right.

    The data are realizable and smooth, yet the leader with the lowest threshold makes about √(T/σ) mistakes. A
    prediction ŷ inside (-1, 1) counts as (1 + ŷ)/2 of a mistake. The window stops at the domain's end.

    Attributes:
        epsilon: Default: √(σ(1 - σ)/T).

    >>> from simtorch import hypotheses, learners, simulate
    >>> result = simulate(hypotheses.Thresholds(8192), learners.FTL(), Creeping(), horizon=64, sigma=1 / 4, trials=256)
    >>> round(result.summary["regret"]["mean"]), round(result.summary["parameters"]["erm_lower_bound"])
    (17, 7)
    """

    epsilon: float | None = None
    threadsafe = True

    def __post_init__(self) -> None:
        checks.optional(self, "adversary", epsilon=checks.share)

    def _epsilon(self, game: Game) -> float:
        return self.epsilon or math.sqrt(game.sigma * (1 - game.sigma) / game.horizon)

    def init(self, batch: Batch) -> State:
        return {"mistakes": batch.zeros(1)}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        game = batch.game
        start = (state["mistakes"] * (self._epsilon(game) * game.hypotheses.domain_size)).long()
        return game.measure.window(start.clamp(max=game.measure.starts(game.sigma) - 1), game.sigma)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return batch.zeros(1) - 1

    def observe(self, batch: Batch, state: State, rounds: range, x: Tensor, y: Tensor, prediction: Tensor) -> None:
        state["mistakes"] += (1 + prediction) / 2

    def check(self, game: Game) -> None:
        need_uniform_measure(game, "creeping")
        if not isinstance(game.hypotheses, Thresholds):
            raise UnsuitedError("adversary=creeping plays on thresholds. Use hypotheses=thresholds, or adversary=iid.")

    def parameters(self, game: Game) -> dict[str, float]:
        if self.epsilon:
            return {"window_step": self.epsilon}
        mistakes = math.sqrt(game.horizon * (1 - game.sigma) / game.sigma) / 2
        return {"window_step": self._epsilon(game), "erm_lower_bound": mistakes}

    def notes(self, game: Game) -> list[str]:
        if not 0 < self._epsilon(game) * game.hypotheses.domain_size < 1:
            return []
        return ["The window moves under one point a mistake, so this attack is weak. Raise hypotheses.domain_size."]
