"""Drawing how many of a long game's hints lie in each cell, without dealing them one by one."""

import dataclasses
from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.game.dealer import Dealer
from simtorch.protocol.batch import Batch
from simtorch.protocol.measure import Window
from simtorch.randomness.binomial import halvings, multinomial

ENTRIES = 2**21  # Of a tensor over the trials and the points, or the trials and the rounds.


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
        game, rounds, step = self.game, range(1, self.game.horizon + 1), ENTRIES // self.size
        pays = self.decoys and game.measure.size < min(game.horizon, step)
        window = self.dealer.steady_window(rounds[t : t + step] for t in range(0, len(rounds), step)) if pays else None
        if window is None:
            return super().hint_counts()
        points = self._counts("points", game.horizon, window)
        decoys = self._counts("decoys", game.horizon * ((game.hints or 1) - 1), Window(0, game.measure.size))
        cell = game.hypotheses.cell_of(self.arange(game.measure.size))
        return self.zeros(game.hypotheses.cells).index_add_(1, cell, points + decoys)

    def _counts(self, name: str, total: int, window: Window) -> Tensor:
        """Return the counts [B, X] of `total` points from a window."""
        measure = self.game.measure
        x = self.arange(measure.size)[None]
        mass = ((x >= window.start) & (x < window.stop)).double() * measure.of_points(self.device)
        totals = torch.full_like(self.zeros(1), total)
        return multinomial(self.stream(f"/tally of {name}"), 0, totals, halvings(mass), measure.size)
