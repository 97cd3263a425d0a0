"""What the game loop knows of a kernel: code that plays many rounds of a learner in one call."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Prediction, value_of
from simtorch.randomness.trials import State


class Stretch(NamedTuple):
    """C consecutive rounds of B trials. The tensors are contiguous."""

    rounds: range
    cell: Tensor  # [B, C]
    y: Tensor  # [B, C] With `replies`, the kernel fills it in.
    replies: Tensor | None  # [B, A] See `Adversary.standing_replies`.


class Steps(NamedTuple):
    """A stretch that is played one round at a time, each as soon as its cells and labels have been filled in."""

    play: Callable[[int], None]  # Takes the column.
    prediction: Tensor  # [B, C] Zeros, until they are played.
    hypotheses: Callable[[], Tensor | None]  # Gives those [B, C, ...] that were played, where they are kept.


class Kernel(NamedTuple):
    """It changes the same state as the learner's own `predict` and `update`, so either can follow the other.

    `play` takes the learner's batch and state, counts its oracle calls, and returns the predictions [B, C]. On a class
    with `names` a proper learner's kernel also returns the rows [B, C] that it played.
    """

    name: str
    play: Callable[[Batch, State, Stretch], Tensor | Prediction]
    follows_replies: bool = True
    width: int = 0  # On a GPU, the numbers that a trial holds for each round of a block.
    own_steps: Callable[[Batch, State, Stretch], Steps] | None = None  # `steps`, with the set-up done only once.

    def steps(self, batch: Batch, state: State, stretch: Stretch) -> Steps:
        """Prepare to play `stretch` round by round, against an adaptive adversary."""
        if self.own_steps:
            return self.own_steps(batch, state, stretch)
        prediction, rows = torch.zeros_like(stretch.y), []

        def play(c: int) -> None:
            now = slice(c, c + 1)
            cell, y = stretch.cell[:, now].contiguous(), stretch.y[:, now].contiguous()
            made = self.play(batch, state, Stretch(stretch.rounds[now], cell, y, None))
            prediction[:, now] = value_of(made)
            if isinstance(made, Prediction):
                rows.append(made.hypothesis)

        return Steps(play, prediction, lambda: torch.cat(rows, dim=1) if rows else None)
