"""The worst labelling of blocks within a slack of the best. That is a subset-sum problem."""

import torch
from torch import Tensor

from simtorch.gpu.order import running_sums

ENTRIES = 2**20  # Of the lists that are held at once.


def labelling_gains(weights: Tensor) -> Tensor:
    """Return Σ_a w(a) h(a) [B, 2^d] for each labelling of `weights` [B, d], in the order of the table."""
    gains = weights.new_zeros(len(weights), 1)
    for block in reversed(range(weights.shape[1])):
        gains = torch.cat([gains - weights[:, block, None], gains + weights[:, block, None]], dim=1)
    return gains


def worst_row(weights: Tensor, slack: float) -> Tensor:
    """Return the first of the worst rows [B] within `slack`, from a list for each half of the blocks."""
    step = max(1, ENTRIES >> (weights.shape[1] + 1) // 2)
    return torch.cat([_meet_in_the_middle(part, slack) for part in weights.split(step)])


def _meet_in_the_middle(weights: Tensor, slack: float) -> Tensor:
    halves = (labelling_gains(half) for half in weights.tensor_split([weights.shape[1] // 2], dim=1))
    leading, trailing = ((gains - gains.amax(dim=1, keepdim=True)) / 2 for gains in halves)  # Each is at most 0.
    trailing, order = trailing.sort(dim=1, stable=True)
    place = torch.searchsorted(trailing, -slack - leading).clamp(max=trailing.shape[1] - 1)
    first = (leading + trailing.gather(1, place)).masked_fill(leading < -slack, torch.inf).argmin(dim=1, keepdim=True)
    return (first * trailing.shape[1] + order.gather(1, place.gather(1, first)))[:, 0]


def cheapest_flips(weights: Tensor, slack: float) -> Tensor:
    """Return which blocks [B, d] to get wrong: the cheapest first, while `slack` lasts. A tied one stays as it is."""
    price, order = weights.abs().sort(dim=1, stable=True)
    affordable = (running_sums(price) <= slack) & (price > 0)
    return torch.zeros_like(affordable).scatter(1, order, affordable)
