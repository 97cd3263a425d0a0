"""FTPL that perturbs its own history (Voitovych, Block, Rakhlin and Shetty, equation 3)."""

from dataclasses import dataclass, field

from simtorch import checks
from simtorch.noise.counts import Visits
from simtorch.noise.sums import Normals
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.rules.leader import PerturbedLeader


@dataclass(frozen=True)
class ParameterFreeFTPL(PerturbedLeader):
    """Minimise -Σ_s y_s h(x_s) + Σ_s γ_s h(x_s), with fresh standard normal γ_s. It needs no σ, T or μ.

    Attributes:
        scale: Multiplies the γ_s. The default is 1, as its authors have it.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), ParameterFreeFTPL(), adversaries.IID(), horizon=100, trials=2)
    >>> result.regret.shape
    (2, 100)
    """

    scale: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.optional(self, "learner", scale=checks.positive)

    def noise_for(self, game: Game) -> Normals:
        return Normals(Visits(), self.scale or 1.0)

    def bound(self, batch: Batch) -> str:
        return "Its rate, Õ(d√(T/σ)), has hidden constants."

    def parameters(self, game: Game) -> dict[str, float]:
        return {"oracle_inputs_per_round": game.horizon - 1}

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5, "hypotheses.dim": 1.0, "sigma": -0.5}
