"""Normal, Laplace and uniform noise: a table of the standard law's quantiles, times each round's scale.

The unit interval is cut into 2^16 equal pieces, and each stands for the quantile at its middle. The 64 pieces at either
end are cut further, so that none is wider than 1/64 of the tail beyond it. One look-up thus decides 99.8% of the draws.
"""

import functools
from abc import abstractmethod

import numpy as np
import torch
from torch import Tensor

from simtorch.noise.points import Points
from simtorch.noise.schedule import Schedule, Size
from simtorch.noise.tabulated import Rounding, Tabulated
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.laws import BITS, Laws
from simtorch.randomness.trials import Constant

PIECE_BITS, TAIL_PIECES = 16, 64
UNIT = 2.0**-20  # Of the tabulated quantiles, which are integers so that their sums over a cell are exact.
GRID_BITS = 16  # A scale is between 2^16 and 2^17 steps of its grid.


class Scaled(Tabulated):
    """A standard law that is symmetric about its `centre`, times a scale."""

    centre = 0

    def __init__(self, scale: Size, *, fresh: bool = True, per: str = "cell", stream: str = "perturbation") -> None:
        self._settle(fresh, per, stream)
        self.schedule = Schedule(f"{type(self).__name__}'s scale", scale)

    @staticmethod
    @abstractmethod
    def quantile(chance: np.ndarray) -> np.ndarray:
        """Return the standard law's quantiles, less its centre, at chances below 1/2."""

    def laws_for(self, game: Game) -> Laws:
        kind, draws = type(self), self.draws(game)
        return game.once((kind, draws), lambda: Laws([(0, _masses())], np.zeros(1), draws))

    def values_for(self, game: Game) -> Constant:
        return _quantiles(type(self))

    def rounding(self, game: Game, scale: np.ndarray) -> Rounding:
        fraction, exponent = np.frexp(scale)
        return Rounding(fraction * (2 ** (GRID_BITS + 1) * UNIT), np.ldexp(1.0, exponent - GRID_BITS - 1))


@functools.cache
def _lower_edges() -> np.ndarray:
    """Return the ends of the pieces from 0 to 1/2, in units of 2^-48."""
    octave, shift = np.arange(TAIL_PIECES, 2 * TAIL_PIECES), BITS - PIECE_BITS
    tail = [np.arange(TAIL_PIECES), *(octave << doublings for doublings in range(shift))]
    return np.concatenate([*tail, np.arange(TAIL_PIECES, 2 ** (PIECE_BITS - 1) + 1) << shift]).astype(np.float64)


def _masses() -> np.ndarray:
    lower = np.diff(_lower_edges())
    return np.concatenate([lower, lower[::-1]])


@functools.lru_cache(maxsize=16)
def _quantiles(kind: type[Scaled]) -> Constant:
    edges = _lower_edges()
    lower = np.rint(kind.quantile((edges[:-1] + edges[1:]) / 2 ** (BITS + 1)) / UNIT).astype(np.int64)
    return Constant(np.concatenate([lower, -lower[::-1]]) + round(kind.centre / UNIT))


class NormalNoise(Scaled):
    """Each cell gets an independent normal weight of mean 0. A cell is a set of points on which all hypotheses agree.

    A weight's distribution function is within 2^-16 of the normal one, and its tails reach 7.8 deviations. Weights are
    rounded to a power of two near 2^-16 of the scale, so that their sums are exact.

    Args:
        scale: The standard deviation: a number, or a function that gives one for the round t = 1, 2, ...
        fresh: False draws once, before play. Each round then multiplies that draw by its own scale.
        per: "point" draws for each point, and gives a cell the sum of its points' draws.
        stream: The name of its randomness. Two noises of one learner need two names.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Anytime(learners.PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return NormalNoise(lambda t: t**0.5)
    >>> result = simulate(hypotheses.Blocks(dim=1), Anytime(), adversaries.Alternating(), horizon=400, trials=4096)
    >>> round(result.summary["regret"]["mean"])  # The plain leader's is 200.
    8
    """

    threadsafe = True

    @staticmethod
    def quantile(chance: np.ndarray) -> np.ndarray:
        return torch.special.ndtri(torch.from_numpy(chance)).numpy()

    def points_for(self, game: Game) -> None:
        return None  # The sum of m normal draws is √m times one.

    def factors(self, batch: Batch) -> Tensor | None:
        if self.largest_factor(batch.game) == 1:
            return None
        roots = batch.game.once(NormalNoise, lambda: Constant(np.sqrt(Points().shared(batch.game).array)))
        return roots.on(batch.device)

    def largest_factor(self, game: Game) -> float:
        points = super().points_for(game)
        return points.fullest(game) ** 0.5 if points else 1


class LaplaceNoise(Scaled):
    """Each cell gets an independent weight with density exp(-|w|/b) / 2b.

    A weight's distribution function is within 2^-16 of that law's, and its tails reach 33b.

    Args:
        scale: b, as a number or a function of the round t.
        fresh, per, stream: As for `NormalNoise`.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Laplace(learners.PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return LaplaceNoise(game.horizon**0.5)
    >>> result = simulate(hypotheses.Blocks(dim=1), Laplace(), adversaries.Alternating(), horizon=400, trials=4096)
    >>> round(result.summary["regret"]["mean"])  # T/4 × (1 - exp(-1/b)) is 4.9.
    5
    """

    threadsafe = True

    @staticmethod
    def quantile(chance: np.ndarray) -> np.ndarray:
        return np.log(2 * chance)


class UniformNoise(Scaled):
    """Each cell gets an independent weight that is uniform between -`scale` and `scale`.

    A weight's distribution function is within 2^-16 of that law's.

    Args:
        scale: The half-width, as a number or a function of the round t.
        fresh, per, stream: As for `NormalNoise`.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Uniform(learners.PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return UniformNoise(10)
    >>> result = simulate(hypotheses.Blocks(dim=1), Uniform(), adversaries.Alternating(), horizon=400, trials=4096)
    >>> round(result.summary["regret"]["mean"])  # T/(4 × scale)
    10
    """

    threadsafe = True

    @staticmethod
    def quantile(chance: np.ndarray) -> np.ndarray:
        return np.maximum(2 * chance - 1, 2.0 ** -(GRID_BITS + 1) - 1)  # So that no rounding leaves the range.
