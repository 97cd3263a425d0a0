"""A user's law with finitely many values."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.noise.base import Chances
from simtorch.noise.tabulated import Rounding, Tabulated
from simtorch.protocol.game import Game
from simtorch.randomness.laws import Laws
from simtorch.randomness.trials import Constant

WIDEST_INTEGERS = 2**14  # Integers up to this size are tabulated as themselves, and other values by their rank.
SUM_BITS, PRODUCT_BITS = 49, 27  # A sum, and a sum of fractions times a real table, are exact up to 2^BITS steps.
LEAST_BITS = 16  # The largest of a `FiniteNoise`'s values keeps so many, whatever the game.
LONGEST_CHANCES = 2**15


class FiniteNoise(Tabulated):
    """Each cell gets one of `values`, independently, in proportion to `weights`.

    Values that are not small integers are rounded to the finest power of two at which the game's sums are exact, so
    that rounding errors never decide a tie. The largest keeps at least 16 bits, and about 40 on a ±1 class.

    Args:
        values: [N] Any real numbers. Small integers are the fastest.
        weights: [N] Default: all equal. A chance is kept to 2^-48.
        stream: The name of its randomness. Two noises of one learner need two names.
        fresh: False draws once, before play.
        per: "point" draws for each point, and gives a cell the sum of its points' draws.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Coins(learners.PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return FiniteNoise([-3, 0, 3], [2, 1, 2])
    >>> result = simulate(hypotheses.Blocks(dim=1), Coins(), adversaries.Alternating(), horizon=100, trials=4096)
    >>> round(result.summary["regret"]["mean"])  # A fifth of the plain leader's 50.
    10
    """

    values: Constant | None = None  # The distinct values, where the law draws their ranks.
    threadsafe = True

    def __init__(
        self,
        values: ArrayLike,
        weights: ArrayLike | None = None,
        stream: str = "perturbation",
        *,
        fresh: bool = True,
        per: str = "cell",
    ) -> None:
        given = checks.array("values", values, 1, -1e100, 1e100)
        masses = np.ones(len(given)) if weights is None else checks.array("weights", weights, 1, 0, 1e300)
        if len(masses) != len(given) or not masses.any():
            raise SimtorchError(
                f"FiniteNoise has {len(given):,} values and {len(masses):,} weights, of which "
                f"{np.count_nonzero(masses):,} are positive. Give one for each value, and at least one above 0."
            )
        self._settle(fresh, per, stream)
        distinct = np.unique(given)
        if (distinct == distinct.round()).all() and np.abs(distinct).max() <= WIDEST_INTEGERS:
            low, place = int(distinct[0]), (given - distinct[0]).astype(np.int64)
        else:
            low, place, self.values = 0, np.searchsorted(distinct, given), Constant(distinct)
        self._law = low, np.bincount(place, masses / masses.max())
        self._key = (FiniteNoise, low, self._law[1].tobytes())

    def _in_game(self, game: Game) -> tuple[Laws, Constant | None, float]:
        """Return the laws, the values as multiples of a step, and that step."""
        draws, values = self.draws(game), self.values

        def make() -> tuple[Laws, Constant | None, float]:
            laws = Laws([self._law], np.zeros(1), draws)
            if values is None:
                return laws, None, 1.0
            step = _exact_step(game, draws, float(np.abs(values.array).max()))
            return laws, Constant(np.rint(values.array / step).astype(np.int64)), step

        return game.once((self._key, draws, values and values.array.tobytes()), make)

    def laws_for(self, game: Game) -> Laws:
        return self._in_game(game)[0]

    def values_for(self, game: Game) -> Constant | None:
        return self._in_game(game)[1]

    def rounding(self, game: Game, scale: np.ndarray) -> Rounding | None:
        if self.values is None:
            return None
        return Rounding(np.ones_like(scale), np.full_like(scale, self._in_game(game)[2]))

    def chances(self, game: Game, t: int) -> list[Chances] | None:
        (low, masses), points = self._law, self.points_for(game)
        if self.values or (points and (points.differ(game) or points.fullest(game) * len(masses) > LONGEST_CHANCES)):
            return None
        counts = (points.copies * points.shared(game).array[0]).tolist() if points else [1] * game.hypotheses.cells
        sums = {m: functools.reduce(np.convolve, [masses / masses.sum()] * m, np.ones(1)) for m in set(counts)}
        return [(m * low, sums[m]) for m in counts]

    def corrections(self, game: Game) -> list[str]:
        _, integers, step = self._in_game(game)
        is_rounded = self.values and integers and (integers.array * step != self.values.array).any()
        return ["a FiniteNoise's values are rounded so that their sums are exact"] if is_rounded else []


def _exact_step(game: Game, draws: int, largest: float) -> float:
    """Return the least power of two whose multiples add up exactly, for `draws` values of at most `largest`."""
    step = (game.horizon + draws * largest) / 2**SUM_BITS
    if not game.hypotheses.binary:
        step = max(step, min(draws * largest, game.hypotheses.cells / 2) / 2**PRODUCT_BITS)
    finest_needed = 2.0 ** math.floor(math.log2(max(largest, 1e-300)) - LEAST_BITS)
    return min(2.0 ** math.ceil(math.log2(step)), finest_needed)
