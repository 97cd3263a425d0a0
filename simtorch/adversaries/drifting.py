"""An adversary whose target and window move."""

from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch import checks
from simtorch.adversaries.shared import epoch_of, flip, random_start
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class Drifting(Adversary):
    """The σ-window slides once across the domain, from a random place, wrapping round at the end.

    The target drifts through `changes` + 1 uniformly drawn hypotheses: within each of `changes` epochs, the chance
    that the next one gives the label rises from 0 to 1. A label is then flipped with probability `noise`.

    >>> from simtorch import hypotheses, learners, simulate
    >>> result = simulate(hypotheses.Blocks(8), learners.FTL(), Drifting(), horizon=8, sigma=1 / 8, trials=1)
    >>> sorted(result.trace()["x"].tolist())  # A window of one point visits each.
    [0, 1, 2, 3, 4, 5, 6, 7]
    """

    changes: int = 4
    noise: float = 0.0
    adaptive = False
    threadsafe = True

    def __post_init__(self) -> None:
        changes = checks.count("adversary.changes", self.changes, 1, 10_000)
        checks.assign(self, changes=changes, noise=checks.number("adversary.noise", self.noise, 0, 1))

    def init(self, batch: Batch) -> State:
        targets = [batch.game.hypotheses.draw(batch, batch.stream("target"), i) for i in range(self.changes + 1)]
        return {"targets": torch.stack(targets, dim=1), "start": random_start(batch)}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        game = batch.game
        starts, elapsed = game.measure.starts(game.sigma), batch.arange(rounds) - 1
        moved = elapsed * (starts // game.horizon) + elapsed * (starts % game.horizon) // game.horizon
        return game.measure.window((state["start"] + moved) % starts, game.sigma)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        horizon, t = batch.game.horizon, batch.arange(rounds)
        moved_on = batch.stream("drift").below(horizon, rounds) < (t - 1) * self.changes % horizon
        source, y = epoch_of(t, self.changes, horizon) + moved_on, batch.zeros(len(rounds))
        first, last = ((end - 1) * self.changes // horizon for end in (rounds[0], rounds[-1]))
        for i in range(first, last + 2):
            y = torch.where(source == i, batch.oracle.evaluate(state["targets"][:, i], x), y)
        return flip(batch, rounds, y, self.noise)

    def binary_labels(self, game: Game) -> bool:
        return game.hypotheses.binary
