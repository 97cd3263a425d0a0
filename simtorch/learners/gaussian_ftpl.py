"""FTPL with a Gaussian process (Block, Dagan, Golowich and Rakhlin, 2022, Proposition 40)."""

import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.counts import Samples
from simtorch.noise.sums import Normals
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.rules.leader import PerturbedLeader


@dataclass(frozen=True)
class GaussianFTPL(PerturbedLeader):
    """Minimise -Σ_s y_s h(x_s) + (η/√n) Σ_{i≤n} γ_i h(z_i), with fresh z_i from μ and standard normal γ_i.

    Half of that is the oracle's objective, up to a constant and the sign of γ.

    Attributes:
        n: Default: ⌈T/√σ⌉.
        eta: Default: √(T ln(T/σ) / σ).
        sigma: The σ that the learner is told. Default: the adversary's.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), GaussianFTPL(), adversaries.IID(), horizon=100, trials=2)
    >>> result.summary["parameters"]["n"]
    800
    """

    n: int | None = None
    eta: float | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        checks.optional(self, "learner", n=checks.count, eta=checks.positive, sigma=checks.share)

    def noise_for(self, game: Game) -> Normals:
        n, eta = self._tuning(game)
        return Normals(Samples(n), eta / math.sqrt(n))

    def _tuning(self, game: Game) -> tuple[int, float]:
        sigma = self.sigma or game.sigma
        eta = self.eta or math.sqrt(game.horizon * math.log(game.horizon / sigma) / sigma)
        return self.n or checks.ceil(game.horizon / math.sqrt(sigma)), eta

    def check(self, game: Game) -> None:
        needs.dealable(game, self._tuning(game)[0], "Lower learner.n.")

    def bound(self, batch: Batch) -> str:
        return "Its rate, Õ(√(dT/σ)), has hidden constants."

    def parameters(self, game: Game) -> dict[str, float]:
        n, eta = self._tuning(game)
        return {"n": n, "eta": eta, "oracle_inputs_per_round": n + (game.horizon - 1) / 2}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.n or self.eta or self.sigma else {"horizon": 0.5, "hypotheses.dim": 0.5, "sigma": -0.5}

    def logarithms(self, game: Game) -> float:
        """Those of its η."""
        return math.sqrt(math.log(max(2, game.horizon / game.sigma)))
