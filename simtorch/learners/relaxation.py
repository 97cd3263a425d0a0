"""Algorithm 1: the relaxation, with hints that the learner makes itself."""

import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.counts import Samples
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.rules import on_demand
from simtorch.rules.playout import NOT_CONVEX, Playout, signs_of


@dataclass(frozen=True)
class Relaxation(Playout):
    """The paper's Algorithm 1, which predicts against a random future.

    In round t it draws (T - t)K fresh points from μ, called hints, and gives them random labels. It then asks the
    oracle for the least loss on the history and the hints, once with each label for x. It predicts the difference.

    Attributes:
        hint_factor: K = ⌈hint_factor × ln T / σ⌉.
        hints: Sets K outright.
        copies: How many times each hint counts. The paper takes 2, and its proof needs only 1.
        sigma: The σ that the learner is told. Default: the adversary's.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), Relaxation(hint_factor=1), adversaries.IID(), horizon=9, trials=2)
    >>> result.summary["parameters"]["K"]  # ⌈64 ln 9⌉
    141
    """

    hint_factor: float = 100.0
    hints: int | None = None
    copies: int = 2
    sigma: float | None = None

    def __post_init__(self) -> None:
        checks.optional(self, "learner", hints=checks.count, sigma=checks.share)
        factor = checks.positive("learner.hint_factor", self.hint_factor)
        checks.assign(self, hint_factor=factor, copies=checks.count("learner.copies", self.copies, 1, 1000))

    def hints_for(self, game: Game) -> Samples:
        k = self.hints_a_round(game)
        return Samples(game.horizon * k, spent=k)

    def hints_a_round(self, game: Game) -> int:
        """Return K."""
        wanted = self.hint_factor * math.log(game.horizon) / (self.sigma or game.sigma)
        return self.hints or max(1, checks.ceil(min(wanted, 1e300)))

    def check(self, game: Game) -> None:
        remedy = "Lower learner.hint_factor or learner.hints, or raise learner.sigma."
        needs.dealable(game, float(self.hints_a_round(game)) * game.horizon, remedy)

    def bound(self, batch: Batch) -> Bound | str:
        """The relaxation before round 1, plus 2GβT with β = 10TK(1 - σ)^K for the chance that the coupling fails."""
        game, k = batch.game, self.hints_a_round(batch.game)
        if not game.loss.convex:
            return NOT_CONVEX
        if self.sigma and self.sigma > max(game.sigma, game.measure.least):
            return f"The learner was told σ = {self.sigma:g}, but the adversary is only {game.sigma:g}-smooth."
        beta = 10 * game.horizon * k * (1 - game.sigma) ** k * max(1, self.copies / 2)
        if tree := on_demand.demanded(signs_of(self, game), game):
            value = game.loss.lipschitz * 2 * on_demand.best_fit(batch, tree)
        else:
            value = self.initial_value(batch, self.future_hints(batch, {}, 0))
        return Bound(value + 2 * game.loss.lipschitz * beta * game.horizon, "Theorem 4.1")

    def parameters(self, game: Game) -> dict[str, float]:
        k, rounds = self.hints_a_round(game), (game.horizon - 1) / 2
        inputs = 2 * (rounds + self.copies * k * rounds + 1)
        return {"K": k, "learner_sigma": self.sigma or game.sigma, "oracle_inputs_per_round": inputs}

    def notes(self, game: Game) -> list[str]:
        k = self.hints_a_round(game)
        noise = self.copies * game.loss.lipschitz * math.sqrt(game.dim * game.horizon * k)
        if noise < game.horizon / 4:
            return []
        return [
            f"The hints swamp the data: with K = {k:,}, their noise cG√(dTK) = {noise:,.0f} is over a quarter of "
            f"T = {game.horizon:,}, so many predictions are close to coin tosses. Try learner.hint_factor=1 and "
            "learner.copies=1, or a longer horizon."
        ]

    def rates(self, game: Game) -> dict[str, float]:
        return {"horizon": 0.5, "hypotheses.dim": 0.5} | ({} if self.hints or self.sigma else {"sigma": -0.5})

    def logarithms(self, game: Game) -> float:
        """Regret is of order √(dTK), and K grows as ln T / σ."""
        return 1.0 if self.hints else math.sqrt(math.log(max(2, game.horizon)))
