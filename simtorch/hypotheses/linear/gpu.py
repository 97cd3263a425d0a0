"""The history of a linear class on a GPU, and its oracle for a learner that calls it from Python."""

import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.hypotheses.base import Solution, Sparse, Weights
from simtorch.hypotheses.gpu import Scan, recorded, solved
from simtorch.hypotheses.linear import Linear
from simtorch.losses import Loss
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel


def record(
    linear: Linear, trials: Trials, history: State, rounds: range, cell: Tensor, y: Tensor, loss: Loss, scale: float = 1
) -> None:
    if "cell" in history:
        return NotImplemented
    cells = history["net"].shape[1]
    scan = Scan.of(None, add_example, None, cells, entries=1)  # type: ignore[arg-type]  # It only records.
    return recorded(scan, history, cell, y, loss, scale, cells)


def erm(linear: Linear, trials: Trials, history: State, weights: Weights = None) -> Solution:
    return _solved(linear, trials, history, weights, None, 0)


def erm_both_labels(
    linear: Linear, trials: Trials, history: State, weights: Tensor, cell: Tensor
) -> tuple[Tensor, ...]:
    if (if_negative := _solved(linear, trials, history, weights, cell, -1)) is NotImplemented:
        return NotImplemented
    return if_negative.value, _solved(linear, trials, history, weights, cell, 1).value


def blank(linear: Linear, trials: int, device: torch.device) -> Tensor:
    """Return room for each trial's hypothesis. Unless the class says otherwise, that is an index."""
    return torch.empty(trials, dtype=torch.int64, device=device)


def spread(linear: Linear, trials: Trials, weights: Tensor, grid: float | None) -> Tensor:
    return weights


def _solved(
    linear: Linear, trials: Trials, history: State, weights: Weights, cell: Tensor | None, extra: int
) -> Solution:
    if "cell" in history or isinstance(weights, Sparse):
        return NotImplemented
    try:
        return solved(linear, history, None if weights is None else weights.expand_as(history["net"]), cell, extra)
    except NoKernel:
        return NotImplemented


@triton.jit
def add_example(
    scan: Scan,
    history: tl.tensor,
    offset: tl.tensor,
    x: tl.tensor,
    y: tl.tensor,
    LOSS: tl.constexpr,
    SCALE: tl.constexpr,
) -> tl.tensor:
    """The `record` of a linear class. A history of integers counts mistakes."""
    before = tl.load(history + x)
    if before.dtype.is_floating():
        one = tl.full(y.shape, 1, tl.float64)
        if_positive, if_negative = LOSS(one, y), LOSS(-one, y)
        net, offset = (if_negative - if_positive) * SCALE, offset + (if_positive + if_negative) * (SCALE / 2)
    else:
        net, offset = tl.where(y > 0, 1, -1), offset + 0.5
    tl.debug_barrier()
    tl.store(history + x, before + net)
    tl.debug_barrier()
    return offset


@triton.jit
def net_at(
    history: tl.tensor, noise: tl.tensor, cell: tl.tensor, exists: tl.tensor, x: tl.tensor, EXTRA: tl.constexpr
) -> tl.tensor:
    """Return the net weight of the history, the noise and EXTRA on `x`, at each `cell` that `exists`, and else 0."""
    net = tl.load(history + cell, exists, 0)
    if noise is not None:
        more = tl.load(noise + cell, exists, 0).to(net.dtype)
        if EXTRA != 0:
            more = tl.where(exists & (cell == x), more + EXTRA, more)
        net += more
    return net
