"""The prediction rule of Algorithms 1 and 3, which differ only in where their hints come from."""

from abc import abstractmethod

from torch import Tensor

from simtorch.noise.counts import Counts
from simtorch.noise.sums import Signs
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.randomness.binomial import sum_of_signs
from simtorch.randomness.trials import State
from simtorch.routines import has_routines
from simtorch.rules import on_demand
from simtorch.rules.fit import best_fit

NOT_CONVEX = "The relaxation's bound needs a convex loss."


@has_routines
class Playout(Learner):
    """Give the future rounds' hints fair signs r, and with c copies of them let

    A(h) = L(h)/(2G) - (c/2) Σ_x r(x) h(x),     ŷ = min_h [A(h) + h(x_t)/2] - min_h [A(h) - h(x_t)/2].
    """

    copies: int
    threadsafe = True

    @abstractmethod
    def hints_for(self, game: Game) -> Counts:
        """Return the source of each round's hints."""

    def future_hints(self, batch: Batch, state: State, t: int) -> Tensor:
        """Return how many hints for rounds t + 1..T lie in each cell, [B, A]."""
        return batch.game.once_for(self, self.hints_for).draw(batch, t, state)

    def init(self, batch: Batch) -> State:
        if batch.game.perturbation == "on_demand":
            return on_demand.init(batch)
        return {"history": batch.oracle.history()} | batch.game.once_for(self, self.hints_for).init(batch)

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor:
        if tree := on_demand.demanded(signs_of(self, batch.game), batch.game):
            return on_demand.playout(batch, tree, state["history"], t, x)
        r = sum_of_signs(batch.stream("signs"), t, self.future_hints(batch, state, t))
        if_negative, if_positive = batch.oracle.both_labels(state["history"], self.copies * r, x)
        return (if_negative - if_positive).clamp(-1, 1)  # Only rounding, or an inexact oracle, can leave the range.

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        batch.oracle.record(state["history"], t, x, y, scale=loss_scale(batch.game))

    def initial_value(self, batch: Batch, counts: Tensor) -> Tensor:
        """Return a draw [B] of the relaxation before round 1, cG max_h Σ_x r(x) h(x), for all the hints' `counts`."""
        r = sum_of_signs(batch.stream("signs"), 0, counts)
        return self.copies * batch.game.loss.lipschitz * 2 * best_fit(batch, r)

    def _inner_parts(self, game: Game) -> list[Counts]:
        return [game.once_for(self, self.hints_for)]

    def width(self, game: Game) -> int:
        if game.perturbation == "on_demand":
            return on_demand.width(game)
        return game.hypotheses.width(game.horizon) + signs_of(self, game).width(game)


def signs_of(learner: Playout, game: Game) -> Signs:
    """Return the noise that a playout adds to its history: c times the sum of the hints' signs in each cell."""
    return Signs(game.once_for(learner, learner.hints_for), learner.copies)


def loss_scale(game: Game) -> float:
    """Return 1/(2G), the factor of the losses in a playout's history."""
    return 1 / (2 * game.loss.lipschitz)
