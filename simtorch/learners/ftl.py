"""Follow-the-leader."""

from dataclasses import dataclass

from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.rules.leader import PerturbedLeader


@dataclass(frozen=True)
class FTL(PerturbedLeader):
    """Play the best hypothesis on the rounds so far.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(dim=1), FTL(), adversaries.Alternating(), horizon=100, trials=2)
    >>> result.summary["regret"]["mean"]  # It errs in every round, and the best hypothesis in half of them.
    50.0
    """

    def noise_for(self, game: Game) -> None:
        return None

    def bound(self, batch: Batch) -> str:
        return "Follow-the-leader has none: some label sequences give it linear regret."

    def parameters(self, game: Game) -> dict[str, float]:
        return {"oracle_inputs_per_round": (game.horizon - 1) / 2}
