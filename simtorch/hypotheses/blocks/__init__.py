"""Every labelling of d blocks: the class of the paper's lower bounds."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import LARGEST_LIST, Solution, Weights
from simtorch.hypotheses.blocks.slack import cheapest_flips, labelling_gains, worst_row
from simtorch.hypotheses.linear import Linear, row_sums
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import State, Trials
from simtorch.routines import has_routines


@has_routines
@dataclass(frozen=True)
class Blocks(Linear):
    """Every way to give a sign to each of `dim` blocks of consecutive points.

    The blocks are of nearly equal size, and cover the first share `active` of the domain. The rest is always +1.
    Hypothesis i has the binary digits of i as its signs, with 0 for -1, so the oracle gives a tied block -1.

    >>> Blocks(domain_size=4, dim=2).table().int().tolist()
    [[-1, -1, -1, -1], [-1, -1, 1, 1], [1, 1, -1, -1], [1, 1, 1, 1]]
    """

    domain_size: int = 1024
    dim: int = 4
    active: float = 1.0
    threadsafe = True

    def __post_init__(self) -> None:
        checks.assign(
            self,
            domain_size=checks.count("hypotheses.domain_size", self.domain_size, 1, 2**40),
            dim=checks.count("hypotheses.dim", self.dim, 1, 2**20),
            active=checks.share("hypotheses.active", self.active),
        )
        if self.covered < self.dim:
            raise SimtorchError(
                f"hypotheses.dim is {self.dim}, but the blocks cover only {self.covered} points. "
                "Lower it, or raise hypotheses.domain_size or hypotheses.active."
            )

    @functools.cached_property
    def covered(self) -> int:
        """The number of points in the blocks."""
        return checks.ceil(self.active * self.domain_size)

    @property
    def cells(self) -> int:
        return self.dim + (self.covered < self.domain_size)

    @property
    def size(self) -> int:
        return 2**self.dim

    @property
    def listable(self) -> bool:
        return self.size <= LARGEST_LIST

    @property
    def can_be_inexact(self) -> bool:
        return True

    def first_point(self, block: Tensor) -> Tensor:
        """Return where each block starts. Block d is the rest of the domain."""
        return (block * self.covered + (self.dim - 1)) // self.dim

    def cell_of(self, x: Tensor) -> Tensor:
        return (x * self.dim).div_(self.covered, rounding_mode="trunc").clamp_(max=self.dim)

    def cell_sizes(self) -> np.ndarray:
        return np.diff(self.first_point(torch.arange(self.cells, device="cpu")).numpy(), append=self.domain_size)

    def _hypothesis(self, trials: Trials, positive: Tensor) -> Tensor:
        """Return the values [B, A] of the hypotheses that are +1 on the `positive` [B, d] blocks."""
        return torch.nn.functional.pad(trials.signs(positive), (0, self.cells - self.dim), value=1.0)

    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        hypothesis = self._hypothesis(trials, weights[:, : self.dim] > 0)
        return hypothesis, row_sums(hypothesis * weights)

    def gains(self, trials: Trials, weights: Tensor) -> Tensor:
        return labelling_gains(weights[:, : self.dim]) + weights[:, self.dim :].sum(dim=1, keepdim=True)

    def member(self, trials: Trials, index: Tensor) -> Tensor:
        return self._hypothesis(trials, index[:, None] >> self.dim - 1 - trials.arange(self.dim) & 1 == 1)

    def draw(self, trials: Trials, stream: Stream, t: int = 0) -> Tensor:
        return self._hypothesis(trials, stream.coins(0.5, t, self.dim))

    def worst_within(self, trials: Trials, history: State, weights: Weights, slack: float) -> Solution:
        """As its own table does. With too many blocks to list, it gets the cheapest ones wrong while `slack` lasts."""
        net = self._net(trials, history, weights)
        blocks = net[:, : self.dim]
        if self.listable:
            hypothesis = self.member(trials, worst_row(blocks, slack))
        else:
            hypothesis = self._hypothesis(trials, (blocks > 0) ^ cheapest_flips(blocks, slack))
        return Solution(hypothesis, history["offset"] - row_sums(hypothesis * net) / 2)

    def corrections(self, game: Any) -> list[str]:
        """Return how this game's results differ from the first release's."""
        return ["under oracle_slack, blocks answer as their own table does"] if game.oracle_slack else []
