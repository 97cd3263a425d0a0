"""Unions of at most k intervals on a line."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.hypotheses.base import LARGEST_LIST
from simtorch.hypotheses.linear import Linear, prefix_sums
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant, Trials
from simtorch.routines import accelerated, has_routines


@has_routines
@dataclass(frozen=True)
class Intervals(Linear):
    """+1 on a union of at most `pieces` intervals, the empty union included. The oracle takes O(k|X|).

    A hypothesis is its 2k ends in rising order, each interval [start, stop), with |X| for unused ends. The rows of
    the table are in lexicographic order, -1 before +1.

    >>> Intervals(3).size, Intervals(3, pieces=2).size  # One interval cannot say +1, -1, +1.
    (7, 8)
    """

    domain_size: int = 256
    pieces: int = 1
    threadsafe = True

    def __post_init__(self) -> None:
        checks.assign(
            self,
            domain_size=checks.count("hypotheses.domain_size", self.domain_size, 1, 2**30),
            pieces=checks.count("hypotheses.pieces", self.pieces, 1, 1000),
        )
        checks.assign(self, dim=min(2 * self.pieces, self.domain_size))

    @functools.cached_property
    def _unions(self) -> list[int]:
        """The number of unions of exactly 0, 1, ..., k intervals."""
        return [math.comb(self.domain_size + 1, 2 * used) for used in range(self.pieces + 1)]

    @property
    def size(self) -> int:
        return sum(self._unions)

    @property
    def listable(self) -> bool:
        return self.size * self.pieces <= LARGEST_LIST // 4

    @property
    def cost(self) -> int:
        return 4 * self.pieces * self.cells

    def width(self, rounds: int) -> int:
        return (self.pieces + 1) * self.cells

    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        before, place = prefix_sums(weights), trials.arange(self.cells + 1)

        def after(values: Tensor) -> Tensor:
            """The greatest of the values strictly to the right of each place."""
            return torch.nn.functional.pad(values.flip(1).cummax(dim=1).values.flip(1)[:, 1:], (0, 1), value=-torch.inf)

        # From the last interval to the first: the best sum from here on, if one stops or starts at this place.
        rest, layers = torch.zeros_like(before), []
        for _ in range(self.pieces):
            stopping = before + rest
            starting = after(stopping) - before
            rest = after(starting).clamp(min=0)
            layers.append((starting, stopping))
        inside = layers[-1][0].amax(dim=1).clamp(min=0)
        # The first row among ties starts each interval as late, and stops it as early, as it can.
        end, ends = trials.zeros(1, dtype=torch.int64) - 1, []
        for starting, stopping in reversed(layers):
            gain, back = starting.masked_fill(place <= end, -torch.inf).flip(1).max(dim=1, keepdim=True)
            start = torch.where(gain > 0, self.cells - back, self.cells)
            stop = stopping.masked_fill(place <= start, -torch.inf).argmax(dim=1, keepdim=True)
            end = torch.where(gain > 0, stop, self.cells)
            ends += [start, end]
        return torch.cat(ends, dim=1), 2 * inside - before[:, -1]

    @accelerated()
    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        return trials.signs(torch.searchsorted(hypothesis.contiguous(), cell.contiguous(), right=True) % 2 == 1)

    @functools.cached_property
    def _members(self) -> Constant:
        """[H, 2k] The ends of every hypothesis."""
        ends = np.array(
            [
                chosen + (self.cells,) * (2 * (self.pieces - used))
                for used in range(self.pieces + 1)
                for chosen in itertools.combinations(range(self.cells + 1), 2 * used)
            ]
        )
        return Constant(ends[np.lexsort((ends * np.tile([-1, 1], self.pieces)).T[::-1])])

    def member(self, trials: Trials, index: Tensor) -> Tensor:
        return self._members.on(trials.device)[index]

    def gains(self, trials: Trials, weights: Tensor) -> Tensor:
        before, ends = prefix_sums(weights), self._members.on(trials.device)
        gains = -before[:, -1:]
        for start in range(0, 2 * self.pieces, 2):
            gains = gains + 2 * (before[:, ends[:, start + 1]] - before[:, ends[:, start]])
        return gains

    def draw(self, trials: Trials, stream: Stream, t: int = 0) -> Tensor:
        """Draw the number of intervals, then their ends as a uniform subset of the |X| + 1 places."""
        bits, ends = stream.integers(t, self.cells + 2), min(2 * self.pieces, self.cells + 1)
        cuts = [(total << 62) // self.size for total in itertools.accumulate(self._unions[:-1])]
        used = sum((bits[:, :1] >> 1 >= cut).long() for cut in cuts)
        chosen = torch.nn.functional.pad(bits[:, 1:].topk(ends, dim=1).indices, (0, 2 * self.pieces - ends))
        return chosen.masked_fill(trials.arange(2 * self.pieces) >= 2 * used, self.cells).sort(dim=1).values
