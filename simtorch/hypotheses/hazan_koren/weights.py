"""Exponential weights on the class of Hazan and Koren: its parts' levels are independent. See `linear/weights.py`."""

import torch
from torch import Tensor

from simtorch.gpu.order import running_sums
from simtorch.hypotheses.hazan_koren import HazanKoren
from simtorch.hypotheses.linear import prefix_sums
from simtorch.hypotheses.linear.weights import Weight, log_decay
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials


def sample(hypotheses: HazanKoren, trials: Trials, net: Tensor, rate: Tensor, stream: Stream, t: int) -> Tensor:
    """Return the levels [B, d], drawn by weight. The class has no table, so each part takes a draw of its own."""
    losses = _losses(hypotheses, trials, net)
    cumulative = running_sums(log_decay(losses - losses.amin(dim=2, keepdim=True), rate[:, None]).exp())
    target = stream.uniform(t, hypotheses.dim)[:, :, None] * cumulative[:, :, -1:]
    return (cumulative[:, :, :-1] <= target).sum(dim=2)


def split(hypotheses: HazanKoren, trials: Trials, net: Tensor, rate: Tensor, cell: Tensor) -> tuple[Weight, Tensor]:
    """Return the weights [B, N + 1] of the levels of the cell's part, and their values."""
    (plain, hidden, secret), groups, cell = hypotheses.secrets(trials), hypotheses.groups, cell[:, None]
    group = cell // groups
    shown = (hidden.gather(1, group) == cell) & (group % groups < trials.arange(groups + 1))
    losses = _losses(hypotheses, trials, net)[trials.arange(trials.size), group[:, 0] // groups]
    return Weight.of(losses), torch.where(shown, secret.gather(1, group), plain.gather(1, cell))


def _losses(hypotheses: HazanKoren, trials: Trials, net: Tensor) -> Tensor:
    """Return what each level adds to the loss of level 0, [B, d, N + 1]."""
    plain, hidden, secret = hypotheses.secrets(trials)
    steps = net.gather(1, hidden) * (plain.gather(1, hidden) - secret) / 2
    return prefix_sums(steps.unflatten(1, (hypotheses.dim, hypotheses.groups)))
