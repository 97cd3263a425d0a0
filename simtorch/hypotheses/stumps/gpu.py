"""The scan of stumps: prefix sums along each feature's order."""

import weakref
from typing import NamedTuple

import numpy as np
import triton
import triton.language as tl
from torch import Tensor

from simtorch.hypotheses.gpu import Scan, ScanNeeds, blank_tile, first_least, running
from simtorch.hypotheses.linear.gpu import add_example, net_at
from simtorch.hypotheses.stumps import Stumps
from simtorch.randomness.trials import Constant

_cuts: weakref.WeakKeyDictionary[Stumps, tuple[Constant, Constant]] = weakref.WeakKeyDictionary()


class _Tables(NamedTuple):
    order: Tensor  # [F, A]
    rank: Tensor  # [F, A]
    first: Tensor  # [F + 1] Each feature's first cut.
    cut: Tensor  # [F, A] The cut that follows each place of an order, or 0.
    feature: Tensor  # [H / 2] Of each cut.
    FEATURES: tl.constexpr


def scan(stumps: Stumps, terms: ScanNeeds) -> Scan:
    if stumps not in _cuts:
        is_cut = stumps._is_cut
        cut = (is_cut * is_cut.cumsum().reshape(is_cut.shape)).astype(np.int32)
        _cuts[stumps] = Constant(cut), Constant(np.append(0, np.nonzero(is_cut)[0]))
    arrays = (array.on(terms.device) for array in (stumps._order, stumps._rank, stumps._first, *_cuts[stumps]))
    tables = _Tables._make((*arrays, tl.constexpr(len(stumps._is_cut))))
    return Scan.of(_solve, add_example, tables, stumps.cells, terms.summed)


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
    order, cuts, totals = scan.tables.order, scan.tables.cut, blank_tile(scan, history)
    for first in range(0, scan.CELLS, scan.WIDTH):
        totals += _net_along(scan, order, first, history, noise, x, EXTRA)
    total = tl.sum(totals, 1, keep_dims=True)
    sizes, stumps = (
        tl.broadcast_to(tl.abs(total), totals.shape),
        tl.broadcast_to((total < 0).to(tl.int32), totals.shape),
    )
    for _ in range(scan.tables.FEATURES):
        before = tl.zeros(x.shape, total.dtype)
        for first in range(0, scan.CELLS, scan.WIDTH):
            sums, before = running(_net_along(scan, order, first, history, noise, x, EXTRA), before)
            place = first + tl.arange(0, scan.WIDTH)[None, :]
            gain, cut = total - 2 * sums, tl.load(cuts + place, place < scan.CELLS, 0)
            better = (cut > 0) & (tl.abs(gain) > sizes)
            sizes, stumps = tl.where(better, tl.abs(gain), sizes), tl.where(better, 2 * cut + (gain < 0), stumps)
        order, cuts = order + scan.CELLS, cuts + scan.CELLS
    cost, stump = first_least(-sizes, stumps)
    if out is not None:
        tl.store(out, stump)
    feature = tl.load(scan.tables.feature + stump // 2)
    above = tl.load(scan.tables.rank + feature * scan.CELLS + x) > stump // 2 - tl.load(scan.tables.first + feature)
    return tl.where(above == (stump % 2 == 0), 1, -1), cost


@triton.jit
def _net_along(
    scan: Scan,
    order: tl.tensor,
    first: tl.tensor,
    history: tl.tensor,
    noise: tl.tensor,
    x: tl.tensor,
    EXTRA: tl.constexpr,
) -> tl.tensor:
    place = first + tl.arange(0, scan.WIDTH)[None, :]
    return net_at(history, noise, tl.load(order + place, place < scan.CELLS, 0), place < scan.CELLS, x, EXTRA)
