"""The base measure μ, and the distributions that an adversary may name."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import Hypotheses
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant


class Window(NamedTuple):
    """The base measure μ, restricted to the points from `start` to `stop` - 1.

    Each end is an int, or an int64 tensor that broadcasts to [B, C].

    >>> first_quarter = Window(0, 256)  # It is (1/4)-smooth on 1,024 points.
    >>> first_quarter.stop - first_quarter.start
    256
    """

    start: Tensor | int
    stop: Tensor | int


class Probabilities(NamedTuple):
    """Any distribution, as a probability for each point. It holds for every round that was asked for.

    >>> import torch
    >>> Probabilities(torch.tensor([[0.5, 0.25, 0.25, 0.0]])).values.shape  # It is (1/2)-smooth, in every trial.
    torch.Size([1, 4])
    """

    values: Tensor  # [B, X], or [1, X] for the same distribution in every trial.


class Measure:
    """The uniform measure on `size` points. A distribution is σ-smooth if its density is at most μ/σ."""

    digest: str | None = None

    def __init__(self, size: int) -> None:
        self.size = size
        self.least = 1 / size  # The least positive mass of a point. For σ up to it, every adversary is smooth.

    def of_points(self, device: torch.device) -> Tensor | float:
        """Return μ(x): [X], or one number for all."""
        return self.least

    def of_cells(self, hypotheses: Hypotheses) -> np.ndarray:
        """Return each cell's mass: [A], or [1] where all are alike."""
        return hypotheses.cell_sizes() / self.size

    def starts(self, sigma: float) -> int:
        """Return how many points, from 0 on, can start a σ-window."""
        return self.size - checks.ceil(sigma * self.size) + 1

    def window(self, start: Tensor, sigma: float) -> Window:
        """Return the narrowest σ-smooth window from `start`."""
        return Window(start, start + checks.ceil(sigma * self.size))

    def start_around(self, middle: Tensor, sigma: float) -> Tensor:
        """Return the start of the σ-window that is centred on `middle`, as nearly as the domain allows."""
        return (middle - (checks.ceil(sigma * self.size) - 1) // 2).clamp(0, self.starts(sigma) - 1)

    def too_narrow(self, start: Tensor, stop: Tensor, sigma: float) -> Tensor:
        """Return where a window is not σ-smooth."""
        return stop - start < checks.ceil(sigma * self.size)

    def draw(self, start: Tensor, stop: Tensor, stream: Stream, rounds: range, positions: int | None = None) -> Tensor:
        """Return points from a window: [B, C], or [B, C, P]."""
        return start + stream.below(stop - start, rounds, positions)

    def sample(self, stream: Stream, rounds: range, positions: int) -> Tensor:
        """Return points [B, C, P] from μ itself."""
        zero = stream.keys.new_zeros(1)
        return self.draw(zero, zero + self.size, stream, rounds, positions)


class WeightedMeasure(Measure):
    """A measure in proportion to `weights` [X]."""

    def __init__(self, weights: Any, size: int) -> None:
        weights = checks.array("measure", weights, 1, 0, 1e300)
        if len(weights) != size or not weights.any():
            raise SimtorchError(
                f"measure has {len(weights):,} weights, of which {np.count_nonzero(weights):,} are positive. "
                f"It needs one for each of the class's {size:,} points, and at least one above 0."
            )
        super().__init__(size)
        mass, cumulative = weights / weights.sum(), np.cumsum(np.append(0, weights))
        self._mass, self._before = Constant(mass), Constant(cumulative / cumulative[-1])
        self.least = float(mass[mass > 0].min())
        if self.least < 1e-12:
            raise SimtorchError(f"measure gives a point a mass of {self.least:.3g}. Each must be 0, or at least 1e-12.")
        self.digest = hashlib.sha256(mass.tobytes()).hexdigest()

    @staticmethod
    def _needed(sigma: float) -> float:
        """The mass that a σ-window must exceed, forgiving the rounding of cumulative sums."""
        return max(0.0, sigma * (1 - 1e-12) - 1e-15)

    def of_points(self, device: torch.device) -> Tensor:
        return self._mass.on(device)

    def of_cells(self, hypotheses: Hypotheses) -> np.ndarray:
        return np.bincount(hypotheses.cells_of(np.arange(self.size)), self._mass.array, hypotheses.cells)

    def starts(self, sigma: float) -> int:
        return int(np.count_nonzero(self._before.array + self._needed(sigma) < 1))

    def window(self, start: Tensor, sigma: float) -> Window:
        before = self._before.on(start.device)
        return Window(start, torch.searchsorted(before, before[start] + self._needed(sigma), right=True))

    def start_around(self, middle: Tensor, sigma: float) -> Tensor:
        before = self._before.on(middle.device)
        start = torch.searchsorted(before, (before[middle] + before[middle + 1] - sigma) / 2, right=True) - 1
        return start.clamp(0, self.starts(sigma) - 1)

    def too_narrow(self, start: Tensor, stop: Tensor, sigma: float) -> Tensor:
        before = self._before.on(start.device)
        return before[stop] <= before[start] + self._needed(sigma)

    def draw(self, start: Tensor, stop: Tensor, stream: Stream, rounds: range, positions: int | None = None) -> Tensor:
        before = self._before.on(start.device)
        target = before[start] + stream.uniform(rounds, positions) * (before[stop] - before[start])
        return torch.minimum(torch.searchsorted(before, target.contiguous(), right=True), stop) - 1
