"""Appendix C: Hedge over copies of a learner, each told another σ."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.learners.ftpl import FTPL
from simtorch.learners.relaxation import Relaxation
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, Learner, Prediction, value_of
from simtorch.randomness.trials import State
from simtorch.rules.weights import sample_expert, tuned_bound, tuned_rate


@dataclass(frozen=True)
class UnknownSigma(Learner):
    """Expert i is the base learner with σ = 2^i σ_min, and with randomness of its own.

    Attributes:
        base: "ftpl" or "relaxation".
        sigma_min: Default: 1/|X|, for which every adversary is smooth.
        sigma_max: The last expert's σ.
        hint_factor: For the relaxation.
        copies: For the relaxation.
    """

    base: str = "ftpl"
    sigma_min: float | None = None
    sigma_max: float = 1.0
    hint_factor: float = 100.0
    copies: int = 2

    def __post_init__(self) -> None:
        checks.choice("learner.base", self.base, ("ftpl", "relaxation"))
        checks.optional(self, "learner", sigma_min=checks.share)
        checks.assign(self, sigma_max=checks.share("learner.sigma_max", self.sigma_max))
        Relaxation(self.hint_factor, copies=self.copies)
        if self.sigma_min and self.sigma_min > self.sigma_max:
            raise SimtorchError(f"learner.sigma_min must be at most learner.sigma_max, which is {self.sigma_max:g}.")

    def experts(self, game: Game) -> list[FTPL | Relaxation]:
        """Return the experts, in rising order of σ."""

        def build() -> list[FTPL | Relaxation]:
            base = FTPL() if self.base == "ftpl" else Relaxation(self.hint_factor, copies=self.copies)
            low = self.sigma_min or min(game.measure.least, self.sigma_max)
            doublings = checks.ceil(math.log2(self.sigma_max) - math.log2(low) - 1e-12)
            return [dataclasses.replace(base, sigma=min(low * 2**i, self.sigma_max)) for i in range(doublings + 1)]

        return game.once(self, build)

    def _seated(self, batch: Batch) -> list[tuple[str, Learner, Batch]]:
        return [(str(i), expert, batch.fork(f"expert {i}")) for i, expert in enumerate(self.experts(batch.game))]

    def init(self, batch: Batch) -> State:
        experts = {name: expert.init(own) for name, expert, own in self._seated(batch)}
        return {"experts": experts, "losses": batch.zeros(len(experts)), "advice": batch.zeros(len(experts))}

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:
        advice = [expert.predict(own, state["experts"][name], t, x) for name, expert, own in self._seated(batch)]
        state["advice"] = torch.stack([value_of(one) for one in advice], dim=1)
        chosen = batch.arange(batch.size), sample_expert(batch, t, state["losses"], self._rate(batch.game))
        if proper := [one.hypothesis for one in advice if isinstance(one, Prediction)]:
            return Prediction(state["advice"][chosen], torch.stack(proper, dim=1)[chosen])
        return state["advice"][chosen]

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        state["losses"] += batch.game.loss(state["advice"], y[:, None])
        for name, expert, own in self._seated(batch):
            expert.update(own, state["experts"][name], t, x, y)

    def _rate(self, game: Game) -> float:
        return tuned_rate(len(self.experts(game)), game.horizon)

    def check(self, game: Game) -> None:
        for expert in self.experts(game):
            expert.check(game)

    def bound(self, batch: Batch) -> Bound | str:
        """An expert's bound, plus Hedge's on the experts."""
        game, experts = batch.game, self.experts(batch.game)
        if self.base == "ftpl":  # Lemma 4.8 holds for every n, and is least near n = T√(|X|/d): the smallest σ.
            best = experts[0]
        else:
            best = max((e for e in experts if (e.sigma or 0) <= game.sigma), key=experts.index, default=experts[0])
        inner = best.bound(batch)
        if isinstance(inner, str):
            return inner
        source = f"Appendix C, with {inner.source} at σ = {best.sigma:g}"
        return Bound(inner.value + tuned_bound(len(experts), game.horizon), source)

    def parameters(self, game: Game) -> dict[str, Any]:
        experts = self.experts(game)
        inputs = sum(expert.parameters(game)["oracle_inputs_per_round"] for expert in experts)
        sigmas = [expert.sigma for expert in experts]
        return {"experts": len(experts), "sigmas": sigmas, "rate": self._rate(game), "oracle_inputs_per_round": inputs}

    def notes(self, game: Game) -> list[str]:
        return self.experts(game)[-1].notes(game)

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5, "hypotheses.dim": 0.5, "sigma": -0.25 if self.base == "ftpl" else -0.5}

    def width(self, game: Game) -> int:
        return sum(expert.width(game) for expert in self.experts(game))

    def logarithms(self, game: Game) -> float:
        return self.experts(game)[-1].logarithms(game)
