"""Algorithm 3: the relaxation, with the adversary's K hints a round."""

import functools
from dataclasses import dataclass

import torch

from simtorch import checks
from simtorch.learners import needs
from simtorch.noise.counts import Counts, ResampledHints, UnplayedHints
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound
from simtorch.rules.playout import NOT_CONVEX, Playout

MOST_REPEATS = 32


@dataclass(frozen=True)
class Hinted(Playout):
    """The paper's Algorithm 3. It predicts as `Relaxation` does, with the hints that the adversary announced.

    Attributes:
        copies: How many times each hint counts. The paper takes 2, and its proof needs only 1.
        samples: Theorem 5.1's variant: each future round gives this many draws, with replacement, from its hints.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> result = simulate(hypotheses.Blocks(), Hinted(), adversaries.IID(), horizon=9, hints=3, trials=2)
    >>> result.summary["bound"]["source"]
    'Theorem 3.1'
    """

    copies: int = 2
    samples: int | None = None
    reads_hints = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", samples=checks.count)
        checks.assign(self, copies=checks.count("learner.copies", self.copies, 1, 1000))

    def hints_for(self, game: Game) -> Counts:
        if samples := self.samples:
            return game.once((ResampledHints, samples), lambda: ResampledHints(game, samples))
        return UnplayedHints()

    def check(self, game: Game) -> None:
        needs.hints(game, "hinted")
        needs.dealable(game, game.horizon * (self.samples or game.hints or 1), "Lower learner.samples.")
        self.hints_for(game)

    def bound(self, batch: Batch) -> Bound | str:
        if self.samples:
            return "Theorem 3.1 needs every hint once. learner.samples is the variant of the lower bound."
        if not batch.game.loss.convex:
            return NOT_CONVEX
        game, counts = batch.game, batch.hint_counts().expand(batch.size, -1)
        # Where each trial has hints of its own, dealing them costs more than several draws of their signs.
        hints = 0 if game.fixed_hints else game.horizon * (game.hints or 1)
        repeats = min(max(1, hints // (8 * game.hypotheses.cost)), MOST_REPEATS)
        draws = [self.initial_value(batch.fork(f"draw {i}") if i else batch, counts) for i in range(repeats)]
        return Bound(functools.reduce(torch.add, draws) / repeats, "Theorem 3.1")

    def parameters(self, game: Game) -> dict[str, float]:
        rounds = (game.horizon - 1) / 2
        return {"oracle_inputs_per_round": 2 * (rounds + self.copies * (self.samples or game.hints or 1) * rounds + 1)}

    def rates(self, game: Game) -> dict[str, float]:
        return {} if self.samples else {"horizon": 0.5, "hypotheses.dim": 0.5, "hints": 0.5}
