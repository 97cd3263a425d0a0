"""AdaHedge (de Rooij, van Erven, Grünwald and Koolen, 2014)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.hypotheses.linear import row_sums
from simtorch.learners import needs
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, ProperLearner
from simtorch.randomness.trials import State

TIE = 1e-9  # A mixability gap or a lead below this is rounding, and counts as none.


@dataclass(frozen=True)
class AdaHedge(ProperLearner):
    """Hedge at the rate η = ln N / Δ, where Δ is the mixability gap so far. While Δ is 0 it follows the leaders."""

    def init(self, batch: Batch) -> State:
        return super().init(batch) | {"gap": batch.zeros(1)}

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        hypotheses = batch.game.hypotheses
        weights, _ = _mix(hypotheses.scores(batch, state["history"]), state["gap"])
        return hypotheses.member(batch, batch.stream("choice").categorical(weights, t))

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        before = batch.game.hypotheses.scores(batch, state["history"]).clone()
        super().update(batch, state, t, x, y)
        after = batch.game.hypotheses.scores(batch, state["history"])
        (weights, mix_before), (_, mix_after) = _mix(before, state["gap"]), _mix(after, state["gap"])
        hedge_loss = row_sums(weights * (after - before))[:, None]
        state["gap"] += (hedge_loss - (mix_after - mix_before)).clamp(min=0)

    def check(self, game: Game) -> None:
        needs.listed_class(game, "adahedge")

    def bound(self, batch: Batch) -> Bound:
        log_size = math.log(batch.game.hypotheses.size or 1)
        value = math.sqrt(batch.game.horizon * log_size) + 4 / 3 * log_size + 2
        return Bound(value, "AdaHedge: √(T ln N) + (4/3) ln N + 2")

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5}

    def width(self, game: Game) -> int:
        return game.hypotheses.cells + 2 * (game.hypotheses.size or 1)


def _mix(losses: Tensor, gap: Tensor) -> tuple[Tensor, Tensor]:
    """Return the weights [B, N] and the cumulative mix loss [B, 1], at the rate ln N / `gap` [B, 1]."""
    least, size = losses.amin(dim=1, keepdim=True), losses.shape[1]
    temperature = gap / math.log(max(2, size))
    weights = torch.where(gap > TIE, ((least - losses) / temperature).exp(), losses <= least + TIE)
    total = row_sums(weights)[:, None]
    return weights / total, least - (total / size).log() * temperature
