"""What the game loop knows of a kernel: code that plays many rounds of a learner in one call."""

from collections.abc import Callable
from typing import NamedTuple

from torch import Tensor

from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State


class Stretch(NamedTuple):
    """C consecutive rounds of B trials. The tensors are contiguous."""

    rounds: range
    cell: Tensor  # [B, C]
    y: Tensor  # [B, C] With `replies`, the kernel fills it in.
    replies: Tensor | None  # [B, A] See `Adversary.standing_replies`.


class Kernel(NamedTuple):
    """It changes the same state as the learner's own `predict` and `update`, so either can follow the other.

    `play` takes the learner's batch and state, counts its oracle calls, and returns the predictions [B, C]. On a class
    with `names` a proper learner's kernel also returns the rows [B, C] that it played.
    """

    name: str
    play: Callable[[Batch, State, Stretch], Tensor | Prediction]
    follows_replies: bool = True
    width: int = 0  # On a GPU, the numbers that a trial holds for each round of a block.
