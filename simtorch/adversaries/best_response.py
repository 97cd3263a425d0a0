"""The exact worst case of the learner that it faces."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor

from simtorch import checks
from simtorch.exact import limits
from simtorch.exact.blocks import Script
from simtorch.exact.induction import Induction
from simtorch.exact.policies import Policy, policy_of
from simtorch.exact.solver import worst_case
from simtorch.exact.strategy import Strategy
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Probabilities, Window
from simtorch.protocol.players import Adversary, Learner
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class BestResponse(Adversary):
    """Play the σ-smooth strategy that gives this learner the most expected regret, as `simtorch.solve` finds it.

    It knows the learner's rule, and reads neither its coins nor its predictions.

    >>> from simtorch import hypotheses, learners, simulate
    >>> run = simulate(hypotheses.Thresholds(3), learners.FTL(), BestResponse(), horizon=8, sigma=1 / 3, trials=4)
    >>> run.summary["regret"]["mean"], run.summary["parameters"]["worst_case"]
    (5.0, 5.0)
    """

    _policy: ClassVar[Policy]  # The learner's, on the copy that `facing` returns.
    threadsafe = True

    def facing(self, game: Game, learner: Learner) -> "BestResponse":
        seated = copy.copy(self)
        checks.assign(seated, _policy=policy_of(learner, game))
        limits.require(seated.width(game), limits.POINTS, "probabilities in each round, one for each point")
        return seated

    def init(self, batch: Batch) -> State:
        return {"at": batch.zeros(dtype=torch.int64)}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window | Probabilities:
        return self._strategy(batch.game).distribution(batch, rounds.start, state["at"])

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return self._strategy(batch.game).labels(batch, rounds.start, state["at"], x[:, 0])[:, None]

    def observe(self, batch: Batch, state: State, rounds: range, x: Tensor, y: Tensor, prediction: Tensor) -> None:
        state["at"] = self._strategy(batch.game).after(batch, state["at"], x[:, 0], y[:, 0])

    def parameters(self, game: Game) -> dict[str, float]:
        return {"worst_case": self._strategy(game).value}

    def width(self, game: Game) -> int:
        return game.measure.size if isinstance(worst_case(game, self._policy), Induction) else 1

    def _strategy(self, game: Game) -> Strategy | Script:
        solution = worst_case(game, self._policy)
        make: Callable[[], Strategy | Script] = solution.strategy
        return game.once(solution, make)
