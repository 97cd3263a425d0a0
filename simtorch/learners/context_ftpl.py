"""Context-FTPL (Syrgkanis, Krishnamurthy and Schapire, Efficient Algorithms for Adversarial Contextual Learning)."""

import math
from dataclasses import dataclass

from torch import Tensor

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.points import Points
from simtorch.noise.scaled import LaplaceNoise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.rules.leader import PerturbedLeader

FIT = 10  # The constant in the bound's second term.


def _points(game: Game) -> Points:
    """A point has a fake loss for each label. Its weight is their difference, which has the law of their sum."""
    return Points(announced=game.hints is not None, copies=2)


class _FakeLosses(LaplaceNoise):
    threadsafe = True

    def points_for(self, game: Game) -> Points:
        return _points(game)


class _TunedByTrial(_FakeLosses):
    """Where each trial has its own D, the default 1/ε follows it, as D^(-1/4)."""

    threadsafe = True

    def factors(self, batch: Batch) -> Tensor:
        points = _points(batch.game)
        return (points.most(batch.game) / points.counts(batch).sum(dim=1, keepdim=True).double()).sqrt().sqrt()

    def largest_factor(self, game: Game) -> float:
        return _points(game).most(game) ** 0.25


@dataclass(frozen=True)
class ContextFTPL(PerturbedLeader):
    """In each round, give each of D points a fresh fake loss for each label, Laplace with scale 1/ε.

    The points are the distinct announced ones in a game with hints, and otherwise the whole domain.

    Attributes:
        epsilon: Default: the minimiser of the bound εT + (10/ε) √D ln N, for a class of N hypotheses.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(16), ContextFTPL(epsilon=0.5), adversaries.IID(), horizon=400, trials=2)
    >>> round(result.summary["bound"]["value"])  # 200 + 80 ln 16
    422
    """

    epsilon: float | None = None
    reads_hints = True
    threadsafe = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", epsilon=checks.positive)

    def _epsilon(self, game: Game) -> float:
        """Return ε for the most points that a trial can have."""
        return self.epsilon or math.sqrt(FIT * math.sqrt(_points(game).most(game)) * _log_size(game) / game.horizon)

    def noise_for(self, game: Game) -> LaplaceNoise:
        by_trial = _points(game).differ(game) and not self.epsilon
        return (_TunedByTrial if by_trial else _FakeLosses)(1 / self._epsilon(game))

    def check(self, game: Game) -> None:
        needs.classification(game, "context_ftpl")
        _points(game).draws(game)

    def bound(self, batch: Batch) -> Bound | str:
        game, points, source = batch.game, _points(batch.game), "Syrgkanis, Krishnamurthy and Schapire, Theorem 2"
        if not game.hypotheses.size:
            return "Its bound needs the number of hypotheses, which this class does not state."
        fit, epsilon = FIT * _log_size(game), self._epsilon(game)
        if not points.differ(game):
            return Bound(epsilon * game.horizon + fit * math.sqrt(points.most(game)) / epsilon, source)
        count = points.counts(batch).sum(dim=1).double()
        own = epsilon * (count / points.most(game)) ** (0 if self.epsilon else 0.25)
        return Bound(own * game.horizon + fit * count.sqrt() / own, source, {"epsilon": own, "points": count})

    def parameters(self, game: Game) -> dict[str, float]:
        count = _points(game).most(game)
        inputs = count + (game.horizon - 1) / 2
        return {"epsilon": self._epsilon(game), "points": count, "oracle_inputs_per_round": inputs}

    def notes(self, game: Game) -> list[str]:
        if game.hypotheses.size or self.epsilon:
            return []
        return ["The class does not count its hypotheses, so ε uses Sauer's bound on their number, from its d."]

    def rates(self, game: Game) -> dict[str, float]:
        if self.epsilon:
            return {}
        if game.hints is None:
            return {"horizon": 0.5, "hypotheses.domain_size": 0.25, "hypotheses.dim": 0.5}
        return {"horizon": 0.75, "hints": 0.25, "hypotheses.dim": 0.5}  # D may be as large as TK.


def _log_size(game: Game) -> float:
    """Return ln N, with N at least 2."""
    if size := game.hypotheses.size:
        return math.log(max(2, size))
    d = min(game.dim, game.hypotheses.cells)
    return d * math.log(math.e * game.hypotheses.cells / d)
