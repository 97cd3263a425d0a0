"""Corollary 4.3, the transductive case: Algorithm 2 with the announced points as its domain."""

import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.learners import needs
from simtorch.noise.counts import PoissonHints
from simtorch.noise.sums import Signs
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.randomness.laws import LARGEST_RATE
from simtorch.rules.fit import best_fit
from simtorch.rules.leader import PerturbedLeader


@dataclass(frozen=True)
class TransductiveFTPL(PerturbedLeader):
    """FTPL whose Poi(n) examples are drawn from the TK hints, repeats counted. So |X| = TK and σ = 1/|X|.

    Attributes:
        n: Default: T√(TK/d).

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), TransductiveFTPL(), adversaries.IID(), horizon=100, trials=2)
    >>> result.summary["parameters"]["n"]
    500.0
    """

    n: float | None = None
    reads_hints = True
    default_hints = 1

    def __post_init__(self) -> None:
        checks.optional(self, "learner", n=checks.positive)

    def noise_for(self, game: Game) -> Signs:
        return Signs(PoissonHints(self._sample_size(game)))

    def _points(self, game: Game) -> int:
        return game.horizon * (game.hints or 1)

    def _sample_size(self, game: Game) -> float:
        return self.n or game.horizon * math.sqrt(self._points(game) / game.dim)

    def check(self, game: Game) -> None:
        needs.classification(game, "transductive_ftpl")
        needs.hints(game, "transductive_ftpl")
        needs.dealable(game, self._sample_size(game), "Lower learner.n.")
        if self._sample_size(game) > LARGEST_RATE:
            raise SimtorchError(f"learner.n is {self._sample_size(game):.3g}. Set it to at most {LARGEST_RATE:.0e}.")

    def bound(self, batch: Batch) -> Bound:
        game, state = batch.game, self.init(batch)
        fit = best_fit(batch, self.noise_for(game).draw(batch, 0, state))
        stability = game.horizon * math.sqrt(self._points(game) / self._sample_size(game))
        return Bound(fit + stability, "Lemma 4.8, on the announced points")

    def parameters(self, game: Game) -> dict[str, float]:
        n = self._sample_size(game)
        return {"n": n, "oracle_inputs_per_round": n + (game.horizon - 1) / 2}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.n else {"horizon": 0.75, "hypotheses.dim": 0.25, "hints": 0.25}
