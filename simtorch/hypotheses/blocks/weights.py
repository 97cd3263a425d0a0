"""Exponential weights on blocks: under them, the blocks' signs are independent. See `linear/weights.py`."""

import torch
from torch import Tensor

from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.linear.weights import ONE_DRAW, Weight, log_decay
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials


def sample(blocks: Blocks, trials: Trials, net: Tensor, rate: Tensor, stream: Stream, t: int) -> Tensor:
    """Return a hypothesis [B, A], drawn by weight."""
    net = net[:, : blocks.dim]
    behind = log_decay(net.abs(), rate).exp()  # The weight of each block's worse sign, where the better has 1.
    negative = torch.where(net > 0, behind, 1.0) / (1 + behind)
    if blocks.size > ONE_DRAW:
        return blocks._hypothesis(trials, stream.uniform(t, blocks.dim) >= negative)
    # The rows that begin with the signs so far take up [low, low + width) of the distribution function.
    u, low, width, positive = stream.uniform(t), trials.zeros(), trials.zeros() + 1, []
    for chance in negative.unbind(dim=1):
        cut = low + width * chance
        positive.append(u >= cut)
        low, width = torch.where(positive[-1], cut, low), width * torch.where(positive[-1], 1 - chance, chance)
    return blocks._hypothesis(trials, torch.stack(positive, dim=1))


def split(blocks: Blocks, trials: Trials, net: Tensor, rate: Tensor, cell: Tensor) -> tuple[Weight, Tensor]:
    """Return the weights [B, 2] of the two signs of the cell's block, and their values. Past the blocks both are +1."""
    values = trials.signs((trials.arange(2) == 1) | (cell[:, None] == blocks.dim))
    return Weight.of(net.gather(1, cell[:, None]) * values / -2), values
