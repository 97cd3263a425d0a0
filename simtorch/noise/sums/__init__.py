"""Noises that give each counted sample a random coefficient, and sum them by cell."""

from dataclasses import dataclass

from torch import Tensor

from simtorch.noise.base import Noise
from simtorch.noise.counts import Counts
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.binomial import sum_of_signs
from simtorch.randomness.trials import State
from simtorch.routines import has_routines

GAUSSIAN_GRID = 2.0**16


@dataclass(frozen=True)
class Sums(Noise):
    """`scale` times the sum of each cell's coefficients."""

    counts: Counts
    scale: float = 1

    def init(self, batch: Batch) -> State:
        return self.counts.init(batch)

    def observe(self, batch: Batch, state: State, x: Tensor) -> None:
        self.counts.observe(batch, state, x)

    def width(self, game: Game) -> int:
        return self.counts.width(game) + 2 * game.hypotheses.cells


@has_routines
class Signs(Sums):
    """The coefficients are fair signs, and `scale` is an integer."""

    threadsafe = True

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        return self.scale * sum_of_signs(batch.stream("signs"), t, self.counts.draw(batch, t, state))


@has_routines
class Normals(Sums):
    """The coefficients are standard normal. Weights are rounded to 2^-16, so that their sums are exact."""

    threadsafe = True

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        counts = self.counts.draw(batch, t, state)
        sums = counts.sqrt() * batch.stream("gaussians").normal(t, counts.shape[1])
        return (sums * (self.scale * GAUSSIAN_GRID)).round() / GAUSSIAN_GRID
