"""Exponential weights over N experts."""

import math

from torch import Tensor

from simtorch.protocol.batch import Batch


def tuned_rate(experts: int, horizon: int) -> float:
    """Return η = √(8 ln N / T)."""
    return math.sqrt(8 * math.log(experts) / horizon)


def tuned_bound(experts: int, horizon: int) -> float:
    """Return √(T ln N / 2), the bound at that rate."""
    return math.sqrt(horizon * math.log(experts) / 2)


def sample_expert(batch: Batch, t: int, losses: Tensor, rate: float | Tensor) -> Tensor:
    """Return an index [B], drawn with weight exp(-ηL) from `losses` [B, N]."""
    return batch.stream("choice").categorical(((losses.amin(dim=1, keepdim=True) - losses) * rate).exp(), t)
