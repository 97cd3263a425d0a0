"""Algorithm 2: follow the leader, perturbed by a Poisson number of random examples."""

import copy
import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.base import Noise, Sampler
from simtorch.noise.tabulated import PoissonSamples
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.rules import on_demand
from simtorch.rules.fit import best_fit
from simtorch.rules.leader import PerturbedLeader


@dataclass(frozen=True)
class FTPL(PerturbedLeader):
    """Follow the perturbed leader, the paper's Algorithm 2.

    In each round it adds Poi(n) fresh examples with random labels to the history, and calls the oracle once.

    Attributes:
        n: Default: min(T/√σ, T√(|X|/d)).
        sigma: The σ that the learner is told. Default: the adversary's.
        dim: The d that it is told. Default: the class's.
        fresh: False reuses round 1's examples, to show why they must be fresh.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), FTPL(), adversaries.IID(), horizon=100, sigma=1 / 4, trials=2)
    >>> result.summary["parameters"]["n"]
    200.0
    """

    n: float | None = None
    sigma: float | None = None
    dim: float | None = None
    fresh: bool = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", n=checks.positive, sigma=checks.share, dim=checks.positive)
        checks.flag("learner.fresh", self.fresh)

    def noise_for(self, game: Game) -> Noise:
        examples = copy.copy(self.examples(game))
        if not isinstance(examples, PoissonSamples):
            return Sampler(examples, self.fresh)
        examples.fresh = self.fresh
        return examples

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

    def check(self, game: Game) -> None:
        needs.classification(game, "ftpl")
        self.examples(game)

    def bound(self, batch: Batch) -> Bound | str:
        """E max_h ½ Σ_x r(x) h(x) + T √(|X|/n). It holds for every n and every adversary, whatever its σ."""
        if not self.fresh:
            return "Lemma 4.8 needs a fresh perturbation in every round."
        game = batch.game
        stability = game.horizon / math.sqrt(self.sample_size(game) * game.measure.least)
        if tree := on_demand.demanded(self.examples(game), game):
            return Bound(on_demand.best_fit(batch, tree) + stability, "Lemma 4.8")
        return Bound(best_fit(batch, self.examples(game).draw(batch, 0)) + stability, "Lemma 4.8")

    def parameters(self, game: Game) -> dict[str, float]:
        n, (sigma, d) = self.sample_size(game), self.told(game)
        return {"n": n, "learner_sigma": sigma, "learner_d": d, "oracle_inputs_per_round": n + (game.horizon - 1) / 2}

    def rates(self, game: Game) -> dict[str, float]:
        if self.n or not self.fresh:
            return {}
        if self._uses_smoothness(game):
            return {"horizon": 0.5, "hypotheses.dim": 0.5} | ({} if self.sigma else {"sigma": -0.25})
        return {"horizon": 0.5, "hypotheses.dim": 0.25, "hypotheses.domain_size": 0.25}

    def logarithms(self, game: Game) -> float:
        """The proof of Theorem 4.2 pays √(ln T) for generalization. Its small-domain case pays none."""
        return math.sqrt(math.log(max(2, game.horizon))) if self._uses_smoothness(game) else 1.0

    def _uses_smoothness(self, game: Game) -> bool:
        sigma, d = self.told(game)
        return sigma >= d * game.measure.least and sigma > game.measure.least


@dataclass(frozen=True)
class SmallDomainFTPL(FTPL):
    """Corollary 4.3: FTPL for a worst-case adversary, which is (1/|X|)-smooth.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), SmallDomainFTPL(), adversaries.IID(), horizon=100, trials=2)
    >>> result.summary["parameters"]["n"]  # T√(|X|/d)
    1600.0
    """

    def told(self, game: Game) -> tuple[float, float]:
        return self.sigma or game.measure.least, self.dim or game.dim
