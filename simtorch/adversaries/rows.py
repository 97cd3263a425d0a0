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
from simtorch.hypotheses.table import Table
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import Constant, State

ORDERS = ("file", "shuffled", "smooth", "date")


class Rows(Adversary):
    """Plays point x with the label `labels[x]`.

    Args:
        labels: [X] In [-1, 1].
        order: `file` plays each row once, in order, and `shuffled` in an order of each trial's own. Either is only
            (1/|X|)-smooth. `smooth` draws from a σ-window that slides from the first rows to the last. `date` plays
            each row once, from the least of `times` to the greatest.
        times: [X] When each row is, as numbers.
        remarks: Sentences to add to the run's notes.

    >>> from simtorch import hypotheses, learners, simulate
    >>> simulate(hypotheses.Blocks(3, 1), learners.FTL(), Rows([1, 1, -1]), trials=1).trace()["x"].tolist()
    [0, 1, 2]
    """

    adaptive = False
    threadsafe = True

    def __init__(self, labels: Any, order: str = "file", *, remarks: Sequence[str] = (), times: Any = None) -> None:
        self._labels, self._remarks = Constant(checks.array("labels", labels, 1, -1, 1)), list(remarks)
        self.order = checks.choice("adversary.order", order, ORDERS)
        self.length = None if order == "smooth" else len(self._labels.array)
        dated = order == "date" and times is not None
        self._by_date = (
            Constant(checks.array("times", times, 1, -np.inf, np.inf).argsort(kind="stable")) if dated else None
        )
        played = self._labels.array.tobytes() + (self._by_date.array.tobytes() if self._by_date else b"")
        self.digest = hashlib.sha256(played).hexdigest()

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
        x = self._by_date.on(batch.device)[x] if self._by_date else x
        return Window(x, x + 1)

    def _skips_starts(self, game: Game) -> bool:
        """Whether there are fewer rounds than windows, so that the last round must be put on the last window."""
        return self.order == "smooth" and game.measure.starts(game.sigma) > game.horizon > 1

    def corrections(self, game: Game) -> list[str]:
        """Return the ways in which this game differs from the first release's."""
        return ["the window slides to the last row"] if self._skips_starts(game) else []

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return self._labels.on(batch.device, batch.dtype)[x]

    def smoothness(self, game: Game) -> float:
        return game.sigma if self.order == "smooth" else game.measure.least

    def binary_labels(self, game: Game) -> bool:
        return bool((np.abs(self._labels.array) == 1).all())

    def check(self, game: Game) -> None:
        rows, points = len(self._labels.array), game.hypotheses.domain_size
        if rows != points:
            raise UnsuitedError(
                f"The data set has {rows:,} rows, but the class has {points:,} points. Use a class with one point for "
                "each row, such as hypotheses=stumps."
            )
        if self.order == "date" and (not self._by_date or len(self._by_date.array) != rows):
            raise UnsuitedError(
                "adversary.order=date needs a time for each row: a column of dates, or one called year, time or the "
                "like. In Python, Rows takes them as times."
            )
        mass = game.measure.of_points(torch.device("cpu"))
        if self.order != "smooth" and isinstance(mass, Tensor) and not mass.all():
            raise UnsuitedError(
                f"measure is 0 at point {int(mass.argmin())}, but adversary.order={self.order} plays every row. "
                "Give each a positive weight, or set adversary.order=smooth."
            )

    def notes(self, game: Game) -> list[str]:
        notes = [*self._remarks, *zero_one_notes(self._labels.array, game)]
        if self.order == "smooth":
            return notes
        return [*notes, f"Each row is played once, so σ = {game.sigma:.6g}, whatever sigma says."]


def zero_one_notes(labels: np.ndarray, game: Game) -> list[str]:
    """Return a warning where `labels` or a table's values are all 0 or 1, which is seldom meant as it is played."""
    arrays = {"labels": labels}
    if isinstance(game.hypotheses, Table):
        arrays["table's values"] = game.hypotheses.product.values.array
    return [
        f"The {name} are all 0 or 1, and are played as they are: 0 lies halfway between the classes -1 and +1. "
        "If 0 stands for the class -1, pass 2 * values - 1 instead."
        for name, values in arrays.items()
        if values.min() == 0 and ((values == 0) | (values == 1)).all()
    ]
