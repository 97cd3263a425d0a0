"""The transductive FTPL of Kakade and Kalai (From Batch to Transductive Online Learning, 2005)."""

import math
from dataclasses import dataclass

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.finite import FiniteNoise
from simtorch.noise.points import Points
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.rules.leader import PerturbedLeader


class _AnnouncedWeights(FiniteNoise):
    threadsafe = True

    def points_for(self, game: Game) -> Points:
        return Points(announced=True)


@dataclass(frozen=True)
class KakadeKalai(PerturbedLeader):
    """Before play, give each distinct announced point a weight that is uniform on the integers within ±T^(1/4).

    Attributes:
        reach: The largest weight. Default: ⌊T^(1/4)⌋.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), KakadeKalai(), adversaries.IID(), horizon=100, trials=2)
    >>> result.summary["parameters"]["reach"]
    3
    """

    reach: int | None = None
    reads_hints = True
    default_hints = 1
    threadsafe = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", reach=lambda key, value: checks.count(key, value, 1, 10**6))

    def _reach(self, game: Game) -> int:
        return self.reach or math.isqrt(math.isqrt(game.horizon))

    def noise_for(self, game: Game) -> FiniteNoise:
        return _AnnouncedWeights(range(-self._reach(game), self._reach(game) + 1), fresh=False)

    def check(self, game: Game) -> None:
        needs.classification(game, "kakade_kalai")
        needs.hints(game, "kakade_kalai")
        Points(announced=True).draws(game)

    def bound(self, batch: Batch) -> str:
        return "Only its rate, T^(3/4) √d, is stated here, and that has hidden constants."

    def parameters(self, game: Game) -> dict[str, float]:
        return {"reach": self._reach(game)}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.reach else {"horizon": 0.75, "hypotheses.dim": 0.5}
