"""The adversary of the computational lower bound (Theorem 5.2)."""

import math
from dataclasses import dataclass
from typing import cast

from torch import Tensor

from simtorch import checks
from simtorch.adversaries.shared import epoch_of, flip, need_uniform_measure
from simtorch.errors import UnsuitedError
from simtorch.hypotheses.hazan_koren import HazanKoren
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class HiddenPoints(Adversary):
    """Plays the Hazan-Koren class's dN hidden points in order, an epoch each. Its σ is 1/|X|.

    A label is the point's secret sign with probability ½ + `edge`. The default, ½ min(1, √(dN/T)), is too small for
    one epoch's labels to give the secret away.

    >>> from simtorch import hypotheses, learners, simulate
    >>> play = simulate(hypotheses.HazanKoren(4), learners.FTL(), HiddenPoints(), horizon=8, trials=1).trace()
    >>> (play["x"] // 4).tolist()  # The group of each point.
    [0, 0, 1, 1, 2, 2, 3, 3]
    """

    edge: float | None = None
    adaptive = False
    threadsafe = True

    def __post_init__(self) -> None:
        checks.optional(self, "adversary", edge=lambda key, value: checks.number(key, value, 0, 0.5))

    def _epochs(self, game: Game) -> int:
        hypotheses = cast(HazanKoren, game.hypotheses)
        return min(game.horizon, hypotheses.dim * hypotheses.groups)

    def _edge(self, game: Game) -> float:
        return math.sqrt(self._epochs(game) / game.horizon) / 2 if self.edge is None else self.edge

    def _current(self, batch: Batch, rounds: range) -> tuple[Tensor, Tensor]:
        """Return those rounds' hidden points and secret signs, both [B, C]."""
        _, hidden, secret = cast(HazanKoren, batch.game.hypotheses).secrets(batch)
        epoch = epoch_of(batch.arange(rounds), self._epochs(batch.game), batch.game.horizon)
        return hidden.index_select(1, epoch), secret.index_select(1, epoch)

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        x, _ = self._current(batch, rounds)
        return Window(x, x + 1)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return flip(batch, rounds, self._current(batch, rounds)[1], 0.5 - self._edge(batch.game))

    def smoothness(self, game: Game) -> float:
        return game.measure.least

    def check(self, game: Game) -> None:
        need_uniform_measure(game, "hidden_points")
        if not isinstance(game.hypotheses, HazanKoren):
            raise UnsuitedError("adversary=hidden_points needs hypotheses=hazan_koren. For others, use adversary=iid.")

    def parameters(self, game: Game) -> dict[str, float]:
        return {"epochs": self._epochs(game), "edge": self._edge(game)}
