"""Drawing how many of a long game's hints lie in each cell, without dealing them one by one."""

import dataclasses
from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.game.dealer import Dealer
from simtorch.protocol.batch import Batch
from simtorch.randomness.binomial import halvings, multinomial

ENTRIES = 2**21  # Of a tensor over the points and the cells, or the trials and the rounds.


@dataclass(frozen=True, eq=False, kw_only=True)
class TalliedBatch(Batch):
    """A batch whose `hint_counts` have the right law, but are drawn apart from its `hints`. That suits a bound."""

    dealer: Dealer

    @staticmethod
    def like(batch: Batch, dealer: Dealer) -> "TalliedBatch":
        """Return it for the learner's `batch`, whose hints come from `dealer`."""
        fields = {field.name: getattr(batch, field.name) for field in dataclasses.fields(Batch)}
        return TalliedBatch(**fields, dealer=dealer)

    def hint_counts(self) -> Tensor:
        game, cells = self.game, self.game.hypotheses.cells
        pays = self.decoys and cells < game.horizon and cells * game.measure.size <= ENTRIES
        rounds, step = range(1, game.horizon + 1), max(1, ENTRIES // self.size)
        window = self.dealer.steady_window(rounds[t : t + step] for t in range(0, len(rounds), step)) if pays else None
        if window is None:
            return super().hint_counts()
        before = self._mass_before()
        points = self._counts("points", game.horizon, (before[window.stop] - before[window.start])[:, 0])
        return points + self._counts("decoys", game.horizon * ((game.hints or 1) - 1), before[-1:])

    def _mass_before(self) -> Tensor:
        """Return [X + 1, A]: each cell's mass among the points before x."""
        game, x = self.game, self.arange(self.game.measure.size)
        mass = torch.zeros(len(x) + 1, game.hypotheses.cells, dtype=self.dtype, device=self.device)
        mass[x + 1, game.hypotheses.cell_of(x)] = game.measure.of_points(self.device)
        return mass.cumsum(dim=0)

    def _counts(self, name: str, total: int, mass: Tensor) -> Tensor:
        """Deal `total` hints to the cells, in proportion to `mass` [B or 1, A]."""
        return multinomial(self.stream(f"/tally of {name}"), 0, self.zeros(1) + total, halvings(mass), mass.shape[1])
