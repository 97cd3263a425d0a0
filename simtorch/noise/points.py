"""Noise for each point. A cell gets the sum of its points' draws, which lie at consecutive positions."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import UnsuitedError
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.trials import Constant

MOST_DRAWS = 2**24


@dataclass(frozen=True)
class Points:
    """Every point of the domain gets `copies` draws; or, with `announced`, every distinct point among the hints."""

    announced: bool = False
    copies: int = 1

    def most(self, game: Game) -> int:
        """Return the number of the points, or a bound on it where each trial has its own."""
        if not self.announced:
            return game.hypotheses.domain_size
        if game.fixed_hints:
            return int(self.shared(game).array.sum())
        return min(game.hypotheses.domain_size, game.horizon * (game.hints or 1))

    def draws(self, game: Game) -> int:
        """Return how many draws a round takes."""
        draws = self.copies * self.most(game)
        if draws > MOST_DRAWS:
            raise UnsuitedError(
                f"This noise is drawn point by point, {draws:,} times a round, and the limit is {MOST_DRAWS:,}. Use a "
                "smaller domain, or a normal or Poisson noise, whose sum over a cell takes one draw."
            )
        return draws

    def fullest(self, game: Game) -> int:
        """Return a bound on the draws of one cell."""
        if self.differ(game):
            return self.copies * min(self.most(game), int(game.hypotheses.cell_sizes().max()))
        return self.copies * int(self.shared(game).array.max())

    def differ(self, game: Game) -> bool:
        """Return whether each trial has points of its own."""
        return self.announced and not game.fixed_hints

    def shared(self, game: Game) -> Constant:
        """Return how many points lie in each cell, [1, A], where all trials have the same."""
        hypotheses, hints = game.hypotheses, game.fixed_hints

        def count() -> Constant:
            if not (self.announced and hints):
                return Constant(np.broadcast_to(hypotheses.cell_sizes(), (1, hypotheses.cells)).astype(np.int64))
            points = np.unique(hints.sets.array[np.unique(hints.schedule.array)])
            return Constant(np.bincount(hypotheses.cells_of(points), minlength=hypotheses.cells)[None])

        return game.once((Points, self.announced), count)

    def counts(self, batch: Batch) -> Tensor:
        """Return how many points lie in each cell, as int64 [B or 1, A]."""
        if self.differ(batch.game):
            return batch.once(Points, lambda: _distinct_hints(batch))
        return self.shared(batch.game).on(batch.device)

    def edges(self, batch: Batch) -> Tensor:
        """Return the position [B or 1, A + 1] of each cell's first draw, and the end of the last cell's."""

        def find() -> Tensor:
            return torch.nn.functional.pad((self.copies * self.counts(batch)).cumsum(dim=1), (1, 0))

        return batch.once(self, find)

    def sums(self, batch: Batch, draws: Tensor) -> Tensor:
        """Return each cell's sum [B, C, A] of the integers `draws` [B, C, N]."""
        before = torch.nn.functional.pad(draws.long().cumsum(dim=2), (1, 0))
        return before.gather(2, self.edges(batch)[:, None].expand(*draws.shape[:2], -1)).diff(dim=2)


def _distinct_hints(batch: Batch) -> Tensor:
    """Return how many distinct announced points lie in each cell, [B, A]."""
    game, size, hints = batch.game, batch.game.hypotheses.domain_size, batch.game.hints or 1
    pieces = (batch.hints(rounds).flatten(1) for rounds in batch.stretches(range(1, game.horizon + 1), hints))
    if size <= game.horizon * hints:
        points, is_new = batch.arange(size).expand(batch.size, -1), batch.zeros(size, dtype=torch.int64)
        for piece in pieces:
            is_new.scatter_(1, piece, 1)
    else:
        points = torch.cat(list(pieces), dim=1).sort(dim=1).values
        is_new = torch.nn.functional.pad((points[:, 1:] != points[:, :-1]).long(), (1, 0), value=1)
    counts = batch.zeros(game.hypotheses.cells, dtype=torch.int64)
    return counts.scatter_add_(1, game.hypotheses.cell_of(points), is_new)
