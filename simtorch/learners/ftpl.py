"""Algorithm 2: follow the leader, perturbed by a Poisson number of random examples."""

import math
from dataclasses import dataclass

from torch import Tensor

from simtorch import checks
from simtorch.learners.shared import needs
from simtorch.learners.shared.perturbations import PoissonSamples
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, ProperLearner
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class FTPL(ProperLearner):
    """In each round, add Poi(n) fresh examples with fair labels to the history, and call the oracle once.

    Attributes:
        n: Default: min(T/√σ, T√(|X|/d)).
        sigma: The σ that the learner is told. Default: the adversary's.
        dim: The d that it is told. Default: the class's.
        fresh: False reuses round 1's examples, to show why they must be fresh.
    """

    n: float | None = None
    sigma: float | None = None
    dim: float | None = None
    fresh: bool = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", n=checks.positive, sigma=checks.share, dim=checks.positive)
        checks.flag("learner.fresh", self.fresh)

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        examples = self.examples(batch.game).draw(batch, t if self.fresh else 1)
        return batch.oracle(state["history"], examples).hypothesis

    def sample_size(self, game: Game) -> float:
        """Return n."""
        sigma, d = self.told(game)
        return self.n or game.horizon * min(1 / math.sqrt(sigma), math.sqrt(1 / game.measure.least / d))

    def told(self, game: Game) -> tuple[float, float]:
        """Return the σ and d that the learner believes."""
        return self.sigma or game.sigma, self.dim or game.dim

    def examples(self, game: Game) -> PoissonSamples:
        """Return the sampler of the perturbation."""
        n = self.sample_size(game)
        return game.once(("examples", n), lambda: PoissonSamples(game, n))

    def init(self, batch: Batch) -> State:
        return {"history": batch.oracle.history(short=self.examples(batch.game).sparse)}

    def check(self, game: Game) -> None:
        needs.classification(game, "ftpl")
        self.examples(game)

    def bound(self, batch: Batch) -> Bound | str:
        """E max_h ½ Σ_x r(x) h(x) + T √(|X|/n). It holds for every n and every adversary, whatever its σ."""
        if not self.fresh:
            return "Lemma 4.8 needs a fresh perturbation in every round."
        game = batch.game
        best_fit = -batch.oracle(self.init(batch)["history"], self.examples(game).draw(batch, 0)).value
        return Bound(best_fit + game.horizon / math.sqrt(self.sample_size(game) * game.measure.least), "Lemma 4.8")

    def parameters(self, game: Game) -> dict[str, float]:
        n, (sigma, d) = self.sample_size(game), self.told(game)
        return {"n": n, "learner_sigma": sigma, "learner_d": d, "oracle_inputs_per_round": n + (game.horizon - 1) / 2}

    def rates(self, game: Game) -> dict[str, float]:
        sigma, d = self.told(game)
        if self.n or not self.fresh:
            return {}
        if sigma >= d * game.measure.least and sigma > game.measure.least:
            return {"horizon": 0.5, "hypotheses.dim": 0.5} | ({} if self.sigma else {"sigma": -0.25})
        return {"horizon": 0.5, "hypotheses.dim": 0.25, "hypotheses.domain_size": 0.25}

    def width(self, game: Game) -> int:
        examples = self.examples(game)
        return game.hypotheses.width(game.horizon) + (
            2 * examples.laws.largest if examples.sparse else examples.laws.cells
        )

    def largest_sum(self, game: Game) -> float:
        laws = self.examples(game).laws
        return game.horizon + laws.largest * laws.cells


@dataclass(frozen=True)
class SmallDomainFTPL(FTPL):
    """Corollary 4.3: FTPL for a worst-case adversary, which is (1/|X|)-smooth."""

    def told(self, game: Game) -> tuple[float, float]:
        return self.sigma or game.measure.least, self.dim or game.dim
