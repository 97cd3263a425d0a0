"""A fixed sequence."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.adversaries.rows import zero_one_notes
from simtorch.errors import SimtorchError
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game, Hints
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import Constant, State


class Replay(Adversary):
    """Plays the same examples in every trial. A fixed sequence is only (1/|X|)-smooth, whatever σ was asked for.

    Args:
        x: [T] Points, counted from 0.
        y: [T] Labels in [-1, 1].
        hints: [T, K] Points, among which is that round's x.
        source: What messages call the sequence.
        remarks: Sentences to add to the run's notes.

    >>> from simtorch import hypotheses, learners, simulate
    >>> simulate(hypotheses.Blocks(2, 2), learners.FTL(), Replay([0, 0, 1], [1, -1, 1]), trials=1).regret.tolist()
    [[1.0, 1.0, 2.0]]
    """

    adaptive = False
    threadsafe = True

    def __init__(
        self, x: Any, y: Any, hints: Any = None, *, source: str = "The sequence", remarks: Sequence[str] = ()
    ) -> None:
        self._x = Constant(checks.array("x", x, 1, 0, 2**53, whole=True))
        self._y = Constant(checks.array("y", y, 1, -1, 1))
        self._hints = None if hints is None else checks.array("hints", hints, 2, 0, 2**53, whole=True)
        self._source, self._remarks, self.length = source, list(remarks), len(self._x.array)
        arrays = [self._x.array, self._y.array, *([] if self._hints is None else [self._hints])]
        if any(len(array) != self.length for array in arrays):
            raise SimtorchError(f"x, y and any hints must have one length, but have {[len(a) for a in arrays]}.")
        self.digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        x = self._x.on(batch.device)[rounds.start - 1 : rounds.stop - 1]
        return Window(x, x + 1)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return self._y.on(batch.device, batch.dtype)[rounds.start - 1 : rounds.stop - 1].expand(batch.size, -1)

    def smoothness(self, game: Game) -> float:
        return game.measure.least

    def binary_labels(self, game: Game) -> bool:
        return bool((np.abs(self._y.array[: game.horizon]) == 1).all())

    def announce(self, game: Game) -> Hints | None:
        if self._hints is None or game.hints not in (None, self._hints.shape[1]):
            return None
        x, hints = self._x.array[: game.horizon], self._hints[: game.horizon]
        self._check_points(game, hints, "a hint")
        if (missed := np.flatnonzero((hints != x[:, None]).all(axis=1))).size:
            raise SimtorchError(
                f"{self._source} has x = {x[missed[0]]} in round {missed[0] + 1}, which is not among that round's "
                f"hints, {hints[missed[0]].tolist()}. The hints must include the point."
            )
        return Hints.of_rounds(hints)

    def check(self, game: Game) -> None:
        x = self._x.array[: game.horizon]
        self._check_points(game, x, "x")
        mass = game.measure.of_points(torch.device("cpu"))
        if isinstance(mass, Tensor) and (null := np.flatnonzero(mass.numpy()[x] == 0)).size:
            raise SimtorchError(
                f"{self._source} has x = {x[null[0]]} in round {null[0] + 1}, where measure is 0. "
                "Every point that is played needs a positive weight."
            )

    def _check_points(self, game: Game, points: np.ndarray, what: str) -> None:
        size = game.hypotheses.domain_size
        if (outside := np.argwhere(points >= size)).size:
            raise SimtorchError(
                f"{self._source} has {what} = {points[tuple(outside[0])]} in round {outside[0][0] + 1}, but the class "
                f"has {size:,} points. Points count from 0 to {size - 1}."
            )

    def notes(self, game: Game) -> list[str]:
        notes = [*self._remarks, *zero_one_notes(self._y.array, game)]
        notes.append(f"A replayed sequence is fixed, so σ = {game.sigma:.6g}, whatever sigma says.")
        if game.hints and not game.fixed_hints and self._hints is not None:
            notes.append(f"hints={game.hints} replaces the sequence's own {self._hints.shape[1]} hints a round.")
        return notes
