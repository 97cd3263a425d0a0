"""The scan of blocks: each takes the sign of its own net weight."""

import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.decay import Decay, weight
from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.gpu import Scan, ScanNeeds, blank_tile
from simtorch.hypotheses.linear.gpu import add_example, net_at
from simtorch.hypotheses.linear.weights import ONE_DRAW

IS_LOCAL = True  # The leader's value on a cell depends on that cell alone.


def scan(blocks: Blocks, terms: ScanNeeds) -> Scan:
    solve, entries = (_solve_own, 1) if terms.local else (_solve, terms.summed)
    found = Scan.of(solve, add_example, (tl.constexpr(blocks.dim),), blocks.cells, entries)
    return found.weighed(_sample, _sets, 2) if blocks.size <= ONE_DRAW else found


def blank(blocks: Blocks, trials: int, device: torch.device) -> Tensor:
    return torch.empty(trials, blocks.cells, dtype=torch.float64, device=device)


@triton.jit
def _solve(
    scan: Scan,
    trial: tl.tensor,
    history: tl.tensor,
    noise: tl.tensor,
    x: tl.tensor,
    EXTRA: tl.constexpr,
    out: tl.tensor,
) -> tuple[tl.tensor, tl.tensor]:
    gains = blank_tile(scan, history)
    for first in range(0, scan.CELLS, scan.WIDTH):
        cell = first + tl.arange(0, scan.WIDTH)[None, :]
        net = net_at(history, noise, cell, cell < scan.CELLS, x, EXTRA)
        sign = _sign(scan, cell, net)
        gains += tl.where(sign > 0, net, -net)
        if out is not None:
            tl.store(out + cell, sign, cell < scan.CELLS)
    return _sign(scan, x, net_at(history, noise, x, x < scan.CELLS, x, EXTRA)), -tl.sum(gains, 1, keep_dims=True)


@triton.jit
def _solve_own(
    scan: Scan,
    trial: tl.tensor,
    history: tl.tensor,
    noise: tl.tensor,
    x: tl.tensor,
    EXTRA: tl.constexpr,
    out: tl.tensor,
) -> tuple[tl.tensor, tl.tensor]:
    net = tl.load(history + x)
    if noise is not None:
        net += tl.load(noise).to(net.dtype)
    return _sign(scan, x, net), net


@triton.jit
def _sign(scan: Scan, cell: tl.tensor, net: tl.tensor) -> tl.tensor:
    return tl.where((net > 0) | (cell >= scan.tables[0]), 1, -1)


@triton.jit
def _sample(scan: Scan, history: tl.tensor, x: tl.tensor, u: tl.tensor, decay: Decay, out: tl.tensor) -> tl.tensor:
    """Read off one block's sign after another, as `weights.sample` does."""
    low, width, value = tl.zeros(u.shape, tl.float64), tl.full(u.shape, 1, tl.float64), tl.full(u.shape, 1, tl.int32)
    for block in range(scan.tables[0]):
        net = tl.load(history + block)
        behind = weight(decay, tl.abs(net))
        negative = tl.where(net > 0, behind, 1) / (1 + behind)
        cut = low + width * negative
        low, width = tl.where(u >= cut, cut, low), width * tl.where(u >= cut, 1 - negative, negative)
        value = tl.where((x == block) & (u < cut), -1, value)
    return value


@triton.jit
def _sets(scan: Scan, history: tl.tensor, x: tl.tensor, row: tl.tensor, carried: tl.tensor) -> tuple[tl.tensor, ...]:
    """The two signs of the block of `x`. The other blocks are a common factor."""
    negative = (row == 0) & (x < scan.tables[0])
    return tl.where(negative, tl.load(history + x), 0), tl.where(negative, -1, 1), carried
