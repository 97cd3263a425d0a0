"""The scan of thresholds: the first least prefix sum."""

import triton
import triton.language as tl

from simtorch.gpu.decay import Decay, draw_set
from simtorch.hypotheses.gpu import Scan, ScanNeeds, blank_tile, first_least, running
from simtorch.hypotheses.linear.gpu import add_example, net_at
from simtorch.hypotheses.thresholds import Thresholds


def scan(thresholds: Thresholds, terms: ScanNeeds) -> Scan:
    return Scan.of(_solve, add_example, None, thresholds.cells, terms.summed).weighed(_sample, _sets, thresholds.size)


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
    lows = blank_tile(scan, history)  # Each column keeps its own least, and they are compared once, at the end.
    total, thetas = tl.zeros(x.shape, lows.dtype), tl.zeros(lows.shape, tl.int32)
    for first in range(0, scan.CELLS, scan.WIDTH):
        cell = first + tl.arange(0, scan.WIDTH)[None, :]
        sums, total = running(net_at(history, noise, cell, cell < scan.CELLS, x, EXTRA), total)
        lows, thetas = tl.where(sums < lows, sums, lows), tl.where(sums < lows, cell + 1, thetas)
    least, theta = first_least(lows, thetas)
    if out is not None:
        tl.store(out, theta)
    return tl.where(x >= theta, 1, -1), 2 * least - total


@triton.jit
def _sample(scan: Scan, history: tl.tensor, x: tl.tensor, u: tl.tensor, decay: Decay, out: tl.tensor) -> tl.tensor:
    return tl.where(x >= draw_set(scan, history, x, u, decay), 1, -1)


@triton.jit
def _sets(scan: Scan, history: tl.tensor, x: tl.tensor, theta: tl.tensor, before: tl.tensor) -> tuple[tl.tensor, ...]:
    """Up to a constant, a threshold's loss is the sum of the net weights below it."""
    losses, before = running(tl.load(history + theta - 1, (theta > 0) & (theta <= scan.CELLS), 0), before)
    return losses, tl.where(x >= theta, 1, -1), before
