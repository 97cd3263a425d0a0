"""A solved game's tables, and how both players read them. A trial's state is one index."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch.exact.moves import Moves
from simtorch.protocol.batch import Batch
from simtorch.protocol.measure import Probabilities
from simtorch.randomness.trials import Constant

UNIT = 2.0**-40  # The tables hold whole numbers of it, so that every device makes the same choices.


def in_units(values: Tensor) -> np.ndarray:
    """Return real `values` as the tables hold them."""
    return (values / UNIT).round_().long().numpy()


@dataclass(frozen=True, eq=False)
class Strategy:
    """The value of every state in every round. `at` [B] is always each trial's state before round `t`."""

    value: float  # The worst-case expected regret.
    moves: Moves
    caps: Constant  # [M] The most probability that a move may get.
    links: Constant  # [2, M, N] As `States.links`.
    values: Constant  # Those of the states after 0, 1, ..., T rounds, end to end.
    starts: list[int]  # Where each round's values start.
    chances: Constant | None  # [M, N] The learner's, unless it is the minimax learner.
    chance_starts: list[int]  # Where each round's chances start: at 0, unless they depend on the round.

    def distribution(self, batch: Batch, t: int, at: Tensor) -> Probabilities:
        """Return the worst σ-smooth distribution: it fills the best moves up to their caps."""
        up, down = self._outcomes(batch, t, batch.arange(len(self.moves.masses)), at[:, None])
        gains = up + down if self.chances is None else torch.maximum(up, down)
        order = gains.argsort(dim=1, descending=True, stable=True)
        caps = self.caps.on(batch.device, batch.dtype)[order]
        filled = caps.cumsum(dim=1).clamp(max=1)
        shares = filled.diff(dim=1, prepend=batch.zeros(1)).minimum(caps)
        move, part = self._points(batch)
        return Probabilities(torch.zeros_like(shares).scatter_(1, order, shares)[:, move] * part)

    def labels(self, batch: Batch, t: int, at: Tensor, x: Tensor) -> Tensor:
        """Return the worst labels [B] for the points `x` [B]. The minimax learner gets fair coins."""
        if self.chances is None:
            return batch.signs(batch.stream("labels").coins(0.5, t))
        move, first = self._cells(batch, x)
        up, down = self._outcomes(batch, t, move, at)
        return first * batch.signs(down > up)

    def prediction(self, batch: Batch, t: int, at: Tensor, x: Tensor) -> Tensor:
        """Return the minimax predictions [B]: those after which both labels are worth the same to the adversary."""
        move, first = self._cells(batch, x)
        up, down = self._outcomes(batch, t, move, at)
        return first * (1 - (up - down).to(batch.dtype) * UNIT).clamp(-1, 1)

    def after(self, batch: Batch, at: Tensor, x: Tensor, y: Tensor) -> Tensor:
        """Return the states [B] after the examples `x` and `y` [B]."""
        move, first = self._cells(batch, x)
        return self.links.on(batch.device)[(y == first).long(), move, at].long()

    def sides(self, rounds: int) -> list[int]:
        """Return the worst sides against a learner with `chances`, in a game of one move and only that many rounds."""
        assert self.chances, "The minimax learner has no worst side."
        values, links, chances = self.values.array, self.links.array[:, 0], self.chances.array[0]
        at, sides = 0, []
        for start in self.starts[len(self.starts) - 1 - rounds : -1]:
            up, down = links[:, at].tolist()
            worse = values[start + up] - chances[at] >= values[start + down] + chances[at]
            at = up if worse else down
            sides.append(1 if worse else -1)
        return sides

    def _outcomes(self, batch: Batch, t: int, move: Tensor, at: Tensor) -> tuple[Tensor, Tensor]:
        """Return the values after a move on side +1 and on side -1, less what a learner with `chances` saves."""
        up, down = self.values.on(batch.device)[self.links.on(batch.device)[:, move, at].long() + self.starts[t]]
        if self.chances is None:
            return up, down
        chance = self.chances.on(batch.device)[move, at + self.chance_starts[t - 1]]
        return up - chance, down + chance

    def _cells(self, batch: Batch, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return the move of each point, and the first hypothesis's value there."""
        moves, cell = self.moves, batch.game.hypotheses.cell_of(x)
        move, first = batch.game.once((self, "cells"), lambda: (Constant(moves.of_cell), Constant(moves.first)))
        return move.on(batch.device)[cell], first.on(batch.device, batch.dtype)[cell]

    def _points(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Return the move [X] of every point, and the point's part [X] of that move's mass."""
        game = batch.game

        def tabulate() -> tuple[Constant, Constant]:
            move = self.moves.of_cell[game.hypotheses.cells_of(np.arange(game.measure.size))]
            mass, total = np.asarray(game.measure.of_points(torch.device("cpu"))), self.moves.masses[move]
            return Constant(move), Constant(mass / np.where(total > 0, total, 1))

        move, part = game.once((self, "points"), tabulate)
        return move.on(batch.device), part.on(batch.device, batch.dtype)
