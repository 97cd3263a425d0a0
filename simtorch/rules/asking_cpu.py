"""The CPU loop of every rule that puts one question a round to the oracle, on its history and a draw of a noise.

No draw depends on a prediction, and no history does unless the adversary replies. So the loop asks ahead: it fills
all of the oracle's slots, from later rounds or other trials, before it has them answered.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.examples_cpu import Charges, Span, charges_for, spans
from simtorch.hypotheses.oracle_cpu import OracleRoutine
from simtorch.hypotheses.slots_cpu import KernelOracle, index
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.labels import compiled_reply_to
from simtorch.kernels.lanes import Scratch
from simtorch.noise.base import Block, Filler, Noise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel, Steps, Stretch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State
from simtorch.routines import require_inherited, routine

MOST_SLOTS = 16
AHEAD_BYTES = 2**18  # Of the noise that is drawn ahead of single rounds.
_NO_REPLIES, _NO_ROWS = np.empty((0, 0)), np.empty((0, 0), np.int64)


def filler_of(noise: Noise, game: Game, local: bool) -> Filler:
    """Return the noise's CPU routine, or raise `NoKernel`."""
    require_inherited(noise, "draw", "observe")
    return routine(noise, "cpu", "filler")(noise, game, local)


class AskingRule(Protocol):
    """A rule's own part of the loop, as a `with_methods` tuple."""

    @property
    def calls(self) -> int:
        """The slots, and the oracle calls, of a round."""

    def pose(self, oracle: KernelOracle, slot: int, b: int, row: int, cell: int) -> None:
        """Ask trial b's question, with that row of the weights."""

    def predict(self, oracle: KernelOracle, slot: int, b: int, cell: int) -> float:
        """Return the prediction, once the question is answered."""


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
    """A rule, a class's oracle and a noise, joined."""

    rule: AskingRule
    oracle: OracleRoutine
    filler: Filler | None
    scale: float = 1.0  # Of the losses in the history.
    names_rows: bool = False

    def kernel(self, name: str) -> Kernel:
        """Return it as the game loop knows it."""
        return Kernel(name, self.play, own_steps=self.steps)

    def play(self, batch: Batch, state: State, stretch: Stretch) -> Tensor | Prediction:
        """Play a stretch, a block at a time."""
        rounds, history = self._rounds(stretch), self.oracle.history(batch, state["history"])
        labels = stretch.y if stretch.replies is None else None
        abreast = max(self._abreast(), MOST_SLOTS if labels is None else 1)
        for span in spans(batch.size, len(stretch.rounds), self._example_bytes(batch.game), abreast):
            oracle = self.oracle.ready(batch, history, self._draws(batch, state, rounds, span))
            charges = charges_for(batch.game.loss, self.scale, span, stretch.cell, labels, self.oracle.values)
            _play(self.rule, oracle, charges, span, rounds)
        batch.oracle.calls += self.rule.calls * len(stretch.rounds)
        prediction = torch.from_numpy(rounds.prediction)
        return Prediction(prediction, torch.from_numpy(rounds.played)) if self.names_rows else prediction

    def steps(self, batch: Batch, state: State, stretch: Stretch) -> Steps:
        """Prepare to play a stretch round by round."""
        rounds, history = self._rounds(stretch), self.oracle.history(batch, state["history"])
        groups = list(spans(batch.size, 1, self._example_bytes(batch.game), self._abreast()))
        draws = self._draws_by_round(batch, state, rounds)
        loss, play_span = batch.game.loss, self.oracle.repeated(_play)

        def play(c: int) -> None:
            for group in groups:
                span = Span(group.trial, group.trials, c, 1)
                charges = charges_for(loss, self.scale, span, stretch.cell, stretch.y, self.oracle.values)
                play_span(self.rule, self.oracle.ready(batch, history, draws(span)), charges, span, rounds)
            batch.oracle.calls += self.rule.calls

        played = torch.from_numpy(rounds.played) if self.names_rows else None
        return Steps(play, torch.from_numpy(rounds.prediction), lambda: played)

    def _rounds(self, stretch: Stretch) -> _Rounds:
        return _Rounds(
            stretch.rounds.start,
            stretch.cell.numpy(),
            stretch.y.numpy(),
            _NO_REPLIES if stretch.replies is None else stretch.replies.numpy(),
            np.zeros(stretch.cell.shape),
            np.empty(stretch.cell.shape, np.int64) if self.names_rows else _NO_ROWS,
            np.empty((MOST_SLOTS, 2), np.int64),
        )

    def _abreast(self) -> int:
        return self.filler.abreast if self.filler else 1

    def _width(self, game: Game) -> int:
        return 1 if self.oracle.local else game.hypotheses.cells

    def _noise_bytes(self, game: Game) -> int:
        return self._width(game) * np.dtype(self.filler.dtype).itemsize if self.filler else 0

    def _example_bytes(self, game: Game) -> int:
        return self._noise_bytes(game) + self.oracle.row_bytes + self.oracle.example_bytes(game.loss)

    def _draws(self, batch: Batch, state: State, rounds: _Rounds, span: Span) -> np.ndarray:
        """Return a block's weights [b × c, A], in space that the next block will use again."""
        if not self.filler:
            return self.oracle.no_weights()
        (trials, columns), width, first = span.slices(), self._width(batch.game), rounds.start + span.column
        draws = batch.scratch("draws", Scratch).take((span.trials, span.columns, width), self.filler.dtype)
        cell = np.ascontiguousarray(rounds.cell[trials, columns])
        self.filler.fill(Block(batch, state, trials, range(first, first + span.columns), cell), draws)
        return draws.reshape(-1, width)

    def _draws_by_round(self, batch: Batch, state: State, rounds: _Rounds) -> Callable[[Span], np.ndarray]:
        """Return `_draws` for single rounds in order. A noise that ignores the play is drawn many rounds ahead."""
        ignores_play = self.filler and not self.oracle.local and state.keys() == {"history"}
        reach = AHEAD_BYTES // (batch.size * self._noise_bytes(batch.game)) if ignores_play else 0
        if reach < 2:
            return functools.partial(self._draws, batch, state, rounds)

        @functools.lru_cache(maxsize=1)
        def ahead(first: int) -> np.ndarray:  # [c, B, A]
            block = Span(0, batch.size, first, min(reach, rounds.cell.shape[1] - first))
            drawn = self._draws(batch, state, rounds, block).reshape(batch.size, block.columns, -1)
            return drawn.swapaxes(0, 1).copy()

        def draws(span: Span) -> np.ndarray:
            place = span.column % reach
            return ahead(span.column - place)[place, span.trial : span.trial + span.trials]

        return draws


@lean_kernel
def _play(rule: AskingRule, oracle: KernelOracle, charges: Charges, span: Span, rounds: _Rounds) -> None:
    """Play a block. A reply of 0 marks a cell whose next label waits for a prediction."""
    replies, replying = rounds.replies, rounds.replies.size > 0
    i = c = 0
    while i < span.trials and c < span.columns:
        used = index(0)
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
                replies[b, rounds.cell[b, column]] = compiled_reply_to(prediction)
            if rounds.played.size:
                rounds.played[b, column] = oracle.found[0, slot]
