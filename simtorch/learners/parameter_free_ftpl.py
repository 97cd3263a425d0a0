"""FTPL that perturbs its own history (Voitovych, Block, Rakhlin and Shetty, equation 3)."""

from dataclasses import dataclass

from torch import Tensor

from simtorch.learners.shared.perturbations import gaussian_sums
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import ProperLearner
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class ParameterFreeFTPL(ProperLearner):
    """Minimise -Σ_s y_s h(x_s) + Σ_s γ_s h(x_s), with fresh standard normal γ_s. It needs no σ, T or μ."""

    def init(self, batch: Batch) -> State:
        return super().init(batch) | {"visits": batch.zeros(batch.game.hypotheses.cells)}

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        return batch.oracle(state["history"], gaussian_sums(batch, t, state["visits"], 1.0)).hypothesis

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        super().update(batch, state, t, x, y)
        state["visits"].scatter_add_(1, batch.game.hypotheses.cell_of(x)[:, None], y.new_ones(batch.size, 1))

    def bound(self, batch: Batch) -> str:
        return "Its rate, Õ(d√(T/σ)), has hidden constants."

    def parameters(self, game: Game) -> dict[str, float]:
        return {"oracle_inputs_per_round": game.horizon - 1}

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5, "hypotheses.dim": 1.0, "sigma": -0.5}

    def width(self, game: Game) -> int:
        return super().width(game) + 2 * game.hypotheses.cells
