"""Binary search on thresholds, as far as smoothness allows."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.adversaries.shared import epoch_of
from simtorch.errors import UnsuitedError
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class Bisection(Adversary):
    """A binary search on thresholds, in about log2(1/σ) epochs.

    Each epoch gives random labels on a σ-window in the middle of the thresholds still in doubt. It then keeps the half
    that agrees with most of those labels, where a tie counts as -1. The search ignores the learner.

    >>> from simtorch import hypotheses, learners, simulate
    >>> result = simulate(hypotheses.Thresholds(64), learners.FTL(), Bisection(), horizon=9, sigma=1 / 8, trials=1)
    >>> 28 <= result.trace()["x"].tolist()[0] < 36  # It starts in the middle.
    True
    """

    adaptive = False
    threadsafe = True

    def _epochs(self, game: Game) -> int:
        halvings = -math.log2(max(game.sigma, 1 / game.hypotheses.domain_size))
        return max(1, min(game.horizon, round(halvings)))

    def init(self, batch: Batch) -> State:
        game, epochs = batch.game, self._epochs(batch.game)
        low = batch.zeros(dtype=torch.int64)
        high, starts = low + game.hypotheses.domain_size, []
        for epoch in range(epochs):
            middle = ((low + high) // 2).clamp(max=game.hypotheses.domain_size - 1)
            starts.append(game.measure.start_around(middle, game.sigma))
            first, stop = (1 - (-e * game.horizon // epochs) for e in (epoch, epoch + 1))
            votes = sum(self._coins(batch, rounds).sum(dim=1) for rounds in batch.stretches(range(first, stop)))
            positive = torch.as_tensor(votes, device=batch.device) > 0
            low, high = torch.where(positive, low, (middle + 1).minimum(high)), torch.where(positive, middle, high)
        return {"starts": torch.stack(starts, dim=1)}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        epoch = epoch_of(batch.arange(rounds), self._epochs(batch.game), batch.game.horizon)
        return batch.game.measure.window(state["starts"].index_select(1, epoch), batch.game.sigma)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return self._coins(batch, rounds)

    def _coins(self, batch: Batch, rounds: range) -> Tensor:
        return batch.signs(batch.stream("labels").coins(0.5, rounds))

    def check(self, game: Game) -> None:
        if not isinstance(game.hypotheses, Thresholds):
            raise UnsuitedError("adversary=bisection searches thresholds. Use hypotheses=thresholds, or adversary=iid.")

    def notes(self, game: Game) -> list[str]:
        return ["To a learner that reads hints, later windows give away earlier epochs' majorities."] * bool(game.hints)

    def parameters(self, game: Game) -> dict[str, int]:
        return {"epochs": self._epochs(game)}
