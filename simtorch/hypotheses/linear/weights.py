"""Sums of the weights exp(-ηL) over sets of hypotheses, for classes that are weighed without being listed.

Such a class has a `weights.py` with two functions: `sample`, which is a `Sampler`, and `split`, which is a `Splitter`.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import torch
from torch import Tensor

from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.linear import row_sums
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials

TIE = 1e-9  # At an infinite rate, a lead below this is rounding, and counts as none.
FAR = 1e300  # The least loss of an empty set. Infinity less itself would be NaN.
ONE_DRAW = 2**24  # Hypotheses that one uniform number tells apart. A larger class takes one for each choice.
BALANCED = 1e-12  # A weighted mean below this is rounding. It becomes 0, as an adversary may answer its sign.


def grid_for(horizon: int) -> float:
    """Return the step to which net labels are rounded before they are weighed.

    Every sum of them is then exact, in any order. Otherwise a steep rate would turn rounding errors into weights.
    """
    return 2.0 ** (horizon.bit_length() - 49)


def on_grid(net: Tensor, grid: float) -> Tensor:
    """Round net labels to that step."""
    return (net / grid).round_().mul_(grid)


def log_decay(excess: Tensor, rate: Tensor) -> Tensor:
    """Return -η × `excess`. At an infinite rate that is 0 for the leaders."""
    return torch.where(excess > TIE * rate.isinf().to(rate.dtype), excess * -rate, 0.0)


class Weight(NamedTuple):
    """The weights exp(log_mass - η least) of sets of hypotheses. In two parts, they keep their digits at any rate."""

    least: Tensor  # The least loss in each set.
    log_mass: Tensor

    @staticmethod
    def of(losses: Tensor) -> "Weight":
        """Return the weights of single hypotheses."""
        return Weight(losses, losses.new_zeros(()).expand(losses.shape))

    def each(self, change: Callable[[Tensor], Tensor]) -> "Weight":
        """Index or reshape both parts alike."""
        return Weight(change(self.least), change(self.log_mass))

    def charged(self, losses: Tensor) -> "Weight":
        """Return the weights after those further losses."""
        return Weight(self.least + losses, self.log_mass)

    def log_above(self, least: Tensor, rate: Tensor) -> Tensor:
        """Return the weights' logarithms, where a hypothesis with the loss `least` weighs 1."""
        return self.log_mass + log_decay(self.least - least, rate)

    def share_of(self, whole: "Weight", rate: Tensor) -> Tensor:
        """Return the share that these sets have of the weight of a set that holds them."""
        return (self.log_above(whole.least, rate) - whole.log_mass).exp()

    def plus(self, other: "Weight", rate: Tensor) -> "Weight":
        """Return the weights of the unions with other sets."""
        least = self.least.minimum(other.least)
        return Weight(least, self.log_above(least, rate).logaddexp(other.log_above(least, rate)))

    def total(self, rate: Tensor) -> "Weight":
        """Return the weight [B, 1] of the union of the sets [B, G]."""
        least = self.least.amin(dim=1, keepdim=True)
        logs = self.log_above(least, rate)
        most = logs.amax(dim=1, keepdim=True)
        return Weight(least, most + row_sums((logs - most).exp())[:, None].log())

    def running(self, rate: Tensor) -> "Weight":
        """Return the weights of the unions of the first 1, 2, ..., G sets. Pairing them off keeps the work linear."""
        count = self.least.shape[1]
        if count == 1:
            return self
        pairs = self.each(lambda part: part[:, : count - 1 : 2]).plus(self.each(lambda part: part[:, 1::2]), rate)
        odd = pairs.running(rate)
        even = odd.each(lambda part: part[:, : (count - 1) // 2]).plus(self.each(lambda part: part[:, 2::2]), rate)
        whole = self.each(lambda part: part.clone(memory_format=torch.contiguous_format))
        for part, at_odd, at_even in zip(whole, odd, even, strict=True):
            part[:, 1::2], part[:, 2::2] = at_odd, at_even
        return whole


class Sampler(Protocol):
    """Draws a hypothesis for each trial by weight, from a history's `net` [B, A] and η [B, 1].

    Up to `ONE_DRAW` hypotheses it inverts the distribution function over the rows of the table, as listing them would.
    """

    def __call__(
        self, hypotheses: Hypotheses, trials: Trials, net: Tensor, rate: Tensor, stream: Stream, t: int, /
    ) -> Tensor: ...


class Splitter(Protocol):
    """Returns the weights [B, G] of sets of hypotheses that agree on `cell` [B], and their values [B, G] there.

    The weights may leave out a common factor.
    """

    def __call__(
        self, hypotheses: Hypotheses, trials: Trials, net: Tensor, rate: Tensor, cell: Tensor, /
    ) -> tuple[Weight, Tensor]: ...
