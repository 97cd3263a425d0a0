"""Noises with finitely many values, drawn from a table of their law."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import Sparse
from simtorch.noise.base import Noise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.laws import LARGEST_RATE, Laws, poisson_total, skellam
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant, State
from simtorch.routines import has_routines

SPARSE_RATIO = 32  # Where cells outnumber samples by this much, and there are SPARSE_CELLS, a list is the cheaper.
SPARSE_CELLS = 4096
WIDEST_INTEGERS = 2**14  # Integers up to this size are tabulated as themselves, and other values by their rank.


@has_routines
class Tabulated(Noise):
    """An independent draw for each cell."""

    stream = "perturbation"
    fresh = True  # False gives every round the draws of round 1.
    values: Constant | None = None  # Where set, the laws draw indices into it.
    threadsafe = True

    def laws_for(self, game: Game) -> Laws:
        """Return the cells' laws."""
        raise NotImplementedError

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        drawn = self.laws_for(batch.game).draw(batch.stream(self.stream), t if self.fresh else 1)
        return drawn if self.values is None else self.values.on(batch.device, batch.dtype)[drawn.long()]

    def largest(self, game: Game) -> float:
        return self.laws_for(game).largest if self.values is None else float("inf")


class FiniteNoise(Tabulated):
    """Each cell gets one of `values`, independently, in proportion to `weights`. This is the sampler behind FTPL.

    Args:
        values: [N] Any real numbers. Small integers are the fastest.
        weights: [N] Default: all equal. A chance is kept to 2^-48.
        stream: The name of its randomness. Two noises of one learner need two names.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Coins(learners.PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return FiniteNoise([-3, 0, 3], [1, 2, 1])
    >>> simulate(hypotheses.Thresholds(8), Coins(), adversaries.IID(), horizon=5, trials=2).regret.shape
    (2, 5)
    """

    threadsafe = True

    def __init__(self, values: Any, weights: Any = None, stream: str = "perturbation") -> None:
        given = checks.array("values", values, 1, -1e100, 1e100)
        masses = np.ones(len(given)) if weights is None else checks.array("weights", weights, 1, 0, 1e300)
        if len(masses) != len(given) or not masses.any():
            raise SimtorchError(
                f"FiniteNoise has {len(given):,} values and {len(masses):,} weights, of which "
                f"{np.count_nonzero(masses):,} are positive. Give one for each value, and at least one above 0."
            )
        self.stream, distinct = stream, np.unique(given)
        if (distinct == distinct.round()).all() and np.abs(distinct).max() <= WIDEST_INTEGERS:
            low, place = int(distinct[0]), (given - distinct[0]).astype(np.int64)
        else:
            low, place, self.values = 0, np.searchsorted(distinct, given), Constant(distinct)
        self._law = low, np.bincount(place, masses / masses.max())
        self._key = (FiniteNoise, low, self._law[1].tobytes())

    def laws_for(self, game: Game) -> Laws:
        return game.once(self._key, lambda: Laws([self._law], np.zeros(1), game.hypotheses.cells))


@has_routines
class PoissonSamples(Tabulated):
    """Poi(n) samples from μ with fair labels: a cell of mass m gets the net label Poi(nm/2) - Poi(nm/2)."""

    sample_streams = "perturbed points", "perturbed labels"
    threadsafe = True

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

    def laws_for(self, game: Game) -> Laws:
        return self.laws

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        """Return round `t`'s net labels: [B, A], or a list of the samples where they are few."""
        drawn, t = super().draw(batch, t), t if self.fresh else 1
        if not self.sparse:
            return drawn
        assert isinstance(drawn, torch.Tensor)
        points, labels = map(batch.stream, self.sample_streams)
        cell, weight = self.samples(batch, points, labels, range(t, t + 1), drawn[:, None])
        return Sparse(cell[:, 0], weight[:, 0])

    def samples(self, batch: Batch, points: Stream, labels: Stream, rounds: range, totals: Tensor) -> Sparse:
        """Return the cells and labels [B, C, M] of those rounds' samples. Labels beyond `totals` [B, C, 1] are 0."""
        game, most = batch.game, max(1, self.laws.largest)
        signs = batch.signs(labels.coins(0.5, rounds, most))
        x = game.measure.sample(points, rounds, most)
        return Sparse(game.hypotheses.cell_of(x), signs * (batch.arange(most) < totals))

    def width(self, game: Game) -> int:
        return 2 * self.laws.largest if self.sparse else self.laws.cells
