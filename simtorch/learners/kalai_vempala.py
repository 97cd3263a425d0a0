"""The additive FTPL of Kalai and Vempala (Efficient Algorithms for Online Decision Problems, Theorem 1.1)."""

import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.scaled import UniformNoise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.rules.leader import PerturbedLeader


class _Costs(UniformNoise):
    """A cost of c for saying +1 is a weight of -c, so the weights are uniform between -2 × scale and 0."""

    centre = -1
    threadsafe = True


@dataclass(frozen=True)
class KalaiVempala(PerturbedLeader):
    """In each round, give every point a fresh cost for saying +1, uniform on [0, 1/ε], and call the oracle once.

    Attributes:
        epsilon: Default: √(|X|/T).

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(16), KalaiVempala(), adversaries.IID(), horizon=400, trials=2)
    >>> result.summary["bound"]["value"]  # 2√(|X|T)
    160.0
    """

    epsilon: float | None = None
    threadsafe = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", epsilon=checks.positive)

    def _epsilon(self, game: Game) -> float:
        return self.epsilon or math.sqrt(game.hypotheses.domain_size / game.horizon)

    def noise_for(self, game: Game) -> UniformNoise:
        return _Costs(1 / (2 * self._epsilon(game)), per="point")

    def check(self, game: Game) -> None:
        needs.classification(game, "kalai_vempala")
        self.noise_for(game).draws(game)

    def bound(self, batch: Batch) -> Bound:
        """εT + |X|/ε. An example moves one point's cost by 1, which moves the leader's law by at most ε."""
        game, epsilon = batch.game, self._epsilon(batch.game)
        return Bound(epsilon * game.horizon + game.hypotheses.domain_size / epsilon, "Kalai and Vempala, Theorem 1.1")

    def parameters(self, game: Game) -> dict[str, float]:
        inputs = game.hypotheses.domain_size + (game.horizon - 1) / 2
        return {"epsilon": self._epsilon(game), "oracle_inputs_per_round": inputs}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.epsilon else {"horizon": 0.5, "hypotheses.domain_size": 0.5, "hypotheses.dim": 0.0}
