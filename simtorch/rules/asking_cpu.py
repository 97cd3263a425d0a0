"""The CPU loop of every rule that puts one question a round to the oracle, on its history and a draw of a noise.

No draw depends on a prediction, and no history does unless the adversary replies. So the loop asks ahead: it fills
all of the oracle's slots, from later rounds or other trials, before it has them answered.

A rule is a `with_methods` tuple:

    calls                                   The slots, and the oracle calls, of a round.
    pose(oracle, slot, b, row, cell)        Ask the round's question.
    predict(oracle, slot, b, cell)          Return the prediction, once it is answered.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.examples_cpu import Charges, Span, charges_for, spans
from simtorch.hypotheses.oracle_cpu import OracleRoutine
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.lanes import Scratch
from simtorch.noise.base import Block, Filler, Noise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Stretch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State
from simtorch.routines import require_inherited, routine

MOST_SLOTS = 16
_NO_REPLIES, _NO_ROWS = np.empty((0, 0)), np.empty((0, 0), np.int64)


def filler_of(noise: Noise, game: Game, local: bool) -> Filler:
    """Return the noise's CPU routine, or raise `NoKernel`."""
    require_inherited(noise, "draw", "observe")
    return routine(noise, "cpu", "filler")(noise, game, local)


class _Rounds(NamedTuple):
    """A stretch as the kernel takes it."""

    start: int
    cell: np.ndarray  # [B, C]
    y: np.ndarray  # [B, C]
    replies: np.ndarray  # [B, A], or empty
    prediction: np.ndarray  # [B, C]
    played: np.ndarray  # [B, C] The rows of a table, or empty
    waiting: np.ndarray  # [slots, 2] Whose question is in each slot, and of which round


@dataclass(frozen=True)
class Asking:
    """A rule, a class's oracle and a noise, joined. `play` is a `Kernel`'s."""

    rule: Any
    oracle: OracleRoutine
    filler: Filler | None
    scale: float = 1.0  # Of the losses in the history.
    names_rows: bool = False

    def play(self, batch: Batch, state: State, stretch: Stretch) -> Tensor | Prediction:
        """Play a stretch, a block at a time."""
        loss, shape, replying = batch.game.loss, stretch.cell.shape, stretch.replies is not None
        rounds = _Rounds(
            stretch.rounds.start,
            stretch.cell.numpy(),
            stretch.y.numpy(),
            _NO_REPLIES if stretch.replies is None else stretch.replies.numpy(),
            np.empty(shape),
            np.empty(shape, np.int64) if self.names_rows else _NO_ROWS,
            np.empty((MOST_SLOTS, 2), np.int64),
        )
        history, width = self.oracle.history(batch, state["history"]), self._width(batch.game)
        noise_bytes = width * np.dtype(self.filler.dtype).itemsize if self.filler else 0
        example_bytes = noise_bytes + self.oracle.row_bytes + self.oracle.example_bytes(loss)
        for span in spans(shape[0], shape[1], example_bytes, MOST_SLOTS if replying else 1):
            oracle = self.oracle.ready(batch, history, self._draws(batch, state, stretch, span))
            labels = None if replying else stretch.y
            _play(
                self.rule,
                oracle,
                charges_for(loss, self.scale, span, stretch.cell, labels, self.oracle.values),
                span,
                rounds,
            )
        batch.oracle.calls += self.rule.calls * shape[1]
        prediction = torch.from_numpy(rounds.prediction)
        return Prediction(prediction, torch.from_numpy(rounds.played)) if self.names_rows else prediction

    def _width(self, game: Game) -> int:
        return 1 if self.oracle.local else game.hypotheses.cells

    def _draws(self, batch: Batch, state: State, stretch: Stretch, span: Span) -> np.ndarray:
        """Return a block's weights [b × c, A]."""
        if not self.filler:
            return self.oracle.no_weights()
        (trials, columns), width = span.slices(), self._width(batch.game)
        draws = batch.scratch("draws", Scratch).take((span.trials, span.columns, width), self.filler.dtype)
        cell = np.ascontiguousarray(stretch.cell.numpy()[trials, columns])
        self.filler.fill(Block(batch, state, trials, stretch.rounds[columns], cell), draws)
        return draws.reshape(-1, width)


@lean_kernel
def _play(rule: Any, oracle: Any, charges: Charges, span: Span, rounds: _Rounds) -> None:
    """Play a block. A reply of 0 marks a cell whose next label waits for a prediction."""
    replies, replying = rounds.replies, rounds.replies.size > 0
    i = c = 0
    while i < span.trials and c < span.columns:
        used = np.int64(0)
        while used < oracle.slots and i < span.trials and c < span.columns:
            b, column = span.trial + i, span.column + c
            cell = rounds.cell[b, column]
            if replying:
                if used and replies[b, cell] == 0:
                    break
                rounds.y[b, column], replies[b, cell] = replies[b, cell], 0.0
            rule.pose(oracle, used, b, i * span.columns + c, cell)
            oracle.history.record(b, rounds.start + column, cell, rounds.y[b, column], charges, i, c)
            rounds.waiting[used, 0], rounds.waiting[used, 1] = b, column
            used += rule.calls
            if replying:  # Other trials never wait for this one.
                i, c = (i + 1, c) if i + 1 < span.trials else (0, c + 1)
            else:  # This trial's history is still in the cache.
                i, c = (i, c + 1) if c + 1 < span.columns else (i + 1, 0)
        oracle.answer(used)
        for slot in range(0, used, rule.calls):
            b, column = rounds.waiting[slot, 0], rounds.waiting[slot, 1]
            prediction = rounds.prediction[b, column] = rule.predict(oracle, slot, b, rounds.cell[b, column])
            if replying:
                replies[b, rounds.cell[b, column]] = 2.0 * (prediction <= 0) - 1.0
            if rounds.played.size:
                rounds.played[b, column] = oracle.found[0, slot]
