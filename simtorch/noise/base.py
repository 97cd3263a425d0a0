"""What every noise provides, and what its CPU routine works on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from torch import Tensor

from simtorch.hypotheses.base import Sparse
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.trials import State

Chances = tuple[int, np.ndarray]  # A law's least value, and the probability of each integer from there on.


class Noise(ABC):
    """A random weight for each cell. It may depend on earlier points, but never on labels or predictions."""

    sparse = False  # Whether a draw is a list.

    @abstractmethod
    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        """Return round `t`'s weights [B, A]. `state` is the learner's, for a noise that keeps something in it."""

    def init(self, batch: Batch) -> State:
        """Return the entries that it keeps in the learner's state."""
        return {}

    def observe(self, batch: Batch, state: State, x: Tensor) -> None:  # noqa: B027
        """See a round's points [B], once it is over."""

    def width(self, game: Game) -> int:
        """Return roughly how many numbers one trial's draw takes, with its working space."""
        return game.hypotheses.cells

    def largest(self, game: Game) -> float:
        """Return a bound on the size of a weight, where all are integers."""
        return float("inf")

    def chances(self, game: Game, t: int) -> list[Chances] | None:
        """Return each cell's law in round `t`, where the weights are independent integers of a known law."""
        return None

    def corrections(self, game: Game) -> list[str]:
        """Return how its weights in this game differ from an earlier release's."""
        return []


class Examples(Protocol):
    """What a subclass's own `FTPL.examples` may return."""

    def draw(self, batch: Batch, t: int) -> Tensor | Sparse:
        """Return round `t`'s weights [B, A]."""


class Sampler(Noise):
    """A user's `Examples` as a noise."""

    def __init__(self, examples: Examples, fresh: bool) -> None:
        self._examples, self._fresh, self.sparse = examples, fresh, getattr(examples, "sparse", False)
        self.threadsafe = getattr(examples, "threadsafe", False)

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        return self._examples.draw(batch, t if self._fresh else 1)


class Block(NamedTuple):
    """b of a batch's trials in c consecutive rounds. A trial's blocks come in the order of their rounds."""

    batch: Batch
    state: State
    trials: slice
    rounds: range
    cell: np.ndarray  # [b, c] Those rounds' cells.

    def keys(self, stream: str) -> np.ndarray:
        """Return these trials' keys [b, 2] of a stream."""
        return self.batch.stream(stream).keys.numpy()[self.trials]


class Filler(NamedTuple):
    """A noise's CPU routine, as `filler(noise, game, local)` in its cpu.py returns it.

    `fill` writes a block's draws to a contiguous array [b, c, A], and changes the state as `draw` and `observe` would.
    With `local` the array is [b, c, 1], for the draw at each round's own cell.
    """

    name: str
    dtype: type[np.generic]  # int8, int16 or float64.
    fill: Callable[[Block, np.ndarray], None]
    abreast: int = 1  # The least number of trials for a block, where they share the work of a round.


def weight_type(largest: float) -> type[np.generic]:
    """Return the narrowest `Filler.dtype` for a `Noise.largest`."""
    return np.int8 if largest < 2**7 else np.int16 if largest < 2**15 else np.float64
