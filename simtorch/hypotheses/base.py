"""What every hypothesis class provides."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import UnsuitedError
from simtorch.losses import Loss
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import State, Trials

LARGEST_LIST = 2**24  # Hypotheses that can be scored one by one.
LARGEST_TABLE = 2**28  # Entries of a table that may be built.
# What a kernel stands in for. A subclass that overrides one of these runs its own code.
ORACLE_METHODS = (
    *("history", "record", "erm", "erm_both_labels", "evaluate", "maximise", "scores", "gains", "member"),
    *("keeps_list", "maximise_list", "_add", "_net", "_column", "_hypothesis", "_gains_by_feature"),
)


class Sparse(NamedTuple):
    """Weights as a list of M entries a trial. Entries on one cell add up."""

    cell: Tensor  # [B, M]
    weight: Tensor  # [B, M]


Scale = float | Tensor  # Of the losses that are recorded. A tensor is [B, 1].
Weights = Tensor | Sparse | None  # A tensor is [B, A].


class Solution(NamedTuple):
    """What the oracle found."""

    hypothesis: Tensor  # [B, ...] In the class's own form: an index, a sign a block, ...
    value: Tensor  # [B]


def with_either_label(weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
    """Return `weights` [B, A] with one more example at `cell` [B]: labelled -1, and labelled +1."""
    unit = torch.ones_like(weights[:, :1])
    return weights.scatter_add(1, cell[:, None], -unit), weights.scatter_add(1, cell[:, None], unit)


class Hypotheses(ABC):
    """A class on the points 0..|X| - 1, with its batched ERM oracle.

    The oracle minimises L(h) - ½ Σ_a w(a) h(a), where L is the loss on a history and w is a weight for each cell.
    On ±1 values a weight of w is w more examples labelled +1 than -1. Among minimisers it returns the first row of
    `table()`. The class chooses the form of a history, which only `record` changes.
    """

    domain_size: int  # |X|.
    dim: float  # d: the VC dimension or pseudo-dimension, or a stated stand-in.
    dim_source = "VC dimension"
    binary = True  # Whether every value is ±1.
    exact = True  # Whether the oracle always finds a minimiser.
    threadsafe: bool | None = None  # Set it to True if the oracle stores nothing on `self`, to use every core.
    names: tuple[str, ...] | None = None  # Of the rows of a table of models.
    notes: tuple[str, ...] = ()  # What a run's summary should tell the user about this class.

    @property
    def cells(self) -> int:
        """A, the number of cells."""
        return self.domain_size

    @property
    def size(self) -> int | None:
        """H, or None where the class cannot count its members."""
        return None

    @property
    def listable(self) -> bool:
        """Whether its hypotheses can be scored one by one, as Hedge needs."""
        return False

    @property
    def cost(self) -> int:
        """Roughly the operations of one oracle call for one trial."""
        return self.cells

    def width(self, rounds: int) -> int:
        """Roughly the numbers that one trial holds for a history of that length, with the oracle's working space."""
        return self.cells

    def check(self, loss: Loss) -> None:  # noqa: B027
        """Raise `UnsuitedError` where the oracle cannot minimise that loss."""

    def corrections(self, game: Any) -> list[str]:
        """Return how this game's results differ from an earlier release's. An older run is then not extended."""
        return []

    def keeps_list(self, rounds: int) -> bool:
        """Return whether a history of that length is kept as a list."""
        return False

    def cell_of(self, x: Tensor) -> Tensor:
        """Return the cell of each point."""
        return x

    def cells_of(self, x: np.ndarray) -> np.ndarray:
        """Return the cell of each point, for set-up on the host."""
        return self.cell_of(torch.from_numpy(x)).numpy()

    def cell_sizes(self) -> np.ndarray:
        """Return the number of points in each cell: [A], or [1] where all are alike."""
        if self.cells == self.domain_size:
            return np.ones(1, dtype=np.int64)
        return np.bincount(self.cells_of(np.arange(self.domain_size)), minlength=self.cells)

    @abstractmethod
    def history(self, trials: Trials, rounds: int | None = None) -> State:
        """Return an empty history. Told the most `rounds` that it will hold, a class may keep it as a list."""

    @abstractmethod
    def record(
        self, trials: Trials, history: State, rounds: range, cell: Tensor, y: Tensor, loss: Loss, scale: Scale = 1.0
    ) -> None:
        """Add `scale` times the loss on those rounds' examples, `cell` and `y` [B, C], to the history."""

    @abstractmethod
    def erm(self, trials: Trials, history: State, weights: Weights = None) -> Solution:
        """Call the oracle."""

    def erm_both_labels(self, trials: Trials, history: State, weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        """Return the oracle's values [B] with one more example at `cell` [B], labelled -1 and labelled +1."""
        if_negative, if_positive = with_either_label(weights, cell)
        return self.erm(trials, history, if_negative).value, self.erm(trials, history, if_positive).value

    @abstractmethod
    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        """Return the values [B, C] of each trial's hypothesis at `cell` [B, C]."""

    def scores(self, trials: Trials, history: State, weights: Weights = None) -> Tensor:
        """Return the oracle's objective [B, H] for every hypothesis of a listable class."""
        raise NotImplementedError

    def member(self, trials: Trials, index: Tensor) -> Tensor:
        """Return the hypotheses at those rows [B] of a listable class."""
        return index

    def worst_within(self, trials: Trials, history: State, weights: Weights, slack: float) -> Solution:
        """Return the worst hypothesis whose objective is within `slack` of the least."""
        scores = self.scores(trials, history, weights)
        allowed = scores <= scores.amin(dim=1, keepdim=True) + slack
        value, index = scores.masked_fill(~allowed, -torch.inf).max(dim=1)
        return Solution(self.member(trials, index), value)

    @property
    def can_be_inexact(self) -> bool:
        """Whether `worst_within` works."""
        return self.listable

    def draw(self, trials: Trials, stream: Stream, t: int = 0) -> Tensor:
        """Return a uniformly drawn hypothesis for each trial; where none can be, the best fit to random weights."""
        if self.listable and self.size:
            return self.member(trials, stream.below(self.size, t))
        return self.erm(trials, self.history(trials), stream.below(2**10, t, self.cells) * 2 - 1023).hypothesis

    def describe(self, hypothesis: Tensor) -> str:
        """Name one trial's hypothesis, for a trace."""
        if hypothesis.dim() == 0:
            return self.names[int(hypothesis)] if self.names else str(int(hypothesis))
        if hypothesis.is_floating_point() and self.binary:
            signs = "".join("+" if value > 0 else "-" for value in hypothesis[:65].tolist())
            return f"[{signs[:64]}{'…' * (len(signs) > 64)}]"
        return "[" + " ".join(f"{value:.12g}" for value in hypothesis[:64].tolist()) + "]"

    def table(self, by_cell: bool = False) -> Tensor:
        """Build the class as a float64 matrix, one hypothesis a row: [H, X], or [H, A] with `by_cell`."""
        columns = self.cells if by_cell else self.domain_size
        if not self.listable or not self.size or self.size * columns > LARGEST_TABLE:
            raise UnsuitedError(
                f"This class is too large to list: a table may have {LARGEST_TABLE:,} entries. Use a smaller class, "
                "or a learner that needs only the oracle, such as ftpl or relaxation."
            )
        rows = Trials(0, torch.arange(self.size, device="cpu"), accelerated=False)
        cell = rows.arange(columns) if by_cell else self.cell_of(rows.arange(columns))
        return self.evaluate(rows, self.member(rows, rows.trial), cell.expand(rows.size, -1))
