"""FTPL with a Gaussian process (Block, Dagan, Golowich and Rakhlin, 2022, Proposition 40)."""

import math
from dataclasses import dataclass

from torch import Tensor

from simtorch import checks
from simtorch.learners.shared import needs
from simtorch.learners.shared.perturbations import gaussian_sums, sample_counts
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import ProperLearner
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class GaussianFTPL(ProperLearner):
    """Minimise -Σ_s y_s h(x_s) + (η/√n) Σ_{i≤n} γ_i h(z_i), with fresh z_i from μ and standard normal γ_i.

    Half of that is the oracle's objective, up to a constant and the sign of γ.

    Attributes:
        n: Default: ⌈T/√σ⌉.
        eta: Default: √(T ln(T/σ) / σ).
        sigma: The σ that the learner is told. Default: the adversary's.
    """

    n: int | None = None
    eta: float | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        checks.optional(self, "learner", n=checks.count, eta=checks.positive, sigma=checks.share)

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        n, eta = self._tuning(batch.game)
        process = gaussian_sums(batch, t, sample_counts(batch, t, n), eta / math.sqrt(n))
        return batch.oracle(state["history"], process).hypothesis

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

    def width(self, game: Game) -> int:
        return super().width(game) + 2 * game.hypotheses.cells
