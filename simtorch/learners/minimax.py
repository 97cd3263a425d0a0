"""The exact minimax strategy of a small game."""

from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.errors import UnsuitedError
from simtorch.exact.limits import OutOfReachError
from simtorch.exact.solver import has_linear_loss, minimax
from simtorch.exact.strategy import Strategy
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, Learner
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class Minimax(Learner):
    """The learner with the least worst-case regret against σ-smooth adversaries. It needs a small binary game.

    It predicts so that the adversary gains as much from one label as from the other. Under a loss that is not linear,
    it draws ±1 with that mean, and is the best of the learners that predict ±1.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> run = simulate(hypotheses.Blocks(dim=1), Minimax(), adversaries.IID(), horizon=4, trials=8)
    >>> run.summary["regret"]["mean"], run.summary["bound"]["value"]
    (0.75, 0.75)
    """

    threadsafe = True

    def init(self, batch: Batch) -> State:
        return {"at": batch.zeros(dtype=torch.int64)}

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor:
        mean = _strategy(batch.game).prediction(batch, t, state["at"], x)
        return mean if has_linear_loss(batch.game) else batch.signs(2 * batch.stream("choice").uniform(t) < 1 + mean)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        state["at"] = _strategy(batch.game).after(batch, state["at"], x, y)

    def check(self, game: Game) -> None:
        try:
            minimax(game)
        except OutOfReachError as error:
            raise UnsuitedError(
                f"{error.reason} Use a small binary game, or another learner, such as learner=hedge, whose worst "
                "case adversary=exploiter can seek in any game."
            ) from None

    def bound(self, batch: Batch) -> Bound:
        source = "The minimax value" if has_linear_loss(batch.game) else "The minimax value of predictions of ±1"
        return Bound(_strategy(batch.game).value, source)

    def parameters(self, game: Game) -> dict[str, float]:
        return {"minimax": _strategy(game).value} if has_linear_loss(game) else {}

    def width(self, game: Game) -> int:
        return 4


def _strategy(game: Game) -> Strategy:
    solution = minimax(game)
    return game.once(solution, solution.strategy)
