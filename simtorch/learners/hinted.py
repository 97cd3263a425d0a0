"""Algorithm 3: the relaxation, with the adversary's K hints a round."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.learners.shared import needs
from simtorch.learners.shared.playout import NOT_CONVEX, Playout
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.randomness.binomial import LARGEST_CELLS, halvings, multinomial
from simtorch.randomness.trials import Constant, State


@dataclass(frozen=True)
class Hinted(Playout):
    """Predict by the playout rule on the future rounds' hints, which it holds as a count for each cell.

    Attributes:
        copies: c. The paper takes 2; its proof needs only 1.
        samples: Theorem 5.1's variant: each future round gives this many draws, with replacement, from its hints.
    """

    copies: int = 2
    samples: int | None = None
    reads_hints = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", samples=checks.count)
        checks.assign(self, copies=checks.count("learner.copies", self.copies, 1, 1000))

    def init(self, batch: Batch) -> State:
        """`unplayed` counts the rounds to come: their hints by cell, or with `samples`, the rounds by set of hints."""
        unplayed = _Sets.of(batch.game).rounds.on(batch.device) if self.samples else batch.hint_counts()
        return super().init(batch) | {"unplayed": unplayed.expand(batch.size, -1).clone()}

    def future_hints(self, batch: Batch, state: State, t: int) -> Tensor:
        game, unplayed = batch.game, state["unplayed"]
        if not self.samples:
            cell = game.hypotheses.cell_of(batch.hints(range(t, t + 1))[:, 0])
            return unplayed.scatter_add_(1, cell, unplayed.new_full((), -1.0).expand(cell.shape))
        sets = _Sets.of(game)
        unplayed[:, sets.schedule[t - 1]] -= 1
        return sets.resample(batch, t, unplayed * self.samples)

    def check(self, game: Game) -> None:
        needs.hints(game, "hinted")
        needs.dealable(game, game.horizon * (self.samples or game.hints or 1), "Lower learner.samples.")
        if self.samples:
            _Sets.of(game)

    def bound(self, batch: Batch) -> Bound | str:
        if self.samples:
            return "Theorem 3.1 needs every hint once. learner.samples is the variant of the lower bound."
        if not batch.game.loss.convex:
            return NOT_CONVEX
        return Bound(self.initial_value(batch, batch.hint_counts().expand(batch.size, -1)), "Theorem 3.1")

    def parameters(self, game: Game) -> dict[str, float]:
        rounds = (game.horizon - 1) / 2
        return {"oracle_inputs_per_round": 2 * (rounds + self.copies * (self.samples or game.hints or 1) * rounds + 1)}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.samples else {"horizon": 0.5, "hypotheses.dim": 0.5, "hints": 0.5}

    def width(self, game: Game) -> int:
        return super().width(game) + (3 * _Sets.of(game).chances.array.size if self.samples else 0)


class _Sets:
    """The game's distinct sets of hints. The draws of all rounds that share a set are one multinomial."""

    @staticmethod
    def of(game: Game) -> "_Sets":
        return game.once(_Sets, lambda: _Sets(game))

    def __init__(self, game: Game) -> None:
        fixed, self._k = game.fixed_hints, game.hints or 1
        self.schedule = fixed.schedule.array if fixed else np.arange(game.horizon)
        self._count = int(self.schedule.max()) + 1
        sets, self._slots = (1 << (n - 1).bit_length() for n in (self._count, self._k))
        if sets * self._slots > LARGEST_CELLS:
            raise SimtorchError(
                f"learner.samples takes at most {LARGEST_CELLS:,} distinct hints. Lower horizon or hints."
            )
        self.rounds = Constant(np.bincount(self.schedule, minlength=sets).astype(np.float64)[None])
        self.chances = Constant(
            halvings(torch.tensor(np.tile(np.arange(self._slots) < self._k, (1, sets)) * 1.0)).numpy()
        )

    def resample(self, batch: Batch, t: int, totals: Tensor) -> Tensor:
        """Draw `totals` [B, G] hints from each set, and return their counts [B, A]."""
        game, chances = batch.game, self.chances.on(batch.device)
        if game.fixed_hints:
            points = game.fixed_hints.sets.on(batch.device)[: self._count].expand(batch.size, -1, -1)
        else:
            points = batch.once(_Sets, lambda: batch.hints(range(1, game.horizon + 1)))
        drawn = multinomial(batch.stream("samples"), t, totals, chances, chances.shape[1])
        drawn = drawn.unflatten(1, (-1, self._slots))[:, : self._count, : self._k].flatten(1)
        return batch.zeros(game.hypotheses.cells).scatter_add_(1, game.hypotheses.cell_of(points).flatten(1), drawn)
