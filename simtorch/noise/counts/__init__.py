"""How many samples or hints lie in each cell in a round. The samples themselves are never built."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import SimtorchError
from simtorch.noise.base import Noise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.binomial import LARGEST_CELLS, halvings, multinomial
from simtorch.randomness.laws import Laws, poisson_total
from simtorch.randomness.trials import Constant, State
from simtorch.routines import has_routines


class Counts(Noise):
    """A noise whose draw is a count for each cell, as float64 [B, A]."""

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        raise NotImplementedError


@has_routines
@dataclass(frozen=True)
class Samples(Counts):
    """Exactly `total` - t × `spent` fresh samples from μ in round t."""

    total: int
    spent: int = 0
    threadsafe = True

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        totals, chances = batch.zeros(1) + float(self.total - t * self.spent), cell_halvings(batch.game)
        return multinomial(batch.stream("samples"), t, totals, chances.on(batch.device), batch.game.hypotheses.cells)


def cell_halvings(game: Game) -> Constant:
    """Return the `halvings` of μ over the cells."""
    return game.once(
        "halvings", lambda: Constant(halvings(torch.tensor(game.cell_masses()[None], device="cpu")).numpy())
    )


@has_routines
@dataclass(frozen=True)
class Visits(Counts):
    """The points of the rounds so far."""

    threadsafe = True

    def init(self, batch: Batch) -> State:
        return {"visits": batch.zeros(batch.game.hypotheses.cells)}

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        assert state
        return state["visits"]

    def observe(self, batch: Batch, state: State, x: Tensor) -> None:
        visits = state["visits"]
        visits.scatter_add_(1, batch.game.hypotheses.cell_of(x)[:, None], visits.new_ones(batch.size, 1))


@has_routines
@dataclass(frozen=True)
class UnplayedHints(Counts):
    """The hints of rounds t + 1..T. A draw takes round t's hints off the count."""

    threadsafe = True

    def init(self, batch: Batch) -> State:
        return {"unplayed": batch.hint_counts().expand(batch.size, -1).clone()}

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        assert state
        unplayed, cell = state["unplayed"], batch.game.hypotheses.cell_of(batch.hints(range(t, t + 1))[:, 0])
        return unplayed.scatter_add_(1, cell, unplayed.new_full((), -1.0).expand(cell.shape))


@has_routines
@dataclass(frozen=True)
class PoissonHints(Counts):
    """Poi(`n`) draws, with replacement, from all TK hints."""

    n: float
    threadsafe = True

    def totals(self, game: Game) -> Laws:
        """Return the law of the number of draws."""
        return game.once(("total", self.n), lambda: poisson_total(self.n))

    def init(self, batch: Batch) -> State:
        return {"chances": halvings(batch.hint_counts()).expand(batch.size, -1)}

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        assert state
        total = self.totals(batch.game).draw(batch.stream("total"), t).double()
        return multinomial(batch.stream("samples"), t, total, state["chances"], batch.game.hypotheses.cells)

    def width(self, game: Game) -> int:
        return 3 * game.hypotheses.cells


@has_routines
class ResampledHints(Counts):
    """`samples` draws, with replacement, from the hints of each of the rounds t + 1..T.

    The draws of all rounds that share a set of hints are one multinomial, so the state counts the rounds by set.
    """

    threadsafe = True

    def __init__(self, game: Game, samples: int) -> None:
        fixed, self.samples, self.hints = game.fixed_hints, samples, game.hints or 1
        self.schedule = fixed.schedule.array if fixed else np.arange(game.horizon)
        self.sets = int(self.schedule.max()) + 1
        padded_sets, self.slots = (1 << (n - 1).bit_length() for n in (self.sets, self.hints))
        if padded_sets * self.slots > LARGEST_CELLS:
            raise SimtorchError(
                f"learner.samples takes at most {LARGEST_CELLS:,} distinct hints. Lower horizon or hints."
            )
        self._rounds = Constant(np.bincount(self.schedule, minlength=padded_sets).astype(np.float64)[None])
        mass = np.tile(np.arange(self.slots) < self.hints, (1, padded_sets)) * 1.0
        self.hint_halvings = Constant(halvings(torch.from_numpy(mass)).numpy())

    def init(self, batch: Batch) -> State:
        return {"unplayed": self._rounds.on(batch.device).expand(batch.size, -1).clone()}

    def points(self, batch: Batch) -> Tensor:
        """Return each set's hints, [B, G, K]."""
        game = batch.game
        if game.fixed_hints:
            return game.fixed_hints.sets.on(batch.device)[: self.sets].expand(batch.size, -1, -1)
        return batch.once(ResampledHints, lambda: batch.hints(range(1, game.horizon + 1)))

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor:
        assert state
        hypotheses, unplayed, chances = batch.game.hypotheses, state["unplayed"], self.hint_halvings.on(batch.device)
        unplayed[:, self.schedule[t - 1]] -= 1
        drawn = multinomial(batch.stream("samples"), t, unplayed * self.samples, chances, chances.shape[1])
        drawn = drawn.unflatten(1, (-1, self.slots))[:, : self.sets, : self.hints].flatten(1)
        return batch.zeros(hypotheses.cells).scatter_add_(1, hypotheses.cell_of(self.points(batch)).flatten(1), drawn)

    def width(self, game: Game) -> int:
        return game.hypotheses.cells + 3 * self.hint_halvings.array.size
