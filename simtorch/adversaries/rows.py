"""The rows of a data set, each with its own label."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.adversaries.shared import epoch_of
from simtorch.errors import UnsuitedError
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import Constant, State

ORDERS = ("file", "shuffled", "smooth")


class Rows(Adversary):
    """Plays point x with the label `labels[x]`.

    Args:
        labels: [X] In [-1, 1].
        order: `file` plays each row once, in order, and `shuffled` in an order of each trial's own. Either is only
            (1/|X|)-smooth. `smooth` draws from a σ-window that slides from the first rows to the last.
        remarks: For the summary's notes.

    >>> from simtorch import hypotheses, learners, simulate
    >>> simulate(hypotheses.Blocks(3, 1), learners.FTL(), Rows([1, 1, -1]), trials=1).trace()["x"].tolist()
    [0, 1, 2]
    """

    adaptive = False
    threadsafe = True

    def __init__(self, labels: Any, order: str = "file", *, remarks: Sequence[str] = ()) -> None:
        self._labels, self._remarks = Constant(checks.array("labels", labels, 1, -1, 1)), list(remarks)
        self.order = checks.choice("adversary.order", order, ORDERS)
        self.length = None if order == "smooth" else len(self._labels.array)
        self.digest = hashlib.sha256(self._labels.array.tobytes()).hexdigest()

    def init(self, batch: Batch) -> State:
        if self.order != "shuffled":
            return {}
        keys = batch.stream("order").integers(0, len(self._labels.array))
        return {"rows": keys.argsort(dim=1, stable=True)[:, : batch.game.horizon].contiguous()}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        game, t = batch.game, batch.arange(rounds)
        if self.order == "smooth":
            starts = game.measure.starts(game.sigma)
            if self._skips_starts(game):
                return game.measure.window(epoch_of(t, starts - 1, game.horizon - 1), game.sigma)
            return game.measure.window(epoch_of(t, starts, game.horizon), game.sigma)
        x = state["rows"][:, rounds.start - 1 : rounds.stop - 1] if self.order == "shuffled" else t - 1
        return Window(x, x + 1)

    def _skips_starts(self, game: Game) -> bool:
        """Whether there are fewer rounds than windows, so that the last round must be put on the last window."""
        return self.order == "smooth" and game.measure.starts(game.sigma) > game.horizon > 1

    def corrections(self, game: Game) -> list[str]:
        """Return the ways in which this game differs from the first release's."""
        return ["the window slides to the last row"] if self._skips_starts(game) else []

    def labels_in(self, game: Game) -> Constant:
        """Return each row's label [X]."""
        return self._labels

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return self.labels_in(batch.game).on(batch.device, batch.dtype)[x]

    def smoothness(self, game: Game) -> float:
        return game.sigma if self.order == "smooth" else game.measure.least

    def binary_labels(self, game: Game) -> bool:
        return bool((np.abs(self.labels_in(game).array) == 1).all())

    def check(self, game: Game) -> None:
        rows, points = len(self._labels.array), game.hypotheses.domain_size
        if rows != points:
            raise UnsuitedError(
                f"The data set has {rows:,} rows, but the class has {points:,} points. Use a class with one point for "
                "each row, such as hypotheses=stumps."
            )
        mass = game.measure.of_points(torch.device("cpu"))
        if self.order != "smooth" and isinstance(mass, Tensor) and not mass.all():
            raise UnsuitedError(
                f"measure is 0 at point {int(mass.argmin())}, but adversary.order={self.order} plays every row. "
                "Give each a positive weight, or set adversary.order=smooth."
            )

    def notes(self, game: Game) -> list[str]:
        if self.order == "smooth":
            return self._remarks
        return [*self._remarks, f"Each row is played once, so σ = {game.sigma:.6g}, whatever sigma says."]
