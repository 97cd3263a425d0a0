"""Random samples from the base measure, given as a net weight for each cell. The samples are not built."""

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import Sparse
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.binomial import halvings, multinomial
from simtorch.randomness.laws import LARGEST_RATE, Laws, poisson, skellam
from simtorch.randomness.trials import Constant

SPARSE_RATIO = 32  # Where cells outnumber samples by this much, and there are SPARSE_CELLS, a list is the cheaper.
SPARSE_CELLS = 4096
GAUSSIAN_GRID = 2.0**16


class PoissonSamples:
    """Poi(n) samples from μ with fair labels: a cell of mass m gets the net label Poi(nm/2) - Poi(nm/2)."""

    def __init__(self, game: Game, n: float) -> None:
        cells = game.hypotheses.cells
        self.sparse = cells >= max(SPARSE_CELLS, SPARSE_RATIO * n)
        if self.sparse:
            self.laws = poisson_total(n)
            return
        masses, law = np.unique(game.measure.of_cells(game.hypotheses), return_inverse=True)
        if n * masses[-1] / 2 > LARGEST_RATE:
            raise SimtorchError(
                f"learner.n is {n:.3g}. On this class it must be at most {2 * LARGEST_RATE / masses[-1]:.3g}."
            )
        self.laws = Laws(skellam(n * masses / 2), law if len(masses) > 1 else law[:1], cells)

    def draw(self, batch: Batch, t: int) -> Tensor | Sparse:
        """Return round `t`'s net labels: [B, A], or a list of the samples where they are few."""
        drawn = self.laws.draw(batch.stream("perturbation"), t)
        if not self.sparse:
            return drawn
        game, most = batch.game, max(1, self.laws.largest)
        x = game.measure.sample(batch.stream("perturbed points"), range(t, t + 1), most)[:, 0]
        signs = batch.signs(batch.stream("perturbed labels").coins(0.5, t, most))
        return Sparse(game.hypotheses.cell_of(x), signs * (batch.arange(most) < drawn))


def poisson_total(n: float) -> Laws:
    """Return the law of one Poi(n) draw a trial."""
    return Laws([poisson(n)], np.zeros(1), 1)


def sample_counts(batch: Batch, t: int, total: int) -> Tensor:
    """Return how many of exactly `total` samples from μ lie in each cell, [B, A]."""
    totals, chances = batch.zeros(1) + float(total), cell_halvings(batch.game).on(batch.device)
    return multinomial(batch.stream("samples"), t, totals, chances, batch.game.hypotheses.cells)


def cell_halvings(game: Game) -> Constant:
    """Return the `halvings` of μ over the cells."""
    return game.once("halvings", lambda: Constant(halvings(torch.tensor(game.cell_masses()[None])).numpy()))


def gaussian_sums(batch: Batch, t: int, counts: Tensor, scale: float) -> Tensor:
    """Return `scale` times the sum of `counts` [B, A] standard normals, rounded to 2^-16 so that sums are exact."""
    sums = counts.sqrt() * batch.stream("gaussians").normal(t, counts.shape[1])
    return (sums * (scale * GAUSSIAN_GRID)).round() / GAUSSIAN_GRID
