"""Alternating labels: case II of Appendix F."""

from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.adversaries.shared import cell_index, entries_of, first_window, remembered_cells
from simtorch.kernels.labels import alternate
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class Alternating(Adversary):
    """Points come from the first σ-window. Within each cell the labels go +1, -1, +1, ...

    >>> from simtorch import hypotheses, learners, simulate
    >>> play = simulate(hypotheses.Blocks(8, 1), learners.FTL(), Alternating(), horizon=4, trials=1).trace()
    >>> play["y"].tolist()
    [1.0, -1.0, 1.0, -1.0]
    """

    adaptive = False
    threadsafe = True

    def init(self, batch: Batch) -> State:
        return {"upcoming": batch.zeros(remembered_cells(batch.game), dtype=torch.int8) + 1} | cell_index(batch)

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        return first_window(batch)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        cell, upcoming, y = entries_of(batch, state, x), state["upcoming"], batch.zeros(len(rounds))
        if batch.target == "cpu":
            alternate(upcoming.numpy(), cell.contiguous().numpy(), y.numpy())
            return y
        cell, order = cell.contiguous().sort(
            dim=1, stable=True
        )  # Each cell's visits now stand together, from `first` to `stop`.
        first, stop = torch.searchsorted(cell, cell), torch.searchsorted(cell, cell, right=True)
        opening = upcoming.gather(1, cell)
        upcoming.scatter_(1, cell, torch.where((stop - first) % 2 == 0, opening, -opening))
        return y.scatter_(1, order, opening * batch.signs((batch.arange(len(rounds)) - first) % 2 == 0))

    def width(self, game: Game) -> int:
        return remembered_cells(game) // 16  # One byte a cell, and no temporaries.
